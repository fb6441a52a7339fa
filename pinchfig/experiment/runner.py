"""Computing an experiment."""

from collections.abc import Callable
from functools import partial
from itertools import islice

import numpy as np

from pinchfig.engines import ENGINES
from pinchfig.engines.interface import Options, certain, joined
from pinchfig.engines.metrics import METRICS, RATE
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
    metric = METRICS.get(experiment.metric, RATE)
    queries = [
        queries_for(metric, curve.settings, partial(on_curve, "placing antennas", number))
        for number, curve in enumerate(curves)
    ]
    results = [
        CurveResult(curve, [query.system for query in own])
        for curve, own in zip(curves, queries, strict=True)
    ]
    for engine in experiment.engines:
        options = Options(experiment.simulation, jobs, partial(report, engine))
        asked = [number for number, curve in enumerate(curves) if engine in curve.engines]
        todo = [query for number in asked for query in queries[number]]
        estimates = iter(ENGINES[engine].compute(metric, todo, options))
        for number in asked:
            own = list(islice(estimates, len(queries[number])))
            results[number].estimates[engine] = joined(own)
    return Result(experiment, results)


def _antennas_needed(
    target: Target, curve: Curve, progress: Callable[[float], None]
) -> CurveResult:
    designs = []
    for point in points(curve.settings):
        designs.append(fewest_antennas(target, point))
        progress(len(designs) / len(curve.x))
    counts = np.array([design.tried if design.met else np.nan for design in designs], dtype=float)
    systems = [design.system if design.met else None for design in designs]
    return CurveResult(curve, systems, {"exact": certain(counts)})
