"""`pinchfig plot` and `pinchfig table`, which show stored results."""

from functools import partial
from pathlib import Path

import numpy as np

from pinchfig.cli.display import progress, say, show_table, tell
from pinchfig.cli.run import folder_for
from pinchfig.cli.writer import say_written, write_page
from pinchfig.config.config_set import ConfigSet, load_all
from pinchfig.config.nodes import Place, Problems, Scalar
from pinchfig.config.overrides import Overrides
from pinchfig.config.value_types import attempt, single_number
from pinchfig.engines.cache import FolderCache
from pinchfig.engines.cache_key import keys_of_drops
from pinchfig.engines.monte_carlo.users import MIN_BATCHES
from pinchfig.errors import ConfigError, some
from pinchfig.experiment.curve import CurveSpec
from pinchfig.experiment.records import Experiment, Result
from pinchfig.experiment.warnings import hidden_points
from pinchfig.figures import undrawable
from pinchfig.model.declarations import declared
from pinchfig.model.metrics import MEAN
from pinchfig.model.parameter import point
from pinchfig.output.bundle import drawn_files
from pinchfig.output.folder import locked, replace_files, require_writable
from pinchfig.output.labels import Row, last_x, metric_label, rows_at, value_name
from pinchfig.output.manifest import stored_warnings
from pinchfig.output.stored_run import StoredRun, require_stored
from pinchfig.schemes.systems import build_system, searches_a_drop


def plot_configs(arguments: list[str], overrides: Overrides, out: Path | None) -> None:
    from pinchfig.figures.render import figure_files  # loads matplotlib

    configs = ConfigSet(overrides, undrawable).add_files(arguments)
    experiments, results = configs.experiments, {}
    paths = [folder_for(experiment, out, overrides) for experiment in experiments]
    # No folder is touched unless all can be drawn.
    for experiment, path in zip(experiments, paths, strict=True):
        require_stored(path)
        with locked(path):
            _result(StoredRun(path), experiment, overrides)
        require_writable(path, experiment)
    for page in configs.pages:
        require_writable(folder_for(page, out, overrides), page)
    for experiment, path in zip(experiments, paths, strict=True):
        with progress(experiment.stem, "drawing"), locked(path):
            stored = StoredRun(path)
            results[experiment.stem] = result = _result(stored, experiment, overrides)
            figures, warnings = figure_files(result)
            files = drawn_files(result, figures, path)
            replace_files(path, files)
        notes = [*stored_warnings(stored.manifest), *experiment.notes, *hidden_points(result)]
        for warning in dict.fromkeys([*notes, *warnings]):
            say(f"Warning: {warning}")
        say_written(result, path, list(files), None)
    for page in configs.pages:
        write_page(page, results, folder_for(page, out, overrides))


def _result(stored: StoredRun, experiment: Experiment, overrides: Overrides) -> Result:
    """Load a stored result. `data.csv` is read only if the config has a baseline."""
    if any(curve.baseline for curve in experiment.curves):
        return stored.whole_result(experiment, overrides.schemes)
    result = stored.result(experiment, overrides.schemes)
    if stored.has_gains:
        raise ConfigError(
            f"{stored.folder}: the stored results have gains, and the config has no baseline; "
            "`pinchfig run --resume` writes them without"
        )
    return result


def print_tables(
    arguments: list[str], overrides: Overrides, out: Path | None, at: str | None, latex: bool
) -> None:
    tables = []
    experiments = load_all(arguments, overrides)
    for experiment in experiments:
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
    system = build_system(here, experiment.kind.metric)
    for key in list(keys_of_drops(system, here, vars(simulation)).values())[:1]:
        calls = [call for batch in range(MIN_BATCHES) for call in cache.find(key, batch)]
        if calls:
            seconds = np.median([each.seconds / len(each.drops) for each in calls])
            seconds *= searches_a_drop(system)
            return np.format_float_positional(seconds, 2, fractional=False, trim="-")
    return ""


def _show(experiment: Experiment, x: float, rows: list[Row]) -> None:
    metric = experiment.kind.metric
    if metric.unit and not experiment.kind.searches:
        unit = f" in {metric.unit}"
    else:
        unit = ""
    if metric is MEAN:
        what = metric_label(experiment)
    else:
        what = value_name(experiment)
    say(f"{experiment.stem}: {what}{unit} at {experiment.x} = {x:.12g}")
    heads = "curve", "value", "95% interval", "gain", "its 95% interval"
    all_heads = *heads, "infeasible", "seconds a drop"
    show_table([dict(zip(all_heads, row, strict=True)) for row in rows])


def _show_latex(experiment: Experiment, x: float, rows: list[Row]) -> None:
    from pinchfig.figures.render import tabular  # loads matplotlib

    say(tabular(experiment, x, rows))
