"""Refined antennas, and the search with power control, against searches that share no code."""

import itertools

import numpy as np
import pytest
from scipy.optimize import minimize

import pinchfig
from pinchfig.model.access import ACCESS

WAVELENGTH = 0.299792458 / 28
GOALS = [
    {},
    {"aim": "worst_rate"},
    {"aim": "power"},
    {"power_control": "max_min"},
    {"power_control": "sum_rate"},
]

pytestmark = pytest.mark.usefixtures("one_process")


def value_of(drop, given):
    if given.get("aim") == "power":
        return lambda H: 1 / drop.least_power(H)
    return lambda H: (np.min if "aim" in given else np.sum)(drop.rates(H), axis=-1)


def random_system(seed):
    rng, access = np.random.default_rng(seed), list(ACCESS)[seed % 8]
    users = int(rng.integers(2, 4))
    guides = {"noma": 1, "direct": users, "zf": 3}.get(access, int(rng.integers(2, 4)))
    return GOALS[seed % 5] | {
        "access": access,
        "users": users,
        "guides": guides,
        "M": int(rng.integers(1, 4)),
        "D_x": float(rng.choice([0.05, 2])),
        "feed": str(rng.choice(["end", "centre"])),
        "min_spacing": float(rng.choice([WAVELENGTH / 2, 0.022])),
        "search_step": 0.002,
        "rate_thr": 0.5,
        "P_t_dbm": 5,
    }


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.fuzzing(quick=5)
def test_refined_is_never_below_searched_and_no_small_joint_move_improves_it(seed):
    given = random_system(seed)
    plain, drop = (
        pinchfig.System(**given, placement=p).drop(2, seed=1) for p in ("searched", "refined")
    )
    at, value = drop.positions(), value_of(drop, given)

    def is_allowed(places):
        on_guide = (places >= 0) & (places <= given["D_x"])
        apart = np.diff(places) >= given["min_spacing"] * (1 - 1e-9)
        return on_guide.all(axis=(-1, -2)) & apart.all(axis=(-1, -2))

    assert is_allowed(at).all()
    assert (value(drop.channel()) >= value(plain.channel())).all()
    moves = np.random.default_rng(seed).normal(size=(300, *at.shape))
    moved = at + moves * np.geomspace(1e-7, 1e-4, 300)[:, None, None, None]
    gains = value(drop.channel(moved)) - value(drop.channel()) * 1.002
    assert (gains[is_allowed(moved)] <= 0).all()


def test_another_solver_finds_little_more_and_a_drop_does_not_depend_on_its_batch():
    given = {"users": 3, "guides": 3, "M": 2, "access": "mrt", "P_t_dbm": 20, "D_x": 2}
    drop = pinchfig.System(**given, placement="refined").drop(2, seed=1)
    for one, at in zip(drop, drop.positions(), strict=True):

        def loss(moves, one=one, at=at):
            return -one.rates(one.channel(at[None] + 1e-3 * moves.reshape(at.shape))).sum()

        assert np.array_equal(one.positions()[0], at)
        assert minimize(loss, np.zeros(6), method="Nelder-Mead").fun > 1.001 * loss(np.zeros(6))


@pytest.mark.examples
def test_refined_reaches_the_sum_rate_of_an_independent_script():
    given = {"users": 3, "guides": 3, "M": 2, "access": "mrt", "P_t_dbm": 20}
    plain, drop = (
        pinchfig.System(**given, placement=p).drop(32, 11) for p in ("searched", "refined")
    )
    assert plain.rates(plain.channel()).sum() / 32 == pytest.approx(27.94, abs=0.005)
    assert drop.rates(drop.channel()).sum() / 32 > 0.99 * 34.43


def test_a_schemes_own_search_can_be_refined():
    given = {"users": 3, "guides": 2, "M": 2, "access": "mrt", "search_step": 0.01}
    drop = pinchfig.System(**given, placement="refined").drop(3, seed=1)
    value = value_of(drop, {})
    plain, own = (value(drop.channel(drop.search(value, 2, refine=each))) for each in (False, True))
    assert own == pytest.approx(value(drop.channel()), rel=1e-3)
    assert (own > plain).all()

    def constrained(H):
        return np.where(drop.rates(H)[..., 1] < 1, -np.inf, value(H))

    plain, own = (drop.channel(drop.search(constrained, 2, refine=r)) for r in (False, True))
    assert (constrained(own) >= constrained(plain)).all()


def test_one_users_refined_antennas_are_in_phase():
    system = pinchfig.System(placement="refined", M=3, search_step=0.05, alpha=0)
    assert system.gain(5, 0) == pytest.approx(3 * 7.2594817e-07 / 9, rel=0.02)


@pytest.mark.parametrize("goal", GOALS[2:], ids=["power", "max_min", "sum_rate"])
@pytest.mark.parametrize(
    "given",
    [
        {"access": "noma", "guides": 1},
        {"access": "mrt"},
        {"access": "mmse", "guides": 2},
        {"access": "zf", "search_step": 0.006},
        {
            "access": "tdma",
            "tdma_positions": "shared",
            "search_step": 0.006,
            "shares": [0.5, 0.3, 0.2],
        },
        {"access": "mmse", "search_step": 0.006, "shares": "full", "users": 2, "guides": 2},
    ],
    ids=lambda given: given["access"],
)
@pytest.mark.fuzzing(quick=1)
def test_holding_the_powers_is_about_as_good_as_choosing_them_everywhere(given, goal):
    given = {"users": 3, "guides": 3, "search_step": 0.05, "rate_thr": 1} | given | goal
    if goal.get("power_control") == "sum_rate" and given.get("shares") == "full":
        del given["shares"]
    drop = pinchfig.System(**given, placement="searched", M=2).drop(12, seed=1)
    value = value_of(drop, given)
    full = value(drop.channel(drop.search(value, antennas=2)))
    assert value(drop.channel()).mean() > 0.98 * full.mean()


@pytest.mark.examples
def test_the_search_leaves_an_infeasible_start():
    given = {"users": 3, "guides": 3, "M": 2, "access": "mrt", "rate_thr": 5, "aim": "power"}
    start, found = (
        pinchfig.System(**given, placement="searched", search_sweeps=n).drop(24, seed=1)
        for n in (0, 20)
    )
    assert np.isinf(start.least_power(start.channel())).sum() > 12
    assert np.isfinite(found.least_power(found.channel())).all()


@pytest.mark.simulations
def test_it_fails_only_where_every_pair_of_places_does_and_says_that_it_found_none():
    given = {"users": 2, "guides": 2, "guide_spacing": 1e-6, "access": "direct", "rate_thr": 1.2}
    given |= {"search_step": 0.4, "alpha": 0, "D_x": 80, "D_y": 20, "placement": "searched"}
    system = pinchfig.System(**given, areas=[{"x": [38, 40]}, {"x": [40, 42]}], percentile=50)
    with pytest.warns(pinchfig.ResultWarning, match="the search found no positions"):
        found = system.power(samples=100)
    pairs = np.array(list(itertools.product(np.arange(20, 60, 0.4), repeat=2)))[:, None, :, None]
    hopeless = [
        np.isinf(one.least_power(one.channel(pairs))).all() for one in system.drop(100, seed=1)
    ]
    assert 0 < found.infeasible == pytest.approx(np.mean(hopeless))
