"""One query's simulation: batches added in a fixed order, in rounds until it is tight."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import Any, Self

import numpy as np

from pinchfig.engines.interface import Checkpoint, Estimate, Options, Query
from pinchfig.engines.metrics import OUTAGE, Metric
from pinchfig.engines.monte_carlo.statistics.batch_check import GroupSums
from pinchfig.engines.monte_carlo.statistics.drops import DropMean
from pinchfig.engines.monte_carlo.statistics.estimators import Estimator, estimator_for
from pinchfig.engines.monte_carlo.statistics.tally import Tally
from pinchfig.engines.monte_carlo.users import Batch, SampledUsers, batches, most_users
from pinchfig.model.drops.system import DropSystem


@dataclass(frozen=True)
class State:
    """How far a simulation has come. It is replaced whole, so a checkpoint never sees half a step.

    The round under way began with `first_batch`, after `earlier_users`. `tally` sums the batches
    before `next_batch`, and later ones that are done wait in `early`. `estimate` is that of the
    finished rounds, and is `widened` if the `groups` of batches disagreed.
    """

    first_batch: int = 0
    earlier_users: int = 0
    next_batch: int = 0
    finished: bool = False
    widened: bool = False
    tally: Tally | None = None
    groups: GroupSums | None = None
    estimate: Estimate | None = None
    early: Mapping[int, Tally] = field(default_factory=dict)

    @property
    def position(self) -> tuple[int, ...]:
        """Simulations at one position need the same batches next."""
        return self.first_batch, self.next_batch, *sorted(self.early)

    @property
    def users(self) -> int:
        return sum(each.users for each in [self.tally, *self.early.values()] if each)

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> Self:
        """The state that `as_plain` gave."""

        def record(kind: Any, fields: dict[str, Any] | None) -> Any:
            return fields and kind(**{name: field_value(name, v) for name, v in fields.items()})

        def field_value(name: str, value: Any) -> Any:
            if name == "warnings":
                return frozenset(value)
            return np.array(value, dtype=float) if isinstance(value, list) else value

        kinds = {"tally": Tally, "groups": GroupSums, "estimate": Estimate}
        records = {name: record(kind, plain[name]) for name, kind in kinds.items()}
        early = {int(number): record(Tally, each) for number, each in plain["early"].items()}
        return replace(cls(**plain | records), early=early)


def as_plain(value: Any) -> Any:
    """A record as dicts, lists and numbers."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(fields := getattr(value, "__dict__", value), dict):
        return {name: as_plain(each) for name, each in fields.items()}
    return sorted(value) if isinstance(value, frozenset) else value


class Rounds:
    """A query's simulation, which doubles its users until every interval is tight."""

    def __init__(self, metric: Metric, query: Query, options: Options) -> None:
        self.metric, self.query, self.users = metric, query, SampledUsers.of(query.system)
        self.simulation = options.simulation.with_at_most(query.samples)
        self.most = most_users(self.simulation)
        # A scheme that no seed repeats could not go on where it stopped.
        self._checkpoint = options.checkpoint if query.repeats else Checkpoint()
        self._key = self._checkpoint.key(metric.name, self.simulation, *query.identity)
        known = self._checkpoint.recall(self._key)
        self.state = State.from_plain(known) if known else State()

    @cached_property
    def estimator(self) -> Estimator:
        if isinstance(system := self.query.system, DropSystem):
            return DropMean(self.metric, system, self.query.budget)
        return estimator_for(self.metric, self.query)

    @property
    def users_left(self) -> int:
        """At most so many are still to be drawn."""
        return 0 if self.state.finished else max(self.most - self.state.users, 0)

    def missing(self) -> Iterator[Batch]:
        """The batches that this round still needs."""
        state = self.state
        more = self._wanted(state.earlier_users) - state.earlier_users
        planned = batches(self.simulation, self.users, state.first_batch, more)
        later = islice(planned, state.next_batch - state.first_batch, None)
        return (batch for batch in later if batch.number not in state.early)

    def add(self, batch: Batch, tally: Tally) -> None:
        """Add the batches in their order, so that no sum depends on which worker was quicker."""
        old = self.state
        total, groups, number = old.tally, old.groups, old.next_batch
        early = {**old.early, batch.number: tally}
        while each := early.pop(number, None):
            if self.query.system.scheme and self.simulation.sampler == "random":
                groups = (groups or GroupSums.empty(each)).plus(number, each)
            total, number = total + each if total else each, number + 1
        state = replace(old, tally=total, groups=groups, next_batch=number, early=early)
        if total and total.users >= self._wanted(old.earlier_users):
            state = self._after_round(state, total)
        self.state = state
        self._checkpoint.keep(self._key, lambda: as_plain(state), number + len(early))

    def result(self) -> Estimate:
        """The finished estimate. Its warnings go to the query."""
        assert self.state.tally
        assert self.state.estimate
        self.query.warnings.extend(sorted(self.state.tally.warnings))
        if self.state.widened:
            self.query.warnings.append(
                f"scheme {self.query.system.scheme}: its batches differ more than their users "
                "explain, so its intervals were widened. It seems to draw once for a whole batch; "
                "draw once for each user, as in rng.exponential(size=len(x)). np.vectorize "
                "without otypes=[float] can do this too."
            )
        return self.state.estimate

    def _wanted(self, earlier_users: int) -> int:
        return min(2 * earlier_users or self.simulation.samples, self.most)

    def _after_round(self, state: State, tally: Tally) -> State:
        """A point keeps its first tight estimate."""
        if widened := bool(state.groups and state.groups.disagree(tally)):
            assert state.groups
            new = state.groups.widened(self.estimator, tally, self.metric is OUTAGE)
        else:
            new = self.estimator.estimate(tally)
        if old := state.estimate:
            columns = zip(vars(old).values(), vars(new).values(), strict=True)
            new = Estimate(*(np.where(self.simulation.is_tight(old), *pair) for pair in columns))
        if finished := tally.users >= self.most or bool(self.simulation.is_tight(new).all()):
            del self.estimator
        start = state.next_batch, tally.users, state.next_batch
        return State(*start, finished, widened or state.widened, tally, state.groups, new)
