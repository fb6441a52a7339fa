"""Replacing the files of a results folder, without overwriting those of a user or another config.

The new files are written in full to a temporary folder beside it, and then replace the old ones,
with `run.json` last.
"""

import errno
import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock

from pinchfig.errors import ConfigError, some
from pinchfig.operating_system import (
    bundle_folder,
    interrupts_held,
    require_short_enough,
    retry_on_permission_error,
)
from pinchfig.output import manifest
from pinchfig.output.comparison import alike
from pinchfig.output.tables import CSV
from pinchfig.result import Composition, Result, image_file


def source_record(config_file: Path, folder: Path) -> dict[str, str]:
    """What `run.json` says of a config's file. It names no path outside the working folder."""
    file, folder, project = config_file.resolve(), folder.resolve(), Path.cwd().resolve()
    if file.is_relative_to(project) and folder.is_relative_to(project):
        return {"path": _path_from(folder, file)}
    if file.is_relative_to(bundle_folder().resolve()):
        return {"bundled": file.relative_to(bundle_folder().resolve()).as_posix()}
    return {"name": file.name, "path_digest": _path_digest(folder, file)}


def require_same_source(folder: Path, config: Result | Composition) -> None:
    """Refuse a folder that another config wrote, if that still exists and differs."""
    run = manifest.stored(folder)
    record = manifest.entry(run, "source")
    if record is None:
        return
    other, own = _source_file(record, folder), config.source
    if other is None:  # it lies outside the project, so it may well exist
        if own and record.get("path_digest") == _path_digest(folder.resolve(), own.resolve()):
            return
    elif not other.is_file() or (own and own.exists() and own.samefile(other)):
        return
    if isinstance(config, Result):
        is_alike = manifest.has_config_of(run, config)
    else:
        is_alike = bool(other and own and other.read_bytes() == own.read_bytes())
    if not is_alike:
        name = record.get("name") or other
        if "bundled" in record:
            name = f"the bundled {record['bundled']}"
        raise ConfigError(
            f"{folder}: these are the results of another config, {name}; give another folder "
            "with --out, rename this config, or delete those results"
        )


def _source_file(record: dict[str, Any], folder: Path) -> Path | None:
    if "bundled" in record:
        return bundle_folder() / str(record["bundled"])
    if "path" in record:
        return Path(os.path.normpath(folder.resolve() / str(record["path"])))
    return None


def _path_from(folder: Path, file: Path) -> str:
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:  # on Windows, no relative path leads to another drive
        return file.as_posix()


def _path_digest(folder: Path, file: Path) -> str:
    return hashlib.sha256(os.fsencode(_path_from(folder, file))).hexdigest()[:16]


def require_writable(
    folder: Path, config: Result | Composition, with_figures: bool = True, also: Iterable[str] = ()
) -> None:
    """Fail before the computing if a config's files, and `also` these, cannot be written."""
    names = [*_names_of_files(config, with_figures), *also]
    _require_usable(folder.resolve(), [*names, f"{config.stem}_gains.tex"])
    require_same_source(folder, config)
    if with_figures and "tex" in config.figure.formats:
        names += [path.name for path in folder.glob(image_file(config.stem, "*"))]
    _require_no_other_files(folder, names)
    _require_not_open(folder, names)


def _names_of_files(config: Result | Composition, with_figures: bool) -> list[str]:
    formats = config.figure.formats if with_figures else ()
    names = [manifest.NAME, *(f"{config.stem}.{each}" for each in formats)]
    if isinstance(config, Result):
        names += [CSV, *config.overlay_tables()]
        names += [name for curve in config.curves for name in curve.files]
        if "tex" in formats and any(curve.baseline for curve in config.curves):
            names.append(f"{config.stem}_gains.tex")
    return names


def _require_no_other_files(folder: Path, names: Iterable[str]) -> None:
    """Refuse to replace any file of these `names` that no run has written."""
    if not folder.is_dir():
        return
    own = manifest.listed_files(folder)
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
    require_short_enough(_temporary(folder) / name for name in names)
    nearest = next(path for path in folder.parents if path.exists())
    for path in filter(Path.exists, (folder, nearest)):
        if not path.is_dir():
            raise OSError(errno.ENOTDIR, "it is a file, where a folder is needed", str(path))
        if not os.access(path, os.W_OK | os.X_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES), str(path))


def _require_not_open(folder: Path, names: Iterable[str]) -> None:
    """Refuse a file that cannot be replaced, as when a program on Windows has it open."""
    for path in filter(Path.is_file, (folder / name for name in names)):
        try:
            retry_on_permission_error(path.replace, path)
        except PermissionError as error:
            raise ConfigError(
                f"{path}: it cannot be replaced ({error.strerror}); close it in any program that "
                "has it open. The earlier results are unchanged"
            ) from None


def locked(folder: Path) -> BaseFileLock:
    """The lock that lets one command of this machine at a time use a results folder."""
    name = hashlib.sha256(os.fsencode(os.path.normcase(folder.resolve()))).hexdigest()[:16]
    return FileLock(Path(tempfile.gettempdir(), f"pinchfig-{name}.lock"), mode=0o666)


def replace_files(folder: Path, files: Mapping[str, Iterable[bytes]]) -> None:
    """Write `files`, and remove those that the old manifest lists and the new one does not."""
    folder = folder.resolve()
    _require_no_other_files(folder, files)
    temporary = _temporary(folder)
    shutil.rmtree(temporary, ignore_errors=True)  # of a run that was killed
    try:
        temporary.mkdir(parents=True)
        for name, content in files.items():
            _write(temporary / name, content, folder / name)
        folder.mkdir(exist_ok=True)
        with interrupts_held():
            _move_in(temporary, folder)
    finally:
        shutil.rmtree(temporary, ignore_errors=True)


def _move_in(temporary: Path, folder: Path) -> None:
    # Where the disk ignores case, asking for ROOM.pdf finds room.pdf. So go by the listing.
    present = {path.name for path in folder.iterdir()}
    new = []
    for path in sorted(temporary.iterdir()):
        if path.name not in present or not alike(folder / path.name, path):
            new.append(path.name)
    old_files = manifest.listed_files(folder)
    new_files = manifest.stored(temporary, "files")
    stale = sorted(old_files - set(new_files))
    if not (new or stale):
        return
    _require_not_open(folder, [*new, *stale])

    # If a kill comes now, this manifest says whose files these are, and whether they are mixed.
    interim = manifest.stored(folder) or {}
    interim["files"] = sorted({*old_files, *new_files})
    if any(name.endswith((".dat", ".csv")) for name in new):
        interim[manifest.UNFINISHED] = True
    _write(temporary / "interim", [json.dumps(interim).encode()], folder / manifest.NAME)
    retry_on_permission_error((temporary / "interim").replace, folder / manifest.NAME)

    for name in stale:
        retry_on_permission_error((folder / name).unlink)
    for name in [*(each for each in new if each != manifest.NAME), manifest.NAME]:
        retry_on_permission_error((temporary / name).replace, folder / name)
    _sync_folder(folder)


def _temporary(folder: Path) -> Path:
    return folder.with_name(f".{folder.name}.pinchfig")


def _sync(descriptor: int) -> None:
    """Wait until a file is on the disk, since the cache may not have the work that made it."""
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some file systems cannot
            raise


def _sync_folder(folder: Path) -> None:
    if os.name != "posix":
        return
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
