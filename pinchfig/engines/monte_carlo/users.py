"""Drawing users: the one place that knows how they are spread over the floor."""

import math
import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pinchfig.engines.interface import Simulation
from pinchfig.model.arrays import Floats
from pinchfig.model.system import Room

BLOCK = 2**17
"""Users handled at a time. With fewer, threads queue for the GIL; more leave the cache."""

_LEAST_SCRAMBLES = 16
_LARGEST_SCRAMBLE = 2**20


@dataclass(frozen=True)
class Batch:
    """Users from a random stream of their own, which the seed, the room and `number` decide."""

    number: int
    size: int


def batches(simulation: Simulation, first: int, total: int) -> Iterator[Batch]:
    """The batches, numbered from `first`, that hold `total` more users, in whole scrambles."""
    if simulation.sampler == "sobol":
        size = _scramble_size(simulation)
        return (Batch(first + i, size) for i in range(math.ceil(total / size)))
    starts = range(0, total, BLOCK)
    return (Batch(first + i, min(BLOCK, total - start)) for i, start in enumerate(starts))


def most_users(simulation: Simulation) -> int:
    """Where the drawing stops. Whole scrambles may pass `samples`, but never `max_samples`."""
    if simulation.rel_error is None:
        return simulation.samples
    step = _scramble_size(simulation) if simulation.sampler == "sobol" else 1
    return simulation.max_samples // step * step


def _scramble_size(simulation: Simulation) -> int:
    """Sobol points are balanced only in powers of two."""
    power = max(0, (simulation.samples // _LEAST_SCRAMBLES).bit_length() - 1)
    return min(1 << power, _LARGEST_SCRAMBLE)


def draw(
    simulation: Simulation, batch: Batch, room: Room, buffer: Floats
) -> Iterator[tuple[Floats, Floats]]:
    """Yield x and r² = y² + h² for each block of the batch, as views into `buffer`."""
    # Rooms get streams of their own, or one unlucky draw would skew a whole sweep of rooms alike.
    room_key = zlib.crc32(" ".join(f"{size + 0.0:.9g}" for size in vars(room).values()).encode())
    stream = np.random.SeedSequence(simulation.seed, spawn_key=(room_key, batch.number))
    generator = np.random.Generator(np.random.SFC64(stream))
    x, y = buffer[:, : min(batch.size, BLOCK)]
    if simulation.sampler == "sobol":
        from scipy.stats.qmc import Sobol  # slow to import

        # The default of 30 bits would shift every user by 5e-10 of the room, which shows.
        sobol = Sobol(2, bits=52, rng=generator)
    for _ in range(batch.size // len(x)):
        if simulation.sampler == "sobol":
            x[:], y[:] = sobol.random(len(x)).T
        else:
            generator.random(out=x)
            generator.random(out=y)
        x *= room.D_x
        y *= room.b
        y *= y
        y += room.h**2
        yield x, y
