"""Outage and rate with blockage, where the strongest clear link of the fixed antennas serves.

Link k serves with the probability p_k ∏ (1 − p_j) over the stronger links j, which is smooth
wherever the order of the links stays the same. So the floor is cut at every change of order.
"""

import numpy as np
from numpy.polynomial import legendre

from pinchfig.engines.integrals import graded_panels, integrate, squared_radius, weighted_rate
from pinchfig.model.arrays import Floats, Ints, chunks
from pinchfig.model.one_user.antennas import FixedAntennas
from pinchfig.model.regions import ties
from pinchfig.model.room import Room

_TOLERANCE = 2e-7  # of a generous bound; the errors themselves are near 1e-9
_MIN_OUTAGE = 1e-4  # below it, the tolerance is absolute

# The widest panel, as a fraction of the integrand's scale, that each Gauss rule takes.
_WIDEST = [0.01, 0.15]
_RULES = [legendre.leggauss(order) for order in (2, 4, 8)]
# Falls of ln p at which to cut, since a product of many 1 − p turns from 0 to 1 within a few.
_FALLS = np.array([1, 2.5, 4, 5.5, 7.5, 10, 14, 20, 30])

_ACROSS = 14
_NODES, _WEIGHTS = legendre.leggauss(_ACROSS)
# From values at the nodes to the Legendre series of their interpolant's integral from t up to 1.
_TO_TAIL = -legendre.legint(np.linalg.inv(legendre.legvander(_NODES, _ACROSS - 1)), lbnd=1)


def outage(system: FixedAntennas, squared_range: Floats) -> Floats:
    cuts = _cuts_around_antennas(system, system.room.h)
    y_edges = _cuts(system.room, system.room.h, system.room.b)
    return np.array([_outage(system, one_range, cuts, y_edges) for one_range in squared_range])


