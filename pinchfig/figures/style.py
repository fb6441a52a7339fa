"""The fonts and the look of every figure, whatever the user's matplotlibrc says."""

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, lru_cache
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.font_manager import FontProperties
from matplotlib.ft2font import FT2Font
from matplotlib.textpath import text_to_path

from pinchfig.figures.text import for_matplotlib, has_math, pieces, words

# Both ship with matplotlib, so every machine draws the same page. STIX matches IEEE's Times.
FAMILIES = ("STIXGeneral", "DejaVu Sans")


def families_for(text: str) -> list[str]:
    """The font families to try for each letter, in order."""
    families = list(FAMILIES)
    while (missing := _lacking(text, families)) and (more := _machines_font(missing)):
        if more in families:
            break
        families.append(more)
    if has_math(text):  # matplotlib then takes the first font alone
        words = "".join(part for math, part in pieces(text) if not math)
        families.sort(key=lambda family: len(_lacking(words, [family])))
    return families


def missing_letters(text: str) -> list[str]:
    """The characters that would be drawn as boxes."""
    families = families_for(text)
    if not has_math(text):
        return list(_lacking(text, families))
    parts = pieces(text)
    return [
        c for math, part in parts for c in _lacking(part, [FAMILIES[0] if math else families[0]])
    ]


def _lacking(text: str, families: list[str]) -> str:
    missing = [letter for letter in dict.fromkeys(text) if not letter.isascii()]
    if missing:
        for family in families:
            path = font_manager.findfont(
                font_manager.FontProperties(family=[family], weight="normal")
            )
            missing = [c for c in missing if not font_manager.get_font(path).get_char_index(ord(c))]
    return "".join(missing)


@cache
def _machines_font(letters: str) -> str | None:
    """The family that has most of the letters. matplotlib's own list may be out of date."""

    def score(font: FT2Font) -> tuple[int, bool]:
        count = sum(bool(font.get_char_index(ord(letter))) for letter in letters)
        return count, font.style_name == "Regular"

    best = max(_installed(), key=score, default=None)
    if not (best and score(best)[0]):
        return None
    if all(known.fname != best.fname for known in font_manager.fontManager.ttflist):
        font_manager.fontManager.addfont(str(best.fname))
    return best.family_name


def _installed() -> Iterator[FT2Font]:
    for path in sorted(font_manager.findSystemFonts()):
        with suppress(OSError, RuntimeError):
            font = FT2Font(path)
            if font.scalable and not any(no in font.family_name for no in ("Resort", "Emoji")):
                yield font


FONT, SMALL_FONT, INSET_FONT, TITLE_FONT = 8, 7, 6.5, 9
LEADING = 1.3
LEGEND_ROW = 10.0 if mpl.__version_info__ >= (3, 11) else 12.0  # 3.10 sets mathematics taller
TEX_WIDENING = 1.12  # a paper's font may be wider than ours
GRID = "#D4D4D4"

_SETTINGS: Any = {
    **{name: value for name, value in mpl.rcParamsDefault.items() if "backend" not in name},
    "font.family": list(FAMILIES),
    "mathtext.fontset": "stix",
    "font.size": FONT,
    "axes.linewidth": 0.6,
    "lines.scale_dashes": False,
    "savefig.dpi": 300,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "ps.fonttype": 42,
    "svg.hashsalt": "pinchfig",
}
_IN_FORCE = ContextVar("styled", default=False)


@contextmanager
def styled() -> Iterator[None]:
    """Draw with our settings, and without matplotlib's remarks about fonts."""
    if _IN_FORCE.get():  # setting them all again would take a millisecond for each text
        yield
        return
    with mpl.rc_context(_SETTINGS), warnings.catch_warnings():
        # `missing_letters` says it plainly, and a machine's font need not have every weight.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        log = logging.getLogger("matplotlib")
        level = log.level
        log.setLevel(logging.ERROR)
        _IN_FORCE.set(True)
        try:
            yield
        finally:
            _IN_FORCE.set(False)
            log.setLevel(level)


@lru_cache(maxsize=4096)
def text_width(text: str) -> float:
    """The width of `text` in units of its font size."""
    drawn = for_matplotlib(text)
    with styled():
        font = FontProperties(family=families_for(text), size=1)
        return float(text_to_path.get_text_width_height_descent(drawn, font, has_math(text))[0])


def wrapped(text: str, room: float, size: float) -> list[str]:
    """The lines that `text` takes in so many points of `room`."""

    def fits(line: str) -> bool:
        return text_width(line) * size * TEX_WIDENING <= room

    if not text:
        return []
    if fits(text):
        return [text]
    lines: list[str] = []
    # A heading lists its parameters, and should not part one from its value or unit.
    clauses = re.findall(r"(?:\$[^$]*\$|[^ ]|(?<![,;]) )+", text)
    if not all(map(fits, clauses)):
        clauses = list(words(text))
    for word in clauses:
        # Some scripts have no spaces to break at.
        for number, part in enumerate([word] if fits(word) or "$" in word else word):
            space = "" if number else " "
            if lines and fits(longer := lines[-1] + space + part):
                lines[-1] = longer
            else:
                lines.append(part)
    return lines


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
