"""The rates, powers and other results of some drops, once their channels are known."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pinchfig.errors import ConfigError
from pinchfig.model.arrays import Complex, Floats, squared
from pinchfig.model.channel import ChannelState
from pinchfig.model.drops.allocation import RATE_COLUMN, SNR_COLUMN, Allocation, MinimumPower
from pinchfig.model.drops.transmission import (
    Transmission,
    heard_through,
    minimum_powers_along,
    sent_through,
    split_receivers,
)
from pinchfig.model.scene import Scene, radiating_first

OF_LISTENERS = frozenset(
    {"listener_channels", "listener_power", "secrecy_rates", "sum_secrecy", "decodable_secrecy"}
)
"""The arrays that need the listeners' channels."""
OF_EACH_ANTENNA = OF_LISTENERS | {"positions", "channels", "beams"}
"""The arrays that need each waveguide's own channel, and not just a user's total gain."""


@dataclass(frozen=True)
class Evaluation:
    """Drops of a `scene` with this channel `state`, at some `operating_points`, (points, 2).

    The `allocation` chooses the powers and the beamformers, unless a design has `given_beams`. Each
    public property is an array of an `Outcome`, with the leading axes (points, drops).
    """

    scene: Scene
    allocation: Allocation
    state: ChannelState
    operating_points: Floats
    given_beams: Complex | None = None

    @property
    def positions(self) -> Floats:
        """The true x of the radiating antennas in m, or NaN for none, (..., guides, antennas)."""
        assert self.state.positions is not None
        return radiating_first(self.state.positions)

    @property
    def channels(self) -> Complex:
        """The users' true channels with η, (..., users, RF chains)."""
        return self._user_rows(self.state.channels) * math.sqrt(self.scene.eta)

    @property
    def listener_channels(self) -> Complex:
        """The listeners' true channels with η, (..., listeners, RF chains)."""
        if (self._listeners != self._listeners[..., :1, :, :]).any():
            raise ConfigError(
                "a measure asks for `listener_channel`, which under `tdma` differs from one time "
                "slot to the next; ask for `listener_power`, or give another `access`"
            )
        return self._listeners[..., 0, :, :] * math.sqrt(self.scene.eta)

    @property
    def rates(self) -> Floats:
        """Each user's rate in bit/s/Hz, (..., users)."""
        return self._sent.rates

    @property
    def sum_rate(self) -> Floats:
        """The sum of the users' rates in bit/s/Hz."""
        return self._sent.sum_rate

    @property
    def decodable_rates(self) -> Floats:
        """The rate at which each user could decode every message that they must, (..., users)."""
        return self._sent.decodable_rates

    @property
    def power(self) -> Floats:
        """The minimum power in W that gives every user the target rate, or else infinity."""
        H = self._user_rows(self.state.channels)
        unit_w = self.allocation.unit_w
        rate = self.operating_points[:, RATE_COLUMN, None]
        if self.given_beams is not None:
            return minimum_powers_along(H, self.given_beams, rate, unit_w).power
        return MinimumPower(self.allocation.sharing, unit_w=unit_w).transmission(H, rate).power

    @property
    def powers(self) -> Floats:
        """The power in W that each user gets, (..., users)."""
        if self.given_beams is None:
            return self._sent.powers
        fractions = squared(self.beams[..., : self.scene.users]).sum(axis=-2)
        return np.asarray(self._snr * self.allocation.unit_w * fractions)

    @cached_property
    def beams(self) -> Complex:
        """The downlink's beamformers, (..., RF chains, streams). A length of 1 stands for γ_t."""
        if self.given_beams is not None:
            return self.given_beams[None]
        sizes = np.sqrt(self._sent.p / self._snr)[..., None]
        beams = (self._sent.beams.conj() * sizes).swapaxes(-1, -2)
        return np.broadcast_to(beams, (len(beams), self.state.channels.shape[1], *beams.shape[2:]))

    @property
    def listener_power(self) -> Floats:
        """The power in W of each stream at each listener, (..., listeners, streams)."""
        if self.given_beams is None:
            overheard = self._sent.overheard(self._listeners)
        else:
            heard = self._listeners[..., 0, :, :] @ self.given_beams
            overheard = squared(heard) * self._snr[..., None]
        return overheard * self.allocation.unit_w * self.scene.eta

    @cached_property
    def secrecy_rates(self) -> Floats:
        """Each user's secrecy rate against the strongest listener in bit/s/Hz, (..., users)."""
        listeners = self._listeners
        if self.given_beams is not None:
            beams = self.given_beams[:, None]
            listeners = heard_through(listeners, beams, self._snr, self.scene.users)
        return self._sent.secrecy_margins(listeners).clip(0)

    @property
    def decodable_secrecy(self) -> Floats:
        """Each user's secrecy rate, but no more than their `decodable_rates`, (..., users)."""
        return np.minimum(self.secrecy_rates, self.decodable_rates)

    @property
    def sum_secrecy(self) -> Floats:
        """The sum of the users' secrecy rates in bit/s/Hz."""
        return np.asarray(self.secrecy_rates.sum(axis=-1))

    @property
    def _listeners(self) -> Complex:
        """The listeners' true channels, (..., time slots, listeners, RF chains)."""
        return split_receivers(self.state.channels, self.scene.users, self.scene.listeners)[1]

    @property
    def _snr(self) -> Floats:
        return self.operating_points[:, SNR_COLUMN, None, None]

    @cached_property
    def _sent(self) -> Transmission:
        _, H, estimate = self.state
        if self.given_beams is not None:
            return sent_through(self._user_rows(H), self.given_beams, self._snr[..., 0])
        if not self.allocation.listeners:
            H = self._user_rows(H)
            estimate = None if estimate is None else self._user_rows(estimate)
        operating_point = self.operating_points[:, self.allocation.column, None]
        return self.allocation.transmission(H, operating_point, estimate)

    def _user_rows(self, channels: Complex) -> Complex:
        return channels[..., : self.scene.users, :]
