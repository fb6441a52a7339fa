"""The mean over drops."""

import math
from dataclasses import replace

import numpy as np

from pinchfig.engines.interface import Estimate, combined
from pinchfig.engines.metrics import RATE
from pinchfig.engines.monte_carlo.statistics.drops import DropStatistic
from pinchfig.engines.monte_carlo.statistics.intervals import (
    clopper_pearson,
    half_width,
    interval,
    ratio_squares,
)
from pinchfig.engines.monte_carlo.statistics.tails import is_heavy, largest_of
from pinchfig.engines.monte_carlo.statistics.tally import Tally
from pinchfig.model.arrays import Floats
from pinchfig.model.propagation.budget import in_dbm


class DropMean(DropStatistic):
    """The mean of one value for each drop, with Student's interval."""

    def tally(self, values: Floats) -> Tally:
        values = values.mean(axis=-1) if values.shape[-1] > 1 else values[..., 0]
        least, most = {"value": values.min(axis=1)}, {"value": values.max(axis=1)}
        return replace(Tally.of(values[None]), minima=least, maxima=most)

    def estimate(self, tally: Tally) -> Estimate:
        return combined(lambda array: array[self.index], self.at_nodes(tally))

    def at_nodes(self, tally: Tally) -> Estimate:
        value = tally.mean[0]
        half = half_width(tally, tally.centred_squares[0, 0], self._rare_effect(tally, value))
        return interval(value, half, self.metric.max_value, tally, self.metric.min_value)

    def _rare_effect(self, tally: Tally, value: Floats) -> Floats:
        """How far from the mean a drop may lie that is too rare to have been drawn."""
        metric, scene = self.metric, self.system.scene
        if math.isfinite(span := metric.max_value - metric.min_value):
            return np.full_like(value, span)
        # It is taken to be as extreme as any seen, or more where links can be blocked.
        least, most = tally.minima["value"], tally.maxima["value"]
        effect = np.maximum(most - value, value - least)
        if self.query.scheme:  # nothing is known of it, so no spread does not mean no error
            effect = np.where(most > least, effect, np.where(most == 0, 1, abs(value)))
        if metric is RATE and scene.room.blockage:
            C = np.empty_like(value)
            C[self.index] = self.query.budget.C
            overhead = np.log1p(C * scene.guides / scene.room.h**2) / math.log(2)
            effect = np.maximum(effect, np.where(most > 0, value, overhead))
        return effect


class FeasibleMean(DropMean):
    """The mean over the drops whose value is finite: the ratio of two means over all drops.

    Values that are all 0 or 1 are events, and get the interval of a probability.
    """

    def tally(self, values: Floats) -> Tally:
        feasible = np.isfinite(values := values[..., 0])
        finite = np.where(feasible, values, 0.0)
        high, low = (largest_of(np.where(feasible, side, -np.inf)) for side in (values, -values))
        return replace(
            Tally.of(np.array([finite, feasible])),
            minima={"value": -low[:, 0]},
            maxima={"value": high[:, 0], "no_event": abs(finite * (1 - finite)).max(axis=1)},
            largest={"high": high, "low": low},
        )

    def at_nodes(self, tally: Tally) -> Estimate:
        share, value, squares = _ratio(tally)
        events = (tally.maxima["no_event"] == 0) & (not self.metric.in_dbm)
        with np.errstate(invalid="ignore", divide="ignore"):
            effect = np.where(events, 1.0, self._rare_effect(tally, value))
            found = interval(
                value, half_width(tally, squares, effect) / share, np.inf, tally, -np.inf
            )
        if self.metric.in_dbm:  # the delta method keeps both ends finite
            value = np.where(value > 0, value, np.nan)
            reach, value = 10 / math.log(10) * (found.ci_high / value - 1), in_dbm(value)
            return Estimate(value, value - reach, value + reach, found.samples, 1 - share)
        ends = np.clip([found.ci_low, found.ci_high], 0, 1)
        if not tally.scrambled:
            ends[:] = clopper_pearson(tally.total[0] * events, tally.total[1])
        low, high = np.where(events & (share > 0), ends, [found.ci_low, found.ci_high])
        return replace(found, ci_low=low, ci_high=high, infeasible=1 - share)

    def doubts(self, tally: Tally) -> list[str]:
        share, value, squares = _ratio(tally)
        # The spread of scrambles says nothing of that of the drops.
        squares, drops = (
            np.zeros_like(squares) if tally.scrambled else squares,
            share * tally.samples,
        )
        sides = [("high", 1)] if self.metric.in_dbm else [("high", 1), ("low", -1)]
        if not any(
            is_heavy(largest, sign * value[node], squares[node], drops[node])
            for side, sign in sides
            for node, largest in enumerate(tally.largest[side])
        ):
            return []
        subject = f"scheme {self.query.scheme}" if self.query.scheme else self.metric.name
        return [
            f"{subject}: a few drops carry the mean, so it is likely off by more than its interval "
            "says. Set `percentile: 50` for the median."
        ]


def _ratio(tally: Tally) -> tuple[Floats, Floats, Floats]:
    """The share of feasible drops, their mean, and their centred sum of squares."""
    share = tally.mean[1]
    value = tally.mean[0] / np.where(share > 0, share, np.nan)
    return share, value, ratio_squares(tally.centred_squares, np.ones(1), value)
