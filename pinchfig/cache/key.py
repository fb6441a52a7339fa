"""The cache key of a piece of work: everything in the config that its numbers depend on."""

import hashlib
import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from pinchfig.cache.provenance import software
from pinchfig.model.arrays import rounded_bytes
from pinchfig.model.drops.allocation import MaximumRates, MaximumSecrecy, MinimumOutage
from pinchfig.model.drops.cached import SCHEME, SEARCH
from pinchfig.model.drops.system import DropSystem
from pinchfig.model.one_user.base import AntennaSystem
from pinchfig.model.parameters.declarations import declared
from pinchfig.model.parameters.points import Settings
from pinchfig.model.parameters.settings import changed, setting
from pinchfig.model.propagation.blockage import BLOCKAGE
from pinchfig.model.propagation.impairments import IMPAIRMENTS
from pinchfig.schemes.scheme import Scheme, named
from pinchfig.systems import AnySystem, designer_of, is_searched

# These only say how a design is evaluated. If a scheme looks at one, its cached drops say so.
_OF_THE_EVALUATION = {"scheme", "report", "percentile", "output", "aim", "gamma_thr_db", *BLOCKAGE}
_OF_THE_EVALUATION |= {"measure", "iteration", *IMPAIRMENTS} - {"user_error"}


@dataclass(frozen=True, eq=False)
class Key:
    """The key of some `work` on the system of these `settings`, which calls the users' `functions`.

    The work depends on every parameter but the `ignored` ones, on the simulation's settings in
    `sampler`, and on any other `details`.
    """

    work: str
    settings: Settings = field(default_factory=dict)
    functions: tuple[Scheme, ...] = ()
    sampler: Mapping[str, Any] = field(default_factory=dict)
    details: Mapping[str, Any] = field(default_factory=dict)
    ignored: Collection[str] = ()

    @cached_property
    def as_plain(self) -> dict[str, Any]:
        """The key as nested plain data, in which names of different kinds cannot collide.

        A built-in parameter at its default is left out, so that adding one changes no key.
        """
        settings = self.settings
        in_use = changed(settings, self.ignored) if settings else ()
        parts = {
            "work": self.work,
            "system": {name: _plain(settings[name], exact=False) for name in in_use},
            "sampler": dict(self.sampler),
            "details": {name: _plain(value, exact=False) for name, value in self.details.items()},
        }
        for each in self.functions:
            own = {name: _plain(setting(name, settings), exact=True) for name in each.own}
            parts[each.role] = {"name": each.name, "parameters": own}
        return parts

    @cached_property
    def digest(self) -> str:
        """A digest of the key, which stays the same when code or software changes."""
        return _digest(self.as_plain)

    @cached_property
    def address(self) -> str:
        """The name of the work in the cache, which also depends on the code and the software."""
        return _digest([self.as_plain, software(), [each.code for each in self.functions]])


def keys_of_drops(
    system: AnySystem, point: Settings, simulation: Mapping[str, Any], whole_batches: bool = False
) -> dict[str, Key]:
    """The keys of the drops that one point's scheme and its search compute, by the kind of work.

    More samples add to the same drops, unless a scheme's results hold only for `whole_batches`.
    """
    keys, sampler = {}, {name: simulation[name] for name in ("seed", "sampler", "same_users")}
    with_samples = sampler | {"samples": simulation["samples"]}
    if designer := designer_of(system):
        scheme = designer.call.scheme
        ignored = _OF_THE_EVALUATION - {declared(name).quantity for name in scheme.asks}
        own = with_samples if whole_batches else sampler
        keys[SCHEME] = Key(SCHEME, point, (scheme,), own, ignored=ignored)
    if is_searched(system):
        ignored, details = _OF_THE_EVALUATION | {"listeners", "listener_areas"}, {}
        if isinstance(system, DropSystem) and isinstance(system.aim, MaximumSecrecy):
            ignored, details["aim"] = _OF_THE_EVALUATION, f"secrecy of {system.aim.report}"
        elif isinstance(system, AntennaSystem) or system.moves_each_slot:
            ignored |= {"gamma_t_db", "noise_dbm"}
        elif isinstance(system.aim, MinimumOutage):  # neither of its searches has a threshold
            details["aim"] = "outage"
        elif isinstance(system.aim, MaximumRates):
            aims = {"all": "sum_rate", "worst": "worst_rate"}
            details["aim"] = aims.get(str(system.aim.report), f"user {system.aim.report}")
        else:
            ignored, details["aim"] = ignored - {"gamma_thr_db"} | {"gamma_t_db"}, "power"
        # One user on one waveguide has other positions for each number of samples.
        own = with_samples if isinstance(system, AntennaSystem) else sampler
        keys[SEARCH] = Key(SEARCH, point, (), own, details, ignored)
    return keys


def _plain(value: Any, exact: bool) -> Any:
    """Convert a value to plain JSON data.

    Unless it must be `exact`, round it so that any processor agrees.
    """
    value = named(value)
    if isinstance(value, np.ndarray):
        content = value.astype("<f8").tobytes() if exact else rounded_bytes(value, 44)
        return f"{len(value)} values, {hashlib.sha256(content).hexdigest()[:32]}"
    if isinstance(value, tuple):
        return [_plain(each, exact) for each in value]
    if isinstance(value, str | bool | None):
        return value
    return float(value if exact else f"{value:.14g}") + 0.0


def _digest(plain: Any) -> str:
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:32]
