"""The system that serves a drop of users."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from pinchfig.model.arrays import Complex, Floats, chunks
from pinchfig.model.drops.access import Shares, shares_of, user_rates
from pinchfig.model.drops.guides import Guides
from pinchfig.model.drops.search import best_channels, most_choices
from pinchfig.model.one_user.base import AntennaSystem, Chance
from pinchfig.model.scene.areas import UserAreas


@dataclass(frozen=True)
class DropSystem(AntennaSystem):
    """Users in `areas`, who share the `guides` as `access` and `shares` say.

    `alone` is the system that one user would have: the guides, or a scheme on them. `report` says
    whose rate counts: all, worst, or a user's number from 1.
    """

    guides: Guides
    alone: AntennaSystem
    areas: UserAreas = field(kw_only=True)
    access: str
    shares: Shares
    report: str | int

    @property
    def built_in(self) -> AntennaSystem:
        return self.guides.built_in

    @property
    def guide_y(self) -> Floats:
        return self.guides.guide_y

    @property
    def links(self) -> int:
        return self.alone.links

    @property
    def links_of_a_drop(self) -> int:
        """About how many links one drop takes, by which drops are handled a few at a time."""
        users, guides, M = self.areas.users, len(self.guides.y), len(self.built_in.positions)
        if self.access == "tdma":
            return users * guides
        choices = M**guides if self.searches and self.access != "mmse_sic" else 0
        return users * max(users, guides * M**self.searches, choices // 8)

    @property
    def searches(self) -> bool:
        """Whether the antennas are those of the greatest sum rate, and so depend on the power."""
        return self.built_in.selection == "best" and self.access != "tdma"

    @property
    def most_antennas(self) -> int:
        """The largest M that a search takes."""
        return int(most_choices(self.access) ** (1 / len(self.guides.y)) + 1e-9)

    def cannot_search(self) -> str | None:
        """Why the search cannot take this many antennas, if it cannot, with the fix."""
        M, most = len(self.built_in.positions), self.most_antennas
        if not self.searches or most >= M:
            return None
        return (
            f"under `{self.access}`, `selection: best` takes up to {most_choices(self.access):,} "
            f"choices, and M = {M} with guides = {len(self.guides.y)} gives more; use `selection: "
            f"nearest`, or M up to {most}"
        )

    def gain(self, x: Floats, y: Floats, rng: Chance = None) -> Floats:
        """The gain of a lone user at each place."""
        return self.alone.gain(x, y, rng)

    def links_to(self, x: Floats, y: Floats, rng: Chance = None) -> Complex:
        """What holds at any power: the drops' channels, or every link if there is a search."""
        if not self.searches:
            return self.guides.channels(x, y, rng)
        return self.guides.links_from(self.built_in.positions[None, None], x, y, rng)

    def channels(self, links: Complex, C: Floats) -> Complex:
        """The channels at each C = η γ_t, (points or 1, drops, users, guides), from `links_to`."""
        p = C[:, None] * shares_of(self.shares, self.access, self.areas.users)
        return best_channels(links, self.access, p) if self.searches else links[None]

    def rates(
        self, x: Floats, y: Floats, C: Floats, rng: Chance, metric: str
    ) -> Iterator[tuple[slice, Floats]]:
        """The rates in bit/s/Hz of users at `x`, `y`, (drops, users), at each C = η γ_t.

        Yields a few points at a time: their rows of `C`, and (points, drops, users).
        """
        if self.access == "tdma":  # one channel of the same gain stands for the guides' sum
            gain = self.alone.gain_in_chunks(x.ravel(), y.ravel(), rng)
            links: Complex = np.sqrt(gain).astype(complex).reshape(*x.shape, 1)
        else:
            links = self.links_to(x, y, rng)
        shares = shares_of(self.shares, self.access, self.areas.users)
        for rows in chunks(len(C), len(x) * self.links_of_a_drop, 2**20):
            snr, index = np.unique(C[rows], return_inverse=True)
            rates = user_rates(self.access, self.channels(links, snr), snr[:, None, None], shares)
            yield rows, rates if np.array_equal(snr, C[rows]) else rates[index]
