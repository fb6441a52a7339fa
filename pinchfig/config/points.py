"""The points of a user's own table. What could be read in two ways is refused."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress

import numpy as np

from pinchfig.config.nodes import MAX_TABLE_ROWS
from pinchfig.config.numbers import MINUS_SIGNS
from pinchfig.errors import quoted
from pinchfig.model.arrays import Floats
from pinchfig.model.parameter import spelling

_COMMENT_LINE = re.compile(r" *+(?:%|//|#(?!N/A|[A-Z/0]+[!?]))")  # #N/A is a spreadsheet's cell
_COMMENT_AFTER = re.compile(
    r'("[^"]*")|(?<=[0-9.,;"])\s++(?:#(?!N/A|[A-Z/0]+[!?])|% *+[^\W\d]|%%).*'
)
_QUOTED_CELL = r'(?<![^,;\s])"(?:[^"]|"")*+"(?![^,;\s])'
_RECORD = re.compile(rf"(?:{_QUOTED_CELL}|[^\n#%\"]++|(?<=\S)[#%]|\")*+.*")
_BLANK = re.compile(r"[\s,;|\"]*+|[-=+|:\s]{3,}+")  # or a rule under a header
_FACTOR = re.compile(r"\s*+(1\.0e[-+][0-9]+) *+\*\s*+")  # as MATLAB prints above a matrix
_ONLY_NUMBERS = re.compile(r"(?:[-+−0-9.,;|\"\s]|(?<=[0-9.])e|nan)*+", re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
_TIGHT = re.compile("[0-9],[0-9]")
_COMMA_AND_SPACE = ", "


@dataclass(frozen=True)
class CellRow:
    """A line's cells. It is `tight` if it has a comma between digits, and `quoted` at its start."""

    line: int
    cells: list[str]
    tight: bool = False
    quoted: bool = False

    @property
    def filled(self) -> int:
        """How many cells there are, without the empty ones at the end."""
        return max((number for number, cell in enumerate(self.cells, 1) if cell), default=0)

    def at(self, index: int) -> str:
        if index < len(self.cells):
            return self.cells[index]
        return ""


@dataclass(frozen=True)
class Cells:
    """A table's rows. Its `comments` are split too, since one may hold the header."""

    rows: list[CellRow]
    comments: list[CellRow]
    separator: str


def split_cells(text: str) -> Cells:
    lines, comments = {}, {}
    for number, line in _records(text):
        if _COMMENT_LINE.match(line.lstrip("\t")):
            comments[number] = line.lstrip("\t #%/")
        elif _FACTOR.fullmatch(line):
            raise Unreadable(
                number,
                f"MATLAB printed the rows below divided by {line.strip(' *').strip()}; multiply "
                "them by that factor and delete this line, or save the matrix with `writematrix`",
            )
        elif not _BLANK.fullmatch(line):
            lines[number] = _COMMENT_AFTER.sub(lambda found: found[1] or "", line)
    with_digits = [line for line in lines.values() if re.search("[0-9]", line)]
    # Titles and headers are free text, so the numbers decide where they can.
    sample = [line for line in with_digits if _ONLY_NUMBERS.fullmatch(line)]
    separator = _separator([_QUOTED.sub("0", line) for line in sample or with_digits[-3:]])
    return Cells(_rows(lines, separator), _rows(comments, separator), separator)


def _rows(lines: dict[int, str], separator: str) -> list[CellRow]:
    rows = []
    for number, line in lines.items():
        tight = bool(_TIGHT.search(line))
        quoted = line.lstrip().startswith('"')
        rows.append(CellRow(number, _split(line, separator), tight, quoted))
    return rows


def _records(text: str) -> Iterator[tuple[int, str]]:
    """Each line with its number. One goes on past any line break within a quoted cell."""
    number, at = 1, 0
    while at <= len(text) and (record := _RECORD.match(text, at)):
        yield number, record[0].replace("\n", " ")
        number, at = number + record[0].count("\n") + 1, record.end() + 1


def _separator(sample: list[str]) -> str:
    def anywhere(pattern: str) -> bool:
        return any(map(re.compile(pattern).search, sample))

    def even(separator: str | None) -> bool:
        return len({len(line.split(separator)) for line in sample}) == 1

    if all("|" in line for line in sample) and anywhere(r"(?:^|\|)[-+−0-9.,eE%\s]++\|"):
        return "|"
    if anywhere(r";\s*+[^\s;]"):
        return ";"
    if anywhere(r"[^\s,] *+\t\s*+[^\s,]") and not anywhere(r"[0-9.] ++[-+−.0-9]"):
        # Tabs may also just align.
        if even(None) and not even("\t"):
            return " "
        return "\t"
    if not anywhere(",") or anywhere(r"(?:^|\s)[-+−0-9.,e]*[0-9.]\s++[-+−.0-9]"):
        return " "
    decimal_commas = anywhere(_TIGHT.pattern) and not anywhere(r"\.|[0-9],[0-9]+,[0-9]")
    if decimal_commas and all(re.search(r",\s+\S", line) for line in sample):
        return _COMMA_AND_SPACE
    return ","


