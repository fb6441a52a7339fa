"""Percentiles, with intervals from order statistics that treat a drop as one sample."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pinchfig.engines.interface import Query
from pinchfig.engines.monte_carlo.drops import DropStatistic
from pinchfig.engines.monte_carlo.lone_users import GainEstimator
from pinchfig.engines.monte_carlo.tally import Histogram, Tally, between
from pinchfig.engines.monte_carlo.users import Block
from pinchfig.model.arrays import Floats
from pinchfig.model.budget import in_dbm
from pinchfig.result import Estimate

_Z = 1.959963984540054  # of 95%


def percentiles(
    histogram: Histogram,
    fraction: Floats,
    drops: float,
    columns: int = 1,
    shown: Callable[[Floats], Floats] = np.asarray,
) -> Floats:
    """The `shown` percentile at each `fraction`, and its interval's ends, (3, fractions).

    The values come from so many independent `drops`, `columns` from each. The percentile is that of
    `np.quantile`. The interval lies between two ranks, which the binomial law of the number of
    values below the truth gives (Hahn and Meeker, section 5.2). It is rounded outwards to whole
    bins, and is infinite at an end that no value reaches.
    """
    size = histogram.size
    if not size:
        return np.full((3, len(fraction)), np.nan)
    rank = fraction * (size - 1)
    below, above = (shown(histogram.value_at(each)) for each in (np.floor(rank), np.ceil(rank)))
    # The users of a drop are alike, and count as fewer independent ones.
    at = histogram.bin_of(rank)
    p, pairs = np.cumsum(histogram.count)[at] / size, np.cumsum(histogram.pairs)[at] / size
    alike = np.divide(
        pairs - columns * p**2, p * (1 - p), out=np.full_like(p, columns), where=p < 1
    )
    n = drops * columns / alike.clip(1, columns)
    middle = n * fraction + (_Z**2 - 1) * (1 - 2 * fraction) / 6
    reach = _Z * np.sqrt(n * fraction * (1 - fraction))
    first = np.floor(np.ceil(middle - reach - 0.5) * size / n) - 1
    last = np.ceil(np.ceil(middle + reach - 0.5) * size / n)
    low = shown(histogram.low[histogram.bin_of(np.minimum(first, np.floor(rank)))])
    high = shown(histogram.high[histogram.bin_of(np.maximum(last, np.ceil(rank)))])
    ends = np.where(first < 0, -np.inf, low), np.where(last >= size, np.inf, high)
    return np.array([between(below, above, rank % 1), *ends])


class DropPercentile(DropStatistic):
    """A percentile of the values that `report` names. It ranks ±inf, and leaves NaN out."""

    def tally(self, values: Floats) -> Tally:
        if self.query.readout.report != "each":
            values = values.mean(axis=-1, keepdims=True)
        # The sums show batches that disagree, and the fraction of infeasible drops.
        finite = np.isfinite(values[..., 0])
        sums = Tally.from_values(np.array([np.where(finite, values[..., 0], 0), finite]))
        return replace(sums, histograms=tuple(map(Histogram.from_values, values)))

    def estimate(self, tally: Tally) -> Estimate:
        readout = self.query.readout
        found = np.empty((3, len(self.index)))
        fraction = np.broadcast_to(readout.percentile, self.index.shape) / 100
        if readout.report == "each":
            columns = self.system.scene.users
        else:
            columns = 1
        for node, histogram in enumerate(tally.histograms):
            drops = min(tally.samples, histogram.size / columns)
            own = self.index == node
            found[:, own] = percentiles(histogram, fraction[own], drops, columns)
        if self.metric.in_dbm:
            found = in_dbm(found.clip(0))
        else:
            found = found.clip(self.metric.min_value)
        value, low, high = np.where(np.isfinite(found[0]), found, np.nan)
        samples = np.full_like(value, tally.samples)
        return Estimate(value, low, high, samples, 1 - tally.mean[1, self.index])


class RatePercentile(GainEstimator):
    """A percentile of a lone user's rate, log₂(1 + C · gain), at each point's C.

    The rate rises with the gain, so it is the rate at the same percentile of the gain. One
    histogram of the gains therefore serves every point.
    """

    def __init__(self, query: Query) -> None:
        self._query = query

    def tally(self, gain: Floats, block: Block) -> Tally:
        # The check that a scheme's batches agree needs sums. Those of √gain cannot overflow.
        sums = Tally.from_values(np.sqrt(gain if self._query.scheme else gain[:1])[None, None])
        users, histogram = len(gain), Histogram.from_values(gain[:, None])
        return replace(sums, samples=users, count=users, histograms=(histogram,))

    def estimate(self, tally: Tally) -> Estimate:
        C = self._query.budget.C
        fraction = np.broadcast_to(self._query.readout.percentile, C.shape) / 100

        def rate(gain: Floats) -> Floats:
            return np.asarray(np.log1p(C * gain) / math.log(2))

        value, low, high = percentiles(tally.histograms[0], fraction, tally.samples, shown=rate)
        return Estimate(value, low.clip(0), high, np.full_like(value, tally.samples))
