"""A scheme meets the channel of the baselines, and an unfair comparison draws a warning."""

import itertools
import re
import warnings

import numpy as np
import pytest

import pinchfig
from pinchfig.model.antennas import PLACEMENTS

pytestmark = pytest.mark.usefixtures("one_process")

TWO = {"users": 2, "guides": 2, "access": "zf", "M": 3, "search_step": 0.5}
CONDITIONS = [
    {},
    {"blockage_per_m": 0.05},
    {"rician_k_db": 0},
    {"user_error": 0.05},
    {"antenna_error": 0.001},
    {"csi_error": 0.1},
    {"csi": "geometric", "user_error": 0.002, "rician_k_db": 10},
    {"blockage_per_m": 0.05, "rician_k_db": 3, "antenna_error": 0.001, "csi_error": 0.05},
]


def each_drop(argument="rate", samples=16, **given):
    """What a measure gets of each drop, in a simulation."""
    seen = {}

    def note(values, x):
        seen.update(zip(x[:, 0].tolist(), values, strict=True))
        return x[:, 0]

    measure = {
        "rate": lambda rate, x: note(rate, x),
        "positions": lambda positions, x: note(positions, x),
        "received": lambda channel, beams, x: note(abs(channel @ beams) ** 2, x),
    }[argument]
    pinchfig.System(**given, measure=measure).mean(samples=samples)
    return np.array([seen[x] for x in sorted(seen)])


def built_in_positions(drop):
    return {"positions": drop.positions()}


def equal_weights(drop):
    _, _, guides, M = drop.links().shape
    return {"weights": np.full((len(drop), guides, M), M**-0.5)}


def best_of_all(drop):
    links = drop.links()
    _, _, guides, M = links.shape
    choices = np.eye(M)[list(itertools.product(range(M), repeat=guides))]
    rates = drop.rates(np.einsum("cga,dkga->cdkg", choices, links)).sum(axis=-1)
    return {"weights": choices[rates.argmax(axis=0)]}


def zero_forcing(drop):
    H = drop.estimate()
    W = np.linalg.pinv(H)
    W /= np.linalg.norm(W, axis=1, keepdims=True) + 1e-300
    has_beam = abs(H @ W)[:, [0, 1], [1, 0]] < 1e-13  # none where it cannot avoid the other user
    return {"beams": W * has_beam[:, None, ::-1] / 2**0.5}


SAME_CHOICE = [
    *(({"placement": each}, built_in_positions) for each in ("aligned", "searched", "refined")),
    *(({"placement": each}, equal_weights) for each in ("aligned", "spread", "random")),
    ({"M": "overhead", "users": 3, "access": "mrt"}, built_in_positions),
    ({"M": "continuous"}, built_in_positions),
    ({"placement": "uniform", "access": "mmse"}, best_of_all),
    ({"selection": "nearest"}, zero_forcing),
    ({"placement": "digital_array"}, zero_forcing),
    ({"placement": "hybrid_array"}, zero_forcing),
]


def test_every_placement_is_among_them():
    assert {each.get("placement") for each, _ in SAME_CHOICE} >= PLACEMENTS.keys() - {"optimised"}


@pytest.mark.parametrize(("antennas", "scheme"), SAME_CHOICE)
@pytest.mark.parametrize("conditions", CONDITIONS[::-1], ids=str)
@pytest.mark.fuzzing(quick=len(SAME_CHOICE))
def test_the_built_in_choice_gets_the_built_in_rates_in_every_drop(antennas, scheme, conditions):
    given = TWO | antennas | conditions
    assert each_drop(**given, scheme=scheme) == pytest.approx(each_drop(**given), abs=1e-9)


@pytest.mark.parametrize("conditions", CONDITIONS, ids=str)
@pytest.mark.simulations(quick=2)
def test_activating_antennas_for_one_user_is_the_built_in_selection(conditions):
    def best_set(drop):
        sets = np.array(list(itertools.product([0, 1], repeat=4))[1:])
        sets = sets / np.sqrt(sets.sum(axis=1, keepdims=True))
        return {"weights": sets[abs(drop.links()[:, 0] @ sets.T).argmax(axis=-1)]}

    def best_one(drop):
        return {"weights": np.eye(4)[abs(drop.links()[:, 0]).argmax(axis=-1)]}

    for scheme, most in ((best_set, "any"), (best_one, 1)):
        given = {"M": 4, "max_active": most} | conditions
        assert each_drop(**given, scheme=scheme) == pytest.approx(each_drop(**given), abs=1e-9)


