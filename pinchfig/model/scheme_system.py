"""The system whose gains come from a user's scheme, and the checks on what that returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from pinchfig.errors import ConfigError
from pinchfig.model.arrays import Floats
from pinchfig.model.link import eta
from pinchfig.model.parameters import POWER_PARAMETERS, declared
from pinchfig.model.scheme import SUPPLIED, Scheme, line_in, named
from pinchfig.model.settings import Settings, value_in
from pinchfig.model.system import AntennaSystem, Chance
from pinchfig.model.view import SystemView

_TRIAL_USERS = 7  # a count that is seldom also the length of another axis
_LARGEST = 1e100


@dataclass(frozen=True, eq=False)
class SchemeSystem(AntennaSystem):
    """A system whose gains come from a scheme, called with the parameters in `arguments`."""

    function: Scheme
    arguments: Mapping[str, Any]
    base: AntennaSystem
    f_c_ghz: float

    @classmethod
    def of(cls, settings: Settings, built_in: AntennaSystem) -> Self:
        scheme, arguments = settings["scheme"], {}
        for name in (name for name in scheme.asks if name not in SUPPLIED):
            value = named(value_in(name, settings))
            if name == "positions":
                value = built_in.positions
            elif not isinstance(value, str):
                counts = declared(name).whole or isinstance(scheme.own.get(name), int)
                value = int(value) if counts and value % 1 == 0 else float(value)
            arguments[name] = value
        return cls(built_in.room, scheme, arguments, built_in, settings["f_c_ghz"])

    @property
    def scheme(self) -> Scheme:
        return self.function

    @property
    def built_in(self) -> AntennaSystem:
        return self.base

    @property
    def scaled_by(self) -> frozenset[str]:
        asked = {declared(name).quantity for name in self.arguments}
        if {"P_t_dbm", "P_t_mw"} & set(self.arguments):
            asked.add("noise_dbm")
        return POWER_PARAMETERS - asked

    def gain(self, x: Floats, y: Floats, rng: Chance = None) -> Floats:
        """The scheme's |h|² over η. It gets copies, so that it can spoil no other curve."""
        offered = {"x": x, "y": y, "rng": rng or np.random.default_rng(0), **self.arguments}
        offered["system"] = SystemView(self.built_in, self.f_c_ghz)
        asked = {name: offered[name] for name in self.scheme.asks}
        asked |= {name: each.copy() for name, each in asked.items() if isinstance(each, np.ndarray)}
        try:
            returned = self.scheme.function(**asked)
        except (Exception, SystemExit) as error:
            raise self._error(
                f"{type(error).__name__}: {error}", line_in(self.scheme.file, error)
            ) from None
        return self._checked(returned, x, y) / eta(self.f_c_ghz)

    @cached_property
    def repeats(self) -> bool:
        """Try it on a few users, twice. Says whether the same `rng` gives the same gains."""
        across, along = np.random.default_rng(0).random((2, _TRIAL_USERS))
        x, y = along * self.room.D_x, (across - 0.5) * self.room.D_y
        with np.errstate(under="ignore"):
            return np.allclose(self.gain(x, y), self.gain(x, y), rtol=1e-12, atol=0)

    def _checked(self, returned: Any, x: Floats, y: Floats) -> Floats:
        try:
            gain = np.asarray(returned)
        except (ValueError, TypeError, RuntimeError):
            gain = np.asarray(None)
        wanted = "return one |h|² for each user, in an array with the shape of x"
        if gain.dtype.kind == "c":
            raise self._error("it returned complex values; return the power, abs(h) ** 2")
        if gain.dtype.kind not in "iuf" or np.ma.is_masked(returned):
            what = getattr(returned, "dtype", type(returned).__name__)
            what = "None" if returned is None else f"{type(returned).__name__} ({what})"
            raise self._error(f"it returned {what}, and no plain numbers; {wanted}")
        if gain.shape != x.shape:
            raise self._error(f"it returned the shape {gain.shape} for {len(x)} users; {wanted}")
        gain = np.add(gain, 0.0, dtype=float)  # turns −0 into 0
        if len(gain) and not (gain.min() >= 0 and gain.max() < _LARGEST):
            user = np.argmin((gain >= 0) & (gain < _LARGEST))
            value, where = gain[user], f"for the user at x = {x[user]:.6g}, y = {y[user]:.6g}"
            if value < 0:
                fix = "return |h|² as a power ratio, and not in dB"
                raise self._error(f"it returned a negative value, {value:.6g}, {where}; {fix}")
            fix = "return a finite |h|², and 0 for a user who gets nothing"
            raise self._error(f"it returned {'NaN' if np.isnan(value) else value} {where}; {fix}")
        return np.asarray(gain)

    def _error(self, cause: str, line: int = 0) -> ConfigError:
        shown = [f"{name}={v}" for name, v in self.arguments.items() if name != "positions"]
        called = f" (with {', '.join(shown)})" if shown else ""
        return self.scheme.error(" ".join(cause.split()) + called, line)
