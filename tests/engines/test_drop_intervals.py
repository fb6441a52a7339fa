"""The intervals of a mean over drops hold the truth, and are hardly wider than Student's."""

import warnings

import numpy as np
import pytest
from populations import Population, samples_of
from rooms import estimate
from scipy.stats import t

import pinchfig

ALIGNED = {"users": 3, "guides": 3, "access": "zf", "placement": "aligned", "M": 4}
ALIGNED |= {"D_x": 20, "P_t_dbm": 10}
TDMA = {"users": 2, "M": "overhead", "P_t_dbm": 20}
ARRAY = ALIGNED | {"M": "array", "placement": "uniform", "access": "mmse"}
CASES = {
    "sum rate": ("rate", ALIGNED),
    "worst rate": ("rate", ALIGNED | {"report": "worst"}),
    "rare blockage": ("rate", TDMA | {"blockage_per_m": 0.003}),
    "some blockage": ("rate", TDMA | {"blockage_per_m": 0.03, "report": "worst"}),
    "mostly blocked": ("rate", ARRAY | {"blockage_per_m": 0.1, "report": "worst"}),
    "nearly all blocked": ("rate", TDMA | {"blockage_per_m": 1.0}),
    "noma": ("rate", {"users": 2, "access": "noma", "report": "worst", "P_t_dbm": 40}),
    "rare outage": ("outage", ALIGNED | {"rate_thr": 1.0}),
    "outage": ("outage", ALIGNED | {"rate_thr": 7.0}),
    "power": ("power", {"users": 3, "M": 2, "D_x": 20, "rate_thr": 1.0}),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.calibration
def test_they_cover(case):
    population = Population(*CASES[case])
    truth = population.truth
    for drops in (32, 64, 200, 1000):
        samples = map(population.sample, samples_of(drops, 2000))
        assert np.mean([each.low <= truth <= each.high for each in samples]) >= 0.93, drops


@pytest.mark.parametrize("case", ["sum rate", "mostly blocked", "outage"])
def test_a_population_gives_the_interval_of_a_simulation(case):
    metric, system = CASES[case]
    found = estimate(metric, "monte_carlo", system, samples=64, seed=3)
    sample = Population(metric, system, drops=64, seed=3).sample(np.arange(64))
    expected = np.concatenate([found.value, found.ci_low, found.ci_high])
    assert sample[:3] == pytest.approx(expected, rel=1e-9)


TWO = {"users": 2, "guides": 2, "access": "zf", "rate_thr": 1}


@pytest.mark.parametrize("drops", [32, 200, 10_000])
@pytest.mark.parametrize(
    ("system", "is_infinite"),
    [(TWO | {"M": "array"}, True), (TWO | {"M": 4, "access": "tdma"}, False)],
)
@pytest.mark.calibration(quick=2)
def test_a_mean_power_that_is_infinite_is_warned_of(system, is_infinite, drops, one_process):
    for seed in range(20):
        with warnings.catch_warnings(record=True, action="always") as caught:
            pinchfig.System(**system, percentile="none").power(samples=drops, seed=seed)
        assert any("percentile: 50" in str(each.message) for each in caught) == is_infinite


@pytest.mark.parametrize("drops", [64, 200, 1000])
@pytest.mark.parametrize("scheme", ["none", lambda drop: drop.rates(drop.channel())])
@pytest.mark.calibration(quick=1)
def test_they_are_hardly_wider_than_students(scheme, drops, one_process):
    system = pinchfig.System(**ALIGNED, scheme=scheme)
    for seed in range(20):
        drop, found = system.drop(drops, seed), system.rate(samples=drops, seed=seed)
        spread = drop.rates(drop.channel()).sum(axis=1).std(ddof=1)
        students = 2 * t.ppf(0.975, drops - 1) * spread / drops**0.5
        assert 0.999 < (found.ci_high - found.ci_low) / students <= 1.15


def test_a_few_unmasked_drops_have_no_interval_and_no_band(cli, config):
    config("import numpy as np\ndef few(power):\n    return np.ma.masked_invalid(power)", "few.py")
    text = "metric: mean\nx: gamma_thr_db\nmonte_carlo: {samples: 200}\nparameters: "
    text += "{users: 3, guides: 3, access: mrt, M: array, D_x: 20, gamma_thr_db: [14, 15], "
    arguments = config(text + "measure: few}"), "--schemes=few.py"
    assert "Some intervals have no end" in cli("run", *arguments, "--jobs=1").out
    _, value, low, high = np.loadtxt("results/sweep/mean_sim.dat").T
    assert (np.isfinite(value) & (low == -np.inf) & (high == np.inf)).all()
    assert cli("check", *arguments, "--jobs=1").status == cli("plot", *arguments).status == 0
    (axes,) = pinchfig.load("results/sweep").figure().axes
    assert not axes.collections
