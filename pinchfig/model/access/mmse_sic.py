"""The MMSE receiver with successive interference cancellation."""

import numpy as np

from pinchfig.model.access.base import TextbookAccess
from pinchfig.model.access.gram_schmidt import orthogonalised
from pinchfig.model.arrays import Complex, Floats


class MmseSic(TextbookAccess):
    """The users are decoded and cancelled in the order of their numbers.

    Their rates add up to the sum capacity, log₂ det(I + Σ p h hᴴ) (Tse and Viswanath, chapter 10).
    """

    def sinr(self, H: Complex, p: Floats) -> Floats:
        """p_k h_kᴴ (I + Σ_(j>k) p_j h_j h_jᴴ)⁻¹ h_k."""
        sinr, _, _ = orthogonalised((H * np.sqrt(p)[..., None])[..., ::-1, :], noise=1)
        return np.moveaxis(sinr[::-1], 0, -1)
