"""Several fixed antennas for one user: the best set, and the exact search for it.

That is the farthest of the points Σ_S B_k / √|S|, and so a vertex of their convex hull. In any
direction, the best k amplitudes are the k that reach farthest, so one sort gives the hull's support
line there. Between two directions the hull stays within their lines, which rules most sectors out.
Any other is split at the normal of its chord, which finds a new vertex or shows that there is none.
"""

from dataclasses import dataclass

import numpy as np

from pinchfig.model.arrays import Complex, Floats, Ints, Mask, chunks, squared
from pinchfig.model.blockage import BlockageRng
from pinchfig.model.links import amplitude, wave
from pinchfig.model.one_user.antennas import FixedAntennas

_FIRST = 8  # directions
_DIRECTIONS = np.exp(2j * np.pi * np.arange(_FIRST) / _FIRST)
_MANY = 48  # amplitudes, from which it pays to leave some out
_SLACK = 1 + 1e-12  # what rounding could make of equal values


def farthest_point(B: Complex, max_size: int) -> Complex:
    """Σ_S B_k / √|S| of the best set. `B` is (users, antennas), and the result (users,).

    >>> farthest_point(np.array([[1, 1, -1.2, 0.1j]]), max_size=4).round(6)
    array([1.414214+0.j])
    """
    B = _without_weak_links(B, max_size)
    count = len(B)
    is_open = needed = np.ones((_FIRST, count), dtype=bool)
    if B.shape[1] <= _MANY:
        # The lines alone are quick to find, and close most sectors.
        reach = _first_lines(B, max_size)
        longest = reach.max(axis=0)
        is_open = _may_beat(reach, np.roll(reach, -1, axis=0), _DIRECTIONS[1], longest**2)
        needed = is_open | np.roll(is_open, 1, axis=0) | (reach == longest)
    side, user = np.nonzero(needed)
    points = np.zeros((_FIRST, count), dtype=complex)
    points[side, user] = _support_points(B, max_size, user, _DIRECTIONS[side])
    best: Complex = points[squared(points).argmax(axis=0), np.arange(count)]

    side, user = np.nonzero(is_open)
    after = (side + 1) % _FIRST
    sectors = np.array(
        [_DIRECTIONS[side], points[side, user], _DIRECTIONS[after], points[after, user]]
    )
    while len(user):
        user, sectors = _split(B, max_size, best, user, sectors)
    return best


def members(B: Complex, max_size: int) -> Mask:
    """The members of the best set, which is the set that reaches farthest towards its own point."""
    reach = (B * np.exp(-1j * np.angle(farthest_point(B, max_size)))[:, None]).real
    order = np.argsort(-reach, kind="stable")
    _, size = _support(np.take_along_axis(reach, order, axis=1), max_size)
    return np.asarray(order.argsort() < size[:, None])


def _without_weak_links(B: Complex, max_size: int) -> Complex:
    """Leave out amplitudes that the best set cannot hold, keeping as many for each user.

    Dropping a member must not help. So each of k members has |B| ≥ (√k − √(k − 1)) times the
    length of the best point, which is at least the largest |B|.
    """
    if B.shape[1] <= _MANY:
        return B
    power, k = squared(B), min(max_size, B.shape[1])
    minimum = power.max(axis=1, keepdims=True) * (k**0.5 - (k - 1) ** 0.5) ** 2 / _SLACK
    kept = int(np.count_nonzero(power > minimum, axis=1).max(initial=0)) or 1
    if kept > 0.7 * B.shape[1]:
        return B
    return np.take_along_axis(B, np.argpartition(power, -kept)[:, -kept:], axis=1)


def _split(
    B: Complex, max_size: int, best: Complex, user: Ints, sectors: Complex
) -> tuple[Ints, Complex]:
    """Try each open sector, raise `best`, and return the halves that have a new vertex.

    The rows of `sectors` are the first direction, its point, the last direction and its point.
    """
    u, P, v, Q = sectors
    is_open = _may_beat((P * u.conj()).real, (Q * v.conj()).real, v * u.conj(), squared(best)[user])
    keep = np.flatnonzero(is_open & (P != Q))
    user, (u, P, v, Q) = user[keep], sectors[:, keep]
    normal = -1j * (Q - P) / np.abs(Q - P)
    vertex = _support_points(B, max_size, user, normal)
    new = np.flatnonzero(((vertex - P) * normal.conj()).real > (_SLACK - 1) * np.abs(best[user]))
    user, normal, vertex = user[new], normal[new], vertex[new]
    record = squared(best)
    np.maximum.at(record, user, squared(vertex))
    farthest = squared(vertex) == record[user]
    best[user[farthest]] = vertex[farthest]
    halves = [[u[new], P[new], normal, vertex], [normal, vertex, v[new], Q[new]]]
    return np.tile(user, 2), np.hstack(halves)


