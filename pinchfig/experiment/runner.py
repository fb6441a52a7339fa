"""Choosing the kind of an experiment, preparing it, and computing it."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from pinchfig.engines.cache_key import provenance_to_publish
from pinchfig.engines.interface import Options
from pinchfig.engines.monte_carlo.users import max_users
from pinchfig.engines.trials import Trials
from pinchfig.errors import ConfigError, some
from pinchfig.experiment.curves import AntennasNeeded, MetricCurves
from pinchfig.experiment.drawings import CoverageMap, DropLayout, Regions, Schematic
from pinchfig.experiment.outline import outline
from pinchfig.experiment.specification import CurveSpec, Experiment, Kind, Report
from pinchfig.experiment.warnings import result_warnings
from pinchfig.model.metrics import LAYOUT, MEAN, METRICS, RATE
from pinchfig.model.one_user.base import AntennaSystem
from pinchfig.model.parameter import varying
from pinchfig.result import SIMULATED, CurveResult, Result
from pinchfig.schemes.systems import curve_has_drops, systems_at_ends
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
    metric = LAYOUT if name == LAYOUT.name else METRICS.get(name, RATE)
    return OTHER_KINDS.get(name, MetricCurves)(name, metric)


def with_trials(
    experiment: Experiment, trials: Trials, finished: Collection[int] = ()
) -> Experiment:
    """Return the experiment with the trial of each curve's scheme, unless the curve is `finished`.

    Raises an error if a scheme fails its trial.
    """
    curves = list(experiment.curves)
    for number, curve in enumerate(curves):
        trial = None if number in finished else _run_trial(curve, experiment, trials)
        if trial:
            curve = replace(curve, trial=trial)
        if trial and experiment.kind.metric is MEAN:
            only = trial.outputs[0] if len(trial.outputs) == 1 else None
            curve = replace(curve, entry=curve.settings["output"] or only)
        curves[number] = curve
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
    """
    finished = finished or {}
    todo = {n: curve for n, curve in enumerate(experiment.curves) if n not in finished}
    result = outline(experiment)
    outlines = [result.curves[number] for number in todo]
    new = experiment.kind.compute(list(todo.values()), outlines, options, report)
    found = {**finished, **dict(zip(todo, new, strict=True))}
    for curve in todo.values():
        _refuse_edited_files(curve)
    curves = [_concluded(curve, found[number]) for number, curve in enumerate(experiment.curves)]
    result = replace(result, curves=curves)
    return replace(result, warnings=result_warnings(experiment, result))


def _concluded(curve: CurveSpec, found: CurveResult) -> CurveResult:
    """Add what is known of a curve's scheme and measure, now that they have run."""
    record, warnings = dict(found.record), set(found.warnings)
    provenance = provenance_to_publish(curve.functions)
    if provenance:
        record["provenance"] = provenance
    if curve.entry:
        record["entry"] = curve.entry
    if curve.trial:
        warnings.update(curve.trial.warnings)
        if not curve.trial.repeats:
            record["repeats"] = False
    return replace(found, record=record, warnings=sorted(warnings))


def _refuse_edited_files(curve: CurveSpec) -> None:
    for function in curve.functions:
        for name, digest in function.used_files.record()[0].items():
            if digest == EDITED:
                raise function.error(
                    f"{Path(name).name} changed during the run, so its results may mix two "
                    "versions of that file; run it again"
                )


MAX_BYTES = 200 * 10**6


def saving_drops(experiment: Experiment) -> Experiment:
    """The experiment whose curves of drops save them, with a warning about any other curve."""
    kind, curves = experiment.kind, []
    for curve in experiment.curves:
        is_simulated = SIMULATED in curve.engines and not kind.searches
        saves_drops = is_simulated and curve_has_drops(curve.settings, kind.metric)
        curves.append(replace(curve, saves_drops=saves_drops))
    notes = list(experiment.notes)
    others = [each.table for each in curves if each.table and not each.saves_drops]
    if others:
        notes.append(
            f"--save-drops saves nothing of {some(others)}; only a simulation of drops has any."
        )
    return replace(experiment, curves=curves, notes=notes)


def require_small_enough(experiment: Experiment) -> None:
    """Fail now, and not after the computing, if a file would be too large."""
    for curve in (each for each in experiment.curves if each.saves_drops):
        numbers = max(_numbers_a_drop(curve, experiment))
        size = 8 * len(curve.x) * max_users(curve.simulation) * numbers
        if size > MAX_BYTES:
            key = "max_samples" if curve.simulation.grows else "samples"
            raise ConfigError(
                f"--save-drops: {curve.table}_drops.mat would take {size / 1e6:,.0f} MB, past the "
                f"limit of {MAX_BYTES / 1e6:.0f} MB; lower `{key}`, or give fewer values of x"
            )


def _numbers_a_drop(curve: CurveSpec, experiment: Experiment) -> Iterator[float]:
    """About how many numbers are saved for a drop at one point, at each of the curve's ends."""
    for system in systems_at_ends(curve.settings, experiment.kind.metric):
        if not isinstance(system, AntennaSystem):
            users, slots = system.scene.users, system.placements_a_drop
            positions = system.scene.guides * system.placement.max_radiating * slots
            own = curve.trial.numbers_a_drop if curve.trial else 0
            user_positions = 2 * users / (1 if _moves_users(curve) else len(curve.x))
            numbers = user_positions + users + (own or positions)
            if system.scene.listeners:
                numbers += 2 * system.scene.listeners + users
            yield numbers


def _moves_users(curve: CurveSpec) -> bool:
    return bool({"D_x", "D_y", "h", "users"} & set(varying(curve.settings)))
