"""A scheme, which is a user's function in place of a built-in system, its call, and its scale.

The run's own drops are counted as they come, and a finding needs a large part of them.
"""

import numbers
import os
import re
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from pinchfig.errors import ConfigError
from pinchfig.model.arrays import Floats
from pinchfig.model.budget import AXIS_PARAMETERS, POWER_PARAMETERS
from pinchfig.model.declarations import declared
from pinchfig.model.monitor import count
from pinchfig.model.parameter import Settings
from pinchfig.model.room import ListedAreas
from pinchfig.model.settings import setting
from pinchfig.operating_system import stops_enforced
from pinchfig.schemes.file import FromFile
from pinchfig.schemes.used_files import UsedFiles

SUPPLIED = ("x", "y", "rng", "system")
"""What a scheme may ask for, beside the parameters."""
# These decide a scheme's users, or what becomes of its gains.
_APPLIED_AROUND = {"D_x", "D_y", "scheme", "users", "areas", "access", "shares", *POWER_PARAMETERS}
_APPLIED_AROUND |= {"power_control", "report", "percentile", "output", "measure", "iteration"}
_APPLIED_AROUND |= {"hotspots"}


@dataclass(frozen=True)
class Scheme:
    """The value of the parameter `scheme`.

    Attributes:
        name: The function's name, which alone identifies it.
        function: What is called.
        asks: The names of the arguments that pinchfig gives it.
        own: Its own parameters, with their defaults.
        file: The file in which it is written, as the user typed it.
        path: That file's whole path.
        line: The line at which it is written.
        digest: The file's SHA-256, if it was read from one.
        code: The fingerprint of the code that it depends on.
        packages: The version of each package that this code imports.
        fault: Why it cannot be used. A file may well hold functions that are no schemes.
    """

    role: ClassVar[str] = "scheme"
    supplied: ClassVar[tuple[str, ...]] = (*SUPPLIED, "drop")

    name: str
    function: Callable[..., Any] = field(compare=False)
    asks: tuple[str, ...] = field(compare=False, default=())
    own: Mapping[str, Any] = field(compare=False, default_factory=dict)
    file: str = field(compare=False, default="")
    path: Path = field(compare=False, default=Path())
    line: int = field(compare=False, default=0)
    digest: str = field(compare=False, default="")
    code: str = field(compare=False, default="")
    packages: Mapping[str, str] = field(compare=False, default_factory=dict)
    fault: str = field(compare=False, default="")

    def __repr__(self) -> str:
        return repr(self.name)

    def __str__(self) -> str:
        return self.name

    @property
    def takes_drop(self) -> bool:
        """Whether the scheme asks for `drop`, and so returns a design or rates, not gains."""
        return "drop" in self.asks

    @property
    def used_files(self) -> UsedFiles:
        """The files that the scheme's code has read.

        Nothing is recorded for a function that Python passed.
        """
        function = self.function
        if isinstance(function, FromFile):
            return function.file.used
        return UsedFiles(Path())

    def error(self, cause: str, line: int = 0) -> ConfigError:
        if not self.file:
            return ConfigError(f"{self.role} {self}: {cause}")
        return ConfigError(f"{self.file}:{line or self.line}: {self.role} {self}: {cause}")

    def sees(self, quantity: str) -> bool:
        """Whether the quantity can change the scheme's results."""
        asked = {declared(name).quantity for name in self.asks}
        if "guide_spacing" in asked:
            asked |= {"guides"}
        return quantity in asked | _APPLIED_AROUND or "system" in asked or self.takes_drop


def scheme_in(settings: Settings) -> Scheme | None:
    scheme = settings["scheme"]
    if isinstance(scheme, Scheme):
        return scheme
    return None


def drop_scheme_in(settings: Settings) -> Scheme | None:
    """The scheme of these settings, if it asks for `drop`."""
    scheme = scheme_in(settings)
    if scheme and scheme.takes_drop:
        return scheme
    return None


def gain_scheme_in(settings: Settings) -> Scheme | None:
    """The scheme of these settings, if it gives the gain of one user."""
    if drop_scheme_in(settings):
        return None
    return scheme_in(settings)


def named(value: Any) -> Any:
    """A parameter's value as files show it, with text in place of a scheme or of listed areas."""
    if not isinstance(value, Scheme | ListedAreas):
        return value
    return str(value)


