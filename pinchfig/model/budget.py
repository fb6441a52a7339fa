"""The link budget, which turns a system's gain into an SNR, and rates along an axis of it."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial import chebyshev

from pinchfig.model.arrays import Floats, Ints, Real
from pinchfig.model.parameter import Settings, varying

SPEED_OF_LIGHT = 299_792_458.0  # m/s, exact by definition
JUST_MET = 1 - 1e-9
"""The fraction of a threshold that counts as meeting it, so that rounding causes no outage."""
POWER_PARAMETERS = frozenset({"gamma_t_db", "gamma_thr_db", "noise_dbm"})
AXIS_PARAMETERS = POWER_PARAMETERS | {"percentile"}
"""The parameters that change no gain, so that one draw of users serves a whole axis of them."""


def wavelength(f_c_ghz: Real) -> Real:
    """λ in free space, m."""
    return SPEED_OF_LIGHT / (f_c_ghz * 1e9)


def eta(f_c_ghz: Real) -> Real:
    """η = (λ / 4π)², the power gain at 1 m by Friis's formula.

    >>> print(f"{eta(28):.7e}")
    7.2594817e-07
    """
    return (wavelength(f_c_ghz) / (4 * np.pi)) ** 2


def watts(dbm: float) -> float:
    return float(10 ** (dbm / 10 - 3))


def in_dbm(power_w: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(power_w) + 30)


@dataclass(frozen=True)
class LinkBudget:
    """The link budget at each point of an axis, as arrays with the shape (points,).

    `C` = η γ_t is the SNR at 1 m from an antenna at the feed. `squared_range` is R² = C / γ_thr in
    m², where R is the distance up to which that antenna meets the threshold. `needed_rate` is
    the threshold as a rate, log₂(1 + γ_thr), in bit/s/Hz. `power_w` is the transmit power in W.
    """

    C: Floats
    squared_range: Floats
    needed_rate: Floats
    power_w: Floats

    @classmethod
    def from_settings(cls, settings: Settings) -> Self:
        ones = np.ones(max((len(settings[name]) for name in varying(settings)), default=1))
        at_one_metre = eta(settings["f_c_ghz"])
        snr_db = settings["gamma_t_db"] * ones
        margin_db = snr_db - settings["gamma_thr_db"]
        return cls(
            C=at_one_metre * 10 ** (snr_db / 10),
            squared_range=at_one_metre * 10 ** (margin_db / 10),
            needed_rate=np.log1p(10 ** (settings["gamma_thr_db"] * ones / 10)) / math.log(2),
            power_w=10 ** ((snr_db + settings["noise_dbm"]) / 10 - 3),
        )

    def at(self, points: slice | Ints) -> Self:
        return type(self)(*(each[points] for each in vars(self).values()))


# As a function of ln C, ln(1 + Cg) has no singularity within π of the real line, whatever g is.
# So on a panel this wide, this many Chebyshev nodes leave an error near rounding.
_PANEL_WIDTH = 5.0
_NODES = 32
_UNIT_NODES = chebyshev.chebpts1(_NODES)
_TO_COEFFICIENTS = chebyshev.chebvander(_UNIT_NODES, _NODES - 1).T * (2 / _NODES)
_TO_COEFFICIENTS[0] /= 2


class RateAxis:
    """The values of C at which to compute a rate (`nodes`), and the interpolation from them.

    A short axis is its own nodes. A long one is interpolated, at a cost that ignores its length.

    >>> C = np.geomspace(1, 100, 1000)
    >>> axis = RateAxis(C)
    >>> len(axis.nodes), bool(np.abs(axis.spread(np.log1p(axis.nodes)) - np.log1p(C)).max() < 1e-13)
    (32, True)
    """

    def __init__(self, C: Floats) -> None:
        self.nodes, self._index = np.unique(C, return_inverse=True)
        self._offset: Floats | None = None
        low, high = math.log(self.nodes[0]), math.log(self.nodes[-1])
        panels = math.ceil((high - low) / _PANEL_WIDTH)
        if panels and len(self.nodes) > panels * _NODES:
            width = (high - low) / panels
            position = (np.log(C) - low) / width
            self._index = np.clip(position.astype(np.intp), 0, panels - 1)
            self._offset = 2 * (position - self._index) - 1
            node_positions = np.arange(panels)[:, None] + (_UNIT_NODES + 1) / 2
            self.nodes = np.exp(low + width * node_positions).ravel()

    def spread(self, at_nodes: Floats) -> Floats:
        """Interpolate a function that is as smooth as a rate, from the nodes to the points."""
        if self._offset is None:
            return at_nodes[self._index]
        values = np.empty_like(self._offset)
        for panel, known in enumerate(at_nodes.reshape(-1, _NODES)):
            inside = self._index == panel
            coefficients = (_TO_COEFFICIENTS * known).sum(axis=1)
            values[inside] = chebyshev.chebval(self._offset[inside], coefficients)
        return values
