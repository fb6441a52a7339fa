"""What a scheme for several users returned, checked as a curve reads it."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pinchfig.model.arrays import Floats, Mask
from pinchfig.model.drops.outcome import LARGEST, Outcome, Reading
from pinchfig.schemes.call import SchemeCall

_ROUNDED_ZERO, _SOLVERS_ZERO = -1e-12, -1e-3


@dataclass(frozen=True, eq=False)
class SchemeOutcome(Outcome):
    """What a `call` has `returned` for the users at `x`, `y`, under the `metric` so named."""

    call: SchemeCall
    returned: Any
    x: Floats
    y: Floats
    metric: str
    read_threshold: bool
    reading: Reading = field(default_factory=Reading)

    def read_as(self, reading: Reading) -> "SchemeOutcome":
        return replace(self, reading=reading)

    @property
    def places(self) -> None:
        return None

    @property
    def rates(self) -> Floats:
        return self._rates(for_each_drop=False)

    @property
    def sum_rate(self) -> Floats:
        rates = self._rates(for_each_drop=True)
        return np.asarray(np.einsum("pdk->pd", rates)) if rates.ndim == 3 else rates

    @property
    def output(self) -> Floats:
        values = self._numbers(self.returned, for_each_user=False, for_each_drop=True)
        self._refuse(
            values, ~(abs(values.astype(float)) < LARGEST), "return a finite number for it"
        )
        return values[None].astype(float)

    def all_numbers(self) -> Floats:
        """Every number that it has for each drop, (drops, any)."""
        return np.asarray(np.real(self.returned), dtype=float).reshape(len(self.x), -1)

    def _rates(self, for_each_drop: bool) -> Floats:
        rates = self._numbers(self.returned, True, for_each_drop)
        self.call.warn_if_whole(rates)
        fix = "an infeasible drop is the scheme's to count, so return a finite rate for it"
        self._refuse(rates, ~(abs(rates.astype(float)) < LARGEST), fix)
        fix = "a rate is never negative; use `metric: mean` for other quantities"
        self._refuse(rates, rates <= _SOLVERS_ZERO, fix)
        fix = "that is a solver's rounding, so clip it at 0 with np.maximum(rates, 0)"
        self._refuse(rates, rates <= _ROUNDED_ZERO, fix)
        return np.maximum(rates[None], 0.0, dtype=float)

    def _numbers(self, entry: Any, for_each_user: bool, for_each_drop: bool) -> Floats:
        """An entry as real numbers, in one of the shapes that are allowed."""
        (drops, users), report = self.x.shape, self.reading.report
        shapes: dict[tuple[int, ...], str] = {}
        if for_each_user:
            shapes[drops, users] = f"each user's rate, (drops, users) = ({drops}, {users})"
        if for_each_drop:
            shapes[(drops,)] = f"one number for each drop, (drops,) = ({drops},)"
        whose = "" if report == "all" else f" with `report: {report}`"
        wanted = f"for `metric: {self.metric}`{whose}, return {', or '.join(shapes.values())}"
        if getattr(entry, "dtype", None) == np.bool_ and not for_each_user:
            entry = 1.0 * entry
        values = self.call.numbers(entry, wanted, if_complex=wanted)
        if values.shape not in shapes:
            raise self.call.error(f"it returned the shape {values.shape}; {wanted}")
        return values

    def _refuse(self, values: Floats, wrong: Mask, fix: str) -> None:
        """Raise an error that names the first drop with a `wrong` value, if there is one."""
        if wrong.any():
            value, drop = values[wrong][0], np.argwhere(wrong)[0, 0]
            areas = [{"x": float(a), "y": float(b)} for a, b in np.dstack([self.x, self.y])[drop]]
            shown = "NaN" if np.isnan(value) else f"{value:.6g}"
            raise self.call.error(f"it returned {shown} for the drop with areas={areas}; {fix}")
