"""Running a simulation: batches merged in a fixed order, in rounds until it is settled."""

from collections import defaultdict
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from pinchfig.engines.interface import Estimate, Options, Progress, Query
from pinchfig.engines.metrics import Metric
from pinchfig.engines.monte_carlo.estimators import Estimator, estimator_for
from pinchfig.engines.monte_carlo.pickled import Unsendable
from pinchfig.engines.monte_carlo.tally import Tally
from pinchfig.engines.monte_carlo.task import BatchTask
from pinchfig.engines.monte_carlo.threads import on_threads
from pinchfig.engines.monte_carlo.users import Batch, SampledUsers, batches, most_users
from pinchfig.model.scheme_system import SchemeSystem

_GROUP = 32  # queries that share one pass over the users; more would only delay Ctrl-C


def simulate(metric: Metric, queries: Sequence[Query], options: Options) -> list[Estimate]:
    """All queries of a crowd get the same users, so none depends on which others are asked."""
    by_users: dict[SampledUsers, list[int]] = defaultdict(list)
    for number, query in enumerate(queries):
        by_users[SampledUsers.of(query.system)].append(number)

    estimates: dict[int, Estimate] = {}

    def report(size: int, share: float) -> None:
        options.progress((len(estimates) + size * share) / len(queries))

    with np.errstate(under="ignore"):
        for sampled, numbers in by_users.items():
            for first in range(0, len(numbers), _GROUP):
                group = numbers[first : first + _GROUP]
                estimators = [estimator_for(metric, queries[number]) for number in group]
                schemes = [
                    s for number in group if isinstance(s := queries[number].system, SchemeSystem)
                ]
                task = BatchTask(
                    options.simulation,
                    sampled,
                    estimators,
                    schemes,
                    all(queries[n].repeats for n in group),
                )
                found = _until_tight(options, task, partial(report, len(group)))
                estimates.update(zip(group, found, strict=True))
    return [estimates[number] for number in range(len(queries))]


def _spread(
    options: Options, task: BatchTask, todo: Callable[[], Iterator[Batch]], partway: Progress
) -> Generator[list[Tally], None, None]:
    """Each batch's tallies in order, from wherever the work is best done."""
    jobs, done = options.jobs, 0
    if not task.repeats:
        jobs = 1  # each worker would replay its own copy of the scheme's generator
    elif options.cluster:
        yield from options.cluster(task, todo())
        return
    elif task.schemes and jobs > 1:
        from pinchfig.engines.monte_carlo.processes import in_processes  # loads joblib

        with suppress(Unsendable), closing(in_processes(task, todo(), jobs)) as results:
            for tallies in results:
                yield tallies
                done += 1
        jobs = 1  # for what is left, if anything; a scheme need not be safe on threads
    yield from on_threads(task, islice(todo(), done, None), jobs, partway)


def _until_tight(options: Options, task: BatchTask, progress: Progress) -> list[Estimate]:
    """Double the users until every interval is tight. A point keeps its first tight estimate."""
    simulation, estimators = options.simulation, task.estimators
    most = most_users(simulation)
    tallies: dict[Estimator, Tally] = {}
    estimates: dict[Estimator, Estimate] = {}
    loose, drawn, next_batch, wanted = estimators, 0, 0, min(simulation.samples, most)

    def partway(users: float) -> None:
        progress(min(1, (drawn + users) / most))

    while loose and drawn < wanted:
        todo = partial(batches, simulation, task.users, next_batch, wanted - drawn)
        with closing(_spread(options, replace(task, estimators=loose), todo, partway)) as results:
            for found in results:
                for estimator, tally in zip(loose, found, strict=True):
                    tallies[estimator] = tallies[estimator] + tally if drawn else tally
                drawn, next_batch = drawn + found[0].users, next_batch + 1
                partway(0)
        for estimator in loose:
            new = estimator.estimate(tallies[estimator])
            old = estimates.get(estimator, new)
            columns = zip(vars(old).values(), vars(new).values(), strict=True)
            tight = simulation.is_tight(old)
            estimates[estimator] = Estimate(*(np.where(tight, *pair) for pair in columns))
        loose = [each for each in loose if not simulation.is_tight(estimates[each]).all()]
        wanted = min(2 * drawn, most)
    return [estimates[estimator] for estimator in estimators]
