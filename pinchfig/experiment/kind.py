"""A curve as a config asks for it, and the interface of a kind of experiment that computes it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, ClassVar

from pinchfig.engines.interface import Options
from pinchfig.experiment.fewest import Target
from pinchfig.model.arrays import Floats
from pinchfig.model.metrics import RATE, Metric
from pinchfig.model.parameter import Settings, varying
from pinchfig.model.settings import listed, resolve
from pinchfig.result import CurveResult, Look, table_file
from pinchfig.schemes.measure import measure_in
from pinchfig.schemes.scheme import Scheme, scheme_in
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
