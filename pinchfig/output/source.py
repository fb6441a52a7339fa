"""Which config wrote a results folder, so that another of the same name cannot replace it."""

import hashlib
import os
from pathlib import Path
from typing import Any

from pinchfig.config.sources import bundle_folder
from pinchfig.errors import ConfigError
from pinchfig.experiment.records import Experiment
from pinchfig.experiment.subfigures import Composition
from pinchfig.output import manifest


def source_record(config_file: Path, folder: Path) -> dict[str, str]:
    """What `run.json` says of a config's file. It names no path outside the working folder."""
    file, folder, project = config_file.resolve(), folder.resolve(), Path.cwd().resolve()
    if file.is_relative_to(project) and folder.is_relative_to(project):
        return {"path": _path_from(folder, file)}
    if file.is_relative_to(bundle_folder().resolve()):
        return {"bundled": file.relative_to(bundle_folder().resolve()).as_posix()}
    return {"name": file.name, "path_digest": _path_digest(folder, file)}


def require_same_source(folder: Path, config: Experiment | Composition) -> None:
    """Refuse a folder that another config wrote, if that still exists and differs."""
    run = manifest.stored(folder)
    record = manifest.entry(run, "source")
    if not isinstance(record, dict):
        return
    other, own = _file_of(record, folder), config.source
    if other is None:  # it lies outside the project, so it may well exist
        if own and record.get("path_digest") == _path_digest(folder.resolve(), own.resolve()):
            return
    elif not other.is_file() or (own and own.exists() and own.samefile(other)):
        return
    if isinstance(config, Experiment):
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


def _file_of(record: dict[str, Any], folder: Path) -> Path | None:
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
