"""What a design may have, how it is evaluated, and what is refused."""

import numpy as np
import pytest
from scipy.io import loadmat
from scipy.linalg import null_space

import pinchfig

pytestmark = pytest.mark.usefixtures("one_process")

PAIR = {"users": 2, "guides": 2, "access": "zf", "M": "overhead", "P_t_dbm": 20}
ETA = (299_792_458 / 28e9 / (4 * np.pi)) ** 2


def value(metric="rate", samples=64, **parameters):
    return float(getattr(pinchfig.System(**parameters), metric)(samples=samples).value)


def refused(said, metric="rate", **parameters):
    with pytest.raises(pinchfig.ConfigError, match=said):
        value(metric, **parameters)


def forcing(H):
    W = np.linalg.pinv(H)
    return W / (np.linalg.norm(W, axis=1, keepdims=True) + 1e-100) / np.sqrt(H.shape[1])


def from_estimate(drop):
    return {"beams": forcing(drop.estimate())}


def from_channel(drop):
    return {"beams": forcing(drop.channel())}


def seen(arguments, samples=32, **parameters):
    """The arrays that a measure gets in the simulation, for all its drops in the order of x."""
    calls = {}

    def keep(**arrays):
        for row, x in enumerate(arrays["x"]):
            calls[x[0]] = [arrays[name][row] for name in arguments]
        return arrays["x"][:, 0]

    names = ", ".join(["x", *arguments])
    passed = ", ".join(f"{name}={name}" for name in ["x", *arguments])
    measure = eval(f"lambda {names}: keep({passed})", {"keep": keep})
    pinchfig.System(measure=measure, **parameters).mean(samples=samples)
    assert len(calls) == samples
    return [np.array(each) for each in zip(*(calls[x] for x in sorted(calls)), strict=True)]


def test_a_keyword_with_the_built_in_default_is_the_built_in_parameter():
    def with_error(drop, csi_error=0.0):
        assert csi_error == 0.1
        return {"positions": drop.positions()}

    def with_fraction(drop, radiated_fraction=1.0):
        return {"positions": drop.positions()}

    for scheme, given in ((with_error, "csi_error"), (with_fraction, "radiated_fraction")):
        room = PAIR | {given: 0.1}
        assert value(scheme=scheme, **room) == pytest.approx(value(**room))
        assert value(**room) < 0.8 * value(**PAIR)


def test_another_default_on_a_built_in_name_shows_the_line_to_write():
    def f(drop, reach=2.0, csi_error=0.1, aim="sum"):
        raise AssertionError

    def g(x, y, drop=0.1):
        raise AssertionError

    def cost(rate, rf_chains=4):
        raise AssertionError

    refused(r"`def f\(drop, csi_error, aim, reach=2.0\):`.*`my_csi_error=0.1`", scheme=f)
    refused("my_drop=0.1", scheme=g)
    refused(r"`def cost\(rate, rf_chains\):`", "mean", measure=cost)


@pytest.mark.parametrize("key", ["W", "artificial_noise", "shares", "common", "history"])
@pytest.mark.parametrize("known", ["positions", "outputs"])
def test_any_other_key_of_a_design_is_refused(key, known):
    def scheme(drop):
        return {known: drop.positions() if known == "positions" else {"x": drop.x}, key: drop.x}

    said = f'only "positions", "weights", "beams" and.*"outputs": {{"{key}": ...}}'
    refused(said, scheme=scheme, **PAIR)


def test_outputs_have_names_of_their_own(cli, config):
    config(
        "def f(drop):\n"
        "    outputs = {'weights': drop.x[:, 0], 'rate': drop.y[:, 0], 'steps': drop.x}\n"
        "    return {'positions': drop.positions(), 'outputs': outputs}\n",
        "mine.py",
    )
    text = "metric: mean\nx: h\nparameters: {h: [3], scheme: f, output: weights}\ntables: t"
    options = "--schemes=mine.py", "--save-drops", "--samples=16", "--no-figures", "--out=."
    assert cli("run", config(text), *options).status == 0
    saved = loadmat("sweep/t_drops.mat")
    assert np.loadtxt("sweep/t_sim.dat")[1] == pytest.approx(saved["x"].mean())
    np.testing.assert_array_equal(saved["weights_own"].ravel(), saved["x"].ravel())
    np.testing.assert_array_equal(saved["steps"].ravel(), saved["x"].ravel())


