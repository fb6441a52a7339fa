"""One radiating antenna for one user: the best or nearest fixed one, or one that moves."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pinchfig.model.arrays import Floats, Ints, Mask
from pinchfig.model.blockage import BlockageRng
from pinchfig.model.links import link_gains
from pinchfig.model.one_user.base import AntennaSystem


@dataclass(frozen=True)
class FixedAntennas(AntennaSystem):
    """Antennas at fixed positions on the waveguide.

    `antennas` is their number M, which stand at x_k = (k − ½) D_x / M as in the paper, or else
    their sorted positions in m.
    """

    antennas: int | tuple[float, ...]

    @cached_property
    def positions(self) -> Floats:
        """The antennas' positions x_k in m, rising, with the shape (antennas,)."""
        if isinstance(self.antennas, int):
            return (np.arange(self.antennas) + 0.5) * (self.room.D_x / self.antennas)
        return np.array(self.antennas, dtype=float)

    @cached_property
    def paths(self) -> Floats:
        """The length ℓ_k of waveguide from its feed to each antenna, m."""
        return self.room.guide.path(self.positions)

    @cached_property
    def power(self) -> Floats:
        """The fraction of the fed power that reaches each antenna."""
        return self.room.attenuation(self.positions)

    @abstractmethod
    def active(self, x: Floats, y: Floats) -> Mask:
        """Which antennas radiate for each user, with the shape (users, antennas)."""

    @property
    def evenly_spaced(self) -> bool:
        return isinstance(self.antennas, int)

    @property
    def peak_power(self) -> float:
        if self.one_antenna:
            return float(self.power.max())
        return super().peak_power

    @property
    def values_per_user(self) -> int:
        return len(self.positions)

    def _only(self, server: Ints) -> Mask:
        return np.asarray(server[:, None] == np.arange(len(self.positions)))


class BestAntenna(FixedAntennas):
    """Fixed antennas, of which the one with the strongest clear link serves each user.

    >>> from pinchfig.model.room import Room
    >>> room = Room(D_x=10, D_y=10, h=2, alpha=0)
    >>> BestAntenna(room, antennas=2).gain(np.array([7.5]), np.zeros(1))
    array([0.25])
    """

    one_antenna, selection = True, "best"

    def gain(self, x: Floats, y: Floats, rng: BlockageRng = None) -> Floats:
        """The gain g = max_k e^(−αℓ_k) / d_k² in 1/m², over the clear links (arXiv 2512.18761)."""
        return np.asarray(link_gains(self.room, self.positions[:, None], x, y, rng).max(axis=0))

    def active(self, x: Floats, y: Floats) -> Mask:
        # In logarithms, since far down a lossy waveguide every power underflows.
        d2 = self.room.squared_distance(self.positions[:, None], x, y)
        loss = self.room.alpha * self.paths[:, None] + np.log(d2)
        return self._only(loss.argmin(axis=0))

    def _clear_jump(self) -> float:
        return 0.0


class NearestAntenna(FixedAntennas):
    """Fixed antennas, of which the nearest serves each user, blocked or not."""

    one_antenna, selection = True, "nearest"

    def gain(self, x: Floats, y: Floats, rng: BlockageRng = None) -> Floats:
        """The gain g = e^(−αℓ_k) / d_k² in 1/m², for the nearest antenna k."""
        return link_gains(self.room, self.position(x, y), x, y, rng)

    def active(self, x: Floats, y: Floats) -> Mask:
        return self._only(self._server(x))

    def position(self, x: Floats, y: Floats) -> Floats:
        return self.positions[self._server(x)]

    def _server(self, x: Floats) -> Ints:
        return np.searchsorted((self.positions[:-1] + self.positions[1:]) / 2, x)

    def _clear_jump(self) -> float:
        return self.room.alpha * float(np.abs(np.diff(self.paths)).max(initial=0))

    @property
    def values_per_user(self) -> int:
        return 1


def setback(alpha: float, r2: Floats) -> Floats:
    """The distance u = αr² / (1 + √(1 − α²r²)) in m, from a user back to the gain's local peak.

    The gain is that of arXiv 2512.18761. Where αr ≥ 1 there is no peak, the feed is best, and the
    value means nothing.
    """
    u: Floats = alpha * r2 / (1 + np.sqrt(np.maximum(1 - alpha**2 * r2, 0)))
    return u


class MovingAntenna(AntennaSystem):
    """One antenna, which moves along the waveguide for each user."""

    one_antenna = True

    def gain(self, x: Floats, y: Floats, rng: BlockageRng = None) -> Floats:
        """The gain g = e^(−αℓ(p)) / d² in 1/m², if the antenna's one link is clear."""
        return link_gains(self.room, self.position(x, y), x, y, rng)

    @property
    def values_per_user(self) -> int:
        return 4


class OverheadAntenna(MovingAntenna):
    """An antenna at the user's x, or as near to it as the waveguide reaches (arXiv 2412.02376)."""

    selection = "overhead"

    def position(self, x: Floats, y: Floats) -> Floats:
        return np.clip(x, 0, self.room.D_x)

    def _clear_jump(self) -> float:
        room = self.room
        return room.alpha * room.guide.arm_length * (room.feed == "end" and room.segments > 1)


class ContinuousAntenna(MovingAntenna):
    """The paper's continuous system: an antenna at the best position for a clear link."""

    selection = "continuous"

    def position(self, x: Floats, y: Floats) -> Floats:
        """The best of the own arm's feed, its local peak x ∓ u, and the next arm's feed.

        Any other position has one of equal power nearer to the user, on the user's own arm.
        """
        room, guide = self.room, self.room.guide
        arm = guide.arm_at(x)
        feed, direction = guide.feed_of(arm), guide.direction(arm)
        peak = direction * (x - feed) - setback(room.alpha, y**2 + room.h**2)
        following = guide.feed_of(np.minimum(arm + 1, guide.arms - 1))
        p = np.array([feed, feed + direction * np.clip(peak, 0, guide.arm_length), following])
        best = (room.attenuation(p) / room.squared_distance(p, x, y)).argmax(axis=0)
        return np.asarray(p[best, np.arange(len(x))])

    def _clear_jump(self) -> float:
        return 0.0
