"""pinchfig against the baselines, after checking that both compute the same thing."""

import platform
from functools import partial
from typing import Any

import numpy as np
import scipy

import pinchfig
from benchmarks import (
    baselines,
    cache,
    commands,
    drops,
    errors,
    every_position,
    listeners,
    movable,
    percentiles,
    power,
    schemes,
    several,
    slow_searches,
    strong_search,
)
from benchmarks.baselines import D_X, SNR_DB, Floats, careful, outage, plain, rate
from benchmarks.measure import Work, heading, report, side_by_side
from pinchfig.engines import ENGINES
from pinchfig.engines.interface import Options
from pinchfig.engines.queries import queries_for
from pinchfig.model.metrics import METRICS
from pinchfig.model.settings import resolve
from pinchfig.operating_system import usable_cores


def simulate(metric: str, M: int, jobs: int | None = None) -> Floats:
    queries = queries_for(METRICS[metric], resolve({"M": M, "D_x": D_X, "gamma_t_db": SNR_DB}))
    options = Options(jobs=jobs)
    return ENGINES["monte_carlo"].compute(METRICS[metric], queries, options)[0].estimate.value


def exact_curve() -> Floats:
    return pinchfig.System(M=10, D_x=D_X).rate(np.linspace(90, 110, 1000)).value


def _other_systems() -> None:
    heading("Feeds and blockage")
    systems: dict[str, tuple[dict[str, Any], float, float]] = {
        "`feed: both`, `segments: 2`": ({"feed": "both", "segments": 2}, 50, 50),
        "`blockage_per_m: 0.1`": ({"blockage_per_m": 0.1}, 15, 3),
    }
    for name, (given, *targets) in systems.items():
        for metric in ("outage", "rate"):
            curve = partial(getattr(pinchfig.System(M=10, D_x=D_X, **given), metric), SNR_DB)
            simulated, exact = (partial(curve, engine=each) for each in ("monte_carlo", "exact"))
            np.testing.assert_allclose(simulated().value, exact().value, atol=2e-2)
            for work, target in zip((simulated, exact), targets, strict=True):
                times = side_by_side(work, partial(plain, outage, 10), rounds=2, repeats=7)
                what = f"{name}, {metric}, `{work.keywords['engine']}`"
                report(what, "plain outage curve", times, target, faster=True)


def sobol_advantage(metric: str) -> float:
    """How many times smaller the RMS error is with Sobol points, at the same 2^20 users."""
    compute = getattr(pinchfig.System(M=10, D_x=D_X), metric)
    errors = [
        [
            compute(98, engine="monte_carlo", sampler=sampler, samples=2**20, seed=seed).value
            - compute(98).value
            for seed in range(30)
        ]
        for sampler in ("random", "sobol")
    ]
    return float(np.linalg.norm(errors[0]) / np.linalg.norm(errors[1]))


def main() -> None:
    np.testing.assert_allclose(simulate("outage", 10), careful(outage, 10), atol=4e-3)
    np.testing.assert_allclose(simulate("rate", 10), careful(rate, 10), atol=8e-3)
    np.testing.assert_allclose(exact_curve()[0], baselines.rate_by_dblquad(90, 10), rtol=1e-5)
    print(
        f"{platform.machine()}, {usable_cores()} cores; Python {platform.python_version()}, "
        f"NumPy {np.__version__}, SciPy {scipy.__version__}"
    )
    heading("The paper's system")
    curve = partial(simulate, "outage", 10)
    cases: list[tuple[str, str, Work, Work, float]] = [
        ("outage curve, M = 10", "plain", curve, partial(plain, outage, 10), 120),
        (
            "rate curve, M = 10",
            "plain",
            partial(simulate, "rate", 10),
            partial(plain, rate, 10),
            80,
        ),
        ("outage curve, M = 10", "careful", curve, partial(careful, outage, 10), 6),
        (
            "outage curve, M = 100",
            "careful",
            partial(simulate, "outage", 100),
            partial(careful, outage, 100),
            50,
        ),
    ]
    for work, against, ours, theirs, target in cases:
        report(work, against, side_by_side(ours, theirs, rounds=5, repeats=9), target, faster=True)

    times = side_by_side(partial(curve, 1), baselines.uniforms, rounds=41)
    report("outage curve, one thread", "drawing 2e6 uniforms", times, 5, faster=False)
    times = side_by_side(partial(simulate, "outage", 10_000), curve, rounds=41)
    report("outage curve, M = 10,000", "itself at M = 10", times, 1.5, faster=False)

    def three_points() -> object:
        return [baselines.rate_by_dblquad(snr_db, 10) for snr_db in (90, 100, 110)]

    ours_s, three_s = side_by_side(exact_curve, three_points, rounds=3, repeats=9)
    times = ours_s, three_s / 3 * 1000
    report("1,000-point `exact` rate curve", "`dblquad`, from 3 points", times, 10_000, faster=True)

    _other_systems()
    several.main()
    drops.main()
    movable.main()
    every_position.main()
    listeners.main()
    strong_search.main()
    slow_searches.main()
    power.main()
    errors.main()
    percentiles.main()
    schemes.main()
    cache.main()
    commands.main()
    print(
        f"\nSobol points leave {sobol_advantage('outage'):,.0f} times less error than random draws "
        f"on outage, and {sobol_advantage('rate'):,.0f} times less on rate.\n"
    )


if __name__ == "__main__":
    main()
