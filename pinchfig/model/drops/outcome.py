"""What comes of a batch of drops."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from pinchfig.model.access.sharing import Sharing
from pinchfig.model.arrays import Complex, Floats
from pinchfig.model.parameters.points import Settings

LARGEST = 1e100
"""A value counts as infinite from here on, so that its square still fits a float."""

_USERS_IN_A_PRODUCT = 8  # of 1 + SINR; more could overflow


@dataclass(frozen=True)
class Reading:
    """What a curve reads of an outcome. `report` is all, worst, each, or a user's number from 1.

    `output` names a scheme's result. `percentile` is empty for the mean, and otherwise has one
    entry for all points, or one for each.
    """

    report: str | int = "all"
    output: str | None = None
    percentile: tuple[float, ...] = ()

    @classmethod
    def of(cls, values: Settings) -> Self:
        report, percentile = values["report"], values["percentile"]
        return cls(
            report if isinstance(report, str) else int(report),
            values["output"],
            () if isinstance(percentile, str) else tuple(np.ravel(percentile).tolist()),
        )

    def at(self, points: slice) -> Self:
        return replace(self, percentile=self.percentile[points]) if self.percentile[1:] else self


class Outcome(ABC):
    """The named arrays of a batch of drops.

    Their first axis runs over points of a curve, and has the length 1 if those do not differ.
    """

    @property
    @abstractmethod
    def places(self) -> Floats | None:
        """The radiating antennas' x in m, (points, drops, guides, antennas), or NaN for none.

        It is None where each user's turn has antennas of its own.
        """

    @property
    @abstractmethod
    def rates(self) -> Floats:
        """Each user's rate in bit/s/Hz, (points, drops, users)."""

    @property
    @abstractmethod
    def sum_rate(self) -> Floats:
        """The sum of the rates, (points, drops)."""

    @property
    def decodable_rates(self) -> Floats:
        """The rate of messages at which each user could still decode all that they must."""
        return self.rates

    @property
    def power(self) -> Floats:
        """The least transmit power in W, (points, drops), which is infinite if none is enough."""
        raise NotImplementedError

    def read_as(self, reading: Reading) -> "Outcome":
        """The outcome as one curve sees it."""
        return self


@dataclass(frozen=True)
class Transmission(Outcome):
    """The outcome of `sharing` the `channels` of `antennas`, with these `powers` over the noise.

    `unit_w` is the power in W that 1 stands for.
    """

    sharing: Sharing
    channels: Complex
    powers: Floats
    antennas: Floats | None = None
    unit_w: float = 1.0

    @property
    def places(self) -> Floats | None:
        return self.antennas

    @property
    def power(self) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            power = (self.powers * self.sharing.time).sum(axis=-1) * self.unit_w
        return np.where(power < LARGEST, power, np.inf)

    @cached_property
    def sinr(self) -> Floats:
        return self.sharing.access.sinr(self.channels, self.powers)

    @cached_property
    def rates(self) -> Floats:
        return self._rates_at(self.sinr)

    @cached_property
    def sum_rate(self) -> Floats:
        """log₂ Π (1 + SINR_k), which needs one logarithm and not one for each user."""
        if self.sharing.access.takes_turns:
            return np.asarray(np.einsum("...k->...", self.rates))
        sinr, sums = np.moveaxis(self.sinr, -1, 0), []
        for first in range(0, len(sinr), _USERS_IN_A_PRODUCT):
            group = sinr[first : first + _USERS_IN_A_PRODUCT]
            product = group[0] + 1
            for each in group[1:]:
                product *= each + 1
            sums.append(_log2(product, group))
        return sum(sums[1:], sums[0])

    @cached_property
    def decodable_rates(self) -> Floats:
        sinr = self.sharing.access.decoding_sinr(self.channels, self.powers)
        return self.rates if sinr is None else self._rates_at(sinr)

    def _rates_at(self, sinr: Floats) -> Floats:
        rates = _log2(sinr + 1, sinr[None])
        return rates * self.sharing.time if self.sharing.access.takes_turns else rates


def _log2(product: Floats, sinr: Floats) -> Floats:
    """log₂ of the `product` of 1 + `sinr` over its first axis. This overwrites `product`."""
    weak = product < 1.001  # log1p keeps their digits, but takes several times as long
    np.log2(product, out=product)
    if weak.any():
        product[weak] = np.log1p(sinr[:, weak]).sum(axis=0) / math.log(2)
    return product
