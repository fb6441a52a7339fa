"""The ways in which users share the guides. Each rule gives every user's SINR.

A rule takes the channels `H`, (..., users, guides), whose row h_k is user k's, and the powers over
the noise `p`, (..., users). It returns (..., users). Leading axes broadcast, so one set of channels
serves many powers. ⟨a, b⟩ is aᴴb, and sums run over the other users j.
"""

import math

import numpy as np

from pinchfig.model.arrays import Complex, Floats, Real, squared

_DEPENDENT = 1e-20  # a squared distance, relative to ‖h‖², that rounding alone may leave
_NOTHING = 1e-280  # a ‖h‖² that is too small to divide by

Shares = str | tuple[float, ...] | None
"""The value of `shares`. None is the default, which depends on `access`."""


def noma(H: Complex, p: Floats) -> Floats:
    """p_i g / (1 + g Σ_(j>i) p_j) for the i-th weakest user, whose gain is g = |h|²."""
    gain = squared(H[..., 0])
    p, rank = np.broadcast_arrays(p, gain.argsort(kind="stable").argsort())
    stronger = np.cumsum(p[..., ::-1], axis=-1)[..., ::-1] - p
    own, others = (np.take_along_axis(v, rank, -1) for v in (p, stronger))
    return np.asarray(own * gain / (1 + others * gain))


def direct(H: Complex, p: Floats) -> Floats:
    """p_k |h_kk|² / (1 + Σ p_j |h_kj|²), where guide k carries user k."""
    return _sinr(squared(H), p)


def mrt(H: Complex, p: Floats) -> Floats:
    """p_k ‖h_k‖² / (1 + Σ p_j |⟨h_k, h_j⟩|² / ‖h_j‖²), for maximum-ratio transmission."""
    return _sinr(_projections(H), p)


def mrc(H: Complex, p: Floats) -> Floats:
    """p_k ‖h_k‖² / (1 + Σ p_j |⟨h_k, h_j⟩|² / ‖h_k‖²), for maximum-ratio combining."""
    return _sinr(_projections(H).swapaxes(-1, -2), p)


def zf(H: Complex, p: Floats) -> Floats:
    """p_k times the squared distance of h_k from the span of the others, for zero forcing."""
    gain = _gains(H)
    with np.errstate(all="ignore"):  # dependent channels divide by 0, and are done again below
        residual, weights = _orthogonalised(H, noise=0)
        inverse = 1 / residual + np.einsum("ik...,i...->k...", weights, 1 / residual)
        distance = np.moveaxis(1 / inverse, 0, -1)
    dependent = ~(np.moveaxis(residual, 0, -1) > _DEPENDENT * gain + _NOTHING).all(axis=-1)
    if dependent.any():
        distance[dependent] = _distances_by_svd(H[dependent], gain[dependent])
    return np.asarray(p * distance)


def mmse(H: Complex, p: Floats) -> Floats:
    """p_k h_kᴴ (I + Σ p_j h_j h_jᴴ)⁻¹ h_k, which is 1/e_k − 1 for the mean squared error e_k."""
    sinr, weights = _orthogonalised(H * np.sqrt(p)[..., None], noise=1)
    others = np.einsum("ik...,i...->k...", weights, 1 / (1 + sinr))
    error, rest = 1 / (1 + sinr) + others, sinr / (1 + sinr) - others  # rest = 1 − error
    return np.asarray(np.moveaxis(np.maximum(rest, 0) / error, 0, -1))


def mmse_sic(H: Complex, p: Floats) -> Floats:
    """The same over j > k, as users are decoded and cancelled in the order of their numbers."""
    sinr, _ = _orthogonalised((H * np.sqrt(p)[..., None])[..., ::-1, :], noise=1)
    return np.moveaxis(sinr[::-1], 0, -1)


RULES = {rule.__name__: rule for rule in (noma, direct, mrt, zf, mrc, mmse, mmse_sic)}


