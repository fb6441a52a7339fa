"""The kinds of experiment that have an axis: a metric, or the fewest antennas, over a parameter."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from pinchfig.engines import ENGINES
from pinchfig.engines.interface import Answer, Options, Query, joined
from pinchfig.engines.monte_carlo.paired import Side, is_carried_by_a_few, ratio
from pinchfig.engines.monte_carlo.tally import Arrays, Piece, assembled
from pinchfig.engines.queries import queries_for
from pinchfig.experiment.fewest import AntennaCount, CountSearch, fewest_antennas
from pinchfig.experiment.specification import CurveSpec, Kind, Report, watched
from pinchfig.model.arrays import Floats
from pinchfig.model.parameter import points
from pinchfig.result import SIMULATED, CurveResult, Estimate, most_exact_engine
from pinchfig.schemes.systems import AnySystem, without_scheme


class MetricCurves(Kind):
    """A metric over a parameter, from each engine that can answer."""

    has_axis = has_tables = True

    def compute(
        self, curves: list[CurveSpec], outlines: list[CurveResult], options: Options, report: Report
    ) -> list[CurveResult]:
        placing = watched(options, report, "placing antennas", curves)
        queries = list(map(self._queries, curves, placing))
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
        for curve, own in zip(curves, answers, strict=True):
            if curve.is_flat:  # one answer stands for all its points
                own.update({name: each * len(curve.x) for name, each in own.items()})
        cells = {
            c.table: _cells(own.get(SIMULATED, [])) for c, own in zip(curves, answers, strict=True)
        }
        return _with_ratios(self, list(map(_filled, outlines, queries, answers)), cells)

    def _queries(self, curve: CurveSpec, options: Options) -> list[Query]:
        queries = queries_for(self.metric, curve.settings, options, curve.simulation, curve.trial)
        return [
            replace(query, is_compared=curve.is_compared, saves_drops=curve.saves_drops)
            for query in queries
        ]


def _filled(
    outline: CurveResult, queries: list[Query], answers: dict[str, list[Answer]]
) -> CurveResult:
    """Join each engine's answers to a curve's queries."""
    return replace(
        outline,
        estimates={name: joined([each.estimate for each in own]) for name, own in answers.items()},
        positions=_positions(queries),
        warnings=sorted(
            {text for own in answers.values() for each in own for text in each.warnings}
        ),
        drops=_drops(answers.get(SIMULATED, [])),
    )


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
        self, curves: list[CurveSpec], outlines: list[CurveResult], options: Options, report: Report
    ) -> list[CurveResult]:
        assert self.target
        searches = [
            CountSearch(point, curve.simulation, ENGINES[curve.engines[0]], curve.trial)
            for curve in curves
            for point in points(curve.settings)
        ]
        watching = replace(options, progress=partial(report, "searching"))
        designs = iter(fewest_antennas(self.target, searches, watching))
        counts = [_counts(each, list(islice(designs, len(each.x)))) for each in outlines]
        return _with_ratios(self, counts, {})


def _counts(outline: CurveResult, designs: list[AntennaCount]) -> CurveResult:
    """The counts as estimates, whose interval starts at the fewest that may also be enough."""
    columns = np.tile([np.nan, np.nan, np.nan, 0.0, 0.0], (len(designs), 1))
    for row, design in zip(columns, designs, strict=True):
        found = design.answer
        if found:
            row[:4] = found.M, min([found.M, *design.too_close]), found.M, found.samples
        row[4] = design.count.infeasible if design.count else 0
    positions = [listed_positions(d.answer.system) if d.answer else np.empty(0) for d in designs]
    return replace(
        outline,
        estimates={outline.engines[0]: Estimate(*columns.T)},
        positions=positions,
        warnings=sorted({text for design in designs for text in design.warnings}),
    )


def listed_positions(system: AnySystem) -> Floats:
    built_in = without_scheme(system)
    if built_in.evenly_spaced:
        return np.empty(0)
    return built_in.positions


_A_FEW_DROPS = (
    "a few drops carry a gain over the baseline, so it may be off by more than its interval says. "
    "Raise `samples`, or set `percentile: 50` to compare medians."
)
_Cells = Mapping[str, Floats | None]
"""For each table, the simulation's sums by which its drops are paired with a baseline's."""


def _with_ratios(kind: Kind, curves: list[CurveResult], cells: _Cells) -> list[CurveResult]:
    by_table = {curve.table: curve for curve in curves}
    for curve in curves:
        if curve.baseline:
            by_table[curve.table] = _compared(kind, curve, by_table[curve.baseline], cells)
    return list(by_table.values())


def _compared(kind: Kind, curve: CurveResult, base: CurveResult, cells: _Cells) -> CurveResult:
    """Return a curve with its ratios to the baseline, or NaN at an x that the baseline lacks.

    Each engine is divided by the same engine of the baseline, if the baseline has it.
    """
    ratios, warnings = {}, set(curve.warnings)
    for engine in curve.estimates:
        base_engine = most_exact_engine({engine} & {*base.engines} or base.engines)
        base_sides = _sides(kind, base, base_engine, cells)
        at = {f"{x:.12g}": side for x, side in zip(base.x, base_sides, strict=True)}
        ratios[engine] = np.full((len(curve.x), 3), np.nan)
        for point, side in enumerate(_sides(kind, curve, engine, cells)):
            other = at.get(f"{curve.x[point]:.12g}")
            if other:
                ratios[engine][point] = ratio(side, other, kind.is_in_dbm)
                if is_carried_by_a_few(side, other):
                    warnings.add(_A_FEW_DROPS)
    return replace(curve, ratios=ratios, warnings=sorted(warnings))


def _sides(kind: Kind, curve: CurveResult, engine: str, cells: _Cells) -> list[Side]:
    estimate = curve.estimates[engine]
    asked = curve.parameters.get("percentile", "none")
    values = np.column_stack([estimate.value, estimate.ci_low, estimate.ci_high])
    if kind.is_in_dbm:
        values = 10 ** (values / 10)
    percentiles = np.broadcast_to(0 if isinstance(asked, str) else asked, len(values))
    own = cells.get(curve.table) if engine == SIMULATED else None
    return [
        Side(
            value,
            low,
            high,
            estimate.samples[point],
            None if own is None else own[point],
            percentiles[point],
            of_events=kind.metric.is_outage,
        )
        for point, (value, low, high) in enumerate(values)
    ]
