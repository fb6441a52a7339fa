"""For each metric: what to tally of a block, and the estimate and 95% interval that follow."""

import math
from functools import cached_property
from typing import Protocol

import numpy as np

from pinchfig.engines.axis import RateAxis
from pinchfig.engines.interface import Estimate, Query
from pinchfig.engines.monte_carlo.gains import Antennas, Block
from pinchfig.engines.monte_carlo.lookup import Lookup
from pinchfig.engines.monte_carlo.tally import Tally, tally_condensed, tally_events, tally_rates
from pinchfig.model.arrays import Floats, Real

# Up to so many, a pass over the users for each is the quickest.
_FEW_POINTS, _FEW_THRESHOLDS = 4, 16
_TAIL = 0.025
_UNSEEN = -math.log(_TAIL)  # users of a kind that a whole sample misses 2.5% of the time
_RESOLUTION = 1e-11  # relative; the tables' 12 digits could not show a tighter interval
_SQUARES_UNDERFLOW = 1e-140


class Estimator(Protocol):
    def tally(self, block: Block) -> Tally: ...

    def estimate(self, tally: Tally) -> Estimate: ...


def estimator_for(metric: str, query: Query) -> Estimator:
    return Outage(query) if metric == "outage" else Rate(query, relative=metric == "pde")


class Outage:
    """Clopper-Pearson for independent users; the spread of the scrambles for Sobol points."""

    def __init__(self, query: Query) -> None:
        self._antennas = Antennas(query.layout)
        self._thresholds, self._index = np.unique(1 / query.link.K, return_inverse=True)

    @cached_property
    def _lookup(self) -> Lookup:
        return Lookup(self._thresholds)

    def tally(self, block: Block) -> Tally:
        gain, thresholds = block.gain(self._antennas), self._thresholds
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
        from scipy.special import betaincinv  # slow to import

        value = tally.mean[0]
        if tally.scrambled:
            return _interval(value, _half_width(tally, tally.scatter[0, 0], 1.0), 1.0, tally)
        events, rest = tally.total[0], tally.users - tally.total[0]
        low = np.where(events > 0, betaincinv(np.maximum(events, 1), rest + 1, _TAIL), 0.0)
        high = np.where(rest > 0, betaincinv(events + 1, np.maximum(rest, 1), 1 - _TAIL), 1.0)
        return Estimate(value, low, high, np.full_like(value, tally.users))


class Rate:
    """The mean rate; or, if `relative`, its ratio to the continuous rate of the same users."""

    def __init__(self, query: Query, relative: bool) -> None:
        self._antennas = Antennas(query.layout)
        self._C, self._axis = query.link.C, RateAxis(query.link.C)
        self._relative = relative

    def tally(self, block: Block) -> Tally:
        gain, C = block.gain(self._antennas), self._axis.nodes
        if self._relative or len(C) <= _FEW_POINTS:
            return tally_rates(gain, C, block, self._relative)
        return tally_condensed(gain, C, block)

    def estimate(self, tally: Tally) -> Estimate:
        spread, layout = self._axis.spread, self._antennas.layout
        rate = np.maximum(spread(tally.mean[0]), 0)
        unseen = self._unseen_rate(tally, rate)
        if not self._relative:
            half = _half_width(tally, spread(tally.scatter[0, 0]), unseen)
            return _interval(rate / math.log(2), half / math.log(2), np.inf, tally)

        benchmark = rate + np.maximum(spread(tally.mean[1]), 0)
        pde = rate / benchmark
        # The delta method: the ratio errs as the mean of (1 − PDE)·rate − PDE·shortfall does.
        scatter = (
            (1 - pde) ** 2 * spread(tally.scatter[0, 0])
            - 2 * pde * (1 - pde) * spread(tally.scatter[0, 1])
            + pde**2 * spread(tally.scatter[1, 1])
        )
        unseen = (1 - pde) * unseen + pde * self._unseen_shortfall(tally)
        half = _half_width(tally, scatter, unseen) / benchmark
        return _interval(pde, half * (not layout.continuous), 1.0, tally)

    def _unseen_rate(self, tally: Tally, rate: Floats) -> Floats:
        """The most that one more user could move the sum of the rates."""
        layout = self._antennas.layout
        peak = self._nats(layout.peak_attenuation / layout.room.h**2)
        if tally.scrambled:
            # Evenly spread points miss only a peak between them, or the exact place of a jump.
            unseen = peak - self._nats(tally.top_gain[0]) + np.minimum(self._jump(), peak)
        else:
            unseen = peak - rate
        # A rate too small to square has lost its variance, and only the bound is known.
        return np.where(rate < _SQUARES_UNDERFLOW, peak * tally.users, np.maximum(unseen, 0))

    def _unseen_shortfall(self, tally: Tally) -> Floats:
        """The same for the sum of the shortfalls."""
        peak = self._nats(1 / self._antennas.layout.room.h**2)
        missed = np.maximum(peak - self._nats(tally.top_gain[1]), 0)
        largest = np.abs(self._axis.spread(np.asarray(tally.top_shortfall)))
        return missed + (np.minimum(self._jump(), largest) if tally.scrambled else largest)

    def _jump(self) -> float:
        """The most, in nats, that the rate jumps where the nearest antenna changes."""
        layout = self._antennas.layout
        return layout.nearest * layout.room.alpha * float(np.diff(layout.positions).max(initial=0))

    def _nats(self, gain: float) -> Floats:
        return np.log1p(self._C * gain)


def _half_width(tally: Tally, scatter: Floats, unseen: Real) -> Floats:
    """Student's interval, widened for rare users who would each add `unseen` and were missed."""
    from scipy.special import stdtrit  # slow to import

    standard_error = np.sqrt(np.maximum(scatter, 0) / (tally.count - 1) / tally.count)
    student = stdtrit(tally.count - 1, 1 - _TAIL) * standard_error
    return np.asarray(student + _UNSEEN * unseen / tally.users)


def _interval(value: Floats, half: Floats, most: float, tally: Tally) -> Estimate:
    half = np.maximum(half, _RESOLUTION * value)
    low, high = np.maximum(value - half, 0), np.minimum(value + half, most)
    return Estimate(value, low, high, np.full_like(value, tally.users))
