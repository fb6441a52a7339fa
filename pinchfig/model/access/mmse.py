"""The minimum mean squared error (MMSE) receiver: linear, and with successive cancellation."""

import numpy as np

from pinchfig.errors import ConfigError
from pinchfig.model.access.base import (
    ColumnUpdate,
    Reals,
    TextbookAccess,
    beam_gains,
    gains,
    like,
    products,
    real_form,
    sinr_from_gains,
    times,
    unit,
)
from pinchfig.model.access.power_control import (
    Coupling,
    LinearAccess,
    solve_dominant,
    water_filling,
)
from pinchfig.model.access.zero_forcing import (
    Orthogonalised,
    by_user,
    distances,
    inverse_rows,
    orthogonalised,
)
from pinchfig.model.arrays import Complex, Floats, squared
from pinchfig.model.monitor import step, warn

_CONVERGED, _MAX_STEPS = 1e-6, 300  # the step after one so small is near rounding
_LONGEST_STEP = 1.5  # in ln p
_HOPELESS = 1e22  # times the power that a user needs alone; rounding hides what lies beyond
_AT_THE_EDGE = 1e9  # times that power


class Mmse(LinearAccess):
    """The uplink's best linear receiver (Tse and Viswanath, chapter 8).

    User k has the SINR p_k h_kᴴ (I + Σ_(j≠k) p_j h_j h_jᴴ)⁻¹ h_k. With power control, it has the
    rates and the power of the downlink's best linear precoder (Schubert and Boche).

    >>> Mmse().sinr(np.array([[1, 0], [1, 1]], dtype=complex), np.array([1.0, 1.0])).round(3)
    array([0.667, 1.5  ])
    """

    is_uplink = True

    def sinr(self, H: Complex, p: Floats) -> Floats:
        """The SINRs p_k h_kᴴ (I + Σ p_j h_j h_jᴴ)⁻¹ h_k, or 1/e_k − 1 for the errors e_k."""
        error, rest = errors(orthogonalised(H * np.sqrt(p)[..., None], noise=1))
        return np.asarray(np.moveaxis(rest / error, 0, -1))

    def coupling(self, H: Complex, p: Floats) -> Coupling:
        """The coupling at the receivers' outputs.

        With E the errors' covariance, the signals pass through I − E.
        """
        found = orthogonalised(H * np.sqrt(p)[..., None], noise=1)
        users, t = H.shape[1], found.t
        weights = t.conj() / (1 + found.lengths)[:, None]
        covariance = np.zeros(t.shape, dtype=complex)
        receivers = found.residuals / (1 + found.lengths)[:, None]
        for i in range(1, users):
            covariance[:i, i] = weights[i, :i]
            covariance[:i, :i] += weights[i, :i, None] * t[i, :i]
            receivers[:i] += weights[i, :i, None] * found.residuals[i]
        above = squared(covariance) * np.triu(np.ones((users, users)), 1)[..., None]
        return Coupling(
            errors(found)[1] ** 2, above + above.swapaxes(0, 1), squared(receivers).sum(axis=1)
        )

    def beams(self, H: Complex, p: Floats) -> Complex:
        """The unit MMSE receivers, which lie along (I + Σ p_j h_j h_jᴴ)⁻¹ h_k."""
        found = orthogonalised(H * np.sqrt(p)[..., None], noise=1)
        return unit(by_user(inverse_rows(found, noise=1)))

    def column_update(self, H: Complex, guide: int, p: Floats, users: slice) -> ColumnUpdate:
        """With A = (I + H Hᴴ)⁻¹, user k's mean squared error is A_kk − |(A c)_k|² / (1 + cᴴ A c).

        The powers are folded into the channels.
        """
        root = np.sqrt(p)
        scaled = H * root[:, None]
        A = np.linalg.inv(np.eye(len(p)) + scaled @ scaled.conj().T)
        form, diagonal = real_form(A * root), A.diagonal().real[users]

        def factors(c: Reals) -> Reals:
            Ac = times(form, c)
            total = like(root[None], c) @ products(c, Ac)
            total += 1
            error = like(diagonal, c) * total
            error -= products(Ac[:, users], Ac[:, users])
            return np.asarray(np.divide(total, error, out=error))

        return ColumnUpdate(factors, cancels=1)

    def suits_short_cut(self, users: int, guides: int) -> bool:
        return users <= guides

    def starts(self, H: Complex, total: Floats) -> list[Floats]:
        """The usual starts, and the powers of zero forcing, whose rates MMSE also reaches."""
        users, guides = H.shape[1:]
        if users <= guides:
            of_zf = [water_filling(distances(H), total, np.ones(users))]
        else:
            of_zf = []
        return super().starts(H, total) + of_zf

    def minimum_powers(self, H: Complex, target: Floats) -> Floats:
        """Alternate between the receivers for the powers, and the minimum powers for them.

        That is Newton's method for the fixed point p_k = p_k · target / SINR_k. While no powers
        serve the receivers, it descends log det(I + Σ p h hᴴ) − Σ τ_k ln p_k with τ = target / (1 +
        target). That is convex in ln p, and has a minimum only if the targets can be met.
        """
        users, guides = H.shape[1:]
        alone = target / gains(H)
        if users <= guides:
            p = target / distances(H)
        else:
            p = np.full_like(alone, np.inf)
        is_feasible = np.asarray(np.isfinite(p).all(axis=1))
        p[~is_feasible] = alone[~is_feasible]
        fits = is_feasible | ((target / (1 + target)).sum(axis=1) < guides)  # Σ τ is below the rank
        p[~fits], drops = np.inf, np.flatnonzero(fits)
        for _ in range(_MAX_STEPS):
            if not len(drops):
                return p
            step()
            coupling = self.coupling(H[drops], p[drops])
            wanted = target[drops].T
            scales = coupling.scales_for(wanted)
            was_feasible = is_feasible[drops]
            solved = np.isfinite(scales).all(axis=0)
            if not solved.all():
                scales = np.where(
                    solved, scales, np.where(was_feasible, 1, _descent(coupling, wanted))
                )
            p[drops] *= scales.T
            is_feasible[drops] |= solved
            hopeless = ~is_feasible[drops] & ~(p[drops] < _HOPELESS * alone[drops]).all(axis=1)
            p[drops[hopeless]] = np.inf
            drops = drops[~hopeless & ~(was_feasible & ((1 - scales).sum(axis=0) < _CONVERGED))]
        # A power that only creeps on beyond this is for targets at the very edge of feasibility.
        if (is_feasible[drops] | (p[drops] < _AT_THE_EDGE * alone[drops]).all(axis=1)).any():
            warn(
                f"under `mmse`, the minimum power had not converged after {_MAX_STEPS} steps in "
                "some drops. They count as infeasible."
            )
        p[drops] = np.inf
        return p


