"""The rules whose beamformers do not depend on the powers: `direct`, MRT and MRC."""

from abc import abstractmethod

import numpy as np

from pinchfig.model.access.base import (
    ColumnUpdate,
    Reals,
    beam_gains,
    gains,
    like,
    listener_losses,
    products,
    real_form,
    sinr_from_gains,
    times,
    unit,
    updated_gains,
)
from pinchfig.model.access.power_control import Coupling, LinearAccess
from pinchfig.model.arrays import Complex, Floats, squared

_FAINTEST = 1e-30  # a gain by which single precision can still divide


class FixedBeams(LinearAccess):
    """A rule under which user j's signal reaches user k with a fixed gain a_kj."""

    @abstractmethod
    def beam_gains(self, H: Complex) -> Floats:
        """The gain a_kj with which user j's signal reaches user k, (..., k, j)."""

    def sinr(self, H: Complex, p: Floats) -> Floats:
        return sinr_from_gains(self.beam_gains(H), p)

    def coupling(self, H: Complex, p: Floats) -> Coupling:
        heard = np.moveaxis(self.beam_gains(H) * p[:, None], 0, -1)
        cross = np.ascontiguousarray(heard * (1 - np.eye(len(heard)))[..., None])
        return Coupling(np.einsum("kkd->kd", heard), cross, np.ones(heard.shape[1:]))

    def lone_gains(self, H: Complex) -> Floats:
        return np.asarray(np.einsum("dkk->dk", self.beam_gains(H)))

    def minimum_powers(self, H: Complex, target: Floats) -> Floats:
        """The minimum powers, which solve a linear system (Foschini and Miljanic)."""
        return self.coupling(H, np.ones(target.shape)).scales_for(target.T).T


class Direct(FixedBeams):
    """Waveguide k carries user k's signal, with no precoding (arXiv 2503.08554).

    User k has the SINR p_k |h_kk|² / (1 + Σ_(j≠k) p_j |h_kj|²).

    >>> Direct().sinr(np.array([[1, 0], [1, 1]], dtype=complex), np.array([1.0, 1.0])).round(3)
    array([1. , 0.5])
    """

    def beam_gains(self, H: Complex) -> Floats:
        """The gain |h_kj|² from waveguide j to user k, (..., k, j)."""
        return squared(H)

    def beams(self, H: Complex, p: Floats) -> Complex:
        return np.eye(H.shape[-1], dtype=complex)

    def column_update(self, H: Complex, guide: int, p: Floats, users: slice) -> ColumnUpdate:
        """Update the SINRs for one column.

        Only the power that each user receives from that waveguide changes.
        """
        # In units of this waveguide's power, which saves a pass over the candidates.
        noise = 1 / max(p[guide], _FAINTEST * max(p.max(), 1))
        received = squared(H) * p * noise
        total = noise + received.sum(axis=1)
        slope = np.arange(len(p)) != guide
        disturbance = noise + (received * (1 - np.eye(len(p)))).sum(axis=1)

        def factors(c: Reals) -> Reals:
            gain = products(c[:, users], c[:, users])
            below = gain * like(slope[users], c)
            below += like(disturbance[users], c)
            gain += like(total[users], c)
            return np.asarray(np.divide(gain, below, out=gain))

        return ColumnUpdate(factors)

    def secrecy_update(self, H: Complex, guide: int, p: Floats, users: int) -> ColumnUpdate:
        of_users = self.column_update(H[:users], guide, p[:users], slice(None))
        constant = (squared(H[users:]) * p[:users])[..., None]

        def ratios(c: Reals) -> Reals:
            overheard = np.repeat(like(constant, c), c.shape[-1], axis=-1)
            overheard[:, guide] = products(c[:, users:], c[:, users:]) * float(p[guide])
            return np.asarray(of_users.factors(c[:, :users]) * listener_losses(overheard))

        return ColumnUpdate(ratios)

    def unmet_need(self, users: int, guides: int) -> str | None:
        if users != guides:
            return "a waveguide for each user; set `guides: users`"
        return None


