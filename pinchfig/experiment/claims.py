"""The paper's statements, each tested against computed values."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from pinchfig.engines import ANALYTIC, EXACT
from pinchfig.engines.interface import Engine
from pinchfig.engines.queries import queries_for
from pinchfig.model.arrays import Floats, Ints, Mask
from pinchfig.model.metrics import METRICS
from pinchfig.model.one_user import CONTINUOUS
from pinchfig.model.one_user.antennas import BestAntenna, FixedAntennas, NearestAntenna
from pinchfig.model.regions import Strips, best_position, rectangles, strips_along
from pinchfig.model.room import Room
from pinchfig.model.settings import resolve

LENGTHS = (10.0, 20.0, 30.0)
LOSSES = (0.01, 0.05, 0.1)
COUNTS = np.arange(1.0, 11.0)


@dataclass(frozen=True)
class Finding:
    """A verdict on a statement. `condition` is a narrower case in which it holds, if any."""

    source: str
    statement: str
    criterion: str
    evidence: str
    holds: bool
    condition: str | None = None

    @property
    def verdict(self) -> str:
        if self.holds:
            return "holds"
        if self.condition:
            return "holds only under a condition"
        return "does not hold"


def values(metric: str, engine: Engine = EXACT, **given: Any) -> Floats:
    """The metric at the paper's defaults, apart from `given`, of which one may be an array."""
    queries = queries_for(METRICS[metric], resolve(given))
    return np.concatenate([engine.value(METRICS[metric], query) for query in queries])


def snr_ranges(snr_db: Floats, true: Mask) -> str | None:
    """The stretches of a fine grid on which something is true. The grid's own ends are no limits.

    >>> snr_ranges(np.arange(7.0), np.array([1, 1, 0, 1, 1, 0, 1], dtype=bool))
    'γ_t is up to 1.00 dB or from 3.00 to 4.00 dB or from 6.00 dB'
    """
    spans = []
    for first, end in np.flatnonzero(np.diff(true, prepend=False, append=False)).reshape(-1, 2):
        if end == len(snr_db):
            spans.append(f"from {snr_db[first]:.2f} dB")
        elif first == 0:
            spans.append(f"up to {snr_db[end - 1]:.2f} dB")
        else:
            spans.append(f"from {snr_db[first]:.2f} to {snr_db[end - 1]:.2f} dB")
    if not spans:
        return None
    return "γ_t is " + " or ".join(spans)


def listed(numbers: Any, style: str = "g") -> str:
    return ", ".join(format(number, style) for number in numbers)


_LINES = (np.arange(20) + 0.5) / 20


def _systems(*losses: float) -> list[FixedAntennas]:
    cases = itertools.product(losses, LENGTHS, range(2, 11))
    return [
        BestAntenna(Room.from_settings(resolve({"alpha": a, "D_x": D_x})), M) for a, D_x, M in cases
    ]


def _misassigned(system: FixedAntennas, strips: Strips) -> float:
    """The fraction of the floor that `strips` give to another antenna than the best."""
    wrong = 0.0
    for y in _LINES * system.room.b:
        true = strips_along(system, y)
        ends = np.union1d(true.end, strips.end)
        owners = [each.owner[np.searchsorted(each.end, ends)] for each in (true, strips)]
        wrong += np.diff(ends, prepend=0)[owners[0] != owners[1]].sum()
    return wrong / (len(_LINES) * system.room.D_x)


def rectangles_fit() -> Finding:
    systems = _systems(*LOSSES)
    shares = np.array([_misassigned(system, rectangles(system)) for system in systems])
    crowding = np.array([each.room.alpha * len(each.positions) / each.room.D_x for each in systems])
    worst, failing = systems[shares.argmax()], crowding[shares > 0.05]
    minimum = failing.min(initial=np.inf)
    return Finding(
        "System model",
        "For α from 0.01 to 0.1, a rectangle is a good stand-in for each antenna's region.",
        "The rectangles give at most 5% of the floor to a wrong antenna, for α = 0.01, 0.05, 0.1, "
        "D_x = 10, 20, 30 m and M = 2 to 10.",
        f"{len(shares) - len(failing)} of {len(shares)} cases pass. "
        f"The worst is {shares.max():.0%}, at α = {worst.room.alpha:g}, "
        f"D_x = {worst.room.D_x:g} m, M = {worst.antennas}.",
        holds=not len(failing),
        condition=f"the spacing δ in m is above {1 / minimum:.0f} times α in 1/m"
        if (crowding < minimum).any()
        else None,
    )


