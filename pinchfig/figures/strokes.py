"""The lines, markers and confidence intervals of one curve, as they lie in a plot.

Points are (across, up) rows, in points from the plot's bottom left corner.
"""

from dataclasses import dataclass, replace

import numpy as np
from matplotlib.path import Path
from matplotlib.transforms import Bbox

from pinchfig.figures.scene import Axis, Fill, Line, MarkedLine, Marks, Sample
from pinchfig.figures.series import SHAPES, Pen, Trace
from pinchfig.model.arrays import Floats, Mask

_MARGIN = 3.0  # more than half of any line's width
_FARTHEST = 1e12  # nearer than this, cutting a segment loses no visible digit


def cut_line(points: Floats, size: Floats, tolerance: float) -> list[Floats]:
    """The pieces of a line that lie in a plot of this `size`, true to within `tolerance`."""
    if len(points) < 2:
        return []
    path = Path(np.clip(points, -_FARTHEST, _FARTHEST))
    box = (-_MARGIN, -_MARGIN, size[0] + _MARGIN, size[1] + _MARGIN)
    cleaned = path.cleaned(remove_nans=True, clip=box)
    codes = np.asarray(cleaned.codes)
    kept = np.asarray(cleaned.vertices)[codes != Path.STOP]
    pieces = np.split(kept, np.flatnonzero(codes[codes != Path.STOP] == Path.MOVETO))
    return [_simplified(piece, tolerance) for piece in pieces if len(piece) > 1]


def cut_polygon(points: Floats, size: Floats, tolerance: float) -> list[Floats]:
    if (points < -_MARGIN).any() or (points > size + _MARGIN).any():
        whole = Path(np.clip(np.vstack([points, points[:1]]), -_FARTHEST, _FARTHEST), closed=True)
        inside = whole.clip_to_bbox(Bbox.from_bounds(0, 0, *size).padded(_MARGIN))
        points = np.asarray(inside.vertices)
    if len(points) > 2:
        return [_simplified(points, tolerance)]
    return []


