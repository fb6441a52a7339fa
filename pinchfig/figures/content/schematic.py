"""A drawing of the system in oblique view. Only lengths along the waveguide are to scale."""

from collections.abc import Sequence

import numpy as np

from pinchfig.figures.content.guide import feeds_and_joints
from pinchfig.figures.layout.scene import (
    BLACK,
    BLUE,
    GREY,
    RED,
    Area,
    Axis,
    Dimension,
    Layer,
    Line,
    Marks,
    Note,
    Panel,
    Sample,
)
from pinchfig.model.arrays import Floats
from pinchfig.model.room import Room
from pinchfig.model.system import AntennaSystem
from pinchfig.output.labels import describe

# A point of the room is (along, across, up): 0 to 1, −1 to 1, and 0 on the floor to 1 at the guide.
_VIEW = np.array([[1.0, 0.0], [0.12, 0.14], [0.0, 0.33]])
_USER = (0.68, -0.55, 0.0)
_GAP = (np.nan, np.nan, np.nan)
_Point = tuple[float, float, float]


def schematic(system: AntennaSystem, heading: str) -> Panel:
    room = system.room
    along = system.positions / room.D_x
    user = np.array([_USER[0] * room.D_x]), np.array([_USER[1] * room.b])
    active = [(position / room.D_x, 0.0, 1.0) for position in system.radiating(*user)]
    size = min(4.5, 120 / (len(along) + 1))
    corners = [(0, -1, 0), (1, -1, 0), (1, 1, 0), (0, 1, 0), (0, -1, 0)]
    idle = _marks([(share, 0, 1) for share in along], "square", BLACK, size)
    radiating = _marks(active, "square", RED, 5.5 if len(active) == 1 else size + 1)
    rays = [point for antenna in active for point in (antenna, _USER, _GAP)]
    drops = [point for antenna in active[:1] for point in (antenna, (antenna[0], 0, 0))]
    feeding, named = _feeding(room)
    layers: list[Layer] = [
        Area([np.column_stack(_seen(corners))], "#EEF2F6"),
        Line(*_seen(corners)),
        Line(*_seen([(0, 0, 0), (1, 0, 0)]), GREY, 0.4, dashes=(3, 2)),
        Line(*_seen(drops), GREY, 0.4, dashes=(1, 1.5)),
        Line(*_seen([(0, 0, 1), (1, 0, 1)]), "#A9B4C0", 3),
        Line(*_seen(rays), RED, 0.9 / len(active) ** 0.5, dashes=(4, 2)),
        *feeding,
        idle,
        radiating,
        _marks([_USER], "circle", BLUE, 5),
        _note((1, 0, 1), "Waveguide", "right"),
        _note(_USER, "User $(x, y, 0)$", "left"),
        _note((1, 0, 0.83), describe({"alpha": room.alpha}, math=True), "right"),
        *_measure((0, 0, 0), (0, 0, 0.87), {"h": room.h}, "left"),
        *_measure((0, -1, -0.1), (1, -1, -0.1), {"D_x": room.D_x}, "below"),
        *_measure((1.05, -1, 0), (1.05, 1, 0), {"D_y": room.D_y}, "right"),
    ]
    if system.evenly_spaced and 1 < len(along) <= 16:
        first, second = (along[0], 0, 1.14), (along[1], 0, 1.14)
        spacing = rf"$\delta = {room.D_x / len(along):.4g}$ m"
        middle = ((along[0] + along[1]) / 2, 0, 1.14)
        layers += [Dimension(_at(first), _at(second)), _note(middle, spacing, "above")]
    legend: list[tuple[str, Sample]] = [("Radiating antenna", radiating)]
    if len(along) > len(active):
        legend.append(("Idle antenna", idle))
    legend += named
    x_axis, y_axis = Axis("", -0.2, 1.33), Axis("", -0.26, 0.46)
    aspect = (y_axis.high - y_axis.low) / (x_axis.high - x_axis.low)
    return Panel(heading, x_axis, y_axis, layers, legend, aspect, drawing=True, bare=True)


def _feeding(room: Room) -> tuple[list[Layer], list[tuple[str, Sample]]]:
    """The layers that show where the power comes in, and their legend."""
    if room.guide.arms == 1:
        box = [(-0.11, 0, 0.88), (0, 0, 0.88), (0, 0, 1.12), (-0.11, 0, 1.12)]
        return [
            Area([np.column_stack(_seen(box))], "#D5DCE3"),
            _note((-0.055, 0, 1), "Feed", "centre"),
        ], []
    parts = feeds_and_joints(room.guide, lambda x: _seen([(p / room.D_x, 0, 1) for p in x]))
    return [marks for _, marks in parts], [*parts]


def _seen(points: Sequence[_Point]) -> tuple[Floats, Floats]:
    x, y = (np.reshape(points, (-1, 3)) @ _VIEW).T
    return x, y


def _at(point: _Point) -> tuple[float, float]:
    x, y = _seen([point])
    return x[0], y[0]


def _marks(points: Sequence[_Point], shape: str, colour: str, size: float) -> Marks:
    return Marks(*_seen(points), shape, colour, max(size, 1))


def _note(point: _Point, text: str, side: str) -> Note:
    return Note(*_at(point), text, side)


def _measure(start: _Point, end: _Point, value: dict[str, float], side: str) -> list[Layer]:
    (x_0, y_0), (x_1, y_1) = _at(start), _at(end)
    label = Note((x_0 + x_1) / 2, (y_0 + y_1) / 2, describe(value, math=True), side)
    return [Dimension((x_0, y_0), (x_1, y_1)), label]
