"""Building blocks of the config's grammar. Each reads a node and states its JSON Schema."""

import re
import unicodedata
from collections import abc
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from pinchfig.config.nodes import (
    Mapping,
    Node,
    Place,
    Problems,
    Refused,
    Scalar,
    Sequence,
    closest,
    did_you_mean,
    items_in,
)
from pinchfig.config.numbers import number, tidy, translation, within_limits
from pinchfig.errors import quoted
from pinchfig.model.declarations import PARAMETERS, declared
from pinchfig.model.parameter import Parameter, spelling
from pinchfig.result import Look

_ALSO_SPELT = {"optimised": "optimized", "centre": "center", "color": "colour"}
PARAMETER_SPELLINGS = {
    spelling(name): p.name for p in PARAMETERS.values() for name in (p.name, *p.aliases)
}


@dataclass(frozen=True)
class ValueType:
    """A type of value, with its JSON Schema.

    `read` raises `Refused`, or returns None after adding its own problems.
    """

    read: Callable[[Node, Problems], Any]
    schema: dict[str, Any]
    description: str = ""


class Keys(dict[str, Any]):
    """The values of a mapping, None where one was refused, and the place of each key."""

    def __init__(self, place: Place) -> None:
        super().__init__()
        self.place = place
        self.places: dict[str, Place] = {}
        self.complete = True

    def place_of(self, name: str) -> Place:
        return self.places.get(name, self.place)


@dataclass(frozen=True)
class Section:
    """A mapping with known keys. `elsewhere` says where keys that are often misplaced belong."""

    fields: abc.Mapping[str, "ValueType | Section"]
    required: tuple[str, ...] = ()
    elsewhere: abc.Mapping[str, str] = field(default_factory=dict)
    description: str = ""

    @property
    def schema(self) -> dict[str, Any]:
        properties = {}
        for name, value_type in self.fields.items():
            properties[name] = dict(value_type.schema)
            if value_type.description:
                properties[name]["description"] = value_type.description
        return {
            "type": "object",
            "properties": properties,
            "required": list(self.required),
            "additionalProperties": False,
        }

    def read(self, node: Node, problems: Problems) -> Keys:
        if not isinstance(node, Mapping):
            raise Refused(f"expected `key: value` lines, with keys from {', '.join(self.fields)}")
        keys = Keys(node.place)
        spellings = other_spellings(self.fields) | by_spelling(self.fields)
        seen: dict[str, Scalar] = {}
        for index, (key, value) in enumerate(node.all_pairs):
            name = key.text if key.text in self.fields else spellings.get(spelling(key.text))
            if name is None:
                problems.add(key.place, self._unknown(key, value))
                keys.complete = False
                continue
            quantity = declared(name).quantity
            if quantity not in seen:
                seen[quantity], keys.places[name] = key, key.place
                keys[name] = attempt(self.fields[name], value, problems, name, key.place)
            elif index < len(node.pairs):
                problems.add(key.place, _given_twice(seen[quantity], key))
        missing = [name for name in self.required if name not in keys]
        for name in missing:
            problems.add(
                node.place, f"`{name}` is missing; add it. {self.fields[name].description}"
            )
        keys.complete = keys.complete and not missing and None not in keys.values()
        return keys

    def _unknown(self, key: Scalar, value: Node) -> str:
        if key.tight and key.text[:1].isdigit():
            return (
                f"the comma before {quoted(key.text)} looks like a decimal comma; "
                "write a decimal point, or put a list in [ ]"
            )
        unknown = f"unknown key {quoted(key.text)}"
        misplaced = by_spelling(self.elsewhere)
        name = misplaced.get(spelling(key.text))
        if name:
            return f"{unknown} here; {name} belongs {self.elsewhere[name]}"
        fix = translation(key.text, getattr(value, "text", ""), self.fields)
        if fix:
            return f"{unknown}; {fix}"
        names = closest(key.text, by_spelling(self.fields))
        if names:
            return f"{unknown}; did you mean {' or '.join(names)}?"
        names = closest(key.text, misplaced)
        if names:
            return f"{unknown}; did you mean {names[0]}, {self.elsewhere[names[0]]}?"
        return f"{unknown}; the keys here are {', '.join(self.fields)}"


