"""The keys of a config. The reader and the JSON Schema both come from here."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pinchfig.config import nodes
from pinchfig.config.nodes import (
    MAX_CURVES,
    MAX_PANELS,
    MAX_SAMPLES,
    MAX_SEED,
    Node,
    Problems,
    Refused,
    Scalar,
    Sequence,
    items_in,
)
from pinchfig.config.schemes import Schemes
from pinchfig.config.value_types import (
    CORNER,
    LEGEND,
    LOOK_KEYS,
    Keys,
    Section,
    ValueType,
    list_of,
    one_of,
    single,
    single_number,
    some_of,
    text,
)
from pinchfig.config.values import (
    AREAS,
    HOTSPOTS,
    LISTENER_AREAS,
    SHARES,
    boolean,
    own_words,
    values_type,
)
from pinchfig.engines import ENGINES
from pinchfig.engines.interface import SAMPLERS
from pinchfig.experiment.runner import OTHER_KINDS
from pinchfig.model.declarations import FUNCTIONS, NO_SCHEME, PARAMETERS, declared
from pinchfig.model.metrics import METRICS
from pinchfig.model.parameter import Parameter
from pinchfig.result import FORMATS


def _count(meaning: str, low: int, high: int) -> ValueType:
    return single_number(Parameter(meaning, meaning, limits=(low, high), whole=True))


def _fraction(meaning: str, low: float = 0) -> ValueType:
    return single_number(Parameter(meaning, meaning, limits=(low, 1)), percent=True)


def _pair(parameter: Parameter) -> ValueType:
    one = single_number(parameter)

    def read(node: Node, problems: Problems) -> tuple[float, ...]:
        items = node.items if isinstance(node, Sequence) else []
        pieces = [Scalar(item.place, piece) for item in items for piece in _words(item)]
        if len(pieces) != 2:
            raise Refused(f"it takes two numbers, [{parameter.meaning}], with decimal points")
        return tuple(one.read(piece, problems) for piece in pieces)

    schema = {"type": "array", "items": one.schema, "minItems": 1, "maxItems": 2}
    return ValueType(read, schema, f"[{parameter.meaning}]")


def _words(node: Node) -> list[str]:
    return re.split(r"\s+", single(node).text.strip())


def _range() -> ValueType:
    pair = _pair(Parameter("limits", "low, high", limits=(-1e100, 1e100)))

    def read(node: Node, problems: Problems) -> tuple[float, float]:
        low, high = pair.read(node, problems)
        if high - low <= max(1e-9 * abs(high), 1e-250):
            raise Refused("the low end must come first, and be clearly below the high end")
        return low, high

    return replace(pair, read=read)


def _axis_limits() -> ValueType:
    pair = _range()

    def read(node: Node, problems: Problems) -> tuple[tuple[float, ...], ...]:
        items = items_in(node)
        if items and isinstance(items[0], Sequence):
            return tuple(pair.read(item, problems) for item in items)
        return (pair.read(node, problems),)

    schema = {"anyOf": [pair.schema, {"type": "array", "items": pair.schema}]}
    return ValueType(read, schema, "[low, high], or a list with one such pair for each panel")


def _read_columns(node: Node, _: Problems) -> tuple[int | str, ...]:
    typed = [single(item).text for item in items_in(node)]
    if len(typed) == 1:
        typed = re.split(r"\s*,\s*" if "," in typed[0] else r"[\s:]+", typed[0].strip())
    columns = tuple(int(each) if re.fullmatch("-?[0-9]{1,9}", each) else each for each in typed)
    if len(set(columns)) != 2 or len(columns) != 2 or "" in columns:
        raise Refused("it takes two different columns, as in [1, 3] or [SNR, rate]")
    if any(isinstance(column, int) and column < 1 for column in columns):
        raise Refused("columns are numbered from 1; the first two are [1, 2]")
    return columns


SIMULATION = Section(
    {
        "samples": _count("the number of drops to simulate", 2, MAX_SAMPLES),
        "seed": _count("seed of the random streams", 0, MAX_SEED),
        "sampler": one_of(SAMPLERS),
        "rel_error": _fraction("simulate until each confidence interval is this tight", low=1e-9),
        "max_samples": _count("the maximum number of drops for rel_error", 2, MAX_SAMPLES),
        "same_users": boolean("With true, every room has the same users, scaled to its size."),
    },
    description="The simulation's settings.",
)
_PANEL = _count("the panel's number", 1, MAX_PANELS)
_INSET = Section(
    {"x_limits": _range(), "y_limits": _range(), "corner": CORNER, "panel": _PANEL},
    required=("x_limits",),
    description="A magnified part of a panel.",
)
FIGURE = Section(
    {
        "x_limits": _axis_limits(),
        "y_limits": _axis_limits(),
        "x_scale": one_of(("linear", "log")),
        "y_scale": one_of(("linear", "log")),
        "size": _pair(Parameter("size", "width, height in inches", limits=(2, 30), unit="in")),
        "formats": some_of(FORMATS),
        "x_label": text("Replaces the horizontal axis's label."),
        "y_label": text("Replaces the vertical axis's label."),
        "legend": LEGEND,
        "heading": boolean("With false, no title and no line of parameters."),
        "intervals": boolean("With false, no confidence intervals."),
        "columns": _count("how many panels stand side by side", 1, MAX_PANELS),
        "inset": _INSET,
    },
    description="How the figure looks.",
)
_LABEL = text("The legend entry.")
_OVERLAY = Section(
    {
        "file": text("The table, relative to the config."),
        "label": _LABEL,
        "columns": ValueType(
            _read_columns,
            {"type": "array", "items": {"type": ["integer", "string"]}, "maxItems": 2},
            "The columns of x and y, by number from 1 or by header.",
        ),
        "panel": _PANEL,
        "against": text("One of our tables, to measure the gap from."),
        **LOOK_KEYS,
    },
    required=("file",),
)
_TITLE = text("Shown above the figure; $...$ is mathematics.")
_EXTENDS = text("Another config to start from, relative to this one.")
_HOMES = {
    **dict.fromkeys(PARAMETERS, "under `parameters`"),
    **dict.fromkeys(SIMULATION.fields, "under `monte_carlo`"),
    **dict.fromkeys(FIGURE.fields, "under `figure`"),
    **dict.fromkeys(["label", *LOOK_KEYS], "in an entry of `curves` or `overlays`"),
}
TOP_KEYS = ["title", "metric", "x", "panels", "curves", "tables", "engines", "target", "figure"]
TOP_KEYS += ["monte_carlo", "overlays", "baseline", "extends"]
_MISPLACED = _HOMES | dict.fromkeys(TOP_KEYS, "at the top level, not indented")


IN_THE_CONFIG = {name: f"in the config, {home}" for name, home in _MISPLACED.items()}
"""Where each key belongs in a config, if it is no parameter that `--set` could give."""


def declarations(schemes: Schemes) -> dict[str, Parameter]:
    """The parameters that a config may set. One without limits takes no numbers."""
    own = {
        name: Parameter(name, name) if isinstance(default, str | bool) else declared(name)
        for name, default in schemes.parameters.items()
    }
    return PARAMETERS | own


def _parameters(schemes: Schemes) -> dict[str, ValueType]:
    known, own = declarations(schemes), schemes.parameters
    numeric = [name for name, p in known.items() if p.limits and name != "positions"]
    special = {name: _function_names(name, schemes) for name in FUNCTIONS}
    special |= {"shares": SHARES, "areas": AREAS, "hotspots": HOTSPOTS}
    special |= {"listener_areas": LISTENER_AREAS}

    def type_of(name: str, parameter: Parameter) -> ValueType:
        if not (parameter.limits or parameter.words):
            return own_words(name, boolean=isinstance(own.get(name), bool))
        return special.get(name) or values_type(parameter, numeric)

    return {name: type_of(name, parameter) for name, parameter in known.items()}


def _function_names(name: str, schemes: Schemes) -> ValueType:
    names = values_type(replace(PARAMETERS[name], words=(NO_SCHEME, *schemes)), ())

    def read(node: Node, problems: Problems) -> Any:
        found = names.read(node, problems)
        return found and replace(found, parts=tuple(schemes.get(n, n) for n in found.parts))

    return replace(names, read=read)


def override_keys(schemes: Schemes, elsewhere: Mapping[str, str]) -> Section:
    return Section(_parameters(schemes), elsewhere=elsewhere)


def engine_names() -> ValueType:
    return some_of(tuple(ENGINES), "The engines to run; all by default.")


def target_keys() -> Section:
    required_values = {}
    for name, metric in (each for each in METRICS.items() if each[1].target_label):
        meaning = f"{'maximum' if metric.lower_is_better else 'minimum'} {name}"
        required = Parameter(
            name,
            meaning,
            limits=(max(metric.min_value, -1000), min(metric.max_value, 1000)),
            unit=metric.unit,
        )
        required_values[name] = single_number(required, percent=not metric.unit)
    return Section(required_values, description="For `metric: antennas`: one target to meet.")


def _curves(parameters: dict[str, ValueType]) -> ValueType:
    entry = Section(
        {**parameters, "label": _LABEL, "table": text("The table's name."), **LOOK_KEYS},
        elsewhere=_MISPLACED
        | {"parameters": "at the top level; name each one directly in the curve"},
    )
    entries = list_of(entry, "curves", "Curves that each replace some parameters.")

    def read(node: Node, problems: Problems) -> Any:
        count = len(items_in(node))
        if count > MAX_CURVES:
            raise Refused(f"{count:,} pass the limit of {MAX_CURVES:,} curves; give fewer")
        return entries.read(node, problems)

    return replace(entries, read=read)


def config_keys(schemes: Schemes | None = None) -> Section:
    schemes = schemes or Schemes()
    parameters, known = _parameters(schemes), declarations(schemes)
    sweepable = [name for name in parameters if name != "positions"]
    return Section(
        {
            "title": _TITLE,
            "metric": one_of(
                (*METRICS, *OTHER_KINDS),
                "It says what to compute, as in `metric: outage`.",
            ),
            "x": one_of(
                [name for name in sweepable if known[name].limits],
                "The parameter on the horizontal axis.",
            ),
            "parameters": Section(
                parameters, elsewhere=_MISPLACED, description="Each is a value, a list or a range."
            ),
            "panels": one_of(sweepable, "A swept parameter that gets one panel for each value."),
            "curves": _curves(parameters),
            "tables": text("The pattern of table names, such as Fig3_{D_x}."),
            "engines": engine_names(),
            "monte_carlo": SIMULATION,
            "target": target_keys(),
            "figure": FIGURE,
            "overlays": list_of(_OVERLAY, "overlays", "Tables of your own, to draw on the axes."),
            "baseline": text("The label or table of the curve that the others are divided by."),
            "extends": _EXTENDS,
        },
        required=("metric",),
        elsewhere=_HOMES,
    )


def _one_or_several(node: Node, _: Problems) -> list[Scalar]:
    if isinstance(node, Sequence) and node.items:
        return list(map(single, node.items))
    if not isinstance(node, Scalar):
        raise Refused("it takes one value, or a list such as [0, 10, 20]")
    return [node]


def _subfigure() -> ValueType:
    """An entry of `subfigures`. Its `bars` stay text, since their unit is that of its config."""
    file = text("A config, relative to this one.")
    keys = {
        "config": file,
        "against": text("The config whose values go on the horizontal axis."),
        "bars": ValueType(
            _one_or_several, {"type": ["number", "string", "array"]}, "Each x to draw bars at."
        ),
        "title": text("The subfigure's heading."),
    }
    entry = Section(keys, required=("config",))

    def read(node: Node, problems: Problems) -> Keys:
        if isinstance(node, Scalar):
            node = nodes.Mapping(node.place, [(Scalar(node.place, "config"), node)])
        return entry.read(node, problems)

    return ValueType(read, {"anyOf": [{"type": "string"}, entry.schema]})


PAGE_KEYS = Section(
    {
        "subfigures": list_of(_subfigure(), "subfigures", "The configs to draw on one page."),
        "title": _TITLE,
        "figure": FIGURE,
        "extends": _EXTENDS,
    },
    elsewhere=dict.fromkeys([*_MISPLACED, "parameters"], "in the configs that `subfigures` names")
    | dict.fromkeys(FIGURE.fields, "under `figure`"),
)
"""The keys of a config that sets other configs' figures on one page."""


