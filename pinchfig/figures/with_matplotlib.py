"""A page as a matplotlib figure."""

import io
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.image import imsave
from matplotlib.legend_handler import HandlerBase, HandlerTuple
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.text import Text
from matplotlib.ticker import NullLocator

from pinchfig.figures.frame import AFTER_SWATCH, LEGEND_SAMPLE, SWATCH, Frame, sample_width
from pinchfig.figures.page import Caption, Page
from pinchfig.figures.scene import (
    STROKED,
    Dimension,
    Fill,
    Image,
    Layer,
    Line,
    MarkedLine,
    Marks,
    Note,
    Panel,
    Sample,
    Stripes,
    Swatch,
)
from pinchfig.figures.series import MARK_EDGE, MATPLOTLIB_MARKERS, MEDIUM
from pinchfig.figures.strokes import HATCH_WIDTH, hatching
from pinchfig.figures.style import GRID, SMALL_FONT, families_for, styled
from pinchfig.figures.text import for_matplotlib

_SIDES = {
    "centre": ((0, 0), "center", "center_baseline"),
    "above": ((0, 2), "center", "bottom"),
    "below": ((0, -4), "center", "top"),
    "left": ((-4, 0), "right", "center_baseline"),
    "right": ((5, 0), "left", "center_baseline"),
}
_BACKING = {"facecolor": "white", "linewidth": 0, "pad": 0.7}
_SAVING: dict[str, dict[str, Any]] = {
    "pdf": {"metadata": {"CreationDate": None}},
    "svg": {"metadata": {"Date": None}},
    "png": {"pil_kwargs": {"compress_level": 3}},
}


class StyledFigure(Figure):
    """A figure that keeps its fonts when it is saved later, under the user's own settings."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with styled():
            super().savefig(*args, **kwargs)

    def draw(self, renderer: RendererBase) -> None:
        """Draw the figure.

        PostScript has no transparency, so there a band gets the pale colour that it shows.
        """
        is_postscript = self.canvas.get_default_filetype() == "ps"
        parts: list[Any] = self.findobj() if is_postscript else []
        fills: list[Any] = [each for each in parts if isinstance(each, PolyCollection | Patch)]
        filled = [each for each in fills if np.any(np.array(each.get_facecolor())[..., 3:])]
        sheer = {f: (f.get_facecolor(), f.get_alpha()) for f in filled if f.get_alpha()}
        try:
            for fill, (colour, alpha) in sheer.items():
                fill.set(alpha=1, facecolor=1 - alpha * (1 - np.array(colour)[..., :3]))
            super().draw(renderer)
        finally:
            for fill, (colour, alpha) in sheer.items():
                fill.set(alpha=alpha, facecolor=colour)

    def _repr_png_(self) -> bytes:
        """Lets a notebook show it without pyplot."""
        return encode(self, "png")


def draw(page: Page) -> Figure:
    with styled():
        figure = StyledFigure(figsize=(page.width / 72, page.height / 72))
        for caption in page.captions:
            x, y = caption.x / page.width, caption.y / page.height
            _write(figure.text(x, y, "", size=caption.size, ha="center", va="center"), caption.text)
        for frame in page.frames:
            left, width = frame.left / page.width, frame.width / page.width
            bottom, height = frame.bottom / page.height, frame.height / page.height
            _draw_frame(figure.add_axes((left, bottom, width, height)), frame)
    return figure


def encode(figure: Figure, file_format: str) -> bytes:
    """The file's bytes, the same on every run."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=file_format, **_SAVING[file_format])
    return buffer.getvalue()


def warm_up() -> None:
    """Load what the first figure would wait for: the parser of mathematics, and font embedding."""
    figure = draw(Page(9, 9, [], [Caption(0, 0, r"a $\overline{x}_1 = \gamma$", SMALL_FONT)]))
    for file_format in ("pdf", "png"):
        encode(figure, file_format)


def encode_png(image: Image) -> bytes:
    buffer = io.BytesIO()
    imsave(buffer, image.pixels, format="png", origin="upper")
    return buffer.getvalue()


def flattened(frame: Frame) -> Frame:
    """The frame with one image in place of its layers."""
    panel = replace(frame.panel, bare=True)
    with styled():
        figure = Figure(figsize=(frame.width / 72, frame.height / 72), dpi=600, facecolor="none")
        _draw_frame(
            figure.add_axes((0, 0, 1, 1)), replace(frame, panel=panel, legend=None, inset=None)
        )
        canvas = FigureCanvasAgg(figure)
        canvas.draw()  # type: ignore[no-untyped-call]
    pixels = np.array(canvas.buffer_rgba())  # type: ignore[no-untyped-call]
    image = Image(pixels, (panel.x.low, panel.x.high), (panel.y.low, panel.y.high))
    inset = frame.inset and flattened(frame.inset)
    return replace(frame, panel=replace(frame.panel, layers=[image]), inset=inset)


def _write(artist: Text, *lines: str) -> None:
    artist.set(text="\n".join(map(for_matplotlib, lines)), family=families_for(" ".join(lines)))


