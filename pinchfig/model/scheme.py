"""A user's own scheme: a function that gives |h|², and the checks on what it returns."""

import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from pinchfig.errors import ConfigError
from pinchfig.model.arrays import Floats
from pinchfig.model.link import eta
from pinchfig.model.parameters import declared
from pinchfig.model.settings import Settings, value_in
from pinchfig.model.system import POWER_PARAMETERS, AntennaSystem, Chance
from pinchfig.model.view import SystemView

SUPPLIED = ("x", "y", "rng", "system")
"""What a scheme may ask for, beside the parameters."""

_TRIAL_USERS = 7  # a count that is seldom also the length of another axis
_LARGEST = 1e100


class Scheme(str):
    """The value of the parameter `scheme`. It is its name wherever text is wanted.

    It `asks` for these arguments, of which `own` are its own parameters, with their defaults.
    `file` and `line` say where it is written, and `digest` is the SHA-256 of a file that was read.
    `fault` says why it cannot be used; a file may well hold functions that are no schemes.
    """

    function: Callable[..., Any]
    asks: tuple[str, ...] = ()
    own: Mapping[str, float] = {}
    file: str = ""
    line: int = 0
    digest: str = ""
    fault: str = ""

    def error(self, cause: str, line: int = 0) -> ConfigError:
        place = f"{self.file}:{line or self.line}: " if self.file else ""
        return ConfigError(f"{place}scheme {self}: {cause}")

    def sees(self, quantity: str) -> bool:
        """Whether the quantity can change its results."""
        asked = {declared(name).quantity for name in self.asks}
        everywhere = {"D_x", "D_y", "scheme", *POWER_PARAMETERS}
        return quantity in asked | everywhere or "system" in asked


def line_in(file: str, error: BaseException) -> int:
    """The last line of `file` that the error passed through, or 0."""
    found = 0
    for frame, line in traceback.walk_tb(error.__traceback__):
        name = frame.f_code.co_filename
        if name == "<dynamic-code>":  # sent to a worker; a notebook's functions have no file
            name = frame.f_globals.get("__file__", file)
        found = line if name == file else found
    return found


@dataclass(frozen=True, eq=False)
class SchemeSystem(AntennaSystem):
    """`arguments` holds the parameters that the scheme asks for."""

    scheme: Scheme
    arguments: Mapping[str, Any]
    built_in: AntennaSystem
    f_c_ghz: float

    @classmethod
    def of(cls, settings: Settings, built_in: AntennaSystem) -> Self:
        scheme, arguments = settings["scheme"], {}
        for name in (name for name in scheme.asks if name not in SUPPLIED):
            value = value_in(name, settings)
            if name == "positions":
                value = getattr(built_in, "positions", np.empty(0))
            elif not isinstance(value, str):
                counts = declared(name).whole or isinstance(scheme.own.get(name), int)
                value = int(value) if counts and value % 1 == 0 else float(value)
            arguments[name] = str(value) if isinstance(value, str) else value
        return cls(built_in.room, scheme, arguments, built_in, settings["f_c_ghz"])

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


def built_in_of(system: AntennaSystem) -> AntennaSystem:
    """The system itself, or the one that a scheme gets as its `system`."""
    return system.built_in if isinstance(system, SchemeSystem) else system
