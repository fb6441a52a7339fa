"""A parameter's values: numbers, words, links, ranges and lists of areas."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from pinchfig.config.nodes import (
    MAX_POINTS,
    Mapping,
    Node,
    Problems,
    Refused,
    Scalar,
    Sequence,
    closest,
    items_in,
)
from pinchfig.config.numbers import allowed, decimal_comma, number, tidy, within_limits
from pinchfig.config.value_types import (
    Section,
    ValueType,
    by_spelling,
    one_of,
    other_spellings,
    single,
    single_number,
    word,
)
from pinchfig.errors import quoted
from pinchfig.model.declarations import FUNCTIONS, MAX_POSITIONS, PARAMETERS
from pinchfig.model.parameter import Parameter, spelling
from pinchfig.model.room import ListedAreas
from pinchfig.model.settings import Linked

_NUMBER = r"[+-]?[0-9.]+(?:[eE][+-]?[0-9]+)?"
_NAME = r"[^\W\d]\w*"
_LINK = re.compile(rf"(?:({_NUMBER})\*)?({_NAME})(?:([*/])({_NUMBER}))?")
_FACTOR = Parameter("factor", "factor", limits=(-1e50, 1e50))
_FORMS = "a link is one name and one factor, as in D_x, 4*D_y or D_x/2"


def read_linked(text: str, parameter: Parameter, followable: Collection[str]) -> Linked | None:
    """Parse a linked value such as `D_x/2`. Returns None if the text names no parameter."""
    if not followable or spelling(text) in parameter.words:
        return None
    names = by_spelling(followable)
    found = _LINK.fullmatch(text)
    if not found or spelling(found[2]) not in names:
        # A lone m after a number is more likely a unit than M.
        words = [each for each in re.findall(_NAME, text) if each != "m"]
        if any(spelling(each) in names for each in words):
            raise Refused(f"cannot read {quoted(text)}; {_FORMS}")
        if found and len(found[2]) > 2:
            guesses = closest(found[2], names | {w: w for w in parameter.words})
            if guesses:
                raise Refused(f"cannot read {quoted(text)}; did you mean {guesses[0]}?")
        return None
    before, name, operator, after = found.groups()
    if before and after:
        raise Refused(f"cannot read {quoted(text)}; {_FORMS}")
    factor = number(before or after or "1", _FACTOR)
    if not 1e-50 < abs(factor) < 1e50:
        raise Refused(f"the factor in {quoted(text)} is 0, or too far from 1; change it")
    if operator == "/":
        return Linked(word(name, followable), over=factor)
    return Linked(word(name, followable), times=factor)


def linked_schema(followable: Collection[str]) -> dict[str, Any]:
    pattern = rf"^({_NUMBER} ?\* ?)?({'|'.join(followable)})( ?[*/] ?{_NUMBER})?$"
    return {"type": "string", "pattern": pattern}


_PLAIN = re.compile(r"(?:0|-?[1-9][0-9]{0,5})(?:\.[0-9]{1,9})?")
_SPACED = re.compile(r"(lin|log)space ?\(([^()]*)\)", re.IGNORECASE)
_POINTS = Parameter("points", "number of values", limits=(1, MAX_POINTS), whole=True)


@dataclass(frozen=True)
class Span:
    """`count` values from `first` to `last`, evenly spaced, or in even ratios if `log`."""

    first: Fraction
    last: Fraction
    count: int
    log: bool = False

    def expand(self) -> list[float]:
        if self.count == 1:
            return [float(self.first)]
        if self.log:
            inner = np.geomspace(float(self.first), float(self.last), self.count)[1:-1]
            return [float(self.first), *(float(f"{v:.14g}") for v in inner), float(self.last)]
        # Whole numbers divide with one rounding, to the decimal that a person would write.
        step = (self.last - self.first) / (self.count - 1)
        scale = self.first.denominator * step.denominator
        start, stride = int(self.first * scale), int(step * scale)
        return [(start + i * stride) / scale for i in range(self.count)]


@dataclass(frozen=True)
class Values:
    """What a config gives for `parameter`. The one value of `positions` is a tuple."""

    parameter: Parameter
    parts: tuple[Any, ...]

    @property
    def count(self) -> int:
        return sum(part.count if isinstance(part, Span) else 1 for part in self.parts)

    @property
    def ends(self) -> list[float]:
        """Some of the numbers, among which are the minimum and the maximum."""
        spans = [part for part in self.parts if isinstance(part, Span)]
        singles = [part for part in self.parts if isinstance(part, int | float)]
        return singles + [float(end) for span in spans for end in (span.first, span.last)]

    def expand(self) -> list[Any]:
        values: list[Any] = []
        for part in self.parts:
            if not isinstance(part, Span):
                values.append(part)
            elif self.parameter.whole:
                values += map(round, part.expand())
            else:
                values += part.expand()
        return values

    def as_config(self) -> Any:
        """Plain data that reads back as the same values."""

        def plain(part: Any) -> Any:
            if isinstance(part, Span):
                ends = {"from": float(part.first), "to": float(part.last)}
                return ends | {"points": part.count, "spacing": "log" if part.log else "linear"}
            if isinstance(part, ListedAreas):
                return [dict(area) for area in part.areas]
            if isinstance(part, int | float | tuple):
                return part
            return str(part)

        if len(self.parts) > 1:
            return list(map(plain, self.parts))
        return plain(self.parts[0])


def values_type(parameter: Parameter, followable: Collection[str]) -> ValueType:
    """The type that reads a value, a list or a range of `parameter`, or a link to another."""
    linkable = parameter.limits and parameter.name != "positions"

    def read(node: Node, problems: Problems) -> Values | None:
        parts = _Reader(parameter, followable if linkable else (), problems).parts(node)
        if None in parts:
            return None
        values = Values(parameter, tuple(parts))
        if parameter.name != "positions":
            return values
        if values.count > MAX_POSITIONS:
            raise Refused(f"{values.count:,} pass the limit of {MAX_POSITIONS}; give fewer, or M")
        return Values(parameter, (tuple(sorted(values.expand())),))

    if parameter.limits:
        forms = [single_number(parameter).schema, _range_keys(parameter).schema]
        if linkable:
            forms += [linked_schema(followable)]
    elif parameter.name in FUNCTIONS and parameter.words:
        forms = [{"type": "string"}]
    else:
        forms = [{"enum": [*parameter.words, *other_spellings(parameter.words)]}]
    listed = {"type": "array", "minItems": 1, "items": {"anyOf": forms}}
    return ValueType(
        read, {"anyOf": [*forms, listed]}, f"{parameter.meaning}: {allowed(parameter)}"
    )


@dataclass(frozen=True)
class _Reader:
    """The reader of one parameter's values, which may be linked to the `followable` ones."""

    parameter: Parameter
    followable: Collection[str]
    problems: Problems

    def parts(self, node: Node) -> list[Any]:
        parameter = self.parameter
        if not isinstance(node, Sequence):
            return self._item(node, spaced=False)
        if not node.items:
            raise Refused(f"the list is empty; it takes {allowed(parameter)}")
        scalars = [item for item in node.items if isinstance(item, Scalar)]
        typed = "".join(("," if item.tight else ", ") + item.text for item in scalars)
        _refuse_decimal_commas(tidy(typed.lstrip(", "), parameter), parameter)
        parts: list[Any] = []
        for item in node.items:
            try:
                parts += self._item(item, spaced=node.bracketed)
            except Refused as refusal:
                self.problems.add(item.place, f"{parameter.name}: {refusal}")
                parts.append(None)
        return parts

    def _item(self, node: Node, spaced: bool) -> list[Any]:
        """The parts of one entry. Spaces separate values only if `spaced`, as in MATLAB's [ ]."""
        parameter = self.parameter
        if isinstance(node, Sequence):
            raise Refused(
                "a list cannot hold lists; give one flat list, and use `curves` for others"
            )
        if isinstance(node, Mapping) and parameter.limits:
            return [_range_from_keys(node, parameter, self.problems)]
        if parameter.limits and _PLAIN.fullmatch(single(node).text):  # keeps a long list quick
            return [within_limits(float(single(node).text), parameter)]
        text = re.sub(" ?([:*/]) ?", r"\1", tidy(single(node).text, parameter))
        if parameter.limits:  # its commas part arguments, and not values
            text = _SPACED.sub(lambda call: re.sub(" ?[,;] ?", "|", call[0]).replace(" ", ""), text)
        if text.startswith("[") and text.endswith("]"):
            text, spaced = text[1:-1].strip().rstrip("; "), True
        elif re.search("[0-9],[0-9]", text) and (text.count(",") == 1 or ":" in text):
            raise decimal_comma(text)
        _refuse_decimal_commas(text, parameter)
        pieces = re.split(" ?[,;] ?| " if spaced else " ?[,;] ?", text)
        return [
            _spaced(each, parameter)
            or read_linked(each, parameter, self.followable)
            or _piece(each, parameter)
            for each in pieces
        ]


