"""The room, the waveguide that runs along it, and the areas in which its users stand."""

import re
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np

from pinchfig.model.arrays import Floats, Ints, Real
from pinchfig.model.blockage import Blockage
from pinchfig.model.parameter import Settings

ON_JOINT = 1e-11
"""A position this close to a joint, as a fraction of the length, is on it. Files hold 12 digits."""


@dataclass(frozen=True)
class Waveguide:
    """A waveguide of `length` m in equal `segments`, fed at the `end`, `centre` or `both`.

    An *arm* is a piece along which the power falls, away from one feed. A segment fed at its end is
    one arm, and any other is two. Arms are equally long, and numbered from x = 0. Segments are
    those of arXiv 2509.10666, and the other feeds those of 2512.12619 and 2603.05251.
    """

    length: float
    feed: str = "end"
    segments: int = 1

    @property
    def arms(self) -> int:
        return self.segments * (1 if self.feed == "end" else 2)

    @property
    def arm_length(self) -> float:
        return self.length / self.arms

    def arm_at(self, position: Floats) -> Ints:
        """The arm that each position is on. A joint belongs to the arm on its right."""
        arm = np.clip((position / self.length + ON_JOINT) * self.arms, 0, self.arms - 1)
        return np.asarray(arm, dtype=np.intp)

    def direction(self, arm: Ints) -> Ints:
        """1 where the power travels to the right, and −1 where it travels to the left."""
        if self.feed == "end":
            return np.ones_like(arm)
        return np.where((arm & 1) == (self.feed == "both"), -1, 1)

    def feed_of(self, arm: Ints) -> Floats:
        """The x of each arm's feed, m."""
        edge = arm + (self.direction(arm) < 0)
        return np.asarray(np.minimum(edge * self.arm_length, self.length))

    def path(self, position: Floats) -> Floats:
        """The length ℓ in m of waveguide between each position and the feed that serves it.

        >>> Waveguide(12, "both", segments=2).path(np.array([1.0, 4, 6, 9]))
        array([1., 2., 0., 3.])
        """
        if self.arms == 1:
            return position
        return np.abs(position - self.feed_of(self.arm_at(position)))

    @property
    def feeds(self) -> Floats:
        return np.unique(self.feed_of(np.arange(self.arms)))

    @property
    def joints(self) -> Floats:
        """The x at which segments meet, m."""
        return np.arange(self.segments, dtype=np.float64)[1:] * (self.length / self.segments)


Range = tuple[float, float]
"""The low and the high end of a coordinate, m."""

MAX_HOTSPOTS = 64


@dataclass(frozen=True)
class ListedAreas:
    """The areas that a config lists, as pairs of a key and its value.

    `x` and `y` have a range, and `sigma` and `weight` a number. Each may be missing.
    """

    areas: tuple[tuple[tuple[str, Any], ...], ...]

    def __str__(self) -> str:
        def text_of(value: Range | float) -> str:
            if isinstance(value, tuple):
                low, high = value
            else:
                low, high = (value, value)
            if high > low:
                return f"{low:.12g}:{high:.12g}"
            return f"{low:.12g}"

        each = (" ".join(f"{key}={text_of(value)}" for key, value in area) for area in self.areas)
        return "; ".join(text or "floor" for text in each)

    @classmethod
    def from_text(cls, text: str) -> Self:
        """The areas that `str` has written.

        >>> ListedAreas.from_text("x=2:9 y=1; floor").areas
        ((('x', (2.0, 9.0)), ('y', (1.0, 1.0))), ())
        """

        def pair(key: str, value: str) -> tuple[str, Any]:
            ends = [float(end) for end in value.split(":")]
            if key in ("x", "y"):
                return key, (ends[0], ends[-1])
            return key, ends[0]

        found = (re.findall(r"(\w+)=(\S+)", area) for area in text.split(";"))
        return cls(tuple(tuple(pair(*each) for each in area) for area in found))


@dataclass(frozen=True)
class Area:
    """A rectangle with the ranges `x` and `y` in m, over which users are spread evenly.

    With a `sigma` in m, they are Gaussian around the `centre`, on condition that they are in the
    rectangle. A user picks among several areas in proportion to their `weight`.
    """

    x: Range
    y: Range
    sigma: float = 0.0
    centre: tuple[float, float] = (0.0, 0.0)
    weight: float = 1.0

    @classmethod
    def from_keys(cls, keys: dict[str, Any], floor: Self) -> Self:
        """The area that a config lists with these `keys`, in a room with this `floor`."""
        if "sigma" in keys:
            keys = keys | {"x": floor.x, "y": floor.y, "centre": (keys["x"][0], keys["y"][0])}
        return replace(floor, **keys)

    def place(self, uniform: Floats) -> Floats:
        """The x and y in m, (..., 2), from numbers in [0, 1) of that shape."""
        low, high = np.transpose([self.x, self.y])
        if not self.sigma:
            return np.asarray(low + (high - low) * uniform)
        from scipy.special import ndtr, ndtri  # slow to import

        below, above = ndtr((np.array([low, high]) - self.centre) / self.sigma)
        offsets = self.sigma * ndtri(below + (above - below) * uniform)
        return np.asarray(np.clip(self.centre + offsets, low, high))


