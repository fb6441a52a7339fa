"""Listeners and secrecy rates, against a separate script, published values and brute force."""

import itertools
import json
import math
import warnings
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.linalg

import pinchfig

REFERENCE = Path(__file__).parents[1] / "data" / "listeners_reference.jsonl"
IMPAIRED = {"rician_k_db": 5, "csi_error": 0.05, "user_error": 0.1, "blockage_per_m": 0.05}
SYSTEMS = [
    {"M": 3},
    {"M": 3, "users": 2, "guides": 2},
    {"M": 2, "users": 2, "guides": 3, "access": "zf"},
    {"M": "overhead", "users": 2, "guides": 2, "access": "mrt"},
    {"M": 2, "users": 2, "access": "noma", "placement": "random"},
    {"M": 2, "users": 2, "guides": 2, "access": "direct", "placement": "aligned"},
    {"M": 2, "users": 2, "guides": 2, "access": "zf", "placement": "digital_array"},
    {"M": 2, "guides": 2, "placement": "searched", "search_step": 0.1},
]


@pytest.mark.parametrize("row", list(map(json.loads, REFERENCE.read_text().splitlines())))
def test_values(row, one_process):
    method = getattr(pinchfig.System(**row["parameters"]), row["metric"])
    found = method(samples=4000 if row["standard_error"] else 32)
    error = np.hypot(row["standard_error"], (found.ci_high - found.value) / 1.96)
    assert abs(found.value - row["value"]) < (4.5 * error if row["standard_error"] else 1e-6)


@pytest.mark.parametrize(("M", "published"), [("overhead", (2 * math.pi - 1) / 24), (1, 0.5)])
def test_the_secrecy_outage_has_the_floor_of_arxiv_2509_16854(M, published):
    system = pinchfig.System(M=M, listeners=1, D_x=10, D_y=10, alpha=0, rate_thr=2e-5)
    found = system.secrecy_outage(140, samples=200_000)
    assert found.value == pytest.approx(published, abs=0.004)


@pytest.mark.parametrize(
    ("user", "target", "published"),
    [
        ((24, -2), (16, 2), [14.207, 14.050, 13.723, 11.950]),
        ((28, -2), (12, 2), [14.207, 13.754, 13.017, 10.181]),
    ],
)
def test_a_sensing_scheme_gives_the_rates_of_arxiv_2505_24307(user, target, published):
    drop = pinchfig.System(
        guides=2,
        guide_spacing=6.6666667,
        D_x=40,
        D_y=20,
        h=3,
        alpha=0,
        f_c_ghz=5.99584916,
        P_t_dbm=40,
        noise_dbm=-60,
        listeners=1,
        areas=[dict(zip("xy", user, strict=True))],
        listener_areas=[dict(zip("xy", target, strict=True))],
    ).drop(1, seed=1)
    pairs = np.array(list(itertools.product(np.arange(81) / 2, repeat=2)))
    h, g = np.moveaxis(abs(drop.channel(pairs[:, None, :, None], listeners=True))[:, 0], 1, 0)
    eta = (0.05 / (4 * math.pi)) ** 2
    echo = 1e12 * np.sum(eta / ((drop.listener_y - [-6, -2, 2, 6]) ** 2 + 9))
    h_size, g_size = np.linalg.norm(h, axis=1), np.linalg.norm(g, axis=1)
    theta = np.arccos(((h * g).sum(axis=1) / h_size / g_size).clip(0, 1))
    for threshold, rate in zip([0, 2, 4, 6], published, strict=True):
        needed = threshold / (echo * g_size**2)
        turn = (theta - np.arccos(np.sqrt(needed.clip(0, 1)))).clip(0)
        snr = drop.snr * (h_size * np.cos(turn)) ** 2 * (needed <= 1)
        assert np.log2(1 + snr.max()) == pytest.approx(rate, abs=0.002)


