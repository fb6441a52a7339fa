"""The work on a batch of users, which is the same wherever it is done, and threads to do it.

Threads, processes and a cluster are each an executor of `concurrent.futures`. `joblib.Parallel`
does not fit, since the batches of a later round are known only once earlier ones have returned.
"""

import pickle
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from pinchfig.engines.interface import Progress, Simulation, unwatched
from pinchfig.engines.monte_carlo.drops import DropStatistic
from pinchfig.engines.monte_carlo.kernels import kernel_for
from pinchfig.engines.monte_carlo.lone_users import GainEstimator
from pinchfig.engines.monte_carlo.tally import Tally
from pinchfig.engines.monte_carlo.users import (
    Batch,
    Block,
    SampledUsers,
    Workspace,
    borrowed_workspace,
    draw,
)
from pinchfig.errors import ConfigError
from pinchfig.model.arrays import same_values
from pinchfig.model.drops.cached import BatchCache, CachedCall
from pinchfig.model.drops.system import DropSystem
from pinchfig.model.monitor import monitored
from pinchfig.model.one_user.base import AntennaSystem
from pinchfig.model.users import Draws, Users
from pinchfig.schemes.file import FromFile, pickled_for_worker
from pinchfig.schemes.scheme import Scheme, running_user_code
from pinchfig.schemes.trial import ELSEWHERE, Trial, TrialCall
from pinchfig.schemes.used_files import Accesses


class SharedGains:
    """The `estimators` of one system, for which each user's gain is computed once."""

    def __init__(self, system: AntennaSystem, estimators: list[GainEstimator]) -> None:
        self._kernel, self.estimators = kernel_for(system), estimators

    def tallies(self, block: Block) -> list[Tally]:
        gain = self._kernel(block, block.gain)
        *others, last = self.estimators
        return [*(each.tally(gain.copy(), block) for each in others), last.tally(gain, block)]


class SharedDrops:
    """The `estimators` of one system, for which each drop is computed once."""

    def __init__(self, system: DropSystem, estimators: list[DropStatistic]) -> None:
        self._system, self.estimators = system, estimators
        self._wanted = {
            name: readout for each in estimators for name, readout in each.wanted.items()
        }
        operating_points = [each.operating_points for each in estimators]
        self._operating_points, rows = np.unique(
            np.concatenate(operating_points), axis=0, return_inverse=True
        )
        self._rows = np.split(rows.ravel(), np.cumsum(list(map(len, operating_points)))[:-1])

    def tallies(self, block: Block) -> list[Tally]:
        totals: list[Tally] = []
        draws = replace(Draws.from_streams([block.new_rng], [len(block.x)]), first=block.before)
        users = self._system.scene.with_listeners(Users(block.x, block.y, draws))
        outcomes = self._system.outcomes(users, self._operating_points, self._wanted)
        for drops, alike in groupby(outcomes, key=lambda each: each[0]):
            parts: list[list[Tally]] = [[] for _ in self.estimators]
            for _, rows, outcome in alike:
                count = len(self._operating_points[rows])
                for own, estimator, at in zip(parts, self.estimators, self._rows, strict=True):
                    own += estimator.tallies(outcome, at - rows.start, count, users[drops])
            found = list(map(Tally.side_by_side, parts))
            totals = list(map(Tally.__add__, totals, found)) or found
            if block.tick:
                block.tick(min(drops.stop / len(block.x), 1))
        return totals


Todo = Mapping[Batch, Sequence[CachedCall]]
"""Some batches, each with its cached drops."""


class Done(NamedTuple):
    """A finished batch: a tally for each estimator, and each user's function's `accesses`.

    It has made the `new` calls, and `reused` so many drops. If `is_whole`, `new` lacks no call.
    """

    tallies: list[Tally]
    accesses: list[Accesses]
    new: list[CachedCall]
    reused: int
    is_whole: bool
    printed: str = ""  # by a scheme on a cluster


class SystemTask(NamedTuple):
    """The estimators that have one system in common, and the `addresses` of its drops."""

    estimators: SharedGains | SharedDrops
    addresses: Mapping[str, str]


class Unsendable(Exception):
    """A scheme holds something that cannot reach another process."""


class DiffersThere(Unsendable):
    """A scheme's trial gives other values in a worker."""


