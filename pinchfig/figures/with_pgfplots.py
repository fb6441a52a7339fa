"""A page as a pgfplots picture, within TeX's few digits and little memory."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from pinchfig.figures.frame import AFTER_SWATCH, LEGEND_SAMPLE, SWATCH, Frame, Legend, Ticks
from pinchfig.figures.page import Page
from pinchfig.figures.scene import (
    STROKED,
    Axis,
    Dimension,
    Fill,
    Image,
    Layer,
    Line,
    MarkedLine,
    Marks,
    Note,
    Sample,
    Stripes,
    Swatch,
)
from pinchfig.figures.series import MARK_EDGE, MEDIUM
from pinchfig.figures.strokes import HATCH_WIDTH, Plot, cut_line, cut_polygon, hatching
from pinchfig.figures.style import GRID, SMALL_FONT
from pinchfig.figures.tex_text import for_tex, stand_ins
from pinchfig.model.arrays import Floats

_MARKS = {  # the name, the radius as a fraction of the size, and the turn
    "triangle": ("triangle*", 0.6, 0),
    "triangle_down": ("triangle*", 0.6, 180),
    "square": ("square*", 0.5, 0),
    "circle": ("*", 0.5, 0),
    "diamond": ("square*", 0.5, 45),
    "pentagon": ("pentagon*", 0.5, 0),
    "bar": ("|", 0.5, 0),
    "dash": ("-", 0.5, 0),
    "cross": ("x", 0.7, 0),
    "plus": ("+", 0.5, 0),
    "star": ("asterisk", 0.5, 0),
}
_SIDES = {
    "centre": "",
    "above": "above=2bp",
    "below": "below=4bp",
    "left": "left=4bp",
    "right": "right=5bp",
}


def in_own_units(axis: Axis) -> bool:
    """Whether TeX's arithmetic can place the axis's own numbers. If not, it runs from 0 to 1."""
    if axis.log:
        return 1e-30 < axis.low < axis.high / 3 < 1e30
    span = axis.high - axis.low
    return 1e-12 < span < 1e12 and span > max(abs(axis.low), abs(axis.high)) / 25


def on_axis(axis: Axis, values: Floats) -> Floats:
    if in_own_units(axis):
        return values
    return axis.fraction(values)


@dataclass(frozen=True)
class Plotter:
    """The writer of one panel's layers as pgfplots commands.

    They are true to within `tolerance` points.
    """

    frame: Frame
    tolerance: float

    @cached_property
    def _plot(self) -> Plot:
        panel = self.frame.panel
        return Plot(panel.x, panel.y, np.array([self.frame.width, self.frame.height]))

    def commands(self, layer: Layer) -> list[str]:
        match layer:
            case Line():
                pieces = cut_line(
                    self._plot.place(layer.x, layer.y), self._plot.size, self.tolerance
                )
                if not pieces:
                    return []
                return [rf"\draw[{style(layer)}] {self._paths(pieces)};"]
            case Marks():
                if not len(layer.x):
                    return []
                return [self._marks(layer)]
            case Fill():
                placed = (self._plot.place(*polygon.T) for polygon in layer.polygons)
                cut = [
                    p for each in placed for p in cut_polygon(each, self._plot.size, self.tolerance)
                ]
                fill = f"{colour(layer.colour)}, opacity={layer.opacity:g}"
                if not cut:
                    return []
                return [rf"\fill[{fill}] {self._paths(cut, ' -- cycle')};"]
            case Image():
                (left, right), (bottom, top) = (
                    on_axis(axis, np.array(ends))
                    for axis, ends in ((self.frame.panel.x, layer.x), (self.frame.panel.y, layer.y))
                )
                box = f"xmin={left:.9g}, xmax={right:.9g}, ymin={bottom:.9g}, ymax={top:.9g}"
                return [rf"\addplot[forget plot] graphics[{box}] {{{layer.file}}};"]
            case Note():
                if layer.backed:
                    backing = "fill=white, inner sep=0.7bp"
                else:
                    backing = "inner sep=0pt"
                options = f"font={font(SMALL_FONT)}, {backing}, {_SIDES[layer.side]}"
                options += colour(layer.colour).replace("color=", ", text=")
                at = self._paths([self._plot.place(np.array([layer.x]), np.array([layer.y]))])
                return [rf"\node[{options}] at {at} {{{for_tex(layer.text)}}};"]
            case Dimension():
                ends = self._paths([self._plot.place(*np.array([layer.start, layer.end]).T)])
                return [rf"\draw[latex-latex, line width=0.5bp] {ends};"]

    def _marks(self, marks: Marks) -> str:
        """The command that draws some markers. Of markers that fall on one spot, it draws one."""
        spots = np.round(self._plot.place(marks.x, marks.y) / (4 * self.tolerance))
        kept = np.sort(np.unique(spots, axis=0, return_index=True)[1])
        panel = self.frame.panel
        x, y = on_axis(panel.x, marks.x[kept]), on_axis(panel.y, marks.y[kept])
        points = "\n".join(f"({a:.7g},{b:.7g})" for a, b in zip(x, y, strict=True))
        return rf"\addplot[{style(marks)}, forget plot] coordinates {{" + f"\n{points}}};"

    def _paths(self, paths: list[Floats], ending: str = "") -> str:
        """Paths in the axes' own coordinates, so that they stay true if a limit is edited."""
        panel, written = self.frame.panel, []
        for path in paths:
            across, up = (path / self._plot.size).T
            x = on_axis(panel.x, panel.x.value_at(across))
            y = on_axis(panel.y, panel.y.value_at(up))
            points = (f"(axis cs:{a:.6g},{b:.6g})" for a, b in zip(x, y, strict=True))
            written.append("\n-- ".join(points) + ending)
        return "\n".join(written)


