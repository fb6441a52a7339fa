"""`pinchfig run`."""

from pathlib import Path

from pinchfig.cli.display import progress
from pinchfig.cli.summary import summarise
from pinchfig.cli.workers import workers
from pinchfig.config.load import load_all
from pinchfig.config.overrides import Overrides
from pinchfig.config.reading.nodes import Problems
from pinchfig.engines.interface import Options
from pinchfig.experiment.agreement import agreements
from pinchfig.experiment.records import Experiment
from pinchfig.experiment.runner import compute, try_schemes
from pinchfig.figures import undrawable
from pinchfig.output.bundle import data_files
from pinchfig.output.folder import replace_files, require_writable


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
    # Trying something out must not replace the reference results.
    suffix = "-custom" if overrides and out is None else ""
    folders = [(out or Path("results")) / (each.stem + suffix) for each in experiments]
    for folder in folders:
        require_writable(folder)

    trials = [try_schemes(experiment) for experiment in experiments]
    with workers(jobs, cluster) as options:
        for experiment, folder, notes in zip(experiments, folders, trials, strict=True):
            _run(experiment, folder, options, figures, [*experiment.notes, *notes])


def _run(
    experiment: Experiment, folder: Path, options: Options, figures: bool, notes: list[str]
) -> None:
    with progress(experiment.stem) as report:
        result = compute(experiment, options, report)
        report("writing", 0)
        drawn = {}
        if figures:
            from pinchfig.figures import render  # loads matplotlib

            drawn = render.figure_files(result)
            notes = [*notes, *render.figure_warnings(experiment)]
        verdicts = agreements(result)
        files = data_files(result, verdicts, drawn)
        replace_files(folder, files)
    summarise(result, verdicts, notes, folder, list(files))
