"""What `analytic` and `exact` share: the continuous system, and the PDE that divides by it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from pinchfig.engines.integrals import (
    ORDER,
    Chords,
    gauss,
    graded_panels,
    graded_rule,
    total_rate,
    uncovered_area,
    whole_room,
)
from pinchfig.engines.interface import Answer, Options, Query, certain
from pinchfig.model.arrays import Floats, Mask, chunks, first_true
from pinchfig.model.budget import POWER_PARAMETERS, LinkBudget, RateAxis
from pinchfig.model.metrics import OUTAGE, PDE, RATE, Metric
from pinchfig.model.one_user.antennas import ContinuousAntenna, setback
from pinchfig.model.one_user.base import AntennaSystem
from pinchfig.model.regions import best_position, feed_is_best, gain_at, last_peak, moving_stretch
from pinchfig.model.room import Room

# ln(1 + c·e^(−αx)) is singular at a distance of π/α, so panels along x are at most this over α.
_PANEL_ATTENUATION = 2.5


def outage(room: Room, squared_range: Floats) -> Floats:
    """The outage probability: the fraction of the floor that no position of the antenna covers."""
    return np.concatenate(
        [_outage(room, squared_range[rows]) for rows in chunks(len(squared_range), ORDER)]
    )


def _outage(room: Room, squared_range: Floats) -> Floats:
    """The outage at a few ranges. Each line is covered from x = 0 to a reach that falls with y.

    Below `y_short` it is the far wall. Above `y_feed` it is the rim of the feed's disc. Between
    them the antenna follows the user, and the reach is u + ln(R² / (u² + r²)) / α.
    """
    alpha, h2 = room.alpha, room.h**2

    def far_wall_uncovered(y: Floats) -> Mask:
        r2 = y**2 + h2
        return squared_range * gain_at(best_position(room.D_x, r2, alpha), room.D_x, r2, alpha) < 1

    def feed_reaches_farthest(y: Floats) -> Mask:
        r2 = y**2 + h2
        return feed_is_best(np.sqrt(np.maximum(squared_range - r2, 0)), r2, alpha)

    axis = np.zeros_like(squared_range)
    side = np.full_like(squared_range, room.b)
    y_feed = first_true(feed_reaches_farthest, axis, side)
    area = uncovered_area(squared_range - h2, y_feed, room.b, room.D_x)
    if alpha > 0:
        y_short = first_true(far_wall_uncovered, axis, y_feed)
        point, low, high = graded_panels(y_short, y_feed, room.h, last_peak(alpha, room.h))
        y, weight = gauss(low, high)
        u = setback(alpha, y**2 + h2)
        with np.errstate(over="ignore"):
            reach = u + np.log(squared_range[point, None] / (u**2 + y**2 + h2)) / alpha
        missed = (weight * np.clip(room.D_x - reach, 0, room.D_x)).sum(axis=1)
        area += np.bincount(point, missed, len(squared_range))
    return area / room.half_area


def rate(room: Room, C: Floats) -> Floats:
    """The ergodic rate in bit/s/Hz: the feed's, or the moving antenna's where that is higher."""
    alpha, h2 = room.alpha, room.h**2
    tip = last_peak(alpha, room.h)
    top = np.array([min(tip, room.b)])
    # The integrand has a kink where the moving antenna's stretch leaves the far wall.
    kink = first_true(lambda y: feed_is_best(room.D_x, y**2 + h2, alpha), np.zeros(1), top)
    y, y_weight = graded_rule(np.append(0.0, kink), np.append(kink, top), room.h, tip)
    r2 = y**2 + h2
    start, end = moving_stretch(r2, alpha, room.D_x)
    handed_over = Chords(np.zeros(len(y), np.intp), start, end, y, -y_weight)
    result = total_rate(room, np.zeros(1), [*whole_room(room), handed_over], C)

    panels = max(1, math.ceil(alpha * (end - start).max() / _PANEL_ATTENUATION))
    edges = np.linspace(0, end - start, panels + 1)
    p, p_weight = gauss(edges[:-1], edges[1:])
    gain = (room.attenuation(p) / (setback(alpha, r2) ** 2 + r2)[:, None]).ravel()
    weight = (p_weight * y_weight[:, None]).ravel() / (room.half_area * math.log(2))
    for rows in chunks(len(C), len(gain)):
        result[rows] += (np.log1p(C[rows, None] * gain) * weight).sum(axis=1)
    return result


_ROUNDING = 1e-9
_SLOW_POINTS = 4  # between reports of progress, where each point is an integral of its own

PAPER_PARAMETERS = POWER_PARAMETERS | {"M", "D_x", "D_y", "h", "alpha", "f_c_ghz"}
PAPER_PARAMETERS |= {"selection", "placement", "positions"}
PAPER_PARAMETERS |= {"n_eff", "max_active"}  # neither matters where one antenna radiates
PAPER_PARAMETERS |= {"guide_spacing", "access", "shares", "report"}  # nor these, for one user
PAPER_PARAMETERS |= {"power_control", "tdma_positions"}
PAPER_PARAMETERS |= {"listeners", "listener_areas"}  # they change a rate only by `aim`
PAPER_PARAMETERS |= {"min_spacing", "search_step", "search_sweeps"}  # nor these, if none move
"""The parameters that the paper's formulas account for."""

