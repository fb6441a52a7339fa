"""Power control: water-filling, the sum rate under interference, and max-min fairness."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pinchfig.model.access.base import NO_CHANNEL, TextbookAccess, gains
from pinchfig.model.arrays import Complex, Floats, Ints
from pinchfig.model.monitor import step, warn


def water_filling(gain: Floats, total: Floats, time: Floats) -> Floats:
    """p_k = max(μ − 1/g_k, 0), with the μ at which Σ time_k p_k = `total`.

    `gain` is (drops, users). See Tse and Viswanath, Fundamentals of Wireless Communication, 5.3.

    >>> water_filling(np.array([[1.0, 0.5, 0.1]]), np.array([3.0]), np.ones(3))
    array([[2., 1., 0.]])
    """
    floor = 1 / np.maximum(gain * (time > 0), NO_CHANNEL)
    floor -= floor.min(axis=-1, keepdims=True)  # or a weak signal's powers would be lost in it
    order = floor.argsort()
    rising = np.take_along_axis(floor, order, -1)
    widths = time[order]
    levels = (total[:, None] + np.cumsum(widths * rising, -1)) / (np.cumsum(widths, -1) + 1e-100)
    return np.asarray(np.maximum(levels.min(axis=-1, keepdims=True) - floor, 0))


_SINGULAR = 1e-12  # of a pivot; a spectral radius this near to 1 counts as 1
_SILENT = 1e-25  # of the total; a user keeps this much, so that their beamformer stays known
_CONVERGED, _SMALLEST_STEP, _MAX_STEPS = 1e-9, 1e-4, 1000
_CAUTIOUS_STEPS = 15  # a long step so early could silence a user whom the optimum serves


class Coupling(NamedTuple):
    """What each user k receives: `signal` and `noise`, (k, drops), and `cross`, (k, j, drops)."""

    signal: Floats
    cross: Floats
    noise: Floats

    @property
    def disturbance(self) -> Floats:
        return np.asarray(self.noise + self.cross.sum(axis=1) + NO_CHANNEL)

    def scales_for(self, target: Floats) -> Floats:
        """The factors on the powers that give each user the SINR `target`, (users, drops)."""
        return solve_dominant(self.signal / target, self.cross, self.noise)


def solve_dominant(diagonal: Floats, cross: Floats, right: Floats) -> Floats:
    """The s with diagonal · s − cross @ s = `right`, for each drop along the last axis.

    It is infinite unless the spectral radius of cross / diagonal is below 1, which holds exactly if
    every pivot of Gaussian elimination is positive (Berman and Plemmons).
    """
    users, cross, s = len(right), cross.copy(), right.copy()
    pivots = np.empty_like(s)
    with np.errstate(all="ignore"):
        for k in range(users):
            pivots[k] = diagonal[k] - cross[k, k]
            factors = cross[k + 1 :, k] / pivots[k]
            cross[k + 1 :, k + 1 :] += factors[:, None] * cross[k, k + 1 :]
            s[k + 1 :] += factors * s[k]
        for k in reversed(range(users)):
            s[k] /= pivots[k]
            s[:k] += cross[:k, k] * s[k]
    return np.where((pivots > _SINGULAR * diagonal).all(axis=0), s, np.inf)


class LinearAccess(TextbookAccess):
    """A rule in which each user has one beamformer, and treats the others' signals as noise."""

    @abstractmethod
    def coupling(self, H: Complex, p: Floats) -> Coupling:
        """The coupling at the powers `p`, (drops, users)."""

    def lone_gains(self, H: Complex) -> Floats:
        """Each user's SINR over their power, while all others are silent."""
        return gains(H)

    def starts(self, H: Complex, total: Floats) -> list[Floats]:
        """The starts of the iteration: equal powers, and all power to the best lone user."""
        users = H.shape[1]
        best = self.lone_gains(H).argmax(axis=-1)
        return [total[:, None] * np.full(users, 1 / users), total[:, None] * np.eye(users)[best]]

    def best_powers(self, H: Complex, total: Floats, time: Floats) -> Floats:
        """The best of the local optima that the `starts` lead to, and never worse than those."""
        starts = np.array(self.starts(H, total))
        every_H, totals = np.tile(H, (len(starts), 1, 1)), np.tile(total, len(starts))
        ends = self._climbed(every_H, starts.reshape(-1, H.shape[1]), totals)
        powers = np.concatenate([starts, ends.reshape(starts.shape)])
        best = np.log1p(self.sinr(H, powers)).sum(axis=-1).argmax(axis=0)
        return np.asarray(powers[best, np.arange(len(H))])

    def _climbed(self, H: Complex, p: Floats, total: Floats) -> Floats:
        """A local optimum of the sum rate. A step that does not raise it is halved."""
        p = np.maximum(p, _SILENT * total[:, None]).T.copy()
        value, aim = _priced(self.coupling(H, p.T), p, total)
        drops, length = np.arange(len(H)), np.ones(len(H))
        for number in range(_MAX_STEPS):
            step()
            if number < _CAUTIOUS_STEPS:
                length = np.minimum(length, 1)
            tried = _stepped(p[:, drops], aim[:, drops], length[drops], total[drops])
            new_value, new_aim = _priced(self.coupling(H[drops], tried.T), tried, total[drops])
            gain = new_value - value[drops]
            better, won = gain > 0, drops[gain > 0]
            p[:, won] = tried[:, better]
            value[won] = new_value[better]
            aim[:, won] = new_aim[:, better]
            length[drops] = np.where(better, 1.5 * length[drops], length[drops] / 2)
            drops = drops[
                (abs(gain) > _CONVERGED * value[drops]) & (length[drops] > _SMALLEST_STEP)
            ]
            if not len(drops):
                break
        else:
            warn(
                f"power_control: `sum_rate` had not converged after {_MAX_STEPS:,} steps in some "
                "drops. Their rates can be reached, but lie below the local optimum."
            )
        return np.where(p > 2 * _SILENT * total, p, 0.0).T


