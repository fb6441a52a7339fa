"""From `--schemes FILE`, or a function in Python, to the schemes that a config may name."""

import inspect
import numbers
import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pinchfig.config.nodes import Node, Scalar, Sequence, did_you_mean
from pinchfig.config.sweep import ENTRY_KEYS
from pinchfig.config.value_types import PARAMETER_SPELLINGS
from pinchfig.config.values import WORD
from pinchfig.errors import ConfigError
from pinchfig.model.declarations import DEFAULTS, NO_SCHEME, PARAMETERS, declared
from pinchfig.model.parameter import spelling
from pinchfig.output.tables import RESULT_COLUMNS
from pinchfig.schemes.file import FromFile, SchemeFile, fingerprint
from pinchfig.schemes.measure import Measure
from pinchfig.schemes.scheme import Scheme, explained, running_user_code

_TAKEN = {spelling(name): name for name in (*ENTRY_KEYS, *RESULT_COLUMNS)} | PARAMETER_SPELLINGS


def innermost(function: Any) -> Any:
    """The function within any partials, decorators and `np.vectorize`."""
    while isinstance(function := inspect.unwrap(function), partial | np.vectorize):
        if isinstance(function, partial):
            function = function.func
        else:
            function = function.pyfunc
    return function


def as_measure(scheme: Scheme) -> Measure:
    """Return the record of a function as a measure, with the arguments that it asks for."""
    if isinstance(scheme, Measure):
        return scheme
    function = scheme.function
    if isinstance(function, FromFile):
        function = function.function
    found = read_signature(scheme.name, function, Measure)
    return replace(Measure(**vars(scheme)), asks=found.asks, own=found.own, fault=found.fault)


