"""Power control, against a cone program and a WMMSE loop for each drop."""

from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np

import pinchfig
from benchmarks.drops import ROOM
from benchmarks.measure import heading, report, side_by_side

RATE, NOISE_W = 4, 1e-12
OVERHEAD: dict[str, Any] = {**ROOM, "M": "overhead", "access": "mmse"}
_UNIT = 1e4  # of the channels, so that the solver sees numbers near 1


def cone_program(H: Any) -> Any:
    """The problem whose value is the minimum norm of beamformers that give everyone `RATE`."""
    W = cp.Variable((4, 4), complex=True)
    heard, factor = H @ W, np.sqrt(1 + 1 / (2**RATE - 1))
    served = [
        cp.norm(cp.hstack([heard[k], np.ones(1)])) <= factor * cp.real(heard[k, k])
        for k in range(4)
    ]
    return cp.Problem(cp.Minimize(cp.norm(W, "fro")), served)


def _built_anew(channels: Any) -> list[float]:
    return [(cone_program(H * _UNIT).solve("CLARABEL") * _UNIT) ** 2 * NOISE_W for H in channels]


def _compiled_once(problem: Any, channels: Any) -> list[float]:
    powers = []
    for H in channels:
        problem.parameters()[0].value = H * _UNIT
        powers.append((problem.solve("CLARABEL") * _UNIT) ** 2 * NOISE_W)
    return powers


def wmmse(H: Any, snr: float) -> float:
    """The sum rate of WMMSE, from regularised zero forcing, until it gains under a relative 1e-6.

    The beamformers are scaled to the whole power, which saves the search for a multiplier.
    """
    H, rate = H * np.sqrt(snr), 0.0
    W = H.conj().T @ np.linalg.inv(H @ H.conj().T + 4 * np.eye(4))
    while True:
        heard = H @ (W / np.linalg.norm(W))
        total = 1 + (abs(heard) ** 2).sum(axis=1)
        receiver, weight = heard.diagonal() / total, total / (total - abs(heard.diagonal()) ** 2)
        before, rate = rate, float(np.log2(weight).sum())
        if rate - before < 1e-6 * rate:
            return rate
        price = weight * abs(receiver) ** 2
        matrix = H.conj().T * price @ H + price.sum() * np.eye(4)
        W = np.linalg.solve(matrix, H.conj().T * (weight * receiver))


def main() -> None:
    heading("Power control")
    system = pinchfig.System(**OVERHEAD, rate_thr=RATE, percentile=50)
    drop = system.drop(50, seed=1)
    H, ours = drop.channel(), partial(system.power, samples=1e5)
    compiled = partial(_compiled_once, cone_program(cp.Parameter((4, 4), complex=True)), H)
    solvers = {"CVXPY": (partial(_built_anew, H), 2000), "CVXPY, compiled once": (compiled, None)}
    for against, (theirs, target) in solvers.items():
        np.testing.assert_allclose(drop.least_power(H), theirs(), rtol=1e-4)
        our_time, their_time = side_by_side(ours, theirs, rounds=3)
        times = our_time / 1e5, their_time / len(H)
        report("a drop's minimum power, `mmse`", against, times, target, faster=True)

    system = pinchfig.System(**OVERHEAD, power_control="sum_rate", P_t_dbm=10)
    drop = system.drop(1000, seed=1)
    H, loop = drop.channel(), list[float]()

    def plain() -> None:
        loop[:] = [wmmse(each, drop.snr) for each in H]

    our_time, their_time = side_by_side(partial(system.rate, samples=1e5), plain, rounds=3)
    times = our_time / 1e5, their_time / len(H)
    report("a drop's `sum_rate`, `mmse`", "a WMMSE loop", times, 50, faster=True)
    share = drop.rates(H).sum(axis=-1).mean() / np.mean(loop)
    missed = "" if share >= 0.999 else " It MISSED its target of 99.9%."
    print(f"\nOver {len(H):,} drops, its mean is {share:.2%} of that of WMMSE.{missed}")
