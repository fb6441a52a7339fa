"""Comparing a result with a stored one.

`as_stored` says which tables a run leaves unchanged, `differences` which numbers fail `check`, and
`changes` what two results were asked differently.
"""

import csv
import filecmp
import math
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from enum import Enum
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from pinchfig.errors import quoted
from pinchfig.model.arrays import Floats, Mask
from pinchfig.model.declarations import DEFAULTS
from pinchfig.model.settings import in_units_of, with_defaults
from pinchfig.output import manifest, tables
from pinchfig.output.agreement import disagree
from pinchfig.output.tables import CSV, RATIO_COLUMNS, data_csv, read_table
from pinchfig.result import SIMULATED, CurveResult, Estimate, Result

ROUNDING = 1e-9
"""The relative change of a number that another processor may cause."""


@dataclass(frozen=True)
class Comparison:
    """How new tables compare with stored ones. A `rounding` difference counts as `unchanged`."""

    unchanged: list[str]
    rounding: list[str]
    changed: list[str]
    added: list[str]
    dropped: list[str]


def as_stored(result: Result, folder: Path) -> tuple[Result, Comparison]:
    """The result as its tables will hold it: to their digits, and as stored if that is the same.

    Figures and summaries made from that do not depend on a processor's rounding.
    """
    fresh = {name: tables.as_written(rows) for name, rows in result.tables().items()}
    old = {name: read_table(folder / name) for name in fresh if (folder / name).is_file()}
    kept = {name: rows for name, rows in old.items() if _is_rounding_of(rows, fresh[name])}
    listed = sorted(manifest.listed_files(folder))
    fresh_or_kept = fresh | kept
    curves = [found.with_tables(fresh_or_kept) for found in result.curves]
    return replace(result, curves=curves), Comparison(
        unchanged=list(kept),
        rounding=[n for n in kept if not np.array_equal(kept[n], fresh[n], equal_nan=True)],
        changed=[name for name in old if name not in kept],
        added=[name for name in fresh if name not in old],
        dropped=[n for n in listed if n not in fresh and re.fullmatch(r"(?!overlay_\d).*\.dat", n)],
    )


def _is_rounding_of(old: Floats, new: Floats) -> bool:
    return old.shape == new.shape and np.allclose(old, new, ROUNDING, 1e-300, equal_nan=True)


def alike(old: Path, new: Path) -> bool:
    """Whether `old` may stay: it has the same bytes, or is `data.csv` up to rounding."""
    if old.is_symlink() or not old.is_file():
        return False
    try:
        filecmp.clear_cache()
        if filecmp.cmp(old, new, shallow=False):
            return True
        if old.name != tables.CSV:
            return False
        if manifest.stored(old.parent, "computed") != manifest.stored(new.parent, "computed"):
            return False  # those digests are of the new numbers
        with old.open("rb") as before, new.open("rb") as after:
            return all(_same_row(*rows) for rows in zip_longest(before, after, fillvalue=b""))
    except (OSError, ValueError):
        return False


def _same_row(old: bytes, new: bytes) -> bool:
    return old == new or (
        old.endswith(b"\n")
        and all(
            a == b or math.isclose(float(a), float(b), rel_tol=ROUNDING)
            for a, b in zip(re.split(b"[, ]", old), re.split(b"[, ]", new), strict=True)
        )
    )


TOLERANCE = 1e-8
_WIDTH_RATIO = 10  # chance alone does not change an interval's width this much
_MAX_SHOWN = 10


class Allowance(Enum):
    """How far a simulated value may lie from the stored one."""

    ROUNDING = "to a relative 1e-8"
    PROCESSOR = "within a twentieth of their interval's width"
    CHANCE = "statistically"


def differences(
    result: Result, folder: Path, allowances: Mapping[str, Allowance], statistical: bool
) -> list[str]:
    """Every way in which the numbers in `folder` differ from `result`, each as a line to print.

    `allowances` has that of each curve, by its table. `data.csv` is compared once the tables
    agree, unless the comparison is `statistical`.
    """
    run = manifest.stored(folder)
    found = _table_differences(result, folder, _has_like_widths(result, run), allowances)
    if found or statistical:
        return found
    other_draws = [table for table, each in allowances.items() if each is Allowance.CHANCE]
    other_draws += [each.table for each in result.curves if each.baseline in other_draws]
    return _csv_differences(result, folder, other_draws, not manifest.is_of_this_version(run))


