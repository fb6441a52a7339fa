"""The paper's own closed forms, for the paper's system only."""

from typing import Any

from pinchfig.engines import continuous
from pinchfig.engines.analytic import propositions
from pinchfig.engines.continuous import PAPER_PARAMETERS, Deterministic, lacks_formula
from pinchfig.engines.interface import Engine
from pinchfig.model.metrics import Metric
from pinchfig.model.one_user.antennas import BestAntenna, ContinuousAntenna, NearestAntenna
from pinchfig.model.one_user.base import AntennaSystem
from pinchfig.schemes.systems import AnySystem


def _formulas(system: AntennaSystem) -> tuple[Any, Any]:
    if len(system.positions):
        return (propositions, system)
    return (continuous, system.room)


def _cannot(metric: Metric, system: AnySystem) -> str | None:
    papers = BestAntenna, NearestAntenna, ContinuousAntenna
    if type(system) not in papers or not system.room.as_in_paper:
        return "it has only the paper's model"
    return lacks_formula(metric)


ANALYTIC = Engine(
    "analytic",
    Deterministic(_formulas),
    _cannot,
    by_default=True,
    understands=PAPER_PARAMETERS,
)
