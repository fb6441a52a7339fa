"""What pinchfig adds to a scheme's own time, and what a second worker gains."""

import math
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
from pinchfig.engines.metrics import OUTAGE, RATE, Metric
from pinchfig.model.settings import resolve
from pinchfig.studies.queries import queries_for


def faded(x: Floats, y: Floats, rng: np.random.Generator, system: pinchfig.System) -> Floats:
    return system.gain(x, y) * rng.gamma(2, 0.5, len(x))


def looped(x: Floats, y: Floats) -> list[float]:
    """Tries 5,000 positions for each user."""
    return [
        ETA * max(math.exp(-3e-4 * k) / ((u - 6e-3 * k) ** 2 + v * v + 9) for k in range(5000))
        for u, v in zip(x.tolist(), y.tolist(), strict=True)
    ]


def _curve(metric: Metric, samples: int, jobs: int, **given: Any) -> Callable[[], object]:
    if "scheme" in given:
        schemes = Schemes()
        given["scheme"] = schemes[schemes.name_of(given["scheme"])]
    queries = queries_for(metric, resolve({"M": 10, "D_x": D_X, "gamma_t_db": SNR_DB, **given}))
    return partial(MONTE_CARLO.compute, metric, queries, Options(Simulation(samples), jobs))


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
