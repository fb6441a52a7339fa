"""The base of the systems for one user, each of which gives the gain of a user at x, y.

The gain g = |h|²/η, in 1/m², leaves out the link budget, so a user's SNR is γ = C · g.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from pinchfig.model.arrays import Floats, chunks
from pinchfig.model.blockage import BlockageRng
from pinchfig.model.budget import AXIS_PARAMETERS
from pinchfig.model.room import Room


@dataclass(frozen=True)
class AntennaSystem(ABC):
    """A room with its antennas, and the rule by which they serve a user.

    A subclass needs only `gain`. The other members say what may be assumed of the system, and by
    default nothing may.
    """

    room: Room

    one_antenna: ClassVar[bool] = False
    """Whether one antenna on the waveguide serves each user, so that the gain is even in y."""

    selection: ClassVar[str] = ""
    """The rule that selects what radiates: best, nearest, subset, continuous or overhead."""

    @abstractmethod
    def gain(self, x: Floats, y: Floats, rng: BlockageRng = None) -> Floats:
        """The gain g in 1/m² of users at `x`, `y` in m. All three have the shape (users,)."""

    def position(self, x: Floats, y: Floats) -> Floats:
        """The position in m of the one antenna that serves each user, if every link is clear."""
        raise NotImplementedError

    @cached_property
    def positions(self) -> Floats:
        """The positions x_k of the fixed antennas in m, rising. It is empty if there are none."""
        return np.empty(0)

    @property
    def evenly_spaced(self) -> bool:
        return False

    @property
    def scaled_by(self) -> frozenset[str]:
        """The parameters that leave the gains alone, so that one system serves an axis of them."""
        of_phases = {"f_c_ghz", "n_eff", "min_spacing", "search_step"}  # the last two follow f_c
        return AXIS_PARAMETERS | (of_phases if self.one_antenna else set())

    @property
    def peak_power(self) -> float:
        """A bound on g·h², which is the fraction of the fed power that can radiate to one user."""
        if self.one_antenna:
            return 1.0
        return math.inf

    @property
    def jump(self) -> float:
        """The maximum jump of ln g between neighbouring users, or infinity if that is unknown."""
        if self.room.blockage:
            return math.inf
        return self._clear_jump()

    def _clear_jump(self) -> float:
        """The maximum jump of ln g between neighbouring users, if every link is clear."""
        return math.inf

    @property
    def below_continuous(self) -> bool:
        """Whether no user fares better than with the continuous system, so that PDE ≤ 1."""
        return self.one_antenna and not self.room.blockage

    @property
    def values_per_user(self) -> int:
        """About how many numbers `gain` holds for each user; 0 to get all users at once."""
        return 0

    def gain_in_chunks(
        self,
        x: Floats,
        y: Floats,
        rng: BlockageRng = None,
        tick: Callable[[float], None] | None = None,
    ) -> Floats:
        """Compute `gain` for any number of users. `tick` is told the fraction that is done."""
        gain = np.empty(len(x))
        width = min(self.values_per_user, 512)
        for part in chunks(len(x), width) if width else [slice(len(x))]:
            gain[part] = self.gain(x[part], y[part], rng)
            if tick:
                tick(min(part.stop, len(x)) / len(x))
        return gain
