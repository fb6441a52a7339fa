"""Python source as a syntax tree, which has no comments or layout."""

import ast
import hashlib
import warnings
from collections.abc import Iterable, Iterator

_END = object()
_COUNTS_AT_0 = {"level", "simple", "is_async", "value"}  # any other field at 0 may be a new one


def parsed(source: bytes) -> ast.Module:
    """The syntax tree of some source. It is empty for code that could not run anyway."""
    try:
        with warnings.catch_warnings(action="ignore"):  # running the file gives them once
            return ast.parse(source)
    except (SyntaxError, ValueError, RecursionError):
        return ast.Module([], [])


def statements_of(source: bytes) -> Iterator[ast.stmt]:
    """The top-level statements, without docstrings and the `__main__` block, one to an import."""
    tree = parsed(source)
    for node in () if b"__doc__" in source else ast.walk(tree):
        if isinstance(body := getattr(node, "body", None), list):
            body[:] = [
                s
                for s in body
                if not (isinstance(s, ast.Expr) and isinstance(s.value, ast.Constant))
            ]
    for statement in tree.body:
        match statement:
            case ast.If(test, orelse=otherwise) if ast.unparse(test) == "__name__ == '__main__'":
                yield from otherwise
            case ast.Import(names):
                yield from (ast.Import([alias]) for alias in names)
            case ast.ImportFrom(module, names, level):
                yield from (ast.ImportFrom(module, [alias], level) for alias in names)
            case _:
                yield statement


def digest_of_code(statements: Iterable[object]) -> str:
    """The SHA-256 of some statements, which is the same in every version of Python."""
    return hashlib.sha256("".join(_outline(list(statements))).encode()).hexdigest()


def _outline(tree: object) -> Iterator[str]:
    """A syntax tree as text, without the empty parts that differ from one Python to the next.

    It does not recurse, since a long sum is a deep tree.
    """
    todo: list[tuple[str, object]] = [("", tree)]  # some text, and the node that follows it
    while todo:
        text, node = todo.pop()
        yield text
        if isinstance(node, ast.JoinedStr):
            node = ["f", *(each for each in node.values if getattr(each, "value", None) != "")]
        if isinstance(node, list):
            start, end, parts = "[", "]", [("", each) for each in node]
        elif isinstance(node, ast.AST) and not isinstance(node, ast.Constant):
            parts = [(f"{n}=", v) for n, v in ast.iter_fields(node) if not _is_empty(n, v)]
            start, end = f"{type(node).__name__}(", ")"
        else:
            if node is not _END:
                yield ascii(getattr(node, "value", node))
            continue
        yield start
        todo.append((end, _END))
        todo += reversed(parts[:1] + [(f", {name}", part) for name, part in parts[1:]])


def _is_empty(field: str, value: object) -> bool:
    return value in (None, []) or (value == 0 and field not in _COUNTS_AT_0)
