"""The queries of one curve."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from pinchfig.engines.cache import Cache
from pinchfig.engines.interface import MAX_HISTOGRAMS, Options, Query
from pinchfig.engines.optimised import optimise
from pinchfig.model.arrays import chunks
from pinchfig.model.budget import LinkBudget
from pinchfig.model.drops.outcome import Readout
from pinchfig.model.drops.system import DropSystem
from pinchfig.model.metrics import Metric
from pinchfig.model.one_user.antennas import FixedAntennas
from pinchfig.model.parameter import Settings, point, points, varying
from pinchfig.schemes.measure import measure_in
from pinchfig.schemes.scheme import SchemeCall
from pinchfig.schemes.systems import AnySystem, build_system, systems_along


def queries_for(
    metric: Metric, settings: Settings, options: Options | None = None, **context: Any
) -> list[Query]:
    """One query for the whole curve if its gains stay the same, and otherwise one a point.

    `context` has the fields that each query gets beside its system, budget and readout.
    """
    first = build_system(point(settings, 0), metric)  # an antenna that moves ignores `placement`
    optimised = settings["placement"] == "optimised" and isinstance(first, FixedAntennas)
    measure = _measure(metric, point(settings, 0))
    scaled_by = first.scaled_by & (measure or first).scaled_by
    if not optimised and scaled_by.issuperset(varying(settings)):
        parts = _parts(
            Query(first, LinkBudget.from_settings(settings), Readout.from_settings(settings))
        )
        some = ({**settings, **{n: settings[n][p] for n in varying(settings)}} for p in parts)
        return [_query(metric, first, each, context) for each in some]
    queries, each_point, options = [], points(settings), options or Options()
    for here, system in zip(each_point, systems_along(settings, metric), strict=True):
        query = _query(metric, system, here, context)
        queries.append(_placed(metric, query, options.cache) if optimised else query)
        options.progress(len(queries) / len(each_point))
    return queries


def _query(metric: Metric, system: AnySystem, settings: Settings, context: dict[str, Any]) -> Query:
    budget, measure = LinkBudget.from_settings(settings), _measure(metric, point(settings, 0))
    return Query(
        system,
        budget,
        Readout.from_settings(settings),
        settings=settings,
        measure=measure,
        **context,
    )


def _measure(metric: Metric, here: Settings) -> SchemeCall | None:
    measure = metric.reads == "output" and measure_in(here)
    if not measure:
        return None
    return SchemeCall.of(measure, here)


def _parts(whole: Query) -> Iterable[slice]:
    """The points of each query.

    A query has only a few if it is of a percentile, or if its antennas depend on the SNR.
    """
    system, at_once = whole.system, len(whole.budget.C)
    if isinstance(system, DropSystem):
        if whole.readout.percentile and whole.distinct_points > MAX_HISTOGRAMS:
            at_once = MAX_HISTOGRAMS
        if system.points_at_once and np.ptp(
            system.operating_points(whole.budget)[:, system.aim.column]
        ):
            at_once = min(at_once, system.points_at_once)
    return chunks(len(whole.budget.C), 1, at_once)


def _placed(metric: Metric, query: Query, cache: Cache) -> Query:
    """The query with optimised positions in place of its evenly spaced ones."""
    uniform = query.system
    if not isinstance(uniform, FixedAntennas):
        return query
    key = query.key("placement", metric=metric.name)
    positions = cache.once(key, lambda: optimise(metric, uniform, query.budget).positions)
    return replace(query, system=replace(uniform, antennas=tuple(positions.tolist())))
