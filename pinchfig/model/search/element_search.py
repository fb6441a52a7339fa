"""The element-wise search, which moves each antenna in turn to its best position."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pinchfig.model.access.base import gains
from pinchfig.model.arrays import Complex, Floats, Ints, Mask, chunks
from pinchfig.model.drops.allocation import Allocation
from pinchfig.model.monitor import step
from pinchfig.model.search.grid import Column, GridLinks, SearchGrid
from pinchfig.model.search.held_powers import held_powers, search_values
from pinchfig.model.search.ranking import Move, Shortlist

TermsOfMoves = Callable[[Complex, Ints], Floats]
"""A function from channels (drops, tries, users, guides) to terms (drops, tries, terms).

The search maximises the minimum of these terms of its objective. The function also gets the numbers
of those drops.
"""

_TOLERANCE = 1e-3  # the search ends with a sweep that gains less than this fraction
_ROUNDING = 1e-12
_BLOCK = 32  # positions, of which only the one that ranks best is tried
_RANKED, _SPREAD = 48, 48  # positions that a shortcut tries: those that rank best, and others
_NUDGE = 1e-6  # of a channel, to find the slopes of the objective's terms


def has_short_cut(grid: SearchGrid, antennas: int) -> bool:
    """Whether a search may use the shortcut.

    A gradient says little if a move replaces a waveguide's whole channel. Nor does it show the
    position that cancels interference, so an allocation also says whether it `suits_short_cut`.
    """
    return antennas > 1 and grid.size > _BLOCK * _RANKED


class ElementSearch:
    """The search for the users of some `links`, from the positions numbered `start`.

    It finds a local optimum. With a `short_cut`, a move ranks all positions by the gradient of the
    `objective_terms`, and tries only a few. Otherwise it finds the best of all, for which a
    `shortlist` may rule most of them out.
    """

    def __init__(
        self,
        links: GridLinks,
        start: Ints,
        objective_terms: TermsOfMoves,
        short_cut: bool,
        shortlist: Callable[[Move], Shortlist | None] = lambda move: None,
    ) -> None:
        self._grid, self._links, self._objective_terms = links.grid, links, objective_terms
        self._shortlist = shortlist
        self.numbers, antennas = start.copy(), start.shape[-1]
        self._amplitudes = self._grid.scene.radiation.from_the_feed(antennas)
        self._short_cut = short_cut and has_short_cut(self._grid, antennas)
        self._idle = np.zeros(len(start), dtype=np.intp)  # moves since a drop last changed
        self._H = links.channels(self._grid.antenna_positions(start))
        self._value = self._values(self._H[:, None], np.arange(len(start)))[:, 0]

    def run(self) -> Floats:
        """Run the search, and return the positions in m, (drops, guides, antennas), rising."""
        drops = np.arange(len(self._H))
        for _ in range(self._grid.sweeps):
            before = self._value[drops]
            self.sweep(drops)
            after = self._value[drops]
            with np.errstate(invalid="ignore"):  # a user's objective may stay at −∞
                drops = drops[(after > before) & (after - before >= _TOLERANCE * abs(before))]
            if not len(drops) or self.numbers[0].size == 1:
                break
        return self._grid.antenna_positions(np.sort(self.numbers))

    def sweep(self, drops: Ints) -> None:
        for guide, antenna in np.ndindex(self.numbers.shape[1:]):
            step()
            # An antenna is at its best position as long as no other has moved since its own move.
            if self._short_cut:
                todo = drops
            else:
                todo = drops[self._idle[drops] < self.numbers[0].size]
            before = self.numbers[todo, guide, antenna]
            if len(todo):
                self._move(todo, guide, antenna)
            stayed = self.numbers[todo, guide, antenna] == before
            self._idle[todo] = self._idle[todo] * stayed + 1

    def _values(self, H: Complex, drops: Ints) -> Floats:
        objective_terms = self._objective_terms(H, drops)
        if objective_terms.shape[-1] > 1:
            return np.asarray(objective_terms.min(axis=-1))
        return objective_terms[..., 0]

    def _without(self, drops: Ints, guide: int, antenna: int) -> Column:
        """The waveguide's channel as a function of one antenna's position."""
        numbers, amplitudes = self.numbers[drops, guide], self._amplitudes
        others = np.sort(np.delete(numbers, antenna, axis=1))
        if amplitudes[0] != amplitudes[-1]:
            return Column.among(others, self._links.at(drops, guide, others), amplitudes)
        own = self._links.at(drops, guide, numbers[:, antenna, None])
        rest = self._H[drops, None, :, guide] - amplitudes[0] * own
        return Column(others, rest if others.size else np.zeros_like(rest), amplitudes[:1])

    def _move(self, drops: Ints, guide: int, antenna: int) -> None:
        column = self._without(drops, guide, antenna)
        is_quick = np.isfinite(self._value[drops]) & self._short_cut
        rows = np.flatnonzero(is_quick)
        if len(rows):
            own = column.for_drops(rows)
            numbers = self._promising(drops[rows], guide, own)
            self._try_at(drops[rows], guide, antenna, numbers, own)
        rows = np.flatnonzero(~is_quick)
        if len(rows):
            self._to_the_best(drops[rows], guide, antenna, column.for_drops(rows))

    def _moves(self, drops: Ints, guide: int, column: Column) -> Iterator[Move]:
        H = self._with_columns(drops, guide, column.rests[:, :1])[:, 0]
        for row, drop in enumerate(drops.tolist()):
            step()
            yield Move(self._links, drop, guide, H[row], column.for_drops(slice(row, row + 1)))

    def _to_the_best(self, drops: Ints, guide: int, antenna: int, column: Column) -> None:
        """Move an antenna to the best of all positions, in each of these drops."""
        moves = list(self._moves(drops, guide, column))
        lists = list(map(self._shortlist, moves))
        listed = [each.numbers if each else np.empty(0, dtype=np.intp) for each in lists]
        sizes = np.array(list(map(len, listed)))
        # Lists of a like length are tried together.
        widths = 8 ** np.ceil(np.log2(sizes + 1) / 3).astype(np.intp)
        for size in np.unique(widths):
            for rows in self._batches(np.flatnonzero((widths == size) & (sizes > 0)), size):
                most = sizes[rows].max()
                numbers = np.array([listed[row].take(np.arange(most), mode="wrap") for row in rows])
                for few in chunks(most, self._H[0].size, 2**18):
                    self._try_at(
                        drops[rows], guide, antenna, numbers[:, few], column.for_drops(rows)
                    )
        for row, each in enumerate(lists):
            # If the best is worse than its ranking said, that ranking cannot be trusted.
            if not (each and self._value[drops[row]] >= each.at_least):
                best = self._best_of_all(moves[row])
                self._try_at(drops[row, None], guide, antenna, best, moves[row].column)

    def _best_of_all(self, move: Move) -> Ints:
        """The number of the best position, (1, 1), from evaluating every one in full."""
        drops = np.array([move.drop])
        values = np.empty(self._grid.size)
        for numbers, H in self._every_position(move):
            values[numbers] = self._values(H, drops)[0]
        self._grid.forbid_near(move.column.others[0], values)
        return np.array([[values.argmax()]])

    def _batches(self, rows: Ints, tries: int) -> Iterator[Ints]:
        return (rows[part] for part in chunks(len(rows), tries * self._H[0].size, 2**18))

    def _try_at(self, drops: Ints, guide: int, antenna: int, numbers: Ints, column: Column) -> None:
        """Try the positions with these `numbers`, (drops, any)."""
        columns = column.at(numbers, self._links.at(drops, guide, numbers))
        self._try(drops, guide, antenna, numbers, columns)

    def _every_position(self, move: Move) -> Iterator[tuple[slice, Complex]]:
        """Some positions at a time, with the channels (1, tries, users, guides) that they give.

        The next ones overwrite the channels, since only one column changes.
        """
        H = None
        for part in self._links.parts():
            links = self._links.exact(move.drop, move.guide, part)[None]
            for few in chunks(links.shape[1], self._H[0].size, 2**16):
                step()
                own = links[:, few]
                first, count = part.start + few.start, own.shape[1]
                columns = move.column.at(np.arange(first, first + count)[None], own)
                if H is None:
                    H = self._with_columns(np.array([move.drop]), move.guide, columns)
                H[:, :count, :, move.guide] = columns
                yield slice(first, first + count), H[:, :count]

    def _with_columns(self, drops: Ints, guide: int, columns: Complex) -> Complex:
        """The channels (drops, tries, users, guides) in which the waveguide has these `columns`."""
        # With the tries side by side in memory, a sum over users or waveguides is much quicker.
        shape = (*self._H.shape[1:], *columns.shape[:2])
        H = np.empty(shape, dtype=complex).transpose(2, 3, 0, 1)
        H[:] = self._H[drops, None]
        H[..., guide] = columns
        return H

    def _is_free(self, drops: Ints, guide: int, antenna: int, numbers: Ints) -> Mask:
        others = np.delete(self.numbers[drops, guide], antenna, axis=1)
        return np.asarray((abs(numbers[:, None] - others[..., None]) >= self._grid.gap).all(axis=1))

    def _try(self, drops: Ints, guide: int, antenna: int, numbers: Ints, columns: Complex) -> None:
        """Move to the best of the positions with these `numbers` and these `columns`."""
        values = self._values(self._with_columns(drops, guide, columns), drops)
        values = np.where(self._is_free(drops, guide, antenna, numbers), values, -np.inf)
        best = values.argmax(axis=1)
        rows = np.arange(len(drops))
        old = self._value[drops]
        rows = rows[
            values[rows, best] > old + _ROUNDING * abs(np.nan_to_num(old, posinf=0, neginf=0))
        ]
        drops, best = drops[rows], best[rows]
        self.numbers[drops, guide, antenna] = numbers[rows, best]
        self._H[drops, :, guide], self._value[drops] = columns[rows, best], values[rows, best]

    def _promising(self, drops: Ints, guide: int, column: Column) -> Ints:
        """The numbers of the positions to try for the antenna that moves."""
        offsets, slopes = self._linear_model(drops, guide, column)
        size = self._grid.size
        scores = np.full((len(drops), -(-size // _BLOCK) * _BLOCK), -np.inf, dtype=np.float32)
        for row, drop in enumerate(drops):
            for part in self._links.parts():
                links = self._links.rough(drop, guide, part)
                links = links.reshape(-1, links.shape[-1])
                own = scores[row, :size][part]
                for gap, within in column.gaps_in(row, part.start, len(own)):
                    linear = slopes[row, gap] @ links[:, within]
                    linear += offsets[row, gap]
                    np.min(linear, axis=0, out=own[within])
            self._grid.forbid_near(column.others[row], scores[row])
        in_block = scores.reshape(len(drops), -1, _BLOCK).argmax(axis=-1)
        winners = in_block + np.arange(0, size, _BLOCK)
        ranked = np.argpartition(np.take_along_axis(scores, winners, axis=1), -_RANKED)[
            :, -_RANKED:
        ]
        spread = np.linspace(0, winners.shape[1] - 1, _SPREAD).astype(np.intp)
        return np.hstack([np.take_along_axis(winners, ranked, axis=1), winners[:, spread]])

    def _linear_model(self, drops: Ints, guide: int, column: Column) -> tuple[Any, Any]:
        """The offset and gradient of each term, by the real and imaginary parts of a link.

        They are (drops, gaps, terms, 1) and (drops, gaps, terms, 2 · users).
        """
        users = column.rests.shape[-1]
        nudges = np.vstack([np.zeros(users), np.eye(users), 1j * np.eye(users)])
        H = np.repeat(self._H[drops, None], len(nudges), axis=1)
        sizes = _NUDGE * np.sqrt(gains(H[:, 0])) + 1e-100
        H[..., guide] += nudges * sizes[:, None]
        objective_terms = self._objective_terms(H, drops)
        changes = (objective_terms[:, 1:] - objective_terms[:, :1]) / np.tile(sizes, 2)[..., None]
        slopes = np.nan_to_num(changes, posinf=0, neginf=0).swapaxes(1, 2)
        lost = self._H[drops, None, :, guide] - column.rests
        offsets = (objective_terms[:, 0] - self._value[drops, None])[:, None]
        offsets = offsets - np.einsum("dmu,dgu->dgm", slopes, np.dstack([lost.real, lost.imag]))
        slopes = slopes[:, None] * column.amplitudes[:, None, None]
        scale = abs(slopes).max(axis=(1, 2, 3), keepdims=True) + 1e-300  # to fit single precision
        offsets = np.clip(offsets[..., None], -1e30 * scale, 1e30 * scale)
        return (offsets / scale).astype(np.float32), (slopes / scale).astype(np.float32)


_TRIED = 12  # positions of each of the two rankings


class ControlledSearch(ElementSearch):
    """A search that ranks positions at fixed powers, and allocates power at only a few.

    It always uses two rankings, since held powers would never bring back a user who has none. Where
    the objective suits the shortcut, the best powers change little with a move. Each ranking then
    has a whole sweep, which counts if it is better once the powers are allocated again. Otherwise
    each move ranks every position in both ways, and allocates the powers at the best position of
    each.
    """

    def __init__(
        self, links: GridLinks, start: Ints, allocation: Allocation, operating_point: Floats
    ) -> None:
        self._allocation = allocation
        self._operating_point = operating_point
        _, guides, antennas = start.shape
        super().__init__(
            links,
            start,
            lambda H, _: search_values(allocation, H, operating_point)[..., None],
            False,
        )
        self._holds_for_a_sweep = allocation.suits_short_cut(guides) and has_short_cut(
            self._grid, antennas
        )
        self._tries_all = guides * antennas == 1 or self._grid.size <= 4 * _TRIED

    def sweep(self, drops: Ints) -> None:
        if not self._holds_for_a_sweep:
            super().sweep(drops)
            return
        held = held_powers(self._allocation, self._H, self._operating_point)
        start = self.numbers.copy()
        for objective_terms in held.surrogates:
            quick = ElementSearch(self._links, start, objective_terms, short_cut=True)
            quick.sweep(drops)
            H = self._links.channels(self._grid.antenna_positions(quick.numbers[drops]), drops)
            values = search_values(self._allocation, H, self._operating_point)
            better = values > self._value[drops]
            won = drops[better]
            self.numbers[won] = quick.numbers[won]
            self._H[won], self._value[won] = H[better], values[better]

    def _move(self, drops: Ints, guide: int, antenna: int) -> None:
        if self._tries_all:
            super()._move(drops, guide, antenna)
            return
        column = self._without(drops, guide, antenna)
        held = held_powers(self._allocation, self._H[drops], self._operating_point)
        best = []
        for row, move in enumerate(self._moves(drops, guide, column)):
            rankings = held.rankings(move, row)
            if rankings is None:
                rankings = np.empty((2, self._grid.size))
                for numbers, H in self._every_position(move):
                    for own, objective_terms in zip(rankings, held.surrogates, strict=True):
                        own[numbers] = objective_terms(H, np.array([row]))[0].min(axis=-1)
            self._grid.forbid_near(column.others[row], rankings)
            best.append(np.argpartition(rankings, -_TRIED)[:, -_TRIED:].ravel())
        self._try_at(drops, guide, antenna, np.array(best), column)
