"""Time-division multiple access."""

from pinchfig.model.access.base import TextbookAccess, gains
from pinchfig.model.access.water_filling import water_filling
from pinchfig.model.arrays import Complex, Floats


class Tdma(TextbookAccess):
    """The users take turns, and the guides combine in phase (arXiv 2412.02376)."""

    takes_turns, allows_full_shares = True, False

    def sinr(self, H: Complex, p: Floats) -> Floats:
        """p_k ‖h_k‖², during user k's turn."""
        return p * gains(H)

    def suits_short_cut(self, users: int, guides: int) -> bool:
        return True

    def least_powers(self, H: Complex, target: Floats) -> Floats:
        return target / gains(H)

    def best_powers(self, H: Complex, total: Floats, time: Floats) -> Floats:
        return water_filling(gains(H), total, time)
