"""A CDF, against drawing its users and their gains."""

from functools import partial

import numpy as np

import pinchfig
from benchmarks.baselines import D_X, Floats, seeded_users
from benchmarks.measure import heading, report, side_by_side


def main() -> None:
    heading("Percentiles")
    system = pinchfig.System(M=10, D_x=D_X)
    config = {"metric": "rate", "x": "percentile"}
    cdf = partial(pinchfig.run, config, percentile="1:99", M=10, D_x=D_X)

    def gains() -> Floats:
        return system.gain(*seeded_users(10**6))

    expected = np.percentile(np.log2(1 + 1e9 * gains()), range(1, 100))
    np.testing.assert_allclose(cdf().curves[0].estimates["monte_carlo"].value, expected, atol=0.02)
    times = side_by_side(cdf, gains, rounds=15)
    report("a CDF of 99 points, 1e6 users", "drawing them and their gains", times, 3, faster=False)
