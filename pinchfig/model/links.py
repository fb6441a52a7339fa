"""The line of sight from antennas to users, as in arXiv 2412.02376.

Users stand at `x`, `y` in m, each (drops, users). `positions` has the antennas' x in m, (...,
drops, guides, antennas). Links and channels leave out √η, and are in 1/m.
"""

from collections.abc import Callable

import numpy as np

from pinchfig.model.arrays import Complex, Floats, Real, chunks
from pinchfig.model.blockage import BlockageRng
from pinchfig.model.room import Room
from pinchfig.model.scene import Antennas, Scene

MAX_LINKS = 2**21  # at once
_STEPS = 2**12
_TURN = np.exp(-2j * np.pi * np.fft.fftfreq(_STEPS))


def amplitude(room: Room, path: Real) -> Floats:
    """The amplitude e^(−αℓ/2) of a link at 1 m from an antenna that is `path` m from its feed.

    Every link of every drop has its amplitude from here.
    """
    return np.asarray(np.exp(-room.alpha / 2 * path))


def link_gains(room: Room, position: Floats, x: Floats, y: Floats, rng: BlockageRng) -> Floats:
    """The gain |B|² from antennas at `position` to users `y` m to the side; 0 if blocked."""
    d2 = room.squared_distance(position, x, y)
    power = amplitude(room, room.guide.path(position)) ** 2
    return power * room.blockage.draw_clear(d2, rng) / d2


def wave(size: Real, d: Floats, guided: Real, wavelength: float) -> Complex:
    """The complex link size / d · exp(−j 2π (d + guided) / λ), at `d` m from an antenna.

    `guided` is n_eff ℓ.
    """
    # A table gives the nearest step of a full turn, and a short series the rest. That is as exact
    # as a sine and a cosine, and takes a third of their time.
    angle = (d + guided) / (wavelength / _STEPS)
    steps = np.rint(angle)
    angle -= steps
    angle *= -2 * np.pi / _STEPS
    result = np.empty(d.shape, dtype=complex)
    size = size / d
    square = angle * angle
    np.multiply(1 + square * (square / 24 - 1 / 2), size, out=result.real)
    np.multiply(angle * (1 - square / 6), size, out=result.imag)
    result *= _TURN.take(steps.astype(np.int64) & (_STEPS - 1))
    return result


def line_of_sight(scene: Scene, positions: Floats, x: Floats, y: Floats) -> tuple[Complex, Floats]:
    """B = e^(−αℓ/2) / d · exp(−j 2π (d + n_eff ℓ) / λ) of each link, and its length d in m.

    Both are (..., drops, users, guides, antennas).
    """
    room, positions = scene.room, positions[..., None, :, :]
    across = y[..., None, None] - np.array(scene.guide_y)[:, None]
    path = room.guide.path(positions)
    d = room.squared_distance(positions, x[..., None, None], across)
    np.sqrt(d, out=d)
    return wave(amplitude(room, path), d, scene.n_eff * path, scene.wavelength), d


def links(scene: Scene, positions: Floats, x: Floats, y: Floats) -> Complex:
    return line_of_sight(scene, positions, x, y)[0]


def channels(scene: Scene, antennas: Antennas, x: Floats, y: Floats) -> Complex:
    """The channels (..., drops, users, guides), with every link clear."""
    links_at_once = antennas.positions[..., 0].size * x.shape[1]
    return summed(lambda some, _: links(scene, some, x, y), antennas, links_at_once)


def summed(links_of: Callable[[Floats, slice], Complex], antennas: Antennas, width: int) -> Complex:
    """The sum of each waveguide's links times their amplitudes.

    `links_of` gets some antennas' positions and which antennas they are, and gives their links. It
    gets fewer at once the greater `width` is.
    """
    positions, amplitudes = antennas
    if positions.shape[-1] == 1 and (amplitudes == 1).all():
        return links_of(positions, slice(None))[..., 0]
    positions = np.where(np.isnan(positions), 0.0, positions)
    sums = (
        np.einsum("...a,...a", links_of(positions[..., part], part), amplitudes[..., None, :, part])
        for part in chunks(positions.shape[-1], width, MAX_LINKS)
    )
    return np.asarray(sum(sums))
