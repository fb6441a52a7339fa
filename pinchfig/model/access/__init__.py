"""Multiple access and beamforming: one `Access` rule for each word of `access`."""

from pinchfig.model.access.base import Access, TextbookAccess
from pinchfig.model.access.fixed_beams import Direct, Mrc, Mrt
from pinchfig.model.access.mmse import Mmse, MmseSic
from pinchfig.model.access.noma import Noma
from pinchfig.model.access.tdma import Tdma
from pinchfig.model.access.zero_forcing import ZeroForcing

ACCESS: dict[str, type[Access]] = {
    "tdma": Tdma,
    "noma": Noma,
    "direct": Direct,
    "mrt": Mrt,
    "zf": ZeroForcing,
    "mrc": Mrc,
    "mmse": Mmse,
    "mmse_sic": MmseSic,
}

POWER_CONTROLS = ("none", "max_min", "sum_rate")


def why_no_beams(name: str) -> str | None:
    """Why the access rule of this name sends no beamformers, with the fix."""
    rule = ACCESS[name]
    if issubclass(rule, TextbookAccess) and not rule.is_uplink:
        return None
    return f"`{name}` sends no beamformers; use a downlink, such as `mrt` or `zf`"
