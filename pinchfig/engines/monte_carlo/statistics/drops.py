"""Statistics of drops. The users of one drop depend on each other, so it is one observation."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pinchfig.engines.interface import Query
from pinchfig.engines.metrics import Metric
from pinchfig.engines.monte_carlo.statistics.intervals import Estimator
from pinchfig.engines.monte_carlo.statistics.paired import firsts_in_rows, sums_in_rows
from pinchfig.engines.monte_carlo.statistics.saved import Piece
from pinchfig.engines.monte_carlo.statistics.tally import Tally
from pinchfig.model.arrays import Floats, Ints, chunks
from pinchfig.model.drops.allocation import RATE_COLUMN
from pinchfig.model.drops.outcome import SAVED, Outcome, Saved
from pinchfig.model.drops.system import DropSystem
from pinchfig.model.scene.users import Users
from pinchfig.schemes.measure import measured

_SAVED_AS = {
    "positions": "positions",
    "rates": "rate",
    "power": "power",
    "secrecy_rates": "secrecy",
}


class DropStatistic(Estimator, ABC):
    """A statistic of the values that a `metric` reads of each drop, at the points of a `query`.

    Points with the same operating point and threshold have the same values, and share a *node*.
    `index` has each point's node.
    """

    def __init__(self, metric: Metric, query: Query, system: DropSystem) -> None:
        self.metric, self.query, self.system = metric, query, system
        self.wanted = dict.fromkeys(metric.arrays_for(query.readout), query.readout)
        self.wanted |= {SAVED: query.readout} if query.saves_drops else {}
        threshold, operating_points = (
            getattr(query.budget, metric.threshold),
            system.operating_points(query.budget),
        )
        if "power" in self.wanted:
            operating_points[:, RATE_COLUMN] = query.budget.needed_rate
        rows = np.column_stack([operating_points, threshold])
        nodes, index = np.unique(rows, axis=0, return_inverse=True)
        self.operating_points, self._threshold, self.index = (
            nodes[:, :-1],
            nodes[:, -1],
            index.ravel(),
        )

    def tallies(self, outcome: Outcome, rows: Ints, count: int, users: Users) -> Iterator[Tally]:
        """The tallies of some nodes, a few at a time.

        The `outcome` is of `count` operating points, and `rows` says which of them each node has.
        """
        nodes = np.flatnonzero((rows >= 0) & (rows < count))
        if measure := self.query.measure:
            for node in nodes[:, None]:
                values = measured(measure, outcome, rows[node].item(), users, self.system)[None]
                saved = self._saved(
                    outcome | {Saved(measure.scheme.name): values}, node, rows, users
                )
                yield replace(self._with_cells(values[..., None], users), saved=saved)
            return
        array = outcome[next(iter(self.wanted))]
        for part in chunks(len(nodes), array[0].size, 2**20):
            own_rows, own = rows[nodes[part]], array
            if len(array) > 1 and not np.array_equal(own_rows, np.arange(len(array))):
                own = array[own_rows]
            threshold = self._threshold[nodes[part]]
            values = self.metric.reported(own, threshold, self.query.readout.report)
            values = np.broadcast_to(values, (len(own_rows), *values.shape[1:]))
            saved = self._saved(outcome, nodes[part], rows, users)
            yield replace(self._with_cells(values, users), saved=saved)

    def _saved(self, outcome: Outcome, nodes: Ints, rows: Ints, users: Users) -> tuple[Piece, ...]:
        """The arrays that a run saves for these `nodes`.

        An evaluated array replaces a scheme's own result.
        """
        if not self.query.saves_drops:
            return ()
        own = {name.entry: array for name, array in outcome.items() if isinstance(name, Saved)}
        where = {name: each[None] for name, each in users.coordinates.items()}
        own = {f"{name}_own" if name in where else name: each for name, each in own.items()}
        own |= {saved: outcome[name] for name, saved in _SAVED_AS.items() if name in outcome}
        arrays = {n: each[rows[nodes]] if len(each) > 1 else each for n, each in own.items()}
        return (Piece(nodes, 0, where | arrays),)

    def _with_cells(self, values: Floats, users: Users) -> Tally:
        tally = self.tally(values)
        if not self.query.is_compared:
            return tally
        readout, first = self.query.readout, int(users.draws.numbers[0])
        if readout.percentile:
            values = values if readout.report == "each" else values.mean(axis=-1, keepdims=True)
            return replace(tally, cells=firsts_in_rows(values.swapaxes(1, 2), first))
        feasible = np.isfinite(means := values.mean(axis=-1))
        both = np.stack([np.where(feasible, means, 0), feasible], axis=1)
        return replace(tally, cells=sums_in_rows(both, first))

    @abstractmethod
    def tally(self, values: Floats) -> Tally:
        """The tally of `values`, which are (nodes, drops, any)."""
