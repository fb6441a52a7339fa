"""What pinchfig adds to a scheme's own time, and what a second worker gains."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import pinchfig
from benchmarks.baselines import D_X, D_Y, ETA, SNR_DB, USERS, Floats
from benchmarks.measure import heading, report, side_by_side
from pinchfig.config.schemes import Schemes
from pinchfig.engines import MONTE_CARLO
from pinchfig.engines.interface import Options, Simulation
from pinchfig.engines.monte_carlo.cluster import connected
from pinchfig.engines.queries import queries_for
from pinchfig.model.metrics import OUTAGE, RATE, Metric
from pinchfig.model.settings import resolve


def faded(x: Floats, y: Floats, rng: np.random.Generator, system: pinchfig.System) -> Floats:
    return system.gain(x, y) * rng.gamma(2, 0.5, len(x))


def looped(x: Floats, y: Floats) -> list[float]:
    """Tries 5,000 positions for each user."""
    return [
        ETA * max(math.exp(-3e-4 * k) / ((u - 6e-3 * k) ** 2 + v * v + 9) for k in range(5000))
        for u, v in zip(x.tolist(), y.tolist(), strict=True)
    ]


def sleeping(x: Floats, M: int) -> Floats:
    """Takes a second and a half for a batch, and no core."""
    time.sleep(0.015 * len(x))
    return ETA * M / (1 + x)


def _curve(
    metric: Metric, samples: int, jobs: int, cluster: Any = None, **given: Any
) -> Callable[[], object]:
    if "scheme" in given:
        schemes = Schemes()
        given["scheme"] = schemes[schemes.name_of(given["scheme"])]
    settings = resolve({"M": 10, "D_x": D_X, "gamma_t_db": SNR_DB, **given})
    queries = queries_for(metric, settings, simulation=Simulation(samples))
    return partial(MONTE_CARLO.compute, metric, queries, Options(jobs, cluster=cluster))


def _many_workers() -> None:
    """Each pool is started, and used once, before it is timed."""
    points = partial(_curve, RATE, 1600, scheme=sleeping, M=np.arange(1.0, 9), gamma_t_db=90.0)

    def seconds(work: Callable[[], object]) -> float:
        return side_by_side(work, lambda: None, rounds=1)[0]

    def on_dask(count: int) -> float:
        from distributed import LocalCluster

        here = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
        options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": here}
        local = LocalCluster(
            n_workers=count, threads_per_worker=1, memory_limit=0, silence_logs=50, **options
        )
        with local, connected(local.scheduler_address) as cluster:
            return seconds(points(1, cluster))

    work = "8 points of a sleeping scheme, 32 {}"
    times = seconds(points(32)), seconds(points(16))
    report(work.format("processes"), "16", times, 1.8, faster=True)
    report(work.format("Dask workers"), "16", (on_dask(32), on_dask(16)), 1.8, faster=True)


def main() -> None:
    heading("Schemes and workers")
    rng = np.random.default_rng(0)
    x, y = rng.uniform(0, D_X, USERS), rng.uniform(-D_Y / 2, D_Y / 2, USERS)
    own = partial(faded, x, y, rng, pinchfig.System(M=10, D_x=D_X))
    for metric in (OUTAGE, RATE):
        times = side_by_side(_curve(metric, USERS, 1, scheme=faded), own, rounds=9)
        report(f"{metric.name} curve with fading, one job", "the scheme alone", times, 2, False)
    cases: dict[str, tuple[int, dict[str, Any]]] = {
        "a Python loop, 2,000 users": (2000, {"scheme": looped}),
        "`max_active: any`, M = 200, 10,000 users": (10_000, {"M": 200, "max_active": "any"}),
    }
    for name, (users, given) in cases.items():
        two, one = (_curve(RATE, users, jobs, **given) for jobs in (2, 1))
        target = 1.7 if "scheme" in given else None
        report(f"{name}, two jobs", "one job", side_by_side(two, one, rounds=5), target, True)

    _many_workers()
