"""The regions that antennas serve, over which `analytic` and `exact` integrate.

Along the waveguide a user's gain falls, rises and falls again, so an antenna is the best as soon as
it beats the first one and its two neighbours. On a line of constant y, every later antenna
therefore serves one stretch or none, and the first antenna serves whatever is left.

Antenna k covers the disc (x − x_k)² + r² ≤ R² P_k, where R² is the link's `squared_range` and r² =
y² + h². Let R² grow from 0. The outline of the discs' union passes from one disc to its neighbour
at an x that moves linearly with R², and that point traces the border of their regions. When an
antenna's two borders meet, it drops out for good, and its neighbours begin a border of their own.
The walls are borders at rest.
"""

import heapq
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pinchfig.model.arrays import Floats, Ints, Mask, Real, first_true
from pinchfig.model.one_user.antennas import FixedAntennas, setback
from pinchfig.model.room import Room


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
    room = system.room
    x = system.positions
    nearest = system.selection == "nearest"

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


WALL = -1


@dataclass(frozen=True)
class Arcs:
    """Pieces of border between the antennas `left` and `right`, either of which may be `WALL`.

    Each runs from y = `start` to y = `end`, in the order of R², and within 0 ≤ y ≤ b. One that is
    `falling` lies past its circle's top, which is at y = `tip`.
    """

    left: Ints
    right: Ints
    start: Floats
    end: Floats
    tip: Floats
    falling: Mask


class Borders:
    """All the borders of one system. Within it, R² is scaled by the strongest antenna's power."""

    def __init__(self, system: FixedAntennas) -> None:
        self._system, room = system, system.room
        self._power = np.exp(-room.alpha * (system.paths - system.paths.min()))
        self._covers_all = 2 * (room.D_x**2 + room.b**2 + room.h**2)
        self._drops_out = np.zeros(len(self._power))
        self._traced = self._trace()

    def coverage_edges(self, squared_range: Floats) -> Floats:
        """For each R², M + 1 edges between which antenna k alone decides who is in outage."""
        x = self._system.positions
        M = len(self._power)
        D_x = self._system.room.D_x
        squared_range = np.minimum(squared_range * self._system.power.max(), self._covers_all)[
            :, None
        ]
        alive = self._drops_out > squared_range
        before = np.maximum.accumulate(np.where(alive, np.arange(M), WALL), axis=1)[:, :-1]
        after = np.minimum.accumulate(np.where(alive, np.arange(M), M)[:, ::-1], axis=1)[:, -2::-1]
        i = np.maximum(before, 0)
        j = np.minimum(after[:, : M - 1], M - 1)
        inner = (x[i] + x[j]) / 2 + squared_range * (self._power[i] - self._power[j]) / (
            2 * _apart(x[i], x[j])
        )
        inner = np.where(before == WALL, 0, np.where(after[:, : M - 1] == M, D_x, inner))
        inner = np.maximum.accumulate(np.clip(inner, 0, D_x), axis=1)
        return np.column_stack(
            [np.zeros_like(squared_range), inner, np.full_like(squared_range, D_x)]
        )

    def arcs(self) -> Arcs:
        """The borders as pieces along which y only rises or only falls."""
        room = self._system.room
        left, right, x_born, r2_born, x_gone, r2_gone = map(
            np.array, zip(*self._traced, strict=True)
        )
        stronger, towards, _, rho, sigma = circles(self._system, left, right)
        sigma = np.where((left == WALL) | (right == WALL), 0, sigma)
        past_born, past_gone = (towards * (x - stronger) * sigma > 1 for x in (x_born, x_gone))
        r2_tip = np.where(sigma > 1e-100, rho / np.maximum(sigma, 1e-100) ** 2, np.inf)
        born, tip, gone = (
            np.sqrt(np.maximum(r2 - room.h**2, 0)) for r2 in (r2_born, r2_tip, r2_gone)
        )
        turn = np.where(past_born, born, np.where(past_gone, tip, gone))
        start = np.minimum(np.column_stack([born, turn]), room.b)
        end = np.minimum(np.column_stack([turn, gone]), room.b)
        border, half = np.nonzero(start != end)
        return Arcs(
            left[border],
            right[border],
            start[border, half],
            end[border, half],
            tip[border],
            half == 1,
        )

    def x_on(self, arcs: Arcs, arc: Ints, y: Floats) -> Floats:
        """Where the line `y` crosses each `arc`."""
        room, left, right = self._system.room, arcs.left[arc], arcs.right[arc]
        x = np.where(arcs.falling[arc], *ties(self._system, left, right, y**2 + room.h**2)[1::-1])
        return np.where(left == WALL, 0, np.where(right == WALL, room.D_x, np.clip(x, 0, room.D_x)))

    def _trace(self) -> list[tuple[Any, ...]]:
        """Each border's two sides, and its x and r² where it begins and ends, in order of R²."""
        room = self._system.room
        x, power, paths = (
            a.tolist() for a in (self._system.positions, self._power, self._system.paths)
        )
        alive: list[int] = np.unique(x, return_index=True)[1].tolist()
        left_of = dict(zip([*alive, WALL], [WALL, *alive], strict=True))
        right_of = {left: right for right, left in left_of.items()}

        def motion(i: int, j: int) -> tuple[float, float]:
            """Return the x in m of two antennas' border at R² = 0, and its derivative by R²."""
            if WALL in (i, j):
                return (0.0 if i == WALL else room.D_x), 0.0
            loss = room.alpha * (paths[j] - paths[i])
            lead = math.copysign(max(power[i], power[j]) * math.expm1(-abs(loss)), loss)
            return (x[i] + x[j]) / 2, lead / (2 * max(x[j] - x[i], 1e-100))

        def corner(i: int, j: int, squared_range: float) -> tuple[float, float]:
            start, speed = motion(i, j)
            at, k = start + squared_range * speed, j if i == WALL else i
            return at, squared_range * power[k] - (at - x[k]) ** 2

        def expect(k: int, now: float) -> None:
            i, j = left_of[k], right_of[k]
            (start, speed), (end, end_speed) = motion(i, k), motion(k, j)
            if speed > end_speed:
                meet = (end - start) / (speed - end_speed)
            else:
                meet = math.inf
            if meet < self._covers_all:
                heapq.heappush(meetings, (max(meet, now), i, k, j))

        meetings: list[tuple[float, int, int, int]] = []
        born = {(i, j): corner(i, j, 0) for i, j in right_of.items()}
        for k in alive:
            expect(k, 0)
        self._drops_out[alive] = np.inf
        traced = []
        while meetings:
            squared_range, i, k, j = heapq.heappop(meetings)
            if (i, k) not in born or (k, j) not in born:
                continue  # a neighbour dropped out first
            # The three borders share one corner, so that rounding leaves no gap between them.
            met = corner(
                *min((i, k), (k, j), key=lambda pair: abs(motion(*pair)[1])), squared_range
            )
            traced += [(i, k, *born.pop((i, k)), *met), (k, j, *born.pop((k, j)), *met)]
            self._drops_out[k], born[i, j], right_of[i], left_of[j] = squared_range, met, j, i
            for neighbour in {i, j} - {WALL}:
                expect(neighbour, squared_range)
        return traced + [
            (*pair, *at, *corner(*pair, self._covers_all)) for pair, at in born.items()
        ]


