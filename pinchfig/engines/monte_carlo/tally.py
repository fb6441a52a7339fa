"""What summarises a group of samples: sums, histograms, the largest values, and saved drops.

Tallies add, so blocks, batches and rounds merge alike.
"""

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from pinchfig.model.arrays import Floats, Ints

BINS = 2**14


@dataclass(frozen=True)
class Histogram:
    """The bins that hold any value, rising: the `low` and `high` value in each, and its `count`.

    A bin has the floats that differ only in their last `shift` bits, for the smallest shift that
    needs at most `BINS`. So with fewer different values, each has a bin of its own. `pairs` counts
    the ordered pairs of values of one drop, by the larger of the two.
    """

    shift: int
    low: Floats
    high: Floats
    count: Floats
    pairs: Floats

    @classmethod
    def from_values(cls, values: Floats) -> "Histogram":
        """The histogram of `values`, (drops, any), without those that are NaN."""
        rising = np.sort(values, axis=None)
        rising = rising[: rising.searchsorted(np.nan)]
        rising += 0.0  # turns −0 into 0
        shift, starts = _bins(rising, 0)
        ends = np.append(starts[1:], len(rising))[: len(starts)]
        pairs = count = (ends - starts).astype(float)
        columns = values.shape[1]
        if columns > 1:  # the j-th smallest of a drop is in 2j − 1 pairs
            bins = rising[starts].searchsorted(np.sort(values).ravel(), side="right") - 1
            pairs = np.bincount(bins, np.tile(np.arange(1.0, 2 * columns, 2), len(values))) + 0.0
        return cls(shift, rising[starts], rising[ends - 1], count, pairs)

    def __add__(self, other: "Histogram") -> "Histogram":
        both = np.hstack([[h.low, h.high, h.count, h.pairs] for h in (self, other)])
        low, high, count, pairs = both.take(both[0].argsort(kind="stable"), axis=1)
        shift, starts = _bins(low, max(self.shift, other.shift))
        count, pairs = np.add.reduceat(count, starts), np.add.reduceat(pairs, starts)
        return Histogram(shift, low[starts], np.maximum.reduceat(high, starts), count, pairs)

    @property
    def size(self) -> float:
        return float(self.count.sum())

    def bin_of(self, rank: Floats) -> Ints:
        """The bin of the value with each `rank`, from 0."""
        return np.cumsum(self.count).searchsorted(rank.clip(0, self.size - 1), side="right")

    def value_at(self, rank: Floats) -> Floats:
        """The value with each whole `rank`, if those of a bin lie evenly between its ends."""
        at = self.bin_of(rank)
        before, count = (np.cumsum(self.count) - self.count)[at], self.count[at]
        return between(self.low[at], self.high[at], (rank - before) / np.maximum(count - 1, 1))


def between(low: Floats, high: Floats, fraction: Floats) -> Floats:
    """The value at this `fraction` of the way. Either end may be infinite."""
    with np.errstate(invalid="ignore"):
        return np.where((fraction == 0) | (low == high), low, low + (high - low) * fraction)


def _bins(rising: Floats, shift: int) -> tuple[int, Ints]:
    """Return the smallest shift from `shift` on with few enough bins, and their starts."""
    bits = rising.view(np.uint64)
    differences = bits[1:] ^ bits[:-1]
    if len(differences) >= BINS:
        shift = max(shift, int(np.partition(differences, -BINS)[-BINS]).bit_length())
    is_first = np.append(True, differences >= np.uint64(1 << shift))
    return shift, np.flatnonzero(is_first[: len(rising)])


Arrays = Mapping[str, NDArray[Any]]


class Piece(NamedTuple):
    """The `arrays` of some `rows`, (rows or 1, drops, ...), from the drop of the number `first`."""

    rows: Ints
    first: int
    arrays: Arrays


def assembled(pieces: Sequence[Piece]) -> Arrays:
    """Each array whole, (rows, drops, ...), with NaN where a piece is smaller than others."""
    names = dict.fromkeys(name for piece in pieces for name in piece.arrays)
    rows = max(piece.rows.max() for piece in pieces) + 1
    return {name: _whole(name, [p for p in pieces if name in p.arrays], rows) for name in names}


