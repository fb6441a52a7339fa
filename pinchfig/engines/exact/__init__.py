"""Outage and rate over the true regions. Each kind of system has its method in a module here."""

from typing import Any

from pinchfig.engines import continuous
from pinchfig.engines.continuous import PAPER_PARAMETERS, Deterministic, lacks_formula
from pinchfig.engines.exact import blocked_best, blocked_nearest, clear, moving_antenna
from pinchfig.engines.exact.clear import cost_and_slope, costs_up_to
from pinchfig.engines.interface import Engine
from pinchfig.model.metrics import Metric
from pinchfig.model.one_user.antennas import (
    BestAntenna,
    ContinuousAntenna,
    FixedAntennas,
    NearestAntenna,
    OverheadAntenna,
)
from pinchfig.model.one_user.base import AntennaSystem
from pinchfig.model.room import Room
from pinchfig.schemes.systems import AnySystem

MAX_WITH_BLOCKAGE = 64
"""Antennas under `best`, where the work grows as M³."""

__all__ = ["EXACT", "MAX_WITH_BLOCKAGE", "cost_and_slope", "costs_up_to"]


def _formulas(system: AntennaSystem) -> tuple[Any, Any]:
    room = system.room
    if isinstance(system, FixedAntennas):
        blocked = blocked_nearest if system.selection == "nearest" else blocked_best
        return blocked if room.blockage else clear, system
    arms_are_alone = room.feed != "end" or room.segments == 1
    if system.selection == "continuous" and arms_are_alone and not room.blockage:
        # Each is then the paper's room, or its mirror image.
        return continuous, Room(room.guide.arm_length, room.D_y, room.h, room.alpha)
    return moving_antenna, system


def _cannot(metric: Metric, system: AnySystem) -> str | None:
    reason = lacks_formula(metric)
    if reason:
        return reason
    if not isinstance(system, AntennaSystem):
        one_user = "one user anywhere on the floor, on one waveguide"
        is_impaired = system.scene.users == 1 and getattr(system, "impairments", None)
        return f"it has formulas only for {'an ideal room' if is_impaired else one_user}"
    if type(system) not in (BestAntenna, NearestAntenna, ContinuousAntenna, OverheadAntenna):
        return "it has formulas only for built-in systems in which one antenna radiates"
    most = MAX_WITH_BLOCKAGE
    if system.selection == "best" and system.room.blockage and len(system.positions) > most:
        return f"with blockage and `selection: best` it takes up to {most} antennas"
    return None


EXACT = Engine(
    "exact",
    Deterministic(_formulas),
    _cannot,
    by_default=True,
    understands=PAPER_PARAMETERS | {"feed", "segments", "blockage_per_m", "blockage_per_m2"},
)
