"""Claims about outage and rate."""

import itertools
from collections.abc import Sequence
from functools import cache

import numpy as np

from pinchfig.engines import ANALYTIC, EXACT
from pinchfig.engines.interface import Engine
from pinchfig.model.arrays import Floats
from pinchfig.model.one_user import CONTINUOUS
from pinchfig.studies.claims.finding import Finding, values

_SNR_DB = np.linspace(90, 110, 4001)
_ROOMS, _PLOTTED = (10, 30), (1, 2, 10)
_OUTAGES = np.array([1e-1, 1e-2, 1e-3, 1e-4])


@cache
def _curve(metric: str, D_x: float, M: int | str, engine: Engine = EXACT) -> Floats:
    return values(metric, engine, D_x=D_x, M=M, gamma_t_db=_SNR_DB)


def _both_engines(metric: str) -> tuple[Floats, Floats]:
    cases = list(itertools.product(_ROOMS, _PLOTTED))
    analytic = np.concatenate([_curve(metric, *case, ANALYTIC) for case in cases])
    return analytic, np.concatenate([_curve(metric, *case) for case in cases])


def _saving_db(D_x: float, fewer: int, more: int | str) -> Floats:
    """How much less SNR `more` antennas need than `fewer`, for each outage level."""
    needed = [np.interp(-_OUTAGES, -_curve("outage", D_x, M), _SNR_DB) for M in (fewer, more)]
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
        f"D_x = {_ROOMS[room]} m and {_SNR_DB[point]:.2f} dB. "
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


CLAIMS = (
    outage_formula_fits,
    more_antennas_cut_outage,
    short_room_saturates,
    long_room_saturates_later,
    rate_formula_fits,
    short_room_gains_little,
    long_room_gains_more,
)
