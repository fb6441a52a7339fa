"""Fast surrogates for an objective with power control, which spare a search most allocations.

The powers are allocated for each drop's present channels, and then held while its antennas try
other positions. Each surrogate has the true objective's gradient at the present channels.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from pinchfig.model.access.base import NO_CHANNEL, Reals, gains, like
from pinchfig.model.access.sharing import Sharing
from pinchfig.model.arrays import Complex, Floats, Ints
from pinchfig.model.drops.allocation import Allocation, MaximumRates, MinimumPower
from pinchfig.model.drops.transmission import Transmission
from pinchfig.model.search.ranking import Move, rates_at_each_position

_NUDGE = 1e-7  # of a user's rate, to find what it costs
_UNLIMITED = 1e12  # the SNR of the weakest user, at which noise no longer counts
_BALANCING_STEPS = 30
_LOWEST_SINR = 1e-20  # by which single precision can divide


@dataclass(frozen=True)
class HeldPowers(ABC):
    """The powers `p`, (drops, users), that an `allocation` chose at its `operating_point`.

    They are in the order of `shares`. The methods take channels (drops, tries, users, guides), and
    the `rows` of those drops in `p`.
    """

    allocation: Allocation
    operating_point: Floats
    p: Floats

    @abstractmethod
    def objective_terms(self, H: Complex, rows: Ints) -> Floats:
        """The surrogate for the objective's terms, (drops, tries, terms)."""

    @abstractmethod
    def alternative_terms(self, H: Complex, rows: Ints) -> Floats:
        """The terms of a second surrogate, which depends less on the held powers."""

    @property
    def surrogates(self) -> list[Callable[[Complex, Ints], Floats]]:
        return [self.objective_terms, self.alternative_terms]

    @abstractmethod
    def rankings(self, move: Move, row: int) -> Reals | None:
        """Each surrogate's score of every position, (2, positions), from a column update."""


class HeldForRates(HeldPowers):
    """The rates under the held powers.

    The second surrogate has equal powers, which serve everyone.
    """

    allocation: MaximumRates

    def objective_terms(self, H: Complex, rows: Ints) -> Floats:
        return self._at(H, self.p[rows, None])

    def alternative_terms(self, H: Complex, rows: Ints) -> Floats:
        return self._at(H, self._equal(rows))

    def rankings(self, move: Move, row: int) -> Reals | None:
        powers = self.p[row], self._equal(np.array([row]))[0, 0]
        held, equal = (rates_at_each_position(move, self.allocation, p) for p in powers)
        if held and equal:
            return np.array([held.scores, equal.scores])
        return None

    def _equal(self, rows: Ints) -> Floats:
        return np.full(
            self.p[rows, None].shape, self.operating_point / self.allocation.sharing.time.sum()
        )

    def _at(self, H: Complex, p: Floats) -> Floats:
        sharing = self.allocation.sharing
        return self.allocation.terms_of(Transmission(sharing, H, sharing.access.by_user(H, p), 1.0))


@dataclass(frozen=True)
class HeldForTargets(HeldPowers):
    """The power that a common rate would need, to first order in each user's 1/SINR.

    `sinr` is what the held powers give now, (drops, users). `costs` says how the spent power grows
    with each user's ln SINR, (drops, limits, users), for each limit on the power. `spent` is what
    each limit has to bear now, (drops, limits). The second surrogate takes the mean of ln SINR.
    """

    sinr: Floats
    costs: Floats
    spent: Floats

    def objective_terms(self, H: Complex, rows: Ints) -> Floats:
        more = np.einsum("dtk,dlk->dtl", self._losses(H, rows) - 1, self.costs[rows])
        return np.asarray(-(self.spent[rows, None] + more))

    def alternative_terms(self, H: Complex, rows: Ints) -> Floats:
        mean = np.einsum("dtk,dk->dt", np.log(self._losses(H, rows)), self.costs[rows].sum(axis=1))
        return np.asarray(-1 - mean)[..., None]

    def rankings(self, move: Move, row: int) -> Reals | None:
        sinr, costs = self.sinr[row], self.costs[row]
        offsets = self.spent[row] - costs.sum(axis=1)
        weights = costs.sum(axis=0)[None]

        def scores(factors: Reals) -> Reals:
            losses = like(sinr, factors) / np.maximum(factors - 1, _LOWEST_SINR)
            spent = like(costs, factors) @ losses + like(offsets, factors)
            return -np.vstack([spent.max(axis=0), like(weights, factors) @ np.log(losses)])

        # An update's error is a fraction of 1 + SINR, so a low SINR needs more digits.
        update_of = partial(self.allocation.sharing.access.column_update, users=slice(None))
        found = move.ranking(update_of, self.p[row], scores, resolves=min(sinr.min(), 1))
        if not found:
            return None
        return found.scores

    def _losses(self, H: Complex, rows: Ints) -> Floats:
        """The factor by which each user's SINR has fallen."""
        sharing = self.allocation.sharing
        sinr = sharing.access.sinr(_in_order(sharing, H), self.p[rows, None])
        return np.asarray(self.sinr[rows, None] / (sinr + NO_CHANNEL) + NO_CHANNEL)


