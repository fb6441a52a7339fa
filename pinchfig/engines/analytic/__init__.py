"""The paper's own closed forms, for the paper's system only."""

from pinchfig.engines.analytic import propositions
from pinchfig.engines.interface import Engine
from pinchfig.engines.metrics import Metric
from pinchfig.engines.numerics import continuous
from pinchfig.engines.numerics.deterministic import PAPER_PARAMETERS, Deterministic, lacks_formula
from pinchfig.model.arrays import Floats
from pinchfig.model.fixed import BestAntenna, FixedAntennas, NearestAntenna
from pinchfig.model.moving import ContinuousAntenna
from pinchfig.model.system import AntennaSystem


def _outage(system: AntennaSystem, squared_range: Floats) -> Floats:
    if isinstance(system, FixedAntennas):
        return propositions.outage(system, squared_range)
    return continuous.outage(system.room, squared_range)


def _rate(system: AntennaSystem, C: Floats) -> Floats:
    if isinstance(system, FixedAntennas):
        return propositions.rate(system, C)
    return continuous.rate(system.room, C)


def _cannot(metric: Metric, system: AntennaSystem) -> str | None:
    if (
        type(system) not in (BestAntenna, NearestAntenna, ContinuousAntenna)
        or not system.room.as_in_paper
    ):
        return "it has only the paper's model"
    return lacks_formula(metric)


ANALYTIC = Engine(
    "analytic",
    ".dat",
    Deterministic(_outage, _rate),
    _cannot,
    by_default=True,
    understands=PAPER_PARAMETERS,
)
