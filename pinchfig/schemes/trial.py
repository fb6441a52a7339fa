"""A scheme's calls on a few drops of its trial, and the mistakes that those calls show."""

import os
import random
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from pinchfig.errors import ConfigError
from pinchfig.model.arrays import Floats, same_values
from pinchfig.model.budget import LinkBudget
from pinchfig.model.drops.outcome import OUTPUTS, Readout, Requests
from pinchfig.model.metrics import Metric
from pinchfig.model.monitor import monitored
from pinchfig.model.parameter import Settings
from pinchfig.model.scene import Scene
from pinchfig.model.users import Users
from pinchfig.schemes.designer import SchemeDesigner, generator_state
from pinchfig.schemes.gain_system import GainScheme
from pinchfig.schemes.returned import Returned
from pinchfig.schemes.scheme import Scheme, batch_error
from pinchfig.schemes.systems import AnySystem, lone_user_system, scheme_designer

_COUNTS = 3, 2, 4, 5  # of users or drops; the first that is not also the length of another axis
ELSEWHERE = 1e-6  # relative; what another processor may change in the result of a solver


@dataclass(frozen=True, eq=False)
class TrialCall:
    """A scheme at one point, with its users' `scene`, the threshold as a rate, and what is read.

    It `is_relative` if the curve is divided by the continuous system.
    """

    system: GainScheme | SchemeDesigner
    scene: Scene
    needed_rate: float
    wanted: Requests
    is_relative: bool
    token: bytes = field(default_factory=lambda: os.urandom(16))

    @property
    def scheme(self) -> Scheme:
        return self.system.call.scheme

    def users(self) -> Users:
        """The trial's drops."""
        scene = self.scene
        count = next(n for n in _COUNTS if n not in (scene.users, scene.guides, scene.listeners))
        uniform = np.random.default_rng(0).random((2 * scene.users, count))[::-1].T
        return scene.with_listeners(Users.at(*scene.areas.place(uniform)))

    def result(self, users: Users, seed: int | np.random.Generator = 0) -> Returned | Floats:
        """The scheme's result for these drops, or the gain of the first user of each."""
        rng = np.random.default_rng(seed)
        with np.errstate(under="ignore"):
            if isinstance(self.system, SchemeDesigner):
                return self.system.returned(users, self.needed_rate, rng)
            return self.system.gain(users.x[:, 0], users.y[:, 0], rng)

    def numbers(self, result: Returned | Floats, users: Users) -> Floats:
        """The numbers that the curve reads of a result, with a row for each drop.

        Raises an error if it cannot.
        """
        if not isinstance(result, Returned):
            return result[:, None]
        designer = self.system
        assert isinstance(designer, SchemeDesigner)
        operating_points = np.array([[designer.point.snr * self.scene.eta, self.needed_rate]])
        with np.errstate(under="ignore"):
            proposal = designer.proposal(result, self.wanted)
            ((_, outcome),) = designer.base.evaluated(proposal, users, operating_points)
        names = [name for name in self.wanted if name != OUTPUTS]
        arrays = [np.reshape(outcome[name].real, (len(users), -1)) for name in names]
        return np.hstack([np.empty((len(users), 0)), *arrays])

    def values(self, users: Users, seed: int | np.random.Generator = 0) -> Floats:
        with monitored():
            return self.numbers(self.result(users, seed), users)

    @cached_property
    def first_drop_values(self) -> Floats:
        """The values of the first drop alone, which a worker must get too."""
        return self.values(self.users()[:1])


@dataclass(frozen=True, eq=False)
class Trial:
    """What is known of a curve's scheme before it is computed.

    Attributes:
        call: The call that a worker must repeat.
        repeats: Whether a second try gave the same values.
        warnings: The warnings about the scheme.
        uses_built_in: Whether it asked its `Drop` for the built-in antennas.
        outputs: The names of its own results.
        numbers_a_drop: About how many numbers all its results have for a drop.
        unsteady: The results that differed between the two tries, as a time does.
    """

    call: TrialCall
    repeats: bool
    warnings: tuple[str, ...]
    uses_built_in: bool
    outputs: tuple[str, ...]
    numbers_a_drop: float
    unsteady: frozenset[str]


def trial_call(system: AnySystem, settings: Settings, metric: Metric) -> TrialCall:
    """How to try the scheme of a system, at the one point of these `settings`."""
    caller: Any = scheme_designer(system) or lone_user_system(system)
    needed_rate = float(LinkBudget.from_settings(settings).needed_rate[0])
    readout = Readout.from_settings(settings)
    wanted = dict.fromkeys(metric.arrays_for(readout), readout)
    return TrialCall(caller, Scene.from_settings(settings), needed_rate, wanted, metric.relative)