def _refuse_decimal_commas(text: str, parameter: Parameter) -> None:
    """Refuse a list that could as well be decimals written with commas."""
    suspects = [r"(?<![0-9.])[0-9]+,0[0-9]+"]
    if parameter.quantity in ("alpha", "blockage_per_m", "blockage_per_m2"):  # mostly below 1
        suspects.append(r"(?<![0-9.])0,[0-9]+(?![0-9.eE:])")
    if not parameter.whole:  # as in [2,5; 3] and [2,5, 3,5]
        suspects.append(r"^[^.]*; ?-?[0-9]+,[0-9]+|^-?[0-9]+,[0-9]+(?=[; ]|, -?[0-9]+,[0-9])")
    for suspect in suspects:
        found = re.search(suspect, text)
        if found:
            raise decimal_comma(found[0])


def _piece(text: str, parameter: Parameter) -> Any:
    if parameter.name in FUNCTIONS and parameter.words:
        return _scheme(text, parameter)
    if not parameter.limits:
        return word(text, parameter.words)
    if spelling(text) in parameter.words:
        return spelling(text)
    if ":" not in text:
        return within_limits(number(text, parameter), parameter)
    if text.count(":") > 2:
        raise Refused(f"cannot read {quoted(text)}; a range is FROM:TO or FROM:STEP:TO")
    start, *step, stop = (number(end, parameter) for end in text.split(":"))
    return _checked(_stepped(start, stop, step[0] if step else Fraction(1)), parameter)


