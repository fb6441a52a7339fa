"""One panel at its size: its ticks, and where its legend and inset go. Lengths are in points."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from pinchfig.figures.scene import (
    GREY,
    Axis,
    Fill,
    Line,
    MarkedLine,
    Marks,
    Panel,
    Sample,
    Stripes,
    Swatch,
)
from pinchfig.figures.strokes import Plot
from pinchfig.figures.style import (
    FONT,
    INSET_FONT,
    LEGEND_ROW,
    SMALL_FONT,
    TEX_WIDENING,
    text_width,
    wrapped,
)
from pinchfig.model.arrays import Floats
from pinchfig.output.labels import number_in_math

Ticks = dict[float, str]


def choose_ticks(axis: Axis, length: float) -> Ticks:
    """The ticks of an axis that is `length` points long."""
    if axis.names:
        return {float(at): name for at, name in enumerate(axis.names, start=1)}
    factor = axis.tick_factor
    if not (axis.label and factor):
        return {}
    if factor != 1:
        scaled = replace(axis, low=axis.low * factor, high=axis.high * factor, tick_factor=1)
        return {tick / factor: text for tick, text in choose_ticks(scaled, length).items()}
    if axis.log:
        first = math.floor(math.log10(axis.low))
        last = math.ceil(math.log10(axis.high))
        stride = math.ceil((last - first) / 8)
        decades = _on(axis, [10.0**power for power in range(last, first - 1, -stride)][::-1])
        if len(decades) >= 3:
            return {tick: f"$10^{{{round(math.log10(tick))}}}$" for tick in decades}
        ticks = _on(axis, [m * 10.0**power for power in range(first, last + 1) for m in (1, 2, 5)])
        if len(ticks) >= 3:
            return {tick: tick_label(tick) for tick in ticks}
    if axis.whole:
        bins = 10
    else:
        bins = max(2, min(7, int(length / 19)))
    while True:
        locator = MaxNLocator(bins, steps=[1, 2, 5, 10], integer=axis.whole, min_n_ticks=1)
        found = {
            t: tick_label(t) for t in _on(axis, list(locator.tick_values(axis.low, axis.high)))
        }
        if bins <= 2 or sum(2 + len(label) for label in found.values()) * 4 < length:
            return found or {tick: tick_label(tick) for tick in (axis.low, axis.high)}
        bins -= 1


def _on(axis: Axis, ticks: list[float]) -> list[float]:
    return [float(f"{tick:.12g}") for tick in compress(ticks, axis.shows(np.array(ticks)))]


def tick_label(tick: float) -> str:
    text = number_in_math(tick, digits=12)
    # Plain text where it will do: mathematics is slow to set.
    if "^" in text:
        return f"${text}$"
    return text.replace("-", "−")


Spot = tuple[float, float]
"""A place in a plot, as fractions of its width and its height."""

CORNERS: dict[str, Spot] = {
    "upper right": (1, 1),
    "upper left": (0, 1),
    "lower left": (0, 0),
    "lower right": (1, 0),
}
SPOTS: list[Spot] = [*CORNERS.values(), (1, 0.5), (0, 0.5), (0.5, 0), (0.5, 1)]
MARGIN = 3.5
_CLEARANCE, _STEP = 4.0, 3.0


class Box(NamedTuple):
    """A rectangle with its bottom left corner at `start`, and its width and height as `size`."""

    start: Floats
    size: Floats

    @classmethod
    def at(cls, spot: Spot, size: Floats, plot: Floats) -> "Box":
        """The box of this `size` that stands at a spot of a plot, just clear of its frame."""
        return cls(MARGIN + (plot - 2 * MARGIN - size) * spot, size)

    def covers(self, ink: Floats) -> int:
        """How many of the points lie in the box, or too near it."""
        reach = self.size / 2 + _CLEARANCE
        return int((np.abs(ink - self.start - self.size / 2) < reach).all(axis=1).sum())

    @property
    def ink(self) -> Floats:
        """Points, close together, that fill the box."""
        x, y = (np.arange(at, at + length, _STEP) for at, length in zip(*self, strict=True))
        return np.column_stack([each.ravel() for each in np.meshgrid(x, y)])


def inked_points(panel: Panel, size: Floats) -> Floats:
    """Points, close together, on every line, marker and outline of a plot of this size."""
    plot, points = Plot(panel.x, panel.y, size), [np.empty((0, 2))]
    for layer in panel.layers:
        if isinstance(layer, Marks):
            points.append(plot.place(layer.x, layer.y))
        elif isinstance(layer, Line):
            points += _along(plot.place(layer.x, layer.y))
        elif isinstance(layer, Fill):
            points += [part for each in layer.polygons for part in _along(plot.place(*each.T))]
    return np.vstack(points)


def _along(corners: Floats) -> list[Floats]:
    x, y = corners.T
    steps = np.clip(np.nan_to_num(np.hypot(np.diff(x), np.diff(y))) / _STEP, 1, 500)
    along = np.append(0, steps.cumsum())
    at = np.arange(along[-1])
    return [corners, np.column_stack([np.interp(at, along, x), np.interp(at, along, y)])]


LEGEND_SAMPLE = 21.0
SWATCH = np.array([9.0, 6.0])
"""The width and the height of a bar's sample."""
AFTER_SWATCH = 11.0


