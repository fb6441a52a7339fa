"""What 67347d6 released keeps working. It wrote `v2/results`, and nothing in `v2` may change."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest

V2 = Path(__file__).with_name("v2")
SCHEMES = "--schemes", V2 / "schemes.py"


def test_its_results_pass_check(cli):
    outcome = cli("check", V2 / "configs", *SCHEMES, "--against", V2 / "results", "--jobs=1")
    assert outcome.status == 0


@pytest.mark.parametrize("path", sorted(V2.glob("configs/*.yaml")), ids=lambda path: path.stem)
def test_its_configs_give_the_same_numbers_and_columns(cli, csv_rows, files, path):
    assert cli("run", path, *SCHEMES, "--jobs=1").status == 0
    old, new = V2 / "results" / path.stem, Path("results", path.stem)
    assert set(files(new)) == set(files(old))
    for table in old.glob("*.dat"):
        np.testing.assert_allclose(np.loadtxt(new / table.name), np.loadtxt(table), rtol=1e-9)
    before = csv.DictReader((old / "data.csv").read_text().splitlines())
    for was, now in zip(before, csv_rows(new), strict=True):
        assert list(was) == list(now)[: len(was)]
        assert {n for n in was if was[n] != now[n]} <= {"value", "ci_low", "ci_high"}


def test_its_folders_plot(cli, files, tmp_path):
    shutil.copytree(V2 / "results", tmp_path / "results")
    outcome = cli("plot", V2 / "configs", *SCHEMES)
    assert outcome.status == 0, outcome.err
    for folder in (V2 / "results").iterdir():
        old, new = files(folder), files(f"results/{folder.name}")
        assert set(new) == set(old)
        assert all(new[name] == old[name] for name in old if name.endswith((".dat", ".csv")))
    assert b"xlabel={users}" in files("results/keywords")["keywords.tex"]