def _scheme(text: str, parameter: Parameter) -> str:
    try:
        return word(text, parameter.words)
    except Refused as refusal:
        fix = "name the file that defines it with --schemes FILE, or in Python pass the function"
        cause = refusal if len(parameter.words) > 1 else f"{quoted(text)} is not known"
        raise Refused(f"{cause}; {fix}") from None


def _range_keys(parameter: Parameter) -> Section:
    def read(node: Node, _: Problems) -> Fraction:
        return number(tidy(single(node).text, parameter), parameter)

    end = ValueType(read, {"type": ["number", "string"]})
    spacing = one_of(("linear", "log"))
    return Section(
        {"from": end, "to": end, "step": end, "points": single_number(_POINTS), "spacing": spacing},
        required=("from", "to"),
    )


def _range_from_keys(node: Mapping, parameter: Parameter, problems: Problems) -> Span | None:
    keys = _range_keys(parameter).read(node, problems)
    if not keys.complete:
        return None
    lengths = [single(v).text for k, v in node.pairs if spelling(k.text) in ("from", "to", "step")]
    tidy(", ".join(lengths), parameter)  # refuses a unit that only some of them have
    start = keys["from"]
    stop = keys["to"]
    log = keys.get("spacing") == "log"
    if "points" not in keys:
        if log:
            raise Refused("`spacing: log` needs `points`; add it in place of `step`")
        return _checked(_stepped(start, stop, keys.get("step", Fraction(1))), parameter)
    if "step" in keys:
        raise Refused("a range takes `step` or `points`; remove one")
    if log and min(start, stop) <= 0:
        raise Refused("`spacing: log` needs `from` and `to` above 0")
    return _checked(Span(start, stop, keys["points"], log), parameter)


