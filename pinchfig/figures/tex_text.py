"""Titles and labels for pdfLaTeX with no package but pgfplots.

pylatexenc cannot stand in for the tables here. For letters such as ᵢ, ᴴ and «, it writes nothing
that compiles without further packages.
"""

import re
import unicodedata
from functools import cache

from matplotlib.mathtext import get_unicode_index

from pinchfig.figures.text import pieces

# The commands that matplotlib shares with LaTeX itself: symbols, and then the others.
_SYMBOLS = """
    alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu nu xi pi
    varpi rho varrho sigma varsigma tau upsilon phi varphi chi psi omega Gamma Delta Theta Lambda Xi
    Pi Sigma Upsilon Phi Psi Omega aleph ell hbar imath jmath wp Re Im infty partial nabla prime
    emptyset forall exists neg top bot perp angle triangle flat natural sharp clubsuit diamondsuit
    heartsuit spadesuit pm mp times div cdot ast star circ bullet cap cup uplus sqcap sqcup vee
    wedge setminus wr diamond oplus ominus otimes oslash odot bigcirc dagger ddagger amalg
    bigtriangleup bigtriangledown triangleleft triangleright leq geq neq ne ll gg prec succ preceq
    succeq subset supset subseteq supseteq sqsubseteq sqsupseteq in ni notin equiv sim simeq asymp
    approx cong doteq propto models vdash dashv mid parallel bowtie smile frown sum prod coprod int
    oint bigcap bigcup bigsqcup bigvee bigwedge bigodot bigoplus bigotimes biguplus rightarrow to
    leftarrow leftrightarrow uparrow downarrow updownarrow Rightarrow Leftarrow Leftrightarrow
    Uparrow Downarrow Updownarrow longrightarrow longleftarrow longleftrightarrow Longrightarrow
    Longleftarrow Longleftrightarrow mapsto longmapsto hookleftarrow hookrightarrow nearrow searrow
    swarrow nwarrow leftharpoonup leftharpoondown rightharpoonup rightharpoondown rightleftharpoons
    langle rangle lceil rceil lfloor rfloor lgroup rgroup Vert ldots cdots vdots ddots
""".split()  # noqa: SIM905
_OTHERS = """
    frac sqrt overline underline left right middle hspace quad qquad enspace thinspace not colon
    dots cdotp ldotp vert backslash lbrace rbrace lbrack rbrack dag ddag S P copyright lq rq slash
    phantom acute bar breve check ddot dot grave hat mathring tilde vec widehat widetilde
    overleftarrow overrightarrow underbar mathrm mathit mathbf mathsf mathtt mathcal mathnormal rm
    it bf sf tt cal Pr arccos arcsin arctan arg cos cosh cot coth csc deg det dim exp gcd hom inf
    ker lg lim liminf limsup ln log max min sec sin sinh sup tan tanh le ge gets owns lnot land lor
    iff surd bmod mbox textrm textnormal textbf textit textsf texttt stackrel displaystyle textstyle
    limits nolimits big bigl bigr Big Bigl Bigr bigg biggl biggr Bigg Biggl Biggr llap rlap
""".split()  # noqa: SIM905
# These need a package. A stand-in serves only where the document has not loaded it.
_STAND_INS = {
    "text": r"[1]{\mathchoice{\mbox{#1}}{\mbox{#1}}{\mbox{\tiny #1}}{\mbox{\tiny #1}}}",
    "operatorname": r"[1]{\mathop{\mathrm{#1}}\nolimits}",
    "mathbb": r"[1]{\mbox{\usefont{U}{msb}{m}{n}#1}}",
    "mathfrak": r"[1]{\mbox{\usefont{U}{euf}{m}{n}#1}}",
    "mathscr": r"{\mathcal}",
    **dict.fromkeys(["boldsymbol", "bm", "mathbfit"], r"[1]{\mbox{\boldmath$#1$}}"),
    **dict.fromkeys(["mathdefault", "mathregular"], r"{\mathrm}"),
    "dfrac": r"[2]{{\displaystyle\frac{#1}{#2}}}",
    "tfrac": r"{\frac}",
    "binom": r"[2]{{#1\choose#2}}",
    "overset": r"{\stackrel}",
    "underset": r"[2]{\mathop{#2}\limits_{#1}}",
    **dict.fromkeys(["lvert", "rvert"], r"{\vert}"),
    **dict.fromkeys(["lVert", "rVert"], r"{\Vert}"),
    "implies": r"{\Longrightarrow}",
    "leqslant": r"{\leq}",
    "geqslant": r"{\geq}",
    "lesssim": r"{\stackrel{<}{_\sim}}",
    "gtrsim": r"{\stackrel{>}{_\sim}}",
    "triangleq": r"{\stackrel{\triangle}{=}}",
    "varnothing": r"{\emptyset}",
    "iint": r"{\int\!\!\int}",
    "degree": r"{^\circ}",
}
_ESCAPES = {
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
_READ_AS_TEXT = re.compile(  # by pdfLaTeX in its default font encoding
    "[¡-ª¬-º¼-ÏÑ-Ýß-ïñ-ýÿ-ăĆ-ďĒ-ėĚ-ĥĨ-ĭİ-ķĹ-ľŁ-ňŌ-ťŨ-űŴ-žǍ-ǔȘ-țỲỳ‐-―‘’“”†-•…‰€℃№™]"
)
_IN_MATH = {
    **{
        c: rf"\mathrm{{{latin}}}" for c, latin in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)
    },
    "ο": "o",
    "−": "-",
    "√": r"\surd",
    "°": r"{}^\circ",
    "·": r"\cdot",
    "′": "{}'",
    "∆": r"\Delta",
    "«": r"\ll",
    "»": r"\gg",
    "⩽": r"\leq",
    "⩾": r"\geq",
    "∗": "*",
}
_ACCENTS = {
    "\u0301": "acute",
    "\u0300": "grave",
    "\u0308": "ddot",
    "\u0304": "bar",
    "\u0302": "hat",
}
_COMMAND = re.compile(r"\\([a-zA-Z]+|.)")


