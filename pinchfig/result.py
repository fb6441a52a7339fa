"""A result as plain data, which is what a folder holds. It refers to no system and no user code."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from pinchfig.model.arrays import Floats, Ints, Mask
from pinchfig.model.metrics import METRICS, RATE, Metric

SIMULATED = "monte_carlo"
"""The engine whose values have confidence intervals."""

FORMATS = ("pdf", "png", "svg", "tex")


@dataclass(frozen=True)
class Estimate:
    """The values of a metric from one engine. All arrays have one shape, with an entry a point.

    Attributes:
        value: The metric. A rate is in bit/s/Hz, and a power in dBm.
        ci_low: The low end of the simulation's 95% confidence interval, in the same unit. For the
            other engines it is the value itself.
        ci_high: The high end of that interval.
        samples: The number of simulated drops, which is 0 for the other engines.
        infeasible: The fraction of the drops that had no finite value.
    """

    value: Floats
    ci_low: Floats
    ci_high: Floats
    samples: Floats
    infeasible: Floats = field(default_factory=lambda: np.zeros(()))

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "infeasible", np.full(np.shape(self.value), self.infeasible, float)
        )


def impossibility(metric: Metric, estimate: Estimate, ceiling: float) -> str | None:
    """The first value that lies outside its own interval, or the metric's range up to `ceiling`."""
    value = estimate.value
    slack = 1e-11 * abs(value)  # for rounding. NaN is a gap, and fails no comparison.
    ranges = {
        "its range": (np.full_like(value, metric.min_value), np.full_like(value, ceiling)),
        "its own interval": (estimate.ci_low, estimate.ci_high),
    }
    for name, (low, high) in ranges.items():
        for at in np.flatnonzero((value + slack < low) | (value - slack > high)):
            ends = f"{low[at]:.9g} to {high[at]:.9g}"
            return f"the {metric.name} {value[at]:.9g} lies outside {name}, {ends}"
    return None


def is_tight(estimate: Estimate, metric: Metric, rel_error: float) -> Mask:
    """Whether both ends of each interval are within `rel_error` of the estimate."""
    reach = np.maximum(estimate.ci_high - estimate.value, estimate.value - estimate.ci_low)
    if metric.in_dbm:  # the error is relative to the power in W
        is_narrow = reach <= 10 * math.log10(1 + rel_error)
    else:
        is_narrow = reach <= rel_error * abs(estimate.value)
    # No number of drops narrows a gap.
    return np.asarray(is_narrow | (np.isnan(estimate.value) & metric.may_be_infeasible))


def most_exact_engine(engines: Iterable[str]) -> str:
    order = {"exact": 0, SIMULATED: 1, "analytic": 2}
    return min(engines, key=lambda name: order.get(name, 3))


def table_file(table: str, engine: str) -> str:
    """The name of the file in which a curve has one engine's values."""
    suffix = {"analytic": "", SIMULATED: "_sim"}.get(engine, f"_{engine}")
    return f"{table}{suffix}.dat"


def image_file(stem: str, number: object) -> str:
    """The name of an image of a TeX picture. The stem keeps two figures' files apart."""
    return re.sub(r"[^\w.-]", "-", stem) + f"_{number}_image.png"


def rows_at(own_x: Floats, x: float) -> Ints:
    """The first of a curve's points that lies at `x`, to the digits of a table, if it has one."""
    return np.flatnonzero([f"{each:.12g}" == f"{x:.12g}" for each in own_x])[:1]


def no_point_at(name: str, x: float, known: Floats) -> str:
    """Say that the parameter `name` is not computed at `x`, and name the nearest `known` values."""
    known = np.unique(known)
    nearest = ", ".join(f"{each:.12g}" for each in sorted(known[abs(known - x).argsort()[:2]]))
    return f"has no point at {name} = {x:.12g}; the nearest are at {nearest}"


@dataclass(frozen=True)
class Look:
    """The style that a config chooses for one curve.

    An empty field leaves the default. `color` is a hex code.
    """

    color: str = ""
    line: str = ""
    marker: str = ""


class Layout(NamedTuple):
    """One drop: the users' `x` and `y` and the antennas' x as `places`, (guides, any), in m.

    The users have `rates` in bit/s/Hz, and with power control their `powers` in W. `listeners` has
    the x and the y of any listeners in m, (2, listeners).
    """

    x: Floats
    y: Floats
    places: Floats  # `run.json` stores the field under this name
    rates: Floats
    powers: Floats | None
    listeners: Floats | None = None


