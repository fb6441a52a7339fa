"""The ratio of two curves' values, with an interval that pairs the drops which they share.

Every sample falls into one of 16 × 64 *cells*, by its batch and its number in that. So a drop has
the same cell in every curve, cells are independent, and their sums show how two curves vary
together. Up to 1,024 drops, each has a cell to itself.

A curve's cells are (points, variables, 16, 64). For a mean, the variables are the sums of its
numerator and its denominator. For a percentile they are the values of the cell's first sample, and
then a 1 if it has any.

For means, the interval is Student's by the delta method, 1.14 to 1.29 times as wide, and moved
towards any skew. Each side of the ratio's logarithm then grows by 0.25/n, for rare drops that make
the whole difference and were not drawn, as with `mmse` against `zf` at a high SNR. These numbers
are empirical, and no bound. The tests require 93% coverage at 32 and at 200 drops.
"""

from typing import NamedTuple

import numpy as np

from pinchfig.engines.monte_carlo.tally import is_heavy
from pinchfig.model.arrays import Floats

BATCHES, ROWS = 16, 64
_RARE = 3.69  # samples of a kind that a whole simulation misses 2.5% of the time
_SKEW_CELLS = 2.0  # that a skewed sample is taken to have missed on its long side
_WIDENING, _MAX_WIDENING, _SHORTEST = 1.14, 1.29, 0.6  # of Student's interval; of its one side
_ROUNDING = 1e-9
_UNSEEN_DROP = 0.25  # over n, on each side of the ratio's logarithm, for rare drops that none drew
_OUTLIER = 3.0  # times its equal share, by which a drop must move a ratio to be called a carrier


def sums_in_rows(values: Floats, first: int) -> Floats:
    """The sums (..., 64) of `values`, (..., samples), which start at a batch's sample `first`."""
    before, after = first % ROWS, -(first + values.shape[-1]) % ROWS
    padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(before, after)])
    return np.asarray(padded.reshape(*values.shape[:-1], -1, ROWS).sum(axis=-2))


def firsts_in_rows(values: Floats, first: int) -> Floats:
    """The values (..., 64) of each row's first sample, with a last variable that counts them."""
    firsts = values[..., : max(ROWS - first, 0)]
    return sums_in_rows(np.concatenate([firsts, np.ones_like(firsts[:, :1])], axis=1), first % ROWS)


def with_batch(cells: Floats | None, number: int, rows: Floats, only_firsts: bool) -> Floats:
    """Return the cells, with the `rows` of the batch of this `number` added."""
    if cells is None:
        cells = np.zeros((*rows.shape[:-1], BATCHES, ROWS))
    else:
        cells = cells.copy()
    if number < BATCHES or not only_firsts:
        cells[..., number % BATCHES, :] += rows
    return cells


def by_whole_batches(cells: Floats) -> Floats:
    """The sums in one cell for each batch, where its samples depend on each other."""
    whole = np.zeros_like(cells)
    whole[..., 0] = cells.sum(axis=-1)
    return whole


class Side(NamedTuple):
    """One curve at one point: its value and interval in linear units, and any `cells`.

    The value is a mean, unless its `percentile` is above 0. If the value is `of_events`, it is a
    probability.
    """

    value: float
    low: float
    high: float
    samples: float
    cells: Floats | None
    percentile: float
    of_events: bool

    @property
    def has_one_sign(self) -> bool:
        return bool(np.isfinite([self.low, self.high]).all() and self.low * self.high > 0)

    @property
    def reach(self) -> Floats:
        """How far the logarithm of the value's magnitude may lie below and above its estimate."""
        return np.asarray(abs(np.log(np.sort(np.array([self.low, self.high]) / self.value))))


def ratio(own: Side, base: Side, is_power: bool) -> Floats:
    """The value of `own` over that of `base`, and the ends of its 95% interval."""
    with np.errstate(all="ignore"):
        value = np.divide(own.value, base.value)
        if not np.isfinite(value):
            return np.full(3, np.nan)
        if not (own.has_one_sign and base.has_one_sign):
            corners = np.divide.outer([own.low, own.high], [base.low, base.high])
            is_bounded = base.low * base.high > 0 and not np.isnan(corners).any()
            low, high = -np.inf, np.inf
            if is_bounded:
                low, high = corners.min(), corners.max()
            if min(own.low, base.low) >= 0:
                low = max(low, 0)
            return np.array([value, low, high])
        if own.cells is None or base.cells is None or bool(own.percentile) != bool(base.percentile):
            reach = _reach_from_own_intervals(own, base, 0)
        elif own.percentile:
            reach = _reach_from_own_intervals(own, base, _correlation(own, base))
        else:
            reach = _reach_for_means(own, base, is_power)
            if max(own.reach.max(), base.reach.max()) > _ROUNDING:
                reach += _UNSEEN_DROP / min(own.samples, base.samples)
        return np.array([value, *np.sort(value * np.exp(reach * [-1, 1]))])


