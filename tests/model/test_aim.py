"""`aim`, against trying every choice."""

import itertools
import json

import numpy as np
import pytest
from scipy.io import loadmat

import pinchfig

ROOM = {"users": 2, "guides": 2, "rate_thr": 2, "gamma_t_db": 88}
MERITS = {
    "sum_rate": lambda drop, H: drop.rates(H).sum(axis=-1),
    "worst_rate": lambda drop, H: drop.rates(H).min(axis=-1),
    "power": lambda drop, H: -drop.least_power(H),
}

pytestmark = pytest.mark.usefixtures("one_process")


@pytest.mark.parametrize("access", ["zf", "mmse_sic"])
@pytest.mark.parametrize("aim", MERITS)
def test_the_best_choice_follows_the_aim_under_every_metric(aim, access):
    system = pinchfig.System(**ROOM, M=3, access=access, aim=aim, percentile=40)
    drop, choices = system.drop(30, seed=1), list(itertools.product([10 / 6, 5, 50 / 6], repeat=2))
    every = drop.channel(np.tile(np.array(choices)[:, None, :, None], (1, 30, 1, 1)))
    H = every[MERITS[aim](drop, every).argmax(axis=0), np.arange(30)]
    assert drop.channel() == pytest.approx(H, abs=1e-12)
    rate, power = drop.rates(H).sum(axis=1), drop.least_power(H)
    assert system.rate(samples=30).value == pytest.approx(np.percentile(rate, 40))
    assert system.power(samples=30).value == pytest.approx(
        10 * np.log10(np.percentile(power, 40)) + 30
    )


