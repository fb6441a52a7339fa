"""A scheme's trial on a few users, which shows its mistakes before anything is computed."""

import random
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from pinchfig.engines.interface import Trial
from pinchfig.engines.metrics import Metric
from pinchfig.errors import ConfigError
from pinchfig.model.arrays import Floats
from pinchfig.model.one_user.base import AntennaSystem
from pinchfig.model.parameters.settings import Settings, varying
from pinchfig.model.scene.areas import UserAreas
from pinchfig.schemes.drop_system import DropSchemeSystem
from pinchfig.schemes.scheme import Scheme
from pinchfig.systems import systems_at_ends

_COUNTS = 7, 11, 13  # of users or drops; the first that is not also the length of another axis
_TOO_STRONG = 1000  # times η/h², the gain right under a lossless antenna


def trial_run(settings: Settings, metric: Metric) -> Trial | None:
    """The trial of a curve's scheme, if it has one, at the curve's ends. Raises its mistakes."""
    if not isinstance(scheme := settings["scheme"], Scheme):
        return None
    systems, warnings = systems_at_ends(settings), []
    if systems[0].scaled_by.issuperset(varying(settings)):
        del systems[1:]
    with np.errstate(under="ignore"):
        first = [_values(each, metric, np.random.default_rng(0)) for each in systems]
        again = [_values(each, metric, np.random.default_rng(0)) for each in systems]
    values = np.concatenate([each.ravel() for each in first])
    repeats = np.allclose(values, np.concatenate(again, axis=None), rtol=1e-12, atol=0)
    if not repeats:
        warnings.append(
            f"scheme {scheme} gives other values for the same users and `rng`, so no seed repeats "
            "it. It runs in one process, and cannot be resumed. Draw its random numbers from the "
            "argument `rng`."
        )
    elif _seeds_itself(systems[0], metric):
        warnings.append(
            f"scheme {scheme} seems to seed itself: its random numbers do not come from `rng`. "
            "Every batch then repeats the same draws, and the intervals are too narrow. Add the "
            "argument `rng`, draw from that, and remove the seed."
        )
    warnings += () if scheme.takes_drop else filter(None, map(_too_strong, systems, first))
    warnings += sorted({text for each in systems if each.call for text in each.call.warnings})
    return Trial(tuple(values.tolist()) if repeats else None, tuple(dict.fromkeys(warnings)))


def _values(
    system: AntennaSystem, metric: Metric, rng: np.random.Generator, equal: bool = False
) -> Floats:
    """What the scheme gives for a few users or drops, which are all the same if `equal`."""
    areas = system.areas or UserAreas.of("floor", 1, system.room.D_x, system.room.D_y)
    count = next(n for n in _COUNTS if n not in (areas.users, len(system.guide_y)))
    uniform = np.random.default_rng(0).random((2 * areas.users, count))[::-1].T
    x, y = areas.place(uniform[np.arange(count) * (not equal)])
    if isinstance(system, DropSchemeSystem):
        return np.asarray(next(system.rates(x, y, np.ones(1), rng, metric.name))[1][0])
    return system.gain(x[:, 0], y[:, 0], rng)


def _seeds_itself(system: AntennaSystem, metric: Metric) -> bool:
    """Whether equal users get unequal values, which a seed other than that of `rng` decides."""
    values, states = [], []
    with suppress(ConfigError), np.errstate(all="ignore"), _global_generators_restored():
        for seed in (1, 2):
            random.seed(seed)
            np.random.seed(seed)  # noqa: NPY002
            values.append(_values(system, metric, np.random.default_rng(seed), equal=True))
            states.append((random.random(), np.random.random()))  # noqa: NPY002
        sets_global_seed = any(one == other for one, other in zip(*states, strict=True))
        unequal = not np.allclose(values[0], values[0][0], rtol=1e-6, atol=0)
        return unequal and (sets_global_seed or np.array_equal(values[0], values[1]))
    return False  # it needs users in distinct places


@contextmanager
def _global_generators_restored() -> Iterator[None]:
    pythons, numpys = random.getstate(), np.random.get_state()  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(pythons)
        np.random.set_state(numpys)  # noqa: NPY002


def _too_strong(system: AntennaSystem, gain: Floats) -> str | None:
    if not gain.any() or np.median(gain[gain > 0]) * system.room.h**2 <= _TOO_STRONG:
        return None
    return (
        f"scheme {system.scheme} gives gains over 30 dB above η/h², the most that one antenna "
        "gives, so its results are likely far too good. Return |h|² as a power ratio, with η in "
        "it: not a path loss in dB, an SNR or an amplitude."
    )
