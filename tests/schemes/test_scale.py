"""Slips in a scheme for several users, and means whose interval cannot be trusted."""

import json
import warnings

import numpy as np
import pytest

import pinchfig

THREE = {"users": 3, "guides": 3, "access": "zf", "M": "overhead"}
POWER = THREE | {"metric": "power", "rate_thr": 1, "percentile": 50}

pytestmark = pytest.mark.usefixtures("one_process")


def warnings_of(scheme, metric="rate", x="h", **parameters):
    config = {"metric": metric, "x": x, "monte_carlo": {"samples": 200}}
    with warnings.catch_warnings(action="ignore"):
        return " ".join(pinchfig.run(config, **{"h": 3, "scheme": scheme} | parameters).warnings)


def same(drop):
    return drop.rates(drop.channel())


def least(drop):
    return drop.least_power(drop.channel())


def overhead(drop):
    return drop.rates(drop.channel(drop.x))


def moves_the_users(drop):
    at = drop.x
    at[:] = 2
    return drop.rates(drop.channel(at))


def sinrs(drop, scale):
    H = drop.channel()
    W = np.linalg.pinv(H)
    return drop.snr / 3 * abs(np.einsum("dkg,dgk->dk", H, W / scale(W))) ** 2


def each_beam(W):
    return np.linalg.norm(W, axis=1, keepdims=True)


@pytest.mark.parametrize(
    ("scheme", "given", "said"),
    [
        (overhead, THREE | {"M": ["overhead", "array"]}, "the same values whatever M is"),
        (lambda x: 1e-9 * x, {"guides": [1, 2], "x": "guides"}, "nor for guides"),
        (lambda drop, k=1.0: same(drop), THREE | {"k": [1, 2]}, "whatever k is"),
        (lambda drop: drop.rates(drop.channel(drop.x - 5)), THREE, "far beyond"),
        (lambda drop, k=1.0: same(drop) * k**0, THREE | {"k": [1, 2]}, "in rate_k1, rate_k2."),
        (
            lambda drop, n_eff, k=1: k * n_eff + drop.x,
            {"k": [0, 1], "n_eff": [2, 3], "x": "n_eff"},
            "n_eff is, in rate_k0.",
        ),
        (lambda drop: 1e3 * least(drop), POWER, "25 dB more power"),
        (
            lambda drop: {"power": 1e12 * least(drop)},
            POWER | {"access": "mmse"},
            "not as a transmit SNR",
        ),
        ("none", {"gamma_t_db": "0:10:30", "x": "gamma_t_db"}, "give P_t_dbm"),
    ],
)
def test_a_slip_is_warned_of(scheme, given, said):
    assert said in warnings_of(scheme, **given)


@pytest.mark.parametrize(
    ("scheme", "given", "said"),
    [
        (moves_the_users, THREE, "copy"),
        (lambda drop: drop.rates(drop.channel(drop.x * 1000)), THREE, "not in mm"),
        (
            lambda drop: np.log2(1 + sinrs(drop, np.linalg.norm)),
            THREE,
            "depends on the other drops",
        ),
        (lambda drop: 0 * drop.x + np.percentile(same(drop), 5), THREE, "depends on the other"),
        (lambda drop, rng: rng.random(drop.x.shape) / drop.x.sum(), THREE, "depends on the other"),
        (lambda drop: sinrs(drop, each_beam), THREE | {"P_t_dbm": 10}, "30 dB above"),
        (lambda drop: np.log2(1 + sinrs(drop, lambda W: 1)), THREE, "30 dB above"),
        (lambda drop: drop.rates(drop.channel() / 8.5e-4), THREE, "30 dB above"),
    ],
)
def test_a_mistake_is_refused(scheme, given, said):
    with pytest.raises(pinchfig.ConfigError, match=said):
        warnings_of(scheme, **given)


def test_a_power_in_place_of_an_snr_is_warned_of():
    with pytest.warns(pinchfig.ResultWarning, match="P_t_dbm"):
        pinchfig.System(P_t_dbm=20).rate(20)


def likely_events(drop, rng):
    rng.random(150)
    return rng.random(len(drop)) < 0.9


