"""Outage and rate over the true regions. `docs/engines.md` derives each formula."""

from pinchfig.engines.exact import one_feed
from pinchfig.engines.exact.costs import cost_and_slope, costs_up_to
from pinchfig.engines.interface import Engine
from pinchfig.engines.metrics import Metric
from pinchfig.engines.numerics import continuous
from pinchfig.engines.numerics.deterministic import Deterministic, lacks_formula
from pinchfig.model.arrays import Floats
from pinchfig.model.fixed import Best, Fixed, Nearest
from pinchfig.model.moving import Continuous
from pinchfig.model.system import System

__all__ = ["EXACT", "cost_and_slope", "costs_up_to"]


def _outage(system: System, K: Floats) -> Floats:
    if isinstance(system, Fixed):
        return one_feed.outage(system, K)
    return continuous.outage(system.room, K)


def _rate(system: System, C: Floats) -> Floats:
    if isinstance(system, Fixed):
        return one_feed.rate(system, C)
    return continuous.rate(system.room, C)


def _cannot(metric: Metric, system: System) -> str | None:
    if type(system) not in (Best, Nearest, Continuous):
        return "it has no formula for this system"
    return lacks_formula(metric)


EXACT = Engine("exact", "_exact.dat", Deterministic(_outage, _rate), _cannot, by_default=True)
