"""A user's own table as a file: text in any encoding, or a MATLAB file."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np

from pinchfig.config.limits import MAX_TABLE_BYTES, MAX_TABLE_ROWS
from pinchfig.config.reading.cells import Cells, Row, cells_of
from pinchfig.config.reading.document import decode, plain
from pinchfig.config.reading.nodes import Place
from pinchfig.config.reading.orientation import Reading, read_as_saved
from pinchfig.config.reading.points import Columns, Unreadable
from pinchfig.errors import ConfigError, quoted

_NOT_TEXT = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x93NUMPY")
_NUMERIC = re.compile("double|single|u?int[0-9]+")
_SAVE_AGAIN = "save two vectors with `save -v7 FILE x y`, and name them in `columns`"


def read_points(path: Path, columns: Columns | None) -> Reading:
    """The file's (x, y) rows in the order of x. A y of NaN is a gap."""
    with path.open("rb") as file:
        data = file.read(MAX_TABLE_BYTES + 1)
    try:
        if data.startswith((b"MATLAB 7.3", b"\x89HDF")):
            raise Unreadable(0, "a MATLAB file of version 7.3 is not read; save it with `save -v7`")
        if len(data) > MAX_TABLE_BYTES:
            raise Unreadable(0, "the file passes the limit of 10 MB; keep fewer rows or columns")
        if data.startswith(b"MATLAB 5.0") or (path.suffix.lower() == ".mat" and b"\0\0" in data):
            found = read_as_saved(*_matlab_table(data, columns))
        else:
            found = read_as_saved(_text_table(data, path), columns)
    except Unreadable as fault:
        raise ConfigError(f"{Place(str(path), fault.args[0])}: {fault.args[1]}") from None
    return found._replace(points=found.points[np.argsort(found.points[:, 0], kind="stable")])


def _text_table(data: bytes, path: Path) -> Cells:
    if data.startswith(_NOT_TEXT) or "\0" in (text := plain(decode(data, str(path)))):
        raise Unreadable(0, "this is not a text table; export it as CSV")
    if len(saved := list(re.finditer(r"^[#%] name: (\S+)\n[#%] type: ", text, re.MULTILINE))) > 1:
        names = quoted(", ".join(each[1] for each in saved), 200)
        cause = f"Octave saved several variables here, {names}; save one table, or {_SAVE_AGAIN}"
        raise Unreadable(text.count("\n", 0, saved[1].start()) + 1, cause)
    return cells_of(text)


def _matlab_table(data: bytes, columns: Columns | None) -> tuple[Cells, Columns | None]:
    """The two vectors that `columns` names, or the file's one table; and its columns to take."""
    from scipy.io import loadmat, whosmat  # slow to import

    file: Any = io.BytesIO(data)
    try:
        listed = whosmat(file)
        shapes = {name: shape for name, shape, kind in listed if _NUMERIC.fullmatch(kind)}
        held = ", ".join(f"{n} ({'×'.join(map(str, shape))} {kind})" for n, shape, kind in listed)
        names = _chosen(shapes, columns, f"it holds {quoted(held, 300)}")
        loaded = loadmat(file, variable_names=names)
        arrays = [np.real_if_close(loaded[name]) for name in names]
    except Unreadable:
        raise
    except Exception:  # each kind of damage has an error of its own
        raise Unreadable(0, f"it cannot be read as a MATLAB file; {_SAVE_AGAIN}") from None
    if any(np.iscomplexobj(each) for each in arrays):
        raise Unreadable(0, "its numbers are complex; save their real part")
    if len(arrays) == 2:
        arrays, columns = [np.column_stack([each.ravel() for each in arrays])], (1, 2)
    return Cells([Row(0, list(map(str, row))) for row in arrays[0]], [], ";"), columns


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
