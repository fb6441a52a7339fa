"""The antennas of several guides, or of a conventional array, and the channels that they give.

Users stand at `x`, `y` in m, each (drops, users). Channels leave out √η, and are in 1/m.
"""

from dataclasses import dataclass

import numpy as np

from pinchfig.model.arrays import Complex, Floats, Real, squared
from pinchfig.model.one_user.base import AntennaSystem, Chance


@dataclass(frozen=True)
class Guides(AntennaSystem):
    """Parallel guides at `y` m, each with the antennas of the system `one_guide`.

    `wavelength` is λ in free space, m, and `n_eff` the guides' effective index.
    """

    one_guide: AntennaSystem
    y: tuple[float, ...]
    wavelength: float
    n_eff: float

    @property
    def built_in(self) -> AntennaSystem:
        return self.one_guide

    @property
    def guide_y(self) -> Floats:
        return np.array(self.y)

    @property
    def links(self) -> int:
        return self.one_guide.links * len(self.y)

    def gain(self, x: Floats, y: Floats, rng: Chance = None) -> Floats:
        """The gain of a lone user. The guides combine in phase, so their gains add."""
        across = (y[:, None] - self.y).ravel()
        gains = self.one_guide.gain_in_chunks(np.repeat(x, len(self.y)), across, rng)
        return np.asarray(gains.reshape(len(x), len(self.y)).sum(axis=1))

    def links_from(self, at: Floats, x: Floats, y: Floats, rng: Chance = None) -> Complex:
        """B = e^(−αℓ/2) / d · exp(−j 2π (d + n_eff ℓ) / λ) of each link, or 0 if it is blocked.

        The antennas stand at x = `at`, (..., drops, guides, antennas). The result is
        (..., drops, users, guides, antennas).
        """
        room, at = self.room, at[..., None, :, :]
        across, path = y[..., None, None] - np.array(self.y)[:, None], room.guide.path(at)
        d2 = room.squared_distance(at, x[..., None, None], across)
        size = np.exp(-room.alpha / 2 * path) * room.blockage.draw_clear(d2, rng)
        return self._wave(size, np.sqrt(d2, out=d2), self.n_eff * path)

    def channels(self, x: Floats, y: Floats, rng: Chance = None) -> Complex:
        """The channels (drops, users, guides) where antennas are given to users, and not searched.

        For i up to the larger count, guide i mod G gives user i mod K the antenna that it would
        give them alone. A channel is the sum of the links from its n antennas, over √n.
        """
        users, guides = x.shape[1], len(self.y)
        i = np.arange(guides)[:, None] + guides * np.arange(-(-users // guides))
        across = y[:, i % users] - np.array(self.y)[:, None]
        at = self.one_guide.position(x[:, i % users].ravel(), across.ravel()).reshape(across.shape)
        radiates = np.broadcast_to(i < max(users, guides), at.shape)
        if len(self.one_guide.positions):  # a fixed antenna that two users choose counts once
            radiates = radiates & ~np.tril(at[..., None] == at[..., None, :], -1).any(axis=-1)
        links = self.links_from(at, x, y, rng)
        if i.shape[1] == 1:
            return links[..., 0]
        weight = radiates / np.sqrt(radiates.sum(axis=-1, keepdims=True))
        return np.asarray(np.einsum("dkga,dga->dkg", links, weight))

    def _wave(self, size: Real, d: Floats, guided: Real = 0.0) -> Complex:
        """size / d · exp(−j 2π (d + guided) / λ)."""
        angle = (d + guided) / self.wavelength
        angle -= np.rint(angle)  # whole turns would only slow the sine
        angle *= -2 * np.pi
        wave, size = np.empty(d.shape, dtype=complex), size / d
        np.multiply(np.cos(angle), size, out=wave.real)
        np.multiply(np.sin(angle, out=angle), size, out=wave.imag)
        return wave


class ConventionalArray(Guides):
    """In place of each guide, an ordinary antenna, λ/2 apart along y around (D_x/2, 0, h).

    A user's links to it are all clear or all blocked, by their distance from its centre.
    """

    selection = "array"

    @property
    def built_in(self) -> AntennaSystem:
        return self

    @property
    def guide_y(self) -> Floats:
        return centred(len(self.y), self.wavelength / 2)

    def gain(self, x: Floats, y: Floats, rng: Chance = None) -> Floats:
        return np.asarray(squared(self.channels(x, y, rng)).sum(axis=-1))

    def channels(self, x: Floats, y: Floats, rng: Chance = None) -> Complex:
        room, x, y = self.room, x[..., None], y[..., None]
        clear = room.blockage.draw_clear(room.squared_distance(room.D_x / 2, x, y), rng)
        d2 = room.squared_distance(room.D_x / 2, x, y - self.guide_y)
        return self._wave(np.asarray(clear, dtype=float), np.sqrt(d2))


def centred(count: int, spacing: float) -> Floats:
    """So many places, `spacing` apart and centred on 0, rising."""
    return (np.arange(count) - (count - 1) / 2) * spacing
