"""Power allocation, and the objective that goes with it, which a position search optimises."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from pinchfig.model.access.base import TextbookAccess
from pinchfig.model.access.sharing import Sharing
from pinchfig.model.access.tdma import best_ratio
from pinchfig.model.arrays import Complex, Floats
from pinchfig.model.budget import AXIS_PARAMETERS, JUST_MET, LinkBudget
from pinchfig.model.drops.transmission import Transmission, split_receivers

SNR_COLUMN, RATE_COLUMN = 0, 1
"""The columns of the operating points, (points, 2): the SNR C = η γ_t, and the target rate."""


def operating_point_table(budget: LinkBudget, columns: list[int]) -> Floats:
    """Return the operating points of a link budget, (points, 2), with only these `columns` filled.

    Any other column is 0, so that it makes no two points differ.
    """
    operating_points = np.zeros((len(budget.C), 2))
    operating_points[:, columns] = np.column_stack([budget.C, budget.needed_rate])[:, columns]
    return operating_points


@dataclass(frozen=True)
class Allocation(ABC):
    """A way to allocate power under some `sharing`, with the objective of a search for it.

    It depends on one number of the link budget, its *operating point*: the SNR or the target rate.
    That number broadcasts against the leading axes of the channels `H`, (..., users, guides).
    `unit_w` is the power in W that gives an SNR of 1 over a channel of 1. If the allocation takes
    account of some `listeners`, their rows of `H` follow the users'.
    """

    sharing: Sharing
    unit_w: float = field(default=1.0, kw_only=True)
    listeners: int = field(default=0, kw_only=True)

    column: ClassVar[int]
    """The column of the operating points that this allocation reads."""
    scaled_by: ClassVar[frozenset[str]] = AXIS_PARAMETERS
    """The parameters that change nothing but the operating point."""

    @abstractmethod
    def transmission(
        self, H: Complex, operating_point: Floats, estimate: Complex | None = None
    ) -> Transmission:
        """Return the channels with the powers allocated for them, or for their `estimate`."""

    @abstractmethod
    def objective_terms(self, H: Complex, operating_point: Floats) -> Floats:
        """The terms of a max-min objective, (..., terms). The search maximises their minimum."""

    @property
    def chooses_powers(self) -> bool:
        return self.column == RATE_COLUMN or self.sharing.power_control != "none"

    def refusal(self) -> tuple[str, str] | None:
        """The parameter to blame and the cause with its fix, if the users cannot be served."""
        return None

    def suits_short_cut(self, guides: int) -> bool:
        """Whether ranking positions by the objective's gradient is as good as a full search."""
        return self.sharing.access.suits_short_cut(self.sharing.users, guides)


@dataclass(frozen=True)
class MaximumRates(Allocation):
    """Maximise the rates at a given power. The operating point is C = η γ_t.

    The objective is the rate that `report` names: the sum rate, the minimum rate, or one user's
    rate.
    """

    report: str | int = "all"

    column = SNR_COLUMN

    def transmission(
        self, H: Complex, operating_point: Floats, estimate: Complex | None = None
    ) -> Transmission:
        powers = self.sharing.powers(H if estimate is None else estimate, operating_point)
        return Transmission(self.sharing, H, powers, self.unit_w, estimate)

    def objective_terms(self, H: Complex, operating_point: Floats) -> Floats:
        return self.terms_of(self.transmission(H, operating_point))

    def terms_of(self, sent: Transmission) -> Floats:
        report = self.report
        if isinstance(report, int):
            return sent.rates[..., report - 1 : report]
        if report == "worst":
            return sent.rates
        return sent.sum_rate[..., None]

    def suits_short_cut(self, guides: int) -> bool:
        """The shortcut does not suit one user's rate, of which it would lose about 0.7%."""
        return not isinstance(self.report, int) and super().suits_short_cut(guides)


@dataclass(frozen=True)
class MinimumOutage(Allocation):
    """Leave the fewest users below the `needed_rate` in bit/s/Hz, at a given power.

    Ties go to the highest minimum rate. The operating point is C = η γ_t.
    """

    needed_rate: float

    column, scaled_by = SNR_COLUMN, AXIS_PARAMETERS - {"gamma_thr_db"}

    def transmission(
        self, H: Complex, operating_point: Floats, estimate: Complex | None = None
    ) -> Transmission:
        return MaximumRates(self.sharing).transmission(H, operating_point, estimate)

    def objective_terms(self, H: Complex, operating_point: Floats) -> Floats:
        rates = self.transmission(H, operating_point).decodable_rates
        served = (rates >= self.needed_rate * JUST_MET).sum(axis=-1, keepdims=True)
        worst = rates.min(axis=-1, keepdims=True)
        return np.asarray(served + worst / (1 + worst))  # the second term is below 1

    @property
    def rate_aims(self) -> tuple[MaximumRates, ...]:
        """The objectives that a search follows in its place, since a count has no slope."""
        return MaximumRates(self.sharing, "worst"), MaximumRates(self.sharing, "all")


