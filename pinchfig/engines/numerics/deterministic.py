"""What `analytic` and `exact` share: PDE, long axes, and keeping a value within its bounds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from pinchfig.engines.interface import Estimate, Options, Query, certain
from pinchfig.engines.metrics import OUTAGE, PDE, RATE, Metric
from pinchfig.engines.numerics.axis import RateAxis
from pinchfig.model.arrays import Floats
from pinchfig.model.one_user.base import AntennaSystem
from pinchfig.model.one_user.moving_antenna import ContinuousAntenna
from pinchfig.model.propagation.budget import POWER_PARAMETERS, LinkBudget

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
    return None if metric in (OUTAGE, RATE, PDE) else f"it has no formula for {metric.name}"


@dataclass(frozen=True)
class Deterministic:
    """An engine's `compute`, made of each system's formulas: `outage` of R², and `rate` of C."""

    formulas: Formulas

    def __call__(
        self, metric: Metric, queries: Sequence[Query], options: Options
    ) -> list[Estimate]:
        estimates = []
        for done, whole in enumerate(queries):
            system, budget, parts = whole.system, whole.budget, []
            assert isinstance(system, AntennaSystem)
            step = _SLOW_POINTS if metric is OUTAGE and system.room.blockage else len(budget.C)
            for first in range(0, len(budget.C), step):
                rows = slice(first, first + step)
                key = whole.key(self.formulas.__module__, metric=metric.name, first_point=first)
                work = partial(self._values, metric, system, budget.at(rows))
                parts.append(options.cache.once(key, work))
                options.progress((done + min(rows.stop / len(budget.C), 1)) / len(queries))
            estimates.append(certain(np.concatenate(parts)))
        return estimates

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
