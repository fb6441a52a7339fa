"""Computing an experiment."""

from collections.abc import Mapping
from dataclasses import replace

from pinchfig.engines.interface import Options
from pinchfig.experiment.curve import CurveResult
from pinchfig.experiment.kinds.base import Report
from pinchfig.experiment.records import Experiment, Result
from pinchfig.studies.trial import Trials


def with_trials(experiment: Experiment) -> Experiment:
    """The experiment with the trial of each curve's scheme. Raises a scheme's mistake."""
    trials = Trials(experiment.kind.metric)
    curves = [replace(curve, trial=trials.of(curve.settings)) for curve in experiment.curves]
    notes = [text for curve in curves if curve.trial for text in curve.trial.warnings]
    return replace(experiment, curves=curves, notes=[*experiment.notes, *dict.fromkeys(notes)])


def compute(
    experiment: Experiment,
    options: Options,
    report: Report = lambda stage, done: None,
    finished: Mapping[int, CurveResult] | None = None,
) -> Result:
    """The result, of which the curves with the numbers in `finished` need no computing.

    `options` says where to compute; the simulation's settings are the experiment's.
    """
    options, finished = replace(options, simulation=experiment.simulation), finished or {}
    todo = [curve for number, curve in enumerate(experiment.curves) if number not in finished]
    new = iter(experiment.kind.compute(todo, options, report))
    return Result(experiment, [finished.get(n) or next(new) for n in range(len(experiment.curves))])