def _stepped(p: Floats, aim: Floats, length: Floats, total: Floats) -> Floats:
    """The powers at this `length` of the way from `p` to `aim`. Beyond 1, they extrapolate ln p."""
    growth = np.log(aim / p) * np.maximum(length - 1, 0)
    new = (p + np.minimum(length, 1) * (aim - p)) * np.exp(growth - growth.max(axis=0))
    return np.asarray(np.maximum(new / new.sum(axis=0), _SILENT) * total)


def _priced(coupling: Coupling, p: Floats, total: Floats) -> tuple[Floats, Floats]:
    """The sum rate in nats, and the powers to move towards, (users, drops).

    Those are the modified water-filling of Yu: p_k = max(1 / (μ + t_k) − p_k⁰ / SINR_k, 0), where
    p⁰ are the present powers `p`, t_k is the rate that a unit of user k's power takes from the
    others, and μ makes them add up to the `total`. At a local optimum they equal `p`.
    """
    disturbance = coupling.disturbance
    sinr = coupling.signal / disturbance
    price = np.einsum("kd,kjd->jd", sinr / (1 + sinr) / disturbance, coupling.cross) / p * total
    floor = p / total / np.maximum(sinr, 1e-200)
    # In fractions of the total. Newton's method for the level starts where one user takes all.
    first = (1 / (1 + floor) - price).argmax(axis=0)[None]
    price -= np.take_along_axis(price, first, 0)
    level = 1 / (1 + np.take_along_axis(floor, first, 0)[0])
    for _ in range(8):
        height = 1 / np.maximum(level + price, 1e-150)
        shares = np.maximum(height - floor, 0)
        slope = np.einsum("kd,kd->d", np.minimum(height, 1e150) * (shares > 0), height)
        level += np.maximum(shares.sum(axis=0) - 1, 0) / (slope + NO_CHANNEL)
    shares = np.maximum(shares, _SILENT)
    return np.log1p(sinr).sum(axis=0), shares * (total / shares.sum(axis=0))


_TOLERANCE = 1e-13  # relative
_BALANCED, _BALANCING_STEPS, _MATRIX_STEPS = 1e-11, 12, 5


def maximum_target(spent: Callable[[Floats, Ints], Floats], low: Floats, total: Floats) -> Floats:
    """For each drop, the maximum SINR t for which `spent(t, drops)` is within the `total`.

    `low` is a feasible t. The spent power grows at least in proportion to t, which bounds the
    answer, and gives it at once where users do not interfere.
    """
    drops = np.arange(len(low))
    high = low * total / spent(low, drops)
    drops = np.flatnonzero(~(spent(high, drops) <= total * (1 + _TOLERANCE)) & (high > low))
    if len(drops):
        from scipy.optimize.elementwise import find_root  # slow to import

        def to_spare(log_t: Floats, drop: Ints) -> Floats:
            share = spent(np.exp(log_t), drop) / total[drop]
            return np.asarray(2 / (1 + share) - 1)  # finite also where no power is enough

        ends = np.log([low[drops], high[drops]])
        tolerances = {"xatol": _TOLERANCE, "xrtol": 1e-15}
        root_finder: Any = find_root  # its stubs lack `args` that are arrays
        found = root_finder(
            to_spare, tuple(ends), args=(drops,), tolerances=tolerances | {"fatol": _TOLERANCE}
        )
        (left, right), (_, at_right) = found.bracket, found.f_bracket
        high[drops] = np.exp(np.where(at_right >= -_TOLERANCE, right, left))
    return np.asarray(np.fmax(high, low))


def balanced_powers(access: LinearAccess, H: Complex, total: Floats) -> Floats:
    """Powers (drops, users) that add up to the `total` and give all one SINR, or NaN if not found.

    The max-min SINR lies between the minimum and the maximum SINR of any such powers, so these are
    the optimum. For fixed beamformers they are a Perron vector (Schubert and Boche).
    """
    users = H.shape[1]
    p = total[:, None] * np.full(users, 1 / users)
    drops = np.arange(len(H))
    for _ in range(_BALANCING_STEPS):
        coupling = access.coupling(H[drops], p[drops])
        sinr = coupling.signal / coupling.disturbance
        goes_on = ~(np.ptp(sinr, axis=0) < _BALANCED * sinr.min(axis=0))
        matrix = coupling.cross + coupling.noise[:, None] * (p[drops].T / total[drops])
        matrix = np.moveaxis(matrix / coupling.signal[:, None], -1, 0)[goes_on]
        drops = drops[goes_on]
        if not len(drops):
            break
        # The shift keeps two users who only disturb each other from swapping for ever.
        matrix += np.eye(users) * np.exp(-np.log(sinr[:, goes_on]).mean(axis=0))[:, None, None]
        for _ in range(_MATRIX_STEPS):
            matrix /= matrix.sum(axis=(1, 2), keepdims=True)
            matrix = np.linalg.matrix_power(matrix, 8)
        p[drops] *= matrix.sum(axis=2)
        p[drops] *= (total[drops] / p[drops].sum(axis=1))[:, None]
    p[drops] = np.nan
    return np.asarray(p)
