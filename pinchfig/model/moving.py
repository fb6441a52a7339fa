"""One antenna, moved for each user."""

from abc import abstractmethod

import numpy as np

from pinchfig.model.arrays import Floats
from pinchfig.model.continuous import setback
from pinchfig.model.system import Chance, System


class Moving(System):
    one_antenna = True

    @abstractmethod
    def position(self, x: Floats, y: Floats) -> Floats:
        """p, where on the guide the antenna stands for each user, m."""

    def gain(self, x: Floats, y: Floats, rng: Chance = None) -> Floats:
        """g = e^(−αp) / d²."""
        p = self.position(x, y)
        return self.room.attenuation(p) / self.room.squared_distance(p, x, y)

    @property
    def links(self) -> int:
        return 4


class Continuous(Moving):
    """The antenna stands at the best position."""

    def position(self, x: Floats, y: Floats) -> Floats:
        """The better of the feed and the local peak, x − u."""
        room = self.room
        peak = np.clip(x - setback(room.alpha, y**2 + room.h**2), 0, room.D_x)
        p = np.array([np.zeros_like(x), peak])
        best = (room.attenuation(p) / room.squared_distance(p, x, y)).argmax(axis=0)
        return np.asarray(p[best, np.arange(len(x))])

    @property
    def jump(self) -> float:
        return 0.0
