"""`pinchfig run` and `pinchfig check`, as a user meets them."""

import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from pinchfig.config.config_set import load_all
from pinchfig.config.overrides import from_options
from pinchfig.config.sources import bundled
from pinchfig.engines import ENGINES, EXACT
from pinchfig.engines.interface import Answer, certain
from pinchfig.experiment.outline import outline
from pinchfig.operating_system import usable_cores
from pinchfig.output.comparison import changes

SWEEP = """\
title: '95% & up_1 #2 [bold]'
metric: outage
x: gamma_t_db
parameters:
  gamma_t_db: 90:2:110
  M: [2, 10]
monte_carlo: {samples: 2e4}
"""


def test_a_run_writes_its_files_and_says_so(cli, config, files, csv_rows):
    outcome = cli("run", config(SWEEP))
    written = files("results/sweep")
    tables = {f"outage_M{M}{suffix}.dat" for M in (2, 10) for suffix in ("", "_exact", "_sim")}
    assert outcome.status == 0
    assert set(written) == tables | {"data.csv", "run.json", "sweep.pdf", "sweep.png", "sweep.tex"}
    assert json.loads(written["run.json"])["files"] == sorted(written)
    assert b"\n96 0.320710773287\n98 0.040018193555\n100 0\n" in written["outage_M2.dat"]
    assert re.fullmatch(rb"(\S+ \S+ \S+ \S+\n){11}", written["outage_M2_sim.dat"])
    assert "95% & up_1 #2 [bold]" in outcome.out
    assert str(Path("results/sweep")) in outcome.out

    rows = csv_rows("results/sweep")
    assert len(rows) == 66
    (row,) = [r for r in rows if (r["engine"], r["M"], r["gamma_t_db"]) == ("exact", "10", "98")]
    assert (row["value"], row["positions"], row["samples"]) == ("0.022847369994", "", "")


@pytest.mark.commands
def test_the_same_bytes_every_time_whatever_the_jobs(cli, config, files):
    name = config(SWEEP.replace("2e4", "4e5") + "figure: {formats: [pdf, png, svg, tex]}")
    cli("run", name, "--jobs", 1)
    cli("run", name, "--jobs", 3, "--out", "again")
    assert files("results/sweep") == files("again/sweep")


@pytest.mark.parametrize("metric", ["outage", "rate", "pde"])
def test_adding_a_curve_changes_no_other(cli, config, files, metric):
    text = SWEEP.replace("outage", metric).replace("2e4", "2e4, rel_error: 0.01, max_samples: 2e5")
    cli("run", config(text), "--no-figures")
    cli("run", config(text.replace("[2, 10]", "[7, 2, 10]")), "--no-figures", "--out", "more")
    before, after = files("results/sweep"), files("more/sweep")
    assert all(after[name] == before[name] for name in before if name.endswith(".dat"))


@pytest.mark.parametrize("option", ["--set=h=4", "--engine=exact", "--samples=1e3", "--seed=0"])
def test_trying_something_leaves_the_reference_results(cli, config, tmp_path, option):
    assert cli("run", config(SWEEP), option, "--no-figures").status == 0
    assert [path.name for path in (tmp_path / "results").iterdir()] == ["sweep-custom"]
    assert json.loads((tmp_path / "results/sweep-custom/run.json").read_text())["overrides"]


@pytest.mark.parametrize("name", ["fig3", "conventional", "best_vs_nearest", "fig2"])
@pytest.mark.commands(quick=1)
def test_the_stored_config_gives_the_same_tables(cli, config, files, name):
    cli(
        "run",
        name,
        "--set",
        "h=2,2.5" if name == "fig2" else "h=2.5",
        "--samples",
        100,
        "--no-figures",
    )
    first = files(f"results/{name}-custom")
    cli(
        "run",
        config(json.dumps(json.loads(first.pop("run.json"))["config"]), "again.json"),
        "--no-figures",
    )
    again = files("results/again")
    del again["run.json"]
    assert again == first


