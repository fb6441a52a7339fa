"""The fast estimators for one user on one waveguide, which tally the users block by block.

Their tallies keep a `top_gain` that some user of every block reached, the maximum `gain` of any
user, and at each node the maximum `shortfall` of any user from the benchmark.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import Protocol

import numpy as np

from pinchfig.engines.interface import Query
from pinchfig.engines.monte_carlo.intervals import (
    Estimator,
    clopper_pearson,
    half_width,
    interval,
    ratio_squares,
)
from pinchfig.engines.monte_carlo.kernels import Lookup, kernel_for
from pinchfig.engines.monte_carlo.paired import firsts_in_rows, sums_in_rows
from pinchfig.engines.monte_carlo.tally import Tally
from pinchfig.engines.monte_carlo.users import Block
from pinchfig.model.arrays import Floats, chunks
from pinchfig.model.budget import JUST_MET, RateAxis
from pinchfig.model.metrics import OUTAGE, Metric
from pinchfig.model.one_user.base import AntennaSystem
from pinchfig.model.parameter import point
from pinchfig.result import Estimate
from pinchfig.schemes.systems import lone_user_system, pde_benchmark

_CELL_SHIFT = 45  # keeps 7 bits of a float's mantissa: a cell is under 1% of its gains wide
_MAX_CELLS = 4096


def _nats(gain: Floats, C: float, out: Floats) -> Floats:
    """ln(1 + C·gain). log1p can take twice as long as log, so it is kept for a weak signal."""
    np.multiply(gain, C, out=out)
    if out.max() < 0.1:
        return np.log1p(out, out=out)
    out += 1
    return np.log(out, out=out)


def tally_rates(gain: Floats, C: Floats, block: Block, relative: bool = False) -> Tally:
    """Sum the rate, in nats, at each C; if `relative`, also the shortfall from the continuous rate.

    The shortfall, unlike the benchmark's own rate, keeps the variance of a PDE near 1 from
    cancelling.
    """
    gains = [gain, block.benchmark] if relative else [gain]
    users, variables = len(gain), len(gains)
    values = block.scratch[:variables, :users]
    reached_gain = np.array([each.max() for each in gains])
    total, centred_squares = np.empty((variables, len(C))), np.empty((variables, variables, len(C)))
    top_shortfall = np.zeros(len(C))
    for node, C_node in enumerate(C):
        _nats(gain, C_node, out=values[0])
        if relative:
            if block.filled.benchmark_nats_at != C_node:  # the curves of a room share it
                _nats(block.benchmark, C_node, out=block.benchmark_nats)
                block.filled.benchmark_nats_at = C_node
            np.subtract(block.benchmark_nats, values[0], out=values[1])
            top_shortfall[node] = values[1].max()
        total[:, node] = values.sum(axis=1)
        values -= total[:, node, None] / users
        for i in range(variables):
            for j in range(i + 1):
                # Not np.dot: BLAS starts threads of its own, and its sums depend on their number.
                product = np.einsum("i,i", values[i], values[j])
                centred_squares[i, j, node] = centred_squares[j, i, node] = product
    most = {"gain": reached_gain, "shortfall": top_shortfall}
    return Tally(users, users, total, centred_squares, {"top_gain": reached_gain}, most)


def tally_condensed(gain: Floats, C: Floats, block: Block) -> Tally:
    """Compute the sums of `tally_rates` to a relative 1e-11, at almost no cost for each C.

    Users of nearly equal gain share a cell. Two weighted gains with the same first three moments
    then take the place of all the users in it. This overwrites `gain`.
    """
    if not gain.all():  # blocked users would stretch the cells down to 0
        served, nothing = gain[gain > 0], np.zeros((1, len(C)))
        users = len(gain) - len(served)
        minimum, most = {"top_gain": gain.max(keepdims=True)}, {"gain": np.zeros(1)}
        blocked = Tally(users, users, nothing, nothing[None], minimum, most)
        if not len(served):
            return blocked
        return blocked + tally_condensed(served, C, block)
    scratch = block.scratch[:, : len(gain)]
    cell = np.right_shift(gain.view(np.int64), _CELL_SHIFT, out=scratch[0].view(np.int64))
    first, reached_gain = cell.min(), gain.max(keepdims=True)
    if cell.max() - first > _MAX_CELLS or gain[0] < 1e-290:
        return tally_rates(gain, C, block)
    offset = np.left_shift(cell, _CELL_SHIFT, out=scratch[1].view(np.int64)).view(np.float64)
    np.divide(gain, offset, out=offset)
    offset -= 1
    cell -= first
    count = np.bincount(cell)
    used = np.flatnonzero(count)
    mean = np.bincount(cell, offset)[used] / count[used]
    m2 = np.bincount(cell, np.multiply(offset, offset, out=gain))[used] / count[used]
    m3 = np.bincount(cell, np.multiply(gain, offset, out=gain))[used] / count[used]

    variance = np.maximum(m2 - mean**2, 1e-40)
    # Rounding decides the skew of a cell with one user, so hold it to what a cell allows.
    skew = np.clip((m3 - 3 * mean * m2 + 2 * mean**3) / (2 * variance), -(2**-8), 2**-8)
    reach = np.sqrt(variance + skew**2) * np.array([[-1], [1]])
    floor = ((used + first) << _CELL_SHIFT).view(np.float64)
    cell_gain = (floor * (1 + mean + skew + reach)).ravel()
    weight = (count[used] * (1 - skew / reach) / 2).ravel()

    total, centred_squares = np.empty((2, len(C)))
    for rows in chunks(len(C), len(cell_gain)):
        rates = np.log1p(C[rows, None] * cell_gain)
        total[rows] = (rates * weight).sum(axis=1)
        centred_squares[rows] = ((rates - total[rows, None] / len(gain)) ** 2 * weight).sum(axis=1)
    minimum, most = {"top_gain": reached_gain}, {"gain": reached_gain}
    return Tally(len(gain), len(gain), total[None], centred_squares[None, None], minimum, most)


# Up to so many, a pass over the users for each is the quickest.
_FEW_POINTS, _FEW_THRESHOLDS = 4, 16
_SQUARES_UNDERFLOW = 1e-140
_ROUNDING = 1e-9


class GainEstimator(Estimator, Protocol):
    """An estimator that tallies the gains of a block's users, and may overwrite them."""

    def tally(self, gain: Floats, block: Block) -> Tally: ...


