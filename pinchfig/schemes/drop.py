"""A batch of drops, as a scheme for several users gets it."""

import math
import numbers
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from pinchfig.errors import ConfigError
from pinchfig.model.access import ACCESS, POWER_CONTROLS
from pinchfig.model.access.sharing import Sharing
from pinchfig.model.antennas.fixed import BestChoice
from pinchfig.model.arrays import Complex, Floats, chunks
from pinchfig.model.channel import ChannelState
from pinchfig.model.declarations import AIMS
from pinchfig.model.drops.allocation import (
    Allocation,
    MaximumRates,
    MinimumOutage,
    MinimumPower,
    Objective,
    aim_named,
)
from pinchfig.model.drops.outcome import Design
from pinchfig.model.drops.system import DropSystem
from pinchfig.model.drops.transmission import heard_through, sent_through, split_receivers
from pinchfig.model.links import channels
from pinchfig.model.monitor import count
from pinchfig.model.scene import Antennas
from pinchfig.model.search.positions import (
    PositionSearch,
    best_for_outage,
    search_for,
    search_starts,
)
from pinchfig.model.users import Users
from pinchfig.schemes.drop_arguments import (
    AIM,
    ESTIMATE,
    LINKS,
    NO_GUIDE,
    ROOM,
    THRESHOLD,
    ArrayPositions,
    DropPoint,
    Usage,
    checked_beams,
    checked_channels,
    checked_numbers,
    checked_points,
    checked_positions,
    checked_word,
    objective_values,
)

BUILT_IN, MINIMUM_POWER = "uses of the built-in antennas", "calls of least_power"


