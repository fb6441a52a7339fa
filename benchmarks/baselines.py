"""What people write without pinchfig, for D_x = 30 m and the paper's other defaults.

The scripts are vectorised and waste nothing beyond what their description says.
"""

import math
import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import IntegrationWarning, dblquad

Floats = NDArray[np.float64]

D_X, D_Y, H, ALPHA, GAMMA_THR = 30.0, 10.0, 3.0, 0.05, 100.0
ETA = (299_792_458 / 28e9 / (4 * math.pi)) ** 2
USERS = 1_000_000
SNR_DB = np.linspace(90, 110, 21)


def outage(gain: Floats, C: float) -> float:
    return float(np.mean(gain < GAMMA_THR / C))


def rate(gain: Floats, C: float) -> float:
    return float(np.mean(np.log2(1 + C * gain)))


def plain(metric: Callable[[Floats, float], float], M: int) -> Floats:
    """Draw again at each point, and take the maximum of an N × M array."""
    rng = np.random.default_rng(0)
    return np.array([metric(_best_gain(rng, M), C) for C in ETA * 10 ** (SNR_DB / 10)])


def careful(metric: Callable[[Floats, float], float], M: int) -> Floats:
    """Do that once, and reuse it along the axis."""
    gain = _best_gain(np.random.default_rng(0), M)
    return np.array([metric(gain, C) for C in ETA * 10 ** (SNR_DB / 10)])


def _best_gain(rng: np.random.Generator, M: int) -> Floats:
    x_k = (np.arange(M) + 0.5) * D_X / M
    x, y = rng.uniform(0, D_X, USERS), rng.uniform(-D_Y / 2, D_Y / 2, USERS)
    gains = np.exp(-ALPHA * x_k) / ((x[:, None] - x_k) ** 2 + (y**2 + H**2)[:, None])
    return np.asarray(gains.max(axis=1))


def uniforms() -> None:
    """The 2e6 uniforms that any simulation of these users must draw."""
    np.random.default_rng(0).random(2 * USERS)


def rate_by_dblquad(snr_db: float, M: int) -> float:
    """One point of the rate, to 1e-6, over half of the room."""
    C = ETA * 10 ** (snr_db / 10)
    positions = [(k + 0.5) * D_X / M for k in range(M)]
    antennas = [(x_k, C * math.exp(-ALPHA * x_k)) for x_k in positions]

    def at(y: float, x: float) -> float:
        r2 = y * y + H * H
        return math.log2(1 + max([c / ((x - x_k) ** 2 + r2) for x_k, c in antennas]))

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", IntegrationWarning)  # it finds the regions' kinks hard
        integral, _ = dblquad(at, 0, D_X, 0, D_Y / 2, epsabs=1e-6, epsrel=1e-6)
    return float(integral / (D_X * D_Y / 2))


def amplitudes(M: int, x: Floats, y: Floats) -> NDArray[np.complex128]:
    """B_k, as users × antennas, for n_eff = 1.4."""
    x_k = (np.arange(M) + 0.5) * D_X / M
    d = np.sqrt((x[:, None] - x_k) ** 2 + (y**2 + H**2)[:, None])
    phase = 2 * np.pi * (d + 1.4 * x_k) / (299_792_458 / 28e9)
    return np.asarray(np.exp(-ALPHA * x_k / 2) / d * np.exp(-1j * phase))


def exhaustive(B: NDArray[np.complex128]) -> Floats:
    """|h|² of each user's best set. Each antenna doubles the list of sums."""
    sizes = np.zeros(1)
    for _ in range(B.shape[1]):
        sizes = np.concatenate([sizes, sizes + 1])
    gains = []
    for own in B:
        sums = np.zeros(1, dtype=complex)
        for amplitude in own:
            sums = np.concatenate([sums, sums + amplitude])
        gains.append(((sums.real**2 + sums.imag**2)[1:] / sizes[1:]).max())
    return np.asarray(ETA * np.array(gains))


def seeded_users(count: int) -> tuple[Floats, Floats]:
    along, across = np.random.default_rng(0).random((2, count))
    return along * D_X, (across - 0.5) * D_Y