def _draw_frame(axes: Axes, frame: Frame) -> None:
    panel, legend = frame.panel, frame.legend
    if panel.x.log:
        axes.set_xscale("log")
    if panel.y.log:
        axes.set_yscale("log")
    axes.set(xlim=(panel.x.low, panel.x.high), ylim=(panel.y.low, panel.y.high))
    if panel.bare:
        axes.set_axis_off()
    else:
        _draw_axes(axes, frame)
    for order, layer in enumerate(panel.layers):
        artist = _draw_layer(axes, panel, layer)
        # Lines and bars cover the grid. Bands and a drawing's floor stay under the ticks.
        is_bar = isinstance(layer, Fill) and layer.opacity == 1 and not panel.drawing
        level = 0.5 if isinstance(layer, Fill | Image) and not is_bar else 3
        artist.set_zorder(level + order / (len(panel.layers) + 1))
    inset = frame.inset
    if inset:
        bounds = np.array([inset.left, inset.bottom, inset.width, inset.height])
        _draw_frame(axes.inset_axes(tuple(bounds / (2 * [frame.width, frame.height]))), inset)
    if legend:
        box = axes.legend(
            [_sample(sample) for _, sample in panel.legend],
            ["label"] * len(legend.labels),
            loc=_location(*legend.corner),
            bbox_to_anchor=legend.anchor(frame.width, frame.height),
            ncols=legend.columns,
            fontsize=SMALL_FONT,
            handlelength=sample_width(panel) / SMALL_FONT,
            handletextpad=0.5,
            labelspacing=0.25,
            columnspacing=0.9,
            borderaxespad=0,
            frameon=legend.is_inside,
            handler_map={tuple: HandlerTuple(ndivide=None, pad=0), Swatch: _SwatchHandler()},
            fancybox=False,
            framealpha=1,
            edgecolor="black",
        )
        box.get_frame().set_linewidth(0.4)
        for label, lines in zip(box.get_texts(), legend.labels, strict=True):
            _write(label, *lines)


def _draw_axes(axes: Axes, frame: Frame) -> None:
    axes.tick_params(direction="in", length=2.5, width=0.5, pad=3, labelsize=frame.font)
    if not frame.panel.drawing:
        axes.grid(color=GRID, linewidth=0.4)
    sides = (axes.xaxis, frame.x_label, frame.x_ticks), (axes.yaxis, frame.y_label, frame.y_ticks)
    for drawn, label, ticks in sides:
        drawn.set_minor_locator(NullLocator())
        drawn.set_ticks(list(ticks), list(ticks.values()))
        _write(drawn.label, *label)
    # Fixed positions spare matplotlib from measuring every tick label again.
    axes.xaxis.set_label_coords(0.5, -14 / frame.height)
    axes.yaxis.set_label_coords(-frame.y_label_offset / frame.width, 0.5)
    axes.set_title("", y=1)


def _draw_layer(axes: Axes, panel: Panel, layer: Layer) -> Artist:
    match layer:
        case Line() | Marks():
            line = _line(layer)
            line.set_data(panel.x.drawn(layer.x), panel.y.drawn(layer.y))
            line.set_clip_on(isinstance(layer, Line))
            return axes.add_line(line)
        case Fill():
            fill = PolyCollection(layer.polygons, facecolors=layer.colour, linewidths=0)
            fill.set_alpha(layer.opacity)
            return axes.add_collection(fill, autolim=False)
        case Image():
            box = (*layer.x, *layer.y)
            return axes.imshow(layer.pixels, extent=box, aspect="auto", interpolation="none")
        case Note():
            offset, across, up = _SIDES[layer.side]
            return axes.annotate(
                for_matplotlib(layer.text),
                (layer.x, layer.y),
                offset,
                textcoords="offset points",
                size=SMALL_FONT,
                color=layer.colour,
                ha=across,
                va=up,
                bbox=_BACKING if layer.backed else None,
            )
        case Dimension():
            arrows = {"arrowstyle": "<|-|>", "mutation_scale": 5, "shrinkA": 0, "shrinkB": 0}
            style = {"color": "black", "linewidth": 0.5}
            return axes.annotate("", layer.start, layer.end, arrowprops=arrows | style)


def _line(*parts: Line | Marks) -> Line2D:
    line = Line2D([], [], color=parts[0].colour, linestyle="none")
    for part in parts:
        if isinstance(part, Marks):
            line.set(marker=MATPLOTLIB_MARKERS[part.shape], markersize=part.size)
            line.set(markeredgewidth=MARK_EDGE * (part.hollow or part.shape in STROKED))
            line.set(fillstyle="none" if part.hollow else "full")
        else:
            line.set(linewidth=part.width, linestyle=(0, part.dashes) if part.dashes else "-")
    return line


class _SwatchHandler(HandlerBase):
    """Draws a bar's sample into a legend, whose units are points."""

    def legend_artist(self, legend: Any, orig_handle: Any, fontsize: float, handlebox: Any) -> Any:
        swatch, middle = orig_handle, handlebox.height / 2 - handlebox.ydescent
        corner = np.array([0, middle - SWATCH[1] / 2])
        colour = swatch.colour
        box = Rectangle(tuple(corner), *SWATCH, facecolor=swatch.tint, edgecolor=colour, lw=MEDIUM)
        parts: list[Artist] = [box]
        for segment in hatching(swatch.angles, SWATCH):
            x, y = (corner + segment).T
            parts.append(Line2D(x, y, color=colour, linewidth=HATCH_WIDTH))
        if swatch.beside:
            line = _sample(swatch.beside)
            line.set_data(AFTER_SWATCH + np.linspace(0, LEGEND_SAMPLE, 3), [middle] * 3)
            line.set_markevery([1])
            parts.append(line)
        for part in parts:
            handlebox.add_artist(part)
        return box


def _sample(sample: Sample) -> Any:
    if isinstance(sample, Swatch):
        return sample
    if isinstance(sample, Stripes):
        return tuple(Patch(facecolor=each, alpha=sample.opacity) for each in sample.colours)
    if isinstance(sample, Fill):
        return Patch(facecolor=sample.colour, alpha=sample.opacity)
    if isinstance(sample, MarkedLine):
        return _line(sample.line, sample.marks)
    return _line(sample)


def _location(across: float, up: float) -> Any:
    vertical = {0: "lower", 0.5: "center", 1: "upper"}[up]
    return f"{vertical} { {0: 'left', 0.5: 'center', 1: 'right'}[across] }"
