"""A config that extends another gives the bytes of the same config written out."""

import json
import re
from pathlib import Path

import pytest

import pinchfig

SHARED = """
x: M
parameters: {M: [1, 2], P_t_dbm: 10, D_x: [10, 20], h: 2}
curves: [{label: Best}, {selection: nearest, label: Nearest}]
monte_carlo: {samples: 99, seed: 2}
figure: {formats: tex, legend: none}
overlays: [{file: theirs.csv}]
"""
CHILD = """
extends: ..\\common/shared.yaml
metric: rate
Parameters: {alpha: 0.1, γ_t: 95, Dx: [30, 40]}
curves: [{label: Mine}]
Monte Carlo: {seed: 3}
figure: {legend: below}
"""
WHOLE = """
metric: rate
x: M
parameters: {M: [1, 2], gamma_t_db: 95, D_x: [30, 40], h: 2, alpha: 0.1}
curves: [{label: Mine}]
monte_carlo: {samples: 99, seed: 3}
figure: {formats: tex, legend: below}
overlays: [{file: common/theirs.csv}]
"""


@pytest.fixture(autouse=True)
def shared(config, tmp_path):
    for name in ("common", "paper"):
        (tmp_path / name).mkdir()
    config("1 2\n2 3", "common/theirs.csv")
    config(SHARED, "common/shared.yaml")


def test_three_keys_merge_by_name_and_the_others_replace(cli, config, files, contents):
    assert cli("run", config(CHILD, "paper/sweep.yaml")).status == 0
    assert cli("run", config(WHOLE), "--out=whole").status == 0
    assert contents("results/sweep") == contents("whole/sweep")
    assert "extends" not in json.loads(files("results/sweep")["run.json"])["config"]
    assert cli("plot", "paper/sweep.yaml").status == cli("check", "paper/sweep.yaml").status == 0


