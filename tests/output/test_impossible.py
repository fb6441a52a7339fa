"""A result that cannot be true is neither written nor drawn."""

import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import pinchfig
from pinchfig.engines import ENGINES
from pinchfig.engines.analytic import paper
from pinchfig.engines.interface import Answer
from pinchfig.engines.monte_carlo import kernels

SWEEP = "x: h\nparameters: {h: 3, users: 2, rate_thr: 1}\nmonte_carlo: {samples: 500}\n"


@pytest.mark.parametrize("metric", ["outage", "antennas\ntarget: {outage: 0.5}"])
@pytest.mark.parametrize(
    ("wrong", "said"),
    [
        ({"value": 9.77, "ci_high": 9.8}, "9.77 lies outside its range, 0 to 1"),
        ({"value": 0.5, "ci_low": 0.6}, "0.5 lies outside its own interval"),
    ],
)
def test_a_faulty_engine_stops_the_run(cli, config, monkeypatch, metric, wrong, said):
    sound = ENGINES["monte_carlo"]

    def faulty(*question):
        columns = {name: np.array([value]) for name, value in wrong.items()}
        return [Answer(replace(each.estimate, **columns)) for each in sound.compute(*question)]

    monkeypatch.setitem(ENGINES, "monte_carlo", replace(sound, compute=faulty))
    outcome = cli("run", config(f"metric: {metric}\n{SWEEP}"))
    assert (outcome.status, said in outcome.err) == (2, True)
    assert not Path("results/sweep").exists()
    with pytest.raises(pinchfig.ConfigError, match=said):
        pinchfig.System(users=2, rate_thr=1).outage(samples=9)


def test_plot_refuses_a_stored_outage_above_1(cli, config):
    assert cli("run", config("metric: outage\n" + SWEEP), "--no-figures").status == 0
    Path("results/sweep/outage_sim.dat").write_text("3 9.77 9.7 1\n")
    outcome = cli("plot", "sweep.yaml")
    assert outcome.status == 2
    assert "outage_sim.dat: these numbers are wrong, since the outage 9.77" in outcome.err


def test_a_slip_in_a_formula_is_not_clipped_to_a_pde_of_1(cli, monkeypatch):
    sound, calls = paper.Ti_2, itertools.cycle([1, 1.01, 1, 1])  # the second is Ti_2(z_minus)
    monkeypatch.setattr(paper, "Ti_2", lambda z: sound(z) * next(calls))
    outcome = cli("run", "fig5", "--engine=analytic")
    assert (outcome.status, "lies outside its range, 0 to 1" in outcome.err) == (2, True)
    assert not Path("results/fig5-custom").exists()


def test_a_slip_in_a_kernel_is_not_clipped_to_a_pde_of_1(monkeypatch):
    sound = kernels._Best.__call__
    monkeypatch.setattr(kernels._Best, "__call__", lambda *arguments: sound(*arguments) * 1.5)
    with pytest.raises(pinchfig.ConfigError, match="lies outside its range, 0 to 1"):
        pinchfig.System(M=8).pde(engine="monte_carlo", samples=1000)