_ONE_AT_A_TIME = re.compile(
    "only (length-1|size-1|0-dimensional|integer scalar) arrays|truth value of an array"
    "|ndarray doesn't define|unhashable type: 'numpy.ndarray'"
)
_NOT_PICKLED = re.compile("PicklingError|Can't (pickle|get) local|daemonic processes")


@dataclass(frozen=True, eq=False)
class SchemeCall:
    """A scheme, or a measure, with the `arguments` of one point."""

    scheme: Scheme
    arguments: Mapping[str, Any]

    @classmethod
    def at_point(cls, scheme: Scheme, settings: Settings, positions: Floats | None = None) -> Self:
        arguments = {}
        for name in (n for n in scheme.asks if n not in scheme.supplied):
            value = named(setting(name, settings))
            default = scheme.own.get(name)
            if name == "positions":
                value = positions
            elif isinstance(default, bool):
                value = value == "true"
            elif isinstance(value, numbers.Real):
                counts = declared(name).whole or isinstance(default, int)
                if counts and value % 1 == 0:
                    value = int(float(value))
                else:
                    value = float(value)
            arguments[name] = value
        return cls(scheme, arguments)

    @property
    def scaled_by(self) -> frozenset[str]:
        """The parameters of the link budget that the scheme does not ask for."""
        asked = {declared(name).quantity for name in self.arguments}
        if {"P_t_dbm", "P_t_mw"} & set(self.arguments):
            asked.add("noise_dbm")
        return AXIS_PARAMETERS - asked

    def __call__(self, **supplied: Any) -> Any:
        """Call the scheme. It gets copies of arrays, so it cannot spoil another curve."""
        offered = {**supplied, **self.arguments}
        asked = {name: offered[name] for name in self.scheme.asks}
        asked |= {name: each.copy() for name, each in asked.items() if isinstance(each, np.ndarray)}
        try:
            with running_user_code():
                return self.scheme.function(**asked)
        except (Exception, SystemExit) as error:
            raise self.error(*explained(error, self.scheme.file, self.scheme.path)) from None

    def numbers(self, returned: Any, wanted: str, if_complex: str) -> Floats:
        """Convert what the scheme `returned` to real numbers.

        The texts say what to do if that fails.
        """
        try:
            values = np.asarray(returned)
        except (ValueError, TypeError, RuntimeError):
            values = np.asarray(None)
        if values.dtype == object and all(isinstance(v, numbers.Real) for v in values.flat):
            values = values.astype(float)
        if values.dtype.kind == "c":
            if (abs(values.imag) > 100 * np.finfo(values.real.dtype).eps * abs(values.real)).any():
                raise self.error(f"it returned complex values; {if_complex}")
            values = values.real
        if values.dtype.kind not in "iuf" or np.ma.is_masked(returned):
            what = getattr(returned, "dtype", type(returned).__name__)
            if returned is None:
                what = "None"
            else:
                what = f"{type(returned).__name__} ({what})"
            raise self.error(f"it returned {what}, and no plain numbers; {wanted}")
        return values

    def refuse_integers(self, values: Floats) -> None:
        if values.dtype.kind != "f":
            raise self.error(
                "it returned integers, so any fractions were cut off; start from 0.0 or from an "
                "array of floats, and give np.vectorize otypes=[float]"
            )

    def error(self, cause: str, line: int = 0) -> ConfigError:
        shown = [f"{name}={v}" for name, v in self.arguments.items() if name != "positions"]
        called = f" (with {', '.join(shown)})" if shown else ""
        return self.scheme.error(" ".join(cause.split()) + called, line)


@contextmanager
def running_user_code() -> Iterator[None]:
    """Send the output of users' code to standard error, and let it swallow no Ctrl-C."""
    with redirect_stdout(sys.stderr), stops_enforced():
        yield


