"""`pinchfig run`, with its messages about the work that it has reused or cached."""

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from pinchfig.cli.display import progress, say, tell
from pinchfig.cli.writer import Writer, write_page
from pinchfig.config.config_set import ConfigSet
from pinchfig.config.overrides import Overrides
from pinchfig.config.stored import StoredRun
from pinchfig.engines.cache import BATCHES, DROPS, OTHERS, FolderCache, tidy
from pinchfig.engines.cache_key import differences
from pinchfig.engines.interface import Options
from pinchfig.engines.monte_carlo.cluster import connected
from pinchfig.engines.trials import Trials
from pinchfig.experiment.outline import outline
from pinchfig.experiment.runner import compute, require_small_enough, saving_drops, with_trials
from pinchfig.experiment.specification import Experiment, Report
from pinchfig.figures import undrawable
from pinchfig.model.declarations import DEFAULTS
from pinchfig.model.drops.cached import SCHEME, SEARCH
from pinchfig.operating_system import interrupts_held
from pinchfig.output.comparison import changed_parts
from pinchfig.output.folder import locked, require_writable
from pinchfig.result import Composition, CurveResult, Result

CURVES = "curves"
_NAMES = {
    CURVES: ("finished curve", "finished curves"),
    DROPS: ("cached drop", "cached drops"),
    BATCHES: ("simulated batch", "simulated batches"),
    OTHERS: ("other result", "other results"),
}
_OTHER_CONDITIONS = (
    "the cached drops are of other users, or of another threshold, objective or channel "
    "conditions that the scheme reads"
)


def in_words(counts: Mapping[str, int]) -> str:
    """Describe the amount of each kind of work, as in "64 cached drops"."""
    found = ((counts.get(kind, 0), names) for kind, names in _NAMES.items())
    return " and ".join(f"{count:,} {names[count > 1]}" for count, names in found if count)


def why_not_cached(cache: FolderCache, experiment: Experiment) -> str:
    """Describe how the requested drops differ from the most similar cached ones."""
    asked = [key for key in cache.asked.values() if key.work in (SCHEME, SEARCH)]
    if cache.outdated or not asked:
        return cache.outdated
    typed = {name for curve in experiment.curves for name in curve.given}
    found = []
    for entry in cache.earlier_work():
        for key in asked:
            old, new = (_comparable(each) for each in (entry.key, key.as_plain))
            if old["name"] == new["name"]:
                changes = changed_parts(old, new, typed)
                found.append([*differences(entry.provenance, key.functions), *changes])
    if not found:
        return ""
    nearest = min(found, key=len)
    if not nearest:
        return _OTHER_CONDITIONS
    return f"the cached drops differ: {'; '.join(nearest)}"


def _comparable(key: Mapping[str, Any]) -> dict[str, Any]:
    scheme = key.get("scheme", {})
    return {
        "name": {"work": key["work"], "scheme": scheme.get("name")},
        "system": DEFAULTS | key["system"],
        "own": scheme.get("parameters", {}),
        "others": key["sampler"] | key["details"],
    }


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
    if save_drops:
        experiments = list(map(saving_drops, experiments))
    folders = [folder_for(experiment, out, overrides) for experiment in experiments]
    for experiment, folder in zip(experiments, folders, strict=True):
        drops = [f"{curve.table}_drops.mat" for curve in experiment.curves if curve.saves_drops]
        require_writable(folder, outline(experiment), writer.figures, drops)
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
    on_pages = {stem for page in configs.pages for stem in page.stems}
    shown: dict[str, Result] = {}
    with _cached_if_stopped(cache), connected(address) as cluster, closing(writer):
        for experiment, folder, finished in zip(experiments, folders, stored, strict=True):
            cache.start_config(folder.name)
            with progress(experiment.stem) as report:
                options = Options(jobs=jobs, cluster=cluster, cache=cache)
                result = compute(experiment, options, partial(_report, report, writer), finished)
            reused = in_words({CURVES: len(finished), **cache.reused})
            if reused:
                say(f"{experiment.stem}: reused {reused}.")
            elif resume:
                why = why_not_cached(cache, experiment)
                why = why or StoredRun(folder, experiment).why_unfinished()
                say(f"{experiment.stem}: nothing was reused, since {why}.")
            cache.finish_config(has_stored_curves=bool(finished))
            result = writer.add(experiment, result, folder)
            if experiment.stem in on_pages:
                shown |= {experiment.stem: result}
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
        kept = in_words(cache.added)
        if kept:
            error.add_note(f"Cached {kept}. To go on from there, run it again with --resume.")
        elif isinstance(error, KeyboardInterrupt):
            error.add_note("No new work is cached; --resume reuses only what earlier runs left.")
        raise
    tidy(cache.root)


def _warn(text: str) -> None:
    tell(f"Warning: {text}")


def _finished(experiment: Experiment, path: Path) -> dict[int, CurveResult]:
    with locked(path):
        return StoredRun(path, experiment).finished()


def _report(report: Report, writer: Writer, stage: str, done: float) -> None:
    writer.write_if_drawn()
    report(stage, done)


def folder_for(config: Experiment | Composition, out: Path | None, overrides: Overrides) -> Path:
    """Return a config's results folder. With overrides, it is not that of the reference results."""
    suffix = "-custom" if overrides and out is None else ""
    return (out or Path("results")) / (config.stem + suffix)