@dataclass(frozen=True)
class CurveResult:
    """One curve, or one panel of a drawing. Before it is computed, it has only its description.

    Attributes:
        table: The name of its tables, without a suffix. Of the drawings, only a map has one.
        label: Its text in a legend, with `$...$` as mathematics.
        name: A plain text that tells it from the config's other curves.
        panel: Its panel, counted from 0. With None, it is drawn in every panel.
        look: The style that the config chooses.
        parameters: The value of each parameter that `data.csv` lists, in that order. One that
            varies along x is an array, and one that the curve lacks is None.
        x: The values of the swept parameter, (points,).
        engines: The engines that answer it.
        simulation: The keys of `monte_carlo` on which its numbers depend.
        baseline: The table that it is divided by, if any.
        asks: The arguments of its scheme, if it has one.
        record: The entries of `run.json` by which a later command recognises its numbers.
        estimates: The estimate of each engine, by its name.
        ratios: For each engine, the ratio to the baseline and its interval's ends, (points, 3).
        positions: The antennas' x in m, unless they are evenly spaced. It has one entry for the
            whole curve, or one for each point.
        warnings: The warnings that computing it gave.
        grid: The rows (x, y, SNR in dB) of a map of coverage.
        layout: The drop that `metric: layout` shows.
        drops: The arrays to save, each (points, drops, ...).
    """

    table: str
    label: str
    name: str
    panel: int | None
    look: Look
    parameters: Mapping[str, Any]
    x: Floats
    engines: tuple[str, ...]
    simulation: Mapping[str, Any]
    baseline: str = ""
    asks: tuple[str, ...] = ()
    record: Mapping[str, Any] = field(default_factory=dict)
    estimates: Mapping[str, Estimate] = field(default_factory=dict)
    ratios: Mapping[str, Floats] = field(default_factory=dict)
    positions: list[Floats] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    grid: Floats | None = None
    layout: Layout | None = None
    drops: Mapping[str, NDArray[Any]] = field(default_factory=dict)

    @property
    def entry(self) -> str:
        """Its name in `run.json`."""
        return self.table or f"panel {(self.panel or 0) + 1}"

    @property
    def is_map(self) -> bool:
        return bool(self.table and not self.engines)

    @property
    def files(self) -> list[str]:
        """The names of its `.dat` files, in the order of its engines."""
        if self.is_map:
            return [f"{self.table}.dat"]
        return [table_file(self.table, engine) for engine in self.engines]

    @property
    def file_of_drops(self) -> str:
        return f"{self.table}_drops.mat"

    def tables(self) -> dict[str, Floats]:
        """Each `.dat` file's name and rows: x, the value, and a simulation's interval."""
        if self.grid is not None:
            return {self.files[0]: self.grid}
        tables = {}
        for engine, estimate in self.estimates.items():
            columns = [self.x, estimate.value]
            if engine == SIMULATED:
                columns += [estimate.ci_low, estimate.ci_high]
            tables[table_file(self.table, engine)] = np.column_stack(columns)
        return tables

    def with_tables(self, tables: Mapping[str, Floats]) -> Self:
        """Return this curve with its numbers taken from `tables`."""
        if self.is_map:
            return replace(self, grid=tables[self.files[0]])
        x, estimates = self.x, {}
        for engine, file in zip(self.engines, self.files, strict=True):
            x, value, *interval = tables[file].T
            low, high = interval or (value, value)
            known = self.estimates.get(engine) or Estimate(value, low, high, np.zeros_like(x))
            estimates[engine] = replace(known, value=value, ci_low=low, ci_high=high)
        return replace(self, x=x, estimates=estimates)


Limits = tuple[tuple[float, float], ...]
"""The limits of an axis: no pair, one pair for all panels, or one pair for each panel."""


@dataclass(frozen=True)
class Inset:
    """The part of a `panel`, counted from 1, that an inset magnifies, and the inset's `corner`."""

    x_limits: tuple[float, float]
    y_limits: tuple[float, float] | None = None
    corner: str = "best"
    panel: int = 1


@dataclass(frozen=True)
class FigureOptions:
    """The keys under a config's `figure`."""

    x_limits: Limits = ()
    y_limits: Limits = ()
    x_scale: str = "linear"
    y_scale: str = "linear"
    size: tuple[float, float] | None = None
    formats: tuple[str, ...] = ("pdf", "png", "tex")
    x_label: str = ""
    y_label: str = ""
    legend: str = "best"
    heading: bool = True
    intervals: bool = True
    columns: int | None = None
    inset: Inset | None = None

    def for_panel(self, number: int) -> "FigureOptions":
        """The options of one panel, counted from 0: at most one pair of limits on each axis."""
        options = self
        if len(self.x_limits) > 1:
            options = replace(options, x_limits=(self.x_limits[number % len(self.x_limits)],))
        if len(self.y_limits) > 1:
            options = replace(options, y_limits=(self.y_limits[number % len(self.y_limits)],))
        if self.inset and self.inset.panel != number + 1:
            options = replace(options, inset=None)
        return options

    def along_x(self, is_cdf: bool) -> Self:
        """The options as they apply to x and to the values. A CDF has x on its vertical axis."""
        if not is_cdf:
            return self
        percents = tuple((100 * low, 100 * high) for low, high in self.y_limits)
        if not percents and self.y_scale != "log":
            percents = ((0.0, 100.0),)
        return replace(
            self,
            x_limits=percents,
            y_limits=self.x_limits,
            x_scale=self.y_scale,
            y_scale=self.x_scale,
            x_label=self.y_label,
            y_label=self.x_label,
        )


