"""Titles and labels: text as typed, with mathematics between pairs of `$`."""

import re
import unicodedata

_MATH = re.compile(r"(?<!\\)\$((?:\\.|[^$\\])+)\$")
_TEX_TEXT = {
    **{c: "\\" + c for c in "%&_#${}"},
    **{c: f"{{{c}}}" for c in "[]-"},  # braces keep TeX from reading options and ligatures
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
}
_TEX_SYMBOLS = {"≤": r"\leq", "≥": r"\geq", "≈": r"\approx", "≠": r"\neq", "∞": r"\infty", "−": "-"}
_TEX_CAPITALS = "ΓΔΘΛΞΠΣΥΦΨΩ"


def pieces(text: str) -> list[tuple[bool, str]]:
    r"""Each stretch of text, and whether it is mathematics. `\$`, or a lone `$`, is a dollar sign.

    >>> pieces(r"$x$ costs \$5")
    [(True, 'x'), (False, ' costs $5')]
    """
    parts = enumerate(_MATH.split(text))
    return [(i % 2 == 1, part if i % 2 else part.replace(r"\$", "$")) for i, part in parts if part]


def has_math(text: str) -> bool:
    return bool(_MATH.search(text))


def words(text: str) -> list[str]:
    """Split at spaces, but not inside mathematics, nor between that and a short unit after it."""
    return re.findall(rf"(?:{_MATH.pattern.replace('((', '(?:(')}(?: \w{{1,3}}\b)?|\S)+", text)


def for_matplotlib(text: str) -> str:
    return "".join(f"${part}$" if math else part.replace("$", r"\$") for math, part in pieces(text))


def for_tex(text: str) -> str:
    r"""
    >>> print(for_tex("95% at α, $x_1$"))
    95\% at \ensuremath{\alpha}, $x_1$
    """
    written = []
    for math, part in pieces(text):
        if math:
            written.append(
                "$" + "".join(map(_symbol, re.sub(r"(?<!\\)[%#&]", r"\\\g<0>", part))) + "$"
            )
        else:
            composed = unicodedata.normalize("NFC", part)
            written.append("".join(_TEX_TEXT.get(c) or _symbol(c) for c in composed))
    return "".join(written)


def _symbol(character: str) -> str:
    """pdfLaTeX reads accented Latin letters as they are, but not Greek ones or relations."""
    command = _TEX_SYMBOLS.get(character)
    if ("α" <= character <= "ω" and character not in "ος") or character in _TEX_CAPITALS:
        name = unicodedata.name(character).split()[-1].lower().replace("lamda", "lambda")
        command = "\\" + (name.capitalize() if character.isupper() else name)
    return rf"\ensuremath{{{command}}}" if command else character
