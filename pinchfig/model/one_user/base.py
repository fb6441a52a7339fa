"""The base of every system: a way to serve users, which gives the gain of users at x, y.

The gain g = |h|²/η, in 1/m², leaves out the link budget, so a user's SNR is γ = C · g.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np

from pinchfig.model.arrays import Floats, chunks
from pinchfig.model.parameters.declarations import POWER_PARAMETERS
from pinchfig.model.scene.areas import UserAreas
from pinchfig.model.scene.room import Room
from pinchfig.schemes.call import SchemeCall
from pinchfig.schemes.scheme import Scheme

Chance = np.random.Generator | None
"""The generator that draws which links are blocked. With None, every link is clear."""


@dataclass(frozen=True)
class AntennaSystem(ABC):
    """A room with its antennas, and the rule by which they serve a user.

    A subclass needs only `gain`. The other members say what may be assumed of the system, and by
    default nothing may.
    """

    room: Room
    areas: UserAreas | None = field(default=None, kw_only=True)
    """Where the users of a drop stand, or None for one user anywhere, on one guide."""

    call: SchemeCall | None = field(default=None, kw_only=True)
    """The user's own function that gives its results, with its arguments, if there is one."""

    one_antenna: ClassVar[bool] = False
    """Whether one antenna on the guide serves each user, so that the gain is even in y."""

    selection: ClassVar[str] = ""
    """How it picks what radiates: best, nearest, subset, continuous, overhead or array."""

    @abstractmethod
    def gain(self, x: Floats, y: Floats, rng: Chance = None) -> Floats:
        """The gain g in 1/m² of users at `x`, `y` in m. All three have the shape (users,)."""

    def position(self, x: Floats, y: Floats) -> Floats:
        """Where on the guide the one antenna stands that each user gets, blockage aside, m."""
        raise NotImplementedError

    def radiating(self, x: Floats, y: Floats) -> Floats:
        """Where on the guide the antennas radiate for one user, m."""
        return self.position(x, y)

    @property
    def guide_y(self) -> Floats:
        """The y of each guide, m."""
        return np.zeros(1)

    @property
    def scheme(self) -> Scheme | None:
        return self.call.scheme if self.call else None

    @property
    def built_in(self) -> "AntennaSystem":
        """The system itself, or the one that its scheme builds on."""
        return self

    @cached_property
    def positions(self) -> Floats:
        """x_k of its fixed antennas in m, rising; empty if it has none."""
        return np.empty(0)

    @property
    def evenly_spaced(self) -> bool:
        return False

    @property
    def scaled_by(self) -> frozenset[str]:
        """The parameters that leave the gains alone, so that one system serves an axis of them."""
        if self.call:
            return self.call.scaled_by
        return POWER_PARAMETERS | ({"f_c_ghz", "n_eff"} if self.one_antenna else set())

    @property
    def peak_power(self) -> float:
        """A bound on g·h², which is the share of the fed power that can radiate to one user."""
        return 1.0 if self.one_antenna else math.inf

    @property
    def jump(self) -> float:
        """The most that ln g can jump between neighbouring users; infinite if unknown."""
        return math.inf if self.room.blockage else self._clear_jump()

    def _clear_jump(self) -> float:
        """The same, with every link clear."""
        return math.inf

    @property
    def below_continuous(self) -> bool:
        """Whether no user fares better than with the continuous system, so that PDE ≤ 1."""
        return self.one_antenna and not self.room.blockage

    @property
    def links(self) -> int:
        """How many links `gain` holds in memory for each user; 0 to get all users at once."""
        return 0

    def gain_in_chunks(
        self, x: Floats, y: Floats, rng: Chance = None, tick: Callable[[float], None] | None = None
    ) -> Floats:
        """`gain` for any number of users. `tick` is told the share that is done."""
        gain = np.empty(len(x))
        for part in chunks(len(x), min(self.links, 512)) if self.links else [slice(len(x))]:
            gain[part] = self.gain(x[part], y[part], rng)
            if tick:
                tick(min(part.stop, len(x)) / len(x))
        return gain
