"""The schemes, configs and results of earlier releases keep working.

67347d6 wrote `v2/results`, a32a00a `v3/results`, acab94b `v4/results`, f6f19a3 `v5/results` and
f028798 `v6/results`. Nothing in those folders may change.
"""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest

HERE = Path(__file__).parent
ALL = sorted(HERE.glob("v[2-5]/configs/*.yaml"))
# Their schemes have own keywords with built-in names, or return other keys beside a design.
REFUSED = [path for path in ALL if "scheme:" in path.read_text() and path.stem != "overlaid"]
CONFIGS = [path for path in ALL if path not in REFUSED]


def schemes(release):
    return "--schemes", release / "schemes.py"


# The tables that have other numbers since version 0.6.
CORRECTED = {
    "searched": ["rate_tdma_sim", "rate_zf_worst_blockage_per_m0p02_sim"],
}


@pytest.mark.parametrize("path", CONFIGS, ids=lambda path: f"{path.parts[-3]}-{path.stem}")
@pytest.mark.examples(quick=4)
def test_its_configs_give_the_same_numbers_and_columns(cli, csv_rows, files, path):
    release = path.parents[1]
    options = *schemes(release), "--jobs=1", "--out=results"
    assert cli("run", path, *options).status == 0
    old, new = release / "results" / path.stem, Path("results", path.stem)
    assert set(files(new)) == set(files(old))
    corrected = CORRECTED.get(path.stem, [])
    for table in old.glob("*.dat"):
        if table.stem in corrected:
            continue
        was, now = (np.loadtxt(path, ndmin=2) for path in (table, new / table.name))
        columns = 4 if release.name == "v2" else 2  # the intervals of drops were too wide
        np.testing.assert_allclose(now[:, :columns], was[:, :columns], rtol=1e-9)
    before = csv.DictReader((old / "data.csv").read_text().splitlines())
    for was, now in zip(before, csv_rows(new), strict=True):
        assert list(was) == [name for name in now if name in was]
        intervals = {"ci_low", "ci_high", "ratio_low", "ratio_high"}  # some were too narrow
        values = {"value", "ratio"} if corrected else {"value"}
        assert {n for n in was if was[n] != now[n]} <= values | intervals


@pytest.mark.parametrize("path", REFUSED, ids=lambda path: f"{path.parts[-3]}-{path.stem}")
def test_a_scheme_that_breaks_the_contract_is_told_what_to_write(cli, path):
    outcome = cli("run", path, *schemes(path.parents[1]))
    assert outcome.status == 2
    assert any(fix in outcome.err for fix in ("write `def ", 'write "outputs"', "rename it"))


@pytest.mark.parametrize("path", CONFIGS, ids=lambda path: f"{path.parts[-3]}-{path.stem}")
@pytest.mark.examples(quick=1)
def test_its_folders_plot(cli, files, tmp_path, path):
    release = path.parents[1]
    shutil.copytree(release / "results", tmp_path / "results")
    outcome = cli("plot", path, *schemes(release), "--out=results")
    assert outcome.status == 0, outcome.err
    old, new = files(release / "results" / path.stem), files(f"results/{path.stem}")
    assert set(new) == set(old)
    assert all(new[name] == old[name] for name in old if name.endswith((".dat", ".csv")))
