"""Each user's gain γ/C, at a cost that does not grow with M.

Everything works in place on reused buffers: fresh arrays of this size cost more than the sums.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from pinchfig.engines.monte_carlo.lookup import Lookup
from pinchfig.engines.monte_carlo.users import BLOCK
from pinchfig.model.arrays import Floats, Ints
from pinchfig.model.system import Layout, Room

_FEW = 4  # up to here, trying every antenna is quicker than finding the candidates
# Each form of u in `_aim` is within 1e-5 of it on its side of this α, in 1/m. The gain is level at
# its peak, so that changes it by no more than rounding does.
_SLIGHT_LOSS = 1e-6


def nats(gain: Floats, C: float, out: Floats) -> Floats:
    """ln(1 + C·gain). log1p can take twice as long as log, so it is kept for a weak signal."""
    np.multiply(gain, C, out=out)
    if out.max() < 0.1:
        return np.log1p(out, out=out)
    out += 1
    return np.log(out, out=out)


def _feed_can_win(room: Room) -> bool:
    """Whether some user's gain falls as an antenna leaves the feed for their peak, or has no peak.

    In most rooms none does, and the first antenna need not be tried for everyone.
    """
    slack = 1 - room.alpha**2 * (room.b**2 + room.h**2)
    return slack < 1e-6 or room.alpha * room.D_x > 1 + math.sqrt(slack)


class Workspace:
    """One thread's buffers."""

    def __init__(self) -> None:
        self.users = np.empty((2, BLOCK))
        self.aim, self.gain, self.benchmark, self.benchmark_nats = np.empty((4, BLOCK))
        self.scratch = np.empty((2, BLOCK))
        self.index = np.empty(BLOCK, dtype=np.intp)


_idle: list[Workspace] = []


@contextmanager
def borrowed_workspace() -> Iterator[Workspace]:
    """Buffers outlive a simulation, since faulting fresh pages in takes a tenth of a short one."""
    try:
        workspace = _idle.pop()
    except IndexError:
        workspace = Workspace()
    yield workspace
    _idle.append(workspace)


