"""Where a legend goes. Lengths are in points."""

import math
from dataclasses import dataclass

import numpy as np

from pinchfig.figures.layout.scene import Layer, Line, Marks, Panel
from pinchfig.figures.layout.strokes import Plot
from pinchfig.figures.layout.style import LEGEND_ROW, SMALL_FONT, TEX_WIDENING, text_width, wrapped
from pinchfig.model.arrays import Floats

LEGEND_SAMPLE = 21.0
_INSET, _CLEARANCE = 3.5, 4.0
_CORNERS = {
    "upper right": (1, 1),
    "upper left": (0, 1),
    "lower left": (0, 0),
    "lower right": (1, 0),
}
_SPOTS = [*_CORNERS.values(), (1, 0.5), (0, 0.5), (0.5, 0), (0.5, 1)]


@dataclass(frozen=True)
class Legend:
    """A placed legend, whose `corner` is `at` a point of the plot, both as shares of its size."""

    labels: list[list[str]]
    columns: int
    corner: tuple[float, float]
    at: tuple[float, float]


NO_LEGEND = Legend([], 1, (0, 0), (0, 0))


def place_legend(panel: Panel, width: float, height: float, below: float) -> tuple[Legend, float]:
    """The legend, and the depth used under the plot, of which the axis takes `below`.

    The best place is the first spot in the plot that covers no data, or else under it.
    """
    labels = [wrapped(text, width - 2 * LEGEND_SAMPLE, SMALL_FONT) for text, _ in panel.legend]
    if not labels:
        return NO_LEGEND, below
    longest = max(text_width(line) for lines in labels for line in lines)
    column_width = longest * SMALL_FONT * TEX_WIDENING + LEGEND_SAMPLE + 10
    most_columns = max(1, min(int(width / column_width), len(labels)))
    plot = np.array([width, height])

    def box(columns: int) -> Floats:
        extra_lines = sum(len(lines) - 1 for lines in labels)
        rows = math.ceil(len(labels) / columns) + extra_lines
        return np.array([columns * column_width, rows * LEGEND_ROW + 5])

    def fits(columns: int) -> bool:
        return bool((box(columns) + 2 * _INSET <= plot).all())

    def inside(columns: int, spot: tuple[float, float]) -> Legend:
        at = (_INSET + (plot - 2 * _INSET) * spot) / plot
        return Legend(labels, columns, spot, (at[0], at[1]))

    if corner := _CORNERS.get(panel.legend_place):
        return inside(next(filter(fits, range(1, most_columns)), most_columns), corner), below
    if panel.legend_place == "best" and not panel.drawing:
        ink = _ink(panel.layers, Plot(panel.x, panel.y, plot))
        for columns in filter(fits, range(1, min(most_columns, 2) + 1)):
            for legend in (inside(columns, spot) for spot in _SPOTS):
                centre = plot * legend.at + box(columns) * (0.5 - np.array(legend.corner))
                if not (np.abs(ink - centre) < box(columns) / 2 + _CLEARANCE).all(axis=1).any():
                    return legend, below
    outside = Legend(labels, most_columns, (0.5, 1), (0.5, -below / height))
    return outside, below + box(most_columns)[1]


def _ink(layers: list[Layer], plot: Plot) -> Floats:
    """Points, close together, on every line and marker of a chart."""
    points = [np.empty((0, 2))]
    for layer in layers:
        if not isinstance(layer, Line | Marks):
            continue
        points.append(plot.place(layer.x, layer.y))
        if isinstance(layer, Line):
            x, y = points[-1].T
            steps = np.clip(np.nan_to_num(np.hypot(np.diff(x), np.diff(y))) / 3, 1, 500)
            along = np.append(0, steps.cumsum())
            at = np.arange(along[-1])
            points.append(np.column_stack([np.interp(at, along, x), np.interp(at, along, y)]))
    return np.vstack(points)
