"""The interface of an engine: the queries that it gets, and the estimates that it returns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from pinchfig.engines.cache import Cache
from pinchfig.engines.cache_key import Key
from pinchfig.errors import ConfigError
from pinchfig.model.arrays import Floats, Mask
from pinchfig.model.budget import LinkBudget
from pinchfig.model.drops.outcome import Readout
from pinchfig.model.metrics import Metric
from pinchfig.model.parameter import Settings
from pinchfig.model.settings import changed
from pinchfig.result import Estimate, impossibility, is_tight
from pinchfig.schemes.scheme import Scheme, SchemeCall
from pinchfig.schemes.systems import AnySystem, scheme_call, systems_at_ends
from pinchfig.schemes.trial import Trial

DEFAULT_DROPS, DEFAULT_SEARCHED_DROPS = 10_000, 200
SAMPLERS = ("random", "sobol")
MAX_HISTOGRAMS = 32
"""The maximum number of a percentile's points to simulate together, as each takes memory."""


@dataclass(frozen=True)
class Simulation:
    """The keys under a config's `monte_carlo`.

    Attributes:
        samples: The number of drops. With `rel_error`, it is that of the first round.
        seed: The seed of the random streams.
        sampler: `random` or `sobol`.
        rel_error: How close both ends of each interval must come to the estimate.
        max_samples: The maximum number of drops for `rel_error`.
        same_users: Whether every room has the same users, scaled to its size.
    """

    samples: int = 1_000_000
    seed: int = 1
    sampler: str = "random"
    rel_error: float | None = None
    max_samples: int = 100_000_000
    same_users: bool = False

    @property
    def grows(self) -> bool:
        """Whether more users are drawn, up to `max_samples`, until an estimate is tight."""
        return self.rel_error is not None

    def with_at_most(self, samples: int | None, max_samples: int | None = None) -> Self:
        """Return these settings with each of the two numbers lowered, if it is given."""
        return replace(
            self,
            samples=min(samples or self.samples, self.samples),
            max_samples=min(max_samples or self.max_samples, self.max_samples),
        )

    def is_tight(self, estimate: Estimate, metric: Metric) -> Mask:
        """Whether both ends of each interval are within `rel_error` of the estimate."""
        if self.rel_error is None:
            return np.ones(estimate.value.shape, dtype=bool)
        return is_tight(estimate, metric, self.rel_error)


@dataclass(frozen=True)
class Query:
    """A question to an engine: one readout of one system, at every point of a link budget.

    Attributes:
        system: The system.
        budget: The link budget at each point.
        readout: What is read of it.
        trial: The trial of its scheme, if that has been tried.
        simulation: How it is simulated, if it is.
        settings: The settings of its points.
        measure: The user's function that reads its drops, if any.
        is_compared: Whether the answer needs cells, to be paired with another.
        saves_drops: Whether the answer needs the arrays of every drop.
    """

    system: AnySystem
    budget: LinkBudget
    readout: Readout = field(default_factory=Readout)
    trial: Trial | None = None
    simulation: Simulation = field(default_factory=Simulation)
    settings: Settings = field(default_factory=dict)
    measure: SchemeCall | None = None
    is_compared: bool = False
    saves_drops: bool = False

    @property
    def scheme(self) -> Scheme | None:
        call = scheme_call(self.system)
        if call:
            return call.scheme
        return None

    @property
    def user_code(self) -> list[Scheme]:
        """The users' functions that the query calls."""
        return [call.scheme for call in (scheme_call(self.system), self.measure) if call]

    def key(self, work: str, sampler: Mapping[str, Any] | None = None, **details: Any) -> Key:
        """The key of some work on this query. One point's settings may suit several routes."""
        details["route"] = type(self.system).__name__
        return Key(work, self.settings, tuple(self.user_code), sampler or {}, details)

    @property
    def distinct_points(self) -> int:
        """The number of the query's points that differ in their link budget."""
        return len(set(zip(self.budget.C, self.budget.needed_rate, strict=True)))

    @property
    def repeats(self) -> bool:
        """Whether the same seed gives the same results."""
        return not self.trial or self.trial.repeats


@dataclass(frozen=True)
class Answer:
    """An engine's answer to a query.

    Attributes:
        estimate: The metric at each point.
        warnings: What is doubtful about it.
        cells: The sums by which a simulation's drops are paired with another's.
        drops: The arrays to save, each (points, drops, ...).
    """

    estimate: Estimate
    warnings: Sequence[str] = ()
    cells: Floats | None = None
    drops: Mapping[str, NDArray[Any]] = field(default_factory=dict)


def certain(value: Floats) -> Estimate:
    """Return an estimate of these values that has no sampling error."""
    return Estimate(value, value, value, np.zeros_like(value))


def combined(function: Callable[..., Floats], *estimates: Estimate) -> Estimate:
    """The estimate whose every array is the `function` of that array of each of the `estimates`."""
    arrays = [vars(each) for each in estimates]
    return Estimate(**{name: function(*(each[name] for each in arrays)) for name in arrays[0]})


def joined(parts: Sequence[Estimate]) -> Estimate:
    """The estimates of several queries, end to end."""
    return combined(lambda *arrays: np.concatenate(arrays), *parts)


Progress = Callable[[float], None]
"""A function that is told the fraction of the work that is done, from 0 to 1."""


def unwatched(done: float) -> None:
    """A progress callback that does nothing."""


@dataclass(frozen=True)
class Options:
    """Where to compute, and whom to tell of the progress. None of this changes a result.

    `jobs` counts the local workers, and None stands for all usable cores. A `cluster` takes the
    simulation's batches in their place.
    """

    jobs: int | None = None
    progress: Progress = unwatched
    cluster: Any = None
    cache: Cache = field(default_factory=Cache)


@dataclass(frozen=True)
class Engine:
    """A way to compute a metric. `compute` gives one answer for each query.

    The engine `understands` the listed parameters, and refuses any other that is not at its
    default. None stands for all, and suits only an engine that works from a system's own `gain`.
    `cannot` says why a system is beyond it all the same.

    A config that names no engine gets those that run `by_default`.
    """

    name: str
    compute: Callable[[Metric, Sequence[Query], Options], list[Answer]]
    cannot: Callable[[Metric, AnySystem], str | None] = lambda metric, system: None
    by_default: bool = False
    understands: frozenset[str] | None = None

    def refusal(self, metric: Metric, settings: Settings) -> str | None:
        """Explain why the engine cannot compute these settings, or return None."""
        reasons = []
        unknown = self.understands is not None and changed(settings, self.understands)
        if unknown:
            reasons.append(f"it does not know the parameter {unknown[0]}")
        for system in systems_at_ends(settings, metric):
            limit = self.cannot(metric, system)
            if limit:
                reasons.append(limit)
                break
        return ", and ".join(reasons) or None

    def answer(self, metric: Metric, queries: Sequence[Query], options: Options) -> list[Answer]:
        """Compute the answers, and check that every value lies within its metric's range."""
        answers = list(self.compute(metric, queries, options))
        for query, answer in zip(queries, answers, strict=True):
            fault = impossibility(metric, answer.estimate, metric.ceiling(query.system))
            if fault:
                raise ConfigError(
                    f"{self.name} gave an impossible result, so nothing was written: {fault}. "
                    "This is a fault in pinchfig; please report it with the config"
                )
        return answers

    def value(self, metric: Metric, query: Query) -> Floats:
        return self.answer(metric, [query], Options(jobs=1))[0].estimate.value
