"""A scheme for one user: the built-in system that it gets, and the system that its gains make."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pinchfig.errors import ConfigError
from pinchfig.model.antennas.base import LoneUser
from pinchfig.model.antennas.fixed import SpreadAntennas
from pinchfig.model.arrays import Floats, Mask, chunks
from pinchfig.model.blockage import BlockageRng
from pinchfig.model.budget import eta
from pinchfig.model.drops.outcome import LARGEST
from pinchfig.model.one_user.antennas import FixedAntennas
from pinchfig.model.one_user.base import AntennaSystem
from pinchfig.schemes.scheme import GAINS, HIGH_GAINS, TOO_STRONG, SchemeCall, count_above

_FARTHEST = 1e100  # m; its square still fits a float


class SystemView:
    """The `system` that a scheme gets. It offers no more, so no scheme sees the power by it."""

    def __init__(self, system: AntennaSystem, f_c_ghz: float) -> None:
        self._system, self._eta = system, eta(f_c_ghz)

    def gain(self, x: ArrayLike, y: ArrayLike) -> Floats:
        x, y = _users("gain", x, y)
        with np.errstate(under="ignore"):
            gain = self._system.gain_in_chunks(x.ravel(), y.ravel())
            gain *= self._eta
        return gain.reshape(x.shape)

    def active(self, x: ArrayLike, y: ArrayLike) -> Mask:
        x, y = _users("active", x, y)
        fixed: AntennaSystem | None = self._system
        if isinstance(fixed, LoneUser) and fixed.placement.scene.guides == 1:
            if isinstance(fixed.placement, SpreadAntennas):
                return np.ones((*x.shape, fixed.placement.M), dtype=bool)
            fixed = fixed.placement.fixed
        if not isinstance(fixed, FixedAntennas):
            raise ConfigError(
                "System.active: this system has no fixed antennas of its own to switch; "
                "give M as a number, or `positions`, on one waveguide"
            )
        M, flat_x, flat_y = len(fixed.positions), x.ravel(), y.ravel()
        active = np.empty((x.size, M), dtype=bool)
        with np.errstate(under="ignore"):
            for part in chunks(x.size, min(M, 512)):
                active[part] = fixed.active(flat_x[part], flat_y[part])
        return active.reshape(*x.shape, M)


def _users(method: str, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    try:
        x, y = np.broadcast_arrays(x, y)
    except ValueError:
        raise ConfigError(
            f"System.{method}: x and y do not broadcast; give arrays of one shape, or a number"
        ) from None
    for name, values in (("x", x), ("y", y)):
        if values.dtype.kind not in "iuf" or not float(np.abs(values).max(initial=0)) < _FARTHEST:
            raise ConfigError(f"System.{method}: {name}: it takes finite real numbers, in m")
    return x.astype(float, copy=False), y.astype(float, copy=False)


@dataclass(frozen=True, eq=False)
class GainScheme(AntennaSystem):
    """A system whose |h|² comes from a scheme, which may build on the system `base`."""

    base: AntennaSystem
    call: SchemeCall
    f_c_ghz: float
    antennas: int  # on all the waveguides

    @property
    def scaled_by(self) -> frozenset[str]:
        return self.call.scaled_by

    def gain(self, x: Floats, y: Floats, rng: BlockageRng = None) -> Floats:
        """The scheme's |h|² over η."""
        call, view = self.call, SystemView(self.base, self.f_c_ghz)
        wanted = "return one |h|² for each user, in an array with the shape of x"
        returned = call(x=x, y=y, rng=rng or np.random.default_rng(0), system=view)
        gain = call.numbers(returned, wanted, if_complex="return the power, abs(h) ** 2")
        if gain.size != len(x) or max(gain.shape, default=0) != len(x):
            raise call.error(f"it returned the shape {gain.shape} for {len(x)} users; {wanted}")
        call.refuse_integers(gain)
        gain = np.add(gain.ravel(), 0.0, dtype=float)  # turns −0 into 0
        if len(gain) and not (gain.min() >= 0 and gain.max() < LARGEST):
            user = np.argmin((gain >= 0) & (gain < LARGEST))
            value, where = gain[user], f"for the user at x = {x[user]:.6g}, y = {y[user]:.6g}"
            if value < 0:
                fix = "return |h|² as a power ratio, and not in dB"
                raise call.error(f"it returned a negative value, {value:.6g}, {where}; {fix}")
            fix = "return a finite |h|², and 0 for a user who gets nothing"
            raise call.error(f"it returned {'NaN' if np.isnan(value) else value} {where}; {fix}")
        gain /= eta(self.f_c_ghz)
        count_above(GAINS, gain, TOO_STRONG * self.antennas / self.room.h**2)
        count_above(HIGH_GAINS, gain, max(TOO_STRONG, 10 * self.antennas) / self.room.h**2)
        return gain