def test_weights_stay_with_their_positions():
    at, weights = np.array([[7, np.nan, 2], [1, 9, 4]]), np.array([[0.6j, 5, 0.8], [0, -0.5, 0.5]])

    def mine(drop):
        return {
            n: np.tile(v, (len(drop), 1, 1)) for n, v in (("positions", at), ("weights", weights))
        }

    drop = pinchfig.System(**TWO).drop(16, seed=1)
    drop = drop[drop.x[:, 0].argsort()]
    one = [drop.channel(np.tile(np.nan_to_num(at[:, a]), (16, 1))) for a in range(3)]
    H = sum(each * weights[:, a] * ~np.isnan(at[:, a]) for a, each in enumerate(one))
    assert each_drop(**TWO, scheme=mine) == pytest.approx(drop.rates(H))
    assert each_drop("positions", **TWO, scheme=mine)[0].tolist() == [[2, 7], [4, 9]]


@pytest.mark.parametrize(
    ("weights", "given", "said"),
    [
        (np.ones((2, 3)), {}, "weights that radiate 3 times the power"),
        (np.ones((2, 2)) / 2, {}, "(drops, guides, antennas) = (3, 2, 3)"),
        (np.full((2, 3), np.nan), {}, "NaN times the power"),
        (np.ones((2, 3)) / 2, {"placement": "digital_array"}, 'give "beams"'),
    ],
)
def test_impossible_weights_are_refused(weights, given, said):
    system = pinchfig.System(**TWO | given, scheme=lambda drop: {"weights": [weights] * len(drop)})
    with pytest.raises(pinchfig.ConfigError, match=re.escape(said)):
        system.rate(samples=16)


@pytest.mark.parametrize("antennas", [{}, {"placement": "aligned"}, {"placement": "hybrid_array"}])
def test_the_channel_to_any_points(antennas):
    drop = pinchfig.System(**TWO | antennas).drop(5, seed=1)
    assert drop.channel(to=(drop.x[:, ::-1], drop.y[:, ::-1])) == pytest.approx(
        drop.channel()[:, ::-1]
    )
    H = drop.channel(np.full((5, 2), 4.0), to=([4, 8], 2.5))
    assert abs(H[0, :, 1]) ** 2 == pytest.approx(7.2594817e-7 * np.exp(-0.2) / np.array([9, 25]))
    with pytest.raises(pinchfig.ConfigError, match="ravel"):
        drop.channel(to=np.meshgrid([1, 2], [1, 2]))


def test_the_channel_and_the_estimate_take_the_weights_of_a_design():
    drop, weights = (
        pinchfig.System(**TWO).drop(5, seed=1),
        np.random.default_rng(0).random((5, 2, 3)),
    )
    H = np.einsum("dkga,dga->dkg", drop.links(), weights)
    assert drop.channel(weights=weights) == pytest.approx(H)
    assert drop.estimate(weights=weights) == pytest.approx(H)


@pytest.mark.parametrize(
    "given",
    [
        {"access": "zf", "csi_error": 0.1},
        {"access": "mrt", "power_control": "max_min"},
        {"access": "direct"},
        {"access": "tdma", "rician_k_db": 3},
        {"scheme": zero_forcing},
    ],
)
def test_a_measure_gets_the_beamformers_that_give_the_rates(given):
    received = 1e9 * each_drop("received", **TWO | given)
    own, in_turns = np.einsum("dkk->dk", received), given.get("access") == "tdma"
    sinr = own if in_turns else own / (1 + received.sum(axis=2) - own)
    assert np.log2(1 + sinr) / (1 + in_turns) == pytest.approx(each_drop(**TWO | given))
    with pytest.raises(pinchfig.ConfigError, match="use a downlink"):
        each_drop("received", **TWO | {"access": "mmse_sic"})


