"""Which system a point's settings describe."""

from pinchfig.model.best_subset import BestSubset
from pinchfig.model.fixed import BestAntenna, FixedAntennas, NearestAntenna
from pinchfig.model.link import wavelength
from pinchfig.model.moving import ContinuousAntenna, MovingAntenna, OverheadAntenna
from pinchfig.model.parameters import ANY, CONTINUOUS, MAX_SUBSET_ANTENNAS, OVERHEAD
from pinchfig.model.room import Room
from pinchfig.model.scheme import Scheme
from pinchfig.model.scheme_call import SchemeCall
from pinchfig.model.scheme_system import SchemeSystem
from pinchfig.model.settings import Settings, point, varying
from pinchfig.model.system import AntennaSystem

MOVING: dict[str, type[MovingAntenna]] = {CONTINUOUS: ContinuousAntenna, OVERHEAD: OverheadAntenna}
"""The systems that `M` names with a word."""

SELECTIONS: dict[str, type[FixedAntennas]] = {"best": BestAntenna, "nearest": NearestAntenna}


def system_of(settings: Settings) -> AntennaSystem:
    """The system that a point's settings describe."""
    system = _built_in(settings)
    if isinstance(settings["scheme"], Scheme):
        call = SchemeCall.of(settings, system.positions)
        return SchemeSystem(system.room, call, system, settings["f_c_ghz"])
    return system


def _built_in(settings: Settings) -> AntennaSystem:
    room = Room.of(settings)
    if isinstance(settings["M"], str):
        return MOVING[settings["M"]](room)
    antennas = tuple(sorted(settings["positions"])) or int(settings["M"])
    if (most := settings["max_active"]) != 1:
        phases = float(wavelength(settings["f_c_ghz"])), float(settings["n_eff"])
        return BestSubset(
            room, antennas, MAX_SUBSET_ANTENNAS if most == ANY else int(most), *phases
        )
    return SELECTIONS[settings["selection"]](room, antennas)


def systems_at_ends(settings: Settings) -> list[AntennaSystem]:
    """The systems at a curve's extreme points. What can answer them can answer all between."""
    arrays = [settings[name] for name in varying(settings)]
    ends = {int(end) for array in arrays for end in (array.argmin(), array.argmax())}
    return [system_of(point(settings, index)) for index in sorted(ends or {0})]