def test_optimised_positions_are_listed_and_give_the_listed_value(cli, config, csv_rows):
    text = "metric: rate\nx: D_x\nengines: exact\nparameters: {D_x: [30], %s}"
    cli("run", config(text % "M: 3, placement: optimised"), "--no-figures")
    (found,) = csv_rows("results/sweep")
    cli("run", config(text % f"positions: [{found['positions']}]"), "--no-figures")
    assert csv_rows("results/sweep") == [found | {"placement": "uniform"}]


def test_a_poor_fit_is_warned_of_and_recorded(cli, config, files):
    text = "metric: rate\nx: D_y\nparameters: {D_y: [%s], M: 3, D_x: 8, h: 2, gamma_t_db: 102}"
    assert "poor fit" not in cli("run", config(text % "4"), "--no-figures").out
    assert "poor fit" in cli("run", config(text % "4, 40"), "--no-figures").out
    (curve,) = json.loads(files("results/sweep")["run.json"])["curves"]
    assert curve["analytic_gap"]["absolute"] == pytest.approx(7.06437698697 - 6.94920338145, 1e-5)
    assert (curve["analytic_gap"]["absolute_at"], curve["simulation_agrees"]) == (40, True)


def test_a_simulation_that_disagrees_is_reported(cli, config, monkeypatch):
    def wrong(metric, queries, options):
        return [
            Answer(certain(each.estimate.value * 0.9))
            for each in EXACT.compute(metric, queries, options)
        ]

    monkeypatch.setitem(ENGINES, "exact", replace(EXACT, compute=wrong))
    assert "simulation disagrees" in cli("run", config(SWEEP), "--no-figures").out


def test_points_that_miss_rel_error_are_named(cli, config, files):
    text = SWEEP.replace("90:2:110", "[96, 110]").replace(
        "2e4", "2e4, rel_error: 5%, max_samples: 1e5"
    )
    assert "1 of 2 points did not reach rel_error" in cli("run", config(text), "--no-figures").out
    assert json.loads(files("results/sweep")["run.json"])["curves"][0]["missed_rel_error"] == [110]


@pytest.mark.parametrize("argument", ["mes données", "mes données/*.y*ml", "mes données/fig5.yml"])
def test_folders_wildcards_and_odd_paths(cli, config, tmp_path, argument):
    (tmp_path / "mes données").mkdir()
    config(SWEEP, "mes données/fig5.yml")
    assert "outage_M2" in cli("run", argument, "--no-figures").out


def test_a_file_wins_over_a_name_and_stems_must_differ(cli, config):
    assert "outage_M2" in cli("run", config(SWEEP, "fig5"), "--no-figures").out
    Path("other").mkdir()
    outcome = cli("run", config(SWEEP, "other/fig4.yaml"), "fig4")
    assert (outcome.status, "same results folder" in outcome.err) == (2, True)
    assert "did you mean the bundled fig6" in cli("run", "fig6.yaml").err


def complaints(process):
    """Its standard error, without the progress that a slow machine shows."""
    return [
        line for line in process.communicate()[1].splitlines() if not re.search(rb" \d+%", line)
    ]


EXAMPLES = [name for name, path in bundled().items() if "examples" in path.parts]


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.examples(quick=1)
def test_each_examples_printed_copy_draws_its_stored_results(cli, config, files, root, name):
    """`plot` refuses a config that asks for other numbers, and `make check` computes those."""
    assert name in cli("configs").out
    shutil.copytree(root / "results" / name, "results/sweep")
    assert cli("plot", config(cli("configs", name).out)).status == 0
    assert files("results/sweep")["sweep.pdf"].startswith(b"%PDF")


