"""Several users and waveguides, against the same work written directly in NumPy."""

import itertools
from functools import partial
from typing import Any

import numpy as np

import pinchfig
from benchmarks.baselines import ETA, Floats
from benchmarks.measure import heading, report, side_by_side

D_X, D_Y, H, ALPHA, N_EFF, WAVELENGTH = 30.0, 10.0, 3.0, 0.05, 1.4, 0.299792458 / 28
GUIDE_Y = (np.arange(4) - 1.5) * D_Y / 4
SNR_DB = np.linspace(90, 120, 21)
ROOM: dict[str, Any] = {"D_x": D_X, "users": 4, "guides": 4}


def channel(at: Floats, x: Floats, y: Floats) -> Any:
    """The channels (..., drops, users, guides) of one antenna on each waveguide at `at`."""
    at = at[..., None, :]
    d = np.sqrt((x[..., None] - at) ** 2 + (y[..., None] - GUIDE_Y) ** 2 + H**2)
    size = np.sqrt(ETA) * np.exp(-ALPHA / 2 * at) / d
    return size * np.exp(-2j * np.pi * (d + N_EFF * at) / WAVELENGTH)


def zf_rates(channels: Any, snr: float) -> Any:
    inverse = np.linalg.inv(channels @ channels.conj().mT)
    return np.log2(1 + snr / 4 / np.diagonal(inverse, axis1=-2, axis2=-1).real)


def zf_script(drops: int) -> list[float]:
    """Draws anew and inverts at each power."""
    rng, means = np.random.default_rng(0), []
    for snr in 10 ** (SNR_DB / 10):
        x, y = rng.uniform(0, D_X, (drops, 4)), GUIDE_Y + rng.uniform(-1, 1, (drops, 4)) * D_Y / 8
        means.append(zf_rates(channel(x, x, y), snr).sum(axis=1).mean())
    return means


def every_choice(drop: pinchfig.Drop, M: int, choices: Any) -> float:
    """The maximum sum rate of the first drop, by `slogdet`."""
    at = np.tile((np.arange(M)[:, None, None] + 0.5) * D_X / M, (1, 1, 4))
    rows = channel(at, drop.x[:1], drop.y[:1])[choices, 0, :, np.arange(4)]
    return float(
        np.linalg.slogdet(np.eye(4) + drop.snr * rows @ rows.conj().mT)[1].max() / np.log(2)
    )


def _zero_forcing() -> None:
    system = pinchfig.System(**ROOM, M="overhead", areas="strips", access="zf")
    curve = partial(system.rate, SNR_DB, samples=1e5)
    np.testing.assert_allclose(curve().value, zf_script(5000), rtol=0.02)
    times = side_by_side(curve, partial(zf_script, 100_000), rounds=3, repeats=5)
    report("`zf`, K = G = 4, 21 powers, 1e5 drops", "`inv` at each power", times, 35, faster=True)
    times = side_by_side(partial(system.rate, SNR_DB, samples=1e6), curve, rounds=5)
    report("the same with 1e6 drops", "itself with 1e5", times, 12, faster=False)

    drop = system.drop(32, seed=1)
    at = drop.x + np.linspace(-0.02, 0.02, 400)[:, None, None]
    at = at.clip(0, D_X)

    def ours() -> Floats:
        return drop.rates(drop.channel(at[..., None]))

    def direct() -> Any:
        return zf_rates(channel(at, drop.x, drop.y), drop.snr)

    np.testing.assert_allclose(ours(), direct(), atol=1e-6)
    report("`channel` and `rates`, 400 tries", "NumPy", side_by_side(ours, direct, 21), 1.3, False)


def _search() -> None:
    uplink = {**ROOM, "M": 31, "access": "mmse_sic", "shares": "full"}
    system, choices = pinchfig.System(**uplink), np.array([*itertools.product(range(31), repeat=4)])
    drop = system.drop(1000, seed=1)
    exhaustive = partial(every_choice, drop, 31, choices)
    np.testing.assert_allclose(drop.rates(drop.channel())[0].sum(), exhaustive(), rtol=1e-9)
    # A drop remembers its channels, and a slice of it does not.
    ours, theirs = side_by_side(lambda: drop[:].channel(), exhaustive, rounds=3)
    work = "a drop's best choice, `mmse_sic`, M = 31"
    report(work, "`slogdet` over every choice", (ours / 1000, theirs), 1000, faster=True)

    del uplink["M"]
    uplink |= {"positions": "0:30", "guide_spacing": D_Y / 3, "alpha_db_per_m": 0.08}
    curve = partial(pinchfig.System(**uplink).rate, np.linspace(70, 100, 7), samples=1000)
    ours, _ = side_by_side(curve, lambda: None, rounds=1)
    work = "Cheng and Ouyang's curve: 1,000 drops, 7 powers"
    report(work, "`slogdet`, from one drop", (ours, theirs * 7000), None, faster=True)


def main() -> None:
    heading("Several users")
    _zero_forcing()
    _search()