def _support(ranked: Floats, max_size: int) -> tuple[Floats, Ints]:
    """The largest sum of a row's first k ≤ `max_size` entries over √k, and that k."""
    if ranked.shape[1] > _MANY:  # past the first, an entry below 0 cannot help
        max_size = min(
            max_size, 1 + int(np.count_nonzero(ranked[:, ::8].max(axis=0, initial=0))) * 8
        )
    sums = np.cumsum(ranked[:, :max_size], axis=1)
    sums *= np.arange(1, sums.shape[1] + 1) ** -0.5
    last = sums.argmax(axis=1)
    return sums[np.arange(len(sums)), last], last + 1


def _support_points(B: Complex, max_size: int, user: Ints, direction: Complex) -> Complex:
    """For each of these rows of `B`, the point that reaches farthest in its `direction`."""
    points = np.empty_like(direction)
    for part in chunks(len(user), B.shape[1] // 2):
        turned = B.take(user[part], axis=0)
        turned *= direction[part, None].conj()
        ranked = np.sort(turned.real)[:, ::-1]
        rows = np.arange(len(turned))
        reach, size = _support(ranked, max_size)
        minimum, following = ranked[rows, size - 1], ranked[rows, size % B.shape[1]]
        chosen = turned.real >= minimum[:, None]
        tied = np.flatnonzero(following == minimum)
        if len(tied):
            chosen[tied] = np.argsort(-turned.real[tied]).argsort() < size[tied, None]
        across = np.einsum("uk,uk->u", turned.imag, chosen) / np.sqrt(size)
        points[part] = (reach + 1j * across) * direction[part]
    return points


def _first_lines(B: Complex, max_size: int) -> Floats:
    """How far the hull reaches in each first direction. Opposite ones share a sort."""
    reach, half = np.full((_FIRST, len(B)), -np.inf), _FIRST // 2
    ranked = np.empty((half, *B.shape))
    for own, direction in zip(ranked, _DIRECTIONS, strict=False):
        np.copyto(own, (B * direction.conjugate()).real)
    ranked.sort()
    total = np.zeros_like(reach)
    for k in range(min(max_size, B.shape[1])):
        total[:half] += ranked[..., -1 - k]
        total[half:] -= ranked[..., k]
        np.maximum(reach, total * (k + 1) ** -0.5, out=reach)
    return reach


def _may_beat(first: Floats, last: Floats, turn: Complex, record: Floats) -> Mask:
    """Whether the support lines at these distances meet within their sector, beyond √`record`.

    `turn` leads from the first direction to the last.
    """
    cos, sin = turn.real, turn.imag
    lead = last - first * cos
    within = (lead > 0) & (first > last * cos) & (sin > 0)
    return np.asarray(
        within & (lead**2 > (record * _SLACK - first**2) * sin**2) & (record > 1e-300)
    )


@dataclass(frozen=True)
class BestSubset(FixedAntennas):
    """Fixed antennas, of which the best set of up to `max_active` radiates for each user.

    `wavelength` is λ in free space, m, and `n_eff` the waveguide's effective index. The problem is
    that of arXiv 2512.20389.
    """

    max_active: int
    wavelength: float
    n_eff: float
    selection = "subset"

    def gain(self, x: Floats, y: Floats, rng: BlockageRng = None) -> Floats:
        """The gain g in 1/m²: the maximum over the sets S of |Σ_S B_k|² / |S|."""
        farthest = farthest_point(self.amplitudes(x, y, rng), self.max_active)
        return squared(farthest) * float(self.power.max())

    def active(self, x: Floats, y: Floats) -> Mask:
        return members(self.amplitudes(x, y), self.max_active)

    def amplitudes(self, x: Floats, y: Floats, rng: BlockageRng = None) -> Complex:
        """The complex amplitude B_k of each link in 1/m, with the shape (users, antennas).

        The strongest antenna's loss is left out, so that the set is found where that underflows.
        """
        d2 = self.room.squared_distance(self.positions, x[:, None], y[:, None])
        loss = amplitude(self.room, self.paths - self.paths.min())
        size = loss * self.room.blockage.draw_clear(d2, rng)
        return wave(size, np.sqrt(d2), self.n_eff * self.paths, self.wavelength)

    @property
    def peak_power(self) -> float:
        """A bound on g·h²: |Σ_S B_k|² / |S| ≤ Σ_S |B_k|², by the Cauchy–Schwarz inequality."""
        return float(np.sort(self.power)[-self.max_active :].sum())

    def _clear_jump(self) -> float:
        return 0.0
