"""Schemes that ask for `drop`."""

import json
import re

import numpy as np
import pytest

import pinchfig

ZF = {"users": 2, "guides": 3, "access": "zf", "M": "overhead"}


pytestmark = pytest.mark.usefixtures("one_process")


def same(drop):
    return drop.rates(drop.channel())


@pytest.mark.parametrize(
    "given",
    [
        ZF,
        ZF | {"M": "array", "report": 2},
        ZF | {"M": 3, "access": "mmse_sic", "shares": "full", "feed": "both", "report": "worst"},
        ZF | {"M": 3, "access": "mrt", "shares": [0.2, 0.5]},
        {
            "users": 3,
            "access": "noma",
            "M": 2,
            "report": 1,
            "power_control": "max_min",
            "selection": "nearest",
            "areas": "strips",
        },
        {"guides": 2, "M": "continuous"},
    ],
)
@pytest.mark.parametrize("metric", ["rate", "outage"])
@pytest.mark.simulations(quick=2)
def test_the_drop_gives_the_built_in_numbers(given, metric):
    def design(drop):  # under `noma`, rates alone give no outage
        return {"positions": drop.positions()}

    mine = design if (metric, given.get("access")) == ("outage", "noma") else same
    ours, theirs = (
        getattr(pinchfig.System(scheme=scheme, rate_thr=3, **given), metric)([85, 95], samples=500)
        for scheme in (mine, "none")
    )
    assert ours.value == pytest.approx(theirs.value, rel=1e-9)
    assert ours.ci_high == pytest.approx(theirs.ci_high, rel=1e-9)


def test_the_drop_gives_the_built_in_rates_of_nomas_default_shares():
    """Only the rates, since the built-in outage also has the step of cancelling."""
    given = {"users": 3, "access": "noma", "M": 2, "selection": "nearest", "areas": "strips"}
    ours, theirs = (
        pinchfig.System(scheme=scheme, **given).rate([85, 95], samples=500)
        for scheme in (same, "none")
    )
    assert ours.value == pytest.approx(theirs.value, rel=1e-9)
    assert ours.ci_high == pytest.approx(theirs.ci_high, rel=1e-9)


def test_a_drop_in_a_notebook():
    system = pinchfig.System(**ZF, gamma_t_db=100, D_y=9)
    drop = system.drop(500, seed=4)
    assert isinstance(drop, pinchfig.Drop)
    assert (drop.snr, drop.guide_y.tolist(), drop.x.shape) == (1e10, [-3, 0, 3], (500, 2))
    assert same(drop).sum(axis=1).mean() == pytest.approx(system.rate(samples=500, seed=4).value)
    assert system.drop(1, seed=1).y.shape == (1, 2)
    with pytest.raises(pinchfig.ConfigError, match="count: 0 is outside"):
        system.drop(0, seed=1)


def test_channels_are_the_formula_over_any_leading_axes():
    drop = pinchfig.System(**ZF, alpha=0.1, n_eff=1.5, h=2).drop(4, seed=1)
    at, wavelength = np.random.default_rng(0).uniform(-2, 12, (5, 6, 4, 3, 2)), 0.299792458 / 28
    H = drop.channel(at)
    for i, j, n, k, g in np.ndindex(H.shape):
        p = at[i, j, n, g].clip(0, 10)
        d = np.sqrt((drop.x[n, k] - p) ** 2 + (drop.y[n, k] - drop.guide_y[g]) ** 2 + 4)
        links = np.exp(-0.05 * p - 2j * np.pi * (d + 1.5 * p) / wavelength) / d
        assert H[i, j, n, k, g] == pytest.approx(
            wavelength / (4 * np.pi) * links.sum() / 2**0.5, abs=1e-13
        )
    assert drop.channel(at[0, 0, ..., 0]) == pytest.approx(drop.channel(at[0, 0, ..., :1]), abs=0)
    assert drop.rates(H, "mmse")[2, 3] == pytest.approx(drop.rates(H[2, 3], "mmse"))


def test_another_access_has_its_own_default_shares():
    drops = [
        pinchfig.System(users=2, M="overhead", access=a).drop(5, seed=1) for a in ("tdma", "noma")
    ]
    assert drops[0].rates(drops[1].channel(), "noma") == pytest.approx(same(drops[1]))


@pytest.mark.parametrize("sampler", ["random", "sobol"])
@pytest.mark.parametrize("samples", [32, 500])
@pytest.mark.calibration
def test_the_means_interval_assumes_no_sign_or_bound(sampler, samples, shared_scrambles):
    system = pinchfig.System(
        scheme=lambda drop, rng: -1e6 * drop.x[:, 0] * rng.exponential(size=len(drop.x))
    )
    found = [system.mean(samples=samples, sampler=sampler, seed=seed) for seed in range(300)]
    assert np.mean([each.ci_low <= -5e6 <= each.ci_high for each in found]) >= 0.93


def test_rel_error_with_a_negative_mean():
    found = pinchfig.System(scheme=lambda drop: -drop.x[:, 0]).mean(samples=100, rel_error=0.02)
    assert 1000 < found.samples < 10_000


CODE = """
import numpy as np
def power(drop, rng, offset=0.0, mode="first"):
    return drop.y[:, 0] * drop.snr / 1e9 + offset + rng.random(len(drop.x))
def vandal(drop, x, y):
    x[:], y[:] = 0, 0
    drop.guide_y[:] = 0
    return x[:, 0]
def same(drop):
    return drop.rates(drop.channel())
"""
MEAN = """
metric: mean
x: gamma_t_db
parameters: {gamma_t_db: [90, 100], users: 2}
curves: [{scheme: power, offset: [0, 99]}]
monte_carlo: {samples: 500}
figure: {y_label: Power (W), formats: tex}
"""