def sample_width(panel: Panel) -> float:
    """The width of the samples in a panel's legend, which may have a swatch before a line."""
    if any(isinstance(sample, Swatch) and sample.beside for _, sample in panel.legend):
        return AFTER_SWATCH + LEGEND_SAMPLE
    return LEGEND_SAMPLE


@dataclass(frozen=True)
class Legend:
    """A legend with the lines of its `labels`, and its `box` from its plot's bottom left corner.

    A renderer sets the box's `corner`, since its fonts may need less room than the box has.
    """

    labels: list[list[str]]
    columns: int
    corner: Spot
    box: Box

    def anchor(self, width: float, height: float) -> Spot:
        """Where the corner stands, as fractions of a plot of this width and height."""
        x, y = self.box.start + self.box.size * self.corner
        return x / width, y / height

    @property
    def is_inside(self) -> bool:
        return bool(self.box.start[1] + self.box.size[1] > 0)


def shared_entries(panels: list[Panel], always: bool) -> list[tuple[str, Sample]]:
    """The entries of one legend for these panels, which are all charts or all drawings.

    Charts share one if a panel has every entry, or `always`. Drawings must have the same entries.
    """
    entries: dict[tuple[str, int], Sample] = {}
    swatches: dict[tuple[str, int], Swatch] = {}
    for panel in sorted(panels, key=lambda each: -len(each.legend)):
        seen = Counter[str]()
        for label, sample in panel.legend:
            seen[label] += 1
            key = label, seen[label]
            known = entries.setdefault(key, sample)
            # A line with markers, or a band, says more than another panel's sample.
            says_more = isinstance(sample, MarkedLine | Stripes) and type(known) is not type(sample)
            if isinstance(sample, Swatch):
                swatches[key] = sample
            elif says_more or isinstance(known, Swatch):
                entries[key] = sample
    for key, swatch in swatches.items():
        line = entries[key]
        if isinstance(line, Line | Marks | MarkedLine):
            entries[key] = replace(swatch, beside=line)
    counts = [len(panel.legend) for panel in panels]
    if panels[0].drawing:  # their entries can describe one panel, as its users' rates do
        is_common = min(counts) == len(entries)
    else:
        is_common = always or max(counts) == len(entries)
    if len(panels) == 1 or not is_common:
        return []
    return [(label, sample) for (label, _), sample in entries.items()]


def legend_inside(panel: Panel, plot: Floats, ink: Floats) -> Legend | None:
    """The legend in the corner that the panel names, or at the first spot that is free of ink."""
    labels = _wrapped(panel, plot[0])
    widths = [
        count for count in range(1, len(labels) + 1) if _size(panel, labels, count)[0] <= plot[0]
    ]

    def at(spot: Spot, columns: int) -> Legend:
        box = Box.at(spot, _size(panel, labels, columns), plot)
        return Legend(labels, columns, spot, box)

    fitting = [
        count for count in widths if (_size(panel, labels, count) + 2 * MARGIN <= plot).all()
    ]
    corner = CORNERS.get(panel.legend_place)
    if corner:
        return at(corner, (fitting or widths[-1:] or [1])[0])
    if panel.legend_place != "best" or panel.drawing:
        return None
    tried = (at(spot, count) for count in fitting if count <= 2 for spot in SPOTS)
    return next((legend for legend in tried if not legend.box.covers(ink)), None)


def legend_below(panel: Panel, room: float, middle: float, top: float) -> Legend:
    """The legend in as few rows as this width of `room` allows, with its `top` and `middle`."""
    labels = _wrapped(panel, room)
    sizes = {count: _size(panel, labels, count) for count in range(1, len(labels) + 1)}
    fitting = (count for count, size in sizes.items() if size[0] <= room)
    columns = min(fitting, key=lambda count: sizes[count][1], default=1)
    size = sizes[columns]
    return Legend(labels, columns, (0.5, 1), Box(np.array([middle, top]) - size * (0.5, 1), size))


def _wrapped(panel: Panel, room: float) -> list[list[str]]:
    return [
        wrapped(text, room - LEGEND_SAMPLE - sample_width(panel), SMALL_FONT)
        for text, _ in panel.legend
    ]


def _size(panel: Panel, labels: list[list[str]], columns: int) -> Floats:
    """The width and the height of a legend that is filled column by column."""
    parts = np.array_split(np.arange(len(labels)), columns)
    longest = [max(text_width(line) for row in rows for line in labels[row]) for rows in parts]
    width = sum(longest) * SMALL_FONT * TEX_WIDENING + columns * (sample_width(panel) + 10)
    extra_lines = sum(len(lines) - 1 for lines in labels)
    return np.array([width, (len(parts[0]) + extra_lines) * LEGEND_ROW + 5])


_FRACTIONS = 0.46, 0.4, 0.34, 0.28  # of the plot's width and height
_CORNERS = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])


