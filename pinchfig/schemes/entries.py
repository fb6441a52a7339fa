"""What a scheme returned, parsed once into named arrays with a row for each drop.

The cache holds the same arrays. There, a name starts with a letter for the entry's form.
"""

import numbers
from collections.abc import Mapping, Sequence
from contextlib import suppress
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pinchfig.model.arrays import Mask
from pinchfig.model.drops.cached import Part, Results
from pinchfig.model.drops.outcome import OUTPUTS
from pinchfig.schemes.drop_arguments import ArrayPositions, with_masks

BARE = "\0"
"""The name of a result that is not in a dict."""

IN_OUTPUTS = "outputs."
"""The start of the name of a result that is in the dict under "outputs"."""

_MASK = "m"
_NOT_NUMBERS = ValueError, TypeError, RuntimeError


class Form(StrEnum):
    """The form of a result, with the letter that starts its name in the cache."""

    ARRAY = "v"
    RAGGED = "r"  # its rows had different lengths, and each keeps its last value
    OF_AN_ARRAY = "a"  # the positions of a conventional array
    UNUSABLE = "u"  # no numbers; each value says what it was


class Entry(NamedTuple):
    """One result, whose `values` are (drops, ...) and hold NaN where its `mask` is set."""

    form: Form
    values: NDArray[Any]
    mask: Mask

    def __str__(self) -> str:
        """The entry's shape, or a description of what it is instead of an array."""
        if self.form == Form.RAGGED:
            return "(ragged)"
        if self.form == Form.UNUSABLE and len(self.values):
            return str(self.values[0])
        return str(self.values.shape)


Entries = Mapping[str, Entry]


def parsed(returned: Any, drops: int) -> Entries:
    """The entries of a scheme's result. They are copies, as it may write into its arrays again."""
    if isinstance(returned, Mapping):
        named = dict(returned)
    else:
        named = {BARE: returned}
    if isinstance(named.get(OUTPUTS), Mapping):
        named |= {f"{IN_OUTPUTS}{name}": value for name, value in named.pop(OUTPUTS).items()}
    return {str(name): _entry(value, drops) for name, value in named.items()}


def _entry(value: Any, drops: int) -> Entry:
    if value is None:
        what = "None"
    else:
        what = f"{type(value).__name__} ({getattr(value, 'dtype', 'object')})"
    with suppress(*_NOT_NUMBERS):
        values, mask = _numbers(value)
        if values.shape[:1] == (drops,):
            return Entry(
                Form.OF_AN_ARRAY if isinstance(value, ArrayPositions) else Form.ARRAY, values, mask
            )
        what = str(values.shape)
    with suppress(*_NOT_NUMBERS):
        rows = [
            Entry(Form.ARRAY, *(np.atleast_1d(a)[None] for a in _numbers(row))) for row in value
        ]
        if len(rows) == drops:
            ragged = _joined(rows, "")
            if ragged.form == Form.RAGGED:
                return ragged
    return _unusable(what, drops)


def _unusable(what: str, drops: int) -> Entry:
    return Entry(Form.UNUSABLE, np.full(drops, what), np.zeros(drops, dtype=bool))


def _numbers(value: Any) -> tuple[NDArray[Any], Mask]:
    """An array of numbers and its mask. Raises an error for anything else."""
    value = with_masks(value)
    values = np.array(value)
    if values.dtype == object and all(isinstance(each, numbers.Real) for each in values.flat):
        values = values.astype(float)
    if values.dtype.kind not in "biufc":
        raise TypeError
    if not np.ma.is_masked(value):
        return values, np.zeros(values.shape, dtype=bool)
    return np.where(value.mask, np.nan, values), value.mask.copy()


def as_results(entries: Entries) -> Results:
    """The entries as the plain arrays that the cache holds."""
    masks = {_MASK + name: each.mask for name, each in entries.items() if each.mask.any()}
    return {each.form + name: each.values for name, each in entries.items()} | masks


def from_parts(parts: Sequence[Part]) -> Entries:
    """The entries that one call would have given for the drops of all the `parts`."""
    order = np.concatenate([part.rows for part in parts]).argsort()
    found = {}
    for name in dict.fromkeys(key[1:] for part in parts for key in part.results):
        form, values, mask = _joined([_in_part(part, name) for part in parts], name)
        found[name] = Entry(form, values[order], mask[order])
    return found


def _in_part(part: Part, name: str) -> Entry:
    for form in Form:
        values = part.results.get(form + name)
        if values is not None:
            return Entry(form, values, part.results.get(_MASK + name, np.zeros(values.shape, bool)))
    return _unusable("nothing in some calls", len(part.rows))


def _joined(entries: list[Entry], name: str) -> Entry:
    """The entries' drops in turn. Shorter traces go on, and waveguides get missing antennas."""
    forms, shapes = {each.form for each in entries}, {each.values.shape[1:] for each in entries}
    drops, form = sum(len(each.values) for each in entries), min(forms)  # ragged before plain
    if Form.UNUSABLE in forms:
        return _unusable(next(str(each) for each in entries if each.form == Form.UNUSABLE), drops)
    if len(shapes) > 1:
        is_trace = all(len(each) == 1 and each[0] for each in shapes)
        filler = {"positions": np.nan, "weights": 0.0}.get(name)
        if not is_trace and (filler is None or len({(len(e), *e[:1]) for e in shapes}) > 1):
            return _unusable("(ragged)", drops)
        width = max(each[-1] for each in shapes)
        form = Form.RAGGED if is_trace else form
        entries = [_widened(each, width, None if is_trace else filler) for each in entries]
    _, values, masks = zip(*entries, strict=True)
    return Entry(form, np.concatenate(values), np.concatenate(masks))


def _widened(entry: Entry, width: int, filler: float | None) -> Entry:
    """An entry with a longer last axis, on which the `filler` or else the last value follows."""
    last = entry.values.shape[-1] - 1
    values, mask = (each[..., np.arange(width).clip(max=last)] for each in entry[1:])
    if filler is not None:
        values = np.where(np.arange(width) > last, filler, values)
    return Entry(entry.form, values, mask)
