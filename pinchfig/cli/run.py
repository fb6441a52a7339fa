"""`pinchfig run`."""

from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path

from pinchfig.cli.display import progress
from pinchfig.cli.store import Store
from pinchfig.cli.streams import say, tell
from pinchfig.config.load import load_all
from pinchfig.config.overrides import Overrides
from pinchfig.engines.interface import Options
from pinchfig.engines.monte_carlo.workers.cluster import connected
from pinchfig.errors import ConfigError
from pinchfig.experiment.changes import key_of_run
from pinchfig.experiment.curve import CurveResult
from pinchfig.experiment.kinds.base import Report
from pinchfig.experiment.records import Experiment
from pinchfig.experiment.runner import compute, with_trials
from pinchfig.figures import undrawable
from pinchfig.output.checkpoint import FileCheckpoint
from pinchfig.output.folder import held, require_writable
from pinchfig.output.stored_run import StoredRun
from pinchfig.signals import interrupts_held


def run_configs(
    arguments: list[str],
    overrides: Overrides,
    out: Path | None,
    jobs: int | None,
    address: str | None,
    store: Store,
    resume: bool,
) -> None:
    experiments = load_all(arguments, overrides, undrawable if store.figures else None)
    folders = [folder_for(experiment, out, overrides) for experiment in experiments]
    for folder in folders:
        require_writable(folder)

    experiments = list(map(with_trials, experiments))
    with _checkpoints() as checkpoints, connected(address) as cluster, closing(store):
        for experiment, folder in zip(experiments, folders, strict=True):
            checkpoint = FileCheckpoint(folder, key_of_run(experiment), resume, _warn)
            checkpoints.append(checkpoint)
            with progress(experiment.stem) as report:
                finished = _finished(experiment, folder) if resume else {}
                keeping = Options(jobs=jobs, cluster=cluster, checkpoint=checkpoint)
                result = compute(experiment, keeping, partial(_report, report, store), finished)
            if reused := _amount(checkpoint.reused.values(), curves=len(finished)):
                say(f"{experiment.stem}: reused {reused}.")
            store.add(result, folder, checkpoint.discard)


@contextmanager
def _checkpoints() -> Iterator[list[FileCheckpoint]]:
    """A list for the run's checkpoints. Whatever stops the run saves them, and says so last."""
    checkpoints: list[FileCheckpoint] = []
    try:
        yield checkpoints
    except BaseException as error:
        with interrupts_held():
            kept = _amount([batches for each in checkpoints for batches in each.save()])
        if kept:
            error.add_note(f"Kept {kept}. To go on from there, run it again with --resume.")
        elif isinstance(error, KeyboardInterrupt):
            error.add_note("No unfinished work is kept; --resume reuses only written results.")
        raise


def _warn(text: str) -> None:
    tell(f"Warning: {text}")


def _finished(experiment: Experiment, path: Path) -> dict[int, CurveResult]:
    with held(path) as folder:
        with suppress(ConfigError):  # the new result will wait in that one's place
            folder.finish_swap()
        return StoredRun(path).finished(experiment)


def _amount(records: Collection[int], curves: int = 0) -> str:
    """Kept work in words. Each record has its number of batches, or 0 if it is not simulated."""
    counts = {
        ("finished curve", "s"): curves,
        ("simulated batch", "es"): sum(records),
        ("other result", "s"): sum(not each for each in records),
    }
    return " and ".join(f"{n:,} {what}{s * (n > 1)}" for (what, s), n in counts.items() if n)


def _report(report: Report, store: Store, stage: str, done: float) -> None:
    store.write_if_drawn()
    report(stage, done)


def folder_for(experiment: Experiment, out: Path | None, overrides: Overrides) -> Path:
    """Trying something out must not replace the reference results."""
    suffix = "-custom" if overrides and out is None else ""
    return (out or Path("results")) / (experiment.stem + suffix)
