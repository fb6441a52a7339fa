"""The channel of antennas that are given by their positions, where some may be fixed antennas.

An antenna at a fixed antenna's position is that antenna. It has the same blockage and fading as
under any other rule that selects it, and no position error.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pinchfig.model.arrays import Floats, Ints, chunks
from pinchfig.model.propagation.antennas import Antennas
from pinchfig.model.propagation.blockage import group_numbers
from pinchfig.model.propagation.channel import Channel, ChannelState, Links
from pinchfig.model.propagation.links import MAX_LINKS

_ROUNDING = 1e-12  # of the waveguide's length


def fixed_numbers(positions: Floats, fixed: Floats, length: float) -> Ints:
    """The number of the fixed antenna at each position, or −1 if there is none.

    `positions` is (..., drops, guides, antennas), and `fixed` is (drops, guides, M), both in m.

    >>> fixed_numbers(np.array([[[7.5, 3.0]]]), np.array([[[2.5, 7.5]]]), 10.0)
    array([[[ 1, -1]]])
    """
    numbers = np.empty(positions.shape, dtype=np.intp)
    for antenna in range(positions.shape[-1]):
        is_there = abs(positions[..., antenna, None] - fixed) <= _ROUNDING * length
        numbers[..., antenna] = np.where(is_there.any(axis=-1), is_there.argmax(axis=-1), -1)
    return numbers


def channel_among_fixed(
    channel: Channel, antennas: Antennas, fixed: Floats, in_groups: bool
) -> ChannelState:
    """The channel state of `antennas` on waveguides that have fixed ones at `fixed`.

    `fixed` is (drops, guides, M) in m, and `in_groups` says whether those are blocked in groups.
    """
    links_a_drop = channel.users.receivers[0].shape[1] * fixed.shape[1] * fixed.shape[2]
    antennas, states, order = antennas.sorted(), [], []
    for part in chunks(len(fixed), links_a_drop, MAX_LINKS):
        numbers = fixed_numbers(antennas.positions[part], fixed[part], channel.scene.room.D_x)
        has_fixed = (numbers >= 0).any(axis=(1, 2))
        if not has_fixed.all():
            drops = part.start + np.flatnonzero(~has_fixed)
            own = antennas.of_drops(drops)
            states.append(channel.of_drops(drops).of_antennas(own, move=True, in_groups=True))
            order.append(drops)
        if has_fixed.any():
            drops = part.start + np.flatnonzero(has_fixed)
            own, its_channel = antennas.of_drops(drops), channel.of_drops(drops)
            states.append(
                _with_fixed(its_channel, own, numbers[has_fixed], fixed[drops], in_groups)
            )
            order.append(drops)
    rows = np.concatenate(order).argsort()
    positions, H, estimate = ChannelState.joined(states)
    assert positions is not None
    if estimate is not None:
        estimate = estimate[:, rows]
    return ChannelState(positions[:, rows], H[:, rows], estimate)


def _with_fixed(
    channel: Channel, antennas: Antennas, numbers: Ints, fixed: Floats, in_groups: bool
) -> ChannelState:
    """The channel state of drops in which the antennas with `numbers` from 0 are fixed ones."""

    def picked(of_links: NDArray[Any], which: Ints) -> NDArray[Any]:
        return np.take_along_axis(of_links, which[:, None], axis=-1)

    positions, is_fixed, chosen = antennas.positions, numbers >= 0, numbers.clip(0)
    fixed_draws = channel.link_draws(fixed, in_groups)
    every = channel.links_at(fixed, False, fixed_draws)
    true, known = picked(every.true, chosen), picked(every.known, chosen)
    if (is_fixed | np.isnan(positions)).all():
        return channel.weighted(Links(positions, true, known), antennas.amplitudes)

    draws = channel.link_draws(positions, in_groups=True)
    if draws is not None and fixed_draws is not None:
        # A moved antenna is blocked together with a fixed one of its group.
        group = group_numbers(positions)
        is_beside = (group[..., None] == group[..., None, :]) & is_fixed[..., None, :]
        of_neighbour = picked(picked(fixed_draws, chosen), is_beside.argmax(axis=-1))
        draws = np.where(is_beside.any(axis=-1)[:, None], of_neighbour, draws)
    moved = channel.links_at(positions, True, draws)
    links = Links(
        np.where(is_fixed, positions, moved.positions),
        np.where(is_fixed[:, None], true, moved.true),
        np.where(is_fixed[:, None], known, moved.known),
    )
    return channel.weighted(links, antennas.amplitudes)
