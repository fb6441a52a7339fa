"""One beamformer that serves a user and illuminates a sensing target."""

import numpy as np


def weighted(drop, weight=0.5, search=False):
    """Maximise (1 - weight) times the user's power plus weight times the target's."""
    scale = np.sqrt([[1 - weight], [weight]])

    def weighted_power(H):
        return np.linalg.norm(scale * H, ord=2, axis=(-2, -1)) ** 2

    at = drop.search(weighted_power, listeners=True) if search else None
    H = scale * drop.estimate(at, listeners=True)  # (drops, the user and the target, guides)
    beams = np.linalg.svd(H).Vh[:, 0, :, None].conj()
    return {"positions": at, "beams": beams} if search else {"beams": beams}


def illumination(listener_power):
    """The power at the target, in nW."""
    return listener_power.sum(axis=2).min(axis=1) * 1e9
