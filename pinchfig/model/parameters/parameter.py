"""The declaration of a parameter."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

from pinchfig.model.arrays import Real


@dataclass(frozen=True)
class Conversion:
    """How a parameter is another unit of `base`. Both functions also get the noise in dBm."""

    base: str
    to_base: Callable[[Real, Real], Real]
    from_base: Callable[[Real, Real], Real]


@dataclass(frozen=True)
class Parameter:
    """A name that a config may set: numbers within `limits`, or one of `words`, or either.

    With `open_limits`, the limits themselves are not allowed. The parameters of one `group` come
    into a curve's settings together. With `default_from`, the default is a function of the
    parameters it names.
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
        return "M" if self.name == "positions" else self.name


def spelling(word: str) -> str:
    """Normalise a key or word: remove its case, typeface, spaces, hyphens and underscores."""
    return re.sub(r"[\s_-]", "", unicodedata.normalize("NFKC", word)).casefold()
