"""A run replaces only what an earlier run of the same config wrote."""

import hashlib
import json
from pathlib import Path

import pytest

import pinchfig

RATE = (
    "metric: rate\nx: h\nparameters: {h: [2, %d], users: 2, γ_t: 90}\nmonte_carlo: {samples: 16}\n"
)
TEX = "figure: {formats: tex}\n"
RICH = RATE % 3 + TEX + "curves: [{M: 1}, {M: 2}]\nbaseline: rate_M1\noverlays: [{file: o.csv}]\n"


@pytest.fixture
def never_computes(monkeypatch):
    monkeypatch.setattr("pinchfig.cli.run.compute", lambda *_: pytest.fail("it computed"))


@pytest.mark.parametrize(
    "name",
    [
        "paper.tex",
        "paper_gains.tex",
        "paper_1_image.png",
        "data.csv",
        "run.json",
        "rate_M2_sim.dat",
        "rate_M2_drops.mat",
        "overlay_1.dat",
    ],
)
def test_a_users_file_is_refused_before_computing(cli, config, files, never_computes, name):
    Path("paper").mkdir()
    config("{}", f"paper/{name}")
    config("2 3\n3 4", "o.csv")
    outcome = cli("run", config(RICH, "paper.yaml"), "--out=.", "--save-drops")
    assert (outcome.status, name in outcome.err, "--out" in outcome.err) == (2, True, True)
    assert files("paper") == {name: b"{}"}


def test_other_files_may_share_the_folder_until_one_would_be_written(cli, config, files):
    Path("paper").mkdir()
    config("mine", "paper/paper.tex")
    config(RATE % 3 + TEX, "paper.yaml")
    for _ in range(2):
        assert cli("run", "paper.yaml", "--out=.", "--no-figures").status == 0
    assert cli("plot", "paper.yaml", "--out=.").status == 2
    Path("page").mkdir()
    config("mine", "page/page.pdf")
    config(RATE % 3, "other.yaml")
    assert cli("run", config("subfigures: [other.yaml]", "page.yaml"), "--out=.").status == 2
    assert files("paper")["paper.tex"] == files("page")["page.pdf"] == b"mine"


def test_save_refuses_a_users_file(cli, config, files):
    Path("mine").mkdir()
    config("measured", "mine/data.csv")
    with pytest.raises(pinchfig.ConfigError, match=r"data\.csv would be overwritten"):
        pinchfig.run(config(RATE % 3)).save("mine")
    assert files("mine") == {"data.csv": b"measured"}


@pytest.fixture
def namesakes(cli, config):
    for folder, height in (("a", 3), ("b", 4)):
        Path(folder).mkdir()
        config(RATE % height + TEX, f"{folder}/rate.yaml")


def test_another_configs_folder_is_refused_while_that_exists_and_differs(cli, files, namesakes):
    assert cli("run", "a/rate.yaml").status == 0
    before = files("results/rate")
    outcome = cli("run", "b/rate.yaml")
    assert (outcome.status, "--out" in outcome.err) == (2, True)
    assert str(Path("a/rate.yaml")) in outcome.err
    with pytest.raises(pinchfig.ConfigError, match="another config"):
        pinchfig.run("b/rate.yaml").save("results/rate")
    assert files("results/rate") == before
    Path("a/rate.yaml").write_text(RATE % 5 + TEX, encoding="utf-8")
    assert cli("run", "a/rate.yaml").status == 0
    Path("a/rate.yaml").unlink()
    assert cli("run", "b/rate.yaml").status == 0
    Path("a/rate.yaml").write_bytes(Path("b/rate.yaml").read_bytes())
    assert cli("run", "a/rate.yaml").status == 0


def test_configs_are_told_apart_from_any_working_folder(cli, files, namesakes, monkeypatch):
    statuses = []
    for folder in ("a", "../b", "../a"):
        monkeypatch.chdir(folder)
        statuses.append(cli("run", "rate.yaml", "--out=../results").status)
    assert statuses == [0, 2, 0]
    assert set(json.loads(files("results/rate")["run.json"])["source"]) == {"name", "path_digest"}


