"""The `.dat` tables and `data.csv`, as streams of bytes."""

import hashlib
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from pinchfig.engines import ENGINES
from pinchfig.engines.interface import Estimate
from pinchfig.experiment.curve import CurveResult
from pinchfig.experiment.records import Experiment, Result
from pinchfig.model.arrays import Floats, chunks, rounded_bytes
from pinchfig.model.parameters.declarations import ALWAYS_LISTED, DEFAULTS, PARAMETERS
from pinchfig.schemes.scheme import named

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


def dat(rows: Floats) -> Iterator[bytes]:
    for part in chunks(*rows.shape):
        yield _lines([_cells(column) for column in rows[part].T], " ")


def as_written(rows: Floats) -> Floats:
    """The numbers that reading its table would give."""
    return np.concatenate([np.array(part.split(), float) for part in dat(rows)]).reshape(rows.shape)


def digest_of(tables: Iterable[Floats]) -> str:
    """A digest of the tables' numbers in order, to seven digits."""
    return hashlib.sha256(b"".join(rounded_bytes(rows, 24) for rows in tables)).hexdigest()[:32]


def data_csv(result: Result) -> Iterator[bytes]:
    """The bytes of `data.csv`.

    No cell is free text, so none needs quoting or can be a spreadsheet formula.
    """
    own = [item for scheme in result.experiment.schemes for item in scheme.own.items()]
    own.sort(key=lambda item: isinstance(item[1], str | bool))  # numbers keep their columns
    others = [name for curve in result.experiment.curves for name in curve.listed]
    others.sort(
        key=lambda name: list(DEFAULTS).index(name) if name in PARAMETERS else len(DEFAULTS)
    )
    names = list(dict.fromkeys([*FIXED_COLUMNS, *(name for name, _ in own), *others]))
    if result.experiment.kind.metric.may_be_infeasible:
        names.append("infeasible")
    if any(curve.baseline for curve in result.experiment.curves):
        names += RATIO_COLUMNS
    yield (",".join(names) + "\n").encode()
    for found in result.curves:
        for engine, estimate in found.estimates.items():
            columns = _columns(result.experiment, found, engine, estimate)
            count = len(estimate.value)
            for part in chunks(count, 4):
                rows = len(range(count)[part])
                cells = [
                    _cells(column[part])
                    if isinstance(column, np.ndarray)
                    else [_cell(column)] * rows
                    for column in (columns.get(name, "") for name in names)
                ]
                yield _lines(cells, ",")


def _columns(
    experiment: Experiment, found: CurveResult, engine: str, estimate: Estimate
) -> dict[str, Any]:
    """Each column as one value for all rows, or as an array."""
    positions = [" ".join(_cells(each)) for each in found.positions]
    columns = {
        "metric": experiment.kind.name,
        "engine": engine,
        "table": found.curve.table,
        **{name: named(found.curve.settings[name]) for name in DEFAULTS},
        **{name: named(value) for name, value in found.curve.listed.items()},
        "positions": np.array(positions, dtype=object) if len(positions) > 1 else positions[0],
        "scheme": str(found.curve.scheme or ""),
        "x": found.curve.x,
        **{name: column for name, column in vars(estimate).items() if name in _ESTIMATE},
        "infeasible": estimate.infeasible,
    }
    if (ratios := found.ratios.get(engine)) is not None:
        has_interval = ENGINES[engine].simulated or (ratios[:, 1] < ratios[:, 2]).any()
        columns |= dict(zip(RATIO_COLUMNS, ratios.T[: 3 if has_interval else 1], strict=False))
    if columns.get("shares", "") is None and columns["access"] != "noma":
        columns["shares"] = "equal"
    if not ENGINES[engine].simulated:
        columns |= dict.fromkeys(("ci_low", "ci_high", "samples"), "")
    if experiment.kind.searches:
        columns["M"] = estimate.value
    return columns


def _cell(value: Any) -> str:
    if value is None or isinstance(value, tuple):
        return " ".join(map(_cell, value or ()))
    return value if isinstance(value, str) else f"{value + 0.0:.12g}"  # + 0.0 turns −0 into 0


def _cells(column: Floats) -> list[str]:
    return [_cell(value) for value in column.tolist()]


def _lines(columns: list[list[str]], separator: str) -> bytes:
    return "".join(separator.join(row) + "\n" for row in zip(*columns, strict=True)).encode()
