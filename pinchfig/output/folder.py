"""Replacing a results folder's files without ever leaving half a result.

Under a lock, the new files are written in full to a hidden folder beside it. Only then are they
swapped in, by renames. A swap that fails is undone; one that is killed is finished by the next run.
"""

import errno
import os
import shutil
import signal
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from pinchfig.output import manifest


def require_writable(folder: Path) -> None:
    """Fail now, and not after the computing, if the results could not be stored."""
    folder = folder.resolve()
    nearest = next(path for path in folder.parents if path.exists())
    for path in filter(Path.exists, (folder, nearest)):
        if not path.is_dir():
            raise OSError(errno.ENOTDIR, "it is a file, where a folder is needed", str(path))
        if not os.access(path, os.W_OK | os.X_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES), str(path))


def replace_files(folder: Path, files: Mapping[str, Iterable[bytes]]) -> None:
    """Write `files`, and remove those of the last run that are not among them."""
    folder = folder.resolve()
    folder.parent.mkdir(parents=True, exist_ok=True)
    work = folder.with_name(f".{folder.name}.pinchfig")
    with _locked(folder.parent):
        try:
            if (work / "ready").is_dir():
                _swap(work, folder)
            shutil.rmtree(work, ignore_errors=True)
            (work / "writing").mkdir(parents=True)
            for name, content in files.items():
                _write(work / "writing" / name, content, folder / name)
            with _interrupts_held():
                (work / "writing").rename(work / "ready")
                _swap(work, folder)
        finally:
            if not (work / "ready").exists():
                shutil.rmtree(work, ignore_errors=True)


def _write(path: Path, content: Iterable[bytes], destination: Path) -> None:
    if destination.is_dir() and not destination.is_symlink():
        raise OSError(errno.EISDIR, "it is a folder, where a file is needed", str(destination))
    try:
        with path.open("wb") as file:
            file.writelines(content)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(destination)) from None


def _swap(work: Path, folder: Path) -> None:
    """Move the old files out, then the new ones in, so the folder never holds some of each."""
    ready, old = work / "ready", work / "old"
    old.mkdir(exist_ok=True)
    folder.mkdir(exist_ok=True)
    new = {path.name for path in ready.iterdir()}

    def manifest_last(names: set[str]) -> list[str]:
        return sorted(names, key=lambda name: (name == manifest.NAME, name))

    # The manifest moves last each way, so that it still lists what a killed swap had yet to remove.
    leaving = manifest_last(new | manifest.listed_files(folder)) if new else []
    moves = [(folder / name, old / name) for name in leaving if os.path.lexists(folder / name)]
    moves += [(ready / name, folder / name) for name in manifest_last(new)]
    done = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except OSError:
        for source, target in reversed(done):
            target.replace(source)
        ready.rename(work / "undone")
        raise
    ready.rename(work / "done")


@contextmanager
def _interrupts_held() -> Iterator[None]:
    caught: list[int] = []
    before = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])


@contextmanager
def _locked(root: Path) -> Iterator[None]:
    """Wait for other runs. The system lets go of the lock however its holder ends."""
    if sys.platform == "win32":
        import msvcrt

        descriptor = os.open(root / ".pinchfig.lock", os.O_CREAT | os.O_RDWR)
    else:
        import fcntl

        descriptor = os.open(root, os.O_RDONLY)
    try:
        if sys.platform == "win32":
            msvcrt.locking(descriptor, msvcrt.LK_LOCK, 1)
        else:
            with suppress(OSError):  # some network file systems cannot lock a folder
                fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)
