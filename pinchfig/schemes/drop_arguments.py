"""Checks of what a scheme gives to the methods of its `Drop`."""

import math
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pinchfig.errors import ConfigError
from pinchfig.model.arrays import Complex, Floats
from pinchfig.model.parameters.parameter import spelling
from pinchfig.model.scene.scene import Scene
from pinchfig.schemes.scale import IN_MM, OFF_THE_ENDS, count_above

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
    if np.ma.is_masked(values := with_masks(values)):
        return np.where(np.ma.getmaskarray(values), with_value, np.ma.getdata(values))
    return np.asarray(values)


def numbers_of(name: str, values: ArrayLike, kinds: str) -> NDArray[Any]:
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
    return positions.astype(float) if is_right else None


def checked_positions(method: str, name: str, at: ArrayLike, drops: int, scene: Scene) -> Floats:
    """Positions on the waveguides, (..., drops, guides, antennas). The last ones may be NaN."""
    given, guides, length = filled(at, np.nan), scene.guides, scene.room.D_x
    if given.dtype.kind != "f" or np.isinf(given).any():
        numbers_of(f"{method}: {name}", given, "iuf")
    if (positions := as_positions(given, drops, guides)) is None:
        raise ConfigError(
            f"drop.{method}: `{name}` has the shape {given.shape}; give (..., drops, guides, "
            f"antennas) = (..., {drops}, {guides}, any), or (drops, guides) for one on each"
        )
    numbers_of(f"{method}: {name}", positions[..., 0], "f")
    count_above(OFF_THE_ENDS, length + abs(positions - length / 2), 1.6 * length)
    count_above(IN_MM, length + positions, 3 * length)
    return np.asarray(np.clip(positions, 0, length, dtype=float))


def points_of(to: Any, drops: int) -> tuple[Floats, Floats]:
    """The x and y of some points, each (drops, points)."""
    try:
        x, y = (np.atleast_1d(numbers_of("channel: to", each, "iuf")) + 0.0 for each in to)
        x, y, _ = np.broadcast_arrays(x, y, np.empty((drops, 1)))
        if x.shape[:-1] == (drops,):
            return x, y
    except (TypeError, ValueError):
        pass
    raise ConfigError(
        "drop.channel: give `to` as (x, y) in m, each with the shape (points,) or (drops, points) "
        f"= ({drops}, any); use .ravel() on a grid"
    )


def channels_of(method: str, H: ArrayLike, drops: int, scene: Scene, listeners: int = 0) -> Complex:
    """Channels (..., drops, users + `listeners`, any). In a search, one drop stands for all."""
    H, rows = numbers_of(f"{method}: H", H, "iufc"), scene.users + listeners
    if H.shape[-3:-1] not in ((drops, rows), (1, rows)) or not H.shape[-1]:
        names, fix = (
            ("users + listeners", "; pass `listeners=True`") if listeners else ("users", "")
        )
        raise ConfigError(
            f"drop.{method}: `H` has the shape {H.shape}; give (..., drops, {names}, guides) = "
            f"(..., {drops}, {rows}, {scene.guides}), or any other number of columns{fix}"
        )
    return H.astype(complex, copy=False)


def beams_of(method: str, beams: ArrayLike, H: Complex) -> Complex:
    """A precoder (..., drops, guides, streams) for the users' channels `H`."""
    W, (drops, users, guides) = numbers_of(f"{method}: beamformers", beams, "iufc"), H.shape[-3:]
    with suppress(ValueError):
        np.broadcast_shapes(W.shape[:-2], H.shape[:-2])
        if W.ndim > 1 and W.shape[-2] == guides and W.shape[-1] >= users:
            return W.astype(complex, copy=False)
    raise ConfigError(
        f"drop.{method}: `beams` has the shape {W.shape}; give (..., drops, guides, streams) = "
        f"(..., {drops}, {guides}, {users} or more), so that H @ beams is what the users hear"
    )


def terms_of(objective: Callable[[Complex], ArrayLike], eta: float, H: Complex) -> Floats:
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


def word_of(method: str, name: str, typed: str, words: Collection[str]) -> str:
    """One of `words`, in any spelling that a config takes."""
    if found := next((word for word in words if spelling(word) == spelling(str(typed))), None):
        return found
    raise ConfigError(f"drop.{method}: {typed!r} is no {name}; give one of {', '.join(words)}")
