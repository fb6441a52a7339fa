"""Batches on a Dask cluster."""

import io
import logging
import pickle
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, redirect_stderr, suppress
from typing import Any
from weakref import WeakKeyDictionary, WeakSet

from pinchfig.engines.interface import Progress
from pinchfig.engines.monte_carlo.workers import (
    BatchTask,
    DiffersThere,
    Done,
    Todo,
    Unsendable,
    Workers,
    unpickled,
)
from pinchfig.errors import ConfigError
from pinchfig.version import build

_CONNECT_WITHIN, _PATIENCE = 5, 30  # seconds
_LARGE_TASK = 100_000  # bytes, from which a task is sent once and not with each batch
_ONE_SCHEME_AT_A_TIME = threading.Lock()  # a scheme may keep state in globals
_INSTALL = "install this pinchfig and this Dask, and what the scheme imports, on each machine"


class Cluster(Workers):
    """The workers of a Dask scheduler, which repeats the batches of any that dies."""

    quick_batches = 16

    def __init__(self, address: str, client: Any) -> None:
        self._address, self._client = address, client
        self._executor = client.get_executor(pure=False)
        self._sent: WeakKeyDictionary[BatchTask, Any] = WeakKeyDictionary()
        self._running: WeakSet[Future[list[Done]]] = WeakSet()

    def submit(self, task: BatchTask, todo: Todo, tick: Progress) -> Future[list[Done]]:
        if task not in self._sent:
            try:
                self._sent[task] = task.pickled
            except Unsendable as error:
                raise _error(self._address, _cannot_load(error)) from None
            if len(task.pickled) > _LARGE_TASK:
                self._sent[task] = self._client.submit(bytes, task.pickled, pure=False)
        work = self._sent[task], pickle.dumps(todo), bool(task.user_code)
        future: Future[list[Done]] = self._executor.submit(_work, self._address, build(), *work)
        self._running.add(future)
        return future

    def check(self) -> None:
        self._client.wait_for_workers(1, timeout=_PATIENCE)
        self.capacity = 2 * max(sum(self._client.nthreads().values()), 8)

    def stop(self, error: BaseException | None) -> None:
        from distributed import KilledWorker

        for future in list(self._running):
            future.cancel()
        if isinstance(error, KilledWorker):
            cause = "one batch killed every worker that tried it; see the workers' logs"
        elif isinstance(error, TimeoutError):
            cause = f"it has had no worker for {_PATIENCE} s; start one with `dask worker ADDRESS`"
        elif isinstance(error, Exception) and self._client.status != "running":
            cause = "the scheduler was lost; start it again"
        elif isinstance(error, Exception) and not isinstance(error, ConfigError):
            cause = f"the work failed ({type(error).__name__}: {error}); {_INSTALL}"
        else:
            return
        raise _error(self._address, cause) from None


def _work(address: str, version: str, pickled: bytes, todo: bytes, is_scheme: bool) -> list[Done]:
    """Run a task on a worker, which must have this `version` of pinchfig."""
    if build() != version:
        raise _error(address, f"a worker has pinchfig {build()}, and this is {version}; {_INSTALL}")
    printed = io.StringIO()
    try:
        with ExitStack() as stack:
            if is_scheme:
                stack.enter_context(_ONE_SCHEME_AT_A_TIME)
                stack.enter_context(redirect_stderr(printed))
            first, *others = unpickled(pickled)(pickle.loads(todo))
    except DiffersThere as error:
        fix = "give each the same data files and packages as this machine"
        raise _error(address, f"{error}; {fix}") from None
    except Unsendable as error:
        raise _error(address, _cannot_load(error)) from None
    except ConfigError as error:
        if printed.getvalue():
            error.add_note(printed.getvalue())
        raise
    return [first._replace(printed=printed.getvalue()), *others]


def _cannot_load(error: Unsendable) -> str:
    return f"the workers cannot load the work ({error}); {_INSTALL}"


def _error(address: str, cause: str) -> ConfigError:
    return ConfigError(f"--cluster {address}: {cause}")


@contextmanager
def connected(address: str | None) -> Iterator[Cluster | None]:
    """The cluster whose scheduler has this address, if there is an address."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise _error(address, "Dask is missing; install the extra pinchfig[cluster]") from None
    if not address.strip():  # Dask would start a cluster of its own
        raise _error(address, "the address is empty; give the scheduler's, as in tcp://HOST:8786")
    for name in ("client", "batched", "core"):  # their tracebacks would bury our message
        logging.getLogger(f"distributed.{name}").disabled = True
    try:
        client = Client(address, timeout=_CONNECT_WITHIN, set_as_default=False)
    except Exception:  # each kind of wrong address or peer fails in its own way
        raise _error(
            address,
            "no Dask scheduler answers there, or it has another version of Dask; start one with "
            "`dask scheduler`, and give its address, as in tcp://HOST:8786",
        ) from None
    try:
        yield Cluster(address, client)
    finally:
        with suppress(OSError):
            client.close(timeout=_CONNECT_WITHIN)
