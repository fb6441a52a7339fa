"""Mistakes that would give a confident wrong number, and the sound schemes that resemble them."""

import json
import random

import numpy as np
import pytest
from scipy.special import exp1

import pinchfig

SWEEP = "metric: rate\nx: gamma_t_db\nmonte_carlo: {samples: 2000}\nfigure: {formats: tex}\n"
SWEEP += "parameters: {gamma_t_db: [95, 100], %s}\n"


pytestmark = pytest.mark.usefixtures("one_process")


@pytest.fixture
def run(cli, config):
    def call(code, parameters="scheme: s", more="", command="run"):
        code = config("import math\nimport numpy as np\n" + code, "mine.py")
        return cli(command, config(SWEEP % parameters + more), "--schemes", code)

    return call


def rate(scheme, **options):
    return pinchfig.System(scheme=scheme, M=4).rate(samples=4000, **options)


def legacy_seed(x):
    np.random.seed(0)  # noqa: NPY002
    return 1e-8 * np.random.exponential(size=len(x))  # noqa: NPY002


def pythons_seed(x):
    random.seed(0)
    return [1e-8 * random.random() for _ in x]


def cut_off(x, y, system):
    return np.vectorize(lambda x, gain: gain if x > 3 else 0)(x, system.gain(x, y))


@pytest.mark.parametrize(
    ("scheme", "said"),
    [
        (
            lambda x: 1e-8 * np.random.default_rng(42).exponential(size=len(x)),
            "seeds itself.*`rng`",
        ),
        (lambda x, rng: 1e-8 * np.random.RandomState(1).rand(len(x)), "seeds itself"),
        (legacy_seed, "seeds itself"),
        (pythons_seed, "seeds itself"),
        (lambda x, rng: legacy_seed(x) * rng.random(len(x)), "seeds itself"),
        (lambda x, y, system: -10 * np.log10(system.gain(x, y)), "30 dB above"),
        (lambda x, y, system: 1e9 * system.gain(x, y), "30 dB above"),
        (lambda y, h: 1 / (y**2 + h**2), "30 dB above"),
        (cut_off, "otypes"),
        (np.vectorize(lambda x: 1e-8 if x > 3 else 0), "otypes"),
    ],
)
def test_a_mistake_is_refused(scheme, said):
    with pytest.raises(pinchfig.ConfigError, match=said):
        rate(scheme)


def test_the_limit_on_a_gain_counts_the_curves_antennas():
    def array(x, h):
        return np.full(len(x), 4096 * 7.26e-7 / h**2)

    with pytest.raises(pinchfig.ConfigError, match="give its curve that M"):
        pinchfig.System(scheme=array).rate(samples=100)
    assert pinchfig.System(scheme=array, M=4096).rate(samples=100).value > 18


def test_one_draw_for_a_batch_is_warned_of():
    with pytest.warns(pinchfig.ResultWarning, match="widened"):
        rate(lambda x, y, rng, system: system.gain(x, y) * rng.exponential())


def test_an_amplitude_is_refused_or_among_several_antennas_warned_of():
    def amplitude(x, y, system):
        return system.gain(x, y) ** 0.5

    with pytest.raises(pinchfig.ConfigError, match="30 dB above"):
        pinchfig.System(scheme=amplitude).rate(samples=100)
    with pytest.warns(pinchfig.ResultWarning, match="not the amplitude"):
        rate(amplitude)


def seeded_from_rng(x, rng):
    np.random.seed(rng.integers(2**32))  # noqa: NPY002
    return 1e-8 * np.random.exponential(size=len(x))  # noqa: NPY002


