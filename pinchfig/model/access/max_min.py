"""The greatest rate that all users can have at once."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pinchfig.model.arrays import Floats, Ints

_TOLERANCE = 1e-13  # relative


def greatest_target(spent: Callable[[Floats, Ints], Floats], low: Floats, total: Floats) -> Floats:
    """For each drop, the greatest SINR t for which `spent(t, drops)` is within the `total`.

    `low` is a t that is. What is spent grows at least in proportion to t, which bounds the answer,
    and gives it at once where users do not interfere.
    """
    drops = np.arange(len(low))
    high = low * total / spent(low, drops)
    drops = np.flatnonzero(~(spent(high, drops) <= total * (1 + _TOLERANCE)) & (high > low))
    if len(drops):
        from scipy.optimize.elementwise import find_root  # slow to import

        def to_spare(log_t: Floats, drop: Ints) -> Floats:
            share = spent(np.exp(log_t), drop) / total[drop]
            return np.asarray(2 / (1 + share) - 1)  # finite also where no power is enough

        ends, tolerances = np.log([low[drops], high[drops]]), {"xatol": _TOLERANCE, "xrtol": 1e-15}
        root_finder: Any = find_root  # its stubs lack `args` that are arrays
        found = root_finder(
            to_spare, tuple(ends), args=(drops,), tolerances=tolerances | {"fatol": _TOLERANCE}
        )
        (left, right), (_, at_right) = found.bracket, found.f_bracket
        high[drops] = np.exp(np.where(at_right >= -_TOLERANCE, right, left))
    return np.asarray(np.fmax(high, low))
