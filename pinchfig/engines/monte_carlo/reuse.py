"""Whether cached drops cover a batch, and whether their scheme still gives the same results.

No record shows that a scheme reads an environment variable, for example. So before the drops of
an earlier run are used, one of them is computed again.
"""

from collections.abc import Sequence

import numpy as np

from pinchfig.engines.monte_carlo.rounds import Rounds
from pinchfig.engines.monte_carlo.users import Batch
from pinchfig.engines.monte_carlo.workers.task import BatchTask
from pinchfig.model.arrays import same_values
from pinchfig.model.drops.cached import SCHEME, SEARCH, CachedCall
from pinchfig.systems import designer_of, searches_a_drop
from pinchfig.trial.call import ELSEWHERE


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
    return len(np.unique(np.concatenate([each.drops for each in calls]))) if calls else 0


def calls_at_each_point(simulation: Rounds, cached: Sequence[CachedCall]) -> list[list[CachedCall]]:
    """For each of a simulation's thresholds, the `cached` calls of its scheme that hold there."""
    if not (designer := designer_of(simulation.query.system)):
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
