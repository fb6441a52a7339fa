"""From results to the files of their figure and table of gains, and to warnings about those."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pinchfig.figures.frame import Frame
from pinchfig.figures.page import Page
from pinchfig.figures.panels import Results, build_page
from pinchfig.figures.scene import Image, Line, Marks
from pinchfig.figures.strokes import Plot
from pinchfig.figures.style import missing_letters, styled
from pinchfig.figures.tex_text import for_tex, foreign_commands, foreign_letters
from pinchfig.figures.with_matplotlib import draw, encode, encode_png, flattened
from pinchfig.figures.with_pgfplots import picture
from pinchfig.output.labels import Row, last_x, number_label, table_rows
from pinchfig.result import Composition, Result, image_file

_RULE = r"\hline"
_BEFORE_GAINS = r"\begingroup\footnotesize\setlength{\tabcolsep}{3pt}\sbox0{%"
_AFTER_GAINS = r"""}% It shrinks only if it is wider than the column, and graphicx is loaded.
\ifdim\wd0>\linewidth\ifdefined\resizebox\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi\fi
\usebox0\endgroup
"""


def gains_table(result: Result) -> str:
    """The `tabular` of every curve's value and gain at the last x."""
    x = last_x(result)
    return tabular(result, x, list(table_rows(result, x, math=True).values()))


def tabular(result: Result, x: float, rows: list[Row]) -> str:
    """Return the rows as a LaTeX `tabular`, without the columns that are empty throughout."""
    heads = [number_label(result.x, x), result.figure_along_x.y_label or result.y_label]
    heads += ["95% interval", "Gain", "95% interval", "Infeasible", "Seconds a drop"]
    used = [number for number in range(len(heads)) if any(row[number] for row in rows)]

    def line(cells: list[str]) -> str:
        return " & ".join(cells[number] for number in used) + r" \\"

    # Without the braces, a label that starts with [ or * would belong to the line break before it.
    body = [line([f"{{{for_tex(row.curve)}}}", *map(_numbers_in_tex, row[1:])]) for row in rows]
    top = rf"\begin{{tabular}}{{l{'r' * (len(used) - 1)}}}"
    head = line(list(map(for_tex, heads)))
    return "\n".join([top, _RULE, head, _RULE, *body, _RULE, r"\end{tabular}"])


def _numbers_in_tex(text: str) -> str:
    """Numbers as mathematics, which gives them a true minus sign.

    >>> print(_numbers_in_tex("-1.5e-05 to +inf%"))
    $-1.5 \\times 10^{-5}$ to $+\\infty$\\%
    """

    def in_math(number: re.Match[str]) -> str:
        if number[2]:
            power = rf" \times 10^{{{int(number[2])}}}"
        else:
            power = ""
        return "$" + number[1].replace("inf", r"\infty") + power + "$"

    return re.sub(r"([-+]?(?:[0-9.]+|inf))(?:e([-+][0-9]+))?", in_math, text).replace("%", r"\%")


def figure_files(result: Result) -> tuple[dict[str, bytes], list[str]]:
    """The files of a result's own figure and table of gains, and the warnings about them."""
    files, warnings = page_files(result.page, {result.stem: result})
    if "tex" in result.figure.formats and any(found.ratios for found in result.curves):
        text = f"{_BEFORE_GAINS}\n{gains_table(result)}%\n{_AFTER_GAINS}"
        files[f"{result.stem}_gains.tex"] = text.encode()
    return files, warnings


@styled()
def page_files(composition: Composition, results: Results) -> tuple[dict[str, bytes], list[str]]:
    """The files of a page in each of its formats, and the warnings about them."""
    stem, formats = composition.stem, composition.figure.formats
    page = build_page(composition, results)
    files = dict[str, bytes]()
    warnings = list(layout_warnings(page, composition))
    drawn = [suffix for suffix in formats if suffix != "tex"]
    if drawn:
        figure = draw(page)
        files |= {f"{stem}.{suffix}": encode(figure, suffix) for suffix in drawn}
        warnings += font_warnings(page)
    if "tex" in formats:
        files |= _tex_files(page, stem)
        warnings += [f"{stem}.tex {warning}" for warning in _tex_warnings(page)]
    return files, warnings


def layout_warnings(page: Page, composition: Composition) -> Iterator[str]:
    """Warnings where the page cannot be as its config asks."""
    inches = page.width / 72, page.height / 72
    size = composition.figure.size
    if size and max(inches[0] - size[0], inches[1] - size[1]) > 1e-3:
        yield (
            f"the figure is {inches[0]:.2f} by {inches[1]:.2f} in, since its panels and their text "
            f"do not fit into {size[0]:g} by {size[1]:g} in; raise `size`, or change `columns`."
        )
    for inset in filter(None, (frame.inset for frame in page.frames)):
        plot = Plot(inset.panel.x, inset.panel.y, np.array([inset.width, inset.height]))
        if not any(isinstance(e, Line | Marks) and plot.shows(e) for e in inset.panel.layers):
            yield "the inset shows no curve; change its `x_limits` or `y_limits`."
        elif inset.covers_data:
            yield "the inset covers data or the legend; give another `corner`, or wider `y_limits`."


def font_warnings(page: Page) -> Iterator[str]:
    missing = dict.fromkeys(c for text in _texts(page) for c in missing_letters(text))
    if missing:
        yield (
            f"the figure's fonts lack {' '.join(missing)}, and show boxes; install a font that "
            "has them, and keep them out of $...$."
        )


def _tex_files(page: Page, stem: str) -> dict[str, bytes]:
    """Return the picture's files.

    If TeX could not hold all that is drawn, the axes surround images of it.
    """
    named = _with_image_names(page, stem)
    tex = picture(named)
    if not tex:
        named = _with_image_names(replace(page, frames=list(map(flattened, page.frames))), stem)
        tex = picture(named)
    assert tex
    layers = (layer for frame in named.all_frames for layer in frame.panel.layers)
    images = {each.file: encode_png(each) for each in layers if isinstance(each, Image)}
    return {f"{stem}.tex": tex} | images


def _with_image_names(page: Page, stem: str) -> Page:
    """The page with a file for each image."""
    numbers = itertools.count(1)

    def named(frame: Frame) -> Frame:
        layers = list(frame.panel.layers)
        for index, layer in enumerate(layers):
            if isinstance(layer, Image):
                layers[index] = replace(layer, file=image_file(stem, next(numbers)))
        inset = frame.inset and named(frame.inset)
        return replace(frame, panel=replace(frame.panel, layers=layers), inset=inset)

    return replace(page, frames=list(map(named, page.frames)))


def _tex_warnings(page: Page) -> Iterator[str]:
    texts = _texts(page)
    letters = dict.fromkeys(c for text in texts for c in foreign_letters(text))
    if letters:
        yield (
            f"has {' '.join(letters)}, which plain pdfLaTeX cannot set; compile it with XeLaTeX or "
            "LuaLaTeX, and a font that has them."
        )
    commands = dict.fromkeys(name for text in texts for name in foreign_commands(text))
    if commands:
        yield f"has {' '.join(commands)}; load a package that defines them, such as amssymb."


def _texts(page: Page) -> list[str]:
    """Every text on the page that a user may have typed."""
    texts = [caption.text for caption in page.captions]
    for frame in page.frames:
        texts += [frame.panel.x.label, frame.panel.y.label]
        texts += [line for line, _ in frame.panel.legend]
    return texts
