"""What a scheme gets, what comes of it, and what is refused."""

import functools
import hashlib
import json
import threading

import jsonschema
import numpy as np
import pytest
import references
from scipy.special import exp1

import pinchfig

ETA = (0.299792458 / 28 / (4 * np.pi)) ** 2
FADED = """
def faded(x, y, rng, system, shape=2.0):
    return system.gain(x, y) * rng.gamma(shape, 1 / shape, len(x))

def helper(a, b):
    return a
"""
SWEEP = "metric: rate\nx: gamma_t_db\nmonte_carlo: {samples: 2000}\n"
AXIS = "parameters: {gamma_t_db: [95, 100], %s}\n"


pytestmark = pytest.mark.usefixtures("one_process")


@pytest.fixture
def run(cli, config):
    def call(text, *options, code=FADED):
        return cli(
            "run", config(text), "--schemes", config(code, "mine.py"), "--no-figures", *options
        )

    return call


def rayleigh(x, rng):
    return 1e-8 * rng.exponential(size=len(x)) * (1 + 1e-9 * x)  # PDE needs it to use its users


def disc(x, rng, system, D_x):
    radius, angle = D_x / 2 * np.sqrt(rng.random(len(x))), 2 * np.pi * rng.random(len(x))
    return system.gain(D_x / 2 + radius * np.cos(angle), radius * np.sin(angle))


def segment_gains(x, y, D_x, h, alpha, segments, f_c_ghz):
    feeds = np.arange(segments)[:, None] * D_x / segments
    at = np.clip(x, feeds, feeds + D_x / segments)
    return ETA * (28 / f_c_ghz) ** 2 * np.exp(-alpha * (at - feeds)) / ((x - at) ** 2 + y**2 + h**2)


def multiplexed(x, y, D_x, h, alpha, segments, f_c_ghz):
    return segment_gains(x, y, D_x, h, alpha, segments, f_c_ghz).sum(axis=0)


def aggregated(x, y, D_x, h, alpha, segments, f_c_ghz):
    return (
        np.sqrt(segment_gains(x, y, D_x, h, alpha, segments, f_c_ghz)).sum(axis=0) ** 2 / segments
    )


@pytest.mark.parametrize("row", [row for row in references.rows("published.csv") if row["scheme"]])
def test_published_values(row):
    given = dict(pair.split("=") for pair in row["parameters"].split())
    system = pinchfig.System(**given, scheme=globals()[row["scheme"]])
    found = getattr(system, row["metric"])(samples=50_000)
    error = np.hypot(float(row["standard_error"]), (found.ci_high - found.value) / 1.96)
    assert abs(found.value - float(row["value"])) < 4.5 * error


@pytest.mark.parametrize("sampler", ["random", "sobol"])
@pytest.mark.parametrize("samples", [64, 1000])
@pytest.mark.parametrize("metric", ["outage", "rate", "pde"])
@pytest.mark.calibration
def test_intervals_cover_rayleigh_fading(metric, samples, sampler, shared_scrambles):
    snr_db = np.array([60, 95, 105, 120])
    mean = 1e-8 * 10 ** (snr_db / 10)
    rate = np.exp(1 / mean) * exp1(1 / mean) / np.log(2)
    pde = rate / pinchfig.System(M="continuous").rate(snr_db).value
    truth = {"outage": -np.expm1(-100 / mean), "rate": rate, "pde": pde}[metric]
    estimate = getattr(pinchfig.System(scheme=rayleigh), metric)
    found = [estimate(snr_db, samples=samples, sampler=sampler, seed=seed) for seed in range(120)]
    assert np.mean([(f.ci_low <= truth) & (truth <= f.ci_high) for f in found]) >= 0.93


def test_rel_error_draws_more():
    found = pinchfig.System(scheme=rayleigh).outage(120, samples=100, rel_error=0.1)
    assert found.samples > 30_000
    assert found.ci_high - found.value <= 0.1 * found.value