def _spaced(text: str, parameter: Parameter) -> Span | None:
    """MATLAB's `linspace` and `logspace`, with its default counts."""
    if not (parameter.limits and text.lower().startswith(("linspace", "logspace"))):
        return None
    call = _SPACED.fullmatch(text)
    log = text.lower().startswith("log")
    arguments = call[2].split("|") if call else []
    if len(arguments) not in (2, 3):
        raise Refused(
            f"cannot read {quoted(text.replace('|', ', '))}; write {text[:8]}(FROM, TO, POINTS), "
            "with plain numbers and decimal points"
        )
    ends = [number(each, parameter) for each in arguments[:2]]
    count = Fraction(50 if log else 100)
    if len(arguments) == 3:
        count = number(arguments[2], _POINTS)
    if log:
        ends = [Fraction(f"{10 ** np.clip(float(end), -300, 300):.15g}") for end in ends]
    return _checked(Span(ends[0], ends[1], int(within_limits(count, _POINTS)), log), parameter)


def _stepped(start: Fraction, stop: Fraction, step: Fraction) -> Span:
    if step == 0 or (stop - start) / step < 0:
        raise Refused(
            f"the range is empty: a step of {float(step):g} does not lead from {float(start):g} "
            f"to {float(stop):g}; change the step (the order is FROM:STEP:TO)"
        )
    steps = (stop - start) // step
    if steps >= MAX_POINTS:
        raise Refused(f"the range passes the limit of {MAX_POINTS:,} points; take larger steps")
    return Span(start, start + steps * step, steps + 1)


def _checked(span: Span, parameter: Parameter) -> Span:
    if span.count == 1 and span.first != span.last:
        raise Refused("one point cannot reach from `from` to `to`; give 2 or more")
    within_limits(span.first, parameter)
    within_limits(span.last, parameter)
    if parameter.whole and span.count > 1:
        step = (span.last - span.first) / (span.count - 1)
        if span.log:
            for value in span.expand():
                within_limits(value, parameter)
        else:
            within_limits(span.first + step, parameter)
    return span


WORD = re.compile(r"\w[\w-]*")
_BOOLEANS = dict.fromkeys(("true", "yes", "on", "1"), "true")
_BOOLEANS |= dict.fromkeys(("false", "no", "off", "0"), "false")


def own_words(name: str, boolean: bool) -> ValueType:
    """The type that reads one word or a list of them. A boolean is the word true or false."""

    def read(node: Node, _: Problems) -> Values:
        texts = [single(item).text.strip() for item in items_in(node)]
        typed = ",".join(each.removeprefix("[").removesuffix("]") for each in texts)
        spaced = typed != getattr(node, "text", "").strip()  # as in MATLAB's [ ]
        words = re.split(r" *, *| +" if spaced else " *, *", typed.strip())
        for each in words:
            if boolean and each.lower() not in _BOOLEANS:
                raise Refused(f"cannot read {quoted(each)}; it takes true or false")
            if not WORD.fullmatch(each):
                fix = "it takes a word of letters, digits, _ and -, which does not begin with -"
                raise Refused(f"cannot read {quoted(each)}; {fix}")
        if boolean:
            words = [_BOOLEANS[each.lower()] for each in words]
        return Values(Parameter(name, name), tuple(words))

    return ValueType(read, {"type": ["string", "array", "boolean"]}, "A word, or a list of them.")


def boolean(description: str) -> ValueType:
    """The type that reads one true or false."""

    def read(node: Node, _: Problems) -> bool:
        typed = single(node).text.strip()
        if typed.lower() not in _BOOLEANS:
            raise Refused(f"cannot read {quoted(typed)}; it takes true or false")
        return _BOOLEANS[typed.lower()] == "true"

    return ValueType(read, {"enum": [True, False, "true", "false"]}, description)


_SHARE = values_type(replace(PARAMETERS["shares"], limits=(0, 1)), ())
_COORDINATE = values_type(Parameter("coordinate", "m", limits=(-10_000, 10_000), unit="m"), ())


def _range(node: Node, problems: Problems) -> tuple[float, float] | None:
    found = _COORDINATE.read(node, problems)
    if not found:
        return None
    ends = found.parts
    if len(ends) > 2 or not all(isinstance(end, float) for end in ends):
        raise Refused("it takes one number, or two as in [2, 9]")
    if ends[0] > ends[-1]:
        raise Refused("the low end must come first")
    return ends[0] + 0.0, ends[-1] + 0.0