@dataclass(frozen=True, eq=False)
class Drop:
    """A batch of drops, as a scheme gets it. A drop is one random position for every user.

    `len(drop)` is the number of drops. An index, a slice or a loop gives some of them, as a `Drop`
    again, and `drop[i]` keeps an axis of the length 1. In the shapes below, `...` stands for any
    leading axes, by which many candidates can be tried in one call.

    Attributes:
        x: The x in m that the users report, (drops, users). It is read-only.
        y: The y in m that the users report, (drops, users). It is read-only.
        snr: The transmit SNR γ_t, as a linear ratio.
    """

    x: Floats
    y: Floats
    snr: float
    _system: DropSystem = field(repr=False)
    _point: DropPoint = field(repr=False)
    _true_users: Users = field(repr=False)
    _needed_rate: float = field(repr=False)
    _usage: Usage = field(default_factory=Usage, repr=False)
    _found: list[ChannelState] = field(default_factory=list, repr=False)

    def __post_init__(self) -> None:
        self.x.flags.writeable = self.y.flags.writeable = False  # a change would move no user

    @classmethod
    def _from_users(
        cls, system: DropSystem, point: DropPoint, users: Users, needed_rate: float
    ) -> "Drop":
        reported = system.impairments.reported(users, system.room)
        return cls(
            reported.x.copy(), reported.y.copy(), point.snr, system, point, users, needed_rate
        )

    @property
    def _threshold(self) -> float:
        self._usage.note(THRESHOLD)
        return self._needed_rate

    @property
    def _aim(self) -> Allocation:
        self._usage.note(AIM)
        return self._system.aim

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, index: int | slice | ArrayLike) -> "Drop":
        rows = np.atleast_1d(np.arange(len(self))[index])  # type: ignore[index]
        return replace(
            self, x=self.x[rows], y=self.y[rows], _true_users=self._true_users[rows], _found=[]
        )

    def __iter__(self) -> Iterator["Drop"]:
        return (self[row] for row in range(len(self)))

    @property
    def listener_x(self) -> Floats:
        """The x in m that the listeners report, (drops, listeners)."""
        return np.asarray(self._listeners[0])

    @property
    def listener_y(self) -> Floats:
        """The y in m that the listeners report, (drops, listeners)."""
        return np.asarray(self._listeners[1])

    @cached_property
    def _listeners(self) -> Floats:
        reported = self._system.impairments.reported(self._true_users, self._system.room)
        found = np.array(reported.receivers)[..., self._system.scene.users :]
        found.flags.writeable = False  # a change would move no listener
        return found

    @property
    def _reported(self) -> Users:
        users = replace(self._true_users, x=self.x, y=self.y)
        if not self._system.scene.listeners:
            return users
        return users.with_listeners(*self._listeners)

    def _rows(self, listeners: bool) -> slice:
        """The receivers that a method gives: the users, and with `listeners` those too."""
        scene = self._system.scene
        return slice(scene.users + scene.listeners if listeners else scene.users)

    @property
    def guide_y(self) -> Floats:
        """The waveguides' positions in m, (guides,)."""
        return np.array(self._system.scene.guide_y)

    def channel(
        self,
        at: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        to: tuple[ArrayLike, ArrayLike] | None = None,
        listeners: bool = False,
    ) -> Complex:
        """Compute the line-of-sight channels to the reported positions, with every link clear.

        Args:
            at: The antennas' x in m, (..., drops, guides, antennas), or (drops, guides) for one on
                each waveguide. A position beyond a waveguide's end counts as that end. By default,
                the antennas are those of the built-in system in an ideal channel.
            weights: The antennas' real or complex amplitudes, which broadcast against `at`. By
                default they follow `radiation`, and are 1/√n for n antennas.
            to: The x and y in m of any points in place of the users, each (points,) or (drops,
                points).
            listeners: Whether to add the listeners' rows after the users'.

        Returns:
            The complex channels, (..., drops, users, guides). They include √η, so that the SNR is
                γ_t ‖h‖².
        """
        scene, users = self._system.scene, self._reported
        x, y = self.x, self.y
        if to is not None:
            x, y = checked_points(to, len(self))
        if listeners:
            x, y = np.hstack([x, self.listener_x]), np.hstack([y, self.listener_y])
        if at is None and weights is None and to is None:
            H = self._built_in("channel").channels[0, :, self._rows(listeners)]
        elif at is None and (self._weighs_all(weights) or not self._system.placement.on_guides):
            design, design_point = self._built_in_design("channel", weights)
            state = self._system.ideal.channel_state(
                design, users.with_listeners(x, y), design_point
            )
            H = state.channels[0, :, scene.users :]
        else:
            if at is None:
                at = self._ideal_positions()
            H = channels(scene, self._antennas("channel", at, weights), x, y)
        return np.asarray(H * math.sqrt(scene.eta))

    def estimate(
        self, at: ArrayLike | None = None, weights: ArrayLike | None = None, listeners: bool = False
    ) -> Complex:
        """Return the transmitter's estimate of the channels, once the antennas have moved to `at`.

        A drop keeps its blockage, fading and errors. So a design with these positions and weights
        is evaluated on this channel, up to the error of the estimate. Make beamformers from it.

        Args:
            at: The antennas' intended x in m, as for `channel`.
            weights: The antennas' amplitudes, as for `channel`.
            listeners: Whether to add the listeners' rows after the users'.

        Returns:
            The complex channel estimates, (..., drops, users, guides), which include √η.
        """
        system = self._system
        self._usage.note(ROOM, ESTIMATE)
        if at is None and not len(self):
            return self.channel(listeners=listeners)
        if at is None:
            design, design_point = self._built_in_design("estimate", weights)
        else:
            design = Design(*self._antennas("estimate", at, weights))
            design_point = np.zeros(1)
        if system.estimate_differs:
            positions = self._design_positions(design.positions, weights is not None)
            moves = system.placement.is_moved(positions, self._true_users).any(axis=(-2, -1))
            self._usage.note_estimate(self._true_users.draws, positions, np.asarray(moves))
        known = system.channel_state(design, self._true_users, design_point).known
        return np.asarray(known[0, ..., self._rows(listeners), :] * math.sqrt(system.scene.eta))

    def _design_positions(self, positions: Floats | None, has_weights: bool) -> Floats:
        """Where a design's antennas are. An array and all the fixed antennas need no positions."""
        placement = self._system.placement
        if positions is not None:
            return positions
        if not placement.on_guides or (has_weights and placement.fixed):
            return np.empty((len(self), self._system.scene.guides, 0))
        return self.positions()

    def _has_estimate(self, positions: Floats | None, has_weights: bool) -> bool:
        """Whether the scheme has asked for the estimate of a design's antennas, in every drop."""
        if ESTIMATE not in self._usage.names:
            return False
        place = self._design_positions(positions, has_weights)
        return self._usage.has_estimate(self._true_users.draws, place)

    def links(self, listeners: bool = False) -> Complex:
        """Return the link of each built-in antenna, as `selection: best` knows it.

        That is the true link under `csi: measured`, and the line of sight under `csi: geometric`.
        It has no `csi_error`. Under `placement: uniform`, the antennas are all M fixed ones. A
        design's "weights" without "positions" belong to these antennas.

        Args:
            listeners: Whether to add the listeners' rows after the users'.

        Returns:
            The complex links, (drops, users, guides, antennas), which include √η.
        """
        system = self._system
        self._usage.note(ROOM, LINKS)
        scene = system.scene
        _, design_point = self._built_in_design("links", weights=0)
        if not len(self):
            shape = 0, self._rows(listeners).stop, scene.guides, system.placement.selectable
            return np.empty(shape, complex)
        channel = system.channel(self._true_users)
        objective = Objective(system.aim, design_point)
        known = system.placement.every_link(channel, objective).known
        return known[:, self._rows(listeners)] * math.sqrt(scene.eta)

    def _weighs_all(self, weights: ArrayLike | None) -> bool:
        """Whether `weights` are for all the fixed antennas, and not for those that are selected."""
        placement = self._system.placement
        is_more = placement.selectable > placement.max_radiating
        shape = self._system.scene.guides, placement.selectable
        return is_more and weights is not None and np.shape(weights)[1:] == shape

    def _built_in_design(self, method: str, weights: ArrayLike | None) -> tuple[Design, Floats]:
        """The built-in antennas with any `weights`, and the operating point they are for."""
        placement = self._system.placement
        if weights is None:
            return Design(), np.array([self._operating_point_of_aim(method)])
        if method != "links":
            cause = self._system.why_no_weights()
            if cause:
                raise ConfigError(f"drop.{method}: {cause}")
        shape = len(self), self._system.scene.guides, placement.selectable
        try:
            amplitudes = np.broadcast_to(
                checked_numbers(f"{method}: weights", weights, "biufc"), shape
            )
        except ValueError:
            raise ConfigError(
                f"drop.{method}: give finite `weights`, (drops, guides, antennas) = {shape}"
            ) from None
        operating_point = 0 if placement.fixed else self._operating_point_of_aim(method)
        return Design(amplitudes=amplitudes), np.array([operating_point])

    def _antennas(self, method: str, at: ArrayLike, weights: ArrayLike | None) -> Antennas:
        positions = self._on_guides(method, at)
        if weights is None:
            return self._system.scene.antennas_at(positions)
        weights = checked_numbers(f"{method}: weights", weights, "biufc")
        try:
            return self._system.scene.antennas_at(
                *np.broadcast_arrays(positions, weights[..., None] if np.ndim(at) == 2 else weights)
            )
        except ValueError:
            shapes = f"{np.shape(weights)} does not broadcast against `at`, {np.shape(at)}"
            raise ConfigError(f"drop.{method}: `weights` of the shape {shapes}") from None

    def positions(self) -> Floats:
        """Return the positions of the built-in antennas, as the built-in curve has them.

        Returns:
            The antennas' x in m, (drops, guides, antennas). A row ends in NaN if its waveguide has
                fewer antennas. `channel` refuses the positions of a conventional array, which are
                on no waveguide.
        """
        system = self._system
        if isinstance(system.placement, BestChoice) and system.placement.selectable > 1:
            self._usage.note(ROOM)  # it selects by the links that are known
            if system.estimate_differs and len(self):
                point = np.array([self._operating_point_of_aim("positions")])
                positions = system.channel_state(Design(), self._true_users, point).positions
                assert positions is not None
                return np.sort(positions[0])
        return self._ideal_positions()

    def _ideal_positions(self) -> Floats:
        positions = self._built_in("positions").positions
        assert positions is not None
        if self._system.placement.on_guides:
            return np.sort(positions[0])
        return cast(Floats, positions[0].copy().view(ArrayPositions))

    def _on_guides(self, method: str, at: ArrayLike) -> Floats:
        """Check the positions `at`, and refuse those of a conventional array, even copied."""
        positions = checked_positions(method, "at", at, len(self), self._system.scene)
        known = () if self._system.placement.on_guides else self._found
        is_copy = any(np.array_equal(each.positions, positions[None]) for each in known)  # type: ignore[arg-type]
        if is_copy or isinstance(at, ArrayPositions):
            raise ConfigError(f"drop.{method}: {NO_GUIDE}")
        return positions

    def search(
        self,
        objective: str | Callable[[Complex], ArrayLike],
        antennas: int = 1,
        start: ArrayLike | None = None,
        refine: bool = False,
        listeners: bool = False,
    ) -> Floats:
        """Run the element-wise search, with the config's `min_spacing`, step and sweeps.

        The result is a local optimum.

        Args:
            objective: The name of an `aim`, such as "sum_rate", for the built-in search. Or a
                function from channels (..., users, guides) to the number (...) to maximise, in
                which −inf or a masked value is the worst. A function is tried at every position,
                which is much slower.
            antennas: The number of antennas on each waveguide.
            start: The x in m to start from, (drops, guides, antennas). By default the antennas
                start aligned on the users.
            refine: Whether to add the further starts and the joint moves of `placement: refined`.
                The objective should then be smooth.
            listeners: Whether the objective's channels have the listeners' rows after the users'.

        Returns:
            The antennas' x in m, (drops, guides, antennas).
        """
        grid, scene = self._point.grid, self._system.scene
        if start is not None:
            start = checked_positions("search", "start", start, len(self), scene)
            if antennas == 1:
                antennas = start.shape[-1]
            if start.shape != (len(self), scene.guides, antennas) or np.isnan(start).any():
                raise ConfigError(
                    f"drop.search: give `start` {antennas} positions on each waveguide"
                )
        if not (isinstance(antennas, numbers.Real) and antennas >= 1 and antennas % 1 == 0):
            raise ConfigError(
                f"drop.search: `antennas` is {antennas!r}; give a whole number from 1"
            )
        antennas = int(antennas)
        refusal = grid.refusal(antennas)
        if refusal:
            raise ConfigError(f"drop.search: {refusal[0]}: {refusal[1]}")
        if not len(self):
            return np.empty((0, scene.guides, antennas))
        starts = search_starts(grid, self.x, self.y, antennas, refine)
        if start is not None:
            starts[0] = grid.nearest(start)
        if isinstance(objective, str):
            aim, operating_point = self._objective_named(objective)
            x, y = (each[:, self._rows(aim.listeners > 0)] for each in self._reported.receivers)
            point = np.array(operating_point)

            def searched(aim: Allocation) -> Floats:
                search = search_for(aim, point, scene.guides)
                return search.antenna_positions(grid, x, y, starts, refine)

            if isinstance(aim, MinimumOutage):
                return best_for_outage(list(map(searched, aim.rate_aims)), aim, point, scene, x, y)
            return searched(aim)
        x, y = (each[:, self._rows(listeners)] for each in self._reported.receivers)
        search = PositionSearch(partial(objective_values, objective, scene.eta))
        positions = np.empty(starts[0].shape)
        for one in chunks(len(self), 1, 1):
            own_starts = [each[one] for each in starts]
            positions[one] = search.antenna_positions(grid, x[one], y[one], own_starts, refine)
        return positions

    def _objective_named(self, name: str) -> tuple[Allocation, float]:
        """The `aim` of this name under the point's access rule, and its SNR or target rate."""
        scene = self._system.scene
        name = checked_word("search", "aim", name, AIMS)
        aim = aim_named(name, self._system.allocation.sharing, listeners=scene.listeners)
        if name == "auto":
            aim = self._aim
        is_power = isinstance(aim, MinimumPower)
        refusal = aim.refusal() or aim.sharing.refusal(scene.guides, least_power=is_power)
        if refusal:
            raise ConfigError(f"drop.search: {refusal[1]}")
        return aim, self._threshold if is_power else self.snr * scene.eta

    def rates(
        self,
        H: ArrayLike,
        access: str | None = None,
        power_control: str | None = None,
        beams: ArrayLike | None = None,
    ) -> Floats:
        """Compute the users' rates over some channels, at the config's transmit power and `shares`.

        Args:
            H: The complex channels, (..., drops, users, guides), with any number of columns.
            access: The name of an access rule, in place of the config's.
            power_control: The name of a power control, in place of the config's.
            beams: Beamformers to send in place of those of `access`, (..., drops, guides, streams),
                as in a design. Every stream after the users' is interference.

        Returns:
            The rates in bit/s/Hz, (..., drops, users).
        """
        H = checked_channels("rates", H, len(self), self._system.scene)
        if beams is not None:
            if access or power_control:
                raise ConfigError(
                    "drop.rates: `beams` replace `access` and `power_control`; give one"
                )
            return sent_through(H, checked_beams("rates", beams, H), self.snr).rates
        allocation = MaximumRates(self._sharing("rates", H, access, power_control))
        return _for_each(H, lambda H: allocation.transmission(H, np.array(self.snr)).rates)

    def secrecy(self, H: ArrayLike, beams: ArrayLike | None = None) -> Floats:
        """Compute the users' secrecy rates against the strongest listener.

        Args:
            H: The complex channels, (..., drops, users + listeners, guides), as `listeners=True`
                gives them.
            beams: Beamformers, as for `rates`. By default they are those of the config's `access`,
                which avoid the listeners under `aim: secrecy`.

        Returns:
            The secrecy rates in bit/s/Hz, (..., drops, users).
        """
        scene, snr = self._system.scene, np.array(self.snr)
        H = checked_channels("secrecy", H, len(self), scene, scene.listeners)
        if beams is not None:
            W = checked_beams("secrecy", beams, H[..., : scene.users, :])
            h, listeners = split_receivers(H, scene.users, scene.listeners)
            overheard = heard_through(listeners, W[..., None, :, :], snr, scene.users)
            return sent_through(h, W, snr).secrecy_margins(overheard).clip(0)
        sharing, aim = self._sharing("secrecy", H, None), self._aim
        refusal = aim.refusal()
        if refusal:
            raise ConfigError(f"drop.secrecy: {refusal[1]}")

        def secrecy_rates(H: Complex) -> Floats:
            h, listeners = split_receivers(H, scene.users, scene.listeners)
            if aim.listeners:
                sent = aim.transmission(H, snr)
            else:
                sent = MaximumRates(sharing).transmission(h, snr)
            return sent.secrecy_margins(listeners).clip(0)

        return _for_each(H, secrecy_rates)

    def least_power(self, H: ArrayLike, access: str | None = None) -> Floats:
        """Compute the minimum transmit power that gives every user the rate `rate_thr`.

        Args:
            H: The complex channels, (..., drops, users, guides), with any number of columns.
            access: The name of an access rule, in place of the config's.

        Returns:
            The power in W, (..., drops). It is infinite for a drop that no power can serve.
        """
        count(MINIMUM_POWER, 1)
        H = checked_channels("least_power", H, len(self), self._system.scene)
        allocation = MinimumPower(
            self._sharing("least_power", H, access), unit_w=self._point.noise_w
        )
        rate = np.array(self._threshold)
        return _for_each(H, lambda H: allocation.transmission(H, rate).power)

    def _sharing(
        self, method: str, H: Complex, access: str | None, power_control: str | None = None
    ) -> Sharing:
        """This point's access rule and power control, unless others are named."""
        sharing = self._system.allocation.sharing
        if access:
            name = checked_word(method, "access", access, ACCESS)
            sharing = replace(sharing, name=name, access=self._point.rules[name])
        if power_control:
            name = checked_word(method, "power control", power_control, POWER_CONTROLS)
            sharing = replace(sharing, power_control=name)
        refusal = sharing.refusal(H.shape[-1], least_power=method == "least_power")
        if refusal:
            raise ConfigError(f"drop.{method}: {refusal[1]}")
        return sharing

    def _built_in(self, method: str) -> ChannelState:
        """The built-in antennas in an ideal channel, which are found only once."""
        if self._found:
            return self._found[0]
        operating_point = self._operating_point_of_aim(method)
        scene = self._system.scene
        if not len(self):
            placement = self._system.placement
            positions = np.empty((1, 0, scene.guides, placement.max_radiating))
            shape = 1, 0, scene.users + scene.listeners, placement.chains
            return ChannelState(positions, np.empty(shape, dtype=complex))
        point = np.array([operating_point])
        self._found.append(self._system.ideal.channel_state(Design(), self._reported, point))
        return self._found[0]

    def _operating_point_of_aim(self, method: str) -> float:
        """The operating point that the built-in antennas are placed for.

        Raises an error if they cannot serve the users.
        """
        count(BUILT_IN, 1)
        cause = self._system.why_no_shared_antennas()
        if cause:
            raise ConfigError(f"drop.{method}: {cause}")
        if self._system.follows_aim and isinstance(self._aim, MinimumPower):
            return self._threshold
        return self.snr * self._system.scene.eta


def _for_each(H: Complex, compute: Callable[[Complex], Floats]) -> Floats:
    """What `compute` gives for each of the channels, a few at a time."""
    users, chains = H.shape[-2:]
    flat = H.reshape(-1, users, chains)
    parts = chunks(max(len(flat), 1), users * max(users, chains))
    found = np.concatenate([compute(flat[part]) for part in parts])
    return found.reshape(H.shape[:-2] + found.shape[1:])
