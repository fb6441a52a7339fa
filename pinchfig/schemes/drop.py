"""A batch of drops, as a scheme for several users gets it."""

import math
from collections.abc import Collection, Mapping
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
from pinchfig.model.monitor import count
from pinchfig.model.parameters.parameter import spelling
from pinchfig.model.propagation.channel import channels
from pinchfig.schemes.drop_point import DropPoint, Threshold

PLACES, FAR_PLACES = "places", "places far off the guide"
BUILT_IN = "uses of the built-in antennas"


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
        length = scene.room.D_x
        count(PLACES, places.size)
        count(FAR_PLACES, int(np.count_nonzero(abs(places - length / 2) > 0.6 * length)))
        places = np.clip(places, 0, length, dtype=float)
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
            access = _word(method, "access", access, ACCESS)
            sharing = replace(sharing, name=access, access=ACCESS[access]())
        if refusal := sharing.refusal(len(self.guide_y)):
            raise ConfigError(f"drop.{method}: {refusal[1]}")
        return sharing

    def _built_in_channel(self) -> Complex:
        placement, goal = self._system.placement, self._system.goal
        count(BUILT_IN, 1)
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


def far_places(counts: Mapping[str, int], scheme: object) -> list[str]:
    """A warning if much of what a scheme gave `drop.channel` was far off the guides."""
    if 4 * counts.get(FAR_PLACES, 0) <= counts.get(PLACES, 0):
        return []
    return [
        f"scheme {scheme}: {counts[FAR_PLACES] / counts[PLACES]:.0%} of the places that it gave "
        "drop.channel are far beyond the guides' ends, and count as those ends. Give them in m, "
        "from 0 to D_x."
    ]


def _word(method: str, name: str, typed: str, words: Collection[str]) -> str:
    """One of `words`, in any spelling that a config takes."""
    if found := next((word for word in words if spelling(word) == spelling(str(typed))), None):
        return found
    raise ConfigError(f"drop.{method}: {typed!r} is no {name}; give one of {', '.join(words)}")


def _numbers(name: str, values: ArrayLike, kinds: str) -> NDArray[Any]:
    """An array of one of these NumPy `kinds`, in which every entry is finite."""
    if (array := np.asarray(values)).dtype.kind not in kinds or not np.isfinite(array).all():
        what = "numbers" if "c" in kinds else "real numbers"
        raise ConfigError(f"drop.{name}: it takes finite {what}")
    return array