@dataclass(frozen=True, eq=False)
class BatchTask:
    """A function that draws batches of users, and tallies them for each of the `systems`.

    A `scheme` has a task to itself, and a worker first repeats its `trial`. `user_code` has all the
    users' functions that it calls.
    """

    simulation: Simulation
    users: SampledUsers
    systems: list[SystemTask]
    scheme: Scheme | None
    trial: Trial | None
    user_code: list[Scheme]

    def __call__(self, todo: Todo, tick: Progress = unwatched) -> list[Done]:
        """Draw and tally the batches.

        `tick` gets the fraction of a batch that is done, and may raise to stop it.
        """
        with borrowed_workspace() as workspace, np.errstate(under="ignore"):
            return [self._done(*each, workspace, tick) for each in todo.items()]

    def _done(
        self, batch: Batch, cached: Sequence[CachedCall], workspace: Workspace, tick: Progress
    ) -> Done:
        tallies: list[Tally] = []
        cache = BatchCache(batch.size, cached)
        size = min(batch.size, self.users.block)
        finished = 0
        share = 0.0

        def within_block(done: float | None = None) -> None:  # must not hold the block
            nonlocal share
            if done is not None:
                share = done
            tick((finished + share) * size / (batch.size * len(self.systems)))

        for block in draw(self.simulation, self.users, batch, workspace, within_block):
            found = []
            for system in self.systems:
                with monitored(within_block) as monitor, cache.in_use(system.addresses):
                    own = system.estimators.tallies(block)
                warnings, counts = frozenset(monitor.warnings), monitor.counts
                found += [replace(each, warnings=warnings, counts=counts) for each in own]
                finished, share = finished + 1, 0.0
            tallies = list(map(Tally.__add__, tallies, found)) or found
        if self.simulation.sampler == "sobol":
            tallies = [tally.as_one_observation() for tally in tallies]
        accesses = [each.used_files.accesses() for each in self.user_code]
        return Done(tallies, accesses, cache.new, cache.reused, cache.is_whole)

    @cached_property
    def pickled(self) -> bytes:
        if self.trial:
            _ = self.trial.call.first_drop_values  # which then travels with the call
        try:
            return pickled_for_worker(self)
        except Exception as error:  # each kind of object refuses in its own way
            raise Unsendable(f"{type(error).__name__}: {error}") from None


@lru_cache(maxsize=2)
def unpickled(pickled: bytes) -> BatchTask:
    try:
        with running_user_code():  # a file of schemes may be run again
            task: BatchTask = pickle.loads(pickled)
        same_here = not task.trial or _holds_here(task.trial.call)
    except Exception as error:
        raise Unsendable(f"{type(error).__name__}: {error}") from None
    if not same_here:
        raise DiffersThere(f"scheme {task.scheme} gives other values in a worker than here")
    return task


_held_here: set[bytes] = set()


def _holds_here(call: TrialCall) -> bool:
    """Whether this process gets the trial's values, if need be after running the scheme's file.

    A pickled object may differ from one that the file makes here.
    """
    if call.token not in _held_here and not _repeats(call):
        if not isinstance(call.scheme.function, FromFile):
            return False
        with running_user_code():
            call.scheme.function.run_file_again()
        if not _repeats(call):
            return False
    _held_here.add(call.token)
    return True


def _repeats(call: TrialCall) -> bool:
    with suppress(ConfigError):
        return same_values(call.values(call.users()[:1]), call.first_drop_values, ELSEWHERE)
    return False


class Workers(ABC):
    """Threads, processes or a cluster, which all take work in the same way.

    `capacity` is how many calls to keep under way. A batch of a quick system may take less time
    than sending it, so `quick_batches` of those go in one call.
    """

    capacity = quick_batches = 1

    @abstractmethod
    def submit(self, task: BatchTask, todo: Todo, tick: Progress) -> Future[list[Done]]:
        """Start the task on the batches. Only workers in this process call `tick`."""

    def check(self) -> None:  # noqa: B027
        """Raise an error if no call could finish.

        This is checked at the start, and while waiting.
        """

    @abstractmethod
    def stop(self, error: BaseException | None) -> None:
        """End the calls under way, of which there are none without an `error`."""


_MAX_THREADS = 8  # each holds 10 MB of buffers, and the GIL starves any more


class Threads(Workers):
    """A pool of threads. With one job it is the caller's own thread, where a debugger works."""

    def __init__(self, jobs: int) -> None:
        threads, self._stopped = min(jobs, _MAX_THREADS), False
        self._pool = ThreadPoolExecutor(threads) if threads > 1 else None
        self.capacity = 2 * threads if self._pool else 1

    def submit(self, task: BatchTask, todo: Todo, tick: Progress) -> Future[list[Done]]:
        def tick_or_stop(share: float) -> None:
            if self._stopped:  # so that Ctrl-C need not wait for a slow batch
                raise CancelledError
            tick(share)

        if self._pool:
            return self._pool.submit(task, todo, tick_or_stop)
        done: Future[list[Done]] = Future()
        done.set_result(task(todo, tick))
        return done

    def stop(self, error: BaseException | None) -> None:
        self._stopped = True
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
