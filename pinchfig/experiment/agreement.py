"""How well the engines agree on a curve."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from pinchfig.engines.interface import Estimate
from pinchfig.experiment.curve import CurveResult
from pinchfig.experiment.records import Result
from pinchfig.model.arrays import Floats, Mask

_POOR_FIT = 0.01
FALSE_ALARMS = 1e-4
"""The probability that a sound simulation is called wrong, over all the points of a config."""


def disagree(one: Estimate, other: Estimate, points: int) -> Mask:
    """Where two estimates lie further apart than their intervals allow, among so many `points`.

    With few events an interval is lopsided, so each counts with the side that faces the other.
    """
    normal = NormalDist()
    widening = normal.inv_cdf(FALSE_ALARMS / (2 * points)) / normal.inv_cdf(0.025)
    below = one.value < other.value
    room = np.hypot(
        np.where(below, one.ci_high - one.value, one.value - one.ci_low),
        np.where(below, other.value - other.ci_low, other.ci_high - other.value),
    )
    return ~(np.abs(one.value - other.value) <= widening * room + 1e-300)


@dataclass(frozen=True)
class Gap:
    """The largest gaps of `analytic` from `exact`, and the x of each.

    `relative` leaves out points where `exact` is 0. Above 1%, the rectangles are a `poor_fit`.
    """

    absolute: float
    absolute_at: float
    relative: float
    relative_at: float
    poor_fit: bool


@dataclass(frozen=True)
class Agreement:
    """How well the engines agree on one curve.

    Each is None if the engines that it needs did not run.

    `missed_rel_error` lists the x of the points that reached `max_samples` first.
    """

    analytic_gap: Gap | None
    simulation_agrees: bool | None
    missed_rel_error: list[float] | None


def agreements(result: Result) -> list[Agreement]:
    experiment = result.experiment
    points = sum(len(curve.x) for curve in experiment.curves)

    def of(curve: CurveResult) -> Agreement:
        x = curve.curve.x
        analytic, exact, simulated = map(curve.estimates.get, ("analytic", "exact", "monte_carlo"))
        return Agreement(
            _gap(x, analytic.value, exact.value) if analytic and exact else None,
            not (disagree(simulated, exact, points) & ~np.isnan(simulated.value)).any()
            if simulated and exact
            else None,
            x[~experiment.simulation.is_tight(simulated, experiment.kind.metric)].tolist()
            if simulated and experiment.simulation.rel_error and not experiment.kind.searches
            else None,
        )

    return [of(curve) for curve in result.curves]


def _gap(x: Floats, analytic: Floats, exact: Floats) -> Gap:
    gap = np.abs(analytic - exact)
    gap[gap <= 1e-9 * exact + 1e-300] = 0  # within the engines' accuracy
    largest = largest_gaps(x, gap, exact)
    return Gap(**largest, poor_fit=largest["relative"] > _POOR_FIT)


def largest_gaps(x: Floats, gap: Floats, reference: Floats) -> dict[str, float]:
    """Return the largest gap and its x, and the same relative to a nonzero `reference`."""
    fraction = np.divide(gap, abs(reference), out=np.zeros_like(gap), where=abs(reference) > 1e-200)
    found = {}
    for name, each in (("absolute", gap), ("relative", fraction)):
        found[name] = float(f"{each.max():.6g}")
        found[f"{name}_at"] = float(f"{x[each.argmax()]:.12g}")
    return found
