"""Numbers in words: a parameter's value, and each curve's value and gain at one x."""

import math
from typing import NamedTuple

import numpy as np

from pinchfig.model.declarations import declared
from pinchfig.result import CurveResult, Estimate, Result, most_exact_engine, rows_at

_IN_MM = "antenna_error", "min_spacing", "search_step"  # they are fractions of a wavelength
_COUNTED = {
    "segments": ("1 segment", "{:g} segments"),
    "max_active": ("1 active", "up to {:g} active"),
    "report": ("user 1", "user {:g}"),
}


def ordinal(percentile: float) -> str:
    """A percentile in words.

    >>> [ordinal(each) for each in (1, 12, 50, 99.9)]
    ['1st percentile', '12th percentile', 'median', '99.9th percentile']
    """
    ending = {1: "st", 2: "nd", 3: "rd"}.get(int(percentile) % 10, "th")
    if percentile % 1 or 10 < percentile < 14:
        ending = "th"
    if percentile == 50:
        return "median"
    return f"{percentile:.12g}{ending} percentile"


def shown_unit(name: str) -> tuple[str, float]:
    """The unit in which a figure shows a parameter, and the factor from the config's unit to it."""
    if name in _IN_MM:
        return ("mm", 1000)
    return (declared(name).unit, 1)


def number_label(name: str, value: float) -> str:
    """A parameter's number for a figure, such as "$D_x = 30$ m"."""
    if name == "percentile":
        return ordinal(value)
    if name in _COUNTED:
        return _COUNTED[name][value != 1].format(value)
    if not declared(name).symbol:
        return f"{name} = ${number_in_math(value)}$"
    unit, factor = shown_unit(name)
    unit = {"1/m": "m$^{-1}$", "1/m²": "m$^{-2}$"}.get(unit, unit)
    return f"${declared(name).symbol} = {number_in_math(value * factor)}$ {unit}".rstrip()


def number_in_math(value: float, digits: int = 9) -> str:
    factor, _, exponent = f"{value + 0.0:.{digits}g}".partition("e")
    if not exponent:
        return factor
    power = f"10^{{{int(exponent)}}}"
    if factor == "1":
        return power
    return rf"{factor} \times {power}"


def percent(fraction: float) -> str:
    if 0.995 <= fraction < 1:
        return f"{100 * fraction:.6g}%"
    if fraction >= 0.1:
        return f"{fraction:,.0%}"
    return f"{100 * fraction:.2g}%"


class Row(NamedTuple):
    """One curve at one x, in words."""

    curve: str
    value: str
    interval: str
    gain: str
    gain_interval: str
    infeasible: str
    seconds: str = ""


def table_rows(result: Result, x: float, math: bool) -> dict[int, Row]:
    """A row for each curve that has a point at `x`, by the curve's number."""
    rows = {}
    for number, curve in enumerate(result.curves):
        name = curve.name
        if math:
            apart = "" if curve.panel is None else result.panels[curve.panel].apart
            name = ", ".join(filter(None, [apart, curve.label]))
        estimate = curve.estimates[_engine_shown(result, curve)]
        for point in rows_at(curve.x, x):
            cells = *_value_at(estimate, point), *gain_at(result, curve, point)
            rows[number] = Row(name or curve.table, *cells, _infeasible(estimate, point))
    return rows


def last_x(result: Result) -> float:
    """The last x of the baseline, or else of the first curve."""
    baselines = [each for each in result.curves if _is_baseline(result, each)]
    return float((baselines or result.curves)[0].x[-1])


def _is_baseline(result: Result, curve: CurveResult) -> bool:
    return any(each.baseline == curve.table for each in result.curves)


def _engine_shown(result: Result, curve: CurveResult) -> str:
    """The most exact engine that the curve has in common with its baseline."""
    of_baseline = {
        name for each in result.curves if each.table == curve.baseline for name in each.engines
    }
    return most_exact_engine(of_baseline.intersection(curve.engines) or curve.engines)


def _value_at(estimate: Estimate, point: int) -> tuple[str, str]:
    """A value and its interval, to the digits that the interval supports."""
    value, low, high = (each[point] for each in (estimate.value, estimate.ci_low, estimate.ci_high))
    if np.isnan(value):
        return "none", ""
    if not low < high:
        return f"{value:.6g}", ""
    is_count = all(float(e).is_integer() for e in (value, low, high))
    size = abs(value or high)
    # Two digits of the value, and at least one of the interval's width.
    decimals = _decimals(low, high, 0 if is_count else max(2, _decimals(0, size / 10, 0)))
    form = ".2e" if size < 1e-3 else f".{decimals}f"
    return f"{value:{form}}", f"{low:{form}} to {high:{form}}"


def _infeasible(estimate: Estimate, point: int) -> str:
    fraction = float(estimate.infeasible[point])
    if fraction:
        return percent(fraction)
    return ""


def gain_at(result: Result, curve: CurveResult, point: int) -> tuple[str, str]:
    """The gain over the baseline, in per cent or for a power in dB, and its interval."""
    if not curve.baseline:
        return "baseline" if _is_baseline(result, curve) else "", ""
    engine, in_db = _engine_shown(result, curve), result.is_in_dbm
    ratios, value = curve.ratios[engine][point], curve.estimates[engine].value[point]
    if not (ratios[0] > 0 and (in_db or value > 0)):  # a per cent needs two positive values
        return "none", ""
    with np.errstate(divide="ignore", invalid="ignore"):
        gains = 10 * np.log10(ratios) if in_db else 100 * (ratios - 1)
    unit, fewest_decimals = (" dB", 2) if in_db else ("%", 1)
    decimals = _decimals(gains[1], gains[2], fewest_decimals)
    gain, low, high = (f"{each + 0.0:+.{decimals}f}" for each in gains)
    return gain + unit, f"{low} to {high}{unit}" if gains[1] < gains[2] else ""


def _decimals(low: float, high: float, minimum: int) -> int:
    """The number of decimals that shows an interval's width, and at least `minimum`."""
    width = high - low
    if 1e-12 < width < math.inf:
        return max(minimum, -math.floor(math.log10(width)))
    return minimum
