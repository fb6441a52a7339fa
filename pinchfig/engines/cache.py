"""The cache: finished work that is stored beside the results, so that it is not computed again.

Each file is written under another name and then renamed, so no run sees part of one, or needs a
lock. The files are NumPy's `.npz`, whose checksums show damage. Nothing is ever unpickled.

A file holds a list of entries, each with its key, its provenance and its data. The drops of one key
have a folder, with a file for the new ones of each batch. Smaller work, such as the sums of a
simulation, is collected for two seconds and then goes into one file in the config's own folder.
"""

import hashlib
import io
import json
import os
import re
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import is_dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import ZipFile

import numpy as np

from pinchfig.engines.cache_key import Key, adopt, differences, record_provenance, software
from pinchfig.model.arrays import Floats
from pinchfig.model.drops.cached import CachedCall
from pinchfig.operating_system import retry_on_permission_error
from pinchfig.schemes.scheme import Scheme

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

    text = json.dumps(data, default=plain).encode()
    content = io.BytesIO()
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
        name = next(iter(plain), "")
        if len(plain) != 1 or not name.startswith("#"):
            return plain
        if name == "#array":
            start, size, kind, shape = plain[name]
            return numbers[start : start + size].copy().view(kind).reshape(shape)
        record, fields = _RECORDS[name[1:]], plain[name]
        if isinstance(fields, dict):
            return record(**fields)
        return record(fields)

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


DROPS, BATCHES, OTHERS = "drops", "batches", "others"
_WRITE_EVERY = 2.0  # seconds of work
_SMALL_WORK, _FOLDERS_IN_USE = 0, 1  # in a config's folder, these stand in place of a batch

register(CachedCall)


class Cache:
    """A cache that stores nothing. It counts the work that is `reused` and `added`, by its kind."""

    keeps = False

    def __init__(self) -> None:
        self.reused, self.added = Counter[str](), Counter[str]()

    def find(self, key: Key, batch: int = 0, passed_over: bool = False) -> list[Any]:
        """The cached data of one batch of a key, oldest first.

        With `passed_over`, it is the data of earlier runs that a run without --resume does not use.
        """
        return []

    def has_earlier(self, key: Key) -> bool:
        """Whether `find` may give the work of an earlier run."""
        return False

    def add(self, key: Key, batch: int, data: Sequence[Any]) -> bool:
        """Store data for `find` to return. Returns whether the data was stored."""
        return False

    def forget(self, scheme: Scheme) -> None:
        """Remove what earlier runs cached of a scheme, which now gives other results."""

    def recall(self, key: Key, still_holds: Callable[[Any], bool] = lambda data: True) -> Any:
        """Return the most advanced data that an earlier run cached for some small work, or None."""

    def keep(self, key: Key, data: Any, batches: int = 0, at_once: bool = False) -> None:
        """Cache the data of some small work, which stands for so many `batches` of a simulation."""

    def once(self, key: Key, compute: Callable[[], Floats]) -> Floats:
        """Return the cached numbers of a key, or compute and cache them."""
        numbers = self.recall(key)
        if numbers is None:
            numbers = compute()
            self.keep(key, numbers)
        return np.asarray(numbers)


class _Entry(NamedTuple):
    """Some `data` with the `address` and the plain form of its `key`, and its `provenance`."""

    address: str
    key: Mapping[str, Any]
    provenance: Mapping[str, Any]
    batch: int
    data: Any


