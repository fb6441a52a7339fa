"""Where the antennas of a drop stand: one `Placement` for each word of `placement`."""

from pinchfig.model.antennas.array import DigitalArray, HybridArray
from pinchfig.model.antennas.base import Placement
from pinchfig.model.antennas.fixed import BestChoice, PairedAntennas, RandomAntennas, SpreadAntennas
from pinchfig.model.antennas.movable import AlignedAntennas, RefinedAntennas, SearchedAntennas
from pinchfig.model.one_user import build_one_guide
from pinchfig.model.parameter import Settings, built
from pinchfig.model.scene import Scene

PLACEMENTS: dict[str, type[Placement]] = {
    "uniform": PairedAntennas,
    "optimised": PairedAntennas,
    "aligned": AlignedAntennas,
    "searched": SearchedAntennas,
    "refined": RefinedAntennas,
    "spread": SpreadAntennas,
    "random": RandomAntennas,
    "digital_array": DigitalArray,
    "hybrid_array": HybridArray,
}

ARRAY = "array"


def build_placement(settings: Settings) -> Placement:
    """The placement that a point's settings describe."""
    scene = Scene.from_settings(settings)
    if settings["M"] == ARRAY:
        return DigitalArray(scene, 1)
    if all_radiate(settings):
        kind, M = PLACEMENTS[settings["placement"]], int(settings["M"])
        share_positions = settings["tdma_positions"] == "shared"
        return built(kind, settings, scene=scene, M=M, share_positions=share_positions)
    one_guide = build_one_guide(settings)
    chooses = one_guide.selection in ("best", "subset")
    if chooses:
        return BestChoice(scene, one_guide)
    return PairedAntennas(scene, one_guide)


def all_radiate(settings: Settings) -> bool:
    """Whether each waveguide has M antennas that all radiate, and no selection among them."""
    counted = not isinstance(settings["M"], str)
    return counted and PLACEMENTS[settings["placement"]] is not PairedAntennas


def is_searched(settings: Settings) -> bool:
    """Whether the built-in antennas are searched for in each drop."""
    return all_radiate(settings) and PLACEMENTS[settings["placement"]].searches
