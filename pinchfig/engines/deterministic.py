"""What `analytic` and `exact` share: the continuous system, PDE, and long axes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pinchfig.engines import continuous
from pinchfig.engines.axis import RateAxis
from pinchfig.engines.interface import Estimate, Options, Query, certain
from pinchfig.model.arrays import Floats
from pinchfig.model.system import Layout, Room


@dataclass(frozen=True)
class Deterministic:
    """An engine made of two formulas for fixed antennas: `outage` of K, and `rate` of C."""

    outage: Callable[[Layout, Floats], Floats]
    rate: Callable[[Layout, Floats], Floats]

    def __call__(self, metric: str, queries: Sequence[Query], options: Options) -> list[Estimate]:
        estimates = []
        for done, query in enumerate(queries, start=1):
            estimates.append(certain(self.value(metric, query)))
            options.progress(done / len(queries))
        return estimates

    def value(self, metric: str, query: Query) -> Floats:
        # Far down a lossy guide the power underflows to 0, which is the right answer.
        with np.errstate(under="ignore"):
            if metric == "outage":
                return self._outage(query.layout, query.link.K)
            return self._rate(query.layout, query.link.C, relative=metric == "pde")

    def _outage(self, layout: Layout, K: Floats) -> Floats:
        room = layout.room
        outage = continuous.outage(room, K) if layout.continuous else self.outage(layout, K)
        # Areas that tile the room add up to 1 only within rounding.
        nobody_covered = K * layout.peak_attenuation <= room.h**2
        return np.where(nobody_covered, 1.0, np.clip(outage, 0, 1))

    def _rate(self, layout: Layout, C: Floats, relative: bool) -> Floats:
        axis = RateAxis(C)

        def benchmark() -> Floats:
            return axis.spread(_continuous_rate(layout.room, tuple(axis.nodes)))

        rate = benchmark() if layout.continuous else axis.spread(self.rate(layout, axis.nodes))
        rate = np.maximum(rate, 0)
        return np.minimum(rate / benchmark(), 1) if relative else rate


@lru_cache(maxsize=1024)
def _continuous_rate(room: Room, C: tuple[float, ...]) -> Floats:
    return continuous.rate(room, np.array(C))
