"""Antenna selection: the best of each waveguide's fixed antennas."""

from functools import partial

import numpy as np

from pinchfig.model.access.mmse_sic import MmseSic
from pinchfig.model.antennas.paired import PairedAntennas
from pinchfig.model.arrays import Complex, Floats, Ints, chunks, squared
from pinchfig.model.drops.allocation import Allocation, MaximumRates, Objective
from pinchfig.model.monitor import step
from pinchfig.model.one_user.fixed_antennas import FixedAntennas
from pinchfig.model.one_user.subset_search import members
from pinchfig.model.propagation.antennas import radiating_first
from pinchfig.model.propagation.channel import Channel, ChannelState, Links
from pinchfig.model.search.branch_and_bound import branch_and_bound


class BestChoice(PairedAntennas):
    """One antenna on each waveguide: the best of all M^G choices, for the objective over all users.

    It goes by the links that the transmitter knows, blockage and fading included. Cheng and Ouyang
    make this choice for the uplink's sum capacity.

    >>> import pinchfig
    >>> room = dict(M=4, users=2, guides=2, access="mmse_sic")
    >>> best, nearest = (pinchfig.System(**room, selection=s).drop(50) for s in ("best", "nearest"))
    >>> lead = best.rates(best.channel()) - nearest.rates(nearest.channel())
    >>> bool(lead.sum(axis=1).min() > -1e-12)
    True
    """

    def antenna_positions(self, x: Floats, y: Floats) -> Floats:
        """The antennas that radiate for the first user alone."""
        assert isinstance(self.one_guide, FixedAntennas)
        across = y[:, :1] - self.guide_y
        active = self.one_guide.active(np.repeat(x[:, 0], self.scene.guides), across.ravel())
        return np.where(active, self.one_guide.positions, np.nan).reshape(*across.shape, -1)

    def radiate(self, channel: Channel, objective: Objective) -> ChannelState:
        if (
            objective.allocation.sharing.access.uses_time_slots
            and not objective.allocation.listeners
        ):
            state = self.radiate_alone(channel)  # a drop of one user
            assert state.positions is not None
            return state._replace(positions=radiating_first(state.positions))
        links, amplitude = self._links(channel), self.scene.radiation.from_the_feed(1)
        true, known = links.true * amplitude, links.known * amplitude
        chosen = best_choices(
            known[:, : channel.users.x.shape[1] + objective.allocation.listeners], objective
        )

        def of_chosen(links: Complex) -> Complex:
            return np.take_along_axis(links[None], chosen[:, :, None, :, None], axis=-1)[..., 0]

        positions = self.one_guide.positions[chosen][..., None]
        return channel.state(positions, of_chosen(true), partial(of_chosen, known))

    def radiate_alone(self, channel: Channel) -> ChannelState:
        """Each waveguide takes its best antenna, or its best set, by the links that are known."""
        links = self._links(channel)
        candidates = links.known[:, 0].reshape(-1, links.known.shape[-1])
        if self.max_radiating > 1:
            active = members(candidates, self.max_radiating)
        else:
            active = squared(candidates).argmax(axis=1)[:, None] == np.arange(candidates.shape[1])
        positions = np.where(active.reshape(links.known[:, 0].shape), links.positions, np.nan)
        return channel.weighted(links, self.scene.radiation.amplitudes(positions))

    def _links(self, channel: Channel) -> Links:
        return channel.links_at(self.one_guide.positions[None, None], move=False)

    @property
    def links_per_slot(self) -> int:
        return self.scene.guides * len(self.one_guide.positions)

    @property
    def max_radiating(self) -> int:
        return min(getattr(self.one_guide, "max_active", 1), len(self.one_guide.positions))

    def values_per_drop(self, allocation: Allocation) -> int:
        users, guides, M = self.scene.users, self.scene.guides, len(self.one_guide.positions)
        choices = (
            M**guides if self.largest_count(allocation) and not _seeks_capacity(allocation) else 0
        )
        return users * max(users, guides * M, choices // 8)

    def points_at_once(self, allocation: Allocation) -> int | None:
        return 64 if len(self.one_guide.positions) > 1 else None

    def largest_count(self, allocation: Allocation) -> int | None:
        if (
            allocation.sharing.access.uses_time_slots and not allocation.listeners
        ):  # each waveguide then chooses alone
            return None
        return int(_max_choices(allocation) ** (1 / self.scene.guides) + 1e-9)

    def refusal(self, allocation: Allocation) -> tuple[str, str] | None:
        if allocation.listeners and self.max_radiating > 1:
            return "max_active", (
                "`aim: secrecy` selects one antenna on each waveguide; set it to 1, give `aim: "
                "sum_rate` for a transmitter that ignores the listeners, or let a scheme return "
                '"weights"'
            )
        M, largest = len(self.one_guide.positions), self.largest_count(allocation)
        if largest is None or largest >= M:
            return None
        rule = "aim: secrecy" if allocation.listeners else allocation.sharing.name
        fix = f"use `selection: nearest`, or M up to {largest}"
        if _seeks_capacity(MaximumRates(allocation.sharing)) and not _seeks_capacity(allocation):
            fix += ", or `aim: sum_rate`, which takes far more"
        return "M", (
            f"under `{rule}`, `selection: best` takes up to {_max_choices(allocation):,} "
            f"choices, and M = {M} with guides = {self.scene.guides} gives more; {fix}"
        )


def best_choices(every_link: Complex, objective: Objective) -> Ints:
    """Each waveguide's best antenna, (points, drops, guides).

    The links are (drops, users, guides, antennas).
    """
    allocation, operating_points = objective
    if _seeks_capacity(allocation):
        by_guide = np.ascontiguousarray(every_link.transpose(0, 2, 1, 3))
        amplitudes = np.sqrt(operating_points[:, None] * allocation.sharing.shares)
        return np.array([branch_and_bound(by_guide * each[:, None]) for each in amplitudes])
    drops, users, guides, antennas = every_link.shape
    choices = np.arange(antennas**guides)[:, None] // antennas ** np.arange(guides) % antennas
    best = np.zeros((len(operating_points), drops), dtype=np.intp)
    highest = np.full(best.shape, -np.inf)
    for part in chunks(
        len(choices), len(operating_points) * drops * users * (users + guides), 2**20
    ):
        step()
        H = every_link[:, :, np.arange(guides), choices[part]].swapaxes(1, 2)
        objective_terms = allocation.objective_terms(H, operating_points[:, None, None]).min(
            axis=-1
        )
        best = np.where(
            objective_terms.max(axis=-1) > highest,
            part.start + objective_terms.argmax(axis=-1),
            best,
        )
        highest = np.maximum(highest, objective_terms.max(axis=-1))
    return np.asarray(choices[best])


def _seeks_capacity(allocation: Allocation) -> bool:
    """Whether the objective is a log-determinant at fixed powers, as branch and bound needs."""
    is_sum_rate = isinstance(allocation, MaximumRates) and allocation.report == "all"
    has_fixed_powers = allocation.sharing.power_control == "none"
    return is_sum_rate and has_fixed_powers and isinstance(allocation.sharing.access, MmseSic)


def _max_choices(allocation: Allocation) -> int:
    return 10**8 if _seeks_capacity(allocation) else 4096
