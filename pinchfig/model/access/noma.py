"""Non-orthogonal multiple access, in the downlink of one waveguide."""

import numpy as np

from pinchfig.model.access.base import ColumnUpdate, Reals, TextbookAccess, gains, like, products
from pinchfig.model.arrays import Complex, Floats, Ints


class Noma(TextbookAccess):
    """Each user decodes and cancels the messages of all weaker users (arXiv 2412.02376).

    The formulas number the users by their gain g = |h|², weakest first. The i-th has the SINR
    p_i g / (1 + g Σ_(j>i) p_j), where the powers `p` are in that order too.

    >>> Noma().sinr(np.array([[1], [2]], dtype=complex), np.array([3.0, 1.0])).round(3)
    array([1.5, 4. ])
    """

    allows_full_shares = False

    def sinr(self, H: Complex, p: Floats) -> Floats:
        """The SINR p_i g / (1 + g Σ_(j>i) p_j) of the i-th weakest user."""
        gain, rank, p, stronger = _ranked(H, p)
        own, others = (np.take_along_axis(each, rank, -1) for each in (p, stronger))
        return np.asarray(own * gain / (1 + others * gain))

    def beams(self, H: Complex, p: Floats) -> Complex:
        return np.ones(H.shape, dtype=complex)

    def true_sinr(self, H: Complex, estimate: Complex, p: Floats) -> Floats:
        """The SINRs if the estimate sets the decoding order.

        Users i to K must decode message i, so g is their minimum.
        """
        _, rank, p, stronger = _ranked(estimate, p)
        is_later = rank[..., None, :] >= rank[..., None]
        gain = np.where(is_later, gains(H)[..., None, :], np.inf).min(axis=-1)
        own, others = (np.take_along_axis(each, rank, -1) for each in (p, stronger))
        return np.asarray(own * gain / (1 + others * gain))

    def decoding_sinr(self, H: Complex, estimate: Complex, p: Floats) -> Floats:
        """The minimum of p_j g / (1 + g Σ_(l>j) p_l), over j = i and each j < i that has power."""
        minimum = np.inf if estimate is H else self.true_sinr(H, estimate, p)
        gain, (_, rank, p, stronger) = gains(H), _ranked(estimate, p)
        minimum = np.full(p.shape, minimum)
        for j in range(p.shape[-1]):
            power, others = p[..., j, None], stronger[..., j, None]
            decodes = (rank == j) | ((rank > j) & (power > 0))
            np.minimum(minimum, power * gain / (1 + others * gain), out=minimum, where=decodes)
        return minimum

    def column_update(self, H: Complex, guide: int, p: Floats, users: slice) -> ColumnUpdate:
        """1 + SINR is (1 + g Σ_(j≥i) p_j) / (1 + g Σ_(j>i) p_j) for the i-th weakest user."""
        from_here = np.cumsum(p[::-1])[::-1]
        stronger = np.append(from_here[1:], 0)
        numbers = range(len(p))[users]

        def factors(c: Reals) -> Reals:
            g = products(c, c)
            if len(numbers) == len(p):
                _sort_rows(g)
                above, below = like(from_here, c), like(stronger, c)
            else:
                (k,) = numbers
                rank = (g[:k] <= g[k]).sum(axis=0) + (g[k + 1 :] < g[k]).sum(axis=0)
                g = g[users]
                above, below = (each.astype(c.dtype).take(rank) for each in (from_here, stronger))
            disturbance = below * g
            disturbance += 1
            g *= above - below
            g /= disturbance
            return np.asarray(np.add(g, 1, out=g))

        return ColumnUpdate(factors)

    def minimum_powers(self, H: Complex, target: Floats) -> Floats:
        """The minimum powers p_i = target · (1/g + Σ_(j>i) p_j), from the strongest user down."""
        gain, drops = gains(H), np.arange(len(H))
        p, stronger = np.empty(gain.shape), np.zeros(len(H))
        for user in gain.argsort(kind="stable").T[::-1]:
            p[drops, user] = target[drops, user] * (1 / gain[drops, user] + stronger)
            stronger += p[drops, user]
        return p

    def best_powers(self, H: Complex, total: Floats, time: Floats) -> Floats:
        """Give all the power to the strongest user, which maximises the sum rate."""
        strongest = gains(H).argsort(kind="stable")[:, -1:]
        return np.asarray(total[:, None] * (strongest == np.arange(H.shape[1])))

    def unmet_need(self, users: int, guides: int) -> str | None:
        if guides > 1:
            return "one waveguide; set `guides: 1`"
        return None

    def default_shares(self, users: int) -> Floats:
        """The default power fractions: 2K − 1, ..., 3, 1 over K², weakest user first."""
        return np.arange(2.0 * users - 1, 0, -2) / users**2

    def by_user(self, H: Complex, p: Floats) -> Floats:
        """Reorder the powers by user. The first power goes to the weakest user."""
        p, rank = np.broadcast_arrays(p, gains(H).argsort(kind="stable").argsort())
        return np.take_along_axis(p, rank, -1)


def _ranked(H: Complex, p: Floats) -> tuple[Floats, Ints, Floats, Floats]:
    """Each user's gain and rank; and for each rank, its power and that of all stronger users."""
    gain = gains(H)
    order = gain.argsort(kind="stable")
    p, order, rank = np.broadcast_arrays(p, order, order.argsort())
    p = np.take_along_axis(p, order, -1)
    stronger = np.zeros(p.shape)
    stronger[..., :-1] = np.cumsum(p[..., :0:-1], axis=-1)[..., ::-1]
    return gain, rank, p, stronger


def _sort_rows(values: Reals) -> None:
    """Sort each column in place. With few rows, exchanging whole rows beats NumPy's sort."""
    if len(values) > 12:
        values.sort(axis=0)
        return
    for step in range(len(values)):  # odd-even transposition
        low, high = values[step % 2 : -1 : 2], values[step % 2 + 1 :: 2]
        smaller = np.minimum(low, high)
        np.maximum(low, high, out=high)
        low[:] = smaller
