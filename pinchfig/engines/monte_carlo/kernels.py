"""Fast kernels for the channel gains that `model/` defines, at a cost that does not grow with M.

Everything works in place on reused buffers: fresh arrays of this size cost more than the sums.
"""

import math
from collections.abc import Callable, Iterable
from functools import cached_property, partial

import numpy as np

from pinchfig.engines.monte_carlo.users import Block
from pinchfig.model.arrays import Floats, Ints, Real
from pinchfig.model.one_user.antennas import (
    BestAntenna,
    ContinuousAntenna,
    FixedAntennas,
    NearestAntenna,
)
from pinchfig.model.one_user.base import AntennaSystem
from pinchfig.model.room import Room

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


_FEW = 4  # up to here, trying every antenna is quicker than finding the candidates
_FEW_FIRSTS = 32  # and up to here, trying the first of every arm is quicker than a search
# Each form of u in `_local_peak` is within 1e-5 of it on its side of this α, in 1/m. The gain is
# level at its peak, so that changes it by no more than rounding does.
_SLIGHT_LOSS = 1e-6

Kernel = Callable[[Block, Floats], Floats]
"""A function that writes the gain of a block's users into an array, and returns that."""


def _feed_can_win(room: Room) -> bool:
    """Whether some user's gain falls as an antenna leaves the feed for their peak, or has no peak.

    In most rooms none does, and the first antenna need not be tried for everyone.
    """
    slack = 1 - room.alpha**2 * (room.b**2 + room.h**2)
    return slack < 1e-6 or room.alpha * room.D_x > 1 + math.sqrt(slack)


def kernel_for(system: AntennaSystem) -> Kernel:
    """The tuned kernel of a system if it has one, and otherwise its plain definition."""
    room = system.room
    if type(system) is BestAntenna and not room.blockage:
        if room.guide.arms == 1:
            return _Best(system)
        return _BestOfArms(system)
    if type(system) is NearestAntenna and not room.blockage:
        return _Nearest(system)
    if type(system) is ContinuousAntenna and room.as_in_paper:
        return partial(_continuous, system)
    return partial(_plain, system)


def _plain(system: AntennaSystem, block: Block, out: Floats) -> Floats:
    np.copyto(out, system.gain_in_chunks(block.x, block.y, block.new_rng(), block.tick))
    return out


def _continuous(system: AntennaSystem, block: Block, out: Floats) -> Floats:
    """The continuous system's gain: the better of the feed and the local peak."""
    peak = _local_peak(system.room, block)
    power, feed = block.scratch
    np.multiply(peak, -system.room.alpha, out=power)
    _link(block, peak, np.exp(power, out=power), out=out)
    if _feed_can_win(system.room):
        np.maximum(out, _link(block, 0.0, 1.0, out=feed), out=out)
    return out


def _local_peak(room: Room, block: Block, direction: int = 1) -> Floats:
    """x ∓ u, the local peak on an arm in this direction; any point where there is no peak."""
    alpha = room.alpha
    peak_x: Floats = block.peak_x
    if block.filled.peak_x == direction:
        return peak_x
    if alpha > _SLIGHT_LOSS:  # −u = √(1/α² − r²) − 1/α
        np.subtract(alpha**-2, block.r2, out=peak_x)
        np.sqrt(np.abs(peak_x, out=peak_x) if _feed_can_win(room) else peak_x, out=peak_x)
        peak_x -= 1 / alpha
    else:
        np.multiply(block.r2, -alpha / 2, out=peak_x)
    if direction > 0:
        np.add(block.x, peak_x, out=peak_x)
    else:
        np.subtract(block.x, peak_x, out=peak_x)
    block.filled.peak_x = direction
    np.clip(peak_x, 0, room.D_x, out=peak_x)
    return peak_x


def _link(block: Block, position: Real, power: Real, out: Floats) -> Floats:
    """The gain of one link, power / ((x − position)² + r²)."""
    np.subtract(block.x, position, out=out)
    out *= out
    out += block.r2
    np.divide(power, out, out=out)
    return out


class _Antennas:
    """A system's positions and powers, with a lookup of the two antennas around any point."""

    def __init__(self, system: FixedAntennas) -> None:
        self.room, self.x, self.power = system.room, system.positions, system.power
        self.even = system.evenly_spaced

    def left_of(self, point: Floats, scratch: Floats, index: Ints) -> None:
        """Set `index` to the last antenna at or before each point. It may lie off either end."""
        if self.even:
            np.multiply(point, len(self.x) / self.room.D_x, out=scratch)
            scratch -= 0.5
            np.copyto(index, scratch, casting="unsafe")
        else:
            self._lookup.rank(point, scratch, index)
            index -= 1

    @cached_property
    def _lookup(self) -> Lookup:
        return Lookup(self.x)

    def also_try(self, antennas: Iterable[int], block: Block, gain: Floats) -> Floats:
        for k in antennas:
            np.maximum(gain, _link(block, self.x[k], self.power[k], block.scratch[0]), out=gain)
        return gain

    def try_all(self, block: Block, gain: Floats) -> Floats:
        _link(block, self.x[0], self.power[0], out=gain)
        return self.also_try(range(1, len(self.x)), block, gain)

    def also_try_pair(self, point: Floats, block: Block, gain: Floats) -> None:
        x_k, power_k = block.scratch
        self.left_of(point, x_k, block.index)
        for side in (0, 1):
            self.x[side:].take(block.index, out=x_k, mode="clip")
            self.power[side:].take(block.index, out=power_k, mode="clip")
            np.maximum(gain, _link(block, x_k, power_k, out=x_k), out=gain)


