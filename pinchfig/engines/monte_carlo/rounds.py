"""One query's simulation.

Batches are added in a fixed order, in rounds until the intervals are tight.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from pinchfig.engines.cache import Cache, register
from pinchfig.engines.cache_key import Key, keys_of_drops
from pinchfig.engines.interface import Answer, Query, combined
from pinchfig.engines.monte_carlo.drops import DropMean, FeasibleMean
from pinchfig.engines.monte_carlo.intervals import GroupSums
from pinchfig.engines.monte_carlo.lone_users import Compared, GainEstimator, gain_estimator
from pinchfig.engines.monte_carlo.paired import by_whole_batches, with_batch
from pinchfig.engines.monte_carlo.percentiles import DropPercentile, RatePercentile
from pinchfig.engines.monte_carlo.tally import Arrays, Histogram, Tally, at_points
from pinchfig.engines.monte_carlo.users import Batch, SampledUsers, batches, max_users
from pinchfig.model.antennas import is_searched
from pinchfig.model.arrays import Floats, same_values
from pinchfig.model.drops.cached import SCHEME, SEARCH
from pinchfig.model.metrics import Metric
from pinchfig.model.one_user.base import AntennaSystem
from pinchfig.model.parameter import point
from pinchfig.result import Estimate
from pinchfig.schemes.designer import DRAWN_FOR, NEW_STREAMS, REGROUPED
from pinchfig.schemes.scheme import check_scale
from pinchfig.schemes.trial import ELSEWHERE, trial_call

_ENOUGH_TO_REFUSE = 100  # samples, from which a scheme that is off its scale ends the run early


@dataclass(frozen=True)
class State:
    """How far a simulation has come. It is replaced whole, so the cache never sees half a step.

    Attributes:
        first_batch: The number of the first batch of the round under way.
        earlier_users: The number of samples before that round.
        next_batch: The number of the first batch that is not in the tally.
        finished: Whether no more samples are needed.
        widened: Whether the intervals were widened, since the groups of batches disagreed.
        tail_warnings: Warnings that a few drops may carry the estimate.
        tally: The sums of the batches before `next_batch`.
        groups: The sums of a scheme's batches, in groups.
        estimate: The estimate of the finished rounds.
        cells: For a curve that is compared, the sums at each node by which its drops are paired.
        estimated_cells: The same at each point, for the samples of its estimate.
        early: The tallies of later batches that are done, by their number.
    """

    first_batch: int = 0
    earlier_users: int = 0
    next_batch: int = 0
    finished: bool = False
    widened: bool = False
    tail_warnings: frozenset[str] = frozenset()
    tally: Tally | None = None
    groups: GroupSums | None = None
    estimate: Estimate | None = None
    cells: Floats | None = None
    estimated_cells: Floats | None = None
    early: Mapping[str, Tally] = field(default_factory=dict)

    @property
    def samples(self) -> int:
        return sum(each.samples for each in [self.tally, *self.early.values()] if each)


register(State, Tally, Histogram, GroupSums, Estimate)


class Rounds:
    """A query's simulation, which doubles its users until every interval is tight."""

    def __init__(self, metric: Metric, query: Query, cache: Cache) -> None:
        self.metric, self.query, self.simulation = metric, query, query.simulation
        self.users = SampledUsers.for_system(query.system)
        self.max_users = max_users(self.simulation)
        self.warnings: list[str] = []
        self._drops: Arrays = {}
        # A scheme that no seed repeats could not go on where it stopped, and sums hold no drops.
        can_resume = query.repeats and not query.saves_drops
        self._cache = cache if can_resume else Cache()
        self._key = query.key(
            "sums", vars(self.simulation), metric=metric.name, is_compared=query.is_compared
        )
        known = self._cache.recall(self._key, self._still_holds)
        self.state: State = known[0] if known else State()

    def _still_holds(self, kept: tuple[State, Floats]) -> bool:
        """Whether the scheme still gives the values that it gave when some sums were cached."""
        return same_values(self._probe, kept[1], ELSEWHERE)

    @cached_property
    def _probe(self) -> Floats:
        """Return the scheme's values for one fixed drop. Without a scheme, the result is empty."""
        if not self.query.scheme:
            return np.empty(0)
        here = point(self.query.settings, 0)
        return trial_call(self.query.system, here, self.metric).first_drop_values

    @cached_property
    def estimator(self) -> Any:
        system = self.query.system
        if isinstance(system, AntennaSystem):
            lone: GainEstimator
            if self.query.readout.percentile:
                lone = RatePercentile(self.query)
            else:
                lone = gain_estimator(self.metric, self.query, system)
            if not self.query.is_compared:
                return lone
            return Compared(lone, self.metric, self.query)
        if self.query.readout.percentile:
            return DropPercentile(self.metric, self.query, system)
        statistic = FeasibleMean if self.metric.may_be_infeasible else DropMean
        return statistic(self.metric, self.query, system)

    @cached_property
    def outcomes(self) -> str:
        """A name that simulations have in common if they read the same outcome of each sample."""
        return repr((self.query.system, self.simulation, self._operating_points))

    @cached_property
    def keys(self) -> dict[str, Key]:
        """The keys of the system's cached drops, by the kind of work."""
        query = self.query
        if not (query.repeats and self.is_slow):
            return {}
        return keys_of_drops(query.system, point(query.settings, 0), vars(self.simulation))

    @property
    def only_drops_are_slow(self) -> bool:
        """Whether cached drops spare all its slow work, which excludes a scheme for one user."""
        return (SCHEME if self.query.scheme else SEARCH) in self.keys

    @property
    def _operating_points(self) -> list[tuple[float, ...]]:
        system = self.query.system
        if isinstance(system, AntennaSystem) or system.designer:  # one call serves all points
            return []
        return sorted(set(map(tuple, system.operating_points(self.query.budget).tolist())))

    @property
    def is_slow(self) -> bool:
        """Whether it spends its time in Python, and so needs processes for several cores."""
        return bool(self.query.user_code) or is_searched(self.query.settings)

    @property
    def histograms(self) -> int:
        """About how many histograms its tallies hold. Histograms are what takes their memory."""
        if not self.query.readout.percentile:
            return 0
        return self.query.distinct_points

    @property
    def users_left(self) -> int:
        """An upper bound on the number of samples that are still to be drawn."""
        if self.state.finished:
            return 0
        return max(self.max_users - self.state.samples, 0)

    def planned(self) -> Iterator[Batch]:
        """The batches of the round under way."""
        state = self.state
        more = self._wanted(state.earlier_users) - state.earlier_users
        return batches(self.simulation, self.users, state.first_batch, more)

    def needs(self, batch: Batch) -> bool:
        state = self.state
        return not (
            state.finished or batch.number < state.next_batch or str(batch.number) in state.early
        )

    def add(self, batch: Batch, tally: Tally, drops_are_cached: bool) -> None:
        """Add the batches in their order, so that no sum depends on which worker was quicker."""
        old = self.state
        total, groups, cells, number = old.tally, old.groups, old.cells, old.next_batch
        early = {**old.early, str(batch.number): tally}
        while each := early.pop(str(number), None):
            if self.query.scheme and self.simulation.sampler == "random":
                groups = (groups or GroupSums.empty(each)).plus(number, each)
            if each.cells is not None:
                cells = with_batch(cells, number, each.cells, bool(self.query.readout.percentile))
                each = replace(each, cells=None)
            total, number = total + each if total else each, number + 1
        state = replace(
            old, tally=total, groups=groups, cells=cells, next_batch=number, early=early
        )
        if total and total.samples >= _ENOUGH_TO_REFUSE:
            check_scale(total.counts, self.query.scheme)
        if total and total.samples >= self._wanted(old.earlier_users):
            state = self._after_round(state, total)
        self.state = state
        if self._cache.keeps and not (drops_are_cached and self.only_drops_are_slow):
            at_once = state.finished and self.is_slow
            self._cache.keep(self._key, [state, self._probe], number + len(early), at_once)

    def answer(self) -> Answer:
        """The finished estimate, with its warnings."""
        state, scheme = self.state, self.query.scheme
        assert state.tally
        assert state.estimate
        counts = state.tally.counts
        warnings = [*self.warnings, *sorted(state.tally.warnings | state.tail_warnings)]
        warnings += check_scale(counts, scheme)
        if counts.get(DRAWN_FOR) and counts.get(REGROUPED):
            warnings.append(f"scheme {scheme} {NEW_STREAMS}")
        if state.widened:
            warnings.append(
                f"scheme {scheme}: its batches differ more than their users explain, so its "
                "intervals were widened. It seems to draw once for a whole batch; draw once for "
                "each user, as in rng.exponential(size=len(x)). np.vectorize without "
                "otypes=[float] can do this too."
            )
        return Answer(state.estimate, warnings, state.estimated_cells, self._drops)

    def _wanted(self, earlier_users: int) -> int:
        return min(2 * earlier_users or self.simulation.samples, self.max_users)

    def _after_round(self, state: State, tally: Tally) -> State:
        """Update the state after a round. A point keeps its first estimate that is tight enough."""
        widened = bool(state.groups and state.groups.disagree(tally))
        if widened:
            assert state.groups
            new = state.groups.widened(self.estimator, tally, self.metric.max_value == 1)
        else:
            new = self.estimator.estimate(tally)
        cells = None
        if state.cells is not None:
            cells = state.cells[self.estimator.index]
            if (widened or tally.scrambled) and not self.query.readout.percentile:
                cells = by_whole_batches(cells)
        old = state.estimate
        if old:
            is_tight = self.simulation.is_tight(old, self.metric)
            if cells is not None and state.estimated_cells is not None:
                cells[is_tight] = state.estimated_cells[is_tight]
            new = combined(lambda *both: np.choose(~is_tight, both), old, new)
        tail_warnings = frozenset(self.estimator.tail_warnings(tally))
        all_are_tight = bool(self.simulation.is_tight(new, self.metric).all())
        finished = all_are_tight or tally.samples >= self.max_users
        if finished:
            if tally.saved:
                self._drops = at_points(tally.saved, self.estimator.index, new.samples)
            del self.estimator  # this and the next line free memory
            state = replace(state, tally=replace(tally, histograms=(), saved=()), cells=None)
        return replace(
            state,
            first_batch=state.next_batch,
            earlier_users=tally.samples,
            finished=finished,
            widened=widened or state.widened,
            tail_warnings=tail_warnings,
            estimate=new,
            estimated_cells=cells,
        )
