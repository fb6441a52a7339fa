"""A scheme returns its design, and pinchfig judges it in the room of the baselines."""

import copy
import re

import numpy as np
import pytest

import pinchfig

TWO = {"users": 2, "guides": 2, "access": "zf", "M": 2, "placement": "aligned", "rate_thr": 3}
REAL = {"rician_k_db": 5, "user_error": 0.002, "antenna_error": 0.0005, "blockage_per_m": 0.05}

pytestmark = pytest.mark.usefixtures("one_process")


def places(drop):
    return {"positions": drop.positions()[..., ::-1]}


def zf_beams(H):
    W = np.linalg.pinv(H)
    return W / np.linalg.norm(W, axis=-2, keepdims=True) / H.shape[-2] ** 0.5


def places_and_beams(drop):
    return {"positions": drop.positions(), "beams": zf_beams(drop.estimate(drop.positions()))}


def beams_one_by_one(drop):
    return {"beams": np.concatenate([zf_beams(one.estimate()) for one in copy.deepcopy(drop)])}


def value(metric, samples=48, **given):
    return getattr(pinchfig.System(**TWO | given), metric)(samples=samples).value


@pytest.mark.parametrize("room", [{}, REAL | {"csi_error": 0.05}, REAL | {"csi": "geometric"}])
@pytest.mark.parametrize("scheme", [places, places_and_beams, beams_one_by_one])
@pytest.mark.parametrize("metric", ["rate", "outage", "fairness"])
@pytest.mark.fuzzing(quick=6)
def test_the_built_in_places_and_beams_get_the_built_in_values(metric, scheme, room):
    assert value(metric, scheme=scheme, **room) == pytest.approx(value(metric, **room))


@pytest.mark.parametrize(
    "antennas",
    [{"placement": word} for word in ("uniform", "digital_array", "hybrid_array", "random")],
)
def test_beams_alone_are_sent_from_the_built_in_antennas(antennas):
    given = REAL | antennas | {"csi_error": 0.05}
    assert value("rate", scheme=beams_one_by_one, **given) == pytest.approx(value("rate", **given))


@pytest.mark.filterwarnings("ignore:.*a few drops")
@pytest.mark.parametrize(
    ("metric", "x"), [("power", "rate_thr"), ("feasibility", "rate_thr"), ("rate", "h")]
)
def test_places_get_the_curves_access_and_power_control(metric, x):
    given = TWO | REAL | {"access": "mmse", "power_control": "max_min", x: [2, 4, 5]}
    config = {"metric": metric, "x": x, "monte_carlo": {"samples": 48}}
    built_in, own = pinchfig.run(config, **given, scheme=["none", places]).curves
    assert own.estimates["monte_carlo"].value == pytest.approx(
        built_in.estimates["monte_carlo"].value
    )


def test_a_drop_keeps_its_draws_in_any_batch():
    drop = pinchfig.System(**TWO | REAL, csi_error=0.1).drop(40, seed=1)
    at = drop.positions()
    H = drop.estimate(at)
    assert np.array_equal(drop[[31, 2, 3]].estimate(at[[31, 2, 3]]), H[[31, 2, 3]])
    assert drop.estimate([at + 0.1, at])[1] == pytest.approx(H, abs=1e-15)
    assert drop[:0].estimate().shape == drop[:0].estimate(at[:0]).shape == (0, 2, 2)


@pytest.mark.parametrize("listeners", [False, True])
def test_several_tries_are_estimated_at_once_beside_listeners(listeners):
    drop = pinchfig.System(**TWO | REAL, csi_error=0.1, listeners=1).drop(5, seed=1)
    at = drop.positions()
    both = drop.estimate([at + 0.1, at], listeners=listeners)
    assert both.shape == (2, 5, 2 + listeners, 2)
    assert both[1] == pytest.approx(drop.estimate(at, listeners=listeners), abs=1e-15)


