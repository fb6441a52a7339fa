"""The arrays, spread and random antennas, and baselines that are flat along M."""

import json
from pathlib import Path

import numpy as np
import pytest
from references import realistic_rows
from scipy import stats

import pinchfig
from pinchfig.model.access import ACCESS

ARRAYS = ["digital_array", "hybrid_array"]

pytestmark = pytest.mark.usefixtures("one_process")


@pytest.mark.parametrize("row", realistic_rows("placement"))
def test_reference_values(row):
    found = pinchfig.System(**row["parameters"]).rate(samples=6000 if row["standard_error"] else 2)
    allowed = 4.5 * 2**0.5 * row["standard_error"] or 1e-7 * row["value"]
    assert found.value == pytest.approx(row["value"], abs=allowed)


@pytest.mark.parametrize("blockage", [0, 0.1])
@pytest.mark.parametrize(("access", "users"), [("tdma", 1), *((name, 3) for name in ACCESS)])
@pytest.mark.simulations(quick=5)
def test_with_one_antenna_both_arrays_are_the_conventional_one(access, users, blockage):
    given = {"users": users, "guides": 1 if access == "noma" else 3, "access": access}
    given |= {"blockage_per_m": blockage}
    expected = pinchfig.System(**given, M="array").rate(samples=40).value
    for placement in ARRAYS:
        found = pinchfig.System(**given, placement=placement).rate(samples=40).value
        assert found == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("placement", [*ARRAYS, "spread", "random"])
@pytest.mark.parametrize("control", ["none", "max_min", "sum_rate"])
@pytest.mark.fuzzing(quick=3)
def test_a_scheme_gets_the_built_in_antennas_and_so_does_each_of_its_drops(placement, control):
    given = {"users": 3, "guides": 2, "M": 3, "access": "mmse", "power_control": control}
    system = pinchfig.System(**given, placement=placement)
    drop = system.drop(40, seed=1)
    assert system.rate(samples=40).value == pytest.approx(drop.rates(drop.channel()).sum() / 40)
    some = [17, 3, 4, 39]
    assert np.array_equal(drop[some].channel(), drop.channel()[some])


def test_random_places_are_sorted_uniform_numbers_that_keep_the_spacing():
    given = {"placement": "random", "M": 3, "guides": 2, "min_spacing": 2}
    at = pinchfig.System(**given, areas=[{"x": 1, "y": 1}]).drop(2000, seed=1).positions()
    assert np.diff(at).min() >= 2 - 1e-12
    for k, own in enumerate(((at - [0, 2, 4]) / 6).reshape(-1, 3).T, start=1):
        assert stats.kstest(own, stats.beta(k, 4 - k).cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("parameters", "said"),
    [
        ("placement: digital_array, guides: 5, M: 205", "give M up to 204"),
        ("placement: hybrid_array, M: 1025, users: 2", "limit of 1,024"),
        ("placement: digital_array, M: 2, users: 3, access: zf", "counts as 1 · M waveguides"),
        ("placement: digital_array, M: 2, users: 2, access: noma", "needs one waveguide"),
        ("placement: hybrid_array, M: 9, users: 2, access: zf", "add waveguides"),
        ("placement: random, M: 4, min_spacing: 4", "give at most 3"),
    ],
)
def test_what_cannot_be_is_refused(cli, config, parameters, said):
    outcome = cli("run", config(f"metric: rate\nx: h\nparameters: {{h: 3, {parameters}}}"))
    assert (outcome.status, said in outcome.err) == (2, True), outcome.err


@pytest.mark.parametrize(("access", "rate", "M"), [("zf", 1e-6, 3), ("direct", 9, None)])
def test_design_tries_only_the_counts_of_a_digital_array_that_can_serve(cli, access, rate, M):
    sets = ["--set=placement=digital_array", "--set=users=3", f"--set=access={access}"]
    (answer,) = json.loads(cli("design", f"--rate={rate}", "--json", *sets).out)
    assert answer["M"] == M


@pytest.mark.parametrize("metric", ["schematic", "coverage", "layout"])
@pytest.mark.examples(quick=1)
def test_the_drawings_show_them(cli, config, metric):
    text = f"metric: {metric}\nfigure: {{formats: tex}}\nparameters: {{M: 3, guides: 2, users: 2, "
    assert cli("run", config(text + f"placement: {[*ARRAYS, 'spread', 'random']}}}")).status == 0


FLAT = """
metric: rate
x: M
parameters: {M: %s, D_x: 20}
curves: [{label: Fixed}, {M: [overhead, continuous]}, {M: array, label: Conventional}]
monte_carlo: {samples: 500}
figure: {formats: tex}
"""


def test_a_baseline_without_a_count_is_flat_along_m(cli, config, csv_rows, files):
    assert cli("run", config(FLAT % "[1, 2, 8]")).status == 0
    for word in ("overhead", "continuous", "array"):
        x, value = np.loadtxt(f"results/sweep/rate_{word}_sim.dat").T[:2]
        alone = pinchfig.System(M=word, D_x=20).rate(engine="monte_carlo", samples=500).value
        assert (x.tolist(), value) == ([1, 2, 8], pytest.approx([float(alone)] * 3))
    assert {row["M"] for row in csv_rows("results/sweep") if "array" in row["table"]} == {"array"}
    assert "M = 1" not in Path("results/sweep/sweep.tex").read_text(encoding="utf-8")
    assert cli("check", "sweep.yaml").status == cli("plot", "sweep.yaml").status == 0

    config(FLAT % "[1, 2, 4, 8]")
    assert cli("plot", "sweep.yaml").status == 2
    assert cli("run", "sweep.yaml", "--resume").status == 0
    cli("run", "sweep.yaml", "--out=whole")
    assert files("results/sweep") == files("whole/sweep")


def test_set_moves_the_axis_and_keeps_the_flat_baselines(cli, config, files):
    assert cli("run", config(FLAT % "[1, 2]"), "--set=M=3:5", "--out=set").status == 0
    stored = json.loads(files("set/sweep")["run.json"])["config"]
    assert cli("run", config(json.dumps(stored), "sweep.json"), "--out=stored").status == 0
    cli("run", config(FLAT % "3:5"))
    for folder in ("set", "stored"):
        assert files(f"{folder}/sweep")["data.csv"] == files("results/sweep")["data.csv"]


MIMO_PASS = {"users": 4, "guides": 5, "M": 6, "D_x": 50, "D_y": 6, "h": 5, "alpha": 0}
MIMO_PASS |= {"n_eff": 1.44, "guide_spacing": 1.5, "P_t_dbm": 0, "access": "mmse"}


@pytest.mark.parametrize(
    ("link", "published"),
    [({"power_control": "sum_rate"}, [2.03, 0.35, 0.67]), ({"shares": "full"}, [3.38, 0.38, 0.82])],
)
@pytest.mark.examples
def test_the_gains_of_arxiv_2503_03117(link, published):
    """Their hybrid array has another algorithm, and their figure's own error is not known."""
    searched = pinchfig.System(**MIMO_PASS | link, placement="searched").rate(samples=48).value
    rivals = {"M": "array"}, {"placement": "digital_array"}, {"placement": "hybrid_array"}
    ratios = [searched / pinchfig.System(**MIMO_PASS | link | each).rate().value for each in rivals]
    assert np.array(ratios) == pytest.approx(1 + np.array(published), rel=0.1)
