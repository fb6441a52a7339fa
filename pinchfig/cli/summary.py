"""What a run says when it is done."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pinchfig.cli.display import show_table
from pinchfig.cli.streams import say
from pinchfig.experiment.agreement import Agreement, Gap
from pinchfig.experiment.curve import CurveSpec
from pinchfig.experiment.overlay_gap import overlay_gaps
from pinchfig.experiment.records import Experiment, Result
from pinchfig.output.folder import Folder
from pinchfig.output.labels import curve_label, describe
from pinchfig.output.stored import Comparison

_MOST_ROWS = 30
_MOST_NAMED = 6


def summarise(result: Result, agreements: list[Agreement], notes: list[str]) -> None:
    experiment = result.experiment
    say(": ".join(filter(None, [experiment.stem, experiment.title])))
    curves = list(zip(experiment.curves, agreements, strict=True))
    if experiment.engines:
        show_table([_row(experiment, curve, agreement) for curve, agreement in curves[:_MOST_ROWS]])
        if len(curves) > _MOST_ROWS:
            say(f"  and {len(curves) - _MOST_ROWS} more curves, which run.json lists")
    for line in _engines_used(experiment):
        say(line)
    for warning in [*notes, *_warnings(experiment, curves), *_out_of_reach(result)]:
        say(f"Warning: {warning}")


def say_written(
    result: Result, folder: Folder, path: Path, files: list[str], comparison: Comparison | None
) -> None:
    for line in _overlay_gaps(result):
        say(line)
    if not folder.locked:
        say(f"Warning: {path.parent} cannot be locked; do not run into {path} twice at once.")
    if comparison and (line := _against_stored(comparison)):
        say(line)
    tables = [name for name in files if name.endswith(".dat")]
    others = [name for name in files if not name.endswith(".dat")]
    say(f"Wrote {', '.join([_tables(tables)] * bool(tables) + others)} to {path}\n")


def _tables(names: list[str], kind: str = "") -> str:
    return f"{len(names)} {kind}table{'s' * (len(names) > 1)}"


def _against_stored(found: Comparison) -> str:
    if not (found.reproduced or found.changed or found.dropped):
        return ""
    parts = {"changed": found.changed, "added": found.added, "removed": found.dropped}
    if any(parts.values()):
        listed = "; ".join(f"{what} {_some(names)}" for what, names in parts.items() if names)
        return f"The results differ from the stored ones: {listed}."
    left = f" Left as stored, since only rounding differs: {_some(found.rounding)}."
    return f"Reproduced the {_tables(found.reproduced, 'stored ')}." + left * bool(found.rounding)


def _overlay_gaps(result: Result) -> Iterator[str]:
    gaps, x = overlay_gaps(result), result.experiment.x
    for overlay in (each for each in result.experiment.overlays if each.against):
        gap, subject = gaps[overlay.file], f"{overlay.label} ({overlay.file})"
        if gap.absolute is None or gap.relative is None:
            yield f"Warning: {subject} has no point within the range of {overlay.against}."
            continue
        yield (
            f"{subject}: largest gap from {overlay.against} is {gap.absolute:.4g} at {x} = "
            f"{gap.absolute_at:g}; relative {_percent(gap.relative)} at {gap.relative_at:g}; "
            f"{gap.compared:,} of {len(overlay.points):,} points compared."
        )


def _engines_used(experiment: Experiment) -> Iterator[str]:
    left_out = defaultdict(list)
    for curve in experiment.curves:
        for engine, reason in curve.left_out.items():
            left_out[engine, reason].append(curve.table)
    for (engine, reason), tables in sorted(left_out.items()):
        which = "" if len(tables) == len(experiment.curves) else f" for {_some(tables)}"
        yield f"{engine} was left out{which}: {reason}."
    if experiment.kind.searches and (
        tables := [c.table for c in experiment.curves if "monte_carlo" in c.engines]
    ):
        yield f"Simulated: {_some(tables)}. A count must meet the target with its whole interval."


def _row(experiment: Experiment, curve: CurveSpec, agreement: Agreement) -> dict[str, str]:
    first, *rest = panels = experiment.panels
    own = {
        n: v for n, v in panels[curve.panel].items() if any(p.get(n) != first.get(n) for p in rest)
    }
    return {
        "curve": ", ".join(
            filter(None, [describe(own, math=False), curve_label(curve, math=False)])
        ),
        "table": curve.table,
        "points": f"{len(curve.x):,}",
        "largest gap, analytic-exact": _gap(agreement.analytic_gap),
        "simulation": {True: "agrees", False: "DISAGREES", None: ""}[agreement.simulation_agrees],
    }


def _gap(gap: Gap | None) -> str:
    if gap is None:
        return ""
    return f"{gap.absolute:.1e}; relative {_percent(gap.relative)}" if gap.absolute else "0"


def _percent(share: float) -> str:
    return f"{share:,.0%}" if share >= 0.1 else f"{100 * share:.2g}%"


def _warnings(experiment: Experiment, curves: list[tuple[CurveSpec, Agreement]]) -> Iterator[str]:
    gaps = [(c.table, a.analytic_gap) for c, a in curves if a.analytic_gap]
    if poor := [(table, gap) for table, gap in gaps if gap.poor_fit]:
        table, gap = max(poor, key=lambda each: each[1].relative)
        faults = []
        if gap.relative:
            where = f"{table}, {experiment.x} = {gap.relative_at:.6g}"
            faults.append(f"is off by up to {_percent(gap.relative)} ({where})")
        if any(gap.only_exact_zero for _, gap in poor):
            faults.append("gives an outage where there is none")
        yield (
            f"the paper's rectangles are a poor fit for {_some([table for table, _ in poor])}: "
            f"analytic {' and '.join(faults)}. Quote the _exact tables there."
        )
    if wrong := [
        curve.table for curve, agreement in curves if agreement.simulation_agrees is False
    ]:
        yield (
            f"the simulation disagrees with exact for {_some(wrong)}, by more than chance allows. "
            "Run it with another --seed; if that disagrees too, it is a fault in pinchfig."
        )
    for curve, agreement in curves[:_MOST_ROWS]:
        if missed := agreement.missed_rel_error:
            yield (
                f"{curve.table}: {len(missed)} of {len(curve.x)} points did not reach rel_error "
                f"within max_samples, at {experiment.x} = {_some([f'{x:.6g}' for x in missed])}."
            )


def _out_of_reach(result: Result) -> Iterator[str]:
    for found in result.curves[:_MOST_ROWS]:
        if count := found.systems.count(None):
            yield (
                f"{found.curve.table}: the target is out of reach at {count} of "
                f"{len(found.systems)} points, which are nan; `pinchfig design` says why."
            )
        elif any(np.isnan(estimate.value).any() for estimate in found.estimates.values()):
            yield (
                f"{found.curve.table}: PDE is nan where the continuous system's one link is never "
                "clear; lower the blockage, or draw more users."
            )


def _some(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more (see run.json)" if more > 0 else "")
