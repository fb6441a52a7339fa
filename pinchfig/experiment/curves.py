"""The kinds of experiment that have an axis: a metric, or the fewest antennas, over a parameter."""

from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from pinchfig.engines import ENGINES
from pinchfig.engines.interface import Answer, Estimate, Options, Query, joined
from pinchfig.engines.monte_carlo.tally import Arrays, Piece, assembled
from pinchfig.engines.queries import queries_for
from pinchfig.experiment.curve import CurveResult, CurveSpec, listed_positions
from pinchfig.experiment.fewest import AntennaCount, CountSearch, fewest_antennas
from pinchfig.experiment.kind import Kind, Report, watched
from pinchfig.model.arrays import Floats
from pinchfig.model.parameter import points


class MetricCurves(Kind):
    """A metric over a parameter, from each engine that can answer."""

    has_axis = has_tables = True

    def compute(
        self, curves: list[CurveSpec], options: Options, report: Report
    ) -> list[CurveResult]:
        placing = watched(options, report, "placing antennas", curves)
        queries = [
            queries_for(self.metric, curve.settings, own, **_context(curve))
            for curve, own in zip(curves, placing, strict=True)
        ]
        answers: list[dict[str, list[Answer]]] = [{} for _ in curves]
        for name, engine in ENGINES.items():
            asked = [number for number, curve in enumerate(curves) if name in curve.engines]
            if not asked:
                continue
            todo = [query for number in asked for query in queries[number]]
            report(name, 0)
            watching = replace(options, progress=partial(report, name))
            found = iter(engine.answer(self.metric, todo, watching))
            for number in asked:
                answers[number][name] = list(islice(found, len(queries[number])))
        return list(map(_curve_result, curves, queries, answers))


def _curve_result(
    curve: CurveSpec, queries: list[Query], answers: dict[str, list[Answer]]
) -> CurveResult:
    """Join each engine's answers to a curve's queries. A flat curve has one for all its points."""
    if curve.is_flat:
        answers = {name: own * len(curve.x) for name, own in answers.items()}
    estimates = {name: joined([each.estimate for each in own]) for name, own in answers.items()}
    warnings = {text for own in answers.values() for each in own for text in each.warnings}
    simulated = answers.get("monte_carlo", [])
    cells, drops = _cells(simulated), _drops(simulated)
    return CurveResult(
        curve, estimates, _positions(queries), sorted(warnings), cells=cells, drops=drops
    )


def _context(curve: CurveSpec) -> dict[str, Any]:
    return {
        name: getattr(curve, name) for name in ("trial", "samples", "is_compared", "saves_drops")
    }


def _drops(answers: list[Answer]) -> Arrays:
    if not answers:
        return {}
    pieces, first = [], 0
    for answer in answers:
        points = len(answer.estimate.value)
        pieces.append(Piece(first + np.arange(points), 0, answer.drops))
        first += points
    return assembled(pieces)


def _cells(answers: list[Answer]) -> Floats | None:
    parts = [answer.cells for answer in answers if answer.cells is not None]
    if not parts:
        return None
    # A percentile of each user has a variable for each, and an axis may change their number.
    most = max(each.shape[1] for each in parts)
    before = [((0, 0), (most - each.shape[1], 0), (0, 0), (0, 0)) for each in parts]
    parts = [np.pad(each, width, "edge") for each, width in zip(parts, before, strict=True)]
    return np.concatenate(parts)


def _positions(queries: list[Query]) -> list[Floats]:
    """The antennas' positions in m: one entry for a whole curve, or one for each point."""
    if len(queries) == 1:
        return [listed_positions(queries[0].system)]
    return [listed_positions(query.system) for query in queries for _ in query.budget.C]


class AntennasNeeded(Kind):
    """The fewest antennas that meet the `target`, over a parameter."""

    has_axis = has_tables = searches = True

    def compute(
        self, curves: list[CurveSpec], options: Options, report: Report
    ) -> list[CurveResult]:
        assert self.target
        searches = [
            CountSearch(
                point,
                options.simulation.with_at_most(curve.samples, curve.max_samples),
                ENGINES[curve.engines[0]],
                curve.trial,
            )
            for curve in curves
            for point in points(curve.settings)
        ]
        watching = replace(options, progress=partial(report, "searching"))
        designs = iter(fewest_antennas(self.target, searches, watching))
        return [_counts(curve, list(islice(designs, len(curve.x)))) for curve in curves]


def _counts(curve: CurveSpec, designs: list[AntennaCount]) -> CurveResult:
    """The counts as estimates, whose interval starts at the fewest that may also be enough."""
    columns = np.tile([np.nan, np.nan, np.nan, 0.0, 0.0], (len(designs), 1))
    for row, design in zip(columns, designs, strict=True):
        found = design.answer
        if found:
            row[:4] = found.M, min([found.M, *design.too_close]), found.M, found.samples
        row[4] = design.count.infeasible if design.count else 0
    positions = [listed_positions(d.answer.system) if d.answer else np.empty(0) for d in designs]
    return CurveResult(
        curve,
        {curve.engines[0]: Estimate(*columns.T)},
        positions,
        sorted({text for design in designs for text in design.warnings}),
    )
