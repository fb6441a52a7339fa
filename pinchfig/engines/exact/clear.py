"""Outage and rate of fixed antennas whose links are all clear, and the cost of their positions."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from pinchfig.engines.integrals import (
    ORDER,
    Chords,
    across,
    gauss,
    graded_panels,
    graded_rule,
    line_integral,
    strip_outage,
    total_rate,
    whole_room,
)
from pinchfig.model.arrays import Floats, Ints, chunks
from pinchfig.model.one_user.antennas import FixedAntennas
from pinchfig.model.regions import WALL, Borders, coverage_edges, rectangles, smooth_bands, stretch
from pinchfig.model.room import Room


def outage(system: FixedAntennas, squared_range: Floats) -> Floats:
    """The outage probability: the fraction of the floor outside all the antennas' discs."""
    x, edges_at = system.positions, edge_finder(system)
    result = np.empty_like(squared_range)
    for rows in chunks(len(squared_range), len(x)):
        edges = edges_at(squared_range[rows])
        shares = strip_outage(
            system.room, squared_range[rows, None], x, edges[:, :-1], edges[:, 1:]
        )
        result[rows] = shares.sum(axis=1)
    return result


def rate(system: FixedAntennas, C: Floats) -> Floats:
    """The ergodic rate E[log2(1 + γ)] in bit/s/Hz."""
    return total_rate(system.room, system.positions, true_partition(system), C)


def edge_finder(system: FixedAntennas) -> Callable[[Floats], Floats]:
    """A function from each R² to the edges between which one antenna decides the outage."""
    if system.selection == "nearest" or system.room.guide.arms == 1:
        return partial(coverage_edges, system)
    return Borders(system).coverage_edges


def true_partition(system: FixedAntennas) -> Iterator[Chords]:
    """The chords that integrate each antenna's true region."""
    room = system.room
    if system.selection == "nearest" or room.alpha == 0 or len(system.positions) == 1:
        return across(room, rectangles(system))  # these regions are rectangles
    if room.guide.arms == 1:
        return _handed_over(system)
    return _along_borders(system)


def _along_borders(system: FixedAntennas) -> Iterator[Chords]:
    """The chords from each antenna to its region's outline, by Green's theorem."""
    borders, x = Borders(system), system.positions
    arcs = borders.arcs()
    lowest = np.minimum(arcs.start, arcs.end)
    highest = np.maximum(arcs.start, arcs.end)
    source, low, high = graded_panels(lowest, highest, system.room.h, arcs.tip)
    for part in chunks(len(source), ORDER):
        y, weight = (column.ravel() for column in gauss(low[part], high[part]))
        arc = np.repeat(source[part], ORDER)
        edge = borders.x_on(arcs, arc, y)
        weight = weight * np.sign(arcs.end - arcs.start)[arc]
        for owner, side in ((arcs.left[arc], 1), (arcs.right[arc], -1)):
            yield Chords(np.maximum(owner, 0), x[owner], edge, y, weight * side * (owner != WALL))


def _handed_over(system: FixedAntennas) -> Iterator[Chords]:
    """Give the first antenna the whole room, then hand each later antenna's region over to it.

    That way a region is cut only at its own corners, and the work grows as M and not as M².
    """
    room, x = system.room, system.positions
    yield from whole_room(room)
    bands = smooth_bands(room, x)
    band, low, high = graded_panels(bands.low, bands.high, room.h, bands.tip)
    for part in chunks(len(band), ORDER):
        y, weight = (column.ravel() for column in gauss(low[part], high[part]))
        owner = np.repeat(bands.owner[band[part]], ORDER)
        start, end = stretch(room, x, owner, y)
        yield Chords(owner, start, end, y, weight)
        yield Chords(np.zeros_like(owner), start, end, y, -weight)


_Piece = tuple[Ints, Floats, Floats, Callable[[Floats, Floats, Floats], Floats]]
"""Stretches as owner, start and end, with their cost given positions, start and end."""


def costs_up_to(room: Room, outage: bool, budget: float, sites: Floats, edges: Floats) -> Floats:
    """The cost, in any unit, for each site to serve everyone from x = 0 up to each edge."""
    x_k = sites[:, None]
    if outage:
        return strip_outage(room, budget, x_k, 0.0, edges)
    c = budget * room.attenuation(x_k)
    nats = np.zeros((len(sites), len(edges)))
    for y, weight in zip(*graded_rule(0.0, room.b, room.h), strict=True):
        nats += weight * line_integral(c, edges - x_k, math.hypot(y, room.h))
    return nats[:, :1] - nats


def cost_and_slope(
    system: FixedAntennas, outage: bool, budget: float, x: Floats, low: Floats, high: Floats
) -> tuple[float, Floats]:
    """The outage, or minus the rate, of antennas at sorted `x`, and its gradient.

    With `best`, both antennas are equally good on a border, so moving the border changes nothing
    to first order, and one partition serves every derivative. With `nearest`, a border moves half
    as far as either neighbour. The power is smooth only from each antenna's `low` to its `high`.
    """
    step = 1e-5 * min(system.room.h, system.room.D_x)
    up = down = np.full(len(x), step)
    if system.room.guide.arms > 1:
        up, down = np.minimum(step, high - x), np.minimum(step, x - low)
    nearest = system.selection == "nearest"
    total, slope = 0.0, np.zeros(len(x))
    for owner, start, end, cost in _pieces(replace(system, antennas=tuple(x)), outage, budget):
        start_step = step / 2 * (nearest & (start > 0))
        end_step = step / 2 * (nearest & (end < system.room.D_x))
        total += float(cost(x, start, end).sum())
        own = cost(x + up, start, end) - cost(x - down, start, end)
        slope += np.bincount(owner, own, len(x)) * (2 * step / (up + down))
        if nearest:
            left = cost(x, start + start_step, end) - cost(x, start - start_step, end)
            right = cost(x, start, end + end_step) - cost(x, start, end - end_step)
            for antenna, change in ((owner, left + right), (owner - 1, left), (owner + 1, right)):
                slope += np.bincount(np.clip(antenna, 0, len(x) - 1), change, len(x))
    return total, slope / (2 * step)


def _pieces(system: FixedAntennas, outage: bool, budget: float) -> Iterator[_Piece]:
    room = system.room

    def lost_rate(chords: Chords, x: Floats, start: Floats, end: Floats) -> Floats:
        return -replace(chords, start=start, end=end).rates(room, budget, x)

    if outage:
        (edges,) = edge_finder(system)(np.array([budget]))
        yield np.arange(len(edges) - 1), edges[:-1], edges[1:], partial(strip_outage, room, budget)
    else:
        for part in true_partition(system):
            yield part.owner, part.start, part.end, partial(lost_rate, part)
