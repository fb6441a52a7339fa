"""`run.json`: what was run and what it wrote. It holds no clock time, host or outside path.

Beside the keys that the manual lists, it has these:

- `random_numbers`, a digest by which `check` tells whether another NumPy may explain a failure;
- `schemes` and `signatures`, with the SHA-256 of each function's file, and its arguments;
- `computed`, with each curve's `key` from the config, a `digest` of its numbers, the `provenance`
  of its functions, and the drop of a `layout`;
- `outline`, with the words of the curves and panels, so that `load` needs no config;
- `source`, which says where the config's file is.

A page has the stems of its configs as `subfigures`, and a digest of each one's results in `shows`.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict
from functools import reduce
from importlib.metadata import version
from operator import getitem
from pathlib import Path
from typing import Any

import numpy as np

from pinchfig.model.arrays import Floats
from pinchfig.output.agreement import agreements, overlay_gaps
from pinchfig.output.tables import as_cell, as_written, digest_tables
from pinchfig.result import Composition, CurveResult, Layout, Result
from pinchfig.version import versions

NAME = "run.json"
FORMAT_VERSION = 1
UNFINISHED = "unfinished"
"""The key that a manifest has while its tables are being replaced."""


def versions_with_matplotlib() -> dict[str, str]:
    return versions() | {"matplotlib": version("matplotlib")}


def is_of_this_version(run: Any) -> bool:
    return bool(entry(run, "versions", "pinchfig") == versions()["pinchfig"])


def run_entries(result: Result) -> dict[str, Any]:
    """A result's manifest without its files. A stored one keeps what it said of its numbers."""
    run = {name: value for name, value in result.record.items() if name != "files"}
    if "curves" not in run:
        run["curves"] = [
            {"table": curve.table, "points": len(curve.x), **asdict(agreement)}
            for curve, agreement in zip(result.curves, agreements(result), strict=True)
            if curve.engines
        ]
        run["warnings"] = result.warnings
        run["computed"] = {c.entry: _computed(c) for c in result.curves if c.table or c.layout}
    run["outline"] = outline_entries(result)
    run["overlay_gaps"] = {file: asdict(gap) for file, gap in overlay_gaps(result).items()}
    return run


def outline_entries(result: Result) -> dict[str, Any]:
    """All of a result's outline that is neither in its config nor in `data.csv`."""
    curves = []
    for curve in result.curves:
        names = "table", "label", "name", "panel", "baseline", "simulation"
        entries = {name: getattr(curve, name) for name in names}
        entries["look"] = {name: value for name, value in asdict(curve.look).items() if value}
        if not result.x:  # a drawing has no rows in data.csv
            entries["parameters"] = {n: as_cell(value) for n, value in curve.parameters.items()}
            entries["asks"] = curve.asks
        curves.append(entries)
    panels = [asdict(each) for each in result.panels]
    return {
        "stem": result.stem,
        "x": result.x,
        "y_label": result.y_label,
        "panels": panels,
        "curves": curves,
    }


def has_config_of(run: Any, result: Result) -> bool:
    """Whether a stored `run` has this result's config, and the same files of schemes."""
    config = json.loads(json.dumps(result.record["config"]))
    files = result.record.get("schemes")
    return bool(entry(run, "config") == config and (entry(run, "schemes") or {}) == (files or {}))


def _computed(curve: CurveResult) -> dict[str, Any]:
    """The digests and the provenance by which a later command recognises a curve's numbers."""
    entries = {**curve.record, "digest": digest(curve)}
    if curve.warnings:
        entries["warnings"] = curve.warnings
    if curve.ratios or any(each.infeasible.any() for each in curve.estimates.values()):
        entries["csv"] = digest_of_csv(curve)
    if curve.layout:
        entries["layout"] = layout_entries(curve.layout)
    return dict(sorted(entries.items()))


def layout_entries(layout: Layout) -> dict[str, Any]:
    return {name: _plain(each) for name, each in layout._asdict().items()}


