"""Pinching antennas that all radiate, from positions that do not depend on the users."""

from dataclasses import dataclass

import numpy as np

from pinchfig.model.antennas.base import Placement
from pinchfig.model.arrays import Floats
from pinchfig.model.drops.allocation import Allocation, Objective
from pinchfig.model.one_user.fixed_antennas import BestAntenna
from pinchfig.model.scene.users import Draws, Purpose, Users


@dataclass(frozen=True)
class SpreadAntennas(Placement):
    """`M` fixed antennas on each waveguide, at x_k = (k − ½) D_x / M as under `uniform`.

    >>> import pinchfig
    >>> pinchfig.System(placement="spread", M=2).drop(1).positions()
    array([[[2.5, 7.5]]])
    """

    M: int

    def antenna_positions(self, x: Floats, y: Floats) -> Floats:
        return np.tile(self.fixed.positions, (len(x), self.scene.guides, 1))

    @property
    def fixed(self) -> BestAntenna:
        return BestAntenna(self.scene.room, self.M)


@dataclass(frozen=True)
class RandomAntennas(Placement):
    """`M` antennas on each waveguide, at random positions at least `min_spacing` m apart.

    They are M sorted uniform numbers from 0 to D_x − (M − 1) s, plus 0, s, 2s and so on. That makes
    all positions which keep the spacing s equally likely.

    >>> import pinchfig
    >>> pinchfig.System(placement="random", M=3, min_spacing=5).drop(1).positions()
    array([[[ 0.,  5., 10.]]])
    """

    M: int
    min_spacing: float

    is_random = True

    def antenna_positions(self, x: Floats, y: Floats) -> Floats:
        """One random draw of the positions for all drops, as a drawing shows it."""
        return np.repeat(self._drawn(Draws.fixed(1)), len(x), axis=0)

    def positions_for(self, users: Users, objective: Objective) -> Floats:
        return self._drawn(users.draws)

    def fixed_positions(self, users: Users) -> Floats:
        return self._drawn(users.draws)

    def _drawn(self, draws: Draws) -> Floats:
        length, offsets = self.scene.room.D_x, self.min_spacing * np.arange(self.M)
        shares = np.sort(draws.uniform(Purpose.POSITIONS, self.scene.guides, self.M))
        return np.asarray(np.minimum(shares * max(length - offsets[-1], 0) + offsets, length))

    def largest_count(self, allocation: Allocation) -> int:
        return int(min(self.scene.room.D_x / self.min_spacing, 1e9) + 1e-9) + 1

    def refusal(self, allocation: Allocation) -> tuple[str, str] | None:
        if (largest := self.largest_count(allocation)) >= self.M:
            return None
        return "M", (
            f"{self.M} antennas do not fit in D_x = {self.scene.room.D_x:g} m, since they stand at "
            f"least {self.min_spacing:.6g} m apart; give at most {largest}, or lower min_spacing"
        )
