"""Power control, against CVXPY, a search over the shares, and its own definitions."""

import itertools
import json

import cvxpy as cp
import numpy as np
import pytest
from rooms import TEXTBOOK

import pinchfig

pytestmark = pytest.mark.usefixtures("one_process")
every_access = pytest.mark.parametrize("access", TEXTBOOK)


def room(access, **more):
    guides = 1 if access == "noma" else 3
    return {"users": 3, "guides": guides, "access": access, "M": "overhead"} | more


def solved(problem):
    return problem.solve("CLARABEL")


@pytest.mark.parametrize(("users", "guides", "rate"), [(3, 3, 4), (2, 4, 6), (4, 3, 1)])
def test_mmse_has_the_power_of_the_downlinks_cone_program(users, guides, rate):
    drop = pinchfig.System(**room("mmse", users=users, guides=guides, rate_thr=rate)).drop(
        4, seed=1
    )
    for H, power in zip(drop.channel(), drop.least_power(drop.channel()), strict=True):
        W = cp.Variable((guides, users), complex=True)
        heard, factor = 1e4 * H @ W, (1 + 1 / (2**rate - 1)) ** 0.5
        served = [
            cp.norm(cp.hstack([heard[k], np.ones(1)])) <= factor * cp.real(heard[k, k])
            for k in range(users)
        ]
        length = solved(cp.Problem(cp.Minimize(cp.norm(W, "fro")), served))
        assert power == pytest.approx(1e-12 * (1e4 * length) ** 2, rel=1e-6)


@pytest.mark.parametrize(("users", "guides", "snr_db"), [(3, 3, 90), (4, 2, 80), (2, 3, 70)])
def test_mmse_sic_has_the_greatest_log_determinant(users, guides, snr_db):
    drop = pinchfig.System(**room("mmse_sic", users=users, guides=guides, gamma_t_db=snr_db)).drop(
        3
    )
    rates = drop.rates(drop.channel(), power_control="sum_rate").sum(axis=1)
    for H, rate in zip(drop.channel() * drop.snr**0.5, rates, strict=True):
        q, outers = cp.Variable(users, nonneg=True), [np.outer(h, h.conj()) for h in H]
        real = [np.block([[A.real, -A.imag], [A.imag, A.real]]) for A in outers]
        covariance = np.eye(2 * guides) + sum(q[k] * real[k] for k in range(users))
        nats = solved(cp.Problem(cp.Maximize(cp.log_det(covariance)), [cp.sum(q) <= 1])) / 2
        assert rate == pytest.approx(nats / np.log(2), rel=1e-5)


@every_access
@pytest.mark.parametrize("seed", range(3))
def test_max_min_at_the_least_power_gives_just_the_target(access, seed):
    x, y = np.random.default_rng(seed).uniform([[0], [-5]], [[10], [5]], (2, 3)).tolist()
    areas = [{"x": a, "y": b} for a, b in zip(x, y, strict=True)]
    given = room(access, areas=areas, rate_thr=0.4 + seed / 20)
    least = float(pinchfig.System(**given).power(samples=2).value)
    system = pinchfig.System(**given, P_t_dbm=least, power_control="max_min", report="worst")
    assert system.rate(samples=2).value == pytest.approx(given["rate_thr"], rel=1e-9)
    assert system.outage(samples=2).value == 0
    assert system.outage(least + 90 - 1e-5, samples=2).value == 1


@pytest.mark.parametrize("rate", [0.1, 1, 5])
def test_better_receivers_need_less_power(rate):
    drop = pinchfig.System(**room("mmse", rate_thr=rate)).drop(500, seed=1)
    sic, mmse, zf, mrc = (
        drop.least_power(drop.channel(), a) for a in ("mmse_sic", "mmse", "zf", "mrc")
    )
    assert (sic <= mmse * (1 + 1e-9)).all()
    assert (mmse <= np.minimum(zf, mrc) * (1 + 1e-9)).all()
    assert np.isfinite(mmse).all()


def hard_channels(guides):
    """Blocked, dependent and nearly parallel channels, among ordinary ones."""
    rng = np.random.default_rng(0)
    H = 1e-4 * (rng.normal(size=(40, 3, guides)) + 1j * rng.normal(size=(40, 3, guides)))
    H[0], H[1, 1], H[2, 2], H[3, :, 0] = 0, 0, 2j * H[2, 0], 0
    H[4] = H[4, 0]
    for drop, apart in enumerate([1e-3, 1e-6, 1e-9, 1e-12, 1e-15], start=5):
        H[drop, 1] = H[drop, 0] + apart * H[drop, 1]
    H[10, 0] *= 1e-8
    H[11:20] *= rng.random(H[11:20].shape) < 0.5
    return H


