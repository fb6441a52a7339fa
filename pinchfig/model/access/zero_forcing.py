"""Zero forcing, in the uplink or the downlink, by orthogonalising the users' channels."""

from typing import NamedTuple

import numpy as np

from pinchfig.model.access.base import (
    NO_CHANNEL,
    ColumnUpdate,
    Reals,
    TextbookAccess,
    gains,
    like,
    listener_losses,
    products,
    real_form,
    times,
    unit,
    updated_gains,
)
from pinchfig.model.access.power_control import water_filling
from pinchfig.model.arrays import Complex, Floats, Mask, squared


class Orthogonalised(NamedTuple):
    """Rows that have lost their part along the rows before them. The batch's axes come last.

    Row i has become row i plus Σ_(k<i) t_ik · row k. `t` is (i, k, ...). `lengths` has its squared
    length less the noise, (i, ...), and `residuals` its waveguides' entries, (i, guides, ...).
    """

    lengths: Floats
    residuals: Complex
    t: Complex


def orthogonalised(H: Complex, noise: int) -> Orthogonalised:
    """Modified Gram–Schmidt on the rows of [H, `noise` · I].

    It never forms HHᴴ, which would square the condition number of nearly parallel channels
    (Golub and Van Loan, Matrix Computations, 5.2).
    """
    users, guides = H.shape[-2:]
    rows = np.zeros((users, guides + users, *H.shape[:-2]), dtype=complex)
    rows[:, :guides] = np.moveaxis(H, (-2, -1), (0, 1))
    lengths = np.empty((users, *H.shape[:-2]))
    for i, row in enumerate(rows):
        counted = guides + noise * i
        lengths[i] = squared(row[:counted]).sum(axis=0)
        along = (rows[i + 1 :, :counted] * row[:counted].conj()).sum(axis=1)
        along *= 1 / (lengths[i] + noise)
        rows[i + 1 :, : guides + i] -= along[:, None] * row[: guides + i]
        rows[i + 1 :, guides + i] = -along
    return Orthogonalised(lengths, rows[:, :guides], rows[:, guides:])


def inverse_rows(found: Orthogonalised, noise: int) -> Complex:
    """The rows of (H Hᴴ + `noise` · I)⁻¹ H, as (users, guides, ...).

    They lie along the beamformers.
    """
    rows = found.residuals / (noise + found.lengths)[:, None]
    for i in range(1, len(rows)):  # row i is still as it was, since only later ones add to it
        rows[:i] += found.t[i, :i, None].conj() * rows[i]
    return np.asarray(rows)


def by_user(rows: Complex) -> Complex:
    """Move the axes of rows from (users, guides, ...) to (..., users, guides)."""
    return np.moveaxis(rows, (0, 1), (-2, -1))


_DEPENDENT = 1e-20  # a squared distance, relative to ‖h‖², that rounding alone may leave


