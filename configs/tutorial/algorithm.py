"""The worked paper's algorithm, and what two of its figures read of each drop."""

import numpy as np


def sliding(drop, D_x, reach=2.0, steps=5):
    """Slide each waveguide's antennas as a group, in ever finer steps, for the sum rate."""

    def sum_rate(at):
        return drop.rates(drop.channel(at)).sum(axis=-1)

    at = drop.positions()  # the built-in antennas are the start: (drops, guides, antennas)
    history = [sum_rate(at)]
    for step in range(steps):
        for guide in range(at.shape[1]):
            shifts = np.linspace(-reach, reach, 101)[:, None] / 3**step
            shifts = shifts.clip(-at[:, guide].min(axis=1), D_x - at[:, guide].max(axis=1))
            tries = np.tile(at, (len(shifts), 1, 1, 1))  # (tries, drops, guides, antennas)
            tries[:, :, guide] += shifts[:, :, None]
            at = tries[sum_rate(tries).argmax(axis=0), np.arange(len(drop))]
        history.append(sum_rate(at))
    return {"positions": at, "outputs": {"history": np.transpose(history)}}


def total(rate):
    """The sum rate, in bit/s/Hz."""
    return rate.sum(axis=1)


def efficiency(rate, P_t_mw, rf_chains, circuit_mw=100.0):
    """The energy efficiency in bit/J/Hz, with `circuit_mw` for each RF chain."""
    return rate.sum(axis=1) / (P_t_mw + rf_chains * circuit_mw) * 1e3
