"""Titles and labels: text as typed, with mathematics between pairs of `$`."""

import re

_MATH = re.compile(r"(?<!\\)\$((?:\\.|[^$\\])+)\$")
# TeX's commands that matplotlib knows by another name, or can do without.
_ALIASES = {
    "le": r"\leq",
    "ge": r"\geq",
    "gets": r"\leftarrow",
    "owns": r"\ni",
    "lnot": r"\neg",
    "land": r"\wedge",
    "lor": r"\vee",
    "iff": r"\Longleftrightarrow",
    "surd": "√",
    "implies": r"\Longrightarrow",
    "tfrac": r"\frac",
    "bm": r"\boldsymbol",
    "ldotp": ".",
    "lvert": r"\vert",
    "rvert": r"\vert",
    "lVert": r"\Vert",
    "rVert": r"\Vert",
    "textrm": r"\text",
    "mbox": r"\text",
    "textnormal": r"\text",
    "stackrel": r"\overset",
    "textbf": r"\mathbf",
    "textit": r"\mathit",
    "textsf": r"\mathsf",
    "texttt": r"\mathtt",
    "bmod": r"\;\mathrm{mod}\;",
    **dict.fromkeys(["displaystyle", "textstyle", "limits", "nolimits"], ""),
    **dict.fromkeys(
        [big + side for big in ("big", "Big", "bigg", "Bigg") for side in ("", "l", "r")], ""
    ),
}
_UNBRACED = re.compile(r"(\\(?:sqrt|overline|boldsymbol|math[a-z]+))(?![a-zA-Z]) *(\w|\\[a-zA-Z]+)")
_BARE_FRACTION = re.compile(r"(\\d?frac)(?![a-zA-Z]) *(\w) *(\w)")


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
    r"""Rewrite a title or label as matplotlib reads it.

    >>> print(for_matplotlib(r"$\mathbb E \le \tfrac12$, 5 $"))
    $\mathbb{E} \leq \frac{1}{2}$, 5 \$
    """
    parts = pieces(text)
    return "".join(f"${_math(part)}$" if math else part.replace("$", r"\$") for math, part in parts)


def _math(math: str) -> str:
    math = re.sub(r"\\([a-zA-Z]+|.)", lambda found: _ALIASES.get(found[1], found[0]), math)
    math = _BARE_FRACTION.sub(r"\1{\2}{\3}", _UNBRACED.sub(r"\1{\2}", math))
    return re.sub(r"(?<!\\)[%#]", r"\\\g<0>", math) or "{}"
