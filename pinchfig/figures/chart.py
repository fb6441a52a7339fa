"""The panel of a metric over a parameter."""

import math
from dataclasses import replace

import numpy as np
from matplotlib.ticker import MaxNLocator

from pinchfig.engines import ENGINES
from pinchfig.engines.metrics import METRICS
from pinchfig.experiment.records import CurveResult, Limits, Result
from pinchfig.figures.scene import (
    BLACK,
    BLUE,
    GREY,
    RED,
    Axis,
    Layer,
    Line,
    Marks,
    Note,
    Panel,
    Sample,
)
from pinchfig.model.arrays import Floats, Ints, Mask
from pinchfig.model.parameters import declared
from pinchfig.output.labels import axis_label, curve_label, metric_label

# Seven colours and five dashes give 35 styles, and neighbours differ in greyscale.
_COLOURS = (RED, BLACK, BLUE, "#008A3E", "#B0309C", "#D97800", "#008C99")
_DASHES = ((), (4.5, 1.8), (5, 1.4, 1.1, 1.4), (1.1, 1.4), (5, 1.3, 1.1, 1.3, 1.1, 1.3))
_THICK, _THIN = 1.1, 0.4
_MARKERS = (12, 11, 13, 10, 14)  # the first count that spreads most evenly is taken
_MOST_IN_LEGEND = 18
_MOST_DECADES = 14
_NOTHING = np.empty(0)


def chart(result: Result, number: int, heading: str) -> Panel:
    experiment, options = result.experiment, result.experiment.figure
    curves = [found for found in result.curves if found.curve.panel == number]
    x_values = np.concatenate([found.curve.x for found in curves])
    y_values = np.concatenate([e.value for found in curves for e in found.estimates.values()])
    x_log, y_log = options.x_scale == "log", options.y_scale == "log"
    x_axis = Axis(
        axis_label(experiment.x),
        *(_chosen(options.x_limits, number) or _span(x_values, x_log)),
        log=x_log,
        whole=declared(experiment.x).whole,
    )
    y_axis = Axis(
        metric_label(experiment),
        *(_chosen(options.y_limits, number) or _room_for(y_values, y_log, experiment.metric)),
        log=y_log,
        whole=experiment.metric == "antennas",
    )

    # A label keeps its style from panel to panel.
    styles = list(dict.fromkeys(_style_keys(result.curves)))
    layers: list[Layer] = []
    legend: list[tuple[str, Sample]] = []
    for found, key in zip(curves, _style_keys(curves), strict=True):
        own = _layers(found, styles.index(key), x_axis, y_axis)
        layers += own
        if label := key[0]:
            legend.append((label, own[0]))
    if len(legend) > _MOST_IN_LEGEND:
        legend = [legend[round(i)] for i in np.linspace(0, len(legend) - 1, _MOST_IN_LEGEND)]
    if np.isnan(y_values).all() or (y_log and not y_values.any()):
        why_empty = "The target is out of reach" if experiment.target else "Every value is 0"
        layers.append(Note(x_axis.middle, y_axis.middle, why_empty, backed=True))
    layers.sort(key=lambda layer: isinstance(layer, Marks))
    return Panel(heading, x_axis, y_axis, layers, legend + _engine_key(experiment.engines))


def _style_keys(curves: list[CurveResult]) -> list[tuple[str, int]]:
    """Each curve's label, and how many before it in its panel have the same one."""
    labels = [(curve_label(found.curve, math=True), found.curve.panel) for found in curves]
    return [(label[0], labels[:index].count(label)) for index, label in enumerate(labels)]