class Compared(GainEstimator):
    """An `estimator` whose tallies also have the cells by which curves are paired."""

    def __init__(self, estimator: GainEstimator, metric: Metric, query: Query) -> None:
        self._estimator, self._metric, self._query = estimator, metric, query
        self._benchmark = _benchmark(metric, query)
        self._minimum_gain = _minimum_gain(query)
        # One gain gives the percentile of every point.
        self.index = np.arange(len(query.budget.C)) * (not query.readout.percentile)

    def tally(self, gain: Floats, block: Block) -> Tally:
        if self._query.readout.percentile:
            cells = firsts_in_rows(gain[None, None], block.before)
        else:
            cells = np.array([self._sums(gain, block, point) for point in self.index.tolist()])
        return replace(self._estimator.tally(gain, block), cells=cells)

    def _sums(self, gain: Floats, block: Block, point: int) -> Floats:
        budget = self._query.budget
        both = np.ones((2, len(gain)))
        if self._metric is OUTAGE:
            both[0] = gain < self._minimum_gain[point]
        else:
            both[0] = np.log1p(budget.C[point] * gain)
        if self._benchmark:
            both[1] = np.log1p(budget.C[point] * _fill_benchmark(self._benchmark, block))
        return sums_in_rows(both, block.before)

    def estimate(self, tally: Tally) -> Estimate:
        return self._estimator.estimate(tally)


def gain_estimator(metric: Metric, query: Query, system: AntennaSystem) -> GainEstimator:
    if metric is OUTAGE:
        return Outage(query)
    return Rate(metric, system, query.budget.C, _benchmark(metric, query))


def _minimum_gain(query: Query) -> Floats:
    """The gain that meets the threshold at each point. A scheme may aim at just that gain."""
    if query.scheme:
        return JUST_MET / query.budget.squared_range
    return 1 / query.budget.squared_range


def _benchmark(metric: Metric, query: Query) -> AntennaSystem | None:
    if not metric.relative:
        return None
    return pde_benchmark(lone_user_system(query.system), point(query.settings, 0))


def _fill_benchmark(benchmark: AntennaSystem, block: Block) -> Floats:
    """The continuous system's gain, once for all the curves that have it as their `benchmark`."""
    if block.filled.benchmark != benchmark:
        kernel_for(benchmark)(block, block.benchmark)
        block.filled.benchmark, block.filled.benchmark_nats_at = benchmark, None
    return np.asarray(block.benchmark)