@pytest.mark.parametrize("conditions", CONDITIONS[1:], ids=str)
def test_no_stream_of_rng_is_one_of_the_channel(conditions, monkeypatch):
    """Each generator that the channel makes is compared with `rng` and two levels of children."""
    from pinchfig.model.users import Draws

    def start_of(rng):
        return rng.bit_generator.random_raw(1).item()

    of_channel, of_scheme, drawn = set(), set(), Draws._drawn

    def noted(self, law, purpose, part, shape):
        key = self.prefix + ((purpose, part) if part else (purpose,) if purpose else ())
        of_channel.add(start_of(self.streams[0](*key)))
        return drawn(self, law, purpose, part, shape)

    def mine(drop, rng):
        children = rng.spawn(9)
        family = [rng, *children, *(each for child in children for each in child.spawn(3))]
        of_scheme.update(map(start_of, family) if len(drop) == 5 else ())
        return {"positions": drop.x}

    monkeypatch.setattr(Draws, "_drawn", noted)
    pinchfig.System(**TWO | conditions, scheme=mine).rate(samples=80)
    assert (len(of_scheme), len(of_channel) >= 16) == (16 * 37, True)
    assert not of_scheme & of_channel


def test_random_positions_do_as_well_as_the_built_in_ones_also_from_the_cache(
    cli, config, csv_rows
):
    code = "def mine(drop, rng):\n    return {'positions': 30 * rng.random((len(drop), 2))}"
    text = "metric: rate\nx: h\ncurves: [{scheme: mine}, {placement: random, label: B}]\n"
    text += "baseline: B\nmonte_carlo: {samples: 8000}\n"
    text += "parameters: {h: 3, guides: 2, access: mrt, D_x: 30, alpha: 0.2, blockage_per_m: %s}"
    for blockage in (0, 0.1):
        options = "--schemes", config(code, "mine.py"), "--resume", "--no-figures"
        assert cli("run", config(text % blockage), *options).status == 0
        assert float(csv_rows("results/sweep")[0]["ratio"]) == pytest.approx(1, abs=0.1)


def warnings_of(scheme, metric="rate", curves=({},), **given):
    config = {"metric": metric, "x": "h", "monte_carlo": {"samples": 200}, "curves": list(curves)}
    with warnings.catch_warnings(action="ignore"):
        return pinchfig.run(
            config | {"parameters": TWO | {"h": 3, "scheme": scheme} | given}
        ).warnings


def beams_for(H):
    return H.conj().swapaxes(1, 2) / np.linalg.norm(H, axis=(1, 2), keepdims=True)


def with_entry(name, value):
    return lambda drop: {"positions": drop.x, name: value(drop)}


def with_output(name, value):
    return with_entry("outputs", lambda drop: {name: value(drop)})


def matched(drop):
    return beams_for(drop.channel(drop.x))


def keyword(drop, csi_error=0.0):
    return {"positions": drop.x}


def picks_by_estimate(drop):
    tries = (drop.x + np.array([0, 0.1])[:, None, None]).clip(0, 10)
    best = drop.rates(drop.estimate(tries[..., None])).sum(axis=-1).argmax(axis=0)
    return {"positions": tries[best, np.arange(len(drop))]}


def picks_in_turn(drop):
    gains = [abs(one.estimate(np.full((1, 2), at))).sum() for one in drop for at in (3.0, 7.0)]
    return {"positions": np.tile(3 + 4.0 * np.reshape(gains, (-1, 2)).argmax(axis=1), (2, 1)).T}


def hot_spot(drop):
    drop.x[:] = 8
    return {"positions": drop.x}


def four(drop):
    return {"positions": np.tile([1.0, 3, 5, 7], (len(drop), 2, 1))}


def own_users(x, rng, system):
    return system.gain(rng.uniform(8, 10, len(x)), 0)


def trace(pad):
    def history(drop):
        steps = 5 - 1 / np.arange(1.1, 5) + drop.y[:, :1] / 10
        return np.where(np.arange(4) < 3 + (drop.x[:, :1] > 5), steps, pad(steps))

    return with_output("history", history)


ONE = {"users": 1, "guides": 1, "access": "tdma"}
TRACE = {"metric": "mean", "iteration": 3}
GAIN = with_output("gain", lambda drop: abs(drop.channel(drop.x)).sum(axis=(1, 2)))


