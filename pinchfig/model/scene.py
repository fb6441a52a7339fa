"""The room of a drop, with its waveguides, their antennas, and its users' areas."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from pinchfig.model.arrays import Floats, Ints, Mask
from pinchfig.model.budget import eta, wavelength
from pinchfig.model.parameter import Settings
from pinchfig.model.room import Area, Room, UserAreas, read_listener_areas
from pinchfig.model.users import Purpose, Users


def equal_amplitudes(radiates: Mask) -> Floats:
    """1/√n for each of the n antennas along the last axis that radiate, and 0 for the others."""
    return np.asarray(radiates / np.sqrt(np.maximum(radiates.sum(axis=-1, keepdims=True), 1)))


@dataclass(frozen=True)
class Radiation:
    """How the n radiating antennas of a waveguide divide the `fraction` ρ of its power.

    Each has the power ρ / n, unless the radiation `is_proportional`. Then each takes the same part
    δ² = 1 − (1 − ρ)^(1/n) of the power that reaches it.

    >>> Radiation(0.75, is_proportional=True).amplitudes(np.array([7.0, np.nan, 2.0])) ** 2
    array([0.25, 0.  , 0.5 ])
    """

    fraction: float = 1.0
    is_proportional: bool = False

    def amplitudes(self, positions: Floats) -> Floats:
        """The amplitudes of antennas at `positions` in m, (..., antennas). NaN has no antenna."""
        is_there = ~np.isnan(positions)
        if not self.is_proportional:
            return equal_amplitudes(is_there) * math.sqrt(self.fraction)
        log_passed = math.log1p(-self.fraction) / np.maximum(is_there.sum(-1, keepdims=True), 1)
        earlier = positions.argsort(kind="stable").argsort()
        return np.asarray(is_there * np.sqrt(-np.expm1(log_passed) * np.exp(earlier * log_passed)))

    def from_the_feed(self, antennas: int) -> Floats:
        """The amplitudes of so many `antennas`, starting with the one nearest to the feed."""
        return self.amplitudes(np.arange(antennas, dtype=float))


class Antennas(NamedTuple):
    """Antennas at these `positions` along their waveguides, in m, with these `amplitudes`.

    Both are (..., drops, guides, antennas). A position of NaN has no antenna.
    """

    positions: Floats
    amplitudes: NDArray[Any]

    def sorted(self) -> Self:
        """The antennas in the order of their positions, with those that are missing last."""
        order = self.positions.argsort(kind="stable")
        return type(self)(*(np.take_along_axis(each, order, axis=-1) for each in self))

    def for_drops(self, drops: slice | Ints) -> Self:
        return type(self)(*(each[..., drops, :, :] for each in self))


def radiating_first(positions: Floats) -> Floats:
    """The positions in their order, with NaN only at the end of a waveguide that has fewer."""
    is_off = np.isnan(positions)
    order = np.argsort(is_off, kind="stable")[..., : max((~is_off).sum(axis=-1).max(), 1)]
    return np.take_along_axis(positions, order, axis=-1)


@dataclass(frozen=True)
class Scene:
    """A `room` with parallel waveguides at `guide_y` m, and users in `areas`.

    `f_c_ghz` is the carrier frequency, and `n_eff` the waveguides' effective index. `radiation`
    says how the antennas of a waveguide divide its power. Each listener stands in one of the
    `listener_areas`.
    """

    room: Room
    guide_y: tuple[float, ...]
    areas: UserAreas
    f_c_ghz: float
    n_eff: float
    radiation: Radiation
    listener_areas: tuple[Area, ...]

    @classmethod
    def from_settings(cls, settings: Settings) -> Self:
        room = Room.from_settings(settings)
        guide_y = tuple(centred(int(settings["guides"]), settings["guide_spacing"]).tolist())
        areas = UserAreas.from_settings(settings)
        f_c_ghz, n_eff = float(settings["f_c_ghz"]), float(settings["n_eff"])
        is_proportional = settings["radiation"] == "proportional"
        radiation = Radiation(float(settings["radiated_fraction"]), is_proportional)
        return cls(room, guide_y, areas, f_c_ghz, n_eff, radiation, read_listener_areas(settings))

    def with_listeners(self, users: Users) -> Users:
        """Return these drops with their listeners added.

        One more listener moves none of the others.
        """
        if not self.listeners:
            return users
        draws = users.draws.for_listeners()
        each = enumerate(self.listener_areas)
        found = np.stack(
            [a.place(draws.uniform(Purpose.POSITIONS, 2, part=n)) for n, a in each], -1
        )
        return users.with_listeners(found[:, 0], found[:, 1])

    def antennas_at(self, positions: Floats, amplitudes: NDArray[Any] | None = None) -> Antennas:
        """Pinching antennas at `positions` in m, with the built-in amplitudes or the given ones."""
        if amplitudes is None:
            return Antennas(positions, self.radiation.amplitudes(positions))
        return Antennas(positions, np.where(np.isnan(positions), 0, amplitudes))

    @property
    def users(self) -> int:
        return self.areas.users

    @property
    def listeners(self) -> int:
        return len(self.listener_areas)

    @property
    def guides(self) -> int:
        return len(self.guide_y)

    @property
    def wavelength(self) -> float:
        """λ in free space, m."""
        return float(wavelength(self.f_c_ghz))

    @property
    def eta(self) -> float:
        """η, the power gain at 1 m."""
        return float(eta(self.f_c_ghz))


def centred(count: int, spacing: float) -> Floats:
    """Return so many positions in m, `spacing` apart and centred on 0, rising."""
    return (np.arange(count) - (count - 1) / 2) * spacing
