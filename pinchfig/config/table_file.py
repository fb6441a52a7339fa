"""A user's own table as a file, of text or from MATLAB, and which of its cells are x and y."""

import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pinchfig.config.document import decode, plain
from pinchfig.config.nodes import MAX_TABLE_BYTES, MAX_TABLE_ROWS, Place
from pinchfig.config.points import (
    CellRow,
    Cells,
    Columns,
    Unreadable,
    are_numbers,
    column_indices,
    parse_points,
    split_cells,
)
from pinchfig.errors import ConfigError, quoted
from pinchfig.model.arrays import Floats

SAVE_AGAIN = "save two vectors with `save -v7 FILE x y`, and name them in `columns`"
_NUMERIC = re.compile("double|single|u?int[0-9]+")
_CONTENT = 136  # where a file's first variable starts, after the header and its own tag


def matlab_table(data: bytes, columns: Columns | None) -> tuple[Cells, Columns | None]:
    """The two vectors that `columns` names, or the file's one table; and its columns to take."""
    from scipy.io import loadmat  # slow to import

    try:
        shapes, files, held = {}, {}, []
        fields: dict[str, NDArray[Any]] = {}
        for file, name, shape, kind in _variables(data):
            held.append(f"{name} ({'×'.join(map(str, shape))} {kind})")
            if _NUMERIC.fullmatch(kind):
                shapes[name], files[name] = shape, file
            elif kind == "struct" and _is_small(file.getvalue()):
                fields |= dict(_fields(name, loadmat(file, variable_names=[name])[name]))
        if columns and any(isinstance(column, str) for column in columns):
            shapes |= {name: array.shape for name, array in fields.items()}
        names = _chosen(shapes, columns, f"it holds {quoted(', '.join([*held, *fields]), 300)}")
        arrays = [
            fields[name] if name in fields else loadmat(files[name], variable_names=[name])[name]
            for name in names
        ]
    except Unreadable:
        raise
    except Exception:  # each kind of damage has an error of its own
        raise Unreadable(0, f"it cannot be read as a MATLAB file; {SAVE_AGAIN}") from None
    arrays = list(map(_real, arrays))
    if len(arrays) == 2:
        arrays = [np.column_stack([each.ravel() for each in arrays])]
        columns = (1, 2)
    return Cells([CellRow(0, list(map(str, row))) for row in arrays[0]], [], ";"), columns


def _variables(data: bytes) -> Iterator[tuple[Any, str, tuple[int, ...], str]]:
    """Each variable's file, name, shape and class. A MATLAB string or table is passed over."""
    from scipy.io.matlab import matfile_version, varmats_from_mat, whosmat

    whole: Any = io.BytesIO(data)
    if matfile_version(whole)[0] == 0:  # version 4, which has only plain arrays
        yield from ((whole, *variable) for variable in whosmat(whole))
        return
    parts: list[tuple[str, Any]] = varmats_from_mat(whole)
    for name, file in parts:
        with suppress(TypeError):  # an object has no shape
            if name:  # the objects' own data has no name
                yield file, *whosmat(file)[0]


def _is_small(file: bytes) -> bool:
    """Whether a variable can be loaded without filling the memory, once it is unpacked."""
    with suppress(zlib.error):
        limit = 10 * MAX_TABLE_BYTES
        return len(zlib.decompressobj().decompress(file[_CONTENT:], limit)) < limit
    return True


def _fields(name: str, value: Any) -> Iterator[tuple[str, NDArray[Any]]]:
    """The numeric arrays within a struct, by names such as res.snr."""
    if type(value) is not np.ndarray:
        return
    if value.dtype.kind in "iufc":
        yield name, value
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _fields(f"{name}.{field}", value[field].item())


def _real(array: NDArray[Any]) -> NDArray[Any]:
    """The real part, if the imaginary one is only rounding."""
    if np.iscomplexobj(array):
        rounding = 100 * np.finfo(array.real.dtype).eps * abs(array.real)
        if (abs(array.imag) > rounding).any():
            raise Unreadable(0, "its numbers are complex; save their real part")
    return array.real


