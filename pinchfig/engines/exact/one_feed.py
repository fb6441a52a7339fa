"""Outage and rate of fixed antennas over their true regions. `docs/model.md` derives both."""

from collections.abc import Iterator

import numpy as np

from pinchfig.engines.numerics.chords import Chords, across, total_rate, whole_room
from pinchfig.engines.numerics.discs import strip_outage
from pinchfig.engines.numerics.quadrature import ORDER, gauss, graded_panels
from pinchfig.model.arrays import Floats, chunks
from pinchfig.model.fixed import Fixed, Nearest
from pinchfig.model.regions import coverage_edges, rectangles, smooth_bands, stretch


def outage(system: Fixed, K: Floats) -> Floats:
    """The share of the floor outside the union of the antennas' discs."""
    x = system.positions
    result = np.empty_like(K)
    for rows in chunks(len(K), len(x)):
        edges = coverage_edges(system, K[rows])
        shares = strip_outage(system.room, K[rows, None], x, edges[:, :-1], edges[:, 1:])
        result[rows] = shares.sum(axis=1)
    return result


def rate(system: Fixed, C: Floats) -> Floats:
    """E[log2(1 + γ)], bit/s/Hz."""
    return total_rate(system.room, system.positions, true_partition(system), C)


def true_partition(system: Fixed) -> Iterator[Chords]:
    """Give the first antenna the whole room, then hand each later antenna's region over to it.

    That way a region is cut only at its own corners, and the work grows as M and not as M².
    """
    room, x = system.room, system.positions
    if isinstance(system, Nearest) or room.alpha == 0 or len(x) == 1:
        yield from across(room, rectangles(system))  # these regions are rectangles
        return
    yield from whole_room(room)
    bands = smooth_bands(room, x)
    band, low, high = graded_panels(bands.low, bands.high, room.h, bands.tip)
    for part in chunks(len(band), ORDER):
        y, weight = (column.ravel() for column in gauss(low[part], high[part]))
        owner = np.repeat(bands.owner[band[part]], ORDER)
        start, end = stretch(room, x, owner, y)
        yield Chords(owner, start, end, y, weight)
        yield Chords(np.zeros_like(owner), start, end, y, -weight)
