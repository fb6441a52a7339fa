"""Drawing, writing and summarising each result, in order."""

import json
import math
import threading
from collections import defaultdict
from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from contextlib import nullcontext
from dataclasses import dataclass, replace
from importlib import import_module
from itertools import groupby
from pathlib import Path
from typing import Any

from pinchfig.cli.display import progress, say, show_table
from pinchfig.cli.figure_process import Drawn, FigureProcess
from pinchfig.errors import some
from pinchfig.experiment.labels import value_name
from pinchfig.experiment.specification import Experiment
from pinchfig.experiment.warnings import hidden_points
from pinchfig.output.agreement import Agreement, Gap, agreements, overlay_gaps
from pinchfig.output.bundle import composed_files, computed_files
from pinchfig.output.comparison import Comparison, as_stored
from pinchfig.output.folder import locked, replace_files
from pinchfig.output.labels import gain_at, last_x, percent
from pinchfig.output.manifest import stored
from pinchfig.result import Composition, CurveResult, Result, most_exact_engine, rows_at

_MAX_ROWS, _MAX_NAMED = 30, 2


def summarise(experiment: Experiment, result: Result, notes: list[str]) -> None:
    say(": ".join(filter(None, [experiment.stem, experiment.title])))
    curves = list(zip(result.curves, agreements(result), strict=True))
    if experiment.engines:
        show_table([_row(experiment, result, *each) for each in curves[:_MAX_ROWS]])
        if len(curves) > _MAX_ROWS:
            say(f"  and {len(curves) - _MAX_ROWS} more curves, which run.json lists")
    for line in _engines_used(experiment):
        say(line)
    for warning in [*result.warnings, *hidden_points(experiment, result), *notes]:
        say(f"Warning: {warning}")


def say_replaced(overrides: object, experiment: Experiment, path: Path) -> None:
    """Print a notice if the folder held the results of a run with other `overrides`."""
    if not isinstance(overrides, dict) or json.dumps(overrides) == json.dumps(experiment.overrides):
        return
    parts = [part if isinstance(part, dict) else {name: part} for name, part in overrides.items()]
    options = " ".join(f"{name}={_as_typed(v)}" for part in parts for name, v in part.items())
    say(
        f"Replaced the results in {path} of a run with {options or 'no options'}; --out keeps both."
    )


def _as_typed(value: Any) -> str:
    """A stored value as `--set` takes it.

    >>> _as_typed([{"from": 1.0, "to": 4.0, "points": 4, "spacing": "linear"}, 8.0, "array"])
    '1:4,8,array'
    """
    if isinstance(value, list):
        return ",".join(map(_as_typed, value))
    if isinstance(value, float):
        return f"{value:.12g}"
    if not isinstance(value, dict):
        return str(value)
    if "points" not in value:  # an area
        return json.dumps(value).replace('"', "")
    first, last, count = value["from"], value["to"], value["points"]
    if value["spacing"] == "log":
        return f"logspace({math.log10(first):.12g},{math.log10(last):.12g},{count})"
    step = (last - first) / (count - 1) if count > 1 else 1
    if step == 1:
        return f"{first:.12g}:{last:.12g}"
    return f"{first:.12g}:{step:.12g}:{last:.12g}"


def say_written(
    result: Result, path: Path, files: list[str], comparison: Comparison | None
) -> None:
    for line in _overlay_gaps(result):
        say(line)
    if comparison:
        line = _against_stored(comparison)
        if line:
            say(line)
    tables = [name for name in files if name.endswith(".dat")]
    saved = [name for name in files if name.endswith("_drops.mat")]
    others = [name for name in files if not name.endswith((".dat", "_drops.mat"))]
    others += saved if len(saved) < 2 else [f"{len(saved)} files of drops"]
    written = [_tables(tables), *others] if tables else others
    say(f"Wrote {', '.join(written)} to {path}\n")


def _tables(names: list[str], kind: str = "") -> str:
    return f"{len(names)} {kind}table{'s' if len(names) > 1 else ''}"


def _against_stored(found: Comparison) -> str:
    if not (found.unchanged or found.changed or found.dropped):
        return ""
    parts = {"changed": found.changed, "added": found.added, "removed": found.dropped}
    if any(parts.values()):
        listed = "; ".join(f"{what} {_few(names)}" for what, names in parts.items() if names)
        return f"The results differ from the stored ones: {listed}."
    verb = "are" if len(found.unchanged) > 1 else "is"
    line = f"The {_tables(found.unchanged, 'stored ')} {verb} unchanged."
    if found.rounding:
        line += f" Left as stored, since only rounding differs: {_few(found.rounding)}."
    return line


def _few(tables: list[str]) -> str:
    if len(tables) <= _MAX_NAMED:
        return ", ".join(tables)
    return _tables(tables)


def _overlay_gaps(result: Result) -> Iterator[str]:
    gaps, x = overlay_gaps(result), result.x
    for overlay in (each for each in result.overlays if each.read_as):
        yield f"{overlay.label} ({overlay.file}) was read as {overlay.read_as}."
    for overlay in (each for each in result.overlays if each.against):
        gap, subject = gaps[overlay.file], f"{overlay.label} ({overlay.file})"
        if gap.absolute is None or gap.relative is None:
            yield f"Warning: {subject} has no point within the range of {overlay.against}."
            continue
        yield (
            f"{subject}: largest gap from {overlay.against} is {gap.absolute:.4g} at {x} = "
            f"{gap.absolute_at:g}; relative {percent(gap.relative)} at {gap.relative_at:g}; "
            f"{gap.compared:,} of {len(overlay.points):,} points compared."
        )


