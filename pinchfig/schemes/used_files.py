"""The modules and data files that users' code reads, apart from those of libraries.

A file is known by the name that was opened, with links unresolved. In a record, a name that starts
with ./ is relative to the working folder, and any other to the folder of the file of schemes.
"""

import hashlib
import os
import site
import stat
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from importlib import metadata
from importlib.util import source_from_cache
from pathlib import Path
from types import FrameType
from typing import Any, NamedTuple

from pinchfig.schemes.syntax import digest_of_code, parse_statements

EDITED = "edited during the run"
"""The mark that replaces the digest of a file whose content changed during the run."""

_MODULES = ".py", ".so", ".pyd"
_READ_BY_COMPILED_CODE = ".h5", ".hdf5", ".mat", ".nc", ".onnx", ".parquet", ".safetensors"

_recording: list[tuple["UsedFiles", Path, dict[str, object]]] = []
"""The record of the code that runs, its working folder, and the files that it may yet write.

It is not a thread's own, since that code may start other threads."""

_shared: dict[str, dict[str, str]] = {}
"""The files read since a command first imported a module from outside the schemes' folders.

Python loads such a module once, so no later import shows who else relies on it and on its data.
"""


class Accesses(NamedTuple):
    """The digest of each file that was `read`, and the real paths of those that were `written`."""

    read: dict[str, str]
    written: set[str]


class UsedFiles:
    """The files that the code of one `folder` reads in one `command`, apart from `known` ones.

    A file that the code also writes during the command, such as a log, does not count.
    """

    def __init__(self, folder: Path, known: Iterable[str] = (), command: str = "") -> None:
        self._folder = folder
        self._read = dict[str, str]()
        self._written = set(known)
        self._named: dict[str, object] = {}
        if command and command not in _shared:  # a worker may outlive a command
            earlier = {path for each in _shared.values() for path in each if path.endswith(".py")}
            if earlier:
                for name, module in list(sys.modules.items()):
                    if getattr(module, "__dict__", {}).get("__file__") in earlier:
                        del sys.modules[name]
            _shared.clear()
        self._shared = _shared.setdefault(command, {}) if command else {}

    @contextmanager
    def recorded(self) -> Iterator[None]:
        _listen()
        _recording.append((self, Path.cwd(), {}))
        try:
            yield
        finally:
            for path, before in _recording.pop()[2].copy().items():
                now = _stamp(path)
                if now is None:  # a temporary file
                    self._read.pop(path, None)
                    self._shared.pop(path, None)
                elif before not in (now, None):
                    self._written.add(os.path.realpath(path))

    def opened(self, path: str, flags: int) -> None:
        whole = os.path.realpath(path)
        if flags & (os.O_WRONLY | os.O_TRUNC | os.O_APPEND | os.O_CREAT):
            self._written.add(whole)
        elif whole not in self._written and not belongs_to_a_library(whole, self._folder):
            _, start, watched = _recording[-1]
            path = str(Path(path) if Path.cwd() == start else Path.cwd() / path)
            digest = digest_of_file(path)
            if digest:
                # np.memmap opens a file for writing by default, if only to read it.
                watched[path] = watched.get(path) or (_stamp(path) if flags & os.O_RDWR else None)
                self._note(path, digest)

    def _note(self, path: str, digest: str) -> None:
        first = self._shared.get(path) or self._read.get(path, digest)
        if self._shared or path.endswith(_MODULES):
            read = self._shared
        else:
            read = self._read
        read[path] = digest if digest == first else EDITED

    def accesses(self) -> Accesses:
        """What has been read and written so far. A file that is held open may have been edited."""
        for path in [each for each in self._read | self._shared if not each.endswith(_MODULES)]:
            if os.path.realpath(path) not in self._written:
                self._note(path, digest_of_file(path) or EDITED)
        self._written = set(filter(os.path.lexists, self._written))
        return Accesses(self._read | self._shared, self._written.copy())

    def add(self, others: Accesses) -> None:
        """Take over the accesses of a worker."""
        self._written |= others.written
        for path, digest in others.read.items():
            self._note(path, digest)

    def add_record(self, files: Mapping[str, str]) -> None:
        """Take over the `files` on which some reused work rests."""
        self.add(Accesses({self.path_of(name): digest for name, digest in files.items()}, set()))

    def add_named(self, texts: Iterable[str]) -> None:
        """Note the files that these texts of the code name."""
        for path in (each for text in texts for each in (text, str(self._folder / text))):
            stamp = _stamp(path)
            if stamp:
                self._named.setdefault(str(Path(path)), stamp)

    def record(self) -> tuple[dict[str, str], dict[str, str]]:
        """The digests of the files that were read, and of those that are only named, by name.

        A named file counts if compiled code may have opened it unseen, or if the code has resolved
        that name to one which it read.
        """
        read, written = self.accesses()
        read = {path: each for path, each in read.items() if os.path.realpath(path) not in written}
        targets = set(map(os.path.realpath, read))
        named = {
            path: digest_of_file(path) or EDITED
            for path, stamp in self._named.items()
            if path not in read and stamp == _stamp(path) and os.path.realpath(path) not in written
            if path.lower().endswith(_READ_BY_COMPILED_CODE) or os.path.realpath(path) in targets
        }
        return self._by_name(read), self._by_name(named)

    def _by_name(self, digests: Mapping[str, str]) -> dict[str, str]:
        def name_of(path: str) -> str:
            if not Path(path).is_absolute():
                return f"./{Path(path).as_posix()}"
            with suppress(ValueError):  # on Windows, no relative path leads to another drive
                path = os.path.relpath(path, self._folder)
            return Path(path).as_posix()

        return dict(sorted((name_of(path), digest) for path, digest in digests.items()))

    def path_of(self, name: str) -> str:
        if name.startswith("./"):
            return str(Path(name))
        return os.path.normpath(self._folder / name)

    def is_in_project(self, name: str) -> bool:
        """Whether a record's name stays within the working folder, or that of the schemes."""
        if Path(name).is_absolute():
            return False
        if ".." not in Path(os.path.normpath(name)).parts:
            return True
        here = Path.cwd()
        path = Path(os.path.normpath(here / self.path_of(name)))
        return path.is_relative_to(here) and self._folder.absolute().is_relative_to(here)

    def digests_of(self, file_name: str) -> set[str | None]:
        """The digests of the files of this name that the code has read or names, in any folder."""
        paths = {*self._read, *self._shared, *self._named}
        return {digest_of_file(path) for path in paths if Path(path).name == file_name}


