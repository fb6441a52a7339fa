"""The channel from the antennas to the receivers, with its blockage, fading and errors.

A system is designed from what the transmitter knows, and evaluated on what is true.
`docs/fading.md` has the steps. The receivers are the users, and then any listeners.

An antenna at a fixed antenna's position is that antenna. It has the same blockage and fading as
under any other rule that selects it, and no position error.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pinchfig.model.arrays import Complex, Floats, Ints, chunks, squared
from pinchfig.model.blockage import GROUP_LENGTH, group_numbers
from pinchfig.model.links import MAX_LINKS, channels, line_of_sight, summed
from pinchfig.model.room import ON_JOINT, Room
from pinchfig.model.scene import Antennas, Scene
from pinchfig.model.users import Draws, Purpose, Users


@dataclass(frozen=True)
class Impairments:
    """Fading and errors. The fields are the parameters of the same names.

    `rician_k_db` is the Rician factor, or none. `user_error` and `antenna_error` are standard
    deviations in m. `csi` says whether the transmitter has measured the channel, or knows only the
    geometry, and `csi_error` is the normalised mean-square error of its estimate.
    """

    rician_k_db: float | str = "none"
    user_error: float = 0.0
    antenna_error: float = 0.0
    csi: str = "measured"
    csi_error: float = 0.0

    def __bool__(self) -> bool:
        return bool(self.in_force)

    @property
    def in_force(self) -> list[str]:
        """The names of the parameters that differ from those of an ideal channel."""
        return [each.name for each in fields(self) if getattr(self, each.name) != each.default]

    @property
    def fades(self) -> bool:
        return not isinstance(self.rician_k_db, str)

    @property
    def knows_the_channel(self) -> bool:
        """Whether the estimate is the true channel."""
        return self.csi == "measured" and not self.csi_error

    def reported(self, users: Users, room: Room) -> Users:
        """The users at the positions that they report, which are in the room."""
        if not self.user_error:
            return users
        errors = self.user_error * users.for_each_receiver(
            lambda some: some.draws.normal(Purpose.REPORTS, some.x.shape[1], 2)
        )
        x, y = users.receivers
        x = (x + errors[..., 0]).clip(0, room.D_x)
        y = (y + errors[..., 1]).clip(-room.b, room.b)
        count, listeners = users.x.shape[1], users.listeners
        if listeners is not None:
            listeners = replace(listeners, x=x[:, count:], y=y[:, count:])
        return Users(x[:, :count], y[:, :count], users.draws, listeners)

    def with_position_error(self, positions: Floats, draws: Draws, room: Room) -> Floats:
        """The true positions in m of antennas that were sent to these `positions`.

        Each stays on its segment.
        """
        if not self.antenna_error:
            return positions
        length, last = room.D_x / room.segments, room.segments - 1
        segment = np.minimum(np.floor((positions / room.D_x + ON_JOINT) * room.segments), last)
        # A joint belongs to the segment on its right.
        end = np.where(segment == last, room.D_x, (segment + 1) * length - 10 * ON_JOINT * room.D_x)
        errors = self.antenna_error * draws.normal(Purpose.POSITION_ERROR, *positions.shape[-2:])
        return np.asarray(np.clip(positions + errors, segment * length, end))


IMPAIRMENTS = tuple(each.name for each in fields(Impairments))


LineOfSight = Callable[[Floats, Floats], tuple[Complex, Floats]]
"""A function from receivers' x and y to their links, and the lengths by which those are blocked."""

Obstacles = Callable[[tuple[int, ...]], Floats]
"""A function that gives uniform numbers of a shape, which decide the links that are blocked."""


class ChannelState(NamedTuple):
    """The antennas' true `positions`, (points, drops, guides, antennas), and the true `channels`.

    The channels are (points, drops, receivers, RF chains). If the points do not differ, there is
    just one. `estimate` is what the transmitter takes the channels to be, unless it knows them.
    """

    positions: Floats | None
    channels: Complex
    estimate: Complex | None = None

    @property
    def known(self) -> Complex:
        """The channels as the transmitter knows them."""
        if self.estimate is None:
            return self.channels
        return self.estimate

    @classmethod
    def joined(cls, parts: Iterable["ChannelState"]) -> "ChannelState":
        """Join the states of the `parts` into one, along the axis of drops."""
        parts = list(parts)
        if len(parts) == 1:
            return parts[0]
        arrays = zip(*parts, strict=True)
        return cls._make(None if e[0] is None else np.concatenate(e, axis=-3) for e in arrays)


class Links(NamedTuple):
    """Each antenna's `true` links, and those that are `known` to the transmitter.

    Both are (drops, receivers, guides, antennas). The antennas' true `positions` in m broadcast
    against (drops, guides, antennas).
    """

    positions: Floats
    true: Complex
    known: Complex


