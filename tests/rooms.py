"""Seeded random systems, and a short way to evaluate one."""

import math

import numpy as np

from pinchfig.engines import ENGINES
from pinchfig.engines.interface import Options, Simulation, joined
from pinchfig.engines.queries import queries_for
from pinchfig.model.access import ACCESS
from pinchfig.model.access.base import TextbookAccess
from pinchfig.model.metrics import METRICS
from pinchfig.model.settings import resolve

TEXTBOOK = {name: rule for name, rule in ACCESS.items() if issubclass(rule, TextbookAccess)}
"""The access rules that have beams and power control."""

AWKWARD = {
    "an antenna serves nobody": {"M": 7, "D_x": 100, "alpha": 0.15, "gamma_t_db": 110},
    "antennas outside their strips": {"M": 8, "D_x": 4, "alpha": 0.15, "gamma_t_db": 97},
    "the first serves three stretches": {
        "positions": (0, 1, 60),
        "D_x": 100,
        "D_y": 4,
        "h": 0.3,
        "alpha": 0.1,
        "gamma_t_db": 112,
    },
    "a region away from the axis": {
        "positions": (0, 0.3, 12),
        "D_x": 40,
        "D_y": 24,
        "h": 0.5,
        "alpha": 0.1,
        "gamma_t_db": 104,
    },
    "antennas on one spot": {"positions": (0, 0, 4, 4, 4, 10), "gamma_t_db": 97},
    "e^(αx) overflows": {"M": 5, "D_x": 10_000, "alpha": 0.4, "gamma_t_db": 250},
}


def estimate(metric, engine, system, jobs=1, **simulation):
    options = Options(jobs)
    queries = queries_for(METRICS[metric], resolve(system), simulation=Simulation(**simulation))
    return joined([e.estimate for e in ENGINES[engine].compute(METRICS[metric], queries, options)])


def value(metric, engine, system, **changes):
    values = estimate(metric, engine, {**system, **changes}).value
    return values if len(values) > 1 else float(values[0])


def random_system(seed, antenna_limit=7):
    """Even seeds roam the whole allowed range; odd ones stay where the regions are intricate."""
    rng = np.random.default_rng(seed)

    def spread(low, high):
        return float(np.exp(rng.uniform(math.log(low), math.log(high))))

    if seed % 2:
        alpha = spread(0.01, 2)
        D_x, D_y, h = spread(1, 20) / alpha, spread(0.3, 4) / alpha, spread(0.02, 1) / alpha
    else:
        alpha = [0.0, spread(1e-18, 1e-4), spread(1e-3, 10), spread(1e-3, 10)][rng.integers(4)]
        D_x, D_y, h = spread(0.01, 1e4), spread(0.01, 1e4), spread(0.01, 1e3)
    system = {
        "M": int(spread(1, antenna_limit + 1)),
        "D_x": D_x,
        "D_y": D_y,
        "h": h,
        "alpha": alpha,
        "gamma_t_db": rng.uniform(-50, 250),
        "f_c_ghz": spread(0.1, 1e4),
        "selection": "nearest" if rng.random() < 0.2 else "best",
    }
    if rng.random() < 0.4:
        spots = np.clip(rng.uniform(-0.1, 1.1, min(system.pop("M") + 1, 256)), 0, 1)
        system["positions"] = tuple((spots * D_x).tolist())
    return system


def partly_covered(system, seed):
    """The system at the power that puts a random user on the threshold."""
    rng = np.random.default_rng([seed, 1])
    x, y = rng.random() * system["D_x"], rng.random() * system["D_y"] / 2
    loss = min(system["alpha"] * x, 25) * rng.random()
    K = ((rng.random() * x) ** 2 + y**2 + system["h"] ** 2) * math.exp(loss)
    return {**system, "f_c_ghz": 28.0, "gamma_t_db": min(10 * math.log10(K) + 81.39, 250)}


def continuous(system):
    return {**system, "M": "continuous", "positions": ()}


def fed(system, seed, most_segments=5):
    """The system with a random feed."""
    rng = np.random.default_rng([seed, 2])
    feed, segments = (
        str(rng.choice(["end", "centre", "both"])),
        int(rng.integers(1, most_segments + 1)),
    )
    return {**system, "feed": feed, "segments": segments + (feed == "end" and segments == 1)}


def field_system(seed):
    """Any system of one radiating antenna, mostly with blockage, and partly covered."""
    rng = np.random.default_rng([seed, 3])
    system = fed(partly_covered(random_system(seed), seed), seed, most_segments=3)
    if moving := [None, None, "overhead", "continuous"][seed // 2 % 4]:
        system |= {"M": moving, "positions": ()}
    typical = math.hypot(system["h"], min(system["D_x"], system["D_y"]) / 4)
    strength = math.exp(rng.uniform(-4, 1.5)) * (not moving or rng.random() < 0.7)
    linear, square = [(1, 0), (0, 1), (0.5, 0.5)][rng.integers(3)]
    return system | {
        "blockage_per_m": min(linear * strength / typical, 10),
        "blockage_per_m2": min(square * strength / typical**2, 10),
    }


def alike_users(drop, rng):
    """Rates that are uniform from 0 to 1, and in half of the drops the same for all users."""
    own = rng.random(drop.x.shape)
    return np.where(rng.random((len(drop), 1)) < 0.5, own[:, :1], own)
