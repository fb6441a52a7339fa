"""Batches on threads, for work that NumPy does outside the GIL."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor

from pinchfig.engines.monte_carlo.tally import Tally
from pinchfig.engines.monte_carlo.task import BatchTask
from pinchfig.engines.monte_carlo.users import Batch

_MOST_THREADS = 8  # each holds 10 MB of buffers, and the GIL starves any more


def on_threads(
    task: BatchTask, todo: Iterable[Batch], jobs: int, partway: Callable[[float], None]
) -> Generator[list[Tally], None, None]:
    """Each batch's tallies, in order. `partway` is told how many users more than those are done.

    `Executor.map` would queue every batch at once, and grow with the samples.
    """
    threads, stopped = min(jobs, _MOST_THREADS), threading.Event()
    under_way: dict[Batch, float] = {}

    def start(batch: Batch) -> tuple[Batch, list[Tally]]:
        def tick(share: float) -> None:
            if stopped.is_set():  # so that Ctrl-C need not wait for a slow batch
                raise CancelledError
            under_way[batch] = share * batch.size
            partway(sum(list(under_way.values())))

        return batch, task(batch, tick)

    def finish(batch: Batch, tallies: list[Tally]) -> list[Tally]:
        under_way.pop(batch, None)
        return tallies

    if threads == 1:
        yield from (finish(*start(batch)) for batch in todo)
        return
    running: deque[Future[tuple[Batch, list[Tally]]]] = deque()
    pool = ThreadPoolExecutor(threads)
    try:
        for batch in todo:
            running.append(pool.submit(start, batch))
            if len(running) > 2 * threads:
                yield finish(*running.popleft().result())
        while running:
            yield finish(*running.popleft().result())
    finally:
        stopped.set()
        pool.shutdown(cancel_futures=True)
