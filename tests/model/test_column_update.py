"""The search by updates of one column, against evaluating every position in full."""

import numpy as np
import pytest

import pinchfig
from pinchfig.model.access import ACCESS
from pinchfig.model.access.sharing import Sharing

pytestmark = pytest.mark.usefixtures("one_process")


def sizes(access, rng):
    users = int(rng.integers(2, 5))
    guides = {"noma": 1, "direct": users, "zf": users + int(rng.integers(2))}
    return users, guides.get(access, int(rng.integers(1, 4)))


@pytest.mark.parametrize("access", list(ACCESS))
@pytest.mark.parametrize("seed", range(4))
def test_an_update_gives_the_sinr_of_the_whole_channel(access, seed):
    rng, rule = np.random.default_rng(seed), ACCESS[access]()
    users, guides = sizes(access, rng)
    H, columns = rng.normal(size=(users, guides, 2)) @ [1, 1j], rng.normal(size=(2, users, 9))
    p, guide = rng.uniform(0.1, 50, users), int(rng.integers(guides))
    H[:, guide] = 0
    whole = np.repeat(H[None], 9, axis=0)
    whole[:, :, guide] = (columns[0] + 1j * columns[1]).T
    expected = 1 + rule.sinr(whole, rule.by_user(whole, np.tile(p, (9, 1)))).T
    every = rule.column_update(H, guide, p, slice(None)).factors(columns.copy())
    assert np.sort(every, axis=0) == pytest.approx(np.sort(expected, axis=0), rel=1e-9)
    second = rule.column_update(H, guide, p, slice(1, 2)).factors(columns.copy())
    assert second[0] == pytest.approx(expected[1], rel=1e-9)


@pytest.mark.parametrize("seed", range(96))
@pytest.mark.fuzzing(quick=8)
def test_the_built_in_search_finds_what_trying_every_position_finds(seed):
    rng, access = np.random.default_rng(seed), list(ACCESS)[seed % 8]
    users, guides = sizes(access, rng)
    given = {"access": access, "users": users, "guides": guides, "M": int(rng.integers(1, 4))}
    given |= {"P_t_dbm": float(rng.choice([-40, 0, 20, 50, 90])), "search_step": 0.01}
    report = ["all", "worst", 2][seed % 3]
    drop = pinchfig.System(**given, placement="searched", report=report).drop(2, seed=seed)
    of_rates = {"all": np.sum, "worst": np.min, 2: lambda rates, axis: rates[..., 1]}[report]

    def value(H):
        return of_rates(drop.rates(H), axis=-1)

    in_full = drop.search(value, antennas=given["M"])
    assert value(drop.channel()) == pytest.approx(value(drop.channel(in_full)), rel=1e-9)


@pytest.mark.parametrize("report", ["all", "worst"])
@pytest.mark.parametrize(
    "given",
    [
        {"users": 3, "guides": 2, "shares": [0.6, 0.3, 0.1], "tdma_positions": "shared"},
        {"users": 8, "guides": 8, "access": "zf", "M": 1, "P_t_dbm": 60},
        {"users": 13, "access": "noma"},
        {"users": 17, "guides": 2, "access": "mrt"},
    ],
    ids=["unequal slots", "eight users", "thirteen users", "seventeen users"],
)
def test_so_it_does_for_unequal_time_slots_and_for_many_users(given, report):
    given = {"M": 2, "P_t_dbm": 20, "search_step": 0.02} | given
    drop = pinchfig.System(**given, placement="searched", report=report).drop(2, seed=1)

    def value(H):
        return {"all": np.sum, "worst": np.min}[report](drop.rates(H), axis=-1)

    in_full = drop.search(value, antennas=given["M"])
    assert value(drop.channel()) == pytest.approx(value(drop.channel(in_full)), rel=1e-9)


def test_refining_loses_nothing_where_the_users_have_too_many_orders_to_try():
    given = {"users": 6, "guides": 3, "access": "mmse", "P_t_dbm": 20, "search_step": 0.02}
    drop = pinchfig.System(**given).drop(2, seed=1)
    searched, refined = (
        drop.rates(drop.channel(drop.search("sum_rate", refine=refine))).sum(axis=1)
        for refine in (False, True)
    )
    assert (refined > searched).all()


@pytest.mark.parametrize("aim", ["sum_rate", "worst_rate", "power"])
def test_a_search_by_the_name_of_an_aim_is_the_built_in_one(aim):
    given = {"users": 2, "guides": 2, "access": "mrt", "rate_thr": 1, "search_step": 0.02}
    built_in = (
        pinchfig.System(**given, M=2, placement="searched", aim=aim).drop(3, seed=1).positions()
    )
    assert np.array_equal(
        pinchfig.System(**given).drop(3, seed=1).search(aim, antennas=2), built_in
    )


