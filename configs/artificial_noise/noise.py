"""Artificial noise against an eavesdropper whom the transmitter does not know."""

import numpy as np


def jamming(drop, signal=0.5):
    """Beam the fraction `signal` of the power at the user, and noise where the user hears none."""
    h = drop.estimate()  # (drops, the user, guides)
    directions = np.linalg.svd(h).Vh.conj().swapaxes(1, 2)  # the user's, then their null space
    others = directions.shape[2] - 1
    return {"beams": directions * np.sqrt([signal] + [(1 - signal) / others] * others)}
