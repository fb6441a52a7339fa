"""The metrics, one record each."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pinchfig.model.arrays import Floats
from pinchfig.model.budget import JUST_MET
from pinchfig.model.drops.outcome import Output, Readout, Request
from pinchfig.model.drops.system import DropSystem
from pinchfig.model.one_user.base import AntennaSystem
from pinchfig.model.parameter import Settings


@dataclass(frozen=True)
class Metric:
    """A quantity to average over users or drops.

    Attributes:
        name: Its name in a config.
        label: The label of its axis.
        target_label: The pattern that shows a target for it in a figure.
        of_array: Its values, from the array of an `Outcome` that it reads and from the threshold.
            They are (points, drops, users), or (points, drops).
        reads: The name of that array.
        sum_reads: The array that it reads for the sum over all users, if that is another.
        aims_for: The objective for which antennas are placed by default.
        has_quick_route: Whether the systems for one user on one waveguide can answer it.
        relative: Whether it is divided by the mean of the continuous system.
        default_percentile: The percentile that it shows by default, in place of the mean.
        threshold: The name of the array of the `LinkBudget` that `of_array` gets.
        min_value: The lowest value that it can have.
        max_value: The highest.
        unit: The unit of its results.
        for_each_drop: Whether it has one value for each drop, and not one for each user.
        has_percentiles: Whether it takes `percentile`.
        may_be_infeasible: Whether a drop may have no finite value.
        lower_is_better: Whether a target for it is a maximum.
        log: Whether its axis is logarithmic.
    """

    name: str
    label: str
    target_label: str = ""
    of_array: Callable[[Floats, Floats], ArrayLike] = lambda array, threshold: array
    reads: str = "rates"
    sum_reads: str = ""
    aims_for: str = "rate"
    has_quick_route: bool = False
    relative: bool = False
    default_percentile: float | None = None
    threshold: str = "needed_rate"
    min_value: float = 0.0
    max_value: float = math.inf
    unit: str = ""
    for_each_drop: bool = False
    has_percentiles: bool = False
    may_be_infeasible: bool = False
    lower_is_better: bool = False
    log: bool = False

    def __repr__(self) -> str:
        return self.name

    def __reduce__(self) -> tuple[Callable[[str], "Metric"], tuple[str]]:
        """A metric travels as its name, so that `metric is OUTAGE` holds in a worker too."""
        return _registered, (self.name,)

    @property
    def in_dbm(self) -> bool:
        """Whether the metric's array is in W, while its results are in dBm."""
        return self.unit == "dBm"

    @property
    def is_outage(self) -> bool:
        """Whether the metric is the fraction of users whose rate is below the threshold."""
        return self.of_array is _in_outage

    def arrays_for(self, readout: Readout) -> tuple[Request, ...]:
        """The arrays of an `Outcome` that the metric reads."""
        if self.reads == "output":
            return readout.measured or (Output(readout.output, readout.iteration),)
        if self.sum_reads and readout.report == "all":
            return (self.sum_reads,)
        return (self.reads,)

    def reads_power(self, values: Settings) -> bool:
        """Whether the metric, or the measure among these `values`, needs the minimum power."""
        return "power" in self.arrays_for(Readout.from_settings(values))

    def defaults(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The parameters that are not `given`, and have another default than usual here."""
        defaults: dict[str, Any] = {}
        if self.default_percentile:
            defaults["percentile"] = self.default_percentile
        if "secrecy" in (self.aims_for, given.get("aim")):
            defaults["listeners"] = 1
        return {name: value for name, value in defaults.items() if name not in given}

    def ceiling(self, system: AntennaSystem | DropSystem) -> float:
        """The largest value that the metric can have for this system."""
        is_bounded = isinstance(system, AntennaSystem) and system.below_continuous
        if self.relative and is_bounded:
            return 1.0
        return self.max_value

    def reported(self, array: Floats, threshold: Floats, report: str | int) -> Floats:
        """The values that `report` names, (points, drops, any), whose mean is that of a drop."""
        values = np.asarray(self.of_array(array, threshold[:, None, None]), dtype=float)
        if values.ndim == 2:
            return values[..., None]
        if report == "worst":
            return np.asarray((np.max if self.lower_is_better else np.min)(values, -1)[..., None])
        if not isinstance(report, int):
            return values
        return values[..., report - 1 : report]


def _registered(name: str) -> Metric:
    if name == LAYOUT.name:
        return LAYOUT
    return METRICS[name]


def _in_outage(rates: Floats, needed_rate: Floats) -> Floats:
    return (rates < needed_rate * JUST_MET).astype(float)


def _jains_index(rates: Floats, needed_rate: Floats) -> Floats:
    """Jain's fairness index (Σ R)² / (K Σ R²) of the users' rates. It is 1 if all rates are 0."""
    most = rates.max(axis=-1, keepdims=True)
    shares = np.divide(rates, most, out=np.ones(rates.shape), where=most > 0)  # R² may underflow
    return np.asarray(np.minimum(shares.mean(axis=-1) ** 2 / (shares**2).mean(axis=-1), 1))


OUTAGE = Metric(
    "outage",
    "Outage probability $P_o$",
    r"$P_o \leq {:g}$",
    _in_outage,
    reads="decodable_rates",
    aims_for="outage",
    has_quick_route=True,
    max_value=1.0,
    lower_is_better=True,
    log=True,
)
RATE = Metric(
    "rate",
    r"Ergodic rate $\overline{R}$ (bit/s/Hz)",
    r"$\overline{{R}} \geq {:g}$ bit/s/Hz",
    sum_reads="sum_rate",
    unit="bit/s/Hz",
    has_quick_route=True,
    has_percentiles=True,
)
PDE = Metric(
    "pde", r"PDE $\overline{\eta}_r$", r"PDE $\geq {:g}$", relative=True, has_quick_route=True
)

MEAN = Metric(
    "mean",
    "Mean",
    reads="output",
    min_value=-math.inf,
    for_each_drop=True,
    has_percentiles=True,
    may_be_infeasible=True,
)
"""The mean of the number that a scheme or a measure gives for each drop."""

POWER = Metric(
    "power",
    "Mean of minimum transmit power (dBm)",
    r"$P_t \leq {:g}$ dBm",
    reads="power",
    min_value=-math.inf,
    aims_for="power",
    default_percentile=50.0,
    unit="dBm",
    for_each_drop=True,
    has_percentiles=True,
    may_be_infeasible=True,
    lower_is_better=True,
)
"""The minimum power at which every user has the threshold's rate.

Its mean, which is taken in W, is often infinite. So it shows the median by default.
"""

FEASIBILITY = Metric(
    "feasibility",
    "Fraction of feasible drops",
    r"feasibility $\geq {:g}$",
    lambda power, available: power * JUST_MET <= available[..., 0],
    reads="power",
    aims_for="power",
    threshold="power_w",
    for_each_drop=True,
    max_value=1.0,
)
"""The fraction of the drops whose minimum power is at most the transmit power."""

FAIRNESS = Metric(
    "fairness",
    "Jain's fairness index",
    r"fairness $\geq {:g}$",
    _jains_index,
    aims_for="worst_rate",
    for_each_drop=True,
    has_percentiles=True,
    max_value=1.0,
)

SECRECY = Metric(
    "secrecy",
    "Secrecy rate (bit/s/Hz)",
    r"secrecy rate $\geq {:g}$ bit/s/Hz",
    reads="secrecy_rates",
    sum_reads="sum_secrecy",
    aims_for="secrecy",
    unit="bit/s/Hz",
    has_percentiles=True,
)
SECRECY_OUTAGE = replace(
    OUTAGE,
    name="secrecy_outage",
    label="Secrecy outage probability",
    target_label=r"secrecy outage $\leq {:g}$",
    reads="decodable_secrecy",
    aims_for="secrecy",
    has_quick_route=False,
)

LAYOUT = Metric("layout", "", reads="positions")
"""The pseudo-metric of `metric: layout`, which reads the antennas' positions in one drop."""

METRICS = {
    metric.name: metric
    for metric in (OUTAGE, RATE, PDE, MEAN, POWER, FEASIBILITY, FAIRNESS, SECRECY, SECRECY_OUTAGE)
}
