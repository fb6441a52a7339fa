"""From the parameters that are given, in any unit or linked to others, to a value for each."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any

import numpy as np

from pinchfig.errors import Clash
from pinchfig.model.antennas import ARRAY, PLACEMENTS
from pinchfig.model.declarations import ALWAYS_LISTED, DEFAULTS, FUNCTIONS, PARAMETERS, declared
from pinchfig.model.parameter import Settings, is_same

HAS_M = "M is given"
"""The key of the settings that tells `M: 1` from the default."""


@dataclass(frozen=True)
class Linked:
    """A value that is `times` / `over` that of the parameter `name`.

    >>> resolve({"D_x": 30.0, "segments": Linked("D_x", over=Fraction(2))})["segments"]
    15
    """

    name: str
    times: Fraction = Fraction(1)
    over: Fraction = Fraction(1)

    def __str__(self) -> str:
        return self.written(self.name, "{:.15g}".format, "*", "/")

    def written(self, name: str, number: Callable[[float], str], times: str, over: str) -> str:
        """The link as text, with these signs between its factors and the `name`."""
        if self.times != 1:
            name = number(float(self.times)) + times + name
        if self.over != 1:
            name = name + over + number(float(self.over))
        return name


def own_parameters(given: Mapping[str, Any]) -> Mapping[str, Any]:
    """The own parameters of the scheme and of the measure, with their defaults."""
    return {n: v for key in FUNCTIONS for n, v in getattr(given.get(key), "own", {}).items()}


def defaults_for(given: Mapping[str, Any]) -> dict[str, Any]:
    """The defaults that are always listed, and the own ones. A boolean is `true` or `false`."""
    own = {
        n: str(v).lower() if isinstance(v, bool) else v for n, v in own_parameters(given).items()
    }
    return {name: DEFAULTS[name] for name in ALWAYS_LISTED} | own


def resolve(given: Mapping[str, Any]) -> Settings:
    """A value for every parameter, in its base unit and with linked values as numbers.

    >>> settings = resolve({"P_t_dbm": 10.0, "guides": 4})
    >>> settings["gamma_t_db"], settings["guide_spacing"]
    (100.0, 2.5)
    """
    return with_defaults(_stated(given)) | {HAS_M: "M" in given or "positions" in given}


def listed(given: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that a result lists, by their names."""
    stated, settings = _stated(given), resolve(given)
    names = {name for name in stated if name not in ALWAYS_LISTED and name in PARAMETERS}
    placement = PLACEMENTS[settings["placement"]]
    has_array = is_same(settings["M"], ARRAY) or not placement.on_guides
    if has_array or getattr(settings["scheme"], "takes_drop", False):
        names.add("users")
    names |= {each.name for each in fields(placement) if each.name in DEFAULTS}
    groups = {PARAMETERS[name].group for name in names} - {""}
    in_use = (name for name in DEFAULTS if name in names or PARAMETERS[name].group in groups)
    return stated | {name: settings[name] for name in in_use if name not in stated}


def _stated(given: Mapping[str, Any]) -> dict[str, Any]:
    """The `given` parameters as numbers in base units, together with the defaults of the others."""
    given = with_linked_values(given)
    stated = defaults_for(given)
    noise = given.get("noise_dbm", DEFAULTS["noise_dbm"])
    for name, value in given.items():
        conversion = declared(name).conversion
        if conversion:
            stated[conversion.base] = conversion.to_base(value, noise)
        else:
            stated[name] = value
    if stated["positions"]:
        stated["M"] = len(stated["positions"])
    return stated


def with_defaults(values: Mapping[str, Any]) -> dict[str, Any]:
    """The `values` in base units, and the default of every other built-in parameter."""
    settings = {**DEFAULTS, **values}
    for name in DEFAULTS:
        if settings[name] is None:
            default_from = PARAMETERS[name].default_from
            if default_from:
                function, sources = default_from
                try:
                    settings[name] = function(*(settings[source] for source in sources))
                except ZeroDivisionError:  # a linked value of 0, which is then refused
                    settings[name] = math.nan
    return settings


def setting(name: str, settings: Settings) -> Any:
    """The value of a parameter in any unit, or of an own one. It is empty if there is none."""
    conversion = declared(name).conversion
    if conversion:
        return conversion.from_base(settings[conversion.base], settings["noise_dbm"])
    return settings.get(name, "")


def value_in(name: str, given: Mapping[str, Any]) -> Any:
    """The value of parameter `name`, whichever unit it was given in. A linked one stays so."""
    if name in given:
        return given[name]
    return setting(name, resolve(given))


def in_units_of(names: Collection[str], values: Mapping[str, Any]) -> dict[str, Any]:
    """The `values` in base units, but with those that have other `names` in the units of those.

    >>> in_units_of(["P_t_dbm"], {"gamma_t_db": 100.0})
    {'P_t_dbm': 10.0}
    """
    noise = values.get("noise_dbm", DEFAULTS["noise_dbm"])
    found = dict(values)
    for name in names:
        conversion = declared(name).conversion
        if conversion and conversion.base in found:
            found[name] = conversion.from_base(found.pop(conversion.base), noise)
    return found


def with_linked_values(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the `given` parameters, with numbers in place of their linked values."""
    pending = {name: value for name, value in given.items() if isinstance(value, Linked)}
    known = {name: value for name, value in given.items() if name not in pending}
    while pending:
        waiting = {declared(name).quantity for name in pending}
        name = next((n for n in pending if waiting.isdisjoint(_needs(pending[n], given))), None)
        if name is None:
            circle = ", ".join(f"{name} follows {linked.name}" for name, linked in pending.items())
            cause = f"the links form a circle ({circle})"
            raise Clash(next(iter(pending)), f"{cause}; give it a number")
        linked = pending.pop(name)
        source = value_in(linked.name, known)
        if isinstance(source, str):
            if source:
                why = f"is `{source}` and no number"
            else:
                why = "this curve's scheme does not have"
            raise Clash(name, f"it follows {linked.name}, which {why}; give it a number")
        factor = linked.times / linked.over
        value = source * float(factor.numerator) / float(factor.denominator)
        if declared(name).whole and np.allclose(value, np.round(value), rtol=1e-9, atol=0):
            if isinstance(value, np.ndarray):
                value = np.round(value)
            else:
                value = round(value)
        known[name] = value
    return known


def _needs(linked: Linked, given: Mapping[str, Any]) -> set[str]:
    """The quantities that must be known first. Between a power and an SNR lies the noise."""
    quantity = declared(linked.name).quantity
    default_from = declared(linked.name).default_from
    if default_from and quantity not in given:
        return set(default_from[1])
    as_given = next((name for name in given if declared(name).quantity == quantity), quantity)
    converted = quantity == "gamma_t_db" and as_given != linked.name
    if converted:
        return {quantity, "noise_dbm"}
    return {quantity}


def changed(settings: Settings, apart_from: Collection[str] = ()) -> list[str]:
    """The other built-in parameters that are not at their default, also one that follows others."""
    stated = {name: settings[name] for name in DEFAULTS if not PARAMETERS[name].default_from}
    defaults = with_defaults(stated) | {name: DEFAULTS[name] for name in stated}
    others = (name for name in DEFAULTS if name not in apart_from)
    return [name for name in others if not is_same(settings[name], defaults[name])]


def is_in_force(settings: Settings, name: str) -> bool:
    """Whether a built-in parameter differs from its default at any point."""
    return not all(is_same(value, DEFAULTS[name]) for value in np.unique(settings[name]).tolist())