@every_access
@pytest.mark.parametrize("snr_db", [-50, 30, 80, 100, 160, 250])
@pytest.mark.fuzzing(quick=8)
def test_power_control_is_never_below_equal_shares(access, snr_db):
    drop = pinchfig.System(**room(access, gamma_t_db=snr_db, shares="equal")).drop(40, seed=1)
    H = hard_channels(len(drop.guide_y))
    equal, fair, best = (drop.rates(H, None, each) for each in ("none", "max_min", "sum_rate"))
    assert np.isfinite([fair, best]).all()
    assert (fair.min(axis=1) >= equal.min(axis=1) * (1 - 1e-6) - 1e-30).all()
    assert fair.max(axis=1) == pytest.approx(fair.min(axis=1), rel=1e-4, abs=1e-30)
    assert (best.sum(axis=1) >= equal.sum(axis=1) * (1 - 1e-6)).all()
    assert not fair[:2].any()
    if access == "mmse":
        zf, capacity = (drop.rates(H, a, "sum_rate").sum(axis=1) for a in ("zf", "mmse_sic"))
        assert (zf * (1 - 1e-6) <= best.sum(axis=1)).all()
        assert (best.sum(axis=1) <= capacity * (1 + 1e-6)).all()


@every_access
@pytest.mark.parametrize("rate", [1e-4, 0.5, 1, 30])
def test_a_hard_drop_has_a_power_or_is_infeasible(access, rate):
    drop = pinchfig.System(**room(access, rate_thr=rate)).drop(40, seed=1)
    power = drop.least_power(hard_channels(len(drop.guide_y)))
    assert (power > 0).all()
    assert np.isinf(power[[0, 1, 2, 4] if access == "zf" else [0, 1]]).all()


@pytest.mark.parametrize("access", ["mmse", "mrc", "mrt"])
@pytest.mark.parametrize("below", [1e-2, 1e-5, 1e-8, 0, -1e-8])
def test_the_edge_of_feasibility(access, below):
    """Two users with one channel of gain g need p = t (1/g + p) each, and so an SINR t below 1."""
    t, H = 1 - below, np.full((1, 2, 2), 1e-4)
    drop = pinchfig.System(**room(access, users=2, guides=2, rate_thr=np.log2(1 + t))).drop(
        1, seed=1
    )
    expected = 2e-12 * t / below / 2e-8 if below > 0 else np.inf
    assert drop.least_power(H) == pytest.approx(expected, rel=1e-5)


@every_access
def test_sum_rate_against_a_grid_of_shares(access):
    """The local optima of three rules may miss the grid's best, but seldom."""
    drop = pinchfig.System(**room(access, users=2, guides=1 if access == "noma" else 2)).drop(
        100, seed=1
    )
    H, shares = drop.channel(), np.linspace(0, 1, 201)[:, None, None]
    p = drop.snr * np.concatenate([shares, 1 - shares], axis=-1)
    time = 0.5 if access == "tdma" else 1
    grid = time * np.log2(1 + TEXTBOOK[access]().sinr(H, p / time)).sum(axis=-1).max(axis=0)
    found = drop.rates(H, power_control="sum_rate").sum(axis=1)
    assert found == pytest.approx(
        grid, rel=1e-4 if access not in ("direct", "mrt", "mrc") else 0.02
    )


def test_an_iteration_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr("pinchfig.model.access.power_control._MAX_STEPS", 1)
    with pytest.warns(pinchfig.ResultWarning, match="had not converged"):
        pinchfig.System(**room("mmse", power_control="sum_rate")).rate(samples=99)
    monkeypatch.setattr("pinchfig.model.access.mmse._MAX_STEPS", 1)
    with pytest.warns(pinchfig.ResultWarning) as caught:
        pinchfig.System(**room("mmse", rate_thr=1)).power(samples=99)
    assert any("had not converged" in str(each.message) for each in caught)


@pytest.mark.parametrize("control", ["max_min", "sum_rate", None])
def test_the_best_fixed_antennas_follow_the_goal(control):
    given = room("zf", M=3, users=2, guides=2, rate_thr=2, power_control=control or "none")
    system = pinchfig.System(**given, percentile="none")
    drop, at = (
        system.drop(50, seed=1),
        np.array([*itertools.product([10 / 6, 5, 50 / 6], repeat=2)]),
    )
    H = drop.channel(np.tile(at[:, None, :, None], (1, 50, 1, 1)))
    if control:
        expected = drop.rates(H).sum(axis=-1).max(axis=0).mean()
        assert system.rate(samples=50).value == pytest.approx(expected)
    else:
        expected = 10 * np.log10(1e3 * drop.least_power(H).min(axis=0).mean())
        with pytest.warns(pinchfig.ResultWarning, match="a few drops may carry the mean"):
            assert system.power(samples=50).value == pytest.approx(expected)


def own_power(drop):
    return drop.least_power(drop.channel())


def masked_power(drop):
    return np.ma.masked_invalid(own_power(drop))