def test_weights_have_no_second_meaning():
    def scheme(drop):
        return {"positions": drop.positions(), "weights": drop.x}

    refused('move the entry under "outputs"', scheme=scheme, **PAIR)


CONDITIONS = [
    {"csi_error": 0.1},
    {"rician_k_db": 10},
    {"blockage_per_m": 0.05},
    {"user_error": 0.1},
    {"antenna_error": 0.001},
    {"csi": "geometric", "csi_error": 0.1},
]


@pytest.mark.parametrize("conditions", CONDITIONS, ids=str)
def test_beams_must_come_from_the_estimate_at_the_designs_positions(conditions):
    def elsewhere(drop):
        return {"positions": drop.x, "beams": forcing(drop.estimate(drop.x / 2))}

    def for_some(drop):
        drop[0].estimate()
        return from_channel(drop)

    def one_at_a_time(drop):
        H = np.concatenate([one.estimate(one.positions()) for one in drop])
        return {"beams": forcing(H)}

    room = PAIR | conditions
    for scheme in (from_channel, elsewhere, for_some):
        refused("drop.estimate.*`csi: geometric`", scheme=scheme, **room)
    assert value(scheme=one_at_a_time, **room) == value(scheme=from_estimate, **room)
    if "blockage_per_m" not in conditions:  # where pinv differs from zero forcing
        assert value(scheme=from_estimate, **room) == pytest.approx(value(**room))


def test_beams_that_were_cached_in_an_ideal_channel_are_refused_under_errors(cli, config):
    config("def f(drop):\n    return {'beams': drop.channel().conj().swapaxes(1, 2)}\n", "mine.py")
    path = config("metric: rate\nx: h\nparameters: {h: [3], scheme: f}")
    options = "--schemes=mine.py", "--samples=16", "--no-figures", "--out=.", "--resume"
    assert cli("run", path, *options).status == 0
    outcome = cli("run", path, *options, "--set=csi_error=0.1")
    assert (outcome.status, "drop.estimate" in outcome.err) == (2, True)


def test_a_scheme_that_knows_only_the_geometry_equals_the_baseline_that_does():
    room = PAIR | {"rician_k_db": 10, "csi": "geometric"}
    assert value(scheme=from_channel, **room) == pytest.approx(value(**room))


def test_estimates_are_compared_only_among_fixed_antennas():
    def best_of(drop, positions, shift=0.0):
        tries = np.tile(positions[:, None, None, None] + shift, (1, len(drop), 1, 1))
        best = abs(drop.estimate(tries))[..., 0, 0].argmax(axis=0)
        return {"positions": tries[best, np.arange(len(drop))]}

    def built_in(drop):
        return {"positions": drop.positions()}

    room = {"M": 8, "rician_k_db": 0}
    refused("at several positions", scheme=best_of, shift=0.01, **room)
    assert value(scheme=best_of, **room) == pytest.approx(value(scheme=built_in, **room))
    assert value(scheme=built_in, **room) == pytest.approx(value(**room))


PLACEMENTS = [
    {"M": 4},
    {"M": 4, "selection": "nearest"},
    {"positions": [1, 1.2, 7]},
    {"M": "overhead"},
    {"M": "continuous"},
    *({"M": 3, "placement": name} for name in ("aligned", "spread", "random")),
    *({"M": 2, "placement": name, "search_step": 0.5} for name in ("searched", "refined")),
]
EACH_IMPAIRMENT = [{}, *CONDITIONS, {"rician_k_db": 3, "blockage_per_m": 0.1, "csi": "geometric"}]


def by_positions(drop):
    return {"positions": drop.positions()}


def by_weights(drop, positions):
    at = drop.positions()
    is_on = ~np.isnan(at)
    if drop.links().shape[-1] == len(positions):
        is_on = (at[..., None] == positions).any(axis=-2)
    return {"weights": is_on / np.sqrt(is_on.sum(axis=-1, keepdims=True))}


@pytest.mark.parametrize("conditions", EACH_IMPAIRMENT, ids=str)
@pytest.mark.parametrize("placement", PLACEMENTS, ids=str)
@pytest.mark.simulations(quick=8)
def test_positions_and_weights_of_the_built_in_choice_get_its_rates_in_every_drop(
    placement, conditions
):
    room = {"users": 2, "guides": 2, "access": "mrt", **placement, **conditions}
    (expected,) = seen(["rate"], 16, **room)
    for scheme in (by_positions, by_weights):
        (found,) = seen(["rate"], 16, scheme=scheme, **room)
        np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-12)


