"""The floor, and the waveguide above it."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from pinchfig.model.arrays import Floats, Real
from pinchfig.model.parameters import DEFAULTS, Settings


@dataclass(frozen=True)
class Room:
    """A floor of `D_x` × `D_y` m under a waveguide at height `h` m that loses `alpha` 1/m."""

    D_x: float
    D_y: float
    h: float
    alpha: float

    @classmethod
    def of(cls, settings: Settings) -> Self:
        return cls(*(type(DEFAULTS[f.name])(settings[f.name]) for f in fields(cls)))

    @property
    def b(self) -> float:
        """Half the width, m. Everything is even in y, so the engines work on 0 ≤ y ≤ b."""
        return self.D_y / 2

    @property
    def half_area(self) -> float:
        return self.D_x * self.b

    def attenuation(self, position: Floats) -> Floats:
        """The share of the fed power that reaches `position`."""
        return np.exp(-self.alpha * position)

    def squared_distance(self, position: Real, x: Floats, y: Floats) -> Floats:
        """d² = (x − position)² + y² + h², m², from an antenna to a user."""
        return (x - position) ** 2 + (y**2 + self.h**2)
