"""Outage and rate of an antenna that moves, with any feed and blockage.

All arms of the waveguide are alike, so one stands for the room. On a line of constant y, its users
are served in turn from the feed, by an antenna that follows them, and from the feed again. Where a
segment ends at the next one's feed, that feed takes the last of them.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pinchfig.engines.integrals import gauss, graded_panels, graded_rules, integrate
from pinchfig.model.arrays import Floats, Ints, chunks
from pinchfig.model.one_user.antennas import MovingAntenna, setback
from pinchfig.model.regions import moving_stretch, next_feed_takes_over
from pinchfig.model.room import Room

_TOLERANCE = 1e-9
_MIN_OUTAGE = 1e-6  # below it, the tolerance is absolute
# ln(1 + c·e^(−αℓ)) is singular at a distance of π/α, and past αℓ = 100 no allowed c is left.
_PANEL_ATTENUATION, _LAST_ATTENUATION = 2.5, 100.0


@dataclass(frozen=True)
class _Service:
    """How the users on each line are served, in a `fraction` of the arms.

    `from_feed` has the stretches that a feed serves, as distances from it in m. The antenna follows
    the users over the length `followed`, along which ℓ grows from 0 and the link's d² stays `d2`.
    """

    fraction: float
    from_feed: list[tuple[Floats, Floats]]
    followed: Floats
    d2: Floats


def outage(system: MovingAntenna, squared_range: Floats) -> Floats:
    room = system.room

    def in_outage(y: Floats, squared_range: Floats) -> Floats:
        r2, length = y**2 + room.h**2, np.zeros_like(y)
        reach = np.sqrt(np.maximum(squared_range - r2, 0))
        for service in _services(system, r2):
            with np.errstate(over="ignore"):
                lasts = np.log(squared_range / service.d2) / max(room.alpha, 1e-300)
            covered = np.clip(lasts, 0, service.followed)
            missed = service.followed - covered + covered * _blocked(room, service.d2)
            for near, far in service.from_feed:
                rim = np.clip(reach, near, far)
                missed += far - rim
                if room.blockage:
                    line, d2, weight = _along(room, near, rim, r2)
                    missed += np.bincount(line, weight * _blocked(room, d2), len(y))
            length += service.fraction * missed
        return length[:, None]

    def outage_at(squared_range: Floats) -> Floats:
        # Past √(R² − h²) nobody is covered; without loss, that is a jump.
        rim = np.minimum(np.sqrt(np.maximum(squared_range - room.h**2, 0)), room.b)
        point, low, high = graded_panels(0.0, rim, room.blockage.scale(room.h))
        inside = np.nextafter(squared_range, np.inf) * (1 + 1e-15)
        area = room.guide.arm_length * room.b
        lines = _in_chunks(lambda y, panel: in_outage(y, inside[point[panel]]))
        within = integrate(lines, low, high, point, _TOLERANCE, _MIN_OUTAGE * area)[:, 0]
        return within / area + (room.b - rim) / room.b

    return np.concatenate(
        [outage_at(squared_range[rows]) for rows in chunks(len(squared_range), 64)]
    )


def rate(system: MovingAntenna, C: Floats) -> Floats:
    room = system.room

    def nats(y: Floats, _: Ints) -> Floats:
        line, gain, weight = map(
            np.concatenate, zip(*_links(system, y**2 + room.h**2), strict=True)
        )
        return np.column_stack([np.bincount(line, weight * np.log1p(c * gain), len(y)) for c in C])

    point, low, high = graded_panels(0.0, room.b, room.blockage.scale(room.h))
    (total,) = integrate(_in_chunks(nats), low, high, point, _TOLERANCE)
    return np.asarray(total / (room.guide.arm_length * room.b * math.log(2)))


def _links(system: MovingAntenna, r2: Floats) -> Iterator[tuple[Ints, Floats, Floats]]:
    """Quadrature nodes along the lines: each one's line, gain, and weight if its link is clear."""
    room = system.room
    for service in _services(system, r2):
        for near, far in service.from_feed:
            line, d2, weight = _along(room, near, far, r2)
            yield line, 1 / d2, service.fraction * weight * np.exp(room.blockage.log_clear(d2))
        length = np.minimum(service.followed, _LAST_ATTENUATION / max(room.alpha, 1e-100))
        panels = max(1, math.ceil(room.alpha * length.max() / _PANEL_ATTENUATION))
        edges = length[:, None] * np.linspace(0, 1, panels + 1)
        path, weight = (each.reshape(len(r2), -1) for each in gauss(edges[:, :-1], edges[:, 1:]))
        gain = np.exp(-room.alpha * path) / service.d2[:, None]
        weight *= service.fraction * np.exp(room.blockage.log_clear(service.d2))[:, None]
        yield np.repeat(np.arange(len(r2)), path.shape[1]), gain.ravel(), weight.ravel()


def _services(system: MovingAntenna, r2: Floats) -> Iterator[_Service]:
    """The ways in which the users on lines at `r2` = y² + h² are served."""
    room, alpha, length = system.room, system.room.alpha, system.room.guide.arm_length
    zero, whole = np.zeros_like(r2), np.full_like(r2, length)
    if system.selection == "overhead":
        yield _Service(1.0, [], whole, r2)
        return
    start, end = moving_stretch(r2, alpha, length)

    def up_to(last: Floats, fraction: float) -> _Service:
        leaves, returns = np.minimum(start, last), np.minimum(end, last)
        from_feed = [(zero, leaves), (returns, last), (zero, length - last)]
        return _Service(fraction, from_feed, returns - leaves, setback(alpha, r2) ** 2 + r2)

    unjoined = 1 / room.segments if room.feed == "end" else 1.0
    yield up_to(whole, unjoined)
    if unjoined < 1:
        yield up_to(next_feed_takes_over(r2, alpha, length), 1 - unjoined)


def _along(room: Room, near: Floats, far: Floats, r2: Floats) -> tuple[Ints, Floats, Floats]:
    """Nodes from `near` to `far` of a feed: each one's line, its d² and its weight."""
    line, e, weight = graded_rules(near, far, room.blockage.scale(np.sqrt(r2)))
    return line, e**2 + r2[line], weight


def _blocked(room: Room, d2: Floats) -> Floats:
    return -np.expm1(room.blockage.log_clear(d2))


def _in_chunks(f: Callable[[Floats, Ints], Floats]) -> Callable[[Floats, Ints], Floats]:
    return lambda y, panel: np.vstack([f(y[part], panel[part]) for part in chunks(len(y), 64)])
