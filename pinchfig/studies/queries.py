"""From a curve's settings to the queries that the engines answer."""

from dataclasses import replace
from typing import Any

from pinchfig.engines.interface import Checkpoint, Options, Query
from pinchfig.engines.metrics import Metric
from pinchfig.model.one_user.fixed_antennas import FixedAntennas
from pinchfig.model.parameters.settings import Settings, point, points, varying
from pinchfig.model.propagation.budget import LinkBudget
from pinchfig.studies.placement import optimise
from pinchfig.systems import system_of


def queries_for(
    metric: Metric, settings: Settings, options: Options | None = None, **context: Any
) -> list[Query]:
    """One query for the whole curve if its gains stay the same, and otherwise one a point.

    `context` has the fields that each query gets beside its system and link.
    """
    first = system_of(point(settings, 0))  # an antenna that moves ignores `placement`
    optimised = settings["placement"] == "optimised" and len(first.positions)
    if not optimised and first.scaled_by.issuperset(varying(settings)):
        return [Query(first, LinkBudget.of(settings), **context)]
    queries, each_point, options = [], points(settings), options or Options()
    for here in each_point:
        system, budget = system_of(here), LinkBudget.of(here)
        if optimised and isinstance(system, FixedAntennas):
            system = _placed(metric, system, budget, options.checkpoint)
        queries.append(Query(system, budget, **context))
        options.progress(len(queries) / len(each_point))
    return queries


def _placed(
    metric: Metric, uniform: FixedAntennas, budget: LinkBudget, checkpoint: Checkpoint
) -> FixedAntennas:
    key = "placement", metric.name, *Query(uniform, budget).identity
    positions = checkpoint.once(lambda: optimise(metric, uniform, budget).positions, *key)
    return replace(uniform, antennas=tuple(positions.tolist()))