@pytest.mark.parametrize(
    "scheme",
    [
        lambda x, y, rng, system: system.gain(x, y) * 10 ** (0.8 * rng.standard_normal(len(x))),
        lambda x, y, system: 64 * system.gain(x, y),
        lambda x, rng: [1e-8 * rng.exponential() for _ in x],
        lambda x, rng: 1e-8 * (rng.random(len(x)) < 0.001),
        lambda x: np.full(len(x), 1e-8),
        lambda x: np.interp(x, np.arange(11), 1e-8 * np.random.default_rng(0).random(11)),
        seeded_from_rng,
    ],
)
@pytest.mark.calibration(quick=1)
def test_a_sound_scheme_draws_no_warning(scheme):
    for seed in range(20):
        assert rate(scheme, seed=seed).value >= 0  # any warning is an error here
        pinchfig.System(scheme=scheme).outage(np.arange(90, 140, 3), samples=1000, seed=seed)


@pytest.mark.parametrize("metric", ["rate", "outage"])
@pytest.mark.calibration
def test_a_widened_interval_covers(metric):
    snr_db = np.array([80, 100, 115])
    mean = 1e-8 * 10 ** (snr_db / 10)
    truth = {
        "rate": np.exp(1 / mean) * exp1(1 / mean) / np.log(2),
        "outage": -np.expm1(-100 / mean),
    }
    system = pinchfig.System(scheme=lambda x, rng: np.full(len(x), 1e-8 * rng.exponential()))
    with pytest.warns(pinchfig.ResultWarning, match="widened"):
        found = [getattr(system, metric)(snr_db, samples=800, seed=seed) for seed in range(100)]
    held = [(each.ci_low <= truth[metric]) & (truth[metric] <= each.ci_high) for each in found]
    assert np.mean(held, axis=0).min() >= 0.9


def test_a_warning_reaches_the_summary_the_manifest_and_python(run, files):
    code = "def s(x, rng):\n    return np.full(len(x), 1e-8 * rng.exponential())"
    assert "Warning: scheme s: its batches differ" in run(code).out
    (stored,) = json.loads(files("results/sweep")["run.json"])["warnings"]

    def s(x, rng):
        return np.full(len(x), 1e-8 * rng.exponential())

    with pytest.warns(pinchfig.ResultWarning) as caught:
        assert pinchfig.run("sweep.yaml", scheme=s).warnings == [stored]
    assert [(str(each.message), each.filename) for each in caught] == [(stored, __file__)]


@pytest.mark.parametrize(
    ("parameters", "options", "said"),
    [
        ({"noise_dbm": -80}, {"gamma_t_db": 90}, "changes nothing"),
        ({"noise_dbm": 1e-12, "P_t_dbm": 10}, {}, "noise_dbm is in dBm.*give -90"),
        ({"P_t_dbm": 0.01}, {}, "P_t_dbm is in dBm.*give 10"),
        ({}, {"engine": "monte_carlo", "rel_error": 1e-6, "max_samples": 99}, "rel_error"),
    ],
)
def test_a_systems_other_warnings(parameters, options, said):
    with pytest.warns(pinchfig.ResultWarning, match=said):
        pinchfig.System(**parameters).rate(**options)


@pytest.mark.parametrize(
    "scheme",
    [
        np.vectorize(lambda x: 1e-9 * x),
        lambda x: 1e-9 * x[None],
        lambda x: 1e-9 * x[:, None],
        lambda x: (h := np.sqrt(1e-9 * x) * np.exp(1j * x)) * h.conj(),
        lambda x: np.frompyfunc(lambda each: 1e-9 * each, 1, 1)(x),
    ],
)
def test_other_forms_of_the_same_gains(scheme):
    assert rate(scheme).value == pytest.approx(rate(lambda x: 1e-9 * x).value, rel=1e-12)


def test_a_vectorised_scheme_in_a_file(run):
    code = "@np.vectorize\ndef s(x, y, k=2.0):\n    return 1e-9 * k * math.sqrt(x)"
    outcome = run(code, "scheme: s, k: 3")
    assert (outcome.status, "Warning" in outcome.out) == (0, False)


