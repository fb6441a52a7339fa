"""What a config asks for: its curves, its kind of experiment, and the experiment as a whole."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, ClassVar

from pinchfig.engines.interface import Options, Simulation
from pinchfig.experiment.fewest import Target
from pinchfig.model.arrays import Floats
from pinchfig.model.metrics import RATE, Metric
from pinchfig.model.parameter import Settings, varying
from pinchfig.model.settings import listed, resolve
from pinchfig.result import (
    Composition,
    CurveResult,
    FigureOptions,
    Look,
    Overlay,
    own_page,
    table_file,
)
from pinchfig.schemes.measure import measure_in
from pinchfig.schemes.scheme import Scheme, named, scheme_in
from pinchfig.schemes.trial import Trial

Report = Callable[[str, float], None]
"""A function that is told the stage of the work, and the fraction of it that is done."""


@dataclass(frozen=True)
class CurveSpec:
    """A curve as the config asks for it.

    Attributes:
        table: The name of its tables, without a suffix.
        label: Its entry in the legend, as typed.
        panel: Its panel, counted from 0. With None, it is drawn in every panel.
        given: Its parameters in the config's units, with an array for the one on the axis.
        distinct: The parameters that set it apart within its panel, and that its label does not
            cover.
        x: The values of the swept parameter, (points,).
        engines: The config's engines that can answer it.
        left_out: Why each other engine cannot.
        look: The style that the config chooses.
        trial: The trial of its scheme, once that has been tried.
        entry: The name of the scheme's result that `metric: mean` reads.
        simulation: The keys under `monte_carlo`, with its own defaults for the samples.
        baseline: The table that it is divided by, if any.
        is_compared: Whether it has a baseline, or is one.
        saves_drops: Whether it gets a file of its drops.
    """

    table: str
    label: str
    panel: int | None
    given: Mapping[str, Any]
    distinct: Mapping[str, Any]
    x: Floats
    engines: tuple[str, ...] = ()
    left_out: Mapping[str, str] = field(default_factory=dict)
    look: Look = field(default_factory=Look)
    trial: Trial | None = None
    entry: str | None = None
    simulation: Simulation = field(default_factory=Simulation)
    baseline: str = ""
    is_compared: bool = False
    saves_drops: bool = False

    @property
    def files(self) -> dict[str, str]:
        """The name of each engine's table."""
        return {engine: table_file(self.table, engine) for engine in self.engines}

    @property
    def is_flat(self) -> bool:
        """Whether the curve has one value at every x, as `M: array` has on an axis of M."""
        return bool(len(self.x)) and not varying(self.settings)

    @cached_property
    def settings(self) -> Settings:
        return resolve(self.given)

    @cached_property
    def listed(self) -> Mapping[str, Any]:
        """The parameters that the curve's results list, with their values."""
        return listed(self.given)

    @property
    def scheme(self) -> Scheme | None:
        return scheme_in(self.settings)

    @property
    def measure(self) -> Scheme | None:
        return measure_in(self.settings)

    @property
    def functions(self) -> tuple[Scheme, ...]:
        """The scheme and the measure that the curve names."""
        return tuple(filter(None, (self.scheme, self.measure)))


@dataclass(frozen=True)
class Kind:
    """A kind of experiment, by the `name` that a config gives as its `metric`.

    `metric` is what is measured. A drawing has the rate, and so shows the placement that is best
    for that.
    """

    name: str
    metric: Metric = RATE
    target: Target | None = None

    has_axis: ClassVar[bool] = False
    has_tables: ClassVar[bool] = False
    searches: ClassVar[bool] = False
    maps: ClassVar[bool] = False

    def compute(
        self, curves: list[CurveSpec], outlines: list[CurveResult], options: Options, report: Report
    ) -> list[CurveResult]:
        """Fill in the outline of each curve. A kind without tables has only to complete it."""
        both = zip(curves, outlines, strict=True)
        return [self.completed(curve, outline, options) for curve, outline in both]

    def completed(self, curve: CurveSpec, found: CurveResult, options: Options) -> CurveResult:
        """Return a curve with all that its drawing needs, and that no table holds."""
        return found

    @property
    def is_in_dbm(self) -> bool:
        return self.metric.in_dbm and not self.searches

    def draws_cdf(self, x: str) -> bool:
        """Whether `x` is the percentile, which a figure has on its vertical axis, from 0 to 1."""
        return x == "percentile" and not self.searches

    def refusal(self, settings: Settings) -> tuple[str, str] | None:
        """The parameter to blame and the cause with its fix, if it cannot show a curve's system."""
        return None

    def leaves_out(self, settings: Settings) -> list[str]:
        """The parameters of a curve that this kind of experiment does not show."""
        return []


def watched(options: Options, report: Report, stage: str, curves: list[CurveSpec]) -> list[Options]:
    """Options for each curve, which report its part of the stage."""

    def on_curve(number: int, done: float) -> None:
        report(stage, (number + done) / len(curves))

    return [replace(options, progress=partial(on_curve, number)) for number in range(len(curves))]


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
    config: Mapping[str, Any] = field(default_factory=dict)
    overrides: Mapping[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    overlays: tuple[Overlay, ...] = ()
    inherited_limits: tuple[str, ...] = ()
    source: Path | None = None

    @property
    def is_cdf(self) -> bool:
        return self.kind.draws_cdf(self.x)

    @property
    def figure_along_x(self) -> FigureOptions:
        return self.figure.along_x(self.is_cdf)

    @property
    def page(self) -> Composition:
        return own_page(self.stem, self.title, self.figure, len(self.panels))

    def curves_in(self, panel: int) -> list[CurveSpec]:
        """The curves of the panel with this number, counted from 0."""
        return [curve for curve in self.curves if curve.panel in (panel, None)]

    def own_values(self, panel: int) -> dict[str, Any]:
        """The parameters that set the panel with this number apart from the other panels."""
        values = self.panels[panel]
        return {n: v for n, v in values.items() if any(p.get(n) != v for p in self.panels)}

    @property
    def schemes(self) -> list[Scheme]:
        return list(dict.fromkeys(curve.scheme for curve in self.curves if curve.scheme))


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
