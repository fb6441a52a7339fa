"""The modules and data files that users' code really reads, outside the installed packages."""

import ast
import hashlib
import os
import site
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any

from pinchfig.schemes.user_code.neighbours import statements_of

_SYSTEM_FOLDERS = ("/dev", "/etc", "/proc", "/sys", "/usr/lib", "/usr/share")
_recording: ContextVar["UsedFiles | None"] = ContextVar("used_files", default=None)


class UsedFiles:
    """The files that the code of one `folder` has read, apart from those that are `known` already.

    A file that it also writes, such as a log or a cache, does not count.
    """

    def __init__(self, folder: Path, known: Iterable[str]) -> None:
        self._folder, self._left_out = folder, set(known)
        self._digests: dict[str, str | None] = {}

    @contextmanager
    def recorded(self) -> Iterator[None]:
        _listen()
        token = _recording.set(self)
        try:
            yield
        finally:
            _recording.reset(token)

    def as_plain(self) -> dict[str, str]:
        """The digest of each file as it was first read, by its path from the folder."""
        return {
            Path(os.path.relpath(path, self._folder)).as_posix(): digest
            for path, digest in sorted(self._digests.copy().items())
            if digest and path not in self._left_out and os.path.lexists(path)
        }

    def add(self, others: Mapping[str, str]) -> None:
        """Take over the `as_plain` of a worker, or of a run whose results are reused."""
        for name, digest in others.items():
            self._digests.setdefault(os.path.normpath(self._folder / name), digest)

    def first_changed(self, earlier: Mapping[str, str]) -> str | None:
        """The first file of an earlier `as_plain` that is not as it was."""
        changed = (name for name, was in earlier.items() if _digest(self._folder / name) != was)
        return next(changed, None)

    def opened(self, path: str, writes: bool) -> None:
        if writes:
            self._left_out.add(path)
        elif path not in self._digests and not path.startswith(_installed()):
            self._digests[path] = None  # taking the digest opens it again
            self._digests[path] = _digest(Path(path))


@cache
def _listen() -> None:
    sys.addaudithook(_on_event)


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and (used := _recording.get()) and not isinstance(arguments[0], int):
        path = os.fsdecode(arguments[0])
        with suppress(ValueError):  # it is no module's cache
            path = source_from_cache(path) if path.endswith(".pyc") else path
        used.opened(os.path.realpath(path), bool(arguments[2] & (os.O_WRONLY | os.O_RDWR)))


@cache
def _installed() -> tuple[str, ...]:
    """The folders of Python, its packages and the system, and those for libraries' own caches."""
    folders = [*site.getsitepackages(), site.getusersitepackages(), *_SYSTEM_FOLDERS]
    folders += [str(Path(os.__file__).parent), str(Path(__file__).parents[2])]
    folders += [str(Path(name).expanduser()) for name in ("~/.cache", "~/.config")]
    return tuple(os.path.realpath(folder) + os.sep for folder in folders)


def _digest(path: Path) -> str | None:
    """A file's SHA-256. That of a module ignores its comments, docstrings and layout."""
    with suppress(OSError):
        if path.suffix == ".py":
            code = "\n".join(map(ast.unparse, statements_of(path.read_bytes())))
            return hashlib.sha256(code.encode()).hexdigest()
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None