def style(sample: Sample) -> str:
    match sample:
        case Fill():
            return (
                f"area legend, {colour(sample.colour)}, fill, draw=none, opacity={sample.opacity:g}"
            )
        case Stripes():
            edges = pairwise(np.linspace(0, LEGEND_SAMPLE, len(sample.colours) + 1))
            fills = (
                rf"\fill[{colour(each)}, opacity={sample.opacity:g}] "
                f"({left:.2f}bp,-2.5bp) rectangle ({right:.2f}bp,2.5bp);"
                for each, (left, right) in zip(sample.colours, edges, strict=True)
            )
            return f"legend image code/.code={{{''.join(fills)}}}"
        case Swatch():
            return f"legend image code/.code={{{_swatch(sample)}}}"
        case MarkedLine():
            return f"{style(sample.line)}, {_mark(sample.marks)}"
        case Marks():
            return f"{colour(sample.colour)}, only marks, {_mark(sample)}"
        case Line():
            pairs = zip(sample.dashes[::2], sample.dashes[1::2], strict=True)
            pattern = " ".join(f"on {on}bp off {off}bp" for on, off in pairs)
            dashes = f"dash pattern={pattern}" if pattern else "solid"
            width = f"line width={sample.width:.3g}bp"
            return f"{colour(sample.colour)}, {width}, {dashes}, line join=round"


def _swatch(swatch: Swatch) -> str:
    """The commands that draw a bar's sample into a legend."""

    def at(point: Floats) -> str:
        return f"({point[0]:.2f}bp,{point[1] - SWATCH[1] / 2:.2f}bp)"

    box = f"{at(np.zeros(2))} rectangle {at(SWATCH)}"
    pen = colour(swatch.colour)
    commands = rf"\fill[{colour(swatch.tint)}] {box};\draw[{pen}, line width={MEDIUM}bp] {box};"
    for start, end in hatching(swatch.angles, SWATCH):
        commands += rf"\draw[{pen}, line width={HATCH_WIDTH}bp] {at(start)} -- {at(end)};"
    if swatch.beside:
        points = " ".join(f"({AFTER_SWATCH + x:g}bp,0bp)" for x in np.linspace(0, LEGEND_SAMPLE, 3))
        options = f"mark repeat=2, mark phase=2, {style(swatch.beside)}"
        commands += rf"\draw[{options}] plot coordinates {{{points}}};"
    return commands


