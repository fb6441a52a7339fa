"""`run.json`: what was run and what it wrote. It holds no clock time, host or outside path."""

import hashlib
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from functools import reduce
from importlib.metadata import version
from operator import getitem
from pathlib import Path
from typing import Any

import numpy as np

from pinchfig.engines.cache_key import provenance_to_publish
from pinchfig.experiment.agreement import Agreement, overlay_gaps
from pinchfig.experiment.changes import curve_key
from pinchfig.experiment.curve import CurveResult, CurveSpec
from pinchfig.experiment.records import Composition, Experiment, Result, table_files
from pinchfig.experiment.warnings import result_warnings
from pinchfig.model.arrays import Floats
from pinchfig.output.tables import as_written, digest_tables
from pinchfig.schemes.scheme import Scheme
from pinchfig.version import versions

NAME = "run.json"
FORMAT_VERSION = 1
UNFINISHED = "unfinished"
"""The key that a manifest has while its tables are being replaced."""


def run_entries(result: Result, agreements: list[Agreement]) -> dict[str, Any]:
    experiment = result.experiment
    functions = _functions(experiment)
    return {
        "format_version": FORMAT_VERSION,
        "versions": versions() | {"matplotlib": version("matplotlib")},
        "random_numbers": digest_of_streams(experiment.simulation.sampler),
        "config": experiment.config,
        "overrides": experiment.overrides,
        "schemes": _digests_of_files(functions),
        **(
            {"signatures": {each.name: _signature(each) for each in functions}} if functions else {}
        ),
        "curves": [
            {"table": curve.table, "points": len(curve.x), **asdict(agreement)}
            for curve, agreement in zip(experiment.curves, agreements, strict=True)
            if curve.engines
        ],
        "warnings": result_warnings(result, agreements),
        "computed": {
            name_of(found.curve): _computed(found, experiment)
            for found in result.curves
            if found.curve.table or found.layout
        },
    }


def has_config_of(run: Any, experiment: Experiment) -> bool:
    """Whether a stored `run` has this experiment's config, and the same files of schemes."""
    config = json.loads(json.dumps(experiment.config))
    files = _digests_of_files(_functions(experiment))
    return bool(entry(run, "config") == config and (entry(run, "schemes") or {}) == files)


def _functions(experiment: Experiment) -> list[Scheme]:
    return [*experiment.schemes, *filter(None, (each.measure for each in experiment.curves))]


def _digests_of_files(functions: list[Scheme]) -> dict[str, dict[str, str | None]]:
    return {each.name: {"sha256": each.digest} for each in functions}


def digest_of_streams(sampler: str) -> str:
    """A digest of random numbers, which tells whether another NumPy or SciPy draws the same."""
    draws: list[Any] = []
    for bits in (np.random.SFC64(0), np.random.PCG64(0)):
        rng = np.random.Generator(bits)
        draws += [rng.random(64), rng.standard_normal(64), rng.exponential(size=64)]
        draws += [rng.gamma(2, size=64), rng.integers(99, size=64), rng.permutation(9)]
    if sampler == "sobol":
        from scipy.stats.qmc import Sobol  # slow to import

        draws.append(Sobol(2, bits=52, rng=rng).random(8))
    return digest_tables(draws)


def _signature(function: Scheme) -> dict[str, Any]:
    """A function's arguments, so that its config can be read without the function."""
    signature: dict[str, Any] = {"role": function.role, "asks": function.asks, "own": {}}
    for name, default in function.own.items():
        if isinstance(default, str) or math.isfinite(default):
            signature["own"][name] = default
        else:  # JSON has no such numbers
            signature.setdefault("not_finite", {})[name] = str(default)
    return signature


def name_of(curve: CurveSpec) -> str:
    """A curve's name under `computed`. A drawing has no table."""
    return curve.table or f"panel {(curve.panel or 0) + 1}"