def lossless_is_nearest() -> Finding:
    fraction = max(
        _misassigned(each, rectangles(NearestAntenna(each.room, each.antennas)))
        for each in _systems(0)
    )
    return Finding(
        "Remark 1",
        "Without loss the regions are rectangles, and the nearest antenna is the best.",
        "At α = 0, under 1e-12 of the floor has a best antenna that is not its nearest.",
        f"The largest such share is {fraction:.0e}, for D_x = 10, 20, 30 m and M = 2 to 10.",
        holds=fraction < 1e-12,
    )


def lossless_is_symmetric() -> Finding:
    error = 0.0
    for system in _systems(0):
        strips, x = rectangles(system), system.positions
        limits = np.concatenate([x[strips.owner] - strips.start, strips.end - x[strips.owner]])
        error = max(error, np.abs(limits * 2 * len(x) / system.room.D_x - 1).max())
    return Finding(
        "Remark 2",
        "Without loss each rectangle reaches half the spacing to either side of its antenna.",
        "At α = 0, every L_k and R_k is δ/2 to a relative 1e-12.",
        f"The largest difference is {error:.0e}, for D_x = 10, 20, 30 m and M = 2 to 10.",
        holds=error < 1e-12,
    )


def optimum_is_before_user() -> Finding:
    room = _systems(0)[-1].room
    x, y = np.meshgrid(_LINES * room.D_x, _LINES * room.b)
    back = np.array([x - best_position(x, y**2 + room.h**2, alpha) for alpha in LOSSES])
    return Finding(
        "Remark 3",
        "With loss, the continuous system's best position lies between the feed and the user.",
        "It does for a grid of 400 users at D_x = 30 m and α = 0.01, 0.05, 0.1.",
        f"It lies {back.min():.3f} to {back.max():.2f} m before the user.",
        holds=back.min() > 0,
    )


def density_backfires() -> Finding:
    steps = np.array([np.diff(values("pde", M=np.arange(1.0, 201), D_x=D_x)) for D_x in LENGTHS])
    return Finding(
        "Remark 3",
        "Past some density, more antennas move the serving one away from the best position.",
        "PDE falls at some step from M = 1 to 200, for D_x = 10, 20 or 30 m at 90 dB.",
        f"It falls at {np.count_nonzero(steps < 0)} of {steps.size} steps; "
        f"the smallest change is {steps.min():+.1e}.",
        holds=steps.min() < 0,
    )


def beats_overhead() -> Finding:
    overhead = values("pde", M=10_000, D_x=30, selection="nearest")[0]
    better = np.flatnonzero(values("pde", M=np.arange(1.0, 101), D_x=30) > overhead) + 1
    return Finding(
        "Remark 3",
        "With loss, fixed antennas can beat an antenna that is always right above the user.",
        "Some M up to 100 has a higher rate than the nearest of 10,000, at D_x = 30 m and 90 dB.",
        f"The antenna above the user has a PDE of {overhead:.4f}. "
        + (
            f"Fixed antennas first beat it at M = {better[0]}." if len(better) else "None beats it."
        ),
        holds=len(better) > 0,
    )


_OF_GEOMETRY = (
    rectangles_fit,
    lossless_is_nearest,
    lossless_is_symmetric,
    optimum_is_before_user,
    density_backfires,
    beats_overhead,
)


_PLOTTED_SNR_DB = np.linspace(90, 110, 4001)
_ROOMS, _PLOTTED = (10, 30), (1, 2, 10)
_OUTAGES = np.array([1e-1, 1e-2, 1e-3, 1e-4])


