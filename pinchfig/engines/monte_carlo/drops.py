"""Statistics of drops, above all their mean and its confidence interval.

An interval's *reach* is its distance below and above the mean, as an array (2, nodes).
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pinchfig.engines.interface import Query, combined
from pinchfig.engines.monte_carlo.intervals import (
    Estimator,
    clopper_pearson,
    interval,
    ratio_squares,
    student,
    unseen,
)
from pinchfig.engines.monte_carlo.paired import firsts_in_rows, sums_in_rows
from pinchfig.engines.monte_carlo.tally import (
    Piece,
    Tally,
    has_power_law_tail,
    is_heavy,
    largest_values,
)
from pinchfig.model.arrays import Floats, Ints, Real, chunks
from pinchfig.model.budget import in_dbm
from pinchfig.model.drops.allocation import RATE_COLUMN
from pinchfig.model.drops.outcome import SAVED, Outcome, Saved
from pinchfig.model.drops.system import DropSystem
from pinchfig.model.metrics import RATE, SECRECY, Metric
from pinchfig.model.users import Users
from pinchfig.result import Estimate
from pinchfig.schemes.measure import measured

_SAVED_AS = {
    "positions": "positions",
    "rates": "rate",
    "power": "power",
    "secrecy_rates": "secrecy",
}


class DropStatistic(Estimator, ABC):
    """A statistic of the values that a `metric` reads of each drop, at the points of a `query`.

    Points with the same operating point and threshold have the same values, and share a *node*.
    `index` has each point's node.
    """

    def __init__(self, metric: Metric, query: Query, system: DropSystem) -> None:
        self.metric, self.query, self.system = metric, query, system
        self.wanted = dict.fromkeys(metric.arrays_for(query.readout), query.readout)
        if query.saves_drops:
            self.wanted |= {SAVED: query.readout}
        threshold = getattr(query.budget, metric.threshold)
        operating_points = system.operating_points(query.budget)
        if "power" in self.wanted:
            operating_points[:, RATE_COLUMN] = query.budget.needed_rate
        rows = np.column_stack([operating_points, threshold])
        nodes, index = np.unique(rows, axis=0, return_inverse=True)
        self.operating_points = nodes[:, :-1]
        self._threshold = nodes[:, -1]
        self.index = index.ravel()

    def tallies(self, outcome: Outcome, rows: Ints, count: int, users: Users) -> Iterator[Tally]:
        """The tallies of some nodes, a few at a time.

        The `outcome` is of `count` operating points, and `rows` says which of them each node has.
        """
        nodes = np.flatnonzero((rows >= 0) & (rows < count))
        measure = self.query.measure
        if measure:
            for node in nodes[:, None]:
                values = measured(measure, outcome, rows[node].item(), users, self.system)[None]
                saved = self._saved(
                    outcome | {Saved(measure.scheme.name): values}, node, rows, users
                )
                yield replace(self._with_cells(values[..., None], users), saved=saved)
            return
        array = outcome[next(iter(self.wanted))]
        for part in chunks(len(nodes), array[0].size, 2**20):
            own_rows, own = rows[nodes[part]], array
            if len(array) > 1 and not np.array_equal(own_rows, np.arange(len(array))):
                own = array[own_rows]
            threshold = self._threshold[nodes[part]]
            values = self.metric.reported(own, threshold, self.query.readout.report)
            values = np.broadcast_to(values, (len(own_rows), *values.shape[1:]))
            saved = self._saved(outcome, nodes[part], rows, users)
            yield replace(self._with_cells(values, users), saved=saved)

    def _saved(self, outcome: Outcome, nodes: Ints, rows: Ints, users: Users) -> tuple[Piece, ...]:
        """The arrays that a run saves for these `nodes`.

        An evaluated array replaces a scheme's own result.
        """
        if not self.query.saves_drops:
            return ()
        own = {name.entry: array for name, array in outcome.items() if isinstance(name, Saved)}
        where = {name: each[None] for name, each in users.coordinates.items()}
        own = {f"{name}_own" if name in where else name: each for name, each in own.items()}
        own |= {saved: outcome[name] for name, saved in _SAVED_AS.items() if name in outcome}
        arrays = {n: each[rows[nodes]] if len(each) > 1 else each for n, each in own.items()}
        return (Piece(nodes, 0, where | arrays),)

    def _with_cells(self, values: Floats, users: Users) -> Tally:
        tally = self.tally(values)
        if not self.query.is_compared:
            return tally
        readout = self.query.readout
        first = int(users.draws.numbers[0])
        if readout.percentile:
            if readout.report != "each":
                values = values.mean(axis=-1, keepdims=True)
            return replace(tally, cells=firsts_in_rows(values.swapaxes(1, 2), first))
        means = values.mean(axis=-1)
        feasible = np.isfinite(means)
        both = np.stack([np.where(feasible, means, 0), feasible], axis=1)
        return replace(tally, cells=sums_in_rows(both, first))

    @abstractmethod
    def tally(self, values: Floats) -> Tally:
        """The tally of `values`, which are (nodes, drops, any)."""


_SKEW_DROPS = 1.5  # that a skewed sample is taken to have missed on its long side
_MAX_WIDENING = 1.14  # of Student's interval, for skew alone
_UNSEEN_LOSS = 0.6  # of the mean, over n: what a few rare drops below a ceiling may take from it
_MIN_FOR_A_POWER = 200  # drops, below which a tail without a mean cannot be told from another
_MIN_FEASIBLE = 20  # drops, for an interval of their mean while others are masked


class DropMean(DropStatistic):
    """The mean of one value for each drop, with Student's interval moved towards any skew.

    A fraction of users, such as the outage, gets the interval of a probability.
    """

    def tally(self, values: Floats) -> Tally:
        means = values.mean(axis=-1) if values.shape[-1] > 1 else values[..., 0]
        minima, maxima = {"value": means.min(axis=1)}, {"value": means.max(axis=1)}
        if self.metric.max_value == 1:
            maxima["no_event"] = _no_event(values)
        return replace(Tally.from_values(means[None]), minima=minima, maxima=maxima)

    def estimate(self, tally: Tally) -> Estimate:
        return combined(lambda array: array[self.index], self.at_nodes(tally))

    def at_nodes(self, tally: Tally) -> Estimate:
        value, squares = tally.mean[0], tally.centred_squares[0, 0]
        half = student(tally, squares, tally.count)
        reach = self._reach(tally, value, half, tally.samples)
        if "no_event" in tally.maxima:
            reach = np.where(tally.maxima["no_event"], reach, _reach_of_fraction(tally, half))
        return interval(value, reach, self.metric.max_value, tally, self.metric.min_value)

    def _reach(self, tally: Tally, value: Floats, half: Floats, drops: Real) -> Floats:
        """The reach of the mean `value` of so many `drops`, where Student's is `half`.

        Student's interval misses most often where the sample lacks a few drops of a long tail. So
        it grows on the side of the drop that is farthest out, and beyond a limit it only moves.
        It also reaches 0.6/n of a positive mean downwards, for rare drops far below a ceiling, as
        the worst rate under NOMA has at a high power. These allowances are empirical.
        """
        seen = np.array([value - tally.minima["value"], tally.maxima["value"] - value])
        rare_effect = self._rare_effect(tally, value)
        if tally.scrambled:  # so few means of scrambles show no skew
            return np.asarray(half + unseen(np.maximum(seen.max(axis=0), rare_effect), drops))
        skew = np.maximum(seen - seen[::-1], 0)
        reach = np.maximum(half + _SKEW_DROPS * skew / drops, unseen(seen, drops))
        if not self.metric.in_dbm:
            spare = np.maximum(2 * _MAX_WIDENING * half - reach[::-1], half / 2)
            reach = np.where(reach < reach[::-1], np.minimum(reach, spare), reach)
            varies = seen.sum(axis=0) > 1e-9 * abs(value)
            reach[0] = np.maximum(reach[0], _UNSEEN_LOSS * value * varies / drops)
        return np.asarray(np.maximum(reach, unseen(rare_effect, drops)))

    def _rare_effect(self, tally: Tally, value: Floats) -> Floats:
        """How far below and above the mean a kind of drop may lie, of which none was drawn."""
        scene, effect = self.system.scene, np.zeros((2, len(value)))
        minimum, most = tally.minima["value"], tally.maxima["value"]
        if self.query.user_code:  # nothing is known of it, so no spread does not mean no error
            effect[:] = np.where(most > minimum, 0, np.where(most == 0, 1, abs(value)))
        if self.metric is SECRECY or (self.metric is RATE and scene.room.blockage):
            # Blockage or a listener may leave a rate of 0. If most are 0, the best drops are rare.
            C = np.empty_like(value)
            C[self.index] = self.query.budget.C
            overhead = np.log1p(C * scene.guides / scene.room.h**2) / math.log(2)
            best = np.where(most > 0, 2 * most * (most > 4 * value), overhead)
            may_be_0 = bool(scene.room.blockage) | (minimum == 0)
            effect = np.maximum(effect, may_be_0 * np.array([value, best]))
        return effect


class FeasibleMean(DropMean):
    """The mean over the drops that are not masked: the ratio of two means over all drops.

    One infinite value leaves no mean, and the point is a gap. Values that are all 0 or 1 are
    events, and get the interval of a probability.
    """

    def tally(self, values: Floats) -> Tally:
        values = values[..., 0]
        feasible = np.isfinite(values)
        finite = np.where(feasible, values, 0.0)
        high, low = (
            largest_values(np.where(feasible, side, -np.inf)) for side in (values, -values)
        )
        return replace(
            Tally.from_values(np.array([finite, feasible])),
            minima={"value": -low[:, 0]},
            maxima={
                "value": high[:, 0],
                "no_event": _no_event(finite),
                "has_infinite": np.isinf(values).any(axis=1).astype(float),
            },
            largest={"high": high, "low": low},
        )

    def at_nodes(self, tally: Tally) -> Estimate:
        fraction, value, squares = _ratio(tally)
        drops = np.rint(fraction * tally.samples)
        events = (tally.maxima["no_event"] == 0) & (not self.metric.in_dbm)
        with np.errstate(invalid="ignore", divide="ignore"):
            half = student(tally, squares, np.clip(drops, 2, tally.count)) / fraction
            reach = self._reach(tally, value, half, drops)
            reach[:, drops < min(_MIN_FEASIBLE, tally.samples)] = np.inf
            reach = np.where(events, half + unseen(1.0, drops), reach)
            found = interval(value, reach, np.inf, tally, -np.inf)
        if self.metric.in_dbm:  # the delta method keeps both ends finite
            value = np.where(value > 0, value, np.nan)
            ends = np.array([found.ci_low, found.ci_high])
            low, high = in_dbm(value) + 10 / math.log(10) * (ends / value - 1)
            return Estimate(in_dbm(value), low, high, found.samples, 1 - fraction)
        ends = np.clip([found.ci_low, found.ci_high], 0, 1)
        if not tally.scrambled:
            ends[:] = clopper_pearson(tally.total[0] * events, tally.total[1])
        low, high = np.where(events & ~np.isnan(value), ends, [found.ci_low, found.ci_high])
        return replace(found, ci_low=low, ci_high=high, infeasible=1 - fraction)

    def tail_warnings(self, tally: Tally) -> list[str]:
        fraction, value, squares = _ratio(tally)
        # The spread of scrambles says nothing of that of the drops.
        if tally.scrambled:
            squares = np.zeros_like(squares)
        drops = fraction * tally.samples
        sides = [("high", 1)]
        if not self.metric.in_dbm:
            sides.append(("low", -1))
        nodes = np.flatnonzero(~np.isnan(value))
        if not self._may_have_no_mean(tally, drops, nodes) and not any(
            is_heavy(tally.largest[side][node], sign * value[node], squares[node], drops[node])
            for side, sign in sides
            for node in nodes
        ):
            return []
        subject = [self.metric.name, *(f"{f.role} {f}" for f in self.query.user_code)][-1]
        return [
            f"{subject}: a few drops may carry the mean, so it is likely off by more than its "
            "interval says. Set `percentile: 50` for the median."
        ]

    def _may_have_no_mean(self, tally: Tally, drops: Floats, nodes: Ints) -> bool:
        """Whether at some `nodes` the minimum power may have so long a tail that it has no mean.

        That happens when two users' channels can nearly coincide.
        """
        if not self.metric.in_dbm:
            return False
        largest, sharing = tally.largest["high"], self.system.allocation.sharing
        varies = tally.maxima["value"] > tally.minima["value"] * (1 + 1e-9)
        interferes = sharing.users > 1 and not sharing.access.uses_time_slots
        if interferes and (varies & (drops < _MIN_FOR_A_POWER))[nodes].any():
            return True
        return any(map(has_power_law_tail, largest[nodes], drops[nodes]))


def _no_event(values: Floats) -> Floats:
    """For each node, a number that is 0 only if all its `values` are 0 or 1."""
    return np.asarray(abs(values * (1 - values)).reshape(len(values), -1).max(axis=1))


def _reach_of_fraction(tally: Tally, half: Floats) -> Floats:
    """Clopper and Pearson's reach, for as many independent users as would vary like the drops."""
    p, squares, drops = tally.mean[0], tally.centred_squares[0, 0], tally.samples
    if tally.scrambled:
        return np.asarray(half + unseen(1.0, drops))
    varies = squares > 1e-12 * p * (1 - p) * drops
    users = np.maximum(p * (1 - p) * drops**2 / np.where(varies, squares, np.inf), drops)
    reach = np.where(varies, abs(np.array(clopper_pearson(p * users, users)) - p), 0)
    return np.asarray(np.maximum(reach, unseen(np.array([p, 1 - p]), drops)))


def _ratio(tally: Tally) -> tuple[Floats, Floats, Floats]:
    """The fraction of feasible drops, their mean or NaN, and their centred sum of squares."""
    fraction = tally.mean[1]
    has_mean = (fraction > 0) & (tally.maxima["has_infinite"] == 0)
    value = tally.mean[0] / np.where(has_mean, fraction, np.nan)
    return fraction, value, ratio_squares(tally.centred_squares, np.ones(1), value)
