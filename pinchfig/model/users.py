"""Some drops of users, each with random numbers of its own."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import partial
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from pinchfig.model.arrays import Complex, Floats, Ints, chunks

Stream = Callable[..., np.random.Generator]
"""A function that gives a generator which starts alike each time, and another for each purpose."""


class Purpose(IntEnum):
    """The purposes of random numbers, each of which has its own stream.

    Stored results depend on these values.
    """

    BLOCKAGE, POSITIONS, REPORTS, POSITION_ERROR, FADING, ESTIMATE, SCHEME, LISTENERS = range(8)


@dataclass(frozen=True, eq=False)
class Draws:
    """The random numbers of some drops. A drop keeps its own, whichever others it is taken with.

    Each drop is a row of one of the `streams`, and `rows` has the numbers of both, (drops, 2).
    The first row is the drop of the number `first` in its batch. With a `prefix`, every purpose has
    other numbers.
    """

    streams: tuple[Stream, ...]
    rows: Ints
    first: int = 0
    prefix: tuple[int, ...] = ()
    _states: dict[tuple[object, ...], dict[int, Any]] = field(default_factory=dict)

    @classmethod
    def from_streams(cls, streams: Sequence[Stream], drops: Sequence[int]) -> Self:
        """The first so many `drops` of each stream."""
        rows = np.concatenate([np.arange(count) for count in drops])
        return cls(tuple(streams), np.column_stack([np.repeat(np.arange(len(drops)), drops), rows]))

    @classmethod
    def fixed(cls, drops: int) -> Self:
        """Draws that no seed changes, for a trial or a drawing."""
        return cls.from_streams([partial(seeded_stream, 0)], [drops])

    @property
    def numbers(self) -> Ints:
        """Each drop's number in its batch."""
        return self.first + self.rows[:, 1]

    def __getitem__(self, drops: slice | Ints) -> Self:
        return replace(self, rows=self.rows[drops])

    def generator(self, *purpose: Purpose) -> np.random.Generator:
        """The first stream for a purpose, from its start. Without one, it is that of blockage."""
        return self.streams[0](*purpose)

    def for_listeners(self) -> Self:
        """The draws of these drops' listeners, which are independent of the users' draws."""
        return replace(self, prefix=(Purpose.LISTENERS,))

    def for_listener(self, number: int) -> Self:
        """The draws of one listener, counted from 0, which no other listener changes."""
        if number == 0:
            return self.for_listeners()
        return replace(self, prefix=(Purpose.LISTENERS, Purpose.LISTENERS, number))

    def each_slot(self, users: int) -> Self:
        """The draws of so many time slots in each drop, as if every time slot were a drop."""
        rows = np.repeat(self.rows, users, axis=0)
        rows[:, 1] = rows[:, 1] * users + np.arange(len(rows)) % users
        return replace(self, rows=rows)

    def uniform(self, purpose: Purpose, *shape: int, part: int = 0) -> Floats:
        """Numbers from 0 to 1, (drops, *shape). Each `part` of one purpose has others."""
        return self._drawn("random", purpose, part, shape)

    def normal(self, purpose: Purpose, *shape: int, part: int = 0) -> Floats:
        return self._drawn("standard_normal", purpose, part, shape)

    def complex_normal(self, purpose: Purpose, *shape: int, part: int = 0) -> Complex:
        """Draw from CN(0, 1), as (drops, *shape)."""
        pairs = self.normal(purpose, *shape, 2, part=part)
        return np.asarray(pairs.view(complex)[..., 0] * math.sqrt(0.5))

    def _drawn(self, law: str, purpose: Purpose, part: int, shape: tuple[int, ...]) -> Floats:
        # Blockage has the stream itself, which is what a simulation blocks built-in antennas with.
        key = self.prefix + ((purpose, part) if part else (purpose,) if purpose else ())
        steps = np.diff(self.rows, axis=0)
        gaps = np.flatnonzero((steps != (0, 1)).any(axis=1)) + 1
        if not steps[gaps - 1].any(axis=1).all():  # a drop that is repeated is drawn once
            is_new = np.append(True, steps.any(axis=1))
            once = self[np.flatnonzero(is_new)]._drawn(law, purpose, part, shape)
            return np.asarray(once[is_new.cumsum() - 1])
        found = np.empty((len(self.rows), math.prod(shape)))
        for first, end in pairwise([0, *gaps, len(found)] if len(found) else ()):
            stream, row = self.rows[first].tolist()
            generator = self.streams[stream](*key)
            draw, width = getattr(generator, law), found.shape[1]
            # A generator cannot jump to a row, so it goes on from the nearest that it has reached.
            states = self._states.setdefault((stream, key, law, width), {})
            if row in states:
                reached = row
            else:
                reached = max((r for r in list(states) if r < row), default=0)
            generator.bit_generator.state = states.get(reached) or generator.bit_generator.state
            for skipped in chunks(row - reached, width, 2**18):
                draw(len(range(row - reached)[skipped]) * width)
            states[row] = generator.bit_generator.state
            draw(out=found[first:end])
            states[row + end - first] = generator.bit_generator.state
        return found.reshape(len(found), *shape)