@cache
def _curve(metric: str, D_x: float, M: int | str, engine: Engine = EXACT) -> Floats:
    return values(metric, engine, D_x=D_x, M=M, gamma_t_db=_PLOTTED_SNR_DB)


def _both_engines(metric: str) -> tuple[Floats, Floats]:
    cases = list(itertools.product(_ROOMS, _PLOTTED))
    analytic = np.concatenate([_curve(metric, *case, ANALYTIC) for case in cases])
    return analytic, np.concatenate([_curve(metric, *case) for case in cases])


def _saving_db(D_x: float, fewer: int, more: int | str) -> Floats:
    """How much less SNR `more` antennas need than `fewer`, for each outage level."""
    needed = [
        np.interp(-_OUTAGES, -_curve("outage", D_x, M), _PLOTTED_SNR_DB) for M in (fewer, more)
    ]
    return np.asarray(needed[0] - needed[1])


def _rate_gain(D_x: float, fewer: int) -> Floats:
    return _curve("rate", D_x, 10) / _curve("rate", D_x, fewer) - 1


def outage_formula_fits() -> Finding:
    analytic, exact = _both_engines("outage")
    plotted = exact >= 1e-5
    gap = np.abs(analytic[plotted] / exact[plotted] - 1).max()
    return Finding(
        "Results: outage",
        "The closed-form outage matches the system that it describes.",
        "It is within 10% of the exact outage on the plotted curves, down to 1e-5.",
        f"With the limits L_k and R_k that minimise it, the largest relative gap is {gap:.0e}.",
        holds=gap <= 0.1,
    )


def more_antennas_cut_outage() -> Finding:
    def rises(D_x: float, counts: Sequence[int]) -> Floats:
        return np.diff([_curve("outage", D_x, M) for M in counts], axis=0)

    every = np.array([rises(D_x, range(1, 11)) for D_x in _ROOMS])
    room, step, point = np.unravel_index(every.argmax(), every.shape)
    plotted = max(rises(D_x, _PLOTTED).max() for D_x in _ROOMS)
    return Finding(
        "Results: outage",
        "More antennas lower the outage.",
        "No step from M = 1 to 10 raises it by over 1e-12, for D_x = 10, 30 m and 90 to 110 dB.",
        f"The largest rise is {every.max():.1e}, from M = {step + 1} to {step + 2} at "
        f"D_x = {_ROOMS[room]} m and {_PLOTTED_SNR_DB[point]:.2f} dB. "
        f"Among M = 1, 2, 10 it is {plotted:.2g}.",
        holds=every.max() <= 1e-12,
        condition="only the plotted M = 1, 2, 10 are compared" if plotted <= 1e-12 else None,
    )


def short_room_saturates() -> Finding:
    saving = _saving_db(10, 2, 10)
    return Finding(
        "Results: outage",
        "In a 10 m room, 2 antennas do nearly as well as 10.",
        "For outages of 1e-1 to 1e-4, 10 antennas save at most 0.5 dB over 2.",
        f"They save {saving.min():.2f} to {saving.max():.2f} dB.",
        holds=saving.max() <= 0.5,
    )


def long_room_saturates_later() -> Finding:
    saving, left = _saving_db(30, 2, 10), _saving_db(30, 10, CONTINUOUS)
    return Finding(
        "Results: outage",
        "In a 30 m room the gains last to a larger M, and then run out too.",
        "For outages of 1e-1 to 1e-4, 10 antennas save over 0.5 dB on 2, and the continuous system "
        "saves at most 0.5 dB on 10.",
        f"The savings are at least {saving.min():.2f} dB and at most {left.max():.2f} dB.",
        holds=saving.min() > 0.5 and left.max() <= 0.5,
    )


def rate_formula_fits() -> Finding:
    analytic, exact = _both_engines("rate")
    gap = np.abs(analytic / exact - 1).max()
    return Finding(
        "Results: rate",
        "The closed-form rate matches the system that it describes.",
        "It is within 1% of the exact rate on the plotted curves.",
        f"The largest gap is {gap:.3%}.",
        holds=gap <= 0.01,
    )