class Antennas:
    """A layout's positions and powers, with a lookup of the two antennas around any point."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.x = layout.positions
        self.power = layout.room.attenuation(self.x)

    def left_of(self, point: Floats, scratch: Floats, index: Ints) -> None:
        """Set `index` to the last antenna at or before each point. It may lie off either end."""
        if isinstance(self.layout.antennas, int):
            np.multiply(point, len(self.x) / self.layout.room.D_x, out=scratch)
            scratch -= 0.5
            np.copyto(index, scratch, casting="unsafe")
        else:
            self._lookup.rank(point, scratch, index)
            index -= 1

    @cached_property
    def _lookup(self) -> Lookup:
        return Lookup(self.x)


class Block:
    """Users at `x` and `r2`, to be served by any layout of their room."""

    def __init__(self, room: Room, x: Floats, r2: Floats, workspace: Workspace) -> None:
        self._room, self._x, self._r2, self._workspace = room, x, r2, workspace
        self.scratch, self.index = workspace.scratch[:, : len(x)], workspace.index[: len(x)]
        self._nats_at: float | None = None

    def gain(self, antennas: Antennas) -> Floats:
        """The serving antenna's gain. The array is the caller's until the next call."""
        gain = self._workspace.gain[: len(self._x)]
        if antennas.layout.continuous:
            np.copyto(gain, self.continuous_gain)
        elif antennas.layout.nearest:
            self._nearest(antennas, gain)
        else:
            self._best(antennas, gain)
        return gain

    @cached_property
    def continuous_gain(self) -> Floats:
        """The better of the feed and the local peak."""
        gain = self._workspace.benchmark[: len(self._x)]
        peak = self._aim
        power, feed = self.scratch
        np.multiply(peak, -self._room.alpha, out=power)
        self._link(peak, np.exp(power, out=power), out=gain)
        if _feed_can_win(self._room):
            np.maximum(gain, self._link(0.0, 1.0, out=feed), out=gain)
        return gain

    def continuous_nats(self, C: float) -> Floats:
        """The continuous rate, kept from one layout to the next while C stays the same."""
        rate = self._workspace.benchmark_nats[: len(self._x)]
        if self._nats_at != C:
            nats(self.continuous_gain, C, out=rate)
            self._nats_at = C
        return rate

    @cached_property
    def _aim(self) -> Floats:
        """max(0, x − u), where the gain has its local peak; any point where it has none."""
        alpha, aim = self._room.alpha, self._workspace.aim[: len(self._x)]
        if alpha > _SLIGHT_LOSS:  # −u = √(1/α² − r²) − 1/α
            np.subtract(alpha**-2, self._r2, out=aim)
            np.sqrt(np.abs(aim, out=aim) if _feed_can_win(self._room) else aim, out=aim)
            aim -= 1 / alpha
        else:
            np.multiply(self._r2, -alpha / 2, out=aim)
        aim += self._x
        return np.clip(aim, 0, self._room.D_x, out=aim)

    def _best(self, antennas: Antennas, gain: Floats) -> None:
        """The best antenna is the first, or one of the two around the local peak."""
        x, power = antennas.x, antennas.power

        def also_try(k: int) -> None:
            np.maximum(gain, self._link(x[k], power[k], out=self.scratch[0]), out=gain)

        if len(x) <= _FEW:
            self._link(x[0], power[0], out=gain)
            for k in range(1, len(x)):
                also_try(k)
            return
        if isinstance(antennas.layout.antennas, int):
            self._better_of_even_pair(antennas, gain)
        else:
            self._better_of_pair(antennas, gain)
        if _feed_can_win(self._room):
            also_try(0)

    def _better_of_pair(self, antennas: Antennas, gain: Floats) -> None:
        x_k, power_k = self.scratch
        antennas.left_of(self._aim, x_k, self.index)
        for side, out in enumerate((gain, x_k)):
            antennas.x[side:].take(self.index, out=x_k, mode="clip")
            antennas.power[side:].take(self.index, out=power_k, mode="clip")
            self._link(x_k, power_k, out=out)
        np.maximum(gain, x_k, out=gain)

    def _better_of_even_pair(self, antennas: Antennas, gain: Floats) -> None:
        """With even spacing, the pair's positions and relative power need no lookup."""
        spacing = self._room.D_x / len(antennas.x)
        left, right = self.scratch
        np.multiply(self._aim, 1 / spacing, out=left)
        left -= 0.5
        np.floor(np.clip(left, 0, len(antennas.x) - 2, out=left), out=left)
        np.copyto(self.index, left, casting="unsafe")
        left *= spacing
        left -= self._x
        np.add(left, 1.5 * spacing, out=right)
        left += 0.5 * spacing
        self.scratch *= self.scratch
        self.scratch += self._r2
        right *= math.exp(min(self._room.alpha * spacing, 600))  # the cap keeps it finite
        np.minimum(left, right, out=left)
        antennas.power.take(self.index, out=right, mode="clip")
        np.divide(right, left, out=gain)

    def _nearest(self, antennas: Antennas, gain: Floats) -> None:
        index, (left, right) = self.index, self.scratch
        antennas.left_of(self._x, left, index)
        antennas.x.take(index, out=left, mode="clip")
        antennas.x.take(index + 1, out=right, mode="clip")
        index += np.subtract(right, self._x, out=right) < np.subtract(self._x, left, out=left)
        x_k = antennas.x.take(index, out=left, mode="clip")
        self._link(x_k, antennas.power.take(index, out=right, mode="clip"), out=gain)

    def _link(self, position: Floats | float, power: Floats | float, out: Floats) -> Floats:
        """power / ((x − position)² + r²)."""
        np.subtract(self._x, position, out=out)
        out *= out
        out += self._r2
        return np.divide(power, out, out=out)
