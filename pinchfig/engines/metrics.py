"""The metrics, one record each."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pinchfig.model.arrays import Floats
from pinchfig.model.one_user.base import AntennaSystem


@dataclass(frozen=True)
class Metric:
    """A quantity to average: the mean over the users of `of_user(g, C, squared_range)`.

    That is never below `least` nor above `most`. If `relative`, it is divided by the continuous
    system's mean. `goal` shows a target in a figure, and `log` says that its axis is logarithmic.
    Two engines differ enough for a warning from a relative gap of `poor_fit`.
    """

    name: str
    label: str
    goal: str
    of_user: Callable[[Floats, float, float], Floats]
    most: float = math.inf
    relative: bool = False
    lower_is_better: bool = False
    log: bool = False
    poor_fit: float = 0.01
    unit: str = ""
    least: float = 0.0

    def __reduce__(self) -> tuple[Callable[[str], "Metric"], tuple[str]]:
        """A metric travels as its name, so that `metric is OUTAGE` holds in a worker too."""
        return _registered, (self.name,)

    def ceiling(self, system: AntennaSystem) -> float:
        """The largest value that the metric can have for this system."""
        return 1.0 if self.relative and system.below_continuous else self.most


def _registered(name: str) -> Metric:
    return METRICS[name]


def _in_outage(gain: Floats, C: float, squared_range: float) -> Floats:
    return (gain < 1 / squared_range).astype(float)


def _rate(gain: Floats, C: float, squared_range: float) -> Floats:
    return np.asarray(np.log1p(C * gain) / math.log(2))


OUTAGE = Metric(
    "outage",
    "Outage probability $P_o$",
    r"$P_o \leq {:g}$",
    _in_outage,
    most=1.0,
    lower_is_better=True,
    log=True,
    poor_fit=0.1,
)
RATE = Metric(
    "rate",
    r"Ergodic rate $\overline{R}$ (bit/s/Hz)",
    r"$\overline{{R}} \geq {:g}$ bit/s/Hz",
    _rate,
    unit="bit/s/Hz",
)
PDE = Metric("pde", r"PDE $\overline{\eta}_r$", r"PDE $\geq {:g}$", _rate, relative=True)

MEAN = Metric("mean", "Mean", "", lambda value, *_: value, least=-math.inf)
"""The mean of the number that a scheme returns for each drop."""

METRICS = {metric.name: metric for metric in (OUTAGE, RATE, PDE, MEAN)}
