"""What is kept of a group of users. Tallies add, so blocks, batches and rounds merge alike."""

from dataclasses import dataclass, replace

import numpy as np

from pinchfig.engines.monte_carlo.block import Block
from pinchfig.model.arrays import Floats, Real, chunks

_CELL_SHIFT = 45  # keeps 7 bits of a float's mantissa: a cell is under 1% of its gains wide
_MOST_CELLS = 4096


@dataclass(frozen=True)
class Tally:
    """Sums over `count` independent observations, which stand for `users` users.

    `total` has the shape (variables, nodes), where a node is a point at which they are taken.
    `centred_squares`, the sums of products of deviations from the mean, is (variables, variables,
    nodes). `reached_gain` is a gain that some user of every block reached, with the system and with
    its benchmark, and `most_gain` the largest of any user. `top_shortfall` is, at each node, the
    most that any user fell short of the benchmark. The `warnings`
    are those of a scheme's calls.
    """

    users: int
    count: int
    total: Floats
    centred_squares: Floats
    reached_gain: Floats
    most_gain: Floats
    top_shortfall: Real = 0.0
    warnings: frozenset[str] = frozenset()

    @property
    def mean(self) -> Floats:
        return self.total / self.count

    @property
    def scrambled(self) -> bool:
        return self.count < self.users

    def __add__(self, other: "Tally") -> "Tally":
        count = self.count + other.count
        shift = other.mean - self.mean
        between = shift[:, None] * shift * (self.count * other.count / count)
        return Tally(
            self.users + other.users,
            count,
            self.total + other.total,
            self.centred_squares + other.centred_squares + between,
            np.minimum(self.reached_gain, other.reached_gain),
            np.maximum(self.most_gain, other.most_gain),
            np.maximum(self.top_shortfall, other.top_shortfall),
            self.warnings | other.warnings,
        )

    def as_one_observation(self) -> "Tally":
        """The tally as its mean alone, for users who depend on each other, as in a scramble."""
        return replace(
            self, count=1, total=self.mean, centred_squares=np.zeros_like(self.centred_squares)
        )


def _nats(gain: Floats, C: float, out: Floats) -> Floats:
    """ln(1 + C·gain). log1p can take twice as long as log, so it is kept for a weak signal."""
    np.multiply(gain, C, out=out)
    if out.max() < 0.1:
        return np.log1p(out, out=out)
    out += 1
    return np.log(out, out=out)


def tally_events(users: int, events: Floats) -> Tally:
    """The tally of so many `events` at each node."""
    centred_squares = events * (1 - events / users)
    return Tally(users, users, events[None], centred_squares[None, None], np.zeros(1), np.zeros(1))


def tally_rates(gain: Floats, C: Floats, block: Block, relative: bool = False) -> Tally:
    """Sum the rate, in nats, at each C; if `relative`, also the shortfall from the continuous rate.

    The shortfall, unlike the benchmark's own rate, keeps the variance of a PDE near 1 from
    cancelling.
    """
    gains = [gain, block.benchmark] if relative else [gain]
    users, variables = len(gain), len(gains)
    values = block.scratch[:variables, :users]
    reached_gain = np.array([each.max() for each in gains])
    total, centred_squares = np.empty((variables, len(C))), np.empty((variables, variables, len(C)))
    top_shortfall = np.zeros(len(C))
    for node, C_node in enumerate(C):
        _nats(gain, C_node, out=values[0])
        if relative:
            if block.filled.benchmark_nats_at != C_node:  # the curves of a room share it
                _nats(block.benchmark, C_node, out=block.benchmark_nats)
                block.filled.benchmark_nats_at = C_node
            np.subtract(block.benchmark_nats, values[0], out=values[1])
            top_shortfall[node] = values[1].max()
        total[:, node] = values.sum(axis=1)
        values -= total[:, node, None] / users
        for i in range(variables):
            for j in range(i + 1):
                # Not np.dot: BLAS starts threads of its own, and its sums depend on their number.
                product = np.einsum("i,i", values[i], values[j])
                centred_squares[i, j, node] = centred_squares[j, i, node] = product
    return Tally(users, users, total, centred_squares, reached_gain, reached_gain, top_shortfall)


def tally_condensed(gain: Floats, C: Floats, block: Block) -> Tally:
    """The same sums for one system, to a relative 1e-11, at a cost that hardly grows with C.

    Users of nearly equal gain share a cell. Two weighted gains with the same first three
    moments then take the place of all the users in it. This overwrites `gain`.
    """
    if not gain.all():  # blocked users would stretch the cells down to 0
        served, nothing = gain[gain > 0], np.zeros((1, len(C)))
        users = len(gain) - len(served)
        blocked = Tally(users, users, nothing, nothing[None], gain.max(keepdims=True), np.zeros(1))
        return blocked + tally_condensed(served, C, block) if len(served) else blocked
    scratch = block.scratch[:, : len(gain)]
    cell = np.right_shift(gain.view(np.int64), _CELL_SHIFT, out=scratch[0].view(np.int64))
    first, reached_gain = cell.min(), gain.max(keepdims=True)
    if cell.max() - first > _MOST_CELLS or gain[0] < 1e-290:
        return tally_rates(gain, C, block)
    offset = np.left_shift(cell, _CELL_SHIFT, out=scratch[1].view(np.int64)).view(np.float64)
    np.divide(gain, offset, out=offset)
    offset -= 1
    cell -= first
    count = np.bincount(cell)
    used = np.flatnonzero(count)
    mean = np.bincount(cell, offset)[used] / count[used]
    m2 = np.bincount(cell, np.multiply(offset, offset, out=gain))[used] / count[used]
    m3 = np.bincount(cell, np.multiply(gain, offset, out=gain))[used] / count[used]

    variance = np.maximum(m2 - mean**2, 1e-40)
    # Rounding decides the skew of a cell with one user, so hold it to what a cell allows.
    skew = np.clip((m3 - 3 * mean * m2 + 2 * mean**3) / (2 * variance), -(2**-8), 2**-8)
    reach = np.sqrt(variance + skew**2) * np.array([[-1], [1]])
    floor = ((used + first) << _CELL_SHIFT).view(np.float64)
    cell_gain = (floor * (1 + mean + skew + reach)).ravel()
    weight = (count[used] * (1 - skew / reach) / 2).ravel()

    total, centred_squares = np.empty((2, len(C)))
    for rows in chunks(len(C), len(cell_gain)):
        rates = np.log1p(C[rows, None] * cell_gain)
        total[rows] = (rates * weight).sum(axis=1)
        centred_squares[rows] = ((rates - total[rows, None] / len(gain)) ** 2 * weight).sum(axis=1)
    return Tally(
        len(gain), len(gain), total[None], centred_squares[None, None], reached_gain, reached_gain
    )
