"""The migration of a folder whose `run.json` has no `outline`, as before version 0.6.

Its words come from its stored config, which is expanded but not validated, with stand-ins for its
schemes. A scheme could then have a keyword with a built-in name, such as `users`. Its figure calls
that `own_users`.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pinchfig.config.load import expanded
from pinchfig.config.nodes import Place, from_python
from pinchfig.config.schemes import Schemes
from pinchfig.config.settings import with_simulations
from pinchfig.config.sweep import ENTRY_KEYS
from pinchfig.config.value_types import PARAMETER_SPELLINGS
from pinchfig.engines.interface import Options
from pinchfig.errors import ConfigError
from pinchfig.experiment.fewest import SEARCH
from pinchfig.experiment.outline import outline
from pinchfig.experiment.specification import CurveSpec, Experiment
from pinchfig.model.declarations import DEFAULTS, PARAMETERS
from pinchfig.model.parameter import spelling
from pinchfig.output import manifest
from pinchfig.output.reading import COMPUTE_AGAIN, DAMAGE, Folder
from pinchfig.output.tables import FIXED_COLUMNS, RATIO_COLUMNS, from_cell
from pinchfig.schemes.measure import Measure
from pinchfig.schemes.scheme import Scheme

_LAST_BUILT_IN = {"0.1.0": "scheme", "0.2.0": "report", "0.3.0": "output"}
"""The last parameter of each version that stored no signatures."""

_COLUMNS = {"infeasible": "infeasible drops"} | {n: f"{n} to the baseline" for n in RATIO_COLUMNS}
"""The name that a column of `data.csv` had if a keyword had taken its own."""


def migrate_columns(folder: Folder) -> None:
    """Give a keyword that has the name of a column of results a column of its own."""
    metrics = folder.entry("config", "metric"), *(folder.entry("config", "target") or ())
    is_result = dict.fromkeys(RATIO_COLUMNS, bool(folder.entry("config", "baseline")))
    is_result["infeasible"] = "power" in metrics or "mean" in metrics
    for by_engine in folder.rows.values():
        for rows in by_engine.values():
            names: dict[str, str] = {}
            for name, earlier in _COLUMNS.items():
                if earlier in rows[0] or not is_result[name]:
                    names |= {name: f"own_{name}", earlier: name}
            rows[:] = [{names.get(name, name): cell for name, cell in row.items()} for row in rows]


def migrate(folder: Folder) -> None:
    """Give a folder's manifest an outline, in memory."""
    try:
        experiment = _experiment(folder)
        result = outline(experiment)
        computed = dict(folder.entry("computed") or {})
        curves = []
        for curve, found in zip(experiment.curves, result.curves, strict=True):
            if not folder.entry("computed", found.entry, "layout"):
                found = experiment.kind.completed(curve, found, Options())
            if found.layout:
                computed[found.entry] = {"layout": manifest.layout_entries(found.layout)}
            curves.append(found)
    except ConfigError:
        raise
    except DAMAGE:
        file = folder.path / manifest.NAME
        raise ConfigError(
            f"{file}: what it says of its curves is damaged; {COMPUTE_AGAIN}"
        ) from None
    entries = manifest.outline_entries(replace(result, curves=curves))
    folder.run = folder.run | {"computed": computed, "outline": entries}


def _experiment(folder: Folder) -> Experiment:
    """The stored config as its version meant it."""
    *earlier, last = _signatures(folder)
    for signatures in earlier:
        try:
            return _expanded(folder, signatures)
        except ConfigError:
            continue
    return _expanded(folder, last)


def _expanded(folder: Folder, signatures: Mapping[str, Any]) -> Experiment:
    schemes, names = Schemes(), dict[str, str]()
    for name, signature in signatures.items():
        kind = Measure if signature.get("role") == Measure.role else Scheme
        own = signature["own"] | {n: float(v) for n, v in signature.get("not_finite", {}).items()}
        for keyword in own:
            if spelling(keyword) in PARAMETER_SPELLINGS or keyword in (*kind.supplied, *_COLUMNS):
                names[keyword] = f"own_{keyword}"
        own = {names.get(keyword, keyword): default for keyword, default in own.items()}
        schemes[name] = kind(name, _uncallable, tuple(signature["asks"]), own)

    config = _renamed(folder.run["config"], names)
    if config["metric"] == "layout" and schemes and not folder.entry("signatures"):
        _uncallable()
    if config["metric"] == "antennas":  # these numbers stood for the defaults
        defaults = {("samples", SEARCH.samples), ("max_samples", SEARCH.max_samples)}
        config["monte_carlo"] = dict(config["monte_carlo"].items() - defaults)
    document = from_python(config, Place(str(folder.path / manifest.NAME)))
    tables = [each["table"] for each in folder.run["curves"]]
    if config["metric"] == "coverage":
        tables = list(folder.entry("computed") or ())
    experiment = expanded(document, _stem(folder), schemes, tables)

    curves = []
    for curve in experiment.curves:  # each had a default of its own for `samples`
        stated = config["monte_carlo"]
        (curve,) = with_simulations([curve], experiment.kind, experiment.simulation, stated)
        curves.append(_as_stored(curve, folder, names))
    return replace(experiment, curves=curves)


