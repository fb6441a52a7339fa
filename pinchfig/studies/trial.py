"""A scheme's trial on a few users, which shows its mistakes before anything is computed."""

import random
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from pinchfig.engines.metrics import Metric
from pinchfig.errors import ConfigError
from pinchfig.model.arrays import Floats
from pinchfig.model.drops.outcome import Reading
from pinchfig.model.drops.system import DropSystem
from pinchfig.model.monitor import monitored
from pinchfig.model.parameters.points import Settings, varying
from pinchfig.model.parameters.settings import built_in_values
from pinchfig.model.propagation.budget import LinkBudget
from pinchfig.model.scene.scene import Scene
from pinchfig.schemes.drop_system import DropScheme
from pinchfig.schemes.gain_system import GainScheme
from pinchfig.schemes.outcome import SchemeOutcome
from pinchfig.schemes.scheme import scheme_in
from pinchfig.schemes.trial import Trial, TrialCall, values_of_result
from pinchfig.systems import ends_of, system_of

_TOO_STRONG = 1000  # times η/h², the gain right under a lossless antenna


def trial_run(settings: Settings, metric: Metric) -> Trial | None:
    """The trial of a curve's scheme, if it has one, at the curve's ends. Raises its mistakes."""
    if not (scheme := scheme_in(settings)):
        return None
    ends = ends_of(settings)
    if system_of(ends[0], metric.name).scaled_by.issuperset(varying(settings)):
        del ends[1:]
    calls, first, warnings = [_call_at(each, metric) for each in ends], [], []
    with monitored() as monitor:
        for call, end in zip(calls, ends, strict=True):
            result = call.result(*call.users())
            if isinstance(result, SchemeOutcome):
                metric.array_of(result, Reading.of(built_in_values(end)))
            first.append(values_of_result(result))
    with monitored():
        again = [call.values(*call.users()) for call in calls]
    repeats = all(np.allclose(a, b, rtol=1e-12, atol=0) for a, b in zip(first, again, strict=True))
    if not repeats:
        warnings.append(
            f"scheme {scheme} gives other values for the same users and `rng`, so no seed repeats "
            "it. It runs in one process, and cannot be resumed. Draw its random numbers from the "
            "argument `rng`."
        )
    elif _seeds_itself(calls[0]):
        warnings.append(
            f"scheme {scheme} seems to seed itself: its random numbers do not come from `rng`. "
            "Every batch then repeats the same draws, and the intervals are too narrow. Add the "
            "argument `rng`, draw from that, and remove the seed."
        )
    warnings += () if scheme.takes_drop else filter(None, map(_too_strong, calls, first))
    warnings += sorted(monitor.warnings)
    return Trial(tuple(calls), tuple(first), repeats, tuple(dict.fromkeys(warnings)))


def _call_at(point: Settings, metric: Metric) -> TrialCall:
    system = system_of(point, metric.name)
    caller = system.lone_user if isinstance(system, DropSystem) else system
    assert isinstance(caller, GainScheme | DropScheme)
    needed_rate = float(LinkBudget.of(point).needed_rate[0])
    return TrialCall(caller, Scene.of(built_in_values(point)), needed_rate)


def _seeds_itself(call: TrialCall) -> bool:
    """Whether equal users get unequal values, which a seed other than that of `rng` decides."""
    values, states = [], []
    x, y = (np.repeat(each[:1], len(each), axis=0) for each in call.users())
    with (
        suppress(ConfigError),
        np.errstate(all="ignore"),
        _global_generators_restored(),
        monitored(),
    ):
        for seed in (1, 2):
            random.seed(seed)
            np.random.seed(seed)  # noqa: NPY002
            values.append(call.values(x, y, seed))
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


def _too_strong(call: TrialCall, gain: Floats) -> str | None:
    if not gain.any() or np.median(gain[gain > 0]) * call.scene.room.h**2 <= _TOO_STRONG:
        return None
    return (
        f"scheme {call.system.call.scheme} gives gains over 30 dB above η/h², the most that one "
        "antenna gives, so its results are likely far too good. Return |h|² as a power ratio, with "
        "η in it: not a path loss in dB, an SNR or an amplitude."
    )