class ZeroForcing(TextbookAccess):
    """Each beamformer avoids all other users: the decorrelator of Tse and Viswanath, chapter 8.

    User k has the SINR p_k times the squared distance of h_k from the span of the other channels.

    >>> ZeroForcing().sinr(np.array([[1, 0], [1, 1]], dtype=complex), np.array([1.0, 1.0])).round(3)
    array([0.5, 1. ])
    """

    def sinr(self, H: Complex, p: Floats) -> Floats:
        """The SINRs: p_k times the squared distance of h_k from the span of the other channels."""
        distance = distances(H)
        shape = np.broadcast_shapes(p.shape, distance.shape)
        sinr = np.empty((shape[-1], *shape[:-1]))  # user by user, as a sum rate reads it
        for k in range(len(sinr)):
            np.multiply(p[..., k], distance[..., k], out=sinr[k, ...])
        return np.moveaxis(sinr, 0, -1)

    def beams(self, H: Complex, p: Floats) -> Complex:
        """The unit beamformers, along the part of h_k that is orthogonal to the others."""
        with np.errstate(all="ignore"):  # dependent channels divide by 0, and are done again below
            found = orthogonalised(H, noise=0)
            beams = unit(by_user(inverse_rows(found, noise=0)))
        dependent = _are_dependent(found.lengths, gains(H))
        if dependent.any():
            rows = unit(H[dependent])
            # A user who lies in the span of the others has no beamformer.
            has_beam = _distances_by_svd(H[dependent], gains(H[dependent])) > 0
            inverse = np.linalg.pinv(rows, rtol=_DEPENDENT**0.5).conj().swapaxes(-1, -2)
            beams[dependent] = unit(inverse.astype(complex)) * has_beam[..., None]
        return beams

    def secrecy_beams(self, H: Complex, listeners: Complex, p: Floats) -> Complex | None:
        """The beamformers that also null the listeners, if there are enough RF chains."""
        rows = np.concatenate([H, listeners[..., 0, :, :]], axis=-2)
        if not _can_null(rows):
            return None
        return self.beams(rows, p)[..., : H.shape[-2], :]

    def avoids_listeners(self, receivers: int, chains: int) -> bool:
        return receivers <= chains

    def secrecy_update(self, H: Complex, guide: int, p: Floats, users: int) -> ColumnUpdate | None:
        """Without enough RF chains to null them, the listeners overhear the users' beamformers.

        Listener e gets the amplitudes β = (H Hᴴ)⁻¹ H g_e*, each times that user's own. They are the
        coefficients of a regression, so a new column updates them as in recursive least squares.
        """
        if _can_null(H):
            return self.column_update(H, guide, p, slice(users))
        own, G = H[:users], H[users:]
        of_users = self.column_update(own, guide, p[:users], slice(None))
        if not of_users:
            return None
        A, weakest, u = _split_inverse(*np.linalg.eigh(own @ own.conj().T), H.shape[1])
        inverse = A + np.outer(u, u.conj()) / weakest if weakest else A
        before = G @ own.conj().T @ inverse  # the conjugates of β, (listeners, users)
        of_step = real_form(np.vstack([A, u.conj()]))
        of_errors = real_form(np.hstack([-before, np.eye(len(G))]))
        along_u = real_form(u[:, None])

        def ratios(c: Reals) -> Reals:
            factors = of_users.factors(c[:, :users])
            found = times(of_step, c[:, :users])
            v, z = found[:, :-1], found[:, -1:]
            step = times(along_u, z) + weakest * v  # (H Hᴴ + c cᴴ)⁻¹ c, once it is divided
            step /= weakest * (1 + np.einsum("ikn,ikn->n", c[:, :users], v)) + products(z, z)
            error = times(of_errors, c)[:, :, None]
            overheard = updated_gains(before, error, step) * (factors - 1)
            return np.asarray(factors * listener_losses(overheard))

        return ColumnUpdate(ratios, of_users.cancels, is_approximate=True)

    def column_update(self, H: Complex, guide: int, p: Floats, users: slice) -> ColumnUpdate | None:
        """User k's SINR is p_k over entry k, k of (H Hᴴ + c cᴴ)⁻¹.

        H Hᴴ may be singular, so its weakest direction u, with the eigenvalue λ, is treated apart.
        With A its inverse in the other directions, v = A c, q = 1 + cᴴ v and z = uᴴ c, the entry is

            A_kk + (q |u_k|² − 2 Re(u_k* v_k z*) − λ |v_k|²) / (λ q + |z|²)
        """
        values, vectors = np.linalg.eigh(H @ H.conj().T)
        if len(p) > 1 and not values[1] > 1e-6 * values[-1]:
            return None
        A, weakest, u = _split_inverse(values, vectors, H.shape[1])
        # Each row of A is turned by the phase of u_k, and the last row gives z.
        form = real_form(np.vstack([(2 * u.conj()[:, None] * A)[users], u.conj()]))
        whole = real_form(A)
        diagonal, size = A.diagonal().real[users], squared(u)[users]

        def factors(c: Reals) -> Reals:
            v, turned = times(whole, c), times(form, c)
            q, z = 1 + np.einsum("ikn,ikn->n", c, v), turned[:, -1]
            entry = like(size, c) * q
            entry -= np.einsum("ikn,in->kn", turned[:, :-1], z)
            if weakest:
                entry -= weakest * products(v[:, users], v[:, users])
            entry /= weakest * q + np.einsum("in,in->n", z, z)
            entry += like(diagonal, c)
            np.divide(like(p[users], c), entry, out=entry)
            return np.asarray(np.add(entry, 1, out=entry))

        return ColumnUpdate(factors, cancels=1 / (p.max() * values[1:2].sum() or np.inf))

    def suits_short_cut(self, users: int, guides: int) -> bool:
        return True

    def minimum_powers(self, H: Complex, target: Floats) -> Floats:
        return target / distances(H)

    def best_powers(self, H: Complex, total: Floats, time: Floats) -> Floats:
        return water_filling(distances(H), total, time)

    def unmet_need(self, users: int, guides: int) -> str | None:
        if users > guides:
            return "no more users than waveguides; add waveguides, or use `mmse`"
        return None


def _can_null(H: Complex) -> bool:
    return bool(H.shape[-2] <= H.shape[-1])


def _split_inverse(values: Floats, vectors: Complex, guides: int) -> tuple[Complex, float, Complex]:
    """The inverse of H Hᴴ without its weakest direction, that eigenvalue, and that direction.

    H Hᴴ has these eigenvalues and eigenvectors. One column of H is 0, so the weakest eigenvalue is
    0 unless the `guides` outnumber the users.
    """
    weakest = max(float(values[0]), 0) if guides > len(values) else 0.0
    return (vectors[:, 1:] / values[1:]) @ vectors[:, 1:].conj().T, weakest, vectors[:, 0]


def distances(H: Complex) -> Floats:
    """Each channel's squared distance from the span of the others, (..., users)."""
    gain = gains(H)
    with np.errstate(all="ignore"):  # dependent channels divide by 0, and are done again below
        lengths, _, t = orthogonalised(H, noise=0)
        inverse = 1 / lengths + np.einsum("ik...,i...->k...", squared(t), 1 / lengths)
        distance = np.moveaxis(1 / inverse, 0, -1)
    dependent = _are_dependent(lengths, gain)
    if dependent.any():
        distance[dependent] = _distances_by_svd(H[dependent], gain[dependent])
    return np.asarray(distance)


def _are_dependent(lengths: Floats, gain: Floats) -> Mask:
    """The drops in which orthogonalising left some channel with nothing but rounding."""
    return np.asarray(~(np.moveaxis(lengths, 0, -1) > _DEPENDENT * gain + NO_CHANNEL).all(axis=-1))


def _distances_by_svd(H: Complex, gain: Floats) -> Floats:
    """Each row's squared distance from the span of the others, also where they are dependent."""
    U, sigma, _ = np.linalg.svd(H / np.sqrt(np.maximum(gain, NO_CHANNEL))[..., None], False)
    share, sigma = squared(U), np.maximum(sigma, 1e-14)[:, None]
    # A row lies in the others' span if it has a fraction in a combination that comes to 0.
    share[(share < _DEPENDENT) & (sigma < 1e-13)] = 0
    distance = 1 / (share / sigma**2).sum(axis=-1)
    return np.where(distance > _DEPENDENT / 100, distance * gain, 0.0)