def test_users_stand_on_both_sides():
    found = pinchfig.System(scheme=lambda y: 1e-5 * (y > 2.5)).outage(samples=1e4)
    assert found.ci_low < 0.75 < found.ci_high


def test_arguments_come_by_name_and_in_their_units():
    got = {}

    def spy(system, positions, alpha, P_t_dbm, M, feed, x, taps=3, size=1.0, note="text"):
        got.update(locals())
        return np.ones(len(x))

    pinchfig.System(scheme=spy, M=2, alpha_db_per_m=1, taps=5, size=2).gain(0, 0)
    assert got["positions"].tolist() == [2.5, 7.5]
    assert got["alpha"] == pytest.approx(np.log(10) / 10)
    shown = [repr(got[name]) for name in ("P_t_dbm", "M", "feed", "taps", "size", "note")]
    assert shown == ["0.0", "2", "'end'", "5", "2.0", "'text'"]
    assert [name for name in dir(got["system"]) if name[0] != "_"] == ["active", "gain"]


def test_one_call_serves_an_axis_unless_the_scheme_asks_for_it():
    users = []

    def blind(x):
        users.append(len(x))
        return np.full(len(x), 1e-9)

    def inverting(x, gamma_t_db):
        return np.full(len(x), 3 * 10 ** (-gamma_t_db / 10))

    rates = pinchfig.System(scheme=blind).rate([90, 100, 110], samples=1600).value
    assert rates == pytest.approx(np.log2([2, 11, 101]))
    assert sum(users) == 1600 + 10  # with the calls of the trial
    assert pinchfig.System(scheme=inverting).rate([90, 110], samples=99).value == pytest.approx(2)


@pytest.mark.filterwarnings("ignore:.*asks neither")
def test_the_frequency_scales_nothing_unseen():
    config = {"metric": "rate", "x": "f_c_ghz", "monte_carlo": {"samples": 99}}
    (curve,) = pinchfig.run(config, f_c_ghz=[3, 28], scheme=lambda x: 0 * x + 1e-9).curves
    assert curve.estimates["monte_carlo"].value == pytest.approx([1, 1])


def test_a_scheme_that_changes_its_arrays_spoils_no_other():
    def vandal(x, y, positions, system):
        x[:], y[:], positions[:] = 0, 0, 0
        return system.gain(x, y)

    def plain(x, y, system):
        return system.gain(x, y)

    config = {
        "metric": "pde",
        "x": "M",
        "parameters": {"M": [1, 2]},
        "monte_carlo": {"samples": 99},
    }
    alone, beside = (pinchfig.run(config, scheme=s).curves[-1] for s in (plain, [vandal, plain]))
    assert (alone.estimates["monte_carlo"].value == beside.estimates["monte_carlo"].value).all()


@pytest.mark.filterwarnings("ignore::pinchfig.ResultWarning")
def test_lambdas_partials_and_objects_get_names():
    class Model:
        def __call__(self, x):
            return 1e-9 * x

    schemes = [
        lambda x: 1e-9 * x,
        lambda y: 1e-9 * y * y,
        functools.partial(rayleigh),
        Model(),
        "none",
    ]
    config = {"metric": "rate", "x": "M", "monte_carlo": {"samples": 99}}
    curves = pinchfig.run(config | {"parameters": {"M": 1, "scheme": schemes}}).curves
    names = ["lambda", "lambda2", "rayleigh", "Model", "none"]
    assert [curve.parameters["scheme"] for curve in curves] == names


@pytest.mark.filterwarnings("ignore:.*asks neither")
def test_a_keyword_supplies_the_scheme_that_a_config_names():
    curves = [{"label": "Baseline"}, {"scheme": "rayleigh"}]
    config = {"metric": "rate", "x": "M", "curves": curves, "monte_carlo": {"samples": 99}}
    found = pinchfig.run(config, M=1, scheme=rayleigh).curves
    assert [curve.parameters["scheme"] for curve in found] == ["none", "rayleigh"]