def _computed(found: CurveResult, experiment: Experiment) -> dict[str, Any]:
    """The digests and the provenance by which a later command recognises a curve's numbers."""
    entries: dict[str, Any] = {"key": curve_key(found.curve, experiment), "digest": digest(found)}
    if found.warnings:
        entries["warnings"] = found.warnings
    provenance = provenance_to_publish(found.curve.functions)
    if provenance:
        entries["provenance"] = provenance
    if found.ratios or any(each.infeasible.any() for each in found.estimates.values()):
        entries["csv"] = digest_of_csv(found)
    if found.curve.baseline:
        entries["baseline"] = curve_key(experiment.baseline_of(found.curve), experiment)
    if found.layout:
        entries["layout"] = {name: _plain(each) for name, each in found.layout._asdict().items()}
    if found.curve.entry:
        entries["entry"] = found.curve.entry
    if found.curve.trial and not found.curve.trial.repeats:
        entries["repeats"] = False
    return entries


def _plain(values: Floats | None) -> Any:
    """Numbers to a table's digits, with None for NaN, which JSON lacks."""
    if values is None:
        return None
    rounded = as_written(np.atleast_2d(values)).reshape(values.shape)
    return np.where(np.isnan(rounded), np.array(None), rounded).tolist()


def digest(found: CurveResult) -> str:
    """A digest of a curve's results, by which a damaged or edited table is known."""
    samples = [estimate.samples for estimate in found.estimates.values()]
    positions = np.unique(np.concatenate([[], *found.positions]).round(6))
    return digest_tables([*found.tables().values(), *samples, positions])


def digest_of_csv(found: CurveResult) -> str:
    """A digest of the numbers that only `data.csv` holds: ratios, and infeasible fractions."""
    infeasible = [each.infeasible[:, None] for each in found.estimates.values()]
    return digest_tables(map(as_written, [*found.ratios.values(), *infeasible]))


def figure_entries(result: Result, files: Iterable[str]) -> dict[str, Any]:
    """The entries that drawing again may change."""
    return {
        "config": result.experiment.config,
        "overlay_gaps": {file: asdict(gap) for file, gap in overlay_gaps(result).items()},
        "files": sorted([*files, NAME]),
    }


def page_entries(page: Composition, results: Mapping[str, Result]) -> dict[str, Any]:
    """The manifest of a page of subfigures, with a digest of the results that it shows."""
    return {
        "format_version": FORMAT_VERSION,
        "versions": versions() | {"matplotlib": version("matplotlib")},
        "subfigures": [each.stem for each in page.experiments],
        "shows": {
            each.stem: digest_of_shown(each, table_files(results[each.stem]))
            for each in page.experiments
        },
    }


def digest_of_shown(experiment: Experiment, tables: Mapping[str, Floats]) -> str:
    """A digest of what a page shows of a config: its `tables`, or the systems of its drawing."""
    keys = [curve_key(curve, experiment) for curve in experiment.curves if not curve.table]
    numbers = digest_tables(
        as_written(tables[name]) for name in sorted(tables) if tables[name].size
    )
    return hashlib.sha256(" ".join([numbers, *keys]).encode()).hexdigest()[:32]


def stored(folder: Path, *keys: str) -> Any:
    """An entry of the folder's manifest, or None if it is not there to be read."""
    try:
        return entry(json.loads((folder / NAME).read_bytes()), *keys)
    except (OSError, ValueError, RecursionError):
        return None


def entry(document: Any, *keys: str | int) -> Any:
    """Return the entry under these nested keys, or None."""
    try:
        return reduce(getitem, keys, document)
    except (LookupError, TypeError):
        return None


def stored_warnings(document: Any) -> list[str]:
    return list(map(str, entry(document, "warnings") or ()))


def listed_files(folder: Path) -> set[str]:
    """The folder's own files that its manifest lists. No entry can lead out of the folder."""
    listed = stored(folder, "files")
    if not isinstance(listed, list):
        return set()
    return {path.name for path in folder.iterdir() if path.name in listed and not path.is_dir()}