@dataclass(frozen=True)
class MinimumPower(Allocation):
    """Minimise the power at which every user has a target rate.

    The operating point is that rate.
    """

    column, scaled_by = RATE_COLUMN, AXIS_PARAMETERS - {"noise_dbm"}

    def transmission(
        self, H: Complex, operating_point: Floats, estimate: Complex | None = None
    ) -> Transmission:
        assert estimate is None
        return Transmission(
            self.sharing, H, self.sharing.minimum_powers(H, operating_point), self.unit_w
        )

    def objective_terms(self, H: Complex, operating_point: Floats) -> Floats:
        return -self.transmission(H, operating_point).power[..., None]


@dataclass(frozen=True)
class MaximumSecrecy(Allocation):
    """Maximise the secrecy rates at fixed powers, with beamformers that avoid the listeners.

    The operating point is C = η γ_t. The objective is the secrecy rate that `report` names.
    """

    report: str | int = "all"

    column = SNR_COLUMN

    def transmission(
        self, H: Complex, operating_point: Floats, estimate: Complex | None = None
    ) -> Transmission:
        sharing, users = self.sharing, self.sharing.users
        known, listeners = split_receivers(
            H if estimate is None else estimate, users, self.listeners
        )
        assert isinstance(sharing.access, TextbookAccess)
        powers = sharing.powers(known, operating_point)
        beams = sharing.access.secrecy_beams(known, listeners, powers)
        own_estimate = None if estimate is None else known
        return Transmission(sharing, H[..., :users, :], powers, self.unit_w, own_estimate, beams)

    def objective_terms(self, H: Complex, operating_point: Floats) -> Floats:
        sharing = self.sharing
        h, listeners = split_receivers(H, sharing.users, self.listeners)
        if sharing.access.uses_time_slots and self.listeners == 1 and H.shape[-1] > 1:
            ratios = best_ratio(h, listeners[..., 0, :], sharing.powers(h, operating_point))
            return self.terms_of(sharing.time * np.log2(ratios))  # the same as below, and quicker
        return self.terms_of(self.transmission(H, operating_point).secrecy_margins(listeners))

    def terms_of(self, margins: Floats) -> Floats:
        """The objective's terms, from the users' secrecy rates before clipping, (..., users).

        Where no user has any secrecy, the negative sum still leads a search towards some.
        """
        report = self.report
        if isinstance(report, int):
            return margins[..., report - 1 : report]
        if report == "worst" or margins.shape[-1] == 1:
            return margins
        clipped = margins.clip(0).sum(axis=-1, keepdims=True)
        return np.asarray(np.where(clipped > 0, clipped, margins.sum(axis=-1, keepdims=True)))

    def alone(self) -> Self:
        """Return the allocation within one user's time slot."""
        sharing = replace(self.sharing, users=1, given_shares=None)
        return replace(self, sharing=sharing, report="all")

    def refusal(self) -> tuple[str, str] | None:
        if self.sharing.power_control == "none":
            return None
        return "power_control", (
            "`aim: secrecy` has fixed powers; remove `power_control`, give `aim: sum_rate` for a "
            'transmitter that ignores the listeners, or let a scheme return "beams"'
        )

    def suits_short_cut(self, guides: int) -> bool:
        """The best position is one that cancels a listener's signal, which slopes do not show."""
        return False


def aim_named(
    name: str, sharing: Sharing, report: str | int = "all", listeners: int = 0
) -> Allocation:
    """Return the allocation for a word of the parameter `aim`.

    Any other word gives the rate of `report`.
    """
    if name == "power":
        return MinimumPower(sharing)
    if name == "secrecy" and listeners:
        return MaximumSecrecy(sharing, "all" if report == "each" else report, listeners=listeners)
    report = {"sum_rate": "all", "worst_rate": "worst"}.get(name, report)
    is_the_sum = report == "each" or sharing.power_control == "max_min"  # all rates are equal then
    return MaximumRates(sharing, "all" if is_the_sum else report)


class Objective(NamedTuple):
    """An `allocation`, and the `operating_points`, (points,), to place antennas for."""

    allocation: Allocation
    operating_points: Floats
