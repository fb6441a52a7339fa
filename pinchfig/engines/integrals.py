"""The integrals over the floor that `analytic` and `exact` share, and their quadrature rules.

SciPy's `quad_vec` asks for one node at a time, and its rules leave out the ends of a panel, which
is where the last users in outage stand.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev
from numpy.polynomial.legendre import leggauss

from pinchfig.model.arrays import Floats, Ints, Real, chunks
from pinchfig.model.regions import Strips
from pinchfig.model.room import Room

ORDER = 10
_NODES, _WEIGHTS = leggauss(ORDER)

# A panel that ends on a square-root point stops shrinking at this fraction of its y. What it then
# misses is below 1e-12 of the integral.
_FINEST = 1e-6


def gauss(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The nodes and weights of each panel, along a new last axis."""
    half = (high - low)[..., None] / 2
    return low[..., None] + half * (1 + _NODES), half * _WEIGHTS


def graded_panels(
    low: Real, high: Real, h: Real, tip: Real = np.inf
) -> tuple[Ints, Floats, Floats]:
    """Halve each range of y until no panel is wider than its distance from a singular point.

    Those are y = ±ih, where r = 0, and the real square-root point `tip` ≥ `high`. At that distance
    the rule's error is near 1e-14. Returns each panel's range number, start and end.
    """
    start, end, heights, tips = np.broadcast_arrays(*np.atleast_1d(low, high, h, tip))
    source = np.arange(len(start))
    done = []
    while True:
        clearance = np.minimum(
            np.hypot(start, heights[source]), np.maximum(tips[source] - end, _FINEST * end)
        )
        wide = end - start > clearance
        done.append((source[~wide], start[~wide], end[~wide]))
        if not wide.any():
            sources, starts, ends = zip(*done, strict=True)
            return np.concatenate(sources), np.concatenate(starts), np.concatenate(ends)
        middle = (start[wide] + end[wide]) / 2
        source = np.tile(source[wide], 2)
        start, end = np.concatenate([start[wide], middle]), np.concatenate([middle, end[wide]])


def graded_rule(low: Real, high: Real, h: float, tip: Real = np.inf) -> tuple[Floats, Floats]:
    """The nodes and weights of those panels, as one rule."""
    _, start, end = graded_panels(low, high, h, tip)
    y, weight = gauss(start, end)
    return y.ravel(), weight.ravel()


def graded_rules(low: Real, high: Real, h: Real) -> tuple[Ints, Floats, Floats]:
    """A rule for each of several ranges: every node's range number, position and weight."""
    source, start, end = graded_panels(low, high, h)
    used = end > start
    nodes, weight = gauss(start[used], end[used])
    return np.repeat(source[used], ORDER), nodes.ravel(), weight.ravel()


_DEGREE = 16
_CHEBYSHEV_NODES = chebyshev.chebpts2(_DEGREE + 1)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_CHEBYSHEV_NODES, _DEGREE))
_CHEBYSHEV_WEIGHTS = np.einsum(
    "k,kn", 2 / (1 - np.arange(0, _DEGREE + 1, 2) ** 2), _TO_COEFFICIENTS[::2]
)
_MAX_HALVINGS = 48
_MIN_SHARES = 16


