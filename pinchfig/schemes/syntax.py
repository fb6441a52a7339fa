"""Reading Python source: its statements, their digest, and the modules that it imports."""

import ast
import hashlib
import sys
import warnings
from collections.abc import Iterable, Iterator
from importlib.machinery import PathFinder
from pathlib import Path
from typing import NamedTuple

_END = object()
_COUNTS_AT_0 = {"level", "simple", "is_async", "value"}  # any other field at 0 may be a new one


def parsed(source: bytes) -> ast.Module:
    """The syntax tree of some source. It is empty for code that could not run anyway."""
    try:
        with warnings.catch_warnings(action="ignore"):  # running the file gives them once
            return ast.parse(source)
    except (SyntaxError, ValueError, RecursionError):
        return ast.Module([], [])


def parse_statements(source: bytes) -> Iterator[ast.stmt]:
    """The top-level statements, without docstrings and the `__main__` block, one to an import."""
    tree = parsed(source)
    if b"__doc__" not in source:
        for node in ast.walk(tree):
            body = getattr(node, "body", None)
            if isinstance(body, list):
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


class Neighbour(NamedTuple):
    """A module's dotted `name`, the `path` of its file, and the `source` that was read there."""

    name: str
    path: str
    source: bytes


def find_neighbours(source: bytes, folder: Path) -> tuple[Neighbour, ...]:
    """The modules that `source` imports from `folder`, even indirectly or in functions."""
    found: list[Neighbour] = []
    unread, seen = [source], {"pinchfig", *sys.stdlib_module_names}
    elsewhere = [path for path in sys.path if Path(path).resolve() not in (folder, Path.cwd())]
    while unread:
        for name in sorted(imported(parsed(unread.pop())) - seen):
            seen.add(name)
            # An installed package comes first, as it does for the rest of the program.
            if name.isidentifier() and not getattr(
                PathFinder.find_spec(name, elsewhere), "origin", None
            ):
                modules = list(_modules(folder, name))
                found += modules
                unread += [module.source for module in modules]
    return tuple(sorted(found))


def imported(*code: ast.AST) -> set[str]:
    """The top-level modules that the code imports, within functions too."""
    return {name.split(".")[0] for each in code for name in _imported(each)}


def _imported(code: ast.AST) -> Iterator[str]:
    for node in ast.walk(code):
        match node:
            case ast.Import(names):
                yield from (alias.name for alias in names)
            case ast.ImportFrom(str(module), level=0):
                yield module
            case ast.Call(function, [ast.Constant(str(name)), *_]) if "import" in ast.unparse(
                function
            ):
                yield name


def _modules(folder: Path, name: str) -> Iterator[Neighbour]:
    """The module of that name, or every module of that package."""
    path = folder / name.rpartition(".")[2]
    file, first = path.with_suffix(".py"), path / "__init__.py"
    if file.is_file() and not first.is_file():
        yield Neighbour(name, str(file), file.read_bytes())
    elif first.is_file() or any(path.glob("**/*.py")):
        yield Neighbour(name, str(first), first.read_bytes() if first.is_file() else b"")
        for inner in {each.stem for each in path.iterdir()} - {"__init__"}:
            if inner.isidentifier():
                yield from _modules(path, f"{name}.{inner}")
