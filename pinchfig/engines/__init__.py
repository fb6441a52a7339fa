"""The three ways to compute a metric, behind the interface in `interface`."""

from pinchfig.engines import analytic, exact, monte_carlo
from pinchfig.engines.deterministic import Deterministic
from pinchfig.engines.interface import Engine

ANALYTIC = Deterministic(analytic.outage, analytic.rate)
EXACT = Deterministic(exact.outage, exact.rate)

ENGINES: dict[str, Engine] = {
    "analytic": ANALYTIC,
    "exact": EXACT,
    "monte_carlo": monte_carlo.simulate,
}
