"""A scheme that returns a dict, whose drops are solved once for all that a config reads."""

import re
from pathlib import Path

import numpy as np
import pytest

import pinchfig

CODE = """
import numpy as np
def solve(drop):
    if len(drop) > 7:  # not a trial
        with open(%r, "a") as log:
            log.write("." * len(drop))
    rates = drop.rates(drop.channel())
    return {"rate": rates, "total": rates.sum(axis=1), "fair": rates.min(axis=1) > 3,
            "power": 1e-3 + drop.x[:, 0], "positions": drop.positions()}
"""
ROOM = "users: 2, guides: 2, access: zf, M: overhead, scheme: solve"
READINGS = {
    "mean": "x: h\nparameters: {h: 3, output: [total, fair], percentile: [none, 50], %s}",
    "rate": "x: percentile\nparameters: {percentile: 2:98, report: [all, each, 1], %s}",
    "outage": "x: rate_thr\nparameters: {rate_thr: 1:4, report: [all, worst], %s}",
    "power": "x: rate_thr\nparameters: {rate_thr: 1:4, percentile: [none, 5], %s}",
}
MORE = "\nmonte_carlo: {samples: 160}\nfigure: {formats: tex}"


@pytest.fixture
def run(cli, config, tmp_path):
    """Run a config, and count the drops that its scheme solves."""
    log = tmp_path / "log"
    config(CODE % str(log), "mine.py")

    def call(text, *options):
        log.write_text("")
        outcome = cli("run", config(text), "--schemes=mine.py", *options)
        return outcome, len(log.read_text())

    return call


@pytest.mark.parametrize("where", ["--jobs=1", "--jobs=2", "--cluster"])
@pytest.mark.parametrize("metric", READINGS)
@pytest.mark.cluster
def test_a_drop_is_computed_once(run, cluster, metric, where):
    options = [where, cluster] if where == "--cluster" else [where]
    outcome, solved = run(f"metric: {metric}\n{READINGS[metric] % ROOM}{MORE}", *options)
    assert (outcome.status, solved) == (0, 160), outcome.err


def test_a_drop_is_computed_once_across_a_resume(run, monkeypatch):
    from pinchfig.engines.monte_carlo.rounds import Rounds

    text, add = f"metric: mean\n{READINGS['mean'] % ROOM}{MORE}", Rounds.add
    with monkeypatch.context() as patched:
        patched.setattr(
            Rounds, "add", lambda self, b, *t: add(self, b, *t) if b.number < 6 else exit()
        )
        assert run(text, "--jobs=1")[1] == 70
    assert run(text, "--jobs=1", "--resume")[1] == 90


def test_a_built_in_search_is_shared_where_its_goal_is_the_same(monkeypatch):
    from pinchfig.model.search.element_search import ElementSearch

    searches, search = [], ElementSearch.run
    monkeypatch.setattr(ElementSearch, "run", lambda self: searches.append(1) or search(self))
    monkeypatch.setattr("joblib.cpu_count", lambda: 1)
    config = {"metric": "rate", "x": "percentile", "monte_carlo": {"samples": 16}}
    given = {"users": 2, "placement": "searched", "search_step": 1, "percentile": [30, 60]}
    given |= {"tdma_positions": "shared"}
    pinchfig.run(config, report=["all", "each", "worst"], **given)
    assert len(searches) == 2 * 16


def test_a_threshold_that_the_scheme_reads_is_solved_for(one_process):
    def least(drop):
        return drop.least_power(drop.channel())

    config = {"metric": "power", "x": "rate_thr", "monte_carlo": {"samples": 99}}
    ours, theirs = pinchfig.run(config, rate_thr=[1, 2], M="array", scheme=["none", least]).curves
    assert ours.estimates["monte_carlo"].value == pytest.approx(
        theirs.estimates["monte_carlo"].value
    )


def test_the_output_and_the_percentile_name_the_axis(run):
    text = "metric: mean\nx: h\nparameters: {h: [2, 3], output: total, percentile: 5, %s}"
    run(text % ROOM + MORE, "--jobs=1")
    assert "5th percentile of total" in Path("results/sweep/sweep.tex").read_text()


@pytest.mark.parametrize(
    ("metric", "returned", "output", "said"),
    [
        (
            "mean",
            {"a": (), "b": ()},
            None,
            "`output` must choose an entry; its dict has 'a' (3,), 'b'",
        ),
        ("mean", {"a": ()}, "b", """needs the entry "b"; its dict has 'a' (3,)"""),
        ("mean", {"a": (2,)}, None, "its entry 'a' has the wrong shape"),
        ("mean", {"positions": (1,)}, "positions", 'the entry "positions" of "outputs"'),
        ("rate", {"rates": (2,)}, None, """needs the entry "rate"; its dict has 'rates' (3, 2)"""),
        ("power", {"rate": (2,)}, None, 'needs the entry "power"'),
    ],
)
def test_a_wrong_dict_is_listed(metric, returned, output, said):
    def scheme(drop):
        return {name: np.ones((len(drop), *shape)) for name, shape in returned.items()}

    system = pinchfig.System(users=2, scheme=scheme, **{"output": output} if output else {})
    with pytest.raises(pinchfig.ConfigError, match=re.escape(said)):
        getattr(system, metric)()


@pytest.mark.simulations
def test_a_resume_keeps_its_points_when_x_grows(run, files):
    text = "metric: rate\nx: h\nparameters: {h: %s, " + ROOM + "}" + MORE
    run(text % "[2, 4]", "--jobs=1")
    outcome, solved = run(text % "[1, 2, 3, 4]", "--jobs=1", "--resume")
    assert ("reused 320 cached drops" in outcome.out, solved) == (True, 2 * 160)
    run(text % "[1, 2, 3, 4]", "--jobs=1", "--out=whole")
    assert files("results/sweep") == files("whole/sweep")
    outcome, _ = run(text % "[1, 2, 3, 4], D_y: 9", "--jobs=1", "--resume")
    assert re.search("nothing was reused, since .*D_y", outcome.out)


def test_a_layout_shows_the_schemes_antennas_and_rates(run):
    assert run(f"metric: layout\nparameters: {{{ROOM}}}\nfigure: {{formats: tex}}")[0].status == 0
    drop = pinchfig.System(users=2, guides=2, access="zf", M="overhead").drop(1, seed=1)
    for user, rate in enumerate(drop.rates(drop.channel())[0], start=1):
        assert f"{user}: {rate:.3g}" in Path("results/sweep/sweep.tex").read_text()
