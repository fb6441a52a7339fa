"""The ratio to a baseline, against ratios and intervals that are computed by hand."""

import numpy as np
import pytest
from populations import Population, samples_of
from scipy import stats

import pinchfig
from pinchfig.engines.monte_carlo.paired import ratio

pytestmark = [
    pytest.mark.usefixtures("one_process"),
    pytest.mark.filterwarnings("ignore::pinchfig.ResultWarning"),
]

ROOM = {"users": 3, "guides": 3, "D_x": 20, "P_t_dbm": 10, "rate_thr": 3, "h": [3]}
ROOM |= {"percentile": "none"}
ALIGNED = {"placement": "aligned", "M": 2, "access": "mmse"}
TWO = {"users": 2, "guides": 2, "M": "overhead", "D_x": 10}
NOMA = {"users": 2, "guides": 1, "access": "noma", "report": "worst", "D_x": 10}
HYBRID = TWO | {"access": "zf", "M": 4, "placement": "hybrid_array"}
PAIRS = {
    "alike": (ALIGNED, ALIGNED | {"access": "zf"}),
    "other beams": (ALIGNED | {"access": "mmse_sic"}, ALIGNED),
    "in turns": (ALIGNED | {"access": "tdma"}, {"M": "array", "access": "tdma"}),
    "unlike": (ALIGNED, {"M": "array", "access": "tdma"}),
    "more antennas": (ALIGNED | {"M": 3}, ALIGNED),
    "overhead": (TWO | {"access": "mmse"}, TWO | {"access": "zf"}),
    "noma": (NOMA | {"M": "overhead"}, NOMA),
    "hybrid": (TWO | {"access": "zf", "M": 4, "placement": "aligned"}, HYBRID),
    "arrays": (TWO | {"M": "array", "access": "zf"}, HYBRID | {"placement": "digital_array"}),
}


def compared(metric, own, base, samples, seed=1, keys=None, **given):
    curves = [own, base | {"label": "B"}]
    config = {"metric": metric, "x": "h", "curves": curves, "baseline": "B"}
    config |= {"monte_carlo": {"samples": samples, "seed": seed, **(keys or {})}}
    return pinchfig.run(config | {"parameters": ROOM | given}).curves


def sum_rates(given, samples, seed):
    drop = pinchfig.System(**ROOM | {"h": 3} | given).drop(samples, seed)
    return drop.rates(drop.channel()).sum(axis=1)


def students_width(own, base):
    moves = own / own.mean() - base / base.mean()
    half = stats.t.ppf(0.975, len(own) - 1) * stats.sem(moves)
    return 2 * half * own.mean() / base.mean()


@pytest.mark.parametrize("samples", [32, 200, 5000])
@pytest.mark.parametrize("pair", ["alike", "more antennas"])
@pytest.mark.simulations
def test_a_means_interval_is_near_the_paired_student_interval(pair, samples):
    for seed in range(8):
        own, base = (sum_rates(each, samples, seed) for each in PAIRS[pair])
        found = compared("rate", *PAIRS[pair], samples, seed)[0].ratios["monte_carlo"]
        assert found.value == pytest.approx(own.mean() / base.mean(), rel=1e-9)
        # Each side also allows for rare drops, by 0.25/n.
        width = found.ci_high * np.exp(-0.25 / samples) - found.ci_low * np.exp(0.25 / samples)
        assert 0.9 < width / students_width(own, base) <= 1.3 + 0.1 * (samples > 1024)


CASES = [
    *(("rate", pair, {}) for pair in ("alike", "other beams", "unlike", "more antennas")),
    ("rate", "overhead", {"P_t_dbm": 30}),
    ("rate", "noma", {"P_t_dbm": 40}),
    ("power", "in turns", {}),
    ("power", "other beams", {"rate_thr": 0.3}),
    *(("rate", pair, {"percentile": 50}) for pair in ("alike", "unlike", "more antennas")),
    *(("power", pair, {"percentile": 50}) for pair in ("alike", "arrays")),
    ("outage", "more antennas", {"rate_thr": 6}),
    ("rate", "more antennas", {"blockage_per_m": 0.1}),
]


def populations(metric, pair, given, **simulation):
    systems = [ROOM | {"h": 3} | given | each for each in PAIRS[pair]]
    return [Population(metric, each, **simulation) for each in systems]


@pytest.mark.calibration
@pytest.mark.parametrize(("metric", "pair", "given"), CASES)
def test_the_interval_covers(metric, pair, given):
    own, base = populations(metric, pair, given)
    truth = own.truth / base.truth
    for size in (32, 200):
        samples = samples_of(size, 1000)
        _, low, high = np.transpose(
            [ratio(own.sample(rows), base.sample(rows), metric == "power") for rows in samples]
        )
        assert np.mean((low <= truth) & (truth <= high)) >= 0.93, size


