"""The ways to compute a metric: one folder and one `Engine` record each."""

from pinchfig.engines.analytic import ANALYTIC
from pinchfig.engines.exact import EXACT
from pinchfig.engines.interface import Engine
from pinchfig.engines.metrics import Metric
from pinchfig.engines.monte_carlo import MONTE_CARLO
from pinchfig.model.system import AntennaSystem

__all__ = ["ANALYTIC", "ENGINES", "EXACT", "MONTE_CARLO", "best_engine"]

ENGINES = {engine.name: engine for engine in (ANALYTIC, EXACT, MONTE_CARLO)}


def best_engine(metric: Metric, system: AntennaSystem) -> Engine:
    return MONTE_CARLO if EXACT.cannot(metric, system) else EXACT
