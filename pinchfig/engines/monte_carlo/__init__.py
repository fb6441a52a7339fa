"""Draw users, give each their SNR, and average. No integral or region boundary is used here."""

from pinchfig.engines.monte_carlo.rounds import simulate

__all__ = ["simulate"]