def test_a_chain_in_python(config, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    config(CHILD, "paper/sweep.yaml")
    (curve,) = pinchfig.run({"extends": "paper/sweep.yaml", "parameters": {"D_x": 5}}).curves
    assert [curve.parameters[name] for name in ("D_x", "alpha", "h")] == [5, 0.1, 2]


def test_a_shared_file_is_not_run_unless_it_has_a_metric(cli, config):
    config("extends: shared.yaml\nmetric: rate", "common/one.yaml")
    config("extends: one.yaml\nx: h\nparameters: {M: 1}", "common/two.yaml")
    assert cli("run", "common").status == 0
    assert sorted(path.name for path in Path("results").iterdir()) == ["one", "two"]
    assert "`metric` is missing" in cli("run", "common/shared.yaml").err


@pytest.mark.parametrize(
    ("own", "theirs", "said"),
    [
        ("extends: lost.yaml", "", "sweep.yaml:2: extends: lost.yaml: no such file"),
        ("extends: [a, b]", "", "sweep.yaml:2: extends: it takes one file"),
        ("extends: common", "", "no such file"),
        ("extends: b.yaml\nextends: b.yaml", "x: h", "sweep.yaml:3: extends: it is given twice"),
        ("extends: sweep.yaml", "", "a circle (sweep.yaml extends sweep.yaml)"),
        (
            "extends: b.yaml",
            "\nextends: ./sweep.yaml",
            "b.yaml:2: extends: the files form a circle",
        ),
        ("extends: b.yaml", "x: h\nparameters:\n  h: 3\n  alhpa: 1", "b.yaml:4: unknown key"),
        ("extends: b.yaml", "x: h\nparameters:\n  h: 3\n  h: 4", "b.yaml:4: one quantity is given"),
        ("extends: b.yaml", "x: [h", "b.yaml:1: not valid YAML"),
        ("extends: b.yaml", "- 1", "b.yaml is no config"),
        ("extends: b.yaml\ntitle: " + "a" * 600_000, "tables: " + "b" * 600_000, "limit of 1 MB"),
    ],
    ids=range(11),
)
def test_a_mistake_names_its_own_file_and_line(cli, config, own, theirs, said):
    config(theirs, "b.yaml")
    outcome = cli("run", config(f"metric: rate\n{own}"))
    assert (outcome.status, said in outcome.err) == (2, True), outcome.err[:300]


PARENT = """
metric: rate
x: h
parameters: {h: [1, 2, 3, 4], alpha: 0.1, percentile: 50}
curves: [{M: 1, label: One}, {positions: [2, 8], label: Two}]
baseline: One
monte_carlo: {samples: 200}
figure: {formats: tex, y_limits: [0, 12], x_limits: [1, 4]}
overlays: [{file: common/theirs.csv}]
"""


@pytest.mark.parametrize(
    ("child", "said"),
    [
        ("parameters: {D_x: 12}", None),
        ("parameters: {M: 8}\ncurves: [{M: 2, label: One}, {M: 3}]", None),
        ("parameters: {gamma_t_db: 150}", "the inherited y_limits hide all of rate_M1, rate_pos"),
        ("parameters: {h: [3, 4, 5, 6]}", "the inherited x_limits hide 4 of 8 points"),
        ("parameters: {gamma_t_db: 150}\nfigure: {y_limits: none}", None),
        ("parameters: {gamma_t_db: 150}\nfigure: {y_limits: [0, 12]}", None),
    ],
)
@pytest.mark.commands(quick=3)
def test_what_is_inherited_may_not_undo_the_child_in_silence(cli, config, child, said):
    config(PARENT, "parent.yaml")
    config("extends: parent.yaml", "middle.yaml")
    for command in ("run", "plot"):
        outcome = cli(command, config(f"extends: middle.yaml\n{child}"))
        assert (outcome.status, outcome.out.count("Warning")) == (0, bool(said)), outcome
        assert (said or "") in outcome.out


def test_none_removes_an_inherited_key(cli, config, files):
    config(PARENT, "parent.yaml")
    config("extends: parent.yaml\nfigure: none\nbaseline: None\noverlays: none", "middle.yaml")
    own = "figure: {formats: tex, legend: none}"
    child = f"extends: middle.yaml\nparameters: {{alpha: none, percentile: none}}\n{own}"
    assert cli("run", config(child)).status == 0
    lines = [line for line in PARENT.splitlines() if line[:4] not in ("base", "figu", "over")]
    whole = "\n".join([*lines, own]).replace(" alpha: 0.1, percentile: 50", " percentile: none")
    assert cli("run", config(whole), "--out=whole").status == 0
    assert files("results/sweep") == files("whole/sweep")


def test_none_stays_the_baseline_if_a_curve_has_that_label(cli, config):
    config(PARENT.replace("Two", "none"), "parent.yaml")
    outcome = cli("run", config("extends: parent.yaml\nbaseline: none"))
    assert re.search("none .* baseline", outcome.out), outcome


def test_a_parameter_that_every_inherited_curve_replaces_is_refused(cli, config):
    config("metric: rate\nx: h\nparameters: {h: 3}\ncurves: [{D_x: 10}, {D_x: 20}]", "parent.yaml")
    config("extends: parent.yaml", "middle.yaml")
    outcome = cli("run", config("extends: middle.yaml\nparameters: {D_x: 30}"))
    assert (outcome.status, "sweep.yaml:2: D_x: it changes nothing" in outcome.err) == (2, True)


@pytest.mark.parametrize(
    "given",
    [
        "areas: strips",
        "access: mrt",
        "shares: [0.9, 0.1]",
        "aim: power",
        "csi: geometric",
        "radiation: proportional",
        "listener_areas: [{x: 1}]",
        "tdma_positions: shared",
        "output: history",
        "D_x: 30",
    ],
)
def test_none_removes_any_parameter_with_or_without_a_parent(cli, config, files, given):
    text = "metric: rate\nx: h\nmonte_carlo: {samples: 16}\nparameters: {h: 3, users: 2, M: 2%s}\n"
    removal = f"{given.split(':')[0]}: none"
    config("title: Inherited\n" + text % f", {given}", "parent.yaml")
    config(f"extends: parent.yaml\ntitle: none\nparameters: {{{removal}}}", "child.yaml")
    config("title: none\n" + text % f", {removal}", "alone.yaml")
    outcome = cli("run", config(text % ""), "child.yaml", "alone.yaml", "--no-figures")
    assert outcome.status == 0, outcome.err
    for stem in ("child", "alone"):
        assert files(f"results/{stem}")["data.csv"] == files("results/sweep")["data.csv"]
        assert f"\n{stem}\n" in outcome.out  # with no title after it
