"""Floor plans: maps of the SNR, and the region that each antenna serves."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from contourpy import contour_generator
from matplotlib import colormaps
from matplotlib.colors import to_hex, to_rgb

from pinchfig.figures.scene import (
    BLACK,
    BLUE,
    RED,
    WHITE,
    Axis,
    Fill,
    Image,
    Layer,
    Line,
    Marks,
    Note,
    Panel,
    Sample,
)
from pinchfig.model.antennas.base import Placement
from pinchfig.model.antennas.fixed import PairedAntennas
from pinchfig.model.arrays import Floats
from pinchfig.model.declarations import NO_SCHEME
from pinchfig.model.one_user.antennas import FixedAntennas
from pinchfig.model.one_user.base import AntennaSystem
from pinchfig.model.regions import (
    WALL,
    Borders,
    Strips,
    last_peak,
    moving_stretch,
    next_feed_takes_over,
    rectangles,
)
from pinchfig.model.room import Area, Room, Waveguide, drawn_aspect
from pinchfig.model.scene import Scene
from pinchfig.output.labels import number_label
from pinchfig.result import CurveResult

_FEED, LISTENER_COLOUR = "#008A3E", "#7B3294"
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


def feeds_and_joints(
    guide: Waveguide, seen: Callable[[Floats], tuple[Floats, Floats]]
) -> list[tuple[str, Marks]]:
    """The names and markers of the feeds and joints.

    `seen` maps positions on the waveguide into the drawing.
    """
    size = max(1.5, min(4.5, 90 / len(guide.feeds)))
    joints = [("Joint", Marks(*seen(guide.joints), "bar", BLACK, 2 * size))]
    feeds = ("Feed", Marks(*seen(guide.feeds), "diamond", _FEED, 0.85 * size))
    if guide.segments > 1:
        return [*joints, feeds]
    return [feeds]


def on_each_guide(scene: Scene, x: Floats) -> tuple[Floats, Floats]:
    """The x and y in m of these positions on every waveguide."""
    return np.tile(x, scene.guides), np.repeat(scene.guide_y, len(x))


def fixed_positions(placement: Placement) -> Floats:
    """The x in m of each waveguide's fixed antennas."""
    if placement.fixed:
        return placement.fixed.positions
    return np.empty(0)


def listener_marks(x: Floats, y: Floats) -> Marks:
    return Marks(x, y, "triangle", LISTENER_COLOUR, 5.5)


def area_outlines(scene: Scene, of_listeners: bool = False) -> list[Floats]:
    """The outline of each of the users' or listeners' areas but the floor, as (x, y) rows in m."""
    room = scene.room
    choices = [scene.listener_areas] if of_listeners else scene.areas.choices
    areas = dict.fromkeys(replace(each, weight=1) for own in choices for each in own)
    areas.pop(Area((0, room.D_x), (-room.b, room.b)), None)
    return [_area_outline(each) for each in areas]


def area_edges(scene: Scene) -> list[Line | Marks]:
    """A dashed line around the users' areas or hot spots, and a dot on any that is one point."""
    areas = area_outlines(scene)
    if not areas:
        return []
    edge = Line(*strung(areas), BLUE, 0.8, (3, 2))
    points = np.reshape([a[0] for a in areas if not np.ptp(a, axis=0).any()], (-1, 2))
    if not len(points):
        return [edge]
    return [edge, Marks(points[:, 0], points[:, 1], "circle", BLUE)]


def _area_outline(area: Area) -> Floats:
    """A rectangle's corners, or the part of a Gaussian's circle of 2σ that is in the room."""
    if not area.sigma:
        return np.column_stack([np.take(area.x, [0, 1, 1, 0, 0]), np.take(area.y, [0, 0, 1, 1, 0])])
    angle = np.linspace(0, 2 * np.pi, 73)
    circle = area.centre + 2 * area.sigma * np.column_stack([np.cos(angle), np.sin(angle)])
    return np.asarray(np.clip(circle, *np.transpose([area.x, area.y])))


_COLOURS = colormaps["viridis"]  # lighter all the way, so it reads in greyscale too
_SHADES = 128
_LONGEST_OUTLINE = 2500  # points


def colour_scale(maps: list[CurveResult]) -> Axis:
    snr = np.concatenate([found.grid[:, 2] for found in maps if found.grid is not None])
    if np.isfinite(snr).any():
        snr = snr[np.isfinite(snr)]
    else:
        snr = np.zeros(1)
    # A few deep fades, or a corner with no signal, must not take all the colours.
    low = max(snr.min(), np.quantile(snr, 0.01) - 6, np.median(snr) - 60)
    return Axis("SNR (dB)", math.floor(low), math.floor(snr.max()) + 1)


