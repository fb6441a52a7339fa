"""The regions that antennas serve, with one feed or under `nearest`. Antennas count from 0.

Along the waveguide a user's gain falls, rises and falls again, so an antenna is the best as soon as
it beats the first one and its two neighbours. On a line of constant y, every later antenna
therefore serves one stretch or none, and the first antenna serves whatever is left.
"""

from dataclasses import dataclass

import numpy as np

from pinchfig.model.arrays import Floats, Ints, Real
from pinchfig.model.one_user.fixed_antennas import FixedAntennas
from pinchfig.model.scene.room import Room


@dataclass(frozen=True)
class Strips:
    """Full-width strips that tile the room: antenna `owner` serves `start` ≤ x ≤ `end`, in m."""

    owner: Ints
    start: Floats
    end: Floats


def loss_rate(alpha: float, d: Floats) -> Floats:
    """σ = (1 − e^(−αd)) / d, 1/m. Formulas in σ hold their digits as α or d tends to 0."""
    exponent = np.maximum(alpha * d, 1e-300)
    return alpha * (-np.expm1(-exponent) / exponent)


def crossings(x_i: Real, x_j: Floats, r2: Real, alpha: float) -> tuple[Floats, Floats]:
    """The two x at which a line enters and leaves the circle in which x_j beats x_i ≤ x_j.

    The line lies at a squared distance `r2` = y² + h² from the waveguide. Both are infinite if it
    misses.
    """
    d = x_j - x_i
    sigma = loss_rate(alpha, d)
    discriminant = np.exp(-alpha * d) - sigma**2 * r2
    q = 1 + np.sqrt(np.maximum(discriminant, 0))
    with np.errstate(divide="ignore", over="ignore"):
        enter, leave = x_i + (d + sigma * r2) / q, x_i + q / sigma
    hit = discriminant > 0
    return np.where(hit, enter, np.inf), np.where(hit, leave, np.inf)


def stretch(room: Room, x: Floats, k: Ints, y: Real) -> tuple[Floats, Floats]:
    """The ends of the stretch where antenna k ≥ 1 is best on the line y; (0, 0) if none."""
    r2 = y**2 + room.h**2
    last = k == len(x) - 1
    beats_first, loses_to_first = crossings(x[0], x[k], r2, room.alpha)
    beats_previous, _ = crossings(x[k - 1], x[k], r2, room.alpha)
    loses_to_next, _ = crossings(x[k], x[np.where(last, k, k + 1)], r2, room.alpha)
    start = np.maximum(beats_first, beats_previous)
    end = np.minimum(np.minimum(loses_to_first, room.D_x), np.where(last, np.inf, loses_to_next))
    serves = start < end
    return np.where(serves, start, 0.0), np.where(serves, end, 0.0)


def strips_along(system: FixedAntennas, y: float) -> Strips:
    """The true partition of the line y, extended across the room."""
    x, D_x = system.positions, system.room.D_x
    if system.selection == "nearest":
        owner, inner = np.arange(len(x)), (x[:-1] + x[1:]) / 2
    else:
        later = np.arange(1, len(x))
        owner = np.zeros(2 * len(x) - 1, dtype=np.intp)
        owner[1::2] = later
        inner = np.maximum.accumulate(np.column_stack(stretch(system.room, x, later, y)).ravel())
    edges = np.concatenate([[0.0], inner, [D_x]])
    used = edges[1:] > edges[:-1]
    return Strips(owner[used], edges[:-1][used], edges[1:][used])


def rectangles(system: FixedAntennas) -> Strips:
    """The rectangles of the paper's rate, which give the minimum area to a wrong antenna."""
    return strips_along(system, system.room.D_y / 4)