def for_tex(text: str) -> str:
    r"""Rewrite a title or label as LaTeX, with its text escaped.

    >>> print(for_tex("95% at α, $x_1$"))
    95\% at \ensuremath{\alpha}, $x_1$
    """
    parts = pieces(unicodedata.normalize("NFC", text))
    return "".join(f"${_math(part)}$" if math else _plain(part) for math, part in parts)


def stand_ins(tex: str) -> list[str]:
    """Definitions for those of its commands that would otherwise need a package."""
    used = set(_COMMAND.findall(tex))
    return [
        rf"\providecommand{{\{name}}}{body}" for name, body in _STAND_INS.items() if name in used
    ]


def foreign_letters(text: str) -> list[str]:
    """The characters that pdfLaTeX could not set."""
    left = dict.fromkeys(for_tex(text))
    return [c for c in left if not (c.isascii() or _READ_AS_TEXT.match(c))]


def foreign_commands(text: str) -> list[str]:
    """The commands that only a package would define."""
    used = (name for math, part in pieces(text) if math for name in _COMMAND.findall(part))
    known = {*_SYMBOLS, *_OTHERS, *_STAND_INS}
    return ["\\" + name for name in dict.fromkeys(used) if name.isalpha() and name not in known]


def _plain(text: str) -> str:
    def written(character: str) -> str:
        math = _as_math(character)
        return _ESCAPES.get(character) or (rf"\ensuremath{{{math}}}" if math else character)

    return "".join(map(written, text))


def _math(math: str) -> str:
    def written(found: re.Match[str]) -> str:
        if found[1] is not None:
            return rf"\text{{{_plain(_COMMAND.sub(lambda escaped: escaped[1], found[1]))}}}"
        if found[0].isascii():
            return "\\" + found[0]
        if _as_math(found[0]):
            return f"{_as_math(found[0])} "
        return rf"\mbox{{{found[0]}}}"

    return re.sub(r"\\text\{([^{}]*)\}|(?<!\\)[%#&]|[^\x00-\x7f]", written, math)


@cache
def _as_math(character: str) -> str:
    """The mathematics that sets a character, or nothing if it is better left as text."""
    if character.isascii() or character == "…":
        return ""
    found = _IN_MATH.get(character) or _commands().get(character)
    if found:
        return found
    kind, *parts = unicodedata.decomposition(character).split() or [""]
    if kind in ("<super>", "<sub>", "<font>", "<compat>") and len(parts) == 1:
        base = chr(int(parts[0], 16))
        inner = base if base.isascii() else _as_math(base)
        if "DOUBLE-STRUCK" in unicodedata.name(character) and base.isupper():
            return rf"\mathbb{{{base}}}"
        script = {"<super>": "{}^", "<sub>": "{}_"}.get(kind, "")
        if inner.strip() and inner not in _ESCAPES.keys() - {"-"}:
            return f"{script}{{{inner}}}"
        return ""
    base, *accents = list(unicodedata.normalize("NFD", character))
    if accents and set(accents) <= set(_ACCENTS):
        math = _as_math(base)
    else:
        math = ""
    if math:
        for accent in accents:
            math = rf"\{_ACCENTS[accent]}{{{math}}}"
    return math


@cache
def _commands() -> dict[str, str]:
    return {chr(get_unicode_index(f"\\{name}")): f"\\{name}" for name in reversed(_SYMBOLS)}
