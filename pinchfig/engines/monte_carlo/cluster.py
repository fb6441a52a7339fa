"""Batches on a Dask cluster."""

import itertools
import logging
import operator
import pickle
import time
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import astuple
from typing import Any

from pinchfig.engines.monte_carlo.pickled import Unsendable, pack
from pinchfig.engines.monte_carlo.tally import Tally
from pinchfig.engines.monte_carlo.task import BatchTask
from pinchfig.engines.monte_carlo.users import Batch
from pinchfig.errors import ConfigError

_CONNECT_WITHIN, _WORKERS_WITHIN = 5, 30  # seconds
_QUICK_BATCHES = 16  # a task, where one batch takes no longer than sending it


class Cluster:
    def __init__(self, address: str, client: Any) -> None:
        self._address, self._client = address, client

    def __call__(
        self, task: BatchTask, todo: Iterable[Batch]
    ) -> Generator[list[Tally], None, None]:
        """Each batch's tallies, in order. Dask repeats the batches of a worker that dies."""
        from distributed import KilledWorker

        running: deque[Any] = deque()
        try:
            yield from self._results(task, map(astuple, todo), running)
        except (Unsendable, ImportError) as error:
            cause = f"the workers cannot load the work ({error})"
            fix = "install this pinchfig, and what the scheme imports, on each"
            raise _error(self._address, f"{cause}; {fix}") from None
        except KilledWorker:
            cause = "one batch killed every worker that tried it"
            raise _error(self._address, f"{cause}; see the workers' logs") from None
        except (OSError, CancelledError):
            raise _error(self._address, "the scheduler was lost; start it again") from None
        finally:
            for future in running:
                future.release()

    def _results(
        self, task: BatchTask, todo: Iterator[Any], running: deque[Any]
    ) -> Iterator[list[Tally]]:
        # Tasks hold only bytes and numbers, so that the scheduler needs no pinchfig.
        pickled = self._client.submit(pickle.loads, pickle.dumps(pack(task)), pure=False)
        size, threads = _QUICK_BATCHES if task.users.half else 1, self._threads()
        for batches in iter(lambda: list(itertools.islice(todo, size)), []):
            running.append(self._client.submit(operator.call, pickled, batches, pure=False))
            if len(running) > 4 * max(threads, 8):
                yield from self._wait_for(running.popleft())
        while running:
            yield from self._wait_for(running.popleft())

    def _wait_for(self, future: Any) -> Any:
        while True:
            with suppress(TimeoutError):
                return future.result(timeout=1)
            self._threads()

    def _threads(self) -> int:
        """How many the workers have, once there are any."""
        deadline = time.monotonic() + _WORKERS_WITHIN
        while self._client.status == "running":
            if threads := sum(self._client.nthreads().values()):
                return int(threads)
            if time.monotonic() > deadline:
                cause = f"the scheduler has had no worker for {_WORKERS_WITHIN} s"
                raise _error(self._address, f"{cause}; start one with `dask worker ADDRESS`")
            time.sleep(0.2)
        raise ConnectionError


def _error(address: str, cause: str) -> ConfigError:
    return ConfigError(f"--cluster {address}: {cause}")


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError:
        raise _error(address, "Dask is missing; install the extra pinchfig[cluster]") from None
    if not address.strip():  # Dask would start a cluster of its own
        raise _error(address, "the address is empty; give the scheduler's, as in tcp://HOST:8786")
    log = logging.getLogger("distributed.client")  # its tracebacks would bury our message
    log.disabled, was_disabled = True, log.disabled
    try:
        try:
            client = Client(address, timeout=_CONNECT_WITHIN, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError, AssertionError):
            fix = "start one with `dask scheduler`, and give its address, as in tcp://HOST:8786"
            raise _error(address, f"no Dask scheduler answers there; {fix}") from None
        try:
            yield Cluster(address, client)
        finally:
            with suppress(OSError):
                client.close(timeout=_CONNECT_WITHIN)
    finally:
        log.disabled = was_disabled
