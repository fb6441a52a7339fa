"""The tables and the `data.csv` that a folder already holds, and how a new result compares."""

import csv
import filecmp
import math
import re
import warnings
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import zip_longest
from pathlib import Path

import numpy as np

from pinchfig.errors import quoted
from pinchfig.experiment.changes import TOLERANCE, agree_closely, first_few
from pinchfig.experiment.records import Result, table_files
from pinchfig.model.arrays import Floats
from pinchfig.output import manifest, tables
from pinchfig.output.tables import CSV, RATIO_COLUMNS, data_csv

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


def read_table(path: Path) -> Floats:
    """A table's rows, of which there are none if the file is no table."""
    try:
        with warnings.catch_warnings(action="error"):  # as for an empty file
            return np.loadtxt(path, ndmin=2, encoding="utf-8-sig")
    except (OSError, ValueError, UserWarning):
        return np.empty((0, 0))


def as_stored(result: Result, folder: Path) -> tuple[Result, Comparison]:
    """The result as its tables will hold it: to their digits, and as stored if that is the same.

    Figures and summaries made from that do not depend on a processor's rounding.
    """
    fresh = {name: tables.as_written(rows) for name, rows in table_files(result).items()}
    old = {name: read_table(folder / name) for name in fresh if (folder / name).is_file()}
    kept = {name: rows for name, rows in old.items() if _close(rows, fresh[name])}
    if folder.is_dir():
        listed = sorted(manifest.listed_files(folder))
    else:
        listed = []
    fresh_or_kept = fresh | kept
    curves = [found.with_tables(fresh_or_kept) for found in result.curves]
    return replace(result, curves=curves), Comparison(
        unchanged=list(kept),
        rounding=[n for n in kept if not np.array_equal(kept[n], fresh[n], equal_nan=True)],
        changed=[name for name in old if name not in kept],
        added=[name for name in fresh if name not in old],
        dropped=[n for n in listed if n not in fresh and re.fullmatch(r"(?!overlay_\d).*\.dat", n)],
    )


def _close(old: Floats, new: Floats) -> bool:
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


_OF_POSITIONS = 1e-3  # relative; the metric is level at an optimum, so rounding moves that far

_Row = dict[str, str]


def csv_differences(
    result: Result, folder: Path, other_draws: Collection[str], may_lack_columns: bool
) -> list[str]:
    """The cells that differ, as lines to print. Tables with `other_draws` are passed over."""
    path, fresh = folder / CSV, b"".join(data_csv(result)).decode().splitlines()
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
    return first_few(path, found)


def _differing(old: _Row, new: _Row) -> Iterator[str]:
    intervals = ["value", "ci_low", "ci_high"], RATIO_COLUMNS
    for name in (name for name in new if old[name] != new[name]):
        try:
            was, now = (np.array(row[name].split(), dtype=float) for row in (old, new))
            names = next((each for each in intervals if name in each and new[each[1]]), None)
            if names:
                both = (np.array([[row[each] for each in names]], float) for row in (old, new))
                agrees = bool(agree_closely(*both).all())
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
