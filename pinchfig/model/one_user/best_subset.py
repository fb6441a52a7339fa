"""Fixed antennas, of which several radiate at once and share the power equally."""

from dataclasses import dataclass

import numpy as np

from pinchfig.model.arrays import Complex, Floats, Mask, squared
from pinchfig.model.one_user.base import Chance
from pinchfig.model.one_user.fixed_antennas import FixedAntennas
from pinchfig.model.one_user.subset_search import farthest_point, members


@dataclass(frozen=True)
class BestSubset(FixedAntennas):
    """Fixed antennas, of which the best set of up to `most` radiates for each user.

    `wavelength` is λ in free space, m, and `n_eff` the guide's effective index.
    """

    most: int
    wavelength: float
    n_eff: float
    selection = "subset"

    def gain(self, x: Floats, y: Floats, rng: Chance = None) -> Floats:
        """g = max over sets S of |Σ_S B_k|² / |S|."""
        farthest = farthest_point(self.amplitudes(x, y, rng), self.most)
        return squared(farthest) * float(self.power.max())

    def active(self, x: Floats, y: Floats) -> Mask:
        return members(self.amplitudes(x, y), self.most)

    def amplitudes(self, x: Floats, y: Floats, rng: Chance = None) -> Complex:
        """The complex amplitude B_k of each link in 1/m, with the shape (users, antennas).

        B_k = e^(−αℓ_k/2) / d_k · exp(−j 2π (d_k + n_eff ℓ_k) / λ), or 0 if the link is blocked. The
        strongest antenna's loss is left out, so that the set is found where that underflows.
        """
        d2 = self.room.squared_distance(self.positions, x[:, None], y[:, None])
        d, strength = np.sqrt(d2), np.exp(-self.room.alpha / 2 * (self.paths - self.paths.min()))
        size = strength * self.room.blockage.draw_clear(d2, rng) / d
        turns = (d + self.n_eff * self.paths) / self.wavelength
        return np.asarray(size * np.exp(2j * np.pi * (np.rint(turns) - turns)))

    @property
    def peak_power(self) -> float:
        """A bound on g·h²: |Σ_S B_k|² / |S| ≤ Σ_S |B_k|², by the Cauchy–Schwarz inequality."""
        return float(np.sort(self.power)[-self.most :].sum())

    def _clear_jump(self) -> float:
        return 0.0
