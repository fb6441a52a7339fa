"""The warning that a parameter is varied, and yet no value of a scheme changes."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from pinchfig.engines.interface import Estimate
from pinchfig.errors import some
from pinchfig.experiment.curve import CurveSpec
from pinchfig.experiment.kinds.base import Kind
from pinchfig.experiment.records import Result
from pinchfig.model.parameters.declarations import PARAMETERS, declared
from pinchfig.model.parameters.points import is_same
from pinchfig.model.propagation.impairments import IMPAIRMENTS
from pinchfig.schemes.scheme import Scheme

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
    if idle := ", ".join(filter(is_unexplained, names)):
        yield (
            f"scheme {scheme} gives the same values whatever {idle} is, in {tables}. If that "
            "should matter, let the scheme use it, or `drop.channel()` or `system.gain` for the "
            "built-in antennas."
        )
