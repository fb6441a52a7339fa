"""For each metric: what to tally of a block, and the estimate and 95% interval that follow."""

import math
from functools import cached_property
from typing import Protocol

import numpy as np

from pinchfig.engines.interface import Estimate, Query
from pinchfig.engines.metrics import OUTAGE, PDE, RATE, Metric
from pinchfig.engines.monte_carlo.block import Block
from pinchfig.engines.monte_carlo.kernels import kernel_for
from pinchfig.engines.monte_carlo.lookup import Lookup
from pinchfig.engines.monte_carlo.statistics.tally import (
    Tally,
    tally_condensed,
    tally_events,
    tally_rates,
)
from pinchfig.engines.numerics.axis import RateAxis
from pinchfig.model.arrays import Floats, Real
from pinchfig.model.one_user.moving_antenna import ContinuousAntenna
from pinchfig.model.scene.room import Room

# Up to so many, a pass over the users for each is the quickest.
_FEW_POINTS, _FEW_THRESHOLDS = 4, 16
_TAIL = 0.025
_RARE_USERS = -math.log(_TAIL)  # users of a kind that a whole sample misses 2.5% of the time
_RESOLUTION = 1e-11  # relative; the tables' 12 digits could not show a tighter interval
_SQUARES_UNDERFLOW = 1e-140


class Estimator(Protocol):
    """What turns blocks of users into tallies, and their sum into an estimate."""

    def tally(self, block: Block) -> Tally: ...

    def estimate(self, tally: Tally) -> Estimate: ...


def estimator_for(metric: Metric, query: Query) -> Estimator:
    """The tuned estimator of a metric if it has one, and otherwise its plain definition."""
    if metric is OUTAGE:
        return Outage(query)
    return Rate(metric, query) if metric in (RATE, PDE) else Mean(metric, query)


def _fill_benchmark(room: Room, block: Block) -> Floats:
    """The continuous system's gain, once for all the curves of a room."""
    if not block.filled.benchmark:
        kernel_for(ContinuousAntenna(room))(block, block.benchmark)
        block.filled.benchmark = True
    return np.asarray(block.benchmark)


def _ratio_squares(centred_squares: Floats, own: Floats, other: Floats) -> Floats:
    """The centred sum of squares of own · first variable − other · second variable."""
    return np.asarray(
        own**2 * centred_squares[0, 0]
        - 2 * own * other * centred_squares[0, 1]
        + other**2 * centred_squares[1, 1]
    )


class Mean:
    """The estimator for any metric: a pass over the users for each point."""

    def __init__(self, metric: Metric, query: Query) -> None:
        self._metric, self._system, self._budget = metric, query.system, query.budget
        self._kernel = kernel_for(query.system)

    def tally(self, block: Block) -> Tally:
        gains = [self._kernel(block, block.gain)]
        if self._metric.relative:
            gains.append(_fill_benchmark(self._system.room, block))
        totals, squares, budget = [], [], self._budget
        for C, squared_range in zip(budget.C, budget.squared_range, strict=True):
            values = np.array([self._metric.of_user(gain, C, squared_range) for gain in gains])
            totals.append(values.sum(axis=1))
            values -= totals[-1][:, None] / len(block.x)
            squares.append(np.einsum("iu,ju", values, values))
        users, top = len(block.x), np.zeros(1)
        return Tally(users, users, np.stack(totals, -1), np.stack(squares, -1), top, top)

    def estimate(self, tally: Tally) -> Estimate:
        most, value = self._metric.ceiling(self._system), tally.mean[0]
        rare_effect = self._metric.most if math.isfinite(self._metric.most) else value
        if not self._metric.relative:
            return interval(
                value, half_width(tally, tally.centred_squares[0, 0], rare_effect), most, tally
            )
        ratio = value / tally.mean[1]
        centred_squares = _ratio_squares(tally.centred_squares, np.ones(1), ratio)
        return interval(
            ratio, half_width(tally, centred_squares, rare_effect) / tally.mean[1], most, tally
        )


class Outage:
    """The outage's estimator: Clopper-Pearson, or for Sobol points the spread of the scrambles."""

    def __init__(self, query: Query) -> None:
        self._kernel = kernel_for(query.system)
        self._thresholds, self._index = np.unique(
            1 / query.budget.squared_range, return_inverse=True
        )

    @cached_property
    def _lookup(self) -> Lookup:
        return Lookup(self._thresholds)

    def tally(self, block: Block) -> Tally:
        gain, thresholds = self._kernel(block, block.gain), self._thresholds
        # Nobody misses a threshold before `first`, and everybody misses those from `end` on.
        first, end = thresholds.searchsorted((gain.min(), gain.max()), side="right")
        if end - first > _FEW_THRESHOLDS:
            self._lookup.rank(gain, block.scratch[0], block.index)
            events = np.bincount(block.index, minlength=len(thresholds)).cumsum()
        else:
            events = len(gain) * (np.arange(len(thresholds)) >= end)
            events[first:end] = [np.count_nonzero(gain < least) for least in thresholds[first:end]]
        return tally_events(len(gain), events[self._index].astype(float))

    def estimate(self, tally: Tally) -> Estimate:
        value = tally.mean[0]
        if tally.scrambled:
            return interval(value, half_width(tally, tally.centred_squares[0, 0], 1.0), 1.0, tally)
        low, high = clopper_pearson(tally.total[0], tally.users)
        return Estimate(value, low, high, np.full_like(value, tally.users))


