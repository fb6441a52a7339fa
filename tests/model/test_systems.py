"""Several users and guides, with everything else that a config can ask for."""

import gc
import json
import tracemalloc

import jsonschema
import numpy as np
import pytest

import pinchfig

ZF = {"users": 3, "guides": 3, "areas": "strips", "access": "zf", "M": "overhead"}


def sweep(parameters, more="", metric="rate"):
    axis = "" if "x:" in more else "x: h\n"
    return f"metric: {metric}\n{axis}parameters: {{h: [2, 3], {parameters}}}\n{more}"


@pytest.mark.parametrize("sampler", ["random", "sobol"])
@pytest.mark.parametrize("samples", [32, 500])
@pytest.mark.calibration
def test_intervals_cover(sampler, samples, shared_scrambles):
    """One user's exact values give the truth: the sum rate and the share of TDMA's users."""
    room, snr_db = {"M": 2, "D_x": 20, "blockage_per_m": 0.05}, [80, 97, 110]
    several = pinchfig.System(users=3, rate_thr=2, **room)
    alone = pinchfig.System(rate_thr=6, **room)
    for metric in ("rate", "outage"):
        truth, estimate = getattr(alone, metric)(snr_db).value, getattr(several, metric)
        found = [estimate(snr_db, samples=samples, sampler=sampler, seed=n) for n in range(100)]
        held = [(each.ci_low <= truth) & (truth <= each.ci_high) for each in found]
        assert np.mean(held, axis=0).min() >= 0.93


@pytest.mark.calibration
def test_the_drop_is_the_sample():
    """Users with nearly parallel channels fail together, and the interval must allow for it."""
    system = pinchfig.System(**ZF | {"M": "array", "rate_thr": 1})
    found = [system.outage(samples=4000, seed=seed) for seed in range(100)]
    spread = np.std([each.value for each in found])
    assert 1.8 * spread < np.mean([each.ci_high - each.value for each in found]) < 3 * spread


@pytest.mark.parametrize(
    "access", ["tdma", "noma", "direct", "mrt", "zf", "mrc", "mmse", "mmse_sic"]
)
@pytest.mark.parametrize(
    "antennas", [{"M": 3}, {"M": 3, "selection": "nearest"}, {"M": "continuous"}]
)
@pytest.mark.simulations(quick=4)
def test_one_user_on_one_guide_is_the_system_of_the_paper(access, antennas):
    given = {"feed": "both", "segments": 2, "blockage_per_m": 0.1, **antennas}
    exact = pinchfig.System(**given).rate().value
    assert pinchfig.System(access=access, users=1, guides=1, **given).rate().value == exact
    found = pinchfig.System(access=access, areas=[{}], **given).rate(samples=20_000)
    assert abs(found.value - exact) < 2 * (found.ci_high - found.value)


def test_curves_see_the_same_drops_whatever_else_is_asked():
    config = {"metric": "rate", "x": "gamma_t_db", "monte_carlo": {"samples": 300}}
    given = ZF | {"M": 3, "gamma_t_db": [100, 80], "blockage_per_m": 0.1}
    *users, total = pinchfig.run(config, **given, report=[1, 2, 3, "all"]).curves
    values = [curve.estimates["monte_carlo"].value for curve in [*users, total]]
    assert sum(values[:3]) == pytest.approx(values[3], rel=1e-12)
    assert pinchfig.System(**given | {"gamma_t_db": 80}).rate(samples=300).value == values[3][1]
    one, other = (
        pinchfig.System(**ZF | each).drop(9, seed=1) for each in ({}, {"M": "array", "alpha": 0})
    )
    assert (one.x == other.x).all()


def test_samples_count_drops_and_have_a_default_of_their_own():
    config = {"metric": "outage", "x": "h", "parameters": {"h": 3}, "engines": "monte_carlo"}
    curves = pinchfig.run(config, users=[1, 2], rate_thr=1).curves
    assert [curve.estimates["monte_carlo"].samples[0] for curve in curves] == [1e6, 1e4]
    assert pinchfig.System(users=2).rate(samples=50, rel_error=0.001).samples > 10_000


def test_a_lone_users_gain_adds_over_the_guides():
    one = pinchfig.System(M=4, max_active=2)
    expected = one.gain(3, 1 + 2.5) + one.gain(3, 1 - 2.5)
    assert pinchfig.System(M=4, max_active=2, guides=2).gain(3, 1) == pytest.approx(expected)