class Outage(GainEstimator):
    """The outage's estimator: Clopper-Pearson, or for Sobol points the spread of the scrambles."""

    def __init__(self, query: Query) -> None:
        self._thresholds, self._index = np.unique(_minimum_gain(query), return_inverse=True)

    @cached_property
    def _lookup(self) -> Lookup:
        return Lookup(self._thresholds)

    def tally(self, gain: Floats, block: Block) -> Tally:
        thresholds = self._thresholds
        # Nobody misses a threshold before `first`, and everybody misses those from `end` on.
        first, end = thresholds.searchsorted((gain.min(), gain.max()), side="right")
        if end - first > _FEW_THRESHOLDS:
            self._lookup.rank(gain, block.scratch[0], block.index)
            events = np.bincount(block.index, minlength=len(thresholds)).cumsum()
        else:
            events = len(gain) * (np.arange(len(thresholds)) >= end)
            events[first:end] = [
                np.count_nonzero(gain < minimum) for minimum in thresholds[first:end]
            ]
        users = len(gain)
        total = events[None, self._index].astype(float)
        return Tally(users, users, total, (total * (1 - total / users))[None])

    def estimate(self, tally: Tally) -> Estimate:
        value = tally.mean[0]
        if tally.scrambled:
            return interval(value, half_width(tally, tally.centred_squares[0, 0], 1.0), 1.0, tally)
        low, high = clopper_pearson(tally.total[0], tally.samples)
        return Estimate(value, low, high, np.full_like(value, tally.samples))


class Rate(GainEstimator):
    """The estimator of the mean rate; or for PDE, of its ratio to the continuous rate."""

    def __init__(
        self, metric: Metric, system: AntennaSystem, C: Floats, benchmark: AntennaSystem | None
    ) -> None:
        self._metric = metric
        self._system = system
        self._C = C
        self._axis = RateAxis(C)
        self._benchmark = benchmark

    def tally(self, gain: Floats, block: Block) -> Tally:
        C = self._axis.nodes
        if self._benchmark:
            _fill_benchmark(self._benchmark, block)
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
        if system.below_continuous:  # rounding alone may put it a little above
            shortfall = np.where(shortfall > -_ROUNDING * rate, shortfall.clip(0), shortfall)
        benchmark = rate + shortfall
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
        squares = ratio_squares(centred_squares, 1 - pde, pde)
        half = half_width(tally, squares, rare_effect) / benchmark
        own_benchmark = system == self._benchmark
        return interval(pde, half * (not own_benchmark), self._metric.ceiling(system), tally)

    def _rare_user_rate(self, tally: Tally, rate: Floats) -> Floats:
        """A bound on how far one more user could move the sum of the rates, in nats, at each point.

        That is how far the best possible user lies above the mean `rate`, or where a user may get
        nothing, how far 0 lies below it. The interval is widened by 3.7 such users over N.
        """
        system = self._system
        if math.isfinite(system.peak_power):
            peak = self._nats(system.peak_power / system.room.h**2)
        else:  # no bound is known, so the highest gain that was drawn is used
            peak = self._nats(tally.maxima["gain"][0] or 1 / system.room.h**2)
        if tally.scrambled:
            # Evenly spread points miss only a peak between them, or the exact x of a jump.
            rare_effect = (
                peak - self._nats(tally.minima["top_gain"][0]) + np.minimum(system.jump, peak)
            )
        elif math.isfinite(system.jump):
            rare_effect = peak - rate
        else:  # a user may get nothing at all
            rare_effect = np.maximum(peak - rate, rate)
        # A rate too small to square has lost its variance, and only the bound is known.
        lost = (rate < _SQUARES_UNDERFLOW) & (
            tally.maxima["gain"][0] > 0 or math.isfinite(system.jump)
        )
        return np.where(lost, peak * tally.samples, np.maximum(rare_effect, 0))

    def _rare_user_shortfall(self, tally: Tally) -> Floats:
        """A bound on how far one more user could move the sum of the shortfalls, in nats.

        A shortfall is the continuous system's rate less the user's rate.
        """
        peak = self._nats(1 / self._system.room.h**2)
        missed = np.maximum(peak - self._nats(tally.minima["top_gain"][1]), 0)
        largest = np.abs(self._axis.spread(tally.maxima["shortfall"]))
        return missed + (np.minimum(self._system.jump, largest) if tally.scrambled else largest)

    def _nats(self, gain: float) -> Floats:
        return np.log1p(self._C * gain)