@pytest.mark.parametrize("name", sorted(EXAMPLES, key=lambda name: name != "first_sweep"))
@pytest.mark.examples(quick=1)
def test_each_example_gives_its_stored_results_which_agree_with_exact(cli, root, name):
    outcome = cli("check", name, "--against", root / "results")
    assert outcome.status == 0, outcome.out
    stored = json.loads((root / "results" / name / "run.json").read_bytes())
    for curve in stored["curves"]:
        tables = {curve["table"] + suffix for suffix in ("_exact.dat", "_sim.dat")}
        assert curve["simulation_agrees"] is (tables <= set(stored["files"]) or None)
    assert re.findall("Warning: (.*)", outcome.out) == stored["warnings"]


def test_the_stored_tables_have_the_papers_names_and_grids(root):
    grids = {"10_1": (0.01, 938), "10_2": (0.1, 71), "10_10": (0.02, 327)}
    grids |= {
        "30_1_reduced": (0.04, 1856),
        "30_2_reduced": (0.04, 924),
        "30_10_reduced": (0.02, 978),
    }
    for name, (step_mw, last_marked) in grids.items():
        snr_db, outage = np.loadtxt(root / f"results/fig3/Fig1_{name}.dat").T
        rows = np.count_nonzero(outage) + 1  # up to the first without any outage
        assert 10 ** (snr_db[:rows] / 10 - 9) == pytest.approx(1 + step_mw * np.arange(rows))
        assert last_marked < rows
    assert np.loadtxt(root / "results/fig4/Fig2_30_10.dat").shape == (100, 2)
    assert np.loadtxt(root / "results/fig6/Fig3_30_01.dat").shape == (10, 2)


@pytest.fixture
def stored(cli, config, tmp_path):
    cli("run", config(SWEEP), "--no-figures")
    return tmp_path / "results/sweep"


@pytest.mark.calibration
def test_check_passes_on_any_seed_and_writes_nothing(cli, stored, files):
    for seed in range(25):
        cli("run", "sweep.yaml", "--seed", seed, "--out", "results", "--no-figures")
        before = files(stored)
        assert cli("check", "sweep.yaml", "--statistical").status == 0
        assert files(stored) == before


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("outage_M2", "0.320710773287", "0.320710783287", "row 4.*0.320710783287.*0.320710773287"),
        ("outage_M2", "0.320710773287", "nan", "row 4.*nan.*0.320710773287"),
        ("outage_M2", "0.320710773287", "oops", "row 4.*oops"),
        ("outage_M2", "100 0\n", "100 1e-30\n", "row 6"),
        ("outage_M2_exact", "110 0\n", "", "row 11: missing"),
        ("outage_M2_exact", "110 0\n", "110 0\n112 0\n", "row 12: extra"),
        ("outage_M2_sim", "\n96 ", "\n97 ", "row 4"),
        ("outage_M2_sim", "110 0 0 ", "110 nan 0 ", "row 11"),
        ("outage_M2_sim", "110 0 0 0.000", "110 0 0 0.", "row 11"),
    ],
)
@pytest.mark.commands(quick=4)
def test_check_names_what_changed(cli, stored, table, old, new, message):
    path = stored / f"{table}.dat"
    path.write_text(path.read_text().replace(old, new))
    for options in ([], ["--statistical"]):
        outcome = cli("check", "sweep.yaml", *options)
        assert outcome.status == 1
        assert re.search(rf"{table}\.dat: {message}", outcome.out)


def test_check_fails_a_bias_of_two_interval_widths(cli, stored):
    rows = np.loadtxt(stored / "outage_M2_sim.dat")
    rows[3, 1:] += 2 * (rows[3, 3] - rows[3, 2])
    np.savetxt(stored / "outage_M2_sim.dat", rows)
    assert cli("check", "sweep.yaml", "--statistical").status == 1