def explained(error: BaseException, file: str, path: Path) -> tuple[str, int]:
    """An error of the user's code with its likely fix, and the last line of `file` it passed."""
    last = 0
    for frame, line in traceback.walk_tb(error.__traceback__):
        name = frame.f_code.co_filename
        if name == "<dynamic-code>":  # sent to a worker; a notebook's functions have no file
            name = frame.f_globals.get("__file__", file)
        if name in (file, str(path)):
            last = line
    if isinstance(error, ConfigError):
        cause = str(error)
    else:
        cause = f"{type(error).__name__}: {error}"
    if _ONE_AT_A_TIME.search(cause):
        cause += (
            "; `x` holds many users at once, so use NumPy's functions, such as np.sqrt and "
            "np.where, or loop over the users: [one(a, b) for a, b in zip(x, y)]"
        )
    if "read-only" in cause and isinstance(error, ValueError):
        cause += "; no scheme moves the users, so write `at = drop.x.copy()`, or use `areas`"
    if isinstance(error, ModuleNotFoundError):
        cause += (
            f"; pinchfig runs in the Python {sys.executable}, which lacks it. Add the package "
            "there: with `-m pip install` after that path, with `pipx inject pinchfig`, or with "
            "`--with` in `uv tool install`"
        )
    if _NOT_PICKLED.search(cause):
        cause += (
            "; a scheme's functions cannot be sent to processes of its own. Remove its `workers` "
            "or its pool, since --jobs already spreads the drops over the cores"
        )
    if isinstance(error, OSError):
        missing = str(error.filename or re.sub(r".*: | not found\.$", "", str(error)))
        if not os.path.lexists(missing) and os.path.lexists(path.parent / missing):
            cause += (
                f"; it was looked for in the working folder, {Path.cwd()}. For the one beside "
                f"{path.name}, write pathlib.Path(__file__).parent / {missing!r}"
            )
    return cause, last


TOO_STRONG = 1000  # times the gain right under lossless antennas
TOO_MUCH_POWER = 10**2.5  # times the built-in system's; a power in mW is 1000 times too high
GAINS, HIGH_GAINS, RATES, POWERS = "gains", "high gains", "rates", "powers"
IN_MM, OFF_THE_ENDS = "positions beyond twice the length", "positions off the ends"

_ERRORS = {
    GAINS: (
        "its gains are over 30 dB above G·M·η/h², the most that its curve's antennas give; return "
        "|h|² as a power ratio with η in it, and not a path loss in dB, an SNR or an amplitude. If "
        "it has more antennas, give its curve that M"
    ),
    RATES: (
        "its rates need an SNR over 30 dB above what its curve's G·M antennas give; return "
        "log2(1 + SINR), from channels with η in them and beamformers of length 1. If it has more "
        "antennas, give its curve that M"
    ),
    IN_MM: "most of the positions that it gave `drop` are beyond 2·D_x; give them in m, not in mm",
}


def antennas_in_all(settings: Settings) -> int:
    """G·M, the number of a curve's antennas."""
    if isinstance(settings["M"], str):
        return int(settings["guides"])
    return int(settings["guides"] * settings["M"])


def count_above(what: str, values: Floats, bound: float) -> None:
    """Count the positive `values`, and those above the `bound`."""
    count(what, int(np.count_nonzero(values > 0)))
    count(f"{what} off scale", int(np.count_nonzero(values > bound)))


def check_scale(counts: Mapping[str, int], scheme: Scheme | None) -> list[str]:
    """The warnings that a monitor's `counts` call for. Raises an error for impossible numbers."""

    def fraction(what: str) -> float:
        return counts.get(f"{what} off scale", 0) / (counts.get(what) or 1)

    for what, cause in _ERRORS.items():
        if scheme and fraction(what) > 0.5:
            raise scheme.error(cause)
    warnings = []
    if fraction(HIGH_GAINS) > 0.5:
        warnings.append(
            f"scheme {scheme} gives gains far above those of its curve's antennas in phase. Return "
            "|h|², and not the amplitude |h|."
        )
    if fraction(POWERS) > 0.5:
        warnings.append(
            f"scheme {scheme} needs over 25 dB more power than the built-in system of the same "
            "settings. Return the power in W: not in mW, and not as a transmit SNR."
        )
    if fraction(OFF_THE_ENDS) > 0.25:
        warnings.append(
            f"scheme {scheme}: {fraction(OFF_THE_ENDS):.0%} of the positions that it gave "
            "drop.channel are far beyond the waveguides' ends, and count as those ends. Give them "
            "from 0 to D_x."
        )
    return warnings


def batch_error(function: Scheme) -> ConfigError:
    """The error for a function whose result for one sample changes with the other samples."""
    if function.takes_drop or function.role == "measure":
        sample = "drop"
    else:
        sample = "user"
    return function.error(
        f"the value of a {sample} depends on the other {sample}s of its call; give each norm, "
        "maximum, sum or mean an `axis`, and leave percentiles to the parameter `percentile`"
    )
