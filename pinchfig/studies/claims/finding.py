"""A verdict on one statement, and the paper's settings that the claims share."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pinchfig.engines import EXACT
from pinchfig.engines.interface import Engine
from pinchfig.engines.metrics import METRICS
from pinchfig.model.arrays import Floats, Mask
from pinchfig.model.parameters.settings import resolve
from pinchfig.queries.of_curve import queries_for

LENGTHS = (10.0, 20.0, 30.0)
LOSSES = (0.01, 0.05, 0.1)
COUNTS = np.arange(1.0, 11.0)


@dataclass(frozen=True)
class Finding:
    """A verdict on a statement. `condition` is a narrower case in which it holds, if any."""

    source: str
    statement: str
    criterion: str
    evidence: str
    holds: bool
    condition: str | None = None

    @property
    def verdict(self) -> str:
        if self.holds:
            return "holds"
        return "holds only under a condition" if self.condition else "does not hold"


def values(metric: str, engine: Engine = EXACT, **given: Any) -> Floats:
    """The metric at the paper's defaults, apart from `given`, of which one may be an array."""
    queries = queries_for(METRICS[metric], resolve(given))
    return np.concatenate([engine.value(METRICS[metric], query) for query in queries])


def snr_ranges(snr_db: Floats, true: Mask) -> str | None:
    """The stretches of a fine grid on which something is true. The grid's own ends are no limits.

    >>> snr_ranges(np.arange(7.0), np.array([1, 1, 0, 1, 1, 0, 1], dtype=bool))
    'γ_t is up to 1.00 dB or from 3.00 to 4.00 dB or from 6.00 dB'
    """
    spans = []
    for first, end in np.flatnonzero(np.diff(true, prepend=False, append=False)).reshape(-1, 2):
        if end == len(snr_db):
            spans.append(f"from {snr_db[first]:.2f} dB")
        elif first == 0:
            spans.append(f"up to {snr_db[end - 1]:.2f} dB")
        else:
            spans.append(f"from {snr_db[first]:.2f} to {snr_db[end - 1]:.2f} dB")
    return "γ_t is " + " or ".join(spans) if spans else None


def listed(numbers: Any, style: str = "g") -> str:
    return ", ".join(format(number, style) for number in numbers)
