"""A chart of series as a panel: its axes, its lines or bars, and its legend."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from matplotlib.ticker import MaxNLocator

from pinchfig.engines import ENGINES
from pinchfig.experiment.records import FigureOptions, Inset, Limits
from pinchfig.figures.frame import shared_entries
from pinchfig.figures.scene import (
    BLACK,
    GREY,
    Axis,
    Fill,
    Layer,
    Line,
    Marks,
    Note,
    Panel,
    Sample,
    Stripes,
)
from pinchfig.figures.series import MEDIUM, SHAPES, THICK, THIN, Chart, Pen, Quantity, Series, Trace
from pinchfig.figures.strokes import BAND_OPACITY, Plot, cut_line, legend_sample, strays
from pinchfig.model.arrays import Floats

_MAX_DECADES = 14


def axes_for(chart: Chart, options: FigureOptions) -> tuple[Axis, Axis]:
    """Axes that show the whole chart, unless the panel's options set limits."""
    traces = [trace for series in chart.curves + chart.overlays for trace in series.traces]
    x, y = np.concatenate([each.x for each in traces]), np.concatenate([each.y for each in traces])
    for points in filter(None, (each.shown_points for each in chart.curves if options.intervals)):
        x = with_ends(x, points.x_interval, options.x_scale)
        y = with_ends(y, points.y_interval, options.y_scale)
    return (
        axis_for(chart.x, x, options.x_scale, options.x_limits, options.x_label),
        axis_for(chart.y, y, options.y_scale, options.y_limits, options.y_label),
    )


def inset_axes(chart: Chart, panel: Panel, inset: Inset) -> tuple[Axis, Axis]:
    """The axes of a panel's inset. By default, the vertical one fits the curves that it shows."""
    x_axis = replace(panel.x, low=inset.x_limits[0], high=inset.x_limits[1])
    if inset.y_limits:
        return x_axis, replace(panel.y, low=inset.y_limits[0], high=inset.y_limits[1])
    zoomed = Plot(x_axis, panel.y, np.full(2, 1000.0))
    traces = [trace for series in chart.curves + chart.overlays for trace in series.traces]
    heights = [np.empty(0)]
    for placed in (zoomed.place(trace.x, trace.y) for trace in traces):
        points = np.vstack([placed, *cut_line(placed, zoomed.size, 0.1)]) / zoomed.size
        heights.append(points[(abs(points - 0.5) < 0.52).all(axis=1), 1])
    shown = np.concatenate(heights)
    if not len(shown):
        return x_axis, panel.y
    margin = max(np.ptp(shown) / 10, 1e-6)
    low, high = panel.y.value_at(np.array([shown.min() - margin, shown.max() + margin]))
    return x_axis, replace(panel.y, low=float(low), high=float(high))


def with_ends(values: Floats, interval: Floats | None, scale: str) -> Floats:
    """The values with the ends of their confidence intervals, so that an axis shows those too."""
    if interval is None:
        return values
    low, high = interval
    # An interval from 0 belongs to a simulated 0, which a log axis does not show.
    return np.append(values, interval[:, low > 0] if scale == "log" else interval[:, low <= high])


def axis_for(quantity: Quantity, values: Floats, scale: str, limits: Limits, label: str) -> Axis:
    """An axis that shows all these values. The config's `limits` and `label` come first."""
    log = scale == "log"
    if limits:
        (span,) = limits
    elif quantity.span and not log:
        span = quantity.span
    elif quantity.is_swept:
        span = _span(values[values > 0] if log else values, log)
    else:
        span = _room_for(values, log, quantity)
    # A label of the user's own names the config's unit.
    factor = 1 if label else quantity.tick_factor
    return Axis(label or quantity.label, *span, log, quantity.whole, factor)


def _span(values: Floats, log: bool) -> tuple[float, float]:
    low, high = float(values.min()), float(values.max())
    if high - low > max(1e-7 * abs(high), 1e-250):
        return low, high
    margin = abs(high) / 10 if abs(high) > 1e-250 else 1
    if log:
        return (low / 2, high * 2)
    return (low - margin, high + margin)


def _room_for(values: Floats, log: bool, quantity: Quantity) -> tuple[float, float]:
    """Round limits that show every value."""
    if log:
        values = values[values > 1e-280]
    else:
        values = values[np.isfinite(values)]
    if not len(values):
        return (1e-5 if log else 0.0), 1.0
    if log:
        top = math.ceil(math.log10(values.max()))
        bottom = max(math.floor(math.log10(values.min())), top - _MAX_DECADES)
        return 10.0 ** min(bottom, top - 1), 10.0**top
    if quantity.whole:
        return min(0.0, values.min()), float(math.ceil(max(values.max(), 1) * 1.05))
    ticks = MaxNLocator(10, steps=[1, 2, 5, 10]).tick_values(*_span(values, log=False))
    low, high = float(min(ticks[0], values.min())), float(max(ticks[-1], values.max()))
    if np.count_nonzero(values == values.min()) > 3 and values.min() - low < (high - low) / 50:
        low -= float(ticks[1] - ticks[0])  # or the frame would hide a flat baseline
    is_fraction = values.min() >= 0 and values.max() <= 1 and quantity.has_no_unit
    return max(low, 0.0) if values.min() >= 0 else low, min(high, 1.0) if is_fraction else high