def coverage_edges(system: FixedAntennas, squared_range: Floats) -> Floats:
    """For each R², M + 1 edges between which antenna k alone decides who is in outage.

    With `best`, these are where the outline of the discs' union passes from one disc to the next.
    It leaves the first disc for the one that overtakes it soonest, and then visits every later one.
    """
    room, x, nearest = system.room, system.positions, system.selection == "nearest"

    def overtakes(x_i: Floats, x_j: Floats) -> Floats:
        lead = room.attenuation(x_i) * loss_rate(room.alpha, x_j - x_i) / 2
        return (x_i + x_j) / 2 + squared_range[:, None] * (0.0 if nearest else lead)

    inner = overtakes(x[:-1], x[1:])
    if len(x) > 2 and not nearest:
        from_first = overtakes(x[:1], x[1:])
        hidden = np.arange(len(x) - 1) <= from_first.argmin(axis=1, keepdims=True)
        inner = np.where(hidden, from_first.min(axis=1, keepdims=True), inner)
    inner = np.minimum(np.maximum.accumulate(inner, axis=1), room.D_x)
    return np.column_stack(
        [np.zeros_like(squared_range), inner, np.full_like(squared_range, room.D_x)]
    )


@dataclass(frozen=True)
class Bands:
    """Ranges `low` ≤ y ≤ `high` in which the region of antenna `owner` ≥ 1 has smooth sides.

    `tip` is the nearest y above at which one of its circles ends, and a side would turn level.
    """

    owner: Ints
    low: Floats
    high: Floats
    tip: Floats


def smooth_bands(room: Room, x: Floats) -> Bands:
    """Cut each later antenna's region at every y where one of its sides changes curve."""
    k = np.arange(1, len(x))
    first, previous, own, following = x[0], x[k - 1], x[k], x[np.minimum(k + 1, len(x) - 1)]
    pairs = [(first, own), (previous, own), (own, following)]
    # A point that does not exist comes out as inf or NaN, and ends up on a wall.
    with np.errstate(all="ignore"):
        tips = _heights([_tip(room, *pair) for pair in pairs], room.h)
        corners = _heights(
            [_meets_far_wall(room, *pair) for pair in pairs]
            + [_three_way_tie(room, first, *pair) for pair in pairs[1:]],
            room.h,
        )
    walls = np.broadcast_to([0.0, room.b], (len(k), 2))
    cuts = np.sort(np.minimum(np.hstack([walls, tips, corners]), room.b), axis=1)
    row, column = np.nonzero(cuts[:, 1:] > cuts[:, :-1])
    low, high = cuts[row, column], cuts[row, column + 1]
    start, end = stretch(room, x, k[row], (low + high) / 2)
    tip = np.where(tips[row] >= high[:, None], tips[row], np.inf).min(axis=1)
    served = start < end
    return Bands(k[row][served], low[served], high[served], tip[served])


def _heights(r2: list[Floats], h: float) -> Floats:
    return np.sqrt(np.fmax(np.column_stack(r2) - h**2, 0))


def _tip(room: Room, x_i: Real, x_j: Floats) -> Floats:
    """Return r² at the top of the circle within which antenna x_j beats antenna x_i."""
    return room.attenuation(x_j - x_i) / loss_rate(room.alpha, x_j - x_i) ** 2


def _meets_far_wall(room: Room, x_i: Real, x_j: Floats) -> Floats:
    """Return r² where the circle within which x_j beats x_i crosses the wall x = D_x."""
    return (2 * room.D_x - x_i - x_j) / loss_rate(room.alpha, x_j - x_i) - (room.D_x - x_i) ** 2


def _three_way_tie(room: Room, x_0: float, x_i: Floats, x_j: Floats) -> Floats:
    """r² of the user who gets the same SNR from all three antennas."""
    d_i, d_j = x_i - x_0, x_j - x_0
    sigma_i, sigma_j = loss_rate(room.alpha, d_i), loss_rate(room.alpha, d_j)
    distance2 = (d_j - d_i) / (sigma_i - sigma_j)  # from x_0 to that user
    return distance2 * room.attenuation(d_i) - ((distance2 * sigma_i - d_i) / 2) ** 2
