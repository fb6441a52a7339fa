"""The values of `shares` and `areas`, where a flat list is one value, and a nested one a sweep."""

from dataclasses import replace
from typing import Any

from pinchfig.config.reading.nodes import Mapping, Node, Problems, Refused, Sequence
from pinchfig.config.reading.value_types import Section, ValueType
from pinchfig.config.reading.values import Values, values_of
from pinchfig.model.parameters.declarations import PARAMETERS
from pinchfig.model.parameters.parameter import Parameter
from pinchfig.model.scene.areas import ListedAreas

_SHARE = values_of(replace(PARAMETERS["shares"], limits=(0, 1)), ())
_AREA_WORD = values_of(PARAMETERS["areas"], ())
_COORDINATE = values_of(Parameter("coordinate", "m", limits=(-10_000, 10_000), unit="m"), ())


def _range(node: Node, problems: Problems) -> tuple[float, float] | None:
    if not (found := _COORDINATE.read(node, problems)):
        return None
    if len(ends := found.parts) > 2 or not all(isinstance(end, float) for end in ends):
        raise Refused("it takes one number, or two as in [2, 9]")
    if ends[0] > ends[-1]:
        raise Refused("the low end must come first")
    return ends[0] + 0.0, ends[-1] + 0.0


_AREA = Section(dict.fromkeys("xy", ValueType(_range, _COORDINATE.schema, "One number, or two.")))


def _areas(node: Node, problems: Problems) -> Any:
    items = node.items if isinstance(node, Sequence) else [node]
    if not any(isinstance(item, Mapping) for item in items):
        return _AREA_WORD.read(node, problems)
    if not all(isinstance(item, Mapping) for item in items):
        raise Refused("a list holds areas or words; to sweep both, put each list of areas in [ ]")
    areas = [_AREA.read(item, problems) for item in items]
    listed = ListedAreas(tuple(tuple(sorted(area.items())) for area in areas))
    return Values(PARAMETERS["areas"], (listed,)) if all(a.complete for a in areas) else None


def _shares(node: Node, problems: Problems) -> Values | None:
    found: Values | None = _SHARE.read(node, problems)
    if not found or all(isinstance(part, str) for part in found.parts):
        return found
    if not all(isinstance(part, float) for part in found.parts):
        raise Refused(
            "a list holds numbers or words; to sweep both, put each list of numbers in [ ]"
        )
    if (total := sum(found.parts)) > 1 + 1e-6:
        raise Refused(f"they add up to {total:.9g}; give at most 1 in all, or `full` for 1 each")
    return replace(found, parts=(found.parts,))


def _sweepable(name: str, one: ValueType, takes: str) -> ValueType:
    def read(node: Node, problems: Problems) -> Values | None:
        items = node.items if isinstance(node, Sequence) else []
        nested = any(isinstance(item, Sequence) for item in items)
        found = [one.read(each, problems) for each in (items if nested else [node])]
        parts = (part for values in found for part in values.parts)
        return Values(PARAMETERS[name], tuple(parts)) if all(found) else None

    flat = {"anyOf": [one.schema, {"type": "array", "minItems": 1, "items": one.schema}]}
    schema = {"anyOf": [flat, {"type": "array", "minItems": 1, "items": flat}]}
    return ValueType(read, schema, f"{PARAMETERS[name].meaning}: {takes}")


SHARES = _sweepable(
    "shares", replace(_SHARE, read=_shares), "`equal`, `full`, or one number for each"
)
AREAS = _sweepable(
    "areas",
    ValueType(_areas, {"anyOf": [_AREA_WORD.schema, _AREA.schema]}),
    "`floor`, `strips`, or a list such as [{x: [2, 9], y: [-1, 3]}]",
)
