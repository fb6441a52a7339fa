"""Measures and traces, against the same sums done by hand on `System.drop`."""

import json
from pathlib import Path

import numpy as np
import pytest

import pinchfig

pytestmark = pytest.mark.usefixtures("one_process")

ROOM = {"users": 2, "guides": 2, "access": "zf", "M": 2, "placement": "aligned", "P_t_dbm": 10}


def efficiency(rate, P_t_mw, guides, circuit_mw=100.0):
    return rate.sum(axis=1) / (P_t_mw + guides * circuit_mw) * 1e3


def designed(drop):
    return {"positions": drop.positions()}


def judged(drop):
    H = drop.channel()
    return {"rate": drop.rates(H), "power": drop.least_power(H), "positions": drop.positions()}


BY_HAND = {
    "rate": (lambda rate: rate[:, 1], lambda d: d.rates(d.channel())[:, 1]),
    "power": (lambda rate, power: power, lambda d: d.least_power(d.channel())),
    "positions": (lambda positions: positions[:, 1, 0], lambda d: d.positions()[:, 1, 0]),
    "channel": (lambda channel: abs(channel[:, 0, 1]), lambda d: abs(d.channel()[:, 0, 1])),
    "users": (lambda x, y, h: x[:, 0] * y[:, 1] + h, lambda d: d.x[:, 0] * d.y[:, 1] + 3),
}


@pytest.mark.filterwarnings("ignore:.*carry the mean")
@pytest.mark.parametrize("scheme", ["none", designed, judged])
@pytest.mark.parametrize("name", BY_HAND)
@pytest.mark.simulations(quick=5)
def test_a_measure_reads_every_kind_of_curve(name, scheme):
    measure, by_hand = BY_HAND[name]
    found = pinchfig.System(**ROOM, scheme=scheme, measure=measure).mean(samples=40)
    assert found.value == pytest.approx(
        by_hand(pinchfig.System(**ROOM).drop(40, seed=1)).mean(), rel=1e-9
    )


@pytest.mark.parametrize("given", [{}, {"users": 2}, {"users": 2, "M": 3, "blockage_per_m": 0.1}])
def test_a_measure_reads_users_who_take_turns(given):
    def from_channel(channel, gamma_t_db, users):
        snr = 10 ** (gamma_t_db / 10) * (abs(channel) ** 2).sum(axis=-1)
        return np.log2(1 + snr).sum(axis=1) / users

    values = [
        pinchfig.System(**given, measure=each).mean(samples=200).value
        for each in (from_channel, lambda rate: rate.sum(axis=1))
    ]
    assert values[0] == pytest.approx(values[1], rel=1e-12)


def test_a_measure_gets_the_true_places_and_not_the_reported_ones():
    found = pinchfig.System(**ROOM, user_error=1, measure=lambda x: x[:, 0]).mean(samples=40)
    assert found.value == pytest.approx(pinchfig.System(**ROOM).drop(40, seed=1).x[:, 0].mean())


def test_its_parameters_are_swept_and_its_name_labels_the_axis():
    config = {"metric": "mean", "x": "P_t_dbm", "monte_carlo": {"samples": 40}}
    given = ROOM | {"P_t_dbm": [0, 20], "circuit_mw": [0, 50], "measure": efficiency}
    run = pinchfig.run(config, **given)
    rates = pinchfig.System(**ROOM).rate([90, 110], samples=40).value
    for curve, circuit in zip(run.curves, (0, 100), strict=True):
        expected = rates / (np.array([1, 100]) + circuit) * 1e3
        assert curve.estimates["monte_carlo"].value == pytest.approx(expected)
    assert run.figure().axes[0].get_ylabel() == "Mean efficiency"


CODE = """
def places(positions):
    return positions[:, 0, 0]
def watts(rate, power):
    return power
def wrong(rates):
    return rates
def each(rate):
    return rate
def bare(drop):
    return drop.rates(drop.channel())
def gain(x, y, system):
    return system.gain(x, y)
def beams(drop):
    return {"beams": 0 * drop.channel()}
"""


