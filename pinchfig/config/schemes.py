"""From `--schemes FILE`, or a function in Python, to the schemes that a config may name."""

import inspect
import numbers
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pinchfig.config.reading.nodes import closest, spelling
from pinchfig.config.reading.value_types import PARAMETER_SPELLINGS
from pinchfig.config.sweep import ENTRY_KEYS
from pinchfig.errors import ConfigError
from pinchfig.model.parameters import DEFAULTS, NO_SCHEME, PARAMETERS
from pinchfig.model.scheme import SUPPLIED, Scheme
from pinchfig.model.scheme_call import explained, printing_to_stderr
from pinchfig.user_code.file import FromFile, SchemeFile
from pinchfig.user_code.fingerprint import fingerprint

_COLUMNS = ("metric", "engine", "value", "ci_low", "ci_high", "samples")
_TAKEN = {spelling(name): name for name in (*ENTRY_KEYS, *_COLUMNS)} | PARAMETER_SPELLINGS


class Schemes(dict[str, Scheme]):
    """The schemes on offer, by name."""

    @property
    def parameters(self) -> list[str]:
        """The names of their own parameters."""
        return list(dict.fromkeys(name for scheme in self.values() for name in scheme.own))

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
    own = {
        each.name: int(each.default)
        if isinstance(each.default, numbers.Integral)
        else float(each.default)
        for each in named
        if _is_number(each.default) and spelling(each.name) not in {*_TAKEN, *SUPPLIED}
    }
    asks = tuple(each.name for each in named if each.name in {*SUPPLIED, *PARAMETERS, *own})
    return replace(scheme, asks=asks, own=own, fault="; ".join(filter(None, map(_fault, named))))


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _fault(argument: inspect.Parameter) -> str:
    name, default = argument.name, argument.default
    taken = _TAKEN.get(spelling(name)) or {each: each for each in SUPPLIED}.get(spelling(name))
    if argument.kind is argument.POSITIONAL_ONLY:
        return f"it gets `{name}` by name; remove the `/` after it"
    if name in SUPPLIED:
        return ""
    if name in PARAMETERS:
        if not _is_number(default) or default == DEFAULTS.get(name):
            return ""
        return (
            f"`{name}` is a built-in parameter, so its default of {default} would never apply; "
            "remove the default, or rename the argument"
        )
    if taken and _is_number(default):
        return f"its parameter `{name}` clashes with the built-in `{taken}`; rename it"
    if default is not argument.empty:
        return ""
    guesses = closest(name, PARAMETER_SPELLINGS | {each: each for each in SUPPLIED})
    guess = "".join(f"did you mean `{each}`? " for each in guesses[:1])
    return (
        f"it asks for `{name}`, which is unknown; {guess}it may ask for {', '.join(SUPPLIED)} or "
        f"a parameter, and one of its own needs a number as its default, as in {name}=1.0"
    )
