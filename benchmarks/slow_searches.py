"""The slowest searches against their plain forms: in CPU time, and by the objective reached."""

import itertools
import math
import time
from typing import Any
from unittest import mock

import numpy as np

import pinchfig
from benchmarks.measure import heading, report
from pinchfig.model.access import ACCESS, POWER_CONTROLS, why_no_beams
from pinchfig.model.search import grid, positions

ROOM: dict[str, Any] = {"guides": 4, "M": 4, "D_x": 30, "P_t_dbm": 10, "placement": "searched"}
PROPORTIONAL: dict[str, Any] = {"radiation": "proportional", "radiated_fraction": 0.9}
SECRECY: dict[str, tuple[dict[str, Any], float]] = {
    "tdma": ({"users": 1}, 50),
    "zf": ({"users": 4}, 6),
}


def _searched(given: dict[str, Any], count: int) -> tuple[float, float]:
    """The CPU seconds of a drop's search, and the mean of its objective."""
    drop = pinchfig.System(**ROOM | given).drop(count, seed=11)
    is_secrecy = "listeners" in given
    started = time.process_time()
    H = drop.channel(listeners=is_secrecy)
    seconds = (time.process_time() - started) / count
    rates = drop.secrecy(H) if is_secrecy else drop.rates(H)
    return seconds, float(rates.sum(axis=-1).mean())


def _in_full(given: dict[str, Any], count: int) -> tuple[float, float]:
    with mock.patch.object(ACCESS[given["access"]], "secrecy_update", return_value=None):
        return _searched(given, count)


def secrecy() -> None:
    for access, (users, target) in SECRECY.items():
        given = users | {"access": access, "aim": "secrecy", "listeners": 2}
        (ours, found), (theirs, best) = _searched(given, 3), _in_full(given, 3)
        work = f"secrecy, `{access}`, {found / best:.2%} of the rate"
        report(work, "evaluating every position", (ours, theirs), target, faster=True)


def own_objective() -> None:
    def multicast(H: Any) -> Any:
        return (abs(H) ** 2).sum(axis=-1).min(axis=-1)

    def seconds(objective: Any) -> float:
        started = time.process_time()
        drop.search(objective, antennas=4)
        return (time.process_time() - started) / len(drop)

    drop = pinchfig.System(**ROOM, users=4).drop(6, seed=11)
    times = seconds(multicast), seconds(lambda H: multicast(np.ascontiguousarray(H)))
    report("multicast, by `drop.search`", "one whole matrix after another", times, 3, faster=True)


def refined() -> None:
    given = {"access": "mmse", "users": 6, "placement": "refined"}
    ours, found = _searched(given, 40)
    with mock.patch.object(grid, "_NEAR", math.inf), mock.patch.object(positions, "_COARSENING", 1):
        theirs, best = _searched(given, 40)
    work = f"`refined`, `mmse`, six users, {found / best:.2%} of the rate"
    report(work, "starts on the whole grid", (ours, theirs), 2, faster=True)


def secrecy_loss() -> None:
    """The secrecy rate against the full search, on 2,001 positions so that the latter is quick."""
    print("\n| `access` | `radiation` | lowest fraction, at −10 to 30 dBm with 1 to 4 listeners |")
    print("|---|---|---|")
    for (access, (users, _)), radiation in itertools.product(SECRECY.items(), ({}, PROPORTIONAL)):
        fractions = []
        for power, listeners in itertools.product((-10, 10, 30), (1, 2, 3, 4)):
            given = users | radiation | {"access": access, "aim": "secrecy", "search_step": 0.015}
            given |= {"P_t_dbm": power, "listeners": listeners}
            fractions.append(_searched(given, 4)[1] / _in_full(given, 4)[1])
        missed = "" if min(fractions) >= 0.999 else ", MISSED"
        name = radiation.get("radiation", "equal")
        print(f"| `{access}` | `{name}` | {min(fractions):.2%}{missed} |", flush=True)


def every_search() -> None:
    """The quickest and the slowest search, over all access rules, objectives and power controls."""
    systems = list(itertools.product(ACCESS, ("sum_rate", "worst_rate", "power"), POWER_CONTROLS))
    systems += [(access, "secrecy", "none") for access in ACCESS if not why_no_beams(access)]
    seconds = {}
    for access, aim, control in systems:
        given = {"users": 4, "access": access, "aim": aim, "power_control": control, "rate_thr": 1}
        if access == "noma":
            given["guides"] = 1
        if aim == "secrecy":
            given["listeners"] = 2
        seconds[access, aim, control] = _searched(given, 4)[0]
    print(f"\n| of {len(seconds)} searches | `access` | `aim` | `power_control` | seconds a drop |")
    print("|---|---|---|---|---|")
    for name, pick in (("the quickest", min), ("the slowest", max)):
        system = pick(seconds, key=seconds.__getitem__)
        print(f"| {name} | `{'` | `'.join(system)}` | {seconds[system]:.2g} |", flush=True)


def main() -> None:
    heading("The slowest searches, in CPU seconds a drop")
    secrecy()
    own_objective()
    refined()
    secrecy_loss()
    every_search()
