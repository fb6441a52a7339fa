"""Algorithms as researchers write them are neither refused nor warned of."""

import numpy as np
import pytest

import pinchfig

pytestmark = [pytest.mark.usefixtures("one_process"), pytest.mark.filterwarnings("error")]


def wmmse(drop, tolerance=1e-3):
    """Stops when the mean sum rate of the whole batch has settled."""
    H = drop.estimate() * np.sqrt(drop.snr)
    matched = H.conj().swapaxes(1, 2)
    W, history = matched / np.linalg.norm(matched, axis=(1, 2), keepdims=True), []
    while len(history) < 2 or abs(history[-1] - history[-2]).mean() > tolerance:
        heard = H @ W
        own, total = np.einsum("dkk->dk", heard), 1 + (abs(heard) ** 2).sum(axis=2)
        receivers, weights = own / total, 1 / (1 - abs(own) ** 2 / total)
        history.append(np.log2(weights).sum(axis=1))
        scale = (weights * abs(receivers) ** 2)[:, None]
        matrix = (matched * scale) @ H + scale.sum(axis=2, keepdims=True) * np.eye(H.shape[2])
        W = np.linalg.solve(matrix, matched * (weights * receivers)[:, None])
        W /= np.linalg.norm(W, axis=(1, 2), keepdims=True)
    return {"beams": W, "outputs": {"history": np.transpose(history), "weights": weights}}


def swarm(drop, rng, D_x, guides):
    at = rng.uniform(0, D_x, (12, len(drop), guides, 1))
    speed, own_best, own_rate = np.zeros(at.shape), at, np.full(at.shape[:2], -np.inf)
    for _ in range(15):
        rate = drop.rates(drop.channel(at)).sum(axis=-1)
        own_best = np.where((rate > own_rate)[..., None, None], at, own_best)
        own_rate = np.maximum(rate, own_rate)
        best = own_best[own_rate.argmax(axis=0), np.arange(len(drop))]
        pulls = 1.5 * rng.random((2, *at.shape))
        speed = 0.7 * speed + pulls[0] * (own_best - at) + pulls[1] * (best - at)
        at = at + speed  # which may pass the ends
    return {"positions": best.clip(0, D_x)}


def cone_program(drop, rate_thr):
    cp = pytest.importorskip("cvxpy")
    beams = []
    for H in drop.estimate() * 1e3:
        W = cp.Variable(H.shape[::-1], complex=True)
        margin = np.sqrt(1 + 1 / (2**rate_thr - 1))
        needs = [
            cp.norm(cp.hstack([h @ W, [1]])) <= margin * cp.real(h @ W[:, k])
            for k, h in enumerate(H)
        ]
        cp.Problem(cp.Minimize(cp.norm(W, "fro")), needs).solve()
        beams.append(W.value)
    return {"beams": np.array(beams)}


@pytest.mark.parametrize("conditions", [{}, {"rician_k_db": 5}, {"csi_error": 0.01}], ids=str)
@pytest.mark.parametrize("P_t_dbm", [-10, 10, 30])
@pytest.mark.parametrize("users", [2, 4])
def test_wmmse_with_a_stopping_rule_for_the_whole_batch(users, P_t_dbm, conditions):
    room = {"users": users, "guides": 4, "M": "overhead", "P_t_dbm": P_t_dbm, **conditions}
    found = pinchfig.System(**room, scheme=wmmse).rate(samples=32).value
    assert found > pinchfig.System(**room, access="mrt").rate(samples=32).value


@pytest.mark.parametrize("conditions", [{}, {"rician_k_db": 10}], ids=str)
def test_a_particle_swarm(conditions):
    room = {"users": 2, "guides": 2, "access": "zf", **conditions}
    found = pinchfig.System(**room, scheme=swarm).rate(samples=32).value
    assert found > pinchfig.System(**room, M="overhead").rate(samples=32).value


@pytest.mark.simulations
def test_a_cvxpy_loop_gets_the_optimal_power():
    room = {"users": 2, "guides": 3, "M": "overhead", "access": "mmse", "rate_thr": 2}
    found = pinchfig.System(**room, scheme=cone_program).power(samples=24).value
    assert found == pytest.approx(pinchfig.System(**room).power(samples=24).value, abs=1e-3)
