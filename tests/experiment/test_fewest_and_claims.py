"""Placement, the fewest antennas, and the paper's claims."""

import itertools
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from oracles import Room
from rooms import fed, partly_covered, random_system, value

import pinchfig
from pinchfig.engines import ENGINES, MONTE_CARLO
from pinchfig.engines.interface import Answer, Options, certain
from pinchfig.engines.queries import queries_for
from pinchfig.experiment.claims import Finding
from pinchfig.experiment.fewest import SEARCH, CountSearch, Target, fewest_antennas
from pinchfig.model.metrics import METRICS
from pinchfig.model.settings import resolve


@pytest.mark.parametrize(("M", "known"), [(1, 0.7165), (2, 0.8226), (5, 0.9468)])
def test_optimised_placement_reaches_known_values(M, known):
    system = {"M": M, "D_x": 30, "alpha": 0.1, "placement": "optimised"}
    assert round(value("pde", "exact", system), 4) >= known


@pytest.mark.parametrize("metric", ["outage", "rate"])
@pytest.mark.parametrize("seed", range(26))
@pytest.mark.fuzzing(quick=4)
def test_optimised_placement_beats_a_scan_and_uniform(seed, metric):
    system = partly_covered(random_system(seed), seed) | {"M": 2, "positions": ()}
    system = fed(system, seed) if seed >= 16 else system
    settings = resolve(system | {"placement": "optimised"})
    (found,), (again,) = (
        queries_for(METRICS[metric], settings),
        queries_for(METRICS[metric], settings),
    )
    positions = found.system.antennas
    assert positions == again.system.antennas
    assert 0 <= positions[0] <= positions[1] <= system["D_x"]

    sign = 1 if metric == "outage" else -1
    pairs = itertools.combinations(np.linspace(0, system["D_x"], 13), 2)
    rival = min(sign * value(metric, "exact", system, positions=pair) for pair in [(), *pairs])
    assert sign * value(metric, "exact", system, positions=positions) <= rival + 1e-9 * abs(rival)


@pytest.mark.parametrize(
    ("seed", "M", "known"), [(35, 3, 8.1105688), (165, 4, 4.6606837), (257, 2, 21.8477942)]
)
def test_optimised_placement_finds_users_for_every_antenna_in_a_lossy_room(seed, M, known):
    # The known rates are the best of 16 descents from random starts.
    system = partly_covered(random_system(seed), seed) | {"M": M, "positions": ()}
    assert value("rate", "exact", system, placement="optimised") >= known


def test_optimised_placement_leaves_a_plateau():
    system = {"M": 2, "D_x": 200, "alpha": 0.1, "gamma_t_db": 97}
    assert value("outage", "exact", system) == 1
    assert value("outage", "exact", system, placement="optimised") < 0.97


@pytest.mark.parametrize("metric", ["outage", "rate", "pde"])
@pytest.mark.parametrize("seed", range(1, 24, 2))
@pytest.mark.fuzzing(quick=6)
def test_design_equals_an_exhaustive_scan(seed, metric):
    system = partly_covered(random_system(seed), seed) | {"positions": ()}
    scan = value(metric, "exact", system, M=np.arange(1.0, 26))
    for level in np.quantile(scan, [0.1, 0.5, 0.9]):
        met = scan <= level if metric == "outage" else scan >= level
        (design,) = fewest_antennas(
            Target(METRICS[metric], level),
            [CountSearch(resolve(system))],
            Options(),
            max_antennas=25,
        )
        assert (design.met, design.count.M) == (True, met.argmax() + 1)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("--pde 0.95 --set D_x=10,20,30", [2, 4, 6]),
        ("--pde 95% --set D_x=10,20,30 --set gamma_t_db=100", [2, 3, 4]),
        ("--outage 0.01 --set alpha=0.1 --set gamma_t_db=100", [2]),  # 3 and 4 are worse
        ("--rate 6.5 --set D_x=50 --set gamma_t_db=100 --set feed=end,both", [5, 3]),
        ("--pde 1.2 --set blockage_per_m=0.1 --set selection=best", [3]),
        ("--rate 6.9 --set P_t_dbm=6", [2]),
        ("--pde 0.7 --set D_x=30 --set alpha=0.1 --set placement=uniform,optimized", [2, 1]),
    ],
)
def test_design(cli, arguments, expected):
    outcome = cli("design", *arguments.split(), "--json")
    answers = json.loads(outcome.out)
    assert outcome.status == 0
    assert [answer["M"] for answer in answers] == expected
    assert [len(answer["positions"]) for answer in answers] == expected
    assert ("continuous limit" in cli("design", *arguments.split()).out) != (
        "blockage" in arguments
    )


