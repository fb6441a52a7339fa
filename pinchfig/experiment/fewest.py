"""The fewest antennas that meet a target."""

import math
from collections import defaultdict
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from statistics import fmean
from typing import Any

import numpy as np

from pinchfig.engines import EXACT, best_engine
from pinchfig.engines.exact import MAX_WITH_BLOCKAGE
from pinchfig.engines.interface import DEFAULT_SEARCHED_DROPS, Engine, Options, Query, Simulation
from pinchfig.engines.queries import queries_for
from pinchfig.model.antennas.movable import SearchedAntennas
from pinchfig.model.arrays import Mask
from pinchfig.model.budget import LinkBudget
from pinchfig.model.declarations import MAX_OPTIMISED
from pinchfig.model.drops.system import DropSystem
from pinchfig.model.metrics import PDE, RATE, Metric
from pinchfig.model.one_user import CONTINUOUS
from pinchfig.model.parameter import Settings
from pinchfig.result import Estimate
from pinchfig.schemes.systems import (
    AnySystem,
    build_system,
    counts_that_serve,
    lone_user_system,
    scheme_call,
    scheme_designer,
    why_infeasible,
    without_scheme,
)
from pinchfig.schemes.trial import Trial

MAX_UNIFORM = 200
_MAX_GUESSES = 8
_AT_ONCE = 64  # searches; more would only hold memory
SEARCH = Simulation(samples=4096, max_samples=1_000_000)
"""The number of samples that a simulated count starts with, and the maximum that it gets."""

MAX_SEARCHED_DROPS = 8 * DEFAULT_SEARCHED_DROPS
"""That maximum by default for searched antennas, whose every drop takes long."""


@dataclass(frozen=True)
class Target:
    """A metric of at least the `required` value, or of at most that where lower is better."""

    metric: Metric
    required: float

    def margin(self, value: float) -> float:
        """How far `value` is on the right side of the required one."""
        if self.metric.lower_is_better:
            return self.required - value
        return value - self.required

    def __str__(self) -> str:
        name = "PDE" if self.metric is PDE else self.metric.name
        return f"{name} {'≤' if self.metric.lower_is_better else '≥'} {self.required:.12g}"


@dataclass(frozen=True)
class CountTried:
    """The metric with `M` antennas; if simulated, from `samples` users and with an `interval`.

    `infeasible` is the fraction of the drops that no power serves. If they leave the metric no
    finite value, `value` is NaN.
    """

    M: int
    system: AnySystem
    value: float
    interval: tuple[float, float]
    samples: int
    infeasible: float


@dataclass(frozen=True)
class AntennaCount:
    """The outcome of a search for the minimum number of antennas.

    Attributes:
        met: Whether some count meets the target.
        limit: The continuous system's value, if no antennas can pass that.
        max_antennas: The maximum count that could be tried.
        count: The answer, or else the best found. None if the target is beyond `limit` or `bound`.
        too_close: The smaller counts whose interval still held the target.
        bound: A rate that no placement can pass, if the target lies beyond it.
        warnings: The warnings that the search gave.
    """

    met: bool
    limit: float | None
    max_antennas: int
    count: CountTried | None = None
    too_close: tuple[int, ...] = ()
    bound: float | None = None
    warnings: tuple[str, ...] = ()

    @property
    def answer(self) -> CountTried | None:
        if not self.met:
            return None
        return self.count


@dataclass(frozen=True)
class CountSearch:
    """A point whose minimum number of antennas is wanted.

    Each count is simulated as the `simulation` says. Without an `engine`, it is exact if it can be.
    """

    settings: Settings
    simulation: Simulation = SEARCH
    engine: Engine | None = None
    trial: Trial | None = None


@dataclass(frozen=True)
class _UntilDecided(Simulation):
    """A simulation that draws until `required` is twice as far away as the interval reaches."""

    required: float = 0.0

    @property
    def grows(self) -> bool:
        return True

    def is_tight(self, estimate: Estimate, metric: Metric) -> Mask:
        low, high = (2 * end - estimate.value for end in (estimate.ci_low, estimate.ci_high))
        return np.asarray(~((low <= self.required) & (self.required <= high)))


def fewest_antennas(
    target: Target, searches: list[CountSearch], options: Options, max_antennas: int | None = None
) -> list[AntennaCount]:
    """The outcome of each search. A simulated count meets the target if its whole interval does.

    The searches advance together, so that an engine gets their next counts all at once.
    """
    metric, designs = target.metric, dict[int, AntennaCount]()
    unstarted = enumerate(_search(target, each, max_antennas) for each in searches)
    under_way: dict[int, Generator[int, CountTried, AntennaCount]] = {}
    answers: dict[int, Any] = {}
    warnings: dict[int, list[str]] = defaultdict(list)
    done = [0.0] * len(searches)
    own = replace(options, progress=lambda _: options.progress(fmean(done)))
    while len(designs) < len(searches):
        under_way.update(islice(unstarted, _AT_ONCE - len(under_way)))
        asked = defaultdict(list)
        for number, steps in list(under_way.items()):
            try:
                M = steps.send(answers.pop(number, None))
            except StopIteration as end:
                infeasible = _infeasible_drops(end.value, searches[number].settings)
                notes = *warnings.pop(number, ()), *infeasible
                designs[number] = replace(end.value, warnings=notes)
                done[number] = 1
                del under_way[number]
                continue
            done[number] = min(M / (max_antennas or MAX_UNIFORM), 1)
            search = searches[number]
            settings = {**search.settings, "M": M}
            simulation = _UntilDecided(**vars(search.simulation), required=target.required)
            (query,) = queries_for(metric, settings, own, simulation, search.trial)
            engine = search.engine or best_engine(metric, settings)
            asked[engine].append((number, M, query))
        for engine, todo in asked.items():
            replies = engine.answer(metric, [query for _, _, query in todo], own)
            for (number, M, query), reply in zip(todo, replies, strict=True):
                answers[number] = _tried(M, query, reply.estimate)
                warnings[number] += reply.warnings
    return [designs[number] for number in range(len(searches))]