def test_check_finds_missing_and_extra_tables(cli, stored):
    (stored / "outage_M2.dat").rename(stored / "other.dat")
    outcome = cli("check", "sweep.yaml")
    assert outcome.status == 1
    assert re.search(
        r"other.dat: an extra table(.|\n)*outage_M2.dat: the table is missing", outcome.out
    )
    shutil.rmtree(stored)
    assert cli("check", "sweep.yaml").status == 1
    assert cli("check", "sweep.yaml", "--against", "nowhere").status == 2


@pytest.mark.parametrize("command", ["", "run", "check", "design", "claims", "configs", "schema"])
def test_help_has_an_example(cli, command):
    assert f"  pinchfig {command}" in cli(*command.split(), "--help").out.split("Examples:")[1]


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], "numpy"),
        (["--version"], "numpy"),
        (["run", "sweep.yaml", "--no-figures"], "matplotlib"),
    ],
)
def test_heavy_imports_wait_until_needed(spawn, config, arguments, unwanted):
    config(SWEEP.replace("95%", "$x$"))
    process = spawn(*arguments, prelude=f"import sys; sys.modules['{unwanted}'] = None")
    assert (complaints(process), process.returncode) == ([], 0)


def test_shell_completion_offers_bundled_names(spawn):
    asked = {
        "_PINCHFIG_COMPLETE": "complete_bash",
        "COMP_WORDS": "pinchfig run fig5",
        "COMP_CWORD": "2",
    }
    assert spawn(env=os.environ | asked).communicate()[0].split() == [b"fig5", b"fig5_100db"]


@pytest.mark.parametrize(
    "arguments", [["run", "sweep.yaml", "fig2", "--no-figures"], ["--help"], ["schema"]]
)
@pytest.mark.processes(quick=1)
def test_a_closed_pipe_is_no_fault(spawn, config, tmp_path, arguments):
    config(SWEEP)
    reader, writer = os.pipe()
    os.close(reader)
    process = spawn(*arguments, stdout=writer)
    os.close(writer)
    assert (complaints(process), process.returncode) == ([], 0)
    assert (tmp_path / "results/fig2/run.json").exists() == ("run" in arguments)


@pytest.mark.processes
def test_a_hostile_desktop_changes_no_file(cli, spawn, config, files):
    cli("run", config(SWEEP.replace("95%", "γ é $\\alpha$")), "--out", "clean")
    config(
        "text.usetex: True\nfont.size: 30\npdf.fonttype: 3\nsavefig.bbox: tight\n", "matplotlibrc"
    )
    desktop = {"PYTHONIOENCODING": "ascii", "NO_COLOR": "1", "MPLBACKEND": "no-such", "DISPLAY": ""}
    process = spawn("run", "sweep.yaml", env=os.environ | desktop, stdin=subprocess.DEVNULL)
    out, _ = process.communicate()
    assert process.returncode == 0
    assert b"gamma ? " in out
    assert b"\x1b" not in out
    assert files("results/sweep") == files("clean/sweep")


@pytest.mark.parametrize("prelude", ["", "import sys; sys.executable = sys.executable + '-gone'"])
@pytest.mark.processes
def test_figures_are_the_same_whichever_process_draws_them(cli, spawn, files, prelude):
    options = "fig1", "fig5", "--samples=1000"
    assert cli("run", *options, "--out=here").status == 0
    spy = "import atexit, sys; atexit.register(lambda: print('matplotlib' in sys.modules))\n"
    out, _ = spawn("run", *options, "--out=there", prelude=spy + prelude).communicate()
    assert out.split()[-1] == str(bool(prelude) or usable_cores() == 1).encode()
    assert [files(f"here/{n}") for n in options[:2]] == [files(f"there/{n}") for n in options[:2]]


@pytest.mark.processes
def test_a_long_config_keeps_no_earlier_result_waiting(spawn, config):
    config("metric: rate\nx: h\nparameters: {h: 1}\nmonte_carlo: {samples: 1e11}")
    with spawn("run", "fig1", "sweep.yaml") as process:
        try:
            assert any(line.startswith(b"Wrote") for line in process.stdout)
            assert process.poll() is None
        finally:
            process.kill()


