"""The systems for one user on one waveguide, which have formulas and quick kernels."""

from pinchfig.model.budget import wavelength
from pinchfig.model.one_user.antennas import (
    BestAntenna,
    ContinuousAntenna,
    NearestAntenna,
    OverheadAntenna,
)
from pinchfig.model.one_user.base import AntennaSystem
from pinchfig.model.one_user.best_subset import BestSubset
from pinchfig.model.parameter import Settings
from pinchfig.model.room import Room

CONTINUOUS, OVERHEAD, ANY = "continuous", "overhead", "any"
MAX_SUBSET_ANTENNAS = 1_024
SELECTIONS = {"best": BestAntenna, "nearest": NearestAntenna}


def build_one_guide(settings: Settings) -> AntennaSystem:
    """The antennas of one waveguide, where they are fixed or `M` names them with a word."""
    room = Room.from_settings(settings)
    if isinstance(settings["M"], str):
        if settings["M"] == CONTINUOUS:
            return ContinuousAntenna(room)
        return OverheadAntenna(room)
    antennas = tuple(sorted(settings["positions"])) or int(settings["M"])
    max_active = settings["max_active"]
    if max_active == 1:
        return SELECTIONS[settings["selection"]](room, antennas)
    if max_active == ANY:
        max_active = MAX_SUBSET_ANTENNAS
    else:
        max_active = int(max_active)
    in_free_space, n_eff = float(wavelength(settings["f_c_ghz"])), float(settings["n_eff"])
    return BestSubset(room, antennas, max_active, wavelength=in_free_space, n_eff=n_eff)