def user_rates(access: str, H: Complex, snr: Real, shares: Floats) -> Floats:
    """Each user's rate in bit/s/Hz, (..., users), where user k has the power `snr` · `shares`[k].

    Under `tdma`, a user has all the power for their share of the time.
    """
    sinr = snr * _gains(H) if access == "tdma" else RULES[access](H, snr * shares)
    # log1p takes several times as long as log2, so it is kept for a weak signal.
    weak = sinr < 1e-3
    weak_rates = np.log1p(sinr[weak]) / math.log(2)
    rates = np.log2(np.add(sinr, 1, out=sinr), out=sinr)
    rates[weak] = weak_rates
    return np.asarray(shares * rates if access == "tdma" else rates)


def shares_of(shares: Shares, access: str, users: int) -> Floats:
    """Each user's share. NOMA's default is 2K − 1, ..., 3, 1 over K², from arXiv 2412.02376."""
    if isinstance(shares, tuple):
        return np.array(shares, dtype=float)
    if shares is None and access == "noma":
        return np.arange(2.0 * users - 1, 0, -2) / users**2
    return np.full(users, 1.0 if shares == "full" else 1 / users)


def cannot_share(access: str, users: int, guides: int, shares: Shares) -> str | None:
    """Why this kind of access cannot serve so many users from so many guides, with the fix."""
    needs = {
        "noma": (guides == 1, "one guide; set `guides: 1`"),
        "direct": (users == guides, "a guide for each user; set `guides: users`"),
        "zf": (users <= guides, "no more users than guides; add guides, or use `mmse`"),
    }
    met, need = needs.get(access, (True, ""))
    if not met:
        return f"with users = {users} and guides = {guides}, `{access}` fails: it needs {need}"
    if shares == "full" and access in ("tdma", "noma"):
        return f"`{access}` cannot give every user a `full` share; use `shares: equal`, or a list"
    return None


def _gains(H: Complex) -> Floats:
    return np.asarray(np.einsum("...g->...", squared(H)))


def _projections(H: Complex) -> Floats:
    """|⟨h_k, h_j⟩|² / ‖h_j‖², as (..., k, j). A user with no channel has no beam."""
    beams = H / np.sqrt(np.maximum(_gains(H), _NOTHING))[..., None]
    return squared(np.einsum("...kg,...jg->...kj", H, beams.conj()))


def _sinr(gain: Floats, p: Floats) -> Floats:
    """The SINR where user j's signal reaches user k with `gain`[..., k, j]."""
    interference = np.einsum("...kj,...j->...k", gain * (1 - np.eye(gain.shape[-1])), p)
    return np.asarray(p * np.einsum("...kk->...k", gain) / (1 + interference))


def _orthogonalised(H: Complex, noise: int) -> tuple[Floats, Floats]:
    """Modified Gram–Schmidt on the rows of [H, `noise` · I], which never forms HHᴴ.

    Row i loses its part along the rows before it, and becomes row i plus Σ_(k<i) t_ik · row k.
    Returns its squared length less the `noise`, (i, ...), and |t_ik|², (i, k, ...).
    """
    users, guides = H.shape[-2:]
    rows = np.zeros((users, guides + users, *H.shape[:-2]), dtype=complex)
    rows[:, :guides] = np.moveaxis(H, (-2, -1), (0, 1))
    lengths = np.empty((users, *H.shape[:-2]))
    for i, row in enumerate(rows):
        counted = guides + noise * i
        lengths[i] = squared(row[:counted]).sum(axis=0)
        along = (rows[i + 1 :, :counted] * row[:counted].conj()).sum(axis=1) / (lengths[i] + noise)
        rows[i + 1 :, : guides + i] -= along[:, None] * row[: guides + i]
        rows[i + 1 :, guides + i] = -along
    return lengths, squared(rows[:, guides:])


def _distances_by_svd(H: Complex, gain: Floats) -> Floats:
    """Each row's squared distance from the span of the others, also where they are dependent."""
    U, sigma, _ = np.linalg.svd(H / np.sqrt(np.maximum(gain, _NOTHING))[..., None], False)
    share, sigma = squared(U), np.maximum(sigma, 1e-14)[:, None]
    # A row lies in the others' span if it has a share in a combination that comes to 0.
    share[(share < _DEPENDENT) & (sigma < 1e-13)] = 0
    distance = 1 / (share / sigma**2).sum(axis=-1)
    return np.where(distance > _DEPENDENT / 100, distance * gain, 0.0)
