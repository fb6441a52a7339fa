"""Aligned and searched antennas, against formulas and searches that share no code with them."""

import json
import re
import signal
import sys
import time

import numpy as np
import pytest

import pinchfig

WAVELENGTH = 0.299792458 / 28
ETA = (WAVELENGTH / (4 * np.pi)) ** 2
ZF = {"users": 3, "guides": 3, "access": "zf", "P_t_dbm": 10}

pytestmark = pytest.mark.usefixtures("one_process")


def guided(at, D_x=10, feed="end", segments=1, **_):
    """The way from the feed, for places that are not on a joint."""
    length = D_x / segments
    s = at - np.minimum(at // length, segments - 1) * length
    return {"end": s, "centre": abs(s - length / 2), "both": np.minimum(s, length - s)}[feed]


def turns(at, x, across, n_eff=1.4, h=3, **guide):
    return (np.sqrt((at - x) ** 2 + across**2 + h**2) + n_eff * guided(at, **guide)) / WAVELENGTH


def link(at, x, across):
    size = (ETA * np.exp(-0.05 * at) / ((at - x) ** 2 + across**2 + 9)) ** 0.5
    return size * np.exp(-2j * np.pi * turns(at, x, across))


def sum_rate(drop):
    return lambda H: drop.rates(H).sum(axis=-1)


def random_guide(seed):
    rng = np.random.default_rng(seed)
    return {
        "n_eff": [1, 1.4, 1.0001, 3][seed % 4],
        "feed": ["end", "centre", "both"][seed % 3],
        "segments": int(rng.choice([1, 2, 7, 60])),
        "min_spacing": float(rng.choice([0.001, WAVELENGTH / 2, 0.03])),
        "h": rng.uniform(0.5, 4),
    }


@pytest.mark.filterwarnings("ignore:fewer than M")
@pytest.mark.parametrize("seed", range(24))
@pytest.mark.fuzzing(quick=6)
def test_aligned_antennas_are_the_nearest_places_in_phase(seed):
    given = random_guide(seed)
    drop = pinchfig.System(placement="aligned", M=9, **given).drop(4, seed=seed)
    for (x,), (y,), (at,) in zip(drop.x, drop.y, drop.positions(), strict=True):
        expected = [x]
        for side in (-1, 1):
            scan = x + side * np.arange(0, 0.4, 1e-6)
            scan = scan[(scan > 0) & (scan < 10)]
            phase = turns(scan, x, y, **given) - turns(x, x, y, **given)
            crossed = (np.diff(np.floor(phase)) != 0) & (abs(np.diff(phase)) < 0.01)
            last = x
            for place in scan[1:][crossed]:
                if abs(place - last) >= given["min_spacing"]:
                    expected.append(last := place)
        nearest = sorted(sorted(expected, key=lambda place: abs(place - x))[:9])
        at = at[~np.isnan(at)]
        assert at[abs(at - x) < 0.4] == pytest.approx(nearest, abs=2e-6)
        phase = turns(at, x, y, **given) - turns(x, x, y, **given)
        assert phase == pytest.approx(np.rint(phase), abs=1e-7)
        assert (np.diff(at) >= given["min_spacing"] - 1e-12).all()


def test_known_gains_of_aligned_antennas():
    room = {"alpha": 0, "n_eff": 1.44, "placement": "aligned"}
    assert pinchfig.System(M=16, **room).gain(5, 0) / ETA == pytest.approx(1.77754, rel=1e-5)
    x, y = np.random.default_rng(0).uniform(0, 10, (2, 50))
    one = pinchfig.System(placement="aligned").gain(x, y)
    assert one == pytest.approx(pinchfig.System(M="overhead").gain(x, y))


def test_the_antennas_that_fit_radiate():
    system = pinchfig.System(placement="aligned", M=50, D_x=0.1)
    with pytest.warns(pinchfig.ResultWarning, match="fewer than M = 50 aligned antennas fit"):
        system.rate(samples=9)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.simulations(quick=1)
def test_searched_antennas_keep_to_the_grid_and_the_spacing(seed):
    given = random_guide(seed) | {"D_x": [10, 0.25][seed % 2], "search_step": 0.004}
    at = pinchfig.System(placement="searched", M=7, **ZF, **given).drop(4, seed=1).positions()
    assert np.diff(at).min() >= given["min_spacing"] - 1e-12
    assert 0 <= at.min() <= at.max() <= given["D_x"]
    assert at / 0.004 == pytest.approx(np.rint(at / 0.004))


@pytest.mark.parametrize(("report", "goal"), [("all", np.sum), ("worst", np.min), (2, None)])
@pytest.mark.fuzzing(quick=1)
def test_a_sweep_never_makes_a_drop_worse(report, goal):
    values = []
    for sweeps in (0, 1, 2, 20):
        system = pinchfig.System(
            **ZF, placement="searched", M=2, search_sweeps=sweeps, report=report
        )
        drop = system.drop(8, seed=1)
        rates = drop.rates(drop.channel())
        values.append(goal(rates, axis=1) if goal else rates[:, 1])
    assert np.diff(values, axis=0).min() > -1e-9
    assert (values[-1] > values[0]).all()
    assert system.rate(samples=8).value == pytest.approx(values[-1].mean())


def test_a_drops_places_do_not_depend_on_its_batch():
    drop = pinchfig.System(**ZF, placement="searched", M=3).drop(6, seed=1)
    assert np.array_equal(np.vstack([one.positions() for one in drop]), drop.positions())


@pytest.mark.parametrize("users", [1, 3])
def test_one_antenna_on_one_guide_is_the_best_of_the_grid(users):
    given = {"placement": "searched", "tdma_positions": "shared", "search_step": 0.1}
    system = pinchfig.System(**given, users=users, areas="strips", percentile="none")
    drop, grid = system.drop(40, seed=1), np.linspace(0, 10, 101)[:, None, None]
    gain = abs(link(grid, drop.x, drop.y)) ** 2
    best = np.log2(1 + drop.snr * gain).mean(axis=-1).max(axis=0).mean()
    if users > 1:
        assert system.rate(samples=40).value == pytest.approx(best)
        least = 10 * np.log10((1e-9 * (101**3 - 1) / gain).mean(axis=-1).min(axis=0).mean())
        assert system.power(samples=40).value == pytest.approx(least)
    else:
        assert system.gain(drop.x, drop.y) == pytest.approx(gain.max(axis=0), rel=1e-12, abs=0)


@pytest.mark.parametrize("seed", range(3))
def test_no_single_move_improves_a_converged_search(seed):
    def secret(H):
        rates = np.log2(1 + 1e9 * (abs(H) ** 2).sum(axis=-1))
        return rates[..., 0] - rates[..., 1]

    system = pinchfig.System(users=2, guides=2, search_step=0.01, min_spacing=0.05)
    drop, grid = system.drop(1, seed=seed), np.linspace(0, 10, 1001)
    (at,), x, across = drop.search(secret, 2), drop.x.T[..., None], drop.y.T - drop.guide_y

    def value(places):
        return secret(link(places[..., None, :, :], x, across[..., None]).sum(axis=-1) / 2**0.5)

    for guide, antenna in np.ndindex(at.shape):
        moved = np.tile(at, (len(grid), 1, 1))
        moved[:, guide, antenna] = grid
        is_free = abs(grid - at[guide, 1 - antenna]) > 0.05 - 1e-9
        assert value(moved)[is_free].max() <= value(at) + 1e-3 * abs(value(at))


@pytest.mark.parametrize(
    "given",
    [
        ZF,
        ZF | {"access": "mmse", "report": "worst"},
        ZF | {"access": "mrt"},
        ZF | {"access": "mmse", "guides": 2},
        {"users": 2, "access": "noma"},
        {"users": 3, "guides": 2},
    ],
)
@pytest.mark.fuzzing(quick=1)
def test_the_short_cut_is_about_as_good_as_trying_every_place(given):
    drop = pinchfig.System(**given, placement="searched", M=2, D_x=5).drop(12, seed=1)
    goal = np.min if "report" in given else np.sum
    full = drop.search(lambda H: goal(drop.rates(H), axis=-1), antennas=2)
    quick, full = (
        goal(drop.rates(H), axis=-1).mean() for H in (drop.channel(), drop.channel(full))
    )
    assert quick > 0.99 * full


def test_weights_positions_and_single_drops():
    drop = pinchfig.System(users=3, guides=2, M="overhead", access="mmse").drop(5, seed=1)
    at = drop.positions()
    assert (at.shape, np.isnan(at[:, 1, 1]).all()) == ((5, 2, 2), True)
    assert drop.channel(at) == pytest.approx(drop.channel(), abs=1e-15)
    at, weights = np.random.default_rng(0).uniform(0, 10, (5, 2, 2)), np.array([0.6, 0.8j])
    across = (drop.y[..., None] - drop.guide_y)[..., None]
    expected = link(at[:, None], drop.x[..., None, None], across) @ weights
    assert drop.channel(at, weights) == pytest.approx(expected, abs=1e-13)
    assert (len(drop), len(drop[1:4]), drop[-1].x.shape) == (5, 3, (1, 3))
    assert np.vstack([one.channel() for one in drop]) == pytest.approx(drop.channel(), abs=0)


def test_a_search_starts_where_it_is_told():
    drop = pinchfig.System(**ZF, search_sweeps=0, search_step=0.5).drop(2, seed=1)
    assert (drop.search(sum_rate(drop), start=np.full((2, 3), 3.1)) == 3).all()


def test_links_are_blocked_after_the_places_are_chosen():
    """One antenna is blocked as often as its distance says, wherever the search has put it."""
    given = {"areas": [{"x": 5, "y": 4}], "alpha": 0, "blockage_per_m": 0.2, "gamma_t_db": 130}
    for placement in ("aligned", "searched"):
        found = pinchfig.System(placement=placement, search_step=1, **given).outage(samples=2000)
        assert found.ci_low < 1 - np.exp(-1) < found.ci_high


@pytest.mark.parametrize(
    ("parameters", "said"),
    [
        ("placement: aligned, users: 3, guides: 2, access: mmse", "add waveguides"),
        ("placement: searched, M: 8, min_spacing: 2", "8 antennas do not fit"),
        ("placement: searched, M: 65", "limit of 64"),
        ("placement: searched, search_step: 1e-6", "give at least 1e-05"),
        ("placement: searched, search_step: 0", "search_step"),
        ("placement: aligned, positions: [1, 2]", "positions"),
    ],
)
def test_what_cannot_be_is_refused(cli, config, parameters, said):
    outcome = cli("run", config(f"metric: rate\nx: h\nparameters: {{h: 3, {parameters}}}"))
    assert (outcome.status, said in outcome.err, "sweep.yaml:3" in outcome.err) == (2, True, True)


@pytest.mark.parametrize(
    ("objective", "options", "said"),
    [
        (lambda H: abs(H).sum(axis=-1), {}, "return one real number for each"),
        (lambda H: H.sum(axis=(-1, -2)), {}, "returned complex128"),
        (lambda H: np.full(H.shape[:-2], np.nan), {}, "returned NaN"),
        (None, {"antennas": 2.5}, "give a whole number"),
        (None, {"antennas": 2, "start": np.ones((2, 3))}, "2 positions on each waveguide"),
    ],
)
def test_a_wrong_search_is_refused(objective, options, said):
    with pytest.raises(pinchfig.ConfigError, match=re.escape(said)):
        pinchfig.System(**ZF).drop(2, seed=1).search(objective, **options)


@pytest.mark.parametrize("placement", ["aligned", "searched"])
@pytest.mark.commands
def test_pde_and_the_fewest_antennas(cli, placement):
    given = {"placement": placement, "search_step": 0.002, "D_x": 2}
    pde = [pinchfig.System(M=M, **given).pde(samples=32).value for M in (1, 2, 3)]
    assert 0.99 < pde[0] <= 1 < pde[1] < 1.25 < pde[2]
    sets = [f"--set={name}={value}" for name, value in given.items()]
    assert json.loads(cli("design", "--pde=1.25", "--json", *sets).out)[0]["M"] == 3


@pytest.mark.parametrize(
    ("metric", "placement", "said"),
    [
        ("schematic", "aligned", ""),
        ("schematic", "searched", ""),
        ("coverage", "aligned", ""),
        ("coverage", "searched", "a search at each point"),
        ("regions", "aligned", "use `metric: layout`"),
    ],
)
@pytest.mark.commands(quick=2)
def test_drawings_show_them_or_say_why_not(cli, config, metric, placement, said):
    text = (
        f"metric: {metric}\nparameters: {{M: 3, placement: {placement}}}\nfigure: {{formats: tex}}"
    )
    outcome = cli("run", config(text))
    assert (outcome.status, said in outcome.err) == (2 if said else 0, True)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("jobs", ["1", "2"])
@pytest.mark.processes
def test_ctrl_c_stops_a_search_of_hours(config, spawn, jobs):
    text = "metric: rate\nx: h\nparameters: {h: 3, users: 16, guides: 16, access: mmse, M: 64, "
    process = spawn("run", config(text + "placement: searched}"), "--jobs", jobs)
    assert b"monte_carlo" in process.stderr.readline()
    time.sleep(0.2)
    process.send_signal(signal.SIGINT)
    process.communicate(timeout=60)
    assert process.returncode == 130


def test_searched_antennas_are_not_below_aligned_ones_by_default(one_process):
    given = {"users": 4, "M": 2, "D_x": 30}
    aligned, searched, shared = (
        pinchfig.System(**given, **own).rate(samples=32).value
        for own in (
            {"placement": "aligned"},
            {"placement": "searched"},
            {"placement": "searched", "tdma_positions": "shared"},
        )
    )
    assert searched >= aligned > 1.1 * shared


@pytest.mark.parametrize("metric", ["rate", "secrecy", "power"])
@pytest.mark.parametrize("placement", ["searched", "refined"])
def test_each_time_slot_has_the_antennas_of_its_user_alone(placement, metric, one_process):
    def value(areas):
        given = {"placement": placement, "M": 2, "guides": 2, "search_step": 0.02}
        given |= {"listeners": 1, "listener_areas": [{"x": 5, "y": 1}]}
        system = pinchfig.System(**given, users=len(areas), areas=areas, rate_thr=2 / len(areas))
        found = getattr(system, metric)(samples=8).value
        return 10 ** (found / 10) if metric == "power" else found

    areas = [{"x": 2, "y": -1}, {"x": 8, "y": 3}]
    assert value(areas) == pytest.approx(np.mean([value([each]) for each in areas]))


@pytest.mark.parametrize(
    ("antennas", "is_refused"),
    [
        *(({"M": M}, True) for M in (2, "overhead", "continuous")),
        ({"M": 2, "placement": "aligned"}, True),
        *(({"M": M}, False) for M in (1, "array")),
        *(({"M": 2, "placement": name}, False) for name in ("spread", "random", "hybrid_array")),
        ({"M": 2, "placement": "aligned", "access": "zf"}, False),
    ],
)
def test_positions_that_are_chosen_for_each_slot_cannot_be_shared(antennas, is_refused):
    given = {"users": 2, "guides": 2} | antennas
    if is_refused:
        with pytest.raises(pinchfig.ConfigError, match="tdma_positions: `shared` needs a search"):
            pinchfig.System(**given, tdma_positions="shared")
    else:
        shared = pinchfig.System(**given, tdma_positions="shared").rate(samples=8).value
        assert shared == pinchfig.System(**given).rate(samples=8).value
