"""A run's finished work, kept beside its results folder until the results are written.

Each run has a file of its own, so none can spoil another's. A line is a checksum and a JSON list of
the work's key, its number of batches and its record. Later lines outdate earlier ones.
"""

import hashlib
import json
import os
import shutil
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from pinchfig.engines.interface import Checkpoint
from pinchfig.output.manifest import versions
from pinchfig.version import build

_WRITE_EVERY = 2.0  # seconds; a quicker run writes nothing


class FileCheckpoint(Checkpoint):
    """The checkpoint of the run into `results`. It recalls earlier runs' work only to `resume`.

    `reused` has the batches of each record that was recalled. `warn` is told if it cannot write.
    """

    def __init__(self, results: Path, resume: bool, warn: Callable[[str], None]) -> None:
        self._folder = results.resolve().with_name(f".{results.resolve().name}.resume")
        self._file, self._warn = self._folder / f"{os.urandom(16).hex()}.jsonl", warn
        self._versions = build(), versions()
        entries = sorted(_entries(self._folder), key=lambda entry: entry[1]) if resume else []
        self._known = {key: (batches, record) for key, batches, record in entries}
        self.reused: dict[str, int] = {}
        self._on_disk = {key: batches for key, (batches, _) in self._known.items()}
        self._unwritten: dict[str, tuple[int, Callable[[], Any]]] = {}
        self._lines: dict[str, tuple[int, bytes]] = {}
        self._appended, self._failed, self._closed = 0, False, threading.Event()
        self._writer = threading.Thread(target=self._write_until_closed, daemon=True)
        self._writer.start()

    def key(self, *parts: object) -> str:
        return hashlib.sha256(repr((self._versions, parts)).encode()).hexdigest()[:32]

    def recall(self, key: str) -> Any:
        if key not in self._known:
            return None
        self.reused[key], record = self._known[key]
        return record

    def keep(self, key: str, record: Callable[[], Any], batches: int = 0) -> None:
        self._unwritten[key] = batches, record

    def save(self) -> list[int]:
        """Write what is left, and stop. Gives the batches of each record that is then on disk."""
        if self._stop():
            self._write()
        return list(self._on_disk.values())

    def discard(self) -> None:
        """Remove all kept work, once the results are written."""
        self._stop()
        self._on_disk.clear()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _stop(self) -> bool:
        was_open = not self._closed.is_set()
        self._closed.set()
        self._writer.join()
        return was_open

    def _write_until_closed(self) -> None:
        while not self._closed.wait(_WRITE_EVERY):
            self._write()

    def _write(self) -> None:
        new = {}
        for key in list(self._unwritten):
            batches, record = self._unwritten.pop(key)
            text = json.dumps([key, batches, record()]).encode()
            new[key] = batches, b"%08x %s\n" % (zlib.crc32(text), text)
        self._lines |= new
        if not (new or self._failed):
            return
        # Start the file again once most of it is outdated, or if a write has failed.
        again = self._failed or self._appended > 4 * len(self._lines) + 100
        lines = self._lines if again else new
        path = self._file.with_suffix(".new") if again else self._file
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            with path.open("wb" if again else "ab") as file:
                file.writelines(line for _, line in lines.values())
                file.flush()
                os.fsync(file.fileno())
            path.replace(self._file)
        except OSError as error:
            with suppress(OSError):
                self._file.with_suffix(".new").unlink()
            if not self._failed:
                self._warn(
                    f"{self._folder}: finished work cannot be kept ({error.strerror}). The run "
                    "goes on, but --resume would compute it again; free some space."
                )
            self._failed = True
        else:
            self._appended, self._failed = self._appended * (not again) + len(lines), False
            self._on_disk |= {key: batches for key, (batches, _) in lines.items()}


def _entries(folder: Path) -> Iterator[tuple[str, int, Any]]:
    """Every sound line of every file. A damaged one costs only its own work."""
    for path in folder.glob("*.jsonl"):
        with suppress(OSError):
            for line in path.read_bytes().split(b"\n") if path.is_file() else ():
                with suppress(ValueError, TypeError, RecursionError):
                    if int(line[:8], 16) == zlib.crc32(line[9:]):
                        key, batches, record = json.loads(line[9:])
                        yield str(key), int(batches), record