class Mrt(FixedBeams):
    """Maximum-ratio transmission: each beamformer is its user's channel (Tse and Viswanath).

    User k has the SINR p_k ‖h_k‖² / (1 + Σ_(j≠k) p_j |⟨h_k, h_j⟩|² / ‖h_j‖²).

    >>> Mrt().sinr(np.array([[1, 0], [1, 1]], dtype=complex), np.array([1.0, 1.0])).round(3)
    array([0.667, 1.   ])
    """

    def beam_gains(self, H: Complex) -> Floats:
        """The gains |⟨h_k, h_j⟩|² / ‖h_j‖², (..., k, j).

        A user with no channel has no beamformer.
        """
        return beam_gains(H, unit(H))

    def beams(self, H: Complex, p: Floats) -> Complex:
        return unit(H)

    def column_update(self, H: Complex, guide: int, p: Floats, users: slice) -> ColumnUpdate:
        """With C = H Hᴴ off its diagonal, |⟨h_j, h_k⟩|² = |C_kj + c_k c_j*|² is multiplied out."""
        gain = gains(H) + _FAINTEST
        others = (1 - np.eye(len(p)))[users]
        C = (H @ H.conj().T)[users] * others
        coupling, constant = real_form(2 * C), squared(C)

        def factors(c: Reals) -> Reals:
            own = products(c, c)
            g = own + like(gain, c)
            weights = like(p, c) / g  # a beamformer has the length 1
            below = products(c[:, users], times(coupling, c * weights))
            below += like(constant, c) @ weights
            weights *= own
            below += own[users] * (like(others, c) @ weights)
            below += 1
            g = g[users] * like(p[users], c)
            g /= below
            return np.asarray(np.add(g, 1, out=g))

        return ColumnUpdate(factors, cancels=1)

    def secrecy_update(self, H: Complex, guide: int, p: Floats, users: int) -> ColumnUpdate:
        """Listener e receives p_j |C_ej + c_e c_j*|² / ‖h_j‖² from beamformer j."""
        of_users = self.column_update(H[:users], guide, p[:users], slice(None))
        C, gain = H[users:] @ H[:users].conj().T, gains(H[:users]) + _FAINTEST

        def ratios(c: Reals) -> Reals:
            own, theirs = c[:, :users], c[:, users:, None]
            weights = like(p[:users], c) / (products(own, own) + like(gain, c))
            overheard = updated_gains(C, theirs, own) * weights
            return np.asarray(of_users.factors(own) * listener_losses(overheard))

        return ColumnUpdate(ratios, cancels=1)


class Mrc(Mrt):
    """Maximum-ratio combining: the uplink with the beamformers of `Mrt` (Tse and Viswanath).

    User k has the SINR p_k ‖h_k‖² / (1 + Σ_(j≠k) p_j |⟨h_k, h_j⟩|² / ‖h_k‖²).

    >>> Mrc().sinr(np.array([[1, 0], [1, 1]], dtype=complex), np.array([1.0, 1.0])).round(3)
    array([0.5  , 1.333])
    """

    is_uplink = True

    def beam_gains(self, H: Complex) -> Floats:
        """The gains |⟨h_k, h_j⟩|² / ‖h_k‖², (..., k, j)."""
        return super().beam_gains(H).swapaxes(-1, -2)

    def column_update(self, H: Complex, guide: int, p: Floats, users: slice) -> ColumnUpdate:
        """Update the SINRs as `Mrt` does, but weigh each interferer by its power alone."""
        gain = gains(H)[users] + _FAINTEST
        others = (1 - np.eye(len(p)))[users]
        C = (H @ H.conj().T)[users] * others
        coupling = real_form(2 * C * p)
        constant = squared(C) @ p + gain
        slopes = others * p

        def factors(c: Reals) -> Reals:
            own = products(c, c)
            below = like(slopes, c) @ own
            below += 1
            g = own[users]
            below *= g
            below += products(c[:, users], times(coupling, c))
            below += like(constant, c)
            g += like(gain, c)
            np.divide(g, below, out=below)
            g *= like(p[users], c)
            g *= below
            return np.asarray(np.add(g, 1, out=g))

        return ColumnUpdate(factors, cancels=1)
