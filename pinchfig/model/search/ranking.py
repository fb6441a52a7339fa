"""Ranking every position of the grid for one move, by an access rule's update of one column."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from pinchfig.model.access.base import ColumnUpdate, Reals, TextbookAccess, gains, like
from pinchfig.model.access.sharing import Sharing
from pinchfig.model.arrays import Complex, Floats, Ints, chunks
from pinchfig.model.drops.allocation import MaximumRates, MaximumSecrecy
from pinchfig.model.search.grid import Column, GridLinks

_AT_ONCE = 2**17  # links, so that the arrays of an update stay in the processor's cache
_EVALUATED = 32  # the best positions of an approximate ranking
_COARSEST = 0.01  # the maximum relative error of a ranking
_HIGHEST_POWER = 1e9  # over the noise, in single precision; it could overflow beyond that


class Ranking(NamedTuple):
    """`scores`, (..., positions), and a bound on the relative `error` of each factor 1 + SINR.

    If it `is_approximate`, that bound covers only the rounding.
    """

    scores: Reals
    error: float
    is_approximate: bool


class Move(NamedTuple):
    """One antenna's move on the waveguide `guide` of one `drop` of some `links`.

    `H` has the drop's channels without that antenna, (users, guides), and `column` says how the
    waveguide's channel depends on the antenna's position.
    """

    links: GridLinks
    drop: int
    guide: int
    H: Complex
    column: Column

    def ranking(
        self,
        update_of: Callable[[Complex, int, Floats], ColumnUpdate | None],
        p: Floats,
        score: Callable[[Reals], Reals],
        resolves: float = 1.0,
    ) -> Ranking | None:
        """The `score` of every position, from the factors of an update at the powers `p`.

        There is none if the access rule has no update, or one too coarse for an SINR of `resolves`.
        """
        # The antenna's amplitude moves into the powers, so that its links need no scaling.
        amplitude = float(self.column.amplitudes[0])
        H = self.H / amplitude
        H[:, self.guide] = 0
        try:
            update = update_of(H, self.guide, p * amplitude**2)
        except np.linalg.LinAlgError:  # at a vast SNR, rounding has swallowed the noise
            return None
        if not update:
            return None
        snr = float(p.max() * (gains(self.H).max() + 1 / self.links.grid.scene.room.h**2))
        growth = 2 * len(p) * (2 + math.sqrt(snr)) + 4 * update.cancels * snr
        for precision in (np.float32, np.float64)[int(p.max() > _HIGHEST_POWER) :]:
            error = growth * float(np.finfo(precision).eps)
            if error < _COARSEST * resolves:
                with np.errstate(all="ignore"):
                    parts = [score(update.factors(each)) for each in self._columns(precision)]
                scores = np.concatenate(parts, axis=-1) if parts[1:] else parts[0]
                return Ranking(self._on_whole_grid(scores), error, update.is_approximate)
        return None

    def _on_whole_grid(self, scores: Reals) -> Reals:
        """The scores, with −∞ for any position that was not ranked."""
        numbers = self.links.near_numbers(self.drop)
        if numbers is None:
            return scores
        whole = np.full((*scores.shape[:-1], self.links.grid.size), -np.inf, scores.dtype)
        whole[..., numbers] = scores
        return whole

    def _columns(self, precision: type) -> Iterator[Reals]:
        """The waveguide's channel over the first amplitude, for a few positions at a time."""
        amplitudes = self.column.amplitudes
        rests = self.column.rests[0, ..., None] / amplitudes[0]
        offsets: Reals = np.array([rests.real, rests.imag], dtype=precision)
        column = self.column
        numbers = self.links.near_numbers(self.drop)
        first = 0
        if numbers is not None:
            column = column._replace(others=np.searchsorted(numbers, column.others))
        for links in self.links.ranked(self.drop, self.guide, precision):
            for few in chunks(links.shape[-1], len(self.H), _AT_ONCE):
                own = links[..., few]
                columns = np.empty_like(own)
                for gap, within in column.gaps_in(0, first + few.start, own.shape[-1]):
                    here = own[..., within]
                    if gap:
                        here = here * float(amplitudes[gap] / amplitudes[0])
                    np.add(here, offsets[:, gap], out=columns[..., within])
                yield columns
            first += links.shape[-1]


class Shortlist(NamedTuple):
    """The `numbers` of the positions that may be the best. The best rate is `at_least` so high."""

    numbers: Ints
    at_least: float