def _outage(system: FixedAntennas, squared_range: float, cuts: Floats, y_edges: Floats) -> float:
    """The outage at one range. Links are ordered by how far their discs reach across the room."""
    room, x_k = system.room, system.positions
    A = squared_radius(room, squared_range, x_k)
    rims = [x_k + side * np.sqrt(np.maximum(A - y**2, 0)) for y in (0, room.b) for side in (-1, 1)]
    i, j = np.nonzero(x_k[:, None] + 1e-100 < x_k)
    crossing = np.clip((x_k[i] + x_k[j] + (A[i] - A[j]) / (x_k[j] - x_k[i])) / 2, 0, room.D_x)
    y2 = A[i] - (crossing - x_k[i]) ** 2
    edges = np.unique(
        np.clip(np.concatenate([cuts, *rims, crossing[(y2 > 0) & (y2 < room.b**2)]]), 0, room.D_x)
    )
    start, width = edges[:-1], np.diff(edges)

    def in_outage(t: Floats, panel: Ints) -> Floats:
        # Slowing down towards both ends of a panel smooths the square root at a disc's rim.
        x, pace = start[panel] + width[panel] * t * t * (3 - 2 * t), 6 * width[panel] * t * (1 - t)
        parts = chunks(len(x), len(x_k) * len(y_edges) * _ACROSS // 2)
        across = np.concatenate([_outage_across(system, A, x[part], y_edges) for part in parts])
        return np.asarray(across * pace / room.half_area)[:, None]

    low = np.zeros_like(start)
    high = np.ones_like(start)
    one = np.zeros(len(start), np.intp)
    return float(integrate(in_outage, low, high, one, _TOLERANCE, _MIN_OUTAGE).item())


def _outage_across(system: FixedAntennas, A: Floats, x: Floats, y_edges: Floats) -> Floats:
    """Integrate over y the probability that no clear link's disc reaches y."""
    room, half = system.room, np.diff(y_edges) / 2
    e2 = (x - system.positions[:, None]) ** 2
    order = np.argsort(e2 - A[:, None], axis=0, kind="stable")
    e2 = np.take_along_axis(e2, order, axis=0)
    rim = np.minimum(np.sqrt(np.maximum(A[order] - e2, 0)), room.b)
    y = y_edges[:-1, None] + half[:, None] * (1 + _NODES)
    # As antennas × x × panels of y × nodes.
    serves, none_clear = _first_clear(room, e2[..., None, None] + (y**2 + room.h**2))
    panel = np.minimum(np.searchsorted(y_edges, rim, side="right"), len(half)) - 1
    wholly_beyond = np.arange(len(half)) > panel[..., None]
    beyond = np.einsum(
        "kxq,kxq,q->x", np.einsum("kxqn,n->kxq", serves, _WEIGHTS), wholly_beyond, half
    )
    k, at = np.nonzero(rim < room.b)
    q = panel[k, at]
    tail = legendre.legvander((rim[k, at] - y_edges[q]) / half[q] - 1, _ACROSS) @ _TO_TAIL
    beyond += np.bincount(at, half[q] * np.einsum("in,in->i", tail, serves[k, at, q]), len(x))
    return np.asarray(beyond + np.einsum("xqn,q,n->x", none_clear, half, _WEIGHTS))


def rate(system: FixedAntennas, C: Floats) -> Floats:
    room = system.room
    y_edges = _cuts(system.room, system.room.h, system.room.b)

    def lines(y: Floats, _: Ints) -> Floats:
        return np.array([_rate_along(system, float(np.hypot(each, room.h)), C) for each in y])

    zero = np.zeros(len(y_edges) - 1, dtype=np.intp)
    return np.asarray(
        integrate(lines, y_edges[:-1], y_edges[1:], zero, _TOLERANCE)[0] / room.half_area
    )


def _rate_along(system: FixedAntennas, r: float, C: Floats) -> Floats:
    """∫ dx of the rate, along the line at a distance `r` from the waveguide."""
    room, x_k = system.room, system.positions
    near, far, real = ties(system, *np.triu_indices(len(x_k), 1), r**2)
    cuts = np.concatenate([_cuts_around_antennas(system, r), near[real], far[real]])
    edges = np.unique(np.clip(cuts, 0, room.D_x))
    start, half = edges[:-1, None], np.diff(edges)[:, None] / 2
    # The order is the same throughout a panel.
    middle = (start + half).T
    order = np.argsort(-system.power[:, None] / ((middle - x_k[:, None]) ** 2 + r**2), axis=0)
    rule = np.searchsorted(_WIDEST, 2 * half[:, 0] / room.blockage.scale(r))
    result = np.zeros_like(C)
    for number, (nodes, weights) in enumerate(_RULES):
        panels = np.flatnonzero(rule == number)
        for part in chunks(len(panels), len(x_k) * len(nodes) // 4):
            own = panels[part]
            k = order[:, own, None]
            d2 = (start[own] + half[own] * (1 + nodes) - x_k[k]) ** 2 + r**2
            weight = _first_clear(room, d2)[0] * (half[own] * weights)
            result += weighted_rate((system.power[k] / d2).ravel(), weight.ravel(), C)
    return result


def _first_clear(room: Room, d2: Floats) -> tuple[Floats, Floats]:
    """The probability that each link, on axis 0, is the first clear one; and that none is."""
    first = np.exp(room.blockage.log_clear(d2))
    all_blocked = np.ones(d2.shape[1:])
    for probability in first:
        blocked = 1 - probability
        probability *= all_blocked
        all_blocked *= blocked
    return first, all_blocked


def _cuts(room: Room, r: float, far: float) -> Floats:
    """Return quadrature edges from 0 to `far` in m, on a line `r` from an antenna."""
    beta_1, beta_2 = room.blockage.beta_1, room.blockage.beta_2
    exponent = _FALLS - room.blockage.log_clear(r**2)
    d = 2 * exponent / np.maximum(beta_1 + np.sqrt(beta_1**2 + 4 * beta_2 * exponent), 1e-100)
    falls = np.sqrt(np.maximum(d**2 - r**2, 0))
    return np.unique(np.concatenate([graded_panels(0.0, far, r)[1], falls[falls < far], [far]]))


def _cuts_around_antennas(system: FixedAntennas, r: float) -> Floats:
    """Return quadrature edges on both sides of every antenna, as far as it is the nearest."""
    x_k, room = system.positions[:, None], system.room
    halfway = np.vstack([[0.0], (x_k[:-1] + x_k[1:]) / 2, [room.D_x]])
    offsets = _cuts(room, r, room.D_x)
    around = np.clip(x_k + np.append(-offsets, offsets), halfway[:-1], halfway[1:])
    return np.unique(around)
