"""The best set of antennas, for each user on one thread."""

from functools import partial

import numpy as np

import pinchfig
from benchmarks.baselines import D_X, Floats, amplitudes, exhaustive, seeded_users
from benchmarks.measure import heading, report, side_by_side


def _best(M: int, count: int) -> Floats:
    return pinchfig.System(M=M, D_x=D_X, max_active="any").gain(*seeded_users(count))


def main() -> None:
    heading("Several antennas")
    np.testing.assert_allclose(
        _best(20, 4), exhaustive(amplitudes(20, *seeded_users(4))), rtol=1e-9
    )
    search = partial(exhaustive, amplitudes(20, *seeded_users(10)))
    ours, theirs = side_by_side(partial(_best, 20, 20_000), search, rounds=7)
    report("a user, M = 20", "exhaustive search", (ours / 20_000, theirs / 10), 1000, faster=True)
    alone = partial(amplitudes, 10, *seeded_users(50_000))
    ours, theirs = side_by_side(partial(_best, 10, 50_000), alone, rounds=9)
    report("a user, M = 10", "the B_k alone", (ours / 50_000, theirs / 50_000), 10, faster=False)
    ours, theirs = side_by_side(partial(_best, 1000, 500), partial(_best, 100, 5000), rounds=7)
    report("a user, M = 1,000", "itself at M = 100", (ours / 500, theirs / 5000), 30, faster=False)
