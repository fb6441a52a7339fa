"""A scheme's trial on a few drops, which shows its mistakes before anything is computed.

A drop may take minutes, so a scheme has 16 for all its curves. The first curve gets a full trial,
and the ends of the others a drop or two each while there are any left.
"""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from pinchfig.engines.cache import Cache
from pinchfig.engines.cache_key import Key
from pinchfig.model.arrays import Floats, same_values
from pinchfig.model.drops.allocation import MaximumRates
from pinchfig.model.drops.outcome import MetricNeeds
from pinchfig.model.monitor import monitored
from pinchfig.model.parameter import Settings, varying
from pinchfig.model.users import Users
from pinchfig.schemes.designer import state_of
from pinchfig.schemes.drop import BUILT_IN, MINIMUM_POWER
from pinchfig.schemes.entries import BARE, UNUSABLE, as_results
from pinchfig.schemes.returned import Returned
from pinchfig.schemes.scheme import scheme_in
from pinchfig.schemes.systems import drop_system_of, ends_of, needs_an_aim, system_of
from pinchfig.schemes.trial import Trial, TrialCall, refuse_mistakes, refuse_own_users, trial_call

_MAX_DROPS = 16


@dataclass(frozen=True)
class _Habits:
    """A scheme's behaviour with one set of its own parameters.

    It `used` these parts of its `Drop`.
    """

    repeats: bool
    used: list[str]
    outputs: list[str]
    numbers_a_drop: float
    unsteady: list[str]
    is_design: bool = False
    has_beams: bool = False

    @classmethod
    def of(
        cls, call: TrialCall, users: Users, rng: np.random.Generator
    ) -> tuple["_Habits", Floats]:
        """Find the behaviour from two calls, the first of them with `rng`.

        Also returns the values of that call.
        """
        with monitored() as monitor:
            result = call.result(users, rng)
        with monitored():
            values, again = call.numbers(result, users), call.result(users)
            repeats = same_values(call.numbers(again, users), values, 1e-12)
        used = sorted({BUILT_IN, MINIMUM_POWER} & set(monitor.counts))
        if not (isinstance(result, Returned) and isinstance(again, Returned)):
            if call.is_relative and state_of(rng) != state_of(np.random.default_rng(0)):
                refuse_own_users(call, users, values)
            return cls(repeats, used, [], 0, []), values
        if result.is_design and "positions" not in result.entries:
            used += [BUILT_IN]
        first, second = (
            as_results(
                {name: each for name, each in found.entries.items() if each.form != UNUSABLE}
            )
            for found in (result, again)
        )
        size = sum(each.nbytes for each in first.values()) / 8 / len(users)
        unsteady = [n for n in first if not np.array_equal(first[n], second.get(n, ()), True)]
        outputs = [name for name in result.outputs if name != BARE]
        kind = result.is_design, "beams" in result.entries
        return cls(repeats, used, outputs, size, unsteady, *kind), values


@dataclass
class _Findings:
    """What the trial of one scheme has found: its `habits` by its own parameters.

    `call` is its first in this run. `tried` has the points that this run has looked at, and stays
    empty if an earlier run had the full trial.
    """

    call: TrialCall
    habits: dict[str, _Habits]
    drops_left: int
    tried: set[str] = field(default_factory=set)

    def as_plain(self) -> dict[str, Any]:
        habits = {name: asdict(each) for name, each in self.habits.items() if each.repeats}
        return {"habits": habits}