@pytest.mark.parametrize("conditions", [{}, IMPAIRED], ids=["ideal", "impaired"])
@pytest.mark.parametrize("system", SYSTEMS, ids=str)
@pytest.mark.simulations(quick=2)
def test_listeners_change_no_rate_under_another_aim(system, conditions):
    without, with_two = (
        pinchfig.System(**system, **conditions, listeners=each).rate(
            engine="monte_carlo", samples=40
        )
        for each in (0, 2)
    )
    assert with_two.value == pytest.approx(without.value, rel=1e-12)


def test_one_more_listener_moves_no_other():
    one, three = (pinchfig.System(listeners=each).drop(500, seed=1) for each in (1, 3))
    np.testing.assert_array_equal(three.listener_x[:, :1], one.listener_x)
    np.testing.assert_array_equal(three.x, one.x)
    every = np.hstack([three.x, three.y, three.listener_x, three.listener_y])
    assert abs(np.corrcoef(every.T) - np.eye(8)).max() < 0.15


@pytest.mark.parametrize("guides", [1, 2, 3])
def test_fixed_antennas_are_selected_for_the_highest_secrecy_rate(guides):
    room = {"M": 3, "guides": guides, "listeners": 1}
    drop = pinchfig.System(**room, aim="secrecy").drop(30, seed=1)
    links, highest = drop.links(listeners=True) * math.sqrt(drop.snr), np.zeros(30)
    for row, choice in itertools.product(range(30), np.ndindex((3,) * guides)):
        a, b = (
            np.eye(guides) + np.outer(c, c.conj()) for c in links[row][:, range(guides), choice]
        )
        highest[row] = max(highest[row], np.log2(scipy.linalg.eigvalsh(a, b)[-1]))
    found = drop.secrecy(drop.channel(listeners=True))[:, 0]
    np.testing.assert_allclose(found, highest, atol=1e-7)
    unaware = pinchfig.System(**room, aim="sum_rate").drop(30, seed=1)
    assert (found >= unaware.secrecy(unaware.channel(listeners=True))[:, 0] - 1e-9).all()
    assert pinchfig.System(**room).secrecy(samples=30).value == pytest.approx(highest.mean())


@pytest.mark.parametrize("conditions", [{}, {"rician_k_db": 5, "csi_error": 0.05}], ids=str)
@pytest.mark.parametrize(
    "system",
    [
        {"guides": 2, "M": "overhead", "listeners": 2},
        {"guides": 3, "M": 2, "users": 2, "access": "zf", "placement": "spread", "listeners": 1},
    ],
    ids=str,
)
@pytest.mark.simulations(quick=1)
def test_a_design_with_the_built_in_beamformers_gets_the_built_in_secrecy_rate(system, conditions):
    def scheme(drop):
        H, users = drop.estimate(listeners=True), drop.x.shape[1]
        if users > 1:
            W = np.linalg.pinv(H)[..., :users]
        else:
            outer = drop.snr * H[..., None].conj() * H[..., None, :]
            pairs = [(np.eye(2) + each[0], np.eye(2) + each[1:].sum(axis=0)) for each in outer]
            W = np.array([scipy.linalg.eigh(*each)[1][:, -1:] for each in pairs])
        W = W / np.linalg.norm(W, axis=1, keepdims=True) / math.sqrt(users)
        return {"positions": drop.positions(), "beams": W}

    built_in, own = (
        pinchfig.System(**system, **conditions, **each).secrecy(samples=40).value
        for each in ({}, {"scheme": scheme})
    )
    assert own == pytest.approx(built_in, rel=1e-6)


