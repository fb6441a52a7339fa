"""The position search as a whole: its starts, its element-wise moves and its refinement.

Single moves on a grid cannot deepen a null, and a single start may serve the wrong users. So
`refined` searches from up to four starts, and moves the antennas of each promising result together.
Where users outnumber the waveguides and interference limits the rates, it first gives 24 more
starts two sweeps each, and goes on with the best four.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import permutations

import numpy as np

from pinchfig.model.arrays import Complex, Floats, Ints, chunks
from pinchfig.model.drops.allocation import Allocation, MaximumRates, MaximumSecrecy, MinimumOutage
from pinchfig.model.links import channels
from pinchfig.model.scene import Scene
from pinchfig.model.search.element_search import ControlledSearch, ElementSearch
from pinchfig.model.search.grid import GridLinks, SearchGrid
from pinchfig.model.search.held_powers import held_powers, search_values
from pinchfig.model.search.joint_moves import JointMoves, TermsOfChannels
from pinchfig.model.search.ranking import Move, Shortlist, secrecy_shortlist, shortlist

_MAX_STARTS = 4
_SCATTERED_STARTS, _FURTHER_STARTS, _MAX_CLIMBED = 24, 4, 4
_FIRST_SWEEPS, _COARSENING = 2, 3
_LARGE_GRID = 4000  # positions; on fewer, an update of one column saves too little for more starts


@dataclass(frozen=True)
class PositionSearch:
    """A search for the positions that maximise the minimum of some `objective_terms`.

    `objective_terms` takes channels (..., users, guides), and gives (..., terms). A search that
    `chooses_users` is refined from further starts, which lead to other sets of users being served.
    """

    objective_terms: Callable[[Complex], Floats]
    short_cut: bool = False
    shortlist: Callable[[Move], Shortlist | None] = lambda move: None
    chooses_users: bool = False

    def antenna_positions(
        self, grid: SearchGrid, x: Floats, y: Floats, starts: list[Ints], refine: bool
    ) -> Floats:
        """The positions in m, (drops, guides, antennas), for the users at `x`, `y`, (drops, users).

        The element-wise search runs from each of the `starts`. To `refine` them, each result is
        climbed by joint moves, and the best is kept.
        """
        positions = np.empty(starts[0].shape)
        for part in chunks(len(x), 1, grid.drops_at_once(x.shape[1])):
            first, narrow = np.array(starts)[:, part], 0
            if refine and self.chooses_users and grid.size > _LARGE_GRID:
                further = self._further_starts(grid, x[part], y[part], first.shape[-1])
                first = np.concatenate([first, further])
                if first.shape[-1] > 1:  # a lone antenna would lose 0.5%
                    narrow = len(first) - 1  # the first stays the search of `searched`
            links = GridLinks(grid, x[part], y[part], len(first), narrow)
            found = self._on_grid(links, np.concatenate(first)).run().reshape(first.shape)
            positions[part] = found[0]
            for row, drop in enumerate(range(len(x))[part] if refine else ()):
                users = x[drop, None], y[drop, None]
                moves = JointMoves(grid.scene, grid.min_spacing, *users, self._values, self._near)
                positions[drop] = moves.best_from(np.unique(found[:, row], axis=0), _MAX_CLIMBED)
        return positions

    def _further_starts(self, grid: SearchGrid, x: Floats, y: Floats, antennas: int) -> Ints:
        """The best of many starts after a few sweeps, (starts, drops, guides, antennas).

        These sweeps only choose whom to serve, so a coarser grid near the users is enough.
        """
        short = replace(grid, sweeps=min(grid.sweeps, _FIRST_SWEEPS))
        coarse = replace(short, step=_COARSENING * grid.step)
        if antennas <= coarse.antenna_limit:
            short = coarse
        starts = _scattered_starts(short, x, antennas)
        links = GridLinks(
            short, x, y, len(starts), narrow_starts=len(starts) if antennas > 1 else 0
        )
        found = self._on_grid(links, np.concatenate(starts)).run().reshape(starts.shape)
        values = np.array([self._values(links.channels(each, slice(len(x)))) for each in found])
        best = np.argsort(-values, axis=0, kind="stable")[:_FURTHER_STARTS]
        return grid.nearest(np.take_along_axis(found, best[..., None, None], axis=0))

    def _on_grid(self, links: GridLinks, start: Ints) -> ElementSearch:
        return ElementSearch(
            links, start, lambda H, _: self.objective_terms(H), self.short_cut, self.shortlist
        )

    def _values(self, H: Complex) -> Floats:
        return np.asarray(self.objective_terms(H).min(axis=-1))

    def _near(self, H: Complex) -> TermsOfChannels:
        return self.objective_terms


class SearchWithControl(PositionSearch):
    """A position search with an `allocation` that chooses the powers, at its `operating_point`."""

    def __init__(self, allocation: Allocation, operating_point: Floats) -> None:
        self._allocation, self._operating_point = allocation, operating_point

    def _on_grid(self, links: GridLinks, start: Ints) -> ElementSearch:
        return ControlledSearch(links, start, self._allocation, self._operating_point)

    def _values(self, H: Complex) -> Floats:
        return search_values(self._allocation, H, self._operating_point)

    def _near(self, H: Complex) -> TermsOfChannels:
        held = held_powers(self._allocation, H, self._operating_point)
        return lambda tried: held.objective_terms(tried[None], np.zeros(1, dtype=np.intp))[0]


def search_for(allocation: Allocation, operating_point: Floats, guides: int) -> PositionSearch:
    if allocation.chooses_powers:
        return SearchWithControl(allocation, operating_point)
    if isinstance(allocation, MaximumSecrecy):
        listed = partial(secrecy_shortlist, allocation=allocation, operating_point=operating_point)
        return PositionSearch(
            lambda H: allocation.objective_terms(H, operating_point), shortlist=listed
        )
    assert isinstance(allocation, MaximumRates)
    ranked = partial(shortlist, allocation=allocation, operating_point=operating_point)
    # With one waveguide, the usual starts already try each promising user.
    users, access = allocation.sharing.users, allocation.sharing.access
    chooses_users = users > guides > 1 and not access.suits_short_cut(users, guides)
    return PositionSearch(
        lambda H: allocation.objective_terms(H, operating_point),
        allocation.suits_short_cut(guides),
        ranked,
        chooses_users,
    )


def best_for_outage(
    candidates: list[Floats], aim: MinimumOutage, snr: Floats, scene: Scene, x: Floats, y: Floats
) -> Floats:
    """In each drop, the one of the `candidates` that leaves the fewest users in outage.

    Each candidate has positions in m, (drops, guides, antennas). `snr` is C = η γ_t.
    """
    positions = np.array(candidates)
    H = channels(scene, scene.antennas_at(positions), x, y)
    best = aim.objective_terms(H, snr)[..., 0].argmax(axis=0)
    return np.asarray(positions[best, np.arange(len(x))])


def search_starts(
    grid: SearchGrid, x: Floats, y: Floats, antennas: int, refine: bool
) -> list[Ints]:
    """The aligned start, and to `refine`, up to three more that serve other users.

    In those, the users are shifted by 1, 2 and 3. Where they outnumber the waveguides, each takes a
    row of users from the most promising on.
    """
    users, guides = grid.scene.users, grid.scene.guides
    x, y = x[:, :users], y[:, :users]  # any further receivers are listeners
    starts = [grid.start(x, y, antennas)]
    for shift in range(1, min(users, _MAX_STARTS) if refine else 0):
        served = np.roll(np.arange(users), -shift)[None]
        if users > guides:
            ranked = np.argsort(-_promise(grid.scene, x, y), kind="stable")
            served = np.sort(np.roll(ranked, 1 - shift, axis=1)[:, :guides])
        own_x, own_y = (np.take_along_axis(each, served, axis=1) for each in (x, y))
        starts.append(grid.start(own_x, own_y, antennas))
    return starts


def _scattered_starts(grid: SearchGrid, x: Floats, antennas: int) -> Ints:
    """Starts (starts, drops, guides, antennas), by one fixed pattern for the users at any `x`.

    In half of them each waveguide's antennas are near a user of its own, in the others anywhere.
    """
    rng = np.random.default_rng(0)
    shape = (_SCATTERED_STARTS // 2, 1, grid.scene.guides, antennas)
    users, guides = x.shape[1], grid.scene.guides
    if math.perm(users, guides) <= shape[0]:
        orders = np.resize(list(permutations(range(users), guides)), (shape[0], guides))
    else:
        orders = rng.permuted(np.tile(np.arange(users), (shape[0], 1)), axis=1)
    served = orders[:, :guides, None]
    near = x[:, served].swapaxes(0, 1) + rng.normal(0, grid.scene.room.h / 6, shape)
    anywhere = np.broadcast_to(rng.uniform(0, grid.scene.room.D_x, shape), near.shape)
    return grid.nearest(np.concatenate([near, anywhere]))


def _promise(scene: Scene, x: Floats, y: Floats) -> Floats:
    """Each user's gain from an antenna at their x, on the nearest waveguide."""
    across = abs(y[..., None] - scene.guide_y).min(axis=-1)
    promise = scene.room.attenuation(x) / (across**2 + scene.room.h**2)
    if scene.guides == 1:
        promise[:, 0] = 0  # the aligned start is already theirs
    return np.asarray(promise)