def at_points(pieces: Sequence[Piece], index: Ints, samples: Floats) -> Arrays:
    """The arrays of the nodes that the points have, with NaN beyond each point's `samples`."""
    steps: dict[str, int] = {}
    for name, array in (item for piece in pieces for item in piece.arrays.items()):
        steps[name] = max(steps.get(name, 0), array.shape[-1])
    pieces = [
        piece._replace(arrays={n: _continued(each, steps[n]) for n, each in piece.arrays.items()})
        for piece in pieces
    ]
    arrays = {name: array[index] for name, array in assembled(pieces).items()}
    for array in arrays.values():
        array[np.arange(array.shape[1]) >= samples[:, None]] = np.nan
    return arrays


def _continued(array: NDArray[Any], steps: int) -> NDArray[Any]:
    """A trace, (rows, drops, steps), which keeps its last value where other batches went on."""
    if array.ndim != 3 or not 0 < array.shape[2] < steps:
        return array
    return np.pad(array, ((0, 0), (0, 0), (0, steps - array.shape[2])), "edge")


def _whole(name: str, pieces: list[Piece], rows: int) -> NDArray[Any]:
    axes = max(piece.arrays[name].ndim for piece in pieces)
    parts = [piece.arrays[name] for piece in pieces]
    parts = [each.reshape(each.shape + (1,) * (axes - each.ndim)) for each in parts]
    drops = max(piece.first + each.shape[1] for piece, each in zip(pieces, parts, strict=True))
    rest = np.max([each.shape for each in parts], axis=0)[2:]
    is_complex = any(map(np.iscomplexobj, parts))
    whole = np.full((rows, drops, *rest), np.nan, dtype=complex if is_complex else float)
    for piece, part in zip(pieces, parts, strict=True):
        own_drops = slice(piece.first, piece.first + part.shape[1])
        place: tuple[Any, ...] = (piece.rows, own_drops, *map(slice, part.shape[2:]))
        whole[place] = part
    return whole


_TAIL_LENGTH = 256  # values of each tail
_FEWEST = 10
_HEAVY_SHAPE = 0.45  # from ξ = 1/2 on, the variance is infinite
_HILLS_LIMIT = 0.4  # of the same ξ, by an estimate that needs no variance
_BY_CHANCE = 2.6  # over √n: a ξ that n values of an exponential tail hardly ever give
_CARRIERS, _THEIR_FRACTION = 5, 0.25  # so many drops have this fraction of the variance


def largest_values(values: Floats) -> Floats:
    """The largest values of each row, falling."""
    if values.shape[1] > _TAIL_LENGTH:
        values = np.partition(values, -_TAIL_LENGTH)[:, -_TAIL_LENGTH:]
    return np.sort(values)[:, ::-1]


