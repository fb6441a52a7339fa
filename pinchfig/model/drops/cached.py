"""The cached drops of one batch, so that a search or a scheme computes no drop twice."""

import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pinchfig.model.arrays import Ints
from pinchfig.model.monitor import count, monitored_apart, warn

SEARCH, SCHEME = "search", "scheme"
"""The two kinds of work on a drop that are cached."""

_ALWAYS_CACHED = 1024  # drops in a batch
_WORTH_CACHING = 1e-4  # seconds a drop, in a larger batch

Results = Mapping[str, NDArray[Any]]
"""Named arrays, each with a row for each drop."""

Compute = Callable[[Ints], tuple[Results, Collection[str]]]
"""A function that computes the drops of some rows, and names the conditions that it has read."""


@dataclass(frozen=True, eq=False)
class CachedCall:
    """The `results` of one call of a scheme or a search, for the `drops` with these names.

    They hold for the key with this `address`, under the conditions that the call has `read`, such
    as a threshold. It took so many `seconds`, and gave its monitor the `warnings` and `counts`.
    """

    address: str
    read: Mapping[str, str]
    drops: NDArray[Any]
    results: Results
    seconds: float
    warnings: Sequence[str]
    counts: Mapping[str, int]

    def holds_under(self, conditions: Mapping[str, str]) -> bool:
        return self.read.items() <= conditions.items()


class Part(NamedTuple):
    """The `results` of these `rows` of the drops that were asked for, and what their call `read`.

    That call was made for so many drops, its `size`.
    """

    rows: Ints
    results: Results
    read: Collection[str]
    size: int


class BatchCache:
    """The calls for a batch of so many `drops`: those that were `cached`, and the `new` ones.

    `addresses` has the key's address for each kind of work of the system that is being computed.
    `is_whole` says whether `new` has every call, since very quick ones are left out of it.
    """

    def __init__(self, drops: int, cached: Iterable[CachedCall]) -> None:
        self.addresses: Mapping[str, str] = {}
        self.new: list[CachedCall] = []
        self.is_whole = True
        self._drops, self._seconds_saved = drops, 0.0
        self._reused = {each: set[int]() for each in cached}
        self._known: dict[str, list[CachedCall]] = defaultdict(list)
        for each in self._reused:
            self._known[each.address].append(each)

    @property
    def reused(self) -> int:
        """The number of cached drops that have been reused."""
        return sum(map(len, self._reused.values()))

    @contextmanager
    def in_use(self, addresses: Mapping[str, str]) -> Iterator[None]:
        self.addresses, token = addresses, _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)

    def parts(
        self, address: str, conditions: Mapping[str, str], drops: NDArray[Any], compute: Compute
    ) -> list[Part]:
        parts, missing = [], np.ones(len(drops), dtype=bool)
        first, last = drops[0], drops[-1]
        latest_first = reversed(self._known[address])
        near = [e for e in latest_first if e.drops[0] <= last and first <= e.drops[-1]]
        # A call of just these drops comes first, since it drew what a fresh one would draw.
        for call in sorted(near, key=lambda each: len(each.drops) != len(drops)):
            if call.holds_under(conditions):
                own_rows = np.searchsorted(call.drops, drops).clip(max=len(call.drops) - 1)
                rows = np.flatnonzero(missing & (call.drops[own_rows] == drops))
                if len(rows):
                    parts.append(self._again(call, rows, own_rows[rows]))
                    missing[rows] = False
        if missing.any():
            parts.append(self._afresh(address, conditions, drops, np.flatnonzero(missing), compute))
        return parts

    def _again(self, call: CachedCall, rows: Ints, own_rows: Ints) -> Part:
        self._reused.get(call, set()).update(own_rows.tolist())
        fraction = len(rows) / len(call.drops)
        self._seconds_saved += fraction * call.seconds
        _tell(call, fraction)
        results = {name: array[own_rows] for name, array in call.results.items()}
        return Part(rows, results, call.read, len(call.drops))

    def _afresh(
        self,
        address: str,
        conditions: Mapping[str, str],
        drops: NDArray[Any],
        rows: Ints,
        compute: Compute,
    ) -> Part:
        # A scheme's time includes that of the built-in search, also where that was cached.
        start = time.perf_counter() + self._seconds_saved
        with monitored_apart() as monitor:
            results, names = compute(rows)
        seconds = time.perf_counter() + self._seconds_saved - start
        read = {name: conditions[name] for name in names}
        told = sorted(monitor.warnings), dict(monitor.counts)
        call = CachedCall(address, read, drops[rows], results, seconds, *told)
        self._known[address].append(call)
        _tell(call, 1)
        if self._drops <= _ALWAYS_CACHED or seconds >= _WORTH_CACHING * len(rows):
            self.new.append(call)
        else:
            self.is_whole = False
        return Part(rows, results, read, len(rows))


def _tell(call: CachedCall, fraction: float) -> None:
    """Repeat the call's warnings and counts to the monitor, for this `fraction` of its drops."""
    for text in call.warnings:
        warn(text)
    for what, number in call.counts.items():
        count(what, round(fraction * number))


_current: ContextVar[BatchCache | None] = ContextVar("cached drops", default=None)


def computed_once(
    kind: str, conditions: Mapping[str, str], drops: NDArray[Any], compute: Compute
) -> list[Part]:
    """The results of the `drops`, whose names are in rising order. `compute` gets the new ones."""
    cache = _current.get()
    if cache and len(drops) and kind in cache.addresses:
        return cache.parts(cache.addresses[kind], conditions, drops, compute)
    rows = np.arange(len(drops))
    return [Part(rows, *compute(rows), len(rows))]
