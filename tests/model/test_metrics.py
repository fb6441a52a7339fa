"""Feasibility and fairness, against their definitions."""

import json

import numpy as np
import pytest

import pinchfig

ZF = {"users": 3, "guides": 3, "access": "zf", "M": "overhead", "rate_thr": 2}

pytestmark = pytest.mark.usefixtures("one_process")


def both(drop):
    return {"rate": drop.rates(drop.channel()), "power": drop.least_power(drop.channel())}


@pytest.mark.parametrize("scheme", ["none", both])
def test_feasibility_is_the_share_of_drops_that_the_power_serves(scheme):
    H, snr_db = pinchfig.System(**ZF).drop(400, seed=1).channel(), np.array([84, 88, 92])
    needed = 3 * (abs(np.linalg.inv(H)) ** 2).sum(axis=(1, 2))
    found = pinchfig.System(**ZF, scheme=scheme).feasibility(snr_db, samples=400)
    assert found.value == pytest.approx((needed <= 10 ** (snr_db[:, None] / 10)).mean(axis=1))
    assert 0 < found.ci_low[0] < found.value[0] < found.value[2] < found.ci_high[2] < 1


def test_feasibility_follows_the_power_and_the_noise():
    config = {"metric": "feasibility", "x": "noise_dbm", "monte_carlo": {"samples": 400}}
    (curve,) = pinchfig.run(config, **ZF, P_t_dbm=0, noise_dbm=[-84, -88]).curves
    expected = pinchfig.System(**ZF).feasibility([84, 88], samples=400).value
    assert curve.estimates["monte_carlo"].value == pytest.approx(expected)


def test_one_users_feasibility_is_one_less_the_outage():
    found = pinchfig.System(M=2, blockage_per_m=0.05).feasibility(97, samples=1e5)
    assert (
        found.ci_low
        < 1 - pinchfig.System(M=2, blockage_per_m=0.05).outage(97).value
        < found.ci_high
    )


@pytest.mark.parametrize("scheme", ["none", both])
def test_fairness_is_jains_index(scheme):
    drop = pinchfig.System(**ZF).drop(400, seed=1)
    rates = drop.rates(drop.channel())
    index = rates.sum(axis=1) ** 2 / (3 * (rates**2).sum(axis=1))
    found = pinchfig.System(**ZF, scheme=scheme).fairness(samples=400)
    assert found.value == pytest.approx(index.mean())
    assert found.ci_high - found.ci_low < 1.2 * 2 * 1.96 * index.std() / 20
    median = pinchfig.System(**ZF, scheme=scheme, percentile=50).fairness(samples=400)
    assert median.value == pytest.approx(np.median(index))


@pytest.mark.parametrize(
    ("given", "index"),
    [
        (ZF | {"power_control": "max_min"}, 1),
        (ZF | {"blockage_per_m": 10}, 1),
        ({"users": 4, "access": "noma", "M": "overhead", "power_control": "sum_rate"}, 1 / 4),
        ({}, 1),
    ],
)
def test_known_fairness(given, index):
    assert pinchfig.System(**given).fairness(samples=50).value == pytest.approx(index)


@pytest.mark.parametrize("metric", ["feasibility", "fairness"])
def test_they_are_targets_and_have_no_report(cli, metric):
    given = {"users": 2, "D_x": 30, "rate_thr": 1.5, "gamma_t_db": 87}
    sets = [f"--set={name}={value}" for name, value in given.items()]
    level = {"feasibility": 0.5, "fairness": 0.95}[metric]
    (answer,) = json.loads(cli("design", f"--{metric}={level}", "--json", *sets).out)
    fewer, enough = (
        getattr(pinchfig.System(**given, M=answer["M"] + more), metric)().value for more in (-1, 0)
    )
    assert fewer < level < enough
    with pytest.raises(pinchfig.ConfigError, match="one number for each drop"):
        getattr(pinchfig.System(**ZF, report="worst"), metric)()
