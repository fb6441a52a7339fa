"""`np.searchsorted` for a block of users, at a cost that does not grow with the number of keys."""

import numpy as np

from pinchfig.model.arrays import Floats, Ints

_CELL_BITS = 14


class Lookup:
    """A table that counts the sorted `keys` ≥ 0 that are at or below each value.

    Only a value that shares its cell with a key needs a search. A float's bits rise with its value,
    so its cell is a subtraction and a shift away.

    >>> rank = np.empty(3, dtype=np.intp)
    >>> Lookup(np.array([1.0, 2.0])).rank(np.array([0.5, 2.0, 1.5]), np.empty(3), rank)
    >>> rank
    array([0, 2, 1])
    """

    def __init__(self, keys: Floats) -> None:
        self._keys = keys
        bits = np.abs(keys).view(np.int64)  # abs: −0.0 has other bits than 0.0
        self._origin = int(bits[np.argmax(bits > 0)])  # from 0, the cells would span 1,000 octaves
        self._shift = max(0, (int(bits[-1]) - self._origin).bit_length() - _CELL_BITS)
        self._origin -= 1 << self._shift
        cells = np.maximum((bits - self._origin) >> self._shift, 0)
        keys_in_cell = np.bincount(cells, minlength=cells[-1] + 2)
        self._table = np.where(keys_in_cell, -1, np.cumsum(keys_in_cell))

    def rank(self, values: Floats, scratch: Floats, out: Ints) -> None:
        cell = np.subtract(values.view(np.int64), self._origin, out=scratch.view(np.int64))
        cell >>= self._shift
        self._table.take(cell, out=out, mode="clip")
        unsure = np.flatnonzero(out < 0)
        out[unsure] = np.searchsorted(self._keys, values[unsure], side="right")
