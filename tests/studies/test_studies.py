"""Placement, the fewest antennas, and the paper's claims."""

import itertools
import json
import re

import numpy as np
import pytest
from oracles import Room
from rooms import partly_covered, random_system, value

from pinchfig.engines.metrics import METRICS
from pinchfig.model.parameters import resolve
from pinchfig.studies.claims.finding import Finding
from pinchfig.studies.fewest import Target, fewest_antennas
from pinchfig.studies.queries import queries_for


@pytest.mark.parametrize(("M", "known"), [(1, 0.7165), (2, 0.8226), (5, 0.9468)])
def test_optimised_placement_reaches_known_values(M, known):
    system = {"M": M, "D_x": 30, "alpha": 0.1, "placement": "optimised"}
    assert round(value("pde", "exact", system), 4) >= known


@pytest.mark.parametrize("metric", ["outage", "rate"])
@pytest.mark.parametrize("seed", range(16))
def test_optimised_placement_beats_a_scan_and_uniform(seed, metric):
    system = partly_covered(random_system(seed), seed) | {"M": 2, "positions": ()}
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
def test_design_equals_an_exhaustive_scan(seed, metric):
    system = partly_covered(random_system(seed), seed) | {"positions": ()}
    scan = value(metric, "exact", system, M=np.arange(1.0, 26))
    for level in np.quantile(scan, [0.1, 0.5, 0.9]):
        met = scan <= level if metric == "outage" else scan >= level
        design = fewest_antennas(Target(METRICS[metric], level), resolve(system), most=25)
        assert (design.met, design.tried) == (True, met.argmax() + 1)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("--pde 0.95 --set D_x=10,20,30", [2, 4, 6]),
        ("--pde 95% --set D_x=10,20,30 --set gamma_t_db=100", [2, 3, 4]),
        ("--outage 0.01 --set alpha=0.1 --set gamma_t_db=100", [2]),  # 3 and 4 are worse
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
    assert "continuous limit" in cli("design", *arguments.split()).out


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
