"""Draw users, give each their SNR, and average. No integral or region boundary is used here."""

from pinchfig.engines.interface import Engine
from pinchfig.engines.monte_carlo.schedule import simulate

MONTE_CARLO = Engine("monte_carlo", "_sim.dat", simulate, simulated=True, by_default=True)