def _has_like_widths(result: Result, run: Any) -> bool:
    """Whether the stored intervals must be about as wide as the fresh ones."""
    fresh = result.record["config"]["monte_carlo"]
    samples = {curve.simulation.get("samples") for curve in result.curves}
    stored = manifest.entry(run, "config", "monte_carlo", "samples")
    # The spread of a few scrambles, unlike that of many users, varies widely by chance.
    return fresh["sampler"] == "random" and stored in {None, *samples} and not result.target


def _table_differences(
    result: Result, folder: Path, like_widths: bool, allowances: Mapping[str, Allowance]
) -> list[str]:
    tables = result.tables() | result.overlay_tables()
    points = sum(len(curve.x) for curve in result.curves)
    by_file = {file: allowances[curve.table] for curve in result.curves for file in curve.files}
    found = [
        f"{path}: an extra table, which the config does not write"
        for path in sorted(folder.glob("*.dat"))
        if path.name not in tables and not path.name.startswith(".")
    ]
    for name, fresh in tables.items():
        path = folder / name
        if not path.is_file():
            found.append(f"{path}: the table is missing")
            continue
        lines = path.read_text(encoding="utf-8-sig", errors="replace").rstrip().splitlines()
        allowance = by_file.get(name, Allowance.ROUNDING)
        own = list(_row_differences(lines, fresh, points, like_widths, allowance))
        found += _first_few(path, own)
    return found


def _first_few(path: Path, rows: list[str]) -> list[str]:
    """The lines to print about the `rows` of a file that differ."""
    if len(rows) > _MAX_SHOWN:
        rows = [*rows[:_MAX_SHOWN], f"and {len(rows) - _MAX_SHOWN} more rows"]
    return [f"{path}: {line}" for line in rows]


def _agree_closely(stored: Floats, fresh: Floats) -> Mask:
    """Whether each row of a value and its interval's ends is within a twentieth of the width.

    Another processor's rounding may move a search in a few drops, and stays within that.
    """
    with np.errstate(invalid="ignore"):
        reach = abs(fresh[:, 1:] - fresh[:, :1])
        # An interval with one end counts as twice as wide as it reaches to that end.
        reach = np.where(np.isfinite(reach), reach, reach[:, ::-1])
        is_near = abs(stored - fresh) <= reach.sum(axis=1, keepdims=True) / 20
    return np.asarray((is_near | _close(stored, fresh)).all(axis=1))


def _row_differences(
    lines: list[str], fresh: Floats, points: int, like_widths: bool, allowance: Allowance
) -> Iterator[str]:
    def computed(row: int) -> str:
        return " ".join(f"{value:.12g}" for value in fresh[row])

    if len(lines) != len(fresh):
        yield f"{len(lines)} rows are stored, but {len(fresh)} computed"
    shared = min(len(lines), len(fresh))
    stored = np.full((shared, fresh.shape[1]), np.inf)
    for row, line in enumerate(lines[:shared]):
        try:
            stored[row] = np.array(line.split(), dtype=float).reshape(fresh.shape[1])
        except ValueError:
            continue  # stays infinite, and so differs
    with np.errstate(all="ignore"):
        same = _close(stored, fresh[:shared])
        if fresh.shape[1] == 4 and allowance is not Allowance.ROUNDING:
            same[:, 1:] = _same_simulation(stored, fresh[:shared], points, like_widths)[:, None]
            if allowance is Allowance.PROCESSOR:
                same[:, 1] &= _agree_closely(stored[:, 1:], fresh[:shared, 1:])
    for row in np.flatnonzero(~same.all(axis=1)).tolist():
        yield f"row {row + 1}: stored {quoted(lines[row], 100)}, computed '{computed(row)}'"
    for row in range(shared, len(fresh)):
        yield f"row {row + 1}: missing, computed '{computed(row)}'"
    for row in range(shared, len(lines)):
        yield f"row {row + 1}: extra, stored {quoted(lines[row], 100)}"


def _close(stored: Floats, fresh: Floats) -> Mask:
    """Where the computed value is NaN, as for a target out of reach, that is a value too."""
    return np.isclose(stored, fresh, rtol=TOLERANCE, atol=1e-300, equal_nan=True)


