"""The fewest antennas that meet a target, by the exact engine."""

from dataclasses import dataclass

from pinchfig.engines import EXACT
from pinchfig.engines.interface import Progress, Query, unwatched
from pinchfig.engines.metrics import PDE, Metric
from pinchfig.model.fixed import Fixed
from pinchfig.model.parameters import CONTINUOUS, MAX_OPTIMISED, Settings
from pinchfig.model.system import System
from pinchfig.studies.queries import queries_for

MAX_UNIFORM = 200


@dataclass(frozen=True)
class Target:
    """An outage of at most `level`, or a rate or PDE of at least `level`."""

    metric: Metric
    level: float

    def margin(self, value: float) -> float:
        """How far `value` is on the right side of the level."""
        return self.level - value if self.metric.lower_is_better else value - self.level

    def __str__(self) -> str:
        name = "PDE" if self.metric is PDE else self.metric.name
        return f"{name} {'≤' if self.metric.lower_is_better else '≥'} {self.level:.12g}"


@dataclass(frozen=True)
class Design:
    """The outcome of a search up to `tried` antennas; `limit` is the continuous system's value.

    `system` and `value` are the answer if the target was `met`, and otherwise the best found.
    They are None if the target lies beyond the limit, where nothing needs trying.
    """

    met: bool
    limit: float
    tried: int = 0
    system: System | None = None
    value: float | None = None

    @property
    def positions(self) -> list[float]:
        return self.system.positions.tolist() if isinstance(self.system, Fixed) else []


def fewest_antennas(
    target: Target, settings: Settings, most: int | None = None, progress: Progress = unwatched
) -> Design:
    """Try M = 1, 2, 3 and so on. A bisection would be wrong: one more antenna can be worse."""
    most = most or (MAX_OPTIMISED if settings["placement"] == "optimised" else MAX_UNIFORM)

    def evaluate(M: int | str) -> tuple[float, Query]:
        (query,) = queries_for(target.metric, {**settings, "M": M})
        return float(EXACT.value(target.metric, query)[0]), query

    limit, _ = evaluate(CONTINUOUS)
    if target.margin(limit) < 0:
        return Design(met=False, limit=limit)
    found = []
    for M in range(1, most + 1):
        value, query = evaluate(M)
        if target.margin(value) >= 0:
            return Design(True, limit, M, query.system, value)
        found.append((value, query.system))
        progress(M / most)
    value, system = (min if target.metric.lower_is_better else max)(found, key=lambda each: each[0])
    return Design(False, limit, most, system, value)