def _as_stored(curve: CurveSpec, folder: Folder, names: Mapping[str, str]) -> CurveSpec:
    """The curve with its stored engines, and the values that its functions' keywords had."""
    by_engine = folder.rows[curve.table]
    distinct = dict(curve.distinct)
    for keyword, cell in next(iter(by_engine.values()), [{}])[0].items():
        name = names.get(keyword, keyword)
        if name in distinct and name not in curve.given and name not in DEFAULTS:
            distinct[name] = cell if cell in ("true", "false") else from_cell(name, cell)
    entry = folder.entry("computed", curve.table, "entry") or curve.settings["output"]
    return replace(curve, engines=tuple(by_engine), distinct=distinct, entry=entry)


def _signatures(folder: Folder) -> list[Mapping[str, Any]]:
    """The signatures of the run's functions: as stored, or else each that `data.csv` allows.

    A scheme's own keywords are the first columns after the fixed ones. They reach at least to the
    last column that was no built-in parameter then.
    """
    schemes = folder.entry("schemes") or {}
    if folder.entry("signatures") or not schemes:
        return [folder.entry("signatures") or {}]
    known = list(DEFAULTS)
    known = known[: known.index(_LAST_BUILT_IN[folder.entry("versions", "pinchfig")]) + 1]
    as_keyword = {f"own_{name}": name for name in _COLUMNS}
    rows = [
        {as_keyword.get(name, name): cell for name, cell in own[0].items() if name not in _COLUMNS}
        for by_engine in folder.rows.values()
        for own in by_engine.values()
    ]
    config = folder.run["config"]
    typed = [name for entry in (config["parameters"], *config.get("curves", ())) for name in entry]
    columns = [name for row in rows[:1] for name in row if name not in FIXED_COLUMNS]
    columns += dict.fromkeys(n for n in typed if n not in (*PARAMETERS, *ENTRY_KEYS, *columns))
    fewest = max((count for count, n in enumerate(columns, 1) if n not in known), default=0)

    def signature(scheme: str, keywords: list[str]) -> dict[str, Any]:
        cells = {n: row.get(n) for row in rows[::-1] if row["scheme"] == scheme for n in keywords}
        own = {name: from_cell("", cell) for name, cell in cells.items() if cell}
        takes_drop = any(row.get("guides") for row in rows) and "users" not in own
        return {"asks": ["system", "drop"] if takes_drop else ["system"], "own": own}

    counts = range(fewest, len(columns) + 1)
    return [{scheme: signature(scheme, columns[:count]) for scheme in schemes} for count in counts]


def _uncallable(**_: Any) -> None:
    raise ConfigError("the drop that its scheme served is not stored; `pinchfig run` stores it")


def _stem(folder: Folder) -> str:
    """The stem of the stored config, which names its figures. The folder may have been renamed."""
    for name in sorted(folder.entry("files") or (), key=len):
        if Path(name).suffix in (".pdf", ".svg", ".tex"):
            return Path(name).stem
    return folder.path.resolve().name


def _renamed(config: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    """The config, or a part of it, with the new `names` in its keys and links."""
    renamed = {}
    for key, value in config.items():
        if key == "parameters":
            value = _renamed(value, names)
        elif key == "curves":
            value = [_renamed(entry, names) for entry in value]
        elif key not in ("title", "label", "metric", "scheme", "measure", "output", "baseline"):
            value = _in_links(value, names)
        renamed[names.get(key, key)] = value
    return renamed


def _in_links(value: Any, names: Mapping[str, str]) -> Any:
    if isinstance(value, list):
        return [_in_links(each, names) for each in value]
    if isinstance(value, str):
        return re.sub(r"(?:^|(?<=\*))\w+(?=$|/)", lambda name: names.get(name[0], name[0]), value)
    return value