def test_equal_files_differ_by_what_they_extend_or_by_their_schemes(cli, config, namesakes):
    for folder, factor in (("a", 1), ("b", 2)):
        config("extends: rate.yaml", f"{folder}/child.yaml")
        config("metric: mean\nx: h\nparameters: {h: 3, users: 2, measure: f}", f"{folder}/own.yaml")
        config(f"def f(rate):\n    return {factor} * rate[:, 0]", f"{folder}/f.py")
    for name in ("child", "own"):
        runs = [(f"{each}/{name}.yaml", f"--schemes={each}/f.py") for each in "ab"]
        assert [cli("run", *each, "--no-figures", "--jobs=1").status for each in runs] == [0, 2]


def test_a_bundled_configs_folder_is_protected(cli, config):
    assert cli("run", "fig2", "--no-figures").status == 0
    outcome = cli("run", config(RATE % 3, "fig2.yaml"))
    assert (outcome.status, "the bundled fig2.yaml" in outcome.err) == (2, True)


def test_figures_and_drops_stay_as_long_as_their_tables_do(cli, config, files):
    config("2 3\n3 4", "o.csv")
    config(RICH)
    page = config("subfigures: [sweep.yaml]\n" + TEX, "page.yaml")
    assert cli("run", page, "--save-drops").status == 0
    before = files("results/sweep"), files("results/page")
    assert {"rate_M1_drops.mat", "sweep.tex", "sweep_gains.tex"} < before[0].keys()
    for command in (["run"], ["run", "--resume"], ["run", "--no-figures"], ["plot"]):
        assert cli(*command, page).status == 0
        assert (files("results/sweep"), files("results/page")) == before, command
    pinchfig.load("results/sweep").save("results/sweep")
    assert files("results/sweep") == before[0]
    pinchfig.run("sweep.yaml").save("results/sweep")
    assert files("results/sweep") == before[0]

    config(RICH.replace("{M: 2}", "{M: 2, alpha: 0, table: rate_M2}"))
    assert cli("run", page, "--no-figures").status == 0
    gone = {"rate_M2_drops.mat", "sweep.tex", "sweep_gains.tex"}
    assert files("results/sweep").keys() == before[0].keys() - gone
    assert files("results/page").keys() == {"run.json"}


def test_a_figure_goes_with_its_overlay(cli, config, files):
    config("2 3\n3 4", "o.csv")
    assert cli("run", config(RICH)).status == 0
    config("2 3\n3 5", "o.csv")
    assert cli("run", "sweep.yaml", "--no-figures").status == 0
    assert "sweep.tex" not in files("results/sweep")


@pytest.mark.parametrize("opened", ["{secret!r}", "os.environ['W']", "'../someone/w.txt'"])
def test_no_result_names_a_path_outside_the_project(cli, config, files, monkeypatch, opened):
    for folder in ("someone", "project"):
        Path(folder).mkdir()
    secret = str(Path(config("1", "someone/w.txt")).resolve())
    code = "import os\nimport numpy as np\ndef mine(drop):\n"
    config(
        f"{code}    return drop.x[:, 0] * np.loadtxt({opened.format(secret=secret)})",
        "project/f.py",
    )
    text = "metric: mean\nx: h\nparameters: {h: 3, scheme: mine}\nmonte_carlo: {samples: 16}\n"
    config(text + TEX, "someone/sweep.yaml")
    monkeypatch.setenv("W", secret)
    monkeypatch.chdir("project")
    arguments = "../someone/sweep.yaml", "--schemes=f.py"
    assert cli("run", *arguments, "--jobs=1").status == 0
    written = files("project/results/sweep")
    assert not any(b"someone" in content for content in written.values())
    assert hashlib.sha256(b"1").hexdigest().encode() in written["run.json"]
    assert Path("results/.kept/.gitignore").read_text() == "*\n"
    assert "reused 16 cached drops" in cli("run", *arguments, "--resume", "--jobs=1").out

    Path(secret).write_text("1.001")
    assert "w.txt has changed" in cli("check", *arguments, "--jobs=1").out
    assert "nothing was reused" in cli("run", *arguments, "--resume", "--jobs=1").out
    assert files("project/results/sweep")["mean_sim.dat"] != written["mean_sim.dat"]
