"""What a `Drop` knows of its point, beside the system."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Self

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

THRESHOLD, ROOM, AIM = "threshold", "room", "aim"
"""What a call may read beside its key. If it does not, it serves every value of that."""

LINKS, ESTIMATE = "links", "estimate"
SEVERAL_ESTIMATES, BLIND_BEAMS = "estimates at several positions", "beams without their estimate"
USES = LINKS, ESTIMATE, SEVERAL_ESTIMATES, BLIND_BEAMS
"""The ways to use a `Drop` that say what a scheme has known of the channel."""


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


class Usage:
    """The ways in which a scheme has used its `Drop`, and the parts and copies of that.

    Nothing comes back of what another process does with a drop. So after it is pickled, or after a
    fork, everything counts as read.
    """

    _forks = 0

    def __init__(self) -> None:
        self._names: set[str] = set()
        self._estimated: set[tuple[int, int]] = set()
        self._moved_to: dict[int, int] = {}
        self._was_pickled, self._forks_before = False, Usage._forks

    def note(self, *names: str) -> None:
        self._names.update(names)

    @property
    def names(self) -> set[str]:
        if self._has_left:
            return self._names | {THRESHOLD, ROOM, AIM, ESTIMATE}
        return set(self._names)

    @property
    def _has_left(self) -> bool:
        return self._was_pickled or Usage._forks != self._forks_before

    def note_estimate(self, draws: Draws, positions: Floats, moves: Mask) -> None:
        """Note the `positions`, (..., drops, guides, antennas), at which drops were estimated.

        `moves`, (..., drops), says where any of those antennas is not a fixed one.
        """
        for (drop, place), has_moved in zip(_places(draws, positions), moves.flat, strict=True):
            self._estimated.add((drop, place))
            if has_moved and self._moved_to.setdefault(drop, place) != place:
                self.note(SEVERAL_ESTIMATES)

    def has_estimate(self, draws: Draws, positions: Floats) -> bool:
        return self._has_left or self._estimated.issuperset(_places(draws, positions))

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[type["Usage"], tuple[()]]:
        self._was_pickled = True
        return Usage, ()

    @staticmethod
    def count_fork() -> None:
        Usage._forks += 1


def _places(draws: Draws, positions: Floats) -> Iterator[tuple[int, int]]:
    """A name for the drop and for its antennas' positions, for each set of positions."""
    drops = [hash(tuple(row)) for row in draws.rows.tolist()]
    rising = np.sort(positions).round(9) + 0.0
    for index in np.ndindex(positions.shape[:-2]):
        own = rising[index]
        yield drops[index[-1]], hash(own[~np.isnan(own)].tobytes())


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=Usage.count_fork)