def _tried(M: int, query: Query, found: Estimate) -> CountTried:
    value, infeasible = found.value.item(), found.infeasible.item()
    interval = (found.ci_low.item(), found.ci_high.item())
    samples = int(found.samples.item())
    return CountTried(M, query.system, value, interval, samples, infeasible)


def _infeasible_drops(design: AntennaCount, settings: Settings) -> Iterator[str]:
    """A warning about the infeasible drops of the answer, or of the best count that was found."""
    count = design.count
    if count and count.infeasible:
        if math.isnan(count.value):
            effect = "so it meets no target"
        else:
            effect = "they rank as infinite"
        fraction = f"{count.infeasible:.2%}"
        cause = why_infeasible(settings)
        yield f"at M = {count.M}, {fraction} of the drops are infeasible{cause}, and {effect}."


def _search(
    target: Target, search: CountSearch, max_antennas: int | None
) -> Generator[int, CountTried, AntennaCount]:
    """One search, which yields each count to try and is sent its value."""
    settings, engine = search.settings, search.engine
    metric, counts = target.metric, counts_that_serve(settings)
    first = build_system({**settings, "M": counts.start}, metric)
    optimised = settings["placement"] == "optimised"
    max_antennas = max_antennas or _default_max_antennas(first, optimised, engine, search.trial)
    max_antennas = min(max(max_antennas, counts.start), counts[-1])
    limit = None
    if metric is RATE:
        bound = _rate_bound({**settings, "M": max_antennas})
        if bound < target.required:
            return AntennaCount(False, None, max_antennas, bound=bound)
    if lone_user_system(first).below_continuous and not EXACT.refusal(metric, {**settings, "M": 1}):
        (query,) = queries_for(metric, {**settings, "M": CONTINUOUS})
        limit = float(EXACT.value(metric, query)[0])
        if target.margin(limit) < 0:
            return AntennaCount(False, limit, max_antennas)

    # With even spacing no count can be skipped, since one more antenna can be worse.
    failed, answer, excess = [], None, dict[int, float]()
    too_few, enough = counts.start - 1, max_antennas + 1
    slack = 0 if limit is None else target.margin(limit)
    while too_few < enough - 1:
        M = too_few + 1
        if optimised:
            M = _next_count(excess, too_few, enough, max_antennas)
        count = yield M
        if slack:
            excess[count.M] = 1 - target.margin(count.value) / slack
        else:
            excess[count.M] = math.inf
        if all(target.margin(end) >= 0 for end in count.interval):
            answer, enough = count, count.M
        else:
            failed.append(count)
            too_few = count.M
    close = tuple(each.M for each in failed if max(map(target.margin, each.interval)) >= 0)

    def score(each: CountTried) -> tuple[float, float]:
        if math.isnan(each.value):
            return -math.inf, -each.infeasible
        return -each.value if metric.lower_is_better else each.value, 0

    return AntennaCount(bool(answer), limit, max_antennas, answer or max(failed, key=score), close)


def _rate_bound(settings: Settings) -> float:
    """An upper bound on any built-in system's rate: each user alone, under all the antennas."""
    system = build_system(settings)
    if not isinstance(system, DropSystem) or scheme_call(system):
        return math.inf
    if system.impairments.fades:  # which can make a link stronger
        return math.inf
    sharing = system.allocation.sharing
    C = LinkBudget.from_settings(settings).C[0]
    if settings["report"] == "all":
        users = sharing.time.sum()
    else:
        users = 1
    # Within a short time slot, power control may spend the power of all.
    in_a_slot = C / sharing.time[sharing.time > 0].min(initial=1)
    return float(users * np.log2(1 + in_a_slot * system.placement.peak_gain()))


def _default_max_antennas(
    system: AnySystem, optimised: bool, engine: Engine | None, trial: Trial | None
) -> int:
    """The largest count to try, unless the user names one."""
    if optimised:
        return MAX_OPTIMISED
    if scheme_designer(system) and not (trial and trial.uses_built_in):
        return MAX_UNIFORM
    if isinstance(system, DropSystem):
        return min(system.placement.largest_count(system.aim) or MAX_UNIFORM, MAX_UNIFORM)
    placement = getattr(without_scheme(system), "placement", None)
    if isinstance(placement, SearchedAntennas):
        return placement.grid.antenna_limit
    exact = system.selection == "best" and engine in (None, EXACT)
    if exact and system.room.blockage:
        return MAX_WITH_BLOCKAGE
    return MAX_UNIFORM


def _next_count(excess: dict[int, float], too_few: int, enough: int, max_antennas: int) -> int:
    """The count to try next, where one more antenna is never worse.

    `excess` has each tried count's distance from the limit, over the target's. That falls about as
    a power of M, which gives a guess. Should the guesses keep missing, the gap is halved instead.
    """
    if enough > max_antennas:
        guess = 2 * too_few
    else:
        guess = (too_few + enough) // 2
    latest = list(excess)[-2:]
    if 2 <= len(excess) < _MAX_GUESSES and all(0 < excess[M] < math.inf for M in latest):
        before, last = latest
        power = max(math.log(excess[before] / excess[last]) / math.log(last / before), 0.5)
        guess = math.ceil(last * min(min(excess[last], 1e9) ** (1 / power), 4))
    return min(max(guess, too_few + 1), enough - 1)
