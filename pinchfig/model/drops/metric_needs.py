"""The properties of a metric that a system must know in order to compute it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pinchfig.model.drops.outcome import Output, Readout, Request
from pinchfig.model.parameters.points import Settings


@dataclass(frozen=True)
class MetricNeeds:
    """The metric of this `name`, which `reads` that array of an `Outcome`.

    Antennas are placed for the objective that it `aims_for`. If it `has_quick_route`, the systems
    for one user on one waveguide can answer it. If `relative`, it is divided by the mean of the
    continuous system. For the sum over all users it reads `sum_reads`, if that is named. It shows
    the mean, unless it has a `default_percentile`.
    """

    name: str
    reads: str = field(default="rates", kw_only=True)
    aims_for: str = field(default="rate", kw_only=True)
    has_quick_route: bool = field(default=False, kw_only=True)
    relative: bool = field(default=False, kw_only=True)
    sum_reads: str = field(default="", kw_only=True)
    default_percentile: float | None = field(default=None, kw_only=True)

    def arrays_for(self, readout: Readout) -> tuple[Request, ...]:
        """The arrays of an `Outcome` that the metric reads."""
        if self.reads != "output":
            return (self.sum_reads if self.sum_reads and readout.report == "all" else self.reads,)
        return readout.measured or (Output(readout.output, readout.iteration),)

    def reads_power(self, values: Settings) -> bool:
        """Whether the metric, or the measure among these `values`, needs the minimum power."""
        return "power" in self.arrays_for(Readout.of(values))

    def defaults(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The parameters that are not `given`, and have another default than usual here."""
        defaults: dict[str, Any] = {}
        if self.default_percentile:
            defaults["percentile"] = self.default_percentile
        if "secrecy" in (self.aims_for, given.get("aim")):
            defaults["listeners"] = 1
        return {name: value for name, value in defaults.items() if name not in given}


RATES = MetricNeeds("rate", has_quick_route=True)
