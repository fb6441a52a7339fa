"""A digest of a scheme's code. Everything counts, unless it provably cannot matter."""

import ast
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from pinchfig.schemes.user_code.file import SchemeFile
from pinchfig.schemes.user_code.syntax import digest_of_code, imported, statements_of
from pinchfig.schemes.user_code.used_files import is_installed, package_versions

_OF_A_CALLER = {"__globals__", "f_globals", "f_locals", "getclosurevars"}
_REACH_ANYTHING = {"globals", "locals", "vars", "eval", "exec", "getattr", "attrgetter"}
_REACH_ANYTHING |= {"__dict__", "__getattribute__", "modules", *_OF_A_CALLER}


class Fingerprint(NamedTuple):
    """The digest of some `code`, the versions of its `packages`, and its `texts`."""

    code: str
    packages: dict[str, str]
    texts: set[str]


def fingerprint(file: SchemeFile, name: str) -> Fingerprint:
    """The fingerprint of the function `name` in a file that has been run.

    The modules beside the file count whole. So does the file, apart from statements that only bind
    a name which no counted statement mentions.
    """
    statements, neighbours, named_there = _parsed(file)
    exempt = {each: bound for each in statements if (bound := _only_binds(each))}
    mentioned = {name, *named_there}
    new = [each for each in statements if each not in exempt]
    while True:
        mentioned.update(word for each in new for word in _mentioned(each))
        new = [
            each
            for each, bound in exempt.items()
            if mentioned & bound or mentioned & _REACH_ANYTHING
        ]
        if not new:
            break
        exempt = {each: bound for each, bound in exempt.items() if each not in new}
    counted = [each for each in statements if each not in exempt]
    trees = counted + [each for body in neighbours.values() for each in body]
    values = (n.value for each in trees for n in ast.walk(each) if isinstance(n, ast.Constant))
    return Fingerprint(
        digest_of_code([counted, *map(list, neighbours.items())]),
        package_versions(imported(*trees) - set(neighbours)),
        {each for each in values if isinstance(each, str)},
    )


@lru_cache(maxsize=1)  # the functions of a file come one after another
def _parsed(file: SchemeFile) -> tuple[list[ast.stmt], dict[str, list[ast.stmt]], set[str]]:
    """The file's statements, those of each neighbour, and the words by which those look back."""
    neighbours = {each.name: list(statements_of(each.source)) for each in file.neighbours}
    words = {word for body in neighbours.values() for each in body for word in _mentioned(each)}
    return list(statements_of(file.source)), neighbours, words & _OF_A_CALLER


def _only_binds(statement: ast.stmt) -> set[str]:
    """The names that a statement binds, if it does nothing else."""
    match statement:
        case ast.FunctionDef(name, arguments, decorator_list=[], returns=returns):
            signature = (n for each in (arguments, returns) if each for n in ast.walk(each))
            if not any(isinstance(node, ast.Call | ast.NamedExpr) for node in signature):
                return {name}
        case ast.Import([ast.alias(module) as alias]) | ast.ImportFrom(str(module), [alias]):
            path = getattr(sys.modules.get(module), "__file__", "")
            if module in sys.builtin_module_names or (path and is_installed(path)):
                bound = {alias.asname or alias.name.split(".")[0]}
                return set() if module == "__future__" else bound - {"*"}
        case ast.Assign([target], value) | ast.AnnAssign(target, ast.Name(), ast.expr() as value):
            with suppress(ValueError, TypeError):
                ast.literal_eval(value)
                return {target.id} if isinstance(target, ast.Name) else set()
    return set()


def _mentioned(code: ast.AST) -> Iterator[str]:
    """The names in some code, and the words of its strings, which a library may look up."""
    for node in ast.walk(code):
        match node:
            case ast.Name(word):
                yield word
            case ast.Attribute(attr=word) | ast.alias(word) if word in _REACH_ANYTHING:
                yield word
            case ast.Constant(str(text)):
                words = set(re.findall(r"\w+", text))
                yield from words - (_REACH_ANYTHING - _OF_A_CALLER)
