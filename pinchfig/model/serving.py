"""Which system a point's settings describe."""

from pinchfig.model.fixed import Best, Fixed, Nearest
from pinchfig.model.moving import Continuous, Moving
from pinchfig.model.parameters import CONTINUOUS, Settings
from pinchfig.model.room import Room
from pinchfig.model.system import System

MOVING: dict[str, type[Moving]] = {CONTINUOUS: Continuous}
"""By the word that `M` takes."""

SELECTIONS: dict[str, type[Fixed]] = {"best": Best, "nearest": Nearest}


def system_of(settings: Settings) -> System:
    room = Room.of(settings)
    if isinstance(settings["M"], str):
        return MOVING[settings["M"]](room)
    antennas = tuple(sorted(settings["positions"])) or int(settings["M"])
    return SELECTIONS[settings["selection"]](room, antennas)