def by_spelling(names: abc.Collection[str]) -> dict[str, str]:
    symbols = {typed: name for typed, name in PARAMETER_SPELLINGS.items() if name in names}
    return {spelling(name): name for name in names} | symbols


def _given_twice(first: Scalar, second: Scalar) -> str:
    def where(key: Scalar) -> str:
        if key.place.line:
            return f"{key.text} on line {key.place.line}"
        return key.text

    return f"one quantity is given twice, as {where(first)} and as {where(second)}; keep one"


def attempt(
    value_type: ValueType | Section, node: Node, problems: Problems, name: str, place: Place
) -> Any:
    """Read a node; if it is refused, note that under `name` and return None."""
    try:
        return value_type.read(node, problems)
    except Refused as refusal:
        problems.add(place, f"{name}: {refusal}")
        return None


def single(node: Node) -> Scalar:
    if not isinstance(node, Scalar):
        raise Refused("it takes one value; put quotes around text that starts with [ or {")
    return node


def single_number(parameter: Parameter, percent: bool = False) -> ValueType:
    """One number within the parameter's limits; with `percent`, 95% is 0.95."""

    def read(node: Node, _: Problems) -> float:
        text = tidy(single(node).text, parameter)
        if percent and text.endswith("%"):
            return within_limits(number(text[:-1].strip(), parameter) / 100, parameter)
        if parameter.whole and re.fullmatch(r"[0-9]{1,3}\.000", text):
            raise Refused(f"the point in {text} could be a thousands separator; leave it out")
        return within_limits(number(text, parameter), parameter)

    numeric: dict[str, Any] = {"type": "integer" if parameter.whole else "number"}
    if parameter.limits and parameter.open_limits:
        numeric["exclusiveMinimum"], numeric["exclusiveMaximum"] = parameter.limits
    elif parameter.limits:
        numeric["minimum"], numeric["maximum"] = parameter.limits
    # YAML 1.1 editors see 1e6, 1:10 and `10 m` as strings.
    forms = [numeric, {"type": "string", "pattern": r"^[\[+−-]*\.?[0-9]"}]
    if parameter.words:
        forms.append({"enum": list(parameter.words)})
    return ValueType(read, {"anyOf": forms}, parameter.meaning)


def other_spellings(words: abc.Collection[str]) -> dict[str, str]:
    return {other: known for known, other in _ALSO_SPELT.items() if known in words}


def word(text: str, words: abc.Collection[str]) -> str:
    spellings = by_spelling(words) | other_spellings(words)
    found = next((each for each in words if each == text), spellings.get(spelling(text)))
    if found:
        return found
    raise not_known(text, spellings, f"the choices are {', '.join(words)}")


def not_known(text: str, spellings: abc.Mapping[str, str], fix: str) -> Refused:
    if not text:
        return Refused(f"the value is empty; {fix}")
    return Refused(f"{quoted(text)} is not known; {did_you_mean(text, spellings)}{fix}")


def one_of(words: abc.Collection[str], description: str = "") -> ValueType:
    return ValueType(
        lambda node, _: word(single(node).text, words), {"enum": list(words)}, description
    )


def some_of(words: abc.Collection[str], description: str = "") -> ValueType:
    """One or more of `words`, returned in the order of `words`."""

    def read(node: Node, _: Problems) -> tuple[str, ...]:
        chosen: set[str] = set()
        for item in items_in(node):
            for piece in single(item).text.split(","):
                if spelling(piece) in by_spelling(words):  # such as `monte carlo`
                    chosen.add(word(piece, words))
                else:
                    chosen.update(word(each, words) for each in piece.split() or [piece])
        if not chosen:
            raise Refused(f"the list is empty; the choices are {', '.join(words)}")
        return tuple(known for known in words if known in chosen)

    one = {"enum": list(words)}
    return ValueType(
        read, {"anyOf": [one, {"type": "array", "items": one, "minItems": 1}]}, description
    )


