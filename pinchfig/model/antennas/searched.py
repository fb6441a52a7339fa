"""Movable antennas whose positions are searched for in each drop."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from pinchfig.model.access.base import gains
from pinchfig.model.antennas.base import Placement
from pinchfig.model.arrays import Floats, Ints
from pinchfig.model.drops.allocation import Allocation, MinimumOutage, Objective
from pinchfig.model.drops.cached import SEARCH, Results, computed_once
from pinchfig.model.scene.users import Users
from pinchfig.model.search.grid import SearchGrid
from pinchfig.model.search.positions import PositionSearch, best_for_outage, search_for, starts_of


@dataclass(frozen=True)
class SearchedAntennas(Placement):
    """`M` antennas on each waveguide, at the positions that the element-wise search finds.

    They start near the aligned positions, on a grid of `search_step` m. In each of up to
    `search_sweeps` sweeps, each antenna in turn moves to its best position. Under TDMA they move
    for each time slot, unless the users `share_positions`. For one shared antenna, that is the
    search of arXiv 2507.13307.

    >>> import pinchfig
    >>> system = pinchfig.System(placement="searched", search_step=0.5, areas=[{"x": 4.2, "y": 0}])
    >>> system.drop(1).positions()
    array([[[4.]]])
    """

    M: int
    min_spacing: float
    search_step: float
    search_sweeps: int
    share_positions: bool

    searches = True
    refines: ClassVar[bool] = False

    @property
    def grid(self) -> SearchGrid:
        return SearchGrid(self.scene, self.min_spacing, self.search_step, int(self.search_sweeps))

    @property
    def _grid_of_one_user(self) -> SearchGrid:
        areas = replace(self.scene.areas, choices=self.scene.areas.choices[:1])
        return replace(self.grid, scene=replace(self.scene, areas=areas))

    @property
    def serves_each_slot(self) -> bool:
        return not self.share_positions

    def antenna_positions(self, x: Floats, y: Floats) -> Floats:
        """The positions that maximise the first user's gain, as any objective would alone."""
        search = PositionSearch(gains, True)
        return self._found(search, "the gain", self._grid_of_one_user, x[:, :1], y[:, :1])

    def positions_for(self, users: Users, objective: Objective) -> Floats:
        allocation, (operating_point,) = objective
        if isinstance(allocation, MinimumOutage):
            objectives = [objective._replace(allocation=each) for each in allocation.rate_aims]
            found = [self.positions_for(users, each) for each in objectives]
            return best_for_outage(found, allocation, operating_point, self.scene, users.x, users.y)
        search = search_for(allocation, operating_point, self.scene.guides)
        x, y = users.receivers if allocation.listeners else (users.x, users.y)
        grid = self._grid_of_one_user if allocation.sharing.users == 1 else self.grid
        return self._found(search, f"{allocation} at {operating_point}", grid, x, y)

    def _found(
        self, search: PositionSearch, aim: str, grid: SearchGrid, x: Floats, y: Floats
    ) -> Floats:
        """The searched positions of each drop.

        The cache identifies a drop by its receivers' `x` and `y`.
        """
        users = np.hstack([x, y]).astype(float, order="C")
        names = users.view(f"S{users.itemsize * users.shape[1]}")[:, 0]
        names, firsts, name_of = np.unique(names, return_index=True, return_inverse=True)
        # A scheme may use another system's search, which must not pass for this one.
        clear = replace(self.scene.room, blockage_per_m=0.0, blockage_per_m2=0.0)
        whose = repr(replace(self, scene=replace(self.scene, room=clear, listener_areas=())))
        conditions = {"aim": aim, "antennas": re.sub(r"\.0\b", "", whose)}

        def solve(rows: Ints) -> tuple[Results, Collection[str]]:
            own = x[firsts[rows]], y[firsts[rows]]
            starts = starts_of(grid, *own, self.M, self.refines)
            return {
                "positions": search.antenna_positions(grid, *own, starts, self.refines)
            }, conditions

        positions = np.empty((len(names), self.scene.guides, self.M))
        for part in computed_once(SEARCH, conditions, names, solve):
            positions[part.rows] = part.results["positions"]
        return positions[name_of]

    @property
    def values_per_user(self) -> int:
        return 512

    def points_at_once(self, allocation: Allocation) -> int:
        return 1

    def largest_count(self, allocation: Allocation) -> int:
        return self.grid.antenna_limit

    def refusal(self, allocation: Allocation) -> tuple[str, str] | None:
        return self.grid.refusal(self.M)


class RefinedAntennas(SearchedAntennas):
    """Searched antennas from up to four starts, which then move together, off the grid.

    They are never worse than searched ones, and are still a local optimum. The method is pinchfig's
    own. A lone antenna ends a little nearer to the feed than its user, since the waveguide loses
    power:

    >>> import pinchfig
    >>> system = pinchfig.System(placement="refined", search_step=0.5, areas=[{"x": 4.2, "y": 0}])
    >>> float(system.drop(1).positions().round(1).item())
    4.0
    """

    refines = True
