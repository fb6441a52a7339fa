"""What 2e2e038 released keeps working. It wrote `v1/results`, and nothing in `v1` may change."""

import csv
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from references import rows

V1 = Path(__file__).with_name("v1")
CONFIGS = sorted((V1 / "configs").iterdir())


def true_table(table):
    """The analytic outage of that release was too high, and now equals its exact one."""
    exact = table.with_name(f"{table.stem}_exact.dat")
    return exact if table.parent.name == "outage" and exact.exists() else table


@pytest.mark.examples
def test_its_program_runs(tmp_path):
    subprocess.run([sys.executable, V1 / "program.py"], cwd=tmp_path, check=True)


def test_its_results_pass_check_apart_from_the_analytic_outage(cli):
    lines = cli("check", V1 / "configs", "--against", V1 / "results").out.splitlines()
    assert [line for line in lines if "FAILED" in line] == ["outage: FAILED"]
    assert not [line for line in lines if "_exact.dat" in line or "_sim.dat" in line]


@pytest.mark.parametrize("path", CONFIGS, ids=lambda path: path.stem)
@pytest.mark.examples
def test_its_configs_give_the_same_numbers_simulations_included(cli, csv_rows, files, path):
    assert cli("run", path).status == 0
    old, new = V1 / "results" / path.stem, Path("results", path.stem)
    assert set(files(new)) == set(files(old))
    for table in old.glob("*.dat"):
        # Optimised positions, and so their simulation, depend on the processor's rounding.
        rtol = 1e-6 if "optimised" in table.name else 1e-9
        np.testing.assert_allclose(
            np.loadtxt(new / table.name), np.loadtxt(true_table(table)), rtol
        )
    header, *old_rows = csv.reader((old / "data.csv").read_text().splitlines())
    assert (new / "data.csv").read_text().startswith(",".join(header))
    before_positions = [list(row.values())[:15] for row in csv_rows(new)]
    assert before_positions == [row[:15] for row in old_rows]


def test_a_run_replaces_its_folder_and_leaves_nothing_stale(cli, files, tmp_path):
    shutil.copytree(V1 / "results", tmp_path / "results")
    cli("run", V1 / "configs/rate.yaml", "--engine=exact", "--out=results", "--no-figures")
    assert all(name.endswith(("_exact.dat", ".csv", ".json")) for name in files("results/rate"))


@pytest.mark.parametrize("name", ["fig3", "fig4", "fig5", "fig5_100db", "fig6", "fig6_100db"])
def test_the_papers_tables_hold_its_numbers(root, name):
    """`make reproduce-all` rewrites results/, but not this sample of what that release stored."""
    sample = [row for row in rows("paper_tables.csv") if row["config"] == name]
    assert sample
    for row in sample:
        stored = np.loadtxt(root / "results" / name / row["table"])[int(row["row"])]
        assert stored == pytest.approx([float(row["x"]), float(row["value"])], rel=1e-8)
