"""`pinchfig run`."""

from contextlib import suppress
from pathlib import Path

from pinchfig.cli.display import progress
from pinchfig.cli.summary import say_written, summarise
from pinchfig.cli.workers import workers
from pinchfig.config.load import load_all
from pinchfig.config.overrides import Overrides
from pinchfig.config.reading.nodes import Problems
from pinchfig.engines.interface import Options
from pinchfig.errors import ConfigError
from pinchfig.experiment.agreement import agreements
from pinchfig.experiment.records import Experiment
from pinchfig.experiment.runner import compute, try_schemes
from pinchfig.figures import undrawable
from pinchfig.output.bundle import computed_files
from pinchfig.output.folder import held, require_writable
from pinchfig.output.stored import settled


def run_configs(
    arguments: list[str],
    overrides: Overrides,
    problems: Problems,
    out: Path | None,
    jobs: int | None,
    cluster: str | None,
    figures: bool,
) -> None:
    experiments = load_all(arguments, problems, overrides, undrawable if figures else None)
    folders = [folder_for(experiment, out, overrides) for experiment in experiments]
    for folder in folders:
        require_writable(folder)

    trials = [try_schemes(experiment) for experiment in experiments]
    with workers(jobs, cluster) as options:
        for experiment, folder, notes in zip(experiments, folders, trials, strict=True):
            _run(experiment, folder, options, figures, [*experiment.notes, *notes])


def folder_for(experiment: Experiment, out: Path | None, overrides: Overrides) -> Path:
    """Trying something out must not replace the reference results."""
    suffix = "-custom" if overrides and out is None else ""
    return (out or Path("results")) / (experiment.stem + suffix)


def _run(
    experiment: Experiment, path: Path, options: Options, figures: bool, notes: list[str]
) -> None:
    with progress(experiment.stem) as report:
        result = compute(experiment, options, report)
        report("writing", 0)
        with held(path) as folder:
            with suppress(ConfigError):  # this run's own result will wait in its place
                folder.finish_swap()
            result, comparison = settled(result, folder.path)
            drawn: dict[str, bytes] = {}
            if figures:
                from pinchfig.figures.render import figure_files  # loads matplotlib

                drawn, warnings = figure_files(result)
                notes = [*notes, *warnings]
            verdicts = agreements(result)
            files = computed_files(result, verdicts, drawn)
            folder.replace_files(files)
    summarise(result, verdicts, notes)
    say_written(result, folder, path, list(files), comparison)
