"""A digest of the code that a scheme can reach, whatever its comments and layout."""

import ast
import hashlib
from collections.abc import Iterator
from functools import lru_cache

from pinchfig.schemes.user_code.file import SchemeFile
from pinchfig.schemes.user_code.neighbours import parsed

_DEFINITIONS = ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef
_REACH_ANYTHING = {"globals", "vars", "eval", "exec", "__dict__", "modules"}


def fingerprint(file: SchemeFile, name: str) -> str:
    """The digest for the scheme `name`, over the file and its neighbours.

    A statement that only defines names counts once a statement that counts mentions one of them.
    Any other always counts. Names are not told apart by module, which errs towards counting more.
    """
    statements = _statements_of(file)
    functions = {each.name for _, each in statements if isinstance(each, _DEFINITIONS)}
    defined = {each: _defined(each, functions) for _, each in statements}
    mentioned = {name}
    while new := [each for each, names in defined.items() if not names or names & mentioned]:
        for statement in new:
            del defined[statement]
            mentioned.update(_mentioned(statement))
    everything = bool(mentioned & _REACH_ANYTHING)
    code = [(m, ast.unparse(each)) for m, each in statements if everything or each not in defined]
    return hashlib.sha256(repr(code).encode()).hexdigest()


@lru_cache(maxsize=1)  # the schemes of a file come one after another
def _statements_of(file: SchemeFile) -> list[tuple[str, ast.stmt]]:
    sources = [("", file.source), *((each.name, each.source) for each in file.neighbours)]
    return [(module, each) for module, source in sources for each in _statements(source)]


def _statements(source: bytes) -> Iterator[ast.stmt]:
    """Those at the top level, without docstrings and the `__main__` block, one to an import."""
    tree = parsed(source)
    for node in ast.walk(tree):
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


def _defined(statement: ast.stmt, functions: set[str]) -> set[str]:
    """The names that a statement defines, or none if it may do more."""
    match statement:
        case ast.Import([alias]) | ast.ImportFrom(names=[alias]):
            return {alias.asname or alias.name.split(".")[0]} - {"*"}
        case ast.Assign([ast.Name(name)]) | ast.AnnAssign(ast.Name(name)):
            return {name} - {"_"}
    if not isinstance(statement, _DEFINITIONS):
        return set()
    # A decorator of the user's own may put the function in a table.
    decorators = {name for each in statement.decorator_list for name in _mentioned(each)}
    return set() if decorators & functions else {statement.name}


def _mentioned(code: ast.AST) -> Iterator[str]:
    for node in ast.walk(code):
        match node:
            case ast.Call(ast.Name("getattr"), [_, name, *_]) if not isinstance(name, ast.Constant):
                yield from _REACH_ANYTHING
            case (
                ast.Name(word)
                | ast.Attribute(attr=word)
                | ast.alias(word)
                | ast.Constant(str(word))
            ):
                yield word