def is_carried_by_a_few(own: Side, base: Side) -> bool:
    """Whether two means differ by a few drops so much that no interval could allow for it."""
    if own.cells is None or base.cells is None or own.percentile or base.percentile:
        return False
    with np.errstate(all="ignore"):
        moves, sums = _moves(own.cells, base.cells)
        moves = moves[sums[:, 1].any(axis=0)]
        tails = (np.sort(sign * moves)[::-1] for sign in (1, -1))
        stands_out = abs(moves).max(initial=0) * min(own.samples, base.samples) > _OUTLIER
        squares = float(moves @ moves)
        return stands_out and any(is_heavy(tail, 0, squares, len(moves)) for tail in tails)


def _moves(own: Floats, base: Floats) -> tuple[Floats, Floats]:
    """How far each cell moves the logarithm of a ratio of means, and the sums (2, 2, cells).

    By the delta method, that is its fraction of each of the four sums, with a sign.
    """
    cells = np.array([own, base])
    if not cells[:, 1, :, 1:].any(axis=(1, 2)).all():  # one curve has whole batches in its cells
        cells = by_whole_batches(cells)
    sums = cells.reshape(2, 2, -1)
    shares = sums / sums.sum(axis=-1, keepdims=True)
    return shares[0, 0] - shares[1, 0] - shares[0, 1] + shares[1, 1], sums


def _reach_for_means(own: Side, base: Side, is_power: bool) -> Floats:
    """The reach of the ratio's logarithm: Student's, widened, and moved towards any skew."""
    from scipy.special import stdtrit  # slow to import

    assert own.cells is not None
    assert base.cells is not None
    moves, sums = _moves(own.cells, base.cells)
    count = np.count_nonzero(sums[:, 1], axis=-1).min()
    if count < 2:
        return _reach_from_own_intervals(own, base, 0)
    half = stdtrit(count - 1, 0.975) * np.sqrt(moves @ moves * count / (count - 1))
    seen = np.array([-moves.min(), moves.max()])
    reach = _WIDENING * half + _SKEW_CELLS * np.maximum(seen - seen[::-1], 0)
    if own.of_events or (sums[:, 0] % 1 == 0).all():  # they may differ in drops that none drew
        return np.asarray(np.maximum(reach, _RARE / abs(sums[:, 0].sum(axis=-1)).min()))
    if is_power:
        return np.asarray(reach)
    width = 2 * _MAX_WIDENING * half
    reach = np.minimum(reach, width - _SHORTEST * half)
    below, above = np.where(reach < reach[::-1], np.minimum(reach, width - reach[::-1]), reach)
    return np.array([-np.log1p(-min(below, 1)), np.log1p(above)])


def _reach_from_own_intervals(own: Side, base: Side, correlation: float) -> Floats:
    """The method of variance estimates recovery (Zou and Donner)."""
    one, other = own.reach, base.reach[::-1]
    return np.asarray(np.sqrt(np.maximum(one**2 + other**2 - 2 * correlation * one * other, 0)))


def _correlation(own: Side, base: Side) -> float:
    """The correlation of two percentiles, which is that of the events that a drop lies below each.

    One more drop is taken to lie below either alone, since a small sample may well have none.
    """
    assert own.cells is not None
    assert base.cells is not None
    shared = (own.cells[-1] > 0) & (base.cells[-1] > 0)
    below = []
    for side, values in ((own, own.cells[:-1, shared]), (base, base.cells[:-1, shared])):
        if np.isnan(values).all():
            return 0.0
        level = np.nanquantile(values, side.percentile / 100, method="lower")
        below.append(np.append((values <= level).mean(axis=0), [side is own, side is base]))
    overlap = np.sqrt(min(own.samples, base.samples) / max(own.samples, base.samples))
    return float(max(np.nan_to_num(np.corrcoef(below)[0, 1]), 0) * overlap)
