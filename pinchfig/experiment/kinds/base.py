"""The interface of a kind of experiment."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

from pinchfig.engines import ENGINES
from pinchfig.engines.interface import Options, Query, Simulation
from pinchfig.engines.metrics import RATE, Metric
from pinchfig.experiment.curve import CurveResult, CurveSpec, Layout
from pinchfig.model.arrays import Floats
from pinchfig.model.parameters.points import Settings
from pinchfig.studies.fewest import AntennaCount, Target

Report = Callable[[str, float], None]
"""A function that is told the stage of the work, and the fraction of it that is done."""


@dataclass(frozen=True)
class Kind:
    """A kind of experiment, by the `name` that a config gives as its `metric`.

    `metric` is what is measured. A drawing has the rate, and so shows the placement that is best
    for that.
    """

    name: str
    metric: Metric = RATE
    target: Target | None = None

    has_axis: ClassVar[bool] = False
    has_tables: ClassVar[bool] = False
    searches: ClassVar[bool] = False
    maps: ClassVar[bool] = False

    def compute(
        self, curves: list[CurveSpec], options: Options, report: Report
    ) -> list[CurveResult]:
        """The result of each curve. A kind without tables has nothing to compute."""
        return [self.uncomputed(curve, options.simulation) for curve in curves]

    def uncomputed(
        self, curve: CurveSpec, simulation: Simulation, layout: Layout | None = None
    ) -> CurveResult:
        """Return a result to fill from stored tables, with all that they do not hold."""
        return CurveResult(curve)

    def draws_cdf(self, x: str) -> bool:
        """Whether `x` is the percentile, which a figure has on its vertical axis, from 0 to 1."""
        return x == "percentile" and not self.searches

    def refusal(self, settings: Settings) -> tuple[str, str] | None:
        """The parameter to blame and the cause with its fix, if it cannot show a curve's system."""
        return None

    def leaves_out(self, settings: Settings) -> list[str]:
        """The parameters of a curve that this kind of experiment does not show."""
        return []

    def table_shapes(self, curve: CurveSpec) -> dict[str, tuple[Floats, int]]:
        """For each of the curve's files, its first column and how many columns it has."""
        widths = {file: 4 if ENGINES[name].simulated else 2 for name, file in curve.files.items()}
        return {file: (curve.x, width) for file, width in widths.items()}


def watched(options: Options, report: Report, stage: str, curves: list[CurveSpec]) -> list[Options]:
    """Options for each curve, which report its part of the stage."""

    def on_curve(number: int, done: float) -> None:
        report(stage, (number + done) / len(curves))

    return [replace(options, progress=partial(on_curve, number)) for number in range(len(curves))]


def warnings_in(parts: Sequence[Query] | Sequence[AntennaCount]) -> list[str]:
    return sorted({text for part in parts for text in part.warnings})
