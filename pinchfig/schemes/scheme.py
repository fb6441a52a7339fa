"""A scheme: a user's own function, which takes the place of a built-in system."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from pinchfig.errors import ConfigError
from pinchfig.model.parameters.declarations import declared
from pinchfig.model.parameters.points import Settings
from pinchfig.model.propagation.budget import POWER_PARAMETERS
from pinchfig.model.scene.areas import ListedAreas
from pinchfig.schemes.user_code.file import FromFile
from pinchfig.schemes.user_code.used_files import UsedFiles

SUPPLIED = ("x", "y", "rng", "system")
"""What a scheme may ask for, beside the parameters."""
# These decide a scheme's users, or what becomes of its gains.
_APPLIED_AROUND = {"D_x", "D_y", "scheme", "users", "areas", "access", "shares", *POWER_PARAMETERS}
_APPLIED_AROUND |= {"power_control", "report", "percentile", "output", "measure", "iteration"}
_APPLIED_AROUND |= {"hotspots"}


@dataclass(frozen=True)
class Scheme:
    """The value of the parameter `scheme`. It prints as its `name`, which alone identifies it.

    It `asks` for these arguments, of which `own` are its own parameters, with their defaults.
    `file` and `line` say where it is written, and `path` is that file's in full. If it was read
    from a file, `digest` is the file's SHA-256, and `code` is the function's fingerprint. That
    code imports the `packages`, which have these versions.
    `fault` says why it cannot be used; a file may well hold functions that are no schemes.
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
        return function.file.used if isinstance(function, FromFile) else UsedFiles(Path())

    def error(self, cause: str, line: int = 0) -> ConfigError:
        place = f"{self.file}:{line or self.line}: " if self.file else ""
        return ConfigError(f"{place}{self.role} {self}: {cause}")

    def sees(self, quantity: str) -> bool:
        """Whether the quantity can change the scheme's results."""
        asked = {declared(name).quantity for name in self.asks}
        asked |= {"guides"} if "guide_spacing" in asked else set()
        return quantity in asked | _APPLIED_AROUND or "system" in asked or self.takes_drop


def scheme_in(settings: Settings) -> Scheme | None:
    return scheme if isinstance(scheme := settings["scheme"], Scheme) else None


def named(value: Any) -> Any:
    """A parameter's value as files show it, with text in place of a scheme or of listed areas."""
    return str(value) if isinstance(value, Scheme | ListedAreas) else value