_TOLERANCE = 0.01  # of a drop's values, by which a solver's result may depend on its batch
_STOPPED_LATER = 0.25  # of their sum; stopping with its batch has changed WMMSE's by up to 12%
_NUDGE = 1e-8  # m

_SEEDS_ITSELF = (
    "it seeds itself, so every batch would repeat the same random numbers; add the argument `rng`, "
    "draw from that, and remove the seed"
)


def has_drawn(rng: np.random.Generator) -> bool:
    """Whether a trial's generator, which starts from the seed 0, has been used."""
    return generator_state(rng) != generator_state(np.random.default_rng(0))


def refuse_mistakes(call: TrialCall, values: Floats, rng: np.random.Generator) -> int:
    """Raise an error if a scheme seeds itself, or if its drops depend on each other.

    The scheme repeats its `values`, and `rng` is the generator after the call that gave them.
    Returns how many drops it took to look.
    """
    users, uses_rng = call.users(), has_drawn(rng)
    copies = users[np.zeros(len(users) if uses_rng else 2, dtype=np.intp)]
    before = _global_state()
    alone = call.first_drop_values
    after = _global_state()
    if uses_rng and after != before:
        _values(call, users[:1], seed=1)
        if _global_state() == after:
            raise call.scheme.error(_SEEDS_ITSELF)
    other_rng = np.random.default_rng(0)
    of_copies = _values(call, copies, other_rng)
    if uses_rng:  # its draws must stay the same, and so must their number
        apart = {0: of_copies[:1]} if generator_state(other_rng) == generator_state(rng) else {}
    else:
        if not np.allclose(of_copies, of_copies[:1], rtol=1e-6, atol=0, equal_nan=True):
            raise call.scheme.error(_SEEDS_ITSELF)
        if _differ(of_copies[:1], alone):
            raise batch_error(call.scheme)
        # The first drop may be the one with a batch's maximum.
        apart = {0: alone, len(users) - 1: _values(call, users[-1:])}
    for drop, own in apart.items():
        if _differ(own, values[[drop]]):
            if not _stops_with_its_batch(call, drop, own, values[[drop]]):
                raise batch_error(call.scheme)
            return len(copies) + 2 + len(users)
    return len(copies) + 2


def _differ(one: Floats, other: Floats) -> bool:
    return one.size == other.size and not same_values(one, other, _TOLERANCE)


def _stops_with_its_batch(call: TrialCall, drop: int, alone: Floats, in_batch: Floats) -> bool:
    """Whether the other drops of a call change a drop's values only by the number of iterations.

    Moving those drops by a hair then changes nothing at all, unlike under a norm without an axis.
    """
    users = call.users()
    nudge = _NUDGE * (np.arange(len(users)) != drop)[:, None]
    nudged = _values(call, replace(users, x=users.x + nudge, y=users.y + nudge))
    low, high = sorted(np.nansum(abs(each)) for each in (alone, in_batch))
    is_near = not low < (1 - _STOPPED_LATER) * high < np.inf
    return is_near and same_values(nudged[drop : drop + 1], in_batch, 1e-13)


def refuse_own_users(call: TrialCall, users: Users, values: Floats) -> None:
    """Raise an error if a scheme that draws has given these `values` whatever its users were."""
    others = replace(users, x=call.scene.room.D_x - users.x, y=users.y / 2)
    if values.any() and same_values(_values(call, others), values, 1e-12):
        raise call.scheme.error(
            "it draws users of its own, but PDE divides by the rate of the continuous system for "
            "pinchfig's users; place them with `hotspots`, or use `metric: rate` with `M: "
            "continuous` as the `baseline`"
        )


def _values(call: TrialCall, users: Users, seed: int | np.random.Generator = 0) -> Floats:
    """The scheme's values, or none if it fails. It may need users in distinct positions."""
    with suppress(ConfigError), np.errstate(all="ignore"):
        return call.values(users, seed)
    return np.empty((0, 0))


def _global_state() -> tuple[object, ...]:
    """The state of the generators which Python and NumPy keep for themselves."""
    numpys = np.random.get_state(legacy=False)["state"]  # noqa: NPY002
    return random.getstate(), *(np.asarray(each).tobytes() for each in numpys.values())