@pytest.mark.parametrize(
    ("curve", "said"),
    [
        ("measure: places, scheme: bare", 'the measure places, return a dict with the entry "pos'),
        ("measure: places, scheme: bare", "this is the curve Mine"),
        ("measure: places, scheme: gain", "Mine', the measure places asks for `positions`"),
        ("measure: watts, scheme: bare", 'return a dict with the entry "power"'),
        ("measure: watts, scheme: beams", "its entry 'beams' has the wrong shape"),
        ("measure: watts, csi_error: 0.1", "Mine', at h = 3: a measure of `power` needs"),
        (
            "measure: wrong",
            "measure wrong: it asks for `rates`, which is unknown; did you mean `ra",
        ),
        ("measure: each", "mine.py:8: measure each: it returned the shape (1, 2)"),
        ("measure: bare, scheme: bare", "bare is also the measure"),
        ("measure: plases", "did you mean"),
        ("h: 3", "or a `measure`"),
    ],
)
def test_a_curve_that_cannot_be_measured_is_named(cli, config, curve, said):
    text = "metric: mean\nx: h\nparameters: {h: 3, users: 2, M: overhead}\n"
    text += f"monte_carlo: {{samples: 16}}\ncurves: [{{label: Mine, {curve}}}]"
    outcome = cli("run", config(text), "--schemes", config(CODE, "mine.py"))
    assert (outcome.status, said in outcome.err) == (2, True), outcome.err


def test_plot_refuses_an_edited_measure(cli, config):
    text = "metric: mean\nx: h\nparameters: {h: 3, M: 2, measure: places}\nfigure: {formats: tex}"
    options = config(text + "\nmonte_carlo: {samples: 16}"), "--schemes", config(CODE, "mine.py")
    assert cli("run", *options).status == cli("plot", *options).status == 0
    assert json.loads(Path("results/sweep/run.json").read_bytes())["warnings"] == []
    config(CODE.replace("0, 0]", "0, -1]"), "mine.py")
    assert "measure places has changed" in cli("plot", *options).err


TRACES = {
    "an array": lambda x: x[:, None] * np.arange(3),
    "lists": lambda x: [[0, each, 2 * each, 2 * each][: 3 + (each > 5)] for each in x],
    "arrays": lambda x: [np.array([0, each, 2 * each, 2 * each][: 3 + (each > 5)]) for each in x],
}


@pytest.mark.parametrize("form", TRACES)
def test_a_trace_is_a_convergence_figure_from_one_solve(form):
    solved = []

    def mine(drop):
        solved.append(len(drop))
        return {"history": TRACES[form](drop.x[:, 0]), "other": drop.y[:, 0]}

    config = {"metric": "mean", "x": "iteration", "monte_carlo": {"samples": 48}}
    run = pinchfig.run(config, iteration=range(6), output="history", scheme=mine)
    mean = pinchfig.System().drop(48, seed=1).x.mean()
    found = run.curves[0].estimates["monte_carlo"].value
    assert found == pytest.approx(mean * np.array([0, 1, 2, 2, 2, 2]))
    assert 48 < sum(solved) <= 48 + 16


@pytest.mark.parametrize(
    ("trace", "given", "said"),
    [
        (TRACES["an array"], {}, "for a trace give `iteration`"),
        (lambda x: [[] for _ in x], {"iteration": 0}, "at least one number for each drop"),
        (lambda x: np.ones((9, len(x))), {"iteration": 0}, "one number for each drop"),
    ],
)
def test_a_wrong_trace_is_explained(trace, given, said):
    with pytest.raises(pinchfig.ConfigError, match=said):
        pinchfig.System(scheme=lambda drop: trace(drop.x[:, 0]), **given).mean(samples=16)
