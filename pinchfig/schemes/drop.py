"""A batch of drops, as a scheme for several users gets it."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pinchfig.errors import ConfigError
from pinchfig.model.arrays import Complex, Floats, chunks
from pinchfig.model.drops.access import cannot_share, shares_of, user_rates
from pinchfig.model.drops.system import DropSystem
from pinchfig.model.parameters.declarations import ACCESS


@dataclass(frozen=True, eq=False)
class Drop:
    """Drops of users at `x`, `y` in m, each (drops, users), at the linear transmit SNR `snr`.

    Its methods are those of the built-in systems, and take any leading axes as a batch.
    """

    x: Floats
    y: Floats
    snr: float
    _eta: float = field(repr=False)
    _system: DropSystem = field(repr=False)

    @property
    def guide_y(self) -> Floats:
        """The guides' places in m, (guides,)."""
        return np.array(self._system.guides.y)

    def channel(self, at: ArrayLike | None = None) -> Complex:
        """The channels (..., drops, users, guides), with η, and with every link clear.

        The antennas stand at x = `at` in m, which is (..., drops, guides, antennas), or just
        (drops, guides) for one on each. A place beyond a guide's end counts as that end. Without
        `at`, they are those of the built-in system.
        """
        if at is None:
            return self._built_in_channel() * math.sqrt(self._eta)
        drops, guides = len(self.x), len(self.guide_y)
        given = _numbers("channel: at", at, "iuf")
        places = given[..., None] if given.ndim == 2 else given
        if places.shape[-3:-1] != (drops, guides) or not places.shape[-1]:
            raise ConfigError(
                f"drop.channel: `at` has the shape {given.shape}; give (..., drops, guides, "
                f"antennas) = (..., {drops}, {guides}, any), or (drops, guides) for one on each"
            )
        places = np.clip(places, 0, self._system.room.D_x, dtype=float)
        links = self._system.guides.links_from(places, self.x, self.y)
        channel = links.sum(axis=-1) if places.shape[-1] > 1 else links[..., 0]
        channel *= math.sqrt(self._eta / places.shape[-1])
        return np.asarray(channel)

    def rates(self, H: ArrayLike, access: str | None = None) -> Floats:
        """The rates (..., drops, users) in bit/s/Hz, for channels `H` (..., drops, users, guides).

        The power and `shares` are this point's, and so is `access` unless another is named.
        """
        system, H = self._system, _numbers("rates: H", H, "iufc")
        (drops, users), guides = self.x.shape, len(self.guide_y)
        if H.shape[-3:] != (drops, users, guides):
            raise ConfigError(
                f"drop.rates: `H` has the shape {H.shape}; give (..., drops, users, guides) = "
                f"(..., {drops}, {users}, {guides})"
            )
        if (access := access or system.access) not in ACCESS:
            raise ConfigError(
                f"drop.rates: {access!r} is no access; give one of {', '.join(ACCESS)}"
            )
        if reason := cannot_share(access, users, guides, system.shares):
            raise ConfigError(f"drop.rates: {reason}")
        flat, shares = H.reshape(-1, users, guides), shares_of(system.shares, access, users)
        rates = np.empty(flat.shape[:2])
        for part in chunks(len(flat), users * max(users, guides)):
            rates[part] = user_rates(
                access, flat[part].astype(complex, copy=False), self.snr, shares
            )
        return rates.reshape(H.shape[:-1])

    def _built_in_channel(self) -> Complex:
        system = self._system
        if system.access == "tdma" and system.built_in.selection in ("best", "subset"):
            raise ConfigError(
                "drop.channel: under `tdma`, `selection: best` has other antennas for each user's "
                "turn; set `selection: nearest` or another `access`, or give `at`"
            )
        if reason := system.cannot_search():
            raise ConfigError(f"drop.channel: {reason}")
        parts = chunks(len(self.x), system.links_of_a_drop)
        links = (system.links_to(self.x[part], self.y[part]) for part in parts)
        snr = np.array([self.snr * self._eta])
        return np.concatenate([system.channels(each, snr)[0] for each in links])


def _numbers(name: str, values: ArrayLike, kinds: str) -> NDArray[Any]:
    """An array of one of these NumPy `kinds`, in which every entry is finite."""
    if (array := np.asarray(values)).dtype.kind not in kinds or not np.isfinite(array).all():
        raise ConfigError(f"drop.{name}: it takes finite {'real ' * ('c' not in kinds)}numbers")
    return array