def _engines_used(experiment: Experiment) -> Iterator[str]:
    left_out = defaultdict(list)
    for curve in experiment.curves:
        for engine, reason in curve.left_out.items():
            left_out[engine, reason].append(curve.table)
    for engine, own in groupby(sorted(left_out.items()), key=lambda item: item[0][0]):
        reasons = {reason: tables for (_, reason), tables in own}
        if sum(map(len, reasons.values())) == len(experiment.curves):  # one reason will do
            reason = max(reasons, key=lambda each: len(reasons[each]))
            if len(reasons) > 1:
                reason = f"among other reasons, {reason}"
            yield f"{engine} was left out: {reason}."
        else:
            yield from (f"{engine} was left out for {some(t)}: {r}." for r, t in reasons.items())
    if experiment.kind.searches:
        tables = [c.table for c in experiment.curves if "monte_carlo" in c.engines]
        if tables:
            rule = "A count must meet the target with its whole interval."
            yield f"Simulated: {some(tables)}. {rule}"


def _row(
    experiment: Experiment, result: Result, curve: CurveResult, agreement: Agreement
) -> dict[str, str]:
    last = last_x(result)
    infeasible = max(e.infeasible.max() for e in curve.estimates.values())
    gain, interval = "", ""
    for point in rows_at(curve.x, last):
        gain, interval = gain_at(result, curve, point)
    return {
        "curve": curve.name,
        "table": curve.table,
        "points": f"{len(curve.x):,}",
        **_ends(value_name(experiment), result, curve),
        f"gain at {experiment.x} = {last:.6g}": gain,
        "its 95% interval": interval,
        "infeasible": f"up to {percent(infeasible)}" if infeasible else "",
        "largest gap, analytic-exact": _gap(agreement.analytic_gap),
        "simulation": {True: "agrees", False: "DISAGREES", None: ""}[agreement.simulation_agrees],
    }


def _ends(name: str, result: Result, curve: CurveResult) -> dict[str, str]:
    """A curve's first and last value, from its most exact engine, under their headings."""
    values, x = curve.estimates[most_exact_engine(curve.engines)].value, curve.x
    first, last = (f"{each:.4g}".replace("nan", "none") for each in values[[0, -1]])
    if any((each.x[0], each.x[-1]) != (x[0], x[-1]) for each in result.curves):
        return {
            f"first {name}": f"{first} at {x[0]:.6g}",
            f"last {name}": f"{last} at {x[-1]:.6g}",
        }
    ends = {f"{name} at {result.x} = {x[0]:.6g}": first}
    if x[-1] != x[0]:
        ends[f"at {x[-1]:.6g}"] = last
    return ends


def _gap(gap: Gap | None) -> str:
    if gap is None:
        return ""
    if not gap.absolute:
        return "0"
    return f"{gap.absolute:.1e}; relative {percent(gap.relative)}"


@dataclass(frozen=True)
class _Waiting:
    """A result that is not yet written."""

    experiment: Experiment
    result: Result
    path: Path
    comparison: Comparison
    drawing: Future[Drawn | None] | None


class Writer:
    """The queue of results to write. One may wait for its figures while the next is computed."""

    def __init__(self, figures: bool, figure_process: FigureProcess | None) -> None:
        self.figures, self._figure_process = figures, figure_process
        self._waiting: list[_Waiting] = []

    def add(self, experiment: Experiment, result: Result, path: Path) -> Result:
        """Queue a result. Returns it with its numbers as they are stored, and without its drops."""
        with progress(result.stem, "writing"), locked(path):
            result, comparison = as_stored(result, path)
        without_drops = replace(result, curves=[replace(f, drops={}) for f in result.curves])
        drawing = None
        if self._figure_process:
            drawing = self._figure_process.submit(without_drops)
        self._waiting.append(_Waiting(experiment, result, path, comparison, drawing))
        if len(self._waiting) > (1 if drawing else 0):
            self._write(self._waiting.pop(0))
        return without_drops

    def write_if_drawn(self) -> None:
        """Write the first waiting result if its figure is drawn, even amid a long run."""
        first = self._waiting[0].drawing if self._waiting else None
        if threading.current_thread() is threading.main_thread() and first and first.done():
            self._write(self._waiting.pop(0), watched=False)

    def close(self) -> None:
        """Write every waiting result. This also happens when a later config fails."""
        while self._waiting:
            self._write(self._waiting.pop(0))

    def _write(self, waiting: _Waiting, watched: bool = True) -> None:
        result, path = waiting.result, waiting.path
        with progress(result.stem, "writing") if watched else nullcontext():
            import_module("rich.console")  # for the summary, while the figures are being drawn
            figures, warnings = self._drawn(waiting)
            with locked(path):
                files = computed_files(result, figures, path)
                replaced = stored(path, "overrides")
                replace_files(path, files)
        summarise(waiting.experiment, result, warnings)
        say_replaced(replaced, waiting.experiment, path)
        say_written(result, path, list(files), waiting.comparison)

    def _drawn(self, waiting: _Waiting) -> Drawn:
        if not self.figures:
            return {}, []
        if waiting.drawing:
            drawn = waiting.drawing.result()
            if drawn:
                return drawn
        from pinchfig.figures.render import figure_files  # loads matplotlib

        return figure_files(waiting.result)


def write_page(
    page: Composition, results: Mapping[str, Result], path: Path, with_figures: bool = True
) -> None:
    """Draw and write a page of subfigures."""
    drawn: Drawn = {}, []
    with progress(page.stem, "drawing"):
        if with_figures:
            from pinchfig.figures.render import page_files  # loads matplotlib

            drawn = page_files(page, results)
        with locked(path):
            files = composed_files(page, results, drawn[0], path)
            replace_files(path, files)
    for warning in drawn[1]:
        say(f"Warning: {page.stem}: {warning}")
    say(f"Wrote {', '.join(files)} to {path}\n")
