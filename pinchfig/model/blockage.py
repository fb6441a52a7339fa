"""Obstacles. A link is clear or carries nothing, and close antennas are blocked together.

The model is that of arXiv 2503.08554, which uses one of the two terms at a time.
"""

from dataclasses import dataclass

import numpy as np

from pinchfig.model.arrays import Floats, Ints, Mask, Real

BLOCKAGE = "blockage_per_m", "blockage_per_m2"
GROUP_LENGTH = 0.5  # m, about the width of a person
_ROUNDING = 1e-9  # m

BlockageRng = np.random.Generator | None
"""The generator that draws which links are blocked. With None, every link is clear."""


@dataclass(frozen=True)
class Blockage:
    """The probability p = exp(−β₁d − β₂d²) that a link of length d is clear.

    β₁ is in 1/m, and β₂ in 1/m².
    """

    beta_1: float
    beta_2: float

    def __bool__(self) -> bool:
        return bool(self.beta_1 or self.beta_2)

    def log_clear(self, d2: Real) -> Floats:
        """ln p, for links of squared length `d2`."""
        if not self.beta_1:
            return np.asarray(-self.beta_2 * d2)
        linear: Floats = -self.beta_1 * np.sqrt(d2)
        if not self.beta_2:
            return linear
        return linear - self.beta_2 * d2

    def draw_clear(self, d2: Floats, rng: BlockageRng) -> Mask | bool:
        """Draw which links are clear. Without a generator, all are."""
        if self and rng:
            return rng.random(d2.shape) < np.exp(self.log_clear(d2))
        return True

    def scale(self, r: Real) -> Real:
        """How far, m, a user at a distance `r` moves sideways before p or the gain changes much."""
        return r / np.sqrt(np.maximum(1, self.beta_1 * r + 2 * self.beta_2 * r**2))


def group_numbers(positions: Floats) -> Ints:
    """The number of each antenna's group, for rising `positions` in m, (..., antennas).

    An antenna joins the current group if it is within 0.5 m of that group's first antenna.

    >>> group_numbers(np.array([1.0, 1.3, 1.5, 1.6, 2.0, 7.0]))
    array([0, 0, 0, 1, 1, 2])
    """
    begins_group = np.zeros(positions.shape, dtype=bool)
    first = positions[..., 0]
    for antenna in range(1, positions.shape[-1]):
        here = positions[..., antenna]
        begins_group[..., antenna] = here - first > GROUP_LENGTH + _ROUNDING
        first = np.where(begins_group[..., antenna], here, first)
    return begins_group.cumsum(axis=-1)
