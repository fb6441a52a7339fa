"""Plain series between results and charts, and the pens that tell them apart.

A CDF and a trade-off are each a function of charts.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

import numpy as np

from pinchfig.figures.scene import BLACK, BLUE, RED, STROKED
from pinchfig.model.arrays import Floats
from pinchfig.model.declarations import declared
from pinchfig.output.labels import shown_unit
from pinchfig.result import SIMULATED, CurveResult, Look, Result

Style = TypeVar("Style")

THICK, MEDIUM, THIN = 1.1, 0.7, 0.4
MARK_EDGE = 0.7

# The three counts share no factor, so dashes and shape alone tell 72 curves apart.
_COLOURS = (RED, BLACK, BLUE, "#008A3E", "#B0309C", "#D97800", "#008C99")
_LINES = {"solid": (), "dashed": (4.5, 1.8), "dashdot": (5, 1.4, 1.1, 1.4), "dotted": (1.1, 1.4)}
_DASHES = (*_LINES.values(), (5, 1.3, 1.1, 1.3, 1.1, 1.3), (9, 2.5), (2.4, 3.2), (1.1, 1.1, 1.1, 4))
SHAPES = {  # with sizes that look alike
    "triangle": 4.5,
    "circle": 3.8,
    "square": 3.4,
    "diamond": 3.4,
    "triangle_down": 4.5,
    "cross": 3.8,
    "pentagon": 4.4,
    "plus": 5.0,
    "star": 5.0,
}

MATPLOTLIB_MARKERS: dict[str, Any] = {
    "triangle": "^",
    "triangle_down": "v",
    "square": "s",
    "circle": "o",
    "diamond": "D",
    "pentagon": "p",
    "bar": "|",
    "dash": "_",
    "cross": "x",
    "plus": "+",
    "star": (6, 2, 0),
}


@dataclass(frozen=True)
class Pen:
    """The style of one curve. `dashes` is None for no line, and `shape` is empty for no markers.

    Markers stand for a simulation. If the pen is `marked`, a curve without one gets them too.
    Its `number` on the page gives its bars their hatching.
    """

    colour: str
    dashes: tuple[float, ...] | None
    shape: str
    marked: bool
    number: int
    hollow: bool = False

    @classmethod
    def numbered(cls, number: int, look: Look, asked: Collection[Look] = ()) -> Self:
        """The default style with this number, except for what the config's `look` chooses.

        A default is none of the colours, lines and markers that any curve has `asked` for.
        """
        colour = look.color or _default(_COLOURS, number, {each.color.upper() for each in asked})
        shape = look.marker or _default(list(SHAPES), number, {each.marker for each in asked})
        lines = {_LINES[each.line] for each in asked if each.line in _LINES}
        if look.line:
            dashes = _LINES.get(look.line)
        else:
            dashes = _default(_DASHES, number, lines)
        dashes_repeat = number >= len(_DASHES) - len(lines) and not look.line
        marked = bool(look.marker) or look.line == "none" or dashes_repeat
        return cls(colour, dashes, shape if shape in SHAPES else "", marked, number)

    def keywords(self, width: float, is_simulated: bool, points: int) -> dict[str, Any]:
        """The keywords with which matplotlib's `plot` draws a curve of so many points alike."""
        style: dict[str, Any] = {"color": self.colour, "linewidth": width, "linestyle": "-"}
        if self.dashes is None:
            style["linestyle"] = "none"
        elif self.dashes:  # matplotlib multiplies them by the line's width
            style["linestyle"] = 0, tuple(length / width for length in self.dashes)
        if self.shape and (is_simulated or self.marked):
            style |= {
                "marker": MATPLOTLIB_MARKERS[self.shape],
                "markersize": SHAPES[self.shape],
                "markeredgewidth": MARK_EDGE * (self.shape in STROKED),
                "markevery": max(1, round(points / 12)),
            }
        return style


def _default(styles: Sequence[Style], number: int, taken: Collection[Style]) -> Style:
    """The style with this number among those that are not taken, if any are left."""
    free = [each for each in styles if each not in taken] or styles
    return free[number % len(free)]


