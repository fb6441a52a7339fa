"""The channel conditions other than blockage: fading, position errors and imperfect CSI."""

from dataclasses import dataclass, fields, replace

import numpy as np

from pinchfig.model.arrays import Floats
from pinchfig.model.scene.room import Room
from pinchfig.model.scene.users import Draws, Purpose, Users
from pinchfig.model.scene.waveguide import ON_JOINT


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
