"""Words for parameters, metrics and curves: with `$...$` for figures, or plain for the terminal."""

from collections.abc import Mapping
from typing import Any

from pinchfig.experiment.curve import CurveSpec
from pinchfig.experiment.records import Experiment
from pinchfig.model.parameters import NO_SCHEME, declared
from pinchfig.model.scheme import named
from pinchfig.model.settings import Linked

_MOST_POSITIONS = 5
_IN_WORDS = {
    "end": "end-fed",
    "centre": "centre-fed",
    "both": "fed at both ends",
    "any": "any number active",
}
_COUNTED = {
    "segments": ("1 segment", "{:g} segments"),
    "max_active": ("1 active", "up to {:g} active"),
}


def metric_label(experiment: Experiment) -> str:
    if target := experiment.kind.target:
        return "Antennas for " + target.metric.goal.format(target.level)
    return experiment.kind.metric.label


def axis_label(name: str) -> str:
    parameter = declared(name)
    if not parameter.symbol:
        return name
    meaning = parameter.meaning
    unit = f" ({parameter.unit})".replace("²", "$^2$") * bool(parameter.unit)
    return f"{meaning[0].upper()}{meaning[1:]} ${parameter.symbol}${unit}"


def describe(values: Mapping[str, Any], math: bool) -> str:
    """Parameters and their values, in words.

    >>> describe({"D_x": 30.0, "selection": "best"}, math=True)
    '$D_x = 30$ m, best'
    """
    return ", ".join(_setting(name, named(value), math) for name, value in values.items())


def curve_label(curve: CurveSpec, math: bool) -> str:
    return ", ".join(filter(None, [curve.label, describe(curve.distinct, math)]))


def _setting(name: str, value: Any, math: bool) -> str:
    if isinstance(value, tuple):
        shown = ", ".join(f"{position:.6g}" for position in value[:_MOST_POSITIONS])
        return f"at {shown}{', ...' * (len(value) > _MOST_POSITIONS)} m"
    if isinstance(value, Linked):
        if not (math and declared(name).symbol and declared(value.name).symbol):
            return f"{name}{' = ' if math else '='}{value}"
        times = f"{number_in_math(float(value.times))} " * (value.times != 1)
        over = f"/{number_in_math(float(value.over))}" * (value.over != 1)
        return f"${declared(name).symbol} = {times}{declared(value.name).symbol}{over}$"
    if isinstance(value, str):
        if name != "scheme" and value not in declared(name).words:
            return f"{name}{' = ' if math else '='}{value}"
        if name in ("feed", "max_active"):
            return _IN_WORDS[value] if math else f"{name}={value}"
        return "built-in" if (name, value) == ("scheme", NO_SCHEME) else value
    if not math:
        return f"{name}={value:.12g}"
    if name in _COUNTED:
        return _COUNTED[name][value != 1].format(value)
    if not declared(name).symbol:
        return f"{name} = ${number_in_math(value)}$"
    return f"${declared(name).symbol} = {number_in_math(value)}$ {_unit(name)}".rstrip()


def _unit(name: str) -> str:
    unit = declared(name).unit
    return {"1/m": "m$^{-1}$", "1/m²": "m$^{-2}$"}.get(unit, unit)


def number_in_math(value: float, digits: int = 9) -> str:
    factor, _, exponent = f"{value + 0.0:.{digits}g}".partition("e")
    if not exponent:
        return factor
    power = f"10^{{{int(exponent)}}}"
    return power if factor == "1" else rf"{factor} \times {power}"
