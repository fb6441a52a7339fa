"""Laying out panels, headings and legends. Lengths are in points, from the bottom left."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pinchfig.figures.frame import (
    CORNERS,
    Frame,
    add_legend_and_inset,
    choose_ticks,
    legend_below,
    shared_entries,
)
from pinchfig.figures.scene import CHART_ASPECT, Panel, Sample
from pinchfig.figures.style import FONT, LEADING, TITLE_FONT, text_width, wrapped
from pinchfig.model.arrays import Floats

COLUMN = 250.56  # 3.48 in, just inside an IEEE column
_TWO_COLUMNS = 514.0  # just inside the 7.16 in of an IEEE page
_EDGE, _RIGHT, _BELOW, _BAR = 3.0, 9.0, 27.0, 8.0
_MARGINS, _LINE = 45.0, FONT * LEADING
_NARROWEST, _LOWEST = 30.0, 40.0


@dataclass(frozen=True)
class Caption:
    """A line of text centred on (x, y)."""

    x: float
    y: float
    text: str
    size: float


@dataclass(frozen=True)
class Page:
    """A whole figure, laid out. Both renderers draw it."""

    width: float
    height: float
    frames: list[Frame]
    captions: list[Caption]

    @property
    def all_frames(self) -> list[Frame]:
        """The frames of the panels and of their insets."""
        return [each for frame in self.frames for each in (frame, frame.inset) if each]


@dataclass(frozen=True)
class Grid:
    """The rows and columns of a page's panels, the page's width, and its height if that is set."""

    rows: int
    columns: int
    width: float
    height: float | None

    @classmethod
    def for_panels(
        cls, panels: int, columns: int | None, inches: tuple[float, float] | None
    ) -> "Grid":
        """By default up to three panels stand in one column, as in the paper, and more in a grid.

        If that leaves strips on a page of these `inches`, the grid with the largest plots wins.
        """

        def with_columns(count: int, width: float) -> "Grid":
            size = (inches[0] * 72, inches[1] * 72) if inches else (width, None)
            return cls(math.ceil(panels / count), count, *size)

        if columns:
            count = min(columns, panels)
            return with_columns(count, min(COLUMN * count, max(_TWO_COLUMNS, 170.0 * count)))
        if panels <= 3:
            count = 1
        else:
            count = math.ceil(math.sqrt(panels) - 0.5)
        usual = with_columns(count, COLUMN * count)
        if usual.plot_size[1] > 1.5 * _LOWEST:
            return usual
        others = (with_columns(count, 0) for count in range(1, panels + 1))
        return max([usual, *others], key=lambda grid: min(grid.plot_size * (CHART_ASPECT, 1)))

    @property
    def plot_size(self) -> Floats:
        """The width and height of a chart's plot, as far as they are known before its text is."""
        width = max(self.width / self.columns - _MARGINS, _NARROWEST)
        if self.height:
            height = self.height / self.rows - _MARGINS
        else:
            height = CHART_ASPECT * width
        return np.array([width, max(height, _LOWEST / 2)])


def lay_out(
    title: str, panels: list[Panel], grid: Grid, bar: Panel | None = None, one_legend: bool = False
) -> Page:
    """The page, which has the grid's size unless its text needs more.

    `bar` is a strip that goes under all the panels. Charts share a legend if one of them has every
    entry, and with `one_legend` in any case. Drawings beside charts keep their own.
    """
    shared = shared_entries([each for each in panels if _may_share(each, panels)], one_legend)
    page = _stack(title, panels, shared, bar, grid, None)
    if not grid.height:
        return page
    # The plots take whatever height the text leaves. A legend may move out, so look again.
    for attempt in range(8):
        spare = grid.height - page.height
        if abs(spare) < 0.01 or (spare > 0 and attempt > 3):
            break
        height = max(page.frames[0].height + spare / grid.rows, _LOWEST)
        page = _stack(title, panels, shared, bar, grid, height)
    if page.height < grid.height + 0.01:
        return replace(page, height=grid.height)
    return page


def _may_share(panel: Panel, panels: list[Panel]) -> bool:
    return not panel.drawing or all(each.drawing for each in panels)


def _overhang(panel: Panel, plot_width: float) -> float:
    """How far the panel's last tick label reaches beyond the right of its plot, with some air."""
    ticks = {} if panel.bare else choose_ticks(panel.x, plot_width)
    reaches = (
        FONT * text_width(text) / 2 + 1.5 - (1 - panel.x.fraction(np.array(at))) * plot_width
        for at, text in ticks.items()
    )
    return float(max(reaches, default=0))


def _evenly_wrapped(label: str, room: float) -> list[str]:
    """The lines of an axis's label, with no stray word on the last."""
    lines = wrapped(label, room, FONT)
    narrower = (wrapped(label, part * room, FONT) for part in (0.7, 0.85) if len(lines) > 1)
    return next((each for each in narrower if len(each) == len(lines)), lines)