class Rate:
    """The estimator of the mean rate; or for PDE, of its ratio to the continuous rate."""

    def __init__(self, metric: Metric, query: Query) -> None:
        self._metric, self._system, self._kernel = metric, query.system, kernel_for(query.system)
        self._C, self._axis = query.budget.C, RateAxis(query.budget.C)

    def tally(self, block: Block) -> Tally:
        gain, C = self._kernel(block, block.gain), self._axis.nodes
        if self._metric.relative:
            _fill_benchmark(self._system.room, block)
        elif len(C) > _FEW_POINTS:
            return tally_condensed(gain, C, block)
        return tally_rates(gain, C, block, self._metric.relative)

    def estimate(self, tally: Tally) -> Estimate:
        spread, system = self._axis.spread, self._system
        rate = np.maximum(spread(tally.mean[0]), 0)
        rare_effect = self._rare_user_rate(tally, rate)
        if not self._metric.relative:
            half = half_width(tally, spread(tally.centred_squares[0, 0]), rare_effect)
            return interval(rate / math.log(2), half / math.log(2), np.inf, tally)

        shortfall = spread(tally.mean[1])
        benchmark = rate + (np.maximum(shortfall, 0) if system.below_continuous else shortfall)
        # Without any continuous rate there is no ratio, and PDE is NaN.
        benchmark = np.where(benchmark > 0, benchmark, np.nan)
        pde = rate / benchmark
        # The delta method: the ratio errs as the mean of (1 − PDE)·rate − PDE·shortfall does.
        centred_squares = np.array(
            [[spread(entry) for entry in row] for row in tally.centred_squares]
        )
        if system.below_continuous:
            rare_effect = (1 - pde) * rare_effect + pde * self._rare_user_shortfall(tally)
        else:
            rare_effect = np.maximum(rare_effect + rate, pde * self._nats(1 / system.room.h**2))
        squares = _ratio_squares(centred_squares, 1 - pde, pde)
        half = half_width(tally, squares, rare_effect) / benchmark
        own_benchmark = system.selection == "continuous"
        return interval(pde, half * (not own_benchmark), self._metric.ceiling(system), tally)

    def _rare_user_rate(self, tally: Tally, rate: Floats) -> Floats:
        """The most that one more user could move the sum of the rates."""
        system = self._system
        if math.isfinite(system.peak_power):
            peak = self._nats(system.peak_power / system.room.h**2)
        else:  # no bound is known, so the highest gain that was drawn is used
            peak = self._nats(tally.most_gain[0] or 1 / system.room.h**2)
        if tally.scrambled:
            # Evenly spread points miss only a peak between them, or the exact place of a jump.
            rare_effect = peak - self._nats(tally.reached_gain[0]) + np.minimum(system.jump, peak)
        elif math.isfinite(system.jump):
            rare_effect = peak - rate
        else:  # a user may get nothing at all
            rare_effect = np.maximum(peak - rate, rate)
        # A rate too small to square has lost its variance, and only the bound is known.
        lost = (rate < _SQUARES_UNDERFLOW) & (tally.most_gain[0] > 0 or math.isfinite(system.jump))
        return np.where(lost, peak * tally.users, np.maximum(rare_effect, 0))

    def _rare_user_shortfall(self, tally: Tally) -> Floats:
        """The same for the sum of the shortfalls."""
        peak = self._nats(1 / self._system.room.h**2)
        missed = np.maximum(peak - self._nats(tally.reached_gain[1]), 0)
        largest = np.abs(self._axis.spread(np.asarray(tally.top_shortfall)))
        return missed + (np.minimum(self._system.jump, largest) if tally.scrambled else largest)

    def _nats(self, gain: float) -> Floats:
        return np.log1p(self._C * gain)


def clopper_pearson(events: Floats, trials: float) -> tuple[Floats, Floats]:
    """The ends of the 95% interval for a probability."""
    from scipy.special import betaincinv  # slow to import

    rest = np.maximum(trials - events, 0)
    low = betaincinv(np.where(events > 0, events, 1), rest + 1, _TAIL)
    high = betaincinv(events + 1, np.where(rest > 0, rest, 1), 1 - _TAIL)
    return np.where(events > 0, low, 0.0), np.where(rest > 0, high, 1.0)


def half_width(tally: Tally, centred_squares: Floats, rare_effect: Real) -> Floats:
    """Half the width of Student's interval, widened for rare users who were never drawn.

    One of those would change the sum by `rare_effect`.
    """
    from scipy.special import stdtrit  # slow to import

    standard_error = np.sqrt(np.maximum(centred_squares, 0) / (tally.count - 1) / tally.count)
    student = stdtrit(tally.count - 1, 1 - _TAIL) * standard_error
    return np.asarray(student + _RARE_USERS * rare_effect / tally.users)


def interval(value: Floats, half: Floats, most: float, tally: Tally, least: float = 0) -> Estimate:
    half = np.maximum(half, _RESOLUTION * abs(value))
    low, high = np.maximum(value - half, least), np.minimum(value + half, most)
    return Estimate(value, low, high, np.full_like(value, tally.users))
