"""What some work depends on: its key from the config, and the software and code that made it.

The cache and `run.json` hold the same record, as plain data:

    {"versions": {...}, "scheme": {"code": ..., "packages": ..., "files": ..., "named": ...}}

In `run.json`, files outside the project are under "outside", by their name alone. A measure has an
entry like the scheme's. A field that a record lacks is not tested.
"""

import hashlib
import json
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from pinchfig.model.antennas import is_searched
from pinchfig.model.arrays import rounded_bytes
from pinchfig.model.blockage import BLOCKAGE
from pinchfig.model.channel import IMPAIRMENTS
from pinchfig.model.declarations import declared
from pinchfig.model.drops.allocation import MaximumRates, MaximumSecrecy, MinimumOutage
from pinchfig.model.drops.cached import SCHEME, SEARCH
from pinchfig.model.drops.system import DropSystem
from pinchfig.model.one_user.base import AntennaSystem
from pinchfig.model.parameter import Settings
from pinchfig.model.settings import changed, setting
from pinchfig.schemes.scheme import Scheme, named
from pinchfig.schemes.systems import AnySystem, scheme_designer
from pinchfig.schemes.used_files import digest_of_file
from pinchfig.version import build, versions

Provenance = Mapping[str, Any]


def software() -> dict[str, str]:
    """The versions on which every number depends, and what tells two checkouts of one apart."""
    return versions() | {"build": build()}


def record_provenance(functions: Iterable[Scheme]) -> dict[str, Any]:
    """The record of these users' functions as they have run so far, without any versions."""
    record = {}
    for each in functions:
        files, named = each.used_files.record()
        fields = {"packages": dict(each.packages), "files": files, "named": named}
        record[each.role] = {"code": each.code} | {n: v for n, v in fields.items() if v}
    return record


def provenance_to_publish(functions: Sequence[Scheme]) -> dict[str, Any]:
    """The record for a result, which names no path outside the project."""
    record = record_provenance(functions)
    for function in functions:
        own, outside = record[function.role], []
        for digests in (own.get("files", {}), own.get("named", {})):
            for name in [each for each in digests if not function.used_files.is_in_project(each)]:
                outside.append([Path(name).name, digests.pop(name)])
        if outside:
            own["outside"] = sorted(outside)
    return record


def differences(record: Provenance, functions: Iterable[Scheme]) -> Iterator[str]:
    """Each way in which the software and these functions now differ from a `record`, in words."""
    for name, was in record.get("versions", {}).items():
        now = software().get(name, was)
        if now != was:
            yield f"{name} was {was}, and is {now}"
    for function in functions:
        was = record.get(function.role, {})
        subject = f"{function.role} {function}"
        if was.get("code", function.code) != function.code:
            yield f"{subject} has changed, in its file or a module beside it"
        for name, version in was.get("packages", {}).items():
            if function.packages.get(name, version) != version:  # to plot, it may be missing
                yield f"the package {name} has changed, and {subject} uses it"
        for kind in ("files", "named"):
            for name, digest in was.get(kind, {}).items():
                present = digest_of_file(function.used_files.path_of(name))
                if present != digest and (present or kind == "files"):
                    yield f"{name.removeprefix('./')} has changed, and {subject} uses it"
        for name, digest in was.get("outside", ()):
            digests = function.used_files.digests_of(name)  # none, until the code opens it
            if digests and digest not in digests:
                yield f"{name} has changed, and {subject} uses it"


def adopt(record: Provenance, functions: Iterable[Scheme]) -> None:
    """Record that the functions depend on the data files of some reused work."""
    for each in functions:
        each.used_files.add_record(record.get(each.role, {}).get("files", {}))


# These only say how a design is evaluated. If a scheme looks at one, its cached drops say so.
_OF_THE_EVALUATION = {"scheme", "report", "percentile", "output", "aim", "gamma_thr_db", *BLOCKAGE}
_OF_THE_EVALUATION |= {"measure", "iteration", *IMPAIRMENTS} - {"user_error"}


@dataclass(frozen=True, eq=False)
class Key:
    """All that some work depends on.

    Attributes:
        work: The kind of work, such as "search" or "sums".
        settings: The settings of its system.
        functions: The users' functions that it calls.
        sampler: The keys of `monte_carlo` that it depends on.
        details: Anything else that it depends on.
        ignored: The parameters among the `settings` that do not change it.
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
    keys = {}
    sampler = {name: simulation[name] for name in ("seed", "sampler", "same_users")}
    with_samples = sampler | {"samples": simulation["samples"]}
    designer = scheme_designer(system)
    if designer:
        scheme = designer.call.scheme
        ignored = _OF_THE_EVALUATION - {declared(name).quantity for name in scheme.asks}
        own = with_samples if whole_batches else sampler
        keys[SCHEME] = Key(SCHEME, point, (scheme,), own, ignored=ignored)
    if is_searched(point):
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
        if exact:
            content = value.astype("<f8").tobytes()
        else:
            content = rounded_bytes(value, 44)
        return f"{len(value)} values, {hashlib.sha256(content).hexdigest()[:32]}"
    if isinstance(value, tuple):
        return [_plain(each, exact) for each in value]
    if isinstance(value, str | bool | None):
        return value
    return float(value if exact else f"{value:.14g}") + 0.0


def _digest(plain: Any) -> str:
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:32]
