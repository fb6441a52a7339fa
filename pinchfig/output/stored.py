"""The tables that a folder already holds, and how a new result compares with them."""

import filecmp
import math
import re
import warnings
from dataclasses import dataclass, replace
from itertools import zip_longest
from pathlib import Path

import numpy as np

from pinchfig.experiment.records import Result, table_files
from pinchfig.model.arrays import Floats
from pinchfig.output import manifest, tables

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
    listed = sorted(manifest.listed_files(folder)) if folder.is_dir() else []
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
