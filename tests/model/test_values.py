"""Values from a plain loop over the definitions, and from other papers' own public scripts."""

import json
from pathlib import Path

import numpy as np
import pytest

import pinchfig

LAMBDA = 3e8 / 28e9  # as the scripts have it
ETA = (LAMBDA / (4 * np.pi)) ** 2


def rows(name):
    text = (Path(__file__).parents[1] / "data" / name).read_text()
    return [json.loads(line) for line in text.splitlines()]


def no_interference(drop):
    return np.log2(1 + drop.snr * (abs(drop.channel()) ** 2).sum(axis=-1))


def noma_less_oma(drop, h):
    oma = np.log2(1 + 4 * drop.snr * ETA / (drop.y**2 + h**2)).mean(axis=1)
    return drop.rates(drop.channel()).sum(axis=1) - oma


def distance_ratio(drop, h):
    r = np.hypot(drop.y, h)
    return np.log2(r[:, 0] / r[:, 1]) - 3


def fallback(drop, H):
    full_rank = np.linalg.matrix_rank(H) == H.shape[1]
    return np.where(full_rank[:, None], drop.rates(H, "zf"), drop.rates(H, "direct"))


def pinched_fallback(drop, rng, h, blockage_per_m):
    along, across = drop.x[:, :, None] - drop.x[:, None], drop.y[..., None] - drop.guide_y
    clear = rng.random(along.shape) < np.exp(-blockage_per_m * np.sqrt(along**2 + across**2 + h**2))
    return fallback(drop, drop.channel() * clear)


def array_fallback(drop, rng, h, D_x, guides, blockage_per_m):
    at = D_x / 2 + np.arange(guides + 1) * LAMBDA / 2
    d = np.sqrt((drop.x[..., None] - at) ** 2 + drop.y[..., None] ** 2 + h**2)
    clear = rng.random(d[..., :1].shape) < np.exp(-blockage_per_m * d[..., :1])
    return fallback(drop, (clear * ETA**0.5 / d * np.exp(-2j * np.pi * d / LAMBDA))[..., 1:])


def beam_search(drop, positions, guides, width=1):
    each = np.arange(len(drop.x))
    links = drop.channel(np.tile(positions[:, None, None, None], (1, len(each), guides, 1)))
    kept = np.zeros_like(links[:1])
    for guide in range(guides):
        tries = (kept[:, None] + links * (np.arange(guides) == guide)).reshape(-1, *links.shape[1:])
        kept = tries[np.argsort(-drop.rates(tries).sum(axis=-1), axis=0)[:width], each]
    return drop.rates(kept[0])


@pytest.mark.parametrize("row", rows("drops_reference.jsonl") + rows("drops_published.jsonl"))
def test_values(row, one_process):
    given = {name: globals()[v] if name == "scheme" else v for name, v in row["parameters"].items()}
    samples = 4000 if row["standard_error"] else 2
    found = getattr(pinchfig.System(**given), row["metric"])(samples=samples)
    error = np.hypot(row["standard_error"], (found.ci_high - found.value) / 1.96)
    assert abs(found.value - row["value"]) < (4.5 * error if row["standard_error"] else 1e-6)


@pytest.mark.filterwarnings("ignore:fewer than M")
@pytest.mark.parametrize("row", rows("optimised_reference.jsonl"))
def test_movable_antennas_and_power_control(row, one_process):
    found = getattr(pinchfig.System(**row["parameters"]), row["metric"])(samples=2).value
    tolerance = {"abs": 1e-4} if row["metric"] == "power" else {"rel": 1e-5}
    assert found == pytest.approx(row["value"], **tolerance)


@pytest.mark.filterwarnings("ignore:fewer than M")
@pytest.mark.parametrize("row", rows("optimised_published.jsonl"), ids=lambda row: row["curve"])
@pytest.mark.examples(quick=1)
def test_published_curves_of_movable_antennas(row, one_process):
    # Each of a full guide's thousands of antennas is one step for a whole batch of users.
    given = row["parameters"] | {"percentile": "none"}
    if given.get("placement") == "searched":  # their one antenna serves every time slot
        given = given | {"tdma_positions": "shared"}
    system = pinchfig.System(**given)
    if row["curve"] == "PASS8":
        drop = system.drop(300, seed=1)
        rates = drop.rates(drop.channel())
        value, error = rates.mean(), rates.std() / 300**0.5
    else:
        found = getattr(system, row["metric"])(samples=1000)
        value, error = found.value, (found.ci_high - found.value) / 1.96
    assert abs(value - row["value"]) < 4.5 * np.hypot(row["standard_error"], error)


def test_noma_fails_a_user_who_cannot_cancel_the_weaker_ones_message():
    """The weak user's message has 3/4 of the power, and so at most 2 bit/s/Hz for anyone."""
    assert pinchfig.System(users=2, access="noma", rate_thr=2.5, P_t_dbm=10).outage().value == 1