def short_room_gains_little() -> Finding:
    from_one, from_two = _rate_gain(10, 1), _rate_gain(10, 2)
    return Finding(
        "Results: rate",
        "In a 10 m room, more antennas add little rate.",
        "10 antennas give at most 5% more than 1, from 90 to 110 dB.",
        f"They give {from_one.min():.1%} to {from_one.max():.1%} more than 1, and at most "
        f"{from_two.max():.1%} more than 2.",
        holds=from_one.max() <= 0.05,
        condition="there are already 2 antennas" if from_two.max() <= 0.05 else None,
    )


def long_room_gains_more() -> Finding:
    long, short = _rate_gain(30, 2), _rate_gain(10, 2)
    return Finding(
        "Results: rate",
        "In a 30 m room, more antennas add clearly more rate.",
        "10 antennas give over 5% more than 2, and a larger gain than at 10 m, from 90 to 110 dB.",
        f"They give {long.min():.1%} to {long.max():.1%} more.",
        holds=bool((long > np.maximum(short, 0.05)).all()),
    )


_OF_PERFORMANCE = (
    outage_formula_fits,
    more_antennas_cut_outage,
    short_room_saturates,
    long_room_saturates_later,
    rate_formula_fits,
    short_room_gains_little,
    long_room_gains_more,
)


_SNR_DB = np.arange(7000, 13001) / 100
_AT_90, _AT_100 = np.searchsorted(_SNR_DB, [90, 100])
_ENOUGH = 0.95
_ALPHA = 0.05  # the paper's default


@cache
def _pde(D_x: float, alpha: float) -> Floats:
    """The PDE for M = 1 to 10 by rows, and for each γ_t by columns."""
    return np.array([values("pde", M=M, D_x=D_x, alpha=alpha, gamma_t_db=_SNR_DB) for M in COUNTS])


def _needed(D_x: float, alpha: float) -> Ints:
    """The fewest antennas for 95% at each γ_t; 11 stands for more than 10."""
    enough = _pde(D_x, alpha) >= _ENOUGH
    return np.where(enough.any(axis=0), enough.argmax(axis=0), len(COUNTS)) + 1


def pde_rises() -> Finding:
    step = min(np.diff(_pde(D_x, alpha)[:, _AT_90]).min() for D_x in LENGTHS for alpha in LOSSES)
    return Finding(
        "Results: PDE",
        "PDE rises with the number of antennas.",
        "It rises at each step from M = 1 to 10, in every plotted room at 90 dB.",
        f"The smallest step is {step:+.1e}.",
        holds=step > 0,
    )


def two_are_enough() -> Finding:
    pde = _pde(10.0, _ALPHA)[1]
    return Finding(
        "Results: PDE",
        "In a 10 m room, 2 antennas pass a PDE of 95%.",
        "PDE is above 0.95 for M = 2 at the captioned 90 dB.",
        f"It is {pde[_AT_90]:.4f}.",
        holds=pde[_AT_90] > _ENOUGH,
        condition=snr_ranges(_SNR_DB, pde > _ENOUGH),
    )


def two_three_four() -> Finding:
    needed = np.array([_needed(D_x, _ALPHA) for D_x in LENGTHS])
    as_stated = (needed.T == [2, 3, 4]).all(axis=1)
    return Finding(
        "Results: PDE",
        "A PDE of 95% takes 2, about 3 and 4 antennas in rooms of 10, 20 and 30 m.",
        "Those are the fewest that reach 0.95 at the captioned 90 dB.",
        f"It takes {listed(needed[:, _AT_90])} at 90 dB, "
        f"and {listed(needed[:, _AT_100])} at 100 dB.",
        holds=as_stated[_AT_90],
        condition=snr_ranges(_SNR_DB, as_stated),
    )


