"""Schemes for several users, whose own keywords have since become built-in names."""

import numpy as np


def spaced(drop, percentile=5, output="rate", min_spacing=0.01):
    H = drop.channel(drop.x[..., None] + [0, min_spacing])
    values = drop.rates(H) if output == "rate" else abs(H).sum(axis=-1) * 1e4
    return np.percentile(values, percentile, axis=1)


def steered(drop, rng, power_control=True, search_step=0.5, searchSweeps=2, infeasible=0.25):
    at = drop.x + search_step * rng.random(drop.x.shape) * searchSweeps
    return drop.rates(drop.channel(at)) * (infeasible if power_control else 1)


def faded(x, y, rng, system, percentile=50.0, output="gain"):
    assert output == "gain"
    return system.gain(x, y) * rng.exponential(percentile / 50, len(x))
