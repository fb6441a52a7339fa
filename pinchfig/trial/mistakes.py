"""The mistakes of a scheme that runs, which a few more calls of its trial show."""

import random
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pinchfig.errors import ConfigError
from pinchfig.model.arrays import Floats, same_values
from pinchfig.model.scene.users import Users
from pinchfig.schemes.designer import state_of
from pinchfig.schemes.scale import batch_error
from pinchfig.trial.call import TrialCall

# A solver may stop when its whole batch has converged. Among copies of a drop, that changes the
# drop's values by no more than the solver's tolerance. Among other drops, WMMSE's changed by 12%.
_AMONG_COPIES, _AMONG_OTHERS = 0.01, 0.25

_SEEDS_ITSELF = (
    "it seeds itself, so every batch would repeat the same random numbers; add the argument `rng`, "
    "draw from that, and remove the seed"
)


def refuse_mistakes(call: TrialCall, values: Floats, rng: np.random.Generator) -> int:
    """Raise an error if a scheme seeds itself, or if its drops depend on each other.

    The scheme repeats its `values`, and `rng` is the generator after the call that gave them.
    Returns how many drops it took to look.
    """
    users, has_drawn = call.users(), state_of(rng) != state_of(np.random.default_rng(0))
    copies = users[np.zeros(len(users) if has_drawn else 2, dtype=np.intp)]
    before, alone, after = _global_state(), call.of_first_drop, _global_state()
    if has_drawn and after != before:
        _values(call, users[:1], seed=1)
        if _global_state() == after:
            raise call.scheme.error(_SEEDS_ITSELF)
    other_rng = np.random.default_rng(0)
    of_copies = _values(call, copies, other_rng)
    if has_drawn:  # its draws must stay the same, and so must their number
        pairs = [(of_copies[:1], values[:1])] if state_of(other_rng) == state_of(rng) else []
    else:
        if not np.allclose(of_copies, of_copies[:1], rtol=1e-6, atol=0, equal_nan=True):
            raise call.scheme.error(_SEEDS_ITSELF)
        if of_copies[:1].size == alone.size and not same_values(
            of_copies[:1], alone, _AMONG_COPIES
        ):
            raise batch_error(call.scheme)
        # The first drop may be the one with a batch's maximum.
        pairs = [(alone, values[:1]), (_values(call, users[-1:]), values[-1:])]
    for one, other in pairs:
        low, high = sorted(np.nansum(abs(each)) for each in (one, other))
        if one.size == other.size and low < (1 - _AMONG_OTHERS) * high < np.inf:
            raise batch_error(call.scheme)
    return len(copies) + 2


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
