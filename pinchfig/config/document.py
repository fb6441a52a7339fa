"""Bytes to nodes: encodings, lines pasted from MATLAB, YAML syntax and anchors.

Every line keeps its number, and titles, labels and names stay as they were typed.
"""

import json
import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import yaml
from charset_normalizer import from_bytes

from pinchfig.config.nodes import (
    MAX_BYTES,
    MAX_DEPTH,
    Mapping,
    Node,
    Place,
    Scalar,
    Sequence,
    items_in,
)
from pinchfig.errors import ConfigError, quoted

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
            end = _find_end(further, text, end)
            new = text[found.start() : end]
        elif found.lastgroup == "share":
            _refuse_two_meanings(found, place(text.count("\n", 0, end)))
            end = _find_end(_REST_OF_LINE, text, end)
        pieces += [text[at : found.start()], new]
        at = end
    return "".join([*pieces, text[at:]])


def _find_end(pattern: re.Pattern[str], text: str, start: int) -> int:
    found = pattern.match(text, start)
    if not found:
        return start
    return found.end()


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


# Only the parser's events are used, so no loader's rules for types apply, and none is changed.
_PARSER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_ENCODINGS = ["ascii", "utf_8", "utf_32", "utf_16", "cp1252"]
_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u3000]")
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_TAB_INDENT = re.compile(r"^ *\t[ \t]*[^\s#%]", re.MULTILINE)
_NUMBER_SIGN = re.compile(r" +#\d.*")
_ESCAPED_PAIR = re.compile(r"(?<!\\)\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}", re.IGNORECASE)
_TOO_DEEP = f"the nesting passes the limit of {MAX_DEPTH} levels; flatten it"
_SIZE_LIMIT = "the limit of 1 MB"


def read_document(path: Path) -> Node:
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ConfigError(f"{path}: the file passes {_SIZE_LIMIT}; write long lists as ranges")
    return parse(decode(data, str(path)), str(path))


def decode(data: bytes, source: str) -> str:
    """The text in the first of the encodings that fits. The library's own pick misreads UTF-8."""
    readings = from_bytes(data, cp_isolation=_ENCODINGS, threshold=math.inf)
    if not readings:
        raise ConfigError(f"{source}: this is not text in a known encoding; save the file as UTF-8")
    return str(min(readings, key=lambda each: _ENCODINGS.index(each.encoding)))


def plain(text: str) -> str:
    """Return the text with LF line ends and ordinary spaces, and without invisible characters."""
    return _SPACES.sub(" ", _INVISIBLE.sub("", re.sub(r"\r\n?", "\n", text))).rstrip("\x1a")


def parse(text: str, source: str, numbered: bool = True) -> Node:
    """The one YAML or JSON document in `text`. Its nodes have line numbers if `numbered`."""
    text = plain(text)
    is_json = text.lstrip().startswith("{")
    if is_json:
        # JSON escapes a rare character in two halves, which YAML does not join.
        text = _ESCAPED_PAIR.sub(lambda pair: json.loads(f'"{pair[0].lower()}"'), text)
    composer = _Composer(text, source, numbered)
    found = _CONTROL.search(text)
    if found:
        raise composer.error(
            text.count("\n", 0, found.start()),
            f"the control character {quoted(found[0])} cannot be read; remove it",
        )
    found = _TAB_INDENT.search(text)
    if found and not is_json:
        line = text.count("\n", 0, found.start())
        raise composer.error(line, "a tab is used as indentation; indent with spaces")
    try:
        return composer.document()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(composer, error) from None


def _syntax_error(composer: "_Composer", error: yaml.MarkedYAMLError) -> ConfigError:
    problem = error.problem or ""
    if "nesting" in problem:  # the parser looks ahead, and can meet its own limit first
        return composer.error(error.problem_mark.line if error.problem_mark else 0, _TOO_DEEP)
    # An unclosed bracket or quote is noticed late; the context is where it opened.
    unclosed = re.search("flow (seq|map)|quoted|simple key", error.context or "")
    if unclosed:
        mark = error.context_mark
    else:
        mark = error.problem_mark
    if "escape" in problem or "hex" in problem:
        fix = "a backslash needs 'single quotes' around the text"
    elif unclosed:
        fix = "close each bracket and quote, and write `key: value` with a space after the colon"
    else:
        fix = (
            "check the indentation, and put quotes around text that has `: ` or starts with a sign"
        )
    return composer.error(mark.line if mark else 0, f"not valid YAML ({problem}); {fix}")


