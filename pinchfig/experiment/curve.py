"""One curve of an experiment: its specification, and its computed results."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from pinchfig.engines import ENGINES
from pinchfig.engines.interface import Estimate, certain
from pinchfig.model.antennas.base import Placement
from pinchfig.model.arrays import Floats, Ints
from pinchfig.model.parameter import Settings, varying
from pinchfig.model.settings import listed, own_parameters, resolve
from pinchfig.schemes.measure import measure_in
from pinchfig.schemes.scheme import Scheme, named, scheme_in
from pinchfig.schemes.systems import AnySystem, without_scheme
from pinchfig.schemes.trial import Trial


@dataclass(frozen=True)
class Look:
    """The style that a config chooses for one curve.

    An empty field leaves the default. `color` is a hex code.
    """

    color: str = ""
    line: str = ""
    marker: str = ""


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
        samples: A number of samples below the config's own, if any.
        max_samples: The same for the limit on the samples.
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
    samples: int | None = None
    max_samples: int | None = None
    baseline: str = ""
    is_compared: bool = False
    saves_drops: bool = False

    @property
    def files(self) -> dict[str, str]:
        """The name of each engine's table."""
        return {engine: self.table + ENGINES[engine].suffix for engine in self.engines}

    @property
    def file_of_drops(self) -> str:
        return f"{self.table}_drops.mat"

    @property
    def is_flat(self) -> bool:
        """Whether the curve has one value at every x, as `M: array` has on an axis of M."""
        return bool(len(self.x)) and not varying(self.settings)

    def rows_of(self, x: Floats) -> Ints:
        """The first point at each of these `x` that the curve has, to the digits of a table."""
        rows = {f"{value:.12g}": row for row, value in reversed(list(enumerate(self.x)))}
        return np.array(
            [rows[key] for value in x if (key := f"{value:.12g}") in rows], dtype=np.intp
        )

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

    @property
    def parameters(self) -> dict[str, Any]:
        """The listed settings as plain Python values, with names in place of functions."""
        booleans = [n for n, v in own_parameters(self.given).items() if isinstance(v, bool)]
        return {n: v == "true" if n in booleans else named(v) for n, v in self.listed.items()}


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
    """A curve's computed numbers.

    Attributes:
        curve: What was asked for.
        estimates: The estimate of each engine, by its name. A drawing has none.
        positions: The antennas' x in m, unless they are evenly spaced. It has one entry for the
            whole curve, or one for each point.
        warnings: The warnings that computing it gave.
        placement: The antennas that a drawing shows.
        grid: The rows (x, y, SNR in dB) of a map of coverage.
        layout: The drop that `metric: layout` shows.
        cells: The simulation's sums by which its drops are paired with a baseline's.
        drops: The arrays to save, each (points, drops, ...).
        ratios: For each engine, the ratio to the baseline and the ends of its interval, (points,
            3).
    """

    curve: CurveSpec
    estimates: dict[str, Estimate] = field(default_factory=dict)
    positions: list[Floats] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    placement: Placement | None = None
    grid: Floats | None = None
    layout: Layout | None = None
    cells: Floats | None = None
    drops: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    ratios: dict[str, Floats] = field(default_factory=dict)

    def tables(self) -> dict[str, Floats]:
        """Each `.dat` file's name and rows: x, the value, and a simulation's interval."""
        if self.grid is None:
            files = {}
        else:
            files = {f"{self.curve.table}.dat": self.grid}
        for engine, estimate in self.estimates.items():
            if ENGINES[engine].simulated:
                interval = [estimate.ci_low, estimate.ci_high]
            else:
                interval = []
            columns = [self.curve.x, estimate.value, *interval]
            files[self.curve.files[engine]] = np.column_stack(columns)
        return files

    def with_tables(self, tables: Mapping[str, Floats]) -> Self:
        """Return this result with its numbers taken from `tables`."""
        curve, estimates = self.curve, {}
        for engine, file in curve.files.items():
            x, value, *interval = tables[file].T
            known, (low, high) = self.estimates.get(engine), interval or (value, value)
            rest = known or certain(0 * x)
            estimates[engine] = Estimate(value, low, high, rest.samples, rest.infeasible)
            curve = replace(self.curve, x=x)
        if self.placement:
            grid = tables.get(f"{curve.table}.dat")
        else:
            grid = None
        return replace(self, curve=curve, estimates=estimates, grid=grid)


def listed_positions(system: AnySystem) -> Floats:
    built_in = without_scheme(system)
    if built_in.evenly_spaced:
        return np.empty(0)
    return built_in.positions