def _split(line: str, separator: str) -> list[str]:
    if separator != ";":
        line = line.rstrip(" ;")  # as MATLAB ends a row
    if separator == "|" and line.lstrip().startswith("|") and line.endswith("|"):
        line = line.lstrip()[1:-1]  # the table's frame
    elif separator == _COMMA_AND_SPACE:
        line = re.sub(r"(?<![0-9]),|,(?![0-9])", ";", line)
        separator = ";"
    elif separator == " ":
        line = " ".join(line.split())
    cells = line.split(separator)
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


Columns = tuple[int | str, ...]

_NUMBER = re.compile(r"[-+−–]?(?:[0-9]++[.,]?[0-9]*+|[.,][0-9]++)(?:e[-+−–]?[0-9]++)?|nan", re.I)
_THOUSANDS = re.compile(r"[-+−–]?[1-9][0-9]{0,2},[0-9]{3}")
_MISSING = {"", "nan", "na"}
_LARGEST = 1e100


class Unreadable(Exception):
    """A table's fault. Its arguments are the line, or 0, and the cause with its fix."""


def parse_points(table: Cells, columns: Columns | None) -> tuple[Floats, list[int]]:
    """The (x, y) rows in the named columns, or else the first two, and the line of each.

    A y of NaN is a gap.
    """
    x, y = column_indices(table, columns)
    _check_per_cent(table, x, y)
    start = next((n for n, row in enumerate(table.rows) if are_numbers(row.at(x), row.at(y))), None)
    if start is None:
        raise Unreadable(
            table.rows[-1].line if table.rows else 0,
            f"no row has numbers in both column {x + 1} and column {y + 1}; "
            "give a row for each point, and choose others with `columns`",
        )
    head, body = table.rows[:start], table.rows[start:]
    while head and _is_data(head, body[0], x, y):
        body.insert(0, head.pop())
    if len(body) > MAX_TABLE_ROWS:
        limit = f"the table passes the limit of {MAX_TABLE_ROWS:,} rows; keep fewer"
        raise Unreadable(body[MAX_TABLE_ROWS].line, limit)
    if not columns:
        _check_first_two(table.separator, head, body)
    _check_widths(table.separator, body)
    body = [row for row in body if not {row.at(x).lower(), row.at(y).lower()} <= _MISSING]
    points = np.array([[_value(row, x, gap=False), _value(row, y, gap=True)] for row in body])
    points = points.reshape(-1, 2)
    if any(row.filled > 2 for row in body):  # a shorter data set may stand beside a longer one
        given = np.array([bool(row.at(y)) for row in body])
        low = points[given, 0].min(initial=np.inf)
        high = points[given, 0].max(initial=-np.inf)
        kept = given | ((low < points[:, 0]) & (points[:, 0] < high))
        points, body = points[kept], list(compress(body, kept))
    _check_decimal_marks(table.separator, body, x, y)
    if np.isnan(points[:, 1]).all():
        raise Unreadable(table.rows[start].line, "every y is NaN; choose other `columns`")
    return points, [row.line for row in body]


def column_indices(table: Cells, columns: Columns | None) -> tuple[int, ...]:
    """The columns of x and y, counted from 0."""
    if columns:
        return tuple(_index(column, table) for column in columns)
    return _first_two(table)


def are_numbers(*cells: str) -> bool:
    return all(map(_NUMBER.fullmatch, cells))


def _first_two(table: Cells) -> tuple[int, int]:
    """Return the first two columns that hold data.

    A spreadsheet's table may not start in the first.
    """
    last = table.rows[-1].cells if table.rows else []
    used = (n for n in range(len(last)) if any(row.at(n) for row in table.rows))
    first = next(used, 0)
    return first, next(used, first + 1)