def _plain(values: Floats | None) -> Any:
    """Numbers to a table's digits, with None for NaN, which JSON lacks."""
    if values is None:
        return None
    rounded = as_written(np.atleast_2d(values)).reshape(values.shape)
    return np.where(np.isnan(rounded), np.array(None), rounded).tolist()


def digest(curve: CurveResult) -> str:
    """A digest of a curve's results, by which a damaged or edited table is known."""
    samples = [estimate.samples for estimate in curve.estimates.values()]
    positions = np.unique(np.concatenate([[], *curve.positions]).round(6))
    return digest_tables([*curve.tables().values(), *samples, positions])


def digest_of_csv(curve: CurveResult) -> str:
    """A digest of the numbers that only `data.csv` holds: ratios, and infeasible fractions."""
    infeasible = [each.infeasible[:, None] for each in curve.estimates.values()]
    return digest_tables(map(as_written, [*curve.ratios.values(), *infeasible]))


def page_entries(page: Composition, results: Mapping[str, Result]) -> dict[str, Any]:
    """The manifest of a page of subfigures, with a digest of the results that it shows."""
    return {
        "format_version": FORMAT_VERSION,
        "versions": versions_with_matplotlib(),
        "subfigures": page.stems,
        "shows": {
            stem: digest_of_shown(results[stem], results[stem].tables()) for stem in page.stems
        },
    }


def digest_of_shown(result: Result, tables: Mapping[str, Floats]) -> str:
    """A digest of what a page shows of a config: its `tables`, or the systems of its drawing."""
    keys = [curve.record["key"] for curve in result.curves if not curve.table]
    numbers = digest_tables(
        as_written(tables[name]) for name in sorted(tables) if tables[name].size
    )
    return hashlib.sha256(" ".join([numbers, *keys]).encode()).hexdigest()[:32]


_PROVENANCE = {"packages": dict, "files": dict, "named": dict, "outside": [[str]]}
_SHAPE = {
    "config": {"monte_carlo": {"samples": int}, "overlays": [dict]},
    "computed": {"*": {"provenance": {"*": _PROVENANCE}, "warnings": [str]}},
    "outline": {
        "y_label": str,
        "panels": [{"*": str}],
        "curves": [{"label": str, "name": str, "panel": int | None}],
    },
    "source": dict,
    "shows": dict,
    "warnings": [str],
    "files": list,
}
"""The types of the entries that readers rely on. Any may be missing, and * stands for every key."""


def _has_shape(value: Any, shape: Any) -> bool:
    if isinstance(shape, list):
        return isinstance(value, list) and all(_has_shape(each, shape[0]) for each in value)
    if isinstance(shape, dict):
        return isinstance(value, dict) and all(
            _has_shape(each, shape.get(key, shape.get("*", object))) for key, each in value.items()
        )
    return isinstance(value, shape)


def stored(folder: Path, *keys: str) -> Any:
    """An entry of the folder's manifest, or None if it is not there to be read.

    Of a manifest in another shape, only the format and the list of files are read.
    """
    try:
        run = json.loads((folder / NAME).read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    if not _has_shape(run, _SHAPE):
        files = entry(run, "files")
        run = {"format_version": entry(run, "format_version")}
        run["files"] = files if isinstance(files, list) else []
    return entry(run, *keys)


def entry(document: Any, *keys: str | int) -> Any:
    """Return the entry under these nested keys, or None."""
    try:
        return reduce(getitem, keys, document)
    except (LookupError, TypeError):
        return None


def stored_warnings(document: Any) -> list[str]:
    return list(entry(document, "warnings") or ())


def listed_files(folder: Path) -> set[str]:
    """The folder's own files that its manifest lists. No entry can lead out of the folder."""
    listed = stored(folder, "files")
    if not listed:
        return set()
    return {path.name for path in folder.iterdir() if path.name in listed and not path.is_dir()}