def _chosen(shapes: dict[str, tuple[int, ...]], columns: Columns | None, held: str) -> list[str]:
    """The variables to read, out of the numeric ones."""
    if columns and any(isinstance(column, str) for column in columns):
        names = list(map(str, columns))
        for name in names:
            if name not in shapes or np.prod(shapes[name]) != max(shapes[name]):
                raise Unreadable(
                    0, f"it has no vector {quoted(name)}; {held}. Name two in `columns`"
                )
        if len({max(shapes[name]) for name in names}) > 1:
            raise Unreadable(0, f"{' and '.join(names)} differ in length; {held}. Name two alike")
    else:
        names = [name for name, shape in shapes.items() if np.prod(shape) > 1]
        if len(names) != 1 or len(shapes[names[0]]) > 2 or min(shapes[names[0]]) < 2:
            fix = "Name two vectors, as in `columns: [snr, rate]`"
            raise Unreadable(0, f"it does not hold just one table; {held}. {fix}")
    if any(
        max(shapes[n]) > MAX_TABLE_ROWS or np.prod(shapes[n]) > 10 * MAX_TABLE_ROWS for n in names
    ):
        raise Unreadable(0, f"the table passes the limit of {MAX_TABLE_ROWS:,} rows; keep fewer")
    return names


_MAX_COLUMNS = 4  # of two rows; with more numbers, the rows are x and y
_CHOOSE = "choose x and y with `columns`"


class ReadTable(NamedTuple):
    """A table's `points` with the line of each, and a `remark` on how it was read.

    `headers` are the names of the two columns, where they have any.
    """

    points: Floats
    lines: list[int]
    remark: str = ""
    headers: tuple[str, ...] = ("", "")


def read_as_saved(table: Cells, columns: Columns | None) -> ReadTable:
    """Read the x and y of a saved table.

    Numbers in `columns` also count a column of row numbers.
    """
    if columns and all(isinstance(column, int) for column in columns):
        return _by_columns(table, columns)
    table = _without_row_numbers(table, ask=not columns)
    header, body = _header_and_body(table)
    width = max((row.filled for row in body), default=0)
    unnamed = not header or header.filled < width
    if not columns and unnamed and len(body) == 2:
        x, y = (row.cells[not are_numbers(row.at(0)) : width] for row in body)
        if len(x) > _MAX_COLUMNS and are_numbers(*x):
            if len(y) != len(x):
                cause = f"{len(y)} numbers stand under {len(x)}; give one y for each x"
                raise Unreadable(body[1].line, cause)
            rows = [CellRow(body[1].line, list(pair)) for pair in zip(x, y, strict=True)]
            return ReadTable(*parse_points(replace(table, rows=rows), (1, 2)), "two rows, x and y")
    found = _by_columns(table, columns)
    if columns or not unnamed or len(body) < 2:
        return found
    if any(sum(map(are_numbers, row.cells)) > len(body) for row in body):
        raise Unreadable(
            body[0].line,
            "the table is wider than long, so x and y could be its rows or its columns; give each "
            "point a row, and name the `columns`, as in `columns: [1, 2]`",
        )
    return found


def _by_columns(table: Cells, columns: Columns | None) -> ReadTable:
    points, lines = parse_points(table, columns)
    header, body = _header_and_body(table)
    if body and body[0].line and not (header and header.filled >= body[0].filled):
        _check_pandas_header(body)
    headers = []
    for column, index in zip(columns or (0, 0), column_indices(table, columns), strict=True):
        if isinstance(column, str):
            headers.append(column)
        else:
            headers.append(header.at(index) if header else "")
    return ReadTable(points, lines, headers=tuple(headers))


def _check_pandas_header(body: list[CellRow]) -> None:
    """Refuse a first row of 0, 1 and so on, which pandas writes over columns without names."""
    first = body[0].cells[: body[0].filled]
    if len(body) > 1 and first == [str(number) for number in range(len(first))]:
        raise Unreadable(
            body[0].line,
            f"the row {', '.join(first)} could be a point, or the header that pandas writes; "
            "delete it if it is a header, and else put a header such as `x y` above it",
        )


