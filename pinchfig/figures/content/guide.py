"""The feeds and joints of the waveguide, for any drawing."""

from collections.abc import Callable

from pinchfig.figures.layout.scene import BLACK, Marks
from pinchfig.model.arrays import Floats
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
