"""Words for parameters, metrics and curves: with `$...$` for figures, or plain for the terminal."""

from collections.abc import Mapping
from typing import Any

from pinchfig.engines.metrics import METRICS
from pinchfig.experiment.records import Curve, Experiment
from pinchfig.model.parameters import PARAMETERS

_MOST_POSITIONS = 5


def metric_label(experiment: Experiment) -> str:
    if target := experiment.target:
        return "Antennas for " + target.metric.goal.format(target.level)
    return METRICS[experiment.metric].label


def axis_label(name: str) -> str:
    parameter = PARAMETERS[name]
    meaning, unit = parameter.meaning, f" ({parameter.unit})" if parameter.unit else ""
    return f"{meaning[0].upper()}{meaning[1:]} ${parameter.symbol}${unit}"


def describe(values: Mapping[str, Any], math: bool) -> str:
    """
    >>> describe({"D_x": 30.0, "selection": "best"}, math=True)
    '$D_x = 30$ m, best'
    """
    return ", ".join(_setting(name, value, math) for name, value in values.items())


def curve_label(curve: Curve, math: bool) -> str:
    return ", ".join(filter(None, [curve.label, describe(curve.distinct, math)]))


def _setting(name: str, value: Any, math: bool) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, tuple):
        shown = ", ".join(f"{position:.6g}" for position in value[:_MOST_POSITIONS])
        return f"at {shown}{', ...' * (len(value) > _MOST_POSITIONS)} m"
    parameter = PARAMETERS[name]
    if not math:
        return f"{name}={value:.12g}"
    unit = " m$^{-1}$" if parameter.unit == "1/m" else f" {parameter.unit}".rstrip()
    return f"${parameter.symbol} = {number_in_math(value)}${unit}"


def number_in_math(value: float) -> str:
    digits, _, exponent = f"{value + 0.0:.9g}".partition("e")
    if not exponent:
        return digits
    power = f"10^{{{int(exponent)}}}"
    return power if digits == "1" else rf"{digits} \times {power}"