class _Groups(NamedTuple):
    """Antennas that are blocked together.

    Attributes:
        numbers: The number of each antenna's group, (..., drops, guides, antennas).
        draws: One uniform number for each group and receiver, (drops, receivers, guides, groups).
    """

    numbers: Ints
    draws: Floats

    def draws_for(self, antennas: slice) -> Floats:
        """The draw of each link of some `antennas`, (..., drops, receivers, guides, antennas)."""
        numbers = self.numbers[..., None, :, antennas]
        draws = self.draws.reshape((1,) * (numbers.ndim - 4) + self.draws.shape)
        return np.take_along_axis(draws, numbers, axis=-1)


class Channel:
    """The channel between one set of antennas in a `scene` and the receivers of some drops.

    Every link is clear if it `is_clear`. Otherwise each drop's own draws block its links, unless
    other `obstacles` are given for the users.
    """

    def __init__(
        self,
        scene: Scene,
        users: Users,
        impairments: Impairments = Impairments(),
        is_clear: bool = False,
        obstacles: Obstacles | None = None,
    ) -> None:
        self.scene, self.users, self.impairments = scene, users, impairments
        self._is_clear, self._obstacles, self._parts = is_clear, obstacles, 0

    @cached_property
    def reported(self) -> Users:
        return self.impairments.reported(self.users, self.scene.room)

    @property
    def is_random(self) -> bool:
        """Whether an antenna has blockage, fading or a position error of its own."""
        return self._has_blockage or self.impairments.fades or bool(self.impairments.antenna_error)

    def for_drops(self, drops: slice | Ints) -> "Channel":
        users = self.users[drops]
        return Channel(self.scene, users, self.impairments, self._is_clear, self._obstacles)

    def state_with_antennas(self, antennas: Antennas, move: bool, in_groups: bool) -> ChannelState:
        """The channel state of pinching antennas.

        If they `move`, they have a position error. They are blocked `in_groups`, or each alone.
        """
        scene, (x, y), shape = self.scene, self.users.receivers, antennas.positions.shape
        parts = list(chunks(len(x), math.prod(shape) // max(len(x), 1) * x.shape[1], MAX_LINKS))
        if len(parts) > 1:
            return ChannelState.joined(
                self.for_drops(part).state_with_antennas(antennas.for_drops(part), move, in_groups)
                for part in parts
            )
        # An antenna's draws go by its rank, however the positions are listed.
        if self.impairments or (in_groups and scene.room.blockage):
            antennas = antennas.sorted()
        actual = antennas._replace(positions=self._actual(antennas.positions, move))
        if in_groups:
            groups = self._groups(antennas.positions)
        else:
            groups = None

        def true_links(positions: Floats, which: slice) -> Complex:
            links, d = line_of_sight(scene, positions, x, y)
            return self._in_this_drop(links, d, groups.draws_for(which) if groups else None)

        # The width is that of one drop's users, so that their draws depend on nothing else.
        H = summed(true_links, actual, shape[-2] * self.users.x.shape[1])[None]
        geometric = partial(channels, scene, antennas, *self.reported.receivers)
        return self.state(_radiating(*actual), H, geometric)

    def link_draws(self, positions: Floats, in_groups: bool) -> Floats | None:
        """The number that decides the blockage of each link of antennas at rising `positions`.

        It is (drops, receivers, guides, antennas), or None without blockage.
        """
        if in_groups:
            groups = self._groups(positions)
            if groups:
                return groups.draws_for(slice(None))
        if not self._has_blockage:
            return None
        return self._blockage_draws((self.scene.guides, positions.shape[-1]), self._parts)

    def links_at(self, positions: Floats, move: bool, draws: Floats | None = None) -> Links:
        """The links of pinching antennas at rising `positions`. A position of NaN has none.

        Without the `draws` of `link_draws`, each link is blocked on its own.
        """
        actual = self._actual(positions, move)

        def from_antennas(at: Floats, x: Floats, y: Floats) -> tuple[Complex, Floats]:
            links, d = line_of_sight(self.scene, np.nan_to_num(at), x, y)
            return links * ~np.isnan(at)[:, None] if np.isnan(at).any() else links, d

        if actual is positions:
            intended = None
        else:
            intended = partial(from_antennas, positions)
        return self.links(actual, partial(from_antennas, actual), intended, draws)

    def links(
        self,
        positions: Floats,
        line_of_sight: LineOfSight,
        intended: LineOfSight | None = None,
        draws: Floats | None = None,
    ) -> Links:
        """The links of any antennas. `intended` is their line of sight without a position error."""
        clear, d = line_of_sight(*self.users.receivers)
        true = self._in_this_drop(clear, d, draws)
        if self.impairments.csi == "measured":
            return Links(positions, true, true)
        if intended or self.reported is not self.users:
            clear, _ = (intended or line_of_sight)(*self.reported.receivers)
        return Links(positions, true, clear)

    def weighted(self, links: Links, amplitudes: NDArray[Any]) -> ChannelState:
        """The channel state of antennas that have these `amplitudes`, (drops, guides, antennas)."""
        at_chains = partial(np.einsum, "dga,dkga->dkg", amplitudes)
        positions = _radiating(links.positions, amplitudes)
        return self.state(positions, at_chains(links.true)[None], partial(at_chains, links.known))

    def state(
        self, positions: Floats, H: Complex, geometric: Callable[[], Complex]
    ) -> ChannelState:
        """The true `positions` and channels with their estimate.

        `geometric` gives the clear line of sight between the intended and the reported positions.
        """
        if self.impairments.knows_the_channel:
            return ChannelState(positions, H)
        if self.impairments.csi == "geometric":
            estimate = geometric().reshape(H.shape)
        else:
            estimate = H
        error = self.impairments.csi_error
        if error:
            noise = self._gaussian(Purpose.ESTIMATE, H.shape[-1:])
            estimate = estimate + noise * np.sqrt(error * squared(estimate).mean(-1, keepdims=True))
        return ChannelState(positions, H, estimate)

    def _actual(self, positions: Floats, move: bool) -> Floats:
        draws, room = self.users.draws, self.scene.room
        if not move:
            return positions
        return self.impairments.with_position_error(positions, draws, room)

    @property
    def _has_blockage(self) -> bool:
        return bool(self.scene.room.blockage) and not self._is_clear

    def _groups(self, intended: Floats) -> _Groups | None:
        """The groups of antennas at these rising positions, if any link can be blocked."""
        if not self._has_blockage:
            return None
        most = min(intended.shape[-1], int(self.scene.room.D_x / GROUP_LENGTH) + 1)
        draws = self._blockage_draws((self.scene.guides, most), self._parts)
        return _Groups(group_numbers(intended), draws)

    def _blockage_draws(self, shape: tuple[int, ...], part: int = 0) -> Floats:
        """Uniform numbers, (drops, receivers, *shape)."""

        def uniform(some: Users) -> Floats:
            if self._obstacles and some is self.users:
                return self._obstacles((*some.x.shape, *shape))
            return some.draws.uniform(Purpose.BLOCKAGE, some.x.shape[1], *shape, part=part)

        return self.users.for_each_receiver(uniform)

    def _in_this_drop(self, links: Complex, d: Floats, u: Floats | None) -> Complex:
        """Apply blockage and fading to the line-of-sight `links` B, which are `d` m long.

        That is c √(K_R / (K_R + 1)) B + √(1 / (K_R + 1)) |B| g, with the Rician factor K_R, and g
        from CN(0, 1). c is 1 if the link's draw `u` is below p(d), and otherwise 0. Without `u`,
        each link has a draw of its own.
        """
        is_clear, part = None, self._parts
        self._parts += 1
        if self._has_blockage:
            if u is None:
                u = self._blockage_draws(d.shape[-2:], part)
            is_clear = u < np.exp(self.scene.room.blockage.log_clear(d * d))
        if not self.impairments.fades:
            if is_clear is None:
                return links
            return links * is_clear
        factor = 10 ** (float(self.impairments.rician_k_db) / 10)
        direct = math.sqrt(factor / (factor + 1)) * (1 if is_clear is None else is_clear)
        scattered = self._gaussian(Purpose.FADING, links.shape[-2:], part) / math.sqrt(factor + 1)
        return np.asarray(direct * links + scattered * np.sqrt(squared(links)))

    def _gaussian(self, purpose: Purpose, shape: tuple[int, ...], part: int = 0) -> Complex:
        """Draw from CN(0, 1), as (drops, receivers, *shape)."""
        return self.users.for_each_receiver(
            lambda some: some.draws.complex_normal(purpose, some.x.shape[1], *shape, part=part)
        )


def _radiating(positions: Floats, amplitudes: NDArray[Any]) -> Floats:
    """The positions at one point, with NaN for an antenna that is switched off."""
    return np.where(amplitudes != 0, positions, np.nan)[None]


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
            own = antennas.for_drops(drops)
            states.append(
                channel.for_drops(drops).state_with_antennas(own, move=True, in_groups=True)
            )
            order.append(drops)
        if has_fixed.any():
            drops = part.start + np.flatnonzero(has_fixed)
            own, its_channel = antennas.for_drops(drops), channel.for_drops(drops)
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

    positions = antennas.positions
    is_fixed = numbers >= 0
    chosen = numbers.clip(0)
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
