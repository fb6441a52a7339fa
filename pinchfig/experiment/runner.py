"""Computing an experiment."""

from collections.abc import Callable
from functools import partial
from itertools import islice

import numpy as np

from pinchfig.engines import ENGINES
from pinchfig.engines.interface import Options, certain, joined
from pinchfig.experiment.records import Curve, CurveResult, Experiment, Result
from pinchfig.model.parameters import points
from pinchfig.studies.fewest import Target, fewest_antennas
from pinchfig.studies.queries import queries_for

Report = Callable[[str, float], None]
"""Is told the stage of the work, and the share of it that is done."""


def compute(experiment: Experiment, jobs: int, report: Report = lambda stage, done: None) -> Result:
    curves = experiment.curves

    def on_curve(stage: str, number: int, done: float) -> None:
        report(stage, (number + done) / len(curves))

    if target := experiment.target:
        watchers = [partial(on_curve, "searching", number) for number in range(len(curves))]
        return Result(experiment, list(map(partial(_antennas_needed, target), curves, watchers)))

    # A drawing has no metric of its own, and shows the placement that is best for the rate.
    metric = experiment.metric if experiment.engines else "rate"
    queries = [
        queries_for(metric, curve.settings, partial(on_curve, "placing antennas", number))
        for number, curve in enumerate(curves)
    ]
    results = [
        CurveResult(curve, [query.layout for query in own])
        for curve, own in zip(curves, queries, strict=True)
    ]
    for engine in experiment.engines:
        options = Options(experiment.simulation, jobs, partial(report, engine))
        estimates = iter(ENGINES[engine](metric, [q for own in queries for q in own], options))
        for result in results:
            result.estimates[engine] = joined(list(islice(estimates, len(result.layouts))))
    return Result(experiment, results)


def _antennas_needed(
    target: Target, curve: Curve, progress: Callable[[float], None]
) -> CurveResult:
    designs = []
    for point in points(curve.settings):
        designs.append(fewest_antennas(target, point))
        progress(len(designs) / len(curve.x))
    counts = np.array([design.tried if design.met else np.nan for design in designs], dtype=float)
    layouts = [design.layout if design.met else None for design in designs]
    return CurveResult(curve, layouts, {"exact": certain(counts)})
