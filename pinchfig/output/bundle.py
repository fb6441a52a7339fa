"""All the files of one result."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pinchfig.config.grammar import FORMATS
from pinchfig.experiment.agreement import Agreement
from pinchfig.experiment.records import Composition, Result, overlay_files, table_files
from pinchfig.output import manifest, tables
from pinchfig.output.folder import source_record
from pinchfig.output.stored import read_table
from pinchfig.output.tables import mat_file

Files = dict[str, Iterable[bytes]]


def computed_files(
    result: Result,
    agreements: list[Agreement],
    figures: dict[str, bytes],
    folder: Path,
    run: Mapping[str, Any] | None = None,
) -> Files:
    """Return all the files to write of a result, into this `folder`.

    `run` is the manifest of the run that computed it, if that was earlier. The new manifest also
    lists the folder's drops of unchanged tables, and without new `figures` its unchanged ones.
    """
    files: Files = {name: tables.dat(rows) for name, rows in table_files(result).items()}
    files[tables.CSV] = tables.data_csv(result)
    saved = {found.curve.file_of_drops: mat_file(found) for found in result.curves if found.drops}
    run = dict(run or manifest.run_entries(result, agreements))
    if "bundled" not in run.get("source", ()) and run != manifest.stored(folder):
        run.pop("source", None)  # its path led from another folder
    kept = [*saved, *_unchanged_drops(result, run, folder)]
    if not figures and _has_the_same_numbers(result, run, folder):
        kept += _figures_in(folder)
    return files | saved | _with_figures(result, figures, run, kept, folder)


def drawn_files(result: Result, figures: dict[str, bytes], folder: Path) -> Files:
    """The files that need no computing, for the `folder` that holds the result."""
    run = manifest.stored(folder)
    return _with_figures(result, figures, run, _unchanged_drops(result, run, folder), folder)


def composed_files(
    page: Composition, results: Mapping[str, Result], figures: dict[str, bytes], folder: Path
) -> Files:
    """The files of a page of subfigures. Its numbers are in the folders of its configs."""
    document, names = manifest.page_entries(page, results), list(figures)
    if not figures and manifest.stored(folder, "shows") == document["shows"]:
        names = _figures_in(folder)
    if page.source:
        document["source"] = source_record(page.source, folder)
    document["files"] = sorted([*names, manifest.NAME])
    files: Files = {name: [content] for name, content in figures.items()}
    return files | _as_manifest(document)


def _with_figures(
    result: Result, figures: dict[str, bytes], run: Mapping[str, Any], kept: list[str], folder: Path
) -> Files:
    """The overlays, the figures, and the manifest that also lists the tables and `kept` files."""
    experiment = result.experiment
    files: Files = {name: tables.dat(rows) for name, rows in overlay_files(experiment).items()}
    files |= {name: [content] for name, content in figures.items()}
    document = {name: value for name, value in run.items() if name != "files"}
    if experiment.source:
        document["source"] = source_record(experiment.source, folder)
    names = {*table_files(result), tables.CSV, *kept, *files}
    return files | _as_manifest(document | manifest.figure_entries(result, names))


def _unchanged_drops(result: Result, run: Mapping[str, Any], folder: Path) -> list[str]:
    """The folder's files of drops, for the curves that it holds with the numbers of `run`."""
    before, listed = manifest.stored(folder), manifest.listed_files(folder)
    return [
        curve.file_of_drops
        for curve in result.experiment.curves
        if curve.file_of_drops in listed and _agree(before, run, curve.table, ("key", "digest"))
    ]


def _has_the_same_numbers(result: Result, run: Mapping[str, Any], folder: Path) -> bool:
    """Whether the folder's figures show just the curves, gains and overlays of this result."""
    before, overlays = manifest.stored(folder), overlay_files(result.experiment)
    fields = "key", "digest", "baseline", "csv", "layout"
    old_overlays = {name for name in manifest.listed_files(folder) if name.startswith("overlay_")}
    return (
        list(manifest.entry(before, "computed") or ()) == list(run["computed"])
        and all(_agree(before, run, name, fields) for name in run["computed"])
        and old_overlays <= {*overlays, *table_files(result)}
        and all(
            np.array_equal(read_table(folder / name), tables.as_written(rows), equal_nan=True)
            for name, rows in overlays.items()
        )
    )


def _agree(one: Any, other: Any, curve: str, fields: tuple[str, ...]) -> bool:
    """Whether two manifests have the same of these `fields` for a curve."""
    return all(
        manifest.entry(one, "computed", curve, field)
        == manifest.entry(other, "computed", curve, field)
        for field in fields
    )


def _figures_in(folder: Path) -> list[str]:
    return [name for name in manifest.listed_files(folder) if Path(name).suffix[1:] in FORMATS]


def _as_manifest(document: Mapping[str, Any]) -> Files:
    return {manifest.NAME: [(json.dumps(document, indent=2, allow_nan=False) + "\n").encode()]}