def shortlist(move: Move, allocation: MaximumRates, operating_point: Floats) -> Shortlist | None:
    """The positions that rank within the update's error of the best, if there is an update."""
    p = _fixed_powers(allocation.sharing, operating_point)
    report = allocation.report
    users = _reported_users(report)
    time = allocation.sharing.time[users]
    if not _has_one_factor(time, report, np.float32):
        return _near_the_best(move, rates_at_each_position(move, allocation, p))
    update_of = partial(allocation.sharing.access.column_update, users=users)
    ranking = move.ranking(update_of, p, partial(_one_factor, report=report))
    return _near_the_best(move, ranking, float(time[0]))


def secrecy_shortlist(
    move: Move, allocation: MaximumSecrecy, operating_point: Floats
) -> Shortlist | None:
    """The positions that may have the highest secrecy rate, if the access rule has an update."""
    sharing = allocation.sharing
    assert isinstance(sharing.access, TextbookAccess)
    receivers = np.arange(sharing.users + allocation.listeners)
    p = _fixed_powers(sharing, operating_point).take(receivers, mode="wrap")

    def score(ratios: Reals) -> Reals:
        margins = np.log(ratios) * like(sharing.time, ratios)
        return np.asarray(allocation.terms_of(margins.T).T.min(axis=0))

    update_of = partial(sharing.access.secrecy_update, users=sharing.users)
    if sharing.users == 1:  # the ratio ranks like its logarithm, which takes longer
        return _near_the_best(
            move, move.ranking(update_of, p, itemgetter(0)), float(sharing.time[0])
        )
    return _near_the_best(move, move.ranking(update_of, p, score))


def _fixed_powers(sharing: Sharing, operating_point: Floats) -> Floats:
    return operating_point * (
        np.ones(sharing.users) if sharing.access.uses_time_slots else sharing.shares
    )


def _near_the_best(move: Move, ranking: Ranking | None, time: float = 0) -> Shortlist | None:
    """The shortlist from scores that are rates in nats.

    With a fraction of the `time`, a rate is that times the logarithm of its score. Such scores rank
    alike, and spare a logarithm for each position.
    """
    if not ranking:
        return None
    move.links.grid.forbid_near(move.column.others[0], ranking.scores)
    best = float(ranking.scores.max())
    if not math.isfinite(best) or (time and best <= 0):
        return None
    lowest = (time * math.log(best) if time else best) - 2 * ranking.error
    is_near = ranking.scores >= (math.exp(lowest / time) if time else lowest)
    if not ranking.is_approximate:
        return Shortlist(np.flatnonzero(is_near), lowest / math.log(2))
    few = min(_EVALUATED, len(is_near))
    is_near[np.argpartition(ranking.scores, -few)[-few:]] = True
    return Shortlist(np.flatnonzero(is_near), -math.inf)


def rates_at_each_position(move: Move, allocation: MaximumRates, p: Floats) -> Ranking | None:
    """The rate that `report` names in nats, at the powers `p`."""
    sharing = allocation.sharing
    users = _reported_users(allocation.report)
    score = partial(_rate, time=sharing.time[users], report=allocation.report)
    return move.ranking(partial(sharing.access.column_update, users=users), p, score)


def _reported_users(report: str | int) -> slice:
    if isinstance(report, int):
        return slice(report - 1, report)
    return slice(None)


def _rate(factors: Reals, time: Floats, report: str | int) -> Reals:
    """The rate that `report` names in nats, from the users' 1 + SINR, (users, candidates)."""
    if _has_one_factor(time, report, factors.dtype.type):
        return np.asarray(np.log(_one_factor(factors, report)) * float(time[0]))
    rates = np.log(factors) * time[:, None].astype(factors.dtype)
    return np.asarray(rates.min(axis=0) if report == "worst" else rates.sum(axis=0))


def _has_one_factor(time: Floats, report: str | int, precision: type) -> bool:
    """Whether the rate follows from `_one_factor`, which must not overflow in this `precision`."""
    is_small = report != "all" or len(time) < 2 * np.dtype(precision).itemsize
    return is_small and bool((time == time[0]).all())


def _one_factor(factors: Reals, report: str | int) -> Reals:
    """The minimum or the product of the users' 1 + SINR, as `report` asks, (candidates,)."""
    if len(factors) == 1:
        return np.asarray(factors[0])
    return np.asarray(factors.min(axis=0) if report == "worst" else factors.prod(axis=0))