def test_a_search_for_an_unknown_aim_lists_the_aims():
    with pytest.raises(pinchfig.ConfigError, match="'rate' is no aim; give one of auto, sum_rate"):
        pinchfig.System().drop(1, seed=1).search("rate")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("given", "drops", "from_48_starts"),
    [
        ({"users": 3, "access": "mrc", "shares": "full", "P_t_dbm": 10}, 24, 19.44),
        ({"users": 3, "access": "mmse", "alpha": 0.8, "D_x": 15, "P_t_dbm": 20}, 24, 19.77),
        ({"users": 4, "access": "mmse", "D_x": 12, "P_t_dbm": 20}, 40, 21.35),
    ],
)
def test_refined_chooses_whom_to_serve(given, drops, from_48_starts):
    drop = pinchfig.System(**given, guides=2, M=2, placement="refined").drop(drops, seed=7)
    assert drop.rates(drop.channel()).sum(axis=1).mean() > 0.99 * from_48_starts


@pytest.mark.parametrize("access", ["direct", "mrt", "mrc", "mmse"])
@pytest.mark.parametrize("snr", [1e-3, 1, 1e4, 1e9])
def test_balanced_powers_are_those_of_root_finding(access, snr):
    H = np.random.default_rng(1).normal(size=(20, 3, 3, 2)) @ [1, 1j]
    sharing = Sharing(access, ACCESS[access](), 3, "equal", "max_min")
    quick, slow = sharing.powers(H, snr), sharing._by_root_finding(H, np.full(20, float(snr)))
    rule = sharing.access
    assert rule.sinr(H, quick) == pytest.approx(rule.sinr(H, slow), rel=1e-8)
    assert (quick.sum(axis=1) <= snr * (1 + 1e-12)).all()


@pytest.mark.parametrize("gamma_t_db", [240, 250, -50])
@pytest.mark.parametrize("control", ["none", "max_min", "sum_rate"])
@pytest.mark.parametrize("access", ["mmse", "mmse_sic", "zf", "mrt", "mrc", "tdma"])
@pytest.mark.filterwarnings("ignore:gamma_t_db is so low")
@pytest.mark.simulations(quick=1)
def test_a_search_gives_a_result_at_any_snr(access, control, gamma_t_db, one_process):
    given = {"users": 2 if access == "zf" else 3, "guides": 2, "access": access, "M": 2}
    given |= {"power_control": control, "gamma_t_db": gamma_t_db, "tdma_positions": "shared"}
    start, found = (
        pinchfig.System(**given, placement="searched", search_step=0.05, search_sweeps=sweeps)
        .rate(samples=4)
        .value
        for sweeps in (0, 3)
    )
    assert 0 < start <= found < np.inf


@pytest.mark.parametrize("seed", range(48))
@pytest.mark.fuzzing(quick=8)
def test_the_secrecy_search_finds_what_evaluating_every_position_finds(seed, monkeypatch):
    rng, access = np.random.default_rng(seed), ["tdma", "zf", "mrt", "direct"][seed % 4]
    users, guides = sizes(access, rng)
    given = {"access": access, "users": users, "guides": max(guides, 2), "M": 2, "aim": "secrecy"}
    given |= {
        "listeners": int(rng.integers(2, 5)),
        "P_t_dbm": float(rng.choice([-30, -10, 10, 30])),
    }
    given |= {"placement": "searched", "search_step": 0.02}
    if access == "tdma":
        given["users"] = 1
    if seed % 3 == 0:
        given |= {"radiation": "proportional", "radiated_fraction": 0.9}

    def found():
        drop = pinchfig.System(**given).drop(2, seed=seed)
        return drop.secrecy(drop.channel(listeners=True)).sum(axis=-1)

    quick = found()
    monkeypatch.setattr(ACCESS[access], "secrecy_update", lambda *_, **__: None)
    assert quick == pytest.approx(found(), rel=1e-6)


@pytest.mark.parametrize("radiation", [{}, {"radiation": "proportional", "radiated_fraction": 0.9}])
@pytest.mark.simulations
def test_starts_near_the_users_keep_refined_above_searched(radiation):
    given = {"access": "mmse", "users": 3, "guides": 2, "M": 2, "D_x": 20} | radiation
    plain, refined = (
        pinchfig.System(**given, placement=each).drop(4, seed=1) for each in ("searched", "refined")
    )
    gain = refined.rates(refined.channel()).sum(axis=1) - plain.rates(plain.channel()).sum(axis=1)
    assert (gain.min() >= 0, gain.max() > 0) == (True, True)
