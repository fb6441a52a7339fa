"""Fading and errors, against another script's values, a known law, and the ideal room."""

import json

import numpy as np
import pytest
from references import realistic_rows
from rooms import TEXTBOOK
from scipy import stats

import pinchfig
from pinchfig.model.search.element_search import ElementSearch

ETA = 7.2594817e-07
TWO = {"users": 2, "guides": 2, "access": "zf", "M": 2, "placement": "aligned"}
NONE = {
    "user_error": 0,
    "antenna_error": 0,
    "csi_error": 0,
    "csi": "measured",
    "rician_k_db": "none",
}
TINY = {"user_error": 1e-10, "antenna_error": 1e-10, "csi_error": 1e-16, "rician_k_db": 100}
ANTENNAS = [
    {"M": 3},
    {"M": 3, "selection": "nearest"},
    {"M": "overhead"},
    {"M": "continuous"},
    {"M": "array"},
    *({"M": 2, "placement": each} for each in ("aligned", "searched", "spread", "random")),
    *({"M": 2, "placement": each} for each in ("digital_array", "hybrid_array")),
]

pytestmark = pytest.mark.usefixtures("one_process")


def curve(metric, x, samples=200, **parameters):
    config = {"metric": metric, "x": x, "monte_carlo": {"samples": samples}}
    return pinchfig.run(config, **parameters).curves[0].estimates["monte_carlo"].value


@pytest.mark.parametrize("row", realistic_rows("errors"))
def test_reference_values(row):
    found = pinchfig.System(**row["parameters"]).rate(samples=6000 if row["standard_error"] else 2)
    allowed = 4.5 * 2**0.5 * row["standard_error"] or 1e-7 * row["value"]
    assert found.value == pytest.approx(row["value"], abs=allowed)


@pytest.mark.parametrize("k_db", [-100, 0, 10])
@pytest.mark.parametrize("blockage", [0, 0.1])
def test_one_links_outage_is_a_noncentral_chi_square_law(k_db, blockage):
    given = {
        "areas": [{"x": 5, "y": 4}],
        "alpha": 0,
        "rician_k_db": k_db,
        "blockage_per_m": blockage,
    }
    snr_db, factor, clear = np.array([92, 96, 105]), 10 ** (k_db / 10), np.exp(-5 * blockage)
    found = pinchfig.System(**given).outage(snr_db, samples=1e5)
    level = 2 * (factor + 1) * 100 / (10 ** (snr_db / 10) * ETA / 25)
    law = clear * stats.ncx2.cdf(level, 2, 2 * factor) + (1 - clear) * stats.chi2.cdf(level, 2)
    assert (abs(found.value - law) < found.ci_high - found.ci_low).all()


@pytest.mark.parametrize("antennas", [{"M": "overhead"}, {"M": 2, "placement": "digital_array"}])
@pytest.mark.parametrize("k_db", [-100, 3])
def test_fading_keeps_a_links_mean_power(antennas, k_db):
    drop = pinchfig.System(**TWO | {"placement": "uniform"} | antennas, rician_k_db=k_db).drop(
        20000
    )
    gains = abs(drop.estimate() / drop.channel()) ** 2
    assert gains.mean(axis=0) == pytest.approx(1, abs=0.03)
    assert abs(np.corrcoef(gains.reshape(20000, -1).T)[0, 1:]).max() < 0.03


@pytest.mark.parametrize(
    "system", ["M: 3", "users: 2, guides: 2, access: mmse, blockage_per_m: 0.1"]
)
def test_errors_of_0_give_the_bytes_of_an_ideal_room(cli, config, files, system):
    for out, more in (("ideal", ""), ("zero", json.dumps(NONE)[1:-1])):
        text = "metric: rate\nx: h\nmonte_carlo: {samples: 99}\n"
        text += f"parameters: {{h: 3, {system}, {more}}}"
        assert cli("run", config(text), "--out", out, "--no-figures").status == 0
    ideal, zero = (
        {n: b for n, b in files(f"{o}/sweep").items() if ".dat" in n} for o in ("ideal", "zero")
    )
    assert ideal == zero


