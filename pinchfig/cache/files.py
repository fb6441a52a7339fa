"""The files of the cache, in the folder `.kept` among the results.

Each is written under another name and then renamed, so no run sees part of one, and none needs a
lock. They are NumPy's `.npz`, whose checksums show damage. Nothing is ever unpickled.
"""

import io
import json
import os
import re
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numpy as np

from pinchfig.file_system import retry_on_permission_error

FOLDER = ".kept"
MAX_AGE, MAX_BYTES = 30 * 86_400, 10**9  # seconds since a file's last use, and in all
# The folder may be a link to other work.
_OWN_FILE = re.compile(r"[0-9a-f]{32}/([0-9]+-[0-9a-f]{16}\.npz|[0-9a-f]{16}\.new)")
_RECORDS: dict[str, type] = {"frozenset": frozenset}


def register(*records: type) -> None:
    """Allow these dataclasses in the cache's files."""
    _RECORDS.update({each.__name__: each for each in records})


def write(path: Path, data: Any, sync: bool = False) -> int:
    """Write plain data, which may hold arrays and registered records.

    Returns the file's size in bytes.
    """
    numbers = io.BytesIO()

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            start = numbers.tell()
            return {"#array": [start, numbers.write(value.tobytes()), value.dtype.str, value.shape]}
        if isinstance(value, np.generic):
            return value.item()
        return {"#" + type(value).__name__: vars(value) if is_dataclass(value) else list(value)}

    text, content = json.dumps(data, default=plain).encode(), io.BytesIO()
    np.savez(content, np.frombuffer(text, "u1"), np.frombuffer(numbers.getbuffer(), "u1"))
    unfinished = path.with_name(f"{os.urandom(8).hex()}.new")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        _hide_from_git(path.parents[1])
        with unfinished.open("wb") as file:
            file.write(content.getbuffer())
            if sync:
                file.flush()
                os.fsync(file.fileno())
        retry_on_permission_error(unfinished.replace, path)
    finally:
        remove([unfinished])
    return content.getbuffer().nbytes


def _hide_from_git(root: Path) -> None:
    with suppress(FileExistsError), (root / ".gitignore").open("x") as file:
        file.write("*\n")


def read(path: Path) -> Any:
    """Read the data of a cache file, with lists for tuples.

    Returns None if the file is missing or damaged.
    """

    def revived(plain: dict[str, Any]) -> Any:
        if len(plain) != 1 or not (name := next(iter(plain))).startswith("#"):
            return plain
        if name == "#array":
            start, size, kind, shape = plain[name]
            return numbers[start : start + size].copy().view(kind).reshape(shape)
        record, fields = _RECORDS[name[1:]], plain[name]
        return record(**fields) if isinstance(fields, dict) else record(fields)

    try:
        # np.load may stop before the end of an array's bytes, and so miss its checksum.
        with ZipFile(path) as archive:
            contents = [io.BytesIO(archive.read(name)) for name in ("arr_0.npy", "arr_1.npy")]
        text, numbers = (np.load(each, allow_pickle=False) for each in contents)
        return json.loads(text.tobytes(), object_hook=revived)
    except Exception:  # each kind of damage fails in its own way
        return None


def renew(paths: Iterable[Path]) -> None:
    """Mark the files as used now, so that they stay for another 30 days."""
    for path in paths:
        with suppress(OSError):
            os.utime(path)


def remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):  # another run may be tidying too
            path.unlink()


def own_files(root: Path, folder: str = "*") -> dict[Path, os.stat_result]:
    """The files that pinchfig wrote in a folder of the cache, the least recently used first."""
    found = {}
    with suppress(OSError):
        for path in root.glob(f"{folder}/*"):
            with suppress(OSError):
                if _OWN_FILE.fullmatch(f"{path.parent.name}/{path.name}"):
                    found[path] = path.stat()
    return dict(sorted(found.items(), key=lambda each: each[1].st_mtime_ns))


def tidy(root: Path) -> None:
    """Remove the files that were not used for long, and the oldest beyond the limit on size."""
    total, outdated = 0, []
    for path, status in reversed(own_files(root).items()):
        total += status.st_size
        if time.time() - status.st_mtime > MAX_AGE or total > MAX_BYTES:
            outdated.append(path)
    remove(outdated)
    for folder in {each.parent for each in outdated}:
        with suppress(OSError):  # it is not empty
            folder.rmdir()
