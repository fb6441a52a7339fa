"""Time-division multiple access, with the beamformer that maximises a user's secrecy rate.

A user has the channel h, and the listeners have g_e. With the transmit SNR p, the beamformer is the
top generalised eigenvector of (I + p h hᴴ, I + p Σ g_e g_eᴴ). It is optimal for one listener, and
the secrecy rate is then log₂ of its eigenvalue, the *ratio* (1 + user's SNR) / (1 + listener's).
"""

import math

import numpy as np

from pinchfig.model.access.base import (
    NO_CHANNEL,
    ColumnUpdate,
    Reals,
    TextbookAccess,
    gains,
    like,
    products,
    real_form,
    times,
    unit,
    updated_gains,
)
from pinchfig.model.access.power_control import water_filling
from pinchfig.model.arrays import Complex, Floats, squared

_TURNS, _SETTLED = 3, 0.05


def top_eigenvector(h: Complex, listeners: Complex, p: Floats) -> Complex:
    """The unit beamformers, (..., RF chains), for channels `h` of that shape.

    `listeners` is (..., listeners, RF chains), and `p` is (...).
    """
    if h.shape[-1] == 1:
        return unit(h)
    listeners = np.broadcast_to(listeners, (*h.shape[:-1], *listeners.shape[-2:]))
    # The beamformer lies in the span of the channels, which is small even for a large array.
    basis, reduced = np.linalg.qr(np.concatenate([h[..., None, :], listeners], -2).swapaxes(-1, -2))
    U, sigma, _ = np.linalg.svd(reduced[..., 1:])
    leakage = np.zeros(U.shape[:-1])
    leakage[..., : sigma.shape[-1]] = sigma**2
    scale = 1 / np.sqrt(1 + p[..., None] * leakage)  # turns the listeners' matrix into I
    z = np.sqrt(p)[..., None] * scale * np.einsum("...ji,...j->...i", U.conj(), reduced[..., 0])
    matrix = z[..., None] * z[..., None, :].conj() + scale[..., None] ** 2 * np.eye(z.shape[-1])
    top = scale * np.linalg.eigh(matrix).eigenvectors[..., -1]
    return unit(np.einsum("...gi,...i->...g", basis @ U, top))


def best_ratio(h: Complex, g: Complex, p: Floats) -> Floats:
    """The ratio against one listener, for channels (..., RF chains) with at least two chains."""
    along = unit(g)
    across = h - np.einsum("...g,...g", h, along.conj())[..., None] * along
    return _larger_root(1 + p * gains(h), 1 + p * gains(g), p * gains(g) * p * gains(across))


def ratio_update(H: Complex, users: int, p: float) -> ColumnUpdate:
    """Each user's ratio for many candidates for the one column of `H` that is 0.

    `H` has the rows of the `users`, and then the listeners'. There is a closed form for one
    waveguide, and for one listener. Otherwise the ratios are approximate.
    """
    if H.shape[1] == 1:

        def update_for_one_waveguide(c: Reals) -> Reals:
            factors = products(c, c)
            factors += 1 / p
            if len(H) == users + 1:
                strongest = factors[-1]
            else:
                strongest = factors[users:].max(axis=0)
            return np.asarray(factors[:users] / strongest)

        return ColumnUpdate(update_for_one_waveguide)
    if len(H) > users + 1:

        def update_for_several_listeners(c: Reals) -> Reals:
            rows = ([user, *range(users, len(H))] for user in range(users))
            return np.array([_ranking_ratios(H[own], c[:, own], p) for own in rows])

        return ColumnUpdate(update_for_several_listeners, is_approximate=True)
    gram = H @ H[-1].conj()
    gain = gains(H)
    listener_gain = float(gram[-1].real) + NO_CHANNEL
    slope = gram[:-1] / listener_gain  # of each user's channel along the listener's
    across = p * np.maximum(gain[:-1] - squared(slope) * listener_gain, 0)
    projection = real_form(np.column_stack([np.eye(users), -slope])) * math.sqrt(p * listener_gain)

    def update_for_one_listener(c: Reals) -> Reals:
        # The determinant is a sum of squares, so that nearly parallel channels keep their digits.
        # It and the factors are divided by p, which spares a multiplication of each candidate.
        left = times(projection, c)
        factors, determinant = products(c, c), products(left, left)
        determinant += like(across, c) * (factors[-1] + listener_gain)
        factors += like(gain + 1 / p, c)
        return _larger_root(factors[:-1], factors[-1], determinant)

    return ColumnUpdate(update_for_one_listener)


