"""Batches in worker processes, for schemes and searches, which may hold the GIL."""

import atexit
import ctypes
import inspect
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from pathlib import Path
from typing import Any
from weakref import WeakSet

from joblib import ParallelBackendBase
from joblib.externals.loky import ProcessPoolExecutor
from joblib.externals.loky.backend import resource_tracker as loky_tracker

from pinchfig.engines.interface import Progress
from pinchfig.engines.monte_carlo.workers import BatchTask, Done, Todo, Workers, unpickled
from pinchfig.errors import ConfigError
from pinchfig.operating_system import STOP_SIGNALS, UnbreakableStream, interrupts_held
from pinchfig.schemes.used_files import is_installed

_ONE_THREAD = dict.fromkeys(ParallelBackendBase.MAX_NUM_THREADS_VARS, "1")
_IDLE_FOR = 300  # seconds
_pools: dict[tuple[int, Path], Any] = {}
"""The last pool, by its size and working folder. Starting one takes longer than a short run."""

_modules: dict[str, tuple[object, int]] = {}
"""The spec of each module, which a reload replaces, and the time of its file, as last seen."""


class Processes(Workers):
    """A pool of processes, each of which computes on one thread."""

    def __init__(self, jobs: int) -> None:
        self.capacity, self._subjects = 2 * jobs, dict[str, None]()
        self._running: WeakSet[Future[list[Done]]] = WeakSet()
        # loky replaces a worker that has grown or idled, which is no news to anyone.
        warnings.filterwarnings("ignore", "A worker stopped while", UserWarning)
        if _modules_have_changed():
            _end_pool()
        wanted = (jobs, Path.cwd())
        if wanted not in _pools:
            _end_pool()
            with _signals_blocked():
                _pools[wanted] = ProcessPoolExecutor(
                    jobs, timeout=_IDLE_FOR, initializer=_start, env=_ONE_THREAD
                )
        self._pool = _pools[wanted]

    def submit(self, task: BatchTask, todo: Todo, tick: Progress) -> Future[list[Done]]:
        pickled = task.pickled
        subjects = [f"{each.role} {each}" for each in task.user_code] or ["the search"]
        self._subjects |= dict.fromkeys(subjects)
        with _signals_blocked():
            future: Future[list[Done]] = self._pool.submit(_work, pickled, todo)
        self._running.add(future)
        return future

    def stop(self, error: BaseException | None) -> None:
        if error:
            # loky prints a traceback if it is shut down before it has passed on its latest call.
            give_up = time.monotonic() + 1
            for future in list(self._running):
                while not (future.running() or future.done()) and time.monotonic() < give_up:
                    time.sleep(0.001)
            _end_pool()
        if isinstance(error, BrokenExecutor):
            raise ConfigError(
                f"{' or '.join(self._subjects)}: a worker process died, as it does when a "
                "library crashes or memory runs out; try --jobs 1 and fewer samples"
            ) from None


def _modules_have_changed() -> bool:
    """Whether a module was reloaded or edited since the last check.

    A worker would keep its old code.
    """
    has_changed = False
    for name, module in list(sys.modules.items()):
        spec = inspect.getattr_static(module, "__spec__", None)  # which wakes no lazy module
        if spec and spec.has_location and not is_installed(spec.origin):
            with suppress(OSError):
                now = spec, Path(spec.origin).stat().st_mtime_ns
                before, _modules[name] = _modules.get(name, now), now
                has_changed |= before[0] is not spec or before[1] != now[1]
    return has_changed


@atexit.register
def _end_pool() -> None:
    while _pools:
        _, pool = _pools.popitem()
        pool.shutdown(kill_workers=True)
        # This thread frees the pool's semaphores, and loky reports a leak if Python ends first.
        for thread in threading.enumerate():
            if thread.name == "QueueFeederThread":
                thread.join(0.2)


@contextmanager
def _signals_blocked() -> Iterator[None]:
    """Block the stop signals in processes that start here, so that they print nothing.

    This process stops them.
    """
    # Another thread may take a signal that this one blocks, and cut a worker's start short.
    with interrupts_held():
        if sys.platform == "win32":
            ignore_ctrl_c = ctypes.windll.kernel32.SetConsoleCtrlHandler  # a child inherits it
            ignore_ctrl_c(None, True)
            try:
                yield
            finally:
                ignore_ctrl_c(None, False)
            return
        before = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
        try:
            # Starting a tracker unblocks some, so let them start first.
            resource_tracker.ensure_running()
            loky_tracker.ensure_running()
            signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start() -> None:
    """Prepare a worker, which the main process stops, and which prints to standard error."""
    for number in STOP_SIGNALS:  # a handler, unlike SIG_IGN, is not passed on to a scheme's solver
        signal.signal(number, lambda *_: None)
    if sys.stderr:
        os.dup2(2, 1)
        sys.stdout = sys.stderr = UnbreakableStream(sys.stderr)
    if os.name == "posix":
        signal.pthread_sigmask(signal.SIG_UNBLOCK, set(STOP_SIGNALS) - {signal.SIGINT})


def _work(pickled: bytes, todo: Todo) -> list[Done]:
    try:
        return unpickled(pickled)(todo)
    finally:
        if sys.stderr:
            sys.stderr.flush()  # after an error, the worker is killed
