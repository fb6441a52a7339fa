"""`pinchfig plot`."""

from pathlib import Path

from pinchfig.cli.display import progress
from pinchfig.cli.run import folder_for
from pinchfig.cli.streams import say
from pinchfig.cli.summary import say_written
from pinchfig.cli.writer import write_page
from pinchfig.config.config_set import ConfigSet
from pinchfig.config.overrides import Overrides
from pinchfig.errors import ConfigError
from pinchfig.experiment.records import Experiment, Result
from pinchfig.experiment.warnings import hidden_points
from pinchfig.figures import undrawable
from pinchfig.figures.render import figure_files
from pinchfig.output.bundle import drawn_files
from pinchfig.output.folder import locked, replace_files, require_writable
from pinchfig.output.manifest import stored_warnings
from pinchfig.output.stored_run import StoredRun, require_stored


def plot_configs(arguments: list[str], overrides: Overrides, out: Path | None) -> None:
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