@cache
def _listen() -> None:
    installed_paths()  # which opens files, and so must not be left to the hook
    sys.addaudithook(_on_event)


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if not _recording or event not in ("open", "os.rename", "import", "ctypes.dlopen"):
        return
    # An import has a path only for a compiled module, and a rename writes its second path.
    name = arguments[1] if event in ("os.rename", "import") else arguments[0]
    flags = os.O_RDONLY
    if event == "open":
        flags = arguments[2]
    elif event == "os.rename":
        flags = os.O_WRONLY
    if isinstance(name, str | bytes | os.PathLike) and sys._getframe(1).f_globals is not globals():
        path = os.fsdecode(name)
        with suppress(ValueError):  # it is no module's cache
            if path.endswith(".pyc") and event == "open":
                path = source_from_cache(path)
        _recording[-1][0].opened(path, flags)


def _stamp(path: str) -> tuple[int, ...] | None:
    """A stamp that changes whenever the file does. It is None if the path leads to no file."""
    with suppress(OSError, ValueError):
        found = Path(path).stat()
        if stat.S_ISREG(found.st_mode):
            return found.st_mtime_ns, found.st_ctime_ns, found.st_size, found.st_ino
    return None


def digest_of_file(path: str) -> str | None:
    """A file's SHA-256, or for a module that of its statements. It is None if there is no file."""
    with suppress(OSError):
        stamp = _stamp(path)
        if stamp:
            return _digest(path, stamp)
    return None


@cache
def _digest(path: str, stamp: object) -> str:
    with open(path, "rb") as file:  # noqa: PTH123  # `_on_event` knows this call by its frame
        if path.endswith(".py"):
            return digest_of_code(parse_statements(file.read()))
        return hashlib.file_digest(file, "sha256").hexdigest()


_KERNEL_FOLDERS = "/proc/", "/sys/"
_IN_EVERY_RESULT = {"pinchfig", "numpy", "scipy", "matplotlib"}  # run.json has their versions


def package_versions(modules: Iterable[str]) -> dict[str, str]:
    """The version of each installed package that has one of these top-level modules."""
    others = set(modules) - _IN_EVERY_RESULT - sys.stdlib_module_names
    return {name: found for name in sorted(others) if (found := _version(name))}


def _version(module: str) -> str:
    """The version of the distributions that hold a module, as scikit-learn holds sklearn."""
    with suppress(metadata.PackageNotFoundError, ValueError):
        return ", ".join(map(metadata.version, sorted(set(_packages().get(module, [module])))))
    return ""


_packages = cache(metadata.packages_distributions)


def is_installed(path: str) -> bool:
    return _prefix(path).startswith(installed_paths())


def belongs_to_a_library(path: str, own_folder: Path) -> bool:
    """Whether a file that is being opened is a library's own, or is read as a library loads."""
    own = _prefix(own_folder)
    folders = tuple(
        each for each in installed_paths() + _KERNEL_FOLDERS if not own.startswith(each)
    )
    is_bytecode_cache = Path(path).parent.name == "__pycache__"  # where numba keeps its own too
    return _prefix(path).startswith(folders) or is_bytecode_cache or _is_being_imported()


def _is_being_imported() -> bool:
    """Whether the user's code is waiting for an installed module to be imported."""
    frame: FrameType | None = sys._getframe()
    while frame:
        if is_installed(frame.f_code.co_filename):
            if frame.f_code.co_name == "<module>":
                return True
        elif not frame.f_code.co_filename.startswith("<frozen"):
            return False
        frame = frame.f_back
    return False


@cache
def installed_paths() -> tuple[str, ...]:
    """The starts of the paths of Python's own files and of the installed packages."""
    packages = [*site.getsitepackages(), site.getusersitepackages()]
    places = [*packages, str(Path(os.__file__).parent), str(Path(__file__).parents[1])]
    elsewhere = [each for each in sys.path if each not in packages]  # as on PYTHONPATH
    for each in metadata.distributions(path=elsewhere):
        if each.read_text("RECORD"):  # a user's own project has none
            names = {file.parts[0] for file in each.files or ()} - {"..", "bin"}
            places += [str(each.locate_file(name)) for name in names]
    # A module's path may lead through a link, and that of an opened file is resolved.
    return tuple(_prefix(each) for place in places for each in (place, os.path.realpath(place)))


def _prefix(folder: str | Path) -> str:
    return os.path.normcase(folder).rstrip(os.sep) + os.sep
