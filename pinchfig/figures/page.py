"""Laying out panels, headings and legends. Lengths are in points, from the bottom left."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pinchfig.figures.scene import Line, Marks, Panel
from pinchfig.figures.style import (
    FONT,
    LEADING,
    LEGEND_ROW,
    SMALL_FONT,
    TITLE_FONT,
    text_width,
)
from pinchfig.figures.text import words
from pinchfig.figures.ticks import Ticks, ticks_of
from pinchfig.model.arrays import Floats

COLUMN = 250.56  # 3.48 in, just inside an IEEE column
LEGEND_SAMPLE = 18.0
_EDGE, _RIGHT, _BELOW = 3.0, 9.0, 27.0
_LEGEND_INSET, _CLEARANCE = 3.5, 4.0
_TEX_WIDENING = 1.12  # a paper's font may be wider than ours
_SPOTS = [(1, 1), (0, 1), (0, 0), (1, 0), (1, 0.5), (0, 0.5), (0.5, 0), (0.5, 1)]


@dataclass(frozen=True)
class Caption:
    """A line of text centred on (x, y)."""

    x: float
    y: float
    text: str
    size: float


@dataclass(frozen=True)
class Legend:
    """The legend's `corner` is `at` a point of the plot; both are shares of width and height."""

    labels: list[list[str]]
    columns: int
    corner: tuple[float, float]
    at: tuple[float, float]


@dataclass(frozen=True)
class Frame:
    panel: Panel
    left: float
    bottom: float
    width: float
    height: float
    x_ticks: Ticks
    y_ticks: Ticks
    legend: Legend
    y_label_offset: float


@dataclass(frozen=True)
class Page:
    width: float
    height: float
    frames: list[Frame]
    captions: list[Caption]


def lay_out(title: str, panels: list[Panel], inches: tuple[float, float] | None) -> Page:
    """Up to three panels stand in one column, as in the paper; more fill a grid."""
    columns = 1 if len(panels) <= 3 else math.ceil(math.sqrt(len(panels)) - 0.5)
    width = inches[0] * 72 if inches else COLUMN * columns
    page = _stack(title, panels, columns, width, None)
    if inches:
        # The plots take whatever height the text leaves. A legend may move out, so look again.
        rows = math.ceil(len(panels) / columns)
        for _ in range(3):
            height = page.frames[0].height + (inches[1] * 72 - page.height) / rows
            page = _stack(title, panels, columns, width, max(height, 40))
    return page


def _stack(
    title: str, panels: list[Panel], columns: int, width: float, height: float | None
) -> Page:
    cell = width / columns
    # The margin fixes the plots' size, so their ticks are chosen for a near guess at it.
    y_ticks = [ticks_of(panel.y, 1.2 * (height or panel.aspect * (cell - 45))) for panel in panels]
    widest = FONT * max(text_width(label) for ticks in y_ticks for label in ticks.values())
    left, right = (_EDGE, _EDGE) if panels[0].bare else (widest + 22, _RIGHT)
    plot_width = max(cell - left - right, 30)
    captions: list[Caption] = []

    def write(text: str, centre: float, top: float, room: float, size: float) -> float:
        for line in _wrap(text, room, size):
            captions.append(Caption(centre, top - size * LEADING / 2, line, size))
            top -= size * LEADING
        return top

    # Work downwards from 0, and lift everything once the page's height is known.
    top = write(title, width / 2, -_EDGE, width - 2 * _EDGE, TITLE_FONT) - 2
    frames: list[Frame] = []
    for first in range(0, len(panels), columns):
        row = {index * cell + left: p for index, p in enumerate(panels[first : first + columns])}
        top = min(
            write(p.heading, x + plot_width / 2, top, plot_width, FONT) for x, p in row.items()
        )
        bottoms = []
        for x, panel in row.items():
            plot_height = height or panel.aspect * plot_width
            legend, depth = _place_legend(panel, plot_width, plot_height)
            bottom = top - 3 - plot_height
            ticks = ticks_of(panel.x, plot_width), y_ticks[len(frames)]
            frames.append(
                Frame(panel, x, bottom, plot_width, plot_height, *ticks, legend, widest + 7)
            )
            bottoms.append(bottom - depth)
        top = min(bottoms) - _EDGE
    return Page(
        width,
        -top,
        [replace(frame, bottom=frame.bottom - top) for frame in frames],
        [replace(caption, y=caption.y - top) for caption in captions],
    )


def _wrap(text: str, room: float, size: float) -> list[str]:
    def fits(line: str) -> bool:
        return text_width(line) * size * _TEX_WIDENING <= room

    if not text or fits(text):
        return [text] if text else []
    lines: list[str] = []
    for word in words(text):
        if lines and fits(f"{lines[-1]} {word}"):
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines


def _place_legend(panel: Panel, width: float, height: float) -> tuple[Legend, float]:
    """The first spot in the plot that covers no data, or else below; and the depth used below."""
    below = 0 if panel.bare else _BELOW
    labels = [_wrap(text, width - 2 * LEGEND_SAMPLE, SMALL_FONT) for text, _ in panel.legend]
    if not labels:
        return Legend([], 1, (0, 0), (0, 0)), below
    longest = max(text_width(line) for lines in labels for line in lines)
    column_width = longest * SMALL_FONT * _TEX_WIDENING + LEGEND_SAMPLE + 10
    most_columns = max(1, min(int(width / column_width), len(labels)))

    def box(columns: int) -> Floats:
        extra_lines = sum(len(lines) - 1 for lines in labels)
        rows = math.ceil(len(labels) / columns) + extra_lines
        return np.array([columns * column_width, rows * LEGEND_ROW + 5])

    plot, ink = np.array([width, height]), _ink(panel, width, height)
    for columns in range(1, 0 if panel.drawing else min(most_columns, 2) + 1):
        size = box(columns)
        for spot in _SPOTS if (size + 2 * _LEGEND_INSET <= plot).all() else []:
            at = _LEGEND_INSET + (plot - 2 * _LEGEND_INSET) * spot
            centre = at + size * (0.5 - np.array(spot))
            if not (np.abs(ink - centre) < size / 2 + _CLEARANCE).all(axis=1).any():
                return Legend(labels, columns, spot, (at[0] / width, at[1] / height)), below
    outside = Legend(labels, most_columns, (0.5, 1), (0.5, -below / height))
    return outside, below + box(most_columns)[1]


def _ink(panel: Panel, width: float, height: float) -> Floats:
    """Points, close together, on every line and marker of a chart."""
    points = [np.empty((0, 2))]
    for layer in panel.layers:
        if panel.drawing or not isinstance(layer, Line | Marks):
            continue
        x, y = panel.x.share(layer.x) * width, panel.y.share(layer.y) * height
        points.append(np.column_stack([x, y]))
        if isinstance(layer, Line):
            if layer.steps:
                x = np.concatenate([x[:1], np.repeat((x[:-1] + x[1:]) / 2, 2), x[-1:]])
                y = np.repeat(y, 2)
            steps = np.clip(np.nan_to_num(np.hypot(np.diff(x), np.diff(y))) / 3, 1, 500)
            along = np.append(0, steps.cumsum())
            at = np.arange(along[-1])
            points.append(np.column_stack([np.interp(at, along, x), np.interp(at, along, y)]))
    return np.vstack(points)