def text(description: str, longest: int = 500) -> ValueType:
    def read(node: Node, _: Problems) -> str:
        typed = single(node).text + single(node).comment.rstrip()
        if not typed.strip():
            raise Refused("the value is empty; give some text, or remove the key")
        if len(typed) > longest:
            raise Refused(f"the text passes the limit of {longest} characters; shorten it")
        if any(unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") for c in typed):
            raise Refused(
                f"{quoted(typed)} has a control character, as a backslash in double quotes makes; "
                "use 'single quotes'"
            )
        return typed

    return ValueType(read, {"type": ["string", "number", "boolean"]}, description)


def list_of(value_type: ValueType | Section, name: str, description: str = "") -> ValueType:
    def read(node: Node, problems: Problems) -> list[Any] | None:
        if not isinstance(node, Sequence) or not node.items:
            raise Refused("it takes a list that is not empty; start each entry with `- `")
        items = [attempt(value_type, item, problems, name, item.place) for item in node.items]
        return None if None in items else items

    return ValueType(
        read, {"type": "array", "items": value_type.schema, "minItems": 1}, description
    )


_LINES = {
    "solid": ("-",),
    "dashed": ("--",),
    "dotted": (":",),
    "dashdot": ("-.", "dashdotted"),
    "none": (),
}
_MARKERS = {
    "triangle": ("^", "triangle up"),
    "circle": ("o", "dot"),
    "square": ("s",),
    "diamond": ("d",),
    "triangle_down": ("v",),
    "cross": ("x",),
    "pentagon": (),
    "plus": ("+",),
    "star": ("*", "asterisk"),
    "none": (),
}
_CORNERS = {
    "upper left": ("northwest", "top left"),
    "upper right": ("northeast", "top right"),
    "lower left": ("southwest", "bottom left"),
    "lower right": ("southeast", "bottom right"),
}
_LEGENDS = {"best": (), "none": ("off",), "below": ("southoutside",), **_CORNERS}
_HEX = re.compile("#[0-9a-f]{3}|#?[0-9a-f]{6}", re.IGNORECASE)


def _named(choices: abc.Mapping[str, tuple[str, ...]], description: str) -> ValueType:
    meanings = {other: name for name, others in choices.items() for other in (name, *others)}

    def read(node: Node, _: Problems) -> str:
        typed = single(node).text.strip()
        words = {spelling(other): name for other, name in meanings.items() if other[0].isalpha()}
        found = meanings.get(typed) or words.get(spelling(typed))
        if found:
            return found
        longer = {other: name for other, name in words.items() if len(other) > 1}
        raise not_known(typed, longer, f"the choices are {', '.join(choices)}")

    return ValueType(read, {"enum": list(meanings)}, description)


def _read_colour(node: Node, _: Problems) -> str:
    forms = "it takes a name such as red, or a hex code such as '#0072BD'"
    typed = getattr(node, "text", "").strip()
    if _HEX.fullmatch(typed):
        digits = typed.lstrip("#").upper()
        return "#" + "".join(digit * (6 // len(digits)) for digit in digits)
    if not typed:
        raise Refused(forms)
    from matplotlib import colors  # slow to load

    names = by_spelling([*colors.CSS4_COLORS, *colors.TABLEAU_COLORS, *colors.BASE_COLORS])
    name = names.get(spelling(typed))
    if name:
        return colors.to_hex(name).upper()
    raise not_known(typed, names, forms)


LOOK_KEYS = {
    "color": ValueType(_read_colour, {"type": ["string", "integer"]}, "A name, or a hex code."),
    "line": _named(_LINES, "The line's dashes."),
    "marker": _named(_MARKERS, "The markers' shape."),
}
LEGEND = _named(_LEGENDS, "Where the legend goes.")
CORNER = _named({"best": (), **_CORNERS}, "Where the inset goes.")


def read_look(entry: Keys) -> Look:
    return Look(**{name: entry.get(name) or "" for name in LOOK_KEYS})
