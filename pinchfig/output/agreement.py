"""How well the engines agree on a curve, and how far a user's own points lie from it."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from pinchfig.model.arrays import Floats, Mask
from pinchfig.result import SIMULATED, Estimate, Overlay, Result, is_tight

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
    """The agreement of each curve."""
    points = sum(len(curve.x) for curve in result.curves)
    found = []
    for curve in result.curves:
        analytic, exact, simulated = map(curve.estimates.get, ("analytic", "exact", SIMULATED))
        gap = agrees = missed = None
        if analytic and exact:
            gap = _gap(curve.x, analytic.value, exact.value)
        if simulated and exact:
            agrees = not (disagree(simulated, exact, points) & ~np.isnan(simulated.value)).any()
        rel_error = curve.simulation.get("rel_error")
        if simulated and rel_error and not result.target:
            missed = curve.x[~is_tight(simulated, result.measured, rel_error)].tolist()
        found.append(Agreement(gap, agrees, missed))
    return found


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


@dataclass(frozen=True)
class OverlayGap:
    """How far an overlay lies from one of our curves.

    Of the overlay's points, so many could be `compared`. The largest gap is None if none could.

    `relative` is the largest gap as a fraction of our value, where that is not 0. Each has its x.
    """

    compared: int
    absolute: float | None = None
    absolute_at: float | None = None
    relative: float | None = None
    relative_at: float | None = None


def overlay_gaps(result: Result) -> dict[str, OverlayGap]:
    """The gap of each overlay that has `against`, by its file."""
    asked = [overlay for overlay in result.overlays if overlay.against]
    tables = result.tables() if asked else {}
    return {each.file: _overlay_gap(each, tables[each.against], result) for each in asked}


def _overlay_gap(overlay: Overlay, table: Floats, result: Result) -> OverlayGap:
    x, theirs = overlay.points.T
    ours = _as_drawn(x, table[np.argsort(table[:, 0])], result)
    known = np.isfinite(ours - theirs)
    if not known.any():
        return OverlayGap(0)
    x, gap, ours = x[known], np.abs(ours - theirs)[known], ours[known]
    return OverlayGap(len(x), **largest_gaps(x, gap, ours))


def _as_drawn(x: Floats, table: Floats, result: Result) -> Floats:
    """Our curve at `x`: straight between its points on the figure's axes, and NaN beyond them."""
    own_x, own = table[:, 0], table[:, 1]
    ends = np.clip(x, own_x[0], own_x[-1])
    x = np.where(np.isclose(x, ends, rtol=1e-9, atol=0), ends, np.nan)
    if result.figure_along_x.x_scale == "log":
        x, own_x = np.log(x), np.log(own_x)
    row = np.interp(x, own_x, np.arange(len(own)))
    outside = np.isnan(x)
    row = np.nan_to_num(np.round(row) if result.target else row)
    before = own[np.floor(row).astype(int)]
    after = own[np.ceil(row).astype(int)]
    fraction = row % 1
    value = before + fraction * (after - before)
    if result.figure_along_x.y_scale == "log":
        value = np.where(
            np.minimum(before, after) > 0, before ** (1 - fraction) * after**fraction, value
        )
    return np.where(outside, np.nan, value)