def axes_hold_the_curves() -> Finding:
    plotted = [(_pde(D_x, _ALPHA), 0.7) for D_x in LENGTHS]
    plotted += [
        (_pde(D_x, alpha), low) for D_x, low in ((10.0, 0.9), (30.0, 0.6)) for alpha in LOSSES
    ]
    below = np.sum([(pde < low).sum(axis=0) for pde, low in plotted], axis=0)
    return Finding(
        "Results: PDE",
        "The PDE plots, whose axes start at 0.7, 0.9 and 0.6, show the system at 90 dB.",
        "No point falls below its axis at 90 dB. Other γ_t are tried from 70 to 130 dB.",
        f"{below[_AT_90]} points fall below at 90 dB, and {below[_AT_100]} at 100 dB.",
        holds=below[_AT_90] == 0,
        condition=snr_ranges(_SNR_DB, below == 0),
    )


def pde_levels_off() -> Finding:
    dense: dict[str, Any] = {"M": np.array([80.0, 1_000, 10_000]), "D_x": 30}
    best, nearest = values("pde", **dense), values("pde", selection="nearest", **dense)
    return Finding(
        "Results: PDE",
        "Because of the loss, PDE levels off below 1 however dense the antennas are.",
        "From M = 1,000 to 10,000, 1 − PDE keeps at least half its size, at D_x = 30 m and 90 dB.",
        f"With the best antenna, PDE is {listed(best, '.7f')} at M = 80, 1,000, 10,000. What "
        f"levels off is the rectangles, at {values('pde', ANALYTIC, **dense)[-1]:.4f}, and the "
        f"nearest antenna, at {nearest[-1]:.4f}.",
        holds=1 - best[2] >= (1 - best[1]) / 2,
    )


def loss_lowers_pde() -> Finding:
    short, long = (np.array([_pde(D, alpha)[:, _AT_90] for alpha in LOSSES]) for D in (10.0, 30.0))
    falls = (np.diff([short, long], axis=1) < 0).all()
    short_drop, long_drop = short[0] - short[-1], long[0] - long[-1]
    return Finding(
        "Results: PDE",
        "More loss lowers PDE, and more so in a longer room.",
        "For M = 1 to 10 at 90 dB, PDE falls over α = 0.01, 0.05, 0.1, "
        "and further at 30 m than at 10 m.",
        f"It falls by {short_drop.min():.4f} to {short_drop.max():.4f} at 10 m, and by "
        f"{long_drop.min():.4f} to {long_drop.max():.4f} at 30 m.",
        holds=bool(falls and (long_drop > short_drop).all()),
    )


def loss_leaves_the_count() -> Finding:
    needed = np.array([[_needed(D_x, alpha)[_AT_90] for alpha in LOSSES] for D_x in (10.0, 30.0)])
    return Finding(
        "Results and conclusion",
        "The loss hardly changes how many antennas are needed.",
        "Over α = 0.01, 0.05, 0.1, the fewest for a PDE of 0.95 at 90 dB differ by at most 1.",
        f"They are {listed(needed[0])} at 10 m, and {listed(needed[1])} at 30 m.",
        holds=np.ptp(needed, axis=1).max() <= 1,
    )


def few_are_enough() -> Finding:
    most = max(_needed(D_x, alpha)[_AT_90] for D_x in LENGTHS for alpha in LOSSES)
    return Finding(
        "Conclusion",
        "A modest number of antennas comes close to the continuous system.",
        "10 or fewer reach a PDE of 0.95 at 90 dB, for D_x up to 30 m and α up to 0.1.",
        f"The most needed is {most}.",
        holds=most <= len(COUNTS),
    )


_OF_EFFICIENCY = (
    pde_rises,
    two_are_enough,
    two_three_four,
    axes_hold_the_curves,
    pde_levels_off,
    loss_lowers_pde,
    loss_leaves_the_count,
    few_are_enough,
)


def findings() -> list[Finding]:
    return [claim() for claim in (*_OF_GEOMETRY, *_OF_PERFORMANCE, *_OF_EFFICIENCY)]
