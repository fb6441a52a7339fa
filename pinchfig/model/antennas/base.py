"""The interface of a placement, which chooses the antennas' positions.

Users stand at `x`, `y` in m, each (drops, users).
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property, partial
from typing import ClassVar

import numpy as np

from pinchfig.model.access.base import gains
from pinchfig.model.access.tdma import Tdma
from pinchfig.model.arrays import Floats, Mask, chunks
from pinchfig.model.blockage import BlockageRng
from pinchfig.model.channel import (
    Channel,
    ChannelState,
    Impairments,
    Links,
    channel_among_fixed,
    fixed_numbers,
)
from pinchfig.model.drops.allocation import Allocation, Objective
from pinchfig.model.one_user.base import AntennaSystem
from pinchfig.model.scene import Antennas, Scene
from pinchfig.model.users import Draws, Users, seeded_stream

MAX_POSITIONS_AT_ONCE = 2**21  # at once


@dataclass(frozen=True)
class Placement(ABC):
    """A rule that gives the antennas of a `scene` their positions.

    A subclass needs only `antenna_positions`.
    """

    scene: Scene

    on_guides: ClassVar[bool] = True
    """Whether the antennas are pinching antennas, and not those of a conventional array."""
    is_random: ClassVar[bool] = False
    """Whether the positions are drawn for each drop, which makes a user's gain random."""
    searches: ClassVar[bool] = False
    """Whether the positions come from a slow search in each drop."""

    @abstractmethod
    def antenna_positions(self, x: Floats, y: Floats) -> Floats:
        """The x in m of the radiating antennas, (drops, guides, antennas), or NaN for none."""

    def positions_for(self, users: Users, objective: Objective) -> Floats:
        """The antennas' x in m, (drops, guides, antennas), for an `objective` or the draws."""
        return self.antenna_positions(users.x, users.y)

    def radiate(self, channel: Channel, objective: Objective) -> ChannelState:
        """The channel state of the antennas that serve all the users of each drop."""
        return self.radiating_at(self.positions_for(channel.reported, objective), channel)

    def radiate_alone(self, channel: Channel) -> ChannelState:
        """The channel state for drops of one user, who has all the waveguides."""
        return self.radiating_at(
            self.antenna_positions(channel.reported.x, channel.reported.y), channel
        )

    def radiating_at(self, positions: Floats, channel: Channel) -> ChannelState:
        antennas = self.scene.antennas_at(positions)
        return channel.state_with_antennas(antennas, self.moves, self.is_blocked_in_groups)

    def fixed_positions(self, users: Users) -> Floats | None:
        """The x in m of the antennas that do not move in a drop, (drops, guides, M), if any."""
        if not self.fixed:
            return None
        positions = self.fixed.positions
        return np.broadcast_to(positions, (len(users), self.scene.guides, len(positions)))

    def is_moved(self, positions: Floats, users: Users) -> Mask:
        """Which `positions`, (..., drops, guides, antennas), have an antenna that is not fixed."""
        is_there = ~np.isnan(positions)
        fixed = self.fixed_positions(users)
        if fixed is None:
            return is_there
        return is_there & (fixed_numbers(positions, fixed, self.scene.room.D_x) < 0)

    def channel_of(self, antennas: Antennas, channel: Channel) -> ChannelState:
        """The channel state of any pinching antennas, of which some may be the fixed ones."""
        fixed = self.fixed_positions(channel.users)
        if fixed is None or not channel.is_random or not len(fixed):
            return channel.state_with_antennas(antennas, move=True, in_groups=True)
        return channel_among_fixed(channel, antennas, fixed, self.is_blocked_in_groups)

    def every_link(self, channel: Channel, objective: Objective) -> Links:
        """The links of all the antennas whose amplitudes a design may choose."""
        if self.fixed:
            positions = self.fixed.positions[None, None]
        else:
            positions = np.sort(self.positions_for(channel.reported, objective))
        return channel.links_at(
            positions, self.moves, channel.link_draws(positions, self.is_blocked_in_groups)
        )

    @property
    def selectable(self) -> int:
        """How many antennas on each waveguide `every_link` has."""
        if self.fixed:
            return len(self.fixed.positions)
        return self.max_radiating

    @property
    def serves_each_slot(self) -> bool:
        """Whether under TDMA each user gets the antennas that they would get alone."""
        return not self.is_random

    @property
    def follows_users(self) -> bool:
        """Whether the positions of the radiating antennas depend on where the users are."""
        return self.on_guides and self.moves

    @property
    def moves(self) -> bool:
        """Whether the antennas move in each drop, and so can have a position error."""
        return not (self.fixed or self.is_random)

    @property
    def is_blocked_in_groups(self) -> bool:
        """Whether one obstacle blocks close antennas together."""
        return True

    def lone_gain(self, x: Floats, y: Floats, rng: BlockageRng) -> Floats:
        """The gain of each user at `x`, `y`, (users,), if they have all the waveguides alone."""
        gain = np.empty(len(x))
        for part in chunks(len(x), self.scene.guides * self.max_radiating, MAX_POSITIONS_AT_ONCE):
            users = Users.at(x[part, None], y[part, None])
            alone = Channel(
                self.scene, users, is_clear=not rng, obstacles=rng.random if rng else None
            )
            gain[part] = gains(self.radiate_alone(alone).channels)[0, :, 0]
        return gain

    @property
    def chains(self) -> int:
        """The number of RF chains, and so of the channel's columns."""
        return self.scene.guides

    @property
    def guide_y(self) -> Floats:
        """The y in m of each waveguide's antennas."""
        return np.array(self.scene.guide_y)

    @property
    def fixed(self) -> AntennaSystem | None:
        """The fixed antennas that each waveguide has, if it has any."""
        return None

    @property
    def max_radiating(self) -> int:
        """The maximum number of antennas that radiate from one waveguide."""
        return int(getattr(self, "M", 1))

    @property
    def values_per_user(self) -> int:
        """About how many numbers `lone_gain` holds for each user."""
        return self.scene.guides * self.max_radiating

    @property
    def links_per_slot(self) -> int:
        """How many links `radiate_alone` takes for each user."""
        return self.scene.guides * self.max_radiating

    def peak_gain(self) -> float:
        """A bound on any user's ‖h‖²: every antenna right above them, in phase and lossless."""
        return self.scene.guides * self.max_radiating / self.scene.room.h**2

    def values_per_drop(self, allocation: Allocation) -> int:
        """About how many numbers one drop takes, by which drops are handled a few at a time."""
        scene = self.scene
        return scene.users * max(scene.users, scene.guides * self.max_radiating)

    def points_at_once(self, allocation: Allocation) -> int | None:
        """The maximum number of operating points for `radiate`, if the positions follow them."""
        return None

    def largest_count(self, allocation: Allocation) -> int | None:
        """The maximum M that the placement allows, if it has a limit of its own."""
        return None

    def refusal(self, allocation: Allocation) -> tuple[str, str] | None:
        """The parameter to blame and the cause with its fix, if `radiate` cannot serve a drop."""
        return None


