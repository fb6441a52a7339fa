"""The interface of an access rule, and of its quick update for one column of the channels.

A move of an antenna changes one column c of H. So H Hᴴ is R Rᴴ + c cᴴ, where R has the other
columns, and the work on R is done once. Candidates come as real arrays (2, users, candidates): the
real parts and then the imaginary ones, in single or double precision.

A rule takes the channels `H`, (..., users, guides), whose row h_k is user k's, and the powers over
the noise `p`, (..., users). Leading axes broadcast, so one set of channels serves many powers. In
the formulas, ⟨a, b⟩ is aᴴb, and sums run over the other users j.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pinchfig.model.arrays import Complex, Floats, squared

Reals = NDArray[Any]


class ColumnUpdate(NamedTuple):
    """A function from candidate columns to the `factors` 1 + SINR, (users, candidates).

    If it subtracts nearly equal terms, its relative error is about `cancels` times the highest SNR
    times the precision of the candidates. One that `is_approximate` only ranks the candidates, and
    a search evaluates the best few in full.
    """

    factors: Callable[[Reals], Reals]
    cancels: float = 0.0
    is_approximate: bool = False


def real_form(matrix: Complex) -> Floats:
    """The real matrix that acts on stacked real and imaginary parts as a complex `matrix` does."""
    rows, columns = matrix.shape
    form = np.empty((2, rows, 2, columns))
    form[0, :, 0] = form[1, :, 1] = matrix.real
    form[0, :, 1], form[1, :, 0] = -matrix.imag, matrix.imag
    return form.reshape(2 * rows, -1)


def times(form: Floats, columns: Reals) -> Reals:
    """A complex matrix in its real `form`, times each of the candidate `columns`."""
    count = columns.shape[-1]
    return np.asarray(like(form, columns) @ columns.reshape(-1, count)).reshape(2, -1, count)


def products(one: Reals, other: Reals) -> Reals:
    """Re(a* b) for each user and candidate, which for a = b is |a|²."""
    return np.asarray(np.einsum("ikn,ikn->kn", one, other))


def like(values: Reals, columns: Reals) -> Reals:
    """Values in the precision of the candidates. A vector has an entry for each user."""
    return (values[:, None] if values.ndim == 1 else values).astype(columns.dtype)


def updated_gains(constant: Complex, a: Reals, b: Reals) -> Reals:
    """|constant + a b*|² for each candidate. The `constant` lacks only the candidates' axis."""
    real = a[0] * b[0] + a[1] * b[1] + like(constant.real[..., None], a)
    imaginary = a[1] * b[0] - a[0] * b[1] + like(constant.imag[..., None], a)
    return np.asarray(real**2 + imaginary**2)


def listener_losses(overheard: Reals) -> Reals:
    """The inverse of the strongest listener's 1 + SINR, (users, candidates).

    `overheard` has each signal's power over the noise, (listeners, users, candidates).
    """
    noise = like(1 - np.eye(overheard.shape[1]), overheard) @ overheard
    noise += 1
    overheard += noise
    return np.asarray(np.divide(noise, overheard, out=noise).min(axis=0))


NO_CHANNEL = 1e-280
"""A ‖h‖² that is too small to divide by."""


@dataclass(frozen=True)
class Access(ABC):
    """A rule that turns channels and powers into SINRs. A subclass needs only `sinr`."""

    uses_time_slots: ClassVar[bool] = False
    """Whether the users are served in separate time slots, each with all the power."""

    allows_full_shares: ClassVar[bool] = True

    @abstractmethod
    def sinr(self, H: Complex, p: Floats) -> Floats:
        """Each user's SINR, (..., users)."""

    def decoding_sinr(self, H: Complex, estimate: Complex, p: Floats) -> Floats | None:
        """Each user's minimum SINR over the messages that they decode, if not just one."""
        return None

    def unmet_need(self, users: int, guides: int) -> str | None:
        """Explain why the rule cannot serve so many users from so many waveguides, if so."""
        return None

    def suits_short_cut(self, users: int, guides: int) -> bool:
        """Whether a search may rank positions by the slopes of the rates, and try only the best.

        Where interference limits the rates, the best position is one that cancels it. The slopes do
        not show that position, and the shortcut would lose up to 30%.
        """
        return False

    def column_update(self, H: Complex, guide: int, p: Floats, users: slice) -> ColumnUpdate | None:
        """A quick way to the SINRs of some `users`, for many candidates for one column of `H`.

        `H` is one drop's, (users, guides), and the column `guide` of it is 0. The powers `p` are in
        the order of `shares`, and so are the SINRs of all users. Without this method, a search
        evaluates every candidate in full.
        """
        return None

    def default_shares(self, users: int) -> Floats:
        return np.full(users, 1 / users)

    def by_user(self, H: Complex, p: Floats) -> Floats:
        """Reorder powers from the order of `shares` into the order of the users' numbers."""
        return p


