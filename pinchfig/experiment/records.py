"""An experiment, checked and expanded, and its results. This is all that `output` sees of them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from pinchfig.engines import ENGINES
from pinchfig.engines.interface import Estimate, Simulation
from pinchfig.model.arrays import Floats
from pinchfig.model.scheme import Scheme
from pinchfig.model.settings import Settings, resolve
from pinchfig.model.system import System
from pinchfig.studies.fewest import Target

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


@dataclass(frozen=True)
class Curve:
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

    @cached_property
    def settings(self) -> Settings:
        return resolve(self.given)


@dataclass(frozen=True)
class Experiment:
    """`x` is empty for a drawing. `panels` holds the parameters that head each panel.

    `config` is the resolved config as plain data, and `notes` are warnings about it.
    """

    stem: str
    title: str
    metric: str
    x: str
    curves: list[Curve]
    panels: list[Mapping[str, Any]]
    engines: tuple[str, ...]
    simulation: Simulation
    target: Target | None
    figure: FigureOptions
    config: Mapping[str, Any]
    overrides: Mapping[str, Any]
    notes: list[str]

    @property
    def schemes(self) -> list[Scheme]:
        named = dict.fromkeys(curve.settings["scheme"] for curve in self.curves)
        return [scheme for scheme in named if isinstance(scheme, Scheme)]


@dataclass(frozen=True)
class CurveResult:
    """`systems` has one entry for the whole curve or one a point; None where no M will do."""

    curve: Curve
    systems: list[System | None]
    estimates: dict[str, Estimate] = field(default_factory=dict)


@dataclass(frozen=True)
class Result:
    experiment: Experiment
    curves: list[CurveResult]


def table_files(result: Result) -> dict[str, Floats]:
    """Each `.dat` file's name and rows: x, the value, and for a simulation its interval."""
    files = {}
    for found in result.curves:
        for engine, estimate in found.estimates.items():
            interval = [estimate.ci_low, estimate.ci_high] if ENGINES[engine].simulated else []
            columns = [found.curve.x, estimate.value, *interval]
            files[found.curve.table + ENGINES[engine].suffix] = np.column_stack(columns)
    return files
