"""Lines pasted from MATLAB, and bare hex colours, rewritten as YAML reads them.

Every line keeps its number, and titles, labels and names stay as they were typed.
"""

import re
from collections.abc import Callable

from pinchfig.config.reading.nodes import Place
from pinchfig.errors import ConfigError

_TEXT_KEY = r"""["']?(?:title|(?:[xy][ _-]?)?label|tables?|baseline|file|against|columns)["']? *:"""
_QUOTED = r"""'(?:[^']|'')*+'|"(?:[^"\\]|\\[\s\S])*+" """.rstrip()
_UNQUOTED = r"""(?!\s*+(?:[&!]\S*+\s++)*+['"\[])"""
_NUMBER = r"[0-9.]++(?:e[+-]?[0-9]++)?"
_WORDS = r"(?= *+[^\s,;}#%])"
_PARTS = {
    "block_comment": r"^ *+%\{ *$(?:[\s\S]*?^ *+%\} *$|[\s\S]*)",
    "block_text": rf"^(?P<indent>[ -]*+){_TEXT_KEY}{_UNQUOTED}(?= |$).*",
    "kept": rf"[{{\[,]\s*+{_TEXT_KEY}{_UNQUOTED}[^,}}\]]*|{_TEXT_KEY} *+\[[^\[\]'\"]*+\]"
    rf"|(?<![^\s:,\[{{])(?:{_QUOTED})|(?<!\S)#.*|^%(?:YAML|TAG) .*",
    "colour": r"\b(?P<key>colou?r: *)(?P<code>#(?:[0-9a-f]{6}|[0-9a-f]{3}))(?= *(?:$|[,;}#%]))",
    "share": rf"\b(?P<name>pde|outage|rel[ _-]?error) *: *+(?P<level>{_NUMBER}) ++%{_WORDS}",
    "comment": rf"^ *+%.*|(?<=[\])}}'\"])%.*|(?<![0-9. ]) ++%.*|(?<! ) ++%(?:%|{_WORDS}).*",
    "semicolon": r"(?<![ ;]) *+;[ ;]*+(?:%.*|$|(?=[#}]))",
    "continuation": r"(?<=\S) ++\.\.\. *+(?:%.*)?$",
    "spaced": r"\b(?:lin|log)space *+\([^()\n]*+\)",
    "colon": rf"(?<![\w.^/])(?P<number>{_NUMBER}) *+: *+(?=[-+−.0-9])",
}
_PATTERN = re.compile(
    "|".join(f"(?P<{name}>{part})" for name, part in _PARTS.items()), re.MULTILINE | re.IGNORECASE
)
_REST_OF_LINE = re.compile(".*")


def as_yaml(text: str, place: Callable[[int], Place]) -> str:
    r"""Rewrite pasted lines as YAML. `place` maps a line's number, counted from 0, to its `Place`.

    >>> as_yaml("M: [1 : 3]; % antennas\ntitle: 5 % more;", Place)
    'M: [1:3] \ntitle: 5 % more;'
    """
    pieces, at = [], 0
    while found := _PATTERN.search(text, at):
        new, end = _replacement(found), found.end()
        if found.lastgroup == "block_text":  # it goes on in any lines that are indented further
            further = re.compile(rf"(?:(?:\n *+(?=\n))*+\n {{{len(found['indent']) + 1}}}.*)*+")
            end = _end_of(further, text, end)
            new = text[found.start() : end]
        elif found.lastgroup == "share":
            _refuse_two_meanings(found, place(text.count("\n", 0, end)))
            end = _end_of(_REST_OF_LINE, text, end)
        pieces += [text[at : found.start()], new]
        at = end
    return "".join([*pieces, text[at:]])


def _end_of(pattern: re.Pattern[str], text: str, start: int) -> int:
    found = pattern.match(text, start)
    return found.end() if found else start


def _replacement(found: re.Match[str]) -> str:
    match found.lastgroup:
        case "block_comment":
            return "\n" * found[0].count("\n")
        case "colour":
            return f"{found['key'].rstrip()} '{found['code']}'"
        case "share":
            return found[0].rstrip("%")
        case "comment" | "semicolon" | "continuation":
            return " "
        case "spaced":  # within brackets, YAML would split it at its commas
            return found[0].replace(",", ";")
        case "colon":
            return found["number"] + ":"
    return found[0]


def _refuse_two_meanings(found: re.Match[str], place: Place) -> None:
    """Refuse a % that could be a percentage or a MATLAB comment.

    After a PDE below 1 it is a comment.
    """
    name, level = found["name"], found["level"]
    if not (name.lower() == "pde" and level.startswith(("0", "."))):
        raise ConfigError(
            f"{place}: {name}: the % after {level} could be a percentage or a comment; "
            f"write {level}% for the one, and start the other with #"
        )