def errors(found: Orthogonalised) -> tuple[Floats, Floats]:
    """Each user's mean squared error e, and 1 − e without cancelling, (users, ...)."""
    sinr = found.lengths
    others = np.einsum("ik...,i...->k...", squared(found.t), 1 / (1 + sinr))
    return 1 / (1 + sinr) + others, np.maximum(sinr / (1 + sinr) - others, 0)


def _descent(coupling: Coupling, target: Floats) -> Floats:
    """The factors on the powers of a damped Newton step in ln p."""
    slope = target / (1 + target) - np.sqrt(coupling.signal)
    change = solve_dominant(coupling.disturbance * (1 + 1e-9), coupling.cross, slope)
    return np.asarray(np.exp(change / np.maximum(abs(change).max(axis=0) / _LONGEST_STEP, 1)))


_GAP, _MAX_SIC_STEPS = 1e-11, 100  # the fraction of the capacity that may be missed
_UNSERVED = 1e-9  # of the total


class MmseSic(TextbookAccess):
    """The users are decoded by `Mmse` and then cancelled, in the order of their numbers.

    Their rates add up to the sum capacity, log₂ det(I + Σ p h hᴴ) (Tse and Viswanath, chapter 10).

    >>> MmseSic().sinr(np.array([[1, 0], [1, 1]], dtype=complex), np.array([1.0, 1.0])).round(3)
    array([0.667, 2.   ])
    """

    is_uplink = True

    def sinr(self, H: Complex, p: Floats) -> Floats:
        """The SINRs p_k h_kᴴ (I + Σ_(j>k) p_j h_j h_jᴴ)⁻¹ h_k."""
        sinr, _, _ = orthogonalised((H * np.sqrt(p)[..., None])[..., ::-1, :], noise=1)
        return np.moveaxis(sinr[::-1], 0, -1)

    def beams(self, H: Complex, p: Floats) -> Complex:
        """The unit receivers, which lie along (I + Σ_(j>k) p_j h_j h_jᴴ)⁻¹ h_k."""
        found = orthogonalised((H * np.sqrt(p)[..., None])[..., ::-1, :], noise=1)
        return unit(by_user(found.residuals[::-1]))

    def true_sinr(self, H: Complex, estimate: Complex, p: Floats) -> Floats:
        """The SINRs with an imperfect estimate, which leaves a residue after cancelling."""
        beams = self.beams(estimate, p)
        is_earlier = np.tri(H.shape[-2], k=-1, dtype=bool).T
        heard = np.where(is_earlier, beam_gains(H - estimate, beams), beam_gains(H, beams))
        return sinr_from_gains(heard.swapaxes(-1, -2), p)

    def column_update(self, H: Complex, guide: int, p: Floats, users: slice) -> ColumnUpdate:
        """1 + SINR_k is det(I + H Hᴴ) over the users from k on, divided by that from k + 1 on."""
        root = np.sqrt(p)
        scaled = (H * root[:, None])[::-1]
        # The last user comes first, so each row of this triangular factor extends a determinant.
        L = np.linalg.qr(np.vstack([np.eye(len(p)), scaled.conj().T]))[1].conj().T
        form = real_form(np.linalg.inv(L)[::-1, ::-1] * root)
        pivots, later = squared(L.diagonal())[::-1][users], np.tri(len(p), k=-1).T[users]

        def factors(c: Reals) -> Reals:
            whitened = times(form, c)
            own = products(whitened, whitened)
            ratio = own[users] / (like(later, c) @ own + 1)
            ratio += 1
            return np.asarray(np.multiply(ratio, like(pivots, c), out=ratio))

        return ColumnUpdate(factors)

    def suits_short_cut(self, users: int, guides: int) -> bool:
        return True

    def minimum_powers(self, H: Complex, target: Floats) -> Floats:
        """The minimum powers, found from the last decoded user backwards.

        Each signal is noise for earlier users.
        """
        rows, p = H.copy(), np.empty(target.shape)
        for k in reversed(range(H.shape[1])):
            own, gain = rows[:, k, None], gains(rows[:, k])
            p[:, k] = target[:, k] / gain
            along = (rows[:, :k] * own.conj()).sum(axis=-1, keepdims=True) / gain[:, None, None]
            rows[:, :k] -= along * own
            rows[:, :k] += along * own / np.sqrt(1 + target[:, k, None, None])
        return p

    def best_powers(self, H: Complex, total: Floats, time: Floats) -> Floats:
        """The powers of the sum capacity, which is also that of the downlink.

        The log-determinant is concave in the fractions q of the power. A primal-dual interior-point
        method (Boyd and Vandenberghe, Convex Optimization, 11.7) runs until the gradient g proves
        that little is missed, since at most max g − Σ q g is.
        """
        drops, users = np.arange(len(H)), H.shape[1]
        q, slack = np.full((2, *H.shape[:2]), 1 / users)  # slack is q times its multiplier
        for _ in range(_MAX_SIC_STEPS):
            step()
            coupling = Mmse().coupling(H[drops], q[drops] * total[drops, None])
            gradient = np.sqrt(coupling.signal).T  # in ln q
            scale = gradient.sum(axis=1)
            is_open = (gradient / q[drops]).max(axis=1) > (1 + _GAP) * scale
            is_open &= slack[drops].sum(axis=1) > _GAP / 100  # where rounding hides the proof
            if not is_open.any():
                q[q < _UNSERVED] = 0
                return np.asarray(q * (total / q.sum(axis=1))[:, None])
            hessian = np.moveaxis(coupling.cross, -1, 0) + coupling.signal.T[..., None] * np.eye(
                users
            )
            drops, scale = drops[is_open], scale[is_open, None]
            q[drops], slack[drops] = _interior_step(
                q[drops],
                slack[drops],
                gradient[is_open] / scale,
                hessian[is_open] / scale[..., None],
            )
        raise ConfigError(
            f"power_control: the capacity had not converged after {_MAX_SIC_STEPS} steps. This is "
            "a fault in pinchfig; please report it with the config"
        )


def _interior_step(
    q: Floats, slack: Floats, gradient: Floats, hessian: Floats
) -> tuple[Floats, Floats]:
    """The power fractions and slacks after a Newton step towards a tenth of the mean slack."""
    aim = slack.mean(axis=1, keepdims=True) / 10
    matrix = hessian + (slack + 1e-14 * gradient**2)[..., None] * np.eye(q.shape[1])
    free, per_price = np.linalg.solve(matrix, np.stack([gradient + aim - q, q], axis=-1)).T
    change = (free - per_price * (q.T * free).sum(axis=0) / (q.T * per_price).sum(axis=0)).T
    dual_change = aim / slack - 1 - change
    length = 1 / np.maximum(-np.minimum(change, dual_change).min(axis=1, keepdims=True) / 0.99, 1)
    return q * (1 + length * change), slack * (1 + length * change) * (1 + length * dual_change)
