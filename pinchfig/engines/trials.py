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
from pinchfig.model.metrics import Metric
from pinchfig.model.monitor import monitored
from pinchfig.model.parameter import Settings, varying
from pinchfig.model.users import Users
from pinchfig.schemes.drop import BUILT_IN, MINIMUM_POWER
from pinchfig.schemes.entries import BARE, as_results
from pinchfig.schemes.returned import Returned
from pinchfig.schemes.scheme import scheme_in
from pinchfig.schemes.systems import build_drop_system, build_system, extreme_points, needs_an_aim
from pinchfig.schemes.trial import (
    Trial,
    TrialCall,
    has_drawn,
    refuse_mistakes,
    refuse_own_users,
    trial_call,
)

_MAX_DROPS = 16


@dataclass(frozen=True)
class SchemeCheck:
    """A scheme's behaviour with one set of its own parameters.

    Attributes:
        repeats: Whether a second call gave the same values.
        used: Whether it used the `BUILT_IN` antennas, or the `MINIMUM_POWER`, of its `Drop`.
        outputs: The names of its own results.
        numbers_a_drop: About how many numbers all its results have for a drop.
        unsteady: The results that differed between the two calls, as a time does.
        is_design: Whether it returned a design.
        has_beams: Whether that design has beamformers.
    """

    repeats: bool
    used: list[str]
    outputs: list[str]
    numbers_a_drop: float
    unsteady: list[str]
    is_design: bool = False
    has_beams: bool = False

    @classmethod
    def from_two_calls(
        cls, call: TrialCall, users: Users, rng: np.random.Generator
    ) -> tuple["SchemeCheck", Floats]:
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
            if call.is_relative and has_drawn(rng):
                refuse_own_users(call, users, values)
            return cls(repeats, used, [], 0, []), values
        if result.is_design and "positions" not in result.entries:
            used += [BUILT_IN]
        first, second = as_results(result.usable), as_results(again.usable)
        size = sum(each.nbytes for each in first.values()) / 8 / len(users)
        unsteady = [n for n in first if not np.array_equal(first[n], second.get(n, ()), True)]
        outputs = [name for name in result.outputs if name != BARE]
        kind = result.is_design, "beams" in result.entries
        return cls(repeats, used, outputs, size, unsteady, *kind), values


@dataclass
class _Findings:
    """What the trial of one scheme has found: its `checks` by its own parameters.

    `call` is its first in this run. `tried` has the points that this run has looked at, and stays
    empty if an earlier run had the full trial.
    """

    call: TrialCall
    checks: dict[str, SchemeCheck]
    drops_left: int
    tried: set[str] = field(default_factory=set)

    def as_plain(self) -> dict[str, Any]:
        checks = {name: asdict(each) for name, each in self.checks.items() if each.repeats}
        return {"checks": checks}


class Trials:
    """The trials of a run's schemes. Their findings are stored in the `cache`."""

    def __init__(self, cache: Cache | None = None) -> None:
        self._cache = cache or Cache()
        self._findings = dict[str, _Findings]()

    def run(self, settings: Settings, metric: Metric) -> Trial | None:
        """The trial of a curve's scheme, if it has one. Raises an error if the scheme fails it."""
        scheme = scheme_in(settings)
        if not scheme:
            return None
        ends = extreme_points(settings)
        if build_system(ends[0], metric).scaled_by.issuperset(varying(settings)):
            del ends[1:]
        calls = [trial_call(build_system(point, metric), point, metric) for point in ends]
        if scheme.name not in self._findings:
            self._findings[scheme.name] = self._recalled(calls[0]) or self._full_trial(calls[0])
        findings = self._findings[scheme.name]
        checks = [self._check_at(call, findings) for call in calls]
        repeats = all(e.repeats for e in checks)
        used = {name for e in checks for name in e.used}
        built_in_beams = any(each.is_design and not each.has_beams for each in checks)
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
            outputs=tuple(checks[0].outputs),
            numbers_a_drop=max(each.numbers_a_drop for each in checks),
            unsteady=frozenset(name for each in checks for name in each.unsteady),
        )

    def _recalled(self, call: TrialCall) -> _Findings | None:
        entries = self._cache.find(_trial_key(call))
        if not (entries and entries[-1]["checks"]):
            return None
        checks = {name: SchemeCheck(**each) for name, each in entries[-1]["checks"].items()}
        return _Findings(call, checks, _MAX_DROPS - 1)

    def _full_trial(self, call: TrialCall) -> _Findings:
        users, rng = call.users(), np.random.default_rng(0)
        checks, values = SchemeCheck.from_two_calls(call, users, rng)
        drops = refuse_mistakes(call, values, rng) if checks.repeats else 1
        left = _MAX_DROPS - 2 * len(users) - drops
        findings = _Findings(call, {_own_parameters(call): checks}, left, {_point(call)})
        self._keep(findings)
        return findings

    def _check_at(self, call: TrialCall, findings: _Findings) -> SchemeCheck:
        name, one = _own_parameters(call), call.users()[:1]
        if name not in findings.checks and findings.drops_left >= 2:
            findings.checks[name], _ = SchemeCheck.from_two_calls(
                call, one, np.random.default_rng(0)
            )
            findings.drops_left -= 2
            self._keep(findings)
        elif findings.tried and _point(call) not in findings.tried and findings.drops_left > 2:
            call.values(one)
            findings.drops_left -= 1
        if findings.tried:
            findings.tried.add(_point(call))
        return findings.checks.get(name) or next(iter(findings.checks.values()))

    def _keep(self, findings: _Findings) -> None:
        if findings.call.scheme.takes_drop:
            self._cache.add(_trial_key(findings.call), 0, [findings.as_plain()])


def _power_without_aim(ends: list[Settings], metric: Metric) -> str | None:
    """A warning if a scheme reads the minimum power of antennas that are placed for a rate."""
    for point in ends:
        system = build_drop_system(point, metric)
        is_for_a_rate = point["aim"] == "auto" and isinstance(system.aim, MaximumRates)
        if is_for_a_rate and system.points_at_once and system.scene.users > 1:
            return (
                f"scheme {scheme_in(point)} calls drop.least_power, but the built-in antennas that "
                "it uses are placed for the rate. Give `aim: power`, or else `aim: sum_rate`."
            )
    return None


def _trial_key(call: TrialCall) -> Key:
    return Key("trial", functions=(call.scheme,))


def _own_parameters(call: TrialCall) -> str:
    return repr([call.system.call.arguments[name] for name in call.scheme.own])


def _point(call: TrialCall) -> str:
    return repr((call.system, call.wanted))
