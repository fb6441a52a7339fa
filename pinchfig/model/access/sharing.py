"""An access rule together with each user's fraction of the power or the time."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from pinchfig.model.access import ACCESS
from pinchfig.model.access.base import NO_CHANNEL, Access, TextbookAccess, gains
from pinchfig.model.access.power_control import LinearAccess, balanced_powers, maximum_target
from pinchfig.model.arrays import Complex, Floats, Ints, Real, chunks
from pinchfig.model.parameter import Settings, built


@dataclass(frozen=True)
class Sharing:
    """How `users` share the system: by the rule `access`, which a config calls `name`.

    `given_shares` is the value of `shares`, or None for the rule's default. `power_control`
    says how the powers are chosen.
    """

    name: str
    access: Access
    users: int
    given_shares: str | tuple[float, ...] | None
    power_control: str = "none"

    @classmethod
    def from_settings(cls, settings: Settings) -> Self:
        name, users = settings["access"], int(settings["users"])
        access = built(ACCESS[name], settings)
        return cls(name, access, users, settings["shares"], settings["power_control"])

    @cached_property
    def shares(self) -> Floats:
        """Each user's fraction s_k of the power or the time, (users,)."""
        if self.given_shares is None:
            return self.access.default_shares(self.users)
        if isinstance(self.given_shares, tuple):
            return np.array(self.given_shares, dtype=float)
        return np.full(self.users, 1.0 if self.given_shares == "full" else 1 / self.users)

    @property
    def time(self) -> Floats:
        """The fraction of the time for which each user is served, (users,)."""
        if self.access.uses_time_slots:
            return self.shares
        return np.ones(self.users)

    def powers(self, H: Complex, snr: Real) -> Floats:
        """Each user's power over the noise, (..., users), from a transmit `snr`, (...)."""
        if self.power_control != "none":
            if self.power_control == "max_min":
                choose = self._max_min
            else:
                choose = self._best
            return _for_each(lambda H, total: choose(H, total[:, 0]), H, np.asarray(snr)[..., None])
        if self.access.uses_time_slots:
            shares = np.ones(self.users)
        else:
            shares = self.shares
        return self.access.by_user(H, np.asarray(snr)[..., None] * shares)

    def minimum_powers(self, H: Complex, rate: Real) -> Floats:
        """The minimum powers that give every user this `rate`, (...), or infinity if none do."""
        return self.minimum_powers_for(H, np.asarray(rate)[..., None])

    def minimum_powers_for(self, H: Complex, rates: Floats) -> Floats:
        """The minimum powers that give each user their own rate, (..., users), or infinity."""
        return _for_each(self._least, H, rates)

    def targets(self, rates: Floats) -> Floats:
        """The SINRs that these `rates` need, (..., users)."""
        return np.asarray(np.expm1(math.log(2) * rates / self.time))

    def _least(self, H: Complex, rates: Floats) -> Floats:
        assert isinstance(self.access, TextbookAccess)
        target, p = self.targets(rates), np.full(H.shape[:2], np.inf)
        served = (gains(H) > NO_CHANNEL).all(axis=1)
        p[served] = self.access.minimum_powers(H[served], target[served])
        return np.where(np.isfinite(p).all(axis=1, keepdims=True), p, np.inf)

    def _best(self, H: Complex, total: Floats) -> Floats:
        assert isinstance(self.access, TextbookAccess)
        return self.access.best_powers(H, total, self.time)

    def _max_min(self, H: Complex, total: Floats) -> Floats:
        if self.given_shares == "full" or not isinstance(self.access, LinearAccess):
            return self._by_root_finding(H, total)
        p = balanced_powers(self.access, H, total)
        is_open = np.isnan(p).any(axis=1)
        if is_open.any():
            p[is_open] = self._by_root_finding(H[is_open], total[is_open])
        return p

    def _by_root_finding(self, H: Complex, total: Floats) -> Floats:
        """Find the max-min powers by a root search for the SINR of the longest time slots."""
        time, p = self.time, np.zeros(H.shape[:2])
        nats = (time * np.log1p(self.access.sinr(H, total[:, None] / self.users + p))).min(axis=1)
        served = np.flatnonzero(nats > 1e-200)

        def powers(sinr: Floats, drops: Ints) -> Floats:
            return self._least(H[served[drops]], time.max() * np.log1p(sinr[:, None]) / math.log(2))

        def spent(sinr: Floats, drops: Ints) -> Floats:
            own = powers(sinr, drops)
            return np.asarray(
                own.max(axis=1) if self.given_shares == "full" else (own * time).sum(axis=1)
            )

        sinr = maximum_target(spent, np.expm1(nats[served] / time.max()) / 2, total[served])
        p[served] = powers(sinr, np.arange(len(served)))
        return np.where(np.isfinite(p), p, 0.0)  # rounding can leave a dependent user some rate

    def refusal(self, guides: int, least_power: bool = False) -> tuple[str, str] | None:
        """The parameter to blame and the cause with its fix, if this combination fails."""
        name, users, shares = self.name, self.users, self.given_shares
        need = self.access.unmet_need(users, guides)
        if need:
            counts = f"users = {users} and guides = {guides}"
            return "access", f"with {counts}, `{name}` fails: it needs {need}"
        if shares == "full" and not self.access.allows_full_shares:
            fix = "use `shares: equal`, or a list"
            return "shares", f"`{name}` cannot give every user a `full` share; {fix}"
        if isinstance(shares, tuple) and len(shares) != users:
            return "shares", f"there are {len(shares)} for users = {users}; give one for each"
        if self.power_control == "none" and not least_power:
            return None
        if not isinstance(self.access, TextbookAccess):
            return "access", f"`{name}` has no way to choose the powers; use another"
        if isinstance(shares, tuple) and not self.access.uses_time_slots:
            return "shares", f"under `{name}` they are powers, which are chosen here; remove them"
        if shares == "full" and self.power_control == "sum_rate" and not least_power:
            return "shares", "`sum_rate` divides one total power, so none is `full`; remove it"
        return None


def _for_each(choose: Callable[[Complex, Floats], Floats], H: Complex, target: Floats) -> Floats:
    """The powers that `choose` gives for a flat list of drops, each with a row of `target`."""
    shape = np.broadcast_shapes(H.shape[:-2], target.shape[:-1])
    users, guides = H.shape[-2:]
    flat = np.broadcast_to(H, (*shape, users, guides)).reshape(-1, users, guides)
    targets = np.broadcast_to(target, (*shape, target.shape[-1])).reshape(
        len(flat), target.shape[-1]
    )
    p = np.empty(flat.shape[:2])
    with np.errstate(all="ignore"):  # an infeasible drop divides by 0
        for part in chunks(len(flat), users * max(users, guides), 2**16):
            p[part] = choose(flat[part], targets[part])
    return p.reshape(*shape, users)
