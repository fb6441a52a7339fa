"""All the files of one result."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pinchfig.output import manifest, tables
from pinchfig.output.folder import source_record
from pinchfig.output.tables import mat_file, read_table
from pinchfig.result import FORMATS, Composition, Result

Files = dict[str, Iterable[bytes]]


def computed_files(result: Result, figures: dict[str, bytes], folder: Path) -> Files:
    """Return all the files to write of a result, into this `folder`.

    The new manifest also lists the folder's drops of unchanged tables, and without new `figures`
    its unchanged ones.
    """
    files: Files = {name: tables.dat(rows) for name, rows in result.tables().items()}
    files[tables.CSV] = tables.data_csv(result)
    saved = {curve.file_of_drops: mat_file(curve) for curve in result.curves if curve.drops}
    return files | saved | drawn_files(result, figures, folder)


def drawn_files(result: Result, figures: dict[str, bytes], folder: Path) -> Files:
    """The files that need no computing: the overlays, the figures, and the manifest of all."""
    run = manifest.run_entries(result)
    files: Files = {name: tables.dat(rows) for name, rows in result.overlay_tables().items()}
    files |= {name: [content] for name, content in figures.items()}
    names = {*files, *result.tables(), tables.CSV, manifest.NAME}
    names.update(curve.file_of_drops for curve in result.curves if curve.drops)
    names.update(_unchanged_drops(result, run, folder))
    if not figures and _has_the_same_numbers(result, run, folder):
        names.update(_figures_in(folder))
    source = run.pop("source", None)
    if result.source:
        run["source"] = source_record(result.source, folder)
    elif source and ("bundled" in source or result.record == manifest.stored(folder)):
        run["source"] = source  # any other path led from another folder
    return files | _as_manifest(run | {"files": sorted(names)})


def composed_files(
    page: Composition, results: Mapping[str, Result], figures: dict[str, bytes], folder: Path
) -> Files:
    """The files of a page of subfigures. Its numbers are in the folders of its configs."""
    document = manifest.page_entries(page, results)
    names = list(figures)
    if not figures and manifest.stored(folder, "shows") == document["shows"]:
        names = _figures_in(folder)
    if page.source:
        document["source"] = source_record(page.source, folder)
    document["files"] = sorted([*names, manifest.NAME])
    files: Files = {name: [content] for name, content in figures.items()}
    return files | _as_manifest(document)


def _unchanged_drops(result: Result, run: Mapping[str, Any], folder: Path) -> list[str]:
    """The folder's files of drops, for the curves that it holds with the numbers of `run`."""
    before = manifest.stored(folder)
    listed = manifest.listed_files(folder)
    return [
        curve.file_of_drops
        for curve in result.curves
        if curve.file_of_drops in listed and _agree(before, run, curve.table, ("key", "digest"))
    ]


def _has_the_same_numbers(result: Result, run: Mapping[str, Any], folder: Path) -> bool:
    """Whether the folder's figures show just the curves, gains and overlays of this result."""
    before = manifest.stored(folder)
    overlays = result.overlay_tables()
    fields = "key", "digest", "baseline", "csv", "layout"
    old_overlays = {name for name in manifest.listed_files(folder) if name.startswith("overlay_")}
    return (
        list(manifest.entry(before, "computed") or ()) == list(run["computed"])
        and all(_agree(before, run, name, fields) for name in run["computed"])
        and old_overlays <= {*overlays, *result.tables()}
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
