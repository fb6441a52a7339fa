"""Every metric of every kind of system gives the same bytes in one process and in workers.

Two metrics also take the other routes: threads, a resumed run and a cluster. The cases come from
the registries, so a new metric, access rule or placement is among them.
"""

import itertools
import json

import numpy as np
import pytest

from pinchfig.engines.monte_carlo.rounds import Rounds
from pinchfig.model.access import ACCESS, POWER_CONTROLS
from pinchfig.model.antennas import PLACEMENTS
from pinchfig.model.declarations import PARAMETERS
from pinchfig.model.metrics import METRICS

SCHEMES = """
def faded(x, y, rng, system):
    return system.gain(x, y) * rng.exponential(size=len(x))
def designed(drop, rng):
    return {"positions": (drop.x + rng.random(drop.x.shape)).clip(0, 10)}

def named(drop, rng):
    H = drop.channel() * rng.exponential(size=(len(drop), 1, 1))
    return {"rate": drop.rates(H), "power": drop.least_power(H), "size": abs(H).sum((1, 2))}

def weakest(rate, P_t_mw):
    return rate.min(axis=1) / P_t_mw
"""
BASE = {"h": [0.5, 2], "rate_thr": 1.5, "gamma_t_db": 75, "search_step": 0.5, "search_sweeps": 1}
SECRET = {"listeners": 1, "h": [0.5, 5], "rate_thr": 0.3}
TWO = {"users": 2, "guides": 2, "M": 2, "access": "zf"}


def systems():
    """Every word of every registry, for one user and for two."""
    antennas = [{"M": word} for word in PARAMETERS["M"].words]
    for name in ("placement", "selection"):
        antennas += [{"M": 2, name: word} for word in PARAMETERS[name].words]
    antennas += [{"M": 2, "max_active": 2}, {"M": 2, "blockage_per_m": 0.1}]
    antennas += [{"M": 2, "rician_k_db": 3, "user_error": 0.1}, {"M": 2, "csi_error": 0.1}]
    antennas += [{"M": 2, "placement": "searched", "antenna_error": 0.001, "csi": "geometric"}]
    yield from antennas
    yield TWO | {"scheme": "designed", "rician_k_db": 3, "blockage_per_m": 0.05}
    yield from (TWO | each for each in antennas)
    others = zip(itertools.cycle(PLACEMENTS), itertools.cycle(POWER_CONTROLS[::-1]))
    for (access, rule), (placement, control) in zip(ACCESS.items(), others, strict=False):
        given = TWO | {"access": access, "guides": 1 if rule.unmet_need(None, 2, 2) else 2}
        yield from (given, given | {"placement": placement, "power_control": control})
    for reading in ({}, {"percentile": 30}):
        yield from ({"M": 2, "scheme": "faded"} | reading, {"M": 3} | reading)
        yield TWO | {"scheme": "named", "output": "size"} | reading
        yield TWO | {"measure": "weakest", "placement": "searched"} | reading
        yield from (TWO | {"report": report} | reading for report in ("worst", "each", 2))


def is_refused(metric, given):
    """Whether the metric does not take a system, by the manual's rules."""
    placement, scheme = given.get("placement"), given.get("scheme")
    of_one_drop = "power", "feasibility", "fairness", "mean"
    refusals = [
        metric == "mean" and scheme != "named" and "measure" not in given,
        metric in of_one_drop and "report" in given,
        "percentile" in given and metric not in ("rate", "mean", "power", "fairness", "secrecy"),
        "max_active" in given and given.get("access") == "zf",
        given.get("access") in ("noma", "direct") and placement == "digital_array",
        placement == "optimised" and ("users" in given or metric not in ("rate", "outage", "pde")),
    ]
    if metric == "pde":
        refusals += ["users" in given, given["M"] == "array"]
        refusals += [placement in ("random", "digital_array", "hybrid_array")]
    if metric in ("power", "feasibility"):
        refusals += ["csi" in given, "csi_error" in given]
    if "secrecy" in metric:
        refusals += [given.get("access") in ("mrc", "mmse", "mmse_sic"), "max_active" in given]
        refusals += [given.get("power_control", "none") != "none", scheme in ("faded", "named")]
    return any(refusals)


def sweep(head, curves):
    lines = [f"- {json.dumps(each | {'table': f't{n}'})}" for n, each in enumerate(curves)]
    base = BASE | (SECRET if "secrecy" in head else {})
    keys = [f"metric: {head}", "x: h", f"parameters: {json.dumps(base)}", "engines: monte_carlo"]
    keys.append("monte_carlo: {samples: 12%s}" % ("" if head in METRICS else ", max_samples: 12"))
    return "\n".join(["curves:", *lines, *keys, "baseline: t0"])


@pytest.mark.parametrize("head", [*METRICS, "antennas\ntarget: {outage: 0.85}"])
@pytest.mark.cluster
def test_every_route_gives_the_same_bytes(cli, config, files, csv_rows, request, monkeypatch, head):
    # Three batches of four drops; every batch costs time on each route.
    monkeypatch.setattr("pinchfig.engines.monte_carlo.users.MIN_BATCHES", 3)
    metric, curves = head if head in METRICS else "outage", list(systems())
    if head not in METRICS:
        curves = [{n: v for n, v in each.items() if n != "M"} for each in curves]
        curves = [each for each in curves if {"scheme", "power_control"} & set(each)]
    run = "run", "sweep.yaml", "--schemes", config(SCHEMES, "mine.py"), "--no-figures"
    for given in (each for each in curves if is_refused(metric, each)):
        config(sweep(head, [given]))
        assert cli(*run, "--jobs=1").status == 2, given
    curves = [each for each in curves if not is_refused(metric, each)]
    config(sweep(head, curves))
    first = cli(*run, "--jobs=1", "--out=one")
    assert first.status == 0, first.err
    assert any("scheme" in each for each in curves)
    if head in ("rate", "outage", "power"):
        for name, words in (("access", ACCESS), ("placement", PLACEMENTS.keys() - {"optimised"})):
            assert {each.get(name) for each in curves} >= set(words)

    # Equal bytes would say little of values that are all 0, or the same everywhere.
    rows = [row for row in csv_rows("one/sweep") if head != "fairness" or row["users"] != "1"]
    values = np.array([row["value"] for row in rows], dtype=float).reshape(-1, 2)
    assert np.mean(values[:, 0] != values[:, 1]) > (0.9 if head in METRICS else 0.4)
    assert np.isin(values, (0, 1)).mean() < (0.25 if head in METRICS else 0.6)

    def assert_the_same(out, *options):
        outcome = cli(*run, "--out", out, *options)
        assert outcome.status == 0, outcome.err
        assert files(f"{out}/sweep") == files("one/sweep"), out
        return outcome.out

    with monkeypatch.context() as patched:
        patched.setattr(Rounds, "is_slow", property(bool))
        assert_the_same("processes", "--jobs=2")
    if head not in ("outage", "power"):
        return
    with monkeypatch.context() as patched:
        patched.setattr(Rounds, "is_slow", property(lambda self: bool(self.query.scheme)))
        assert_the_same("threads", "--jobs=2")

    add, batches = Rounds.add, itertools.count(1)

    def add_or_stop(self, *batch):
        add(self, *batch)
        if next(batches) == len(curves):
            raise KeyboardInterrupt

    monkeypatch.setattr(Rounds, "add", add_or_stop)
    assert cli(*run, "--out=resumed", "--jobs=1").status == 130
    assert "reused" in assert_the_same("resumed", "--resume", "--jobs=1")
    assert_the_same("cluster", "--cluster", request.getfixturevalue("cluster"))
