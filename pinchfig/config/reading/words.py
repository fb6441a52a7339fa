"""The values of a parameter that takes any word or a boolean, such as a scheme's own."""

import re

from pinchfig.config.reading.nodes import Node, Problems, Refused, Sequence
from pinchfig.config.reading.value_types import ValueType, single
from pinchfig.config.reading.values import Values
from pinchfig.errors import quoted
from pinchfig.model.parameters.parameter import Parameter

WORD = re.compile(r"\w[\w-]*")
_BOOLEANS = dict.fromkeys(("true", "yes", "on", "1"), "true")
_BOOLEANS |= dict.fromkeys(("false", "no", "off", "0"), "false")


def own_words(name: str, boolean: bool) -> ValueType:
    """The type that reads one word or a list of them. A boolean is the word true or false."""

    def read(node: Node, _: Problems) -> Values:
        items = node.items if isinstance(node, Sequence) else [node]
        typed = ",".join(
            single(item).text.strip().removeprefix("[").removesuffix("]") for item in items
        )
        spaced = typed != getattr(node, "text", "").strip()  # as in MATLAB's [ ]
        words = re.split(r" *, *| +" if spaced else " *, *", typed.strip())
        for word in words:
            if boolean and word.lower() not in _BOOLEANS:
                raise Refused(f"cannot read {quoted(word)}; it takes true or false")
            if not WORD.fullmatch(word):
                fix = "it takes a word of letters, digits, _ and -, which does not begin with -"
                raise Refused(f"cannot read {quoted(word)}; {fix}")
        parts = [_BOOLEANS[word.lower()] for word in words] if boolean else words
        return Values(Parameter(name, name), tuple(parts))

    return ValueType(read, {"type": ["string", "array", "boolean"]}, "A word, or a list of them.")


def boolean(description: str) -> ValueType:
    """The type that reads one true or false."""

    def read(node: Node, _: Problems) -> bool:
        if (typed := single(node).text.strip()).lower() not in _BOOLEANS:
            raise Refused(f"cannot read {quoted(typed)}; it takes true or false")
        return _BOOLEANS[typed.lower()] == "true"

    return ValueType(read, {"enum": [True, False, "true", "false"]}, description)
