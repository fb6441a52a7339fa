"""The files of numbers: the `.dat` tables, `data.csv`, and each curve's drops for MATLAB."""

import hashlib
import io
import re
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pinchfig.model.arrays import Floats, chunks, rounded_bytes
from pinchfig.model.declarations import ALWAYS_LISTED, DEFAULTS, FUNCTIONS, NO_SCHEME, declared
from pinchfig.result import SIMULATED, CurveResult, Estimate, Result

CSV = "data.csv"

RATIO_COLUMNS = "ratio", "ratio_low", "ratio_high"
_ESTIMATE = ("x", "value", "ci_low", "ci_high", "samples")
# Programs read columns by their position, so every parameter from `feed` on comes last.
_PAPERS = ALWAYS_LISTED.index("feed")
FIXED_COLUMNS = (
    "metric",
    "engine",
    "table",
    *ALWAYS_LISTED[:_PAPERS],
    *_ESTIMATE,
    *ALWAYS_LISTED[_PAPERS:],
)
RESULT_COLUMNS = {*FIXED_COLUMNS, "infeasible", *RATIO_COLUMNS} - {*ALWAYS_LISTED}
"""The columns of `data.csv` that are no parameters."""


def dat(rows: Floats) -> Iterator[bytes]:
    for part in chunks(*rows.shape):
        yield _lines([_cells(column) for column in rows[part].T], " ")


def as_written(rows: Floats) -> Floats:
    """The numbers that reading its table would give."""
    return np.concatenate([np.array(part.split(), float) for part in dat(rows)]).reshape(rows.shape)


def digest_tables(tables: Iterable[Floats]) -> str:
    """A digest of the tables' numbers in order, to seven digits."""
    return hashlib.sha256(b"".join(rounded_bytes(rows, 24) for rows in tables)).hexdigest()[:32]


def data_csv(result: Result) -> Iterator[bytes]:
    """The bytes of `data.csv`.

    No cell is free text, so none needs quoting or can be a spreadsheet formula.
    """
    names = list(dict.fromkeys([*FIXED_COLUMNS, *result.curves[0].parameters]))
    if result.measured.may_be_infeasible:
        names.append("infeasible")
    if any(curve.baseline for curve in result.curves):
        names += RATIO_COLUMNS
    yield (",".join(names) + "\n").encode()
    for curve in result.curves:
        for engine, estimate in curve.estimates.items():
            columns = _columns(result, curve, engine, estimate)
            count = len(estimate.value)
            for part in chunks(count, 4):
                rows = len(range(count)[part])
                cells = [
                    _cells(column[part])
                    if isinstance(column, np.ndarray)
                    else [as_cell(column)] * rows
                    for column in (columns.get(name, "") for name in names)
                ]
                yield _lines(cells, ",")


def _columns(result: Result, curve: CurveResult, engine: str, estimate: Estimate) -> dict[str, Any]:
    """Each column as one value for all rows, or as an array."""
    positions = [" ".join(_cells(each)) for each in curve.positions]
    columns = {
        **curve.parameters,
        "metric": result.metric,
        "engine": engine,
        "table": curve.table,
        "positions": np.array(positions, dtype=object) if len(positions) > 1 else positions[0],
        "x": curve.x,
        "value": estimate.value,
        "infeasible": estimate.infeasible,
    }
    if columns["scheme"] == NO_SCHEME:
        columns["scheme"] = ""
    if engine == SIMULATED:
        columns |= {name: getattr(estimate, name) for name in ("ci_low", "ci_high", "samples")}
    ratios = curve.ratios.get(engine)
    if ratios is not None:
        has_interval = engine == SIMULATED or (ratios[:, 1] < ratios[:, 2]).any()
        columns |= dict(zip(RATIO_COLUMNS, ratios.T[: 3 if has_interval else 1], strict=False))
    if result.target:
        columns["M"] = estimate.value
    return columns


def as_cell(value: Any) -> str:
    """A parameter's value, or a number, as `data.csv` has it."""
    if value is None or isinstance(value, tuple):
        return " ".join(map(as_cell, value or ()))
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return value
    return f"{value + 0.0:.12g}"  # + 0.0 turns −0 into 0


def from_cell(name: str, cell: str) -> Any:
    """The value that `as_cell` has written for the parameter of this `name`."""
    if not cell:
        return {"positions": (), "scheme": NO_SCHEME}.get(name)
    if name in (*FUNCTIONS, "output") and not re.fullmatch(r"[-\d.]+", cell):
        return cell  # even a name such as `inf`
    try:
        numbers = tuple(map(float, cell.split()))
    except ValueError:
        return {"true": True, "false": False}.get(cell, cell)
    if len(numbers) > 1 or name == "positions":
        return numbers
    if numbers[0].is_integer() and (declared(name).whole or name not in DEFAULTS):
        return int(numbers[0])
    return numbers[0]


def read_table(path: Path) -> Floats:
    """A table's rows, of which there are none if the file is no table."""
    try:
        with warnings.catch_warnings(action="error"):  # as for an empty file
            return np.loadtxt(path, ndmin=2, encoding="utf-8-sig")
    except (OSError, ValueError, UserWarning):
        return np.empty((0, 0))


def _cells(column: Floats) -> list[str]:
    return [as_cell(value) for value in column.tolist()]


def _lines(columns: list[list[str]], separator: str) -> bytes:
    return "".join(separator.join(row) + "\n" for row in zip(*columns, strict=True)).encode()


_HEADER = b"MATLAB 5.0 MAT-file, written by pinchfig".ljust(116)  # SciPy's has the time of day


def mat_file(curve: CurveResult) -> Iterator[bytes]:
    """The bytes of a curve's `.mat` file.

    The users' and the listeners' positions have no axis of points if they do not vary.
    """
    from scipy.io import savemat  # slow to import

    drops = dict(curve.drops)
    for pair in (("x", "y"), ("listener_x", "listener_y")):
        if all(name in drops and (drops[name] == drops[name][0]).all() for name in pair):
            drops |= {name: drops[name][0] for name in pair}
    arrays: dict[str, object] = {}
    for name, array in drops.items():
        name_there = _matlab_name(name)
        while name_there in arrays:
            name_there = f"{name_there}_"
        arrays[name_there] = array
    content: Any = io.BytesIO()
    savemat(content, arrays)
    yield _HEADER
    yield content.getvalue()[len(_HEADER) :]


def _matlab_name(name: str) -> str:
    """The name of a variable in MATLAB.

    >>> _matlab_name("1st try")
    'v1st_try'
    """
    return re.sub(r"^(?![A-Za-z])", "v", re.sub(r"\W", "_", name, flags=re.ASCII))[:50]