def _header_and_body(table: Cells) -> tuple[CellRow | None, list[CellRow]]:
    """The rows from the first with two numbers on, and their header, which units may follow."""
    rows = table.rows
    first = next(
        (n for n, row in enumerate(rows) if sum(map(are_numbers, row.cells)) > 1), len(rows)
    )
    if rows[first + 1 :] and not rows[first].at(0) and rows[first + 1].at(0):
        first += 1  # pandas heads columns that have no names with numbers
    unnamed = [row for row in rows[:first] if not row.at(0) and row.filled == rows[-1].filled]
    return next(iter(unnamed), rows[first - 1] if first else None), rows[first:]


def _without_row_numbers(table: Cells, ask: bool) -> Cells:
    """The table without a first column that has no name and only counts, as pandas and R write."""
    header, body = _header_and_body(table)
    if not header or not body:
        return table
    first = [re.sub(r"[.,]0*$", "", row.at(0)) for row in body]
    wide = max(row.filled for row in body) > 2
    blank = header.filled > 1 and header.at(0) in ("", "Unnamed: 0")
    short = len(header.cells) == len(body[0].cells) - 1
    if not (blank or short) or not all(map(str.isdecimal, first)):
        return table
    counts = _count(first, start=0) or _count(first, start=1)
    if wide and counts and (blank or body[0].quoted):
        names = replace(header, cells=header.cells[blank:])
        rows = [replace(row, cells=row.cells[1:]) for row in body]
        if not are_numbers(*names.cells):  # as pandas heads columns that have no names
            rows.insert(0, names)
        return _without_row_numbers(replace(table, rows=rows), ask)
    if ask and (blank or counts or body[0].quoted) and (wide or (blank and counts)):
        cause = "the first column has no name, so it could be x or number the rows"
        raise Unreadable(header.line, f"{cause}; {_CHOOSE}")
    return table


def _count(cells: list[str], start: int) -> bool:
    """Whether the values are the whole numbers from `start` on, in any order."""
    return set(cells) == set(map(str, range(start, start + len(cells))))


_PROBABILITY = re.compile(r"(?<!c)cdf|percent|prob|quantile|%|^f\(", re.IGNORECASE)
_PER_CENT = re.compile("percent|%", re.IGNORECASE)
_ROUNDING = 1 + 1e-6


class _Way(NamedTuple):
    """A way to read the table: this `column` times this `factor` is the percentile."""

    column: int
    factor: int


def as_percentiles(table: ReadTable, ours: Floats, has_columns: bool) -> ReadTable:
    """Return the table as rows of a percentile and its value.

    A header decides which column is the probability. Without a header, it is the column that spans
    about the same range as the figure's percentiles, `ours`. If both do, it is the first, provided
    that the config `has_columns` to say so.
    """
    named = [column for column in (0, 1) if _PROBABILITY.search(table.headers[column])]
    fits: dict[_Way, int] = {}
    candidates = named if len(named) == 1 else [0, 1]
    for column in candidates:
        values = table.points[~np.isnan(table.points[:, column]), column]
        for factor in _factors(table.headers[column]):
            if values.min() >= 0 and values.max() * factor <= 100 * _ROUNDING:
                fits[_Way(column, factor)] = _fit(values * factor, ours)
    if not fits:
        raise Unreadable(0, "it has no probability, from 0 to 1 or to 100; choose its `columns`")
    best = [way for way, fit in fits.items() if fit == max(fits.values())]
    if len({each.column for each in best}) > 1 and not has_columns:
        raise Unreadable(
            0,
            "either column could be the probability; head that column `CDF` or `percentile`, or "
            "name it first in `columns`",
        )
    column, factor = best[0]
    if (column, factor) == (0, 1):
        return table
    points = table.points[:, [column, 1 - column]] * [factor, 1]
    points = points[~np.isnan(points[:, 0])]
    remark = f"a CDF, {'in per cent' if factor == 1 else 'from 0 to 1'}, in column {column + 1}"
    return ReadTable(points[np.lexsort(points.T[::-1])], table.lines, remark)


