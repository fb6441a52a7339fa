"""Computing an experiment."""

from dataclasses import replace

from pinchfig.engines.interface import Options
from pinchfig.engines.metrics import RATE
from pinchfig.experiment.curve import CurveResult, CurveSpec
from pinchfig.experiment.kinds import Report
from pinchfig.experiment.records import Experiment, Result
from pinchfig.model.serving import systems_at_ends
from pinchfig.model.system import AntennaSystem
from pinchfig.studies.queries import queries_for, trial_run


def try_schemes(experiment: Experiment) -> list[str]:
    """Raises a scheme's mistake, and returns the warnings."""
    curves = experiment.curves if experiment.schemes else []
    return trial_run(system for curve in curves for system in systems_at_ends(curve.settings))


def compute(
    experiment: Experiment, options: Options, report: Report = lambda stage, done: None
) -> Result:
    """`options` says where to compute; the simulation's settings are the experiment's."""
    options = replace(options, simulation=experiment.simulation)
    return Result(experiment, experiment.kind.compute(experiment.curves, options, report))


def uncomputed(experiment: Experiment) -> Result:
    """A result to fill from stored tables. A drawing needs its systems, which no table holds."""

    def systems(curve: CurveSpec) -> list[AntennaSystem | None]:
        return [] if experiment.kind.has_axis else [queries_for(RATE, curve.settings)[0].system]

    return Result(experiment, [CurveResult(curve, systems(curve)) for curve in experiment.curves])
