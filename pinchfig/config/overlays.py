"""From the entries of `overlays` to their points, panels and curves of comparison."""

from pathlib import Path

import numpy as np

from pinchfig.config.nodes import Problems, Refused
from pinchfig.config.points import Unreadable
from pinchfig.config.table_file import ReadTable, as_percentiles, read_points
from pinchfig.config.value_types import Keys, read_look, word
from pinchfig.errors import ConfigError, quoted
from pinchfig.experiment.specification import CurveSpec, Kind
from pinchfig.result import Overlay


def read_overlays(config: Keys, kind: Kind, folder: Path, problems: Problems) -> list[ReadTable]:
    """The table of each overlay."""
    is_cdf = kind.draws_cdf(config.get("x") or "")
    entries, found = config.get("overlays") or [], []
    if entries and not kind.has_axis:
        problems.add(config.place_of("overlays"), "overlays: a drawing takes none; remove them")
    for entry in (entry for entry in entries if entry.complete):
        place = entry.place_of("file")  # which may be in a file that the config extends
        path = (Path(place.source).parent if place.line else folder) / entry["file"]
        try:
            found.append(read_points(path, entry.get("columns"), is_cdf))
        except ConfigError as error:
            problems.add(entry.place_of("file"), f"overlay {error}")
        except OSError as error:
            problems.add(
                entry.place_of("file"),
                f"file: {path}: {error.strerror}; name a file, from the config's own folder",
            )
    return found


def as_cdfs(config: Keys, tables: list[ReadTable], curves: list[CurveSpec]) -> list[ReadTable]:
    """Each overlay's table as rows of a percentile and its value."""
    percentiles = np.concatenate([curve.x for curve in curves])
    found, problems = [], Problems()
    for entry, table in zip(config.get("overlays", []), tables, strict=True):
        try:
            found.append(as_percentiles(table, percentiles, "columns" in entry))
        except Unreadable as fault:
            problems.add(entry.place_of("file"), f"overlay {entry['file']}: {fault.args[1]}")
    problems.raise_any()
    return found


def place_overlays(
    config: Keys, points: list[ReadTable], curves: list[CurveSpec], overridden: bool
) -> tuple[tuple[Overlay, ...], list[str]]:
    """Return the overlays, and a warning for each whose curve or panel the command line removed."""
    overlays, notes, problems = [], [], Problems()
    ours = {f"{curve.table}.dat".casefold() for curve in curves}
    for number, (entry, own) in enumerate(zip(config.get("overlays", []), points, strict=True), 1):
        file = f"overlay_{number}.dat"
        if file in ours:
            problems.add(
                entry.place, f"its copy, {file}, clashes with a curve's; rename that table"
            )
        panel, against = entry.get("panel", 1) - 1, ""
        try:
            if "against" in entry:
                curve, against = _compared_table(entry["against"], curves)
                panel = entry.get("panel", (curve.panel or 0) + 1) - 1
        except Refused as refusal:
            if overridden:
                notes.append(f"{file} is not compared, since this run has no {entry['against']}.")
            else:
                problems.add(entry.place_of("against"), f"against: {refusal}")
        count = len({curve.panel for curve in curves} - {None})
        if panel < count:
            label = entry.get("label") or Path(entry["file"]).stem.replace("$", r"\$")
            overlays.append(
                Overlay(file, label, own.points, panel, against, read_look(entry), own.remark)
            )
        elif overridden:
            notes.append(f"{file} is left out, since this run has no panel {panel + 1}.")
        else:
            problems.add(
                entry.place_of("panel"),
                f"panel: the figure has no panel {panel + 1}; give a number from 1 to {count}",
            )
    problems.raise_any()
    return tuple(overlays), notes


def _compared_table(typed: str, curves: list[CurveSpec]) -> tuple[CurveSpec, str]:
    """Return the curve that an overlay is compared with, and its table's file.

    A curve's bare name stands for its most exact table.
    """
    files = {file: (curve, file) for curve in curves for file in curve.files.values()}
    names = {c.table: (c, c.files.get("exact") or next(iter(c.files.values()))) for c in curves}
    found = names.get(typed) or files.get(typed) or files.get(f"{typed}.dat")
    if found:
        return found
    if len(names) > 20:
        raise Refused(f"no table is named {quoted(typed)}; give one such as {curves[0].table}")
    return names[word(typed, names)]
