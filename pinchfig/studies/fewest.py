"""The fewest antennas that meet a target."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from pinchfig.engines import EXACT, best_engine
from pinchfig.engines.exact import MOST_WITH_BLOCKAGE
from pinchfig.engines.interface import Engine, Estimate, Options, Simulation
from pinchfig.engines.metrics import PDE, Metric
from pinchfig.model.arrays import Mask
from pinchfig.model.parameters import CONTINUOUS, MAX_OPTIMISED
from pinchfig.model.serving import system_of
from pinchfig.model.settings import Settings
from pinchfig.model.system import AntennaSystem
from pinchfig.studies.queries import queries_for

MAX_UNIFORM = 200
_MOST_GUESSES = 8
SEARCH = Simulation(samples=4096, max_samples=1_000_000)
"""The users that a simulated count starts with, and the most that it gets."""


@dataclass(frozen=True)
class Target:
    """A metric of at least `level`, or of at most `level` where lower is better."""

    metric: Metric
    level: float

    def margin(self, value: float) -> float:
        """How far `value` is on the right side of the level."""
        return self.level - value if self.metric.lower_is_better else value - self.level

    def __str__(self) -> str:
        name = "PDE" if self.metric is PDE else self.metric.name
        return f"{name} {'≤' if self.metric.lower_is_better else '≥'} {self.level:.12g}"


@dataclass(frozen=True)
class CountTried:
    """The metric with `M` antennas; if simulated, from `samples` users and with an `interval`."""

    M: int
    system: AntennaSystem
    value: float
    interval: tuple[float, float]
    samples: int


@dataclass(frozen=True)
class Design:
    """The outcome of a search of up to `most` antennas.

    `count` is the answer if the target was `met`, and otherwise the best found. It is None if the
    target lies beyond `limit`, the continuous system's value where no antennas can pass that.
    `too_close` lists the smaller counts whose interval still held the target.
    """

    met: bool
    limit: float | None
    most: int
    count: CountTried | None = None
    too_close: tuple[int, ...] = ()


@dataclass(frozen=True)
class _UntilDecided(Simulation):
    """Draws until `level` is twice as far as the interval reaches, since it looks many times."""

    level: float = 0.0

    @property
    def grows(self) -> bool:
        return True

    def is_tight(self, estimate: Estimate) -> Mask:
        low, high = (2 * end - estimate.value for end in (estimate.ci_low, estimate.ci_high))
        return np.asarray(~((low <= self.level) & (self.level <= high)))


def fewest_antennas(
    target: Target,
    settings: Settings,
    options: Options,
    most: int | None = None,
    engine: Engine | None = None,
) -> Design:
    """A simulated count meets the target if its whole interval does.

    Without an `engine`, each count is exact where it can be.
    """
    metric, first = target.metric, system_of({**settings, "M": 1})
    optimised = settings["placement"] == "optimised"
    most = most or _usual_most(first, optimised, engine)
    simulation = _UntilDecided(**vars(options.simulation), level=target.level)

    @cache
    def count(M: int) -> CountTried:
        (query,) = queries_for(metric, {**settings, "M": M})
        own = replace(options, simulation=simulation, progress=lambda _: options.progress(M / most))
        (found,) = (engine or best_engine(metric, {**settings, "M": M})).compute(
            metric, [query], own
        )
        value, low, high, samples = (float(column[0]) for column in vars(found).values())
        return CountTried(M, query.system, value, (low, high), int(samples))

    def meets(M: int) -> bool:
        return all(target.margin(end) >= 0 for end in count(M).interval)

    limit = None
    if first.below_continuous and not EXACT.refusal(metric, {**settings, "M": 1}):
        (query,) = queries_for(metric, {**settings, "M": CONTINUOUS})
        limit = float(EXACT.value(metric, query)[0])
        if target.margin(limit) < 0:
            return Design(False, limit, most)

    def excess(M: int) -> float:
        slack = 0 if limit is None else target.margin(limit)
        return 1 - target.margin(count(M).value) / slack if slack else math.inf

    tried = _close_in(meets, most, excess) if optimised else _count_up(meets, most)
    failed = [count(M) for M in tried if not meets(M)]
    close = tuple(each.M for each in failed if max(map(target.margin, each.interval)) >= 0)
    if enough := [M for M in tried if meets(M)]:
        return Design(True, limit, most, count(min(enough)), close)

    def merit(each: CountTried) -> float:
        value = -each.value if metric.lower_is_better else each.value
        return -math.inf if math.isnan(value) else value

    return Design(False, limit, most, max(failed, key=merit), close)


def _usual_most(system: AntennaSystem, optimised: bool, engine: Engine | None) -> int:
    if optimised:
        return MAX_OPTIMISED
    exactly_blocked = (
        system.selection == "best" and system.room.blockage and engine in (None, EXACT)
    )
    return MOST_WITH_BLOCKAGE if exactly_blocked else MAX_UNIFORM


def _count_up(meets: Callable[[int], bool], most: int) -> list[int]:
    """The counts tried. None can be skipped: one more evenly spaced antenna can be worse."""
    last = next((M for M in range(1, most) if meets(M)), most)
    return list(range(1, last + 1))


def _close_in(meets: Callable[[int], bool], most: int, excess: Callable[[int], float]) -> list[int]:
    """The counts tried, where one more antenna is never worse.

    `excess` is a count's distance from the limit, over the target's. That falls about as a power
    of M, which gives each next guess. Should the guesses keep missing, the gap is halved instead.
    """
    tried: list[int] = []
    too_few, enough = 0, most + 1
    while too_few < enough - 1:
        guess = _guess(tried, excess) if len(tried) < _MOST_GUESSES else None
        fallback = 2 * too_few if enough > most else (too_few + enough) // 2
        M = min(max(guess or fallback, too_few + 1), enough - 1)
        tried.append(M)
        too_few, enough = (too_few, M) if meets(M) else (M, enough)
    return sorted(tried)


def _guess(tried: list[int], excess: Callable[[int], float]) -> int | None:
    if len(tried) < 2 or not all(0 < excess(M) < math.inf for M in tried[-2:]):
        return None
    before, last = tried[-2:]
    power = max(math.log(excess(before) / excess(last)) / math.log(last / before), 0.5)
    return math.ceil(last * min(min(excess(last), 1e9) ** (1 / power), 4))
