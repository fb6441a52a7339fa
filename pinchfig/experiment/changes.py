"""Whether two experiments ask for the same numbers, however they are written and drawn."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from pinchfig.cache.key import Key
from pinchfig.engines import ENGINES
from pinchfig.engines.metrics import LAYOUT
from pinchfig.experiment.curve import CurveSpec
from pinchfig.experiment.records import Experiment
from pinchfig.model.parameters.declarations import DEFAULTS
from pinchfig.model.parameters.settings import in_units_of, own_parameters
from pinchfig.schemes.scheme import named

_FAR_FEWER = 10  # times, which makes an interval three times as wide
_Parts = Mapping[str, Mapping[str, Any]]
"""Named values in groups, such as the system's and a scheme's own, which may share names."""


def changes(old: Experiment, new: Experiment) -> list[str]:
    """Each way in which `new` asks for other numbers than `old`, in words."""
    return list(dict.fromkeys(_changed(_asked(old), _asked(new)) or _curve_changes(old, new)))


def system_changes(old: Experiment, new: Experiment) -> list[str]:
    """The `changes` that another random sample does not explain, among the tables of both."""
    found, before = _changed(_asked(old), _asked(new)), _by_name(old)
    for name, curve in _by_name(new).items():
        if stored := before.get(name):
            found += changed_parts(_parameters(stored), _parameters(curve), curve.given)
            was, now = _sample_limit(stored, old), _sample_limit(curve, new)
            if _FAR_FEWER * was <= now and "monte_carlo" in {*curve.engines} & {*stored.engines}:
                found.append(f"samples was {was:,}, too few to compare with {now:,}")
    return list(dict.fromkeys(found))


def sampler_changes(old: Experiment, new: Experiment) -> list[str]:
    """How the simulation's settings differ, among the tables of both."""
    before, after = _by_name(old), _by_name(new)
    both = ((sampler_of(before[n], old), sampler_of(after[n], new)) for n in after if n in before)
    return [change for each in both for change in _changed(*each)]


def _sample_limit(curve: CurveSpec, experiment: Experiment) -> int:
    simulation = experiment.simulation.with_at_most(curve.samples)
    return simulation.max_samples if simulation.grows else simulation.samples


def key_of(curve: CurveSpec, experiment: Experiment) -> str:
    """A digest of all that the config says about a curve's numbers."""
    sampler, details = sampler_of(curve, experiment), _asked(experiment) | _others(curve)
    return Key("curve", curve.settings, curve.functions, sampler, details).digest


def _asked(experiment: Experiment) -> dict[str, Any]:
    target = experiment.kind.target
    return {
        "metric": experiment.kind.name,
        "x": experiment.x,
        "target": f"{target.metric.name} {target.required:.12g}" if target else None,
    }


def _curve_changes(old: Experiment, new: Experiment) -> Iterator[str]:
    before, after = _by_name(old), _by_name(new)
    yield from (f"{name} is new" for name in after if name not in before)
    yield from (f"{name} is no longer asked for" for name in before if name not in after)
    for name in (name for name in after if name in before):
        was, now = _numbers(before[name], old), _numbers(after[name], new)
        yield from changed_parts(was, now, after[name].given)


def _by_name(experiment: Experiment) -> dict[str, CurveSpec]:
    return {
        f"table {curve.table}" if curve.table else f"panel {number}": curve
        for number, curve in enumerate(experiment.curves, start=1)
    }


def _numbers(curve: CurveSpec, experiment: Experiment) -> _Parts:
    """Everything that a curve's numbers depend on."""
    return {**_parameters(curve), "others": _others(curve) | sampler_of(curve, experiment)}


def sampler_of(curve: CurveSpec, experiment: Experiment) -> dict[str, Any]:
    """The simulation's settings that matter to a curve."""
    simulation = asdict(experiment.simulation.with_at_most(curve.samples, curve.max_samples))
    if not (experiment.simulation.grows or experiment.kind.searches):
        del simulation["max_samples"]
    if any(ENGINES[engine].simulated for engine in curve.engines):
        return simulation
    drawn = experiment.kind.metric is LAYOUT or (experiment.kind.maps and experiment.schemes)
    return {name: simulation[name] for name in ("seed", "same_users")} if drawn else {}


def _others(curve: CurveSpec) -> dict[str, Any]:
    flat = {"the x of a flat baseline": curve.x} if curve.is_flat else {}
    return {**flat, "engines": ", ".join(curve.engines)}


def _parameters(curve: CurveSpec) -> _Parts:
    own = {name: curve.parameters[name] for name in own_parameters(curve.given)}
    return {"system": {name: named(curve.settings[name]) for name in DEFAULTS}, "own": own}


def changed_parts(old: _Parts, new: _Parts, typed: Collection[str]) -> list[str]:
    """Each value that differs, in words, and in the unit of the name that was `typed`."""
    found = []
    for was, now in ((old[name], new[name]) for name in new):
        if in_base_units := _changed(was, now):
            found += _changed(in_units_of(typed, was), in_units_of(typed, now)) or in_base_units
    return found


def _changed(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    found = []
    for name in (name for name in new if name in old and not _same(old[name], new[name])):
        was, now = _shown(old[name]), _shown(new[name])
        found.append(
            f"{name} has other values" if was == now else f"{name} was {was}, and is {now}"
        )
    return found


def _same(old: Any, new: Any) -> bool:
    if any(isinstance(each, str | None) for each in (old, new)) or type(old) is type(new) in (
        int,
        bool,
    ):
        return bool(np.ndim(old) == np.ndim(new) == 0 and old == new)
    return np.shape(old) == np.shape(new) and np.allclose(old, new, rtol=1e-13, atol=0)


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str | int | None):
        return str(value) if value not in (None, "") else "not given"
    values = np.ravel(value)
    if len(values) > 4:
        return f"{len(values):,} values from {values[0]:.12g} to {values[-1]:.12g}"
    return ", ".join(f"{each:.12g}" for each in values) or "not given"
