"""Moving all the antennas of one drop together, off the grid, along the objective's gradient.

A *climb* is one run of sequential least squares programming, within a range of some wavelengths.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from pinchfig.model.arrays import Complex, Floats, Ints, chunks
from pinchfig.model.links import channels, links
from pinchfig.model.monitor import step
from pinchfig.model.scene import Scene

TermsOfChannels = Callable[[Complex], Floats]
"""A function from channels (tries, users, guides) to an objective's terms, (tries, terms).

The search maximises their minimum.
"""

# Each climb's reach and tolerance. The first keeps an antenna near its phase. Later ones may follow
# a narrow ridge, along which several antennas keep a null.
_FIRST_CLIMBS = [(0.3, 1e-3)]
_LATER_CLIMBS = [(min(0.6 * 2**number, 10), 1e-7) for number in range(15)]
_GAIN = 1e-4  # the least share by which another climb is worth its time
_OPTIMISM = 3  # times the maximum gain so far, that the climb from another start might give
_NUDGE = 2e-7  # wavelengths, to find the slopes
_MAX_AT_ONCE = 128  # antennas; the solver's time grows as their cube
_BACKING_OFF = 0.5 ** np.arange(6)[:, None, None]


@dataclass(frozen=True)
class JointMoves:
    """Moves for the users at `x`, `y`, each (1, users), that keep antennas `spacing` m apart.

    `values` gives the true objective for channels (tries, users, guides). `terms_near` gives terms
    that have its gradient at the channels (1, users, guides), and may be quicker.
    """

    scene: Scene
    spacing: float
    x: Floats
    y: Floats
    values: Callable[[Complex], Floats]
    terms_near: Callable[[Complex], TermsOfChannels]

    def best_from(self, starts: Floats, most: int) -> Floats:
        """A local optimum that is no worse than any of the `starts`, each (guides, antennas).

        At `most` so many have a first climb, after which only the best goes on. A start is passed
        over if it trails by far more than any climb so far has gained.
        """
        values = self.values(self._channels(starts))
        first, *others = np.argsort(-values, kind="stable")[:most]
        if not np.isfinite(values[first]):
            return np.asarray(starts[first])
        best, positions = self._climbed(starts[first], values[first], _FIRST_CLIMBS)
        largest_gain = best - values[first]
        for start in others:
            if values[start] + _OPTIMISM * largest_gain > best:
                value, found = self._climbed(starts[start], values[start], _FIRST_CLIMBS)
                largest_gain = max(largest_gain, value - values[start])
                if value > best:
                    best, positions = (value, found)
        return self._climbed(positions, best, _LATER_CLIMBS)[1]

    def _climbed(
        self, positions: Floats, value: float, climbs: list[tuple[float, float]]
    ) -> tuple[float, Floats]:
        H = self._channels(positions[None])
        guides, antennas = positions.shape
        for climb in climbs:
            before = value
            for part in chunks(guides, antennas, _MAX_AT_ONCE):
                move = np.zeros(positions.shape)
                move[part] = self._move(positions[part], H, np.arange(guides)[part], *climb)
                # Merits that only stand in for the value may overshoot, so try less of it too.
                tried = self._allowed(positions + _BACKING_OFF * move)
                every_H = self._channels(tried)
                values = self.values(every_H)
                best = values.argmax()
                if values[best] > value:
                    value, positions, H = values[best], tried[best], every_H[best, None]
            if not value - before > _GAIN * abs(before):
                break
        return value, positions

    def _channels(self, positions: Floats) -> Complex:
        return channels(self.scene, self.scene.antennas_at(positions[:, None]), self.x, self.y)[
            :, 0
        ]

    def _allowed(self, positions: Floats) -> Floats:
        """The positions without what the solver's rounding leaves beyond the spacing or an end."""
        offsets = self.spacing * np.arange(positions.shape[-1])
        length = self.scene.room.D_x
        packed = np.maximum.accumulate(
            (positions - offsets).clip(0, max(length - offsets[-1], 0)), -1
        )
        return np.asarray(np.minimum(packed + offsets, length))

    def _move(
        self, positions: Floats, H: Complex, guides: Ints, reach: float, tolerance: float
    ) -> Floats:
        """How far the antennas of these `guides` should move from their `positions`, in m.

        The variables are the moves in wavelengths, and last a lower bound on every term of the
        objective.
        """
        from scipy.optimize import minimize  # slow to import

        wavelength = self.scene.wavelength
        objective_terms = self.terms_near(H)
        own_scene = replace(self.scene, guide_y=tuple(self.scene.guide_y[g] for g in guides))
        first = objective_terms(H)[0]
        scale = abs(first.min()) / 30 or 1.0  # so that the curvature is about 1

        @lru_cache(maxsize=1)  # the solver asks for the values and the slopes apart
        def above_floor(variables: bytes) -> tuple[Floats, Floats]:
            step()
            z = np.frombuffer(variables)
            moved = positions + wavelength * z[:-1].reshape(positions.shape)
            found = (
                objective_terms(self._nudged(own_scene, guides, moved, H)) - first.min()
            ) / scale
            found = found.clip(-1e6, 1e6)
            slopes = np.full((len(first), len(z)), -1.0)
            slopes[:, :-1] = (found[1:] - found[0]).T / _NUDGE
            return found[0] - z[-1], slopes

        def loss(z: Floats) -> tuple[float, Floats]:
            if len(first) > 1:
                return -z[-1], -np.eye(len(z))[-1]
            (objective,), (slopes,) = above_floor(z.tobytes())
            return -objective, -slopes

        low = np.maximum(-positions.ravel() / wavelength, -reach)
        high = np.minimum((self.scene.room.D_x - positions.ravel()) / wavelength, reach)
        bounds: Any = [*zip(low, high, strict=True), (None, None) if len(first) > 1 else (0, 0)]
        constraints = self._spacing_constraints(positions, reach)
        if len(first) > 1:
            constraints.append(_at_least_0(lambda z: above_floor(z.tobytes())))
        options: Any = {"maxiter": 100, "ftol": tolerance}
        start = np.zeros(positions.size + 1)
        found = minimize(
            loss,
            start,
            jac=True,
            method="SLSQP",
            bounds=bounds,
            constraints=constraints,
            options=options,
        )
        return np.asarray(wavelength * np.nan_to_num(found.x[:-1]).reshape(positions.shape))

    def _nudged(self, own_scene: Scene, guides: Ints, positions: Floats, H: Complex) -> Complex:
        """The channels with these antennas at `positions`, and then with each one nudged."""
        antennas = positions.shape[1]
        both = np.array([positions, positions + _NUDGE * own_scene.wavelength])
        amplitudes = own_scene.radiation.from_the_feed(antennas)
        here, there = links(own_scene, both[:, None], self.x, self.y)[:, 0] * amplitudes
        tried = np.repeat(H, positions.size + 1, axis=0)
        tried[:, :, guides] = here.sum(axis=-1)
        changes = (there - here).reshape(len(here), -1).T
        tried[np.arange(1, len(tried)), :, guides.repeat(antennas)] += changes
        return tried

    def _spacing_constraints(self, positions: Floats, reach: float) -> list[Any]:
        """The spacing constraints of those neighbours that are near enough to meet."""
        spare = (np.diff(positions) - self.spacing) / self.scene.wavelength
        moves = np.eye(positions.size, positions.size + 1).reshape(*positions.shape, -1)
        rows, spare = np.diff(moves, axis=1)[spare < 2 * reach], spare[spare < 2 * reach]
        if not len(rows):
            return []
        return [_at_least_0(lambda z: (spare + rows @ z, rows))]


def _at_least_0(values_and_slopes: Callable[[Floats], tuple[Floats, Floats]]) -> dict[str, Any]:
    """A constraint, as SciPy takes it."""
    return {
        "type": "ineq",
        "fun": lambda z: values_and_slopes(z)[0],
        "jac": lambda z: values_and_slopes(z)[1],
    }
