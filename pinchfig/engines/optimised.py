"""`placement: optimised`: a global search on a grid, refined by gradient descent.

Antennas serve full-width strips in order, so the cost of a placement is a sum along the room.
Outage and `nearest` do split into such strips; for the rate of `best` they are a close bound.
The descent starts from the grid's best placement and from the uniform one. With several feeds, it
also starts from an equal number of antennas for each, and from antennas moved across a joint.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from pinchfig.engines import EXACT
from pinchfig.engines.exact import cost_and_slope, costs_up_to
from pinchfig.engines.interface import Query
from pinchfig.model.arrays import Floats, first_true
from pinchfig.model.budget import LinkBudget
from pinchfig.model.metrics import OUTAGE, RATE, Metric
from pinchfig.model.one_user.antennas import FixedAntennas
from pinchfig.model.parameter import Settings
from pinchfig.model.regions import crossings, smooth_bands
from pinchfig.model.room import ON_JOINT, Room
from pinchfig.schemes.systems import lone_user_system, systems_at_ends

_SITES = 257


def best_on_grid(room: Room, nearest: bool, outage: bool, budget: float, M: int) -> Floats:
    """M positions for the minimum outage at R² = `budget`, or the highest rate at C = `budget`."""
    useful = room.D_x
    if room.alpha > 0 and room.guide.arms == 1:
        # Farther down, an antenna is weaker right below itself than one at the feed is anywhere.
        useful = (math.log1p((room.D_x / room.h) ** 2) + 2) / room.alpha
    if outage and not nearest and room.guide.arms == 1:
        # Side by side from the feed, M discs reach no farther than this.
        useful = min(useful, 2 * M * math.sqrt(max(budget - room.h**2, 1e-12)))
    halvings = max(0, math.floor(math.log2(room.D_x / min(useful, room.D_x))))
    sites, up_to = _cost_table(room, outage, budget, room.D_x / 2**halvings)
    return sites[_chain_at_midpoints(up_to, M) if nearest else _chain_at_any_edge(up_to, M)]


@lru_cache(maxsize=2)
def _cost_table(room: Room, outage: bool, budget: float, span: float) -> tuple[Floats, Floats]:
    """The sites, and the cost for each to serve everyone from x = 0 up to each edge.

    Edge 2i is site i, the odd edges lie halfway, and the last is the far wall.
    """
    sites = np.linspace(0, span, _SITES)
    feeds = room.guide.feeds  # the strongest spots, so the site next to each moves onto it
    nearby = np.rint(feeds / sites[1]).astype(np.intp)
    farthest_first = np.argsort(-np.abs(feeds - sites[nearby]))
    sites[nearby[farthest_first]] = feeds[farthest_first]
    edges = np.append(np.linspace(0, span, 2 * _SITES - 1), room.D_x)
    return sites, costs_up_to(room, outage, budget, sites, edges)


def _chain_at_any_edge(up_to: Floats, M: int) -> list[int]:
    """The best M sites when one strip may end, and the next begin, at any edge."""
    # least[m][e]: the minimum cost up to edge e with m + 1 antennas.
    minimum = [up_to.min(axis=0)]
    for _ in range(M - 1):
        minimum.append((up_to + np.minimum.accumulate(minimum[-1] - up_to, axis=1)).min(axis=0))
    chain, end = [], up_to.shape[1] - 1
    for before in reversed(minimum[:-1]):
        cost = before[: end + 1] - up_to[:, : end + 1] + up_to[:, end, None]
        site, end = divmod(int(cost.argmin()), end + 1)
        chain.append(site)
    return sorted([*chain, int(up_to[:, end].argmin())])


def _chain_at_midpoints(up_to: Floats, M: int) -> list[int]:
    """The best M sites when strips meet halfway between neighbours."""
    i, j = np.ogrid[:_SITES, :_SITES]
    handover = np.where(i <= j, up_to[i, i + j] - up_to[j, i + j], np.inf)
    cost, previous = np.zeros(_SITES), []
    for _ in range(M - 1):
        extended = cost[:, None] + handover
        previous.append(extended.argmin(axis=0))
        cost = extended.min(axis=0)
    chain = [int((cost + up_to[:, -1]).argmin())]
    for best_before in reversed(previous):
        chain.append(int(best_before[chain[-1]]))
    return chain[::-1]


def cannot_optimise(metric: Metric, settings: Settings) -> str | None:
    """Why the search cannot place the antennas of a curve, if it cannot."""
    for system in systems_at_ends(settings, metric):
        if not lone_user_system(system).one_antenna:
            return "the search knows only one radiating antenna of a built-in system"
        if system.room.blockage:
            return "the search knows only clear links, and would optimise another system"
    return EXACT.refusal(metric, settings)


def optimise(metric: Metric, uniform: FixedAntennas, link_budget: LinkBudget) -> FixedAntennas:
    """Move the antennas to the best positions found for `metric` at a one-point `link_budget`.

    The search draws no random numbers, and the antennas stay put unless moving them helps.
    """
    room = uniform.room
    outage = metric is OUTAGE
    nearest = uniform.selection == "nearest"
    budget = float((link_budget.squared_range if outage else link_budget.C)[0])

    def descended(start: Floats) -> FixedAntennas:
        x = _descend(uniform, outage, budget, start)
        # Rounded as the files print them, so that the printed positions give the printed value.
        positions = sorted(min(float(f"{p:.12g}"), room.D_x) for p in x)
        return replace(uniform, antennas=tuple(positions))

    def cost(system: FixedAntennas) -> float:
        value = float(EXACT.value(OUTAGE if outage else RATE, Query(system, link_budget))[0])
        if outage:
            return value
        return -value

    even = replace(uniform, antennas=tuple(uniform.positions.tolist()))
    if outage and cost(even) == 0:
        return even
    with np.errstate(under="ignore"):
        on_grid = best_on_grid(room, nearest, outage, budget, len(uniform.positions))
        best = min([even, *map(descended, (on_grid, uniform.positions))], key=cost)
        if room.guide.arms > 1:
            best = min(best, descended(_arm_by_arm(metric, uniform, link_budget)), key=cost)
            best = min(best, descended(_over_the_edge(best)), key=cost)
        elif not (outage or nearest) and (near_feed := _start_near_feed(best)) is not None:
            best = min(best, descended(near_feed), key=cost)
    return best


def _arm_by_arm(metric: Metric, uniform: FixedAntennas, link_budget: LinkBudget) -> Floats:
    """A start that shares the antennas evenly among the arms, and treats each as a room."""
    room, guide = uniform.room, uniform.room.guide
    alone = Room(guide.arm_length, room.D_y, room.h, room.alpha)
    shares = np.linspace(0, len(uniform.positions), guide.arms + 1)
    counts, start = np.diff(np.floor(shares + 0.5)).astype(int), []
    for count in set(counts.tolist()) - {0}:
        paths = optimise(
            metric, replace(uniform, room=alone, antennas=count), link_budget
        ).positions
        arm = np.flatnonzero(counts == count)[:, None]
        start.append((guide.feed_of(arm) + guide.direction(arm) * paths).ravel())
    return np.sort(np.clip(np.concatenate(start), 0, room.D_x))


def _over_the_edge(system: FixedAntennas) -> Floats:
    """A start in which each antenna that ended against the edge of its arm has crossed it."""
    x, length = system.positions, system.room.guide.arm_length
    low, high = _within_arms(system.room, x)
    crossing = (x > high - 1e-6 * length) * 1.0 - (x < low + 1e-6 * length) * (
        system.room.feed != "end"
    )
    return np.sort(np.clip(x + 1e-3 * length * crossing, 0, system.room.D_x))


def _within_arms(room: Room, x: Floats) -> tuple[Floats, Floats]:
    """How far each antenna may move before its power turns or jumps."""
    guide, arm = room.guide, room.guide.arm_at(x)
    short_of_joint = (arm + 1) * guide.arm_length - 10 * ON_JOINT * room.D_x
    return np.asarray(arm * guide.arm_length, float), np.where(
        arm == guide.arms - 1, room.D_x, short_of_joint
    )


def _start_near_feed(system: FixedAntennas) -> Floats | None:
    """If an antenna serves nobody, a start near the feed from which each has users.

    In a lossy room the regions are small islands, which the grid's full-width strips cannot see.
    An idle antenna feels no gradient, so the descent does not find them either.
    """
    room, x = system.room, system.positions
    if not 0 < room.alpha * room.h < 1 or len(set(smooth_bands(room, x).owner)) == len(x) - 1:
        return None
    # Up to this distance from the feed, an antenna is the better one for a user on the axis.
    (reach,) = first_true(
        lambda d: np.isinf(crossings(0.0, d, room.h**2, room.alpha)[0]),
        np.zeros(1),
        np.full(1, room.D_x),
    )
    last_useful = max(room.D_x - room.alpha * room.h**2, 0)  # users stand beyond their antenna
    return np.linspace(0, min(reach, last_useful), len(x), endpoint=False)


def _descend(system: FixedAntennas, outage: bool, budget: float, start: Floats) -> Floats:
    """From sorted positions, with each antenna kept on its arm."""
    from scipy.optimize import minimize  # slow to import

    room = system.room
    unit = min(room.D_x / len(start), 1 / max(room.alpha, 1e-9))  # m; a move that matters
    low, high = _within_arms(room, start)
    scale = abs(cost_and_slope(system, outage, budget, np.clip(start, low, high), low, high)[0])
    if scale < 1e-100:
        return start

    def objective(z: Floats) -> tuple[float, Floats]:
        order = np.argsort(z, kind="stable")
        x = np.clip(z * unit, low, high)[order]
        cost, slope = cost_and_slope(system, outage, budget, x, low[order], high[order])
        cost, slope = cost / scale, slope[np.argsort(order)] * (unit / scale)
        if outage and cost > 0:
            # Outage touches 0 flatly; its square root lets the descent land on it.
            cost, slope = math.sqrt(cost), slope / (2 * math.sqrt(cost))
        return len(z) * cost, len(z) * slope

    found = minimize(
        objective,
        start / unit,
        jac=True,
        method="L-BFGS-B",
        bounds=list(zip(low / unit, high / unit, strict=True)),
        options={"ftol": 1e-14, "gtol": 1e-9, "maxfun": 300, "maxcor": 20},
    )
    return np.asarray(found.x * unit)