class _Composer:
    """A builder of nodes from parser events. It counts an alias as the text that it stands for."""

    def __init__(self, text: str, source: str, numbered: bool) -> None:
        self._source, self._numbered = source, numbered
        self._text = as_yaml(text.replace("\t", " "), self.place)
        self._events: Iterator[Any] = yaml.parse(self._text, Loader=_PARSER)
        self._anchors: dict[str, tuple[Node, int, int]] = {}
        self._size = self._deepest = 0
        self._scalar_end = -2

    def place(self, line_index: int) -> Place:
        return Place(self._source, line_index + 1 if self._numbered else 0)

    def error(self, line_index: int, message: str) -> ConfigError:
        return ConfigError(f"{self.place(line_index)}: {message}")

    def document(self) -> Node:
        found: Node | None = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                line, node = event.start_mark.line, self._node(next(self._events), 1)  # type: ignore[union-attr]
                if isinstance(node, Scalar) and not node.text:
                    continue
                if found:
                    raise self.error(line, "a second document starts; keep one config to a file")
                found = node
        if found is None:
            raise self.error(0, "the file is empty; `pinchfig configs first_sweep` prints a start")
        return found

    def _node(self, event: Any, depth: int) -> Node:
        line, size_before, deepest_before = event.start_mark.line, self._size, self._deepest
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self.error(line, f"*{event.anchor} has no finished &{event.anchor} above it")
            node, size, height = self._anchors[event.anchor]
            self._grow(line, size, depth + height)
            return node
        if event.tag and event.tag != "tag:yaml.org,2002:str":
            raise self.error(line, f"the tag {quoted(event.tag)} is not read; remove or quote it")
        self._deepest = 0
        if isinstance(event, yaml.ScalarEvent):
            self._grow(line, len(event.value) or 1, depth - 1)
            node = self._scalar(event)
        else:
            self._grow(line, 1, depth)
            children = []
            while not isinstance(child := next(self._events), yaml.CollectionEndEvent):
                children.append(self._node(child, depth + 1))
            if isinstance(event, yaml.SequenceStartEvent):
                node = Sequence(self.place(line), children, bool(event.flow_style))
            else:
                node = self._mapping(line, children)
        if event.anchor:
            self._anchors[event.anchor] = node, self._size - size_before, self._deepest - depth
        self._deepest = max(self._deepest, deepest_before)
        return node

    def _grow(self, line: int, size: int, depth: int) -> None:
        self._size = self._size + size
        self._deepest = max(self._deepest, depth)
        if depth > MAX_DEPTH:
            raise self.error(line, _TOO_DEEP)
        if self._size > MAX_BYTES:
            raise self.error(
                line, f"with its aliases expanded, the config passes {_SIZE_LIMIT}; use fewer"
            )

    def _scalar(self, event: Any) -> Scalar:
        start, end = event.start_mark.index, event.end_mark.index
        tight = start == self._scalar_end + 1 and self._text[start - 1] == ","
        self._scalar_end = end
        place = self.place(event.start_mark.line)
        if event.style in ("|", ">"):
            return Scalar(place, " ".join(event.value.split()), tight)
        comment = _NUMBER_SIGN.match(self._text, end)
        if comment and not event.style:
            return Scalar(place, event.value, tight, comment[0])
        return Scalar(place, event.value, tight)

    def _mapping(self, line: int, children: list[Node]) -> Mapping:
        pairs, inherited = [], []
        for key, value in zip(children[::2], children[1::2], strict=True):
            if not isinstance(key, Scalar):
                raise ConfigError(f"{key.place}: a key must be a name; quote text that has {{ or [")
            if key.text != "<<":
                pairs.append((key, value))
                continue
            for parent in items_in(value):
                if not isinstance(parent, Mapping):
                    raise ConfigError(f"{key.place}: `<<` takes a mapping, as in `<<: *room`")
                inherited += parent.all_pairs
        return Mapping(self.place(line), pairs, tuple(inherited))