def json_schema() -> dict[str, Any]:
    """Return the JSON Schema of a config.

    It allows unknown parameters only in a config that names a function or extends another.
    """
    schema = config_keys().schema
    keys = schema["properties"]
    built_in_only = {name: {"enum": keys[name]["enum"]} for name in ("x", "panels")}
    for name, strict in built_in_only.items():
        del keys[name]["enum"]
        keys[name]["anyOf"] = [strict, {"type": "string"}]

    def opened(section: dict[str, Any]) -> Any:
        del section["additionalProperties"]
        return {"propertyNames": {"enum": list(section["properties"])}}

    built_in_only["parameters"] = opened(keys["parameters"])
    built_in_only["curves"] = {"items": opened(keys["curves"]["items"])}
    has_one = {"anyOf": [{"required": [name]} for name in FUNCTIONS]}
    homes = {"parameters": has_one, "curves": {"contains": has_one}}
    with_function = [{"required": [k], "properties": {k: home}} for k, home in homes.items()]
    schema["anyOf"] = [{"required": [name]} for name in ("metric", "subfigures", "extends")]
    del schema["required"]
    keys["subfigures"] = PAGE_KEYS.schema["properties"]["subfigures"]
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "pinchfig config",
        **schema,
        "if": {"anyOf": [{"required": ["extends"]}, *with_function]},
        "else": {"properties": built_in_only},
    }