@pytest.mark.calibration
@pytest.mark.parametrize("pair", ["arrays", "alike"])
def test_the_gain_in_a_mean_power_that_is_infinite_is_warned_of(pair):
    """With as many users as RF chains, zero forcing has no mean power, so no interval holds."""
    own, base = populations("power", pair, {})
    for size in (32, 200):
        warned = [
            bool(own.tail_warnings(rows) or base.tail_warnings(rows))
            for rows in samples_of(size, 1000)
        ]
        assert np.mean(warned) >= 0.93, size


@pytest.mark.parametrize(("metric", "pair", "given"), [CASES[n] for n in (0, 6, 8, -2)])
def test_populations_give_the_interval_of_a_run(metric, pair, given):
    found = compared(metric, *PAIRS[pair], 64, 3, **given)[0].ratios["monte_carlo"]
    both = populations(metric, pair, given, drops=64, seed=3)
    sampled = ratio(*(each.sample(np.arange(64)) for each in both), metric == "power")
    assert sampled == pytest.approx(np.concatenate([found.value, found.ci_low, found.ci_high]))


def test_only_a_gain_that_a_few_drops_carry_is_warned_of():
    def tail_warnings(metric, pair, seed):
        own, base = PAIRS[pair]
        config = {"metric": metric, "x": "h", "parameters": ROOM, "baseline": "B"}
        config |= {"curves": [own, base | {"label": "B"}]}
        run = pinchfig.run(config | {"monte_carlo": {"samples": 200, "seed": seed}})
        return any("a few drops carry a gain" in text for text in run.warnings)

    assert tail_warnings("power", "arrays", 1)
    assert not any(
        tail_warnings("rate", pair, seed) for pair in ("hybrid", "unlike") for seed in range(6)
    )


def test_curves_with_different_numbers_of_drops_pair_those_that_they_share():
    own, base = populations("rate", "unlike", {}, drops=1000)
    one, other = own.sample(np.arange(20)), base.sample(np.arange(1000))
    value, low, high = ratio(one, other, is_power=False)
    assert value == one.value / other.value
    width = (high - low) * other.value / (one.high - one.low)
    assert 0.9 < width < 1.6  # nearly all the error is that of the 20 drops


def test_a_scheme_and_the_search_that_it_repeats_have_the_same_drops_by_default():
    def searched(drop):
        return {"positions": drop.search("sum_rate")}

    given = ROOM | {"access": "zf", "search_step": 2}
    curves = [
        {"scheme": searched, "table": "own"},
        {"placement": "searched", "label": "B"},
        {"users": 1, "guides": 1},
    ]
    config = {"metric": "rate", "x": "h", "parameters": given, "baseline": "B", "curves": curves}
    run = pinchfig.run(config | {"engines": "monte_carlo"})
    assert [each.estimates["monte_carlo"].samples for each in run.curves] == [200, 200, 1e6]
    assert run.curves[0].ratios["monte_carlo"].value == pytest.approx(1, rel=1e-12)


@pytest.mark.parametrize("keys", [{}, {"sampler": "sobol"}, {"rel_error": 0.002}])
@pytest.mark.parametrize("metric", ["rate", "outage", "pde"])
def test_one_users_simulated_ratio_holds_the_exact_one(metric, keys):
    config = {"metric": metric, "x": "gamma_t_db", "baseline": "two"}
    config |= {"curves": [{"M": 3}, {"M": 2, "table": "two"}]}
    config |= {"monte_carlo": {"samples": 4096, **keys}}
    own, base = pinchfig.run(config, gamma_t_db=[94, 96]).curves
    exact, simulated = own.ratios["exact"], own.ratios["monte_carlo"]
    assert exact.value == pytest.approx(
        own.estimates["exact"].value / base.estimates["exact"].value
    )
    assert ((simulated.ci_low < exact.value) & (exact.value < simulated.ci_high)).all()
    assert (simulated.ci_high / simulated.ci_low < 1.3).all()
    assert not base.ratios


def test_a_gain_that_just_meets_the_threshold_is_paired_as_served():
    """Channel inversion aims at the threshold itself, and rounding may leave it a hair below."""

    def inversion(x, y, system, gamma_t_db, gamma_thr_db, margin=1.0):
        needed = 10 ** ((gamma_thr_db - gamma_t_db) / 10)
        return np.minimum(system.gain(x, y), margin * needed)

    config = {
        "metric": "outage",
        "x": "gamma_t_db",
        "parameters": {"gamma_t_db": [96], "scheme": inversion},
        "curves": [{"M": 2, "label": "Two"}, {"M": 4}],
        "baseline": "Two",
        "monte_carlo": {"samples": 4000},
    }
    just_met, well_met = (
        pinchfig.run(config, margin=margin).curves[1].ratios["monte_carlo"]
        for margin in (1 - 1e-12, 2)
    )
    assert just_met.value == well_met.value
    assert (just_met.ci_low, just_met.ci_high) == (well_met.ci_low, well_met.ci_high)