def test_a_scheme_for_one_user_takes_turns(one_process):
    given = {"users": 2, "guides": 2, "M": 3, "areas": {"x": [1, 4]}}
    doubled = pinchfig.System(scheme=lambda x, y, system: 10 * system.gain(x, y), **given)
    assert doubled.rate(90).value == pytest.approx(pinchfig.System(**given).rate(100).value)


@pytest.mark.parametrize("access", ["tdma", "zf", "mmse", "mrt"])
@pytest.mark.simulations(quick=1)
def test_memory_at_the_largest_size(access):
    system = pinchfig.System(users=64, guides=64, M="overhead", access=access, blockage_per_m=0.1)
    tracemalloc.start()
    assert np.isfinite(system.rate(np.linspace(80, 120, 9), samples=16).value).all()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e8


@pytest.mark.parametrize(
    ("parameters", "more", "said"),
    [
        ("users: 3, guides: 2, access: zf", "", "users = 3 and guides = 2, `zf` fails"),
        ("users: 1:4, guides: 2, access: zf", "x: users", "at users = 3: "),
        ("users: 2, guides: 2, access: noma", "", "set `guides: 1`"),
        ("users: 2, access: direct", "", "set `guides: users`"),
        ("users: 3, shares: [0.5, 0.5]", "", "there are 2 for users = 3"),
        ("users: 2, shares: [0.7, 0.5]", "", "add up to 1.2"),
        ("users: 2, shares: [0.7, equal]", "", "numbers or words"),
        ("shares: full", "", "`tdma` cannot give every user a `full` share"),
        ("users: 3, areas: [{x: 1}, {x: 2}]", "", "there are 2 for users = 3"),
        ("areas: [{y: [0, 6]}]", "", "keep its y from -5 to 5 m"),
        ("areas: {x: [1, 9]}, D_x: [10, 8]", "x: D_x", "at D_x = 8: area 1 reaches outside"),
        ("areas: [{x: [9, 2]}]", "", "low end must come first"),
        ("areas: [{x: '2:9'}]", "", "two as in [2, 9]"),
        ("areas: [{z: 1}]", "", "unknown key 'z'"),
        ("guides: 3, guide_spacing: 5.1", "", "give at most 5"),
        ("users: 4, report: 5", "", "no user 5 of 4"),
        ("users: 65", "", "from 1 to 64"),
        ("users: 2, M: 4, max_active: 2, access: mrc", "", "needs `access: tdma`"),
        ("users: 4, guides: 4, M: 9, access: zf", "", "use `selection: nearest`, or M up to 8"),
        ("users: 4, guides: 4, M: 101, access: mmse_sic", "", "M up to 100"),
        ("users: 2, M: 4, placement: optimised", "", "`optimised` is only for one user"),
        ("users: 2", "engines: exact", "use the engine monte_carlo"),
        ("M: array", "engines: analytic", "use the engine monte_carlo"),
    ],
)
def test_what_cannot_be_is_refused(cli, config, tmp_path, parameters, more, said):
    text = sweep(parameters, more).replace("h: [2, 3]", "h: 3" if "x:" in more else "h: [2, 3]")
    outcome = cli("run", config(text))
    assert (outcome.status, said in outcome.err, "sweep.yaml:" in outcome.err) == (2, True, True), (
        outcome.err
    )
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("metric", "said"), [("pde", "no benchmark"), ("regions", "only for one"), ("mean", "`drop`")]
)
def test_metrics_that_do_not_apply(cli, config, metric, said):
    assert said in cli("run", config(sweep("guides: 2", metric=metric))).err


SWEPT = """
metric: outage
x: guide_spacing
parameters:
  guide_spacing: [1, 2]
  users: 2
  guides: users
  M: 2
  access: [mrt, mmse_sic]
  shares: [equal, [0.75, 0.25]]
  areas: [strips, [{x: [2, 9], y: -1}, {}]]
  rate_thr: 2
curves: [{report: [worst, 2]}, {M: array}]
monte_carlo: {samples: 100}
figure: {formats: tex}
"""


