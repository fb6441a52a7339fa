"""The record of the software and the users' code that made some numbers.

The cache and `run.json` hold the same record, as plain data:

    {"versions": {...}, "scheme": {"code": ..., "packages": ..., "files": ..., "named": ...}}

In `run.json`, files outside the project are under "outside", by their name alone. A measure has an
entry like the scheme's. A field that a record lacks is not tested.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pinchfig.schemes.scheme import Scheme
from pinchfig.schemes.user_code.used_files import digest_of_file
from pinchfig.version import build, versions

Provenance = Mapping[str, Any]


def software() -> dict[str, str]:
    """The versions on which every number depends, and what tells two checkouts of one apart."""
    return versions() | {"build": build()}


def provenance_of(functions: Iterable[Scheme]) -> dict[str, Any]:
    """The record of these users' functions as they have run so far, without any versions."""
    record = {}
    for each in functions:
        files, named = each.used_files.record()
        fields = {"packages": dict(each.packages), "files": files, "named": named}
        record[each.role] = {"code": each.code} | {n: v for n, v in fields.items() if v}
    return record


def provenance_to_publish(functions: Sequence[Scheme]) -> dict[str, Any]:
    """The record for a result, which names no path outside the project."""
    record = provenance_of(functions)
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
        if (now := software().get(name, was)) != was:
            yield f"{name} was {was}, and is {now}"
    for function in functions:
        was, subject = record.get(function.role, {}), f"{function.role} {function}"
        if was.get("code", function.code) != function.code:
            yield f"{subject} has changed, in its file or a module beside it"
        for name, version in was.get("packages", {}).items():
            if function.packages.get(name, version) != version:  # to plot, it may be missing
                yield f"the package {name} has changed, and {subject} uses it"
        for field in ("files", "named"):
            for name, digest in was.get(field, {}).items():
                present = digest_of_file(function.used_files.path_of(name))
                if present != digest and (present or field == "files"):
                    yield f"{name.removeprefix('./')} has changed, and {subject} uses it"
        for name, digest in was.get("outside", ()):
            digests = function.used_files.digests_of(name)  # none, until the code opens it
            if digests and digest not in digests:
                yield f"{name} has changed, and {subject} uses it"


def adopt(record: Provenance, functions: Iterable[Scheme]) -> None:
    """Record that the functions depend on the data files of some reused work."""
    for each in functions:
        each.used_files.add_record(record.get(each.role, {}).get("files", {}))
