"""A stored result from its folder alone, without its config's file or the code of its schemes."""

import csv
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from pinchfig.config.schemes import Schemes
from pinchfig.config.sweep import ENTRY_KEYS
from pinchfig.errors import ConfigError, some
from pinchfig.experiment.records import Experiment, Result
from pinchfig.model.declarations import PARAMETERS
from pinchfig.output import manifest
from pinchfig.output.renamed_keywords import new_names, renamed_config, renamed_signature
from pinchfig.output.stored_run import COMPUTE_AGAIN, StoredRun
from pinchfig.output.tables import CSV, FIXED_COLUMNS
from pinchfig.schemes.measure import Measure
from pinchfig.schemes.scheme import Scheme

_NO_DROP = "the drop that its scheme served is not stored; `pinchfig run` stores it"


def reopened(folder: Path) -> tuple[Result, dict[str, Any], dict[str, str]]:
    """A folder's result, its migrated manifest, and the new names of any renamed keywords."""
    file, stored = folder / manifest.NAME, StoredRun(folder)
    if not file.is_file():
        inner = next(folder.glob(f"*/{manifest.NAME}"), None)
        if inner:
            fix = f"name a config's own, such as {inner.parent}"
        else:
            fix = "`pinchfig run` writes one"
        raise ConfigError(f"{folder}: this is no folder of results; {fix}")
    shown = manifest.entry(stored.manifest, "subfigures")
    if isinstance(shown, list):
        fix = f"load the folders of its configs, {some(list(map(str, shown)))}"
        raise ConfigError(f"{folder}: a page of subfigures has no numbers of its own; {fix}")
    stored.require_known_format()
    faults = []
    try:
        candidates = [
            _migrated(stored.manifest, each) for each in _signatures(stored.manifest, folder)
        ]
    except ConfigError:
        raise
    except (LookupError, TypeError, AttributeError, ValueError):
        raise ConfigError(
            f"{file}: what it says of its schemes is damaged; {COMPUTE_AGAIN}"
        ) from None
    for run, schemes, names in candidates:
        stored.manifest = run
        try:
            path = folder / f"{_stem(stored.manifest, folder)}.json"
            experiment = stored.experiment(schemes, path)
            return stored.reopened(_with_stored_names(experiment, run)), run, names
        except ConfigError as error:
            faults.append(error)
    raise faults[0]


def _stem(run: Any, folder: Path) -> str:
    """The stem of the stored config, which names its figures. The folder may have been renamed."""
    names = (Path(name) for name in sorted(map(str, manifest.entry(run, "files") or ()), key=len))
    return next(
        (n.stem for n in names if n.suffix in (".pdf", ".svg", ".tex")), folder.resolve().name
    )


def _with_stored_names(experiment: Experiment, run: Any) -> Experiment:
    names = [manifest.entry(run, "curves", n, "table") for n in range(len(experiment.curves))]
    renamed = {
        c.table: str(name or c.table) for c, name in zip(experiment.curves, names, strict=True)
    }
    curves = [
        replace(each, table=renamed[each.table], baseline=renamed.get(each.baseline, ""))
        for each in experiment.curves
    ]
    overrides = manifest.entry(run, "overrides") or {}
    return replace(experiment, curves=curves, config=run["config"], overrides=overrides)


def _migrated(run: Any, signatures: dict[str, Any]) -> tuple[Any, Schemes, dict[str, str]]:
    """The manifest, stand-ins for its functions, and the new names of their keywords."""
    names = new_names(signatures)
    signatures = {name: renamed_signature(each, names) for name, each in signatures.items()}
    if names:
        run = run | {"config": renamed_config(run["config"], names), "signatures": signatures}
    stand_ins = {n: _stand_in(n, each, run["schemes"][n]) for n, each in signatures.items()}
    return run, Schemes(stand_ins), names


def _signatures(run: Any, folder: Path) -> Iterator[dict[str, Any]]:
    """The signatures of the run's functions: as stored, or else some guesses."""
    known = manifest.entry(run, "schemes") or {}
    rows = _csv_rows(folder) if known else []
    signatures = manifest.entry(run, "signatures")
    if signatures or not known:
        yield {name: _with_infinite_defaults(signatures[name], name, rows) for name in known}
        return
    if run["config"].get("metric") == "layout":
        raise ConfigError(f"{folder}: {_NO_DROP}")
    # Up to version 0.3.0, only `data.csv` shows a scheme's own parameters. They are the first
    # columns after the fixed ones, and may have the names of later built-in parameters.
    more = [n for n in (rows[0] if rows else ()) if n not in (*FIXED_COLUMNS, "infeasible")]
    given = [
        *run["config"].get("parameters", {}),
        *(n for c in run["config"].get("curves", ()) for n in c),
    ]
    more += [name for name in given if name not in (*PARAMETERS, *ENTRY_KEYS, *more)]
    minimum = max(
        (count for count, name in enumerate(more, 1) if name not in PARAMETERS), default=0
    )
    for count in range(minimum, len(more) + 1):
        for takes_drop in (True, False):
            yield {name: _guess(name, more[:count], rows, takes_drop) for name in known}


def _csv_rows(folder: Path) -> list[dict[str, str]]:
    """The rows of `data.csv`. If it is damaged, reading the numbers says so later."""
    try:
        with (folder / CSV).open(encoding="utf-8-sig") as file:
            return list(csv.DictReader(file, restval=""))
    except (OSError, ValueError, csv.Error):
        return []


def _with_infinite_defaults(
    signature: dict[str, Any], name: str, rows: list[dict[str, str]]
) -> dict[str, Any]:
    """Up to version 0.5.0, a signature had 0 for such a default, and only `data.csv` has it."""
    own = dict(signature["own"])
    for row in rows:
        for keyword, default in signature["own"].items():
            is_its_row = row.get(signature.get("role", "scheme")) == name
            if is_its_row and default == 0 and row.get(keyword) in ("inf", "-inf", "nan"):
                own[keyword] = float(row[keyword])
    return signature | {"own": own}


def _guess(
    name: str, names: list[str], rows: list[dict[str, str]], takes_drop: bool
) -> dict[str, Any]:
    own_rows = [row for row in rows if row.get("scheme") == name]
    own = {n: _value(own_rows[0][n]) for n in names if own_rows and own_rows[0].get(n)}
    takes_drop &= not own_rows or bool(own_rows[0].get("users") and "users" not in own)
    asks = ["system", *PARAMETERS, *own]
    if takes_drop:
        asks.append("drop")
    return {"asks": asks, "own": own}


def _value(cell: str) -> float | bool | str:
    with suppress(ValueError):
        return float(cell)
    return {"true": True, "false": False}.get(cell, cell)


def _stand_in(name: str, stored: dict[str, Any], file: dict[str, Any]) -> Scheme:
    def uncallable(**_: Any) -> None:
        raise ConfigError(_NO_DROP)

    own = stored["own"] | {n: float(text) for n, text in stored.get("not_finite", {}).items()}
    asks = tuple(dict.fromkeys(stored["asks"]))
    kind = Measure if stored.get("role") == Measure.role else Scheme
    return kind(name, uncallable, asks, own, digest=file["sha256"])