@pytest.mark.examples
def test_every_parameter_sweeps_checks_plots_and_reads_back(cli, config, files, csv_rows):
    assert cli("run", config(SWEPT)).status == 0
    written, rows = files("results/sweep"), csv_rows("results/sweep")
    assert len({row["table"] for row in rows}) == 24
    assert list(rows[0])[-7:] == [
        "users",
        "guides",
        "guide_spacing",
        "areas",
        "access",
        "shares",
        "report",
    ]
    assert {row["shares"] for row in rows} == {"equal", "0.75 0.25"}
    assert {row["areas"] for row in rows} == {"strips", "x=2:9 y=-1; floor"}
    assert cli("check", "sweep.yaml").status == cli("plot", "sweep.yaml").status == 0
    assert cli("run", "sweep.yaml", "--jobs=1", "--out=one").status == 0
    assert files("one/sweep") == written
    stored = json.loads(written["run.json"])["config"]
    assert jsonschema.Draft202012Validator(json.loads(cli("schema").out)).is_valid(stored)
    assert cli("run", config(json.dumps(stored), "again.json")).status == 0
    assert {r["value"] for r in csv_rows("results/again")} == {r["value"] for r in rows}


@pytest.mark.parametrize(
    ("typed", "column", "cells"),
    [
        ("shares=0.7,0.3", "shares", {"0.7 0.3"}),
        ("shares=[[0.7,0.3],equal]", "shares", {"0.7 0.3", "equal"}),
        ("areas={x: [2, 9]}", "areas", {"x=2:9"}),
        ("areas={x: 1},{y: 2}", "areas", {"x=1; y=2"}),
        ("areas=floor,strips", "areas", {"floor", "strips"}),
    ],
)
def test_lists_on_the_command_line(cli, config, csv_rows, typed, column, cells):
    assert cli("run", config(sweep("users: 2")), "--set", typed, "--no-figures").status == 0
    assert {row[column] for row in csv_rows("results/sweep-custom")} == cells


def test_plot_refuses_other_users(cli, config):
    cli("run", config(sweep("users: 2")), "--no-figures")
    for parameters in ("users: 2, report: worst", "users: 2, areas: {x: 1}", "M: 1"):
        assert "other numbers" in cli("plot", config(sweep(parameters))).err


def test_the_fewest_antennas_on_each_guide(cli):
    given = {"users": 2, "guides": 2, "access": "zf", "D_x": 30, "report": "worst"}
    question = ["design", "--rate=3", *(f"--set={name}={value}" for name, value in given.items())]
    (found,) = json.loads(cli(*question, "--json").out)
    below, enough = (pinchfig.System(M=found["M"] + step, **given).rate().value for step in (-1, 0))
    assert below < 3 < enough
    assert "worst user's rate" in cli(*question).out
    assert "nearest" in cli(*question, "--max-antennas=65").err
    assert "no benchmark" in cli("design", "--pde=0.9", "--set=users=2").err


@pytest.mark.parametrize(
    ("metric", "report", "label"),
    [
        ("rate", "all", "Sum rate (bit/s/Hz)"),
        ("rate", 2, "Rate of user 2 (bit/s/Hz)"),
        ("outage", "all", "Fraction of users in outage"),
        ("outage", "worst", "Probability that any user is in outage"),
    ],
)
def test_the_axis_says_whose_it_is(metric, report, label):
    run = pinchfig.run({"metric": metric, "x": "users"}, users=[2, 3], report=report, rate_thr=3)
    assert run.figure().axes[0].get_ylabel() == label


@pytest.mark.parametrize("metric", ["schematic", "coverage"])
@pytest.mark.examples(quick=1)
def test_drawings_show_guides_and_areas(cli, config, files, metric):
    text = "parameters: {users: 2, guides: 3, areas: [{x: 1, y: 1}, {x: [2, 5]}]}\n"
    text += f"metric: {metric}\n"
    assert cli("run", config(text + "curves: [{M: [3, continuous, array]}]")).status == 0
    tex = files("results/sweep")["sweep.tex"].decode()
    assert all(word in tex for word in ("areas", "uides", "Array"))


@pytest.mark.parametrize("given", [ZF, ZF | {"M": 2, "access": "mmse_sic"}])
@pytest.mark.simulations
def test_memory_does_not_grow_with_the_drops(given, one_process):
    """The command runs the garbage collector seldom, so no cycle may hold a batch."""
    system = pinchfig.System(**given)
    system.rate(samples=2)
    gc.disable()
    tracemalloc.start()
    try:
        system.rate(samples=100_000)
        held = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
        gc.enable()
    assert held < 500_000
