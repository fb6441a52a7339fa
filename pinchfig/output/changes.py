"""What differs between the numbers that two results stand for, in words."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from pinchfig.model.declarations import DEFAULTS
from pinchfig.model.settings import in_units_of, with_defaults
from pinchfig.result import SIMULATED, CurveResult, Result

_FAR_FEWER = 10  # times, which makes an interval three times as wide
_Parts = Mapping[str, Mapping[str, Any]]
"""Named values in groups, such as the system's and a scheme's own, which may share names."""


def changes(old: Result, new: Result) -> list[str]:
    """Each way in which `new` asks for other numbers than `old`."""
    found = _changed(_question(old), _question(new))
    if found:
        return found
    before, after = ([_name(curve) for curve in each.curves] for each in (old, new))
    found += [f"{name} is new" for name in after if name not in before]
    found += [f"{name} is no longer asked for" for name in before if name not in after]
    for was, now in _in_both(old, new):
        found += _parameter_changes(was, now, new) + _changed(_method(was), _method(now))
    return list(dict.fromkeys(found))


def system_changes(old: Result, new: Result) -> list[str]:
    """The `changes` that another random sample does not explain, among the tables of both."""
    found = _changed(_question(old), _question(new))
    for was, now in _in_both(old, new):
        found += _parameter_changes(was, now, new)
        if SIMULATED in was.engines and SIMULATED in now.engines:
            fewer, more = _sample_limit(was), _sample_limit(now)
            if _FAR_FEWER * fewer <= more:
                found.append(f"samples was {fewer:,}, too few to compare with {more:,}")
    return list(dict.fromkeys(found))


def sampler_changes(old: Result, new: Result) -> list[str]:
    """How the simulation's settings differ, among the tables of both."""
    both = _in_both(old, new)
    return [change for was, now in both for change in _changed(was.simulation, now.simulation)]


def _name(curve: CurveResult) -> str:
    if curve.table:
        return f"table {curve.table}"
    return curve.entry


def _in_both(old: Result, new: Result) -> Iterator[tuple[CurveResult, CurveResult]]:
    before = {curve.entry: curve for curve in old.curves}
    return ((before[curve.entry], curve) for curve in new.curves if curve.entry in before)


def _question(result: Result) -> dict[str, Any]:
    target = "{} {:.12g}".format(*result.target) if result.target else None
    return {"metric": result.metric, "x": result.x, "target": target}


def _method(curve: CurveResult) -> dict[str, Any]:
    method = {"engines": ", ".join(curve.engines), **curve.simulation}
    if not any(isinstance(value, np.ndarray) for value in curve.parameters.values()):
        method["the x of a flat baseline"] = curve.x
    return method


def _sample_limit(curve: CurveResult) -> int:
    if curve.simulation["rel_error"]:
        return int(curve.simulation["max_samples"])
    return int(curve.simulation["samples"])


def _parameter_changes(was: CurveResult, now: CurveResult, new: Result) -> list[str]:
    config = new.record["config"]
    typed = {name for entry in (config["parameters"], *config.get("curves", ())) for name in entry}
    return changed_parts(_parameters(was, new), _parameters(now, new), typed)


def _parameters(curve: CurveResult, result: Result) -> _Parts:
    """The parameters that a curve was given, without those that computing it has chosen."""
    values = with_defaults(curve.parameters)
    system = {name: values[name] for name in DEFAULTS}
    system["positions"] = tuple(sorted(system["positions"]))
    if system["shares"] is None and system["access"] != "noma":
        system["shares"] = "equal"
    if result.target:
        del system["M"]
    if result.target or system["placement"] == "optimised":
        del system["positions"]
    own = {name: v for name, v in values.items() if name not in DEFAULTS and v is not None}
    return {"system": system, "own": own}


def changed_parts(old: _Parts, new: _Parts, typed: Collection[str]) -> list[str]:
    """Each value that differs, in words, and in the unit of the name that was `typed`."""
    found = []
    for was, now in ((old[name], new[name]) for name in new):
        in_base_units = _changed(was, now)
        if in_base_units:
            found += _changed(in_units_of(typed, was), in_units_of(typed, now)) or in_base_units
    return found


def _same(old: Any, new: Any) -> bool:
    """Whether two values agree to the digits of a table. A number equals an array of itself."""
    if isinstance(old, str | None) or isinstance(new, str | None):
        return bool(np.ndim(old) == np.ndim(new) == 0 and old == new)
    if isinstance(old, int) and isinstance(new, int):
        return old == new
    if np.ndim(old) and np.ndim(new) and np.shape(old) != np.shape(new):
        return False
    return np.allclose(old, new, rtol=1e-11, atol=0, equal_nan=True)


def _changed(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    found = []
    for name in (name for name in new if name in old and not _same(old[name], new[name])):
        was, now = _shown(old[name]), _shown(new[name])
        found.append(
            f"{name} has other values" if was == now else f"{name} was {was}, and is {now}"
        )
    return found


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str | int | None):
        if value in (None, ""):
            return "not given"
        return str(value)
    values = np.ravel(value)
    if len(values) > 4:
        return f"{len(values):,} values from {values[0]:.12g} to {values[-1]:.12g}"
    return ", ".join(f"{each:.12g}" for each in values) or "not given"
