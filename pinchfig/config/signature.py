"""Reading a function's signature, which says what a scheme or a measure asks for."""

import inspect
import numbers
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pinchfig.config.reading.nodes import closest
from pinchfig.config.reading.value_types import PARAMETER_SPELLINGS
from pinchfig.config.reading.words import WORD
from pinchfig.config.sweep import ENTRY_KEYS
from pinchfig.model.parameters.declarations import DEFAULTS, PARAMETERS, declared
from pinchfig.model.parameters.parameter import spelling
from pinchfig.schemes.measure import Measure
from pinchfig.schemes.scheme import Scheme
from pinchfig.schemes.user_code.file import FromFile

_COLUMNS: tuple[str, ...] = (
    "metric",
    "engine",
    "value",
    "ci_low",
    "ci_high",
    "samples",
    "infeasible",
)
_COLUMNS += ("ratio", "ratio_low", "ratio_high")
_TAKEN = {spelling(name): name for name in (*ENTRY_KEYS, *_COLUMNS)} | PARAMETER_SPELLINGS


def innermost(function: Any) -> Any:
    """The function within any partials, decorators and `np.vectorize`."""
    while isinstance(function := inspect.unwrap(function), partial | np.vectorize):
        function = function.func if isinstance(function, partial) else function.pyfunc
    return function


def as_measure(scheme: Scheme) -> Measure:
    """Return the record of a function as a measure, with the arguments that it asks for."""
    if isinstance(scheme, Measure):
        return scheme
    function = (
        scheme.function.function if isinstance(scheme.function, FromFile) else scheme.function
    )
    found = scheme_of(scheme.name, function, Measure)
    return replace(Measure(**vars(scheme)), asks=found.asks, own=found.own, fault=found.fault)


def scheme_of(name: str, function: Callable[..., Any], kind: type[Scheme] = Scheme) -> Scheme:
    """The record of a function, with what its signature asks for."""
    scheme, inner = kind(name, function), innermost(function)
    routine = inner if inspect.isroutine(inner) else type(inner).__call__
    if code := getattr(routine, "__code__", None):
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
        return int(default) if isinstance(default, numbers.Integral) else float(default)
    return default if type(default) is str and WORD.fullmatch(default) else None


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _fault(argument: inspect.Parameter, taken: dict[str, str], supplied: tuple[str, ...]) -> str:
    """Describe what is wrong with an argument, if anything.

    `taken` has the names that a scheme may not use.
    """
    name, default, clash = argument.name, argument.default, taken.get(spelling(argument.name))
    if argument.kind is argument.POSITIONAL_ONLY:
        return f"it gets `{name}` by name; remove the `/` after it"
    if name in supplied or name in PARAMETERS:
        return ""
    if clash and _is_number(default):
        return f"its parameter `{name}` clashes with the built-in `{clash}`; rename it"
    if default is not argument.empty:
        return ""
    guesses = closest(name, PARAMETER_SPELLINGS | {e: e for e in (*supplied, *DEFAULTS)})
    guess = "".join(f"did you mean `{each}`? " for each in guesses[:1])
    return (
        f"it asks for `{name}`, which is unknown; {guess}it may ask for {', '.join(supplied)} "
        f"or a parameter, and one of its own needs a default, as in {name}=1.0"
    )
