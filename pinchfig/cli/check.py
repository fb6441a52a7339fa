"""`pinchfig check`."""

from collections.abc import Iterator, Mapping
from itertools import takewhile, zip_longest
from pathlib import Path

from pinchfig.cli.display import NO, progress, say
from pinchfig.config.config_set import ConfigSet
from pinchfig.config.overrides import from_options
from pinchfig.config.schemes import Schemes
from pinchfig.engines.interface import Options
from pinchfig.engines.monte_carlo.cluster import connected
from pinchfig.engines.trials import Trials
from pinchfig.errors import ConfigError, quoted, some
from pinchfig.experiment.changes import Allowance, differences
from pinchfig.experiment.curve import CurveSpec
from pinchfig.experiment.records import Composition, Experiment, Result, table_files
from pinchfig.experiment.runner import compute, with_trials
from pinchfig.output.manifest import NAME, digest_of_shown, listed_files, stored, stored_warnings
from pinchfig.output.reopened import reopened
from pinchfig.output.stored import csv_differences, read_table
from pinchfig.output.stored_run import StoredRun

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
        passed = [
            _check(each, against / each.stem, overrides.schemes, options, statistical)
            for each in experiments
        ]
    passed += [_check_page(page, against) for page in configs.pages]
    if not all(passed):
        raise SystemExit(NO)


def _check(
    experiment: Experiment, folder: Path, schemes: Schemes, options: Options, statistical: bool
) -> bool:
    stem, run = experiment.stem, StoredRun(folder)
    if not folder.is_dir():
        say(f"{stem}: FAILED, {folder} is missing; `pinchfig run` writes it")
        return False
    with progress(stem) as report:
        result = compute(experiment, options, report)
    allowances = {c.table: _allowance(run, c, experiment, statistical) for c in experiment.curves}
    rows = _differences(result, run, allowances, statistical)
    causes = [
        f"{folder / NAME}: the stored run differs from the config: {change}"
        for change in run.system_changes(experiment, schemes)
    ]
    if rows:
        causes += [
            f"{stem}: the likely cause: {each}" for each in _changes(run, experiment, causes)
        ]
    if rows and not statistical:
        by_chance = dict.fromkeys(allowances, Allowance.CHANCE)
        is_within_chance = not _differences(result, run, by_chance, statistical=True)
        reason = run.why_other_draws(experiment, schemes)
        if reason:
            causes.append(
                f"{stem}: {reason}, which may explain it; --statistical allows for chance"
            )
        elif is_within_chance and not causes:
            causes.append(f"{stem}: {_NOTHING_CHANGED}")
    computing = [text for found in result.curves for text in found.warnings]
    warnings = dict.fromkeys([*stored_warnings(run.manifest), *experiment.notes, *computing])
    for line in [*causes, *rows, *(f"Warning: {each}" for each in warnings)]:
        say(line)
    for line in _comparisons(experiment, allowances):
        say(f"{stem}: {line}.")
    count = len(table_files(result))
    if count:
        matched = f"{count} table{'s match' if count > 1 else ' matches'}"
    else:
        matched = "no tables"
    say(f"{stem}: {'FAILED' if causes or rows else f'ok, {matched}'}")
    return not (causes or rows)


def _allowance(
    run: StoredRun, curve: CurveSpec, experiment: Experiment, statistical: bool
) -> Allowance:
    if statistical:
        return Allowance.CHANCE
    if run.has_other_code(curve) or run.is_altered(curve, experiment):
        return Allowance.ROUNDING
    if run.was_regrouped(curve):
        return Allowance.CHANCE
    return Allowance.PROCESSOR


def _differences(
    result: Result, run: StoredRun, allowances: Mapping[str, Allowance], statistical: bool
) -> list[str]:
    """How the tables differ; or else, unless the comparison is `statistical`, the other files."""
    experiment, folder = result.experiment, run.folder
    simulation = experiment.simulation
    drawn = stored(folder, "config", "monte_carlo", "samples") or simulation.samples
    # The spread of a few scrambles, unlike that of many users, varies widely by chance.
    like_widths = simulation.sampler == "random" and drawn == simulation.samples
    rows = differences(result, folder, like_widths and not experiment.kind.searches, allowances)
    if rows or statistical:
        return rows
    other_draws = [table for table, each in allowances.items() if each is Allowance.CHANCE]
    other_draws += [each.table for each in experiment.curves if each.baseline in other_draws]
    rows = csv_differences(result, folder, other_draws, not run.is_of_this_version)
    if rows or not run.is_of_this_version:  # which may word its table of gains otherwise
        return rows
    return _gains_differences(folder)


def _changes(run: StoredRun, experiment: Experiment, other_causes: list[str]) -> list[str]:
    changes = run.code_changes(experiment)
    altered = [each.table for each in experiment.curves if run.is_altered(each, experiment)]
    if altered and not other_causes:
        changes.append(f"the stored numbers of {some(altered)} do not match their digest in {NAME}")
    return changes


def _comparisons(experiment: Experiment, allowances: Mapping[str, Allowance]) -> Iterator[str]:
    """How the simulated values were compared, in words."""
    simulated = [curve.table for curve in experiment.curves if "monte_carlo" in curve.engines]
    for allowance in Allowance:
        tables = [table for table in simulated if allowances[table] is allowance]
        if tables:
            if tables == simulated:
                whose = ""
            else:
                whose = f" of {some(tables)}"
            yield f"the simulated values{whose} must agree {allowance.value}"


def _check_page(page: Composition, against: Path) -> bool:
    """Whether a stored page shows the results that are stored for its configs."""
    folder = against / page.stem
    if not (folder.is_dir() and listed_files(folder) - {NAME}):
        return True  # no figure, and so none that is out of date
    stale = [each.stem for each in page.experiments if not _is_shown(each, folder)]
    if stale:
        say(f"{folder}: it does not show the stored results of {some(stale)}; `pinchfig plot` does")
    say(f"{page.stem}: {'FAILED' if stale else 'ok, the page is up to date'}")
    return not stale


def _is_shown(experiment: Experiment, page_folder: Path) -> bool:
    folder, shows = page_folder.with_name(experiment.stem), stored(page_folder, "shows")
    if not isinstance(shows, dict):  # before version 0.6, only a later version shows a later run
        return bool(stored(folder, "versions") == stored(page_folder, "versions"))
    names = [name for curve in experiment.curves for name in experiment.kind.table_shapes(curve)]
    tables = {name: read_table(folder / name) for name in names}
    return shows.get(experiment.stem) == digest_of_shown(experiment, tables)


def _gains_differences(folder: Path) -> list[str]:
    """Compare the stored table of gains with one made from the stored numbers.

    Returns the differences.
    """
    listed = [name for name in stored(folder, "files") or () if str(name).endswith("_gains.tex")]
    try:
        result = reopened(folder)[0] if listed else None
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
