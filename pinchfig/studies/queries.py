"""From a curve's settings to the queries that the engines answer."""

from pinchfig.engines.interface import Progress, Query, unwatched
from pinchfig.model.parameters import Settings, points, varying
from pinchfig.model.system import LAYOUT_PARAMETERS, Layout, Link
from pinchfig.studies.placement import optimise


def is_optimised(settings: Settings) -> bool:
    return settings["placement"] == "optimised" and not isinstance(settings["M"], str)


def queries_for(metric: str, settings: Settings, progress: Progress = unwatched) -> list[Query]:
    """One query for the whole curve if its antennas and room stay the same, else one a point."""
    optimised = is_optimised(settings)
    if not optimised and LAYOUT_PARAMETERS.isdisjoint(varying(settings)):
        return [Query(Layout.of(settings), Link.of(settings))]
    queries, each_point = [], points(settings)
    for point in each_point:
        query = Query(Layout.of(point), Link.of(point))
        queries.append(optimise(metric, query) if optimised else query)
        progress(len(queries) / len(each_point))
    return queries