def test_setting_the_scheme_drops_the_baselines_label(run):
    curves = "curves: [{label: No fading}, {scheme: faded}]"
    outcome = run(SWEEP + AXIS % "M: 2" + curves, "--set", "scheme=faded")
    assert outcome.status == 0
    assert "No fading" not in outcome.out


def test_own_parameters_reach_only_their_schemes(run, csv_rows, files, cli):
    assert run(SWEEP + AXIS % "scheme: [none, faded], shape: [1, 4.5]").status == 0
    rows = csv_rows("results/sweep")
    assert list(rows[0])[-2:] == ["scheme", "shape"]
    assert {(row["table"], row["scheme"], row["shape"]) for row in rows} == {
        ("rate_none", "", ""),
        ("rate_faded_shape1", "faded", "1"),
        ("rate_faded_shape4p5", "faded", "4.5"),
    }
    written = files("results/sweep")
    manifest = json.loads(written["run.json"])
    assert manifest["schemes"] == {"faded": {"sha256": hashlib.sha256(FADED.encode()).hexdigest()}}
    assert b"mine" not in written["run.json"]
    assert run(json.dumps(manifest["config"])).status == 0
    assert files("results/sweep")["data.csv"] == written["data.csv"]
    assert cli("check", "sweep.yaml", "--schemes", "mine.py").status == 0


def test_own_parameters_as_x_link_panel_and_name(cli, config, csv_rows):
    code = "def flat(x, level=1.0, k=1, K=2):\n    return 0 * x + level * k * K * 1e-9\n"
    text = "metric: rate\nx: level\npanels: K\ntables: t{K}\nmonte_carlo: {samples: 99}\n"
    text += "parameters: {scheme: flat, level: 1:2, k: 2*level, K: [1, 3]}"
    assert cli("run", config(text), "--schemes", config(code, "flat.py")).status == 0
    found = {(row["table"], row["x"]): float(row["value"]) for row in csv_rows("results/sweep")}
    snr = {("t1", "1"): 2, ("t1", "2"): 8, ("t3", "1"): 6, ("t3", "2"): 24}
    assert found == pytest.approx({key: np.log2(1 + value) for key, value in snr.items()})


def test_design_with_a_scheme(cli, config):
    code = config("def same(x, y, system):\n    return system.gain(x, y)\n", "same.py")
    question = ["design", "--pde", "0.95", "--set", "D_x=20", "--json"]
    (found,) = json.loads(cli(*question, "--set", "scheme=same", "--schemes", code).out)
    assert (found["M"], found["engine"], found["positions"][0]) == (4, "monte_carlo", 2.5)
    code = config("def blind(x):\n    return x\n", "blind.py")
    assert "no M changes it" in cli(*question, "--set", "scheme=blind", "--schemes", code).err


