"""Computing an experiment."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from pinchfig.engines import ENGINES
from pinchfig.engines.interface import Estimate, Options, joined
from pinchfig.engines.metrics import METRICS, RATE
from pinchfig.experiment.coverage import snr_grid
from pinchfig.experiment.records import COVERAGE, CurveResult, CurveSpec, Experiment, Result
from pinchfig.model.serving import systems_at_ends
from pinchfig.model.settings import points
from pinchfig.model.system import AntennaSystem
from pinchfig.studies.fewest import Design, Target, fewest_antennas
from pinchfig.studies.queries import queries_for, trial_run

Report = Callable[[str, float], None]
"""Is told the stage of the work, and the share of it that is done."""


def try_schemes(experiment: Experiment) -> list[str]:
    """Raises a scheme's mistake, and returns the warnings."""
    curves = experiment.curves if experiment.schemes else []
    return trial_run(system for curve in curves for system in systems_at_ends(curve.settings))


def compute(
    experiment: Experiment, options: Options, report: Report = lambda stage, done: None
) -> Result:
    """`options` says where to compute; the simulation's settings are the experiment's."""
    curves, options = experiment.curves, replace(options, simulation=experiment.simulation)

    def on_curve(stage: str, number: int, done: float) -> None:
        report(stage, (number + done) / len(curves))

    if target := experiment.target:
        watched = [
            replace(options, progress=partial(on_curve, "searching", n)) for n in range(len(curves))
        ]
        return Result(experiment, list(map(partial(_antennas_needed, target), curves, watched)))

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
    if experiment.metric == COVERAGE:
        for number, (query,) in enumerate(queries):
            grid = snr_grid(query, options.simulation.seed, partial(on_curve, "mapping", number))
            results[number] = replace(results[number], grid=grid)
    for engine in experiment.engines:
        asked = [number for number, curve in enumerate(curves) if engine in curve.engines]
        todo = [query for number in asked for query in queries[number]]
        report(engine, 0)
        watching = replace(options, progress=partial(report, engine))
        estimates = iter(ENGINES[engine].compute(metric, todo, watching))
        for number in asked:
            own = list(islice(estimates, len(queries[number])))
            results[number].estimates[engine] = joined(own)
    return Result(experiment, results)


def uncomputed(experiment: Experiment) -> Result:
    """A result to fill from stored tables. A drawing needs its systems, which no table holds."""

    def systems(curve: CurveSpec) -> list[AntennaSystem | None]:
        return [] if experiment.x else [queries_for(RATE, curve.settings)[0].system]

    return Result(experiment, [CurveResult(curve, systems(curve)) for curve in experiment.curves])


def _antennas_needed(target: Target, curve: CurveSpec, options: Options) -> CurveResult:
    (engine,) = curve.engines
    designs: list[Design] = []

    def progress(done: float) -> None:
        options.progress((len(designs) + done) / len(curve.x))

    for point in points(curve.settings):
        watching = replace(options, progress=progress)
        designs.append(fewest_antennas(target, point, watching, engine=ENGINES[engine]))
    systems = [design.count.system if design.count and design.met else None for design in designs]
    return CurveResult(curve, systems, {engine: Estimate(*np.array(list(map(_count, designs))).T)})


def _count(design: Design) -> tuple[float, float, float, float]:
    """As an estimate. Its interval starts at the fewest antennas that may also be enough."""
    if not (design.met and design.count):
        return np.nan, np.nan, np.nan, 0.0
    M = float(design.count.M)
    return M, min([M, *design.too_close]), M, design.count.samples
