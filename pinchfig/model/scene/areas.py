"""Where the users of a drop stand."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from pinchfig.model.arrays import Floats

Range = tuple[float, float]
"""The low and the high end of a coordinate, m."""


@dataclass(frozen=True)
class ListedAreas:
    """The areas that a config lists. Each has the range of `x`, of `y` or of both, by name."""

    areas: tuple[tuple[tuple[str, Range], ...], ...]

    def __str__(self) -> str:
        def ends(low: float, high: float) -> str:
            return f"{low:.12g}:{high:.12g}" if high > low else f"{low:.12g}"

        each = (" ".join(f"{axis}={ends(*span)}" for axis, span in area) for area in self.areas)
        return "; ".join(text or "floor" for text in each)


@dataclass(frozen=True)
class UserAreas:
    """For each user, the ranges of x and y over which they are spread evenly.

    If all share one area, they are numbered `by_y`, lowest first.
    """

    ranges: tuple[tuple[Range, Range], ...]
    by_y: bool

    @classmethod
    def of(cls, areas: str | ListedAreas, users: int, D_x: float, D_y: float) -> Self:
        along, across = (0.0, float(D_x)), (-D_y / 2, D_y / 2)
        if areas == "strips":
            edges = np.linspace(*across, users + 1).tolist()
            return cls(tuple((along, pair) for pair in pairwise(edges)), by_y=False)
        listed = [dict(each) for each in areas.areas] if isinstance(areas, ListedAreas) else [{}]
        ranges = tuple((each.get("x", along), each.get("y", across)) for each in listed)
        return cls(ranges * (users // len(ranges)), by_y=len(ranges) == 1)

    @property
    def users(self) -> int:
        return len(self.ranges)

    def place(self, uniform: Floats) -> tuple[Floats, Floats]:
        """The users' x and y in m, (drops, users), from (drops, 2 · users) numbers in [0, 1)."""
        low, high = np.array(self.ranges).transpose(2, 0, 1)
        places = low + (high - low) * uniform.reshape(-1, self.users, 2)
        if self.by_y:
            places = np.take_along_axis(places, places[..., 1:].argsort(axis=1, kind="stable"), 1)
        return places[..., 0].copy(), places[..., 1].copy()
