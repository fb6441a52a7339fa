"""An experiment, which is a config that has been checked and expanded into curves."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pinchfig.engines.interface import Simulation
from pinchfig.experiment.kind import CurveSpec, Kind
from pinchfig.result import Composition, FigureOptions, Overlay, own_page
from pinchfig.schemes.scheme import Scheme, named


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