def test_the_search_over_optimised_counts_equals_a_scan():
    system = {"D_x": 30, "alpha": 0.1, "placement": "optimised"}
    scan = value("pde", "exact", system, M=np.arange(1.0, 8))
    for M in (1, 3, 6, 7):
        target = Target(METRICS["pde"], scan[M - 1] - 1e-6)
        assert (
            fewest_antennas(target, [CountSearch(resolve(system))], Options(), max_antennas=7)[
                0
            ].count.M
            == M
        )


def test_design_by_simulation_says_so_and_gives_the_interval(cli):
    arguments = ["design", "--pde", "0.95", "--set", "D_x=30", "--set", "max_active=1,any"]
    one, several = json.loads(cli(*arguments, "--json").out)
    assert (one["M"], one["engine"], one["ci_low"]) == (6, "exact", None)
    assert (several["engine"], several["limit"]) == ("monte_carlo", None)
    assert several["M"] in (4, 5)
    assert 0.95 <= several["ci_low"] < several["value"] < several["ci_high"]
    assert "simulated, 95% interval" in cli(*arguments).out


def test_a_close_call_draws_more_users_and_is_not_counted_as_met():
    settings, options = resolve({"D_x": 30}), Options()
    exact = value("rate", "exact", {"D_x": 30, "M": 3})
    close, tie = (
        fewest_antennas(
            Target(METRICS["rate"], level), [CountSearch(settings, SEARCH, MONTE_CARLO)], options
        )[0]
        for level in (exact - 0.01, exact)
    )
    assert (close.count.M, close.too_close) == (3, ())
    assert close.count.samples > 8 * SEARCH.samples
    assert (tie.count.M, tie.too_close) == (4, (3,))


@pytest.mark.examples
def test_antennas_by_simulation_are_written_and_checked(cli, config, files):
    name = config(
        "metric: antennas\ntarget: {pde: 1.02}\nx: D_x\nparameters: {D_x: [8, 12], max_active: 2}"
    )
    assert "Simulated" in cli("run", name).out
    assert re.fullmatch(rb"(\d+ \d+ \d+ \d+\n){2}", files("results/sweep")["antennas_sim.dat"])
    assert cli("check", name).status == 0


def test_a_target_beyond_the_limit(cli):
    outcome = cli("design", "--rate", "9", "--set", "gamma_t_db=96", "--json")
    (answer,) = json.loads(outcome.out)
    assert (outcome.status, answer["M"], answer["status"]) == (1, None, "beyond_limit")
    assert answer["limit"] == pytest.approx(7.17680232263)
    assert "7.1768" in cli("design", "--rate", "9", "--set", "gamma_t_db=96").out


