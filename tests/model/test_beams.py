"""The beams of each access rule, against plain loops over their definitions."""

import numpy as np
import pytest
from rooms import TEXTBOOK


def beam(access, known, p, k):
    users, guides = known.shape
    others = [j for j in range(users) if j > k or (j != k and access != "mmse_sic")]
    if access == "direct":
        return np.eye(guides)[k]
    v = known[k]
    if access == "zf":
        v = v - known[others].T @ np.linalg.lstsq(known[others].T, v)[0]
    if access.startswith("mmse"):
        heard = sum(p[j] * np.outer(known[j], known[j].conj()) for j in others)
        v = np.linalg.solve(np.eye(guides) + heard, v)
    return v / np.linalg.norm(v) if np.linalg.norm(v) > 1e-12 else 0 * v


def plain_sinr(access, H, known, p, k):
    if access == "noma":
        order = list(np.argsort(abs(known[:, 0]), kind="stable"))
        later = order[order.index(k) :]
        gain = min(abs(H[later, 0]) ** 2)
        return p[k] * gain / (1 + gain * p[later[1:]].sum())
    v = [beam(access, known, p, j) for j in range(len(H))]
    interference = 0
    for j in set(range(len(H))) - {k} if access != "tdma" else ():
        if access in ("direct", "mrt", "zf"):
            interference += p[j] * abs(np.vdot(v[j], H[k])) ** 2
        else:
            left = H[j] - known[j] * (access == "mmse_sic" and j < k)
            interference += p[j] * abs(np.vdot(v[k], left)) ** 2
    return p[k] * abs(np.vdot(v[k], H[k])) ** 2 / (1 + interference)


@pytest.mark.parametrize("flaw", ["none", "no channel", "dependent", "no power"])
@pytest.mark.parametrize("access", TEXTBOOK)
def test_the_true_sinrs_of_beams_for_an_estimate(access, flaw):
    rng, guides = np.random.default_rng(0), {"noma": 1, "direct": 3}.get(access, 4)
    known, error = rng.normal(size=(2, 5, 3, guides, 2)) @ [1, 1j]
    p, rule = rng.uniform(1, 50, (5, 3)), TEXTBOOK[access]()
    known[1:, 1] *= flaw != "no channel"
    known[1:, 2] = 2j * known[1:, 0] if flaw == "dependent" else known[1:, 2]
    p[1:, 0] *= flaw != "no power"
    H = known + 0.2 * error
    expected = [
        [plain_sinr(access, *drop, k) for k in range(3)] for drop in zip(H, known, p, strict=True)
    ]
    assert rule.true_sinr(H, known, p) == pytest.approx(np.array(expected), abs=1e-9)
    assert rule.true_sinr(known, known.copy(), p) == pytest.approx(rule.sinr(known, p), abs=1e-9)
