"""Work packed for another process."""

import pickle
from dataclasses import dataclass
from functools import lru_cache

from pinchfig.engines.monte_carlo.tally import Tally
from pinchfig.engines.monte_carlo.task import BatchTask
from pinchfig.engines.monte_carlo.users import Batch


class Unsendable(Exception):
    """A scheme holds something that cannot reach another process."""


@dataclass(frozen=True)
class PickledTask:
    """Pickled once, however many batches there are. Calls take plain (number, size) pairs."""

    packed: bytes

    def __call__(self, batches: list[tuple[int, int]]) -> list[list[Tally]]:
        task = _unpacked(self.packed)
        return [task(Batch(*batch)) for batch in batches]


def pack(task: BatchTask) -> PickledTask:
    import cloudpickle

    try:
        return PickledTask(cloudpickle.dumps(task))
    except Exception as error:  # each kind of object refuses in its own way
        raise Unsendable(f"{type(error).__name__}: {error}") from None


@lru_cache(maxsize=2)
def _unpacked(packed: bytes) -> BatchTask:
    try:
        task: BatchTask = pickle.loads(packed)
    except Exception as error:
        raise Unsendable(f"{type(error).__name__}: {error}") from None
    return task
