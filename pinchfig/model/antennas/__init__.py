"""Where the antennas of a drop stand: one `Placement` for each word of `placement`."""

from pinchfig.model.antennas.array import DigitalArray, HybridArray
from pinchfig.model.antennas.base import Placement
from pinchfig.model.antennas.fixed import PairedAntennas, RandomAntennas, SpreadAntennas
from pinchfig.model.antennas.movable import AlignedAntennas, RefinedAntennas, SearchedAntennas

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
