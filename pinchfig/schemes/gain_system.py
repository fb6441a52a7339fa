"""The system whose gains come from a user's scheme."""

from dataclasses import dataclass

import numpy as np

from pinchfig.model.arrays import Floats
from pinchfig.model.drops.outcome import LARGEST
from pinchfig.model.one_user.base import AntennaSystem
from pinchfig.model.propagation.blockage import BlockageRng
from pinchfig.model.propagation.budget import eta
from pinchfig.schemes.call import SchemeCall
from pinchfig.schemes.scale import GAINS, HIGH_GAINS, TOO_STRONG, count_above
from pinchfig.schemes.system_view import SystemView


@dataclass(frozen=True, eq=False)
class GainScheme(AntennaSystem):
    """A system whose |h|² comes from a scheme, which may build on the system `base`."""

    base: AntennaSystem
    call: SchemeCall
    f_c_ghz: float
    antennas: int  # on all the waveguides

    @property
    def scaled_by(self) -> frozenset[str]:
        return self.call.scaled_by

    def gain(self, x: Floats, y: Floats, rng: BlockageRng = None) -> Floats:
        """The scheme's |h|² over η."""
        call, view = self.call, SystemView(self.base, self.f_c_ghz)
        wanted = "return one |h|² for each user, in an array with the shape of x"
        returned = call(x=x, y=y, rng=rng or np.random.default_rng(0), system=view)
        gain = call.numbers(returned, wanted, if_complex="return the power, abs(h) ** 2")
        if gain.size != len(x) or max(gain.shape, default=0) != len(x):
            raise call.error(f"it returned the shape {gain.shape} for {len(x)} users; {wanted}")
        call.refuse_integers(gain)
        gain = np.add(gain.ravel(), 0.0, dtype=float)  # turns −0 into 0
        if len(gain) and not (gain.min() >= 0 and gain.max() < LARGEST):
            user = np.argmin((gain >= 0) & (gain < LARGEST))
            value, where = gain[user], f"for the user at x = {x[user]:.6g}, y = {y[user]:.6g}"
            if value < 0:
                fix = "return |h|² as a power ratio, and not in dB"
                raise call.error(f"it returned a negative value, {value:.6g}, {where}; {fix}")
            fix = "return a finite |h|², and 0 for a user who gets nothing"
            raise call.error(f"it returned {'NaN' if np.isnan(value) else value} {where}; {fix}")
        gain /= eta(self.f_c_ghz)
        count_above(GAINS, gain, TOO_STRONG * self.antennas / self.room.h**2)
        count_above(HIGH_GAINS, gain, max(TOO_STRONG, 10 * self.antennas) / self.room.h**2)
        return gain