@pytest.mark.commands
def test_the_mean_in_every_command(cli, config, files):
    options = config(MEAN), "--schemes", config(CODE, "mine.py")
    assert "Warning" not in cli("run", *options).out
    written = files("results/sweep")
    assert np.loadtxt("results/sweep/mean_power_offset0_sim.dat")[1, 3] < -10
    assert b"Power (W)" in written["sweep.tex"]
    assert cli("check", *options).status == cli("plot", *options).status == 0
    config(MEAN.replace("[{", "[{scheme: vandal}, {").replace("tex}", "png, y_scale: log}"))
    assert "a log axis hides its negative values" in cli("run", *options, "--jobs=2").out
    assert (
        files("results/sweep").items() >= {n: v for n, v in written.items() if ".dat" in n}.items()
    )


def test_design(cli, config):
    question = "design", "--rate=5", "--set=users=2", "--set=guides=2", "--set=access=zf", "--json"
    own = "--set=scheme=same", "--schemes", config(CODE, "mine.py")
    answers = [json.loads(cli(*question, "--set=D_x=30", *more).out)[0]["M"] for more in ((), own)]
    assert answers[0] == answers[1] > 1


@pytest.mark.parametrize(
    ("scheme", "metric", "given", "said"),
    [
        (
            lambda drop: drop.channel(drop.x),
            "rate",
            {},
            "(4, 2); give (..., drops, guides, antennas) = (..., 4, 3, any)",
        ),
        (lambda drop: drop.channel(np.ones((9, 4, 3))), "rate", {}, "shape (9, 4, 3)"),
        (lambda drop: drop.channel(np.full((4, 3), np.nan)), "rate", {}, "finite real numbers"),
        (
            lambda drop: drop.rates(drop.channel().mT),
            "rate",
            {},
            "(..., drops, users, guides) = (..., 4, 2, 3)",
        ),
        (lambda drop: drop.rates(drop.channel(), "noma"), "rate", {}, "needs one waveguide"),
        (lambda drop: drop.rates(drop.channel(), "ZFF"), "rate", {}, "no access"),
        (lambda drop: 0 * drop.x - 8.7e-7, "rate", {}, "clip it at 0"),
        (
            lambda drop: drop.x.T,
            "rate",
            {},
            "(2, 4); for `metric: rate`, return each user's rate, (drops, users) = (4, 2), or",
        ),
        (lambda drop: drop.x.T, "rate", {"users": 7, "guides": 7}, "shape (7, 3)"),
        (lambda drop: drop.x[:, 0], "outage", {}, "for `metric: outage`, return each user's rate"),
        (
            lambda drop: drop.x[:, 0],
            "rate",
            {"report": "worst"},
            "with `report: worst`, return each",
        ),
        (lambda drop: drop.x, "mean", {}, "(drops,) = (4,)"),
        (lambda drop: drop.x[:, 0], "mean", {"report": 1}, "no users"),
        (lambda drop: -drop.x, "rate", {}, "a rate is never negative"),
        (lambda drop: drop.x * np.nan, "outage", {}, "NaN for the drop"),
        (lambda drop, users=3: drop.x, "rate", {}, "would never apply"),
        (lambda drop, access="mrt": drop.x, "rate", {}, "would never apply"),
        (same, "rate", {"access": "tdma", "M": 2}, "under `tdma`, `selection: best`"),
        (same, "rate", {"M": 17}, "`selection: nearest`"),
        (same, "rate", {"blockage_per_m": 0.1}, "would ignore blockage_per_m"),
        (lambda x: 1e-9 * x, "rate", {}, "let it ask for `drop`"),
    ],
)
def test_mistakes_are_plain(scheme, metric, given, said):
    with pytest.raises(pinchfig.ConfigError, match=re.escape(said)):
        getattr(pinchfig.System(scheme=scheme, **ZF | given), metric)(samples=99)


def test_a_drop_that_gave_nan_can_be_run_again():
    def solver(drop):
        return np.where(drop.x[:, 1] > 9.9, np.nan, 1.0)

    with pytest.raises(pinchfig.ConfigError, match="for an infeasible drop") as error:
        pinchfig.System(scheme=solver, **ZF).mean()
    areas = json.loads(re.search(r"areas=(\[.*\])", str(error.value))[1].replace("'", '"'))
    assert np.isnan(solver(pinchfig.System(areas=areas, **ZF).drop(1, seed=1)))


@pytest.mark.parametrize(
    ("scheme", "said"),
    [
        (lambda drop: np.random.default_rng(1).random(drop.x.shape), "seeds itself"),
        (lambda drop: drop.x.astype(int), "integers"),
    ],
)
def test_silent_mistakes_are_refused(scheme, said):
    with pytest.raises(pinchfig.ConfigError, match=said):
        pinchfig.System(scheme=scheme, **ZF).rate(samples=999)


def test_one_draw_for_a_batch_widens_the_intervals():
    system = pinchfig.System(scheme=lambda drop, rng: np.full(drop.x.shape, rng.random()), **ZF)
    with pytest.warns(pinchfig.ResultWarning, match="widened"):
        system.rate(samples=999)
