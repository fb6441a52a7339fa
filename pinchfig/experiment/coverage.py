"""The SNR over the floor."""

import numpy as np

from pinchfig.engines.interface import Options, Query
from pinchfig.model.arrays import Floats
from pinchfig.model.scene.room import Room
from pinchfig.systems import lone_user_of

_STEPS = 240  # along the room; about one for each point of a column's width


def drawn_aspect(room: Room) -> float:
    """A floor plan's height over its width: true to scale, unless the room is very long or wide."""
    return min(max(room.D_y / room.D_x, 1 / 3), 1)


def grid_of(room: Room) -> tuple[Floats, Floats]:
    """The x and y of points from wall to wall, with x changing fastest."""
    across = 2 * round(_STEPS * drawn_aspect(room) / 2)  # even, so that y = 0 is on the grid
    x, y = np.meshgrid(
        np.arange(_STEPS + 1) * room.D_x / _STEPS,
        np.arange(-across / 2, across / 2 + 1) * room.D_y / across,
    )
    return x.ravel(), y.ravel()


def snr_grid(query: Query, options: Options) -> Floats:
    """Rows of x, y and the SNR in dB. Built-in systems have every link clear."""
    x, y = grid_of(query.system.room)
    rng = np.random.default_rng(options.simulation.seed) if query.scheme else None
    with np.errstate(divide="ignore", under="ignore"):
        gain = lone_user_of(query.system).gain_in_chunks(x, y, rng, options.progress)
        return np.column_stack([x, y, 10 * (np.log10(gain) + np.log10(query.budget.C[0]))])
