"""`pinchfig plot`."""

from pathlib import Path
from typing import Any

import numpy as np

from pinchfig.cli.display import progress
from pinchfig.cli.run import folder_for
from pinchfig.cli.streams import say
from pinchfig.cli.summary import say_written
from pinchfig.config.load import interpret, load_all
from pinchfig.config.overrides import Overrides
from pinchfig.config.reading.nodes import Place, Problems, from_python
from pinchfig.engines import ENGINES
from pinchfig.errors import ConfigError
from pinchfig.experiment.changes import changes
from pinchfig.experiment.coverage import grid_of
from pinchfig.experiment.records import COVERAGE, Experiment, with_tables
from pinchfig.experiment.runner import uncomputed
from pinchfig.figures import undrawable
from pinchfig.figures.render import figure_files
from pinchfig.model.arrays import Floats
from pinchfig.model.serving import system_of
from pinchfig.output import manifest
from pinchfig.output.bundle import drawn_files
from pinchfig.output.folder import Folder, held, require_writable
from pinchfig.output.stored import read_table

_MOST_CHANGES = 8
_FIX = "`pinchfig run` computes them"


def plot_configs(
    arguments: list[str], overrides: Overrides, problems: Problems, out: Path | None
) -> None:
    experiments = load_all(arguments, problems, overrides, undrawable)
    paths = [folder_for(experiment, out, overrides) for experiment in experiments]
    # No folder is touched unless all can be drawn.
    for experiment, path in zip(experiments, paths, strict=True):
        if not path.is_dir():
            raise ConfigError(
                f"{path}: there are no stored results; {_FIX}, --out names their root"
            )
        require_writable(path)
        with held(path) as folder:
            _stored(experiment, folder, path, overrides)
    for experiment, path in zip(experiments, paths, strict=True):
        with progress(experiment.stem, "drawing"), held(path) as folder:
            run, tables = _stored(experiment, folder, path, overrides)
            result = with_tables(uncomputed(experiment), tables)
            figures, warnings = figure_files(result)
            files = drawn_files(result, figures, run)
            folder.replace_files(files)
        for warning in [*experiment.notes, *warnings]:
            say(f"Warning: {warning}")
        say_written(result, folder, path, list(files), None)


def _stored(
    experiment: Experiment, folder: Folder, path: Path, overrides: Overrides
) -> tuple[dict[str, Any], dict[str, Floats]]:
    """The folder's manifest and tables, if they hold the numbers that the experiment asks for."""
    folder.finish_swap()
    run, file = manifest.stored(path), path / manifest.NAME
    if not (isinstance(run, dict) and isinstance(run.get("config"), dict)):
        raise ConfigError(f"{file}: it is missing or damaged, so the numbers are unknown; {_FIX}")
    if run.get("format_version") != manifest.FORMAT_VERSION:
        raise ConfigError(f"{file}: its format is not known to this pinchfig; install a later one")
    asked = {key: value for key, value in run["config"].items() if key != "overlays"}
    try:
        old = interpret(
            from_python(asked, Place(str(file))), file, Overrides(schemes=overrides.schemes), None
        )
        found = changes(old, experiment)
    except ConfigError as error:
        found = [f"the stored config no longer reads ({str(error).splitlines()[0]})"]
    found += [
        f"the file of scheme {scheme} has changed"
        for scheme in experiment.schemes
        if manifest.stored(path, "schemes", scheme.name, "sha256") not in (scheme.digest, None)
    ]
    if found:
        listed = "; ".join(found[:_MOST_CHANGES]) + "; and more" * (len(found) > _MOST_CHANGES)
        options = ", or repeat the stored run's options" if run.get("overrides") else ""
        raise ConfigError(
            f"{path}: the config now asks for other numbers: {listed}. {_FIX}{options}"
        )
    shapes = _expected(experiment)
    return run, {name: _table(path / name, *shape) for name, shape in shapes.items()}


def _expected(experiment: Experiment) -> dict[str, tuple[Floats, int]]:
    """Each table's first column, and how many it has."""
    if experiment.metric == COVERAGE:
        grids = {c.table: grid_of(system_of(c.settings).room) for c in experiment.curves}
        return {f"{table}.dat": (x, 3) for table, (x, _) in grids.items()}
    return {
        name: (curve.x, 4 if ENGINES[engine].simulated else 2)
        for curve in experiment.curves
        for engine, name in curve.files.items()
    }


def _table(path: Path, x: Floats, columns: int) -> Floats:
    rows = read_table(path)
    if rows is None or rows.shape != (len(x), columns) or not np.allclose(rows[:, 0], x, 1e-9, 0):
        raise ConfigError(f"{path}: the table is missing, or its rows are damaged; {_FIX}")
    return rows
