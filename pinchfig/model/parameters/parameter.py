"""What is declared of a parameter."""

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

    `since` counts the release that added it. The parameters of one `group` come into a curve's
    settings together. With `default_from`, the default is a function of the parameters it names.
    """

    name: str
    meaning: str
    default: Any = None
    limits: tuple[float, float] | None = None
    unit: str = ""
    symbol: str = ""
    whole: bool = False
    words: Collection[str] = ()
    aliases: tuple[str, ...] = ()
    conversion: Conversion | None = None
    since: int = 1
    group: str = ""
    default_from: tuple[Callable[..., Real], tuple[str, ...]] | None = None

    @property
    def quantity(self) -> str:
        """What it sets. A config gives each quantity once, so `positions` excludes `M`."""
        if self.conversion:
            return self.conversion.base
        return "M" if self.name == "positions" else self.name


def spelling(word: str) -> str:
    """What is left of a key or word without its case, typeface, spaces, hyphens and underscores."""
    return re.sub(r"[\s_-]", "", unicodedata.normalize("NFKC", word)).casefold()
