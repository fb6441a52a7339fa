"""Laws that hold in every room. Any NumPy warning fails a test."""

import itertools

import numpy as np
import pytest
from oracles import Room
from rooms import continuous, estimate, partly_covered, random_system, value

from pinchfig.model.regions import strips_along
from pinchfig.model.settings import resolve
from pinchfig.schemes.systems import build_system

SEEDS = range(100, 160)


def at_most(low, high):
    return np.all(low <= high + 1e-9 * np.abs(high) + 1e-290)


def swept(seed, antenna_limit=300):
    """A random system over the whole range of γ_t, and closely where its outage changes."""
    system = partly_covered(random_system(seed, antenna_limit), seed)
    near = np.clip(system["gamma_t_db"] + np.linspace(-3, 3, 13), -50, 250)
    return system | {"gamma_t_db": np.union1d(np.linspace(-50, 250, 13), near)}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.fuzzing(quick=10)
def test_more_power_and_more_freedom_never_hurt(seed):
    system = swept(seed)
    ladder = [("analytic", system), ("exact", system), ("exact", continuous(system))]
    rates = [value("rate", *rung) for rung in ladder]
    outages = [value("outage", *rung) for rung in ladder]
    for rate, outage in zip(rates, outages, strict=True):
        assert at_most(rate[:-1], rate[1:])
        assert at_most(outage[1:], outage[:-1])
        assert 0 <= outage.min() <= outage.max() <= 1
    assert all(at_most(worse, better) for worse, better in itertools.pairwise(rates))
    assert all(at_most(better, worse) for worse, better in itertools.pairwise(outages))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_analytic_outage_equals_the_exact_one(seed):
    system = swept(seed)
    exact = value("outage", "exact", system)
    assert value("outage", "analytic", system) == pytest.approx(exact, rel=1e-9, abs=1e-290)


@pytest.mark.parametrize("metric", ["outage", "rate"])
@pytest.mark.parametrize("change", [{"alpha": 0.0}, {"M": 1, "positions": ()}])
@pytest.mark.parametrize("seed", SEEDS[:20])
def test_rectangles_are_exact_without_loss_or_neighbours(seed, change, metric):
    system = swept(seed) | change
    exact = value(metric, "exact", system)
    assert value(metric, "analytic", system) == pytest.approx(exact, rel=1e-9, abs=1e-290)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_best_antenna_and_one_more_antenna_never_hurt(seed):
    system = swept(seed, antenna_limit=40)
    positions = tuple(build_system(resolve(system)).positions)
    extra = np.random.default_rng(seed).uniform(0, system["D_x"])
    ladder = [
        system | {"selection": "nearest"},
        system | {"selection": "best"},
        system | {"selection": "best", "positions": (*positions, extra)},
    ]
    for worse, better in itertools.pairwise(ladder):
        assert at_most(value("rate", "exact", worse), value("rate", "exact", better))
        assert at_most(value("outage", "exact", better), value("outage", "exact", worse))


@pytest.mark.parametrize("seed", SEEDS)
def test_regions_tile_the_room_and_belong_to_their_antennas(seed):
    system = random_system(seed, antenna_limit=40)
    layout, room = build_system(resolve(system)), Room(**system)
    for y in np.linspace(0, room.b, 5):
        strips = strips_along(layout, y)
        assert (strips.start[0], strips.end[-1]) == (0, room.D)
        assert (strips.start[1:] == strips.end[:-1]).all()
        assert (strips.start < strips.end).all()
        wide = strips.end - strips.start > 1e-6 * room.D
        for share in (0.01, 0.5, 0.99):
            x = strips.start + share * (strips.end - strips.start)
            assert (room.x[room.server(x, y)] == room.x[strips.owner])[wide].all()


@pytest.mark.parametrize("M", [1, 7, 10_000, "continuous"])
@pytest.mark.parametrize("alpha", [0, 5e-324, 1e-30, 0.3, 10])
@pytest.mark.fuzzing(quick=2)
def test_corners_of_the_allowed_range(M, alpha):
    snr_db = np.array([-50.0, 250])
    for D_x, D_y, h in itertools.product((0.01, 1e4), (0.01, 1e4), (0.01, 1e3)):
        if M == 10_000 and D_y / h > 1e3 and alpha != 0.3:
            continue  # slow, and no different
        system = {"M": M, "D_x": D_x, "D_y": D_y, "h": h, "alpha": alpha, "gamma_t_db": snr_db}
        for metric, engine in itertools.product(
            ("outage", "pde"), ("analytic", "exact", "monte_carlo")
        ):
            found = estimate(metric, engine, system, samples=200)
            ends = np.array([0 * snr_db, found.ci_low, found.value, found.ci_high, 0 * snr_db + 1])
            assert (np.diff(ends, axis=0) >= 0).all(), (system, metric, engine)


@pytest.mark.parametrize("engine", ["analytic", "exact", "monte_carlo"])
@pytest.mark.parametrize("M", [1, 7, 333, "continuous"])
def test_certain_outcomes_are_exactly_zero_and_one(engine, M):
    system = {"M": M, "D_x": 17.3, "D_y": 7.1, "gamma_t_db": np.array([80.0, 130])}
    assert value("outage", engine, system).tolist() == [1, 0]
    assert value("pde", engine, continuous(system)).tolist() == [1, 1]