@pytest.mark.parametrize(
    ("scheme", "given"),
    [
        (same, THREE | {"M": ["overhead", "array"], "report": ["all", "each"]}),
        (same, THREE | {"metric": "outage", "rate_thr": 1e-4, "M": [2, 3], "gamma_t_db": 150}),
        (lambda drop: np.log2(1 + sinrs(drop, each_beam)), THREE),
        (lambda drop: drop.rates(drop.channel(drop.x + 0.3), "ZF"), THREE),
        (
            lambda drop, noise_dbm: drop.x[:, 0] + noise_dbm,
            {"metric": "mean", "noise_dbm": [-90, -80]},
        ),
        (likely_events, {"metric": "mean"}),
        (lambda drop: 100 * least(drop), POWER),
        (lambda drop, h: drop.x[:, 0] < 10 + h, {"metric": "mean", "h": [2, 3]}),
        ("none", {"gamma_t_db": "0:10:60", "x": "gamma_t_db"}),
    ],
)
def test_a_sound_scheme_draws_no_warning(scheme, given):
    assert not warnings_of(scheme, **given)


@pytest.mark.parametrize("rate", [0.1, 1, 2, 3, 7.3])
def test_a_rate_that_just_meets_the_threshold_is_served(rate):
    def several(drop, rate_thr):
        return 0 * drop.x + rate_thr

    def one(x, rate_thr):
        return 0 * x + (2**rate_thr - 1) / 1e9

    for scheme in (several, one, lambda drop: 0 * drop.x + rate):
        assert pinchfig.System(scheme=scheme, rate_thr=rate).outage(samples=9).value == 0


def over_seeds(scheme, truth, seeds, samples):
    """For each seed, whether the interval held the truth, and whether the mean was doubted."""
    system, found = pinchfig.System(scheme=scheme), []
    for seed in range(seeds):
        with warnings.catch_warnings(record=True, action="always") as caught:
            mean = system.mean(samples=samples, seed=seed)
        doubted = any("a few drops may carry" in str(each.message) for each in caught)
        found.append((mean.ci_low <= truth <= mean.ci_high, doubted))
    return np.transpose(found)


@pytest.mark.parametrize("chance", [0.001, 0.999])
@pytest.mark.calibration
def test_rare_events_have_the_interval_of_a_probability(chance):
    def events(drop, rng):
        return rng.random(len(drop)) < chance

    held, doubted = over_seeds(events, chance, 100, 1000)
    assert (held.mean() >= 0.93, doubted.any()) == (True, False)


def test_no_spread_is_not_taken_for_no_error():
    with pytest.warns(pinchfig.ResultWarning, match="did not reach rel_error"):
        never = pinchfig.System(scheme=lambda drop: drop.x[:, 0] < 0).mean(
            samples=100, rel_error=0.1, max_samples=400
        )
    assert (never.value, never.ci_high) == (0, pytest.approx(1 - 0.025 ** (1 / 400)))


@pytest.mark.calibration
def test_a_heavy_tail_is_covered_or_doubted():
    held, doubted = over_seeds(
        lambda drop, rng: 1 / rng.gamma(1.2, 1 / 1.2, len(drop)), 6, 100, 1000
    )
    assert (held | doubted).mean() >= 0.95


@pytest.mark.parametrize("samples", [32, 1000])
@pytest.mark.calibration
def test_a_light_tail_is_not_doubted(samples):
    held, doubted = over_seeds(lambda drop, rng: rng.exponential(size=len(drop)), 1, 100, samples)
    assert (held.mean() >= 0.93, doubted.sum() <= 1) == (True, True)


def test_a_scheme_with_antennas_of_its_own_has_no_limit_from_the_built_in_search():
    def growing(drop, M):
        return 0 * drop.x + M / 4

    config = {"metric": "antennas", "target": {"rate": 11.5}, "x": "h"}
    (curve,) = pinchfig.run(config, h=3, users=4, guides=4, access="zf", scheme=growing).curves
    assert curve.estimates["monte_carlo"].value == 12


def test_a_rate_that_no_antennas_give_is_answered_from_a_bound(cli):
    sets = "--set=users=4", "--set=guides=4", "--set=access=mmse_sic"
    outcome = cli("design", "--rate=100", "--json", *sets)
    assert (outcome.status, json.loads(outcome.out)[0]["status"]) == (1, "beyond_limit")