class Trials:
    """The trials of a run's schemes. Their findings are stored in the `cache`."""

    def __init__(self, cache: Cache | None = None) -> None:
        self._cache, self._findings = cache or Cache(), dict[str, _Findings]()

    def of(self, settings: Settings, metric: MetricNeeds) -> Trial | None:
        """The trial of a curve's scheme, if it has one. Raises an error if the scheme fails it."""
        scheme = scheme_in(settings)
        if not scheme:
            return None
        ends = ends_of(settings)
        if system_of(ends[0], metric).scaled_by.issuperset(varying(settings)):
            del ends[1:]
        calls = [trial_call(system_of(point, metric), point, metric) for point in ends]
        if scheme.name not in self._findings:
            self._findings[scheme.name] = self._recalled(calls[0]) or self._full_trial(calls[0])
        findings = self._findings[scheme.name]
        habits = [self._habits_at(call, findings) for call in calls]
        repeats, used = all(e.repeats for e in habits), {name for e in habits for name in e.used}
        built_in_beams = any(each.is_design and not each.has_beams for each in habits)
        for point in ends:
            cause = needs_an_aim(point, BUILT_IN in used, built_in_beams)
            if cause and metric.reads == "output":
                raise scheme.error(cause)
        warnings: list[str | None] = []
        if not repeats:
            warnings.append(
                f"scheme {scheme} gives other values for the same users and `rng`, so no seed "
                "repeats it. It runs in one process, and cannot be resumed. Draw its random "
                "numbers from the argument `rng`."
            )
        if metric.reads == "output" and used >= {BUILT_IN, MINIMUM_POWER}:
            warnings.append(_power_without_aim(ends, metric))
        return Trial(
            findings.call,
            repeats,
            warnings=tuple(filter(None, warnings)),
            uses_built_in=BUILT_IN in used,
            outputs=tuple(habits[0].outputs),
            numbers_a_drop=max(each.numbers_a_drop for each in habits),
            unsteady=frozenset(name for each in habits for name in each.unsteady),
        )

    def _recalled(self, call: TrialCall) -> _Findings | None:
        entries = self._cache.find(_key_of(call))
        if not (entries and entries[-1]["habits"]):
            return None
        habits = {name: _Habits(**each) for name, each in entries[-1]["habits"].items()}
        return _Findings(call, habits, _MAX_DROPS - 1)

    def _full_trial(self, call: TrialCall) -> _Findings:
        users, rng = call.users(), np.random.default_rng(0)
        habits, values = _Habits.of(call, users, rng)
        if habits.repeats:
            drops = refuse_mistakes(call, values, rng)
        else:
            drops = 1
        left = _MAX_DROPS - 2 * len(users) - drops
        findings = _Findings(call, {_own_parameters(call): habits}, left, {_point(call)})
        self._keep(findings)
        return findings

    def _habits_at(self, call: TrialCall, findings: _Findings) -> _Habits:
        name, one = _own_parameters(call), call.users()[:1]
        if name not in findings.habits and findings.drops_left >= 2:
            findings.habits[name], _ = _Habits.of(call, one, np.random.default_rng(0))
            findings.drops_left -= 2
            self._keep(findings)
        elif findings.tried and _point(call) not in findings.tried and findings.drops_left > 2:
            call.values(one)
            findings.drops_left -= 1
        if findings.tried:
            findings.tried.add(_point(call))
        return findings.habits.get(name) or next(iter(findings.habits.values()))

    def _keep(self, findings: _Findings) -> None:
        if findings.call.scheme.takes_drop:
            self._cache.add(_key_of(findings.call), 0, [findings.as_plain()])


def _power_without_aim(ends: list[Settings], metric: MetricNeeds) -> str | None:
    """A warning if a scheme reads the minimum power of antennas that are placed for a rate."""
    for point in ends:
        system = drop_system_of(point, metric)
        is_for_a_rate = point["aim"] == "auto" and isinstance(system.aim, MaximumRates)
        if is_for_a_rate and system.points_at_once and system.scene.users > 1:
            return (
                f"scheme {scheme_in(point)} calls drop.least_power, but the built-in antennas that "
                "it uses are placed for the rate. Give `aim: power`, or else `aim: sum_rate`."
            )
    return None


def _key_of(call: TrialCall) -> Key:
    return Key("trial", functions=(call.scheme,))


def _own_parameters(call: TrialCall) -> str:
    return repr([call.system.call.arguments[name] for name in call.scheme.own])


def _point(call: TrialCall) -> str:
    return repr((call.system, call.wanted))
