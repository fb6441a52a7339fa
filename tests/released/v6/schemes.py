import numpy as np


def above(drop, farthest=np.inf):
    return {"positions": drop.x.mean(axis=1, keepdims=True).clip(0, farthest)}


def heard(listener_power):
    return listener_power.sum(axis=(1, 2)) * 1e9