def circles(
    system: FixedAntennas, i: Ints, j: Ints
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """The circles on which pairs of antennas i, j are equally good, as five arrays.

    They are the stronger one's x, the side on which the weaker one stands, their distance d in m,
    the ratio ρ ≤ 1 of their powers, and σ = (1 − ρ)/d.
    """
    x_i, x_j = system.positions[i], system.positions[j]
    loss = system.room.alpha * (system.paths[j] - system.paths[i])
    d = _apart(x_i, x_j)
    towards = np.where(loss >= 0, 1.0, -1.0)
    return np.where(loss >= 0, x_i, x_j), towards, d, np.exp(-abs(loss)), -np.expm1(-abs(loss)) / d


def ties(system: FixedAntennas, i: Ints, j: Ints, r2: Real) -> tuple[Floats, Floats, Mask]:
    """The nearer and the farther x on a line at which antennas i < j tie, and whether they do."""
    stronger, towards, d, rho, sigma = circles(system, i, j)
    discriminant = rho - sigma**2 * r2
    q = 1 + np.sqrt(np.maximum(discriminant, 0))
    near, far = (d + sigma * r2) / q, q / np.maximum(sigma, 1e-100)
    return stronger + towards * near, stronger + towards * far, discriminant > 0


def _apart(x_i: Floats, x_j: Floats) -> Floats:
    return np.maximum(x_j - x_i, 1e-100)


def last_peak(alpha: float, h: float) -> float:
    """The y at which αr = 1, m. Beyond it the feed is best for everyone."""
    r = 1 / max(alpha, 1e-100)
    return math.sqrt(max(r**2 - h**2, 0))


def gain_at(p: Real, x: Real, r2: Floats, alpha: float) -> Floats:
    """The gain e^(−αp) / ((x − p)² + r²) of an antenna at p, 1/m²."""
    gain: Floats = np.exp(-alpha * p) / ((x - p) ** 2 + r2)
    return gain


def feed_is_best(x: Real, r2: Floats, alpha: float) -> Mask:
    """Whether p = 0 is the best position, as it is near the feed or very far from it."""
    p = np.maximum(x - setback(alpha, r2), 0)
    no_peak: Mask = (p == 0) | (alpha**2 * r2 >= 1)
    return no_peak | (gain_at(0.0, x, r2, alpha) > gain_at(p, x, r2, alpha))


def best_position(x: Real, r2: Floats, alpha: float) -> Floats:
    """The antenna's best position p, m."""
    return np.where(feed_is_best(x, r2, alpha), 0.0, x - setback(alpha, r2))


def moving_stretch(r2: Floats, alpha: float, D_x: float) -> tuple[Floats, Floats]:
    """The start and end, m, of the users on each line for whom the antenna leaves the feed."""
    start = np.minimum(setback(alpha, r2), D_x)
    # The feed cannot win again before x = 1/α.
    earliest = np.maximum(start, D_x if alpha * D_x <= 1 else 1 / alpha)
    end = first_true(lambda x: feed_is_best(x, r2, alpha), earliest, np.full_like(r2, D_x))
    return start, np.where(alpha**2 * r2 < 1, end, start)


def next_feed_takes_over(r2: Floats, alpha: float, L: float) -> Floats:
    """Return the x in m on each line from which a second feed, at x = L, is the best position."""

    def wins(x: Floats) -> Mask:
        return gain_at(L, x, r2, 0) > gain_at(best_position(x, r2, alpha), x, r2, alpha)

    return first_true(wins, np.full_like(r2, L / 2), np.full_like(r2, L))
