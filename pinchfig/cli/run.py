"""`pinchfig run`."""

from contextlib import closing
from functools import partial
from pathlib import Path

from pinchfig.cli.display import progress
from pinchfig.cli.store import Store
from pinchfig.cli.workers import workers
from pinchfig.config.load import load_all
from pinchfig.config.overrides import Overrides
from pinchfig.config.reading.nodes import Problems
from pinchfig.experiment.kinds import Report
from pinchfig.experiment.records import Experiment
from pinchfig.experiment.runner import compute, tried
from pinchfig.figures import undrawable
from pinchfig.output.folder import require_writable


def run_configs(
    arguments: list[str],
    overrides: Overrides,
    problems: Problems,
    out: Path | None,
    jobs: int | None,
    cluster: str | None,
    store: Store,
) -> None:
    experiments = load_all(arguments, problems, overrides, undrawable if store.figures else None)
    folders = [folder_for(experiment, out, overrides) for experiment in experiments]
    for folder in folders:
        require_writable(folder)

    experiments = list(map(tried, experiments))
    with workers(jobs, cluster) as options, closing(store):
        for experiment, folder in zip(experiments, folders, strict=True):
            with progress(experiment.stem) as report:
                result = compute(experiment, options, partial(_report, report, store))
            store.add(result, folder)


def _report(report: Report, store: Store, stage: str, done: float) -> None:
    store.write_if_drawn()
    report(stage, done)


def folder_for(experiment: Experiment, out: Path | None, overrides: Overrides) -> Path:
    """Trying something out must not replace the reference results."""
    suffix = "-custom" if overrides and out is None else ""
    return (out or Path("results")) / (experiment.stem + suffix)
