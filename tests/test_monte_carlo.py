import numpy as np
import pytest
from oracles import Room
from rooms import continuous, estimate, random_system, value

from pinchfig.engines.monte_carlo.gains import Antennas, Block, Workspace
from pinchfig.engines.monte_carlo.lookup import Lookup
from pinchfig.engines.monte_carlo.tally import tally_condensed
from pinchfig.model.parameters import resolve
from pinchfig.model.system import Layout

SAMPLERS = ["random", "sobol"]


def users_and_gains(system, seed):
    layout, rng = Layout.of(resolve(system)), np.random.default_rng(seed)
    x, y = rng.uniform(0, system["D_x"], 500), rng.uniform(0, system["D_y"] / 2, 500)
    r2 = y**2 + system["h"] ** 2
    return x, y, r2, Block(layout.room, x, r2, Workspace()).gain(Antennas(layout))


@pytest.mark.parametrize("seed", range(150))
def test_the_shortcut_finds_the_same_antenna_as_trying_all(seed):
    system = random_system(seed, most_antennas=2000)
    x, y, r2, gain = users_and_gains(system, seed)
    room = Room(**system)
    p = room.x[room.server(x, y[:, None])]
    expected = np.exp(-room.alpha * p) / ((x - p) ** 2 + r2)
    assert gain == pytest.approx(expected, rel=1e-9, abs=1e-290)


@pytest.mark.parametrize("D_x", [35, 39, 39.2, 45, 90, 200])
@pytest.mark.parametrize("D_y", [10, 39, 40, 60])
def test_the_shortcut_holds_where_the_feed_starts_to_win(D_x, D_y):
    system = {"M": 50, "D_x": D_x, "D_y": D_y, "h": 3, "alpha": 0.05}
    x, _, r2, gain = users_and_gains(system, 0)
    p = Room(**system).x[:, None]
    assert gain == pytest.approx((np.exp(-0.05 * p) / ((x - p) ** 2 + r2)).max(axis=0), rel=1e-12)


def test_a_short_and_a_long_axis_count_the_same_events():
    snr_db, system = np.linspace(85, 110, 201), {"M": 10, "D_x": 30}
    long, short = (
        estimate("outage", "monte_carlo", system | {"gamma_t_db": axis}, samples=5000).value
        for axis in (snr_db, snr_db[::20])
    )
    assert (short[0], short[-1]) == (1, 0)
    assert np.array_equal(long[::20], short)


@pytest.mark.parametrize("seed", range(20))
def test_no_position_beats_the_continuous_antenna(seed):
    system = continuous(random_system(2 * seed + 1))
    x, _, r2, gain = users_and_gains(system, seed)
    p = np.linspace(0, system["D_x"], 5001)[:, None]
    ratio = (np.exp(-system["alpha"] * p) / ((x - p) ** 2 + r2)).max(axis=0) / gain
    assert 0.99 < ratio.min() <= ratio.max() < 1 + 1e-12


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
    block = Block(Layout.of(resolve({})).room, gain, gain, Workspace())  # lends only its buffers
    tally = tally_condensed(gain, C, block)
    assert tally.mean[0] == pytest.approx(nats.mean(axis=1), rel=1e-11, abs=0)
    spread = np.sqrt(tally.scatter[0, 0] / users)
    assert (np.abs(spread - nats.std(axis=1)) <= 1e-5 * spread + 1e-9 * tally.mean[0]).all()


def coverage(metric, system, **simulation):
    exact = value(metric, "exact", system)
    seeds = 400 if simulation.get("sampler") == "sobol" else 1000  # scrambling is slow
    runs = [
        estimate(metric, "monte_carlo", system, seed=seed, **simulation) for seed in range(seeds)
    ]
    return np.mean([(run.ci_low <= exact) & (exact <= run.ci_high) for run in runs], axis=0)


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize(
    ("metric", "system"),
    [
        # From about 1,300 expected events down to a fraction of one.
        (
            "outage",
            {"M": 10, "D_x": 30, "gamma_t_db": np.array([98, 102, 102.6, 102.8, 103, 103.1])},
        ),
        ("outage", {"D_y": 0.01, "gamma_t_db": np.array([93, 96, 97.77])}),
        ("rate", {"M": 10, "D_x": 30, "gamma_t_db": np.array([0.0, 90])}),
        ("pde", {"M": 3, "D_x": 30, "gamma_t_db": np.array([0.0, 90])}),
        # The rate jumps along one straight line, which Sobol points straddle in few ways.
        ("rate", {"positions": (2, 9), "alpha": 0.7, "selection": "nearest", "gamma_t_db": 130}),
        # Nearly all of the rate comes from the few users close to an antenna.
        (
            "rate",
            {"M": 2, "D_x": 400, "D_y": 400, "alpha": 0.001, "gamma_t_db": np.array([50.0, 80])},
        ),
        (
            "pde",
            {"M": 2, "D_x": 400, "D_y": 400, "alpha": 0.001, "gamma_t_db": np.array([50.0, 80])},
        ),
    ],
)
def test_intervals_cover_the_exact_value(metric, system, sampler):
    assert coverage(metric, system, samples=4096, sampler=sampler).min() >= 0.93


def test_stopping_early_keeps_the_coverage():
    system = {"M": 2, "gamma_t_db": np.array([96.0, 98])}
    assert coverage("outage", system, samples=200, rel_error=0.3).min() >= 0.93


@pytest.mark.parametrize("metric", ["outage", "rate", "pde"])
def test_intervals_are_no_wider_than_the_scatter_of_the_estimates(metric):
    system = {"M": 3, "D_x": 30, "gamma_t_db": 98}
    runs = [estimate(metric, "monte_carlo", system, seed=s, samples=4096) for s in range(300)]
    width = np.mean([run.ci_high - run.ci_low for run in runs])
    assert width == pytest.approx(3.92 * np.std([run.value for run in runs]), rel=0.15)


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_no_events_still_leave_an_upper_bound(sampler):
    found = estimate("outage", "monte_carlo", {"gamma_t_db": 120}, samples=2**14, sampler=sampler)
    assert (found.value[0], found.ci_low[0]) == (0, 0)
    assert found.ci_high[0] == pytest.approx(1 - 0.025 ** (1 / 2**14), rel=1e-3)


def test_sobol_points_are_tighter():
    runs = [estimate("rate", "monte_carlo", {"M": 4}, samples=2**16, sampler=s) for s in SAMPLERS]
    random, sobol = (run.ci_high - run.ci_low for run in runs)
    assert sobol < random / 30


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_rel_error_draws_what_each_point_needs(sampler):
    system = {"M": 2, "gamma_t_db": np.array([96, 98.7, 110])}
    settings = {"samples": 1000, "rel_error": 0.05, "max_samples": 3_000_000, "sampler": sampler}
    if sampler == "sobol":
        settings["samples"] = 2**14
    found = estimate("outage", "monte_carlo", system, **settings)
    assert (np.diff(found.samples) > 0).all()
    assert 2_990_000 < found.samples[2] <= 3_000_000
    assert ((found.ci_high - found.ci_low)[:2] <= 2 * 0.05 * found.value[:2]).all()


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("metric", ["outage", "rate", "pde"])
def test_threads_change_no_bit(metric, sampler):
    system = {"M": 6, "gamma_t_db": np.linspace(90, 100, 7)}
    one, many = (
        estimate(metric, "monte_carlo", system, jobs, samples=700_001, sampler=sampler)
        for jobs in (1, 5)
    )
    assert np.array_equal(list(vars(one).values()), list(vars(many).values()))
