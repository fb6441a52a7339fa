"""`pinchfig plot` and `pinchfig table`, which show stored results."""

from pathlib import Path

import numpy as np

from pinchfig.cli.display import progress, say, show_table, tell
from pinchfig.cli.run import folder_for
from pinchfig.cli.writer import say_written, write_page
from pinchfig.config.config_set import ConfigSet, load_all
from pinchfig.config.nodes import Place, Problems, Scalar
from pinchfig.config.overrides import Overrides
from pinchfig.config.stored import StoredRun
from pinchfig.config.value_types import attempt, single_number
from pinchfig.engines.cache import FolderCache
from pinchfig.engines.cache_key import keys_of_drops
from pinchfig.engines.monte_carlo.users import MIN_BATCHES
from pinchfig.errors import ConfigError
from pinchfig.experiment.labels import value_name
from pinchfig.experiment.specification import CurveSpec, Experiment
from pinchfig.experiment.warnings import hidden_points
from pinchfig.figures import undrawable
from pinchfig.model.declarations import declared
from pinchfig.model.drops.cached import SCHEME, SEARCH
from pinchfig.model.metrics import MEAN
from pinchfig.model.parameter import point
from pinchfig.output.bundle import drawn_files
from pinchfig.output.folder import locked, replace_files, require_writable
from pinchfig.output.labels import Row, last_x, table_rows
from pinchfig.result import Result, no_point_at, rows_at
from pinchfig.schemes.systems import build_system, searches_a_drop


def plot_configs(arguments: list[str], overrides: Overrides, out: Path | None) -> None:
    from pinchfig.figures.render import figure_files  # loads matplotlib

    configs = ConfigSet(overrides, undrawable).add_files(arguments)
    experiments, results = configs.experiments, {}
    paths = [folder_for(experiment, out, overrides) for experiment in experiments]
    # No folder is touched unless all can be drawn.
    for experiment, path in zip(experiments, paths, strict=True):
        with locked(path):
            result = StoredRun(path, experiment).result(with_csv=False)
        require_writable(path, result)
    for page in configs.pages:
        require_writable(folder_for(page, out, overrides), page)
    for experiment, path in zip(experiments, paths, strict=True):
        with progress(experiment.stem, "drawing"), locked(path):
            results[experiment.stem] = result = StoredRun(path, experiment).result(with_csv=False)
            figures, warnings = figure_files(result)
            files = drawn_files(result, figures, path)
            replace_files(path, files)
        notes = [*result.warnings, *experiment.notes, *hidden_points(experiment, result)]
        for warning in dict.fromkeys([*notes, *warnings]):
            say(f"Warning: {warning}")
        say_written(result, path, list(files), None)
    for page in configs.pages:
        write_page(page, results, folder_for(page, out, overrides))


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
        result = StoredRun(path, experiment).result(with_csv=True)
        for warning in result.warnings:
            tell(f"Warning: {warning}")
        x = _chosen_x(result, at)
        cache = FolderCache(path.parent, resume=True)
        rows = [
            row._replace(seconds=_seconds_a_drop(experiment, experiment.curves[number], x, cache))
            for number, row in table_rows(result, x, latex).items()
        ]
        tables.append((experiment, result, x, rows))
    for experiment, result, x, rows in tables:
        if latex:
            from pinchfig.figures.render import tabular  # loads matplotlib

            say(tabular(result, x, rows))
        else:
            _show(experiment, result, x, rows)


def _chosen_x(result: Result, typed: str | None) -> float:
    if typed is None:
        return last_x(result)
    problems, place = Problems(), Place("--at")
    reader = single_number(declared(result.x))
    x = attempt(reader, Scalar(place, typed), problems, result.x, place)
    problems.raise_any()
    if not any(len(rows_at(curve.x, x)) for curve in result.curves):
        known = np.concatenate([curve.x for curve in result.curves])
        raise ConfigError(f"--at: {result.stem} {no_point_at(result.x, x, known)}")
    return float(x)


def _seconds_a_drop(experiment: Experiment, curve: CurveSpec, x: float, cache: FolderCache) -> str:
    """The time of the curve's scheme at this x, or else that of its search.

    It is the median over the calls, which leaves out the warm-up of the first.
    """
    here = point(curve.settings, rows_at(curve.x, x)[0])
    if experiment.kind.searches:
        return ""
    system = build_system(here, experiment.kind.metric)
    keys = keys_of_drops(system, here, vars(curve.simulation))
    key = keys.get(SCHEME) or keys.get(SEARCH)
    if not key:
        return ""
    calls = [call for batch in range(MIN_BATCHES) for call in cache.find(key, batch)]
    if not calls:
        return ""
    median = np.median([each.seconds / len(each.drops) for each in calls])
    seconds = median * searches_a_drop(system)
    return np.format_float_positional(seconds, 2, fractional=False, trim="-")


def _show(experiment: Experiment, result: Result, x: float, rows: list[Row]) -> None:
    metric = experiment.kind.metric
    what = result.y_label if metric is MEAN else value_name(experiment)
    if metric.unit and not experiment.kind.searches:
        what += f" in {metric.unit}"
    say(f"{experiment.stem}: {what} at {experiment.x} = {x:.12g}")
    heads = ["curve", "value", "95% interval", "gain", "its 95% interval"]
    heads += ["infeasible", "seconds a drop"]
    show_table([dict(zip(heads, row, strict=True)) for row in rows])
