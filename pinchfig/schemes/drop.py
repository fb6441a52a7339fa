"""A batch of drops, as a scheme for several users gets it."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pinchfig.errors import ConfigError
from pinchfig.model.access import ACCESS
from pinchfig.model.access.sharing import Sharing
from pinchfig.model.antennas.best_choice import BestChoice
from pinchfig.model.arrays import Complex, Floats, chunks
from pinchfig.model.drops.goal import Objective
from pinchfig.model.drops.outcome import Transmission
from pinchfig.model.drops.system import DropSystem
from pinchfig.model.propagation.channel import channels
from pinchfig.schemes.drop_point import DropPoint, Threshold


@dataclass(frozen=True, eq=False)
class Drop:
    """Drops of users at `x`, `y` in m, each (drops, users), at the linear transmit SNR `snr`.

    Its methods are those of the built-in systems, and take any leading axes as a batch.
    """

    x: Floats
    y: Floats
    snr: float
    _system: DropSystem = field(repr=False)
    _point: DropPoint = field(repr=False)
    _threshold: Threshold = field(repr=False)

    @property
    def guide_y(self) -> Floats:
        """The guides' places in m, (guides,)."""
        return np.array(self._system.scene.guide_y)

    def channel(self, at: ArrayLike | None = None) -> Complex:
        """The channels (..., drops, users, guides), with η, and with every link clear.

        The antennas stand at x = `at` in m, which is (..., drops, guides, antennas), or just
        (drops, guides) for one on each. A place beyond a guide's end counts as that end. Without
        `at`, they are those of the built-in system.
        """
        scene = self._system.scene
        if at is None:
            return self._built_in_channel() * math.sqrt(scene.eta)
        drops, guides = len(self.x), len(self.guide_y)
        given = _numbers("channel: at", at, "iuf")
        places = given[..., None] if given.ndim == 2 else given
        if places.shape[-3:-1] != (drops, guides) or not places.shape[-1]:
            raise ConfigError(
                f"drop.channel: `at` has the shape {given.shape}; give (..., drops, guides, "
                f"antennas) = (..., {drops}, {guides}, any), or (drops, guides) for one on each"
            )
        places = np.clip(places, 0, self._system.room.D_x, dtype=float)
        return channels(scene, places, self.x, self.y) * math.sqrt(scene.eta)

    def rates(self, H: ArrayLike, access: str | None = None) -> Floats:
        """The rates (..., drops, users) in bit/s/Hz, for channels `H` (..., drops, users, guides).

        The power and `shares` are this point's, and so is `access` unless another is named.
        """
        H = _numbers("rates: H", H, "iufc")
        (drops, users), guides = self.x.shape, len(self.guide_y)
        if H.shape[-3:] != (drops, users, guides):
            raise ConfigError(
                f"drop.rates: `H` has the shape {H.shape}; give (..., drops, users, guides) = "
                f"(..., {drops}, {users}, {guides})"
            )
        sharing = self._sharing("rates", access)
        flat, rates = H.reshape(-1, users, guides), np.empty((H.size // (users * guides), users))
        for part in chunks(len(flat), users * max(users, guides)):
            own = flat[part].astype(complex, copy=False)
            rates[part] = Transmission(sharing, own, sharing.powers(own, self.snr)).rates
        return rates.reshape(H.shape[:-1])

    def _sharing(self, method: str, access: str | None) -> Sharing:
        """This point's way to share, with another `access` if one is named."""
        sharing = self._system.goal.sharing
        if access:
            if access not in ACCESS:
                choices = ", ".join(ACCESS)
                raise ConfigError(f"drop.{method}: {access!r} is no access; give one of {choices}")
            sharing = replace(sharing, name=access, access=ACCESS[access]())
        if refusal := sharing.refusal(len(self.guide_y)):
            raise ConfigError(f"drop.{method}: {refusal[1]}")
        return sharing

    def _built_in_channel(self) -> Complex:
        placement, goal = self._system.placement, self._system.goal
        if self._system.places_each_turn and isinstance(placement, BestChoice):
            raise ConfigError(
                "drop.channel: under `tdma`, `selection: best` has other antennas for each user's "
                "turn; set `selection: nearest` or another `access`, or give `at`"
            )
        if refusal := placement.refusal(goal):
            raise ConfigError(f"drop.channel: {refusal[1]}")
        objective = Objective(goal, np.array([self.snr * placement.scene.eta]))
        parts = chunks(len(self.x), placement.values_per_drop(goal))
        found = [placement.radiate(self.x[part], self.y[part], objective, None) for part in parts]
        return np.concatenate([each.channels[0] for each in found])


def _numbers(name: str, values: ArrayLike, kinds: str) -> NDArray[Any]:
    """An array of one of these NumPy `kinds`, in which every entry is finite."""
    if (array := np.asarray(values)).dtype.kind not in kinds or not np.isfinite(array).all():
        what = "numbers" if "c" in kinds else "real numbers"
        raise ConfigError(f"drop.{name}: it takes finite {what}")
    return array