def held_powers(allocation: Allocation, H: Complex, operating_point: Floats) -> HeldPowers:
    """The surrogate for an allocation that `chooses_powers`, at (drops, users, guides)."""
    sharing = allocation.sharing
    H = _in_order(sharing, H)
    sent = allocation.transmission(H, operating_point)
    if isinstance(allocation, MaximumRates) and sharing.power_control == "sum_rate":
        return HeldForRates(allocation, operating_point, sent.p)
    if isinstance(allocation, MinimumPower):
        rate = np.broadcast_to(operating_point, len(H))
    else:
        rate = sent.rates.min(axis=1)
    rates = rate[:, None, None] * (1 - _NUDGE * np.eye(sharing.users + 1, sharing.users, -1))
    with np.errstate(all="ignore"):
        powers = sharing.minimum_powers_for(H[:, None], rates)
        p, targets = powers[:, 0], sharing.targets(rates)
        nudged = np.einsum("dkk->dk", np.log(targets[:, :1] / targets[:, 1:]))
        costs = (powers[:, :1] - powers[:, 1:]).swapaxes(1, 2) / nudged[:, None]
    unserved = ~np.isfinite(costs).all(axis=(1, 2))
    if unserved.any():
        p[unserved] = _balanced(sharing, H[unserved])[0]
        costs[unserved] = 1
    spent = np.where(unserved[:, None], 1, p)
    if isinstance(allocation, MinimumPower) or sharing.given_shares != "full":  # one limit for all
        costs, spent = (sharing.time @ costs)[:, None], (spent @ sharing.time)[:, None]
    scale = costs.sum(axis=2).max(axis=1)[:, None] + NO_CHANNEL
    # Only the differences between the limits matter, so the objective is −1 now.
    spent = 1 + (spent - spent.max(axis=1, keepdims=True)) / scale
    return HeldForTargets(
        allocation, operating_point, p, sharing.access.sinr(H, p), costs / scale[..., None], spent
    )


def search_values(allocation: Allocation, H: Complex, operating_point: Floats) -> Floats:
    """The minimum of the objective's terms, for channels (..., users, guides), but never −∞.

    For the minimum power it is 1/power. Where no power is enough, it is below 0, and nearer to 0
    the nearer the SINR that all users could share at an unlimited power is to their target.
    """
    values = np.asarray(allocation.objective_terms(H, operating_point).min(axis=-1))
    if isinstance(allocation, MinimumPower):
        values = np.asarray(-1 / values)
        unserved = ~(values > 0)
        if unserved.any():
            target = allocation.sharing.targets(operating_point).max()
            values[unserved] = (
                np.minimum(_balanced(allocation.sharing, H[unserved])[1] / target, 1) - 1
            )
    return values


def _balanced(sharing: Sharing, H: Complex) -> tuple[Floats, Floats]:
    """Return very high powers that about equalise the SINRs, and the minimum SINR."""
    gain = np.maximum(gains(H), 1e-100)
    total = _UNLIMITED / gain.min(axis=1, keepdims=True)
    p = total / sharing.users + 0 * gain
    for _ in range(_BALANCING_STEPS):
        p /= np.sqrt(np.maximum(sharing.access.sinr(H, p), 1e-30))  # a whole step could oscillate
        p *= total / p.sum(axis=1, keepdims=True)
    return p, sharing.access.sinr(H, p).min(axis=1)


def _in_order(sharing: Sharing, H: Complex) -> Complex:
    """The channels with the users in the order of `shares`, which NOMA takes from the gains."""
    numbers = np.arange(sharing.users, dtype=float)
    share = sharing.access.by_user(H, numbers)
    if share is numbers:
        return H
    return np.take_along_axis(H, share.argsort()[..., None], axis=-2)