class TextbookAccess(Access):
    """A rule that gives a user who is alone the SNR p ‖h‖², has beamformers, and can choose powers.

    Its methods for the powers take the channels of some drops, (drops, users, guides).
    """

    is_uplink: ClassVar[bool] = False
    """Whether the beamformers are receive combiners.

    That matters only if they come from an estimate.
    """

    @abstractmethod
    def beams(self, H: Complex, p: Floats) -> Complex:
        """Each user's beamformer v_k, (..., users, guides).

        Its length is 1, or 0 if they have none.
        """

    def secrecy_beams(self, H: Complex, listeners: Complex, p: Floats) -> Complex | None:
        """The beamformers that avoid the `listeners`, if they differ from those of `beams`.

        The listeners' channels are (..., 1, listeners, guides), or have an entry for each user's
        time slot in place of the 1.
        """
        return None

    def avoids_listeners(self, receivers: int, chains: int) -> bool:
        """Whether `secrecy_beams` changes any rate, with so many users and listeners in all."""
        return False

    def secrecy_update(self, H: Complex, guide: int, p: Floats, users: int) -> ColumnUpdate | None:
        """Like `column_update`, for (1 + SINR) / (1 + the strongest listener's SINR).

        `H` and `p` have entries for the `users` and then for the listeners, whose p means nothing.
        """
        return None

    def true_sinr(self, H: Complex, estimate: Complex, p: Floats) -> Floats:
        """The SINRs of the channels `H`, if the beamformers are made for their `estimate`."""
        return self.sinr_with(H, self.beams(estimate, p), p)

    def sinr_with(self, H: Complex, beams: Complex, p: Floats) -> Floats:
        """The SINRs under the beamformers v: p_k |⟨v_k, h_k⟩|² / (1 + Σ p_j |⟨v_j, h_k⟩|²).

        An uplink has ⟨v_k, h_j⟩ in the interference.
        """
        heard = beam_gains(H, beams)
        return sinr_from_gains(heard.swapaxes(-1, -2) if self.is_uplink else heard, p)

    @abstractmethod
    def minimum_powers(self, H: Complex, target: Floats) -> Floats:
        """The minimum powers p, (drops, users), that give each user the SINR `target`, or infinity.

        Every user must have a channel that is not 0.
        """

    @abstractmethod
    def best_powers(self, H: Complex, total: Floats, time: Floats) -> Floats:
        """The powers p, (drops, users), of the maximum sum rate with Σ time_k p_k = `total`."""


def gains(H: Complex) -> Floats:
    """Each user's channel gain ‖h_k‖², (..., users)."""
    return np.asarray(np.einsum("...g->...", squared(H)))


def unit(rows: Complex) -> Complex:
    """Normalise each row to the length 1. A row of zeros stays as it is."""
    return np.asarray(rows / np.sqrt(np.maximum(gains(rows), NO_CHANNEL))[..., None])


def beam_gains(H: Complex, beams: Complex) -> Floats:
    """The gain |⟨v_j, h_k⟩|² of each beamformer j at each user k, (..., k, j)."""
    return squared(np.einsum("...kg,...jg->...kj", H, beams.conj()))


def sinr_from_gains(gain: Floats, p: Floats) -> Floats:
    """The SINRs p_k a_kk / (1 + Σ p_j a_kj), for the `gain` a_kj from signal j to user k."""
    interference = np.einsum("...kj,...j->...k", gain * (1 - np.eye(gain.shape[-1])), p)
    return np.asarray(p * np.einsum("...kk->...k", gain) / (1 + interference))
