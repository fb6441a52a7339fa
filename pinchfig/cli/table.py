"""`pinchfig table`."""

from functools import partial
from pathlib import Path

import numpy as np

from pinchfig.cache.key import keys_of_drops
from pinchfig.cache.store import FolderCache
from pinchfig.cli.display import show_table
from pinchfig.cli.run import folder_for
from pinchfig.cli.streams import say, tell
from pinchfig.config.config_set import load_all
from pinchfig.config.overrides import Overrides
from pinchfig.config.reading.nodes import Place, Problems, Scalar
from pinchfig.config.reading.value_types import attempt, single_number
from pinchfig.engines.metrics import MEAN
from pinchfig.engines.monte_carlo.users import MIN_BATCHES
from pinchfig.errors import ConfigError, some
from pinchfig.experiment.curve import CurveSpec
from pinchfig.experiment.records import Experiment, Result
from pinchfig.model.parameters.declarations import declared
from pinchfig.model.parameters.points import point
from pinchfig.output.comparison import Row, last_x, rows_at
from pinchfig.output.labels import metric_label, value_name
from pinchfig.output.manifest import stored_warnings
from pinchfig.output.stored_run import StoredRun, require_stored
from pinchfig.systems import searches_a_drop, system_of


def print_tables(
    arguments: list[str], overrides: Overrides, out: Path | None, at: str | None, latex: bool
) -> None:
    tables = []
    for experiment in (experiments := load_all(arguments, overrides)):
        if not experiment.kind.has_axis:
            if len(experiments) > 1:
                continue
            raise ConfigError(f"{experiment.stem}: a drawing has no values; name another config")
        path = folder_for(experiment, out, overrides)
        result, x = _stored(experiment, path, overrides), _chosen_x(experiment, at)
        seconds = partial(_seconds_a_drop, experiment, FolderCache(path.parent, resume=True))
        tables.append((result.experiment, x, rows_at(result, x, latex, seconds)))
    for experiment, x, rows in tables:
        (_show_latex if latex else _show)(experiment, x, rows)


def _stored(experiment: Experiment, path: Path, overrides: Overrides) -> Result:
    require_stored(path)
    stored = StoredRun(path)
    result = stored.whole_result(experiment, overrides.schemes)
    for warning in stored_warnings(stored.manifest):
        tell(f"Warning: {warning}")
    return result


def _chosen_x(experiment: Experiment, typed: str | None) -> float:
    if typed is None:
        return last_x(experiment)
    problems, place = Problems(), Place("--at")
    reader = single_number(declared(experiment.x))
    x = attempt(reader, Scalar(place, typed), problems, experiment.x, place)
    problems.raise_any()
    if not any(len(curve.rows_of(np.array([x]))) for curve in experiment.curves):
        known = np.unique(np.concatenate([curve.x for curve in experiment.curves]))
        nearest = some([f"{each:.12g}" for each in sorted(known[abs(known - x).argsort()[:2]])])
        cause = f"{experiment.stem} has no point at {experiment.x} = {x:.12g}"
        raise ConfigError(f"--at: {cause}; the nearest are at {nearest}")
    return float(x)


def _seconds_a_drop(experiment: Experiment, cache: FolderCache, curve: CurveSpec, at: int) -> str:
    """The time of the curve's scheme at the point of this number, or else that of its search.

    It is the median over the calls, which leaves out the warm-up of the first.
    """
    here, simulation = point(curve.settings, at), experiment.simulation.with_at_most(curve.samples)
    if experiment.kind.searches:
        return ""
    system = system_of(here, experiment.kind.metric)
    for key in list(keys_of_drops(system, here, vars(simulation)).values())[:1]:
        calls = [call for batch in range(MIN_BATCHES) for call in cache.find(key, batch)]
        if calls:
            seconds = np.median([each.seconds / len(each.drops) for each in calls])
            seconds *= searches_a_drop(system)
            return np.format_float_positional(seconds, 2, fractional=False, trim="-")
    return ""


def _show(experiment: Experiment, x: float, rows: list[Row]) -> None:
    metric = experiment.kind.metric
    unit = f" in {metric.unit}" if metric.unit and not experiment.kind.searches else ""
    what = metric_label(experiment) if metric is MEAN else value_name(experiment)
    say(f"{experiment.stem}: {what}{unit} at {experiment.x} = {x:.12g}")
    heads = "curve", "value", "95% interval", "gain", "its 95% interval"
    all_heads = *heads, "infeasible", "seconds a drop"
    show_table([dict(zip(all_heads, row, strict=True)) for row in rows])


def _show_latex(experiment: Experiment, x: float, rows: list[Row]) -> None:
    from pinchfig.figures.gain_table import tabular  # loads matplotlib

    say(tabular(experiment, x, rows))
