"""The queries of one curve."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from pinchfig.engines.cache import Cache
from pinchfig.engines.interface import MAX_HISTOGRAMS, Options, Query, Simulation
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
from pinchfig.schemes.trial import Trial


def queries_for(
    metric: Metric,
    settings: Settings,
    options: Options | None = None,
    simulation: Simulation | None = None,
    trial: Trial | None = None,
) -> list[Query]:
    """One query for the whole curve if its gains stay the same, and otherwise one a point."""
    options, simulation = options or Options(), simulation or Simulation()

    def query(system: AnySystem, here: Settings) -> Query:
        budget, readout = LinkBudget.from_settings(here), Readout.from_settings(here)
        measure = _measure(metric, point(here, 0))
        return Query(system, budget, readout, trial, simulation, here, measure)

    first = build_system(point(settings, 0), metric)  # an antenna that moves ignores `placement`
    is_optimised = settings["placement"] == "optimised" and isinstance(first, FixedAntennas)
    scaled_by = first.scaled_by & (_measure(metric, point(settings, 0)) or first).scaled_by
    if not is_optimised and scaled_by.issuperset(varying(settings)):
        return [
            query(first, {**settings, **{name: settings[name][part] for name in varying(settings)}})
            for part in _parts(query(first, settings))
        ]
    queries, each_point = [], points(settings)
    for here, system in zip(each_point, systems_along(settings, metric), strict=True):
        at_point = query(system, here)
        queries.append(_placed(metric, at_point, options.cache) if is_optimised else at_point)
        options.progress(len(queries) / len(each_point))
    return queries


def _measure(metric: Metric, here: Settings) -> SchemeCall | None:
    measure = metric.reads == "output" and measure_in(here)
    if not measure:
        return None
    return SchemeCall.at_point(measure, here)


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
