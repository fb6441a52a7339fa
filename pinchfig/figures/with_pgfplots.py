"""A page as a pgfplots picture that reads the tables beside it."""

from collections.abc import Iterator

import numpy as np

from pinchfig.figures.page import LEGEND_SAMPLE, Frame, Page
from pinchfig.figures.scene import (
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
from pinchfig.figures.style import FONT, GRID, SMALL_FONT
from pinchfig.figures.text import for_tex
from pinchfig.figures.ticks import Ticks
from pinchfig.model.arrays import Ints

_OPENING = r"""% Written by pinchfig. It needs \usepackage{pgfplots}.
% It can be \input from any folder. Before LaTeX 2020-10, first name the tables' folder:
% \def\pinchfigtables{results/name/}
\begin{tikzpicture}[x=1bp, y=1bp]
\pgfplotsset{compat=1.16}
\providecommand{\CurrentFilePath}{}
\edef\pinchfighere{\CurrentFilePath}
\providecommand{\pinchfigtables}{\ifx\pinchfighere\empty\else\pinchfighere/\fi}
\def\pinchfigtable#1{\string"\pinchfigtables#1\string"}% quoted, for a folder with a space"""
_MOST_ROWS = 5000  # TeX's memory holds few more than some ten curves of this length
_FARTHEST = 20  # axis lengths; TeX's dimensions overflow not far beyond
_MARKS = {
    "triangle": ("triangle*", 0.6),
    "square": ("square*", 0.5),
    "dot": ("*", 0.5),
    "diamond": ("diamond*", 0.6),
    "bar": ("|", 0.5),
}
_SIDES = {
    "centre": "",
    "above": "above=2bp",
    "below": "below=4bp",
    "left": "left=4bp",
    "right": "right=5bp",
}


def picture(page: Page) -> bytes:
    lines = [_OPENING, rf"\useasboundingbox (0,0) rectangle ({page.width:.1f},{page.height:.1f});"]
    lines += [
        rf"\node[font={_font(c.size)}] at ({c.x:.1f},{c.y:.1f}) {{{for_tex(c.text)}}};"
        for c in page.captions
    ]
    for frame in page.frames:
        lines += [r"\begin{axis}[", *(f"  {option}," for option in _options(frame)), "]"]
        # The legend comes first and apart, so that no plot can take another's entry.
        for label, (_, sample) in _row_by_row(frame):
            lines.append(rf"\addlegendimage{{{_style(sample)}}}")
            lines.append(r"\addlegendentry{{" + r"}\\{".join(map(for_tex, label)) + "}}")
        for layer in frame.panel.layers:
            lines += _commands(layer, frame.panel)
        lines.append(r"\end{axis}")
    return "\n".join([*lines, "\\end{tikzpicture}%\n"]).encode()


def _row_by_row(frame: Frame) -> list[tuple[list[str], tuple[str, Sample]]]:
    """pgfplots fills a legend by rows, and matplotlib by columns."""
    entries = list(zip(frame.legend.labels, frame.panel.legend, strict=True))
    columns = np.array_split(np.arange(len(entries)), frame.legend.columns)
    return [entries[c[row]] for row in range(len(columns[0])) for c in columns if row < len(c)]


def _options(frame: Frame) -> Iterator[str]:
    panel, legend = frame.panel, frame.legend
    yield f"at={{({frame.left:.1f}bp,{frame.bottom:.1f}bp)}}, scale only axis"
    yield f"width={frame.width:.1f}bp, height={frame.height:.1f}bp"
    yield f"font={_font(FONT)}, unbounded coords=jump, clip marker paths=false"
    yield from _axis_options("x", panel.x, frame.x_ticks)
    yield from _axis_options("y", panel.y, frame.y_ticks)
    yield "major tick length=2.5bp, tick pos=left, tick label style={inner sep=2.5bp}"
    yield "xlabel style={at={(0.5,0)}, yshift=-14bp, inner sep=0pt}"
    yield f"ylabel style={{at={{(0,0.5)}}, yshift={frame.y_label_offset:.1f}bp, inner sep=0pt}}"
    if panel.drawing:
        yield "hide axis, clip=false" if panel.bare else "axis on top"
    else:
        yield f"grid=major, grid style={{{_colour(GRID)}, line width=0.4bp}}"
    vertical = {0: "south", 0.5: "", 1: "north"}[legend.corner[1]]
    anchor = " ".join(filter(None, [vertical, {0: "west", 0.5: "", 1: "east"}[legend.corner[0]]]))
    yield f"legend columns={legend.columns}, legend cell align=left"
    yield f"legend image post style={{xscale={LEGEND_SAMPLE / 17:.2f}}}"
    yield (
        f"legend style={{at={{({legend.at[0]:.4f},{legend.at[1]:.4f})}}, anchor={anchor}, "
        f"font={_font(SMALL_FONT)}, cells={{align=left}}, inner sep=1.5bp, "
        "nodes={inner sep=1bp}, column sep=2bp, "
        "/tikz/every even column/.append style={column sep=6bp}"
        f"{'' if legend.at[1] > 0 else ', draw=none'}}}"
    )


def _axis_options(name: str, axis: Axis, ticks: Ticks) -> Iterator[str]:
    mode = f"{name}mode=log, " if axis.log else f"scaled {name} ticks=false, "
    yield f"{mode}{name}min={axis.low:.12g}, {name}max={axis.high:.12g}"
    if axis.label:
        yield f"{name}label={{{for_tex(axis.label)}}}"
        yield f"{name}tick={{{','.join(f'{tick:.12g}' for tick in ticks)}}}"
        labels = ",".join(f"{{{for_tex(label)}}}" for label in ticks.values())
        yield f"{name}ticklabels={{{labels}}}"


def _commands(layer: Layer, panel: Panel) -> list[str]:
    match layer:
        case Line() | Marks():
            return [_plot(layer, panel)] if np.isfinite(layer.y).any() else []
        case Area():
            paths = (" -- ".join(_point(*corner) for corner in each) for each in layer.polygons)
            return [rf"\fill[{_colour(layer.colour)}] {path} -- cycle;" for path in paths]
        case Note():
            backing = "fill=white, inner sep=0.7bp" if layer.backed else "inner sep=0pt"
            options = f"font={_font(SMALL_FONT)}, {backing}, {_SIDES[layer.side]}"
            return [rf"\node[{options}] at {_point(layer.x, layer.y)} {{{for_tex(layer.text)}}};"]
        case Dimension():
            ends = f"{_point(*layer.start)} -- {_point(*layer.end)}"
            return [rf"\draw[latex-latex, line width=0.5bp] {ends};"]


def _plot(layer: Line | Marks, panel: Panel) -> str:
    """From the table where TeX can take it as it is, and otherwise from coordinates."""
    style, x, y = _style(layer), layer.x, panel.y.drawn(layer.y)
    near = ~(np.maximum(np.abs(panel.x.share(x)), np.abs(panel.y.share(y))) > _FARTHEST)
    rows = layer.rows if isinstance(layer, Marks) else np.arange(len(x))
    if layer.table and rows is not None and rows[-1] < _MOST_ROWS and near.all():
        column = "y index=1"
        if isinstance(layer, Marks):
            # Dropping the other rows, and not just their marks, keeps their zeros off a log axis.
            wanted = "".join(rf"\ifnum\coordindex={row} \else" for row in rows)
            style += rf", filter discard warning=false, x filter/.code={{{wanted}"
            style += r"\def\pgfmathresult{}" + r"\fi" * len(rows) + "}"
        elif (y != layer.y)[np.isfinite(y)].any():
            column = rf"y expr={{max(\thisrowno{{1}},{panel.y.floor:.6g})}}"
        options = f"header=false, col sep=space, x index=0, {column}"
        source = rf"table[{options}] {{\pinchfigtable{{{layer.table}}}}}"
    else:
        kept = np.arange(len(x)) if panel.drawing else _thinned(len(x))
        points = (_point(x[i], y[i] if near[i] else np.nan, "") for i in kept)
        source = "coordinates {\n" + "\n".join(points) + "\n}"
    return rf"\addplot[{style}, forget plot] {source};"


def _thinned(count: int) -> Ints:
    return np.linspace(0, count - 1, min(count, _MOST_ROWS // 5)).round().astype(np.intp)


def _style(sample: Sample) -> str:
    colour = _colour(sample.colour)
    if isinstance(sample, Area):
        return f"area legend, {colour}, fill"
    if isinstance(sample, Marks):
        mark, radius = _MARKS[sample.shape]
        size = f"mark size={sample.size * radius:.2f}bp"
        return f"{colour}, only marks, mark={mark}, {size}, line width=0pt"
    options = [colour, "no marks", f"line width={sample.width:.3g}bp"]
    if sample.dashes:
        pairs = zip(sample.dashes[::2], sample.dashes[1::2], strict=True)
        options.append("dash pattern=" + " ".join(f"on {on}bp off {off}bp" for on, off in pairs))
    return ", ".join(options + ["const plot mark mid"] * sample.steps)


def _point(x: float, y: float, system: str = "axis cs:") -> str:
    return f"({system}{x:.9g},{y:.9g})"


def _colour(code: str) -> str:
    red, green, blue = bytes.fromhex(code[1:])
    return f"color={{rgb,255:red,{red};green,{green};blue,{blue}}}"


def _font(size: float) -> str:
    return rf"\fontsize{{{size}}}{{{size + 1}}}\selectfont"
