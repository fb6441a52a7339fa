"""The positions that the search may choose, where it starts, and the channel at each position."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from pinchfig.model.access.base import Reals
from pinchfig.model.arrays import Complex, Floats, Ints, chunks
from pinchfig.model.links import amplitude, channels, links
from pinchfig.model.monitor import step
from pinchfig.model.scene import Scene

_MIN_SPACING = 1e-6  # wavelengths, below which rounding would find the same position again


def aligned_positions(scene: Scene, x: Floats, y: Floats, count: int, spacing: float) -> Floats:
    """The `count` aligned positions nearest to each user, rising; NaN where fewer fit.

    The first is at the user's x. Each next one to a side is the first that is `spacing` further on,
    and whose d + n_eff ℓ differs from that of the first by whole wavelengths.
    """
    room, user = scene.room, np.arange(scene.guides) % x.shape[1]
    first = np.clip(x[:, user], 0, room.D_x).ravel()
    r2 = ((y[:, user] - scene.guide_y) ** 2 + room.h**2).ravel()
    sides = _Sides(scene, np.tile(first, 2), np.tile(r2, 2), np.repeat([-1, 1], len(first)))
    offsets = np.full((count, 2 * len(first)), np.inf)
    last = np.zeros(2 * len(first))
    for number in range(1, count):
        step()
        last = offsets[number] = sides.next_offset(
            last + max(spacing, _MIN_SPACING * scene.wavelength)
        )
        if last.min() == np.inf:
            break
    left, right = np.split(offsets.T, 2, axis=0)
    right[:, 0] = 0
    both = np.hstack([-left[:, :0:-1], right])  # rising, so the nearest are `count` in a row
    start = np.count_nonzero(left[:, :0:-1] > right[:, 1:], axis=1)
    nearest = np.take_along_axis(both, start[:, None] + np.arange(count), axis=1)
    positions = np.sort(np.where(np.isfinite(nearest), first[:, None] + nearest, np.nan))
    return positions.reshape(len(x), scene.guides, count)


class _Sides:
    """Users at `x`, √`r2` m from a waveguide, each with the `side` of them to follow: −1 or 1."""

    def __init__(self, scene: Scene, x: Floats, r2: Floats, side: Ints) -> None:
        self._scene, self._x, self._r2, self._side = scene, x, r2, side
        self._first_length = np.sqrt(r2) + scene.n_eff * scene.room.guide.path(x)
        self._room_left = np.where(side > 0, scene.room.D_x - x, x)

    def next_offset(self, minimum: Floats) -> Floats:
        """The first aligned distance from x in m that is at least `minimum`, or infinity."""
        guide = self._scene.room.guide
        found = np.full(len(minimum), np.inf)
        rows = np.flatnonzero(minimum <= self._room_left)
        minimum = minimum[rows]
        arm = guide.arm_at(self._x[rows] + self._side[rows] * minimum)
        while len(rows):
            side = self._side[rows]
            offset = self._on_arm(rows, minimum, arm)
            arm_end = side * (
                np.multiply(arm + (side > 0), guide.arm_length, dtype=float) - self._x[rows]
            )
            on_arm = offset <= arm_end
            found[rows[on_arm]] = offset[on_arm]
            goes_on = ~on_arm & (arm + side >= 0) & (arm + side < guide.arms)
            rows, minimum, arm = rows[goes_on], arm_end[goes_on], (arm + side)[goes_on]
        return found

    def _on_arm(self, rows: Ints, minimum: Floats, arm: Ints) -> Floats:
        """The first aligned distance if each `arm` had no end: the root w of √(w² + r²) + m w = c.

        On one arm n_eff ℓ is linear in w, with the slope m = ±n_eff, so the left side is monotonic.
        """
        scene, guide, r2 = self._scene, self._scene.room.guide, self._r2[rows]
        outward = scene.n_eff * guide.direction(arm)
        m, at_user = outward * self._side[rows], outward * (self._x[rows] - guide.feed_of(arm))
        first = self._first_length[rows] - at_user
        turns = (np.sqrt(minimum**2 + r2) + m * minimum - first) / scene.wavelength
        c = first + scene.wavelength * np.where(m > 0, np.ceil(turns), np.floor(turns))
        root = np.sqrt(c**2 + (m**2 - 1) * r2)
        with np.errstate(divide="ignore", invalid="ignore"):  # at n_eff = 1 there may be no root
            w = np.where(
                c > 0, (c**2 - r2) / (c * m + np.sign(m) * root), (c * m + root) / (m**2 - 1)
            )
        return np.where(np.isnan(w), np.inf, np.maximum(w, minimum))


MAX_GRID_POSITIONS, MAX_SEARCHED = 10**6, 64
_ROUNDING = 1e-9  # of a step
_NEAR = 0.5  # of the height, along the waveguide
_CACHED_BYTES, _LINKS_AT_ONCE = 2**27, 2**18


@dataclass(frozen=True)
class SearchGrid:
    """The candidate positions 0, `step`, 2 · `step` and so on, in m, numbered from 0.

    Each waveguide of the `scene` has them. Antennas stay `min_spacing` m apart, and a search has at
    most so many `sweeps`.
    """

    scene: Scene
    min_spacing: float
    step: float
    sweeps: int

    @property
    def size(self) -> int:
        return math.floor(min(self.scene.room.D_x / self.step, 1e18) + _ROUNDING) + 1

    @property
    def gap(self) -> int:
        """The minimum number of grid steps between two antennas."""
        return max(math.ceil(min(self.min_spacing / self.step, 1e18) - _ROUNDING), 1)

    @property
    def antenna_limit(self) -> int:
        return min((self.size - 1) // self.gap + 1, MAX_SEARCHED)

    def refusal(self, antennas: int) -> tuple[str, str] | None:
        """The parameter to blame and the cause with its fix, if the antennas are too many."""
        length = self.scene.room.D_x
        if self.size > MAX_GRID_POSITIONS + 1:
            cause = f"{self.step:.6g} m gives {self.size:,} positions"
            cause += f", past the limit of {MAX_GRID_POSITIONS:,}"
            return "search_step", f"{cause}; give at least {length / MAX_GRID_POSITIONS:.6g}"
        if antennas > MAX_SEARCHED:
            return (
                "M",
                f"a search has a limit of {MAX_SEARCHED} antennas on a waveguide; give fewer",
            )
        if antennas > self.antenna_limit:
            return "M", (
                f"{antennas} antennas do not fit in D_x = {length:g} m, since they stand at least "
                f"{self.gap * self.step:.6g} m apart; give at most {self.antenna_limit}, or lower "
                "min_spacing or search_step"
            )
        return None

    def antenna_positions(self, numbers: Ints) -> Floats:
        return np.asarray(np.minimum(numbers * self.step, self.scene.room.D_x))

    def nearest(self, positions: Floats) -> Ints:
        """The numbers of the nearest grid positions that keep the spacing, (..., antennas)."""
        shifts = self.gap * np.arange(positions.shape[-1])
        numbers = np.sort(np.rint(np.clip(positions / self.step, 0, self.size))).astype(np.intp)
        firsts = np.maximum.accumulate(numbers - shifts, axis=-1)
        return np.asarray(np.minimum(firsts, self.size - 1 - shifts[-1]) + shifts)

    def forbid_near(self, others: Ints, scores: Reals) -> None:
        """Set `scores`, (..., positions), to −∞ too near to the antennas numbered `others`."""
        gap = self.gap
        for other in others.tolist():
            scores[..., max(other - gap + 1, 0) : other + gap] = -np.inf

    def start(self, x: Floats, y: Floats, antennas: int) -> Ints:
        """The positions nearest to the aligned ones, (drops, guides, antennas)."""
        aligned = aligned_positions(self.scene, x, y, antennas, self.min_spacing)
        return self.nearest(np.where(np.isnan(aligned), aligned[..., :1], aligned))

    def drops_at_once(self, receivers: int) -> int:
        """How many drops can keep their links, and have the channels of a move in the cache."""
        return max(_CACHED_BYTES // (16 * max(self.size, 1024) * receivers * self.scene.guides), 1)


class GridLinks:
    """The links from the positions of a `grid` to the users at `x`, `y`, (drops, users).

    The drops are repeated for so many `starts`, which share their cached links. The last
    `narrow_starts` of them rank only the positions near some user, or with a strong link to one.
    """

    def __init__(
        self, grid: SearchGrid, x: Floats, y: Floats, starts: int, narrow_starts: int = 0
    ) -> None:
        self.grid, self._drops = grid, len(x)
        self._first_narrow = (starts - narrow_starts) * len(x)
        self._x, self._y = np.tile(x, (starts, 1)), np.tile(y, (starts, 1))
        self._guides = [replace(grid.scene, guide_y=(each,)) for each in grid.scene.guide_y]
        self._cached: dict[tuple[object, ...], NDArray[Any]] = {}
        self._cached_bytes = 0

    def at(self, drops: Ints, guide: int, numbers: Ints) -> Complex:
        """The links of the positions with these `numbers`, (drops, any), as (drops, any, users)."""
        positions = self.grid.antenna_positions(numbers)[:, None]
        found = links(self._guides[guide], positions, self._x[drops], self._y[drops])
        return found[:, :, 0].swapaxes(1, 2)

    def channels(self, positions: Floats, drops: Ints | slice = slice(None)) -> Complex:
        """The channels of antennas at any `positions` in m, (..., drops, guides, antennas)."""
        scene = self.grid.scene
        return channels(scene, scene.antennas_at(positions), self._x[drops], self._y[drops])

    def parts(self) -> list[slice]:
        """The grid, in parts whose links take little memory."""
        return list(chunks(self.grid.size, self._x.shape[1], _LINKS_AT_ONCE))

    def exact(self, drop: int, guide: int, part: slice) -> Complex:
        """The links of one drop from a `part` of a waveguide, (positions, users)."""
        numbers = np.arange(*part.indices(self.grid.size))[None]
        key = "exact", drop % self._drops, guide, part.start
        return self._remembered(key, lambda: self.at(np.array([drop]), guide, numbers)[0].copy("F"))

    def rough(self, drop: int, guide: int, part: slice, precision: type = np.float32) -> Reals:
        """The real and imaginary parts of the links of `exact`, (2, users, positions)."""
        key = precision, drop % self._drops, guide, part.start
        return self._remembered(key, lambda: self._rough(drop, guide, part, precision))

    def near_numbers(self, drop: int) -> Ints | None:
        """The numbers of the positions that a narrow start ranks, or None for any other start."""
        if drop < self._first_narrow:
            return None

        def near() -> Ints:
            room, x = self.grid.scene.room, self._x[drop, :, None]
            positions = self.grid.antenna_positions(np.arange(self.grid.size))
            is_near = abs(positions - x) <= _NEAR * room.h + self.grid.step
            # On a lossy waveguide, a link from nearer the feed may be the stronger one.
            across = room.h**2 + room.b**2
            strength = room.attenuation(positions) / ((positions - x) ** 2 + across)
            is_strong = strength >= room.attenuation(x) / across
            return np.flatnonzero((is_near | is_strong).any(axis=0))

        return self._remembered(("near", drop % self._drops), near)

    def ranked(self, drop: int, guide: int, precision: type) -> Iterator[Reals]:
        """The links of `rough` for the positions that a drop ranks, a part at a time."""
        numbers = self.near_numbers(drop)
        for part in self.parts():
            if numbers is None:
                yield self.rough(drop, guide, part, precision)
            else:
                key = "near", precision, drop % self._drops, guide, part.start
                yield self._remembered(key, partial(self._near, drop, guide, part, precision))

    def _near(self, drop: int, guide: int, part: slice, precision: type) -> Reals:
        links = self.rough(drop, guide, part, precision)
        numbers = self.near_numbers(drop)
        assert numbers is not None
        within = numbers[(numbers >= part.start) & (numbers < part.start + links.shape[-1])]
        return np.asarray(links.take(within - part.start, axis=-1))

    def _rough(self, drop: int, guide: int, part: slice, precision: type) -> Reals:
        scene, room = self.grid.scene, self.grid.scene.room
        positions, guided, loss = self._remembered(("path", part.start), lambda: self._along(part))
        across = self._y[drop, :, None] - scene.guide_y[guide]
        d = room.squared_distance(positions, self._x[drop, :, None], across)
        np.sqrt(d, out=d)
        size = loss.astype(precision) / d.astype(precision)
        d += guided
        d *= 1 / scene.wavelength
        d -= np.rint(d)
        angle = d.astype(precision) * precision(-2 * np.pi)
        found: Reals = np.empty((2, *d.shape), dtype=precision)
        np.multiply(np.cos(angle), size, out=found[0])
        np.multiply(np.sin(angle), size, out=found[1])
        return found

    def _along(self, part: slice) -> Floats:
        """What all drops and waveguides share of each position: x, n_eff ℓ and e^(−αℓ/2)."""
        scene = self.grid.scene
        positions = self.grid.antenna_positions(np.arange(*part.indices(self.grid.size)))
        path = scene.room.guide.path(positions)
        return np.array([positions, scene.n_eff * path, amplitude(scene.room, path)])

    def _remembered(self, key: tuple[object, ...], compute: Callable[[], Any]) -> NDArray[Any]:
        found = self._cached.get(key)
        if found is None:
            found = compute()
            if self._cached_bytes < _CACHED_BYTES:
                self._cached[key], self._cached_bytes = found, self._cached_bytes + found.nbytes
        return found


class Column(NamedTuple):
    """In some drops, a waveguide's channel: a constant plus the link of the antenna that moves.

    The `others` are the numbers of the other antennas' positions, (drops, antennas − 1), rising. An
    antenna that passes another swaps amplitudes with it. So each *gap* between the others has its
    own constant in `rests`, (drops, gaps, users), and the moving antenna has one of the
    `amplitudes` there, (gaps,). If all amplitudes are equal, one gap stands for all.
    """

    others: Ints
    rests: Complex
    amplitudes: Floats

    @classmethod
    def among(cls, others: Ints, links: Complex, amplitudes: Floats) -> Self:
        """The column among antennas with these `links`, (drops, antennas − 1, users).

        The `amplitudes` are those of all the antennas, from the feed on.
        """
        of_others = np.array([np.delete(amplitudes, gap) for gap in range(len(amplitudes))])
        return cls(others, of_others @ links, amplitudes)

    def for_drops(self, rows: Ints | slice) -> Self:
        return self._replace(others=self.others[rows], rests=self.rests[rows])

    def at(self, numbers: Ints, links: Complex) -> Complex:
        """The channels with the antenna at the positions that have these `numbers`, (drops, any).

        The `links` of those positions and the result are (drops, any, users).
        """
        if len(self.amplitudes) == 1:
            return np.asarray(self.rests + self.amplitudes[0] * links)
        gaps = (numbers[..., None] > self.others[:, None]).sum(axis=-1)[..., None]
        return np.asarray(np.take_along_axis(self.rests, gaps, 1) + self.amplitudes[gaps] * links)

    def gaps_in(self, row: int, first: int, count: int) -> Iterator[tuple[int, slice]]:
        """Each gap of one drop, with its part of `count` positions from the number `first` on."""
        inner = self.others[row, : len(self.amplitudes) - 1].tolist()
        edges = [0, *(min(max(number - first, 0), count) for number in inner), count]
        return ((gap, slice(a, b)) for gap, (a, b) in enumerate(pairwise(edges)) if a < b)
