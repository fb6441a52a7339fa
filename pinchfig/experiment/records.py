"""An experiment, checked and expanded, its results, and the page that shows them."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from pinchfig.engines.interface import Simulation
from pinchfig.experiment.curve import CurveResult, CurveSpec, Look
from pinchfig.experiment.kind import Kind
from pinchfig.model.arrays import Floats
from pinchfig.schemes.scheme import Scheme, named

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
        x, y = (
            limits and (limits[number % len(limits)],) for limits in (self.x_limits, self.y_limits)
        )
        if self.inset and self.inset.panel == number + 1:
            inset = self.inset
        else:
            inset = None
        return replace(self, x_limits=x, y_limits=y, inset=inset)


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
class Experiment:
    """A config, checked and expanded into curves.

    Attributes:
        stem: The config's name, which its folder and figures get.
        title: The figure's title.
        kind: What it computes.
        x: The name of the swept parameter. It is empty for a drawing.
        curves: Its curves, in the config's order.
        panels: The parameters that head each panel.
        engines: The names of the engines that it runs.
        simulation: The keys under `monte_carlo`.
        figure: The keys under `figure`.
        config: The resolved config, as plain data.
        overrides: What the command line replaced in it.
        notes: Warnings about the config.
        overlays: The user's own points.
        inherited_limits: The limits of axes that come from a config which it extends.
        source: The config's file, if it has one.
    """

    stem: str
    title: str
    kind: Kind
    x: str
    curves: list[CurveSpec]
    panels: list[Mapping[str, Any]]
    engines: tuple[str, ...]
    simulation: Simulation
    figure: FigureOptions
    config: Mapping[str, Any]
    overrides: Mapping[str, Any]
    notes: list[str]
    overlays: tuple[Overlay, ...] = ()
    inherited_limits: tuple[str, ...] = ()
    source: Path | None = None

    @property
    def is_cdf(self) -> bool:
        return self.kind.draws_cdf(self.x)

    @property
    def figure_along_x(self) -> FigureOptions:
        """The figure's options as they apply to x and to the values, also in a CDF."""
        figure = self.figure
        if not self.is_cdf:
            return figure
        percents = tuple((100 * low, 100 * high) for low, high in figure.y_limits)
        whole = () if figure.y_scale == "log" else ((0.0, 100.0),)
        return replace(
            figure,
            x_limits=percents or whole,
            y_limits=figure.x_limits,
            x_scale=figure.y_scale,
            y_scale=figure.x_scale,
            x_label=figure.y_label,
            y_label=figure.x_label,
        )

    def curves_in(self, panel: int) -> list[CurveSpec]:
        """The curves of the panel with this number, counted from 0."""
        return [curve for curve in self.curves if curve.panel in (panel, None)]

    def own_values(self, panel: int) -> dict[str, Any]:
        """The parameters that set the panel with this number apart from the other panels."""
        values = self.panels[panel]
        return {n: v for n, v in values.items() if any(p.get(n) != v for p in self.panels)}

    def baseline_of(self, curve: CurveSpec) -> CurveSpec:
        return next(each for each in self.curves if each.table == curve.baseline)

    @property
    def schemes(self) -> list[Scheme]:
        return list(dict.fromkeys(curve.scheme for curve in self.curves if curve.scheme))


@dataclass(frozen=True)
class Result:
    """An experiment with its computed curves."""

    experiment: Experiment
    curves: list[CurveResult]


def table_files(result: Result) -> dict[str, Floats]:
    """The rows of each computed `.dat` file, by its name."""
    return {name: rows for found in result.curves for name, rows in found.tables().items()}


def overlay_files(experiment: Experiment) -> dict[str, Floats]:
    return {overlay.file: overlay.points for overlay in experiment.overlays}


@dataclass(frozen=True)
class Subfigure:
    """The `panel` of an experiment with this number from 0, and the `options` of that one panel.

    It is drawn `against` a panel of another experiment, or as `bars` at some x, or else as it is.
    """

    experiment: Experiment
    panel: int
    options: FigureOptions
    title: str = ""
    against: tuple[Experiment, int] | None = None
    bars: tuple[float, ...] = ()


@dataclass(frozen=True)
class Composition:
    """What one page shows. It `is_own` if it is the figure of one experiment's own config.

    `source` is the file of the page's config, if it has one.
    """

    stem: str
    title: str
    figure: FigureOptions
    subfigures: list[Subfigure]
    is_own: bool = False
    source: Path | None = None

    @classmethod
    def of(cls, experiment: Experiment) -> Self:
        """The figure of a config that has a `metric`."""
        figure, panels = experiment.figure, range(len(experiment.panels))
        subfigures = [Subfigure(experiment, panel, figure.for_panel(panel)) for panel in panels]
        return cls(experiment.stem, experiment.title, figure, subfigures, is_own=True)

    @property
    def experiments(self) -> list[Experiment]:
        """The experiments whose results the page needs, each once."""
        shown = [each.experiment for each in self.subfigures]
        shown += [each.against[0] for each in self.subfigures if each.against]
        return list({each.stem: each for each in shown}.values())


def curves_by_label(experiment: Experiment, panel: int) -> dict[str, CurveSpec]:
    """A panel's curves in their order, by a text that holds all that the legend says of each."""
    found, seen = {}, Counter[str]()
    for curve in experiment.curves_in(panel):
        label = full_label(curve)
        seen[label] += 1
        found[label if seen[label] == 1 else f"{label} ({seen[label]})"] = curve
    return found


def full_label(curve: CurveSpec) -> str:
    """A plain text that holds all that the legend says of a curve."""
    values = (f"{name}={_text(value)}" for name, value in curve.distinct.items())
    return ", ".join(filter(None, [curve.label, *values]))


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    return str(named(value))
