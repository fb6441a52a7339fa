"""`--jobs` and `--cluster`."""

from collections.abc import Iterator
from contextlib import contextmanager

from pinchfig.engines.interface import Options


@contextmanager
def workers(jobs: int | None, address: str | None) -> Iterator[Options]:
    if address is None:
        yield Options(jobs=jobs)
        return
    from pinchfig.engines.monte_carlo.cluster import connected  # loads asyncio

    with connected(address) as cluster:
        yield Options(jobs=jobs, cluster=cluster)
