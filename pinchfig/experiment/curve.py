"""One curve of an experiment: what is asked for, and what was computed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

from pinchfig.engines import ENGINES
from pinchfig.engines.interface import Estimate, Query
from pinchfig.model.arrays import Floats
from pinchfig.model.scheme import Scheme, named
from pinchfig.model.settings import Settings, resolve
from pinchfig.model.system import AntennaSystem


@dataclass(frozen=True)
class Look:
    """How one curve is drawn. What is empty is left to the figure. `color` is a hex code."""

    color: str = ""
    line: str = ""
    marker: str = ""


@dataclass(frozen=True)
class CurveSpec:
    """A curve as the config asks for it.

    `given` holds its parameters in the config's units, with an array for the one on the axis.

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
    def scheme(self) -> Scheme | None:
        return scheme if isinstance(scheme := self.settings["scheme"], Scheme) else None

    @property
    def parameters(self) -> dict[str, Any]:
        """The settings, with a scheme's name in place of the scheme."""
        return {name: named(value) for name, value in self.settings.items()}


@dataclass(frozen=True)
class CurveResult:
    """A curve's computed numbers.

    `systems` has one entry for the whole curve or one a point; None where no M will do.

    A map of coverage has no estimates, but a `grid` of (x, y, SNR in dB) rows.
    """

    curve: CurveSpec
    systems: list[AntennaSystem | None]
    estimates: dict[str, Estimate] = field(default_factory=dict)
    grid: Floats | None = None

    @classmethod
    def of(
        cls, curve: CurveSpec, queries: list[Query], estimates: dict[str, Estimate] | None = None
    ) -> Self:
        return cls(curve, [query.system for query in queries], estimates or {})
