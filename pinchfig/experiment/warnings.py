"""The warnings about a result, which the summary, `run.json` and Python all give."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from pinchfig.errors import some
from pinchfig.experiment.specification import CurveSpec, Experiment, Kind
from pinchfig.model.channel import IMPAIRMENTS
from pinchfig.model.declarations import PARAMETERS, declared
from pinchfig.model.metrics import MEAN, Metric
from pinchfig.model.parameter import Settings, is_same
from pinchfig.output.agreement import agreements
from pinchfig.output.labels import percent
from pinchfig.result import Estimate, Result, most_exact_engine
from pinchfig.schemes.scheme import Scheme
from pinchfig.schemes.systems import why_infeasible

_ONLY_READ = {"scheme", "report", "percentile", "output", "gamma_thr_db", "noise_dbm"}
_ONLY_READ |= {"iteration", "measure", *IMPAIRMENTS}
_MIN_EVENTS = 50


def _idle_parameters(experiment: Experiment, result: Result) -> Iterator[str]:
    alike = defaultdict(list)
    for curve, found in zip(experiment.curves, result.curves, strict=True):
        estimate = next(iter(found.estimates.values()), None)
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


def result_warnings(experiment: Experiment, result: Result) -> list[str]:
    computing = [text for curve in result.curves for text in curve.warnings]
    found = [*experiment.notes, *computing, *_disagreements(result), *_gaps(experiment, result)]
    return list(dict.fromkeys([*found, *_idle_parameters(experiment, result)]))


def hidden_points(experiment: Experiment, result: Result) -> Iterator[str]:
    """Warnings where inherited limits of an axis hide a whole curve, or half of all points."""
    figure = result.figure_along_x
    for key in experiment.inherited_limits:
        if not (result.x and getattr(result.figure, key)):  # --set drops them
            continue
        is_along_x = (key == "x_limits") != result.is_cdf
        limits = figure.x_limits if is_along_x else figure.y_limits
        hidden = {}
        for curve in result.curves:
            values = curve.estimates[most_exact_engine(curve.engines)].value
            if figure.y_scale == "log":
                is_drawn = values > 0
            else:
                is_drawn = np.isfinite(values)
            drawn = (curve.x if is_along_x else values)[is_drawn]
            low, high = limits[(curve.panel or 0) % len(limits)]
            hidden[curve.table] = (drawn < low) | (drawn > high)
        whole = [table for table, each in hidden.items() if each.size and each.all()]
        points = np.concatenate(list(hidden.values()))
        fix = f"give others, or `{key}: none`, under `figure`"
        if whole:
            yield f"the inherited {key} hide all of {some(whole)}; {fix}."
        elif 0 < len(points) <= 2 * points.sum():
            yield f"the inherited {key} hide {points.sum()} of {len(points)} points; {fix}."


def _gaps(experiment: Experiment, result: Result) -> Iterator[str]:
    """Warn where a curve has no value, or a value that its figure cannot show."""
    for curve, found in zip(experiment.curves, result.curves[:_MAX_CURVES], strict=False):
        table, estimates = curve.table, found.estimates.values()
        values = [each.value for each in estimates]
        if result.target:
            count = np.isnan(values).sum()
            if count:
                yield (
                    f"{table}: the target is out of reach at {count} of {len(curve.x)} "
                    "points, which are nan; `pinchfig design` says why."
                )
            continue
        notes = [
            t for each in estimates for t in missing_values(result.measured, each, curve.settings)
        ]
        yield from (f"{table}: {text}" for text in notes)
        if not notes and result.figure_along_x.y_scale == "log" and np.less(values, 0).any():
            yield f"{table}: a log axis hides its negative values; use `y_scale: linear`."


def missing_values(metric: Metric, estimate: Estimate, settings: Settings) -> Iterator[str]:
    """Warnings about infeasible drops, and about points that have no value."""
    gaps = np.count_nonzero(np.isnan(estimate.value))
    most = float(estimate.infeasible.max())
    if most:
        cause = why_infeasible(settings)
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


def _disagreements(result: Result) -> Iterator[str]:
    curves = list(zip(result.curves, agreements(result), strict=True))
    gaps = [(c.table, a.analytic_gap) for c, a in curves if a.analytic_gap]
    poor = [(table, gap) for table, gap in gaps if gap.poor_fit]
    if poor:
        table, gap = max(poor, key=lambda each: each[1].relative)
        where = f"{table}, {result.x} = {gap.relative_at:.6g}"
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
                f"within max_samples, at {result.x} = {some([f'{x:.6g}' for x in missed])}."
            )
