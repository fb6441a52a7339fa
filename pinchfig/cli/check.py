"""`pinchfig check`."""

from collections.abc import Iterator, Mapping
from itertools import takewhile, zip_longest
from pathlib import Path

from pinchfig.cli.display import NO, progress, say
from pinchfig.config.config_set import ConfigSet
from pinchfig.config.overrides import from_options
from pinchfig.config.stored import StoredRun, load_result
from pinchfig.engines.interface import Options
from pinchfig.engines.monte_carlo.cluster import connected
from pinchfig.engines.trials import Trials
from pinchfig.errors import ConfigError, quoted, some
from pinchfig.experiment.outline import outline
from pinchfig.experiment.runner import compute, with_trials
from pinchfig.experiment.specification import Experiment
from pinchfig.output.comparison import Allowance, differences
from pinchfig.output.manifest import NAME, digest_of_shown, is_of_this_version, listed_files, stored
from pinchfig.output.tables import read_table
from pinchfig.result import SIMULATED, Composition, Result

_NOTHING_CHANGED = (
    "no parameter, scheme or data has changed. If a scheme gives other results on this machine, "
    "--statistical allows for that"
)


def check_configs(
    arguments: list[str],
    against: Path,
    scheme_files: list[Path] | None,
    jobs: int | None,
    address: str | None,
    statistical: bool,
) -> None:
    overrides = from_options(scheme_files=scheme_files)
    configs = ConfigSet(overrides).add_files(arguments)
    trials = Trials()
    if not against.is_dir():
        raise ConfigError(
            f"{against}: no such folder of results; `pinchfig run` writes it, --against names it"
        )
    experiments = [with_trials(each, trials) for each in configs.experiments]
    with connected(address) as cluster:
        options = Options(jobs=jobs, cluster=cluster)
        passed = [_check(each, against / each.stem, options, statistical) for each in experiments]
    passed += [_check_page(page, configs.by_stem, against) for page in configs.pages]
    if not all(passed):
        raise SystemExit(NO)


def _check(experiment: Experiment, folder: Path, options: Options, statistical: bool) -> bool:
    stem, run = experiment.stem, StoredRun(folder, experiment)
    if not folder.is_dir():
        say(f"{stem}: FAILED, {folder} is missing; `pinchfig run` writes it")
        return False
    with progress(stem) as report:
        result = compute(experiment, options, report)
    allowances = {c.table: _allowance(run, n, statistical) for n, c in enumerate(result.curves)}
    rows = differences(result, folder, allowances, statistical)
    # Another version may word its table of gains otherwise.
    if not (rows or statistical) and is_of_this_version(run.folder.run):
        rows = _gains_differences(folder)
    causes = [
        f"{folder / NAME}: the stored run differs from the config: {change}"
        for change in run.system_changes()
    ]
    if rows:
        causes += [f"{stem}: the likely cause: {each}" for each in _changes(run, causes)]
    if rows and not statistical:
        by_chance = dict.fromkeys(allowances, Allowance.CHANCE)
        reason = run.why_other_draws()
        if reason:
            causes.append(
                f"{stem}: {reason}, which may explain it; --statistical allows for chance"
            )
        elif not (causes or differences(result, folder, by_chance, statistical=True)):
            causes.append(f"{stem}: {_NOTHING_CHANGED}")
    computing = [text for curve in result.curves for text in curve.warnings]
    warnings = dict.fromkeys([*run.warnings, *experiment.notes, *computing])
    for line in [*causes, *rows, *(f"Warning: {each}" for each in warnings)]:
        say(line)
    for line in _comparisons(experiment, allowances):
        say(f"{stem}: {line}.")
    if causes or rows:
        say(f"{stem}: FAILED")
        return False
    count = len(result.tables())
    matched = {0: "no tables", 1: "1 table matches"}.get(count, f"{count} tables match")
    say(f"{stem}: ok, {matched}")
    return True


def _allowance(run: StoredRun, number: int, statistical: bool) -> Allowance:
    """How far the curve with this `number` may lie from the stored one."""
    if statistical:
        return Allowance.CHANCE
    if run.has_other_code(number) or run.is_altered(number):
        return Allowance.ROUNDING
    if run.was_regrouped(number):
        return Allowance.CHANCE
    return Allowance.PROCESSOR


def _changes(run: StoredRun, other_causes: list[str]) -> list[str]:
    changes = run.code_changes()
    altered = [curve.table for n, curve in enumerate(run.outline.curves) if run.is_altered(n)]
    if altered and not other_causes:
        changes.append(f"the stored numbers of {some(altered)} do not match their digest in {NAME}")
    return changes


def _comparisons(experiment: Experiment, allowances: Mapping[str, Allowance]) -> Iterator[str]:
    """How the simulated values were compared, in words."""
    simulated = [curve.table for curve in experiment.curves if SIMULATED in curve.engines]
    for allowance in Allowance:
        tables = [table for table in simulated if allowances[table] is allowance]
        if tables:
            whose = "" if tables == simulated else f" of {some(tables)}"
            yield f"the simulated values{whose} must agree {allowance.value}"


def _check_page(page: Composition, experiments: Mapping[str, Experiment], against: Path) -> bool:
    """Whether a stored page shows the results that are stored for its configs."""
    folder = against / page.stem
    if not (folder.is_dir() and listed_files(folder) - {NAME}):
        return True  # no figure, and so none that is out of date
    stale = [stem for stem in page.stems if not _is_shown(outline(experiments[stem]), folder)]
    if stale:
        say(f"{folder}: it does not show the stored results of {some(stale)}; `pinchfig plot` does")
    say(f"{page.stem}: {'FAILED' if stale else 'ok, the page is up to date'}")
    return not stale


def _is_shown(asked: Result, page_folder: Path) -> bool:
    folder = page_folder.with_name(asked.stem)
    shows = stored(page_folder, "shows")
    if shows is None:  # before version 0.6, only a later version shows a later run
        return bool(stored(folder, "versions") == stored(page_folder, "versions"))
    tables = {name: read_table(folder / name) for curve in asked.curves for name in curve.files}
    return bool(shows.get(asked.stem) == digest_of_shown(asked, tables))


def _gains_differences(folder: Path) -> list[str]:
    """Compare the stored table of gains with one made from the stored numbers.

    Returns the differences.
    """
    listed = [name for name in stored(folder, "files") or () if str(name).endswith("_gains.tex")]
    try:
        result = load_result(folder) if listed else None
    except ConfigError as error:
        return [str(error)]
    if not (result and any(found.ratios for found in result.curves)):
        return []
    from pinchfig.figures.render import gains_table  # loads matplotlib

    path = folder / listed[0]
    if not path.is_file():
        return [f"{path}: the file is missing"]
    lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    fresh = gains_table(result).splitlines()[:-1]
    # What stands around the rows only sets their size.
    first = next((n for n, line in enumerate(lines) if line.startswith(r"\begin{tabular}")), 0)
    rows = takewhile(lambda line: not line.startswith(r"\end{tabular}"), lines[first:])
    pairs = enumerate(zip_longest(rows, fresh, fillvalue=""), start=first + 1)
    return [
        f"{path}: line {number}: stored {quoted(old, 100)}, computed {quoted(new, 100)}"
        for number, (old, new) in pairs
        if old != new
    ]
