"""A block of users, and the reused buffers for working on them in place."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from pinchfig.model.one_user.base import AntennaSystem
from pinchfig.model.scene.users import Stream

BLOCK = 2**17
"""The number of users that are handled at a time.

With fewer, threads wait for the GIL, and more do not fit the processor's cache.
"""


class Workspace:
    """The buffers that one thread reuses from block to block."""

    def __init__(self) -> None:
        # Once glibc has freed an array this large, it reuses the memory of smaller ones. Otherwise
        # fresh pages take over a third of the time of a simulation of drops.
        np.empty(2**21)
        self.users = np.empty((3, BLOCK))
        self.results = np.empty((4, BLOCK))
        self.scratch = np.empty((2, BLOCK))
        self.index = np.empty(BLOCK, dtype=np.intp)


_idle: list[Workspace] = []


@contextmanager
def borrowed_workspace() -> Iterator[Workspace]:
    """Buffers that outlive a simulation, since fresh pages take a tenth of a short one's time."""
    try:
        workspace = _idle.pop()
    except IndexError:
        workspace = Workspace()
    yield workspace
    _idle.append(workspace)


class Block:
    """The users that are handled at once: at `x`, `y` in m, with `r2` = y² + h², all (size,).

    For drops, `x` and `y` are (size, users) instead. The batch has so many samples `before` these.

    `new_rng` makes a generator that starts alike each time, so no curve's draws change another's.
    `tick` is told the fraction of the block that a slow system has done, and may raise to stop it.
    `filled` says what the buffers that several systems share hold at present.
    """

    def __init__(
        self,
        workspace: Workspace,
        size: int,
        new_rng: Stream = np.random.default_rng,
        tick: Callable[[float], None] | None = None,
        before: int = 0,
    ) -> None:
        self.x, self.y, self.r2 = workspace.users[:, :size]
        self.peak_x, self.gain, self.benchmark, self.benchmark_nats = workspace.results[:, :size]
        self.scratch, self.index = workspace.scratch[:, :size], workspace.index[:size]
        self.new_rng, self.tick, self.before = new_rng, tick, before
        self.filled = _Filled()


@dataclass
class _Filled:
    """The contents of a block's shared buffers: the peak's direction, the benchmark, and C."""

    peak_x: int = 0
    benchmark: AntennaSystem | None = None
    benchmark_nats_at: float | None = None