class _Best(_Antennas):
    """The kernel of `best`: the first antenna, or one of the two around the local peak."""

    def __call__(self, block: Block, gain: Floats) -> Floats:
        if len(self.x) <= _FEW:
            return self.try_all(block, gain)
        if self.even:
            self._better_of_even_pair(_local_peak(self.room, block), block, gain)
        else:
            gain.fill(0)
            self.also_try_pair(_local_peak(self.room, block), block, gain)
        if not _feed_can_win(self.room):
            return gain
        return self.also_try([0], block, gain)

    def _better_of_even_pair(self, point: Floats, block: Block, gain: Floats) -> Floats:
        """The gain of the better of two neighbours.

        With even spacing, their positions and powers need no lookup.
        """
        spacing = self.room.D_x / len(self.x)
        left, right = block.scratch
        np.multiply(point, 1 / spacing, out=left)
        left -= 0.5
        np.floor(np.clip(left, 0, len(self.x) - 2, out=left), out=left)
        np.copyto(block.index, left, casting="unsafe")
        left *= spacing
        left -= block.x
        np.add(left, 1.5 * spacing, out=right)
        left += 0.5 * spacing
        block.scratch *= block.scratch
        block.scratch += block.r2
        right *= math.exp(min(self.room.alpha * spacing, 600))  # the cap keeps it finite
        np.minimum(left, right, out=left)
        self.power.take(block.index, out=right, mode="clip")
        np.divide(right, left, out=gain)
        return gain


class _BestOfArms(_Antennas):
    """The kernel of `best` with several arms: an arm's first antenna, or one beside a peak.

    An arm's last antenna counts as a first if the next one on is weaker, and so cannot replace it.
    """

    def __init__(self, system: FixedAntennas) -> None:
        super().__init__(system)
        arm = self.room.guide.arm_at(self.x)
        direction = self.room.guide.direction(arm)
        k = np.arange(len(arm))
        padded_arm, padded_power = np.pad(arm, 1, constant_values=-1), np.pad(self.power, 1, "edge")
        first = padded_arm[k + 1 - direction] != arm
        last = (padded_arm[k + 1 + direction] != arm) & (
            padded_power[k + 1 + direction] < self.power
        )
        self._firsts = np.flatnonzero(first | last)
        self._directions = np.unique(direction).tolist()

    def __call__(self, block: Block, gain: Floats) -> Floats:
        if len(self.x) <= min(len(self._firsts), _FEW_FIRSTS) + _FEW * len(self._directions):
            return self.try_all(block, gain)
        gain.fill(0)
        for direction in self._directions:
            self.also_try_pair(_local_peak(self.room, block, direction), block, gain)
        if len(self._firsts) <= _FEW_FIRSTS:
            return self.also_try(self._firsts, block, gain)
        return self._walk_outwards(block, gain)

    def _walk_outwards(self, block: Block, gain: Floats) -> Floats:
        """Try each arm's first antenna to both sides, until even the strongest is too far."""
        x, power = self.x[self._firsts], self.power[self._firsts]
        x = np.append(x, np.inf)  # stops a walk off either end
        self._firsts_lookup.rank(block.x, block.scratch[0], block.index)
        for step in (-1, 1):
            users, k = np.arange(len(gain)), block.index - (step < 0)
            while len(users):
                d2 = (block.x[users] - x[k]) ** 2 + block.r2[users]
                hopeful = np.flatnonzero(power.max() / d2 > gain[users])
                users, k = users[hopeful], k[hopeful]
                gain[users] = np.maximum(gain[users], power[k] / d2[hopeful])
                k += step
        return gain

    @cached_property
    def _firsts_lookup(self) -> Lookup:
        return Lookup(self.x[self._firsts])


class _Nearest(_Antennas):
    """The kernel of `nearest`."""

    def __call__(self, block: Block, gain: Floats) -> Floats:
        index, (left, right) = block.index, block.scratch
        self.left_of(block.x, left, index)
        self.x.take(index, out=left, mode="clip")
        self.x.take(index + 1, out=right, mode="clip")
        index += np.subtract(right, block.x, out=right) < np.subtract(block.x, left, out=left)
        x_k = self.x.take(index, out=left, mode="clip")
        return _link(block, x_k, self.power.take(index, out=right, mode="clip"), out=gain)