@pytest.mark.parametrize("scheme", ["none", own_power, masked_power])
def test_infeasible_drops_leave_no_mean_and_rank_above_the_median(scheme, one_process):
    given = room("mrc", rate_thr=1.2, noise_dbm=-80)
    watts = own_power(pinchfig.System(**given).drop(400, seed=1))
    with pytest.warns(pinchfig.ResultWarning) as caught:
        mean = pinchfig.System(**given, scheme=scheme, percentile="none").power(samples=400)
    assert "no finite mean" in str(caught[0].message)
    assert 0 < mean.infeasible == pytest.approx(np.isinf(watts).mean())
    assert np.isnan([mean.value, mean.ci_low, mean.ci_high]).all()
    with pytest.warns(pinchfig.ResultWarning, match="ranks them as infinite"):
        median = pinchfig.System(**given, scheme=scheme).power(samples=400)
    assert median.value == pytest.approx(10 * np.log10(1e3 * np.median(watts)))


@pytest.mark.parametrize("percentile", [{}, {"percentile": "none"}])
def test_a_rule_that_serves_few_drops_has_a_gap_and_no_gain(percentile):
    given = {"users": 3, "guides": 4, "M": "array", "rate_thr": 3, "access": ["mmse", "mrt"]}
    config = {"metric": "power", "x": "rate_thr", "baseline": "power_mmse"}
    with pytest.warns(pinchfig.ResultWarning):
        optimal, mrt = pinchfig.run(config | {"parameters": given | percentile}).curves
    assert np.isfinite(optimal.estimates["monte_carlo"].value).all()
    assert mrt.estimates["monte_carlo"].infeasible == pytest.approx(0.82, abs=0.02)
    assert np.isnan([mrt.estimates["monte_carlo"].value, mrt.ratios["monte_carlo"].value]).all()


def test_the_power_is_the_median_and_the_figure_says_so():
    given = {"users": 2, "guides": 2, "access": "zf", "M": "array", "rate_thr": 2}
    for seed in range(3):
        assert pinchfig.System(**given).power(seed=seed).value == pytest.approx(-6.8, abs=0.3)
    run = pinchfig.run({"metric": "power", "x": "rate_thr"}, **given)
    assert run.figure().axes[0].get_ylabel() == "Median of minimum transmit power (dBm)"


def test_under_mean_an_infinite_value_makes_a_gap_and_a_masked_one_is_left_out(one_process):
    def infinite(drop):
        return np.where(drop.x[:, 0] > 9, -np.inf, drop.x[:, 0])

    def masked(drop):
        return np.ma.masked_invalid(infinite(drop))

    with pytest.warns(pinchfig.ResultWarning):
        gap, mean = (pinchfig.System(scheme=f).mean(samples=2000) for f in (infinite, masked))
    assert np.isnan(gap.value)
    assert mean.ci_low < 4.5 < mean.ci_high


def test_one_user_needs_the_threshold_over_their_gain():
    system = pinchfig.System(M=2, areas=[{"x": 1, "y": 2}], gamma_t_db=0)
    assert system.power(samples=2).value == pytest.approx(-70 - 10 * np.log10(system.gain(1, 2)))


def test_the_mean_power_of_square_zero_forcing_is_doubted():
    with pytest.warns(pinchfig.ResultWarning, match="percentile: 50"):
        pinchfig.System(**room("zf", M="array"), percentile="none").power()


def test_every_command(cli, config, csv_rows):
    text = "metric: power\nx: rate_thr\nparameters: {rate_thr: [1, 9], users: 2, guides: 2, "
    text += "M: overhead, access: [mrc, mmse], percentile: [none, 90]}\nfigure: {formats: tex}\n"
    said = cli("run", config(text + "monte_carlo: {samples: 100}")).out
    assert ("up to 100%" in said, "no finite answer" in said) == (True, True)
    rows = [row for row in csv_rows("results/sweep") if row["x"] == "9"]
    assert [(row["value"] == "nan", row["infeasible"]) for row in rows[::2]] == [
        (True, "1"),
        (False, "0"),
    ]
    assert cli("check", "sweep.yaml").status == cli("plot", "sweep.yaml").status == 0
    answer = cli("design", "--power=7", "--set=D_x=20", "--json").out
    M = json.loads(answer)[0]["M"]
    fewer, enough = (pinchfig.System(M=m, D_x=20).power(samples=1e4).value for m in (M - 1, M))
    assert enough < 7 < fewer


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"shares": [0.2, 0.3, 0.5], "power_control": "max_min"}, "which are chosen here"),
        ({"shares": "full", "power_control": "sum_rate"}, "none is `full`"),
    ],
)
def test_shares_that_contradict_it_are_refused(given, said):
    with pytest.raises(pinchfig.ConfigError, match=said):
        pinchfig.System(**room("zf", **given))