def _factors(header: str) -> tuple[int, ...]:
    """The factors that could turn a column with this header into per cent, the likelier first."""
    if _PER_CENT.search(header):
        return (1,)
    if _PROBABILITY.search(header):
        return (100, 1)
    return (1, 100)


def _fit(theirs: Floats, ours: Floats) -> int:
    """Return 2 if `theirs` span most of our percentiles, 1 if half as high, and else 0."""
    low, span = ours.min(), np.ptp(ours)
    if not ours.max() / 2 <= theirs.max() <= max(10 * ours.max(), 50):
        return 0
    if theirs.min() <= low + span / 4 and theirs.max() >= low + 0.75 * span:
        return 2
    return 1


_NOT_TEXT = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x93NUMPY")


def _check_one_curve(table: ReadTable, is_cdf: bool) -> None:
    """Refuse several curves in one table, which would be joined into a sawtooth."""
    given = np.flatnonzero(~np.isnan(table.points[:, 1]))
    x, y = table.points[given].T
    restarts: list[int] = []
    # Falling runs must be longer, since a few shuffled points often make short ones.
    for steps, shortest in ((np.diff(x), 2), (-np.diff(x), 3)):
        turns = np.flatnonzero(steps < 0) + 1
        if not len(turns):
            restarts = []
            break
        if np.diff([0, *turns, len(x)]).min() >= shortest:
            restarts.append(turns[0])
    if not is_cdf:  # which may rise in steps
        _, first, same = np.unique(x, return_index=True, return_inverse=True)
        restarts += list(np.flatnonzero(y != y[first][same]))
    if restarts:
        row = min(restarts)
        raise Unreadable(
            table.lines[given[row]],
            f"x starts again here, at {x[row]:g}, as if another curve began; give each curve its "
            "own file or columns, with one y for each x, in the order of x",
        )


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """Turn a table's fault into an error that names its file and line."""
    try:
        yield
    except Unreadable as fault:
        raise ConfigError(f"{Place(str(path), fault.args[0])}: {fault.args[1]}") from None


def read_points(path: Path, columns: Columns | None, is_cdf: bool = False) -> ReadTable:
    """The file's (x, y) rows in the order of x. A y of NaN is a gap."""
    with path.open("rb") as file:
        data = file.read(MAX_TABLE_BYTES + 1)
    with _naming(path):
        if data.startswith((b"MATLAB 7.3", b"\x89HDF")):
            raise Unreadable(0, "a MATLAB file of version 7.3 is not read; save it with `save -v7`")
        if len(data) > MAX_TABLE_BYTES:
            raise Unreadable(0, "the file passes the limit of 10 MB; keep fewer rows or columns")
        if data.startswith(b"MATLAB 5.0") or (path.suffix.lower() == ".mat" and b"\0\0" in data):
            found = read_as_saved(*matlab_table(data, columns))
        else:
            found = read_as_saved(_text_table(data, path), columns)
        _check_one_curve(found, is_cdf)
    return found._replace(points=found.points[np.argsort(found.points[:, 0], kind="stable")])


def _text_table(data: bytes, path: Path) -> Cells:
    not_text = Unreadable(0, "this is not a text table; export it as CSV")
    if data.startswith(_NOT_TEXT):
        raise not_text
    text = plain(decode(data, str(path)))
    if "\0" in text:
        raise not_text
    saved = list(re.finditer(r"^[#%] name: (\S+)\n[#%] type: ", text, re.MULTILINE))
    if len(saved) > 1:
        names = quoted(", ".join(each[1] for each in saved), 200)
        cause = f"Octave saved several variables here, {names}; save one table, or {SAVE_AGAIN}"
        raise Unreadable(text.count("\n", 0, saved[1].start()) + 1, cause)
    return split_cells(text)