def read_signature(name: str, function: Callable[..., Any], kind: type[Scheme] = Scheme) -> Scheme:
    """The record of a function, with what its signature asks for."""
    scheme, inner = kind(name, function), innermost(function)
    routine = inner if inspect.isroutine(inner) else type(inner).__call__
    code = getattr(routine, "__code__", None)
    if code:
        file = code.co_filename
        scheme = replace(scheme, file=file, path=Path(file).resolve(), line=code.co_firstlineno)
    try:
        arguments = inspect.signature(getattr(function, "pyfunc", function)).parameters.values()
    except (TypeError, ValueError):
        fault = "its arguments have no names; call it from a function of `x` and `y`"
        return replace(scheme, fault=fault)
    named = [each for each in arguments if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    built_in = {*kind.supplied, *PARAMETERS}
    taken = _TAKEN | {spelling(each): each for each in kind.supplied}
    defaults = {e.name: _own_default(e.default) for e in named if spelling(e.name) not in taken}
    own = {keyword: default for keyword, default in defaults.items() if default is not None}
    asks = tuple(each.name for each in named if each.name in own or each.name in built_in)
    faults = [_fault(each, taken, kind.supplied) for each in named]
    faults.append(_idle_defaults(name, named, built_in))
    return replace(scheme, asks=asks, own=own, fault="; ".join(filter(None, faults)))


def _idle_defaults(function: str, arguments: list[inspect.Parameter], built_in: set[str]) -> str:
    """Describe any defaults that would never apply, since their arguments have built-in names."""
    idle = []
    for each in arguments:
        has_default = each.name in built_in and _own_default(each.default) is not None
        if has_default and each.default != declared(each.name).default:
            idle.append(each)
    if not idle:
        return ""
    required = [each.name for each in arguments if each.default is each.empty]
    required += [each.name for each in idle]
    keywords = [_as_written(each) for each in arguments if each.name not in required]
    names = " and ".join(f"`{each.name}`" for each in idle)
    return (
        f"pinchfig gives the built-in {names} its value, so the default of {idle[0].default} would "
        f"never apply; write `def {function}({', '.join(required + keywords)}):`, or for a "
        f"parameter of your own, rename it, as in `my_{_as_written(idle[0])}`"
    )


def _as_written(keyword: inspect.Parameter) -> str:
    if keyword.default is None or _own_default(keyword.default) is not None:
        return f"{keyword.name}={keyword.default!r}"
    return f"{keyword.name}=..."


def _own_default(default: Any) -> float | str | None:
    """A keyword's default, if it is a number, a word or a boolean, and so makes a parameter."""
    if isinstance(default, bool | np.bool_):
        return bool(default)
    if _is_number(default):
        if isinstance(default, numbers.Integral):
            return int(default)
        return float(default)
    if type(default) is str and WORD.fullmatch(default):
        return default
    return None


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _fault(argument: inspect.Parameter, taken: dict[str, str], supplied: tuple[str, ...]) -> str:
    """Describe what is wrong with an argument, if anything.

    `taken` has the names that a scheme may not use.
    """
    name = argument.name
    default = argument.default
    clash = taken.get(spelling(argument.name))
    if argument.kind is argument.POSITIONAL_ONLY:
        return f"it gets `{name}` by name; remove the `/` after it"
    if name in supplied or name in PARAMETERS:
        return ""
    if clash and _is_number(default):
        return f"its parameter `{name}` clashes with the built-in `{clash}`; rename it"
    if default is not argument.empty:
        return ""
    known = PARAMETER_SPELLINGS | {each: each for each in (*supplied, *DEFAULTS)}
    guess = did_you_mean(name, known, "`{}`")
    return (
        f"it asks for `{name}`, which is unknown; {guess}it may ask for {', '.join(supplied)} "
        f"or a parameter, and one of its own needs a default, as in {name}=1.0"
    )


class Schemes(dict[str, Scheme]):
    """The functions on offer, by name. Those that one config names are `in_use`.

    Each is a scheme, unless the config names it as a measure.
    """

    in_use: tuple[str, ...] = ()

    @property
    def parameters(self) -> dict[str, float | str]:
        """The functions' own parameters, each with a default that shows its type.

        If functions disagree on a type, those in use decide, and among them a number comes before a
        word.
        """
        found = [
            (scheme.name not in self.in_use, _type_rank(default), name, default)
            for scheme in self.values()
            for name, default in scheme.own.items()
        ]
        ranked = sorted(found, key=lambda each: each[:2], reverse=True)
        return {name: default for *_, name, default in ranked}

    def for_config(self, *documents: Node) -> "Schemes":
        """Return the functions with the roles that the `documents` give them."""
        seen = Schemes(self)
        seen.in_use = self._named_under("scheme", documents)
        measures = self._named_under("measure", documents)
        seen.update({name: as_measure(self[name]) for name in measures})
        seen.in_use += measures
        # A keyword whose name another scheme has with another type keeps its default.
        types = {name: _type_rank(default) for name, default in seen.parameters.items()}
        for name in seen.in_use:
            own = {n: value for n, value in seen[name].own.items() if _type_rank(value) == types[n]}
            asks = tuple(n for n in seen[name].asks if n in own or n not in seen[name].own)
            seen[name] = replace(seen[name], asks=asks, own=own)
        return seen

    def _named_under(self, key: str, documents: Iterable[Node]) -> tuple[str, ...]:
        words = {spelling(word) for each in documents for word in _words_under(key, each)}
        return tuple(name for name in self if spelling(name) in words)

    def name_of(self, function: Callable[..., Any]) -> str:
        """Offer a function that was given in Python. Lambdas and namesakes are numbered."""
        inner = innermost(function)
        name = stem = re.sub(r"\W", "", getattr(inner, "__name__", type(inner).__name__))
        count = 1
        while name == NO_SCHEME or (name in self and self[name].function != function):
            count += 1
            name = f"{stem}{count}"
        self[name] = read_signature(name, function)
        return name


def _type_rank(default: object) -> int:
    return {str: 1, bool: 2}.get(type(default), 0)


def _words_under(name: str, node: Node, is_under: bool = False) -> Iterator[str]:
    """The words under any key of this `name`."""
    if isinstance(node, Scalar):
        if is_under:
            yield node.text
            yield from re.findall(r"[\w-]+", node.text)
    elif isinstance(node, Sequence):
        for item in node.items:
            yield from _words_under(name, item, is_under)
    else:
        for key, value in node.all_pairs:
            yield from _words_under(name, value, spelling(key.text) == name)


def read_schemes(paths: Iterable[Path]) -> Schemes:
    """Run the files, and offer the functions that they or their neighbours define."""
    schemes, command = Schemes(), os.urandom(16).hex()
    for path in {path.resolve(): path for path in paths}.values():
        if not path.is_file():
            raise ConfigError(f"--schemes {path}: no such file; name a Python file, as in mine.py")
        file = SchemeFile.read(path, command)
        try:
            with running_user_code():
                module = file.run()
        except (Exception, SystemExit) as error:
            raise _import_error(file, error) from None
        homes = {module.__name__, *file.imports.modules()}
        for name, function in vars(module).items():
            if name[0] == "_" or name == NO_SCHEME or isinstance(function, type):
                continue
            if callable(function) and getattr(innermost(function), "__module__", "") in homes:
                scheme = replace(
                    read_signature(name, function), function=FromFile(file, name, function)
                )
                code, packages, texts = fingerprint(file, name)
                file.used.add_named(texts)
                scheme = replace(scheme, packages=packages, digest=file.digest, code=code)
                if name in schemes and schemes[name].file != scheme.file:
                    clash = f"{schemes[name].file} has one of that name too; rename one"
                    scheme = replace(scheme, fault=clash)
                schemes[name] = scheme
        if not any(scheme.digest == file.digest for scheme in schemes.values()):
            raise ConfigError(f"--schemes {path}: it defines no function; add `def mine(x, y):`")
    return schemes


def _import_error(file: SchemeFile, error: BaseException) -> ConfigError:
    cause, line = explained(error, file.name, file.path)
    if isinstance(error, SyntaxError) and error.filename == file.name:
        line = error.lineno or 0
        cause = f"{type(error).__name__}: {error.msg}"
    place = f"{file.name}:{line}" if line else file.name
    if not isinstance(error, ModuleNotFoundError):  # the user's own `python` may well have it
        cause += "; the file of schemes cannot be imported, so correct it until `python` runs it"
    return ConfigError(f"{place}: {' '.join(cause.split())}")
