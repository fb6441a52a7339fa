"""How the antennas of a waveguide divide its power, also inside the search."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import pinchfig

REFERENCE = Path(__file__).parents[1] / "data" / "radiation_reference.jsonl"
PROPORTIONAL = {"radiation": "proportional", "radiated_fraction": 0.9}


def amplitudes(n, fraction=0.9):
    """Each antenna takes the same part of the power that is left."""
    left, found = 1.0, []
    for _ in range(n):
        found.append(left * (1 - (1 - fraction) ** (1 / n)))
        left -= found[-1]
    return np.sqrt(found)


@pytest.mark.parametrize("row", list(map(json.loads, REFERENCE.read_text().splitlines())))
def test_values(row, one_process):
    found = pinchfig.System(**row["parameters"]).rate(samples=4000 if row["standard_error"] else 32)
    error = np.hypot(row["standard_error"], (found.ci_high - found.value) / 1.96)
    assert abs(found.value - row["value"]) < (4.5 * error if row["standard_error"] else 1e-6)


def test_many_aligned_antennas_tend_to_the_known_limit():
    room = {"placement": "aligned", "M": 64, "alpha": 0, "h": 30, "radiated_fraction": 0.9}
    equal, unequal = (
        pinchfig.System(**room, radiation=each).gain(5, 0) for each in ("equal", "proportional")
    )
    assert 10 * math.log10(unequal / equal) == pytest.approx(-0.446, abs=0.001)


@pytest.mark.parametrize(
    "system",
    [
        {"M": 3},
        {"M": 3, "max_active": 2},
        {"M": 3, "selection": "nearest", "users": 3, "guides": 2},
        {"M": 3, "users": 2, "guides": 2, "access": "mmse_sic"},
        {"M": "overhead", "rician_k_db": 3, "blockage_per_m": 0.1},
        {"M": 2, "placement": "random"},
        {"M": 2, "placement": "searched", "search_step": 0.05, "users": 2, "access": "noma"},
    ],
    ids=str,
)
@pytest.mark.simulations(quick=2)
def test_equal_radiation_of_a_tenth_costs_10_db(system):
    room = {"areas": [{"x": [1, 9]}]} | system
    tenth = pinchfig.System(**room, radiated_fraction=0.1).rate(100, samples=40).value
    assert tenth == pytest.approx(pinchfig.System(**room).rate(90, samples=40).value, rel=1e-9)


@pytest.mark.parametrize("placement", ["digital_array", "hybrid_array"])
def test_arrays_ignore_it(placement):
    found = [
        pinchfig.System(placement=placement, M=3, **each).rate(samples=50).value
        for each in ({}, PROPORTIONAL)
    ]
    assert found[0] == found[1]


def test_amplitudes_go_by_the_distance_from_the_feed_and_not_by_the_order_given():
    drop = pinchfig.System(**PROPORTIONAL).drop(2, seed=1)
    at = np.tile([7.0, 2.0, 4.0], (2, 1, 1))
    expected = drop.channel(at, weights=amplitudes(3)[[2, 0, 1]])
    np.testing.assert_allclose(drop.channel(at), expected, rtol=1e-12)


def by_brute_force(drop, start, grid, objective, spacing):
    """The element-wise search of one drop, which sorts the antennas anew for every candidate."""

    def values(at):
        return objective(drop.channel(np.sort(at)[:, None], weights=amplitudes(at.shape[-1])))[:, 0]

    at = start.copy()
    for _ in range(20):
        before = values(at[None])[0]
        for guide, antenna in np.ndindex(at.shape):
            tried = np.repeat(at[None], len(grid), axis=0)
            tried[:, guide, antenna] = grid
            tried = tried[(np.diff(np.sort(tried)) > spacing).all(axis=(1, 2))]
            if (found := values(tried)).max() > values(at[None])[0] * (1 + 1e-12):
                at = tried[found.argmax()]
        if values(at[None])[0] - before < 1e-3 * before:
            break
    return np.sort(at)


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("access", ["mrt", "mmse", "direct"])
def test_the_search_finds_the_positions_of_brute_force(access, named):
    room = {"users": 2, "guides": 2, "access": access, "search_step": 0.02, "min_spacing": 0.05}
    start, grid = np.tile([2.0, 5.0, 8.0], (2, 1)), np.arange(501) * 0.02
    for drop in pinchfig.System(**room, **PROPORTIONAL).drop(3, seed=1):

        def objective(H, drop=drop):
            return drop.rates(H).sum(axis=-1)

        found = drop.search("sum_rate" if named else objective, 3, start[None])[0]
        np.testing.assert_allclose(found, by_brute_force(drop, start, grid, objective, 0.05))


@pytest.mark.slow
@pytest.mark.parametrize("system", [{}, {"users": 2, "guides": 2, "access": "zf"}], ids=str)
def test_the_short_cut_keeps_the_rate_of_trying_every_position(system):
    drop = pinchfig.System(**system, **PROPORTIONAL, P_t_dbm=10).drop(24, seed=1)
    quick, full = (
        drop.rates(drop.channel(drop.search(each, 4))).sum()
        for each in ("sum_rate", lambda H: drop[:1].rates(H).sum(axis=-1))
    )
    assert quick > 0.995 * full


@pytest.mark.parametrize("control", ["none", "max_min"])
def test_refining_gains_under_the_unequal_amplitudes(control):
    room = {"users": 2, "guides": 2, "access": "zf", "M": 3, "search_step": 0.01, **PROPORTIONAL}
    searched, refined = (
        pinchfig.System(**room, placement=each, power_control=control).drop(3, seed=1)
        for each in ("searched", "refined")
    )
    rates = [each.rates(each.channel()).sum(axis=1) for each in (searched, refined)]
    assert (rates[1] > rates[0]).all()


def test_weights_may_radiate_no_more_than_the_fraction():
    def scheme(drop, *, size=1.0):
        return {"weights": np.full((len(drop), 1, 1), size)}

    room = {"radiated_fraction": 0.25, "scheme": scheme}
    with pytest.raises(pinchfig.ConfigError, match=r"at most radiated_fraction = 0\.25"):
        pinchfig.System(**room).rate(samples=32)
    built_in = pinchfig.System(radiated_fraction=0.25).rate(samples=32).value
    assert pinchfig.System(**room, size=0.5).rate(samples=32).value == pytest.approx(built_in)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"radiation": "proportional"}, "radiated_fraction` below 1"),
        (PROPORTIONAL | {"feed": "centre"}, "set `feed: end`"),
        (PROPORTIONAL | {"segments": 2}, "set `segments: 1`"),
        (PROPORTIONAL | {"M": 3, "max_active": 2}, "set `max_active: 1`"),
        ({"radiated_fraction": 0}, "outside the limits"),
        ({"radiated_fraction": 90}, "outside the limits"),
    ],
)
def test_what_cannot_be_is_refused(given, message):
    with pytest.raises(pinchfig.ConfigError, match=message):
        pinchfig.System(**given)


def test_an_axis_of_the_fraction_has_the_same_drops_at_1():
    config = {
        "metric": "rate",
        "x": "radiated_fraction",
        "monte_carlo": {"samples": 64},
    }
    (curve,) = pinchfig.run(config, radiated_fraction=[0.999999, 1]).curves
    assert 0 < np.diff(curve.estimates["monte_carlo"].value)[0] < 1e-5