_MAX_IN_LEGEND = 18
_MAX_ALL_MARKED = 30
_MAX_STRIPES = 5
ERROR_BAR = Marks(np.empty(0), np.empty(0), "bar", BLACK, 7)
INTERVALS = ("95% interval", "May also be enough")
_NOTHING = np.empty(0)


@dataclass
class _Drawn:
    """A curve's layers. `seen` has the meaning of each that shows, and its sample for the key."""

    strokes: list[Line | Marks] = field(default_factory=list)
    intervals: list[Layer] = field(default_factory=list)
    seen: dict[str, Sample] = field(default_factory=dict)


def chart_panel(chart: Chart, options: FigureOptions, size: Floats) -> Panel:
    """The panel of a chart, whose plot will have about this width and height in points."""
    panel = _panel(chart, Plot(*axes_for(chart, options), size), options.intervals)
    inset = options.inset
    if not inset:
        return panel
    part = Plot(*inset_axes(chart, panel, inset), size * 0.4)
    magnified = _panel(chart, part, options.intervals)
    legend = shared_entries([panel, magnified], always=True)  # a thin line may show only there
    return replace(
        panel, legend=legend, inset=replace(magnified, legend=[]), inset_place=inset.corner
    )


def _panel(chart: Chart, plot: Plot, intervals: bool) -> Panel:
    ours = [(each.label, _curve(each, plot, intervals)) for each in chart.curves]
    theirs = [(each.label, _overlay(each, plot)) for each in chart.overlays]
    layers = [layer for _, drawn in ours + theirs for layer in (*drawn.intervals, *drawn.strokes)]
    notice = _why_empty(chart, plot)
    if notice:
        layers.append(Note(plot.x.middle, plot.y.middle, notice, backed=True))
    layers.sort(key=lambda layer: (isinstance(layer, Marks), not isinstance(layer, Fill)))
    key = _key([drawn for _, drawn in ours], not any(each.lines for each in chart.curves))
    return Panel("", plot.x, plot.y, layers, _entries(ours, plot) + key + _entries(theirs, plot))


def _why_empty(chart: Chart, plot: Plot) -> str:
    x, y = np.hstack([[trace.x, trace.y] for each in chart.curves for trace in each.traces])
    if np.isnan(x + y).all():
        if chart.curves[0].steps:
            return "The target is out of reach"
        return "No value is defined"
    if (plot.x.log and not x.any()) or (plot.y.log and not y.any()):
        return "Every value is 0"
    return ""


def _curve(series: Series, plot: Plot, intervals: bool) -> _Drawn:
    pen, points, steps, drawn = series.pen, series.points, series.steps, _Drawn()
    thick = series.traces[0]
    # With the same dashes, a thin line hides under the thick one wherever they agree.
    if pen.dashes is not None:
        for name, own in series.lines.items():
            width = THICK if own is thick else THIN
            lines = plot.line(own, pen, width, steps)
            drawn.strokes += lines
            apart = width == THICK or strays(
                plot.place(own.x, own.y), plot.place(thick.x, thick.y), plot.size, THICK / 2
            )
            if apart and plot.shows(lines[0]):
                drawn.seen[name.capitalize()] = Line(_NOTHING, _NOTHING, GREY, width)
    if points and not series.lines:
        drawn.strokes += plot.line(points, pen, MEDIUM, steps)
        if intervals:
            _add_intervals(drawn, points, series, plot)
    if points or pen.marked:
        marks = plot.marks(points or thick, pen)
        drawn.strokes += marks
        if points and marks:
            drawn.seen["Simulation"] = replace(marks[0], colour=GREY)
    return drawn


def _add_intervals(drawn: _Drawn, points: Trace, series: Series, plot: Plot) -> None:
    """A band follows a swept parameter. Where neither axis is swept, each point has error bars."""
    pen, steps = series.pen, series.steps
    if series.is_trade_off:
        bands = []
    else:
        bands = plot.band(points, pen, steps)
    drawn.intervals += [*bands, *plot.error_bars(points, pen.colour, every=series.is_trade_off)]
    if drawn.intervals:
        if bands:
            drawn.seen[INTERVALS[steps]] = Stripes((pen.colour,), BAND_OPACITY)
        else:
            drawn.seen[INTERVALS[steps]] = ERROR_BAR


def _overlay(series: Series, plot: Plot) -> _Drawn:
    (given,), pen = series.traces, series.pen
    if plot.x.log:
        shown = given.x > 0
    else:
        shown = np.ones(len(given.x), dtype=bool)
    trace = Trace(given.x[shown], given.y[shown])
    marks = plot.marks(trace, pen, every=pen.dashes is None or len(shown) <= _MAX_ALL_MARKED)
    return _Drawn([*plot.line(trace, pen, MEDIUM), *marks])


