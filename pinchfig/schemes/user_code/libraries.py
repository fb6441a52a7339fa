"""Which files are those of Python, its packages and the system, and so not the user's own."""

import os
import site
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from types import FrameType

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
    places = [*packages, str(Path(os.__file__).parent), str(Path(__file__).parents[2])]
    elsewhere = [each for each in sys.path if each not in packages]  # as on PYTHONPATH
    for each in metadata.distributions(path=elsewhere):
        if each.read_text("RECORD"):  # a user's own project has none
            names = {file.parts[0] for file in each.files or ()} - {"..", "bin"}
            places += [str(each.locate_file(name)) for name in names]
    # A module's path may lead through a link, and that of an opened file is resolved.
    return tuple(_prefix(each) for place in places for each in (place, os.path.realpath(place)))


def _prefix(folder: str | Path) -> str:
    return os.path.normcase(folder).rstrip(os.sep) + os.sep
