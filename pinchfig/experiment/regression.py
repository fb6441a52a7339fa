"""Comparing fresh results with stored tables."""

from collections.abc import Iterator, Mapping
from enum import Enum
from pathlib import Path

import numpy as np

from pinchfig.engines.interface import Estimate
from pinchfig.errors import quoted
from pinchfig.experiment.agreement import disagree
from pinchfig.experiment.records import Result, overlay_files, table_files
from pinchfig.model.arrays import Floats, Mask

TOLERANCE = 1e-8
_WIDTH_RATIO = 10  # probability alone does not change an interval's width this much
_MAX_SHOWN = 10


class Allowance(Enum):
    """How far a simulated value may lie from the stored one."""

    ROUNDING = "to a relative 1e-8"
    PROCESSOR = "within a twentieth of their interval's width"
    CHANCE = "statistically"


def differences(
    result: Result, folder: Path, like_widths: bool, allowances: Mapping[str, Allowance]
) -> list[str]:
    """Every way in which the tables in `folder` differ from `result`, each as a line to print.

    With `like_widths`, a stored interval must also be about as wide as the fresh one.
    `allowances` has that of each curve, by its table.
    """
    tables = table_files(result) | overlay_files(result.experiment)
    curves = result.experiment.curves
    points = sum(len(curve.x) for curve in curves)
    by_file = {file: allowances[curve.table] for curve in curves for file in curve.files.values()}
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
        found += first_few(path, own)
    return found


def first_few(path: Path, rows: list[str]) -> list[str]:
    """The lines to print about the `rows` of a file that differ."""
    more = [f"and {len(rows) - _MAX_SHOWN} more rows"] if len(rows) > _MAX_SHOWN else []
    return [f"{path}: {line}" for line in rows[:_MAX_SHOWN] + more]


def agree_closely(stored: Floats, fresh: Floats) -> Mask:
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
                same[:, 1] &= agree_closely(stored[:, 1:], fresh[:shared, 1:])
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
