"""From `--schemes FILE`, or a function in Python, to the schemes that a config may name."""

import inspect
import numbers
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pinchfig.config.reading.nodes import Node, Scalar, Sequence, closest, spelling
from pinchfig.config.reading.value_types import PARAMETER_SPELLINGS
from pinchfig.config.reading.words import WORD
from pinchfig.config.sweep import ENTRY_KEYS
from pinchfig.errors import ConfigError
from pinchfig.model.parameters import DROP_DEFAULTS, NO_SCHEME, PARAMETERS, OwnName
from pinchfig.model.scheme import SUPPLIED, Scheme
from pinchfig.model.scheme_call import explained, printing_to_stderr
from pinchfig.user_code.file import FromFile, SchemeFile
from pinchfig.user_code.fingerprint import fingerprint

_TYPES = (float, int, str, bool)
_COLUMNS = ("metric", "engine", "value", "ci_low", "ci_high", "samples")
_TAKEN = {spelling(name): name for name in (*ENTRY_KEYS, *_COLUMNS)} | PARAMETER_SPELLINGS


class Schemes(dict[str, Scheme]):
    """The schemes on offer, by name. Those that one config names are `in_use`."""

    in_use: tuple[str, ...] = ()

    @property
    def parameters(self) -> dict[str, float | str]:
        """Their own parameters, each with a default that shows its type.

        Where schemes differ on that, those in use decide, and then a number comes before a word.
        """
        found = [
            (scheme.name not in self.in_use, _TYPES.index(type(default)), name, default)
            for scheme in self.values()
            for name, default in scheme.own.items()
        ]
        ranked = sorted(found, key=lambda each: each[:2], reverse=True)
        return {name: default for *_, name, default in ranked}

    def for_config(self, *documents: Node) -> "Schemes":
        """The same schemes, as the config or options in `documents` see them."""
        words = {spelling(word) for each in documents for word in _scheme_words(each)}
        seen = Schemes(self)
        seen.in_use = tuple(name for name in self if spelling(name) in words)
        types = {name: _TYPES.index(type(default)) for name, default in seen.parameters.items()}
        for name in seen.in_use:
            own = self[name].own
            lost = {
                n for n, default in own.items() if _TYPES.index(type(default)) > max(types[n], 1)
            }
            asks = tuple(each for each in self[name].asks if each not in lost)
            seen[name] = replace(
                self[name], asks=asks, own={n: own[n] for n in own if n not in lost}
            )
        return seen

    def name_of(self, function: Callable[..., Any]) -> str:
        """Offer a function that was given in Python. Lambdas and namesakes are numbered."""
        inner = _innermost(function)
        name = stem = re.sub(r"\W", "", getattr(inner, "__name__", type(inner).__name__))
        count = 1
        while name == NO_SCHEME or (name in self and self[name].function != function):
            count += 1
            name = f"{stem}{count}"
        self[name] = _scheme(name, function)
        return name


def _scheme_words(node: Node, under_scheme: bool = False) -> Iterator[str]:
    """The words under any key `scheme`."""
    if isinstance(node, Scalar):
        yield from [node.text, *re.findall(r"[\w-]+", node.text)] if under_scheme else ()
    elif isinstance(node, Sequence):
        for item in node.items:
            yield from _scheme_words(item, under_scheme)
    else:
        for key, value in [*node.pairs, *node.inherited]:
            yield from _scheme_words(value, spelling(key.text) == "scheme")


def read_schemes(paths: Iterable[Path]) -> Schemes:
    """Run the files, and offer the functions that they or their neighbours define."""
    schemes = Schemes()
    for path in {path.resolve(): path for path in paths}.values():
        if not path.is_file():
            raise ConfigError(f"--schemes {path}: no such file; name a Python file, as in mine.py")
        file = SchemeFile.read(path)
        try:
            with printing_to_stderr():
                module = file.run()
        except (Exception, SystemExit) as error:
            raise _import_error(file, error) from None
        homes = {module.__name__, *file.imports.modules()}
        for name, function in vars(module).items():
            if name[0] == "_" or name == NO_SCHEME or isinstance(function, type):
                continue
            if callable(function) and getattr(_innermost(function), "__module__", "") in homes:
                portable = FromFile(file, name, function)
                scheme = replace(
                    _scheme(name, function),
                    function=portable,
                    digest=file.digest,
                    code=fingerprint(file, name),
                )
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
        line, cause = error.lineno or 0, f"{type(error).__name__}: {error.msg}"
    place = f"{file.name}:{line}" if line else file.name
    return ConfigError(
        f"{place}: {' '.join(cause.split())}; the file of schemes cannot "
        "be imported, so correct it until `python` runs it"
    )


