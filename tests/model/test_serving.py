"""The plain definitions against brute force."""

import numpy as np
import pytest
from oracles import Room
from rooms import continuous, random_system

import pinchfig


def users(given, seed, count=300):
    """Some of them stand outside the room."""
    rng = np.random.default_rng(seed)
    return rng.uniform(-0.2, 1.2, count) * given["D_x"], rng.uniform(-0.6, 0.6, count) * given[
        "D_y"
    ]


@pytest.mark.parametrize("seed", range(40))
def test_fixed_antennas(seed):
    given = random_system(seed, most_antennas=200)
    (x, y), room, system = users(given, seed), Room(**given), pinchfig.System(**given)
    p = room.x[room.server(x, y[:, None])]
    expected = room.eta * np.exp(-room.alpha * p) / ((x - p) ** 2 + y**2 + room.h**2)
    assert system.gain(x, y) == pytest.approx(expected, rel=1e-9, abs=1e-290)
    active = system.active(x, y)
    assert (active.sum(axis=1) == 1).all()
    assert (room.x[active.argmax(axis=1)] == p).all()


@pytest.mark.parametrize("seed", range(1, 40, 2))
def test_no_position_beats_the_continuous_antenna(seed):
    given = continuous(random_system(seed))
    del given["positions"]
    (x, y), room = users(given, seed), Room(**given)
    p = np.linspace(0, room.D, 5001)[:, None]
    scan = room.eta * (np.exp(-room.alpha * p) / ((x - p) ** 2 + y**2 + room.h**2)).max(axis=0)
    ratio = scan / pinchfig.System(**given).gain(x, y)
    assert 0.99 < ratio.min() <= ratio.max() < 1 + 1e-12


def test_arrays_broadcast():
    system, x, y = pinchfig.System(M=3), np.arange(4)[:, None], [-1, 1]
    assert (system.gain(x, y).shape, system.active(x, y).shape) == ((4, 2), (4, 2, 3))
    assert (system.gain(1, 2).shape, system.active(1, 2).shape) == ((), (3,))
    assert (system.gain([], []).shape, system.active([], []).shape) == ((0,), (0, 3))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pinchfig.System().gain([1, 2], [1, 2, 3]), "broadcast"),
        (lambda: pinchfig.System().gain(np.nan, 0), "x: .*finite"),
        (lambda: pinchfig.System().active(0, "a"), "y: .*finite"),
        (lambda: pinchfig.System().gain(1j, 0), "real"),
        (lambda: pinchfig.System(M="continuous").active(0, 0), "no fixed antennas"),
    ],
)
def test_bad_users(call, message):
    with pytest.raises(pinchfig.ConfigError, match=message):
        call()
