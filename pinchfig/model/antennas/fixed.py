"""Antennas that no search moves: paired with users, selected, spread evenly, or at random."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pinchfig.model.access.mmse import MmseSic
from pinchfig.model.antennas.base import Placement
from pinchfig.model.arrays import Complex, Floats, Ints, chunks, squared
from pinchfig.model.blockage import BlockageRng
from pinchfig.model.channel import Channel, ChannelState, Links
from pinchfig.model.drops.allocation import Allocation, MaximumRates, Objective
from pinchfig.model.monitor import step
from pinchfig.model.one_user.antennas import BestAntenna, FixedAntennas
from pinchfig.model.one_user.base import AntennaSystem
from pinchfig.model.one_user.best_subset import members
from pinchfig.model.scene import radiating_first
from pinchfig.model.users import Draws, Purpose, Users


@dataclass(frozen=True)
class PairedAntennas(Placement):
    """Each waveguide gives its users the antenna that `one_guide` would give them alone.

    For i up to the larger of the two counts, waveguide i mod G has user i mod K. With an antenna
    above each user, that is the system of arXiv 2412.02376.

    >>> import pinchfig
    >>> users = [{"x": 1, "y": -2}, {"x": 8, "y": 2}]
    >>> system = pinchfig.System(M=2, selection="nearest", users=2, guides=2, areas=users)
    >>> system.drop(1).positions()
    array([[[2.5],
            [7.5]]])
    """

    one_guide: AntennaSystem

    def antenna_positions(self, x: Floats, y: Floats) -> Floats:
        users, guides = x.shape[1], self.scene.guides
        i = np.arange(guides)[:, None] + guides * np.arange(-(-users // guides))
        across = y[:, i % users] - self.guide_y[:, None]
        at = self.one_guide.position(x[:, i % users].ravel(), across.ravel()).reshape(across.shape)
        if i.shape[1] == 1:
            return at
        radiates = i < max(users, guides)
        if self.fixed:  # a fixed antenna that two users choose counts once
            radiates = radiates & ~np.tril(at[..., None] == at[..., None, :], -1).any(axis=-1)
        return np.where(radiates, at, np.nan)

    def radiating_at(self, positions: Floats, channel: Channel) -> ChannelState:
        return self.channel_of(self.scene.antennas_at(positions), channel)

    def lone_gain(self, x: Floats, y: Floats, rng: BlockageRng) -> Floats:
        guides = self.scene.guides
        across = (y[:, None] - self.guide_y).ravel()
        gains = self.one_guide.gain_in_chunks(np.repeat(x, guides), across, rng)
        return np.asarray(gains.reshape(len(x), guides).sum(axis=1) * self.scene.radiation.fraction)

    @property
    def fixed(self) -> AntennaSystem | None:
        if not len(self.one_guide.positions):
            return None
        return self.one_guide

    @property
    def follows_users(self) -> bool:
        return len(self.one_guide.positions) != 1

    @property
    def is_blocked_in_groups(self) -> bool:
        """Fixed antennas to select from are blocked independently, as in the literature."""
        return not self.fixed

    @property
    def max_radiating(self) -> int:
        return -(-self.scene.users // self.scene.guides)

    @property
    def values_per_user(self) -> int:
        return self.scene.guides * self.one_guide.values_per_user


_BEAM = 4
_SLACK = 1e-12  # nats; what rounding could make of equal sum rates
_Found = tuple[Floats, Ints]  # each drop's best sum rate so far, and its choice


def branch_and_bound(rows: Complex) -> Ints:
    """Choose a row r from each waveguide, (drops, guides), to maximise log det(I + Σ r rᴴ).

    `rows` is (drops, guides, users, antennas). The search goes waveguide by waveguide, as in Cheng
    and Ouyang, "Optimal Uplink Pinching-Antenna Activation". The log-determinant is submodular, so
    a waveguide can add no more later than its best row adds now. That bounds what a partial choice
    can reach. A beam search finds a first answer, and then only choices that may beat it are
    opened.
    """
    drops, guides, _, antennas = rows.shape
    best = np.full(drops, -np.inf)
    answer = np.zeros((drops, guides), dtype=np.intp)

    # Waveguides with one outstanding antenna go first, since few of their choices stay open.
    lengths = _lengths(rows)
    order = np.argsort(lengths.mean(axis=2) / (lengths.max(axis=2) + 1e-300), kind="stable")
    rows = rows[np.arange(drops)[:, None], order]
    if antennas > 1:
        for beam in (_BEAM, 0):
            _open(rows, np.arange(drops), np.zeros(drops), answer[:, :0], beam, (best, answer))
    return np.take_along_axis(answer, order.argsort(), axis=1)


def _open(rows: Complex, drop: Ints, value: Floats, chosen: Ints, beam: int, found: _Found) -> None:
    """Search below partial choices, given the open waveguides' `rows`, whitened against them."""
    step()
    best, answer = found
    lengths = _lengths(rows)
    antennas = rows.shape[-1]
    value = value[:, None] + np.log1p(lengths[:, 0])
    if rows.shape[1] == 1:
        top = value.max(axis=1)
        np.maximum.at(best, drop, top)
        won = top == best[drop]
        answer[drop[won]] = np.column_stack([chosen[won], value[won].argmax(axis=1)])
        return
    bound = (value + np.log1p(lengths[:, 1:].max(axis=2)).sum(axis=1, keepdims=True)).ravel()
    if beam:
        ranked = np.argsort(-bound.reshape(len(best), -1))[:, :beam]
        children = (ranked + np.arange(0, len(bound), len(bound) // len(best))[:, None]).ravel()
    else:
        children = np.flatnonzero(bound > np.repeat(best[drop], antennas) + _SLACK)
        children = children[np.argsort(-bound[children])]
    # Depth first, a part at a time, so memory is bounded and later parts meet a better best.
    parts = [slice(None)]
    if not beam:
        parts = list(chunks(len(children), rows[0].size, 2**15))
    for part in parts:
        node, antenna = np.divmod(children[part], antennas)
        hopeful = bound[children[part]] > best[drop[node]] + _SLACK
        node, antenna = node[hopeful], antenna[hopeful]
        rest = _whitened(rows[node, 1:], rows[node, 0, :, antenna], lengths[node, 0, antenna])
        longer = np.column_stack([chosen[node], antenna])
        if len(node):
            _open(rest, drop[node], value[node, antenna], longer, beam, found)


def _lengths(rows: Complex) -> Floats:
    """‖r‖² of each row, (nodes, guides, antennas), in one pass over its real numbers."""
    parts = rows.view(float)
    both = np.einsum("ngka,ngka->nga", parts, parts)
    return np.asarray(both[..., ::2] + both[..., 1::2])


def _whitened(rows: Complex, u: Complex, length: Floats) -> Complex:
    """(I + u uᴴ)^(−1/2) times each row, where `length` is ‖u‖². This overwrites `rows`."""
    root = np.sqrt(1 + length)
    along = (u.conj() / (root * (1 + root))[:, None])[:, None, None] @ rows
    rows -= u[:, None, :, None] * along
    return rows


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
        links = self._links(channel)
        amplitude = self.scene.radiation.from_the_feed(1)
        true, known = links.true * amplitude, links.known * amplitude
        chosen = best_choices(
            known[:, : channel.users.x.shape[1] + objective.allocation.listeners], objective
        )

        def chosen_links(links: Complex) -> Complex:
            return np.take_along_axis(links[None], chosen[:, :, None, :, None], axis=-1)[..., 0]

        positions = self.one_guide.positions[chosen][..., None]
        return channel.state(positions, chosen_links(true), partial(chosen_links, known))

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
        users = self.scene.users
        guides = self.scene.guides
        M = len(self.one_guide.positions)
        if self.largest_count(allocation) and not _seeks_capacity(allocation):
            choices = M**guides
        else:
            choices = 0
        return users * max(users, guides * M, choices // 8)

    def points_at_once(self, allocation: Allocation) -> int | None:
        if len(self.one_guide.positions) > 1:
            return 64
        return None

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
        M = len(self.one_guide.positions)
        largest = self.largest_count(allocation)
        if largest is None or largest >= M:
            return None
        if allocation.listeners:
            rule = "aim: secrecy"
        else:
            rule = allocation.sharing.name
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
    if not _seeks_capacity(allocation):
        return 4096
    return 10**8


@dataclass(frozen=True)
class SpreadAntennas(Placement):
    """`M` fixed antennas on each waveguide, at x_k = (k − ½) D_x / M as under `uniform`.

    >>> import pinchfig
    >>> pinchfig.System(placement="spread", M=2).drop(1).positions()
    array([[[2.5, 7.5]]])
    """

    M: int

    def antenna_positions(self, x: Floats, y: Floats) -> Floats:
        return np.tile(self.fixed.positions, (len(x), self.scene.guides, 1))

    @property
    def fixed(self) -> BestAntenna:
        return BestAntenna(self.scene.room, self.M)


@dataclass(frozen=True)
class RandomAntennas(Placement):
    """`M` antennas on each waveguide, at random positions at least `min_spacing` m apart.

    They are M sorted uniform numbers from 0 to D_x − (M − 1) s, plus 0, s, 2s and so on. That makes
    all positions which keep the spacing s equally likely.

    >>> import pinchfig
    >>> pinchfig.System(placement="random", M=3, min_spacing=5).drop(1).positions()
    array([[[ 0.,  5., 10.]]])
    """

    M: int
    min_spacing: float

    is_random = True

    def antenna_positions(self, x: Floats, y: Floats) -> Floats:
        """One random draw of the positions for all drops, as a drawing shows it."""
        return np.repeat(self._drawn(Draws.fixed(1)), len(x), axis=0)

    def positions_for(self, users: Users, objective: Objective) -> Floats:
        return self._drawn(users.draws)

    def fixed_positions(self, users: Users) -> Floats:
        return self._drawn(users.draws)

    def _drawn(self, draws: Draws) -> Floats:
        length = self.scene.room.D_x
        offsets = self.min_spacing * np.arange(self.M)
        shares = np.sort(draws.uniform(Purpose.POSITIONS, self.scene.guides, self.M))
        return np.asarray(np.minimum(shares * max(length - offsets[-1], 0) + offsets, length))

    def largest_count(self, allocation: Allocation) -> int:
        return int(min(self.scene.room.D_x / self.min_spacing, 1e9) + 1e-9) + 1

    def refusal(self, allocation: Allocation) -> tuple[str, str] | None:
        largest = self.largest_count(allocation)
        if largest >= self.M:
            return None
        return "M", (
            f"{self.M} antennas do not fit in D_x = {self.scene.room.D_x:g} m, since they stand at "
            f"least {self.min_spacing:.6g} m apart; give at most {largest}, or lower min_spacing"
        )