def test_a_target_beyond_max_antennas_reports_the_best_found(cli):
    arguments = "--outage 0.009 --set alpha=0.1 --set gamma_t_db=100 --max-antennas 4"
    outcome = cli("design", *arguments.split())
    assert outcome.status == 1
    assert re.search(r"best found is 0\.009[45]\d*, at M = 2", outcome.out)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "one target"),
        ("--pde 0.9 --rate 3", "one target"),
        ("--pde 95", "from 0 to 1"),
        ("--pde 0,95", "decimal comma"),
        ("--outage nan", "from 0 to 1"),
        ("--pde 0.9 --set M=3", "searched for"),
        ("--pde 0.9 --max-antennas 0", "from 1 to 10,000"),
        ("--pde 0.9 --max-antennas 65 --set placement=optimised", "limit of 64"),
        ("--pde 1.1 --set feed=both", "from 0 to 1"),
        ("--pde 0.9 --set segments=M", "searched for"),
        ("--pde 0.9 --set max_active=2 --max-antennas 1025", "limit of 1,024"),
        ("--pde 0.9 --set max_active=2 --set placement=optimised", "one radiating antenna"),
        ("--pde 0.9 --set blockage_per_m=1 --set placement=optimised", "only clear links"),
        ("--outage 0 --set max_active=2", "cannot show"),
        ("--pde 0.9 --set D_x=1:2000", "limit of 1,000"),
    ],
)
def test_design_refuses(cli, arguments, cause):
    outcome = cli("design", *arguments.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err


def test_antennas_out_of_reach_are_nan_and_check_takes_that_as_a_value(cli, config, tmp_path):
    name = config("metric: antennas\ntarget: {rate: 6.9}\nx: γ_t\nparameters: {γ_t: [90, 96, 98]}")
    assert "out of reach at 1 of 3 points" in cli("run", name).out
    table = tmp_path / "results/sweep/antennas_exact.dat"
    assert table.read_text() == "90 nan\n96 2\n98 1\n"
    assert cli("check", name).status == 0
    table.write_text("90 5\n96 2\n98 1\n")
    assert cli("check", name).status == 1


@pytest.mark.examples
def test_claims(cli):
    claims = json.loads(cli("claims", "--json").out)

    def about(words):
        (claim,) = [claim for claim in claims if words in claim["statement"]]
        return claim

    assert about("levels off")["verdict"] == "does not hold"
    assert about("2 antennas pass")["verdict"] == "holds"
    counts = about("2, about 3 and 4")
    assert counts["verdict"] == "holds only under a condition"
    assert "2, 4, 6 at 90 dB" in counts["evidence"]

    def pde(snr_db):
        rooms = [Room(M=M, D_x=D_x, gamma_t_db=snr_db) for M, D_x in ((4, 30), (2, 20))]
        return [room.rate() / room.continuous_rate() for room in rooms]

    # The range starts when 4 antennas suffice at 30 m, and ends when 2 do at 20 m.
    low, high = map(float, re.findall(r"\d+\.\d+", counts["condition"]))
    assert pde(low - 0.01)[0] < 0.95 <= pde(low)[0]
    assert pde(high)[1] < 0.95 <= pde(high + 0.01)[1]


def test_verdicts():
    verdicts = [
        Finding("", "", "", "", *case).verdict for case in [(True,), (False, "if"), (False,)]
    ]
    assert verdicts == ["holds", "holds only under a condition", "does not hold"]


BLOCKED = {"blockage_per_m": 0.2, "users": 3, "rate_thr": 1}


def test_a_count_at_which_most_drops_are_infeasible_meets_no_target(cli, config, csv_rows):
    asked = {"metric": "antennas", "target": {"power": 5}, "x": "D_x"}
    asked["parameters"] = BLOCKED | {"D_x": [15, 20]}
    assert cli("run", config(json.dumps(asked)), "--no-figures").out.count("Warning") == 2
    sets = [f"--set={name}={value}" for name, value in (BLOCKED | {"D_x": 20}).items()]
    (answer,) = json.loads(cli("design", "--power=5", "--json", *sets).out)
    row = csv_rows("results/sweep")[1]
    assert [float(row[name]) for name in ("M", "infeasible")] == pytest.approx(
        [answer["M"], answer["infeasible"]]
    )
    for M, is_served in ((answer["M"], True), (answer["M"] - 1, False)):
        x, y = np.random.default_rng(0).random((2, 10**5, 1)) * [[[20]], [[5]]]
        d = np.sqrt((x - (np.arange(M) + 0.5) * 20 / M) ** 2 + y**2 + 9)
        feasible = (1 - (1 - np.exp(-0.2 * d)).prod(axis=1)).mean() ** 3
        assert (feasible > 0.5) == is_served
    none = cli("design", "--power=5", "--max-antennas=2", *sets)
    assert (none.status, none.err.count("Warning"), "infeasible" in none.out) == (1, 1, True)
    mean = cli("design", "--power=5", "--max-antennas=12", "--set=percentile=none", *sets)
    assert (answer["M"] < 12, mean.status) == (True, 1)


@pytest.mark.parametrize(
    ("simulation", "first", "most"),
    [
        ({}, 200, 1600),
        ({"samples": 4096}, 4096, 4096),
        ({"max_samples": 1e6}, 200, 1e6),
        ({"samples": 4096, "max_samples": 1e6}, 4096, 1e6),
    ],
)
def test_searched_antennas_get_the_samples_that_are_given(monkeypatch, simulation, first, most):
    used, sound = [], ENGINES["monte_carlo"]

    def noting(metric, queries, options):
        used.extend((each.simulation.samples, each.simulation.max_samples) for each in queries)
        return [Answer(certain(np.array([9.0]))) for _ in queries]

    monkeypatch.setitem(ENGINES, "monte_carlo", replace(sound, compute=noting))
    config = {"metric": "antennas", "target": {"rate": 1}, "x": "h", "monte_carlo": simulation}
    pinchfig.run(config, h=3, placement="searched")
    assert used == [(first, most)]


def test_a_count_says_that_it_ignores_rel_error():
    config = {"metric": "antennas", "target": {"rate": 5}, "x": "h"}
    config["monte_carlo"] = {"rel_error": 1e-4}
    with pytest.warns(pinchfig.ResultWarning, match="rel_error changes nothing"):
        pinchfig.run(config, h=3, users=2)


@pytest.mark.parametrize("rel_error", [0.3, 1e-4])
def test_a_close_count_gets_the_same_drops_with_any_rel_error(rel_error):
    config = {"metric": "antennas", "target": {"rate": 4.64}, "x": "h"}  # one antenna gives 4.65
    without = pinchfig.run(config, h=3, users=2).curves[0].estimates["monte_carlo"]
    config["monte_carlo"] = {"rel_error": rel_error}
    with pytest.warns(pinchfig.ResultWarning, match="rel_error changes nothing"):
        found = pinchfig.run(config, h=3, users=2).curves[0].estimates["monte_carlo"]
    assert without.samples.item() > SEARCH.samples
    assert (found.value.item(), found.samples.item()) == (1, without.samples.item())
    assert without.value.item() == 1