def integrate(
    f: Callable[[Floats, Ints], Floats],
    low: Floats,
    high: Floats,
    integral: Ints,
    tolerance: float,
    floor: float = 1e-280,
) -> Floats:
    """Sum the panels from `low` to `high` into the integrals that they belong to, numbered from 0.

    `f` takes nodes and the number of each one's first panel, and gives a row for each node. A panel
    is halved until its last Chebyshev coefficients fit its fraction of a relative `tolerance`,
    where an integral counts as at least `floor`. They bound the Clenshaw–Curtis error generously.

    >>> kinked = integrate(lambda t, _: abs(t)[:, None], -np.ones(1), np.full(1, 2.0), [0], 1e-10)
    >>> round(kinked.item(), 10)
    2.5
    """
    integral = np.asarray(integral)
    source = np.arange(len(low))
    shares = np.maximum(np.bincount(integral), _MIN_SHARES)
    settled: Floats | float = 0.0
    for halvings in range(_MAX_HALVINGS + 1):
        half, group = (high - low)[:, None] / 2, integral[source]
        nodes = low[:, None] + half * (1 + _CHEBYSHEV_NODES)
        values = f(nodes.ravel(), np.repeat(source, len(_CHEBYSHEV_NODES))).reshape(
            *nodes.shape, -1
        )
        parts = half * np.einsum("n,pnc->pc", _CHEBYSHEV_WEIGHTS, values)
        error = half * np.abs(np.einsum("kn,pnc->kpc", _TO_COEFFICIENTS[-3:], values)).max(axis=0)
        total = settled + _by_group(parts, group, len(shares))
        allowed = tolerance * np.maximum(np.abs(total), floor) / shares[:, None]
        rough = (error > allowed[group]).any(axis=1)
        if not rough.any() or halvings == _MAX_HALVINGS:
            break
        settled = settled + _by_group(parts[~rough], group[~rough], len(shares))
        middle = (low + high)[rough] / 2
        source = np.tile(source[rough], 2)
        low, high = np.append(low[rough], middle), np.append(middle, high[rough])
    return total


def _by_group(parts: Floats, group: Ints, count: int) -> Floats:
    return np.column_stack([np.bincount(group, column, count) for column in parts.T])


def squared_radius(room: Room, squared_range: Real, x_k: Floats) -> Floats:
    """A = R² e^(−αℓ_k) − h², m²: the antenna covers the floor within √A of the point below it."""
    return squared_range * room.attenuation(x_k) - room.h**2


def strip_outage(room: Room, squared_range: Real, x_k: Floats, start: Real, end: Real) -> Floats:
    """The fraction of all users who stand in `start` ≤ x ≤ `end` and outside the disc of x_k."""
    A = squared_radius(room, squared_range, x_k)
    right = uncovered_area(A, np.maximum(start - x_k, 0), np.maximum(end - x_k, 0), room.b)
    left = uncovered_area(A, np.maximum(x_k - end, 0), np.maximum(x_k - start, 0), room.b)
    return (left + right) / room.half_area


def uncovered_area(A: Floats, near: Real, far: Real, height: float) -> Floats:
    """The area of [near, far] × [0, height] outside the disc x² + y² ≤ A, for 0 ≤ near ≤ far.

    It is a rectangle beyond the disc, plus a trapezium over the chord, less the circular segment.
    Nothing is taken from the whole area, so a tiny corner keeps its relative accuracy.
    """
    A = np.maximum(A, 0)
    radius = np.sqrt(A)
    p = np.clip(np.sqrt(np.maximum(A - height**2, 0)), near, far)
    q = np.clip(radius, near, far)
    y_p, y_q = (np.minimum(np.sqrt(np.maximum(A - x**2, 0)), height) for x in (p, q))
    angle = 2 * np.arcsin(np.hypot(q - p, y_p - y_q) / np.maximum(2 * radius, 1e-300))
    trapezium = (q - p) * ((height - y_p) + (height - y_q)) / 2
    area: Floats = (far - q) * height + np.maximum(trapezium - A / 2 * _minus_sine(angle), 0)
    return area


def _minus_sine(t: Floats) -> Floats:
    """t − sin t, by its series where the difference would cancel."""
    t2 = t * t
    series = t * t2 / 6 * (1 - t2 / 20 * (1 - t2 / 42 * (1 - t2 / 72)))
    return np.where(t < 0.1, series, t - np.sin(t))


