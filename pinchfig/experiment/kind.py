"""The interface of a kind of experiment, and each curve's value over that of its baseline."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np

from pinchfig.engines import ENGINES
from pinchfig.engines.interface import Options, Simulation
from pinchfig.engines.monte_carlo.paired import Side, is_carried_by_a_few, ratio
from pinchfig.experiment.curve import CurveResult, CurveSpec, Layout
from pinchfig.experiment.fewest import Target
from pinchfig.model.arrays import Floats
from pinchfig.model.metrics import RATE, Metric
from pinchfig.model.parameter import Settings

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


_MOST_EXACT_FIRST = "exact", "monte_carlo", "analytic"
_A_FEW_DROPS = (
    "a few drops carry a gain over the baseline, so it may be off by more than its interval says. "
    "Raise `samples`, or set `percentile: 50` to compare medians."
)


def most_exact_engine(*curves: CurveSpec) -> str:
    """The most exact engine that all the curves have, or else the first curve's."""
    ranked = [name for name in (*_MOST_EXACT_FIRST, *ENGINES) if name in curves[0].engines]
    return next((name for name in ranked if all(name in c.engines for c in curves)), ranked[0])


def is_in_dbm(kind: Kind) -> bool:
    return kind.metric.in_dbm and not kind.searches


def with_ratios(kind: Kind, results: list[CurveResult]) -> list[CurveResult]:
    """The results with their ratios, and without the cells that those came from."""
    by_table = {found.curve.table: found for found in results}
    compared = (
        _compared(kind, found, by_table[found.curve.baseline])
        if found.curve.baseline and not found.ratios
        else found
        for found in results
    )
    return [replace(found, cells=None) for found in compared]


def _compared(kind: Kind, found: CurveResult, base: CurveResult) -> CurveResult:
    """Return a curve with its ratios to the baseline, or NaN at an x that the baseline lacks.

    Each engine is divided by the same engine of the baseline, if the baseline has it.
    """
    ratios, warnings, curve = {}, set(found.warnings), found.curve
    for engine in found.estimates:
        if engine in base.estimates:
            base_engine = engine
        else:
            base_engine = most_exact_engine(base.curve)
        base_sides = _sides(kind, base, base_engine)
        at = {f"{x:.12g}": side for x, side in zip(base.curve.x, base_sides, strict=True)}
        ratios[engine] = np.full((len(curve.x), 3), np.nan)
        for point, side in enumerate(_sides(kind, found, engine)):
            other = at.get(f"{curve.x[point]:.12g}")
            if other:
                ratios[engine][point] = ratio(side, other, is_in_dbm(kind))
                if is_carried_by_a_few(side, other):
                    warnings |= {_A_FEW_DROPS}
    return replace(found, ratios=ratios, warnings=sorted(warnings))


def _sides(kind: Kind, found: CurveResult, engine: str) -> list[Side]:
    estimate, asked = found.estimates[engine], found.curve.settings["percentile"]
    values = np.column_stack([estimate.value, estimate.ci_low, estimate.ci_high])
    if is_in_dbm(kind):
        values = 10 ** (values / 10)
    percentiles = np.broadcast_to(0 if isinstance(asked, str) else asked, len(values))
    cells = found.cells if ENGINES[engine].simulated else None
    return [
        Side(
            value,
            low,
            high,
            estimate.samples[point],
            None if cells is None else cells[point],
            percentiles[point],
            of_events=kind.metric.is_outage,
        )
        for point, (value, low, high) in enumerate(values)
    ]
