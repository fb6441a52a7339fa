"""From channels and powers to rates."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pinchfig.model.access.base import TextbookAccess, unit
from pinchfig.model.access.fixed_beams import Direct
from pinchfig.model.access.sharing import Sharing
from pinchfig.model.arrays import Complex, Floats, Real, squared
from pinchfig.model.drops.outcome import LARGEST

_USERS_IN_A_PRODUCT = 8  # of 1 + SINR; more could overflow


@dataclass(frozen=True)
class Transmission:
    """Users `sharing` some `channels`, (..., users, guides), with the powers `p` over the noise.

    `unit_w` is the power in W that p = 1 stands for. The beamformers are made for the `estimate`,
    or without one for the channels themselves. Any `own_beams`, (..., users, guides), replace
    those of the access rule.
    """

    sharing: Sharing
    channels: Complex
    p: Floats
    unit_w: float
    estimate: Complex | None = None
    own_beams: Complex | None = None

    @cached_property
    def beams(self) -> Complex:
        """The unit beamformers v_k, (..., users, guides)."""
        if self.own_beams is not None:
            return self.own_beams
        access = self.sharing.access
        assert isinstance(access, TextbookAccess)
        return access.beams(self.channels if self.estimate is None else self.estimate, self.p)

    @property
    def powers(self) -> Floats:
        return self.p * self.unit_w

    @property
    def power(self) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            power = (self.p * self.sharing.time).sum(axis=-1) * self.unit_w
        return np.where(power < LARGEST, power, np.inf)

    @cached_property
    def sinr(self) -> Floats:
        access = self.sharing.access
        if self.estimate is None and self.own_beams is None:  # the same as below, and quicker
            return access.sinr(self.channels, self.p)
        assert isinstance(access, TextbookAccess)
        if self.estimate is None or self.own_beams is not None:
            return access.sinr_with(self.channels, self.beams, self.p)
        return access.true_sinr(self.channels, self.estimate, self.p)

    @cached_property
    def rates(self) -> Floats:
        return self._rates_at(self.sinr)

    @cached_property
    def sum_rate(self) -> Floats:
        """log₂ Π (1 + SINR_k), which needs one logarithm and not one for each user."""
        if self.sharing.access.uses_time_slots:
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
        if self.estimate is None:
            known = self.channels
        else:
            known = self.estimate
        sinr = self.sharing.access.decoding_sinr(self.channels, known, self.p)
        if sinr is None:
            return self.rates
        return self._rates_at(sinr)

    def overheard(self, listeners: Complex) -> Floats:
        """The power over the noise at which each listener receives each user's signal.

        It is (..., listeners, users), for the listeners' channels of `split_receivers`.
        """
        amplitudes = np.einsum("...keg,...kg->...ek", listeners, self.beams.conj())
        return squared(amplitudes) * self.p[..., None, :]

    def secrecy_margins(self, listeners: Complex) -> Floats:
        """Each user's rate less that of the strongest listener, which may be below 0, (..., users).

        A listener treats the other users' signals as noise, and cancels none.
        """
        if not listeners.shape[-2]:
            return self.rates
        sinr = self.overheard(listeners)
        if not self.sharing.access.uses_time_slots:
            sinr = sinr / (1 + sinr @ (1 - np.eye(self.sharing.users)))
        return self.rates - self._rates_at(sinr.max(axis=-2))

    def _rates_at(self, sinr: Floats) -> Floats:
        rates = _log2(sinr + 1, sinr[None])
        if not self.sharing.access.uses_time_slots:
            return rates
        return rates * self.sharing.time


def split_receivers(H: Complex, users: int, listeners: int) -> tuple[Complex, Complex]:
    """The users' channels, and the listeners' as (..., time slots, listeners, guides).

    The listeners' rows follow the users' in `H`: once, or once for each user's time slot.
    """
    rest = H[..., users:, :]
    slots = rest.shape[-2] // listeners if listeners else 1
    return H[..., :users, :], rest.reshape(*H.shape[:-2], slots, listeners, H.shape[-1])


def sent_through(H: Complex, beams: Complex, snr: Real) -> Transmission:
    """The transmission to all users at once, by `beams`, (..., guides, streams).

    User k receives row k of H · `beams`, whose entry k is their signal.
    """
    users = H.shape[-2]
    p = np.asarray(snr)[..., None] * np.ones(users)
    return Transmission(_all_at_once(users), heard_through(H, beams, snr, users), p, 1)


def heard_through(H: Complex, beams: Complex, snr: Real, users: int) -> Complex:
    """The amplitude of each user's stream at each receiver of `H`, (..., receivers, users).

    Any further streams count as noise, so a receiver's amplitudes are divided by what they add.
    """
    heard = H @ beams
    if beams.shape[-1] == users:
        return heard
    others = squared(heard[..., users:]).sum(axis=-1, keepdims=True)
    return np.asarray(heard[..., :users] / np.sqrt(1 + np.asarray(snr)[..., None, None] * others))


def minimum_powers_along(H: Complex, beams: Complex, rate: Real, unit_w: float) -> Transmission:
    """The transmission that gives every user this `rate` with the least power along `beams`."""
    sharing = _all_at_once(H.shape[-2])
    heard = H @ unit(beams.swapaxes(-1, -2)).swapaxes(-1, -2)
    return Transmission(sharing, heard, sharing.minimum_powers(heard, rate), unit_w)


def _all_at_once(users: int) -> Sharing:
    return Sharing("direct", Direct(), users, "full")


def _log2(product: Floats, sinr: Floats) -> Floats:
    """log₂ of the `product` of 1 + `sinr` over its first axis. This overwrites `product`."""
    weak = product < 1.001  # log1p keeps their digits, but takes several times as long
    np.log2(product, out=product)
    if weak.any():
        product[weak] = np.log1p(sinr[:, weak]).sum(axis=0) / math.log(2)
    return product
