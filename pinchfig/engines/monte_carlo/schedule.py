"""Running many queries' simulations at once, from cached drops or on whichever workers suit them.

No record shows that a scheme reads an environment variable, for example. So before the drops of
an earlier run are used, one of them is computed again.
"""

import sys
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain, groupby, islice

import numpy as np

from pinchfig.engines.cache import DROPS
from pinchfig.engines.cache_key import Key
from pinchfig.engines.interface import MAX_HISTOGRAMS, Answer, Options, Query
from pinchfig.engines.monte_carlo.rounds import Rounds
from pinchfig.engines.monte_carlo.users import Batch
from pinchfig.engines.monte_carlo.workers import (
    BatchTask,
    DiffersThere,
    Done,
    SharedDrops,
    SharedGains,
    SystemTask,
    Threads,
    Unsendable,
    Workers,
)
from pinchfig.model.arrays import same_values
from pinchfig.model.drops.cached import SCHEME, SEARCH, CachedCall
from pinchfig.model.metrics import Metric
from pinchfig.model.one_user.base import AntennaSystem
from pinchfig.operating_system import usable_cores
from pinchfig.schemes.designer import DRAWN_FOR
from pinchfig.schemes.scheme import Scheme
from pinchfig.schemes.systems import scheme_designer, searches_a_drop
from pinchfig.schemes.trial import ELSEWHERE


def is_covered(simulation: Rounds, batch: Batch, cached: Sequence[CachedCall]) -> bool:
    """Whether the `cached` calls have every drop of a batch, so that it needs no worker."""
    if not simulation.only_drops_are_slow:
        return False
    system, trial = simulation.query.system, simulation.query.trial
    if SEARCH in simulation.keys and (not trial or trial.uses_built_in):
        searches = [each for each in cached if each.address == simulation.keys[SEARCH].address]
        if _drop_count(searches) < batch.size * searches_a_drop(system):
            return False
    return all(_drop_count(each) >= batch.size for each in calls_at_each_point(simulation, cached))


def _drop_count(calls: Sequence[CachedCall]) -> int:
    if not calls:
        return 0
    return len(np.unique(np.concatenate([each.drops for each in calls])))


def calls_at_each_point(simulation: Rounds, cached: Sequence[CachedCall]) -> list[list[CachedCall]]:
    """For each of a simulation's thresholds, the `cached` calls of its scheme that hold there."""
    designer = scheme_designer(simulation.query.system)
    if not designer:
        return []
    own = [each for each in cached if each.address == simulation.keys[SCHEME].address]
    conditions = map(designer.conditions, np.unique(simulation.query.budget.needed_rate).tolist())
    return [[call for call in own if call.holds_under(each)] for each in conditions]


def repeats_first_drop(
    simulation: Rounds, task: BatchTask, cached: Sequence[CachedCall]
) -> bool | None:
    """Whether the scheme repeats the `cached` result of its first drop.

    Returns None if nothing is cached.

    A drop alone may get other random numbers, so if its result differs, its whole call is made
    again.
    """
    firsts = [
        e for calls in calls_at_each_point(simulation, cached) for e in calls if not e.drops[0]
    ]
    if not firsts:
        return None
    searches = [each for each in cached if each.address != firsts[0].address]
    whole = len(firsts[-1].drops)
    if simulation.simulation.sampler == "sobol":
        whole = 1 << (whole - 1).bit_length()
    for size in sorted({1, whole}):
        (done,) = task({Batch(0, size): searches})
        if done.new and not any(differ(simulation, new, firsts[-1]) for new in done.new):
            return True
    return False


def differ(simulation: Rounds, new: CachedCall, old: CachedCall) -> bool:
    """Whether two calls of a scheme have other results for a drop that both have served."""
    _, rows, old_rows = np.intersect1d(new.drops, old.drops, return_indices=True)
    is_alike = all(old.read.get(name, value) == value for name, value in new.read.items())
    if new.address != old.address or not (is_alike and len(rows)):
        return False
    unsteady = simulation.query.trial.unsteady if simulation.query.trial else set()
    pairs = (
        (new.results[n][rows], old.results[n][old_rows])
        for n in (new.results.keys() & old.results.keys()) - unsteady
    )
    # An array is as wide as the call's longest trace, and so depends on its other drops.
    return not all(
        same_values(a + 0.0, b + 0.0, ELSEWHERE)
        for a, b in pairs
        if a.shape == b.shape and a.dtype.kind != "U"
    )


_MAX_SHARING = 32  # systems that share one pass over the users; more would only delay Ctrl-C


def simulate(metric: Metric, queries: Sequence[Query], options: Options) -> list[Answer]:
    """Return an answer for each query.

    None depends on the other queries, or on which workers are used.
    """
    everything = [Rounds(metric, query, options.cache) for query in queries]
    quick = [each for each in everything if not each.is_slow]
    slow = [each for each in everything if each.is_slow]
    with np.errstate(under="ignore"):
        _Schedule(quick, lambda: Threads(options.jobs or usable_cores()), options).run()
        try:
            _Schedule(slow, partial(_processes, options.jobs), options).run()
        except _Outdated:
            return simulate(metric, queries, options)
    return [each.answer() for each in everything]