def colour_bar(maps: list[CurveResult], scale: Axis) -> Panel:
    # Each shade reaches the far end, under the next ones, so that no seam shows.
    starts = np.linspace(scale.low, scale.high, _SHADES, endpoint=False)
    layers: list[Layer] = [
        Fill([np.array([[at, 0], [scale.high, 0], [scale.high, 1], [at, 1]])], to_hex(colour))
        for at, colour in zip(starts, _COLOURS(np.linspace(0, 1, _SHADES)), strict=True)
    ]
    for level in sorted({found.parameters["gamma_thr_db"] for found in maps}):
        layers += _outline(np.full(2, level), np.arange(2.0))
    return Panel("", scale, Axis("", 0, 1), layers, drawing=True)


def coverage(found: CurveResult, placement: Placement, heading: str, scale: Axis) -> Panel:
    scene = placement.scene
    assert found.grid is not None
    x, y = np.unique(found.grid[:, 0]), np.unique(found.grid[:, 1])
    snr = found.grid[:, 2].reshape(len(y), len(x))
    level = found.parameters["gamma_thr_db"]
    pixels = _COLOURS(scale.fraction(snr).clip(0, 1), bytes=True)[..., :3]
    layers: list[Layer] = []
    legend: list[tuple[str, Sample]] = []
    paths = contour_generator(x, y, snr.clip(level - 100, None)).lines(level)
    outline = strung([np.asarray(path) for path in paths])
    lost = snr < level
    if len(outline[0]) > _LONGEST_OUTLINE:  # as with fading, where the outage is scattered
        pixels[lost] = np.multiply(to_rgb(RED), 255)
        legend.append((f"Outage, below {level:.4g} dB", Fill([], RED)))
    elif paths:
        layers += _outline(*outline)
        legend.append((f"Edge of outage, {level:.4g} dB", _outline(*outline)[-1]))
    if scene.guides > 1 and placement.on_guides:
        guides = Line(*strung([np.array([[0, y], [x[-1], y]]) for y in scene.guide_y]))
        layers.append(guides)
        legend.append(("Guides", guides))
    edges = area_edges(scene)
    if edges:
        layers += [Line(edges[0].x, edges[0].y, WHITE, 1.7), *edges]
        legend.append(("Users' areas", edges[0]))
    for name, marks in _on_the_guide(found, placement):
        layers += [replace(marks, colour=WHITE, size=marks.size * 1.35), marks]
        legend.append((name, marks))

    remarks = {
        "a lone user": scene.users > 1,
        "clear links": scene.room.blockage and found.parameters["scheme"] == NO_SCHEME,
        "one random draw": placement.is_random or "rng" in found.asks,
        "no outage": not lost.any(),
        "all in outage": lost.all(),
    }
    heading = "; ".join(filter(None, [heading, *(text for text, due in remarks.items() if due)]))
    image = Image(pixels[::-1], _extent(x), _extent(y))
    return floor_plan(scene.room, heading, [image, *layers], legend)


def _on_the_guide(found: CurveResult, placement: Placement) -> list[tuple[str, Marks]]:
    """The feeds and antennas. A scheme that does without the built-in ones has none."""
    scene = placement.scene
    if found.parameters["scheme"] != NO_SCHEME and not {"system", "positions"} & set(found.asks):
        return []
    if not placement.on_guides:
        return [("Array", Marks(np.array([scene.room.D_x / 2]), np.zeros(1), "square"))]
    parts = feeds_and_joints(scene.room.guide, partial(on_each_guide, scene))
    if placement.is_random:
        (positions,) = placement.antenna_positions(np.zeros((1, 1)), np.zeros((1, 1)))
        across = np.repeat(scene.guide_y, positions.shape[1])
        parts.append(("Antennas", Marks(positions.ravel(), across, "square", BLACK, 3.2)))
    elif len(x := fixed_positions(placement)):
        size = max(1, 3.2 * min(1, 30 / len(x), 16 / scene.guides))
        parts.append(("Antennas", Marks(*on_each_guide(scene, x), "square", BLACK, size)))
    return parts


