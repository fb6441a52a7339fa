"""The work on one batch, wherever it is done."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pinchfig.engines.interface import Simulation
from pinchfig.engines.monte_carlo.block import borrowed_workspace
from pinchfig.engines.monte_carlo.estimators import Estimator
from pinchfig.engines.monte_carlo.tally import Tally
from pinchfig.engines.monte_carlo.users import Batch, SampledUsers, draw
from pinchfig.model.scheme_system import SchemeSystem


@dataclass(frozen=True)
class BatchTask:
    """`schemes` are the users' own among the estimators' systems."""

    simulation: Simulation
    users: SampledUsers
    estimators: list[Estimator]
    schemes: list[SchemeSystem]
    repeats: bool

    def __call__(self, batch: Batch, tick: Callable[[float], None] | None = None) -> list[Tally]:
        """A tally for each estimator. `tick` is told the share of the batch that is done."""
        tallies: list[Tally] = []
        users_done = 0  # counted once for each estimator

        def within_block(share: float) -> None:
            if tick:
                tick((users_done + share * len(block.x)) / (batch.size * len(self.estimators)))

        with borrowed_workspace() as workspace, np.errstate(under="ignore"):
            for block in draw(self.simulation, self.users, batch, workspace, within_block):
                found = []
                for estimator in self.estimators:
                    found.append(estimator.tally(block))
                    users_done += len(block.x)
                tallies = list(map(Tally.__add__, tallies, found)) or found
        if self.simulation.sampler == "sobol":
            return [tally.as_one_observation() for tally in tallies]
        return tallies