def _same_simulation(stored: Floats, fresh: Floats, points: int, like_widths: bool) -> Mask:
    old, new = (Estimate(t[:, 1], t[:, 2], t[:, 3], np.zeros(len(t))) for t in (stored, fresh))
    sound = np.isfinite(old.value) & (old.ci_low <= old.value) & (old.value <= old.ci_high)
    if like_widths:
        # A widened interval would hide a changed estimate.
        slack = TOLERANCE * abs(new.value)
        sound &= old.ci_high - old.ci_low <= _WIDTH_RATIO * (new.ci_high - new.ci_low) + slack
    # Only a percentile or a mean of few drops has an interval without an end.
    sound &= (np.isfinite(stored[:, 2:]) | np.isinf(fresh[:, 2:])).all(axis=1)
    neither_has_one = np.isnan(stored[:, 1:]).all(axis=1) & np.isnan(new.value)
    return neither_has_one | (sound & (~disagree(old, new, points) | _close(old.value, new.value)))


_OF_POSITIONS = 1e-3  # relative; the metric is level at an optimum, so rounding moves that far

_Row = dict[str, str]


def _csv_differences(
    result: Result, folder: Path, other_draws: Collection[str], may_lack_columns: bool
) -> list[str]:
    """The cells that differ, as lines to print. Tables with `other_draws` are passed over."""
    path = folder / CSV
    fresh = b"".join(data_csv(result)).decode().splitlines()
    if not path.is_file():
        return [f"{path}: the file is missing"]
    stored = path.read_text(encoding="utf-8-sig", errors="replace").rstrip().splitlines()
    old_columns, new_columns = (set("".join(each[:1]).split(",")) for each in (stored, fresh))
    if stored[:1] != fresh[:1] and not (may_lack_columns and old_columns < new_columns):
        return [f"{path}: its columns differ from {quoted(fresh[0], 300)}"]
    if len(stored) != len(fresh):
        return [f"{path}: {len(stored) - 1} rows are stored, but {len(fresh) - 1} computed"]
    rows = zip(*(csv.DictReader(each, restval="") for each in (stored, fresh)), strict=True)
    found = [
        f"row {number}: {name}: stored {quoted(old[name])}, computed {quoted(new[name])}"
        for number, (old, new) in enumerate(rows, start=1)
        if old != new and new["table"] not in other_draws
        for name in list(_differing(new | old, new))[:1]
    ]
    return _first_few(path, found)


def _differing(old: _Row, new: _Row) -> Iterator[str]:
    intervals = ["value", "ci_low", "ci_high"], RATIO_COLUMNS
    for name in (name for name in new if old[name] != new[name]):
        try:
            was, now = (np.array(row[name].split(), dtype=float) for row in (old, new))
            names = next((each for each in intervals if name in each and new[each[1]]), None)
            if names:
                both = (np.array([[row[each] for each in names]], float) for row in (old, new))
                agrees = bool(_agree_closely(*both).all())
            elif name == "infeasible" and new["samples"]:
                width = 4 * math.sqrt(now.item() / max(float(new["samples"]), 1))
                agrees = abs(was.item() - now.item()) <= width / 20
            else:
                tolerance = _OF_POSITIONS if name == "positions" else TOLERANCE
                agrees = was.shape == now.shape and np.allclose(was, now, tolerance, 1e-300)
        except ValueError:
            agrees = False
        if not agrees:
            yield name


_FAR_FEWER = 10  # times, which makes an interval three times as wide
_Parts = Mapping[str, Mapping[str, Any]]
"""Named values in groups, such as the system's and a scheme's own, which may share names."""


def changes(old: Result, new: Result) -> list[str]:
    """Each way in which `new` asks for other numbers than `old`."""
    found = _changed(_question(old), _question(new))
    if found:
        return found
    before, after = ([_subject(curve) for curve in each.curves] for each in (old, new))
    found += [f"{name} is new" for name in after if name not in before]
    found += [f"{name} is no longer asked for" for name in before if name not in after]
    for was, now in _in_both(old, new):
        found += _parameter_changes(was, now, new) + _changed(_method(was), _method(now))
    return list(dict.fromkeys(found))