def _processes(jobs: int | None) -> Workers:
    """Return the worker processes.

    For one job it is this thread, since a scheme need not be thread-safe.
    """
    if jobs != 1:
        from joblib import cpu_count  # slow to import; it also reads a container's CPU quota

        from pinchfig.engines.monte_carlo.processes import Processes

        jobs = jobs or cpu_count()
        if jobs > 1:
            return Processes(jobs)
    return Threads(1)


class _Outdated(Exception):
    """Raised if cached drops, perhaps already used, turn out to be of another algorithm."""


@dataclass(eq=False)
class _SharedRound:
    """A round of those `members` of a `group` that are furthest behind.

    `unsent` yields the batches that any of them needs. It is computed in this process if it
    `stays_here`, as is a scheme that cannot reach the workers.
    """

    group: list[Rounds]
    members: list[Rounds]
    first_batch: int
    task: BatchTask
    unsent: Iterator[Batch]
    stays_here: bool

    @classmethod
    def next_for(cls, group: list[Rounds], stays_here: bool = False) -> "_SharedRound":
        first_batch = min(each.state.first_batch for each in group)
        members = [each for each in group if each.state.first_batch == first_batch]
        first, task = members[0], _task(members)
        needed = (batch for batch in first.planned() if any(m.needs(batch) for m in members))
        # Each worker would replay its own copy of a generator that a scheme keeps for itself.
        return cls(group, members, first_batch, task, needed, stays_here or not first.query.repeats)

    @cached_property
    def keys(self) -> list[Key]:
        """The keys of its members' cached drops."""
        return list({key.address: key for e in self.members for key in e.keys.values()}.values())


def _task(members: list[Rounds]) -> BatchTask:
    systems = [_shared(list(same)) for _, same in groupby(members, lambda each: each.outcomes)]
    user_code = list(dict.fromkeys(f for each in members for f in each.query.user_code))
    first, query = members[0], members[0].query
    return BatchTask(first.simulation, first.users, systems, query.scheme, query.trial, user_code)


def _shared(members: list[Rounds]) -> SystemTask:
    system = members[0].query.system
    estimators = [each.estimator for each in members]
    addresses = {kind: key.address for kind, key in members[0].keys.items()}
    if isinstance(system, AntennaSystem):
        return SystemTask(SharedGains(system, estimators), addresses)
    return SystemTask(SharedDrops(system, estimators), addresses)


