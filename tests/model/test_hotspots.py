"""Users in Gaussian areas and hot spots, and PDE over any areas of one user."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import kstest, truncnorm

import pinchfig

REFERENCE = Path(__file__).parents[1] / "data" / "hotspots_reference.jsonl"
SPOT = {"x": 2, "y": 1, "sigma": 1.5}


@pytest.mark.parametrize("row", list(map(json.loads, REFERENCE.read_text().splitlines())))
def test_values(row, one_process):
    found = getattr(pinchfig.System(**row["parameters"]), row["metric"])(samples=20_000)
    error = np.hypot(row["standard_error"], (found.ci_high - found.value) / 1.96)
    assert abs(found.value - row["value"]) < 4.5 * error


def test_a_gaussian_area_is_conditioned_on_the_room():
    drop = pinchfig.System(areas=[SPOT]).drop(5000, seed=1)
    for found, centre, low, high in ((drop.x, 2, 0, 10), (drop.y, 1, -5, 5)):
        law = truncnorm((low - centre) / 1.5, (high - centre) / 1.5, centre, 1.5)
        assert kstest(found[:, 0], law.cdf).pvalue > 0.001


def test_each_user_picks_by_weight_and_they_are_numbered_by_y():
    spots = [{"x": [0, 2], "weight": 3}, {"x": [8, 10]}]
    drop = pinchfig.System(users=3, hotspots=spots).drop(4000, seed=1)
    first = drop.x < 5
    assert first.mean() == pytest.approx(0.75, abs=0.015)
    assert first.all(axis=1).mean() == pytest.approx(0.75**3, abs=0.03)
    assert kstest(drop.x[first] / 2, "uniform").pvalue > 0.001
    assert (np.diff(drop.y) >= 0).all()


@pytest.mark.parametrize("sampler", ["random", "sobol"])
@pytest.mark.parametrize("metric", ["rate", "pde"])
def test_hot_spots_that_cover_the_floor_agree_with_exact(metric, sampler):
    exact = getattr(pinchfig.System(M=3), metric)(engine="exact").value
    for spots in ([{"x": [0, 10]}], [{"y": [-5, -3]}, {"y": [-3, 5], "weight": 4}]):
        found = getattr(pinchfig.System(M=3, hotspots=spots), metric)(
            samples=2**14, sampler=sampler
        )
        assert abs(found.value - exact) < found.ci_high - found.ci_low < 0.02 * exact


def test_pde_at_one_point_is_the_ratio_of_its_two_rates():
    at = {"areas": [{"x": 3, "y": -2}]}
    fixed, moving = (pinchfig.System(M=M, **at).rate(samples=2).value for M in (2, "continuous"))
    assert pinchfig.System(M=2, **at).pde(samples=64).value == pytest.approx(fixed / moving)


@pytest.mark.commands
def test_a_sweep_of_hot_spots_runs_plots_and_checks(cli, csv_rows):
    Path("spots.yaml").write_text(
        "metric: pde\nx: M\nmonte_carlo: {samples: 4096}\nparameters:\n  M: [1, 2]\n"
        "  hotspots: [none, [{x: 2, y: 1, sigma: 1, weight: 2}, {x: [7, 9]}]]\n"
    )
    for command in ("run", "plot", "check"):
        assert cli(command, "spots.yaml").status == 0
    with_spots = [row for row in csv_rows(Path("results/spots")) if row["hotspots"] != "none"]
    assert {(row["engine"], row["hotspots"]) for row in with_spots} == {
        ("monte_carlo", "x=2 y=1 sigma=1 weight=2; x=7:9")
    }


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"hotspots": [SPOT], "areas": [SPOT]}, "remove one of the two"),
        ({"hotspots": [SPOT] * 65}, "at most 64"),
        ({"hotspots": [SPOT | {"x": 11}]}, "outside the room"),
        ({"hotspots": [SPOT | {"sigma": 0}]}, "sigma"),
        ({"hotspots": [SPOT | {"sigma": [1, 2]}]}, "one number"),
        ({"hotspots": [SPOT | {"weight": -1}]}, "weight"),
        ({"areas": [SPOT | {"weight": 2}]}, "weight"),
        ({"areas": [SPOT | {"x": [1, 2]}]}, "no centre"),
        ({"areas": [{"x": 1, "sigma": 1}]}, "no centre"),
        ({"hotspots": [SPOT], "placement": "optimised"}, "use `uniform`"),
        ({"hotspots": [SPOT], "users": 2}, "no benchmark"),
    ],
)
def test_what_cannot_be_is_refused(given, said):
    with pytest.raises(pinchfig.ConfigError, match=said):
        pinchfig.System(**given).pde(samples=16)


@pytest.mark.parametrize("engine", ["analytic", "exact"])
def test_the_engines_for_an_even_floor_refuse(engine):
    with pytest.raises(pinchfig.ConfigError, match="hotspots"):
        pinchfig.System(hotspots=[SPOT]).pde(engine=engine)
