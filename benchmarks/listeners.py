"""The search for the secrecy rate against a careful script, and the cost of unequal radiation."""

import time
from functools import partial
from typing import Any

import numpy as np

import pinchfig
from benchmarks.drops import D_X
from benchmarks.every_position import DROPS, script, squared
from benchmarks.measure import heading, report, side_by_side

ROOM: dict[str, Any] = {"D_x": D_X, "M": 4, "P_t_dbm": 10, "placement": "searched"}


def secrecy_ratio(R: Any, guide: int, c: Any) -> Any:
    """(1 + the user's SNR) / (1 + the listener's), with the best beamformer, (1, candidates)."""
    gram = R @ R.conj().T
    a, b = gram.diagonal().real[:, None] + squared(c)
    if R.shape[1] == 1:
        return ((1 + a) / (1 + b))[None]
    cross = np.maximum(a * b - squared(gram[0, 1] + c[0] * c[1].conj()), 0)
    total = a + b + 2 + cross
    return ((total + np.sqrt(total**2 - 4 * (1 + a) * (1 + b))) / (2 + 2 * b))[None]


def _positions(system: pinchfig.System) -> Any:
    return system.drop(DROPS, seed=1).positions()


def _secrecy() -> None:
    for guides in (1, 4):
        room = ROOM | {"guides": guides, "listeners": 1, "aim": "secrecy"}
        unmoved = pinchfig.System(**room, search_sweeps=0).drop(DROPS, seed=1)
        ours = partial(_positions, pinchfig.System(**room))
        theirs = partial(script, unmoved, unmoved.positions(), secrecy_ratio)
        ours_rate, their_rate = (
            unmoved.secrecy(unmoved.channel(each(), listeners=True)).mean()
            for each in (ours, theirs)
        )
        our_time, their_time = side_by_side(ours, theirs, rounds=3, clock=time.process_time)
        against = f"a careful script; ours has {ours_rate / their_rate:.1%} of its secrecy rate"
        times = our_time / DROPS, their_time / DROPS
        report(f"secrecy rate, G = {guides}", against, times, 1, faster=True)


def _radiation() -> None:
    room: dict[str, Any] = ROOM | {
        "users": 4,
        "guides": 4,
        "access": "zf",
        "radiated_fraction": 0.9,
    }
    unequal, equal = (pinchfig.System(**room, radiation=each) for each in ("proportional", "equal"))
    drop = unequal.drop(DROPS, seed=1)
    full = drop.search(lambda H: drop[:1].rates(H).sum(axis=-1), antennas=4)
    kept = drop.rates(drop.channel()).sum() / drop.rates(drop.channel(full)).sum()
    ours, theirs = side_by_side(
        partial(_positions, unequal), partial(_positions, equal), rounds=3, clock=time.process_time
    )
    what = f"`proportional`, with {kept:.2%} of the sum rate of trying every position"
    report(what, "`equal`", (ours / DROPS, theirs / DROPS), 2, faster=False)


def main() -> None:
    heading("Searches with listeners and unequal radiation, in CPU seconds a drop")
    _secrecy()
    _radiation()
