"""The geometry of a system and its link budget, kept apart so that one geometry serves an axis.

A user at (x, y) gets SNR γ = C · g from the antenna at x_k, with the gain
g = e^(−α x_k) / ((x − x_k)² + r²) and r² = y² + h².
"""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from pinchfig.model.arrays import Floats
from pinchfig.model.parameters import CONTINUOUS, Settings, varying

SPEED_OF_LIGHT = 299_792_458.0  # m/s, exact by definition


@dataclass(frozen=True)
class Room:
    """A floor of `D_x` × `D_y` m under a waveguide at height `h` m that loses `alpha` 1/m."""

    D_x: float
    D_y: float
    h: float
    alpha: float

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


@dataclass(frozen=True)
class Layout:
    """A room with `antennas`: a count, evenly spaced; sorted positions; or None, continuous."""

    room: Room
    antennas: int | tuple[float, ...] | None
    nearest: bool = False

    @classmethod
    def of(cls, settings: Settings) -> Self:
        room = Room(**{field.name: float(settings[field.name]) for field in fields(Room)})
        if settings["M"] == CONTINUOUS:
            return cls(room, None)
        antennas = tuple(sorted(settings["positions"])) or int(settings["M"])
        return cls(room, antennas, nearest=settings["selection"] == "nearest")

    @property
    def continuous(self) -> bool:
        return self.antennas is None

    @property
    def positions(self) -> Floats:
        """x_k in m, rising; empty for the continuous system."""
        if isinstance(self.antennas, int):
            return (np.arange(self.antennas) + 0.5) * (self.room.D_x / self.antennas)
        return np.array(self.antennas or (), dtype=float)

    @property
    def peak_attenuation(self) -> float:
        """The share of the fed power that reaches the strongest antenna."""
        return 1.0 if self.continuous else float(self.room.attenuation(self.positions[:1])[0])


LAYOUT_PARAMETERS = frozenset({"M", *(field.name for field in fields(Room))})


@dataclass(frozen=True)
class Link:
    """The link budget at each point of an axis.

    `C` = η γ_t is the SNR at 1 m from an antenna at the feed. `K` = C / γ_thr is the squared
    distance, m², up to which that antenna meets the threshold.
    """

    C: Floats
    K: Floats

    @classmethod
    def of(cls, settings: Settings) -> Self:
        ones = np.ones(max((len(settings[name]) for name in varying(settings)), default=1))
        wavelength = SPEED_OF_LIGHT / (settings["f_c_ghz"] * 1e9)
        eta = (wavelength / (4 * np.pi)) ** 2
        snr_db = settings["gamma_t_db"] * ones
        margin_db = snr_db - settings["gamma_thr_db"]
        return cls(C=eta * 10 ** (snr_db / 10), K=eta * 10 ** (margin_db / 10))
