"""What a computation tells its caller as it goes: warnings, counts, and that it still runs."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from pinchfig.errors import ResultWarning


@dataclass(frozen=True)
class Monitor:
    """The receiver of one computation's warnings and counts.

    `on_step` may raise, to stop the computation.
    """

    on_step: Callable[[], None]
    warnings: set[str] = field(default_factory=set)
    counts: Counter[str] = field(default_factory=Counter)


_current: ContextVar[Monitor | None] = ContextVar("monitor", default=None)


@contextmanager
def monitored(on_step: Callable[[], None] = lambda: None) -> Iterator[Monitor]:
    monitor = Monitor(on_step)
    token = _current.set(monitor)
    try:
        yield monitor
    finally:
        _current.reset(token)


def monitored_apart() -> AbstractContextManager[Monitor]:
    """A monitor for part of a computation, which can still be stopped as the whole can."""
    outer = _current.get()
    if outer:
        return monitored(outer.on_step)
    return monitored()


def warn(text: str) -> None:
    """Add a warning to the result. A direct call from Python gets a `ResultWarning`."""
    monitor = _current.get()
    if monitor:
        monitor.warnings.add(text)
    else:
        warnings.warn(text, ResultWarning, stacklevel=2)


def count(what: str, number: int) -> None:
    monitor = _current.get()
    if monitor:
        monitor.counts[what] += number


def step() -> None:
    """Let the caller stop a long computation here."""
    monitor = _current.get()
    if monitor:
        monitor.on_step()
