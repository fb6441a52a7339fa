"""What every engine is asked, and what it answers."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pinchfig.cores import usable_cores
from pinchfig.engines.metrics import Metric
from pinchfig.model.arrays import Floats, Mask
from pinchfig.model.link import Link
from pinchfig.model.serving import systems_at_ends
from pinchfig.model.settings import Settings, changed
from pinchfig.model.system import AntennaSystem

SAMPLERS = ("random", "sobol")


@dataclass(frozen=True)
class Trial:
    """What a scheme gave for a few users. It has no `values` if a second try gave others."""

    values: tuple[float, ...] | None
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Query:
    """A question to an engine: one system, at every point of a link budget.

    `trial` is that of its scheme, if it has been tried. The engine adds to the `warnings`.
    """

    system: AntennaSystem
    link: Link
    trial: Trial | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def repeats(self) -> bool:
        """Whether the same seed gives the same results."""
        return not self.trial or self.trial.values is not None


@dataclass(frozen=True)
class Estimate:
    """An engine's `value` at each point.

    A simulation adds the ends of its 95% interval, `ci_low` and `ci_high`, and the number of users
    it drew, `samples`. For the other engines the interval is the value itself, from no samples.
    """

    value: Floats
    ci_low: Floats
    ci_high: Floats
    samples: Floats


def certain(value: Floats) -> Estimate:
    """An estimate with no sampling error."""
    return Estimate(value, value, value, np.zeros_like(value))


def joined(parts: Sequence[Estimate]) -> Estimate:
    """The estimates of several queries, end to end."""
    columns = zip(*(vars(part).values() for part in parts), strict=True)
    return Estimate(*(np.concatenate(column) for column in columns))


@dataclass(frozen=True)
class Simulation:
    """The Monte Carlo settings. With `rel_error`, `samples` is only the first round."""

    samples: int = 1_000_000
    seed: int = 1
    sampler: str = "random"
    rel_error: float | None = None
    max_samples: int = 100_000_000

    @property
    def grows(self) -> bool:
        """Whether more users are drawn, up to `max_samples`, until an estimate is tight."""
        return self.rel_error is not None

    def is_tight(self, estimate: Estimate) -> Mask:
        """Whether both ends of each interval are within `rel_error` of the estimate."""
        if self.rel_error is None:
            return np.ones(estimate.value.shape, dtype=bool)
        reach = np.maximum(estimate.ci_high - estimate.value, estimate.value - estimate.ci_low)
        return reach <= self.rel_error * estimate.value


Progress = Callable[[float], None]
"""A function that is told the share of the work that is done, from 0 to 1."""


def unwatched(done: float) -> None:
    """The progress callback for when nobody looks."""


@dataclass(frozen=True)
class Options:
    """Where and how to compute.

    A `cluster` takes the simulation's batches, in place of `jobs` local workers.
    """

    simulation: Simulation = field(default_factory=Simulation)
    jobs: int = field(default_factory=usable_cores)
    progress: Progress = unwatched
    cluster: Callable[[Any, Any], Iterable[Any]] | None = None


@dataclass(frozen=True)
class Engine:
    """A way to compute a metric. `compute` gives one estimate for each query.

    It `understands` the listed parameters, and refuses any other that is not at its default. None
    stands for all, and suits only an engine that works from a system's own `gain`. `cannot` says
    why a system is beyond it all the same.

    Its tables end in `suffix`. A `simulated` one has intervals and is drawn as markers, and any
    other as a line. A config that names no engine gets those that run `by_default`.
    """

    name: str
    suffix: str
    compute: Callable[[Metric, Sequence[Query], Options], list[Estimate]]
    cannot: Callable[[Metric, AntennaSystem], str | None] = lambda metric, system: None
    simulated: bool = False
    by_default: bool = False
    understands: frozenset[str] | None = None

    def refusal(self, metric: Metric, settings: Settings) -> str | None:
        """Why it cannot answer a curve or a point with these settings, if it cannot."""
        for system in systems_at_ends(settings):
            if reason := self.cannot(metric, system):
                return reason
        unknown = [] if self.understands is None else changed(settings, self.understands)
        return f"it does not know the parameter {unknown[0]}" if unknown else None

    def value(self, metric: Metric, query: Query) -> Floats:
        return self.compute(metric, [query], Options(jobs=1))[0].value