def _index(column: int | str, table: Cells) -> int:
    if isinstance(column, int):
        return column - 1
    width = max((row.filled for row in table.rows[-1:]), default=0)
    rows = [*table.rows[:100], *table.comments[:100]]
    for same in (str, spelling):
        for row in sorted(rows, key=lambda row: row.filled < width):
            found = [n for n, cell in enumerate(row.cells) if same(cell) == same(column)]
            if len(found) > 1 or (found and not _fits(row, table)):
                raise Unreadable(
                    row.line,
                    f"{quoted(column)} does not head one column alone; give `columns` by number",
                )
            if found:
                return found[0]
    headers = [row for row in table.rows[:100] if not any(map(are_numbers, row.cells))]
    line, fix = 0, "give `columns` by number"
    if headers:
        line = headers[-1].line
        fix = f"choose from {quoted(', '.join(headers[-1].cells), 200)}, or {fix}"
    raise Unreadable(line, f"no column is headed {quoted(column)}; {fix}")


def _fits(header: CellRow, table: Cells) -> bool:
    """Whether a header's cells line up with the data's.

    A name with a space or a comma would shift them.
    """
    below = next(
        (r for r in table.rows if r.line > header.line and any(map(are_numbers, r.cells))), None
    )
    return not below or header.filled == below.filled or len(header.cells) == len(below.cells)


def _is_data(head: list[CellRow], first: CellRow, x: int, y: int) -> bool:
    """Whether the last row above the first good one is a point too, and no title or header."""
    row = head[-1]
    if are_numbers(row.at(x)):
        return len(row.cells) <= len(first.cells) or not row.at(y)
    if not row.at(x):  # a data set that starts further down, or a name over the y alone
        return are_numbers(row.at(y)) and not row.at(y).isdigit()
    if row.filled != first.filled:
        return False
    if re.match(r"[\[('\"−+-]*\.?[0-9]", row.at(x)):
        return bool(re.search("[0-9]", row.at(y)))
    headed = any(above.filled == row.filled and not are_numbers(above.at(y)) for above in head[:-1])
    return are_numbers(row.at(y)) and (headed or (row.filled == 2 and not row.at(y).isdigit()))


def _check_first_two(separator: str, head: list[CellRow], body: list[CellRow]) -> None:
    """Refuse to take the first two columns where they may well not be x and y."""
    widest = max(body, key=lambda row: row.filled)
    fix = "name them, as in `columns: [1, 2]`"
    headed = any(row.filled == widest.filled for row in head)
    if widest.filled <= 2:
        return
    whole = not any(re.search(r"[.,]", cell) for row in body for cell in row.cells)
    if separator == "," and whole and not headed and widest.tight:
        raise Unreadable(
            widest.line,
            f"its commas could be decimal commas, or part {widest.filled} columns; "
            f"write decimal points, or if they are columns, {fix}",
        )


def _check_widths(separator: str, body: list[CellRow]) -> None:
    """Refuse a row of another width, if the separator could also stand within a number."""
    width, filled = len(body[0].cells), body[0].filled
    if separator not in ";\t|":
        for row in body:
            if len(row.cells) != width and row.filled != filled:
                raise Unreadable(
                    row.line,
                    f"{quoted(separator.join(row.cells))} has {len(row.cells)} cells, but line "
                    f"{body[0].line} has {width}; give each row the same number, with decimal "
                    "points, and start any other line with #",
                )


def _check_per_cent(table: Cells, x: int, y: int) -> None:
    """Refuse 91.0%, which could stand for 91 or for 0.91."""
    for row in table.rows:
        cells = row.at(x), row.at(y)
        marked = [cell for cell in cells if cell.endswith("%")]
        if marked and are_numbers(*(cell.rstrip("% ") for cell in cells)):
            raise Unreadable(
                row.line,
                f"the % in {quoted(marked[0])} leaves its scale open; remove every %, and write "
                "the numbers as the axis has them, such as 0.91 for 91%",
            )


def _value(row: CellRow, index: int, gap: bool) -> float:
    cell = row.at(index)
    if gap and cell.lower() in _MISSING:
        return np.nan
    if are_numbers(cell) and cell.lower() != "nan":
        value = float(cell.translate(MINUS_SIGNS).replace(",", "."))
        if not abs(value) > _LARGEST:
            return value
    if cell:
        cause = f"has {quoted(cell)}, which is no number to draw"
    else:
        cause = "is empty"
    raise Unreadable(row.line, f"column {index + 1} {cause}; correct it, or start the line with #")


def _check_decimal_marks(separator: str, body: list[CellRow], x: int, y: int) -> None:
    cells = [(row.line, row.at(index)) for row in body for index in (x, y)]
    commas = [(line, cell) for line, cell in cells if "," in cell]
    if not commas:
        return
    line, cell = commas[0]
    if any("." in other for _, other in cells) or (
        separator != ";" and all(_THOUSANDS.fullmatch(other) for _, other in commas)
    ):
        raise Unreadable(
            line,
            f"the comma in {quoted(cell)} could mark decimals or thousands; "
            "write decimal points throughout, and no thousands separator",
        )