@pytest.mark.parametrize("control", ["none", "max_min", "sum_rate"])
@pytest.mark.parametrize("access", TEXTBOOK)
@pytest.mark.parametrize("metric", ["rate", "outage"])
@pytest.mark.fuzzing(quick=8)
def test_tiny_errors_give_nearly_the_closed_forms_under_every_access(access, control, metric):
    given = {"users": 3, "guides": 1 if access == "noma" else 3, "access": access, "M": "overhead"}
    given |= {"power_control": control, "rate_thr": 0.4 if access == "noma" else 1.2}
    ideal, nearly = (
        getattr(pinchfig.System(**given | more), metric)(samples=32).value for more in ({}, TINY)
    )
    assert nearly == pytest.approx(ideal, rel=1e-3)


@pytest.mark.parametrize("antennas", [*ANTENNAS, {"M": 4, "max_active": 2}], ids=str)
@pytest.mark.parametrize("access", ["tdma", "mmse"])
@pytest.mark.fuzzing(quick=6)
def test_every_system_keeps_its_draws_under_tiny_errors_and_feels_real_ones(antennas, access):
    given = {"users": 2, "guides": 2, "access": access, "search_step": 0.5} | antennas
    if "max_active" in given:
        given["access"] = "tdma"

    def rate(**more):
        return pinchfig.System(**given | more).rate(samples=16).value

    # The least fading gives a blocked link a phase, and the hybrid's shifter follows that.
    tiny = TINY | ({"rician_k_db": "none"} if given.get("placement") == "hybrid_array" else {})
    assert rate(blockage_per_m=0.1, **tiny) == pytest.approx(rate(blockage_per_m=0.1), rel=1e-3)
    ideal = rate()
    assert rate(csi="geometric") == pytest.approx(ideal)
    assert rate(rician_k_db=0) != ideal > rate(csi_error=0.3)
    assert rate(user_error=1, csi="geometric") < ideal
    moves = given["M"] in ("overhead", "continuous") or given.get("placement") in (
        "aligned",
        "searched",
    )
    assert (rate(antenna_error=0.002) != pytest.approx(ideal, rel=1e-12)) == moves


def test_users_report_places_in_the_room_and_antennas_stay_on_their_segments():
    given = {"areas": [{"x": 4.999, "y": 5}], "M": "overhead", "segments": 2, "alpha": 1}
    drop = pinchfig.System(**given, user_error=0.5).drop(4000, seed=1)
    assert (drop.x.std(), drop.y.max(), (drop.y == 5).mean()) == pytest.approx(
        (0.5, 5, 0.5), abs=0.03
    )
    drop = pinchfig.System(**given, antenna_error=0.01).drop(100, seed=1)
    # Beyond the joint is the next feed, with e^5 times the power.
    assert abs(drop.estimate() / drop.channel()) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("x", ["antenna_error", "csi_error", "rician_k_db"])
@pytest.mark.parametrize(("metric", "users"), [("rate", 2), ("rate", 1), ("pde", 1)])
@pytest.mark.fuzzing(quick=2)
def test_one_search_serves_an_axis_whose_points_are_those_of_single_runs(
    monkeypatch, metric, users, x
):
    searched, run = [], ElementSearch.run
    monkeypatch.setattr(ElementSearch, "run", lambda s: searched.append(len(s.numbers)) or run(s))
    given = {"users": users, "guides": users, "placement": "searched", "M": 2, "search_step": 0.05}
    values = np.linspace(0, 0.001, 40)
    found = curve(metric, x, 16, **given, **{x: values})
    assert sum(searched) == 16 * users  # one for each time slot
    assert abs(np.diff(found, 2)).max() < 0.01 * found[0]
    alone = getattr(pinchfig.System(**given, **{x: values[-1]}), metric)(samples=16)
    assert found[-1] == pytest.approx(alone.value)


def test_the_fewest_antennas_a_percentile_and_the_least_power(cli):
    sets = ["--set=placement=aligned", "--set=users=2"]
    ideal, real = (
        json.loads(cli("design", "--rate=6.5", "--json", *sets, *more).out)[0]["M"]
        for more in ([], ["--set=antenna_error=0.001"])
    )
    assert ideal < real
    drop = (system := pinchfig.System(**TWO, rician_k_db=3, percentile=20, rate_thr=1)).drop(
        99, seed=1
    )
    H = drop.estimate()
    assert system.rate(samples=99).value == pytest.approx(np.percentile(drop.rates(H).sum(1), 20))
    least = 10 * np.log10(np.percentile(drop.least_power(H), 20)) + 30
    assert system.power(samples=99).value == pytest.approx(least)