class FolderCache(Cache):
    """The cache among the results in `out`. It gives the work of earlier runs only to `resume`.

    `warn` is told if it cannot write. For the config under way, `asked` has the keys that were
    looked for, and `outdated` says why any of their work was passed over.
    """

    keeps = True

    def __init__(self, out: Path, resume: bool, warn: Callable[[str], None] = print) -> None:
        super().__init__()
        self.root, self._resume, self._warn = out / FOLDER, resume, warn
        self._earlier: dict[str, dict[int, list[Path]]] = {}
        self._own: dict[tuple[str, int], dict[Path, None]] = defaultdict(dict)
        self._bytes, self._has_failed = 0, False
        self.start_config("")

    def start_config(self, name: str) -> None:
        """Begin with the config whose results have a folder of this name."""
        self.reused.clear()
        self.asked, self.outdated = dict[str, Key](), ""
        self._config = Key("config", details={"name": name})
        self._started = time.monotonic()
        self._unwritten: dict[Key, tuple[int, Any]] = {}
        self._written: dict[Key, tuple[int, Path]] = {}
        self._next_write = self._started + _WRITE_EVERY
        vars(self).pop("_small_work", None)

    def finish_config(self, has_stored_curves: bool) -> None:
        """Mark the cache folders that the config uses.

        If it reused stored curves, renew its earlier folders.
        """
        if time.monotonic() > self._started + _WRITE_EVERY:
            self.flush()
        self._unwritten, self._written = {}, {}
        folders = {name for name in self._earlier if (self.root / name).is_dir()}
        if has_stored_curves:
            folders.update(*self.find(self._config, _FOLDERS_IN_USE))
            for name in (*folders, self._config.address):
                renew(own_files(self.root, name))
        if folders - {self._config.address}:
            self.add(self._config, _FOLDERS_IN_USE, [sorted(folders)])

    def find(self, key: Key, batch: int = 0, passed_over: bool = False) -> list[Any]:
        self.asked[key.address] = key
        own = self._own[key.address, batch]
        earlier = [each for each in self._earlier_files(key).get(batch, ()) if each not in own]
        if self._resume:
            paths = [] if passed_over else [*earlier, *own]
        else:
            paths = earlier if passed_over else [*own]
        entries = ((path, entry) for path in paths for entry in self._entries(path))
        return [e.data for path, e in entries if e.batch == batch and self._holds(e, key, path)]

    def has_earlier(self, key: Key) -> bool:
        return self._resume and bool(self._earlier_files(key))

    def add(self, key: Key, batch: int, data: Sequence[Any]) -> bool:
        calls = [each for each in data if isinstance(each, CachedCall)]
        # A run that computes the same drops again replaces their file.
        name = [(sorted(each.read.items()), each.drops.tobytes()) for each in calls]
        sync = sum(each.seconds for each in calls) > _WRITE_EVERY
        path = self._write(key, batch, name, [(key, batch, each) for each in data], sync)
        if path:
            self._own[key.address, batch][path] = None
            self.added[DROPS] += sum(len(each.drops) for each in calls)
        return bool(path)

    def forget(self, scheme: Scheme) -> None:
        self.reused[DROPS], self.outdated = 0, f"scheme {scheme} now gives other results"
        own = {path for paths in self._own.values() for path in paths}
        for entry in self.earlier_work():
            name, code = entry.key.get("scheme", {}), entry.provenance.get("scheme", {})
            if (name.get("name"), code.get("code")) == (scheme.name, scheme.code):
                remove(own_files(self.root, entry.address).keys() - own)
                self._earlier[entry.address] = {}

    def recall(self, key: Key, still_holds: Callable[[Any], bool] = lambda data: True) -> Any:
        found = self._small_work[key.address] if self._small_work else []
        for path, entry in sorted(found, key=lambda each: each[1].batch)[::-1]:
            if self._holds(entry, key, path, still_holds):
                self.reused[BATCHES if entry.batch else OTHERS] += entry.batch or 1
                return entry.data
        return None

    def keep(self, key: Key, data: Any, batches: int = 0, at_once: bool = False) -> None:
        self._unwritten[key] = batches, data
        if at_once or time.monotonic() > self._next_write:
            self.flush()

    def flush(self) -> None:
        """Write the pending small work, and remove the files that it supersedes."""
        entries = [(key, *each) for key, each in self._unwritten.copy().items()]
        name = [(key.address, batches) for key, batches, _ in entries]
        path = entries and self._write(self._config, _SMALL_WORK, name, entries, sync=True)
        if path:
            before = {each for _, each in self._written.values()}
            for key, batches, _ in entries:
                if batches:
                    earlier_batches, _ = self._written.get(key, (0, path))
                    self.added[BATCHES] += batches - earlier_batches
                else:
                    self.added[OTHERS] += 1
                self._written[key] = batches, path
                del self._unwritten[key]
            remove(before - {each for _, each in self._written.values()})
        self._next_write = time.monotonic() + _WRITE_EVERY

    def earlier_work(self) -> Iterator[_Entry]:
        """One entry of each folder that earlier runs have written to, the latest first."""
        new = {address for address, by_batch in self._earlier.items() if not by_batch}
        latest = {path.parent.name: path for path in own_files(self.root)}
        for path in reversed([each for name, each in latest.items() if name not in new]):
            yield from self._entries(path)[:1]

    @cached_property
    def _small_work(self) -> dict[str, list[tuple[Path, _Entry]]]:
        found = defaultdict(list)
        if self._resume:
            for path in self._earlier_files(self._config).get(_SMALL_WORK, ()):
                for entry in self._entries(path):
                    found[entry.address].append((path, entry))
        return found

    def _earlier_files(self, key: Key) -> dict[int, list[Path]]:
        """The files that a key had before this run, by their batch."""
        if key.address not in self._earlier:
            self._earlier[key.address] = by_batch = defaultdict[int, list[Path]](list)
            for path in own_files(self.root, key.address):
                if "-" in path.name:
                    by_batch[int(path.name.split("-")[0])].append(path)
        return self._earlier[key.address]

    def _entries(self, path: Path) -> list[_Entry]:
        try:
            return [_Entry(*each) for each in read(path)]
        except TypeError:
            return []

    def _holds(
        self, entry: _Entry, key: Key, path: Path, also: Callable[[Any], bool] = lambda data: True
    ) -> bool:
        """Whether a cache entry is valid for the key. If it is, mark it as used."""
        if entry.address != key.address:
            return False
        difference = next(differences(entry.provenance, key.functions), None)
        if difference:
            self.outdated = difference
            return False
        if not also(entry.data):
            self.outdated = f"scheme {key.functions[0]} now gives other results"
            return False
        if self._resume:
            adopt(entry.provenance, key.functions)
            renew([path])
        return True

    def _write(
        self, owner: Key, batch: int, name: object, data: list[tuple[Key, int, Any]], sync: bool
    ) -> Path | None:
        """Write entries into the folder of the key that is their `owner`. Gives the file's path."""
        digest = hashlib.sha256(repr(name).encode()).hexdigest()[:16]
        path = self.root / owner.address / f"{batch}-{digest}.npz"
        self._earlier_files(owner)  # before this one joins them
        records = {each: record_provenance(each) for each in {key.functions for key, *_ in data}}
        entries = []
        for key, own_batch, own_data in data:
            provenance = {"versions": software()} | records[key.functions]
            entries.append(_Entry(key.address, key.as_plain, provenance, own_batch, own_data))
        cause = "this run's work is past the limit of 1 GB"
        try:
            if self._bytes < MAX_BYTES:
                self._bytes += write(path, entries, sync)
                return path
        except OSError as error:
            cause = f"{error.strerror}; free some space"
        if not self._has_failed:
            self._warn(
                f"{self.root}: finished work cannot be cached ({cause}). The run goes on, but a "
                "later one would compute it again."
            )
        self._has_failed = True
        return None
