"""Movable antennas: in phase at one user, or at positions that a search finds in each drop."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from pinchfig.model.access.base import gains
from pinchfig.model.antennas.base import MAX_POSITIONS_AT_ONCE, Placement
from pinchfig.model.arrays import Floats, Ints
from pinchfig.model.drops.allocation import Allocation, MinimumOutage, Objective
from pinchfig.model.drops.cached import SEARCH, Results, computed_once
from pinchfig.model.monitor import warn
from pinchfig.model.search.grid import SearchGrid, aligned_positions
from pinchfig.model.search.positions import (
    PositionSearch,
    best_for_outage,
    search_for,
    search_starts,
)
from pinchfig.model.users import Users


@dataclass(frozen=True)
class AlignedAntennas(Placement):
    """`M` antennas on each waveguide, `min_spacing` m apart or more, whose links have one phase.

    Waveguide g serves user g mod K, as in arXiv 2501.05657 and 2509.10666. The first antenna stands
    at the user's x. On each side, the next is at the first position that keeps the spacing, and
    where d + n_eff ℓ differs from the first one's by whole wavelengths. The M nearest are used. In
    phase, they give nearly M times the gain of one:

    >>> import pinchfig
    >>> one, four = (pinchfig.System(placement="aligned", M=M) for M in (1, 4))
    >>> float((four.gain(8, 2) / one.gain(8, 2)).round(2))
    4.0
    """

    M: int
    min_spacing: float

    def antenna_positions(self, x: Floats, y: Floats) -> Floats:
        positions = aligned_positions(self.scene, x, y, self.M, self.min_spacing)
        if np.isnan(positions[..., -1]).any():
            warn(
                f"fewer than M = {self.M} aligned antennas fit on a waveguide of "
                f"{self.scene.room.D_x:g} m. Those that fit radiate."
            )
        return positions

    @property
    def values_per_user(self) -> int:
        return 0  # each antenna is one step for all users, so many users at once are quicker

    def values_per_drop(self, allocation: Allocation) -> int:
        users, guides = self.scene.users, self.scene.guides
        return max(users * max(users, guides), guides * self.M * 2**15 // MAX_POSITIONS_AT_ONCE)

    def refusal(self, allocation: Allocation) -> tuple[str, str] | None:
        users, guides = self.scene.users, self.scene.guides
        if users <= guides or allocation.sharing.access.uses_time_slots:
            return None
        return "placement", (
            f"`aligned` needs a waveguide for each user, and there are {guides} for {users}; add "
            "waveguides, or use `access: tdma` or `placement: searched`"
        )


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
        if allocation.listeners:
            x, y = users.receivers
        else:
            x, y = (users.x, users.y)
        if allocation.sharing.users == 1:
            grid = self._grid_of_one_user
        else:
            grid = self.grid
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
            starts = search_starts(grid, *own, self.M, self.refines)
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
