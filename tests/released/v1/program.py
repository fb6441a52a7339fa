"""Uses every public name, command and flag of 2e2e038. It runs in an empty folder."""

import dataclasses
import json
import subprocess
import sys
from pathlib import Path

import numpy as np

import pinchfig
from pinchfig import ConfigError, Curve, Estimate, Run, System, run

assert isinstance(pinchfig.__version__, str)
room = System(M=4, D_x=30, D_y=10, h=3, alpha=0.05, gamma_t_db=90, selection="best")
assert repr(System(M=2)) == "System(M=2)"
assert room.pde([90, 100]).value.round(3).tolist() == [0.925, 0.954]
assert room.outage(gamma_t_db=100, engine="analytic").value.shape == ()
keys = {"samples": 1000, "seed": 3, "sampler": "random", "rel_error": 0.01, "max_samples": 1e5}
found = room.rate(engine="monte_carlo", **keys)
assert isinstance(found, Estimate)
assert found.ci_low < found.value < found.ci_high
assert found.samples >= 1000
assert (
    len(dataclasses.astuple(Estimate(found.value, found.ci_low, found.ci_high, found.samples))) == 4
)

result = run("fig5", D_x=30, M=range(1, 3))
(curve,) = result.curves
assert isinstance(result, Run)
assert isinstance(curve, Curve)
assert Curve(curve.table, curve.parameters, curve.x, curve.estimates).table == "Fig3_30_005"
assert (curve.parameters["D_x"], curve.x.tolist()) == (30, [1, 2])
assert list(curve.estimates) == ["analytic", "exact", "monte_carlo"]
assert len(result.figure().axes) == 1
question = {"metric": "antennas", "target": {"pde": 0.95}, "x": "D_x"}
assert run(question, D_x=np.array([10, 20])).curves[0].estimates["exact"].value.tolist() == [2, 4]
assert issubclass(ConfigError, ValueError)


def call(arguments, status=0):
    command = [sys.executable, "-m", "pinchfig", *arguments.split()]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace")
    assert done.returncode == status, (arguments, done.stderr)
    return done.stdout


assert call("--version").startswith("pinchfig ")
assert "--install-completion" in call("-h")
assert {"fig1", "fig6_100db", "antennas_needed", "best_vs_nearest"} <= set(call("configs").split())
assert json.loads(call("schema"))["required"] == ["metric"]
Path("mine.yaml").write_text(call("configs first_sweep"))
call("run mine.yaml --set M=2 --engine exact --samples 1e3 --seed 2 --jobs 1 --no-figures")
assert Path("results/mine-custom/outage_exact.dat").exists()
call("run mine.yaml --out there --no-figures")
call("check mine.yaml --against there --jobs 2")
(answer,) = json.loads(call("design --pde 95% --set D_x=30 --max-antennas 9 --json"))
assert (answer["M"], answer["status"], answer["limit"], len(answer["positions"])) == (
    6,
    "met",
    1,
    6,
)
assert (round(answer["value"], 4), answer["parameters"]["D_x"]) == (0.9622, 30)
call("design --rate 99", status=1)
call("design --outage 2", status=2)
claims = json.loads(call("claims --json"))
assert set(claims[0]) >= {"source", "statement", "verdict", "condition", "criterion", "evidence"}