@pytest.mark.parametrize(
    ("metric", "parameters", "status", "said"),
    [
        ("power", "csi_error: 0.1", 2, "needs the true channel"),
        ("feasibility", "csi: geometric", 2, "use `measured`"),
        ("rate", "placement: optimised, user_error: 1", 2, "only an ideal channel"),
        ("rate", "antenna_error: 0.5", 0, "for 0.5 mm, give 0.0005"),
        ("rate", "user_error: 30", 0, "for 30 cm, give 0.3"),
        ("rate", "csi_error: 5", 0, "for 5 per cent, give 0.05"),
        ("rate", "rician_k_db: 10", 0, "exact was left out: it does not know the parameter rician"),
        ("coverage", "rician_k_db: 10, csi_error: 0.1", 0, "leaves out rician_k_db, csi_error"),
        ("regions", "user_error: 1", 0, "leaves out user_error"),
        ("schematic", "user_error: 1", 0, "leaves out user_error"),
    ],
)
@pytest.mark.commands(quick=5)
def test_what_is_refused_doubted_or_left_out(cli, config, metric, parameters, status, said):
    text = f"metric: {metric}\nx: h\nparameters: {{h: 3, {parameters}}}\nfigure: {{formats: tex}}"
    outcome = cli("run", config(text), "--samples=20")
    assert (outcome.status, said in outcome.out + outcome.err) == (status, True), outcome


def test_a_layout_shows_the_true_rates(cli, config, files):
    given = TWO | {"rician_k_db": 0, "user_error": 1, "antenna_error": 0.001, "csi_error": 0.1}
    text = json.dumps({"metric": "layout", "parameters": given, "figure": {"formats": "tex"}})
    assert "Warning" not in cli("run", config(text)).out

    first = pinchfig.System(**given).drop(1, seed=1)
    W = np.linalg.pinv(first.estimate())
    true = pinchfig.System(**given | {"csi_error": 0}).drop(1, seed=1).estimate()
    rates = first.rates(true, beams=W / np.linalg.norm(W, axis=1, keepdims=True) / 2**0.5)
    for user, rate in enumerate(rates[0], start=1):
        assert f"{user}: {rate:.3g}".encode() in files("results/sweep")["sweep.tex"]


@pytest.mark.parametrize("antennas", [{"selection": "best"}, {"placement": "hybrid_array"}])
def test_measured_links_do_not_depend_on_where_the_users_say_they_are(antennas):
    given = {"users": 4, "guides": 4, "M": 4, "access": "zf", "P_t_dbm": 10} | antennas
    exact, reported = (pinchfig.System(**given, user_error=e).rate(samples=300) for e in (0, 0.01))
    assert reported.value == exact.value
    assert "selection" not in antennas or reported.ci_low < 29.1 < reported.ci_high


IMPAIRED = [
    {"rician_k_db": 0},
    {"user_error": 1, "blockage_per_m": 0.1},
    {"antenna_error": 0.01, "csi": "geometric", "rician_k_db": 5},
]


@pytest.mark.parametrize("conditions", IMPAIRED)
def test_the_continuous_system_has_a_pde_of_1_under_any_conditions(conditions):
    found = pinchfig.System(M="continuous", **conditions).pde(samples=5000)
    assert (found.ci_low, found.value, found.ci_high) == pytest.approx((1, 1, 1))


def test_each_point_of_a_pde_has_the_benchmark_of_its_own_conditions():
    config = {"metric": "pde", "x": "user_error", "monte_carlo": {"samples": 50_000}}
    config["parameters"] = {"user_error": [0, 3], "M": 2, "rician_k_db": ["none", -10]}
    pde = [each.estimates["monte_carlo"].value for each in pinchfig.run(config).curves]
    config["metric"] = "rate"
    own, continuous = (
        [each.estimates["monte_carlo"].value for each in pinchfig.run(config, M=M).curves]
        for M in (2, "continuous")
    )
    np.testing.assert_allclose(pde, np.divide(own, continuous), atol=0.006)
