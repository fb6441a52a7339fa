"""The recipes of docs/contributing.md, applied as printed to a copy of the package."""

import csv
import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import pinchfig
from pinchfig.engines import ENGINES
from pinchfig.engines.interface import Answer, Engine, certain
from pinchfig.model.declarations import DEFAULTS, PARAMETERS
from pinchfig.model.metrics import METRICS, Metric
from pinchfig.model.one_user import SELECTIONS
from pinchfig.model.one_user.antennas import FixedAntennas
from pinchfig.model.parameter import Parameter

ROOT = Path(__file__).parents[1]
SWEEP = "x: gamma_t_db\nparameters: {gamma_t_db: [94, 98], %s}\nmonte_carlo: {samples: 1e5}\n"
SCHEMES = """
import os
def same(drop):
    open(f"{os.getpid()}.pid", "w").close()
    return drop.rates(drop.channel())
def named(drop):
    return drop.rates(drop.channel(), "ideal")
"""
ROOM = {"h": 3, "guides": "users", "users": [1, 2], "M": "overhead", "access": "mmse"}
BOTH = {"scheme": ["none", "same"]}
CONFIGS = {
    "placement": ("rate", BOTH | {"placement": "centred", "M": 2, "min_spacing": 0.5}),
    "access": ("rate", BOTH | {"access": "ideal"}),
    "metric": ("served", BOTH | {"rate_thr": 4}),
    "parameter": ("rate", BOTH | {"access": "ideal", "efficiency": 0.5}),
    "named": ("rate", {"scheme": "named", "efficiency": 0.5}),
}


def apply_recipes(folder):
    page = (ROOT / "docs/contributing.md").read_text(encoding="utf-8")
    for kind, path, text in re.findall(r"^```(py|diff)\n\S+ (\S+)\n(.*?)^```", page, re.S | re.M):
        if kind == "diff":
            source = (folder / path).read_text(encoding="utf-8")
            for hunk in text.split("@@\n"):
                lines = hunk.splitlines(keepends=True)
                old, new = ("".join(s[1:] for s in lines if s[0] != sign) for sign in "+-")
                assert source.count(old) == 1, hunk
                source = source.replace(old, new)
        (folder / path).write_text(source if kind == "diff" else text, encoding="utf-8")


@pytest.fixture(scope="module")
def values(tmp_path_factory):
    """The values of each config's curves, which the extended package has computed."""
    folder = tmp_path_factory.mktemp("extended")
    shutil.copytree(ROOT / "pinchfig", folder / "pinchfig")
    shutil.copytree(ROOT / "docs", folder / "docs")
    apply_recipes(folder)
    (folder / "mine.py").write_text(SCHEMES)
    for name, (metric, given) in CONFIGS.items():
        config = {"metric": metric, "x": "h", "parameters": ROOM | given}
        config |= {"monte_carlo": {"samples": 400}, "engines": "monte_carlo"}
        (folder / f"{name}.json").write_text(json.dumps(config))
    run = [sys.executable, "-m", "pinchfig", "run", "*.json", "--schemes=mine.py", "--jobs=2"]
    environment = os.environ | {"PYTHONPATH": str(folder)}
    subprocess.run([*run, "--no-figures"], cwd=folder, env=environment, check=True)
    assert len(list(folder.glob("*.pid"))) > 1
    tables = {name: (folder / "results" / name / "data.csv").read_text() for name in CONFIGS}
    return {name: list(csv.DictReader(text.splitlines())) for name, text in tables.items()}


def ideal(drop, efficiency=1.0):
    return np.log2(1 + efficiency * drop.snr * (abs(drop.channel()) ** 2).mean(axis=-1))


def centred(drop):
    at = drop.x.mean(axis=1).clip(0.25, 9.75)[:, None, None] + np.tile(
        [-0.25, 0.25], (len(drop.guide_y), 1)
    )
    return drop.rates(drop.channel(at))


EXPECTED = {
    "placement": lambda drop: centred(drop).sum(axis=1),
    "access": lambda drop: ideal(drop).sum(axis=1),
    "metric": lambda drop: drop.rates(drop.channel()) >= 4,
    "parameter": lambda drop: ideal(drop, 0.5).sum(axis=1),
    "named": lambda drop: ideal(drop, 0.5).sum(axis=1),
}


@pytest.mark.processes
def test_the_recipes_for_one_user_and_several_and_in_a_worker(values):
    for name, expected in EXPECTED.items():
        assert {row["users"] for row in values[name]} == {"1", "2"}
        for row in values[name]:
            users = int(row["users"])
            drop = pinchfig.System(**ROOM | {"users": users}).drop(400, seed=1)
            # The quick route for one user draws other users.
            is_quick = (name, users, row["scheme"]) == ("placement", 1, "")
            tolerance = 0.1 if is_quick else 1e-9
            assert float(row["value"]) == pytest.approx(expected(drop).mean(), rel=tolerance), name


