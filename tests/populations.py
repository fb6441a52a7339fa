"""Many drops that are simulated once, and then sampled again and again to calibrate an interval.

The truth is the statistic of the whole population, so it is known exactly.
"""

import numpy as np

from pinchfig.engines.cache import Cache
from pinchfig.engines.interface import Simulation
from pinchfig.engines.monte_carlo.paired import BATCHES, ROWS, Side
from pinchfig.engines.monte_carlo.rounds import Rounds
from pinchfig.engines.monte_carlo.users import all_drops
from pinchfig.engines.queries import queries_for
from pinchfig.model.metrics import METRICS
from pinchfig.model.settings import resolve

DROPS = 200_000


def samples_of(size, count):
    """The rows of `count` independent samples of `size` drops."""
    return np.random.default_rng(size).integers(DROPS, size=(count, size))


class Population:
    """The drops of a simulation with this `seed`. Its values are linear, so a power is in mW."""

    def __init__(self, metric, given, drops=DROPS, seed=10**6):
        self.metric = METRICS[metric]
        (query,) = queries_for(self.metric, resolve(given))
        self.estimator = estimator = Rounds(self.metric, query, Cache()).estimator
        users = all_drops(Simulation(drops, seed), query.system)
        outcomes = query.system.outcomes(users, estimator.operating_points, estimator.wanted)
        (name,) = estimator.wanted
        array = np.concatenate([outcome[name] for _, _, outcome in outcomes], axis=1)
        self.values = self.metric.reported(array, query.budget.needed_rate, query.readout.report)
        self.percentile = query.readout.percentile[0] if query.readout.percentile else 0

    @property
    def truth(self):
        values = self.values[0].mean(axis=-1) * (1000 if self.metric.in_dbm else 1)
        return np.percentile(values, self.percentile) if self.percentile else values.mean()

    def sample(self, rows):
        """What a simulation of these drops would give, with each drop in a cell of its own."""
        found = self.estimator.estimate(self.estimator.tally(self.values[:, rows]))
        numbers = np.concatenate([found.value, found.ci_low, found.ci_high])
        if self.metric.in_dbm:
            numbers = 10 ** (numbers / 10)
        cells = np.zeros((2, BATCHES * ROWS))
        cells[0, : len(rows)] = self.values[0, rows].mean(axis=-1)
        cells[1, : len(rows)] = 1
        cells = cells.reshape(2, BATCHES, ROWS)
        return Side(*numbers, len(rows), cells, self.percentile, self.metric.is_outage)

    def tail_warnings(self, rows):
        return self.estimator.tail_warnings(self.estimator.tally(self.values[:, rows]))