@pytest.mark.parametrize(
    ("scheme", "given", "said"),
    [
        (with_entry("beam", matched), {}, 'has the key "beam"'),
        (with_entry("mine", matched), {}, 'has the key "mine"'),
        (with_entry("rates", lambda drop: drop.x), {}, 'has the key "rates"'),
        (with_entry("outputs", lambda drop: drop.x), {}, 'the dict "outputs"'),
        (with_entry("weights", lambda drop: np.ones((len(drop), 1, 1))), {}, "wrong shape"),
        (lambda drop: {"Positions": drop.x, "beams": matched(drop)}, {}, 'key "Positions"'),
        (GAIN, {"metric": "mean", "rician_k_db": 0}, "its own result without rician_k_db"),
        (GAIN, {"metric": "mean", "blockage_per_m": 0.1}, "without blockage_per_m"),
        (trace(lambda s: s), TRACE | {"antenna_error": 0.001}, "without antenna_error"),
        (with_entry("beams", matched), {"csi_error": 0.1}, "make them from drop.estimate"),
        (with_entry("beams", matched), {"rician_k_db": 10}, "make them from drop.estimate"),
        (picks_by_estimate, {"antenna_error": 0.001}, "drop.links()"),
        (picks_in_turn, {"rician_k_db": 0}, "drop.links()"),
        (four, {"M": 2}, "4 antennas on a waveguide, and its curve has M"),
        (four, {"M": 1}, "4 antennas on a waveguide, and its curve has M"),
        (hot_spot, {}, "read-only"),
        (lambda drop: drop.rates(1e-4 * (H := drop.channel()) / abs(H).max()), {}, "other drops"),
        (lambda drop: drop.x / drop.x.min(), {}, "depends on the other drops"),
        (lambda drop: drop.x / drop.x.max(), {}, "depends on the other drops"),
        (
            "none",
            {"metric": "mean", "measure": lambda rate: rate[:, 0] / rate.max()},
            "other drops",
        ),
        (own_users, ONE | {"metric": "pde"}, "draws users of its own"),
    ],
)
@pytest.mark.simulations(quick=5)
def test_an_unfair_comparison_is_refused(scheme, given, said):
    with pytest.raises(pinchfig.ConfigError, match=re.escape(said)):
        warnings_of(scheme, **given)


def test_a_trace_that_falls_to_zero_is_warned_of():
    assert "padded with zeros" in " ".join(warnings_of(trace(lambda steps: 0), **TRACE))


def estimated(drop):
    H = drop.estimate(drop.x)
    return {"positions": drop.x, "beams": beams_for(H), "outputs": {"size": abs(H[:, 0, 0])}}


@pytest.mark.parametrize(
    ("scheme", "given"),
    [
        (keyword, {"curves": [{}, {"scheme": "none"}]}),
        (trace(lambda steps: 0), {}),
        (with_output("weights", lambda drop: drop.y), {}),
        (with_output("H", lambda drop: drop.channel(drop.x)), {}),
        (with_output("Power", lambda drop: drop.x[:, 0]), {"metric": "mean"}),
        (estimated, {"csi_error": 0.1, "rician_k_db": 0}),
        (estimated, {"metric": "mean", "rician_k_db": 0}),
        (with_entry("beams", matched), {"rician_k_db": 10, "csi": "geometric"}),
        (picks_by_estimate, {}),
        (four, {"M": 4}),
        (with_output("left", lambda drop: [[3.0, 1, 1, 0]] * len(drop)), TRACE),
        (lambda x, y, rng, system: system.gain(x, y) * rng.random(len(x)), ONE | {"metric": "pde"}),
    ],
)
def test_a_fair_one_is_not(scheme, given):
    assert not warnings_of(scheme, **given)


def test_a_design_needs_no_m():
    assert pinchfig.System(users=2, guides=2, scheme=four).rate(samples=16).value > 0


class Frame:
    """What matters of a DataFrame: it is an array, and a loop gives the names of its columns."""

    def __init__(self, values):
        self.values = values

    def __array__(self, dtype=None, copy=None):
        return self.values.copy()

    def __iter__(self):
        return iter("abcd")


def test_a_trace_ends_at_nan_and_may_be_a_data_frame():
    def as_frame(drop):
        return {"history": Frame(trace(lambda steps: np.nan)(drop)["outputs"]["history"])}

    schemes = trace(lambda steps: steps[:, 2:3]), trace(lambda steps: np.nan), as_frame
    kept, *others = (
        pinchfig.System(**TWO, scheme=s, iteration=9).mean(samples=48) for s in schemes
    )
    assert [each.value for each in others] == [kept.value] * 2
