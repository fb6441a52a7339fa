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
CONFIGS = sorted(HERE.glob("v[2-5]/configs/*.yaml"))
releases = pytest.mark.parametrize("release", sorted(HERE.glob("v[2-5]")), ids=lambda v: v.name)


def schemes(release):
    return "--schemes", release / "schemes.py"


# The options of the changelog that keep a config's earlier meaning.
AS_BEFORE = {"powers": ["--set=percentile=none"]}
# The tables that have other numbers since version 0.6.
CORRECTED = {
    "beside": ["outage"],
    "searched": ["rate_tdma_sim", "rate_zf_worst_blockage_per_m0p02_sim"],
    "weights": ["rate_M3_random_sim"],
}


@pytest.mark.parametrize("path", CONFIGS, ids=lambda path: f"{path.parts[-3]}-{path.stem}")
@pytest.mark.examples(quick=4)
def test_its_configs_give_the_same_numbers_and_columns(cli, csv_rows, files, path):
    release = path.parents[1]
    options = *schemes(release), *AS_BEFORE.get(path.stem, ()), "--jobs=1", "--out=results"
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


@releases
@pytest.mark.examples(quick=1)
def test_its_folders_plot(cli, files, tmp_path, release):
    shutil.copytree(release / "results", tmp_path / "results")
    for path in (release / "configs").glob("*.yaml"):
        outcome = cli(
            "plot", path, *schemes(release), *AS_BEFORE.get(path.stem, ()), "--out=results"
        )
        assert outcome.status == 0, outcome.err
    for folder in (release / "results").iterdir():
        old, new = files(folder), files(f"results/{folder.name}")
        assert set(new) == set(old)
        assert all(new[name] == old[name] for name in old if name.endswith((".dat", ".csv")))
    own_axis = {"v2": b"xlabel={users}", "v3": b"xlabel={percentile}"}
    own_axis["v5"] = b"xlabel={listeners}"
    assert (
        own_axis.get(release.name, b"xlabel={iteration}")
        in files("results/keywords")["keywords.tex"]
    )
