"""What a figure shows, in data coordinates and in no back end's terms. Widths are in points."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from pinchfig.model.arrays import Floats, Mask

RED, BLACK, BLUE, GREY, WHITE = "#FF0000", "#000000", "#0000FF", "#666666", "#FFFFFF"
CHART_ASPECT = 0.72
STROKED = ("bar", "dash", "cross", "plus", "star")
"""The shapes of marks that have no inside."""


@dataclass(frozen=True)
class Line:
    """A line, in which NaN leaves a gap."""

    x: Floats
    y: Floats
    colour: str = BLACK
    width: float = 0.6
    dashes: tuple[float, ...] = ()


@dataclass(frozen=True)
class Marks:
    """A shape on each point. It `is_marker` if it tells its curve from the others."""

    x: Floats
    y: Floats
    shape: str
    colour: str = BLACK
    size: float = 4.5
    hollow: bool = False
    is_marker: bool = False


@dataclass(frozen=True)
class MarkedLine:
    """A legend's sample for a curve that has both a line and markers."""

    line: Line
    marks: Marks


@dataclass(frozen=True)
class Stripes:
    """A legend's sample for shaded bands: a stripe in each of their colours."""

    colours: tuple[str, ...]
    opacity: float


@dataclass(frozen=True)
class Swatch:
    """A legend's sample for bars: their colour, and the angles of their hatching in degrees.

    If the curve is also drawn as a line on the page, that line's sample stands `beside` it.
    """

    colour: str
    angles: tuple[int, ...]
    beside: Line | Marks | MarkedLine | None = None

    @property
    def tint(self) -> str:
        """The pale colour between the lines of the hatching."""
        return "#" + bytes(255 - (255 - part) // 4 for part in bytes.fromhex(self.colour[1:])).hex()


@dataclass(frozen=True)
class Fill:
    """Filled polygons, each an array of (x, y) rows."""

    polygons: list[Floats]
    colour: str
    opacity: float = 1.0


@dataclass(frozen=True)
class Image:
    """Rows of RGB or RGBA pixels from the top, which fill a box. pgfplots reads `file`."""

    pixels: NDArray[np.uint8]
    x: tuple[float, float]
    y: tuple[float, float]
    file: str = ""


@dataclass(frozen=True)
class Note:
    """Text on the `side` of a point: above, below, left, right or centre.

    If `backed`, it stands on white, so that no line crosses it.
    """

    x: float
    y: float
    text: str
    side: str = "centre"
    backed: bool = False
    colour: str = BLACK


@dataclass(frozen=True)
class Dimension:
    """A line with an arrowhead at each end."""

    start: tuple[float, float]
    end: tuple[float, float]


Layer = Line | Marks | Fill | Image | Note | Dimension
Sample = Line | Marks | MarkedLine | Fill | Stripes | Swatch


@dataclass(frozen=True)
class Axis:
    """An axis of a panel. Its ticks show the values times `tick_factor`.

    It has no ticks if that factor is 0, or if it has no label. If it has `names`, they are its
    ticks, at 1, 2 and so on.
    """

    label: str
    low: float
    high: float
    log: bool = False
    whole: bool = False
    tick_factor: float = 1
    names: tuple[str, ...] = ()

    def fraction(self, values: Floats) -> Floats:
        """How far along the axis each value lies: 0 at its low end, 1 at its high end."""
        if self.log:
            start = math.log(self.low)
            return np.asarray((np.log(self.drawn(values)) - start) / (math.log(self.high) - start))
        return (values - self.low) / (self.high - self.low)

    def value_at(self, fractions: Floats) -> Floats:
        """The values that lie these fractions of the way along the axis."""
        if self.log:
            return np.asarray(self.low * (self.high / self.low) ** fractions)
        return self.low + fractions * (self.high - self.low)

    def shows(self, values: Floats) -> Mask:
        """Whether each value lies on the axis, allowing for rounding at its ends."""
        return np.abs(self.fraction(values) - 0.5) <= 0.5 + 1e-9

    @property
    def middle(self) -> float:
        if self.log:
            return math.sqrt(self.low) * math.sqrt(self.high)
        return (self.low + self.high) / 2

    @property
    def floor(self) -> float:
        """Where a log axis puts 0, so that a curve which reaches it runs off the bottom."""
        return self.low / 1000

    def drawn(self, values: Floats) -> Floats:
        if not self.log:
            return values
        return np.maximum(values, self.floor)


@dataclass(frozen=True)
class Panel:
    """One plot of a figure.

    `aspect` is the plot's height over width. A `drawing` has no grid, a `bare` one no axes.
    An `inset` magnifies a part of the plot, and stands in the `inset_place`.
    """

    heading: str
    x: Axis
    y: Axis
    layers: list[Layer]
    legend: list[tuple[str, Sample]] = field(default_factory=list)
    aspect: float = CHART_ASPECT
    drawing: bool = False
    bare: bool = False
    legend_place: str = "best"
    inset: "Panel | None" = None
    inset_place: str = "best"
