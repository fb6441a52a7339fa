"""`pinchfig run`."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

from pinchfig.cache.files import tidy
from pinchfig.cache.store import FolderCache
from pinchfig.cli.display import progress
from pinchfig.cli.reuse import CURVES, in_words, why_not_cached
from pinchfig.cli.streams import say, tell
from pinchfig.cli.writer import Writer, write_page
from pinchfig.config.config_set import ConfigSet
from pinchfig.config.overrides import Overrides
from pinchfig.engines.interface import Options
from pinchfig.engines.monte_carlo.workers.cluster import connected
from pinchfig.experiment.curve import CurveResult
from pinchfig.experiment.kinds.base import Report
from pinchfig.experiment.records import Experiment, Result
from pinchfig.experiment.runner import compute, with_trials
from pinchfig.experiment.subfigures import Composition
from pinchfig.figures import undrawable
from pinchfig.output.folder import locked, require_writable
from pinchfig.output.saved_drops import require_small_enough, saving_drops
from pinchfig.output.stored_run import StoredRun
from pinchfig.signals import interrupts_held
from pinchfig.trial.trials import Trials


def run_configs(
    arguments: list[str],
    overrides: Overrides,
    out: Path | None,
    jobs: int | None,
    address: str | None,
    writer: Writer,
    resume: bool,
    save_drops: bool,
) -> None:
    configs = ConfigSet(overrides, undrawable if writer.figures else None).add_files(arguments)
    experiments = configs.experiments
    experiments = list(map(saving_drops, experiments)) if save_drops else experiments
    folders = [folder_for(experiment, out, overrides) for experiment in experiments]
    for experiment, folder in zip(experiments, folders, strict=True):
        require_writable(folder, experiment, writer.figures)
    for page in configs.pages:
        require_writable(folder_for(page, out, overrides), page, writer.figures)

    cache = FolderCache(folders[0].parent, resume, _warn)
    stored = [_finished(*each) if resume else {} for each in zip(experiments, folders, strict=True)]
    trials = Trials(cache)
    experiments = [
        with_trials(e, trials, done) for e, done in zip(experiments, stored, strict=True)
    ]
    for experiment in experiments:
        require_small_enough(experiment)
    on_pages = {each.stem for page in configs.pages for each in page.experiments}
    shown: dict[str, Result] = {}
    with _cached_if_stopped(cache), connected(address) as cluster, closing(writer):
        for experiment, folder, finished in zip(experiments, folders, stored, strict=True):
            cache.start_config(folder.name)
            with progress(experiment.stem) as report:
                options = Options(jobs=jobs, cluster=cluster, cache=cache)
                result = compute(experiment, options, partial(_report, report, writer), finished)
            if reused := in_words({CURVES: len(finished), **cache.reused}):
                say(f"{experiment.stem}: reused {reused}.")
            elif resume:
                why = why_not_cached(cache, experiment)
                why = why or StoredRun(folder).why_unfinished(experiment, overrides.schemes)
                say(f"{experiment.stem}: nothing was reused, since {why}.")
            cache.finish_config(has_stored_curves=bool(finished))
            result = writer.add(result, folder)
            shown |= {experiment.stem: result} if experiment.stem in on_pages else {}
    for page in configs.pages:
        write_page(page, shown, folder_for(page, out, overrides), writer.figures)


@contextmanager
def _cached_if_stopped(cache: FolderCache) -> Iterator[None]:
    """If the run stops for any reason, cache the pending work, and add a note of it."""
    try:
        yield
    except BaseException as error:
        with interrupts_held():
            cache.flush()
        if kept := in_words(cache.added):
            error.add_note(f"Cached {kept}. To go on from there, run it again with --resume.")
        elif isinstance(error, KeyboardInterrupt):
            error.add_note("No new work is cached; --resume reuses only what earlier runs left.")
        raise
    tidy(cache.root)


def _warn(text: str) -> None:
    tell(f"Warning: {text}")


def _finished(experiment: Experiment, path: Path) -> dict[int, CurveResult]:
    with locked(path):
        return StoredRun(path).finished(experiment)


def _report(report: Report, writer: Writer, stage: str, done: float) -> None:
    writer.write_if_drawn()
    report(stage, done)


def folder_for(config: Experiment | Composition, out: Path | None, overrides: Overrides) -> Path:
    """Return a config's results folder. With overrides, it is not that of the reference results."""
    suffix = "-custom" if overrides and out is None else ""
    return (out or Path("results")) / (config.stem + suffix)