def choose_pens(results: Iterable[Result]) -> dict[str, list[Pen]]:
    """The pens of each result's curves and then of its overlays, by the result's stem.

    A label has one style throughout a page. If several configs choose one, the first counts.
    """
    chosen = {each.stem: _looks(each) for each in results}
    every = [pair for pairs in chosen.values() for pair in pairs]
    numbers = {key: number for number, key in enumerate(dict(every))}
    first = {key: look for key, look in reversed(every) if look != Look() and len(chosen) > 1}
    asked = {first.get(key, look) for key, look in every}
    return {
        stem: [Pen.numbered(numbers[key], first.get(key, look), asked) for key, look in pairs]
        for stem, pairs in chosen.items()
    }


def _looks(result: Result) -> list[tuple[tuple[str, int], Look]]:
    """Each look, after its label and the number of earlier equal labels in the same panel."""
    labelled = [(each.label, each.panel, each.look) for each in result.curves]
    labelled += [(each.label, each.panel, each.look) for each in result.overlays]
    names = [(label, panel) for label, panel, _ in labelled]
    return [
        ((label, names[:index].count((label, panel))), look)
        for index, (label, panel, look) in enumerate(labelled)
    ]


@dataclass(frozen=True)
class Trace:
    """The points of one line, in the order in which they are joined.

    `x_interval` and `y_interval` hold the ends of the confidence intervals, (2, points), if that
    coordinate was simulated. Both ends are NaN where an interval lacks one.
    """

    x: Floats
    y: Floats
    x_interval: Floats | None = None
    y_interval: Floats | None = None

    @property
    def has_interval(self) -> bool:
        return self.x_interval is not None or self.y_interval is not None

    @property
    def turned(self) -> "Trace":
        """The trace with its two axes exchanged."""
        return Trace(self.y, self.x, self.y_interval, self.x_interval)


@dataclass(frozen=True)
class Series:
    """One curve: the `lines` of the exact engines by name, and the `points` of a simulation.

    The first line is drawn thick. An overlay has only points. With `steps`, the values are counts.
    In a curve that `is_trade_off`, both coordinates are results.
    """

    label: str
    pen: Pen
    lines: Mapping[str, Trace]
    points: Trace | None
    steps: bool = False
    is_trade_off: bool = False

    @property
    def shown_points(self) -> Trace | None:
        """The simulated points, if they stand alone. Only then is their interval drawn."""
        if self.lines:
            return None
        return self.points

    @property
    def most_exact(self) -> Trace:
        """The trace that a table of values would quote."""
        return self.lines.get("exact") or self.points or self.traces[0]

    @property
    def traces(self) -> list[Trace]:
        return [*self.lines.values(), *filter(None, [self.points])]


@dataclass(frozen=True)
class Quantity:
    """What an axis shows. The axis ends at the data if it `is_swept`, and else at round numbers.

    One that `has_no_unit` ends at 1 if its values do. `span` is that of a linear axis, if fixed.
    The `tick_factor` converts its values into the unit that the label names. In a unit that
    `is_logarithmic`, as dBm is, 0 is a value like any other.
    """

    label: str
    is_swept: bool = False
    whole: bool = False
    has_no_unit: bool = False
    span: tuple[float, float] | None = None
    tick_factor: float = 1
    is_logarithmic: bool = False


@dataclass(frozen=True)
class Chart:
    """The quantities on the two axes of a panel, its `curves`, and the user's `overlays`."""

    x: Quantity
    y: Quantity
    curves: list[Series]
    overlays: list[Series]


def build_chart(result: Result, panel: int, pens: list[Pen]) -> Chart:
    """One panel's values against the swept parameter. `pens` are those of the whole result."""
    curves = [
        _series(curve, pen, result, panel)
        for curve, pen in zip(result.curves, pens, strict=False)
        if curve.panel in (panel, None)
    ]
    overlays = [
        Series(each.label, _hollow(pen, each.look.line), {}, Trace(*each.points.T))
        for each, pen in zip(result.overlays, pens[len(result.curves) :], strict=True)
        if each.panel == panel
    ]
    text, factor = result.panels[panel], shown_unit(result.x)[1]
    swept = Quantity(
        text.x_label, is_swept=True, whole=declared(result.x).whole, tick_factor=factor
    )
    value = Quantity(
        text.y_label,
        whole=bool(result.target),
        has_no_unit=not result.measured.unit,
        is_logarithmic=result.is_in_dbm,
    )
    return Chart(swept, value, curves, overlays)