@dataclass(frozen=True)
class LoneUser(AntennaSystem):
    """One user who has all the waveguides of a `placement`. They combine in phase, so gains add."""

    placement: Placement

    def gain(self, x: Floats, y: Floats, rng: BlockageRng = None) -> Floats:
        return self.placement.lone_gain(x, y, rng)

    @cached_property
    def positions(self) -> Floats:
        fixed = self.placement.fixed
        if fixed:
            return fixed.positions
        return np.empty(0)

    @property
    def evenly_spaced(self) -> bool:
        fixed = self.placement.fixed
        return bool(fixed and fixed.evenly_spaced)

    @property
    def values_per_user(self) -> int:
        return self.placement.values_per_user


@dataclass(frozen=True)
class ImpairedUser(LoneUser):
    """One user under fading and errors, the `impairments`.

    The beamformer is made for the channel estimate.
    """

    impairments: Impairments

    def gain(self, x: Floats, y: Floats, rng: BlockageRng = None) -> Floats:
        assert rng
        draws = Draws.from_streams([partial(seeded_stream, int(rng.integers(2**63)))], [len(x)])
        users = Users(x[:, None], y[:, None], draws)
        channel = Channel(self.placement.scene, users, self.impairments, obstacles=rng.random)
        state = self.placement.radiate_alone(channel)
        return Tdma().true_sinr(state.channels, state.known, np.ones(1))[0, :, 0]

    @property
    def values_per_user(self) -> int:
        return self.placement.links_per_slot
