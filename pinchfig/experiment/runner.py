"""Choosing the kind of an experiment, and computing it."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from pinchfig.engines.interface import Options
from pinchfig.engines.trials import Trials
from pinchfig.errors import ConfigError
from pinchfig.experiment.curve import CurveResult, CurveSpec
from pinchfig.experiment.curves import AntennasNeeded, MetricCurves
from pinchfig.experiment.drawings import CoverageMap, DropLayout, Regions, Schematic
from pinchfig.experiment.kind import Kind, Report, with_ratios
from pinchfig.experiment.records import Experiment, Result
from pinchfig.model.metrics import LAYOUT, MEAN, METRICS, RATE, Metric
from pinchfig.schemes.trial import Trial
from pinchfig.schemes.used_files import EDITED

OTHER_KINDS: dict[str, type[Kind]] = {
    "antennas": AntennasNeeded,
    "regions": Regions,
    "schematic": Schematic,
    "coverage": CoverageMap,
    "layout": DropLayout,
}
"""The words that `metric` takes beside the metrics."""


def choose_kind(name: str) -> Kind:
    if name == LAYOUT.name:
        metric = LAYOUT
    else:
        metric = METRICS.get(name, RATE)
    kind: Callable[[str, Metric], Kind] = OTHER_KINDS.get(name, MetricCurves)
    return kind(name, metric)


def with_trials(
    experiment: Experiment, trials: Trials, finished: Mapping[int, CurveResult] | None = None
) -> Experiment:
    """Return the experiment with the trial of each curve's scheme, unless the curve is `finished`.

    Raises an error if a scheme fails its trial.
    """
    curves = list(experiment.curves)
    for number, curve in enumerate(curves):
        known = (finished or {}).get(number)
        if known:
            curves[number] = replace(curve, entry=known.curve.entry)
        elif trial := _run_trial(curve, experiment, trials):
            if len(trial.outputs) == 1:
                only = trial.outputs[0]
            else:
                only = None
            if experiment.kind.metric is MEAN:
                entry = curve.settings["output"] or only
            else:
                entry = None
            curves[number] = replace(curve, trial=trial, entry=entry)
    return replace(experiment, curves=curves)


def _run_trial(curve: CurveSpec, experiment: Experiment, trials: Trials) -> Trial | None:
    try:
        return trials.run(curve.settings, experiment.kind.metric)
    except ConfigError as error:
        if not curve.measure:
            raise
        # Curves share a measure, so say which of them it cannot read.
        raise ConfigError(f"{error}; this is the curve {curve.label or curve.table}") from None


def compute(
    experiment: Experiment,
    options: Options,
    report: Report = lambda stage, done: None,
    finished: Mapping[int, CurveResult] | None = None,
) -> Result:
    """Compute an experiment.

    `finished` has the stored results of some curves, by the curve's number.

    `options` says where to compute. The simulation's settings are those of the experiment.
    """
    options, finished = replace(options, simulation=experiment.simulation), finished or {}
    todo = {n: curve for n, curve in enumerate(experiment.curves) if n not in finished}
    new = experiment.kind.compute(list(todo.values()), options, report)
    for each in new:
        if each.curve.trial:
            of_trial = each.curve.trial.warnings
        else:
            of_trial = ()
        each.warnings[:] = sorted({*each.warnings, *of_trial})
        _refuse_edited_files(each.curve)
    found = {**finished, **dict(zip(todo, new, strict=True))}
    results = [found[number] for number in range(len(experiment.curves))]
    return Result(experiment, with_ratios(experiment.kind, results))


def _refuse_edited_files(curve: CurveSpec) -> None:
    for function in curve.functions:
        for name, digest in function.used_files.record()[0].items():
            if digest == EDITED:
                raise function.error(
                    f"{Path(name).name} changed during the run, so its results may mix two "
                    "versions of that file; run it again"
                )