@pytest.mark.parametrize("conditions", [{}, IMPAIRED], ids=["ideal", "impaired"])
@pytest.mark.parametrize("system", SYSTEMS, ids=str)
@pytest.mark.simulations(quick=1)
def test_a_measure_finds_the_secrecy_rate_from_the_listeners_powers(system, conditions):
    in_turns = "access" not in system

    def by_hand(rate, listener_power):
        snr = listener_power / 1e-12
        sinr = snr if in_turns else snr / (1 + snr.sum(axis=2, keepdims=True) - snr)
        leak = np.log2(1 + sinr.max(axis=1)) / (rate.shape[1] if in_turns else 1)
        return (rate - leak).clip(0).sum(axis=1)

    room = system | conditions | {"listeners": 2, "aim": "secrecy", "noise_dbm": -90}
    expected = pinchfig.System(**room, measure=by_hand).mean(samples=40).value
    assert pinchfig.System(**room).secrecy(samples=40).value == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    "system",
    [
        {"listeners": 1},
        {"listeners": 3},
        {"listeners": 1, "guides": 2},
        {"listeners": 2, "guides": 2},
        {"listeners": 1, "guides": 3, "users": 2, "access": "zf"},
        {"listeners": 1, "guides": 2, "radiation": "proportional", "radiated_fraction": 0.9},
    ],
    ids=str,
)
def test_no_move_of_one_antenna_raises_a_searched_secrecy_rate(system):
    room = {"search_step": 0.02, "min_spacing": 0.05, "search_sweeps": 50, "aim": "secrecy"}
    for drop in pinchfig.System(**system, **room, M=2, placement="searched").drop(3, seed=1):
        at = drop.positions()
        found = drop.secrecy(drop.channel(at, listeners=True)).sum()
        for guide, antenna in np.ndindex(at.shape[1:]):
            tried = np.repeat(at[None], 501, axis=0)
            tried[:, 0, guide, antenna] = np.arange(501) * 0.02
            tried = tried[(np.diff(np.sort(tried)) > 0.05).all(axis=(1, 2, 3))]
            moved = drop.secrecy(drop.channel(tried, listeners=True)).sum(axis=(1, 2))
            assert moved.max() <= found * 1.01


def test_the_search_leaves_a_start_without_secrecy():
    room = {"areas": [{"x": 5, "y": 3}], "listeners": 1, "listener_areas": [{"x": 5.5, "y": 2}]}
    assert pinchfig.System(**room, M="overhead").secrecy(samples=32).value == 0
    snr = 1e9 * (299_792_458 / (4 * math.pi * 28e9)) ** 2  # the best position is the feed
    best = math.log2((1 + snr / (5**2 + 3**2 + 9)) / (1 + snr / (5.5**2 + 2**2 + 9)))
    found = pinchfig.System(**room, placement="searched").secrecy(samples=32)
    assert found.value == pytest.approx(best)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"users": 2, "access": "mmse"}, "listeners overhear"),
        ({"users": 2, "power_control": "max_min"}, "remove `power_control`"),
        ({"M": 3, "max_active": 2}, "set it to 1"),
        ({"M": 20, "guides": 3}, "selection: nearest"),
        ({"listener_areas": [{"x": 1}] * 3}, "give one, or one each"),
        ({"listener_areas": [{"x": 11}]}, "outside the room"),
        ({"listeners": 17}, "outside the limits"),
        ({"scheme": lambda x, y: 0 * x + 0.01}, "gives only a user's gain"),
        ({"scheme": lambda drop: {"rate": drop.x}}, "return a design"),
        ({"eavesdroppers": 1}, "listeners"),
    ],
)
def test_what_cannot_be_is_refused(given, message):
    with pytest.raises(pinchfig.ConfigError, match=message):
        pinchfig.System(**{"listeners": 2} | given).secrecy(samples=32)


def test_secrecy_has_one_listener_by_default(cli):
    assert pinchfig.System(P_t_dbm=10, D_x=30, M=4).secrecy(samples=64).value == (
        pinchfig.System(P_t_dbm=10, D_x=30, M=4, listeners=1).secrecy(samples=64).value
    )
    config = {"x": "M", "monte_carlo": {"samples": 32}, "parameters": {"M": [1, 2], "rate_thr": 1}}
    for metric, given, listeners in (
        ("secrecy", {}, 1),
        ("secrecy_outage", {}, 1),
        ("rate", {"aim": "secrecy"}, 1),
        ("secrecy", {"listeners": 0}, 0),
    ):
        (curve,) = pinchfig.run(config | {"metric": metric}, **given).curves
        assert curve.parameters["listeners"] == listeners
    assert "listeners=1" in cli("design", "--secrecy=0.5").out
    with pytest.warns(pinchfig.ResultWarning, match="give `listeners: 1`"):
        pinchfig.System(listener_areas=[{"x": 1}]).rate()