def is_heavy(largest: Floats, mean: float, centred_squares: float, drops: float) -> bool:
    """Whether the `largest` of so many drops' values fall off too slowly to have a variance.

    The shape ξ of their generalised Pareto law comes from probability-weighted moments (Hosking and
    Wallis).
    """
    tail = largest[np.isfinite(largest)][: max(int(drops) // 5, _FEWEST + 1)]
    if len(tail):
        excess = (tail - tail[-1])[tail > tail[-1]]
    else:
        excess = tail
    if len(excess) < _FEWEST:
        return False
    first, weighted = excess.mean(), (excess * np.linspace(0, 1, len(excess))).mean()
    carried = ((tail[:_CARRIERS] - mean) ** 2).sum() > _THEIR_FRACTION * centred_squares
    heavy_shape = max(_HEAVY_SHAPE, _BY_CHANCE / len(excess) ** 0.5)
    return bool(carried and first < (2 - heavy_shape) * (first - 2 * weighted))


def has_power_law_tail(largest: Floats, drops: float) -> bool:
    """Whether Hill's estimate of ξ passes 0.4, from the `largest` 1.5 √n of n positive values."""
    tail = largest[largest > 0][: int(1.5 * drops**0.5) + 1]
    return len(tail) > 2 * _FEWEST and bool(np.log(tail[:-1] / tail[-1]).mean() > _HILLS_LIMIT)


_Entry = TypeVar("_Entry")


@dataclass(frozen=True)
class Tally:
    """Sums over `count` independent observations, which stand for `samples` users or drops.

    `total` has the shape (variables, nodes), where a node is a point at which they are taken.
    `centred_squares`, the sums of products of deviations from the mean, is (variables, variables,
    nodes). An estimator may also keep the `minima` and `maxima` of any arrays by name, and the
    `largest` few values and the `histograms` at each node.

    `warnings` and `counts` are those that the computation gave its monitor. A batch of a curve
    that is compared has its 64 `cells`, (nodes, variables, 64), which `paired.py` explains.
    `saved` has the drops themselves, if they are to be saved.
    """

    samples: int
    count: int
    total: Floats
    centred_squares: Floats
    minima: Mapping[str, Floats] = field(default_factory=dict)
    maxima: Mapping[str, Floats] = field(default_factory=dict)
    largest: Mapping[str, Floats] = field(default_factory=dict)
    histograms: tuple[Histogram, ...] = ()
    warnings: frozenset[str] = frozenset()
    counts: Mapping[str, int] = field(default_factory=dict)
    cells: Floats | None = None
    saved: tuple[Piece, ...] = ()

    @classmethod
    def from_values(cls, values: Floats) -> "Tally":
        """The sums of independent `values`, which are (variables, nodes, samples)."""
        samples, total = values.shape[-1], values.sum(axis=-1)
        deviations = values - total[..., None] / samples
        return cls(samples, samples, total, np.einsum("ins,jns->ijn", deviations, deviations))

    @property
    def mean(self) -> Floats:
        return self.total / self.count

    @property
    def scrambled(self) -> bool:
        return self.count < self.samples

    def __add__(self, other: "Tally") -> "Tally":
        count = self.count + other.count
        shift = other.mean - self.mean
        between = shift[:, None] * shift * (self.count * other.count / count)
        return Tally(
            samples=self.samples + other.samples,
            count=count,
            total=self.total + other.total,
            centred_squares=self.centred_squares + other.centred_squares + between,
            minima=_merged(self.minima, other.minima, np.minimum),
            maxima=_merged(self.maxima, other.maxima, np.maximum),
            largest=_merged(
                self.largest, other.largest, lambda *two: largest_values(np.hstack(two))
            ),
            histograms=tuple(map(operator.add, self.histograms, other.histograms)),
            warnings=self.warnings | other.warnings,
            counts=_merged(self.counts, other.counts, operator.add),
            cells=None if self.cells is None or other.cells is None else self.cells + other.cells,
            saved=(*self.saved, *(p._replace(first=p.first + self.samples) for p in other.saved)),
        )

    @staticmethod
    def side_by_side(parts: list["Tally"]) -> "Tally":
        """Join the tallies of the same drops at different nodes into one."""
        first = parts[0]
        if len(parts) == 1:
            return first

        def joined(named: list[Mapping[str, Floats]]) -> dict[str, Floats]:
            return {name: np.concatenate([each[name] for each in named]) for name in named[0]}

        cells = [each.cells for each in parts if each.cells is not None]
        return replace(
            first,
            total=np.concatenate([each.total for each in parts], axis=-1),
            centred_squares=np.concatenate([each.centred_squares for each in parts], axis=-1),
            minima=joined([each.minima for each in parts]),
            maxima=joined([each.maxima for each in parts]),
            largest=joined([each.largest for each in parts]),
            histograms=tuple(histogram for each in parts for histogram in each.histograms),
            cells=np.concatenate(cells) if cells else None,
            saved=tuple(piece for each in parts for piece in each.saved),
        )

    def as_one_observation(self) -> "Tally":
        """The tally as its mean alone, for users who depend on each other, as in a scramble."""
        return replace(
            self, count=1, total=self.mean, centred_squares=np.zeros_like(self.centred_squares)
        )


def _merged(
    one: Mapping[str, _Entry],
    other: Mapping[str, _Entry],
    merge: Callable[[_Entry, _Entry], _Entry],
) -> dict[str, _Entry]:
    return {**one, **other} | {name: merge(one[name], other[name]) for name in one if name in other}