def test_the_rates_of_beams_and_of_any_number_of_columns():
    drop, rng = pinchfig.System(**TWO).drop(3, seed=1), np.random.default_rng(0)
    H, W = 1e-4 * rng.normal(size=(3, 2, 5, 2)) @ [1, 1j], rng.normal(size=(4, 3, 5, 2)) / 4
    heard = drop.snr * abs(H @ W) ** 2
    own = np.einsum("...kk->...k", heard)
    assert drop.rates(H, beams=W) == pytest.approx(np.log2(1 + own / (1 + heard.sum(-1) - own)))
    assert drop.rates(H) == pytest.approx(drop.rates(H, beams=zf_beams(H)))
    with pytest.raises(pinchfig.ConfigError, match=re.escape("(..., 3, 5, 2 or more)")):
        drop.rates(H, beams=W.swapaxes(-1, -2))


@pytest.mark.parametrize(("estimates", "solves"), [(False, 1), (True, 3)])
def test_one_design_serves_an_axis_unless_it_asks_for_an_estimate(estimates, solves):
    solved = []

    def mine(drop, rng):
        solved.append(len(drop) * (len(drop) > 7))
        at = (drop.x + rng.random(drop.x.shape)).clip(0, 10)
        if not estimates:
            return {"positions": at}
        return {"positions": at, "beams": zf_beams(copy.copy(drop).estimate(at))}

    config = {"metric": "rate", "x": "antenna_error", "monte_carlo": {"samples": 160}}
    (curve,) = pinchfig.run(config, **TWO, scheme=mine, antenna_error=[0, 1e-4, 1e-3]).curves
    assert sum(solved) == 160 * solves
    alone = value("rate", 160, scheme=mine, antenna_error=1e-3)
    assert curve.estimates["monte_carlo"].value[-1] == alone


def design(**entries):
    return lambda drop: {n: np.tile(e, (len(drop), 1, 1)) for n, e in entries.items()}


@pytest.mark.parametrize(
    ("scheme", "given", "said"),
    [
        (
            design(positions=[[1], [10.1]]),
            {},
            "a position 0.1 m off the waveguide for the drop with",
        ),
        (design(positions=[[1, 1.001], [2, 3]]), {}, "two antennas 0.001 m apart"),
        (design(positions=[[1], [np.nan]]), {}, "give each waveguide a position"),
        (design(positions=[[1], [2], [3]]), {}, "(3, 2, any)"),
        (design(positions=[[1j], [2]]), {}, "no plain numbers"),
        (design(beams=np.eye(2)), {}, "beamformers with 2 times the transmit power"),
        (design(beams=np.eye(2) * np.nan), {}, "beamformers with NaN times"),
        (design(beams=np.eye(3) / 2), {}, "(drops, guides, streams) = (3, 2, 2 or more)"),
        (
            design(beams=np.eye(2) / 2),
            {"access": "tdma", "placement": "uniform"},
            "each user's time slot",
        ),
        (places, {"placement": "hybrid_array"}, "on no waveguide"),
        (design(positions=[[1]]), {"placement": "digital_array", "guides": 1}, "add waveguides"),
        (
            lambda drop: drop.rates(drop.estimate()),
            {"csi_error": 0.1},
            'design, as in {"positions"',
        ),
        (
            lambda drop: {"rate": drop.x, "positions": drop.x},
            {"rician_k_db": 3},
            "ignore rician_k_db",
        ),
        (lambda x: 1e-9 * x, {"access": "tdma", "user_error": 1}, "would ignore it"),
    ],
)
def test_a_design_beyond_the_limits_and_a_scheme_that_judges_itself_are_refused(
    scheme, given, said
):
    with pytest.raises(pinchfig.ConfigError, match=re.escape(said)):
        value("rate", scheme=scheme, **given)


def test_rounding_is_allowed():
    spacing = 0.299792458 / 56 * (1 - 1e-7)
    nearly = design(
        positions=[[-1e-7, spacing], [3, 10 + 1e-6]], beams=np.eye(2) * (0.5 + 1e-7) ** 0.5
    )
    assert value("rate", scheme=nearly) > 0


def test_a_scheme_that_asks_for_fading_applies_it_itself():
    def own_rates(drop, rician_k_db):
        return drop.rates(drop.channel())

    def own_gains(x, y, system, rician_k_db):
        return system.gain(x, y)

    assert value("rate", scheme=own_rates, rician_k_db=0) == pytest.approx(value("rate"))
    for turns in ({"access": "tdma"}, {"access": "tdma", "users": 1, "guides": 1}):
        own = value("rate", scheme=own_gains, rician_k_db=0, **turns)
        assert own == pytest.approx(value("rate", **turns))
