"""Time-division multiple access."""

import numpy as np

from pinchfig.model.access.base import TextbookAccess, gains, unit
from pinchfig.model.access.column_update import ColumnUpdate, like, products
from pinchfig.model.access.water_filling import water_filling
from pinchfig.model.access.wiretap import ratio_update, top_eigenvector
from pinchfig.model.arrays import Complex, Floats, squared


class Tdma(TextbookAccess):
    """Each user has a time slot, in which all waveguides combine in phase (arXiv 2412.02376).

    User k has the SNR p_k ‖h_k‖² for their fraction of the time. `H` has a row h_k for each user.

    >>> Tdma().sinr(np.array([[1, 0], [1, 1]], dtype=complex), np.array([1.0, 1.0])).round(3)
    array([1., 2.])
    """

    uses_time_slots, allows_full_shares = True, False

    def sinr(self, H: Complex, p: Floats) -> Floats:
        """The SNR p_k ‖h_k‖² during user k's time slot."""
        return p * gains(H)

    def beams(self, H: Complex, p: Floats) -> Complex:
        return unit(H)

    def secrecy_beams(self, H: Complex, listeners: Complex, p: Floats) -> Complex:
        return top_eigenvector(H, listeners, p)

    def avoids_listeners(self, receivers: int, chains: int) -> bool:
        return chains > 1

    def secrecy_update(self, H: Complex, guide: int, p: Floats, users: int) -> ColumnUpdate | None:
        return ratio_update(H, users, float(p[0]))

    def sinr_with(self, H: Complex, beams: Complex, p: Floats) -> Floats:
        return p * squared(np.einsum("...g,...g", H, beams.conj()))

    def column_update(self, H: Complex, guide: int, p: Floats, users: slice) -> ColumnUpdate:
        constant = 1 + (p * gains(H))[users]
        return ColumnUpdate(
            lambda c: products(c[:, users], c[:, users]) * like(p[users], c) + like(constant, c)
        )

    def suits_short_cut(self, users: int, guides: int) -> bool:
        return True

    def minimum_powers(self, H: Complex, target: Floats) -> Floats:
        return target / gains(H)

    def best_powers(self, H: Complex, total: Floats, time: Floats) -> Floats:
        return water_filling(gains(H), total, time)
