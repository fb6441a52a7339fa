"""The access rules and the search, against explicit beams, determinants and every choice."""

import itertools

import mpmath
import numpy as np
import pytest
from rooms import TEXTBOOK

from pinchfig.model.access.sharing import Sharing
from pinchfig.model.antennas.fixed import best_choices
from pinchfig.model.drops.allocation import MaximumRates, Objective

RULES = {name: rule().sinr for name, rule in TEXTBOOK.items() if name != "tdma"}


def sharing(access, shares):
    return Sharing(access, TEXTBOOK[access](), len(shares), tuple(shares))


def user_rates(access, H, snr, shares):
    return MaximumRates(sharing(access, shares)).transmission(H, np.array(snr)).rates


def best_channels(links, access, powers):
    for power in powers:
        chosen = best_choices(links, Objective(MaximumRates(sharing(access, power)), np.ones(1)))
        yield np.take_along_axis(links, chosen[0, :, None, :, None], axis=-1)[..., 0]


seeds = pytest.mark.parametrize("seed", range(25))


def random_links(seed, *more):
    """Odd seeds block half of the links, which leaves users with none, or dependent."""
    rng = np.random.default_rng(seed)
    users, guides = rng.integers(1, 5, 2)
    shape = (12, users, guides, *more)
    links = rng.standard_normal(shape) + 1j * rng.standard_normal(shape)
    return links * (rng.random(shape) > 0.5 * (seed % 2)), 10 ** rng.uniform(-2, 4) * rng.random(
        users
    )


def downlink(H, beams, p):
    heard = abs(H.conj() @ beams.T) ** 2 * p
    return np.diag(heard) / (1 + (heard * (1 - np.eye(len(p)))).sum(axis=1))


def unit(rows):
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return np.where(lengths > 1e-9, rows / np.maximum(lengths, 1e-9), 0)


def capacity(H, p):
    gram = np.einsum("k,...kg,...kh->...gh", p, H, H.conj())
    return np.linalg.slogdet(np.eye(H.shape[-1]) + gram)[1] / np.log(2)


@seeds
def test_the_rates_of_mmse_sic_add_up_to_the_capacity(seed):
    H, p = random_links(seed)
    assert user_rates("mmse_sic", H, 1.0, p).sum(axis=-1) == pytest.approx(capacity(H, p), abs=1e-9)


@seeds
def test_mmse_is_its_formula_and_at_least_zf_and_mrc(seed):
    H, p = random_links(seed)
    found = RULES["mmse"](H, p)
    for drop, k in np.ndindex(found.shape):
        others, h = np.delete(H[drop] * p[:, None] ** 0.5, k, axis=0), H[drop, k]
        expected = p[k] * h.conj() @ np.linalg.solve(np.eye(len(h)) + others.T @ others.conj(), h)
        assert found[drop, k] == pytest.approx(expected.real, rel=1e-8, abs=1e-12)
    for name in ["mrc"] + ["zf"] * (H.shape[1] <= H.shape[2]):
        assert (found >= RULES[name](H, p) * (1 - 1e-9)).all()


@seeds
def test_mrt_and_zf_agree_with_explicit_beams(seed):
    H, p = random_links(seed)
    assert RULES["mrt"](H, p) == pytest.approx(np.array([downlink(h, unit(h), p) for h in H]))
    H, p = H[:, : H.shape[2]], p[: H.shape[2]]
    for h, found in zip(H, RULES["zf"](H, p), strict=True):
        others = [np.delete(h, k, axis=0).T for k in range(len(h))]
        beams = [own - o @ np.linalg.pinv(o, 1e-12) @ own for own, o in zip(h, others, strict=True)]
        assert found == pytest.approx(downlink(h, unit(np.array(beams)), p), rel=1e-8, abs=1e-12)


def test_zf_keeps_the_digits_of_nearly_parallel_channels():
    H = np.exp(1j * np.outer([0.3, 0.301, 0.303], np.arange(4)))
    with mpmath.workdps(50):
        exact = mpmath.matrix(H.tolist())
        expected = [float(1 / ((exact * exact.H) ** -1)[k, k].real) for k in range(3)]
    assert RULES["zf"](H[None], np.ones(3))[0] == pytest.approx(expected, rel=1e-8, abs=0)


@pytest.mark.parametrize("access", ["tdma", *RULES])
@pytest.mark.parametrize("size", [0, 1e-170, 1e-150])
def test_no_channel_gives_no_rate(access, size):
    H = np.full((2, 3, 1 if access == "noma" else 3), size + 0j)
    with np.errstate(under="ignore"):
        assert user_rates(access, H, 1e25, np.ones(3) / 3) == pytest.approx(np.zeros((2, 3)))


@seeds
@pytest.mark.parametrize("antennas", [1, 2, 7])
@pytest.mark.fuzzing(quick=15)
def test_the_search_equals_trying_every_choice(seed, antennas):
    links, p = random_links(seed, antennas)
    guides, powers = np.arange(links.shape[2]), np.array([p, 100 * p])
    every = np.array(
        [links[:, :, guides, c] for c in itertools.product(range(antennas), repeat=len(guides))]
    )
    for power, found in zip(powers, best_channels(links, "mmse_sic", powers), strict=True):
        assert capacity(found, power) == pytest.approx(capacity(every, power).max(axis=0), abs=1e-8)
    for power, found in zip(powers, best_channels(links, "mrc", powers), strict=True):
        ours, theirs = (user_rates("mrc", H, 1.0, power).sum(axis=-1) for H in (found, every))
        assert ours == pytest.approx(theirs.max(axis=0))