class PlacedInset(NamedTuple):
    """The `box` of an inset's plot in points, the `room` that it takes with its tick labels."""

    box: Box
    room: Box
    x_ticks: Ticks
    y_ticks: Ticks


def place_inset(panel: Panel, plot: Floats, ink: Floats) -> PlacedInset:
    """The largest inset that covers no ink, or else the one that covers least."""
    assert panel.inset
    corner = CORNERS.get(panel.inset_place)
    if corner:
        spots = [corner]
    else:
        spots = [*SPOTS, (0.5, 0.5)]
    tried = []
    for size in (fraction * plot for fraction in _FRACTIONS):
        ticks = _two_or_more(panel.inset.x, size[0]), _two_or_more(panel.inset.y, 1.3 * size[1])
        x_text, y_text = (
            max(map(text_width, each.values())) * INSET_FONT * TEX_WIDENING for each in ticks
        )
        before, after = np.array([y_text + 3, INSET_FONT + 4]), np.array([x_text / 2, 2])
        for room in (Box.at(spot, before + size + after, plot) for spot in spots):
            tried.append(PlacedInset(Box(room.start + before, size), room, *ticks))
    ink = np.vstack([ink, _magnified(panel, plot).ink])
    return min(tried, key=lambda each: each.room.covers(ink))


def _two_or_more(axis: Axis, length: float) -> Ticks:
    """The ticks of a short axis. A single tick would not show its scale."""
    tries = [choose_ticks(axis, length * factor) for factor in (1, 1.5, 2, 3)]
    return next((ticks for ticks in tries if len(ticks) > 1), tries[0])


def joining_lines(panel: Panel, plot: Floats, inset: PlacedInset) -> list[Line]:
    """The frame of the magnified part, and lines from its corners to those of the inset."""
    part = _magnified(panel, plot)
    near, far = (box.start + box.size * _CORNERS for box in (part, inset.box))
    # The lines that cross neither box are those on the outline of the two together.
    outwards = (far - near) * (2 * _CORNERS - 1)
    paths = [near]
    for n in np.flatnonzero(outwards[:4].prod(axis=1) < 0):
        # Where tick labels stand before a corner, a neighbouring corner may be free.
        tries = [_free_part(near[n], far[corner % 4], inset) for corner in (n, n + 1, n - 1)]
        whole = (path for path, reaches in tries if reaches)
        paths.append(next(whole, tries[0][0]))
    return [
        Line(panel.x.value_at(x), panel.y.value_at(y), GREY, 0.4)
        for x, y in ((path / plot).T for path in paths)
    ]


def _free_part(start: Floats, end: Floats, inset: PlacedInset) -> tuple[Floats, bool]:
    """A line up to where it would enter an inset or its tick labels, and whether it is whole."""
    points = np.linspace(start, end, 200)
    box = inset.box
    room = inset.room
    # The labels stand to the left of the inset and below it.
    is_in_way = ((points > room.start) & (points < box.start + box.size - 0.5)).all(axis=1)
    if not is_in_way.any():
        return np.array([start, end]), True
    return np.array([start, points[is_in_way.argmax()]]), False


def _magnified(panel: Panel, plot: Floats) -> Box:
    assert panel.inset
    x, y = (np.array([axis.low, axis.high]) for axis in (panel.inset.x, panel.inset.y))
    start, end = Plot(panel.x, panel.y, plot).place(x, y).clip(0, plot)
    return Box(start, end - start)


@dataclass(frozen=True)
class Frame:
    """A panel with the position and size of its plot, and the lines of its axes' labels.

    The position is from the page's bottom left corner, or for an `inset` from that of its plot.
    """

    panel: Panel
    left: float
    bottom: float
    width: float
    height: float
    x_ticks: Ticks
    y_ticks: Ticks
    x_label: list[str]
    y_label: list[str]
    y_label_offset: float = 0
    legend: Legend | None = None
    inset: "Frame | None" = None
    font: float = FONT
    covers_data: bool = False


def add_legend_and_inset(frame: Frame) -> Frame:
    """The frame with its panel's inset, and with its legend if the plot has room for that."""
    panel = frame.panel
    size = np.array([frame.width, frame.height])
    if not (panel.inset or panel.legend):
        return frame
    ink = np.empty((0, 2)) if panel.drawing else inked_points(panel, size)
    if panel.inset:
        # A legend in a named corner comes first, and any other yields to the inset.
        if panel.legend and panel.legend_place in CORNERS:
            legend = legend_inside(panel, size, ink)
            assert legend
            ink = np.vstack([ink, legend.box.ink])
        placed = place_inset(panel, size, ink)
        (left, bottom), (width, height) = placed.box
        ticks = placed.x_ticks, placed.y_ticks
        inset = Frame(panel.inset, left, bottom, width, height, *ticks, [], [], font=INSET_FONT)
        inset = replace(inset, covers_data=bool(placed.room.covers(ink)))
        panel = replace(panel, layers=[*panel.layers, *joining_lines(panel, size, placed)])
        frame = replace(frame, panel=panel, inset=inset)
        ink = np.vstack([inked_points(panel, size), placed.room.ink])
    return replace(frame, legend=legend_inside(panel, size, ink) if panel.legend else None)
