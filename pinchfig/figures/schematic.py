"""Drawings of a system: in oblique view, and the floor plan of one drop."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pinchfig.figures.floor_plans import (
    LISTENER_COLOUR,
    area_edges,
    area_outlines,
    feeds_and_joints,
    fixed_positions,
    floor_plan,
    listener_marks,
    on_each_guide,
    strung,
)
from pinchfig.figures.scene import (
    BLACK,
    BLUE,
    GREY,
    RED,
    Axis,
    Dimension,
    Fill,
    Layer,
    Line,
    Marks,
    Note,
    Panel,
    Sample,
)
from pinchfig.figures.style import SMALL_FONT, text_width
from pinchfig.model.antennas.base import Placement
from pinchfig.model.arrays import Floats
from pinchfig.model.budget import in_dbm
from pinchfig.model.declarations import NO_SCHEME
from pinchfig.model.room import Room, drawn_aspect
from pinchfig.model.scene import Scene
from pinchfig.output.labels import number_label
from pinchfig.result import CurveResult, Layout

# A point of the room is (along, across, up): 0 to 1, −1 to 1, and 0 on the floor to 1 at the
# waveguide.
_VIEW = np.array([[1.0, 0.0], [0.12, 0.14], [0.0, 0.33]])
_USER = (0.68, -0.55, 0.0)
_GAP = (np.nan, np.nan, np.nan)
_Point = tuple[float, float, float]


def schematic(placement: Placement, heading: str) -> Panel:
    scene, is_array = placement.scene, not placement.on_guides
    room, users = scene.room, _users(scene)
    along = fixed_positions(placement) / room.D_x
    if is_array:
        guides, active = [], [(0.5, 0.0, 1.0)]
    else:
        guides = [y / room.b for y in scene.guide_y]
        active = _radiating(placement, users[0])
    size = min(4.5, 120 / (len(along) + 1), 30 / scene.guides if guides else 4.5)
    corners = [(0, -1, 0), (1, -1, 0), (1, 1, 0), (0, 1, 0), (0, -1, 0)]
    idle = _marks([(fraction, y, 1) for y in guides for fraction in along], "square", BLACK, size)
    radiating = _marks(active, "square", RED, 5.5 if len(active) == 1 else size + 1)
    rays = [point for antenna in active for point in (antenna, users[0], _GAP)]
    plumb_line = [point for x, y, _ in active[:1] for point in ((x, y, 1), (x, y, 0))]
    areas = [_on_floor(scene, each) for each in area_outlines(scene)]
    listeners = listener_marks(*_seen(_listeners(scene)))
    outlines = [_on_floor(scene, each) for each in area_outlines(scene, of_listeners=True)]
    listener_areas = [Line(*_seen(each), LISTENER_COLOUR, 0.5, dashes=(2, 1)) for each in outlines]
    shade = Fill([np.column_stack(_seen(each)) for each in areas], "#CFE0F5")
    feeding, named = ([], []) if is_array else _feeding(scene)
    width = min(3, 20 / scene.guides)
    back, front = max(guides, default=0), min(guides, default=0)
    layers: list[Layer] = [
        Fill([np.column_stack(_seen(corners))], "#EEF2F6"),
        *([shade] if areas else []),
        *(Line(*_seen(each), BLUE, 0.4) for each in areas),
        *listener_areas,
        Line(*_seen(corners)),
        *(Line(*_seen([(0, y, 0), (1, y, 0)]), GREY, 0.4, dashes=(3, 2)) for y in guides),
        Line(*_seen(plumb_line), GREY, 0.4, dashes=(1, 1.5)),
        *(Line(*_seen([(0, y, 1), (1, y, 1)]), "#A9B4C0", width) for y in guides),
        Line(*_seen(rays), RED, 0.9 / len(active) ** 0.5, dashes=(4, 2)),
        *feeding,
        idle,
        radiating,
        *([listeners] if scene.listeners else []),
        _marks(users, "circle", BLUE, min(5, 12 / len(users) ** 0.5)),
        _note(
            users[0],
            "User $(x, y, 0)$" if len(users) == 1 else "User 1",
            "left",
            bool(areas or outlines),
        ),
        *_names(placement, back),
        *_measure((0, front, 0), (0, front, 0.87), number_label("h", room.h), "left"),
        *_measure((0, -1, -0.1), (1, -1, -0.1), number_label("D_x", room.D_x), "below"),
        *_measure((1.05, -1, 0), (1.05, 1, 0), number_label("D_y", room.D_y), "right"),
    ]
    if placement.fixed and placement.fixed.evenly_spaced and 1 < len(along) <= 16:
        first, second = (along[0], back, 1.14), (along[1], back, 1.14)
        spacing = rf"$\delta = {room.D_x / len(along):.4g}$ m"
        middle = ((along[0] + along[1]) / 2, back, 1.16)
        layers += [Dimension(_at(first), _at(second)), _note(middle, spacing, "above")]
    if is_array:
        name = "Array"
    elif len(users) == 1:
        name = "Radiating antenna"
    else:
        name = "Radiating for user 1 alone"
    legend: list[tuple[str, Sample]] = [(name, radiating)]
    if areas:
        legend.append(("Users' areas", shade))
    if scene.listeners:
        legend.append(("Listener", listeners))
    legend += [("Listeners' areas", each) for each in listener_areas[:1]]
    if len(idle.x) > len(active):
        legend.append(("Idle antenna", idle))
    legend += named
    x_axis = Axis("", -0.2 + 0.12 * front, 1.36 + 0.12 * back)
    y_axis = Axis("", -0.26, 0.46 + 0.14 * back)
    aspect = (y_axis.high - y_axis.low) / (x_axis.high - x_axis.low)
    return Panel(heading, x_axis, y_axis, layers, legend, aspect, drawing=True, bare=True)


def _users(scene: Scene) -> list[_Point]:
    """One drop, spread out by the golden ratio."""
    if scene.users == scene.guides == 1 and not area_outlines(scene):
        return [_USER]
    steps = np.arange(scene.users)[:, None] * [0.618, 0.755]
    (x,), (y,) = scene.areas.place((np.array([0.68, 0.3]) + steps) % 1)
    return _on_floor(scene, np.column_stack([x, y]))


def _listeners(scene: Scene) -> list[_Point]:
    """One listener in each of their areas, away from the first user."""
    uniform = (np.array([0.88, 0.75]) + np.arange(scene.listeners)[:, None] * [0.382, 0.245]) % 1
    found = [area.place(each) for area, each in zip(scene.listener_areas, uniform, strict=True)]
    return _on_floor(scene, np.reshape(found, (-1, 2)))


def _on_floor(scene: Scene, points: Floats) -> list[_Point]:
    return [(x / scene.room.D_x, y / scene.room.b, 0.0) for x, y in points]


def _radiating(placement: Placement, user: _Point) -> list[_Point]:
    """The antennas that radiate for this user alone."""
    room = placement.scene.room
    (positions,) = placement.antenna_positions(
        np.array([[user[0] * room.D_x]]), np.array([[user[1] * room.b]])
    )
    on_guides = zip(positions, placement.guide_y, strict=True)
    return [(x / room.D_x, y / room.b, 1.0) for own, y in on_guides for x in own[~np.isnan(own)]]


def _names(placement: Placement, back: float) -> list[Layer]:
    """The notes beside the waveguide that is farthest `back`."""
    scene, M = placement.scene, placement.max_radiating
    count = scene.guides
    loss = number_label("alpha", scene.room.alpha)
    if not placement.on_guides:
        if M == 1:
            size = f"$G = {count}$"
        else:
            size = f"$GM = {count * M}$"
        return [_note((0.5, 0, 1), rf"{size}, $\lambda/2$ apart", "right")]
    if count == 1:
        name = "Waveguide"
    else:
        name = f"{count} waveguides"
    return [_note((1, back, 1), name, "right"), _note((1, back, 0.83), loss, "right")]


def _feeding(scene: Scene) -> tuple[list[Layer], list[tuple[str, Sample]]]:
    """The layers that show where the power comes in, and their legend."""
    room = scene.room
    if room.guide.arms == 1 and scene.guides == 1:
        box = [(-0.11, 0, 0.88), (0, 0, 0.88), (0, 0, 1.12), (-0.11, 0, 1.12)]
        feed = Fill([np.column_stack(_seen(box))], "#D5DCE3")
        return [feed, _note((-0.055, 0, 1), "Feed", "centre")], []

    def seen(positions: Floats) -> tuple[Floats, Floats]:
        points = zip(*on_each_guide(scene, positions), strict=True)
        return _seen([(x / room.D_x, y / room.b, 1) for x, y in points])

    parts = feeds_and_joints(room.guide, seen)
    return [marks for _, marks in parts], [*parts]


def _seen(points: Sequence[_Point]) -> tuple[Floats, Floats]:
    x, y = (np.reshape(points, (-1, 3)) @ _VIEW).T
    return x, y


def _at(point: _Point) -> tuple[float, float]:
    x, y = _seen([point])
    return x[0], y[0]


def _marks(points: Sequence[_Point], shape: str, colour: str, size: float) -> Marks:
    return Marks(*_seen(points), shape, colour, max(size, 1))


def _note(point: _Point, text: str, side: str, on_floor: bool = False) -> Note:
    """A note `on_floor` hides the outlines of any areas behind it."""
    return Note(*_at(point), text, side, backed=on_floor)


def _measure(start: _Point, end: _Point, text: str, side: str) -> list[Layer]:
    (x_0, y_0), (x_1, y_1) = _at(start), _at(end)
    # Beside a slanted arrow, the corners of a label need more room than its middle.
    x = (x_0 + x_1) / 2 + (0.025 if x_0 != x_1 and y_0 != y_1 else 0)
    label = Note(x, (y_0 + y_1) / 2, text, side)
    return [Dimension((x_0, y_0), (x_1, y_1)), label]


_APART = 0.03  # of the room's length; closer antennas would overlap in the drawing
_SIDES = {"right": (1, 0), "left": (-1, 0), "above": (0, 1), "below": (0, -1)}
_PLOT_WIDTH = 205  # points, about


def drop_layout(found: CurveResult, placement: Placement, heading: str) -> Panel:
    layout = found.layout
    assert layout
    room, scene = placement.scene.room, placement.scene
    is_array = not placement.on_guides and found.parameters["scheme"] == NO_SCHEME
    if is_array:
        rows = [(layout.places[:, : placement.max_radiating].ravel(), 0.0)]
    else:
        rows = [
            (np.unique(own[~np.isnan(own)]), y)
            for own, y in zip(layout.places, scene.guide_y, strict=True)
        ]
    groups = list(_groups(rows, room.D_x))
    spots = [(x, y) for group, y in groups for x in _marked(group, room.D_x)]
    merged = {(group.mean(), y) for group, y in groups if _is_merged(group, room.D_x)}
    single = _squares([spot for spot in spots if spot not in merged], 3.4)
    several = replace(_squares(sorted(merged), 5.5), hollow=True)
    antennas = {"Antenna": single, "Array" if is_array else "Group of antennas": several}
    antennas = {name: marks for name, marks in antennas.items() if len(marks.x)}
    users = Marks(layout.x, layout.y, "circle", BLUE)
    edges = area_edges(scene)
    layers: list[Layer] = [*edges]
    legend: list[tuple[str, Sample]] = [*antennas.items()]
    if edges:
        legend.append(("Users' areas", edges[0]))
    if not is_array:
        guides = Line(
            *strung([np.array([[0, y], [room.D_x, y]]) for y in scene.guide_y]), "#A9B4C0", 1.5
        )
        feeding = feeds_and_joints(room.guide, partial(on_each_guide, scene))
        layers += [guides, *(marks for _, marks in feeding)]
        legend += [("Waveguide", guides), *feeding]

    labels = [
        Note(group.mean(), y, f"{len(group):,} antennas", "above", colour=RED)
        for group, y in groups
        if len(group) > 1
    ]
    labels += [
        Note(x, y, f"User {number}", "right", colour=BLUE)
        for number, (x, y) in enumerate(zip(layout.x, layout.y, strict=True), start=1)
    ]
    on_guides = on_each_guide(scene, np.linspace(0, room.D_x, 30))
    taken = [*spots, *zip(layout.x, layout.y, strict=True), *zip(*on_guides, strict=True)]
    for outline in area_outlines(scene):
        taken += map(tuple, np.linspace(outline[:-1], outline[1:], 10).reshape(-1, 2))
    if layout.listeners is not None:
        listeners = listener_marks(*layout.listeners)
        layers.append(listeners)
        legend.insert(0, ("Listener", listeners))
        taken += zip(*layout.listeners, strict=True)
    layers += [*antennas.values(), users, *_notes(labels, taken, room)]
    if room.blockage:
        heading = f"{heading}; clear links".lstrip("; ")
    return floor_plan(
        room, heading, layers, [*((text, users) for text in _results(layout)), *legend]
    )


def _squares(points: list[tuple[float, float]], size: float) -> Marks:
    x, y = np.reshape(points, (-1, 2)).T
    return Marks(x, y, "square", RED, size)


def _results(layout: Layout) -> Iterator[str]:
    """Each user's rate for the legend, and with power control their transmit power."""
    for user, rate in enumerate(layout.rates):
        text = f"User {user + 1}: {rate:.3g} bit/s/Hz"
        if layout.powers is not None:
            power = in_dbm(layout.powers)[user]
            text += f" at {power:.1f} dBm".replace("-", "−") if np.isfinite(power) else ", no power"
        yield text


