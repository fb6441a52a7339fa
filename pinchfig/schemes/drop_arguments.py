"""What a `Drop` knows beside its system, and the checks of what a scheme gives to its methods."""

import math
import os
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pinchfig.errors import ConfigError
from pinchfig.model.access import ACCESS
from pinchfig.model.access.base import Access
from pinchfig.model.arrays import Complex, Floats, Mask
from pinchfig.model.budget import watts
from pinchfig.model.parameter import Settings, built, spelling
from pinchfig.model.scene import Scene
from pinchfig.model.search.grid import SearchGrid
from pinchfig.model.settings import HAS_M
from pinchfig.model.users import Draws
from pinchfig.schemes.scheme import IN_MM, OFF_THE_ENDS, antennas_in_all, count_above

NO_GUIDE = (
    "the antennas of a conventional array are on no waveguide, so their positions give no channel; "
    "use `drop.channel()` for the array's own, or give M as a number for pinching antennas"
)


class ArrayPositions(np.ndarray[Any, np.dtype[np.float64]]):
    """The x of a conventional array's antennas. What is computed from them keeps this type."""


def with_masks(values: Any) -> Any:
    """A list with masked entries as one masked array, since NumPy would turn them into NaN."""
    if not isinstance(values, list | tuple):
        return values
    if not any(np.ma.is_masked(entry) for entry in values):
        return values
    with suppress(ValueError, TypeError):  # the caller says what is wrong with such a list
        data = np.broadcast_arrays(*(np.ma.filled(entry, 0) for entry in values))
        masks = np.broadcast_arrays(*map(np.ma.getmaskarray, values))
        return np.ma.masked_array(data, masks)
    return None


def filled(values: ArrayLike, with_value: float) -> NDArray[Any]:
    """The values as an array, with this one in place of any that is masked."""
    values = with_masks(values)
    if np.ma.is_masked(values):
        return np.where(np.ma.getmaskarray(values), with_value, np.ma.getdata(values))
    return np.asarray(values)


def checked_numbers(name: str, values: ArrayLike, kinds: str) -> NDArray[Any]:
    """An array of one of these NumPy `kinds`, in which every entry is finite."""
    array = np.asarray(values)
    if array.dtype.kind not in kinds or not np.isfinite(array).all() or np.ma.is_masked(values):
        what = "numbers" if "c" in kinds else "real numbers"
        raise ConfigError(f"drop.{name}: it takes finite {what}")
    return array


def as_positions(values: NDArray[Any], drops: int, guides: int) -> Floats | None:
    """Positions as (..., drops, guides, antennas), or None if they have no such shape."""
    positions = values[..., None] if values.ndim == 2 else values
    is_right = positions.shape[-3:-1] == (drops, guides) and positions.shape[-1]
    if not is_right:
        return None
    return positions.astype(float)


def checked_positions(method: str, name: str, at: ArrayLike, drops: int, scene: Scene) -> Floats:
    """Positions on the waveguides, (..., drops, guides, antennas). The last ones may be NaN."""
    given = filled(at, np.nan)
    guides = scene.guides
    length = scene.room.D_x
    if given.dtype.kind != "f" or np.isinf(given).any():
        checked_numbers(f"{method}: {name}", given, "iuf")
    positions = as_positions(given, drops, guides)
    if positions is None:
        raise ConfigError(
            f"drop.{method}: `{name}` has the shape {given.shape}; give (..., drops, guides, "
            f"antennas) = (..., {drops}, {guides}, any), or (drops, guides) for one on each"
        )
    checked_numbers(f"{method}: {name}", positions[..., 0], "f")
    count_above(OFF_THE_ENDS, length + abs(positions - length / 2), 1.6 * length)
    count_above(IN_MM, length + positions, 3 * length)
    return np.asarray(np.clip(positions, 0, length, dtype=float))


def checked_points(to: Any, drops: int) -> tuple[Floats, Floats]:
    """The x and y of some points, each (drops, points)."""
    try:
        x, y = (np.atleast_1d(checked_numbers("channel: to", each, "iuf")) + 0.0 for each in to)
        x, y, _ = np.broadcast_arrays(x, y, np.empty((drops, 1)))
        if x.shape[:-1] == (drops,):
            return x, y
    except (TypeError, ValueError):
        pass
    raise ConfigError(
        "drop.channel: give `to` as (x, y) in m, each with the shape (points,) or (drops, points) "
        f"= ({drops}, any); use .ravel() on a grid"
    )


def checked_channels(
    method: str, H: ArrayLike, drops: int, scene: Scene, listeners: int = 0
) -> Complex:
    """Channels (..., drops, users + `listeners`, any). In a search, one drop stands for all."""
    H = checked_numbers(f"{method}: H", H, "iufc")
    rows = scene.users + listeners
    if H.shape[-3:-1] not in ((drops, rows), (1, rows)) or not H.shape[-1]:
        if listeners:
            names, fix = ("users + listeners", "; pass `listeners=True`")
        else:
            names, fix = ("users", "")
        raise ConfigError(
            f"drop.{method}: `H` has the shape {H.shape}; give (..., drops, {names}, guides) = "
            f"(..., {drops}, {rows}, {scene.guides}), or any other number of columns{fix}"
        )
    return H.astype(complex, copy=False)


