"""A scheme: a user's own function, which takes the place of a built-in system."""

import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from pinchfig.errors import ConfigError
from pinchfig.model.parameters import POWER_PARAMETERS, declared

SUPPLIED = ("x", "y", "rng", "system")
"""What a scheme may ask for, beside the parameters."""


@dataclass(frozen=True)
class Scheme:
    """The value of the parameter `scheme`. It prints as its `name`, which alone identifies it.

    It `asks` for these arguments, of which `own` are its own parameters, with their defaults.
    `file` and `line` say where it is written, and `digest` is the SHA-256 of a file that was read.
    `fault` says why it cannot be used; a file may well hold functions that are no schemes.
    """

    name: str
    function: Callable[..., Any] = field(compare=False)
    asks: tuple[str, ...] = field(compare=False, default=())
    own: Mapping[str, Any] = field(compare=False, default_factory=dict)
    file: str = field(compare=False, default="")
    line: int = field(compare=False, default=0)
    digest: str = field(compare=False, default="")
    fault: str = field(compare=False, default="")

    def __repr__(self) -> str:
        return repr(self.name)

    def __str__(self) -> str:
        return self.name

    def error(self, cause: str, line: int = 0) -> ConfigError:
        place = f"{self.file}:{line or self.line}: " if self.file else ""
        return ConfigError(f"{place}scheme {self}: {cause}")

    def sees(self, quantity: str) -> bool:
        """Whether the quantity can change its results."""
        asked = {declared(name).quantity for name in self.asks}
        everywhere = {"D_x", "D_y", "scheme", *POWER_PARAMETERS}
        return quantity in asked | everywhere or "system" in asked


def named(value: Any) -> Any:
    """A parameter's value as files show it, with a scheme's name in place of the scheme."""
    return value.name if isinstance(value, Scheme) else value


def line_in(file: str, error: BaseException) -> int:
    """The last line of `file` that the error passed through, or 0."""
    found = 0
    for frame, line in traceback.walk_tb(error.__traceback__):
        name = frame.f_code.co_filename
        if name == "<dynamic-code>":  # sent to a worker; a notebook's functions have no file
            name = frame.f_globals.get("__file__", file)
        found = line if name == file else found
    return found
