"""Running many queries' simulations at once, on whichever workers suit them."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from pinchfig.cores import usable_cores
from pinchfig.engines.interface import Estimate, Options, Query
from pinchfig.engines.metrics import Metric
from pinchfig.engines.monte_carlo.rounds import Rounds
from pinchfig.engines.monte_carlo.users import Batch
from pinchfig.engines.monte_carlo.workers.task import BatchTask, Tallies, Unsendable, Workers
from pinchfig.engines.monte_carlo.workers.threads import Threads

_MOST_SHARING = 32  # queries that share one pass over the users; more would only delay Ctrl-C


def simulate(metric: Metric, queries: Sequence[Query], options: Options) -> list[Estimate]:
    """No estimate depends on which others are asked for, nor on who computes its batches."""
    everything = [Rounds(metric, query, options) for query in queries]
    # Each worker would replay its own copy of a generator that a scheme keeps for itself.
    portable = [each for each in everything if each.query.repeats and not each.state.finished]
    built_in = [each for each in portable if not each.query.system.scheme]
    schemes = [each for each in portable if each.query.system.scheme]
    with np.errstate(under="ignore"):
        _Schedule(
            built_in, options.cluster or Threads(options.jobs or usable_cores()), options
        ).run()
        if schemes and options.cluster:
            _Schedule(schemes, options.cluster, options).run()
        elif schemes and options.jobs != 1:
            from joblib import cpu_count  # slow to import; it also reads a container's CPU quota

            from pinchfig.engines.monte_carlo.workers.processes import Processes

            if (jobs := options.jobs or cpu_count()) > 1:
                _Schedule(schemes, Processes(jobs), options).run()
        # What is left runs here, one batch at a time, as a scheme need not be safe on threads.
        _Schedule(everything, Threads(1), options).run()
    return [each.result() for each in everything]


@dataclass(frozen=True, eq=False)
class _SharedRound:
    """A round of the `members`, which need the same batches. `unsent` yields those."""

    members: list[Rounds]
    task: BatchTask
    unsent: Iterator[Batch]

    @classmethod
    def of(cls, members: list[Rounds]) -> "_SharedRound":
        first, estimators = members[0], [each.estimator for each in members]
        task = BatchTask(first.simulation, first.users, estimators, first.query.system.call)
        return cls(members, task, first.missing())


class _Schedule:
    """The loop that keeps the workers busy with batches of any query, until all are finished.

    It passes over a scheme that cannot reach the workers. Its progress counts only new work, so
    that the pace so far tells the time left.
    """

    def __init__(self, simulations: list[Rounds], workers: Workers, options: Options) -> None:
        self._workers, self._progress = workers, options.progress
        self._total = self._left = sum(each.users_left for each in simulations)
        self._unstarted = _sharing([each for each in simulations if not each.state.finished])
        self._ready: deque[_SharedRound] = deque()
        self._running: dict[Future[Tallies], tuple[_SharedRound, list[Batch]]] = {}
        self._partly_done: dict[tuple[_SharedRound, Batch], float] = {}

    def run(self) -> None:
        if not self._total:
            return
        try:
            self._workers.check()
            self._report()
            while self._fill():
                done, _ = wait(self._running, 1, FIRST_COMPLETED)
                if not done:
                    self._workers.check()
                # What has succeeded is kept before an error is raised.
                for future in sorted(done, key=lambda each: each.exception() is not None):
                    with suppress(Unsendable):
                        self._receive(*self._running.pop(future), future.result())
        except BaseException as error:
            self._workers.stop(error)
            raise
        self._workers.stop(None)

    def _fill(self) -> bool:
        """Start batches until the workers are full. Says whether any are under way."""
        while len(self._running) < self._workers.capacity:
            if not self._ready:
                if not (members := next(self._unstarted, None)):
                    break
                self._ready.append(_SharedRound.of(members))
            shared, future = self._ready[0], None
            count = self._workers.quick_batches if shared.task.users.half else 1
            if todo := list(islice(shared.unsent, count)):
                with suppress(Unsendable):
                    future = self._workers.submit(
                        shared.task, todo, partial(self._tick, shared, todo[0])
                    )
            if future:
                self._running[future] = shared, todo
            else:
                self._ready.popleft()
        return bool(self._running)

    def _receive(self, shared: _SharedRound, todo: list[Batch], tallies: Tallies) -> None:
        first_batch = shared.members[0].state.first_batch
        self._partly_done.pop((shared, todo[0]), None)
        for number, member in enumerate(shared.members):
            self._left -= member.users_left
            for batch, found in zip(todo, tallies, strict=True):
                member.add(batch, found[number])
            self._left += member.users_left
        loose = [each for each in shared.members if not each.state.finished]
        if loose and loose[0].state.first_batch != first_batch:
            self._ready.append(_SharedRound.of(loose))
        self._report()

    def _tick(self, shared: _SharedRound, batch: Batch, share: float) -> None:
        self._partly_done[shared, batch] = share * batch.size * len(shared.members)
        self._report()

    def _report(self) -> None:
        left = self._left - sum(list(self._partly_done.values()))
        self._progress(1 - max(left, 0) / self._total)


def _sharing(simulations: list[Rounds]) -> Iterator[list[Rounds]]:
    """Groups that can share their draws. A scheme is slow, so each of its points goes alone."""
    alike = defaultdict(list)
    for each in simulations:
        shared = each.users, each.simulation, each.state.position
        alike[each if each.query.system.scheme else shared].append(each)
    for members in alike.values():
        for first in range(0, len(members), _MOST_SHARING):
            yield members[first : first + _MOST_SHARING]
