"""Movable antennas, against scripts that search one drop at a time and try every position."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import pinchfig
from benchmarks.baselines import Floats
from benchmarks.drops import D_X, ROOM, WAVELENGTH, channel, zf_rates
from benchmarks.measure import heading, report, side_by_side

M, SNR, DROPS, TIMED_DROPS = 4, 1e10, 100, 4
STEP, GAP = WAVELENGTH / 10, 5  # the default grid, and λ/2 in steps
POSITIONS = np.arange(int(D_X / STEP) + 1) * STEP
SEARCHED: dict[str, Any] = {**ROOM, "placement": "searched", "M": M, "access": "zf", "P_t_dbm": 10}

Rates = Callable[[Any, int, Any], Any]
"""The rates (places, users) if each of some columns replaces one waveguide's column of H."""


def by_inv(H: Any, guide: int, columns: Any) -> Any:
    tried = np.repeat(H[None], len(columns), axis=0)
    tried[:, :, guide] = columns
    return zf_rates(tried, SNR)


def by_rank_one(H: Any, guide: int, columns: Any) -> Any:
    """Sherman and Morrison's update of H⁻¹, whose columns are the beamformers of zero forcing."""
    inverse = np.linalg.inv(H)
    moved = columns @ inverse.T
    ratio = moved / moved[:, guide, None]
    ratio[:, guide] -= 1 / moved[:, guide]
    row = inverse[guide]
    lengths = (abs(inverse) ** 2).sum(axis=0) - 2 * (ratio @ inverse.conj() * row).real
    lengths += (ratio.real**2 + ratio.imag**2).sum(axis=1, keepdims=True) * abs(row) ** 2
    return np.log2(1 + SNR / 4 / lengths)


def script(drop: pinchfig.Drop, rates_of: Rates, goal: Callable[..., Any]) -> float:
    """The mean `goal` that the element-wise search finds, from the start that pinchfig has."""
    found = []
    for x, y, start in zip(drop.x, drop.y, drop.positions(), strict=True):
        links = channel(np.tile(POSITIONS[:, None], 4), x, y).transpose(2, 0, 1).copy() / np.sqrt(M)
        at = np.rint(start / STEP).astype(int)
        H = links[np.arange(4)[:, None], at].sum(axis=1).T
        value = goal(zf_rates(H, SNR))
        for _ in range(20):
            before = value
            for guide, antenna in np.ndindex(at.shape):
                columns = H[:, guide] - links[guide, at[guide, antenna]] + links[guide]
                values = goal(rates_of(H, guide, columns), axis=-1)
                for other in np.delete(at[guide], antenna):
                    values[max(other - GAP + 1, 0) : other + GAP] = -np.inf
                at[guide, antenna] = best = values.argmax()
                H[:, guide], value = columns[best], values[best]
            if value - before < 1e-3 * before:
                break
        found.append(value)
    return float(np.mean(found))


def _own_search(drop: pinchfig.Drop) -> float:
    def sum_rate(H: Any) -> Floats:
        return np.asarray(drop.rates(H).sum(axis=-1))

    return float(sum_rate(drop.channel(drop.search(sum_rate, antennas=M))).mean())


def _searched() -> list[str]:
    """Reports the times, and returns how the means compare."""
    start, lines = pinchfig.System(**SEARCHED, search_sweeps=0).drop(DROPS, seed=1), []
    few = start[:TIMED_DROPS]
    for name, whose, goal, target in (("sum", "all", np.sum, 50), ("worst", "worst", np.min, 20)):
        ours = partial(pinchfig.System(**SEARCHED, report=whose).rate, samples=DROPS)
        plain, quick = (partial(script, few, each, goal) for each in (by_inv, by_rank_one))
        np.testing.assert_allclose(plain(), quick(), rtol=1e-6)
        for against, theirs, aim in (("`inv`", plain, target), ("rank-one updates", quick, None)):
            our_time, their_time = side_by_side(ours, theirs, rounds=2)
            times = our_time / DROPS, their_time / TIMED_DROPS
            report(f"a drop's search for the {name} rate", against, times, aim, faster=True)
        found, full = float(ours().value), script(start, by_rank_one, goal)
        missed = "" if found > 0.997 * full else " It MISSED its target of 0.3%."
        lines.append(
            f"Over {DROPS} drops, the {name} rate is {found:.3f}, and {full:.3f} when every "
            f"position is tried: {found / full - 1:+.2%}.{missed}"
        )
    own = partial(_own_search, pinchfig.System(**SEARCHED).drop(DROPS, seed=1)[:TIMED_DROPS])
    plain = partial(script, few, by_inv, np.sum)
    np.testing.assert_allclose(own(), plain(), rtol=1e-6)
    times = side_by_side(own, plain, rounds=1)
    report(f"`drop.search`, {TIMED_DROPS} drops, one core", "`inv`", times, 1, faster=True)
    return lines


def main() -> None:
    heading("Movable antennas")
    lines = _searched()
    few, many = (
        partial(pinchfig.System(placement="aligned", M=count, D_x=D_X).rate, samples=1e5)
        for count in (20, 200)
    )
    times = side_by_side(many, few, rounds=3)
    report("200 aligned antennas, 1e5 users", "itself with 20", times, 12, faster=False)
    print("", *lines, sep="\n")