def _mark(marks: Marks) -> str:
    name, radius, turn = _MARKS[marks.shape]
    if marks.hollow or marks.shape in STROKED:
        edge = MARK_EDGE
    else:
        edge = 0
    if marks.hollow:
        name = name.rstrip("*") or "o"
    options = f"solid, line width={edge}bp, rotate={turn}"
    return f"mark={name}, mark size={marks.size * radius:.2f}bp, mark options={{{options}}}"


def colour(code: str) -> str:
    red, green, blue = bytes.fromhex(code[1:])
    return f"color={{rgb,255:red,{red};green,{green};blue,{blue}}}"


def font(size: float) -> str:
    return rf"\fontsize{{{size}}}{{{size + 1}}}\selectfont"


_OPENING = r"""% Written by pinchfig. It needs \usepackage{pgfplots}.
% It holds its own points, and can be \input from any folder.
\begingroup% Punctuation is plain in here, whatever the document's language makes of it.
\catcode33 12 \catcode34 12 \catcode39 12 \catcode44 12 \catcode45 12 \catcode46 12 \catcode58 12
\catcode59 12 \catcode60 12 \catcode61 12 \catcode62 12 \catcode63 12 \catcode96 12 \catcode94 7
\begin{tikzpicture}[x=1bp, y=1bp]
\pgfplotsset{compat=1.16}"""
# An image is looked for beside the picture's file, and then on the document's own graphics path.
_IMAGE_PATH = r"""\providecommand{\CurrentFilePath}{.}
\edef\pinchfigpath{{\CurrentFilePath/}%
\ifcsname Ginput@path\endcsname\csname Ginput@path\endcsname\fi}
\expandafter\graphicspath\expandafter{\pinchfigpath}"""
_CLOSING = "\\end{tikzpicture}\\endgroup%\n"
# pdfLaTeX's memory must hold a whole picture, and the document around it.
_MAX_POINTS, _LAYER_IN_POINTS = 16_000, 25
_TOLERANCES = (0.03, 0.1, 0.3)  # points


def picture(page: Page) -> bytes | None:
    """The picture's code, or None if TeX's memory could not be trusted to hold it."""
    layers = [layer for frame in page.all_frames for layer in frame.panel.layers]
    room = _MAX_POINTS - sum(map(_minimum_points, layers))
    if room <= 0:
        return None
    opening = [_OPENING]
    if any(isinstance(layer, Image) for layer in layers):
        opening.append(_IMAGE_PATH)
    for tolerance in _TOLERANCES:
        body = "\n".join(_body(page, tolerance))
        if body.count("\n") <= room:
            return "\n".join([*opening, *stand_ins(body), body, _CLOSING]).encode()
    return None


def _minimum_points(layer: Layer) -> int:
    return _LAYER_IN_POINTS + (2 * len(layer.polygons) if isinstance(layer, Fill) else 0)


def _body(page: Page, tolerance: float) -> Iterator[str]:
    yield rf"\useasboundingbox (0,0) rectangle ({page.width:.1f},{page.height:.1f});"
    for c in page.captions:
        yield rf"\node[font={font(c.size)}] at ({c.x:.1f},{c.y:.1f}) {{{for_tex(c.text)}}};"
    for frame in page.frames:
        yield from _axis(frame, tolerance)
        inset = frame.inset
        if inset:
            moved = replace(inset, left=frame.left + inset.left, bottom=frame.bottom + inset.bottom)
            yield from _axis(moved, tolerance, "axis background/.style={fill=white}")


def _axis(frame: Frame, tolerance: float, *more: str) -> Iterator[str]:
    options = [*_options(frame), *more]
    if frame.legend:
        options += _legend_options(frame.legend, frame)
    yield from [r"\begin{axis}[", *(f"  {option}," for option in options), "]"]
    # The legend comes first and apart, so that no plot can take another's entry.
    if frame.legend:
        for label, (_, sample) in _row_by_row(frame.legend, frame):
            yield rf"\addlegendimage{{{style(sample)}}}"
            yield rf"\addlegendentry{{{_lines(label)}}}"
    plotter = Plotter(frame, tolerance)
    for layer in frame.panel.layers:
        yield from plotter.commands(layer)
    yield r"\end{axis}"


