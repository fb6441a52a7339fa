"""The 95% confidence intervals, and the wider ones for a scheme whose users are not independent.

A sample can miss a rare kind of user altogether, such as those right below an antenna in a huge
room, and its variance then looks too small. So Student's interval is widened by the effect of 3.7
such users, which is the most that a sample is likely to miss.

Batches are dealt into 16 groups. For independent users, the spread of the groups' means over that
of the users is χ² with 15 degrees of freedom. A draw that a whole batch shares makes it far larger.
The check notices a variance that is at least about five times too large.
"""

import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from pinchfig.engines.monte_carlo.tally import Tally
from pinchfig.model.arrays import Floats, Real
from pinchfig.result import Estimate

_TAIL = 0.025
_RARE_USERS = -math.log(_TAIL)  # users of a kind that a whole sample misses 2.5% of the time
_RESOLUTION = 1e-11  # relative; the tables' 12 digits could not show a tighter interval


class Estimator(Protocol):
    """An estimator, which turns the sum of its tallies into an estimate."""

    def estimate(self, tally: Tally) -> Estimate: ...

    def tail_warnings(self, tally: Tally) -> list[str]:
        """Return warnings about the estimate of this tally."""
        return []


def clopper_pearson(events: Floats, trials: Real) -> tuple[Floats, Floats]:
    """The ends of the 95% interval for a probability."""
    from scipy.special import betaincinv  # slow to import

    rest = np.maximum(trials - events, 0)
    low = betaincinv(np.where(events > 0, events, 1), rest + 1, _TAIL)
    high = betaincinv(events + 1, np.where(rest > 0, rest, 1), 1 - _TAIL)
    return np.where(events > 0, low, 0.0), np.where(rest > 0, high, 1.0)


def student(tally: Tally, centred_squares: Floats, count: Real) -> Floats:
    """Half the width of Student's interval, whose spread comes from `count` observations."""
    from scipy.special import stdtrit  # slow to import

    standard_error = np.sqrt(np.maximum(centred_squares, 0) / (tally.count - 1) / tally.count)
    return np.asarray(stdtrit(count - 1, 1 - _TAIL) * standard_error)


def unseen(rare_effect: Real, samples: Real) -> Real:
    """How far a mean may be off for lack of rare samples, which lie `rare_effect` away from it."""
    return _RARE_USERS * rare_effect / samples


def half_width(tally: Tally, centred_squares: Floats, rare_effect: Real) -> Floats:
    """Half the width of Student's interval, widened for rare users who were never drawn."""
    return student(tally, centred_squares, tally.count) + unseen(rare_effect, tally.samples)


def interval(
    value: Floats, half: Floats, most: float, tally: Tally, minimum: float = 0
) -> Estimate:
    """The estimate whose interval reaches `half` to both sides, or as its two rows say."""
    below, above = np.broadcast_to(np.maximum(half, _RESOLUTION * abs(value)), (2, *value.shape))
    low = np.maximum(value - below, minimum)
    high = np.minimum(value + above, most)
    return Estimate(value, low, high, np.full_like(value, tally.samples))


def ratio_squares(centred_squares: Floats, own: Floats, other: Floats) -> Floats:
    """The centred sum of squares of own · first variable − other · second variable."""
    return np.asarray(
        own**2 * centred_squares[0, 0]
        - 2 * own * other * centred_squares[0, 1]
        + other**2 * centred_squares[1, 1]
    )


_GROUPS = 16
# χ² passes this once in 2e8. Rare events pass it most often: five in one group, once in 65,000.
_LIMIT = 70
_SKEW_ALLOWANCE = 4  # on the variance, which so few means understate if they are skewed


@dataclass(frozen=True)
class GroupSums:
    """Each group's `users`, (groups,), and its `total`, (groups, variables, nodes)."""

    users: Floats
    total: Floats

    @classmethod
    def empty(cls, tally: Tally) -> "GroupSums":
        return cls(np.zeros(_GROUPS), np.zeros((_GROUPS, *tally.total.shape)))

    def plus(self, batch: int, tally: Tally) -> "GroupSums":
        users, total = self.users.copy(), self.total.copy()
        users[batch % _GROUPS] += tally.samples
        total[batch % _GROUPS] += tally.total
        return GroupSums(users, total)

    def disagree(self, tally: Tally) -> bool:
        """Whether the groups differ by more than the users of the whole `tally` explain."""
        between = self._between(tally)[0, 0]
        rounding = (1e-9 * tally.mean[0]) ** 2 * tally.samples + 1e-280
        variance = tally.centred_squares[0, 0] / (tally.samples - 1)
        return bool(((between > _LIMIT * variance) & (between > rounding)).any())

    def widened(self, estimator: Estimator, tally: Tally, is_fraction: bool) -> Estimate:
        """The estimate, with an interval that treats each group as one observation."""
        plain = estimator.estimate(tally)
        count = int(np.count_nonzero(self.users))
        squares = _SKEW_ALLOWANCE * self._between(tally) * count / tally.samples
        if is_fraction:  # as from the fewer independent users who would vary as much
            p, variance = plain.value, squares[0, 0] / (count - 1) / count
            known = (p > 0) & (p < 1) & (variance > 0)
            users = np.min((p * (1 - p))[known] / variance[known], initial=tally.samples)
            low, high = clopper_pearson(p * max(users, count), max(users, count))
        else:
            groups = replace(tally, count=count, total=tally.mean * count, centred_squares=squares)
            wide = estimator.estimate(
                replace(groups, samples=count) if tally.histograms else groups
            )
            low, high = wide.ci_low, wide.ci_high
        return replace(
            plain, ci_low=np.fmin(plain.ci_low, low), ci_high=np.fmax(plain.ci_high, high)
        )

    def _between(self, tally: Tally) -> Floats:
        """The part of the tally's centred squares that lies between the groups."""
        used = self.users > 0
        shift = self.total[used] / self.users[used, None, None] - tally.mean
        return np.asarray(np.einsum("g,gin,gjn->ijn", self.users[used], shift, shift))