@pytest.mark.parametrize("conditions", EACH_IMPAIRMENT, ids=str)
def test_positions_for_each_time_slot_get_the_built_in_rates(conditions):
    def above(drop, guides):
        return {"positions": np.repeat(drop.x[:, :, None, None], guides, axis=2)}

    def strongest(drop, positions):
        return {"positions": positions[abs(drop.links()).argmax(axis=-1)][..., None]}

    def nearest(drop, positions, guides):
        at = positions[abs(drop.x[..., None] - positions).argmin(axis=-1)]
        return {"positions": np.repeat(at[:, :, None, None], guides, axis=2)}

    rules = {above: {"M": "overhead"}, strongest: {"M": 4}}
    for scheme, placement in (rules | {nearest: {"M": 4, "selection": "nearest"}}).items():
        room = {"users": 3, "guides": 2, "listeners": 1, "aim": "sum_rate"} | placement | conditions
        wanted = ["rate", "listener_power"]
        expected, found = seen(wanted, **room), seen(wanted, scheme=scheme, **room)
        for one, other in zip(found, expected, strict=True):
            np.testing.assert_allclose(one, other, rtol=1e-7, atol=1e-25)
    refused("need `access: tdma`", scheme=above, **PAIR)


def test_a_fixed_and_a_moved_antenna_of_one_waveguide_are_blocked_independently():
    def both(drop):
        return {"positions": np.tile([7.0, 2.5], (len(drop), 1, 1))}

    room = {"M": 2, "areas": [{"x": 2.5, "y": 0}], "blockage_per_m": 0.2, "rate_thr": 1e-4}
    blocked = (1 - np.exp(-0.2 * 3)) * (1 - np.exp(-0.2 * np.hypot(3, 4.5)))
    assert value("outage", 8000, scheme=both, **room) == pytest.approx(blocked, abs=0.015)


def jamming(drop, noise=0.5):
    h = drop.estimate()[:, 0]
    beams = [
        np.column_stack([each.conj() / np.linalg.norm(each), null_space([each])]) for each in h
    ]
    return {"beams": np.array(beams) * np.sqrt([0.5, *[noise / 3] * 3])}


WIRETAP = {"M": "overhead", "guides": 4, "listeners": 2, "aim": "sum_rate", "P_t_dbm": 10}


def test_artificial_noise_spares_the_user_and_jams_the_listeners():
    wanted = ["rate", "positions", "listener_x", "listener_y", "beams"]
    wanted += ["listener_power", "listener_channel"]
    rate, at, x, y, W, received, channel = seen(wanted, scheme=jamming, **WIRETAP)
    (quiet,) = seen(["rate"], scheme=jamming, noise=0, **WIRETAP)
    np.testing.assert_allclose(rate, quiet, rtol=1e-9)

    at, guide_y = at[:, None, :, 0], np.array([-3.75, -1.25, 1.25, 3.75])
    d = np.sqrt((x[..., None] - at) ** 2 + (y[..., None] - guide_y) ** 2 + 9)
    phase = 2 * np.pi * (d + 1.4 * at) * 28e9 / 299_792_458
    g = np.sqrt(ETA * np.exp(-0.05 * at)) / d * np.exp(-1j * phase)
    heard = 1e10 * abs(g @ W) ** 2
    leak = np.log2(1 + heard[..., 0] / (1 + heard[..., 1:].sum(axis=-1))).max(axis=1)
    secrecy = np.maximum(rate[:, 0] - leak, 0).mean()
    np.testing.assert_allclose(channel, g, rtol=1e-8)
    np.testing.assert_allclose(received, heard * 1e-12, rtol=1e-6)
    assert value("secrecy", 32, scheme=jamming, **WIRETAP) == pytest.approx(secrecy)
    assert secrecy > 2 * value("secrecy", 32, scheme=jamming, noise=0, **WIRETAP)

    drop = pinchfig.System(**WIRETAP).drop(32, seed=1)
    H, beams = drop.channel(listeners=True), jamming(drop)["beams"]
    assert drop.secrecy(H, beams).mean() == pytest.approx(secrecy)
    assert drop.rates(H[:, :1], beams=beams).mean() == pytest.approx(rate.mean())


