"""Computing an experiment."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pinchfig.engines.interface import Options
from pinchfig.experiment.curve import CurveResult, merged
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
    """The result. `finished` has those of some curves by their number, whole or at fewer points.

    `options` says where to compute; the simulation's settings are the experiment's.
    """
    options, finished = replace(options, simulation=experiment.simulation), finished or {}
    todo, rows = {}, {}
    for number, curve in enumerate(experiment.curves):
        if number not in finished:
            todo[number] = curve
        elif len(known := finished[number].curve.x) < len(curve.x):
            old = curve.rows_of(known)
            rows[number] = old, np.setdiff1d(np.arange(len(curve.x)), old)
            todo[number] = curve.at(rows[number][1])
    new = experiment.kind.compute(list(todo.values()), options, report)
    found = {**finished, **dict(zip(todo, new, strict=True))}
    for number, (old, added) in rows.items():
        parts = [(old, finished[number]), (added, found[number])]
        found[number] = merged(experiment.curves[number], parts)
    return Result(experiment, [found[number] for number in range(len(experiment.curves))])