def _innermost(function: Any) -> Any:
    """The function within any partials, decorators and `np.vectorize`."""
    while isinstance(function := inspect.unwrap(function), partial | np.vectorize):
        function = function.func if isinstance(function, partial) else function.pyfunc
    return function


def _scheme(name: str, function: Callable[..., Any]) -> Scheme:
    """The record of a function, with what its signature asks for."""
    scheme, inner = Scheme(name, function), _innermost(function)
    routine = inner if inspect.isroutine(inner) else type(inner).__call__
    if code := getattr(routine, "__code__", None):
        scheme = replace(
            scheme,
            file=code.co_filename,
            path=Path(code.co_filename).resolve(),
            line=code.co_firstlineno,
        )
    try:
        arguments = inspect.signature(getattr(function, "pyfunc", function)).parameters.values()
    except (TypeError, ValueError):
        fault = "its arguments have no names; call it from a function of `x` and `y`"
        return replace(scheme, fault=fault)
    named = [each for each in arguments if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    required = {each.name for each in named if each.default is each.empty}
    # Schemes for one user had these names before they were built in, and keep them.
    later = {"drop", *DROP_DEFAULTS} if "drop" in required else required & DROP_DEFAULTS.keys()
    taken = _TAKEN | {spelling(each): each for each in (*SUPPLIED, *later)}
    free = [each for each in named if spelling(each.name) not in taken]
    own: dict[str, Any] = {
        OwnName(e.name): default for e in free if (default := _own_default(e.default)) is not None
    }
    known = {each: each for each in (*own, *SUPPLIED, *later, *(PARAMETERS.keys() - DROP_DEFAULTS))}
    asks = tuple(known[each.name] for each in named if each.name in known)
    faults = (
        _fault(each, taken)
        for each in named
        if each.name not in own or each.kind is each.POSITIONAL_ONLY
    )
    return replace(scheme, asks=asks, own=own, fault="; ".join(filter(None, faults)))


def _own_default(default: Any) -> float | str | None:
    """A keyword's default, if it is a number, a word or a boolean, and so makes a parameter."""
    if isinstance(default, bool | np.bool_):
        return bool(default)
    if _is_number(default):
        return int(default) if isinstance(default, numbers.Integral) else float(default)
    return default if type(default) is str and WORD.fullmatch(default) else None


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _fault(argument: inspect.Parameter, taken: dict[str, str]) -> str:
    """What is wrong with an argument. `taken` has the names that are not the scheme's to use."""
    name, default, clash = argument.name, argument.default, taken.get(spelling(argument.name))
    if argument.kind is argument.POSITIONAL_ONLY:
        return f"it gets `{name}` by name; remove the `/` after it"
    if name == clash and name in (*SUPPLIED, "drop"):
        return ""
    if name == clash and name in PARAMETERS:
        has_default = _is_number(default) or (name in DROP_DEFAULTS and isinstance(default, str))
        if not has_default or default == PARAMETERS[name].default:
            return ""
        return (
            f"`{name}` is a built-in parameter, so its default of {default} would never apply; "
            "remove the default, or rename the argument"
        )
    if clash and _is_number(default):
        return f"its parameter `{name}` clashes with the built-in `{clash}`; rename it"
    if default is not argument.empty:
        return ""
    guesses = closest(
        name, PARAMETER_SPELLINGS | {e: e for e in (*SUPPLIED, "drop", *DROP_DEFAULTS)}
    )
    guess = "".join(f"did you mean `{each}`? " for each in guesses[:1])
    return (
        f"it asks for `{name}`, which is unknown; {guess}it may ask for {', '.join(SUPPLIED)}, "
        f"drop or a parameter, and one of its own needs a default, as in {name}=1.0"
    )