@pytest.mark.parametrize(
    ("option", "said"),
    [
        ("--samples=16", "samples was 16, too few to compare with 10,000"),
        ("--set=access=mmse", "access was mmse, and is zf"),
        ("--set=h=3.001", "h was 3.001, and is 3"),
        ("--samples=5000", "ok"),
    ],
)
def test_check_compares_the_stored_config_too(cli, config, option, said):
    text = "metric: outage\nx: rate_thr\nparameters: {rate_thr: 1, users: 2, guides: 2, access: zf}"
    assert cli("run", config(text), option, "--out=results", "--no-figures").status == 0
    outcome = cli("check", "sweep.yaml", "--statistical")
    assert (outcome.status, said in outcome.out) == (said != "ok", True), outcome.out


@pytest.mark.parametrize("sets", [[], ["h=2,4"], ["alpha=0.01"]])
@pytest.mark.parametrize("name", bundled())
@pytest.mark.examples(quick=20)
def test_the_stored_config_asks_for_the_same_tables(config, name, sets, tmp_path):
    (first,) = load_all([name], from_options(sets))
    stored = tmp_path / config(json.dumps(first.config), f"{name}.json")
    (again,) = load_all([str(stored)], from_options())
    assert [curve.files for curve in again.curves] == [curve.files for curve in first.curves]
    assert changes(outline(first), outline(again)) == []


@pytest.mark.parametrize(
    ("parameters", "engines", "is_said"),
    [
        ("users: 2", "", False),
        ("guides: 2", "", False),
        ("scheme: mine", "", False),
        ("users: 2", "engines: [exact, monte_carlo]", True),
        ("M: 2, max_active: 2", "", True),
    ],
)
def test_a_left_out_engine_is_named_only_where_it_is_expected(
    cli, config, parameters, engines, is_said
):
    text = f"metric: rate\nx: h\nparameters: {{h: 3, {parameters}}}\n{engines}"
    options = "--schemes", config("def mine(x): return 1e-8 * x", "mine.py"), "--samples=50"
    outcome = cli("run", config(text), *options, "--no-figures", "--jobs=1")
    assert (outcome.status, "exact was left out" in outcome.out) == (0, is_said)


@pytest.mark.parametrize("setting", ["D_x=20", "M=4", "h=2"])
def test_figure_3_shows_whole_curves_in_another_room(cli, setting):
    assert cli("run", "fig3", "--set", setting, "--engine=exact", "--no-figures").status == 0
    tables = list(Path("results/fig3-custom").glob("*.dat"))
    assert tables
    assert all(np.loadtxt(table)[-1].tolist() == [110, 0] for table in tables)


def test_the_summary_is_short_and_has_each_curves_first_and_last_value(cli, config):
    run = "run", "fig5", "--no-figures", "--samples=1000"
    first = cli(*run, "--set=M=1:10", "--set=alpha=0.05").out
    assert re.search(r"pde at M = 1 +at 10 ", first)
    assert re.search(r"Fig3_30_005 +10 +0\.5964 +0\.985", first)
    second = cli(*run, "--set=M=1:2:9", "--set=h=2.5").out
    assert "of a run with M=1:10 alpha=0.05 samples=1000;" in second
    assert "differ from the stored ones: changed 9 tables.\n" in second
    assert "M=1:2:9 h=2.5" in cli(*run).out
    assert "The 9 stored tables are unchanged." in cli(*run).out
    text = "metric: power\nx: h\nparameters: {h: 3}\nmonte_carlo: {samples: 20}"
    assert "median power at h = 3" in cli("run", config(text), "--no-figures").out
    assert "median power in dBm" in cli("table", "sweep.yaml").out
    assert "mean power" in cli("run", "sweep.yaml", "--no-figures", "--set=percentile=none").out
