"""A measure: a user's own function, which says what to read from each drop of any system."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from pinchfig.errors import ConfigError
from pinchfig.model.arrays import Floats, same_values
from pinchfig.model.drops.metric_needs import MetricNeeds
from pinchfig.model.drops.outcome import Outcome, Output, Readout
from pinchfig.model.monitor import warn
from pinchfig.model.parameters.points import Settings
from pinchfig.model.scene.scene import Scene
from pinchfig.model.scene.users import Users
from pinchfig.schemes.call import SchemeCall
from pinchfig.schemes.entries import parsed
from pinchfig.schemes.returned import Returned
from pinchfig.schemes.scale import depends_on_batch
from pinchfig.schemes.scheme import Scheme

_ARRAYS = {"rate": "rates", "power": "power", "positions": "positions", "channel": "channels"}
_ARRAYS |= {"beams": "beams", "listener_power": "listener_power"}
LISTENER_ARGUMENTS = frozenset({"listener_power", "listener_x", "listener_y"})
_SHARED_BY_A_BATCH = 1e-3  # of its values
_MEAN = MetricNeeds("mean", reads="output")


class Measure(Scheme):
    """The value of the parameter `measure`."""

    role, supplied = "measure", (*_ARRAYS, "x", "y", "listener_x", "listener_y")

    @property
    def reads(self) -> tuple[str, ...]:
        """The arrays of an `Outcome` that the measure asks for.

        If it asks for none, they are the rates.
        """
        asked = set(self.asks) - set(self.own)
        return tuple(array for name, array in _ARRAYS.items() if name in asked) or ("rates",)

    @property
    def reads_listeners(self) -> bool:
        """Whether the measure reads the listeners, and anything that depends on the system."""
        asked = set(self.asks) - set(self.own)
        return bool(asked & LISTENER_ARGUMENTS and asked & _ARRAYS.keys())


def measure_in(settings: Settings) -> Measure | None:
    measure = settings["measure"]
    return measure if isinstance(measure, Measure) else None


def measured(call: SchemeCall, outcome: Outcome, row: int, users: Users, scene: Scene) -> Floats:
    """Apply a measure to each drop, at one `row` of the outcome's points."""
    arrays = users.coordinates | dict(_arrays_at(outcome, row))

    def of_drops(drops: slice) -> Floats:
        own = {name: each[drops] for name, each in arrays.items()}
        entries = parsed(call(**own), len(own["x"]))
        found = Returned(call, entries, scene, own["x"], own["y"], _MEAN)
        return np.asarray(found.outcome({Output(): Readout()})[Output()][0])

    values = of_drops(slice(None))
    if len(users) > 1 and not (row or users.draws.numbers[0]):  # once in a batch
        with suppress(ConfigError), np.errstate(all="ignore"):  # it may need several drops
            alone = np.concatenate([of_drops(slice(1)), of_drops(slice(-1, None))])
            if not same_values(alone, values[[0, -1]], _SHARED_BY_A_BATCH):
                warn(depends_on_batch(call.scheme))
    return values


def _arrays_at(outcome: Outcome, row: int) -> Iterator[tuple[str, Any]]:
    for name, array in _ARRAYS.items():
        if array in outcome:
            yield name, outcome[array][row if len(outcome[array]) > 1 else 0]