def test_an_engine(cli, config, files, monkeypatch, tmp_path):
    def on_a_grid(metric, queries, options):
        x, y = (np.indices((200, 200)).reshape(2, -1) + 0.5) / 200
        for query in queries:
            room, budget = query.system.room, query.budget
            gain = query.system.gain(x * room.D_x, y * room.b)
            rates = np.log2(1 + budget.C[:, None] * gain)
            yield Answer(certain(metric.of_array(rates, budget.needed_rate[:, None]).mean(axis=1)))

    def cannot(metric, system):
        return "it takes no ratios" if metric.relative else None

    monkeypatch.setitem(ENGINES, "grid", Engine("grid", on_a_grid, cannot))
    assert cli("run", config("metric: rate\n" + SWEEP % "M: 2")).status == 0
    assert "rate_grid.dat" not in files("results/sweep")
    assert cli("run", "sweep.yaml", "--engine", "grid").status == 0
    _, value = np.loadtxt(tmp_path / "results/sweep-custom/rate_grid.dat").T
    assert value == pytest.approx(pinchfig.System(M=2).rate([94, 98]).value, rel=1e-4)
    with pytest.raises(pinchfig.ConfigError, match="takes no ratios"):
        pinchfig.System().pde(engine="grid")


def test_a_metric(cli, config, monkeypatch, tmp_path):
    def covered(rates, needed):
        return rates >= needed

    monkeypatch.setitem(
        METRICS, "covered", Metric("covered", "Covered", "{:g}", covered, max_value=1)
    )
    outcome = cli("run", config("metric: covered\n" + SWEEP % "M: 2"))
    assert outcome.status == 0
    _, value, low, high = np.loadtxt(tmp_path / "results/sweep/covered_sim.dat").T
    assert (np.abs(value - (1 - pinchfig.System(M=2).outage([94, 98]).value)) < high - low).all()
    assert cli("check", "sweep.yaml").status == 0
    assert "no formula for covered" in cli("run", "sweep.yaml", "--engine", "exact").err


def test_a_system(cli, config, files, monkeypatch):
    class First(FixedAntennas):
        def gain(self, x, y, rng=None):
            return self.power[0] / self.room.squared_distance(self.positions[0], x, y)

        def active(self, x, y):
            return self._only(np.zeros(len(x), int))

    monkeypatch.setitem(SELECTIONS, "first", First)
    monkeypatch.setitem(PARAMETERS, "selection", replace(PARAMETERS["selection"], words=SELECTIONS))
    for metric in ("outage", "rate", "pde"):
        found = getattr(pinchfig.System(M=2, selection="first"), metric)(98, samples=1e5)
        exact = getattr(pinchfig.System(positions=[2.5]), metric)(98).value
        assert abs(found.value - exact) < found.ci_high - found.ci_low
    assert cli("run", config("metric: rate\n" + SWEEP % "selection: [best, first]")).status == 0
    tables = {name for name in files("results/sweep") if name.endswith(".dat")}
    assert tables == {
        "rate_best.dat",
        "rate_best_exact.dat",
        "rate_best_sim.dat",
        "rate_first_sim.dat",
    }


def test_engines_step_aside_for_a_parameter_that_they_were_not_told_of(cli, config, monkeypatch):
    monkeypatch.setitem(PARAMETERS, "tilt", Parameter("tilt", "tilt", 0.0, (0, 90)))
    monkeypatch.setitem(DEFAULTS, "tilt", 0.0)
    assert "left out" not in cli("run", config("metric: rate\n" + SWEEP % "tilt: 0")).out
    said = cli("run", config("metric: rate\n" + SWEEP % "tilt: 30")).out
    for engine in ("analytic", "exact"):
        assert f"{engine} was left out: it does not know the parameter tilt" in said
        with pytest.raises(pinchfig.ConfigError, match=f"{engine}.*tilt"):
            pinchfig.System(tilt=30).rate(engine=engine)
    assert pinchfig.System(tilt=30).rate(samples=100).samples == 100
    assert "monte_carlo" in cli("design", "--rate=1", "--set=tilt=30", "--json").out
    optimised = config("metric: rate\n" + SWEEP % "tilt: 3, placement: optimised")
    assert cli("run", optimised).status == 2


def test_a_new_parameter_leaves_stored_results_reusable(cli, monkeypatch):
    run = "run", "fig5", "--no-figures", "--samples=99", "--resume"
    assert cli(*run).status == 0
    half_of_h = (lambda h: h / 2, ("h",))
    for new in (Parameter("tilt", "", 0.0), Parameter("lift", "", default_from=half_of_h)):
        monkeypatch.setitem(PARAMETERS, new.name, replace(new, limits=(0, 90)))
        monkeypatch.setitem(DEFAULTS, new.name, new.default)
    assert "reused 3 finished curves" in cli(*run).out
