"""A scheme's calls on a few drops of its trial, which are none of the simulation's."""

import os
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from pinchfig.model.arrays import Floats
from pinchfig.model.drops.metric_needs import MetricNeeds
from pinchfig.model.drops.outcome import OUTPUTS, Readout, Requests
from pinchfig.model.monitor import monitored
from pinchfig.model.parameters.points import Settings
from pinchfig.model.propagation.budget import LinkBudget
from pinchfig.model.scene.scene import Scene
from pinchfig.model.scene.users import Users
from pinchfig.schemes.designer import SchemeDesigner
from pinchfig.schemes.gain_system import GainScheme
from pinchfig.schemes.returned import Returned
from pinchfig.schemes.scheme import Scheme
from pinchfig.systems import AnySystem, designer_of, lone_user_of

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
    def of_first_drop(self) -> Floats:
        """The values of the first drop alone, which a worker must get too."""
        return self.values(self.users()[:1])


@dataclass(frozen=True, eq=False)
class Trial:
    """What is known of a curve's scheme before it is computed. `call` is for a worker to repeat.

    It `repeats` if a second try agreed. It `uses_built_in` antennas if it asked its `Drop` for
    them. `outputs` are the names of its own results. All its results have about so many
    `numbers_a_drop`, and the `unsteady` arrays among them differed between the two tries, as a time
    does.
    """

    call: TrialCall
    repeats: bool
    warnings: tuple[str, ...]
    uses_built_in: bool
    outputs: tuple[str, ...]
    numbers_a_drop: float
    unsteady: frozenset[str]


def trial_call(system: AnySystem, settings: Settings, metric: MetricNeeds) -> TrialCall:
    """How to try the scheme of a system, at the one point of these `settings`."""
    caller: Any = designer_of(system) or lone_user_of(system)
    needed_rate, readout = float(LinkBudget.of(settings).needed_rate[0]), Readout.of(settings)
    wanted = dict.fromkeys(metric.arrays_for(readout), readout)
    return TrialCall(caller, Scene.of(settings), needed_rate, wanted, metric.relative)
