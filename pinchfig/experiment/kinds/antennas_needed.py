"""The fewest antennas over a parameter."""

from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from pinchfig.engines import ENGINES
from pinchfig.engines.interface import Estimate, Options
from pinchfig.experiment.curve import CurveResult, CurveSpec, listed_positions
from pinchfig.experiment.kinds.base import Kind, Report, warnings_in
from pinchfig.model.parameters.points import points
from pinchfig.studies.fewest import AntennaCount, CountSearch, fewest_antennas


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
        if found := design.answer:
            row[:4] = found.M, min([found.M, *design.too_close]), found.M, found.samples
        row[4] = design.count.infeasible if design.count else 0
    positions = [listed_positions(d.answer.system) if d.answer else np.empty(0) for d in designs]
    return CurveResult(
        curve,
        {curve.engines[0]: Estimate(*columns.T)},
        positions,
        warnings_in(designs),
    )
