import shutil
from pathlib import Path

import pytest
from faults import KILL, KILLED, signal_at

from pinchfig.experiment.curves import MetricCurves
from pinchfig.experiment.specification import Kind

V1 = Path(__file__).parents[1] / "released/v1"
SWEEP = """
metric: rate
x: h
parameters: {h: [3, 1, 2], M: [1, 2]}
monte_carlo: {samples: 1000}
figure: {formats: [png, tex]}
"""


@pytest.fixture
def stored(cli, config, files):
    cli("run", config(SWEEP))
    return files("results/sweep")


def test_it_gives_what_a_run_would_and_computes_nothing(cli, config, files, stored, monkeypatch):
    restyled = SWEEP.replace("[png, tex]", "[svg], x_label: Up").replace("1000", "1e3")
    config("1 4\n2 5", "theirs.txt")
    config(restyled + "title: New\ncurves: [{color: red}]\noverlays: [{file: theirs.txt}]")
    cli("run", "sweep.yaml", "--out", "expected")
    monkeypatch.delattr(MetricCurves, "compute")
    monkeypatch.delattr(Kind, "compute")
    table = Path("results/sweep/rate_M1_sim.dat")
    before = table.stat()
    assert cli("plot", "sweep.yaml").status == 0
    assert files("results/sweep") == files("expected/sweep")
    assert (table.stat().st_ino, table.stat().st_mtime_ns) == (before.st_ino, before.st_mtime_ns)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("M: [1, 2]", "M: [1, 2], D_x: 20", "D_x was 10, and is 20"),
        ("M: [1, 2]", "M: [1, 2], feed: both", "feed was end, and is both"),
        ("[1, 2]}", "[1, 3]}", "table rate_M3 is new; table rate_M2 is no longer asked for"),
        ("[3, 1, 2]", "[3, 1]", "h was 3, 1, 2, and is 3, 1"),
        ("1000", "1000, seed: 2", "seed was 1, and is 2"),
        ("rate", "pde", "metric was rate, and is pde"),
        ("x: h", "x: h\nengines: exact", "engines was"),
    ],
)
@pytest.mark.commands(quick=1)
def test_other_numbers_are_refused(cli, config, files, stored, old, new, said):
    outcome = cli("plot", config(SWEEP.replace(old, new)))
    assert (outcome.status, said in outcome.err) == (2, True), outcome.err
    assert files("results/sweep") == stored


@pytest.mark.parametrize("damage", [b"", b"1 2\n", b"3 1\n1 x\n2 1\n", b"1 1\n2 1\n3 1\n", b"\xff"])
@pytest.mark.parametrize("name", ["rate_M2.dat", "run.json"])
@pytest.mark.fuzzing(quick=4)
def test_a_damaged_file_is_named(cli, stored, name, damage):
    Path("results/sweep", name).write_bytes(damage)
    outcome = cli("plot", "sweep.yaml")
    assert (outcome.status, name in outcome.err) == (2, True)


def test_without_results_it_makes_no_folder(cli, config):
    assert "pinchfig run" in cli("plot", config(SWEEP)).err
    assert not Path("results").exists()


def test_it_takes_the_options_of_the_run(cli, config, files):
    cli("run", config(SWEEP), "--set", "D_x=20", "--no-figures")
    assert cli("plot", "sweep.yaml", "--set", "D_x=20 m").status == 0
    assert "sweep.png" in files("results/sweep-custom")


@pytest.mark.commands
def test_a_scheme_that_has_changed(cli, config):
    options = config(SWEEP.replace("M:", "scheme: own, M:")), "--schemes", "mine.py"
    config("def own(x, y, system):\n    return system.gain(x, y)", "mine.py")
    cli("run", *options)
    assert cli("plot", *options).status == 0
    config("def own(x, y, system):\n    return system.gain(x, y) / 2", "mine.py")
    assert "scheme own has changed" in cli("plot", *options).err


@pytest.mark.commands
def test_it_draws_the_first_releases_folders(cli, files, tmp_path):
    shutil.copytree(V1 / "results", tmp_path / "results")
    assert cli("plot", V1 / "configs").status == 0
    for folder in (V1 / "results").iterdir():
        old, new = files(folder), files(f"results/{folder.name}")
        assert set(new) == set(old)
        assert all(new[name] == old[name] for name in old if name.endswith((".dat", ".csv")))
        assert new[f"{folder.name}.tex"] != old[f"{folder.name}.tex"]


@pytest.mark.parametrize("count", [2, 3, 4])
@pytest.mark.processes
def test_a_kill_costs_no_number(cli, config, files, spawn, stored, count):
    config(SWEEP + "title: New")
    process = spawn("plot", "sweep.yaml", prelude=signal_at("os.rename", count, KILL))
    process.communicate()
    assert process.returncode == KILLED
    left = files("results/sweep")
    assert all(left[name] == stored[name] for name in stored if name.endswith((".dat", ".csv")))
    assert cli("plot", "sweep.yaml").status == cli("run", "sweep.yaml", "--out=fresh").status == 0
    assert files("results/sweep") == files("fresh/sweep")


@pytest.mark.parametrize(
    "curves", ["[{M: 2}, {h: 5}]", "[{h: 5, D_x: 20}]", "[{h: [1, 2], M: [2, 3]}, {alpha: 0}]"]
)
@pytest.mark.parametrize("options", [[], ["--set", "D_y=5,6"]])
@pytest.mark.commands(quick=2)
def test_it_accepts_whatever_run_has_written(cli, config, curves, options):
    text = (
        "metric: rate\nx: gamma_t_db\nparameters: {gamma_t_db: 90:10:110, M: 4}\nengines: exact\n"
    )
    assert (
        cli("run", config(f"{text}curves: {curves}\nfigure: {{formats: tex}}"), *options).status
        == 0
    )
    assert cli("plot", "sweep.yaml", *options).status == 0


def test_new_numbers_change_the_pictures_code_and_not_just_a_comment(cli, config, files):
    def code(seed):
        limits = "[tex], y_limits: [0, 20], legend: none"
        cli(
            "run", config(SWEEP.replace("[png, tex]", limits).replace("1000", f"1e5, seed: {seed}"))
        )
        lines = files("results/sweep")["sweep.tex"].split(b"begin{tikzpicture}")[1].splitlines()
        return [line.split(b"%")[0] for line in lines]

    assert code(1) != code(2)
    assert code(1) == code(1)
