"""Getting results out: gains over a baseline, `table`, `--save-drops` and `pinchfig.load`."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import pinchfig

pytestmark = pytest.mark.usefixtures("one_process")

CODE = """
import numpy as np
def mine(drop, shift=0.0):
    at = (drop.x + shift).clip(0, 10)
    steps = [[1.0] * (1 + int(x > 5)) + [x] for x in drop.x[:, 0]]
    outputs = {"history": steps, "x": drop.y, "two words": 1j * drop.y, "note": "ok"}
    return {"positions": at, "outputs": outputs}
def total(rate, scale=1.0):
    return scale * rate.sum(axis=1)
"""
CONFIG = """
metric: rate
x: P_t_dbm
parameters: {P_t_dbm: [0, 10], users: 2, guides: 2, access: zf, search_step: 0.5}
curves:
  - {scheme: mine, label: "Mine & 5% $x_1$", table: mine}
  - {placement: searched, label: Searched, table: searched}
  - {M: array, label: Array, table: array}
baseline: Array
monte_carlo: {samples: 40}
figure: {formats: tex}
"""
OPTIONS = "sweep.yaml", "--schemes=mine.py"


@pytest.fixture
def run(cli, config):
    def call(text=CONFIG, *options):
        config(CODE, "mine.py")
        outcome = cli("run", config(text), "--schemes=mine.py", *options)
        assert outcome.status == 0, outcome.err
        return outcome.out

    return call


@pytest.mark.parametrize("metric", ["rate", "power"])
@pytest.mark.commands
def test_the_ratio_is_in_the_csv_the_summary_and_the_table(run, cli, csv_rows, metric):
    said = run(
        CONFIG.replace("rate", metric).replace("P_t_dbm", "rate_thr").replace("0, 10", "1, 2")
    )
    _, own, _, _, _, base = csv_rows("results/sweep")
    values = float(own["value"]), float(base["value"])
    ratio = values[0] / values[1] if metric == "rate" else 10 ** ((values[0] - values[1]) / 10)
    assert float(own["ratio_low"]) < float(own["ratio"]) == pytest.approx(ratio)
    assert (base["ratio"], float(own["ratio_high"]) > ratio) == ("", True)
    gain = f"{100 * (ratio - 1):+.1f}%" if metric == "rate" else f"{10 * np.log10(ratio):+.2f} dB"
    assert gain in said
    mine, searched, array = cli("table", *OPTIONS).out.splitlines()[2:]
    assert gain in mine
    assert [bool(re.search(r" 0\.[0-9]+ *$", row)) for row in (mine, searched, array)] == [1, 1, 0]
    assert "at rate_thr = 1\n" in cli("table", *OPTIONS, "--at=1").out


def test_a_keyword_cannot_take_the_name_of_a_column(cli, config):
    code = CODE.replace("shift=0.0", "shift=0.0, ratio=2")
    outcome = cli("run", config(CONFIG), "--schemes", config(code, "mine.py"))
    assert (outcome.status, "`ratio` clashes" in outcome.err) == (2, True)


def test_each_curve_is_divided_by_the_baseline_of_its_panel_and_sweep(run, csv_rows):
    text = "metric: rate\nx: M\npanels: D_x\nparameters: {M: [1, 2], D_x: [10, 20], h: [2, 3]}\n"
    run(text + "curves: [{}, {M: overhead, label: B}]\nbaseline: B\nmonte_carlo: {samples: 99}")
    rows = csv_rows("results/sweep")
    base = {(r["D_x"], r["h"], r["engine"]): r["value"] for r in rows if r["M"] == "overhead"}
    for row in (row for row in rows if row["M"] != "overhead"):
        other = base.get((row["D_x"], row["h"], row["engine"]), base[row["D_x"], row["h"], "exact"])
        assert float(row["ratio"]) == pytest.approx(float(row["value"]) / float(other))
        assert bool(row["ratio_low"]) == (row["engine"] == "monte_carlo")


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("baseline: Array", "baseline: Aray", "sweep.yaml:9: baseline: no curve has the label"),
        ("baseline: Array", "baseline: Aray", "did you mean 'Array'?"),
        ("M: array, label", "M: array, h: [2, 3], label", "name one of those tables"),
        ("[0, 10]", "0:0.001:10", "pass the limit of 10,000"),
    ],
)
def test_a_wrong_baseline_is_refused(cli, config, old, new, said):
    outcome = cli("run", config(CONFIG.replace(old, new)), "--schemes", config(CODE, "mine.py"))
    assert (outcome.status, said in outcome.err) == (2, True), outcome.err


def test_table_refuses_what_is_not_stored(run, cli, config):
    config(CONFIG), config(CODE, "mine.py")
    assert "no stored results" in cli("table", *OPTIONS).err
    run()
    assert "the nearest are at 0, 10" in cli("table", *OPTIONS, "--at", "4").err
    assert "--at: P_t_dbm" in cli("table", *OPTIONS, "--at", "four").err


def test_another_baseline_needs_a_run(run, cli, config, files):
    run()
    stored = files("results/sweep")
    config(CONFIG.replace("baseline: Array", "baseline: Searched"))
    for command in ("plot", "table"):
        assert "no gains over this baseline" in cli(command, *OPTIONS).err
    config(CONFIG.replace("baseline: Array", ""))
    assert "the config has no baseline" in cli("plot", *OPTIONS).err
    assert files("results/sweep") == stored


@pytest.mark.parametrize("damage", [1, 3, 13, 25, "a ratio"])
@pytest.mark.commands
def test_a_damaged_csv_is_noticed_and_written_again(run, cli, files, csv_rows, damage):
    text = CONFIG.replace("baseline: Array", "baseline: Searched")
    run(text)
    stored, path = files("results/sweep"), Path("results/sweep/data.csv")
    whole, end = stored["data.csv"], csv_rows("results/sweep")[-1]["ratio_high"].encode()
    path.write_bytes(whole.replace(end, b"0.99") if damage == "a ratio" else whole[:-damage])
    assert "data.csv: it is missing or damaged" in cli("table", *OPTIONS).err
    run(text, "--resume")
    assert files("results/sweep") == stored


@pytest.mark.tex
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_table_compiles(run, cli):
    run()
    table = cli("table", *OPTIONS, "--latex").out
    Path("t.tex").write_text(
        f"\\documentclass{{article}}\\begin{{document}}{table}\\end{{document}}"
    )
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "t.tex"], capture_output=True)
    assert (done.returncode, table.count(r"\\")) == (0, 4), done.stdout
    stored = Path("results/sweep/sweep_gains.tex").read_text()
    rows = stored.split(r"\end{tabular}")[0].splitlines()[2:]
    assert len(rows) == 7
    assert all(line.removesuffix(r" \\") in table for line in rows)


@pytest.mark.commands
def test_saved_drops_have_the_tables_mean_and_change_no_other_file(run, cli, files):
    run(CONFIG, "--out=plain")
    run(CONFIG, "--save-drops")
    for table in ("mine", "searched", "array"):
        saved = loadmat(f"results/sweep/{table}_drops.mat")
        assert (saved["x"].shape, saved["positions"].shape) == ((40, 2), (2, 40, 2, 1))
        mean = np.loadtxt(f"results/sweep/{table}_sim.dat")[:, 1]
        assert saved["rate"].sum(axis=2).mean(axis=1) == pytest.approx(mean)
    saved, drop = loadmat("results/sweep/mine_drops.mat"), pinchfig.System(users=2).drop(40, seed=1)
    assert np.array_equal(saved["x"], drop.x)
    assert np.array_equal(saved["history"][1, :, -1], drop.x[:, 0])
    assert np.array_equal(saved["two_words"][0], 1j * saved["x_own"][0])
    with_drops = files("results/sweep")
    assert all(with_drops[n] == c for n, c in files("plain/sweep").items() if n != "run.json")
    assert cli("plot", *OPTIONS).status == 0
    assert "reused 160 cached drops" in run(CONFIG, "--save-drops", "--resume")
    assert files("results/sweep") == with_drops
    run(CONFIG, "--resume")
    assert files("results/sweep") == with_drops


@pytest.mark.parametrize(
    ("head", "name", "to_value"),
    [
        ("metric: power", "power", lambda each: 10 * np.log10(1e3 * np.median(each, axis=1))),
        ("metric: rate", "rate", lambda each: np.nansum(each, axis=2).mean(axis=1)),
        ("metric: mean", "total", lambda each: each.mean(axis=1)),
    ],
)
def test_drops_that_differ_from_point_to_point(run, head, name, to_value):
    text = f"{head}\nx: users\nparameters: {{users: [2, 3], M: 4, blockage_per_m: 0.001"
    text += ", measure: total" * (name == "total") + "}\ntables: t\nmonte_carlo: {samples: 20}"
    run(text, "--save-drops", "--no-figures")
    saved = loadmat("results/sweep/t_drops.mat")
    assert np.isnan(saved["x"]).sum(axis=(1, 2)).tolist() == [20, 0]
    assert to_value(saved[name]) == pytest.approx(np.loadtxt("results/sweep/t_sim.dat")[:, 1])


def test_too_many_drops_are_refused_and_one_user_has_none(cli, config):
    options = config(CONFIG.replace("40", "4e6")), "--schemes", config(CODE, "mine.py")
    assert "past the limit of 200 MB; lower `samples`" in cli("run", *options, "--save-drops").err
    assert "saves nothing of" in cli("run", "first_sweep", "--save-drops", "--no-figures").out


@pytest.mark.processes
@pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")
def test_octave_reads_the_saved_drops(run):
    run(CONFIG, "--save-drops")
    code = "load results/sweep/mine_drops.mat; printf('%.12g ', mean(sum(rate, 3), 2))"
    printed = subprocess.run(["octave", "--no-gui", "--eval", code], capture_output=True).stdout
    mean = np.loadtxt("results/sweep/mine_sim.dat")[:, 1]
    assert list(map(float, printed.split())) == pytest.approx(mean)


@pytest.mark.parametrize(
    "text",
    [
        CONFIG.replace("scheme: mine,", "scheme: mine, shift: [0, 1],"),
        CONFIG.replace("rate", "mean").replace("users: 2", "users: 2, measure: total, scale: 2"),
        "metric: layout\nparameters: {scheme: mine, users: 2, guides: 2}\nfigure: {formats: tex}",
    ],
)
@pytest.mark.commands
def test_load_gives_the_stored_run_without_its_code(run, contents, csv_rows, text):
    run(text)
    stored = contents("results/sweep")
    Path("mine.py").unlink(), Path("sweep.yaml").unlink()
    loaded = pinchfig.load("results/sweep")
    rows = csv_rows("results/sweep")
    for name, column in (("estimates", "value"), ("ratios", "ratio")):
        found = [getattr(each, name).get("monte_carlo") for each in loaded.curves]
        values = [value for each in found if each for value in each.value]
        assert values == [float(row[column]) for row in rows if row[column]]
    assert all(c.estimates["monte_carlo"].samples.tolist() == [40, 40] for c in loaded.curves)
    assert loaded.figure().axes
    loaded.save("copy")
    assert contents("copy") == stored


def test_load_names_the_folder_that_it_needs(run):
    run()
    with pytest.raises(pinchfig.ConfigError, match=r"such as results.sweep"):
        pinchfig.load("results")


@pytest.mark.parametrize(
    ("metric", "returned", "shown"),
    [
        ("mean", "drop.x[:, 0] < 0.04", r"A +0\.00[0-9]{2} +0\.00[0-9]{2} to 0\.0[0-9]{3}"),
        ("mean", "drop.y[:, 0] - 3 - k", r"A +-3\..* to -[0-9.]+ +none"),
        ("power", "np.where(drop.x[:, 0] < 5, np.inf, k + 1e-3)", r"A .* (49|50|51)%"),
    ],
)
def test_a_table_suits_its_values(cli, config, metric, returned, shown):
    text = f"metric: {metric}\nx: h\nparameters: {{h: 3, scheme: s}}\nbaseline: B\n"
    text += "curves: [{label: A}, {k: 1, label: B}]\nmonte_carlo: {samples: 4000}"
    config(f"import numpy as np\ndef s(drop, k=0):\n    return {returned}", "mine.py")
    assert cli("run", config(text), "--schemes=mine.py", "--no-figures").status == 0
    assert re.search(shown, printed := cli("table", *OPTIONS).out), printed
