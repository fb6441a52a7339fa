"""`check` fails changes that lie far within the confidence intervals, and out-of-date pages."""

import json
from pathlib import Path

import numpy as np
import pytest

SWEEP = """
metric: mean
x: h
parameters: {h: 3, scheme: mine}
monte_carlo: {samples: 200}
figure: {formats: tex}
"""
ARGUMENTS = "sweep.yaml", "--schemes=mine.py", "--jobs=1"
FOLDER = Path("results/sweep")


@pytest.fixture
def scheme(config):
    config(SWEEP)

    def write(result, arguments="drop"):
        config(f"import numpy as np\ndef mine({arguments}):\n    return {result}", "mine.py")

    return write


def edit_run(change):
    run = json.loads((FOLDER / "run.json").read_text())
    change(run)
    (FOLDER / "run.json").write_text(json.dumps(run))


@pytest.mark.parametrize("factor", [1.01, 1 + 1e-6])
def test_a_changed_scheme_must_give_the_same_numbers(cli, scheme, factor):
    scheme("drop.x[:, 0] ** 4")
    assert cli("run", *ARGUMENTS).status == 0
    scheme("(drop.x[:, 0] ** 2) ** 2")
    assert cli("check", *ARGUMENTS).status == 0
    scheme(f"drop.x[:, 0] ** 4 * {factor}")
    outcome = cli("check", *ARGUMENTS)
    assert (outcome.status, "scheme mine has changed" in outcome.out) == (1, True)
    assert cli("check", *ARGUMENTS, "--statistical").status == 0


def test_so_must_a_scheme_whose_data_has_changed(cli, scheme, config):
    scheme("drop.x[:, 0] ** 4 * np.loadtxt('w.txt')")
    config("1", "w.txt")
    assert cli("run", *ARGUMENTS).status == 0
    config("1.001", "w.txt")
    assert cli("check", *ARGUMENTS).status == 1


@pytest.mark.parametrize("factor", [1.01, 1.0001])
def test_a_scaled_table_fails(cli, scheme, factor):
    scheme("drop.x[:, 0] ** 4")
    assert cli("run", *ARGUMENTS).status == 0
    path = FOLDER / "mean_sim.dat"
    np.savetxt(path, np.loadtxt(path, ndmin=2) * [1, factor, factor, factor])
    outcome = cli("check", *ARGUMENTS)
    assert (outcome.status, "do not match their digest" in outcome.out) == (1, True)


def test_an_unseeded_scheme_is_compared_statistically_only_on_request(cli, scheme):
    unseeded = "drop.x[:, 0] + 1e-3 * np.random.default_rng().random(len(drop))"
    scheme(unseeded)
    assert cli("run", *ARGUMENTS).status == 0
    scheme(f"1.05 * ({unseeded})")
    outcome = cli("check", *ARGUMENTS)
    assert (outcome.status, "--statistical" in outcome.out) == (1, True)
    assert cli("check", *ARGUMENTS, "--statistical").status == 0


def test_another_versions_results_are_compared_as_closely(cli, scheme, monkeypatch):
    scheme("drop.x[:, 0] * float(__import__('os').environ['FACTOR'])")
    monkeypatch.setenv("FACTOR", "1")
    assert cli("run", *ARGUMENTS).status == 0
    edit_run(lambda run: run["versions"].update(pinchfig="0.5.0"))
    for factor, status in (("1", 0), ("1.001", 0), ("1.03", 1)):
        monkeypatch.setenv("FACTOR", factor)
        outcome = cli("check", *ARGUMENTS)
        assert outcome.status == status
    assert "0.5.0 stored the results, which may explain it; --statistical" in outcome.out


def test_a_resumed_random_scheme_is_compared_statistically_until_it_changes(cli, scheme, config):
    scheme("rng.random(len(drop))", "drop, rng")
    assert cli("run", *ARGUMENTS).status == 0
    config(SWEEP.replace("200", "400"))
    assert cli("run", *ARGUMENTS, "--resume").status == 0
    outcome = cli("check", *ARGUMENTS)
    assert (outcome.status, "must agree statistically" in outcome.out) == (0, True)
    scheme("1.01 * rng.random(len(drop))", "drop, rng")
    assert cli("check", *ARGUMENTS).status == 1


@pytest.mark.parametrize("head", ["metric: rate\nx: h\nengines: exact", "metric: schematic"])
def test_a_page_whose_config_was_run_again_is_out_of_date(cli, config, head):
    text = head + "\nfigure: {formats: tex}\nparameters: {h: %d}"
    config(text % 3)
    page = config("subfigures: [sweep.yaml]\nfigure: {formats: tex}", "page.yaml")
    assert cli("run", page).status == cli("check", page).status == 0
    assert cli("run", config(text % 4)).status == 0
    outcome = cli("check", page)
    assert (outcome.status, "page: FAILED" in outcome.out) == (1, True)
    assert cli("plot", page).status == cli("check", page).status == 0


def test_plot_table_and_check_repeat_the_stored_warnings(cli, config):
    text = "metric: power\nx: h\nparameters: {h: 3, blockage_per_m: 0.02}\nfigure: {formats: tex}"
    printed = cli("run", config(text + "\nmonte_carlo: {samples: 200}")).out
    (warning,) = [line for line in printed.splitlines() if line.startswith("Warning")]
    for command in ("plot", "table", "check"):
        outcome = cli(command, "sweep.yaml")
        assert (outcome.status, (outcome.out + outcome.err).count(warning)) == (0, 1)
