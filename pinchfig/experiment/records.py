"""An experiment, checked and expanded, and its results. This is all that `output` sees of them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from pinchfig.engines import ENGINES
from pinchfig.engines.interface import Estimate, Simulation
from pinchfig.model.arrays import Floats
from pinchfig.model.scheme import Scheme, named
from pinchfig.model.settings import Settings, resolve
from pinchfig.model.system import AntennaSystem
from pinchfig.studies.fewest import Target

COVERAGE = "coverage"

Limits = tuple[tuple[float, float], ...]
"""No pair, one for all panels, or one for each."""


@dataclass(frozen=True)
class FigureOptions:
    x_limits: Limits = ()
    y_limits: Limits = ()
    x_scale: str = "linear"
    y_scale: str = "linear"
    size: tuple[float, float] | None = None
    formats: tuple[str, ...] = ("pdf", "png", "tex")
    x_label: str = ""
    y_label: str = ""
    legend: str = "best"


@dataclass(frozen=True)
class Look:
    """How one curve is drawn. What is empty is left to the figure. `color` is a hex code."""

    color: str = ""
    line: str = ""
    marker: str = ""


@dataclass(frozen=True)
class Overlay:
    """A user's own `points`, as (x, y) rows in the order of x. `file` is the copy that a run keeps.

    `panel` counts from 0. `against` is the file of the table to compare it with, if any.
    """

    file: str
    label: str
    points: Floats
    panel: int
    against: str
    look: Look


@dataclass(frozen=True)
class CurveSpec:
    """`given` holds its parameters in the config's units, with an array for the one on the axis.

    `distinct` holds those that set it apart within its panel and that its `label` does not cover.
    `engines` are those of the config that can answer it, and `left_out` says why the others cannot.
    """

    table: str
    label: str
    panel: int
    given: Mapping[str, Any]
    distinct: Mapping[str, Any]
    x: Floats
    engines: tuple[str, ...] = ()
    left_out: Mapping[str, str] = field(default_factory=dict)
    look: Look = field(default_factory=Look)

    @property
    def files(self) -> dict[str, str]:
        """The name of each engine's table."""
        return {engine: self.table + ENGINES[engine].suffix for engine in self.engines}

    @cached_property
    def settings(self) -> Settings:
        return resolve(self.given)

    @property
    def parameters(self) -> dict[str, Any]:
        """The settings, with a scheme's name in place of the scheme."""
        return {name: named(value) for name, value in self.settings.items()}


@dataclass(frozen=True)
class Experiment:
    """`x` is empty for a drawing. `panels` holds the parameters that head each panel.

    `config` is the resolved config as plain data, and `notes` are warnings about it.
    """

    stem: str
    title: str
    metric: str
    x: str
    curves: list[CurveSpec]
    panels: list[Mapping[str, Any]]
    engines: tuple[str, ...]
    simulation: Simulation
    target: Target | None
    figure: FigureOptions
    config: Mapping[str, Any]
    overrides: Mapping[str, Any]
    notes: list[str]
    overlays: tuple[Overlay, ...] = ()

    @property
    def schemes(self) -> list[Scheme]:
        named = dict.fromkeys(curve.settings["scheme"] for curve in self.curves)
        return [scheme for scheme in named if isinstance(scheme, Scheme)]


@dataclass(frozen=True)
class CurveResult:
    """`systems` has one entry for the whole curve or one a point; None where no M will do.

    A map of coverage has no estimates, but a `grid` of (x, y, SNR in dB) rows.
    """

    curve: CurveSpec
    systems: list[AntennaSystem | None]
    estimates: dict[str, Estimate] = field(default_factory=dict)
    grid: Floats | None = None


@dataclass(frozen=True)
class Result:
    experiment: Experiment
    curves: list[CurveResult]


def table_files(result: Result) -> dict[str, Floats]:
    """Each computed `.dat` file's name and rows: x, the value, and a simulation's interval."""
    files = {}
    for found in result.curves:
        if found.grid is not None:
            files[f"{found.curve.table}.dat"] = found.grid
        for engine, estimate in found.estimates.items():
            interval = [estimate.ci_low, estimate.ci_high] if ENGINES[engine].simulated else []
            columns = [found.curve.x, estimate.value, *interval]
            files[found.curve.files[engine]] = np.column_stack(columns)
    return files


def overlay_files(experiment: Experiment) -> dict[str, Floats]:
    return {overlay.file: overlay.points for overlay in experiment.overlays}


def with_tables(result: Result, tables: Mapping[str, Floats]) -> Result:
    """The result with its numbers taken from `tables`, which undoes `table_files`."""

    def filled(found: CurveResult) -> CurveResult:
        curve, estimates = found.curve, {}
        for engine, file in curve.files.items():
            x, value, *interval = tables[file].T
            known = found.estimates.get(engine)
            low, high = interval or (value, value)
            estimates[engine] = Estimate(value, low, high, known.samples if known else 0 * x)
            curve = replace(found.curve, x=x)
        grid = tables[f"{curve.table}.dat"] if result.experiment.metric == COVERAGE else None
        return CurveResult(curve, found.systems, estimates, grid)

    return replace(result, curves=list(map(filled, result.curves)))