def _lines(lines: list[str]) -> str:
    return "{" + r"}\\{".join(map(for_tex, lines)) + "}"


def _row_by_row(legend: Legend, frame: Frame) -> list[tuple[list[str], tuple[str, Sample]]]:
    """The legend's entries by rows, as pgfplots takes them. matplotlib fills by columns."""
    entries = list(zip(legend.labels, frame.panel.legend, strict=True))
    columns = np.array_split(np.arange(len(entries)), legend.columns)
    return [entries[c[row]] for row in range(len(columns[0])) for c in columns if row < len(c)]


def _options(frame: Frame) -> Iterator[str]:
    panel = frame.panel
    yield f"at={{({frame.left:.1f}bp,{frame.bottom:.1f}bp)}}, scale only axis"
    yield f"width={frame.width:.1f}bp, height={frame.height:.1f}bp"
    yield f"font={font(frame.font)}, unbounded coords=jump, clip marker paths=false"
    yield from _axis_options("x", panel.x, frame.x_ticks, frame.x_label)
    yield from _axis_options("y", panel.y, frame.y_ticks, frame.y_label)
    yield "major tick length=2.5bp, minor tick length=0bp, tick pos=left"
    yield "tick label style={inner sep=2.5bp}"
    yield "xlabel style={at={(0.5,0)}, anchor=north, yshift=-14bp, inner sep=0pt, align=center}"
    offset = f"yshift={frame.y_label_offset:.1f}bp"
    yield f"ylabel style={{at={{(0,0.5)}}, {offset}, inner sep=0pt, align=center}}"
    if panel.drawing:
        yield "hide axis, clip=false" if panel.bare else "axis on top"
    else:
        yield f"grid=major, grid style={{{colour(GRID)}, line width=0.4bp}}"


def _legend_options(legend: Legend, frame: Frame) -> Iterator[str]:
    x, y = legend.anchor(frame.width, frame.height)
    vertical = {0: "south", 0.5: "", 1: "north"}[legend.corner[1]]
    anchor = " ".join(filter(None, [vertical, {0: "west", 0.5: "", 1: "east"}[legend.corner[0]]]))
    yield f"legend columns={legend.columns}, legend cell align=left"
    yield (
        "legend image code/.code={\\draw[mark repeat=2, mark phase=2, #1] plot coordinates "
        f"{{(0bp,0bp) ({LEGEND_SAMPLE / 2:g}bp,0bp) ({LEGEND_SAMPLE:g}bp,0bp)}};}}"
    )
    yield (
        f"legend style={{at={{({x:.4f},{y:.4f})}}, anchor={anchor}, "
        f"font={font(SMALL_FONT)}, cells={{align=left}}, inner sep=1.5bp, "
        "nodes={inner sep=1bp}, column sep=2bp, "
        "/tikz/every even column/.append style={column sep=6bp}"
        f"{'' if legend.is_inside else ', draw=none'}}}"
    )


def _axis_options(name: str, axis: Axis, ticks: Ticks, label: list[str]) -> Iterator[str]:
    low, high = on_axis(axis, np.array([axis.low, axis.high]))
    if axis.log and in_own_units(axis):
        mode = f"{name}mode=log"
    else:
        mode = f"scaled {name} ticks=false"
    yield f"{mode}, {name}min={low:.12g}, {name}max={high:.12g}"
    if label:
        yield f"{name}label={{{_lines(label) if label[1:] else for_tex(label[0])}}}"
    if not ticks:
        yield rf"{name}tick=\empty"
        return
    values = np.clip(on_axis(axis, np.array(list(ticks))), low, high)
    yield f"{name}tick={{{','.join(f'{value:.9g}' for value in values)}}}"
    yield f"{name}ticklabels={{{','.join(f'{{{for_tex(text)}}}' for text in ticks.values())}}}"