@dataclass(frozen=True)
class Chords:
    """Pieces of lines of constant y, over which a rate is integrated. All lengths are in m.

    Antenna `owner` serves `start` ≤ x ≤ `end` on the line `y`, whose quadrature weight is `weight`.
    """

    owner: Ints
    start: Floats
    end: Floats
    y: Floats
    weight: Floats

    def rates(self, room: Room, C: Real, x: Floats) -> Floats:
        """Each chord's part of the rate, bit/s/Hz, with the antennas at `x`."""
        x_k = x[self.owner]
        c, r = C * room.attenuation(x_k), np.hypot(self.y, room.h)
        nats = line_integral(c, self.end - x_k, r) - line_integral(c, self.start - x_k, r)
        return nats * (self.weight / (room.half_area * math.log(2)))


def line_integral(c: Floats, e: Floats, r: Real) -> Floats:
    """∫ ln(1 + c / (t² + r²)) dt from 0 to e.

    With ρ² = r² + c, the textbook form has ρ·atan(e/ρ) − r·atan(e/r), which cancels when c ≪ r².
    Here the two arctangents are subtracted by their addition formula.
    """
    rho = np.sqrt(r**2 + c)
    excess = c / (rho + r)
    turn = excess * np.arctan(e / rho) - r * np.arctan(e * excess / (rho * r + e**2))
    integral: Floats = e * np.log1p(c / (e**2 + r**2)) + 2 * turn
    return integral


def across(room: Room, strips: Strips) -> Iterator[Chords]:
    """The chords that integrate full-width strips."""
    y, weight = graded_rule(0.0, room.b, room.h)
    for part in chunks(len(strips.owner), len(y)):
        owner = np.repeat(strips.owner[part], len(y))
        start, end = np.repeat(strips.start[part], len(y)), np.repeat(strips.end[part], len(y))
        yield Chords(owner, start, end, np.resize(y, len(owner)), np.resize(weight, len(owner)))


def whole_room(room: Room) -> Iterator[Chords]:
    """The chords that give every user to the first antenna."""
    return across(room, Strips(np.zeros(1, np.intp), np.zeros(1), np.full(1, room.D_x)))


def total_rate(room: Room, x: Floats, parts: Iterable[Chords], C: Floats) -> Floats:
    """The sum over all chords, for each C."""
    rate = np.zeros_like(C)
    for chords in parts:
        for rows in chunks(len(C), len(chords.owner)):
            rate[rows] += chords.rates(room, C[rows, None], x).sum(axis=1)
    return rate


# No derivative of ln(1 + Cg) by ln g is larger than itself, so cubic interpolation on a grid this
# fine errs by a relative 1e-10 at most.
_STEPS_PER_NEPER = 128


def weighted_rate(gain: Floats, weight: Floats, C: Floats) -> Floats:
    """Σ weight · log2(1 + C · gain), for each C.

    >>> gain = np.linspace(0, 1, 9999)
    >>> rate = weighted_rate(gain, np.ones(9999), np.arange(1.0, 9))
    >>> bool(abs(rate[2] / np.log2(1 + 3 * gain).sum() - 1) < 1e-10)
    True
    """
    if len(C) > 4 and len(gain) > 2000:
        gain, weight = _on_grid(gain, weight)
    rows = chunks(len(C), len(gain))
    nats = [np.einsum("cg,g", np.log1p(C[part, None] * gain), weight) for part in rows]
    return np.asarray(np.concatenate(nats) / math.log(2))


def _on_grid(gain: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """Share each weight among the four grid points around its gain, by Lagrange's formula."""
    place = np.log(np.maximum(gain, 1e-305)) * _STEPS_PER_NEPER
    cell = np.floor(place)
    t, first = place - cell, cell.min()
    index = (cell - first).astype(np.intp)
    m0, m1, m2, m3 = (
        np.bincount(index, w) for w in (weight, weight * t, weight * t * t, weight * t * t * t)
    )
    shares = (3 * m2 - m3 - 2 * m1) / 6, m0 - m2 + (m3 - m1) / 2, m1 + (m2 - m3) / 2, (m3 - m1) / 6
    total = np.zeros(len(m0) + 3)
    for offset, fraction in enumerate(shares):
        total[offset : offset + len(fraction)] += fraction
    used = np.flatnonzero(total)
    return np.exp((used + first - 1) / _STEPS_PER_NEPER), total[used]