@dataclass(frozen=True)
class Overlay:
    """A user's own `points`, as (x, y) rows in the order of x. `file` is the copy that a run keeps.

    `panel` counts from 0. `against` is the file of the table to compare it with, if any.
    `read_as` says how its file was read, if not by columns.
    """

    file: str
    label: str
    points: Floats
    panel: int
    against: str
    look: Look
    read_as: str = ""


@dataclass(frozen=True)
class PanelText:
    """The words of one panel, with `$...$` as mathematics.

    Attributes:
        heading: The parameters that a reader could not guess.
        apart: Only those that set it apart from the other panels.
        remark: How many drops it has, or what a drawing leaves out.
        x_label: The swept parameter and its unit.
        y_label: The value and its unit.
    """

    heading: str
    apart: str
    remark: str
    x_label: str = ""
    y_label: str = ""


@dataclass(frozen=True)
class Result:
    """The result of one config. Before it is computed, it is an *outline* without numbers.

    Attributes:
        stem: The config's name, which its folder and figures get.
        title: The figure's title.
        metric: The config's `metric`.
        target: Under `metric: antennas`, the name of a metric and the value that it must reach.
        x: The name of the swept parameter. It is empty for a drawing.
        y_label: What the values of all panels are, and their unit.
        curves: Its curves, in the config's order.
        panels: The words of each panel.
        figure: The keys under `figure`.
        overlays: The user's own points.
        record: The entries of `run.json` that say what was run.
        source: The config's file, if it is known.
        warnings: The warnings about it.
    """

    stem: str
    title: str
    metric: str
    target: tuple[str, float] | None
    x: str
    y_label: str
    curves: list[CurveResult]
    panels: list[PanelText]
    figure: FigureOptions
    overlays: tuple[Overlay, ...]
    record: Mapping[str, Any]
    source: Path | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def measured(self) -> Metric:
        """The metric whose values it has, or that its numbers of antennas must reach."""
        if self.target:
            return METRICS[self.target[0]]
        return METRICS.get(self.metric, RATE)

    @property
    def is_cdf(self) -> bool:
        return self.x == "percentile" and not self.target

    @property
    def is_in_dbm(self) -> bool:
        return self.measured.in_dbm and not self.target

    @property
    def figure_along_x(self) -> FigureOptions:
        return self.figure.along_x(self.is_cdf)

    @property
    def page(self) -> "Composition":
        return own_page(self.stem, self.title, self.figure, len(self.panels))

    def curves_in(self, panel: int) -> list[CurveResult]:
        """The curves of the panel with this number, counted from 0."""
        return [curve for curve in self.curves if curve.panel in (panel, None)]

    def tables(self) -> dict[str, Floats]:
        """The rows of each computed `.dat` file, by its name."""
        return {name: rows for curve in self.curves for name, rows in curve.tables().items()}

    def overlay_tables(self) -> dict[str, Floats]:
        return {overlay.file: overlay.points for overlay in self.overlays}


class Partner(NamedTuple):
    """The `panel` of the result `stem`, and the number there of each curve's partner."""

    stem: str
    panel: int
    curves: list[int]


@dataclass(frozen=True)
class Subfigure:
    """The `panel` with this number from 0 of the result `stem`, and that one panel's `options`.

    It is drawn `against` a panel of another result, or as `bars` at some x, or else as it is.
    """

    stem: str
    panel: int
    options: FigureOptions
    title: str = ""
    against: Partner | None = None
    bars: tuple[float, ...] = ()


@dataclass(frozen=True)
class Composition:
    """What one page shows. It `is_own` if it is the figure of one result's own config.

    `source` is the file of the page's config, if it has one.
    """

    stem: str
    title: str
    figure: FigureOptions
    subfigures: list[Subfigure]
    is_own: bool = False
    source: Path | None = None

    @property
    def stems(self) -> list[str]:
        """The stems of the results that the page needs, each once."""
        partners = [each.against.stem for each in self.subfigures if each.against]
        return list(dict.fromkeys([*(each.stem for each in self.subfigures), *partners]))


def own_page(stem: str, title: str, figure: FigureOptions, panels: int) -> Composition:
    """The figure of a config that has a `metric`, and so many `panels`."""
    subfigures = [Subfigure(stem, panel, figure.for_panel(panel)) for panel in range(panels)]
    return Composition(stem, title, figure, subfigures, is_own=True)
