"""Searches that try every position, against careful scripts that update one column.

Each script keeps the work on the other columns, has the candidates along the last axis, ranks in
single precision by the product of 1 + SINR, and evaluates the best few in double precision.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import pinchfig
from benchmarks.baselines import ETA
from benchmarks.drops import ALPHA, D_X, N_EFF, WAVELENGTH, H
from benchmarks.measure import heading, report, side_by_side
from benchmarks.movable import GAP, POSITIONS, SNR, STEP

DROPS, FEW = 12, 8
Factors = Callable[[Any, int, Any], Any]
"""1 + SINR, (users, candidates), from the other columns R, the waveguide and its candidates c."""


def squared(values: Any) -> Any:
    return values.real**2 + values.imag**2


def fixed_beams(R: Any, guide: int, c: Any, uplink: bool) -> Any:
    gram, users = R @ R.conj().T, len(R)
    gain = gram.diagonal().real[:, None] + squared(c)
    inverse, below, conjugate = 1 / gain, np.ones_like(gain), c.conj()
    for k in range(users):
        for j in range(k):
            cross = squared(c[k] * conjugate[j] + gram[k, j])
            below[k] += cross * inverse[k if uplink else j]
            below[j] += cross * inverse[j if uplink else k]
    return 1 + gain / below


def direct(R: Any, guide: int, c: Any) -> Any:
    received, new = squared(R), squared(c)
    total = 1 + received.sum(axis=1)[:, None] + new
    below = total - received.diagonal()[:, None]
    below[guide] = 1 + received[guide].sum()
    return total / below


def noma(R: Any, guide: int, c: Any) -> Any:
    gain = squared(c)
    for last in range(len(gain) - 1, 0, -1):  # a bubble sort of whole rows
        for k in range(last):
            gain[k], gain[k + 1] = np.minimum(*gain[k : k + 2]), np.maximum(*gain[k : k + 2])
    stronger = np.arange(len(gain), dtype=gain.dtype)[::-1, None]
    return 1 + gain / (1 + stronger * gain)


def mmse(R: Any, guide: int, c: Any, users: slice = slice(None)) -> Any:
    A = np.linalg.inv(np.eye(len(R)) + R @ R.conj().T.astype(complex)).astype(c.dtype)
    Ac = A @ c
    total = 1 + (c.real * Ac.real + c.imag * Ac.imag).sum(axis=0)
    return 1 / (A.diagonal().real[users, None] - squared(Ac[users]) / total)


def script(drop: pinchfig.Drop, start: Any, factors: Factors) -> Any:
    """The positions of the element-wise search, (drops, guides, antennas)."""
    found, (users, antennas) = np.rint(start / STEP).astype(int), (drop.x.shape[1], start.shape[2])
    scale = np.sqrt(ETA * SNR / users / antennas) * np.exp(-ALPHA / 2 * POSITIONS)
    receivers = np.hstack([drop.x, drop.listener_x]), np.hstack([drop.y, drop.listener_y])
    for x, y, at in zip(*receivers, found, strict=True):
        across = (y[:, None] - drop.guide_y[:, None, None]) ** 2 + H**2
        d = np.sqrt((x[:, None] - POSITIONS) ** 2 + across)
        turns = (d + N_EFF * POSITIONS) / WAVELENGTH
        angle, size = ((np.rint(turns) - turns) * 2 * np.pi).astype("f4"), (scale / d).astype("f4")
        links = np.empty(d.shape, np.complex64)
        links.real, links.imag = size * np.cos(angle), size * np.sin(angle)

        def exact(guide: int, numbers: Any, d: Any = d, turns: Any = turns) -> Any:
            phase = np.exp(-2j * np.pi * turns[guide][:, numbers])
            return scale[numbers] / d[guide][:, numbers] * phase

        channels = np.array([exact(g, own).sum(axis=1) for g, own in enumerate(at)]).T
        value = 0.0
        for sweep in range(20):
            before = value
            for guide, antenna in np.ndindex(at.shape):
                rest = channels[:, guide, None] - exact(guide, at[guide, antenna, None])
                R = channels * (np.arange(len(at)) != guide)
                if not sweep + guide + antenna:
                    before = np.log(factors(R, guide, channels[:, :1])).sum()
                scores = factors(R.astype("c8"), guide, links[guide] + rest.astype("c8")).prod(0)
                for other in np.delete(at[guide], antenna):
                    scores[max(other - GAP + 1, 0) : other + GAP] = 0
                best = np.argpartition(scores, -FEW)[-FEW:]
                columns = rest + exact(guide, best)
                values = np.log(factors(R, guide, columns)).sum(axis=0)
                winner = values.argmax()
                at[guide, antenna], value = best[winner], values[winner]
                channels[:, guide] = columns[:, winner]
            if value - before < 1e-3 * before:
                break
    return np.sort(found) * STEP


CASES: dict[str, tuple[dict[str, Any], Factors]] = {
    "`mrt`": ({"access": "mrt"}, partial(fixed_beams, uplink=False)),
    "`mrc`": ({"access": "mrc"}, partial(fixed_beams, uplink=True)),
    "`direct`": ({"access": "direct"}, direct),
    "`noma`, one waveguide": ({"access": "noma", "guides": 1, "shares": "equal"}, noma),
    "`mmse`, six users": ({"access": "mmse", "users": 6}, mmse),
    "`mmse`, M = 1": ({"access": "mmse", "M": 1}, mmse),
    "`mmse`, one user's rate": ({"access": "mmse", "report": 1}, partial(mmse, users=slice(1))),
}


def _positions(system: pinchfig.System) -> Any:
    return system.drop(DROPS, seed=1).positions()


def main() -> None:
    heading("Searches that try every position, in CPU seconds a drop")
    room: dict[str, Any] = {
        "D_x": D_X,
        "users": 4,
        "guides": 4,
        "M": 4,
        "P_t_dbm": 10,
        "placement": "searched",
    }
    for name, (given, factors) in CASES.items():
        unmoved = pinchfig.System(**room | given, search_sweeps=0).drop(DROPS, seed=1)
        ours = partial(_positions, pinchfig.System(**room | given))
        theirs = partial(script, unmoved, unmoved.positions(), factors)
        same = np.isclose(ours(), theirs()).all(axis=(1, 2)).sum()
        our_time, their_time = side_by_side(ours, theirs, rounds=3, clock=time.process_time)
        times = our_time / DROPS, their_time / DROPS
        report(name, f"a careful script, same in {same} of {DROPS} drops", times, 1, faster=True)
