"""The look of every figure, whatever the user's matplotlibrc says. Sizes are in points."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import matplotlib as mpl
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.textpath import text_to_path

from pinchfig.figures.text import for_matplotlib, has_math

FONT, SMALL_FONT, TITLE_FONT = 8, 7, 9
LEADING = 1.3
LEGEND_ROW = 10.0 if mpl.__version_info__ >= (3, 11) else 12.0  # 3.10 sets mathematics taller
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
        warnings.filterwarnings("ignore", "Glyph .* missing")  # `missing_letters` says it plainly
        yield


@lru_cache(maxsize=4096)
def text_width(text: str) -> float:
    """The width of `text` in units of its font size."""
    drawn = for_matplotlib(text)
    with styled():
        font = FontProperties(size=1)
        return float(text_to_path.get_text_width_height_descent(drawn, font, has_math(text))[0])


def missing_letters(text: str) -> list[str]:
    """The characters of `text` that none of the fonts has."""
    missing = [letter for letter in dict.fromkeys(text) if not letter.isascii()]
    for family in _SETTINGS["font.family"] if missing else ():
        known = get_font(findfont(family)).get_charmap()
        missing = [letter for letter in missing if ord(letter) not in known]
    return missing


def math_fault(text: str) -> str | None:
    """Why matplotlib could not draw the mathematics in `text`, if it could not."""
    try:
        text_width(text)
    except (ValueError, RecursionError) as error:
        cause = re.sub(r"^Parse\w+: |\s+\(at char.*", "", str(error).strip().splitlines()[-1])
        return (
            f"its mathematics cannot be drawn ({cause}); correct it, or write \\$ for a dollar sign"
        )
    return None
