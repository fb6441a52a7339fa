"""Ordinary ways to write a scheme, each of which gives the plain result or says what to do."""

import copy
import importlib
import multiprocessing
import pickle
import sys

import joblib
import numpy as np
import pytest

import pinchfig

TWO = {"users": 2, "guides": 2, "access": "zf", "M": "overhead"}


def least(drop):
    return drop.least_power(drop.channel())


def in_parallel(drop):
    each = joblib.delayed(lambda one: one.least_power(one.channel()))
    return np.concatenate(joblib.Parallel(2)(map(each, drop)))


def forked(drop):
    context = multiprocessing.get_context("fork")
    results = context.SimpleQueue()
    (child := context.Process(target=lambda: results.put(least(drop)))).start()
    child.join()
    return results.get()


@pytest.mark.filterwarnings("ignore:.*(fork|a few drops)")
@pytest.mark.parametrize(
    "scheme",
    [
        lambda drop: least(copy.deepcopy(drop)),
        lambda drop: least(pickle.loads(pickle.dumps(drop))),
        in_parallel,
        pytest.param(forked, marks=pytest.mark.skipif(sys.platform != "linux", reason="forks")),
    ],
)
@pytest.mark.processes(quick=2)
def test_a_copy_of_the_drop_gets_each_threshold(scheme, one_process):
    config = {"metric": "power", "x": "rate_thr", "monte_carlo": {"samples": 16}}
    curves = pinchfig.run(config, **TWO, rate_thr=[1, 2, 4], scheme=["none", scheme]).curves
    built_in, own = (curve.estimates["monte_carlo"].value for curve in curves)
    assert own == pytest.approx(built_in)
    assert np.diff(own) == pytest.approx(10 * np.log10([3, 5]))


@pytest.mark.processes
def test_workers_get_the_code_of_a_reloaded_module(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)
    monkeypatch.chdir(tmp_path)
    for value in (1.5, 22.5):
        code = f"def mine(drop):\n    return drop.x[:, 0] * 0 + ({value} if len(drop) > 7 else 2)"
        (tmp_path / "edited.py").write_text(code)
        module = importlib.reload(importlib.import_module("edited"))
        assert pinchfig.System(scheme=module.mine).mean(samples=160).value == value


@pytest.mark.processes
def test_a_worker_that_grows_is_replaced_in_silence(spawn, config):
    code = """
import time
import numpy as np
def mine(x):
    if len(x) > 7:
        np.kept = [*getattr(np, "kept", []), np.ones(2 * 10**7)]
        time.sleep(0.6)
    return 1e-9 * x
"""
    config("metric: rate\nx: h\nparameters: {h: 3, scheme: mine}\nmonte_carlo: {samples: 160}")
    process = spawn("run", "sweep.yaml", "--schemes", config(code, "mine.py"), "--jobs=2")
    assert (b"worker" in process.communicate(timeout=60)[1], process.returncode) == (False, 0)


def test_a_masked_objective_is_the_worst():
    drop = pinchfig.System(**TWO, search_step=0.05).drop(20, seed=1)

    def search(constrained):
        return drop.search(lambda H: constrained(*np.moveaxis(drop.rates(H), -1, 0)))

    masked = search(lambda first, second: np.ma.masked_where(second < 4, first))
    assert np.array_equal(masked, search(lambda one, two: np.where(two < 4, -np.inf, one)))
    assert not np.array_equal(masked, search(lambda first, second: first))


def test_a_masked_place_has_no_antenna_and_a_masked_channel_is_refused():
    drop = pinchfig.System(**TWO).drop(3, seed=1)
    at = np.ma.masked_greater(np.stack([drop.x, drop.x + 10], axis=-1), 10)
    assert drop.channel(at) == pytest.approx(drop.channel(drop.x), abs=1e-15)
    with pytest.raises(pinchfig.ConfigError, match="finite numbers"):
        drop.rates(np.ma.masked_array(drop.channel(), True))


@pytest.mark.parametrize("wrap", [list, lambda values: {"near": tuple(values)}])
def test_masked_entries_of_a_list_are_infeasible_drops(wrap, one_process):
    def mine(drop):
        return wrap([x if x < 4 else np.ma.masked for x in drop.x[:, 0]])

    with pytest.warns(pinchfig.ResultWarning, match="infeasible"):
        found = pinchfig.System(scheme=mine).mean(samples=500)
    x = pinchfig.System().drop(500, seed=1).x
    assert (found.value, found.infeasible) == pytest.approx((x[x < 4].mean(), (x >= 4).mean()))


@pytest.mark.parametrize(
    "use",
    [
        lambda drop: drop.channel(drop.positions()),
        lambda drop: drop.channel(np.array(drop.positions())),
        lambda drop: drop.channel(np.clip(drop.positions()[..., 0] + 0.1, 0, 10)),
        lambda drop: drop.channel(weights=0.5),
    ],
)
def test_the_places_of_an_array_give_no_pinching_antennas(use):
    drop = pinchfig.System(**TWO | {"M": "array"}).drop(3, seed=1)
    with pytest.raises(pinchfig.ConfigError, match="on no waveguide"):
        use(drop)
    assert drop.channel(drop.x).shape == drop.channel().shape


@pytest.mark.parametrize(
    "given", [{}, {"M": 3}, {"M": 2, "placement": "aligned"}, {"M": 2, "placement": "searched"}]
)
def test_no_drops_give_empty_arrays(given):
    drop = pinchfig.System(**TWO | given | {"search_step": 1}).drop(2, seed=1)
    none = drop[drop.x[:, 0] < 0]
    for use in (
        lambda some: some.channel(),
        lambda some: some.positions(),
        lambda some: some.channel(some.positions()),
        lambda some: some.channel(some.search(lambda H: abs(H).sum(axis=(-1, -2)), antennas=2)),
        lambda some: some.rates(some.channel(), power_control="max_min"),
        lambda some: some.least_power(some.channel(), "mmse"),
    ):
        assert use(none).shape == (0, *use(drop).shape[1:])


@pytest.mark.parametrize(
    ("code", "said"),
    [
        ("import nowhere_to_be_found", f"the Python {sys.executable}, which lacks it"),
        ("def inner():\n    import nowhere_to_be_found", "-m pip install"),
        (
            "from scipy.optimize import differential_evolution as de\n"
            "def cost(z):\n    return z[0]\n"
            "def inner():\n    de(cost, [(0, 1)], workers=2, updating='deferred')",
            "--jobs already",
        ),
    ],
)
@pytest.mark.processes
def test_an_error_of_the_surroundings_says_what_to_do(spawn, config, code, said):
    config(f"{code}\ndef mine(x):\n    inner()", "mine.py")
    text = "metric: rate\nx: h\nparameters: {h: 3, scheme: mine}"
    err = spawn("run", config(text), "--schemes=mine.py").communicate(timeout=60)[1].decode()
    assert (said in err, "until `python`" in err, "Traceback" in err) == (True, False, False), err