@dataclass(frozen=True)
class UserAreas:
    """For each user, the areas among which they pick one, their `choices`.

    If all have the same choices, they are numbered `by_y`, lowest first.
    """

    choices: tuple[tuple[Area, ...], ...]
    by_y: bool

    @classmethod
    def from_settings(cls, settings: Settings) -> Self:
        areas = settings["areas"]
        hotspots = settings["hotspots"]
        users = int(settings["users"])
        floor = _floor(settings)
        if isinstance(hotspots, ListedAreas):
            spots = tuple(Area.from_keys(dict(each), floor) for each in hotspots.areas)
            return cls((spots,) * users, by_y=True)
        if areas == "strips":
            edges = np.linspace(*floor.y, users + 1).tolist()
            return cls(tuple((Area(floor.x, pair),) for pair in pairwise(edges)), by_y=False)
        if isinstance(areas, ListedAreas):
            listed = areas.areas
        else:
            listed = ((),)
        own = tuple((Area.from_keys(dict(each), floor),) for each in listed)
        return cls(own * (users // len(own)), by_y=len(own) == 1)

    @property
    def users(self) -> int:
        return len(self.choices)

    def place(self, uniform: Floats) -> tuple[Floats, Floats]:
        """The users' x and y in m, (drops, users), from (drops, 2 · users) numbers in [0, 1)."""
        pairs = uniform.reshape(-1, self.users, 2)
        if self.by_y:
            found = _placed(self.choices[0], pairs)
            found = np.take_along_axis(found, found[..., 1:].argsort(axis=1, kind="stable"), 1)
        else:
            found = np.stack([_placed(own, pairs[:, k]) for k, own in enumerate(self.choices)], 1)
        return found[..., 0].copy(), found[..., 1].copy()


def read_listener_areas(settings: Settings) -> tuple[Area, ...]:
    """The area of each listener."""
    areas = settings["listener_areas"]
    listeners = int(settings["listeners"])
    if isinstance(areas, ListedAreas):
        listed = areas.areas
    else:
        listed = ((),)
    own = tuple(Area.from_keys(dict(each), _floor(settings)) for each in listed)
    return (own * listeners)[:listeners]


def _floor(settings: Settings) -> Area:
    return Area((0.0, float(settings["D_x"])), (-settings["D_y"] / 2, settings["D_y"] / 2))


def _placed(areas: tuple[Area, ...], uniform: Floats) -> Floats:
    """The x and y in m, (..., 2), of users who pick among the `areas`.

    The first number picks the area, and its position within that area's interval is uniform again.
    So two numbers a user are enough, and Sobol points stay evenly spread.
    """
    if len(areas) == 1:
        return areas[0].place(uniform)
    edges = np.cumsum([0, *(each.weight for each in areas)])
    edges = edges / edges[-1]
    picked = edges[1:-1].searchsorted(uniform[..., 0], side="right")
    found = np.empty(uniform.shape)
    for number, area in enumerate(areas):
        is_here = picked == number
        own = uniform[is_here]
        own[:, 0] = (own[:, 0] - edges[number]) / (edges[number + 1] - edges[number])
        found[is_here] = area.place(own)
    return found


@dataclass(frozen=True)
class Room:
    """A floor of `D_x` × `D_y` m under a waveguide at height `h` m that loses `alpha` 1/m.

    The next fields make its `guide` and its `blockage`. `lone_areas` says where a single user
    stands, if that is not evenly over the floor.
    """

    D_x: float
    D_y: float
    h: float
    alpha: float
    feed: str = "end"
    segments: int = 1
    blockage_per_m: float = 0.0
    blockage_per_m2: float = 0.0
    lone_areas: UserAreas | None = None

    @classmethod
    def from_settings(cls, settings: Settings) -> Self:
        values = {f.name: float(settings[f.name]) for f in fields(cls) if f.type is float}
        is_listed = any(isinstance(settings[name], ListedAreas) for name in ("areas", "hotspots"))
        if is_listed and settings["users"] == 1:
            areas = UserAreas.from_settings(settings)
        else:
            areas = None
        segments = int(settings["segments"])
        return cls(**values, feed=settings["feed"], segments=segments, lone_areas=areas)

    @cached_property
    def guide(self) -> Waveguide:
        return Waveguide(self.D_x, self.feed, self.segments)

    @cached_property
    def blockage(self) -> Blockage:
        return Blockage(self.blockage_per_m, self.blockage_per_m2)

    @property
    def as_in_paper(self) -> bool:
        """Whether the waveguide has one feed, at x = 0, and every link is clear."""
        return self.guide.arms == 1 and not self.blockage

    @property
    def b(self) -> float:
        """Half the width, m. Everything is even in y, so the engines work on 0 ≤ y ≤ b."""
        return self.D_y / 2

    @property
    def half_area(self) -> float:
        """The area of the floor on one side of the waveguide, m²."""
        return self.D_x * self.b

    def attenuation(self, position: Floats) -> Floats:
        """e^(−αℓ), the fraction of the fed power that reaches `position`."""
        return np.exp(-self.alpha * self.guide.path(position))

    def squared_distance(self, position: Real, x: Floats, y: Floats) -> Floats:
        """d² = (x − position)² + y² + h², m², from an antenna to a user."""
        return (x - position) ** 2 + (y**2 + self.h**2)


_STEPS = 240  # along the room; about one for each point of a column's width


def drawn_aspect(room: Room) -> float:
    """A floor plan's height over its width: true to scale, unless the room is very long or wide."""
    return min(max(room.D_y / room.D_x, 1 / 3), 1)


def floor_grid(room: Room) -> tuple[Floats, Floats]:
    """The x and y of points from wall to wall, with x changing fastest."""
    across = 2 * round(_STEPS * drawn_aspect(room) / 2)  # even, so that y = 0 is on the grid
    x, y = np.meshgrid(
        np.arange(_STEPS + 1) * room.D_x / _STEPS,
        np.arange(-across / 2, across / 2 + 1) * room.D_y / across,
    )
    return x.ravel(), y.ravel()
