"""`check` allows for chance only where it is asked to."""

import json
from pathlib import Path

import numpy as np
import pytest

CHECK = "check", "power.yaml", "--schemes=algorithm.py", "--jobs=1"
FOLDER = Path("results/power")


@pytest.fixture(autouse=True)
def stored(cli, config, root):
    """The tutorial's figure of gains, at fewer points and with a coarser search."""
    config((root / "configs/tutorial/algorithm.py").read_text(), "algorithm.py")
    shared = (root / "configs/tutorial/shared.yaml").read_text().replace("96", "32")
    config(shared.replace("D_x: 20", "D_x: 20, h: 3, search_step: 0.5"), "shared.yaml")
    text = (root / "configs/tutorial/power.yaml").read_text().replace("-10:5:30", "10")
    config(text + "figure: {formats: tex}", "power.yaml")
    assert cli("run", *CHECK[1:]).status == 0


def edit(path, old, new):
    text = Path(path).read_text()
    assert old in text
    Path(path).write_text(text.replace(old, new))


@pytest.mark.commands
def test_a_failure_that_other_random_numbers_may_explain_names_statistical(cli):
    edit("algorithm.py", "circuit_mw=100.0", "circuit_mw=50.0")
    assert "agree within a twentieth" in (outcome := cli(*CHECK)).out
    assert (outcome.status, outcome.out.splitlines()[-1]) == (0, "power: ok, 5 tables match")
    run = json.loads((FOLDER / "run.json").read_text())
    edit(FOLDER / "run.json", run["random_numbers"], "0")
    assert cli(*CHECK).status == 0
    edit("shared.yaml", "samples: 32", "samples: 32, seed: 2")
    outcome = cli(*CHECK)
    assert outcome.status == 1
    assert "seed was 1, and is 2, which may explain it; --statistical" in outcome.out
    assert cli(*CHECK, "--statistical").status == 0


@pytest.mark.parametrize(("old", "new"), [("range(steps)", "range(0)"), ("steps=5", "steps=1")])
@pytest.mark.commands
def test_a_weaker_algorithm_fails(cli, old, new):
    edit("algorithm.py", old, new)
    outcome = cli(*CHECK)
    assert outcome.status == 1
    assert "scheme sliding has changed" in outcome.out.partition("row 1")[0]


@pytest.mark.commands
def test_a_table_that_is_off_by_two_per_cent_fails_unless_chance_is_allowed_for(cli):
    path = FOLDER / "rate_hybrid_array_sim.dat"
    np.savetxt(path, np.loadtxt(path, ndmin=2) * [1, 1.02, 1.02, 1.02])
    outcome = cli(*CHECK)
    assert (outcome.status, "do not match their digest" in outcome.out.splitlines()[0]) == (1, True)
    assert cli(*CHECK, "--statistical").status == 0


@pytest.mark.parametrize("what", ["value", "ratio", "ratio_low", "h", "gains", "no gains"])
@pytest.mark.commands
def test_the_csv_and_the_table_of_gains_count(cli, csv_rows, what):
    name = "power_gains.tex" if "gains" in what else "data.csv"
    if what == "no gains":
        (FOLDER / name).unlink()
    elif what == "gains":
        edit(FOLDER / name, "$-", "$+")
    else:
        cell = csv_rows(FOLDER)[0][what]
        edit(FOLDER / name, f",{cell},", f",{float(cell) * 1.02},")
    outcome = cli(*CHECK)
    assert (outcome.status, f"{name}: " in outcome.out) == (1, True), outcome.out


@pytest.mark.commands
def test_an_edited_parameter_is_named_first(cli):
    edit("shared.yaml", "h: 3", "h: 5")
    assert "h was 3, and is 5" in cli(*CHECK).out.splitlines()[0]
