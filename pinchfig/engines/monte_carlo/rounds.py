"""Running a simulation: batches on threads, merged in a fixed order, in rounds until tight."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import TypeVar

import numpy as np

from pinchfig.engines.interface import Estimate, Options, Progress, Query, Simulation
from pinchfig.engines.monte_carlo.estimators import Estimator, estimator_for
from pinchfig.engines.monte_carlo.gains import Block, borrowed_workspace
from pinchfig.engines.monte_carlo.tally import Tally
from pinchfig.engines.monte_carlo.users import Batch, batches, draw, most_users
from pinchfig.model.system import Room

_GROUP = 32  # queries that share one pass over the users; more would only delay Ctrl-C
_MOST_THREADS = 8  # each holds 9 MB of buffers, and the GIL starves any more

_T = TypeVar("_T")


def simulate(metric: str, queries: Sequence[Query], options: Options) -> list[Estimate]:
    """All queries of a room get the same users, so none depends on which others are asked."""
    by_room: dict[Room, list[int]] = defaultdict(list)
    for number, query in enumerate(queries):
        by_room[query.layout.room].append(number)

    estimates: dict[int, Estimate] = {}

    def report(size: int, share: float) -> None:
        options.progress((len(estimates) + size * share) / len(queries))

    with np.errstate(under="ignore"):
        for room, numbers in by_room.items():
            for first in range(0, len(numbers), _GROUP):
                group = numbers[first : first + _GROUP]
                estimators = [estimator_for(metric, queries[number]) for number in group]
                found = _until_tight(options, room, estimators, partial(report, len(group)))
                estimates.update(zip(group, found, strict=True))
    return [estimates[number] for number in range(len(queries))]


def _until_tight(
    options: Options, room: Room, estimators: list[Estimator], progress: Progress
) -> list[Estimate]:
    """Double the users until every interval is tight. A point keeps its first tight estimate."""
    simulation = options.simulation
    most = most_users(simulation)
    tallies: dict[Estimator, Tally] = {}
    estimates: dict[Estimator, Estimate] = {}
    loose, drawn, next_batch, wanted = estimators, 0, 0, min(simulation.samples, most)
    while loose and drawn < wanted:
        todo = batches(simulation, next_batch, wanted - drawn)
        for found in _in_order(partial(_tally, simulation, room, loose), todo, options.jobs):
            for estimator, tally in zip(loose, found, strict=True):
                tallies[estimator] = tallies[estimator] + tally if drawn else tally
            drawn, next_batch = drawn + found[0].users, next_batch + 1
            progress(min(1, drawn / most))
        for estimator in loose:
            new = estimator.estimate(tallies[estimator])
            old = estimates.get(estimator, new)
            columns = zip(vars(old).values(), vars(new).values(), strict=True)
            tight = simulation.is_tight(old)
            estimates[estimator] = Estimate(*(np.where(tight, *pair) for pair in columns))
        loose = [each for each in loose if not simulation.is_tight(estimates[each]).all()]
        wanted = min(2 * drawn, most)
    return [estimates[estimator] for estimator in estimators]


def _tally(
    simulation: Simulation, room: Room, estimators: list[Estimator], batch: Batch
) -> list[Tally]:
    by_block = []
    with borrowed_workspace() as workspace, np.errstate(under="ignore"):
        for x, r2 in draw(simulation, batch, room, workspace.users):
            block = Block(room, x, r2, workspace)
            by_block.append([estimator.tally(block) for estimator in estimators])
    tallies = [sum(rest, first) for first, *rest in zip(*by_block, strict=True)]
    if simulation.sampler == "sobol":
        return [tally.as_one_observation() for tally in tallies]
    return tallies


def _in_order(work: Callable[[Batch], _T], todo: Iterable[Batch], jobs: int) -> Iterator[_T]:
    """Map on threads. `Executor.map` would queue every batch at once, and grow with the samples."""
    threads = min(jobs, _MOST_THREADS)
    if threads == 1:
        yield from map(work, todo)
        return
    running: deque[Future[_T]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for batch in todo:
            running.append(pool.submit(work, batch))
            if len(running) > 2 * threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
