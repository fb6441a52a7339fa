"""Which system a point's settings describe."""

from pinchfig.model.drops.guides import ConventionalArray, Guides, centred
from pinchfig.model.drops.system import DropSystem
from pinchfig.model.one_user.base import AntennaSystem
from pinchfig.model.one_user.best_subset import BestSubset
from pinchfig.model.one_user.fixed_antennas import BestAntenna, FixedAntennas, NearestAntenna
from pinchfig.model.one_user.moving_antenna import ContinuousAntenna, MovingAntenna, OverheadAntenna
from pinchfig.model.parameters.declarations import (
    ANY,
    ARRAY,
    CONTINUOUS,
    MAX_SUBSET_ANTENNAS,
    OVERHEAD,
)
from pinchfig.model.parameters.settings import Settings, drop_settings, point, uses_drops, varying
from pinchfig.model.propagation.budget import wavelength
from pinchfig.model.scene.areas import UserAreas
from pinchfig.model.scene.room import Room
from pinchfig.schemes.call import SchemeCall
from pinchfig.schemes.drop_system import DropSchemeSystem
from pinchfig.schemes.gain_system import SchemeSystem
from pinchfig.schemes.scheme import Scheme

MOVING: dict[str, type[MovingAntenna]] = {CONTINUOUS: ContinuousAntenna, OVERHEAD: OverheadAntenna}
"""The systems that `M` names with a word."""

SELECTIONS: dict[str, type[FixedAntennas]] = {"best": BestAntenna, "nearest": NearestAntenna}


def system_of(settings: Settings) -> AntennaSystem:
    """The system that a point's settings describe."""
    if has_drops(settings):
        return drop_system_of(settings)
    return _with_scheme(_one_guide(settings), settings)


def has_drops(settings: Settings) -> bool:
    """Whether a point needs more than one user, anywhere on the floor, on one guide."""
    if not uses_drops(settings):
        return False
    users, guides, _, areas, _, shares, _ = drop_settings(settings).values()
    plain = (users, guides, areas) == (1, 1, "floor") and not isinstance(shares, tuple)
    return not plain or settings["M"] == ARRAY or getattr(settings["scheme"], "takes_drop", False)


def drop_system_of(settings: Settings) -> DropSystem:
    users, count, spacing, areas, access, shares, report = drop_settings(settings).values()
    room, is_array = Room.of(settings), settings["M"] == ARRAY
    y, phases = tuple(centred(int(count), spacing).tolist()), _phases(settings)
    one_guide = OverheadAntenna(room) if is_array else _one_guide(settings)
    guides = (ConventionalArray if is_array else Guides)(room, one_guide, y, *phases)
    where = UserAreas.of(areas, int(users), room.D_x, room.D_y)
    rest = access, shares, report if isinstance(report, str) else int(report)
    alone = _with_scheme(guides, settings)
    if not (alone.call and alone.call.scheme.takes_drop):
        return DropSystem(room, guides, alone, *rest, areas=where, call=alone.call)
    base = DropSystem(room, guides, guides, *rest, areas=where)
    more = base, float(10 ** (settings["gamma_t_db"] / 10)), settings["f_c_ghz"]
    return DropSchemeSystem(room, guides, guides, *rest, *more, areas=where, call=alone.call)


def _with_scheme(system: AntennaSystem, settings: Settings) -> AntennaSystem:
    if not isinstance(settings["scheme"], Scheme):
        return system
    call = SchemeCall.of(settings, system.built_in.positions)
    return SchemeSystem(system.room, system, settings["f_c_ghz"], call=call)


def _phases(settings: Settings) -> tuple[float, float]:
    return float(wavelength(settings["f_c_ghz"])), float(settings["n_eff"])


def _one_guide(settings: Settings) -> AntennaSystem:
    room = Room.of(settings)
    if isinstance(settings["M"], str):
        return MOVING[settings["M"]](room)
    antennas = tuple(sorted(settings["positions"])) or int(settings["M"])
    if (most := settings["max_active"]) != 1:
        most = MAX_SUBSET_ANTENNAS if most == ANY else int(most)
        return BestSubset(room, antennas, most, *_phases(settings))
    return SELECTIONS[settings["selection"]](room, antennas)


def systems_at_ends(settings: Settings) -> list[AntennaSystem]:
    """The systems at a curve's extreme points. What can answer them can answer all between."""
    arrays = [settings[name] for name in varying(settings)]
    ends = {int(end) for array in arrays for end in (array.argmin(), array.argmax())}
    return [system_of(point(settings, index)) for index in sorted(ends or {0})]