def as_cdf(chart: Chart) -> Chart:
    """A chart of values against their percentile, turned into their distribution function."""

    def turned(trace: Trace) -> Trace:
        return replace(trace.turned, y=trace.x / 100)

    curves, overlays = ([_mapped(s, turned) for s in own] for own in (chart.curves, chart.overlays))
    return Chart(chart.y, Quantity("CDF", is_swept=True, span=(0, 1)), curves, overlays)


def trade_off(chart: Chart, other: Chart) -> Chart:
    """Each curve's values against those of the `other` chart's curve with the same index.

    The two curves have the same values of the swept parameter.
    """

    def paired(series: Series, partner: Series) -> Series:
        y, x = series.most_exact, partner.most_exact
        rows = np.argsort(x.x)[np.argsort(np.argsort(y.x))]  # in the order of the first curve
        if x.y_interval is None:
            x_interval = None
        else:
            x_interval = x.y_interval[:, rows]
        trace = Trace(x.y[rows], y.y, x_interval, y.y_interval)
        pen = replace(series.pen, marked=True)
        if trace.has_interval:
            return Series(series.label, pen, {}, trace, is_trade_off=True)
        if "exact" in series.lines and "exact" in partner.lines:
            engine = "exact"
        else:
            engine = "analytic"
        return Series(series.label, pen, {engine: trace}, None, is_trade_off=True)

    return Chart(other.y, chart.y, list(map(paired, chart.curves, other.curves)), [])


def legend_label(result: Result, curve: CurveResult, panel: int) -> str:
    """The curve's text in the legend of a panel."""
    has_lines = any(each.engines != (SIMULATED,) for each in result.curves_in(panel))
    # The legend's key would otherwise attribute the curve's line to an exact engine.
    if curve.label and curve.engines == (SIMULATED,) and has_lines:
        return f"{curve.label} (simulated)"
    return curve.label


def plot_keywords(curve: CurveResult, pen: Pen) -> dict[str, Any]:
    """The keywords with which matplotlib's `plot` draws a curve in the style of its figure."""
    width = MEDIUM if curve.engines == (SIMULATED,) else THICK
    return pen.keywords(width, SIMULATED in curve.engines, len(curve.x))


def _series(curve: CurveResult, pen: Pen, result: Result, panel: int) -> Series:
    x, lines, points = curve.x, {}, None
    in_order = (np.diff(x) >= 0).all() or (np.diff(x) <= 0).all()
    order = np.arange(len(x)) if in_order else np.argsort(x)
    # The engine that most curves have gets the thick line, so that it means the same for all.
    counts = Counter(name for each in result.curves for name in each.engines)
    for name in sorted(curve.estimates, key=lambda name: -counts[name]):
        trace = Trace(x[order], curve.estimates[name].value[order])
        if name == SIMULATED:
            points = replace(trace, y_interval=_interval(curve, result)[:, order])
        else:
            lines[name] = trace
    return Series(legend_label(result, curve, panel), pen, lines, points, bool(result.target))


def _interval(curve: CurveResult, result: Result) -> Floats:
    estimate = curve.estimates[SIMULATED]
    has_ends = np.isfinite(estimate.ci_low) & np.isfinite(estimate.ci_high)
    if not (result.target or isinstance(curve.parameters.get("percentile", "none"), str)):
        # With too few drops below a percentile, the table has the metric's minimum as the end.
        is_above = estimate.ci_low > result.measured.min_value
        has_ends &= is_above | (estimate.value <= estimate.ci_low)
    return np.where(has_ends, [estimate.ci_low, estimate.ci_high], np.nan)


def _hollow(pen: Pen, line: str) -> Pen:
    """Hollow markers set other people's points apart from ours, and let ours show through."""
    return replace(pen, hollow=True, dashes=pen.dashes if line else ())


def _mapped(series: Series, change: Callable[[Trace], Trace]) -> Series:
    lines = {name: change(trace) for name, trace in series.lines.items()}
    return replace(series, lines=lines, points=series.points and change(series.points))
