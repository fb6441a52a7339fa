"""The warnings about a result, which the summary, `run.json` and Python all give."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from pinchfig.engines.interface import Estimate
from pinchfig.errors import some
from pinchfig.experiment.agreement import Agreement
from pinchfig.experiment.curve import CurveSpec
from pinchfig.experiment.kind import Kind, most_exact_engine
from pinchfig.experiment.records import Experiment, Result
from pinchfig.model.channel import IMPAIRMENTS
from pinchfig.model.declarations import PARAMETERS, declared
from pinchfig.model.metrics import MEAN, Metric
from pinchfig.model.parameter import Settings, is_same, point
from pinchfig.schemes.scheme import Scheme
from pinchfig.schemes.systems import build_system, why_infeasible

_ONLY_READ = {"scheme", "report", "percentile", "output", "gamma_thr_db", "noise_dbm"}
_ONLY_READ |= {"iteration", "measure", *IMPAIRMENTS}
_MIN_EVENTS = 50


def idle_parameters(result: Result) -> Iterator[str]:
    alike, experiment = defaultdict(list), result.experiment
    for found in result.curves:
        curve, estimate = found.curve, next(iter(found.estimates.values()), None)
        if not (curve.scheme and estimate and _would_show_a_change(estimate, experiment.kind)):
            continue
        alike[curve.scheme, estimate.value.tobytes(), estimate.ci_high.tobytes()].append(curve)
        if len(set(curve.x)) > 1 == len(set(estimate.value)) and not curve.is_flat:
            yield from _warning(curve.scheme, [declared(experiment.x).quantity], [curve])
    for (scheme, *_), curves in alike.items():
        one, *rest = (curve.listed for curve in curves)
        names = [n for n in one if any(not is_same(one[n], each[n]) for each in rest if n in each)]
        yield from _warning(scheme, names, curves)


def _would_show_a_change(estimate: Estimate, kind: Kind) -> bool:
    """Whether the curve's values would show a small change.

    A count, or a probability near 0 or 1, would not.
    """
    value = estimate.value[np.isfinite(estimate.value)]
    events = value * estimate.samples[np.isfinite(estimate.value)]
    is_fraction = kind.metric.is_outage or np.allclose(events, np.rint(events), rtol=0, atol=1e-6)
    if is_fraction and ((value >= 0) & (value <= 1)).all():
        return bool((events * (1 - value)).max(initial=0) >= _MIN_EVENTS)
    return not kind.searches


def _warning(scheme: Scheme, names: list[str], curves: list[CurveSpec]) -> Iterator[str]:
    def is_unexplained(name: str) -> bool:
        if name not in PARAMETERS:
            return name in scheme.own
        has_other_warning = not scheme.sees(name)
        return not (has_other_warning or name in _ONLY_READ or declared(name).default_from)

    tables = some([f"{c.table} ({c.label})" if c.label else c.table for c in curves])
    idle = ", ".join(filter(is_unexplained, names))
    if idle:
        yield (
            f"scheme {scheme} gives the same values whatever {idle} is, in {tables}. If that "
            "should matter, let the scheme use it, or `drop.channel()` or `system.gain` for the "
            "built-in antennas."
        )


_MAX_CURVES = 30
NO_PDE = (
    "PDE is nan where the continuous system's one link is never clear; lower the blockage, or "
    "draw more users."
)


def result_warnings(result: Result, agreements: list[Agreement]) -> list[str]:
    experiment = result.experiment
    curves = list(zip(experiment.curves, agreements, strict=True))
    computing = [text for found in result.curves for text in found.warnings]
    found = [*experiment.notes, *computing, *_disagreements(experiment, curves), *_gaps(result)]
    return list(dict.fromkeys([*found, *idle_parameters(result)]))


def hidden_points(result: Result) -> Iterator[str]:
    """Warnings where inherited limits of an axis hide a whole curve, or half of all points."""
    experiment, figure = result.experiment, result.experiment.figure_along_x
    if experiment.kind.has_axis:
        for key in experiment.inherited_limits:
            is_along_x = (key == "x_limits") != experiment.is_cdf
            if not getattr(experiment.figure, key):  # --set drops them
                continue
            limits, hidden = figure.x_limits if is_along_x else figure.y_limits, {}
            for found in result.curves:
                values = found.estimates[most_exact_engine(found.curve)].value
                if figure.y_scale == "log":
                    is_drawn = values > 0
                else:
                    is_drawn = np.isfinite(values)
                drawn = (found.curve.x if is_along_x else values)[is_drawn]
                low, high = limits[(found.curve.panel or 0) % len(limits)]
                hidden[found.curve.table] = (drawn < low) | (drawn > high)
            whole = [table for table, each in hidden.items() if each.size and each.all()]
            points = np.concatenate(list(hidden.values()))
            if whole or 0 < len(points) <= 2 * points.sum():
                if whole:
                    what = f"all of {some(whole)}"
                else:
                    what = f"{points.sum()} of {len(points)} points"
                fix = f"give others, or `{key}: none`, under `figure`"
                yield f"the inherited {key} hide {what}; {fix}."


def _gaps(result: Result) -> Iterator[str]:
    """Warn where a curve has no value, or a value that its figure cannot show."""
    experiment = result.experiment
    for found in result.curves[:_MAX_CURVES]:
        table, values = found.curve.table, [each.value for each in found.estimates.values()]
        if experiment.kind.searches:
            count = np.isnan(values).sum()
            if count:
                yield (
                    f"{table}: the target is out of reach at {count} of {len(found.curve.x)} "
                    "points, which are nan; `pinchfig design` says why."
                )
        elif notes := [
            text
            for each in found.estimates.values()
            for text in missing_values(experiment.kind.metric, each, found.curve.settings)
        ]:
            yield from (f"{table}: {text}" for text in dict.fromkeys(notes))
        elif experiment.figure_along_x.y_scale == "log" and np.less(values, 0).any():
            yield f"{table}: a log axis hides its negative values; use `y_scale: linear`."


def missing_values(metric: Metric, estimate: Estimate, settings: Settings) -> Iterator[str]:
    """Warnings about infeasible drops, and about points that have no value."""
    gaps, most = np.count_nonzero(np.isnan(estimate.value)), float(estimate.infeasible.max())
    if most:
        cause = why_infeasible(build_system(point(settings, 0), metric))
        if not isinstance(settings["percentile"], str):
            effect = "The percentile ranks them as infinite"
            if metric is MEAN:
                effect += ", or leaves them out if they are masked"
        elif gaps:
            effect = "That leaves no finite mean; `percentile: 50` shows the median"
        else:
            effect = "They are masked, so the mean leaves them out"
        if np.isinf(estimate.ci_high).any():
            effect += ". Some intervals have no end; raise `samples`"
        yield f"up to {percent(most)} of the drops are infeasible{cause}. {effect}."
    if gaps and metric.relative:
        yield NO_PDE
    elif gaps:
        yield f"{gaps} of {estimate.value.size} points have no finite answer, and are nan."


def percent(fraction: float) -> str:
    if 0.995 <= fraction < 1:
        return f"{100 * fraction:.6g}%"
    if fraction >= 0.1:
        return f"{fraction:,.0%}"
    return f"{100 * fraction:.2g}%"


def _disagreements(
    experiment: Experiment, curves: list[tuple[CurveSpec, Agreement]]
) -> Iterator[str]:
    gaps = [(c.table, a.analytic_gap) for c, a in curves if a.analytic_gap]
    poor = [(table, gap) for table, gap in gaps if gap.poor_fit]
    if poor:
        table, gap = max(poor, key=lambda each: each[1].relative)
        where = f"{table}, {experiment.x} = {gap.relative_at:.6g}"
        yield (
            f"the paper's rectangles are a poor fit for {some([table for table, _ in poor])}: "
            f"analytic is off by up to {percent(gap.relative)} ({where}). "
            "Quote the _exact tables there."
        )
    wrong = [curve.table for curve, agreement in curves if agreement.simulation_agrees is False]
    if wrong:
        yield (
            f"the simulation disagrees with exact for {some(wrong)}, by more than chance allows. "
            "Run it with another --seed; if that disagrees too, it is a fault in pinchfig."
        )
    for curve, agreement in curves[:_MAX_CURVES]:
        missed = agreement.missed_rel_error
        if missed:
            yield (
                f"{curve.table}: {len(missed)} of {len(curve.x)} points did not reach rel_error "
                f"within max_samples, at {experiment.x} = {some([f'{x:.6g}' for x in missed])}."
            )