def _number(name: str, meaning: str, limits: tuple[float, float], unit: str = "") -> ValueType:
    """A key of an area that takes one number."""
    values = values_type(Parameter(name, meaning, limits=limits, unit=unit), ())

    def read(node: Node, problems: Problems) -> float | None:
        found = values.read(node, problems)
        if not found:
            return None
        if len(found.parts) > 1 or not isinstance(found.parts[0], float):
            raise Refused("it takes one number; to sweep it, put each list of areas in [ ]")
        return found.parts[0]

    return ValueType(read, values.schema, meaning)


_KEYS = dict.fromkeys("xy", ValueType(_range, _COORDINATE.schema, "One number, or two."))
_KEYS["sigma"] = _number("sigma", "The standard deviation around x and y.", (1e-9, 1e6), "m")
_WEIGHT = _number("weight", "How often users pick it, relative to the others.", (1e-9, 1e9))


def _areas(name: str, area: Section, takes: str) -> ValueType:
    """The parameter `name`, which is one of its words or a list of areas."""
    word = values_type(PARAMETERS[name], ())

    def read(node: Node, problems: Problems) -> Any:
        items = items_in(node)
        if not any(isinstance(item, Mapping) for item in items):
            return word.read(node, problems)
        if not all(isinstance(item, Mapping) for item in items):
            raise Refused(
                "a list holds areas or words; to sweep both, put each list of areas in [ ]"
            )
        areas = [area.read(item, problems) for item in items]
        if not all(each.complete for each in areas):
            return None
        for index, each in enumerate(areas, start=1):
            has_centre = all(axis in each and len(set(each[axis])) == 1 for axis in "xy")
            if "sigma" in each and not has_centre:
                raise Refused(
                    f"area {index} has a `sigma` and no centre; give one number each for x and y"
                )
        pairs = (
            tuple((key, each[key]) for key in (*_KEYS, "weight") if key in each) for each in areas
        )
        return Values(PARAMETERS[name], (ListedAreas(tuple(pairs)),))

    return _sweepable(name, ValueType(read, {"anyOf": [word.schema, area.schema]}), takes)


def _shares(node: Node, problems: Problems) -> Values | None:
    found: Values | None = _SHARE.read(node, problems)
    if not found or all(isinstance(part, str) for part in found.parts):
        return found
    if not all(isinstance(part, float) for part in found.parts):
        raise Refused(
            "a list holds numbers or words; to sweep both, put each list of numbers in [ ]"
        )
    total = sum(found.parts)
    if total > 1 + 1e-6:
        raise Refused(f"they add up to {total:.9g}; give at most 1 in all, or `full` for 1 each")
    return replace(found, parts=(found.parts,))


def _sweepable(name: str, one: ValueType, takes: str) -> ValueType:
    """The type of a parameter whose `one` value is a list, so that a list of lists sweeps it."""

    def read(node: Node, problems: Problems) -> Values | None:
        swept = [node]
        if any(isinstance(item, Sequence) for item in items_in(node)):
            swept = items_in(node)
        found = [one.read(each, problems) for each in swept]
        if not all(found):
            return None
        return Values(PARAMETERS[name], tuple(part for values in found for part in values.parts))

    flat = {"anyOf": [one.schema, {"type": "array", "minItems": 1, "items": one.schema}]}
    schema = {"anyOf": [flat, {"type": "array", "minItems": 1, "items": flat}]}
    return ValueType(read, schema, f"{PARAMETERS[name].meaning}: {takes}")


SHARES = _sweepable(
    "shares", replace(_SHARE, read=_shares), "`equal`, `full`, or one number for each"
)
AREAS = _areas(
    "areas", Section(_KEYS), "`floor`, `strips`, or a list such as [{x: [2, 9], y: [-1, 3]}]"
)
HOTSPOTS = _areas(
    "hotspots",
    Section(_KEYS | {"weight": _WEIGHT}),
    "`none`, or a list such as [{x: 6, y: 0, sigma: 1.5, weight: 2}, {x: [1, 3]}]",
)
LISTENER_AREAS = _areas(
    "listener_areas", Section(_KEYS), "`floor`, or a list such as [{x: [2, 9], y: [-1, 3]}]"
)
