"""What a system aims for, which decides its powers and guides any search for its antennas."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from pinchfig.model.access.sharing import Sharing
from pinchfig.model.arrays import Complex, Floats
from pinchfig.model.drops.outcome import Outcome, Transmission
from pinchfig.model.propagation.budget import AXIS_PARAMETERS, LinkBudget


@dataclass(frozen=True)
class Goal(ABC):
    """An aim under some `sharing`. It depends on one number of the link budget, its *level*.

    A `level` broadcasts against the leading axes of the channels `H`, (..., users, guides).
    """

    sharing: Sharing

    scaled_by: ClassVar[frozenset[str]] = AXIS_PARAMETERS
    """The parameters that change at most the level."""

    @abstractmethod
    def levels(self, budget: LinkBudget) -> Floats:
        """The level at each point."""

    @abstractmethod
    def outcome(self, H: Complex, level: Floats, places: Floats | None = None) -> Outcome:
        """What comes of the channels, which antennas at these `places` give."""

    @abstractmethod
    def merits(self, H: Complex, level: Floats) -> Floats:
        """Some numbers, (..., any), of which a search makes the least as great as it can."""

    def suits_short_cut(self, guides: int) -> bool:
        """Whether a search that ranks places by the merits' slopes does as well as a full one."""
        return self.sharing.access.suits_short_cut(self.sharing.users, guides)


@dataclass(frozen=True)
class HighestRates(Goal):
    """High rates from a given power. The level is C = η γ_t.

    A search raises the rate of `report`: the sum for all, the worst, or that of a user's number.
    """

    report: str | int = "all"

    def levels(self, budget: LinkBudget) -> Floats:
        return budget.C

    def outcome(self, H: Complex, level: Floats, places: Floats | None = None) -> Transmission:
        return Transmission(self.sharing, H, self.sharing.powers(H, level), places)

    def merits(self, H: Complex, level: Floats) -> Floats:
        outcome, report = self.outcome(H, level), self.report
        if isinstance(report, int):
            return outcome.rates[..., report - 1 : report]
        return outcome.rates if report == "worst" else outcome.sum_rate[..., None]

    def suits_short_cut(self, guides: int) -> bool:
        """Not for one user's rate, of which it would lose about 0.7%."""
        return not isinstance(self.report, int) and super().suits_short_cut(guides)


@dataclass(frozen=True)
class LeastPower(Goal):
    """The least power at which every user has a rate, which is the level.

    `unit_w` is the power in W that gives an SNR of 1 over a channel of 1.
    """

    unit_w: float

    scaled_by = AXIS_PARAMETERS - {"noise_dbm"}

    def levels(self, budget: LinkBudget) -> Floats:
        return budget.needed_rate

    def outcome(self, H: Complex, level: Floats, places: Floats | None = None) -> Transmission:
        powers = self.sharing.least_powers(H, level)
        return Transmission(self.sharing, H, powers, places, self.unit_w)

    def merits(self, H: Complex, level: Floats) -> Floats:
        return -self.outcome(H, level).power[..., None]


class Objective(NamedTuple):
    """A `goal` at some `levels`, (points,), for each of which antennas are to be placed."""

    goal: Goal
    levels: Floats
