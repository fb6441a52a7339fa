"""The ways to compute a metric: one folder and one `Engine` record each."""

from pinchfig.engines.analytic import ANALYTIC
from pinchfig.engines.exact import EXACT
from pinchfig.engines.interface import Engine
from pinchfig.engines.monte_carlo import MONTE_CARLO
from pinchfig.model.metrics import Metric
from pinchfig.model.parameter import Settings

__all__ = ["ANALYTIC", "ENGINES", "EXACT", "MONTE_CARLO", "best_engine"]

ENGINES = {engine.name: engine for engine in (ANALYTIC, EXACT, MONTE_CARLO)}


def best_engine(metric: Metric, settings: Settings) -> Engine:
    """`exact` where it can answer, and the simulation elsewhere."""
    if EXACT.refusal(metric, settings):
        return MONTE_CARLO
    return EXACT
