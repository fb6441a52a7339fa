"""The linear receiver with the least mean squared error."""

import numpy as np

from pinchfig.model.access.base import TextbookAccess
from pinchfig.model.access.gram_schmidt import orthogonalised
from pinchfig.model.arrays import Complex, Floats, squared


class Mmse(TextbookAccess):
    """The uplink's best linear receiver (Tse and Viswanath, chapter 8)."""

    def sinr(self, H: Complex, p: Floats) -> Floats:
        """p_k h_kᴴ (I + Σ p_j h_j h_jᴴ)⁻¹ h_k, which is 1/e_k − 1 for the mean squared error."""
        sinr, _, t = orthogonalised(H * np.sqrt(p)[..., None], noise=1)
        others = np.einsum("ik...,i...->k...", squared(t), 1 / (1 + sinr))
        error, rest = 1 / (1 + sinr) + others, sinr / (1 + sinr) - others  # rest = 1 − error
        return np.asarray(np.moveaxis(np.maximum(rest, 0) / error, 0, -1))