@pytest.mark.parametrize(
    ("metric", "given"),
    [
        ("secrecy_outage", {}),
        ("secrecy_outage", {"gamma_thr_db": 3}),
        ("outage", {"users": 4, "gamma_thr_db": 10}),
        ("outage", {"users": 2}),
    ],
)
def test_an_snr_threshold_with_two_meanings_is_refused(cli, metric, given):
    with pytest.raises(pinchfig.ConfigError, match="as `rate_thr`"):
        getattr(pinchfig.System(**given), metric)()
    with pytest.raises(pinchfig.ConfigError, match="as `rate_thr`"):
        pinchfig.run({"metric": metric, "x": "h"}, h=3, **given)
    sets = [f"--set={name}={value}" for name, value in given.items()]
    outcome = cli("design", f"--{metric.replace('_', '-')}=0.1", *sets)
    assert (outcome.status, "as `rate_thr`" in outcome.err) == (2, True)


SWEEP = """
metric: secrecy
x: listeners
parameters: {listeners: [0, 1, 2], M: 2, guides: 2, search_step: 0.05}
curves:
  - {label: Fixed, aim: sum_rate}
  - {label: Searched, placement: searched}
baseline: Fixed
monte_carlo: {samples: 64}
"""


@pytest.mark.commands
def test_the_command_saves_checks_and_resumes_a_sweep(cli, config, csv_rows, tmp_path):
    name = config(SWEEP)
    assert cli("run", name, "--jobs", 2, "--save-drops").status == 0
    first = csv_rows("results/sweep")
    for row in first[3:]:
        room = {"M": 2, "guides": 2, "search_step": 0.05, "listeners": int(row["listeners"])}
        alone = pinchfig.System(**room, placement="searched").secrecy(samples=64)
        assert float(row["value"]) == pytest.approx(alone.value, rel=1e-9)
    assert cli("check", name).status == 0
    assert cli("run", name, "--resume", "--jobs", 1).status == 0
    assert csv_rows("results/sweep") == first


def test_saved_drops_have_the_listeners_and_the_secrecy_rates(cli, config, csv_rows, tmp_path):
    text = "metric: secrecy\nx: M\nparameters: {M: [1, 2], users: 2, listeners: 3}\n"
    assert cli("run", config(text + "monte_carlo: {samples: 64}"), "--save-drops").status == 0
    (file,) = (tmp_path / "results/sweep").glob("*.mat")
    saved = scipy.io.loadmat(file)
    assert saved["listener_x"].shape == saved["listener_y"].shape == (64, 3)
    means = saved["secrecy"].sum(axis=-1).mean(axis=-1)
    np.testing.assert_allclose(means, [float(row["value"]) for row in csv_rows("results/sweep")])


@pytest.mark.commands
def test_design_and_antennas_find_the_first_count_that_reaches_a_secrecy_rate(cli):
    rates = [pinchfig.System(M=M, listeners=1).secrecy().value for M in (2, 3)]
    done = cli("design", "--secrecy", f"{np.mean(rates):.4f}", "--set", "listeners=1", "--json")
    assert json.loads(done.out)[0]["M"] == 3
    config = {"metric": "antennas", "x": "listeners", "target": {"secrecy": float(np.mean(rates))}}
    (curve,) = pinchfig.run(config, listeners=[0, 1]).curves
    assert list(curve.estimates["monte_carlo"].value) == [1, 3]


def test_a_percentile_is_that_of_the_drops():
    drop = pinchfig.System(M=3, listeners=1, aim="secrecy").drop(2001, seed=1)
    median = np.median(drop.secrecy(drop.channel(listeners=True)))
    found = pinchfig.System(M=3, listeners=1, percentile=50).secrecy(samples=2001)
    assert found.value == pytest.approx(median, rel=0.01)