@pytest.mark.parametrize("antennas", [{"M": 3}, {"placement": "searched", "search_step": 0.5}])
@pytest.mark.parametrize(
    ("metric", "aim", "x", "values"),
    [
        ("rate", "power", "rate_thr", [0.5, 6]),
        ("rate", "power", "gamma_t_db", [80, 99]),
        ("power", "sum_rate", "gamma_t_db", [70, 110]),
        ("feasibility", "worst_rate", "gamma_t_db", [75, 80]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*a few drops")
@pytest.mark.fuzzing(quick=2)
def test_each_point_of_an_axis_has_its_own_aim(antennas, metric, aim, x, values):
    given = ROOM | antennas | {"access": "mmse", "aim": aim, "percentile": "none"}
    config = {"metric": metric, "x": x, "monte_carlo": {"samples": 16}}
    (curve,) = pinchfig.run(config, **given | {x: values}).curves
    alone = [getattr(pinchfig.System(**given | {x: v}), metric)(samples=16).value for v in values]
    assert curve.estimates["monte_carlo"].value == pytest.approx(np.array(alone))
    assert alone[0] != alone[1]


CROWDED = {"users": 3, "guides": 2, "M": 4, "access": "mmse", "rate_thr": 1, "P_t_dbm": 20}


def test_antennas_are_selected_for_what_the_figure_shows(cli):
    assert pinchfig.System(**CROWDED).outage().value <= 0.002
    assert pinchfig.System(**CROWDED, report="worst").rate().value == pytest.approx(1.34, abs=0.01)
    assert pinchfig.System(**CROWDED).fairness().value == pytest.approx(0.96, abs=0.01)
    sets = [f"--set={name}={value}" for name, value in CROWDED.items() if name != "M"]
    (answer,) = json.loads(cli("design", "--outage=0.05", *sets, "--json").out)
    assert answer["M"] <= 3


def test_noma_has_no_more_outage_than_under_either_rate():
    given = {"users": 2, "access": "noma", "M": 16, "P_t_dbm": -5, "rate_thr": 1.7}
    auto, by_sum, by_worst = (
        pinchfig.System(**given, aim=aim).outage(samples=2000).value
        for aim in ("auto", "sum_rate", "worst_rate")
    )
    assert 0 < auto < by_sum < by_worst


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.fuzzing(quick=8)
def test_no_aim_beats_auto_at_selecting_antennas(seed, monkeypatch):
    monkeypatch.setattr("pinchfig.engines.monte_carlo.users.MIN_BATCHES", 1)  # only quicker
    rng = np.random.default_rng(seed)
    access = ["noma", "zf", "mmse", "mrt", "mrc", "mmse_sic", "direct", "tdma"][seed % 8]
    given = {"users": 3, "guides": 1 if access == "noma" else 3, "access": access, "M": 3}
    given |= {"rate_thr": rng.uniform(0.2, 2), "blockage_per_m": rng.choice([0, 0.05])}
    given |= {"power_control": ["none", "sum_rate", "max_min"][seed // 8]}

    def values(aim):
        everyone, worst = (pinchfig.System(**given, aim=aim, report=r) for r in ("all", "worst"))
        asked = everyone.outage, worst.outage, worst.rate
        return np.array([each([75, 90], samples=32, seed=seed).value for each in asked])

    auto = values("auto")
    for aim in ("sum_rate", "worst_rate", "power"):
        other = values(aim)
        assert (auto[:2] <= other[:2] + 1e-12).all()
        assert (auto[2] >= other[2] * (1 - 1e-6)).all()


@pytest.mark.parametrize("placement", ["searched", "refined"])
@pytest.mark.commands(quick=1)
def test_a_search_for_the_outage_is_in_every_drop_as_good_as_for_either_rate(
    cli, config, placement
):
    given = CROWDED | {"M": 2, "placement": placement, "search_step": 0.1, "rate_thr": [1, 4]}
    keys = {"metric": "outage", "x": "rate_thr", "parameters": given, "tables": "{aim}"}
    keys |= {"curves": [{"aim": ["auto", "sum_rate", "worst_rate"]}]}
    options = "--samples=8", "--save-drops", "--no-figures", "--out=out"
    assert cli("run", config(json.dumps(keys)), *options).status == 0
    auto, by_sum, by_worst = (
        (loadmat(f"out/sweep/{aim}_drops.mat")["rate"] < [[[1]], [[4]]]).sum(axis=-1)
        for aim in keys["curves"][0]["aim"]
    )
    assert (auto == np.minimum(by_sum, by_worst)).all()
    assert auto[0].sum() < by_sum[0].sum()
    assert auto[1].sum() < by_worst[1].sum()


def test_a_scheme_that_searches_for_auto_gets_the_aim_of_each_metric(cli, config, csv_rows):
    config("def mine(drop):\n    return {'positions': drop.search('auto')}", "mine.py")
    text = "x: rate_thr\nmonte_carlo: {samples: 8}\n"
    text += "parameters: {users: 3, guides: 2, access: mmse, search_step: 0.2, rate_thr: [1, 4]}\n"
    text += "curves: [{scheme: mine}, {placement: searched}]\n"
    names = [config(f"metric: {each}\n{text}", f"{each}.yaml") for each in ("rate", "outage")]
    assert cli("run", *names, "--schemes=mine.py", "--no-figures").status == 0
    for metric in ("rate", "outage"):
        values = [float(row["value"]) for row in csv_rows(f"results/{metric}")]
        assert values[:2] == pytest.approx(values[2:])


def test_a_measure_of_the_power_alone_gets_antennas_for_the_power():
    def least(power):
        return power

    def per_rate(power, rate):
        return power + 0 * rate[:, 0]

    given = ROOM | {"access": "mmse", "M": 3, "percentile": 50}
    for measure, aim in ((least, "power"), (per_rate, "sum_rate")):
        watts = pinchfig.System(**given, measure=measure).mean(samples=31).value
        expected = pinchfig.System(**given, aim=aim).power(samples=31).value
        assert 10 * np.log10(watts) + 30 == pytest.approx(expected)


def own_secrecy(rate, listener_power):
    return np.maximum(rate[:, 0] - np.log2(1 + listener_power[:, 0, 0] / 1e-12), 0)


def own_positions(drop):
    return {"positions": np.tile(drop.x, 2)}


def own_beams(drop):
    return {"beams": np.full((len(drop), 2, 1), 0.5)}


@pytest.mark.parametrize(
    ("given", "needs_an_aim"),
    [
        ({"guides": 2, "M": "overhead"}, True),
        ({"M": 2}, True),
        ({"placement": "searched", "search_step": 1}, True),
        ({"guides": 2, "access": "zf"}, True),
        ({"guides": 2, "scheme": own_positions}, True),
        ({"guides": 2, "M": 2, "scheme": own_beams}, True),
        ({"M": "overhead"}, False),
        ({"guides": 2, "access": "mrt", "placement": "aligned"}, False),
        ({"guides": 2, "M": "overhead", "scheme": own_beams}, False),
    ],
)
def test_a_measure_of_listeners_needs_an_aim_where_secrecy_changes_the_system(given, needs_an_aim):
    def mean(**aim):
        return pinchfig.System(**given, **aim, listeners=1, measure=own_secrecy).mean(samples=16)

    secrecy = pinchfig.System(**given, listeners=1).secrecy(samples=16).value
    assert mean(aim="secrecy").value == pytest.approx(secrecy)
    if needs_an_aim:
        with pytest.raises(pinchfig.ConfigError, match="give `aim: secrecy`"):
            mean()
    else:
        assert mean().value == pytest.approx(secrecy)


def test_a_schemes_least_power_warns_unless_the_aim_is_given():
    def least(drop):
        return drop.least_power(drop.channel())

    given = ROOM | {"access": "mmse", "M": 3, "percentile": 50}
    with pytest.warns(pinchfig.ResultWarning, match="aim: power"):
        for_the_rate = pinchfig.System(**given, scheme=least).mean(samples=31).value
    design_point = pinchfig.System(**given, scheme=least, aim="power").mean(samples=31).value
    assert 10 * np.log10(design_point) + 30 == pytest.approx(
        pinchfig.System(**given).power(samples=31).value
    )
    assert design_point <= for_the_rate
    assert pinchfig.System(**given | {"M": "overhead"}, scheme=least).mean(samples=31).value > 0
