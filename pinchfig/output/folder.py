"""Replacing a results folder's files without ever leaving half a result.

Under a lock, the new files are written in full to a hidden folder beside it. Only then are they
swapped in, by renames. A swap that fails is undone. It waits, like one that is killed, for the
next command to finish it.
"""

import errno
import glob
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from pinchfig.errors import ConfigError, some
from pinchfig.experiment.records import Experiment
from pinchfig.experiment.subfigures import Composition
from pinchfig.file_system import patiently, require_short_enough
from pinchfig.output import manifest
from pinchfig.output.lock import locked
from pinchfig.output.source import require_same_source
from pinchfig.output.stored import alike
from pinchfig.output.tables import CSV
from pinchfig.signals import interrupts_held


def require_writable(
    folder: Path, config: Experiment | Composition, with_figures: bool = True
) -> None:
    """Fail now, and not after the computing, if a config's results could not be stored."""
    names = _names_of_files(config, with_figures)
    _require_usable(folder.resolve(), [*names, f"{config.stem}_gains.tex"])
    require_same_source(folder, config)
    if with_figures and "tex" in config.figure.formats:
        names += [path.name for path in folder.glob(f"{glob.escape(config.stem)}*_image.png")]
    _require_no_other_files(folder, names)


def _names_of_files(config: Experiment | Composition, with_figures: bool) -> list[str]:
    formats = config.figure.formats if with_figures else ()
    names = [manifest.NAME, *(f"{config.stem}.{each}" for each in formats)]
    if isinstance(config, Experiment):
        names += [CSV, *(overlay.file for overlay in config.overlays)]
        names += [name for curve in config.curves for name in config.kind.table_shapes(curve)]
        names += [curve.file_of_drops for curve in config.curves if curve.saves_drops]
        if "tex" in formats and any(curve.baseline for curve in config.curves):
            names.append(f"{config.stem}_gains.tex")
    return names


def _require_no_other_files(folder: Path, names: Iterable[str]) -> None:
    """Refuse to replace any file of these `names` that no run has written."""
    if not folder.is_dir():
        return
    # A swap that was killed has moved in some of the files that wait beside the folder.
    waiting = manifest.stored(_beside(folder.resolve(), "pinchfig") / "ready", "files")
    own = manifest.listed_files(folder) | set(waiting or ())
    present = {path.name for path in folder.iterdir()}
    # Where the disk ignores case, ROOM.pdf is the earlier run's room.pdf.
    own_in_any_case = {name.casefold() for name in own}
    others = [
        name
        for name in names
        if os.path.lexists(folder / name)
        and not (name in own if name in present else name.casefold() in own_in_any_case)
    ]
    if others:
        raise ConfigError(
            f"{folder}: {some(others, '')} would be overwritten, and no {manifest.NAME} there "
            "lists that as pinchfig's own; move it away, or give another folder with --out"
        )


def _require_usable(folder: Path, names: list[str]) -> None:
    require_short_enough(_beside(folder, "pinchfig") / "writing" / name for name in names)
    nearest = next(path for path in folder.parents if path.exists())
    for path in filter(Path.exists, (folder, nearest)):
        if not path.is_dir():
            raise OSError(errno.ENOTDIR, "it is a file, where a folder is needed", str(path))
        if not os.access(path, os.W_OK | os.X_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES), str(path))


class Folder:
    """A results folder that no other command writes to meanwhile, if it is `locked`."""

    def __init__(self, path: Path, locked: bool) -> None:
        self.path, self.locked = path, locked
        self._work = _beside(path, "pinchfig")
        self._ready = self._work / "ready"

    def finish_swap(self) -> None:
        """Put in place the files that an earlier command left waiting."""
        with interrupts_held():
            if (self._ready / manifest.NAME).exists():
                self._swap()
                _sync_folders(self.path, self.path.parent)
            shutil.rmtree(self._work, ignore_errors=True)

    def replace_files(self, files: Mapping[str, Iterable[bytes]]) -> None:
        """Write `files`, and remove those that the old manifest lists and the new one does not."""
        _require_no_other_files(self.path, files)
        writing = self._work / "writing"
        try:
            shutil.rmtree(writing, ignore_errors=True)
            writing.mkdir(parents=True)
            for name, content in files.items():
                _write(writing / name, content, self.path / name)
            with interrupts_held():
                self._drop_waiting()
                patiently(writing.rename, self._ready)
                _sync_folders(self._ready, self._work, self.path.parent)
                self.finish_swap()
        finally:
            shutil.rmtree(writing if self._ready.exists() else self._work, ignore_errors=True)

    def _drop_waiting(self) -> None:
        if self._ready.exists():
            (self._ready / manifest.NAME).unlink(missing_ok=True)  # first, so no part of it counts
            patiently(shutil.rmtree, self._ready)

    def _swap(self) -> None:
        """Move the old files out, then the new ones in, so the folder never holds some of each."""
        folder, ready, old = self.path, self._ready, self._work / "old"
        old.mkdir(exist_ok=True)
        folder.mkdir(exist_ok=True)
        # Where the disk ignores case, asking for ROOM.pdf finds room.pdf. So go by the listing.
        present, waiting = ({path.name for path in each.iterdir()} for each in (folder, ready))
        new = {n for n in waiting if n not in present or not alike(folder / n, ready / n)}
        stale = manifest.listed_files(folder) - set(manifest.stored(ready, "files"))
        if not new | stale:
            return
        new.add(manifest.NAME)
        # The manifest moves last each way, so it still lists what a killed swap had yet to remove.
        leaving = sorted(new | stale, key=lambda name: (name == manifest.NAME, name))
        moves = [(folder / name, old / name) for name in leaving if name in present]
        moves += [(ready / name, folder / name) for name in leaving if name in new]
        for done, (source, target) in enumerate(moves):
            try:
                patiently(source.replace, target)
            except OSError as error:
                for back, moved in reversed(moves[:done]):
                    patiently(moved.replace, back)
                raise ConfigError(
                    f"{folder / source.name}: it cannot be replaced ({error.strerror}); close it "
                    "in any program that has it open. The earlier results are whole, and the new "
                    f"ones wait in {ready}. `pinchfig plot`, with the same config and --out, then "
                    "puts them in place"
                ) from None


@contextmanager
def held(path: Path) -> Iterator[Folder]:
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    with locked(_beside(path, "lock")) as is_locked:
        yield Folder(path, is_locked)


def _beside(folder: Path, suffix: str) -> Path:
    return folder.with_name(f".{folder.name}.{suffix}")


def _sync(descriptor: int) -> None:
    """Wait until a file is on the disk, since the cache may not have the work that made it."""
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some file systems cannot
            raise


def _sync_folders(*folders: Path) -> None:
    for folder in folders if os.name == "posix" else ():
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            _sync(descriptor)
        finally:
            os.close(descriptor)


def _write(path: Path, content: Iterable[bytes], destination: Path) -> None:
    try:
        with path.open("wb") as file:
            file.writelines(content)
            file.flush()
            _sync(file.fileno())
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(destination)) from None
