"""Batches in worker processes, for schemes, which may hold the GIL."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from dataclasses import astuple
from multiprocessing import resource_tracker

from joblib import Parallel, delayed, parallel_config
from joblib.externals.loky.backend import resource_tracker as loky_tracker

from pinchfig.engines.monte_carlo.pickled import pack
from pinchfig.engines.monte_carlo.tally import Tally
from pinchfig.engines.monte_carlo.task import BatchTask
from pinchfig.engines.monte_carlo.users import Batch


def in_processes(
    task: BatchTask, todo: Iterable[Batch], jobs: int
) -> Generator[list[Tally], None, None]:
    """Each batch's tallies, in order."""
    pickled = pack(task)
    with parallel_config(
        "loky", inner_max_num_threads=1, initializer=_follow, initargs=(os.getpid(),)
    ):
        parallel = Parallel(jobs, return_as="generator", batch_size=1, max_nbytes=None)
    results = None
    try:
        with _deaf_children():
            results = parallel(delayed(pickled)([astuple(batch)]) for batch in todo)
        for (tallies,) in results:
            yield tallies
    except BrokenExecutor:
        raise task.schemes[0].call.scheme.error(
            "a worker process died, as it does when a library crashes or memory runs out; "
            "try --jobs 1 and fewer samples"
        ) from None
    finally:
        if results is not None:
            with warnings.catch_warnings(action="ignore"):  # joblib regrets its unused results
                results.close()


@contextmanager
def _deaf_children() -> Iterator[None]:
    """Workers started here never hear Ctrl-C, and so print nothing. This process stops them."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    # Each tracker unblocks the signal when it starts, so let them start first.
    resource_tracker.ensure_running()
    loky_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _follow(parent: int) -> None:
    """End this worker if its parent is killed, and so cannot."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
