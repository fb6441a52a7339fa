"""Schemes whose own keywords have since become built-in names."""

import numpy as np


def faded(x, y, rng, system, shape=2.0):
    return system.gain(x, y) * rng.gamma(shape, 1 / shape, len(x))


def crowded(x, y, rng, system, users=3, guides=2, shares=0.5, drop=0.1, access="zf", areas=None):
    assert (access, areas) == ("zf", None)
    kept = rng.random(len(x)) > drop
    return system.gain(x, y) * kept * shares * guides / np.sqrt(users)


def spelt(x, y, system, Users=2.0, guideSpacing=1.0, report=False, feed="end", label="mine"):
    assert (report, label) == (False, "mine")
    return system.gain(x, y) * Users / guideSpacing
