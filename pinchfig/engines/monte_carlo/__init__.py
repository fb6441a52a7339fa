"""The Monte Carlo engine: draw users, compute their SNRs, and average.

It uses none of the other engines' integrals or region boundaries.
"""

from pinchfig.engines.interface import Engine
from pinchfig.engines.monte_carlo.schedule import simulate

MONTE_CARLO = Engine("monte_carlo", simulate, by_default=True)
