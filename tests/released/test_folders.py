"""Every folder that a release has stored opens whole, and draws.

2e2e038 wrote `v1`, 67347d6 `v2`, a32a00a `v3`, acab94b `v4`, f6f19a3 `v5` and f028798 `v6`. Nothing
in those folders may change.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import pinchfig

HERE = Path(__file__).parent
V6 = HERE / "v6"
WITHOUT_NUMBERS = {
    V6 / "results/page": "load the folders of its configs",
    HERE / "v4/results/layout": "its scheme served is not stored",
}
FOLDERS = [path for path in sorted(HERE.glob("v*/results/*")) if path not in WITHOUT_NUMBERS]


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda path: f"{path.parts[-3]}-{path.name}")
@pytest.mark.examples(quick=3)
def test_it_opens_whole_and_draws(folder, csv_rows):
    run, rows = pinchfig.load(folder), csv_rows(folder)
    found = {(c.table, name): e.value for c in run.curves for name, e in c.estimates.items()}
    assert set(found) == {(row["table"], row["engine"]) for row in rows}
    for key, values in found.items():
        expected = [float(row["value"]) for row in rows if (row["table"], row["engine"]) == key]
        assert values.tolist() == pytest.approx(expected, nan_ok=True)
    assert run.warnings == json.loads((folder / "run.json").read_text()).get("warnings", [])
    assert run.figure().axes


@pytest.mark.parametrize(("folder", "said"), WITHOUT_NUMBERS.items())
def test_a_folder_without_numbers_says_so(folder, said):
    with pytest.raises(pinchfig.ConfigError, match=said):
        pinchfig.load(folder)


def test_results_keep_the_defaults_of_their_version():
    power, mixed, secret = (pinchfig.load(V6 / "results" / n) for n in ("power", "mixed", "secret"))
    assert power.figure().axes[0].get_ylabel().startswith("Mean")
    assert np.isfinite(power.curves[1].ratios["monte_carlo"].value).all()
    assert [each.estimates["monte_carlo"].samples[0] for each in mixed.curves] == [10_000, 200]
    assert mixed.curves[0].parameters["farthest"] == np.inf
    assert "listeners" not in secret.curves[0].parameters


def test_a_stored_mean_is_not_drawn_as_a_median(cli, files, tmp_path):
    shutil.copytree(V6 / "results", tmp_path / "results")
    outcome = cli("plot", V6 / "configs/power.yaml")
    assert (outcome.status, "percentile was none, and is 50" in outcome.err) == (2, True)
    mean = "--set=percentile=none", "--out=results"
    assert cli("plot", V6 / "configs/power.yaml", *mean).status == 0
    assert b"Mean of minimum" in files("results/power")["power.tex"]
    assert cli("plot", V6 / "configs/count.yaml").status == 0
    pinchfig.load("results/heard").save("results/heard")
    assert files("results/heard").keys() == files(V6 / "results/heard").keys()


def test_a_stored_page_is_out_of_date_once_this_version_has_run_its_config(cli, tmp_path):
    shutil.copytree(V6, tmp_path, dirs_exist_ok=True)
    arguments = "configs/page.yaml", "--schemes=schemes.py"
    assert "page: ok" in cli("check", *arguments, "--jobs=1").out
    assert cli("run", "configs/power.yaml", "--no-figures").status == 0
    assert "page: FAILED" in cli("check", *arguments, "--jobs=1").out
    assert cli("run", *arguments, "--jobs=1").status == 0
    assert cli("check", *arguments, "--jobs=1").status == 0


@pytest.mark.parametrize(
    ("release", "keyword"),
    [("v2", "users"), ("v3", "percentile"), ("v4", "iteration"), ("v5", "listeners")],
)
def test_a_keyword_with_a_built_in_name_keeps_its_values(tmp_path, csv_rows, release, keyword):
    folder = HERE / release / "results/keywords"
    pinchfig.load(folder).save(tmp_path / "saved")
    curve = pinchfig.load(folder).curves[-2]
    rows = [row for row in csv_rows(folder) if row["table"] == curve.table]
    assert curve.parameters[keyword].tolist() == [float(row[keyword]) for row in rows]
    again = pinchfig.load(tmp_path / "saved").curves[-2]
    assert np.array_equal(*(each.estimates["monte_carlo"].value for each in (curve, again)))


def test_a_curve_has_the_keywords_of_its_own_rows():
    curve = pinchfig.load(HERE / "v2/results/keywords").curves[-1]
    assert (curve.table, curve.parameters["drop"]) == ("linked_70", 0.1)
    assert curve.label.endswith("own_drop = $0.1$")