def _frames(panels: list[Panel], cell: float, height: float | None) -> tuple[list[Frame], float]:
    """The frames in cells of one width, with their axes aligned; and the width that they need."""
    # The margin fixes the plots' size, so ticks and labels are chosen for a near guess at it.
    heights = [height or panel.aspect * (cell - _MARGINS) for panel in panels]
    y_ticks = [choose_ticks(p.y, 1.2 * each) for p, each in zip(panels, heights, strict=True)]
    y_labels = [
        _evenly_wrapped(p.y.label, each + 20) for p, each in zip(panels, heights, strict=True)
    ]
    widest = FONT * max((text_width(t) for ticks in y_ticks for t in ticks.values()), default=0)
    left = widest + 22 + _LINE * max(0, *(len(lines) - 1 for lines in y_labels))
    right = _RIGHT
    right = max(right, *(_overhang(each, max(cell - left - right, _NARROWEST)) for each in panels))
    width = max(cell - left - right, _NARROWEST)
    frames = []
    for panel, ticks, label in zip(panels, y_ticks, y_labels, strict=True):
        own_left, own_width = left, width
        if panel.bare:  # it needs no margin for its axes
            own_left, own_width = _EDGE, cell - 2 * _EDGE
        place = own_left, 0, own_width, height or panel.aspect * own_width
        x_ticks = choose_ticks(panel.x, width)
        x_label = _evenly_wrapped(panel.x.label, width + 2 * right + 10)
        frames.append(Frame(panel, *place, x_ticks, ticks, x_label, label, widest + 7))
    return frames, max(cell, left + width + right)


def _with_legends(frames: list[Frame], shared: list[tuple[str, Sample]], grid: Grid) -> list[Frame]:
    """The frames with their insets and legends. A `shared` legend may be left for the page."""
    placed: list[Frame] = []
    cell = grid.width / grid.columns
    panels, is_placed = [frame.panel for frame in frames], False
    for frame in frames:
        panel = frame.panel
        shares = bool(shared) and _may_share(frame.panel, panels)
        # Between panels that stand side by side, a legend in one would seem to be that one's own.
        may_hold = grid.columns == 1 or panel.legend_place in CORNERS
        if shares:
            panel = replace(panel, legend=shared if may_hold and not is_placed else [])
        frame = add_legend_and_inset(replace(frame, panel=panel))
        if panel.legend and not (frame.legend or shares):
            below = legend_below(panel, cell - 4 * _EDGE, cell / 2 - frame.left, -_depth(frame))
            frame = replace(frame, legend=below)
        is_placed |= shares and bool(frame.legend)
        placed.append(frame)
    return placed


def _depth(frame: Frame) -> float:
    """The height of what stands under a frame's plot."""
    if frame.legend and not frame.legend.is_inside:
        return float(-frame.legend.box.start[1])
    if frame.panel.bare:
        return 0
    return _BELOW + _LINE * max(len(frame.x_label) - 1, 0)


def _stack(
    title: str,
    panels: list[Panel],
    shared: list[tuple[str, Sample]],
    bar: Panel | None,
    grid: Grid,
    height: float | None,
) -> Page:
    sized, cell = _frames(panels, grid.width / grid.columns, height)
    sized = _with_legends(sized, shared, grid)
    width = cell * grid.columns
    captions: list[Caption] = []

    def write(text: str, centre: float, top: float, room: float, size: float) -> float:
        for line in wrapped(text, room, size):
            captions.append(Caption(centre, top - size * LEADING / 2, line, size))
            top -= size * LEADING
        return top

    # Work downwards from 0, and lift everything once the page's height is known.
    top = write(title, width / 2, -_EDGE, width - 2 * _EDGE, TITLE_FONT) - 2
    frames: list[Frame] = []
    for first in range(0, len(sized), grid.columns):
        row = enumerate(sized[first : first + grid.columns])
        moved = [replace(frame, left=frame.left + column * cell) for column, frame in row]
        top = min(write(f.panel.heading, f.left + f.width / 2, top, f.width, FONT) for f in moved)
        moved = [replace(frame, bottom=top - 3 - frame.height) for frame in moved]
        top = min(frame.bottom - _depth(frame) for frame in moved) - _EDGE
        frames += moved
    sharing = [number for number, each in enumerate(panels) if _may_share(each, panels)]
    if shared and not any(frames[number].legend for number in sharing):
        last = frames[sharing[-1]]
        panel = replace(last.panel, legend=shared)
        legend = legend_below(
            panel, width - 4 * _EDGE, width / 2 - last.left, top + _EDGE - last.bottom
        )
        frames[sharing[-1]] = replace(last, panel=panel, legend=legend)
        top -= legend.box.size[1]
    if bar:
        left, plot_width = sized[0].left + (width - cell) / 2, sized[0].width
        ticks = choose_ticks(bar.x, plot_width)
        frames.append(
            Frame(bar, left, top - 2 - _BAR, plot_width, _BAR, ticks, {}, [bar.x.label], [])
        )
        top -= 2 + _BAR + _BELOW
    return Page(
        width,
        -top,
        [replace(frame, bottom=frame.bottom - top) for frame in frames],
        [replace(caption, y=caption.y - top) for caption in captions],
    )