Formulas = Callable[[AntennaSystem], tuple[Any, Any]]
"""A function that gives the module with a system's `outage` and `rate`, and what those take."""


def lacks_formula(metric: Metric) -> str | None:
    if metric in (OUTAGE, RATE, PDE):
        return None
    return f"it has no formula for {metric.name}"


@dataclass(frozen=True)
class Deterministic:
    """An engine's `compute`, made of each system's formulas: `outage` of R², and `rate` of C."""

    formulas: Formulas

    def __call__(self, metric: Metric, queries: Sequence[Query], options: Options) -> list[Answer]:
        answers = []
        for done, whole in enumerate(queries):
            system, budget, parts = whole.system, whole.budget, []
            assert isinstance(system, AntennaSystem)
            if metric is OUTAGE and system.room.blockage:
                step = _SLOW_POINTS
            else:
                step = len(budget.C)
            for first in range(0, len(budget.C), step):
                rows = slice(first, first + step)
                key = whole.key(self.formulas.__module__, metric=metric.name, first_point=first)
                work = partial(self._values, metric, system, budget.at(rows))
                parts.append(options.cache.once(key, work))
                options.progress((done + min(rows.stop / len(budget.C), 1)) / len(queries))
            answers.append(Answer(certain(np.concatenate(parts))))
        return answers

    def _values(self, metric: Metric, system: AntennaSystem, budget: LinkBudget) -> Floats:
        # Far down a lossy waveguide the power underflows to 0, which is the right answer.
        with np.errstate(under="ignore"):
            if metric is OUTAGE:
                values = self._outage(system, budget.squared_range)
            else:
                values = self._rate(metric, system, budget.C)
        # Only rounding is clipped. A value further out is a fault, which must stop the run.
        clipped = np.clip(values, 0, metric.ceiling(system))
        return np.where(abs(values - clipped) <= _ROUNDING, clipped, values)

    def _outage(self, system: AntennaSystem, squared_range: Floats) -> Floats:
        module, subject = self.formulas(system)
        # Areas that tile the room add up to 1 only within rounding.
        nobody = squared_range * system.peak_power <= system.room.h**2
        return np.where(nobody, 1.0, module.outage(subject, squared_range))

    def _rate(self, metric: Metric, system: AntennaSystem, C: Floats) -> Floats:
        axis = RateAxis(C)

        def rate_of(system: AntennaSystem) -> Floats:
            rates = _remembered if system.selection == "continuous" else _rates
            return axis.spread(rates(self.formulas, system, tuple(axis.nodes)))

        rate = rate_of(system)
        if not metric.relative:
            return rate
        # Where blockage leaves the continuous system no rate that a float holds, PDE is NaN.
        benchmark = rate_of(ContinuousAntenna(system.room))
        return rate / np.where(benchmark > 1e-280, benchmark, np.nan)


def _rates(formulas: Formulas, system: AntennaSystem, C: tuple[float, ...]) -> Floats:
    module, subject = formulas(system)
    return np.asarray(module.rate(subject, np.array(C)))


_remembered = lru_cache(maxsize=1024)(_rates)
