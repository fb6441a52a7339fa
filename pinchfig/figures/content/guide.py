"""The feeds, joints and users' areas, for any drawing."""

from collections.abc import Callable

import numpy as np

from pinchfig.figures.layout.scene import BLACK, Marks
from pinchfig.model.arrays import Floats
from pinchfig.model.system import AntennaSystem
from pinchfig.model.waveguide import Waveguide

_FEED = "#008A3E"


def feeds_and_joints(
    guide: Waveguide, seen: Callable[[Floats], tuple[Floats, Floats]]
) -> list[tuple[str, Marks]]:
    """Their markers and names. `seen` says where positions on the guide lie in the drawing."""
    size = max(1.5, min(4.5, 90 / len(guide.feeds)))
    joints = [("Joint", Marks(*seen(guide.joints), "bar", BLACK, 2 * size))]
    feeds = ("Feed", Marks(*seen(guide.feeds), "diamond", _FEED, 0.85 * size))
    return [*joints, feeds] if guide.segments > 1 else [feeds]


def on_each_guide(system: AntennaSystem, x: Floats) -> tuple[Floats, Floats]:
    """The x and y in m of these positions on every guide."""
    return np.tile(x, len(system.guide_y)), np.repeat(system.guide_y, len(x))


def area_outlines(system: AntennaSystem) -> list[Floats]:
    """The corners of each user's area as (x, y) rows in m, unless it is the whole floor."""
    room, ranges = system.room, dict.fromkeys(system.areas.ranges if system.areas else ())
    ranges.pop(((0, room.D_x), (-room.b, room.b)), None)
    return [
        np.column_stack([np.take(x, [0, 1, 1, 0, 0]), np.take(y, [0, 0, 1, 1, 0])])
        for x, y in ranges
    ]
