"""The system whose rates come from a user's scheme for several users."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from pinchfig.model.arrays import Floats
from pinchfig.model.drops.system import DropSystem
from pinchfig.model.one_user.base import Chance
from pinchfig.model.propagation.budget import eta
from pinchfig.schemes.call import SchemeCall
from pinchfig.schemes.drop import Drop
from pinchfig.schemes.gain_system import LARGEST
from pinchfig.schemes.system_view import SystemView

_ROOM_TO_TRY = 8  # times fewer drops at once, since a scheme may try hundreds of places in each


@dataclass(frozen=True, eq=False)
class DropSchemeSystem(DropSystem):
    """A system whose scheme gets the drops of `base` at the linear `snr`, and returns rates."""

    base: DropSystem
    call: SchemeCall = field(kw_only=True)
    snr: float
    f_c_ghz: float

    @property
    def scaled_by(self) -> frozenset[str]:
        return self.call.scaled_by - {"gamma_t_db"}

    @property
    def links_of_a_drop(self) -> int:
        return _ROOM_TO_TRY * self.areas.users * max(len(self.guides.y), self.areas.users)

    def cannot_search(self) -> None:
        """The scheme may never ask for the built-in search."""

    def gain(self, x: Floats, y: Floats, rng: Chance = None) -> Floats:
        raise self.call.scheme.error("it asks for `drop`, and so gives rates, and no gain")

    def rates(
        self, x: Floats, y: Floats, C: Floats, rng: Chance, metric: str
    ) -> Iterator[tuple[slice, Floats]]:
        """What the scheme returns. One number for each drop comes as if of a single user."""
        call, (drops, users) = self.call, x.shape
        drop = Drop(x.copy(), y.copy(), self.snr, float(eta(self.f_c_ghz)), self.base)
        returned = call(drop=drop, x=x, y=y, rng=rng, system=SystemView(self.base, self.f_c_ghz))
        shapes: dict[tuple[int, ...], str] = {}
        if metric != "mean":
            shapes[drops, users] = f"each user's rate, (drops, users) = ({drops}, {users})"
        if metric == "mean" or (metric == "rate" and self.report == "all"):
            shapes[(drops,)] = f"one number for each drop, (drops,) = ({drops},)"
        why = f"`metric: {metric}`" + f" with `report: {self.report}`" * (self.report != "all")
        wanted = f"for {why}, return {', or '.join(shapes.values())}"
        if getattr(returned, "dtype", None) == np.bool_ and metric == "mean":
            returned = 1.0 * returned
        values = call.numbers(returned, wanted, if_complex=wanted)
        if values.shape not in shapes:
            raise call.error(f"it returned the shape {values.shape}; {wanted}")
        if metric != "mean":
            call.warn_if_whole(values)
        values = values.reshape(drops, -1).astype(float)
        least = -LARGEST if metric == "mean" else -1e-12  # what rounding makes of a rate of 0
        if (wrong := ~((least < values) & (values < LARGEST))).any():
            value, where = values[wrong][0], wrong.any(axis=1).argmax()
            areas = [{"x": float(a), "y": float(b)} for a, b in np.dstack([x, y])[where]]
            shown = "NaN" if np.isnan(value) else f"{value:.6g}"
            fix = "an infeasible drop is the scheme's to count, so return a finite number for it"
            if -LARGEST < value < 0:
                fix = "a rate is never negative; use `metric: mean` for other quantities"
            raise call.error(f"it returned {shown} for the drop with areas={areas}; {fix}")
        yield slice(None), values[None]