def _simplified(points: Floats, tolerance: float) -> Floats:
    """By Ramer, Douglas and Peucker: split at the farthest point until every chord will do."""
    kept = np.zeros(len(points), dtype=bool)
    kept[[0, -1]] = True
    while True:
        ends, chord = np.flatnonzero(kept), kept[:-1].cumsum() - 1
        away = _distance(points[:-1], points[ends[chord]], points[ends[chord + 1]])
        farthest = np.maximum.reduceat(away, ends[:-1])[chord]
        splits = np.flatnonzero((away == farthest) & (away > tolerance))
        if not len(splits):
            return points[kept]
        kept[splits] = True
        # Halving as well keeps a zigzag from taking one round for each point.
        long = np.unique(chord[splits])
        long = long[ends[long + 1] - ends[long] > 256]
        kept[(ends[long] + ends[long + 1]) // 2] = True


def _distance(points: Floats, start: Floats, end: Floats) -> Floats:
    """From each point to its segment. The arrays broadcast."""
    along, offset = end - start, points - start
    fraction = (offset * along).sum(axis=-1) / np.maximum((along**2).sum(axis=-1), 1e-12)
    return np.asarray(np.linalg.norm(offset - fraction.clip(0, 1)[..., None] * along, axis=-1))


def strays(line: Floats, other: Floats, size: Floats, by: float) -> bool:
    """Whether any visible part of `line` is more than `by` from `other`."""
    if line.shape == other.shape and not (np.abs(line - other) > by).any():
        return False
    own, others = (cut_line(each, size, by / 10) for each in (line, other))
    if not (own and others):
        return bool(own)
    points = np.vstack([*own, *((piece[1:] + piece[:-1]) / 2 for piece in own)])
    points = points[((points >= 0) & (points <= size)).all(axis=1)]
    start, end = np.vstack([p[:-1] for p in others]), np.vstack([p[1:] for p in others])
    return any(_distance(point, start, end).min() > by for point in points)


HATCH_WIDTH = 0.35
_HATCH_SPACING = 3.0


def hatching(angles: tuple[int, ...], size: Floats) -> list[Floats]:
    """Parallel lines at each angle in degrees, as pairs of ends, that fill a box of this size."""
    segments = []
    for angle in np.radians(angles):
        along = np.array([np.cos(angle), np.sin(angle)]) + 1e-9  # so that it meets every edge
        across = np.array([-along[1], along[0]])
        count = int(np.hypot(*size) / 2 / _HATCH_SPACING)
        for step in range(-count, count + 1):
            point = size / 2 + step * _HATCH_SPACING * across
            crossings = np.sort([-point / along, (size - point) / along], axis=0)
            start, end = crossings[0].max(), crossings[1].min()
            if start < end:
                segments.append(point + np.outer([start, end], along))
    return segments


BAND_OPACITY = 0.2
_MARKERS = (12, 11, 13, 10, 14)  # the first count that spreads most evenly is taken
_NARROWEST_BAND = 1.5  # points


@dataclass(frozen=True)
class Plot:
    """Two axes, and about how many points wide and high they are drawn."""

    x: Axis
    y: Axis
    size: Floats

    def place(self, x: Floats, y: Floats) -> Floats:
        return np.column_stack([self.x.fraction(x), self.y.fraction(y)]) * self.size

    def visible(self, trace: Trace) -> Mask:
        return self.x.shows(trace.x) & self.y.shows(trace.y)

    def shows(self, layer: Line | Marks) -> bool:
        if (self.x.shows(layer.x) & self.y.shows(layer.y)).any():
            return True
        return bool(cut_line(self.place(layer.x, layer.y), self.size, 1))

    def line(self, trace: Trace, pen: Pen, width: float, steps: bool = False) -> list[Line | Marks]:
        """The line, and a dot on any point that has no neighbour to be joined to."""
        if pen.dashes is None or not len(trace.x):
            return []
        x, y = trace.x, trace.y
        if steps:
            x, y = self._stepped(x, y)
        line = Line(x, y, pen.colour, width, pen.dashes)
        alone = _is_alone(trace.x + trace.y) & self.visible(trace)
        dots = Marks(trace.x[alone], trace.y[alone], "circle", pen.colour, size=2.6)
        if alone.any():
            return [line, dots]
        return [line]

    def marks(self, trace: Trace, pen: Pen, every: bool = False) -> list[Marks]:
        """The markers on about a dozen of a trace's points, or on `every` point."""
        rows = np.flatnonzero(self.visible(trace))
        if not (pen.shape and len(rows)):
            return []
        if not every:
            rows = rows[_spread(self.place(trace.x[rows], trace.y[rows]))]
        x, y, size = trace.x[rows], trace.y[rows], SHAPES[pen.shape]
        return [Marks(x, y, pen.shape, pen.colour, size, pen.hollow, is_marker=True)]

    def band(self, trace: Trace, pen: Pen, steps: bool) -> list[Fill]:
        """The confidence intervals as a band, if it is anywhere wide enough to see.

        The band has a gap where an interval lacks an end.
        """
        if not trace.has_interval:
            return []
        if trace.y_interval is None:
            turned = self._turned.band(trace.turned, pen, steps)
            return [replace(b, polygons=[each[:, ::-1] for each in b.polygons]) for b in turned]
        known = np.isfinite(trace.y_interval[0] + trace.y_interval[1])
        polygons = []
        for rows in np.split(np.arange(len(known)), np.flatnonzero(np.diff(known)) + 1):
            if len(rows) > 1 and known[rows[0]]:
                edges = [(trace.x[rows], self.y.drawn(end[rows])) for end in trace.y_interval]
                under, over = (np.column_stack(self._stepped(*e) if steps else e) for e in edges)
                polygons.append(np.vstack([under, over[::-1]]))
        is_seen = polygons and self._is_wide(trace).any()
        if not is_seen:
            return []
        return [Fill(polygons, pen.colour, BAND_OPACITY)]

    def error_bars(self, trace: Trace, colour: str, every: bool = False) -> list[Line | Marks]:
        """The confidence intervals of the points that no band covers, or of `every` point."""
        across = self._turned._vertical_bars(trace.turned, colour, "bar", every)
        upright = self._vertical_bars(trace, colour, "dash", every)
        return [*upright, *(replace(each, x=each.y, y=each.x) for each in across)]

    def _vertical_bars(
        self, trace: Trace, colour: str, cap: str, every: bool
    ) -> list[Line | Marks]:
        if trace.y_interval is None:
            return []
        is_due = every | _is_alone(trace.y_interval[0] + trace.y_interval[1])
        is_due = is_due & self._is_wide(trace) & self.visible(trace)
        if not is_due.any():
            return []
        x, (low, high) = trace.x[is_due], trace.y_interval[:, is_due]
        stems = np.column_stack([low, high, np.full(len(x), np.nan)]).ravel()
        x_caps, y_caps = np.tile(x, 2), np.append(low, high)
        shown = self.y.shows(y_caps)
        caps = Marks(x_caps[shown], y_caps[shown], cap, colour, size=3)
        return [Line(np.repeat(x, 3), stems, colour, 0.5), caps]

    def _is_wide(self, trace: Trace) -> Mask:
        """Whether each point's vertical interval is wide enough to see."""
        assert trace.y_interval is not None
        bottom, top = self.y.fraction(trace.y_interval).clip(0, 1)
        return np.asarray(self.x.shows(trace.x) & ((top - bottom) * self.size[1] > _NARROWEST_BAND))

    @property
    def _turned(self) -> "Plot":
        return Plot(self.y, self.x, self.size[::-1])

    def _stepped(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Turn points into steps.

        A value holds until halfway to the next point, but not into a gap.
        """
        if self.x.log:
            halfway = np.sqrt(x[:-1]) * np.sqrt(x[1:])
        else:
            halfway = (x[:-1] + x[1:]) / 2
        joined = np.isfinite(y[:-1] + y[1:])
        start = np.append(x[0], np.where(joined, halfway, x[1:]))
        end = np.append(np.where(joined, halfway, x[:-1]), x[-1])
        return np.column_stack([start, end]).ravel(), np.repeat(y, 2)


def _is_alone(values: Floats) -> Mask:
    """Whether each value is finite, while its neighbours are not."""
    known = np.pad(np.isfinite(values), 1)
    return np.asarray(known[1:-1] & ~known[:-2] & ~known[2:])


def legend_sample(layers: list[Line | Marks]) -> Sample:
    """What stands for a curve in the legend: its first line, and its last markers."""
    lines = [layer for layer in layers if isinstance(layer, Line)]
    marks = [layer for layer in layers if isinstance(layer, Marks) and layer.is_marker]
    if lines and marks:
        return MarkedLine(lines[0], marks[-1])
    return [*marks, *layers][0]


def _spread(points: Floats) -> list[int]:
    """The numbers of about a dozen points, evenly spaced along the curve as it is drawn."""
    if len(points) <= max(_MARKERS):
        return list(range(len(points)))
    travelled = np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())

    def unevenness(picked: list[int]) -> float:
        strides = np.diff(travelled[picked])
        return round(float(strides.std() / max(strides.mean(), 1e-9)), 1)

    return min((_strides(travelled, count) for count in _MARKERS), key=unevenness)


def _strides(travelled: Floats, count: int) -> list[int]:
    picked = [0]
    for left in range(count - 1, 0, -1):
        # Sparse points force long strides, so share out again what is left after each.
        here = travelled[picked[-1]]
        later = travelled[picked[-1] + 1 : len(travelled) - left + 1]
        aim = here + (travelled[-1] - here) / left
        picked.append(picked[-1] + 1 + int(np.abs(later - aim).argmin()))
    return picked
