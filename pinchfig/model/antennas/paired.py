"""Waveguides that give their users the antennas of a system for one user."""

from dataclasses import dataclass

import numpy as np

from pinchfig.model.antennas.base import Placement
from pinchfig.model.arrays import Floats
from pinchfig.model.one_user.base import AntennaSystem
from pinchfig.model.propagation.blockage import BlockageRng
from pinchfig.model.propagation.channel import Channel, ChannelState


@dataclass(frozen=True)
class PairedAntennas(Placement):
    """Each waveguide gives its users the antenna that `one_guide` would give them alone.

    For i up to the larger of the two counts, waveguide i mod G has user i mod K. With an antenna
    above each user, that is the system of arXiv 2412.02376.

    >>> import pinchfig
    >>> users = [{"x": 1, "y": -2}, {"x": 8, "y": 2}]
    >>> system = pinchfig.System(M=2, selection="nearest", users=2, guides=2, areas=users)
    >>> system.drop(1).positions()
    array([[[2.5],
            [7.5]]])
    """

    one_guide: AntennaSystem

    def antenna_positions(self, x: Floats, y: Floats) -> Floats:
        users, guides = x.shape[1], self.scene.guides
        i = np.arange(guides)[:, None] + guides * np.arange(-(-users // guides))
        across = y[:, i % users] - self.guide_y[:, None]
        at = self.one_guide.position(x[:, i % users].ravel(), across.ravel()).reshape(across.shape)
        if i.shape[1] == 1:
            return at
        radiates = i < max(users, guides)
        if self.fixed:  # a fixed antenna that two users choose counts once
            radiates = radiates & ~np.tril(at[..., None] == at[..., None, :], -1).any(axis=-1)
        return np.where(radiates, at, np.nan)

    def radiating_at(self, positions: Floats, channel: Channel) -> ChannelState:
        return self.channel_of(self.scene.antennas_at(positions), channel)

    def lone_gain(self, x: Floats, y: Floats, rng: BlockageRng) -> Floats:
        guides, across = self.scene.guides, (y[:, None] - self.guide_y).ravel()
        gains = self.one_guide.gain_in_chunks(np.repeat(x, guides), across, rng)
        return np.asarray(gains.reshape(len(x), guides).sum(axis=1) * self.scene.radiation.fraction)

    @property
    def fixed(self) -> AntennaSystem | None:
        return self.one_guide if len(self.one_guide.positions) else None

    @property
    def follows_users(self) -> bool:
        return len(self.one_guide.positions) != 1

    @property
    def is_blocked_in_groups(self) -> bool:
        """Fixed antennas to select from are blocked independently, as in the literature."""
        return not self.fixed

    @property
    def max_radiating(self) -> int:
        return -(-self.scene.users // self.scene.guides)

    @property
    def values_per_user(self) -> int:
        return self.scene.guides * self.one_guide.values_per_user