def _entries(labelled: list[tuple[str, _Drawn]], plot: Plot) -> list[tuple[str, Sample]]:
    entries = [
        (label, legend_sample(drawn.strokes))
        for label, drawn in labelled
        if label and any(map(plot.shows, drawn.strokes))
    ]
    count = min(len(entries), _MAX_IN_LEGEND)
    return [entries[round(i)] for i in np.linspace(0, len(entries) - 1, count)]


def _key(curves: list[_Drawn], all_simulated: bool) -> list[tuple[str, Sample]]:
    """The legend's entries that explain the visible kinds of line, marker and band."""
    seen = {name: sample for drawn in curves[::-1] for name, sample in drawn.seen.items()}
    for name in INTERVALS:
        stripes = [s for drawn in curves if isinstance(s := drawn.seen.get(name), Stripes)]
        if stripes:
            colours = dict.fromkeys(each.colours[0] for each in stripes)
            seen[name] = Stripes(tuple(colours)[:_MAX_STRIPES], BAND_OPACITY)
    order = [*(name.capitalize() for name in ENGINES), "Simulation", *INTERVALS]
    key = [(name, seen[name]) for name in order if name in seen]
    if all_simulated:
        return [(name, sample) for name, sample in key if name != "Simulation"]
    marks = [m for drawn in curves if isinstance(m := drawn.seen.get("Simulation"), Marks)]
    if len({each.shape for each in marks}) > 1:
        key = [(f"{name} (markers)" if name == "Simulation" else name, each) for name, each in key]
    if len(key) == 1 and isinstance(key[0][1], Line):
        return []
    return key


_HALF_WIDTH = 0.35  # of the distance between two bars
_OPACITY = 0.35


def bar_panel(chart: Chart, x: float, label: str, options: FigureOptions, size: Floats) -> Panel:
    """The panel of the values at `x`, under a `label` that names it. `size` is in points.

    Each bar carries its curve's marker, so that the curves' legend also holds in greyscale.
    """
    values, *ends = np.transpose([_value_at(each, x) for each in chart.curves])
    tops = Trace(np.arange(1.0, len(values) + 1), values, y_interval=np.array(ends))
    shown = with_ends(values, tops.y_interval if options.intervals else None, options.y_scale)
    base = shown / 2 if options.y_scale == "log" else 0
    y_axis = axis_for(
        chart.y, np.append(shown, base), options.y_scale, options.y_limits, options.y_label
    )
    x_axis = Axis(options.x_label or label, 0.4, len(values) + 0.6, tick_factor=0)
    plot = Plot(x_axis, y_axis, size)
    layers: list[Layer] = []
    legend: list[tuple[str, Sample]] = []
    for series, middle, value in zip(chart.curves, tops.x, values, strict=True):
        bar, sample = _bar(plot, middle, value, series.pen)
        layers += bar
        if series.label:
            legend += [(series.label, sample)]
    if options.intervals:
        error_bars = plot.error_bars(tops, BLACK, every=True)
        if error_bars:
            layers += error_bars
            legend.append((INTERVALS[chart.curves[0].steps], ERROR_BAR))
    return Panel("", x_axis, y_axis, layers, legend)


def _value_at(series: Series, x: float) -> tuple[float, float, float]:
    """The value at `x` and the ends of its confidence interval, which are NaN if it has none."""
    trace = series.most_exact
    row = np.abs(trace.x - x).argmin()
    if trace.y_interval is None:
        low, high = (np.nan, np.nan)
    else:
        low, high = trace.y_interval[:, row]
    return trace.y[row], low, high


def _bar(plot: Plot, middle: float, value: float, pen: Pen) -> tuple[list[Layer], Sample]:
    """The layers of one bar, and its sample for the legend."""
    axis = plot.y
    if axis.log:
        base = axis.low
    else:
        base = float(np.clip(0, axis.low, axis.high))
    top = float(np.clip(np.nan_to_num(value, nan=base), axis.low, axis.high))
    x, y = middle + _HALF_WIDTH * np.array([-1, -1, 1, 1]), np.array([base, top, top, base])
    fill = Fill([np.column_stack([x, y])], pen.colour, _OPACITY)
    halfway = axis.value_at(axis.fraction(y[:2]).mean(keepdims=True))
    marker = Marks(np.array([middle]), halfway, pen.shape, pen.colour, SHAPES.get(pen.shape, 0))
    sample = marker if pen.shape else replace(fill, polygons=[])
    if top == base:  # an empty space would not say whether the value is 0 or missing
        text = "none" if np.isnan(value) else f"{value:.3g}"
        return [Note(middle, base, text, "above", colour=pen.colour)], sample
    return [fill, Line(x, y, pen.colour, MEDIUM), *([marker] if pen.shape else [])], sample
