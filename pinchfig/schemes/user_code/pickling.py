"""Pickling users' code for a worker."""

import io
import pickle
from typing import Any


def pickled_for_worker(value: object) -> bytes:
    """The bytes of a value, functions included. Raises an error if it cannot travel."""
    import cloudpickle  # slow to import

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, part: object) -> Any:
            # A worker would give its own variables the same numbers, and the solver may crash.
            if type(part).__module__.startswith("cvxpy."):
                raise pickle.PicklingError("CVXPY numbers its variables anew in each process")
            return super().reducer_override(part)

    content = io.BytesIO()
    Pickler(content).dump(value)
    return content.getvalue()