def _outline(x: Floats, y: Floats) -> list[Line]:
    """A red line on a wider white one, which shows against every colour and in greyscale."""
    return [Line(x, y, WHITE, 1.7), Line(x, y, RED, 0.8)]


def _extent(centres: Floats) -> tuple[float, float]:
    half = (centres[1] - centres[0]) / 2
    return centres[0] - half, centres[-1] + half


# The first antenna keeps a colour to itself, since its region can turn up anywhere.
_FIRST, _LATER = "#E4E4E4", ("#BBD8F2", "#FBE3B4", "#C4E6C3", "#E3CDEB")
_MAX_NUMBERED = 20
_DIGIT = 0.025  # the fraction of the plot's width that a digit needs


def regions(placement: Placement, heading: str) -> Panel:
    assert isinstance(placement, PairedAntennas)
    system = placement.one_guide
    room = system.room
    floor = Fill([_box(0, room.D_x, room.b)], _FIRST)
    layers, legend = (_fixed if len(system.positions) else _moving)(system, floor)
    if room.guide.arms > 1:
        parts = feeds_and_joints(room.guide, lambda x: (x, np.zeros_like(x)))
        layers, legend = [*layers, *(marks for _, marks in parts)], [*legend, *parts]
        layers.sort(key=lambda layer: isinstance(layer, Marks) and layer.shape == "square")
    if r"\alpha" not in heading:  # the loss shapes the regions, so it is stated even by default
        heading = ", ".join(filter(None, [heading, number_label("alpha", room.alpha)]))
    if room.blockage and system.selection not in ("nearest", "overhead"):
        heading = f"{heading}; clear links".lstrip("; ")
    return floor_plan(room, heading, layers, legend)


def outlines(system: FixedAntennas) -> list[tuple[int, Floats]]:
    """Each antenna's true region: a rectangle, or its upper half, a gap, and its lower half."""
    if system.selection == "nearest":
        strips = rectangles(system)
        parts = zip(strips.owner.tolist(), strips.start, strips.end, strict=True)
        return [(k, _box(start, end, system.room.b)) for k, start, end in parts if k]
    borders = Borders(system)
    arcs = borders.arcs()
    # Closer together at the ends, where a circle turns level.
    shares = (1 - np.cos(np.linspace(0, np.pi, 24 if len(system.positions) <= 200 else 3))) / 2
    y = arcs.start[:, None] + (arcs.end - arcs.start)[:, None] * shares
    points = np.stack([borders.x_on(arcs, np.arange(len(y))[:, None], y), y], axis=-1)
    found = []
    for k in sorted({*arcs.left.tolist(), *arcs.right.tolist()} - {WALL}):
        up, down = (points[side == k].reshape(-1, 2) for side in (arcs.right, arcs.left))
        half = np.vstack([up, down[::-1], np.vstack([up, down[::-1]])[:1]])
        found.append((k, np.vstack([half, GAP, half[::-1] * [1, -1]])))
    return found


def _fixed(system: AntennaSystem, floor: Fill) -> tuple[list[Layer], list[tuple[str, Sample]]]:
    assert isinstance(system, FixedAntennas)
    room, x = system.room, system.positions
    polygons = outlines(system)
    fills = [
        Fill(
            [_joined(each) for k, each in polygons if k and (k - 1) % len(_LATER) == shade], colour
        )
        for shade, colour in enumerate(_LATER)
    ]
    fineness = min(1, 40 / len(x))
    borders = Line(*_off_axis(*strung([polygon for _, polygon in polygons])), BLACK, 0.7 * fineness)
    antennas = Marks(x, np.zeros_like(x), "square", BLACK, size=max(1, 3.5 * fineness))
    drawn: list[tuple[str, Line | Marks]] = [("True regions", borders), ("Antennas", antennas)]
    if room.as_in_paper:
        limits = [
            np.array([[edge, -room.b], [edge, room.b]]) for edge in rectangles(system).start[1:]
        ]
        drawn.insert(1, ("Rectangles", Line(*strung(limits), RED, 0.8 * fineness, dashes=(3, 2))))
    layers: list[Layer] = [floor, *fills, *(layer for _, layer in drawn)]
    if len(x) <= _MAX_NUMBERED:
        # Where each stands in its own region, the antennas' numbers name the regions too.
        if not _each_in_its_own(_strips(system, room.D_y / 4), x):
            layers += _region_numbers(system, polygons)
        layers += _antenna_numbers(x, room.D_x)
    return layers, [*drawn]