def _ranking_ratios(H: Complex, c: Reals, p: float) -> Reals:
    """One user's ratio for the candidates `c`, true at the best. Listeners follow the user.

    The top eigenvector lies along (t I + p Σ g gᴴ)⁻¹ h, where t = 1 − 1/λ for its eigenvalue λ. All
    candidates get the t of the best one, which is found by turns from t = 1.
    """
    t = 1.0
    for _ in range(_TURNS):
        ratios = _ratios_at(t, H, c, p)
        best = c[..., np.nan_to_num(ratios).argmax()].astype(float)
        whole = np.column_stack([H, best[0] + 1j * best[1]])
        snr = p * squared(whole @ top_eigenvector(whole[0], whole[1:], np.array(p)).conj())
        before, t = t, float((snr[0] - snr[1:].sum()) / (1 + snr[0]))
        if abs(t - before) < _SETTLED * abs(t) or not t:
            break
    return np.nan_to_num(ratios)


def _ratios_at(t: float, H: Complex, c: Reals, p: float) -> Reals:
    """The ratios under the beamformer v = (t I + p Σ g gᴴ)⁻¹ h, up to its length.

    With the listeners' channels as the rows of G, v is h less Gᵀ w for the ridge regression
    w = (G Gᴴ + t I / p)⁻¹ G h*. A new column updates that as in recursive least squares.
    """
    h, G = H[0], H[1:]
    A = np.linalg.inv(G @ G.conj().T + t / p * np.eye(len(G)))
    w = A @ G @ h.conj()
    rest = h - w.conj() @ G
    # One product gives A c, and the error with which w predicts the user's entry.
    form = np.block([[np.zeros((len(G), 1)), A], [np.ones((1, 1)), -w.conj()[None]]])
    found = times(real_form(form), c)
    step, error = found[:, :-1], found[:, -1:]
    entry = error / (1 + np.einsum("iln,iln->n", c[:, 1:], step))  # the new one of v
    leaks = updated_gains(w, step, entry)
    signal = float((rest @ h.conj()).real) + products(error, entry)[0]  # ⟨v, h⟩
    length = np.maximum(signal - t / p * leaks.sum(axis=0), 0)  # ‖v‖²
    return np.asarray((length + p * signal**2) / (length + t**2 / p * leaks.max(axis=0)))


def _larger_root(A: Reals, B: Reals, determinant: Reals) -> Reals:
    """The larger root λ of B λ² − (A + B + D) λ + A. A common factor of A, B and D cancels.

    Here A = 1 + p ‖h‖² and B = 1 + p ‖g‖², and the `determinant` is D = p² (‖h‖² ‖g‖² − |⟨h, g⟩|²).
    """
    total, difference = np.asarray(A + B), np.asarray(A - B)
    middle = total + determinant
    total += middle  # in place from here on, since this is the search's inner loop
    total *= determinant
    total += np.square(difference, out=difference)
    middle += np.sqrt(total, out=total)
    middle /= B
    middle *= 0.5
    return np.asarray(middle)


class Tdma(TextbookAccess):
    """Each user has a time slot, in which all waveguides combine in phase (arXiv 2412.02376).

    User k has the SNR p_k ‖h_k‖² for their fraction of the time. `H` has a row h_k for each user.

    >>> Tdma().sinr(np.array([[1, 0], [1, 1]], dtype=complex), np.array([1.0, 1.0])).round(3)
    array([1., 2.])
    """

    uses_time_slots, allows_full_shares = True, False

    def sinr(self, H: Complex, p: Floats) -> Floats:
        """The SNR p_k ‖h_k‖² during user k's time slot."""
        return p * gains(H)

    def beams(self, H: Complex, p: Floats) -> Complex:
        return unit(H)

    def secrecy_beams(self, H: Complex, listeners: Complex, p: Floats) -> Complex:
        return top_eigenvector(H, listeners, p)

    def avoids_listeners(self, receivers: int, chains: int) -> bool:
        return chains > 1

    def secrecy_update(self, H: Complex, guide: int, p: Floats, users: int) -> ColumnUpdate | None:
        return ratio_update(H, users, float(p[0]))

    def sinr_with(self, H: Complex, beams: Complex, p: Floats) -> Floats:
        return p * squared(np.einsum("...g,...g", H, beams.conj()))

    def column_update(self, H: Complex, guide: int, p: Floats, users: slice) -> ColumnUpdate:
        constant = 1 + (p * gains(H))[users]
        return ColumnUpdate(
            lambda c: products(c[:, users], c[:, users]) * like(p[users], c) + like(constant, c)
        )

    def suits_short_cut(self, users: int, guides: int) -> bool:
        return True

    def minimum_powers(self, H: Complex, target: Floats) -> Floats:
        return target / gains(H)

    def best_powers(self, H: Complex, total: Floats, time: Floats) -> Floats:
        return water_filling(gains(H), total, time)