@pytest.mark.parametrize(
    "body", ["math.sqrt(x)", "1e-9 if x > 5 else 0.0", "max(x, 1)", "round(x)"]
)
def test_code_for_one_user_is_told_how_to_loop(run, body):
    assert "`x` holds many users" in run(f"def s(x):\n    return {body}").err


@pytest.mark.parametrize("reader", ["open", "np.loadtxt", "np.load"])
@pytest.mark.parametrize("code", ["def s(x):\n    {}('table.txt')", "{}('table.txt')"])
def test_a_file_beside_the_scheme_is_pointed_out(cli, config, tmp_path, code, reader):
    (tmp_path / "code").mkdir()
    config("1", "code/table.txt")
    file = config("import numpy as np\n" + code.format(reader), "code/mine.py")
    said = cli("run", config(SWEEP % "scheme: s"), "--schemes", file).err
    assert f"working folder, {tmp_path}" in said
    assert "Path(__file__).parent / 'table.txt'" in said


def test_words_and_booleans_are_parameters(run, csv_rows):
    code = """
def s(x, mode="zf", sic=True, title="Not a word", label="taken"):
    assert sic in (True, False) and (title, label) == ("Not a word", "taken")
    return np.full(len(x), {"zf": 1e-10, "MMSE-2": 3e-10}[mode] * (1 + 4 * sic))
"""
    assert run(code, "scheme: s, mode: [zf, MMSE-2], sic: [true, no]").status == 0
    rows = [row for row in csv_rows("results/sweep") if row["x"] == "100"]
    snr = {(row["mode"], row["sic"]): round(2 ** float(row["value"]) - 1) for row in rows}
    assert snr == {
        ("zf", "true"): 5,
        ("zf", "false"): 1,
        ("MMSE-2", "true"): 15,
        ("MMSE-2", "false"): 3,
    }
    assert rows[0]["table"] == "rate_mode-zf_sic-true"
    assert run(code, "scheme: s, mode: [zf, MMSE-2], sic: [true, no]", command="plot").status == 0
    assert "true or false" in run(code, "scheme: s, sic: maybe").err
    assert "does not begin with -" in run(code, "scheme: s, mode: '-1+1'").err


def test_a_number_keeps_its_name_beside_a_word(run):
    code = "def s(x, mode=1):\n    return 1e-9 * mode * x\n"
    code += "def t(x, mode='zf'):\n    assert mode == 'zf'\n    return 1e-9 * x"
    assert run(code, "scheme: [s, t], mode: [2, 3]").status == 0
    assert run(code, "scheme: t, mode: zf").status == 0


def test_a_baseline_is_drawn_in_every_panel(run, files):
    code = "def s(x, k=1.0):\n    return 1e-9 * k * x"
    assert (
        run(code, "M: 4", "panels: k\ncurves: [{label: Base}, {scheme: s, k: [1, 2]}]").status == 0
    )
    panels = files("results/sweep")["sweep.tex"].split(b"\\begin{axis}")[1:]
    x, y = np.loadtxt("results/sweep/rate_exact.dat", ndmin=2)[0]
    assert [f"({x:g},{y:.4f}"[:-1].encode() in p.replace(b"axis cs:", b"") for p in panels] == [
        True,
        True,
    ]
    assert sum(b"Base" in panel for panel in panels) == 1  # in the legend that they share


def test_a_target_that_the_simulation_cannot_show(cli, config):
    text = "metric: antennas\nx: h\nparameters: {h: 3, gamma_t_db: 110}\ntarget: {outage: 1e-4}\n"
    said = cli("run", config(text + "engines: monte_carlo\nmonte_carlo: {max_samples: 5000}")).err
    assert "5,000 users cannot show an outage of 0.0001; 40,000 could" in said
    assert (
        cli("run", config(text + "engines: monte_carlo\nmonte_carlo: {max_samples: 40000}")).status
        == 0
    )
    assert np.loadtxt("results/sweep/antennas_sim.dat")[1] == 1