def system_changes(old: Result, new: Result) -> list[str]:
    """The `changes` that another random sample does not explain, among the tables of both."""
    found = _changed(_question(old), _question(new))
    for was, now in _in_both(old, new):
        found += _parameter_changes(was, now, new)
        if SIMULATED in was.engines and SIMULATED in now.engines:
            fewer, more = _sample_limit(was), _sample_limit(now)
            if _FAR_FEWER * fewer <= more:
                found.append(f"samples was {fewer:,}, too few to compare with {more:,}")
    return list(dict.fromkeys(found))


def sampler_changes(old: Result, new: Result) -> list[str]:
    """How the simulation's settings differ, among the tables of both."""
    both = _in_both(old, new)
    return [change for was, now in both for change in _changed(was.simulation, now.simulation)]


def _subject(curve: CurveResult) -> str:
    if curve.table:
        return f"table {curve.table}"
    return curve.entry


def _in_both(old: Result, new: Result) -> Iterator[tuple[CurveResult, CurveResult]]:
    before = {curve.entry: curve for curve in old.curves}
    return ((before[curve.entry], curve) for curve in new.curves if curve.entry in before)


def _question(result: Result) -> dict[str, Any]:
    target = "{} {:.12g}".format(*result.target) if result.target else None
    return {"metric": result.metric, "x": result.x, "target": target}


def _method(curve: CurveResult) -> dict[str, Any]:
    method = {"engines": ", ".join(curve.engines), **curve.simulation}
    if not any(isinstance(value, np.ndarray) for value in curve.parameters.values()):
        method["the x of a flat baseline"] = curve.x
    return method


def _sample_limit(curve: CurveResult) -> int:
    if curve.simulation["rel_error"]:
        return int(curve.simulation["max_samples"])
    return int(curve.simulation["samples"])


def _parameter_changes(was: CurveResult, now: CurveResult, new: Result) -> list[str]:
    config = new.record["config"]
    typed = {name for entry in (config["parameters"], *config.get("curves", ())) for name in entry}
    return changed_parts(_parameters(was, new), _parameters(now, new), typed)


def _parameters(curve: CurveResult, result: Result) -> _Parts:
    """The parameters that a curve was given, without those that computing it has chosen."""
    values = with_defaults(curve.parameters)
    system = {name: values[name] for name in DEFAULTS}
    system["positions"] = tuple(sorted(system["positions"]))
    if system["shares"] is None and system["access"] != "noma":
        system["shares"] = "equal"
    if result.target:
        del system["M"]
    if result.target or system["placement"] == "optimised":
        del system["positions"]
    own = {name: v for name, v in values.items() if name not in DEFAULTS and v is not None}
    return {"system": system, "own": own}


def changed_parts(old: _Parts, new: _Parts, typed: Collection[str]) -> list[str]:
    """Each value that differs, in words, and in the unit of the name that was `typed`."""
    found = []
    for was, now in ((old[name], new[name]) for name in new):
        in_base_units = _changed(was, now)
        if in_base_units:
            found += _changed(in_units_of(typed, was), in_units_of(typed, now)) or in_base_units
    return found


def _is_same_value(old: Any, new: Any) -> bool:
    """Whether two values agree to the digits of a table. A number equals an array of itself."""
    if isinstance(old, str | None) or isinstance(new, str | None):
        return bool(np.ndim(old) == np.ndim(new) == 0 and old == new)
    if isinstance(old, int) and isinstance(new, int):
        return old == new
    if np.ndim(old) and np.ndim(new) and np.shape(old) != np.shape(new):
        return False
    return np.allclose(old, new, rtol=1e-11, atol=0, equal_nan=True)


def _changed(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    found = []
    for name in new:
        if name not in old or _is_same_value(old[name], new[name]):
            continue
        was, now = _shown(old[name]), _shown(new[name])
        if was == now:
            found.append(f"{name} has other values")
        else:
            found.append(f"{name} was {was}, and is {now}")
    return found


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str | int | None):
        if value in (None, ""):
            return "not given"
        return str(value)
    values = np.ravel(value)
    if len(values) > 4:
        return f"{len(values):,} values from {values[0]:.12g} to {values[-1]:.12g}"
    return ", ".join(f"{each:.12g}" for each in values) or "not given"
