"""Drawing the users, block by block. No other module of the engine knows their distribution."""

import math
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from pinchfig.engines.interface import Simulation
from pinchfig.model.drops.system import DropSystem
from pinchfig.model.one_user.base import AntennaSystem
from pinchfig.model.room import Room, UserAreas
from pinchfig.model.users import Draws, Stream, Users
from pinchfig.schemes.systems import AnySystem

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


MIN_BATCHES = 16
_LARGEST_SCRAMBLE = 2**20
_ANY_ROOM = Room(10, 10, 3, 0)  # whose streams all rooms get under `same_users`


@dataclass(frozen=True)
class SampledUsers:
    """The users that are drawn, which several systems may share.

    Systems of one antenna are `quick`, and get large batches. Their gain is even in y, so their
    users are `on_one_side` of the waveguide. Any other gets batches that keep the cores busy with
    few users. With `areas`, one sample is a drop, and whatever counts users counts drops.
    """

    room: Room
    quick: bool = False
    on_one_side: bool = False
    areas: UserAreas | None = None

    @classmethod
    def for_system(cls, system: AnySystem) -> Self:
        room = system.room
        if isinstance(system, AntennaSystem):
            return cls(room, quick=system.one_antenna, on_one_side=system.one_antenna)
        # The waveguide's parameters must not change the drops.
        return cls(Room(room.D_x, room.D_y, room.h, 0.0), areas=system.scene.areas)

    @property
    def block(self) -> int:
        """The maximum number of samples that are drawn at once.

        It is a power of two, as scrambles are.
        """
        if not self.areas:
            return BLOCK
        return BLOCK >> self.areas.users.bit_length()


class Batch(NamedTuple):
    """A batch of users, whose random stream the seed, the room and its `number` decide."""

    number: int
    size: int


def batches(simulation: Simulation, users: SampledUsers, first: int, total: int) -> Iterator[Batch]:
    """The batches, numbered from `first`, that hold `total` more users, in whole scrambles."""
    if simulation.sampler == "sobol":
        size = _scramble_size(simulation)
        return (Batch(first + i, size) for i in range(math.ceil(total / size)))
    if users.quick:
        size = BLOCK
    else:
        size = min(math.ceil(total / MIN_BATCHES), users.block, BLOCK // 2)
    starts = range(0, total, size)
    return (Batch(first + i, min(size, total - start)) for i, start in enumerate(starts))


def max_users(simulation: Simulation) -> int:
    """The number of users at which drawing stops. Scrambles may pass `samples`, but no limit."""
    if not simulation.grows:
        return simulation.samples
    if simulation.sampler == "sobol":
        step = _scramble_size(simulation)
    else:
        step = 1
    return simulation.max_samples // step * step


def _scramble_size(simulation: Simulation) -> int:
    """The users in one scramble: a power of two, as only then are Sobol points balanced."""
    power = max(0, (simulation.samples // MIN_BATCHES).bit_length() - 1)
    return min(1 << power, _LARGEST_SCRAMBLE)


def draw(
    simulation: Simulation,
    users: SampledUsers,
    batch: Batch,
    workspace: Workspace,
    tick: Callable[[float], None] | None,
) -> Iterator[Block]:
    """Each block of the batch in turn, in the same buffers."""
    room = users.room
    stream = partial(_stream, simulation.seed, _ANY_ROOM if simulation.same_users else room)
    generator = stream(batch.number)
    size = min(batch.size, users.block)
    dimensions = 2 * (users.areas.users if users.areas else 1)
    sobol = None
    if simulation.sampler == "sobol":
        from scipy.stats.qmc import Sobol  # slow to import

        # The default of 30 bits would shift every user by 5e-10 of the room, which shows.
        sobol = Sobol(dimensions, bits=52, rng=generator)
    for number in range(batch.size // size):
        # SciPy draws the scramble from the batch's first child stream, so blocks take later ones.
        child = number + 1 if sobol else number
        new_rng = partial(stream, batch.number, child)
        block = Block(workspace, size, new_rng, tick, number * size)
        x, y, r2 = block.x, block.y, block.r2
        if users.areas:
            if sobol:
                uniform = sobol.random(size)
            else:
                uniform = generator.random((size, dimensions))
            block.x, block.y = users.areas.place(uniform)
            yield block
            continue
        if sobol:
            x[:], y[:] = sobol.random(size).T
        else:
            generator.random(out=x)
            generator.random(out=y)
        if room.lone_areas:
            x[:, None], y[:, None] = room.lone_areas.place(np.column_stack([x, y]))
        else:
            if simulation.same_users or not users.on_one_side:
                y *= 2
                y -= 1
            x *= room.D_x
            y *= room.b
        np.multiply(y, y, out=r2)
        r2 += room.h**2
        yield block


def all_drops(simulation: Simulation, system: DropSystem) -> Users:
    """All the drops of a simulation's first round."""
    users = SampledUsers.for_system(system)
    todo = batches(simulation, users, 0, simulation.samples)
    workspace = Workspace()
    blocks = [block for batch in todo for block in draw(simulation, users, batch, workspace, None)]
    x, y = np.concatenate([each.x for each in blocks]), np.concatenate([each.y for each in blocks])
    draws = Draws.from_streams([each.new_rng for each in blocks], [len(each.x) for each in blocks])
    return system.scene.with_listeners(Users(x, y, draws))


def _stream(seed: int, room: Room, *numbers: int) -> np.random.Generator:
    """A random stream. Each room has its own, or one unlucky draw would skew a sweep of rooms.

    Stored simulations depend on this key, so it names its four sizes and takes no others.
    """
    sizes = " ".join(f"{size + 0.0:.9g}" for size in (room.D_x, room.D_y, room.h, room.alpha))
    sequence = np.random.SeedSequence(seed, spawn_key=(zlib.crc32(sizes.encode()), *numbers))
    return np.random.Generator(np.random.SFC64(sequence))
