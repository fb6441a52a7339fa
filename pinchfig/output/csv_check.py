"""Comparing a stored `data.csv` with fresh results that have the same random numbers."""

import csv
import math
from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np

from pinchfig.errors import quoted
from pinchfig.experiment.records import Result
from pinchfig.experiment.regression import TOLERANCE, agree_closely, first_few
from pinchfig.output.tables import CSV, RATIO_COLUMNS, data_csv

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
            if names := next((each for each in intervals if name in each and new[each[1]]), None):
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