class _Schedule:
    """The loop that keeps the workers busy with batches of any query, until all are finished.

    A batch whose drops are all cached is computed here, which is quicker than starting a worker.
    The progress counts only new work, so that the pace so far tells the time left.
    """

    def __init__(
        self, simulations: list[Rounds], start_workers: Callable[[], Workers], options: Options
    ) -> None:
        self._simulations = simulations
        self._cache = options.cache
        self._progress = options.progress
        self._cluster, self._start_workers = options.cluster, start_workers
        self._here = Threads(1)
        self._workers: Workers = self._here  # until a batch needs others
        self._total = self._left = sum(each.users_left for each in simulations)
        self._unstarted = _sharing([each for each in simulations if not each.state.finished])
        self._ready: deque[_SharedRound] = deque()
        self._running: dict[Future[list[Done]], tuple[_SharedRound, list[Batch]]] = {}
        self._partly_done: dict[tuple[_SharedRound, Batch], float] = {}
        self._verified: set[Rounds | Scheme] = set()

    def run(self) -> None:
        if not self._total:
            return
        try:
            self._report()
            while self._fill():
                done, _ = wait(self._running, 1, FIRST_COMPLETED)
                if not done:
                    self._workers.check()
                # What has succeeded is kept before an error is raised.
                for future in sorted(done, key=lambda each: each.exception() is not None):
                    shared, todo = self._running.pop(future)
                    try:
                        self._receive(shared, todo, future.result())
                    except Unsendable as error:
                        self._take_back(shared, todo, error)
        except BaseException as error:
            self._workers.stop(error)
            raise
        self._workers.stop(None)

    def _fill(self) -> bool:
        """Start batches until the workers are full. Returns whether any batches are running."""
        while len(self._running) < self._workers.capacity:
            if not self._ready:
                members = next(self._unstarted, None)
                if not members:
                    break
                self._ready.append(_SharedRound.next_for(members))
            shared = self._ready[0]
            count = self._workers.quick_batches if shared.task.users.quick else 1
            todo = list(islice(shared.unsent, count))
            if not todo:
                self._ready.popleft()
                continue
            cached = {batch: self._cached(shared.keys, batch.number) for batch in todo}
            workers = self._workers_for(shared, todo[0], cached[todo[0]])
            try:
                future = workers.submit(shared.task, cached, partial(self._tick, shared, todo[0]))
                self._running[future] = shared, todo
            except Unsendable as error:
                self._take_back(shared, todo, error)
        return bool(self._running)

    def _cached(self, keys: Iterable[Key], batch: int) -> list[CachedCall]:
        return [call for key in keys for call in self._cache.find(key, batch)]

    def _workers_for(self, shared: _SharedRound, batch: Batch, cached: list[CachedCall]) -> Workers:
        if cached and all(is_covered(each, batch, cached) for each in shared.members):
            if shared.members[0].query.scheme not in self._verified:
                self._verify(shared.members[0])
            self._total -= batch.size * len(shared.members)
            return self._here
        self._verify(shared.members[0])
        if shared.stays_here:
            return self._here
        if self._workers is self._here:
            self._workers = self._cluster or self._start_workers()
            self._workers.check()
        return self._workers

    def _verify(self, simulation: Rounds) -> None:
        """Compute a cached drop again: one of this point if it has any, or else of any other."""
        scheme = simulation.query.scheme
        if not (scheme and SCHEME in simulation.keys) or simulation in self._verified:
            return
        candidates = [simulation]
        if scheme not in self._verified:
            candidates += [each for each in self._simulations if each.query.scheme == scheme]
        self._verified |= {simulation, scheme}
        for each in candidates:
            if not (SCHEME in each.keys and self._cache.has_earlier(each.keys[SCHEME])):
                continue
            cached = self._cached(each.keys.values(), 0)
            repeats = repeats_first_drop(each, _task([each]), cached)
            if repeats is False:
                self._cache.forget(scheme)
                raise _Outdated
            if repeats:
                return

    def _receive(self, shared: _SharedRound, todo: list[Batch], results: list[Done]) -> None:
        self._partly_done.pop((shared, todo[0]), None)
        for batch, done in zip(todo, results, strict=True):
            for function, accesses in zip(shared.task.user_code, done.accesses, strict=True):
                function.used_files.add(accesses)
            if done.printed:
                sys.stderr.write(done.printed)
            self._cache.reused[DROPS] += done.reused
            added = [self._add(shared.members[0], key, batch, done.new) for key in shared.keys]
            for member, tally in zip(shared.members, done.tallies, strict=True):
                if member.needs(batch):
                    self._left -= member.users_left
                    member.add(batch, tally, all(added) and done.is_whole)
                    self._left += member.users_left
        loose = [each for each in shared.group if not each.state.finished]
        if loose and all(each.state.first_batch > shared.first_batch for each in loose):
            self._ready.append(_SharedRound.next_for(loose, shared.stays_here))
        self._report()

    def _add(self, simulation: Rounds, key: Key, batch: Batch, calls: list[CachedCall]) -> bool:
        """Cache the new calls of a key.

        If they contradict the drops of earlier runs, discard those drops.
        """
        calls = [each for each in calls if each.address == key.address]
        if key.functions and any(
            differ(simulation, new, old)
            for old in self._cache.find(key, batch.number, passed_over=True)
            for new in calls
            if len(new.drops) == len(old.drops) or not new.counts.get(DRAWN_FOR)
        ):
            self._cache.forget(key.functions[0])
        return not calls or self._cache.add(key, batch.number, calls)

    def _take_back(self, shared: _SharedRound, todo: list[Batch], error: Unsendable) -> None:
        shared.unsent = chain(todo, shared.unsent)
        shared.stays_here = True
        self._ready.append(shared)
        if isinstance(error, DiffersThere):
            shared.members[0].warnings.append(
                f"{error}, so it ran in one process. Build what it uses within the function."
            )

    def _tick(self, shared: _SharedRound, batch: Batch, share: float) -> None:
        self._partly_done[shared, batch] = share * batch.size * len(shared.members)
        self._report()

    def _report(self) -> None:
        left = self._left - sum(list(self._partly_done.values()))
        self._progress(max(1 - max(left, 0) / max(self._total, 1), 0))


def _sharing(simulations: list[Rounds]) -> Iterator[list[Rounds]]:
    """Group the simulations that share their draws.

    Each search or scheme has a group of its own.
    """
    alike: dict[object, dict[str, list[Rounds]]] = defaultdict(lambda: defaultdict(list))
    for each in simulations:
        if each.only_drops_are_slow:
            work = next(iter(each.keys.values())).address
        else:
            work = each.outcomes
        alike[each.users, each.simulation, each.is_slow and work][each.outcomes].append(each)
    for by_system in alike.values():
        group: list[Rounds] = []
        systems = 0
        for members in by_system.values():
            histograms = sum(each.histograms for each in (*group, *members))
            is_full = systems == _MAX_SHARING or histograms > MAX_HISTOGRAMS
            if group and is_full and not members[0].is_slow:
                yield group
                group, systems = [], 0
            group, systems = [*group, *members], systems + 1
        yield group
