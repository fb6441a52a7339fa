"""A parameter's declaration, and the settings of a curve and of each of its points."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, fields
from typing import Any, TypeVar

import numpy as np

from pinchfig.model.arrays import Real


@dataclass(frozen=True)
class Conversion:
    """How a parameter is another unit of `base`. Both functions also get the noise in dBm."""

    base: str
    to_base: Callable[[Real, Real], Real]
    from_base: Callable[[Real, Real], Real]


@dataclass(frozen=True)
class Parameter:
    """A name that a config may set, to numbers or to words.

    Attributes:
        name: Its name in a config.
        meaning: What it is, in a few words.
        default: Its value if the config gives none.
        limits: Its lowest and highest number. Without limits it takes no numbers.
        open_limits: Whether the limits themselves are refused.
        unit: The unit of its numbers.
        symbol: Its symbol in TeX.
        whole: Whether its numbers are counts.
        words: The words that it takes.
        aliases: Its other names.
        conversion: How it is another unit of a base parameter, if it is.
        group: A name for parameters that results list together.
        default_from: A function that gives its default, and the parameters which that takes.
    """

    name: str
    meaning: str
    default: Any = None
    limits: tuple[float, float] | None = None
    open_limits: bool = False
    unit: str = ""
    symbol: str = ""
    whole: bool = False
    words: Collection[str] = ()
    aliases: tuple[str, ...] = ()
    conversion: Conversion | None = None
    group: str = ""
    default_from: tuple[Callable[..., Real], tuple[str, ...]] | None = None

    def allows(self, value: Real) -> Any:
        """Whether each value is within the limits."""
        low, high = self.limits or (-math.inf, math.inf)
        if self.open_limits:
            return (low < value) & (value < high)
        return (low <= value) & (value <= high)

    @property
    def quantity(self) -> str:
        """The quantity that the parameter sets.

        A config gives each quantity once, so `positions` excludes `M`.
        """
        if self.conversion:
            return self.conversion.base
        if self.name == "positions":
            return "M"
        return self.name


def spelling(word: str) -> str:
    """Normalise a key or word: remove its case, typeface, spaces, hyphens and underscores."""
    return re.sub(r"[\s_-]", "", unicodedata.normalize("NFKC", word)).casefold()


Settings = Mapping[str, Any]
"""A value for every parameter in its base unit. One that varies along a curve is an array.

The own parameters of a scheme or a measure are among them, since none has a built-in name.
"""

_Part = TypeVar("_Part")


def varying(settings: Settings) -> list[str]:
    """The parameters that change along the curve."""
    return [name for name, value in settings.items() if isinstance(value, np.ndarray)]


def point(settings: Settings, index: int) -> Settings:
    """The settings of one point of the curve."""
    return {**settings, **{name: settings[name][index].item() for name in varying(settings)}}


def points(settings: Settings) -> list[Settings]:
    """The settings of each point of the curve."""
    count = max((len(settings[name]) for name in varying(settings)), default=1)
    return [point(settings, index) for index in range(count)]


def is_same(one: Any, other: Any) -> bool:
    """Whether a parameter's two values are equal. NumPy 2.0 cannot compare words with numbers."""
    if one is other:
        return True
    return isinstance(one, str) == isinstance(other, str) and np.array_equal(one, other)


def built(kind: type[_Part], settings: Settings, **others: Any) -> _Part:
    """Build a part of a system from the parameters that its fields name, and the `others`."""
    values = {**settings, **others}
    return kind(**{each.name: values[each.name] for each in fields(kind)})  # type: ignore[arg-type]
