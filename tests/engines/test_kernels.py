"""Each tuned part of the simulation against its plain definition."""

import numpy as np
import pytest
from rooms import continuous, fed, partly_covered, random_system

from pinchfig.engines.interface import Query
from pinchfig.engines.monte_carlo.kernels import Lookup, kernel_for
from pinchfig.engines.monte_carlo.lone_users import gain_estimator, tally_condensed
from pinchfig.engines.monte_carlo.users import Block, Workspace
from pinchfig.engines.monte_carlo.workers import SharedGains
from pinchfig.model.budget import LinkBudget
from pinchfig.model.metrics import METRICS
from pinchfig.model.one_user.antennas import ContinuousAntenna
from pinchfig.model.settings import resolve
from pinchfig.schemes.systems import build_system


def block_in(room, seed):
    block, rng = (
        Block(Workspace(), 500, lambda: np.random.default_rng(seed)),
        np.random.default_rng(seed),
    )
    block.x[:], block.y[:] = rng.uniform(0, room.D_x, 500), rng.uniform(0, room.b, 500)
    block.r2[:] = block.y**2 + room.h**2
    return block


def assert_kernel_is_plain(given, seed):
    system = build_system(resolve(given))
    block = block_in(system.room, seed)
    plain = system.gain(block.x, block.y)
    assert kernel_for(system)(block, block.gain) == pytest.approx(plain, rel=1e-9, abs=1e-290)


@pytest.mark.parametrize("seed", range(150))
@pytest.mark.fuzzing(quick=30)
def test_kernels_give_the_plain_gain(seed):
    given = random_system(seed, antenna_limit=2000)
    assert_kernel_is_plain(given, seed)
    assert_kernel_is_plain(continuous(given), seed)
    for most_segments in (3, 30, 1000):
        assert_kernel_is_plain(fed(given, seed, most_segments), seed)


@pytest.mark.parametrize("D_x", [35, 39, 39.2, 45, 90, 200])
@pytest.mark.parametrize("D_y", [10, 39, 40, 60])
def test_kernels_hold_where_the_feed_starts_to_win(D_x, D_y):
    for M in (50, "continuous"):
        assert_kernel_is_plain({"M": M, "D_x": D_x, "D_y": D_y}, 0)


@pytest.mark.parametrize("metric", ["outage", "rate", "pde"])
@pytest.mark.parametrize("seed", range(1, 20, 2))
def test_estimators_give_the_plain_mean(metric, seed):
    given = partly_covered(random_system(seed), seed) | {"blockage_per_m": seed % 3 / 20}
    settings = resolve(given | {"gamma_t_db": given["gamma_t_db"] + np.linspace(-9, 9, 40)})
    query = Query(build_system(settings), LinkBudget.from_settings(settings), settings=settings)
    system, budget, block = query.system, query.budget, block_in(query.system.room, seed)
    gain = system.gain_in_chunks(block.x, block.y, block.new_rng())
    best = ContinuousAntenna(system.room).gain_in_chunks(block.x, block.y, block.new_rng())
    rate, benchmark = (np.log1p(budget.C[:, None] * g).mean(axis=1) for g in (gain, best))
    outage = (budget.squared_range[:, None] * gain < 1).mean(axis=1)
    plain = {"outage": outage, "rate": rate / np.log(2), "pde": rate / benchmark}[metric]
    estimator = gain_estimator(METRICS[metric], query, system)
    (tally,) = SharedGains(system, [estimator]).tallies(block)
    assert estimator.estimate(tally).value == pytest.approx(plain, rel=1e-9)


@pytest.mark.parametrize("keys", [[0.0], [0, 0, 3], [2.0], [1e-30, 1, 1, 1 + 1e-15, 1e20]])
def test_lookup_is_searchsorted(keys):
    keys = np.array(keys, dtype=float)
    values = np.concatenate([keys, np.nextafter(keys, 0), np.geomspace(1e-40, 1e30, 999), [0]])
    rank = np.empty(len(values), dtype=np.intp)
    Lookup(keys).rank(values, np.empty_like(values), rank)
    assert (rank == np.searchsorted(keys, values, side="right")).all()


@pytest.mark.parametrize("decades", [1e-9, 1e-3, 1, 8, 100])
@pytest.mark.parametrize("users", [3, 50_000])
def test_condensed_sums_equal_direct_ones(decades, users):
    gain = 0.07 * 10 ** (-decades * np.random.default_rng(0).random(users) ** 2)
    C = np.geomspace(1e-10, 1e20, 31)
    nats = np.log1p(C[:, None] * gain)
    block = Block(Workspace(), users)  # lends only its buffers
    tally = tally_condensed(gain, C, block)
    assert tally.mean[0] == pytest.approx(nats.mean(axis=1), rel=1e-11, abs=0)
    spread = np.sqrt(tally.centred_squares[0, 0] / users)
    assert (np.abs(spread - nats.std(axis=1)) <= 1e-5 * spread + 1e-9 * tally.mean[0]).all()
