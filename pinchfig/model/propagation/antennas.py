"""The antennas of some drops: where they are, and how strongly each radiates."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from pinchfig.model.arrays import Floats, Ints, Mask


def equal_amplitudes(radiates: Mask) -> Floats:
    """1/√n for each of the n antennas along the last axis that radiate, and 0 for the others."""
    return np.asarray(radiates / np.sqrt(np.maximum(radiates.sum(axis=-1, keepdims=True), 1)))


@dataclass(frozen=True)
class Radiation:
    """How the n radiating antennas of a waveguide divide the `fraction` ρ of its power.

    Each has the power ρ / n, unless the radiation `is_proportional`. Then each takes the same part
    δ² = 1 − (1 − ρ)^(1/n) of the power that reaches it.

    >>> Radiation(0.75, is_proportional=True).amplitudes(np.array([7.0, np.nan, 2.0])) ** 2
    array([0.25, 0.  , 0.5 ])
    """

    fraction: float = 1.0
    is_proportional: bool = False

    def amplitudes(self, positions: Floats) -> Floats:
        """The amplitudes of antennas at `positions` in m, (..., antennas). NaN has no antenna."""
        is_there = ~np.isnan(positions)
        if not self.is_proportional:
            return equal_amplitudes(is_there) * math.sqrt(self.fraction)
        log_passed = math.log1p(-self.fraction) / np.maximum(is_there.sum(-1, keepdims=True), 1)
        earlier = positions.argsort(kind="stable").argsort()
        return np.asarray(is_there * np.sqrt(-np.expm1(log_passed) * np.exp(earlier * log_passed)))

    def from_the_feed(self, antennas: int) -> Floats:
        """The amplitudes of so many `antennas`, starting with the one nearest to the feed."""
        return self.amplitudes(np.arange(antennas, dtype=float))


class Antennas(NamedTuple):
    """Antennas at these `positions` along their waveguides, in m, with these `amplitudes`.

    Both are (..., drops, guides, antennas). A position of NaN has no antenna.
    """

    positions: Floats
    amplitudes: NDArray[Any]

    def sorted(self) -> Self:
        """The antennas in the order of their positions, with those that are missing last."""
        order = self.positions.argsort(kind="stable")
        return type(self)(*(np.take_along_axis(each, order, axis=-1) for each in self))

    def of_drops(self, drops: slice | Ints) -> Self:
        return type(self)(*(each[..., drops, :, :] for each in self))


def radiating_first(positions: Floats) -> Floats:
    """The positions in their order, with NaN only at the end of a waveguide that has fewer."""
    is_off = np.isnan(positions)
    order = np.argsort(is_off, kind="stable")[..., : max((~is_off).sum(axis=-1).max(), 1)]
    return np.take_along_axis(positions, order, axis=-1)
