"""Rate as a weighted sum of integrals along lines of constant y, each in closed form."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from pinchfig.engines.geometry.regions import Strips
from pinchfig.engines.numerics.quadrature import graded_rule
from pinchfig.model.arrays import Floats, Ints, Real, chunks
from pinchfig.model.scene.room import Room


@dataclass(frozen=True)
class Chords:
    """Pieces of lines of constant y, over which a rate is integrated. All lengths are in m.

    Antenna `owner` serves `start` ≤ x ≤ `end` on the line `y`, whose quadrature weight is `weight`.
    """

    owner: Ints
    start: Floats
    end: Floats
    y: Floats
    weight: Floats

    def rates(self, room: Room, C: Real, x: Floats) -> Floats:
        """Each chord's part of the rate, bit/s/Hz, with the antennas at `x`."""
        x_k = x[self.owner]
        c, r = C * room.attenuation(x_k), np.hypot(self.y, room.h)
        nats = line_integral(c, self.end - x_k, r) - line_integral(c, self.start - x_k, r)
        return nats * (self.weight / (room.half_area * math.log(2)))


def line_integral(c: Floats, e: Floats, r: Real) -> Floats:
    """∫ ln(1 + c / (t² + r²)) dt from 0 to e.

    With ρ² = r² + c, the textbook form has ρ·atan(e/ρ) − r·atan(e/r), which cancels when c ≪ r².
    Here the two arctangents are subtracted by their addition formula.
    """
    rho = np.sqrt(r**2 + c)
    excess = c / (rho + r)
    turn = excess * np.arctan(e / rho) - r * np.arctan(e * excess / (rho * r + e**2))
    integral: Floats = e * np.log1p(c / (e**2 + r**2)) + 2 * turn
    return integral


def across(room: Room, strips: Strips) -> Iterator[Chords]:
    """The chords that integrate full-width strips."""
    y, weight = graded_rule(0.0, room.b, room.h)
    for part in chunks(len(strips.owner), len(y)):
        owner = np.repeat(strips.owner[part], len(y))
        start, end = np.repeat(strips.start[part], len(y)), np.repeat(strips.end[part], len(y))
        yield Chords(owner, start, end, np.resize(y, len(owner)), np.resize(weight, len(owner)))


def whole_room(room: Room) -> Iterator[Chords]:
    """The chords that give every user to the first antenna."""
    return across(room, Strips(np.zeros(1, np.intp), np.zeros(1), np.full(1, room.D_x)))


def total_rate(room: Room, x: Floats, parts: Iterable[Chords], C: Floats) -> Floats:
    """The sum over all chords, for each C."""
    rate = np.zeros_like(C)
    for chords in parts:
        for rows in chunks(len(C), len(chords.owner)):
            rate[rows] += chords.rates(room, C[rows, None], x).sum(axis=1)
    return rate