def seeded_stream(seed: int, *purpose: int) -> np.random.Generator:
    return np.random.default_rng([seed, *purpose])


@dataclass(frozen=True, eq=False)
class Users:
    """Drops of users at `x`, `y` in m, each (drops, users), with their `draws`.

    `listeners` are the drops' other receivers, which are not served and have draws of their own.
    """

    x: Floats
    y: Floats
    draws: Draws
    listeners: "Users | None" = None

    @classmethod
    def at(cls, x: Floats, y: Floats) -> Self:
        return cls(x, y, Draws.fixed(len(x)))

    def with_listeners(self, x: Floats, y: Floats) -> Self:
        """Return these drops with listeners at `x`, `y` in m, each (drops, listeners)."""
        return replace(self, listeners=Users(x, y, self.draws.for_listeners()))

    @property
    def receivers(self) -> tuple[Floats, Floats]:
        """The x and y of the users and then of the listeners, each (drops, receivers)."""
        if self.listeners is None:
            return self.x, self.y
        return np.hstack([self.x, self.listeners.x]), np.hstack([self.y, self.listeners.y])

    @property
    def coordinates(self) -> dict[str, Floats]:
        """The arrays `x` and `y`, and with listeners also `listener_x` and `listener_y`."""
        if self.listeners is None:
            listeners = {}
        else:
            listeners = self.listeners.coordinates
        return {"x": self.x, "y": self.y} | {f"listener_{n}": each for n, each in listeners.items()}

    def for_each_receiver(self, draw: "Callable[[Users], NDArray[Any]]") -> NDArray[Any]:
        """Call `draw` for the users and for each listener, and join as (drops, receivers, ...)."""
        if self.listeners is None:
            return draw(self)
        found, listeners = [draw(self)], self.listeners
        for number in range(listeners.x.shape[1]):
            x, y = listeners.x[:, number, None], listeners.y[:, number, None]
            found.append(draw(Users(x, y, listeners.draws.for_listener(number))))
        return np.concatenate(found, axis=1)

    def __len__(self) -> int:
        return len(self.x)

    def each_slot(self) -> Self:
        """Each user as a drop of their own. A listener has the same draws in every time slot."""
        users = self.x.shape[1]
        drops = np.arange(len(self)).repeat(users)
        draws = self.draws.each_slot(users)
        if self.listeners is None:
            listeners = None
        else:
            listeners = self.listeners[drops]
        return type(self)(self.x.reshape(-1, 1), self.y.reshape(-1, 1), draws, listeners)

    def __getitem__(self, drops: slice | Ints) -> Self:
        if self.listeners is None:
            listeners = None
        else:
            listeners = self.listeners[drops]
        return type(self)(self.x[drops], self.y[drops], self.draws[drops], listeners)
