"""The recipes of docs/contributing.md, followed from outside the package."""

from dataclasses import replace

import numpy as np
import pytest

import pinchfig
from pinchfig.engines import ENGINES
from pinchfig.engines.interface import Engine, certain
from pinchfig.engines.metrics import METRICS, Metric
from pinchfig.model.one_user import SELECTIONS
from pinchfig.model.one_user.fixed_antennas import FixedAntennas
from pinchfig.model.parameters.declarations import DEFAULTS, PARAMETERS
from pinchfig.model.parameters.parameter import Parameter

SWEEP = "x: gamma_t_db\nparameters: {gamma_t_db: [94, 98], %s}\nmonte_carlo: {samples: 1e5}\n"


def test_a_metric(cli, config, monkeypatch, tmp_path):
    def covered(gain, C, K):
        return (K * gain >= 1).astype(float)

    monkeypatch.setitem(METRICS, "covered", Metric("covered", "Covered", "{:g}", covered, most=1))
    outcome = cli("run", config("metric: covered\n" + SWEEP % "M: 2"))
    assert outcome.status == 0
    _, value, low, high = np.loadtxt(tmp_path / "results/sweep/covered_sim.dat").T
    assert (np.abs(value - (1 - pinchfig.System(M=2).outage([94, 98]).value)) < high - low).all()
    assert cli("check", "sweep.yaml").status == 0
    assert "no formula for covered" in cli("run", "sweep.yaml", "--engine", "exact").err


def test_an_engine(cli, config, files, monkeypatch, tmp_path):
    def on_a_grid(metric, queries, options):
        x, y = (np.indices((200, 200)).reshape(2, -1) + 0.5) / 200
        for query in queries:
            room, budget = query.system.room, query.budget
            gain = query.system.gain(x * room.D_x, y * room.b)
            points = zip(budget.C, budget.squared_range, strict=True)
            yield certain(np.array([metric.of_user(gain, C, K).mean() for C, K in points]))

    def cannot(metric, system):
        return "it takes no ratios" if metric.relative else None

    monkeypatch.setitem(ENGINES, "grid", Engine("grid", "_grid.dat", on_a_grid, cannot))
    assert cli("run", config("metric: rate\n" + SWEEP % "M: 2")).status == 0
    assert "rate_grid.dat" not in files("results/sweep")
    assert cli("run", "sweep.yaml", "--engine", "grid").status == 0
    _, value = np.loadtxt(tmp_path / "results/sweep-custom/rate_grid.dat").T
    assert value == pytest.approx(pinchfig.System(M=2).rate([94, 98]).value, rel=1e-4)
    with pytest.raises(pinchfig.ConfigError, match="takes no ratios"):
        pinchfig.System().pde(engine="grid")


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
    monkeypatch.setitem(PARAMETERS, "tilt", Parameter("tilt", "tilt", 0.0, limits=(0, 90)))
    monkeypatch.setitem(DEFAULTS, "tilt", 0.0)
    assert "left out" not in cli("run", config("metric: rate\n" + SWEEP % "tilt: 0")).out
    said = cli("run", config("metric: rate\n" + SWEEP % "tilt: 30")).out
    for engine in ("analytic", "exact"):
        assert f"{engine} was left out: it does not know the parameter tilt" in said
        with pytest.raises(pinchfig.ConfigError, match="does not know the parameter tilt"):
            pinchfig.System(tilt=30).rate(engine=engine)
    assert pinchfig.System(tilt=30).rate(samples=100).samples == 100
    assert "monte_carlo" in cli("design", "--rate=1", "--set=tilt=30", "--json").out
    assert (
        "tilt" in cli("run", config("metric: rate\n" + SWEEP % "tilt: 3, placement: optimised")).err
    )
