"""A measure: a user's own function, which says what to read from each drop of any system."""

from contextlib import suppress

import numpy as np

from pinchfig.errors import ConfigError
from pinchfig.model.arrays import Floats, same_values
from pinchfig.model.drops.outcome import OUTPUTS, Outcome, Output, Readout
from pinchfig.model.drops.system import DropSystem
from pinchfig.model.metrics import MEAN
from pinchfig.model.parameter import Settings
from pinchfig.model.users import Users
from pinchfig.schemes.entries import IN_OUTPUTS, parsed
from pinchfig.schemes.returned import Returned
from pinchfig.schemes.scheme import Scheme, SchemeCall, batch_error

_ARRAYS = {"rate": "rates", "power": "power", "positions": "positions", "channel": "channels"}
_ARRAYS |= {"beams": "beams", "listener_power": "listener_power"}
_ARRAYS |= {"listener_channel": "listener_channels"}
LISTENER_ARGUMENTS = frozenset({"listener_power", "listener_channel", "listener_x", "listener_y"})
RF_CHAINS = "rf_chains"
_SHARED_BY_A_BATCH = 0.01  # of its values; a solver's stopping rule may change less


class Measure(Scheme):
    """The value of the parameter `measure`."""

    role = "measure"
    supplied = *_ARRAYS, OUTPUTS, RF_CHAINS, "x", "y", "listener_x", "listener_y"

    @property
    def reads(self) -> tuple[str, ...]:
        """The arrays of an `Outcome` that the measure asks for, or else the rates."""
        arrays = _ARRAYS | {OUTPUTS: OUTPUTS}
        return tuple(array for name, array in arrays.items() if name in self.asks) or ("rates",)

    @property
    def reads_listeners(self) -> bool:
        """Whether the measure reads the listeners, and anything that depends on the system."""
        return bool(LISTENER_ARGUMENTS & set(self.asks) and _ARRAYS.keys() & self.asks)


def measure_in(settings: Settings) -> Measure | None:
    measure = settings["measure"]
    if isinstance(measure, Measure):
        return measure
    return None


def measured(
    call: SchemeCall, outcome: Outcome, row: int, users: Users, system: DropSystem
) -> Floats:
    """Apply a measure to each drop, at one `row` of the outcome's points."""
    here = {str(name): each[row if len(each) > 1 else 0] for name, each in outcome.items()}
    arrays = users.coordinates | {n: here[array] for n, array in _ARRAYS.items() if array in here}
    outputs = {n.removeprefix(IN_OUTPUTS): e for n, e in here.items() if n.startswith(IN_OUTPUTS)}
    rf_chains = int(here.get(RF_CHAINS, system.placement.chains))

    def for_drops(drops: slice) -> Floats:
        own = {name: each[drops] for name, each in arrays.items()}
        own_outputs = {name: each[drops].copy() for name, each in outputs.items()}
        entries = parsed(call(**own, outputs=own_outputs, rf_chains=rf_chains), len(own["x"]))
        found = Returned(call, entries, system.scene, own["x"], own["y"], MEAN)
        return np.asarray(found.outcome({Output(): Readout()})[Output()][0])

    values = for_drops(slice(None))
    if len(users) > 1 and not (row or users.draws.numbers[0]):  # once in a batch
        alone = values[[0, -1]]
        with suppress(ConfigError), np.errstate(all="ignore"):  # it may need several drops
            alone = np.concatenate([for_drops(slice(1)), for_drops(slice(-1, None))])
        if not same_values(alone, values[[0, -1]], _SHARED_BY_A_BATCH):
            raise batch_error(call.scheme)
    return values
