"""What the floor plans have in common."""

import numpy as np

from pinchfig.experiment.coverage import drawn_aspect
from pinchfig.figures.layout.scene import Axis, Layer, Panel, Sample
from pinchfig.model.arrays import Floats
from pinchfig.model.room import Room

GAP = np.full((1, 2), np.nan)


def floor_plan(
    room: Room, heading: str, layers: list[Layer], legend: list[tuple[str, Sample]]
) -> Panel:
    x_axis, y_axis = Axis("$x$ (m)", 0, room.D_x), Axis("$y$ (m)", -room.b, room.b)
    return Panel(heading, x_axis, y_axis, layers, legend, drawn_aspect(room), drawing=True)


def strung(paths: list[Floats]) -> tuple[Floats, Floats]:
    """Several paths as one line with gaps."""
    points = np.vstack([np.empty((0, 2)), *(part for path in paths for part in (path, GAP))])
    return points[:, 0], points[:, 1]