def test_a_further_stream_interferes_and_counts_towards_the_power():
    def with_sensing(drop, size=0.6):
        sensing = np.full((len(drop), 2, 1), size / np.sqrt(2))
        return {"beams": np.dstack([0.8 * forcing(drop.estimate()), sensing])}

    rate, H, W = seen(["rate", "channel", "beams"], scheme=with_sensing, **PAIR)
    heard = 1e11 * abs(H @ W) ** 2
    own = np.einsum("dkk->dk", heard[..., :2])
    np.testing.assert_allclose(rate, np.log2(1 + own / (1 + heard.sum(axis=2) - own)), rtol=1e-6)
    refused("times the transmit power", scheme=with_sensing, size=0.7, **PAIR)
    refused("no part for further streams", "power", scheme=with_sensing, rate_thr=1, **PAIR)


def test_beams_get_their_own_minimum_power():
    def matched(drop):
        return {"beams": 1e5 * drop.estimate().conj().swapaxes(1, 2)}  # any length

    room = PAIR | {"rate_thr": 0.5}
    powers = [value("power", scheme=each, **room) for each in (from_estimate, matched)]
    expected = [value("power", **room | {"access": name}) for name in ("zf", "mrt")]
    assert powers == pytest.approx(expected)
    assert abs(powers[0] - powers[1]) > 0.1
    room["P_t_dbm"] = expected[1]
    assert value("feasibility", scheme=matched, **room) == pytest.approx(0.5, abs=0.02)


def test_what_is_no_linear_downlink_is_refused():
    def beams(drop):
        return {"beams": np.full((len(drop), 1, 2), 0.5)}

    def rates(drop):
        return drop.rates(drop.channel())

    noma = {"users": 2, "access": "noma", "M": "overhead", "rate_thr": 1}
    refused("`access: noma` is not", scheme=beams, **noma)
    refused("`shares: full` is not", scheme=from_estimate, **PAIR, shares="full")
    refused("must also decode", "outage", scheme=rates, **noma)
    assert value(scheme=rates, **noma) == pytest.approx(value(**noma))


@pytest.mark.parametrize("conditions", [{"rician_k_db": 0}, {"csi_error": 0.1}], ids=str)
def test_an_own_result_is_refused_under_conditions_that_the_scheme_never_saw(conditions):
    def blind(drop):
        rates = drop.rates(drop.channel()).sum(axis=1)
        return {"positions": drop.positions(), "outputs": {"rates": rates}}

    def informed(drop):
        return {"outputs": {"rates": drop.rates(drop.estimate()).sum(axis=1)}}

    room = PAIR | {"M": 4} | conditions
    refused(f"without {next(iter(conditions))}", "mean", scheme=blind, **room)
    assert value("mean", scheme=informed, **room) > 0
    assert value(scheme=blind, **room) == pytest.approx(value(**room))


def test_a_measure_gets_the_outputs_and_the_rf_chains():
    def split(drop):
        return {"positions": drop.x, "outputs": {"common": drop.x[:, 0] * 0 + 3}}

    def own(drop):
        return {"common": drop.x[:, 0] * 0 + 5, "other": drop.y}

    def common(x, outputs):
        return outputs.get("common", np.zeros(len(x)))

    def chains(rate, rf_chains):
        return np.full(len(rate), float(rf_chains))

    found = [value("mean", measure=common, scheme=s, **PAIR) for s in (split, own, "none")]
    assert found == [3, 5, 0]
    assert value("mean", measure=common, scheme=split, rician_k_db=0, **PAIR) == 3
    array = PAIR | {"M": 4, "placement": "digital_array"}
    assert value("mean", measure=chains, **array) == 8
    assert value("mean", measure=chains, scheme=split, **array) == 2
    assert value("mean", measure=chains, **array | {"placement": "hybrid_array"}) == 2


def test_a_listeners_channel_that_differs_by_time_slot_is_refused():
    room = {"users": 2, "listeners": 1, "aim": "sum_rate"}
    assert seen(["listener_channel"], M="array", **room)[0].shape == (32, 1, 1)
    with pytest.raises(pinchfig.ConfigError, match="from one time slot to the next"):
        seen(["listener_channel"], M="overhead", **room)


def test_the_users_positions_are_read_only():
    def moved(drop):
        at = drop[:].x
        at += 1

    refused(r"read-only.*drop.x.copy\(\)", scheme=moved)
