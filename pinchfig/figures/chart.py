"""A chart of series as a panel: its axes, its lines or bars, and its legend."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from matplotlib.ticker import MaxNLocator

from pinchfig.figures.floor_plans import strung
from pinchfig.figures.frame import shared_entries, tick_label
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
    Swatch,
)
from pinchfig.figures.series import MEDIUM, THICK, THIN, Chart, Quantity, Series, Trace
from pinchfig.figures.strokes import (
    BAND_OPACITY,
    HATCH_WIDTH,
    Plot,
    cut_line,
    hatching,
    legend_sample,
    strays,
)
from pinchfig.model.arrays import Floats
from pinchfig.result import FigureOptions, Inset, Limits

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
    if values.min() >= 0:
        low = max(low, 0.0)
        if values.max() <= 1 and quantity.has_no_unit:
            high = min(high, 1.0)
    return low, high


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
    pen = series.pen
    points = series.points
    steps = series.steps
    drawn = _Drawn()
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
    order = [*sorted(seen.keys() - {"Simulation", *INTERVALS}), "Simulation", *INTERVALS]
    key = [(name, seen[name]) for name in order if name in seen]
    if all_simulated:
        return [(name, sample) for name, sample in key if name != "Simulation"]
    marks = [m for drawn in curves if isinstance(m := drawn.seen.get("Simulation"), Marks)]
    if len({each.shape for each in marks}) > 1:
        key = [(f"{name} (markers)" if name == "Simulation" else name, each) for name, each in key]
    if len(key) == 1 and isinstance(key[0][1], Line):
        return []
    return key


_GROUP_WIDTH = 0.84  # of the distance between two groups of bars
_BAR_WIDTH = 0.8  # of the distance between two bars
_BOUND = Marks(_NOTHING, _NOTHING, "triangle_down", BLACK, 5.5, hollow=True)
_HATCHES = ((), (45,), (135,), (45, 135), (0,), (0, 90), (90,), (0, 45, 135))


def bar_panel(
    chart: Chart, xs: Sequence[float], label: str, options: FigureOptions, size: Floats
) -> Panel:
    """The panel of a group of bars at each of the `xs`. `size` is in points.

    One group has no tick, and stands over the `label` that names its x.
    """
    count = len(chart.curves)
    values, low, high = np.transpose([_value_at(each, x) for x in xs for each in chart.curves])
    spacing = _GROUP_WIDTH / count
    offsets = (np.arange(count) - (count - 1) / 2) * spacing
    middles = np.add.outer(np.arange(1, len(xs) + 1), offsets).ravel()
    tops = Trace(middles, values, y_interval=np.array([low, high]))
    # A log axis cannot show a simulated 0, and its true value may lie above other bars.
    is_bound = (values == 0) & (high > 0) & (options.y_scale == "log")

    y_axis = _axis_of_bars(chart.y, tops, high[is_bound], options)
    plot = Plot(_axis_of_groups(chart.x, xs, label, options), y_axis, size)
    if y_axis.log or chart.y.is_logarithmic:
        base = y_axis.low
    else:
        base = float(np.clip(0, y_axis.low, y_axis.high))
    swatches = [
        Swatch(each.pen.colour, _HATCHES[each.pen.number % len(_HATCHES)]) for each in chart.curves
    ]
    layers: list[Layer] = []
    for number, middle in enumerate(middles):
        swatch = swatches[number % count]
        if is_bound[number]:
            layers += _upper_bound(plot, middle, high[number], swatch.colour)
        else:
            layers += _bar(plot, middle, _BAR_WIDTH * spacing, (base, values[number]), swatch)
    legend: list[tuple[str, Sample]] = [
        (each.label, swatch)
        for each, swatch in zip(chart.curves, swatches, strict=True)
        if each.label
    ]
    error_bars = plot.error_bars(tops, BLACK, every=True)
    if options.intervals and error_bars:
        layers += error_bars
        legend.append((INTERVALS[chart.curves[0].steps], ERROR_BAR))
    if is_bound.any():
        legend.append(("Upper bound of a simulated 0", _BOUND))
    return Panel("", plot.x, y_axis, layers, legend)


def _axis_of_groups(
    swept: Quantity, xs: Sequence[float], label: str, options: FigureOptions
) -> Axis:
    ends = 0.5, len(xs) + 0.5
    if options.x_label:  # which names the config's unit
        return Axis(options.x_label, *ends, names=tuple(map(tick_label, xs)))
    if len(xs) == 1:
        return Axis(label, *ends, tick_factor=0)
    return Axis(swept.label, *ends, names=tuple(tick_label(x * swept.tick_factor) for x in xs))


def _axis_of_bars(quantity: Quantity, tops: Trace, bounds: Floats, options: FigureOptions) -> Axis:
    """An axis on which every bar has a height, and these upper `bounds` show."""
    shown = np.append(tops.y, bounds)
    if options.intervals:
        shown = with_ends(shown, tops.y_interval, options.y_scale)
    shown = shown[np.isfinite(shown)]
    if options.y_scale == "log":
        shown = np.append(shown, shown / 2)
    elif quantity.is_logarithmic and len(shown):
        shown = np.append(shown, shown.min() - max(1, np.ptp(shown) / 5))
    else:
        shown = np.append(shown, 0)
    return axis_for(quantity, shown, options.y_scale, options.y_limits, options.y_label)


def _value_at(series: Series, x: float) -> tuple[float, float, float]:
    """The value at `x` and the ends of its confidence interval, which are NaN if it has none."""
    trace = series.most_exact
    row = np.abs(trace.x - x).argmin()
    if trace.y_interval is None:
        return trace.y[row], np.nan, np.nan
    low, high = trace.y_interval[:, row]
    return trace.y[row], low, high


def _bar(
    plot: Plot, middle: float, width: float, ends: tuple[float, float], swatch: Swatch
) -> list[Layer]:
    """The layers of one bar, whose `ends` are its base and its value."""
    base, value = ends
    top = float(np.clip(np.nan_to_num(value, nan=base), plot.y.low, plot.y.high))
    if top == base:  # an empty space would not say whether the value is 0 or missing
        text = "none" if np.isnan(value) else f"{value:.3g}"
        return [Note(middle, base, text, "above", colour=swatch.colour)]
    x = middle + width / 2 * np.array([-1, -1, 1, 1])
    y = np.array([base, top, top, base])
    layers: list[Layer] = [Fill([np.column_stack([x, y])], swatch.tint)]
    corners = plot.place(x, y)
    segments = hatching(swatch.angles, np.ptp(corners, axis=0))
    if segments:
        across, up = strung([(corners.min(axis=0) + each) / plot.size for each in segments])
        layers.append(
            Line(plot.x.value_at(across), plot.y.value_at(up), swatch.colour, HATCH_WIDTH)
        )
    return [*layers, Line(x, y, swatch.colour, MEDIUM)]


def _upper_bound(plot: Plot, middle: float, bound: float, colour: str) -> list[Layer]:
    """A dotted line from the axis up to the bound, where an arrowhead points down."""
    x = np.full(2, middle)
    y = np.array([plot.y.low, np.clip(bound, plot.y.low, plot.y.high)])
    layers: list[Layer] = [Line(x, y, colour, MEDIUM, (1.1, 1.4))]
    if plot.y.shows(np.array(bound)):
        layers.append(replace(_BOUND, x=x[1:], y=y[1:], colour=colour))
    return layers
