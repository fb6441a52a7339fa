"""`placement: optimised`: a global search on a grid, refined by gradient descent."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from pinchfig.engines import EXACT
from pinchfig.engines.discs import strip_outage
from pinchfig.engines.exact import true_partition
from pinchfig.engines.interface import Query
from pinchfig.engines.segments import Segments
from pinchfig.model.arrays import Floats, Ints, first_true
from pinchfig.model.regions import coverage_edges, crossings, smooth_bands
from pinchfig.model.system import Layout
from pinchfig.studies.grid_search import best_on_grid

_Piece = tuple[Ints, Floats, Floats, Callable[[Floats, Floats, Floats], Floats]]
"""Stretches as owner, start and end, with their cost given positions, start and end."""


def optimise(metric: str, uniform: Query) -> Query:
    """Move the antennas of a one-point query to the best positions found for `metric`.

    The search draws no random numbers, and the antennas stay put unless moving them helps.
    """
    layout, link, outage = uniform.layout, uniform.link, metric == "outage"
    budget = float((link.K if outage else link.C)[0])

    def placed(x: Floats) -> Query:
        # Rounded as the files print them, so that the printed positions give the printed value.
        positions = sorted(min(float(f"{p:.12g}"), layout.room.D_x) for p in x)
        return Query(replace(layout, antennas=tuple(positions)), link)

    def cost(query: Query) -> float:
        return float(EXACT.value("outage", query)[0] if outage else -EXACT.value("rate", query)[0])

    even = Query(replace(layout, antennas=tuple(layout.positions.tolist())), link)
    if outage and cost(even) == 0:
        return even
    with np.errstate(under="ignore"):
        on_grid = best_on_grid(layout.room, layout.nearest, outage, budget, len(layout.positions))
        refined = [_descend(layout, outage, budget, x) for x in (on_grid, layout.positions)]
        best = min([even, *map(placed, refined)], key=cost)
        if not (outage or layout.nearest) and (huddle := _huddle(best.layout)) is not None:
            best = min(best, placed(_descend(layout, outage, budget, huddle)), key=cost)
    return best


def _huddle(layout: Layout) -> Floats | None:
    """If an antenna serves nobody, a start near the feed from which each has users.

    In a lossy room the regions are small islands, which the grid's full-width strips cannot see.
    An idle antenna feels no gradient, so the descent does not find them either.
    """
    room, x = layout.room, layout.positions
    if not 0 < room.alpha * room.h < 1 or len(set(smooth_bands(room, x).owner)) == len(x) - 1:
        return None
    # Up to this distance from the feed, an antenna is the better one for a user on the axis.
    (reach,) = first_true(
        lambda d: np.isinf(crossings(0.0, d, room.h**2, room.alpha)[0]),
        np.zeros(1),
        np.full(1, room.D_x),
    )
    last_useful = max(room.D_x - room.alpha * room.h**2, 0)  # users stand beyond their antenna
    return np.linspace(0, min(reach, last_useful), len(x), endpoint=False)


def _descend(layout: Layout, outage: bool, budget: float, start: Floats) -> Floats:
    from scipy.optimize import minimize  # slow to import

    room = layout.room
    unit = min(room.D_x / len(start), 1 / max(room.alpha, 1e-9))  # m; a move that matters
    scale = abs(_cost_and_slope(layout, outage, budget, np.sort(start))[0])
    if scale < 1e-100:
        return start

    def objective(z: Floats) -> tuple[float, Floats]:
        order = np.argsort(z, kind="stable")
        cost, slope = _cost_and_slope(layout, outage, budget, np.minimum(z[order] * unit, room.D_x))
        cost, slope = cost / scale, slope[np.argsort(order)] * (unit / scale)
        if outage and cost > 0:
            # Outage touches 0 flatly; its square root lets the descent land on it.
            cost, slope = math.sqrt(cost), slope / (2 * math.sqrt(cost))
        return len(z) * cost, len(z) * slope

    found = minimize(
        objective,
        start / unit,
        jac=True,
        method="L-BFGS-B",
        bounds=[(0, room.D_x / unit)] * len(start),
        options={"ftol": 1e-14, "gtol": 1e-9, "maxfun": 300, "maxcor": 20},
    )
    return np.asarray(found.x * unit)


def _cost_and_slope(layout: Layout, outage: bool, budget: float, x: Floats) -> tuple[float, Floats]:
    """The outage, or minus the rate, of antennas at sorted `x`, and its gradient.

    With `best`, both antennas are equally good on a border, so moving the border changes nothing
    to first order, and one partition serves every derivative. With `nearest`, a border moves half
    as far as either neighbour.
    """
    step = 1e-5 * min(layout.room.h, layout.room.D_x)
    total, slope = 0.0, np.zeros(len(x))
    for owner, start, end, cost in _pieces(replace(layout, antennas=tuple(x)), outage, budget):
        start_step = step / 2 * (layout.nearest & (start > 0))
        end_step = step / 2 * (layout.nearest & (end < layout.room.D_x))
        total += float(cost(x, start, end).sum())
        own = cost(x + step, start, end) - cost(x - step, start, end)
        slope += np.bincount(owner, own, len(x))
        if layout.nearest:
            left = cost(x, start + start_step, end) - cost(x, start - start_step, end)
            right = cost(x, start, end + end_step) - cost(x, start, end - end_step)
            for antenna, change in ((owner, left + right), (owner - 1, left), (owner + 1, right)):
                slope += np.bincount(np.clip(antenna, 0, len(x) - 1), change, len(x))
    return total, slope / (2 * step)


def _pieces(layout: Layout, outage: bool, budget: float) -> Iterator[_Piece]:
    room = layout.room

    def lost_rate(segments: Segments, x: Floats, start: Floats, end: Floats) -> Floats:
        return -replace(segments, start=start, end=end).rates(room, budget, x)

    if outage:
        (edges,) = coverage_edges(layout, np.array([budget]))
        yield np.arange(len(edges) - 1), edges[:-1], edges[1:], partial(strip_outage, room, budget)
    else:
        for part in true_partition(layout):
            yield part.owner, part.start, part.end, partial(lost_rate, part)
