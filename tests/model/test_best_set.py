"""The best set of antennas against trying every set."""

import numpy as np
import pytest
from oracles import Room
from rooms import fed, random_system

import pinchfig
from pinchfig.model.one_user.best_subset import farthest_point, members
from pinchfig.model.settings import resolve
from pinchfig.schemes.systems import build_system


def exhaustive(B, most):
    sums, sizes = np.zeros((len(B), 1), complex), np.zeros(1, int)
    for column in B.T:
        sums, sizes = np.hstack([sums, sums + column[:, None]]), np.append(sizes, sizes + 1)
    allowed = (sizes > 0) & (sizes <= most)
    return (np.abs(sums[:, allowed]) ** 2 / sizes[allowed]).max(axis=1)


def assert_best(B, most, expected):
    expected, chosen = pytest.approx(expected, rel=1e-9, abs=1e-295), members(B, most)
    assert np.abs(farthest_point(B, most)) ** 2 == expected
    assert np.abs((B * chosen).sum(axis=1)) ** 2 / chosen.sum(axis=1) == expected
    assert chosen.sum(axis=1).max() <= most


KINDS = {
    "random": lambda rng, size: rng.random(size) * np.exp(2j * np.pi * rng.random(size)),
    "equal sizes": lambda rng, size: np.exp(2j * np.pi * rng.random(size)),
    "equal phases": lambda rng, size: (
        rng.random(size) * np.exp(2j * np.pi * rng.random((size[0], 1)))
    ),
    "ties": lambda rng, size: rng.integers(-2, 3, size) + 1j * rng.integers(-2, 3, size),
    "few phases": lambda rng, size: np.exp(2j * np.pi * rng.integers(0, 16, size) / 16),
    "nearly tied": lambda rng, size: (
        np.exp(2j * np.pi * rng.integers(0, 5, size) / 5) + 1e-14 * rng.random(size)
    ),
    "blocked": lambda rng, size: KINDS["random"](rng, size) * (rng.random(size) < 0.3),
    "underflow": lambda rng, size: KINDS["random"](rng, size) * 10.0 ** -rng.integers(0, 330, size),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("M", [1, 2, 3, 5, 8, 12])
def test_any_amplitudes(M, kind):
    rng = np.random.default_rng(M)
    B = KINDS[kind](rng, (100, M))
    for most in {1, 2, max(M // 2, 1), M, 1024}:
        assert_best(B, most, exhaustive(B, most))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("most", [2, 5, 1024])
def test_many_amplitudes_of_which_few_count(kind, most):
    rng = np.random.default_rng(most)
    B = KINDS[kind](rng, (60, 10))
    faint = 1e-3 * np.abs(B).max(axis=1, keepdims=True) * KINDS["random"](rng, (60, 90))
    assert_best(rng.permuted(np.hstack([B, faint]), axis=1), most, exhaustive(B, most))


@pytest.mark.parametrize("most", [3, 40, 1024])
def test_no_direction_reaches_farther_among_hundreds(most):
    B = KINDS["random"](np.random.default_rng(most), (4, 200))
    reach = -np.sort(-(B * np.exp(2j * np.pi * np.arange(3000) / 3000)[:, None, None]).real)
    scan = (reach.cumsum(axis=2) / np.sqrt(np.arange(1, 201)))[..., :most].max(axis=(0, 2))
    ratio = scan / np.abs(farthest_point(B, most))
    assert 1 - 1e-6 < ratio.min() <= ratio.max() < 1 + 1e-12


@pytest.mark.parametrize("seed", range(1, 30, 2))
def test_a_system_has_the_gain_of_its_best_set(seed):
    rng, most = np.random.default_rng(seed), 2 + seed % 5
    given = fed(random_system(seed, 10), seed) | {"selection": "best", "f_c_ghz": 3.5}
    room, x, y = Room(**given), *rng.uniform(-1, 2, (2, 50)) * given["D_x"]
    d = np.sqrt((x[:, None] - room.x) ** 2 + y[:, None] ** 2 + room.h**2)
    phase = 2 * np.pi * (d + 1.7 * room.path) / (299792458 / 3.5e9)
    B = np.sqrt(room.eta) * np.exp(-room.alpha * room.path / 2 - 1j * phase) / d
    system = pinchfig.System(**given, n_eff=1.7, max_active=most)
    expected, active = pytest.approx(exhaustive(B, most), rel=1e-9), system.active(x, y)
    assert system.gain(x, y) == expected
    assert np.abs((B * active).sum(axis=1)) ** 2 / active.sum(axis=1) == expected


def test_the_set_is_found_where_every_power_underflows():
    system = pinchfig.System(positions=[900, 950], D_x=1000, alpha=10, max_active=2)
    assert (system.gain(950, 0), system.active(950, 0).tolist()) == (0, [True, False])


def test_a_blocked_link_adds_nothing():
    system = build_system(resolve({"M": 6, "max_active": "any", "blockage_per_m": 0.3}))
    x, y = np.random.default_rng(0).uniform(0, 5, (2, 4000))
    clear, B = system.amplitudes(x, y), system.amplitudes(x, y, np.random.default_rng(1))
    d = np.sqrt((x[:, None] - system.positions) ** 2 + y[:, None] ** 2 + 9)
    assert ((B == 0) | (clear == B)).all()
    assert np.mean(B != 0) == pytest.approx(np.exp(-0.3 * d).mean(), abs=0.012)
