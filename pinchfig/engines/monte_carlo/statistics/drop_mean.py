"""The mean over drops."""

import math

import numpy as np

from pinchfig.engines.interface import Estimate
from pinchfig.engines.metrics import RATE
from pinchfig.engines.monte_carlo.statistics.drops import DropStatistic
from pinchfig.engines.monte_carlo.statistics.intervals import half_width, interval
from pinchfig.engines.monte_carlo.statistics.tally import Tally
from pinchfig.model.arrays import Floats


class DropMean(DropStatistic):
    """The mean of one value for each drop, with Student's interval."""

    def tally(self, values: Floats) -> Tally:
        values = values.mean(axis=-1) if values.shape[-1] > 1 else values[..., 0]
        drops, total = values.shape[1], values.sum(axis=1)
        deviations = values - total[:, None] / drops
        squares = np.einsum("nd,nd->n", deviations, deviations)
        least, most = {"value": values.min(axis=1)}, {"value": values.max(axis=1)}
        return Tally(drops, drops, total[None], squares[None, None], least, most)

    def at_nodes(self, tally: Tally) -> Estimate:
        value = tally.mean[0]
        half = half_width(tally, tally.centred_squares[0, 0], self._rare_effect(tally, value))
        return interval(value, half, self.metric.most, tally, self.metric.least)

    def _rare_effect(self, tally: Tally, value: Floats) -> Floats:
        """How far from the mean a drop may lie that is too rare to have been drawn."""
        metric, scene = self.metric, self.system.scene
        if math.isfinite(span := metric.most - metric.least):
            return np.full_like(value, span)
        # It is taken to be as extreme as any seen, or more where links can be blocked.
        least, most = tally.least["value"], tally.most["value"]
        effect = np.maximum(most - value, value - least)
        if metric is RATE and scene.room.blockage:
            C = np.empty_like(value)
            C[self.index] = self.query.budget.C
            overhead = np.log1p(C * scene.guides / scene.room.h**2) / math.log(2)
            effect = np.maximum(effect, np.where(most > 0, value, overhead))
        return effect