def checked_beams(method: str, beams: ArrayLike, H: Complex) -> Complex:
    """A precoder (..., drops, guides, streams) for the users' channels `H`."""
    W = checked_numbers(f"{method}: beamformers", beams, "iufc")
    drops, users, guides = H.shape[-3:]
    with suppress(ValueError):
        np.broadcast_shapes(W.shape[:-2], H.shape[:-2])
        if W.ndim > 1 and W.shape[-2] == guides and W.shape[-1] >= users:
            return W.astype(complex, copy=False)
    raise ConfigError(
        f"drop.{method}: `beams` has the shape {W.shape}; give (..., drops, guides, streams) = "
        f"(..., {drops}, {guides}, {users} or more), so that H @ beams is what the users hear"
    )


def objective_values(objective: Callable[[Complex], ArrayLike], eta: float, H: Complex) -> Floats:
    """Evaluate a user's `objective` for a search, whose channels `H` leave out √`eta`."""
    batch = H.reshape(-1, 1, *H.shape[-2:]) * math.sqrt(eta)
    values = filled(objective(batch), -np.inf)
    if values.shape != batch.shape[:2] or values.dtype.kind not in "biuf":
        raise ConfigError(
            f"drop.search: for channels of the shape {batch.shape}, the objective returned "
            f"{values.dtype} of the shape {values.shape}; return one real number for each, "
            f"{batch.shape[:2]}. If it needs a drop's own data, search within `for one in drop`"
        )
    if np.isnan(values).any():
        raise ConfigError(
            "drop.search: the objective returned NaN; return -np.inf for positions to avoid"
        )
    return values.astype(float).reshape(*H.shape[:-2], 1)


def checked_word(method: str, name: str, typed: str, words: Collection[str]) -> str:
    """One of `words`, in any spelling that a config takes."""
    found = next((word for word in words if spelling(word) == spelling(str(typed))), None)
    if found:
        return found
    raise ConfigError(f"drop.{method}: {typed!r} is no {name}; give one of {', '.join(words)}")


THRESHOLD, ROOM, AIM = "threshold", "room", "aim"
"""What a call may read beside its key. If it does not, it serves every value of that."""

LINKS, ESTIMATE = "links", "estimate"
SEVERAL_ESTIMATES, BLIND_BEAMS = "estimates at several positions", "beams without their estimate"
USES = LINKS, ESTIMATE, SEVERAL_ESTIMATES, BLIND_BEAMS
"""The ways to use a `Drop` that say what a scheme has known of the channel."""


@dataclass(frozen=True)
class DropPoint:
    """A point's linear transmit `snr`, its noise power `noise_w` in W, and its search `grid`.

    `rules` has every access rule by its name, with the point's parameters. `antennas` is the M that
    the config gives, if it gives a number, and `antennas_in_all` is G·M.
    """

    snr: float
    noise_w: float
    grid: SearchGrid
    rules: Mapping[str, Access]
    antennas: int | None
    antennas_in_all: int

    @classmethod
    def from_settings(cls, values: Settings) -> Self:
        step = values["search_step"]
        sweeps = int(values["search_sweeps"])
        grid = SearchGrid(Scene.from_settings(values), values["min_spacing"], step, sweeps)
        rules = {name: built(rule, values) for name, rule in ACCESS.items()}
        M = values["M"]
        if not isinstance(M, str) and (M != 1 or values[HAS_M]):
            antennas = int(M)
        else:
            antennas = None
        snr = 10 ** (values["gamma_t_db"] / 10)
        noise_w = watts(values["noise_dbm"])
        return cls(snr, noise_w, grid, rules, antennas, antennas_in_all(values))


class Usage:
    """The ways in which a scheme has used its `Drop`, and the parts and copies of that.

    Nothing comes back of what another process does with a drop. So after it is pickled, or after a
    fork, everything counts as read.
    """

    _forks = 0

    def __init__(self) -> None:
        self._names: set[str] = set()
        self._estimated: set[tuple[int, int]] = set()
        self._moved_to: dict[int, int] = {}
        self._was_pickled, self._forks_before = False, Usage._forks

    def note(self, *names: str) -> None:
        self._names.update(names)

    @property
    def names(self) -> set[str]:
        if self._has_left:
            return self._names | {THRESHOLD, ROOM, AIM, ESTIMATE}
        return set(self._names)

    @property
    def _has_left(self) -> bool:
        return self._was_pickled or Usage._forks != self._forks_before

    def note_estimate(self, draws: Draws, positions: Floats, moves: Mask) -> None:
        """Note the `positions`, (..., drops, guides, antennas), at which drops were estimated.

        `moves`, (..., drops), says where any of those antennas is not a fixed one.
        """
        for (drop, place), has_moved in zip(_places(draws, positions), moves.flat, strict=True):
            self._estimated.add((drop, place))
            if has_moved and self._moved_to.setdefault(drop, place) != place:
                self.note(SEVERAL_ESTIMATES)

    def has_estimate(self, draws: Draws, positions: Floats) -> bool:
        return self._has_left or self._estimated.issuperset(_places(draws, positions))

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[type["Usage"], tuple[()]]:
        self._was_pickled = True
        return Usage, ()

    @staticmethod
    def count_fork() -> None:
        Usage._forks += 1


def _places(draws: Draws, positions: Floats) -> Iterator[tuple[int, int]]:
    """A name for the drop and for its antennas' positions, for each set of positions."""
    drops = [hash(tuple(row)) for row in draws.rows.tolist()]
    rising = np.sort(positions).round(9) + 0.0
    for index in np.ndindex(positions.shape[:-2]):
        own = rising[index]
        yield drops[index[-1]], hash(own[~np.isnan(own)].tobytes())


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=Usage.count_fork)
