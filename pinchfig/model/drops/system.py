"""The system that serves a drop of users."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pinchfig.model.antennas.array import DigitalArray
from pinchfig.model.antennas.base import LoneUser, Placement
from pinchfig.model.antennas.fixed import BestChoice
from pinchfig.model.arrays import Complex, Floats, chunks
from pinchfig.model.blockage import BlockageRng
from pinchfig.model.budget import LinkBudget
from pinchfig.model.channel import Channel, ChannelState, Impairments
from pinchfig.model.drops.allocation import (
    RATE_COLUMN,
    SNR_COLUMN,
    Allocation,
    MaximumSecrecy,
    MinimumOutage,
    MinimumPower,
    Objective,
    operating_point_table,
)
from pinchfig.model.drops.evaluation import OF_EACH_ANTENNA, Evaluation
from pinchfig.model.drops.outcome import (
    OUTPUTS,
    SAVED,
    Design,
    Designer,
    Outcome,
    Proposal,
    Requests,
)
from pinchfig.model.one_user.base import AntennaSystem
from pinchfig.model.room import Room
from pinchfig.model.scene import Antennas, Scene, radiating_first
from pinchfig.model.users import Users

Outcomes = Iterator[tuple[slice, slice, Outcome]]
"""Outcomes a few at a time, each after the drops and the operating points that it is for."""

_AT_ONCE = 2**16  # numbers


@dataclass(frozen=True)
class DropSystem:
    """The antennas, the access rule and the channel conditions that serve a drop of users.

    Attributes:
        placement: The rule that gives the antennas their positions.
        aim: The objective of a placement that optimises one.
        allocation: How the powers and the beamformers are chosen.
        lone_user: The gain of a user who has the system alone, as in a time slot of TDMA. Unless a
            scheme gives that gain, it is that of an ideal channel.
        impairments: The fading and the errors.
        designer: A scheme that replaces the antennas and the beamformers, if any.
        is_clear: Whether no link is blocked, as in a drawing.
    """

    placement: Placement
    aim: Allocation
    allocation: Allocation
    lone_user: AntennaSystem
    impairments: Impairments
    designer: Designer | None = None
    is_clear: bool = False

    @property
    def scene(self) -> Scene:
        return self.placement.scene

    @property
    def room(self) -> Room:
        return self.scene.room

    @property
    def scaled_by(self) -> frozenset[str]:
        """The parameters that change only the operating point, and so need no new system."""
        names = self.lone_user.scaled_by & (self.designer or self.allocation).scaled_by
        if isinstance(self.aim, MinimumOutage):
            return names & self.aim.scaled_by
        return names

    @property
    def moves_each_slot(self) -> bool:
        """Whether each user has antennas of their own, for their time slot."""
        is_shared = self.scene.users > 1 and not self.placement.serves_each_slot
        return self.allocation.sharing.access.uses_time_slots and not (
            is_shared or self.placement.is_random
        )

    @property
    def placements_a_drop(self) -> int:
        """How many times the antennas are placed in each drop."""
        if not self.moves_each_slot:
            return 1
        return self.scene.users

    @property
    def follows_aim(self) -> bool:
        """Whether one set of built-in antennas for all users depends on the `aim`."""
        return bool(self.placement.points_at_once(self.aim))

    @property
    def points_at_once(self) -> int | None:
        """The maximum number of operating points at once, if the antennas depend on them."""
        if self.designer or (self.moves_each_slot and not self.aim.listeners):
            return None
        return self.placement.points_at_once(self.aim)

    def refusal(self) -> tuple[str, str] | None:
        """The parameter to blame and the cause with its fix, if the placement cannot serve."""
        return self.aim.refusal() or self.placement.refusal(self.aim)

    def why_no_shared_antennas(self) -> str | None:
        """Why the system has no one set of antennas for all the users of a drop, with the fix."""
        if self.moves_each_slot and self.scene.users > 1 and isinstance(self.placement, BestChoice):
            return (
                "under `tdma`, `selection: best` has other antennas for each user's time slot; set "
                "`selection: nearest` or another `access`, or give `at`"
            )
        refusal = self.refusal()
        if not refusal:
            return None
        return refusal[1]

    def why_no_weights(self) -> str | None:
        """Why the built-in antennas take no amplitudes, with the fix."""
        if type(self.placement) is not DigitalArray:
            return None
        return (
            "each antenna of a digital array is on no waveguide and has an RF chain, so it takes "
            'no "weights"; give "beams"'
        )

    def operating_points(self, budget: LinkBudget) -> Floats:
        if self.points_at_once:
            allocations = [self.allocation, self.aim]
        else:
            allocations = [self.allocation]
        if self.designer:
            columns = [SNR_COLUMN, RATE_COLUMN]
        else:
            columns = [each.column for each in allocations]
        return operating_point_table(budget, columns)

    @property
    def ideal(self) -> Self:
        """The system with every link clear, and without fading or errors."""
        return replace(self, impairments=Impairments(), is_clear=True)

    @property
    def estimate_differs(self) -> bool:
        """Whether the channel estimate differs from the line of sight to the reported positions."""
        if self.impairments.csi == "geometric":
            return bool(self.impairments.csi_error)
        return bool(self.impairments or self.room.blockage)

    def channel(self, users: Users) -> Channel:
        return Channel(self.scene, users, self.impairments, self.is_clear)

    def outcomes(self, users: Users, operating_points: Floats, requests: Requests) -> Outcomes:
        """The outcomes of the `users`' drops at each row of the `operating_points`."""
        rng = None if self.is_clear else users.draws.generator()
        if self.designer:
            propose = self.designer.proposals
        else:
            propose = self._proposals
        for each in propose(users, operating_points, requests):
            rows = range(len(operating_points))[each.rows]
            for part, outcome in self.evaluated(
                each, users[each.drops], operating_points[each.rows], rng
            ):
                yield each.drops, slice(rows[part].start, rows[part].stop), outcome

    def _proposals(
        self, users: Users, operating_points: Floats, requests: Requests
    ) -> Iterator[Proposal]:
        scene, placement = self.scene, self.placement
        width = scene.users * scene.guides
        if not self.moves_each_slot:
            width = self._values_per_drop
        elif self.impairments or scene.listeners:
            width = max(width, scene.users * placement.chains // 8)
        for drops in chunks(len(users), width, _AT_ONCE):
            yield Proposal(drops, slice(None), None, requests, {})

    @property
    def _values_per_drop(self) -> int:
        users, listeners = self.scene.users, self.scene.listeners
        return self.placement.values_per_drop(self.aim) * (users + listeners) // users

    def evaluated(
        self, proposal: Proposal, users: Users, operating_points: Floats, rng: BlockageRng = None
    ) -> Iterator[tuple[slice, Outcome]]:
        """The outcomes of a proposal, some rows of `operating_points` at a time.

        `rng` blocks time slots.
        """
        design = proposal.design
        names = set(map(str, proposal.requests))
        if SAVED in names:
            names |= {
                "positions",
                "power" if isinstance(self.allocation, MinimumPower) else "rates",
            }
            if names & {"sum_secrecy", "decodable_secrecy"}:
                names.add("secrecy_rates")
        names = names - {SAVED, OUTPUTS}
        if not names:
            yield slice(None), proposal.own
            return
        # A design is for one SNR, and only the minimum power depends on the threshold.
        is_same_in_all = design and "power" not in names
        if is_same_in_all:
            operating_points = operating_points[:1]
        design_point, point_of = np.unique(
            operating_points[:, self.aim.column], return_inverse=True
        )
        if design and design.has_slots:
            state = self._slot_states(design, users)
        elif design is None and self.moves_each_slot:
            in_full = bool(OF_EACH_ANTENNA & names or self.aim.listeners)
            state = self._in_slots(users, design_point, rng, in_full)
        else:
            state = self.channel_state(design or Design(), users, design_point)
        H = state.channels
        for rows in chunks(
            len(operating_points), H[0].size + H[0, ..., 0].size * H.shape[2], 2**22
        ):
            own = point_of[rows] if len(H) > 1 else slice(None)
            here = ChannelState._make(None if each is None else each[own] for each in state)
            beams = design.beams if design else None
            evaluation = Evaluation(
                self.scene, self.allocation, here, operating_points[rows], beams
            )
            outcome: Outcome = {name: getattr(evaluation, name) for name in names}
            yield slice(None) if is_same_in_all else rows, outcome | proposal.own

    def channel_state(self, design: Design, users: Users, design_point: Floats) -> ChannelState:
        """The channels of a design's antennas.

        Built-in ones are placed for the operating points in `design_point`.
        """
        if design.positions is not None:
            antennas = self.scene.antennas_at(design.positions, design.amplitudes)
            if antennas.positions.ndim == 3:
                return self.placement.channel_of(antennas, self.channel(users))
            return self._candidate_states(antennas, users)
        objective = Objective(self.aim, design_point)
        if design.amplitudes is not None:
            channel = self.channel(users)
            return channel.weighted(
                self.placement.every_link(channel, objective), design.amplitudes
            )
        parts = chunks(len(users), self._values_per_drop, _AT_ONCE)
        each = (self.placement.radiate(self.channel(users[part]), objective) for part in parts)
        return ChannelState.joined(each)

    def _candidate_states(self, antennas: Antennas, users: Users) -> ChannelState:
        """The channels of antennas that have leading axes, (1, ..., drops, receivers, guides)."""
        shape, channel = antennas.positions.shape, self.channel(users)
        if not (channel.is_random and antennas.positions.size):
            return channel.state_with_antennas(antennas, move=True, in_groups=True)
        each = zip(*(array.reshape(-1, *shape[-3:]) for array in antennas), strict=True)
        states = [self.placement.channel_of(Antennas(*own), self.channel(users)) for own in each]
        shape = 1, *shape[:-3], *states[0].channels.shape[1:]
        true = np.reshape([state.channels for state in states], shape)
        return ChannelState(None, true, np.reshape([state.known for state in states], shape))

    def _slot_states(self, design: Design, users: Users) -> ChannelState:
        """The channel state of a design that has antennas for each time slot."""
        assert design.positions is not None
        antennas = self.scene.antennas_at(design.positions, design.amplitudes)
        in_slots = Antennas._make(each.reshape(-1, *each.shape[2:]) for each in antennas)
        state = self.placement.channel_of(in_slots, self.channel(users.each_slot()))
        return _by_drop(state, users.x.shape)

    def _in_slots(
        self, users: Users, design_point: Floats, rng: BlockageRng, in_full: bool
    ) -> ChannelState:
        """The channel state of the built-in antennas under TDMA, as `_by_drop` gives it."""
        placement, shape = self.placement, users.x.shape
        needs_links = self.impairments or self.room.blockage or in_full
        if not (isinstance(self.lone_user, LoneUser) and needs_links):
            # Only the gain matters then, and one channel of that gain stands for the waveguides'
            # sum.
            gain = self.lone_user.gain_in_chunks(users.x.ravel(), users.y.ravel(), rng)
            return ChannelState(None, np.sqrt(gain).astype(complex).reshape(1, *shape, 1))
        slots, found = users.each_slot(), []
        for part in chunks(len(slots), min(placement.links_per_slot, 512)):
            channel = self.channel(slots[part])
            if isinstance(self.aim, MaximumSecrecy):
                alone = placement.radiate(channel, Objective(self.aim.alone(), design_point))
            else:
                alone = placement.radiate_alone(channel)
            found.append(alone if in_full else alone._replace(positions=None))
        return _by_drop(ChannelState.joined(found), shape)


def _by_drop(of_slots: ChannelState, shape: tuple[int, ...]) -> ChannelState:
    """Join the states of time slots into those of drops, whose `shape` is (drops, users).

    Each user's row is that of their own time slot. The listeners' rows follow, once for each slot.
    The positions are those of all the slots.
    """
    positions, H, estimate = of_slots
    if positions is not None:
        by_guide = positions.reshape(-1, *shape, *positions.shape[2:]).swapaxes(2, 3)
        positions = radiating_first(by_guide.reshape(*by_guide.shape[:3], -1))

    def joined(channels: Complex) -> Complex:
        rows = channels.reshape(-1, *shape, *channels.shape[2:])
        of_listeners = rows[..., 1:, :].reshape(*rows.shape[:2], -1, rows.shape[-1])
        return np.concatenate([rows[..., 0, :], of_listeners], axis=2)

    return ChannelState(positions, joined(H), None if estimate is None else joined(estimate))