def test_a_config_runs_no_code(cli, config, tmp_path):
    config("open('ran', 'w').close()\n" + FADED, "faded.py")
    outcome = cli("run", config(SWEEP + AXIS % "scheme: faded"))
    assert outcome.status == 2
    assert "--schemes" in outcome.err
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("code", "said"),
    [
        (
            "def s(x):\n    return f(x)\ndef f(x):\n    return {}['k']",
            "mine.py:4: scheme s: KeyError",
        ),
        ("import sys\ndef s(x):\n    sys.exit(0)", "mine.py:3: scheme s: SystemExit"),
        (
            "def s(x):\n    assert len(x) < 50, 'late'\n    return x",
            ":2: scheme s: AssertionError: late",
        ),
        ("def s(x):\n    x + 1", "returned None"),
        ("def s(x):\n    return 1.0", "shape () for 3 users"),
        ("def s(x):\n    return x[:, None] * x", "shape (3, 3)"),
        ("def s(x):\n    return [x, x[1:]]", "no plain numbers"),
        ("def s(x):\n    return x > 1", "no plain numbers"),
        ("import numpy\ndef s(x):\n    return numpy.ma.masked_less(x, 99)", "no plain numbers"),
        ("def s(x):\n    return x * float('nan')", "NaN for the user at x"),
        ("def s(x):\n    return x * float('inf')", "inf for the user"),
        ("def s(x):\n    return -x", "negative value"),
        ("def s(x):\n    return 1j * x", "abs(h) ** 2"),
        ("def s(x, height):\n    return x", "asks for `height`"),
        ("def s(x, Dx):\n    return x", "did you mean `D_x`"),
        ("def s(x, m=2):\n    return x", "`m` clashes with the built-in `M`"),
        ("def s(x, samples=2):\n    return x", "clashes with the built-in `samples`"),
        ("def s(x, alpha=2.5):\n    return x", "would never apply"),
        ("def s(x, /):\n    return x", "remove the `/`"),
        ("def s(x, system):\n    return system.rate()", "mine.py:2: scheme s: AttributeError"),
        ("\ndef s(x)\n    return x", "mine.py:2: SyntaxError"),
        ("import not_installed", "mine.py:1: ModuleNotFoundError"),
        ("s = 3", "defines no function"),
        ("def ss(x):\n    return x", "did you mean ss?"),
    ],
)
@pytest.mark.simulations(quick=5)
def test_mistakes_are_plain(run, files, code, said):
    text = SWEEP + AXIS % "scheme: s"
    assert run(text, code="def s(x):\n    return 1e-9 * x").status == 0
    before = files("results/sweep")
    outcome = run(text, code=code)
    assert outcome.status == 2
    assert said in outcome.err
    assert len(outcome.err.splitlines()) == 1
    assert files("results/sweep") == before


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (AXIS % "shape: 2", "no scheme here has this parameter"),
        (AXIS % "M: 1" + "curves: [{scheme: faded}, {shape: 3}]", "no scheme here has"),
        (AXIS % "scheme: faded, blockage_per_m: 0.1", "would ignore it"),
        (AXIS % "scheme: faded, placement: optimised", "`optimised` cannot apply"),
        (AXIS % "scheme: [none, faded], M: shape", "scheme does not have"),
        (AXIS % "scheme: faded" + "engines: [exact]", "use the engine monte_carlo"),
        (AXIS % "scheme: helper", "asks for `a`"),
    ],
)
def test_what_cannot_apply_is_refused(run, text, said):
    outcome = run(SWEEP + text)
    assert outcome.status == 2
    assert said in outcome.err


def test_a_later_configs_scheme_is_tried_first(cli, config, tmp_path):
    configs = [config(SWEEP + AXIS % f"scheme: {n}", f"{n}.yaml") for n in ("good", "wrong")]
    code = config("def good(x):\n    return 1e-9 * x\ndef wrong(x):\n    return -x\n", "mine.py")
    assert cli("run", *configs, "--schemes", code).status == 2
    assert not (tmp_path / "results").exists()


def test_warnings(run):
    code = "import numpy\ndef s(x):\n    return 1e-9 * numpy.random.default_rng().random(len(x))"
    said = run(SWEEP + AXIS % "scheme: s, M: [1, 2]", code=code).out
    assert "nor for M" in said
    assert "no seed repeats it" in said


def test_what_cannot_be_pickled_runs_here(monkeypatch):
    lock = threading.Lock()

    def locked(x, rng):
        with lock:
            return rayleigh(x, rng)

    expected = pinchfig.System(scheme=rayleigh).rate(samples=999).value
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0, 1}, raising=False)
    assert pinchfig.System(scheme=locked).rate(samples=999).value == expected


def test_the_schema_allows_own_parameters_only_beside_a_scheme(cli):
    valid = jsonschema.Draft202012Validator(json.loads(cli("schema").out)).is_valid
    own = {"metric": "rate", "x": "shape", "parameters": {"shape": [1, 2]}}
    assert valid(own | {"curves": [{"scheme": "faded", "taps": 2}]})
    assert not valid(own)
    assert not valid({"metric": "rate", "curves": [{"taps": 2}]})