def _layers(found: CurveResult, style: int, x_axis: Axis, y_axis: Axis) -> list[Line | Marks]:
    colour, dashes = _COLOURS[style % len(_COLOURS)], _DASHES[style % len(_DASHES)]
    x = found.curve.x
    in_order = (np.diff(x) >= 0).all() or (np.diff(x) <= 0).all()
    order = np.arange(len(x)) if in_order else np.argsort(x)
    x = x[order]
    layers: list[Line | Marks] = []
    for engine, estimate in found.estimates.items():
        y = estimate.value[order]
        table = found.curve.table + ENGINES[engine].suffix if in_order else ""
        visible = x_axis.shows(x) & y_axis.shows(y)
        if ENGINES[engine].simulated:
            rows = _spread(x_axis.share(x), y_axis.share(y), visible)
            layers.append(Marks(x[rows], y[rows], "triangle", colour, table=table, rows=rows))
            continue
        # With the same dashes, the thin line hides under the thick one wherever they agree.
        width = _THIN if layers else _THICK
        layers.append(Line(x, y, colour, width, dashes, steps=y_axis.whole, table=table))
        known = np.pad(np.isfinite(y), 1)
        alone = known[1:-1] & ~known[:-2] & ~known[2:] & visible
        if alone.any():
            layers.append(Marks(x[alone], y[alone], "dot", colour, size=3))
    return layers


def _engine_key(engines: tuple[str, ...]) -> list[tuple[str, Sample]]:
    key: list[tuple[str, Sample]] = []
    if {"analytic", "exact"} <= set(engines):
        thick = Line(_NOTHING, _NOTHING, GREY, _THICK)
        key += [("Analytic", thick), ("Exact", replace(thick, width=_THIN))]
    if "monte_carlo" in engines:
        key.append(("Simulation", Marks(_NOTHING, _NOTHING, "triangle", GREY)))
    return key


def _spread(across: Floats, up: Floats, visible: Mask) -> Ints:
    """About a dozen of the visible points, evenly spaced along the curve as it is drawn."""
    rows = np.flatnonzero(visible)
    if len(rows) <= max(_MARKERS):
        return rows
    travelled = np.append(0, np.hypot(np.diff(across[rows]), 0.72 * np.diff(up[rows])).cumsum())

    def unevenness(picked: list[int]) -> float:
        strides = np.diff(travelled[picked])
        return round(float(strides.std() / max(strides.mean(), 1e-9)), 1)

    return rows[min((_strides(travelled, count) for count in _MARKERS), key=unevenness)]


def _strides(travelled: Floats, count: int) -> list[int]:
    picked = [0]
    for left in range(count - 1, 0, -1):
        # Sparse points force long strides, so share out again what is left after each.
        here = travelled[picked[-1]]
        later = travelled[picked[-1] + 1 : len(travelled) - left + 1]
        aim = here + (travelled[-1] - here) / left
        picked.append(picked[-1] + 1 + int(np.abs(later - aim).argmin()))
    return picked


def _chosen(limits: Limits, panel: int) -> tuple[float, float] | None:
    return limits[panel % len(limits)] if limits else None


def _span(values: Floats, log: bool) -> tuple[float, float]:
    low, high = float(values.min()), float(values.max())
    if high - low > max(1e-7 * abs(high), 1e-250):
        return low, high
    margin = abs(high) / 10 if abs(high) > 1e-250 else 1
    return (low / 2, high * 2) if log else (low - margin, high + margin)


def _room_for(values: Floats, log: bool, metric: str) -> tuple[float, float]:
    """Round limits that show every value."""
    values = values[values > 1e-280] if log else values[np.isfinite(values)]
    if not len(values):
        return (1e-5 if log else 0.0), 1.0
    if log:
        top = math.ceil(math.log10(values.max()))
        bottom = max(math.floor(math.log10(values.min())), top - _MOST_DECADES)
        return 10.0 ** min(bottom, top - 1), 10.0**top
    if metric == "antennas":
        return 0.0, math.ceil(values.max() * 1.05)
    ticks = MaxNLocator(10, steps=[1, 2, 5, 10]).tick_values(*_span(values, log=False))
    low, high = min(ticks[0], values.min()), max(ticks[-1], values.max())
    return max(float(low), 0.0), float(
        min(high, 1.0) if values.max() <= 1 and not METRICS[metric].unit else high
    )
