"""`--jobs` and `--cluster`."""

from collections.abc import Iterator
from contextlib import contextmanager

from pinchfig.cores import usable_cores
from pinchfig.engines.interface import Options
from pinchfig.engines.monte_carlo.cluster import connected


@contextmanager
def workers(jobs: int | None, address: str | None) -> Iterator[Options]:
    if address is None:
        yield Options(jobs=jobs or usable_cores())
        return
    with connected(address) as cluster:
        yield Options(jobs=jobs or usable_cores(), cluster=cluster)
