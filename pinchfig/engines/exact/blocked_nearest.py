"""Outage and rate with blockage, where the nearest of the fixed antennas serves.

Everything depends on the distance from that antenna alone, so each is an integral over rings.
"""

from collections.abc import Iterator

import numpy as np

from pinchfig.engines.exact import clear
from pinchfig.engines.integrals import graded_rules, squared_radius, weighted_rate
from pinchfig.model.arrays import Floats, Ints, chunks
from pinchfig.model.one_user.antennas import FixedAntennas
from pinchfig.model.regions import rectangles


def outage(system: FixedAntennas, squared_range: Floats) -> Floats:
    """The outage probability: the uncovered users, plus the blocked fraction of the rest."""
    result = clear.outage(system, squared_range)
    for row, one_range in enumerate(squared_range):
        A = np.maximum(squared_radius(system.room, one_range, system.positions), 0)
        for _, d2, weight in _rings(system, A):
            result[row] -= (weight * np.expm1(system.room.blockage.log_clear(d2))).sum()
    return result


def rate(system: FixedAntennas, C: Floats) -> Floats:
    result = np.zeros_like(C)
    for k, d2, weight in _rings(system, np.full(len(system.positions), np.inf)):
        clear_weight = weight * np.exp(system.room.blockage.log_clear(d2))
        result += weighted_rate(system.power[k] / d2, clear_weight, C)
    return result


def _rings(system: FixedAntennas, A: Floats) -> Iterator[tuple[Ints, Floats, Floats]]:
    """Nodes within √A of each antenna in its own strip: its number, d², and the fraction of users.

    Diagonals cut a strip into right triangles with the sides a, from the antenna, and c. A ring of
    radius ρ ≤ a spans the triangle's whole angle. A wider one, of ρ² = a² + t², spans the angle
    between the points t and c of the far side.
    """
    room, strips = system.room, rectangles(system)
    x_k = system.positions[strips.owner]
    scale = room.blockage.scale(room.h)
    widths = np.append(x_k - strips.start, strips.end - x_k)
    owners = np.tile(strips.owner, 2)
    widths, owners = widths[widths > 1e-100], owners[widths > 1e-100]
    for part in chunks(len(widths), 128):
        k = np.tile(owners[part], 2)
        across = np.full_like(widths[part], room.b)
        a, c = np.append(widths[part], across), np.append(across, widths[part])
        n, rho, weight = graded_rules(0.0, np.minimum(a, np.sqrt(A[k])), scale)
        yield k[n], rho**2 + room.h**2, weight * rho * np.arctan2(c, a)[n] / room.half_area
        reach = np.minimum(c, np.sqrt(np.maximum(A[k] - a**2, 0)))
        n, t, weight = graded_rules(0.0, reach, np.minimum(a, scale))
        angle = np.arctan2(a[n] * (c[n] - t), a[n] ** 2 + c[n] * t)
        yield k[n], a[n] ** 2 + t**2 + room.h**2, weight * t * angle / room.half_area
