"""From `--schemes FILE`, or a function in Python, to the schemes that a config may name."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from pinchfig.config.reading.nodes import Node, Scalar, Sequence
from pinchfig.config.signature import as_measure, innermost, scheme_of
from pinchfig.errors import ConfigError
from pinchfig.model.parameters.declarations import NO_SCHEME
from pinchfig.model.parameters.parameter import spelling
from pinchfig.schemes.scheme import Scheme, explained, running_user_code
from pinchfig.schemes.user_code.file import FromFile, SchemeFile
from pinchfig.schemes.user_code.fingerprint import fingerprint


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
        self[name] = scheme_of(name, function)
        return name


def _type_rank(default: object) -> int:
    return {str: 1, bool: 2}.get(type(default), 0)


def _words_under(name: str, node: Node, is_under: bool = False) -> Iterator[str]:
    """The words under any key of this `name`."""
    if isinstance(node, Scalar):
        yield from [node.text, *re.findall(r"[\w-]+", node.text)] if is_under else ()
    elif isinstance(node, Sequence):
        for item in node.items:
            yield from _words_under(name, item, is_under)
    else:
        for key, value in [*node.pairs, *node.inherited]:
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
                scheme = replace(scheme_of(name, function), function=FromFile(file, name, function))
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
        line, cause = error.lineno or 0, f"{type(error).__name__}: {error.msg}"
    place = f"{file.name}:{line}" if line else file.name
    if not isinstance(error, ModuleNotFoundError):  # the user's own `python` may well have it
        cause += "; the file of schemes cannot be imported, so correct it until `python` runs it"
    return ConfigError(f"{place}: {' '.join(cause.split())}")
