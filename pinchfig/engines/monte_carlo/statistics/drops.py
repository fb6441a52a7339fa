"""Statistics of drops. The users of one drop depend on each other, so it is one observation."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from pinchfig.engines.interface import Query
from pinchfig.engines.metrics import Metric
from pinchfig.engines.monte_carlo.block import Block
from pinchfig.engines.monte_carlo.statistics.intervals import Estimator
from pinchfig.engines.monte_carlo.statistics.tally import Tally
from pinchfig.model.arrays import Floats, chunks
from pinchfig.model.drops.outcome import Outcome
from pinchfig.model.drops.system import DropSystem
from pinchfig.schemes.drop_system import DropScheme


class DropStatistic(Estimator, ABC):
    """A statistic of the values that a `metric` reads of each drop, at the points of a `query`.

    Points with the same level and threshold have the same values, and share a *node*. `index` has
    each point's node.
    """

    def __init__(self, metric: Metric, query: Query, system: DropSystem | DropScheme) -> None:
        self.metric, self.query, self.system = metric, query, system
        pairs = np.column_stack([system.levels(query.budget), query.budget.needed_rate])
        nodes, index = np.unique(pairs, axis=0, return_inverse=True)
        (self.levels, self._needed_rate), self.index = nodes.T, index.ravel()

    def tallies(self, outcome: Outcome, levels: Floats) -> Iterator[Tally]:
        """The tallies of the nodes that have these `levels` of the `outcome`, a few at a time."""
        first = self.levels.searchsorted(levels[0])
        nodes = np.arange(first, self.levels.searchsorted(levels[-1], side="right"))
        array = self.metric.array_of(outcome, self.query.reading)
        for part in chunks(len(nodes), array[0].size, 2**20):
            rows, own = levels.searchsorted(self.levels[nodes[part]]), array
            if len(array) > 1 and not np.array_equal(rows, np.arange(len(array))):
                own = array[rows]
            needed_rate = self._needed_rate[nodes[part]]
            values = self.metric.reported(own, needed_rate, self.query.reading.report)
            yield self.tally(np.broadcast_to(values, (len(rows), *values.shape[1:])))

    @abstractmethod
    def tally(self, values: Floats) -> Tally:
        """The tally of `values`, which are (nodes, drops, any)."""


class SharedDrops:
    """The `estimators` of one system, for which each drop is solved once."""

    def __init__(self, system: DropSystem | DropScheme, estimators: list[DropStatistic]) -> None:
        self._system, self.estimators = system, estimators
        self._levels = np.unique(np.concatenate([each.levels for each in estimators]))

    def tallies(self, block: Block) -> list[Tally]:
        totals: list[Tally] = []
        outcomes = self._system.outcomes(block.x, block.y, self._levels, block.chance())
        for drops, alike in groupby(outcomes, key=lambda each: each[0]):
            parts: list[list[Tally]] = [[] for _ in self.estimators]
            for _, rows, outcome in alike:
                for own, estimator in zip(parts, self.estimators, strict=True):
                    own += estimator.tallies(outcome, self._levels[rows])
            found = list(map(Tally.side_by_side, parts))
            totals = list(map(Tally.__add__, totals, found)) or found
            if block.tick:
                block.tick(min(drops.stop / len(block.x), 1))
        return totals
