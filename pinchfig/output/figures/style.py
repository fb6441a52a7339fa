"""The look of every figure, whatever the user's matplotlibrc says. Sizes are in points."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import matplotlib as mpl
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from pinchfig.output.figures.text import for_matplotlib, has_math

FONT, SMALL_FONT, TITLE_FONT = 8, 7, 9
LEADING = 1.3
GRID = "#D4D4D4"

_SETTINGS: Any = {
    **{name: value for name, value in mpl.rcParamsDefault.items() if "backend" not in name},
    # Both ship with matplotlib, so every machine draws the same page. STIX matches IEEE's Times.
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": FONT,
    "axes.linewidth": 0.6,
    "lines.scale_dashes": False,
    "savefig.dpi": 300,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "ps.fonttype": 42,
    "svg.hashsalt": "pinchfig",
}


@contextmanager
def styled() -> Iterator[None]:
    with mpl.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the figure shows it as a box
        yield


@lru_cache(maxsize=4096)
def text_width(text: str) -> float:
    """The width of `text` in units of its font size."""
    drawn = for_matplotlib(text)
    with styled():
        font = FontProperties(size=1)
        return float(text_to_path.get_text_width_height_descent(drawn, font, has_math(text))[0])
