"""The paper's Propositions 1 and 2: every region is replaced by a rectangle.

Each point uses the printed formula if a bound on its rounding error allows, and otherwise a stable
form of the same integral over the same rectangles.
"""

import math

import numpy as np

from pinchfig.engines.analytic import paper
from pinchfig.engines.integrals import across, squared_radius, strip_outage, total_rate
from pinchfig.model.arrays import Floats, chunks
from pinchfig.model.one_user.antennas import FixedAntennas
from pinchfig.model.regions import Strips, coverage_edges, rectangles

_EPS = float(np.finfo(float).eps)
_TOLERATED = 1e-10  # relative; the bounds below are about ten times the real error


def outage(system: FixedAntennas, squared_range: Floats) -> Floats:
    """The outage of Proposition 1, Σ (L_k P_l(L_k) + R_k P_l(R_k)) / D_x, at each R².

    The limits L_k and R_k are those that minimise it. Each border then lies where two neighbouring
    coverage discs cross, and the rectangles lose nothing.
    """
    room, x_k = system.room, system.positions
    result = np.empty_like(squared_range)
    for rows in chunks(len(squared_range), 2 * len(x_k)):
        edges = coverage_edges(system, squared_range[rows])
        start, end = edges[:, :-1], edges[:, 1:]
        signed = np.hstack([x_k - start, end - x_k])
        used = np.tile(start < end, 2) & (signed != 0)
        Delta = np.abs(signed)
        A = squared_radius(room, squared_range[rows, None], np.tile(x_k, 2))
        with np.errstate(all="ignore"):  # an overflow only fails the test below
            printed = (signed * paper.P_l(Delta, A, room.D_y)).sum(axis=1, where=used) / room.D_x
            rounding = _outage_rounding(Delta, A, room.b).sum(axis=1, where=used) / room.D_x
        doubtful = ~(rounding < _TOLERATED * printed)
        printed[doubtful] = strip_outage(
            room, squared_range[rows][doubtful, None], x_k, start[doubtful], end[doubtful]
        ).sum(axis=1)
        result[rows] = printed
    return result


def rate(system: FixedAntennas, C: Floats) -> Floats:
    """The rate of Proposition 2, Σ (L_k C_l(L_k) + R_k C_l(R_k)) / D_x, bit/s/Hz."""
    room, strips = system.room, rectangles(system)
    x_k, signed, Delta = _half_rectangles(system, strips)
    result = np.full_like(C, np.nan)
    for row, C_row in enumerate(C):
        C_0 = C_row * room.attenuation(x_k)
        rounding = _rate_rounding(Delta, C_0, room.b, room.h).sum() / room.D_x
        if rounding < _TOLERATED * _minimum_rate(system, strips, C_row):
            with np.errstate(all="ignore"):  # Δ² can underflow, and NaN then falls through
                result[row] = (signed * paper.C_l(Delta, C_0, room.D_y, room.h)).sum() / room.D_x
    doubtful = ~np.isfinite(result)
    result[doubtful] = total_rate(room, system.positions, across(room, strips), C[doubtful])
    return result


def _half_rectangles(system: FixedAntennas, strips: Strips) -> tuple[Floats, Floats, Floats]:
    """Each L_k and R_k: its antenna's position, its value, and its size Δ.

    A limit is negative where the antenna stands outside its strip.
    """
    x_k = system.positions[strips.owner]
    signed = np.concatenate([x_k - strips.start, strips.end - x_k])
    used = signed != 0
    return np.tile(x_k, 2)[used], signed[used], np.abs(signed[used])


def _outage_rounding(Delta: Floats, A: Floats, b: float) -> Floats:
    """A bound on the rounding error of Δ·P_l. Its arcsines magnify errors as they near π/2."""
    steepness = 1 + np.sqrt(A / abs(A - Delta**2)) + np.sqrt(A / abs(A - b**2)) + np.sqrt(A) / b
    crossed = (A > 0) & ((Delta**2 + b**2) * (1 + 4 * _EPS) > A)
    return np.asarray(4 * _EPS * (Delta + np.where(crossed, A / b * steepness, 0)))


def _rate_rounding(Delta: Floats, C_0: Floats, b: float, h: float) -> Floats:
    """A bound on the rounding error of Δ·C_l, from the size of the terms that cancel in I_j."""
    size = C_0 + h**2 + Delta * (Delta + b) + b**2
    logarithms = 4 + np.abs(np.log(size)) + 2 * abs(math.log(h)) + np.abs(np.log(Delta))
    return np.asarray(2 * _EPS * size * logarithms / b)


def _minimum_rate(system: FixedAntennas, strips: Strips, C: float) -> float:
    """A lower bound on the rate: every user stands in the far corner of their rectangle."""
    room, x_k = system.room, system.positions[strips.owner]
    corner2 = np.maximum(x_k - strips.start, strips.end - x_k) ** 2 + room.b**2 + room.h**2
    nats = (strips.end - strips.start) * np.log1p(C * room.attenuation(x_k) / corner2)
    return float(nats.sum()) / (room.D_x * math.log(2))
