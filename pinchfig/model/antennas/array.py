"""The conventional baselines: ordinary antennas, λ/2 apart along y around (D_x/2, 0, h)."""

from dataclasses import dataclass

import numpy as np

from pinchfig.model.antennas.base import Placement
from pinchfig.model.arrays import Complex, Floats
from pinchfig.model.channel import Channel, ChannelState, Links
from pinchfig.model.drops.allocation import Allocation, Objective
from pinchfig.model.links import amplitude, wave
from pinchfig.model.scene import centred, equal_amplitudes

MAX_ARRAY = 1_024


@dataclass(frozen=True)
class DigitalArray(Placement):
    """In place of each waveguide, `M` ordinary antennas, each with an RF chain of its own.

    With M = 1 it is `M: array`. A user's links to it are all clear or all blocked, by their
    distance from its centre, as in arXiv 2503.08554.

    >>> import pinchfig
    >>> pinchfig.System(placement="digital_array", guides=2, M=3).drop(5).channel().shape
    (5, 1, 6)
    """

    M: int

    on_guides = False

    def antenna_positions(self, x: Floats, y: Floats) -> Floats:
        return np.full((len(x), self.scene.guides, self.M), self.scene.room.D_x / 2)

    def radiating_at(self, positions: Floats, channel: Channel) -> ChannelState:
        _, true, known = channel.links(positions, self._line_of_sight)
        H = true.reshape(1, *true.shape[:2], self.chains)
        return channel.state(positions[None], H, lambda: known)

    def every_link(self, channel: Channel, objective: Objective) -> Links:
        return channel.links(
            self.antenna_positions(channel.users.x, channel.users.y), self._line_of_sight
        )

    def _line_of_sight(self, x: Floats, y: Floats) -> tuple[Complex, Floats]:
        """The links (drops, users, guides, M), and each user's distance from the centre."""
        room, x, y = self.scene.room, x[..., None, None], y[..., None, None]
        antenna_y = centred(self.scene.guides * self.M, self.scene.wavelength / 2)
        d = np.sqrt(room.squared_distance(room.D_x / 2, x, y - antenna_y.reshape(-1, self.M)))
        links = wave(amplitude(room, 0.0), d, 0.0, self.scene.wavelength)
        return links, np.sqrt(room.squared_distance(room.D_x / 2, x, y))

    @property
    def chains(self) -> int:
        return self.scene.guides * self.M

    def largest_count(self, allocation: Allocation) -> int:
        return MAX_ARRAY // self.scene.guides

    def refusal(self, allocation: Allocation) -> tuple[str, str] | None:
        largest = self.largest_count(allocation)
        if largest >= self.M:
            return None
        return "M", (
            f"an array has a limit of {MAX_ARRAY:,} antennas in all, and M = {self.M} with guides "
            f"= {self.scene.guides} gives more; give M up to {largest}"
        )


class HybridArray(DigitalArray):
    """A hybrid array: G groups of `M` antennas with phase shifters, and an RF chain a group.

    Group g is steered to user g mod K: each phase shifter undoes the phase of its link to that
    user, and the chain has the sum of the shifted links over √M. It is a baseline of arXiv
    2503.03117, where another algorithm sets the phases.

    >>> import pinchfig
    >>> one, four = (pinchfig.System(placement="hybrid_array", M=M) for M in (1, 4))
    >>> float((four.gain(8, 2) / one.gain(8, 2)).round(3))
    4.0
    """

    def radiating_at(self, positions: Floats, channel: Channel) -> ChannelState:
        links = channel.links(positions, self._line_of_sight)
        reported = channel.reported
        group = np.arange(self.chains)
        user = group % reported.x.shape[1]
        design_point = links.known[:, user, group]
        if (
            not design_point.all()
        ):  # a link of 0 has no phase, so its phase shifter takes the line of sight
            clear, _ = self._line_of_sight(reported.x, reported.y)
            design_point = np.where(design_point == 0, clear[:, user, group], design_point)
        return channel.weighted(
            links, design_point.conj() / abs(design_point) * equal_amplitudes(design_point != 0)
        )

    @property
    def chains(self) -> int:
        return self.scene.guides