def _groups(rows: list[tuple[Floats, float]], length: float) -> Iterator[tuple[Floats, float]]:
    """The positions and the y of each group of antennas that are too close to tell apart."""
    for positions, y in rows:
        breaks = np.flatnonzero(np.diff(positions) > _APART * length) + 1
        yield from ((group, y) for group in np.split(positions, breaks) if len(group))


def _is_merged(group: Floats, length: float) -> bool:
    """Whether several antennas get one marker, whose label has their count."""
    return len(group) > 1 and bool(np.ptp(group) < 2 * _APART * length)


def _marked(group: Floats, length: float) -> Floats:
    """The x in m of a group's markers."""
    if len(group) == 1 or _is_merged(group, length):
        return np.array([group.mean()])
    # Markers closer than this add nothing, and a full waveguide has thousands.
    return np.unique(np.rint(group * 400 / length) * length / 400)


def _notes(labels: list[Note], marks: list[tuple[float, float]], room: Room) -> Iterator[Note]:
    """Put each label on the side of its point where it covers least, and stays on the floor."""
    size = _PLOT_WIDTH * np.array([1, drawn_aspect(room)])
    scale = size / [room.D_x, room.D_y]
    centres = (np.add(marks, [0, room.b])) * scale
    halves = np.full((len(marks), 2), 2.0)
    for label in labels:
        x, y, text = label.x, label.y, label.text
        half = np.array([text_width(text) * 0.6, 0.58]) * SMALL_FONT  # TeX's font is wide
        options = np.array([x, y + room.b]) * scale + np.array(list(_SIDES.values())) * (half + 3)
        covered = (
            (half + halves - abs(options[:, None] - centres)).clip(0).prod(axis=-1).sum(axis=1)
        )
        outside = (abs(options - size / 2) + half - size / 2).clip(0).sum(axis=1)
        if label.side == "above":
            preference = [2, 3, 0, 1]
        else:
            preference = [0, 1, 2, 3]
        best = int((covered + 100 * outside + preference).argmin())
        centres, halves = np.vstack([centres, options[best]]), np.vstack([halves, half])
        yield replace(label, side=list(_SIDES)[best])