def _strips(system: FixedAntennas, y: float) -> Strips:
    """The stretches of the line y that each antenna serves, for placing their numbers."""
    edges = np.linspace(0, system.room.D_x, 2001)
    owner = system.active((edges[:-1] + edges[1:]) / 2, np.full(2000, y)).argmax(axis=1)
    first = np.flatnonzero(np.diff(owner, prepend=-1))
    return Strips(owner[first], edges[first], edges[np.append(first[1:], 2000)])


def _joined(outline: Floats) -> Floats:
    """One polygon for both halves, since two would show a seam. It returns the way that it went."""
    return np.vstack([outline[~np.isnan(outline[:, 0])], outline[-1:], outline[:1]])


def _off_axis(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Leave out the seam along y = 0, where the halves of a region meet."""
    seam = np.flatnonzero((y[:-1] == 0) & (y[1:] == 0)) + 1
    return np.insert(x, seam, np.nan), np.insert(y, seam, np.nan)


def _each_in_its_own(strips: Strips, x: Floats) -> bool:
    """Whether every antenna has one strip, and stands in it."""
    in_order = np.array_equal(strips.owner, np.arange(len(x)))
    return in_order and bool(np.all((strips.start <= x) & (x <= strips.end)))


def _region_numbers(system: FixedAntennas, polygons: list[tuple[int, Floats]]) -> Iterator[Note]:
    """Each region's number halfway up it, where it has the room."""
    room = system.room
    tops = {0: room.b} | {k: np.nanmax(polygon[:, 1]) for k, polygon in polygons if k}
    for k, top in tops.items():
        strips = _strips(system, top / 2)
        roomy = (strips.owner == k) & (strips.end - strips.start > _DIGIT * room.D_x)
        if top > room.b / 3:
            for middle in (strips.start + strips.end)[roomy] / 2:
                yield Note(middle, top / 2, str(k + 1))


def _antenna_numbers(x: Floats, D_x: float) -> Iterator[Note]:
    """Number the antennas. Those too close together for a number each get a range of numbers."""
    for group in np.split(np.arange(len(x)), np.flatnonzero(np.diff(x) > 1.8 * _DIGIT * D_x) + 1):
        text = "–".join(dict.fromkeys(str(k + 1) for k in group[[0, -1]]))
        margin = len(text) * _DIGIT * D_x / 2
        yield Note(np.clip(x[group].mean(), margin, D_x - margin), 0, text, "below", backed=True)


def _moving(system: AntennaSystem, floor: Fill) -> tuple[list[Layer], list[tuple[str, Sample]]]:
    room, guide = system.room, system.room.guide
    if system.selection == "overhead":
        above = Fill(floor.polygons, _LATER[0])
        return [above], [("Antenna above the user", above)]
    top = min(room.b, last_peak(room.alpha, room.h))
    y = top * np.sin(
        np.linspace(0, np.pi / 2 - 1e-4, max(3, 200 // guide.arms, 20 * (guide.arms < 50)))
    )
    r2, length = y**2 + room.h**2, guide.arm_length
    start, end = moving_stretch(r2, room.alpha, length)
    before_joint = np.minimum(end, next_feed_takes_over(r2, room.alpha, length))
    arms, polygons = np.arange(guide.arms), []
    for arm, feed, direction in zip(arms, guide.feed_of(arms), guide.direction(arms), strict=True):
        joined = room.feed == "end" and arm < guide.arms - 1
        own = _mirrored(y, start, before_joint if joined else end)
        polygons += [polygon * [direction, 1] + [feed, 0] for polygon in own]
    moving = Fill(polygons, _LATER[0])
    layers: list[Layer] = [floor, moving, Line(*strung(polygons), width=min(0.6, 30 / guide.arms))]
    return layers, [
        (f"Antenna at {'the' if guide.arms == 1 else 'a'} feed", floor),
        ("Antenna follows the user", moving),
    ]


def _mirrored(y: Floats, start: Floats, end: Floats) -> list[Floats]:
    """The polygon of stretches from y = 0 on and of their mirror image, if there are any."""
    y, start, end = (column[start < end] for column in (y, start, end))
    if not len(y):
        return []
    upper = np.column_stack([np.append(start, end[::-1]), np.append(y, y[::-1])])
    return [np.vstack([upper, upper[::-1] * [1, -1], upper[:1]])]


def _box(start: float, end: float, b: float) -> Floats:
    return np.array([[start, -b], [start, b], [end, b], [end, -b], [start, -b]])
