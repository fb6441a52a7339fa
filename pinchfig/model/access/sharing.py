"""An access rule together with what each user gets of the power or the time."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from pinchfig.model.access import ACCESS
from pinchfig.model.access.base import Access
from pinchfig.model.arrays import Complex, Floats, Real
from pinchfig.model.parameters.points import Settings, built


@dataclass(frozen=True)
class Sharing:
    """How `users` share the system: by the rule `access`, which a config calls `name`.

    `given_shares` is the value of `shares`, or None for the rule's default.
    """

    name: str
    access: Access
    users: int
    given_shares: str | tuple[float, ...] | None

    @classmethod
    def of(cls, settings: Settings) -> Self:
        name = settings["access"]
        return cls(name, built(ACCESS[name], settings), int(settings["users"]), settings["shares"])

    @cached_property
    def shares(self) -> Floats:
        """s_k, (users,)."""
        if self.given_shares is None:
            return self.access.default_shares(self.users)
        if isinstance(self.given_shares, tuple):
            return np.array(self.given_shares, dtype=float)
        return np.full(self.users, 1.0 if self.given_shares == "full" else 1 / self.users)

    @property
    def time(self) -> Floats:
        """The share of the time for which each user is served, (users,)."""
        return self.shares if self.access.takes_turns else np.ones(self.users)

    def powers(self, H: Complex, snr: Real) -> Floats:
        """Each user's power over the noise, (..., users), from a transmit `snr`, (...)."""
        shares = np.ones(self.users) if self.access.takes_turns else self.shares
        return self.access.by_user(H, np.asarray(snr)[..., None] * shares)

    def refusal(self, guides: int) -> tuple[str, str] | None:
        """The parameter to blame and the cause with its fix, if the users cannot share so."""
        name, users, shares = self.name, self.users, self.given_shares
        if need := self.access.unmet_need(users, guides):
            counts = f"users = {users} and guides = {guides}"
            return "access", f"with {counts}, `{name}` fails: it needs {need}"
        if shares == "full" and not self.access.allows_full_shares:
            fix = "use `shares: equal`, or a list"
            return "shares", f"`{name}` cannot give every user a `full` share; {fix}"
        if isinstance(shares, tuple) and len(shares) != users:
            return "shares", f"there are {len(shares)} for users = {users}; give one for each"
        return None
