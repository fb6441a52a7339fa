"""Percentiles, against `np.quantile` and distributions whose answer is known."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from rooms import alike_users

import pinchfig

ZF = {"users": 3, "guides": 3, "access": "zf", "M": "overhead"}
SHARES = np.array([5, 50, 95])

pytestmark = pytest.mark.usefixtures("one_process")


def percentiles(metric="rate", shares=SHARES, monte_carlo=None, **parameters):
    config = {"metric": metric, "x": "percentile", "monte_carlo": monte_carlo or {}}
    return pinchfig.run(config, percentile=shares, **parameters).curves[0].estimates["monte_carlo"]


@pytest.mark.parametrize("samples", [300, 50_000])
@pytest.mark.parametrize("report", ["all", "worst", "each", 2])
def test_they_are_those_of_numpy_well_within_the_interval(report, samples):
    drop, shares = pinchfig.System(**ZF).drop(samples, seed=1), np.array([2, 5, 50, 97.5])
    rates = drop.rates(drop.channel())
    values = {"all": rates.sum(axis=1), "worst": rates.min(axis=1), "each": rates, 2: rates[:, 1]}
    found = percentiles("rate", shares, {"samples": samples}, report=report, **ZF)
    allowed = 1e-12 if samples == 300 else 0.05 * (found.ci_high - found.ci_low)
    assert (abs(found.value - np.percentile(values[report], shares)) < allowed).all()


def test_one_users_percentile_is_the_threshold_of_that_outage():
    found = percentiles(M=3, D_x=20)
    for share, low, high in zip(SHARES / 100, found.ci_low, found.ci_high, strict=True):
        ends = [pinchfig.System(M=3, D_x=20, rate_thr=end).outage().value for end in (low, high)]
        assert share - 0.003 < ends[0] < ends[1] < share + 0.003


def test_ties_and_an_atom_at_0():
    def die(drop, rng):
        return rng.integers(1, 7, len(drop)) * 1.0

    found = percentiles("mean", [5, 45, 95], {"samples": 1e5}, scheme=die)
    assert [found.ci_low.tolist(), found.value.tolist(), found.ci_high.tolist()] == [[1, 3, 6]] * 3
    found = percentiles(M="overhead", blockage_per_m=0.1, monte_carlo={"samples": 1e5})
    assert (found.ci_high[0], found.ci_low[1] > 1) == (0, True)


def test_infinite_values_are_ranked_and_masked_ones_left_out():
    def infinite(drop):
        return np.where(drop.x[:, 0] > 8, np.inf, drop.x[:, 0])

    def masked(drop):
        return np.ma.masked_invalid(infinite(drop))

    for scheme, expected in ((infinite, [0.5, 5, np.nan]), (masked, [0.4, 4, 7.6])):
        with pytest.warns(pinchfig.ResultWarning, match="infeasible|no finite answer"):
            found = percentiles("mean", monte_carlo={"samples": 2e4}, scheme=scheme)
        assert found.value == pytest.approx(expected, abs=0.1, nan_ok=True)
        assert found.infeasible == pytest.approx(0.2, abs=0.01)


@pytest.mark.parametrize(
    ("report", "sampler"), [(1, "random"), ("each", "random"), ("each", "sobol")]
)
@pytest.mark.calibration
def test_their_intervals_cover(report, sampler, shared_scrambles):
    given, held = {"scheme": alike_users, "users": 4, "report": report}, []
    for seed in range(300):
        found = percentiles(monte_carlo={"samples": 256, "seed": seed, "sampler": sampler}, **given)
        held.append((found.ci_low <= SHARES / 100) & (found.ci_high >= SHARES / 100))
    assert np.mean(held, axis=0).min() >= 0.93


def test_rel_error():
    found = percentiles(monte_carlo={"samples": 100, "rel_error": 0.02}, **ZF)
    assert (found.ci_high - found.value <= 0.02 * found.value).all()
    assert found.samples[0] > found.samples[2] >= 100


def test_a_cdf_is_drawn_with_the_value_along_x_and_checked(cli, config):
    text = "metric: rate\nx: percentile\nparameters: {percentile: 1:99, users: 2, report: each}\n"
    (axes,) = pinchfig.run(Path(config(text + "figure: {formats: tex}"))).figure().axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("A user's rate (bit/s/Hz)", "CDF")
    assert axes.lines[0].get_ydata()[[0, -1]] == pytest.approx([0.01, 0.99])
    assert cli("run", "sweep.yaml", "--seed=2", "--out=results").status == 0
    assert np.loadtxt("results/sweep/rate_sim.dat")[:, 0].tolist() == list(range(1, 100))
    assert cli("check", "sweep.yaml", "--statistical").status == 0
    np.savetxt(
        "results/sweep/rate_sim.dat", np.loadtxt("results/sweep/rate_sim.dat") * [1, *[1.05] * 3]
    )
    assert cli("check", "sweep.yaml", "--statistical").status == 1


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"percentile": 0}, "percentile"),
        ({"percentile": 100}, "percentile"),
        ({"percentile": 5}, "has none"),
    ],
)
def test_what_has_none_is_refused(given, said):
    with pytest.raises(pinchfig.ConfigError, match=said):
        pinchfig.System(**given).outage()


@pytest.mark.parametrize(("share", "needed"), [(0.1, "4,000"), (99.9, "4,000"), (0.4, "1,000")])
def test_one_beyond_the_samples_names_those_that_it_needs(share, needed):
    system = pinchfig.System(**ZF, report="worst", percentile=share)
    with pytest.raises(pinchfig.ConfigError, match=f"at least {needed} `samples`"):
        system.rate(samples=200)
    config = {"metric": "rate", "x": "percentile", "monte_carlo": {"samples": 200}}
    with pytest.raises(pinchfig.ConfigError, match=f"at least {needed} `samples`"):
        pinchfig.run(config, **ZF, report="worst", percentile=[50, share])
    found = system.rate(samples=needed.replace(",", ""))
    assert 0 < found.ci_low < found.ci_high < np.inf


@pytest.mark.parametrize("shares", ["0.01:0.01:0.99", "0.1:0.1:1", [0.05, 0.5], 0.95])
def test_fractions_are_warned_of(shares):
    with pytest.warns(pinchfig.ResultWarning, match="in per cent"):
        percentiles(shares=shares, monte_carlo={"samples": 1e5})


@pytest.mark.parametrize("shares", ["logspace(-2, 0, 9)", [0.1, 0.2], [0.5, 1, 5], 1])
def test_a_lower_tail_is_not(shares):
    assert percentiles(shares=shares, monte_carlo={"samples": 1e5}).value.min() > 0


@pytest.mark.parametrize("axis", ["P_t_dbm", "h"])
@pytest.mark.examples(quick=1)
def test_memory_does_not_grow_with_the_points_and_nor_do_they_change_a_value(axis):
    def traced(points):
        config = {"metric": "rate", "x": axis, "monte_carlo": {"samples": 3000}}
        tracemalloc.start()
        (curve,) = pinchfig.run(config, **ZF, percentile=5, **{axis: f"1:{points}"}).curves
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return curve.estimates["monte_carlo"].value, peak

    (one, _), (few, small), (many, large) = map(traced, (1, 32, 64))
    assert large - small < 32 * 30_000  # a point's histogram takes 96 kB
    assert (few[:1].tolist(), many[:32].tolist()) == (one.tolist(), few.tolist())
