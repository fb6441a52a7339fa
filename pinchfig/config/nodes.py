"""A document as a tree of text, and the limits on its size. Each key decides how its text reads."""

import difflib
from collections import abc
from dataclasses import dataclass
from typing import Any

import numpy as np

from pinchfig.errors import ConfigError
from pinchfig.model.parameter import spelling

MAX_BYTES = 2**20
MAX_DEPTH = 20
MAX_CURVES = 1_000
MAX_POINTS = 1_000_000
MAX_SAMPLES = 10**11
MAX_SEED = 2**64 - 1
MAX_PANELS = 36
MAX_TABLE_BYTES = 10 * MAX_BYTES
MAX_TABLE_ROWS = 100_000
MAX_COMPARED = 10_000
_MAX_SHOWN = 50


@dataclass(frozen=True)
class Place:
    """A line of a file, or, with no line, a command-line option or a Python call."""

    source: str
    line: int = 0

    def __str__(self) -> str:
        if self.line:
            return f"{self.source}:{self.line}"
        return self.source


@dataclass(frozen=True)
class Scalar:
    """One piece of text.

    `tight` says that only a comma, with no space, parts it from the scalar before.

    `comment` is what YAML took for a comment after it, if that starts like "#2".
    """

    place: Place
    text: str
    tight: bool = False
    comment: str = ""


@dataclass(frozen=True)
class Sequence:
    """A list, which is `bracketed` if it was written in [ ]."""

    place: Place
    items: list["Node"]
    bracketed: bool = False


@dataclass(frozen=True)
class Mapping:
    """Keys with their values, repeats included. `inherited` came by `<<`, and yields to `pairs`."""

    place: Place
    pairs: list[tuple[Scalar, "Node"]]
    inherited: tuple[tuple[Scalar, "Node"], ...] = ()

    @property
    def all_pairs(self) -> list[tuple[Scalar, "Node"]]:
        return [*self.pairs, *self.inherited]


Node = Scalar | Sequence | Mapping


def items_in(node: Node) -> list[Node]:
    """The entries of a list. A value that stands alone counts as a list of one."""
    if isinstance(node, Sequence):
        return node.items
    return [node]


class Refused(Exception):
    """A wrong value. The caller, which knows the key, adds the file and line."""


class Problems:
    """A config's mistakes, collected so that all are reported together."""

    def __init__(self) -> None:
        self._found: dict[tuple[Place, str], None] = {}

    def add(self, place: Place, message: str) -> None:
        self._found[place, message] = None

    def lines(self) -> list[str]:
        """The mistakes in the order of their files and lines, after those of any options."""
        found = sorted(self._found, key=lambda problem: problem[0].line)
        found.sort(key=lambda problem: problem[0].source if problem[0].line else "")
        lines = [f"{place}: {message}" for place, message in found[:_MAX_SHOWN]]
        if len(found) > _MAX_SHOWN:
            lines.append(f"and {len(found) - _MAX_SHOWN} more")
        return lines

    def raise_any(self) -> None:
        lines = self.lines()
        if lines:
            raise ConfigError("\n".join(lines))


def from_python(
    value: object, place: Place, name_of: abc.Callable[[Any], str] = str, depth: int = 0
) -> Node:
    """The node that a config would hold for a Python value. A function is held by its name."""

    def inner(item: object) -> Node:
        return from_python(item, place, name_of, depth + 1)

    if depth > MAX_DEPTH:
        raise ConfigError(f"{place}: the nesting passes the limit of {MAX_DEPTH} levels")
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, abc.Mapping):
        return Mapping(place, [(Scalar(place, str(k)), inner(v)) for k, v in value.items()])
    if isinstance(value, list | tuple | range):
        return Sequence(place, list(map(inner, value)))
    if callable(value):
        return Scalar(place, name_of(value))
    return Scalar(place, "" if value is None else str(value))


def closest(word: str, spellings: abc.Mapping[str, str]) -> list[str]:
    """The names whose spellings are most like `word`, best first."""
    word = spelling(word)[:40]
    starting = [known for known in spellings if len(word) > 1 and known.startswith(word)]
    # A name with another word before it, as `size` is in `font_size`, means something else.
    others = [known for known in spellings if not word[3:].endswith(known)]
    matches = starting or difflib.get_close_matches(word, others, n=1, cutoff=0.6)
    return list(dict.fromkeys(spellings[match] for match in matches))


def did_you_mean(word: str, spellings: abc.Mapping[str, str], form: str = "{}") -> str:
    """A question that names the closest name in this `form`, or nothing if none is close."""
    guesses = closest(word, spellings)
    if not guesses:
        return ""
    return f"did you mean {form.format(guesses[0])}? "
