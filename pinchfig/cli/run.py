"""`pinchfig run`."""

from pathlib import Path

from pinchfig.cli.display import progress
from pinchfig.cli.summary import summarise
from pinchfig.config.load import load_all
from pinchfig.config.overrides import from_options
from pinchfig.config.reading.nodes import Problems
from pinchfig.engines.interface import Options, usable_cores
from pinchfig.experiment.agreement import agreements
from pinchfig.experiment.runner import compute
from pinchfig.figures import undrawable
from pinchfig.output.bundle import data_files
from pinchfig.output.folder import replace_files, require_writable


def run_configs(
    arguments: list[str],
    out: Path | None,
    sets: list[str],
    engines: list[str],
    samples: str | None,
    seed: str | None,
    jobs: int | None,
    figures: bool,
) -> None:
    problems = Problems()
    overrides = from_options(problems, sets, engines, samples=samples, seed=seed)
    experiments = load_all(arguments, problems, overrides, undrawable if figures else None)
    # Trying something out must not replace the reference results.
    suffix = "-custom" if overrides and out is None else ""
    folders = [(out or Path("results")) / (each.stem + suffix) for each in experiments]
    for folder in folders:
        require_writable(folder)

    for experiment, folder in zip(experiments, folders, strict=True):
        with progress(experiment.stem) as report:
            result = compute(experiment, Options(jobs=jobs or usable_cores()), report)
            report("writing", 0)
            drawn, notes = {}, experiment.notes
            if figures:
                from pinchfig.figures import render  # loads matplotlib

                drawn = render.figure_files(result)
                notes = [*notes, *render.figure_warnings(experiment)]
            verdicts = agreements(result)
            files = data_files(result, verdicts, drawn)
            replace_files(folder, files)
        summarise(result, verdicts, notes, folder, list(files))
