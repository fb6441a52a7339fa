"""The kinds of experiment. Each computes its own curves, and knows the tables that hold them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import ClassVar

import numpy as np

from pinchfig.engines import ENGINES
from pinchfig.engines.interface import Estimate, Options, Query, joined
from pinchfig.engines.metrics import METRICS, RATE, Metric
from pinchfig.experiment.coverage import grid_of, snr_grid
from pinchfig.experiment.curve import CurveResult, CurveSpec, listed_positions
from pinchfig.model.antennas.base import Placement
from pinchfig.model.antennas.paired import PairedAntennas
from pinchfig.model.arrays import Floats
from pinchfig.model.one_user.fixed_antennas import FixedAntennas
from pinchfig.model.parameters.points import points
from pinchfig.model.parameters.settings import built_in_values
from pinchfig.model.scene.room import Room
from pinchfig.studies.fewest import Design, Search, Target, fewest_antennas
from pinchfig.studies.queries import queries_for
from pinchfig.systems import placement_of

Report = Callable[[str, float], None]
"""A function that is told the stage of the work, and the share of it that is done."""


@dataclass(frozen=True)
class Kind:
    """A kind of experiment, by the `name` that a config gives as its `metric`.

    This base is a drawing of each curve's system, which needs no engine. `metric` is what is
    measured; a drawing has the rate, and so shows the placement that is best for that.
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
        return [self.uncomputed(curve) for curve in curves]

    def uncomputed(self, curve: CurveSpec) -> CurveResult:
        """A result to fill from stored tables. A drawing needs its system, which no table holds."""
        if self.has_axis:
            return CurveResult(curve)
        (query,) = queries_for(self.metric, curve.settings)
        return CurveResult(curve, placement=_placement(curve, query))

    def table_shapes(self, curve: CurveSpec) -> dict[str, tuple[Floats, int]]:
        """For each of the curve's files, its first column and how many columns it has."""
        widths = {file: 4 if ENGINES[name].simulated else 2 for name, file in curve.files.items()}
        return {file: (curve.x, width) for file, width in widths.items()}


class CoverageMap(Kind):
    """A map of the SNR over the floor."""

    has_tables = maps = True

    def compute(
        self, curves: list[CurveSpec], options: Options, report: Report
    ) -> list[CurveResult]:
        results = []
        for curve, own in zip(curves, _watched(options, report, "mapping", curves), strict=True):
            (query,) = queries_for(self.metric, curve.settings)
            results.append(
                CurveResult(curve, placement=_placement(curve, query), grid=snr_grid(query, own))
            )
        return results

    def table_shapes(self, curve: CurveSpec) -> dict[str, tuple[Floats, int]]:
        return {f"{curve.table}.dat": (grid_of(Room.of(curve.settings))[0], 3)}


class MetricCurves(Kind):
    """A metric over a parameter, from each engine that can answer."""

    has_axis = has_tables = True

    def compute(
        self, curves: list[CurveSpec], options: Options, report: Report
    ) -> list[CurveResult]:
        watched = _watched(options, report, "placing antennas", curves)
        queries = [
            queries_for(self.metric, curve.settings, own, trial=curve.trial, samples=curve.samples)
            for curve, own in zip(curves, watched, strict=True)
        ]
        estimates: list[dict[str, Estimate]] = [{} for _ in curves]
        for name, engine in ENGINES.items():
            if asked := [number for number, curve in enumerate(curves) if name in curve.engines]:
                todo = [query for number in asked for query in queries[number]]
                report(name, 0)
                watching = replace(options, progress=partial(report, name))
                found = iter(engine.answer(self.metric, todo, watching))
                for number in asked:
                    estimates[number][name] = joined(list(islice(found, len(queries[number]))))
        return [
            CurveResult(curve, found, [listed_positions(q.system) for q in own], _warnings(own))
            for curve, found, own in zip(curves, estimates, queries, strict=True)
        ]


class AntennasNeeded(Kind):
    """The fewest antennas that meet the `target`, over a parameter."""

    has_axis = has_tables = searches = True

    def compute(
        self, curves: list[CurveSpec], options: Options, report: Report
    ) -> list[CurveResult]:
        assert self.target
        searches = [
            Search(point, ENGINES[curve.engines[0]], curve.trial)
            for curve in curves
            for point in points(curve.settings)
        ]
        watching = replace(options, progress=partial(report, "searching"))
        designs = iter(fewest_antennas(self.target, searches, watching))
        return [_counts(curve, list(islice(designs, len(curve.x)))) for curve in curves]


OTHER_KINDS = {
    "antennas": AntennasNeeded,
    "regions": Kind,
    "schematic": Kind,
    "coverage": CoverageMap,
}
"""The words that `metric` takes beside the metrics."""


def kind_of(name: str) -> Kind:
    return OTHER_KINDS.get(name, MetricCurves)(name, METRICS.get(name, RATE))


def _placement(curve: CurveSpec, query: Query) -> Placement:
    """The placement to draw, with the query's antennas if those were optimised."""
    placement = placement_of(built_in_values(curve.settings))
    if isinstance(placement, PairedAntennas) and isinstance(query.system, FixedAntennas):
        return replace(placement, one_guide=query.system)
    return placement


def _watched(
    options: Options, report: Report, stage: str, curves: list[CurveSpec]
) -> list[Options]:
    """Options for each curve, which report its part of the stage."""

    def on_curve(number: int, done: float) -> None:
        report(stage, (number + done) / len(curves))

    return [replace(options, progress=partial(on_curve, number)) for number in range(len(curves))]


def _counts(curve: CurveSpec, designs: list[Design]) -> CurveResult:
    """The counts as estimates, whose interval starts at the fewest that may also be enough."""
    columns = np.tile([np.nan, np.nan, np.nan, 0.0], (len(designs), 1))
    for row, design in zip(columns, designs, strict=True):
        if found := design.answer:
            row[:] = found.M, min([found.M, *design.too_close]), found.M, found.samples
    positions = [listed_positions(d.answer.system) if d.answer else np.empty(0) for d in designs]
    return CurveResult(
        curve, {curve.engines[0]: Estimate(*columns.T)}, positions, _warnings(designs)
    )


def _warnings(parts: list[Query] | list[Design]) -> list[str]:
    return sorted({text for part in parts for text in part.warnings})