@pytest.mark.parametrize("metric", ["schematic", "layout"])
@pytest.mark.commands
def test_drawings_show_the_listeners_also_from_the_stored_run(metric, cli, config, tmp_path):
    name = config(f"metric: {metric}\nparameters: {{M: 3, listeners: 2}}\n")
    assert cli("run", name).status == 0
    drawn = (tex := tmp_path / "results/sweep/sweep.tex").read_text()
    assert "Listener" in drawn
    assert cli("plot", name).status == 0
    assert tex.read_text() == drawn


@pytest.mark.parametrize(
    "conditions",
    [
        {"rician_k_db": 0},
        {"blockage_per_m": 0.1},
        {"user_error": 0.5, "csi": "geometric", "csi_error": 0.1, "rician_k_db": 5},
    ],
)
@pytest.mark.parametrize(
    "system",
    [
        {"M": 4},
        {"M": 3, "users": 2, "guides": 2, "placement": "aligned"},
        {"M": 2, "users": 2, "guides": 2, "access": "zf"},
        {"M": 2, "users": 2, "guides": 2, "access": "mrt", "placement": "hybrid_array"},
    ],
)
def test_one_more_listener_changes_no_other_receiver(system, conditions, one_process):
    heard = {}

    def note(listener_power, rate, listeners):
        if len(rate) > 1:
            heard.setdefault(listeners, []).append((listener_power, rate))
        return rate.sum(axis=1)

    for listeners in (1, 2, 3):
        given = system | conditions | {"listeners": listeners, "aim": "sum_rate", "measure": note}
        with warnings.catch_warnings(action="ignore", category=pinchfig.ResultWarning):
            pinchfig.System(**given).mean(samples=64)
    for count in (1, 2):
        for (power, rate), (more, same) in zip(heard[count], heard[count + 1], strict=True):
            np.testing.assert_allclose(more[:, :count], power, rtol=1e-9)
            np.testing.assert_allclose(same, rate, rtol=1e-9)


def test_a_user_who_cannot_cancel_a_message_is_in_secrecy_outage():
    given = {"users": 2, "M": 4, "access": "noma", "listeners": 1, "aim": "sum_rate"}
    system = pinchfig.System(**given, D_x=30, P_t_dbm=10, rate_thr=2.5)
    assert system.secrecy_outage(samples=500).value == system.outage(samples=500).value == 1


@pytest.mark.parametrize("seed", range(20))
def test_the_secrecy_outage_is_never_below_the_outage(seed):
    rng = np.random.default_rng(seed)
    access = ["noma", "tdma", "noma", "zf", "mrt"][seed % 5]
    given = {"users": 2, "guides": 1 if access == "noma" else 2, "access": access, "M": 3}
    given |= {"listeners": int(rng.integers(1, 3)), "rate_thr": rng.uniform(0.3, 3), "D_x": 30}
    given |= {"aim": str(rng.choice(["auto", "sum_rate", "secrecy"]))}
    given |= {"report": str(rng.choice(["all", "worst"]))}
    system, snr_db = pinchfig.System(**given), [80, 90, 100, 120]
    outage = system.outage(snr_db, samples=200, seed=seed).value
    assert (system.secrecy_outage(snr_db, samples=200, seed=seed).value >= outage).all()


def test_saved_listeners_have_an_axis_of_points_if_they_differ_along_x(cli, config, tmp_path):
    text = "metric: secrecy\nx: listeners\nparameters: {listeners: 1:3}\nmonte_carlo: {samples: 8}"
    assert cli("run", config(text), "--save-drops", "--no-figures").status == 0
    saved = scipy.io.loadmat(tmp_path / "results/sweep/secrecy_drops.mat")
    assert (saved["x"].shape, saved["listener_x"].shape) == ((8, 1), (3, 8, 3))
