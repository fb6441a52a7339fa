"""The estimator for drops. The users of one drop depend on each other, so it is one observation."""

import math
from collections.abc import Iterator
from functools import reduce

import numpy as np

from pinchfig.engines.interface import Estimate
from pinchfig.engines.metrics import OUTAGE, RATE, Metric
from pinchfig.engines.monte_carlo.block import Block
from pinchfig.engines.monte_carlo.statistics.estimators import half_width, interval
from pinchfig.engines.monte_carlo.statistics.tally import Tally
from pinchfig.model.arrays import Floats, chunks
from pinchfig.model.drops.system import DropSystem
from pinchfig.model.propagation.budget import LinkBudget


class DropMean:
    """The mean of one value for each drop, with Student's interval.

    Its tallies hold the least and the greatest value at each point, in place of gains.
    """

    def __init__(self, metric: Metric, system: DropSystem, budget: LinkBudget) -> None:
        self._metric, self._system, self._budget = metric, system, budget

    def tally(self, block: Block) -> Tally:
        return reduce(Tally.__add__, self._tallies(block))

    def _tallies(self, block: Block) -> Iterator[Tally]:
        rng, system = block.chance(), self._system
        for part in chunks(len(block.x), system.links_of_a_drop):
            x, y, sums = block.x[part], block.y[part], np.empty((4, len(self._budget.C)))
            for rows, rates in system.rates(x, y, self._budget.C, rng, self._metric.name):
                values = self._reported(rates, rows)
                total = values.sum(axis=1)
                deviations = values - total[:, None] / len(x)
                squares = np.einsum("pd,pd->p", deviations, deviations)
                sums[:, rows] = total, squares, values.min(axis=1), values.max(axis=1)
            yield Tally(len(x), len(x), sums[:1], sums[None, 1:2], sums[2], sums[3])
            if block.tick:
                block.tick(min(part.stop / len(block.x), 1))

    def _reported(self, rates: Floats, rows: slice) -> Floats:
        """The metric of each drop, (points, drops), from rates (points, drops, users)."""
        report, budget = self._system.report, self._budget
        if report == "worst":
            rates = rates.min(axis=-1, keepdims=True)
        elif isinstance(report, int):
            rates = rates[..., report - 1 : report]
        if self._metric is OUTAGE:
            needed = np.log1p(budget.C[rows] / link.squared_range[rows]) / math.log(2)
            return np.asarray((rates < needed[:, None, None]).mean(axis=-1))
        return np.asarray(np.einsum("pdk->pd", rates))

    def estimate(self, tally: Tally) -> Estimate:
        value, least, most = tally.mean[0], tally.reached_gain, tally.most_gain
        system, room = self._system, self._system.room
        # A rare drop is taken to be as extreme as any seen, or more where links can be blocked.
        rare_effect = np.maximum(most - value, value - least)
        if self._metric is OUTAGE:
            rare_effect = np.ones_like(value)
        elif self._metric is RATE and room.blockage:
            overhead = np.log1p(self._budget.C * len(system.guides.y) / room.h**2) / math.log(2)
            rare_effect = np.maximum(rare_effect, np.where(most > 0, value, overhead))
        half = half_width(tally, tally.centred_squares[0, 0], rare_effect)
        return interval(value, half, self._metric.most, tally, self._metric.least)
