"""The worked paper, made as its reader makes it."""

import shutil
import subprocess
from collections import Counter
from pathlib import Path

import joblib
import pytest
from manual import follow

import pinchfig

COUNTING = """    with open("solved", "a") as log:
        log.writelines(f"{x} {drop.snr} {at.shape[2]}\\n" for x in drop.x[:, 0].tolist())
    history = ["""


def test_it_is_copied_and_overwrites_nothing(cli, config, root):
    assert cli("configs", "tutorial", "--out=paper").status == 0
    assert len(Path("paper/algorithm.py").read_text().splitlines()) < 40
    assert cli("configs", "tutorial", "--out=paper").status == 0
    config("mine", "paper/shared.yaml")
    outcome = cli("configs", "tutorial", "--out=paper")
    assert (outcome.status, Path("paper/shared.yaml").read_text()) == (2, "mine")
    assert "--out DIR" in cli("configs", "tutorial").err
    assert cli("configs", "fig5", "--out=.").status == 0
    assert Path("fig5.yaml").read_bytes() == (root / "configs/fig5.yaml").read_bytes()


@pytest.mark.tex
def test_one_command_makes_the_paper_and_solves_no_drop_twice(cli, config, root):
    for command, outcome in follow(root / "docs/tutorial.md", cli, config):
        assert "Warning" not in outcome.out
        if command.startswith("configs"):
            algorithm = Path("algorithm.py").read_text()
            config(algorithm.replace("    history = [", COUNTING), "algorithm.py")
        if command.startswith("run ."):
            solved = Counter(Path("solved").read_text().splitlines())
    own = 96 * (9 + 3)  # nine powers, and three more counts of antennas
    assert own < solved.total() <= own + 16 + joblib.cpu_count()
    assert sum(count > 1 for count in solved.values()) <= 4  # the drops of the trial
    for folder in (root / "results/tutorial").glob("[a-z]*"):
        assert_as_stored(Path("results", folder.name), folder)
    if not shutil.which("pdflatex") or subprocess.call(
        ["kpsewhich", "pgfplots.sty", "geometry.sty"]
    ):
        pytest.skip("needs pdflatex with pgfplots")
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "paper"], capture_output=True)
    assert (done.returncode, b"Overfull" in done.stdout) == (0, False), done.stdout


def assert_as_stored(made, stored):
    """The same files, and values within a twentieth of their intervals, as `check` requires."""
    assert {path.name for path in made.iterdir()} == {path.name for path in stored.iterdir()}
    if not any(stored.glob("*.dat")):
        return
    for new, old in zip(pinchfig.load(made).curves, pinchfig.load(stored).curves, strict=True):
        assert (new.table, new.x.tolist()) == (old.table, old.x.tolist())
        for name in ("estimates", "ratios"):
            for engine, was in getattr(old, name).items():
                now, allowed = getattr(new, name)[engine], (was.ci_high - was.ci_low) / 20
                for field in ("value", "ci_low", "ci_high"):
                    one, other = getattr(now, field), getattr(was, field)
                    differs = one != other  # an interval may have no end
                    assert (abs(one[differs] - other[differs]) <= allowed[differs]).all()
