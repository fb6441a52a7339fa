"""What a `Drop` knows of its point, beside the system."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Generic, Self, TypeVar

import numpy as np

from pinchfig.model.access import ACCESS
from pinchfig.model.access.base import Access
from pinchfig.model.arrays import Floats, Mask
from pinchfig.model.parameters.points import Settings, built
from pinchfig.model.parameters.settings import HAS_M
from pinchfig.model.propagation.budget import watts
from pinchfig.model.scene.scene import Scene
from pinchfig.model.scene.users import Draws
from pinchfig.model.search.grid import SearchGrid
from pinchfig.schemes.scale import antennas_in_all

LINKS, ESTIMATE = "links", "estimate"
SEVERAL_ESTIMATES, BLIND_BEAMS = "estimates at several positions", "beams without their estimate"
USES = LINKS, ESTIMATE, SEVERAL_ESTIMATES, BLIND_BEAMS
"""The ways to use a `Drop` that say what a scheme has known of the channel."""

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class DropPoint:
    """A point's linear transmit `snr`, its noise power `noise_w` in W, and its search `grid`.

    `rules` has every access rule by its name, with the point's parameters. `antennas` is the M that
    the config gives, if it gives a number, and `antennas_in_all` is G·M.
    """

    snr: float
    noise_w: float
    grid: SearchGrid
    rules: Mapping[str, Access]
    antennas: int | None
    antennas_in_all: int

    @classmethod
    def of(cls, values: Settings) -> Self:
        step, sweeps = values["search_step"], int(values["search_sweeps"])
        grid = SearchGrid(Scene.of(values), values["min_spacing"], step, sweeps)
        rules = {name: built(rule, values) for name, rule in ACCESS.items()}
        M = values["M"]
        antennas = int(M) if not isinstance(M, str) and (M != 1 or values[HAS_M]) else None
        snr, noise_w = 10 ** (values["gamma_t_db"] / 10), watts(values["noise_dbm"])
        return cls(snr, noise_w, grid, rules, antennas, antennas_in_all(values))


@dataclass
class Usage:
    """The `names` of the ways in which a scheme has used its `Drop`, and the parts of that."""

    names: set[str] = field(default_factory=set)
    _estimated: set[tuple[int, int]] = field(default_factory=set)
    _moved_to: dict[int, int] = field(default_factory=dict)

    def note_estimate(self, draws: Draws, positions: Floats, moves: Mask) -> None:
        """Note the `positions`, (..., drops, guides, antennas), at which drops were estimated.

        `moves`, (..., drops), says where any of those antennas is not a fixed one.
        """
        for (drop, place), has_moved in zip(_places(draws, positions), moves.flat, strict=True):
            self._estimated.add((drop, place))
            if has_moved and self._moved_to.setdefault(drop, place) != place:
                self.names.add(SEVERAL_ESTIMATES)

    def has_estimate(self, draws: Draws, positions: Floats) -> bool:
        return self._estimated.issuperset(_places(draws, positions))


def _places(draws: Draws, positions: Floats) -> Iterator[tuple[int, int]]:
    """A name for the drop and for its antennas' positions, for each set of positions."""
    drops = [hash(tuple(row)) for row in draws.rows.tolist()]
    rising = np.sort(positions).round(9) + 0.0
    for index in np.ndindex(positions.shape[:-2]):
        own = rising[index]
        yield drops[index[-1]], hash(own[~np.isnan(own)].tobytes())


class Watched(Generic[_Value]):
    """A value that a scheme may not need, and which records whether it `may_have_been_read`.

    If it was not read, one call of the scheme serves all its values. A read of a copy could not be
    recorded, so making a copy counts as reading, and so does a fork.
    """

    _forks = 0

    def __init__(self, value: _Value) -> None:
        self._value, self._was_read, self._forks_before = value, False, Watched._forks

    def read(self) -> _Value:
        self._was_read = True
        return self._value

    @property
    def may_have_been_read(self) -> bool:
        return self._was_read or Watched._forks != self._forks_before

    def __reduce__(self) -> tuple[type["Watched[_Value]"], tuple[_Value]]:
        return Watched, (self.read(),)

    @staticmethod
    def count_fork() -> None:
        Watched._forks += 1


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=Watched.count_fork)
