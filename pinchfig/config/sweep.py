"""From assignments of values to the curves that they sweep out."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from pinchfig.config.nodes import Place
from pinchfig.config.value_types import LOOK_KEYS, Keys, read_look
from pinchfig.config.values import Values
from pinchfig.model.arrays import Floats
from pinchfig.model.declarations import PARAMETERS, declared
from pinchfig.model.metrics import Metric
from pinchfig.model.settings import defaults_for
from pinchfig.result import Look

ENTRY_KEYS = ("label", "table", *LOOK_KEYS)
"""What an entry of `curves` may hold beside parameters."""


@dataclass(frozen=True)
class Given:
    """A parameter's values, with the file and line that give them.

    `values` is None if they were refused.
    """

    name: str
    values: Values | None
    place: Place

    @property
    def parts(self) -> tuple[Any, ...]:
        """Its single values and ranges, of which there are none if they were refused."""
        return self.values.parts if self.values else ()

    @property
    def count(self) -> int:
        if not self.values:
            return 1
        return self.values.count


Assignments = dict[str, Given]
"""The given parameters by quantity, so that one unit's value replaces another's."""


def assignments(keys: Keys | None) -> Assignments:
    return {
        declared(name).quantity: Given(name, values, keys.place_of(name))
        for name, values in (keys or {}).items()
        if keys and name not in ENTRY_KEYS
    }


@dataclass(frozen=True)
class Family:
    """The curves of one entry of `curves`, or of a config without that key.

    Attributes:
        place: Where the entry stands.
        given: Its parameters, with those that the whole config and the command line give.
        axis: The quantity along x. A drawing has none, and nor has a flat baseline.
        own: The quantities that the entry itself sets.
        label: Its entry in the legend, as typed.
        table: The pattern of its tables' names, if it has one of its own.
        names: All the parameters that this pattern may hold.
        look: The style that it chooses.
        metric: The config's metric, which may have defaults of its own.
    """

    place: Place
    given: Assignments
    axis: str = ""
    own: tuple[str, ...] = ()
    label: str = ""
    table: str = ""
    names: tuple[str, ...] = tuple(PARAMETERS)
    look: Look = field(default_factory=Look)
    metric: Metric | None = None

    @property
    def readable(self) -> bool:
        return all(given.values for given in self.given.values())

    @cached_property
    def along_axis(self) -> dict[str, Floats]:
        given = self.given.get(self.axis)
        if not (given and given.values):
            return {}
        return {given.name: np.array(given.values.expand(), dtype=float)}

    @property
    def swept(self) -> list[str]:
        return [q for q, given in self.given.items() if q != self.axis and given.count > 1]

    @property
    def curve_count(self) -> int:
        return math.prod(self.given[quantity].count for quantity in self.swept)

    @property
    def point_count(self) -> int:
        return math.prod(given.count for given in self.given.values())

    def place_of(self, name: str) -> Place:
        given = self.given.get(declared(name).quantity)
        if given:
            return given.place
        return self.place

    def off_axis(self) -> Assignments:
        return {quantity: given for quantity, given in self.given.items() if quantity != self.axis}

    def combinations(self) -> list[dict[str, Any]]:
        """Return the parameters of each curve, apart from x.

        A scheme's own parameters go only to its curves.
        """
        lists = {g.name: g.values.expand() for g in self.off_axis().values() if g.values}
        found = []
        for row in itertools.product(*(range(len(each)) for each in lists.values())):
            indices = dict(zip(lists, row, strict=True))
            given = {name: lists[name][index] for name, index in indices.items()}
            followed = [getattr(value, "name", "") for value in given.values()]
            unused = lists.keys() - {*PARAMETERS, *defaults_for(given), *followed}
            if any(indices[name] > 0 for name in unused):
                continue  # it would repeat an earlier curve
            given = {name: value for name, value in given.items() if name not in unused}
            if self.metric:
                given |= self.metric.defaults(given | self.along_axis)
            found.append(given)
        return found


def families(
    config: Keys, replaced: Assignments, axis: str, names: tuple[str, ...]
) -> list[Family]:
    """Lay each entry of `curves` over the parameters, and the command line over both."""
    base = assignments(config.get("parameters"))
    if not config.get("curves"):
        return [Family(config.place_of("parameters"), base | replaced, axis, names=names)]
    found: list[Family] = []
    merged: list[Any] = []
    for entry in config["curves"]:
        own = assignments(entry)
        own_axis, overrides = axis, dict(replaced)
        if axis == "M" and _has_no_count(own.get("M")):
            own_axis = ""
            overrides.pop("M", None)
        family = Family(
            entry.place,
            base | own | overrides,
            own_axis,
            tuple(quantity for quantity in own if quantity != own_axis),
            entry.get("label") or "",
            entry.get("table") or "",
            names,
            read_look(entry),
        )
        lost = [quantity for quantity in family.own if quantity in overrides]
        # Beside entries with schemes, one without is the baseline, and `--set scheme` ends that.
        if lost or ("scheme" in replaced and any("scheme" in each for each in config["curves"])):
            # The entry no longer is what its label and table say, and may now repeat another.
            changed = [own[quantity].name for quantity in lost] or ["scheme"]
            still_true = all(f"{{{name}}}" in family.table for name in changed)
            family = replace(family, label="", table=family.table if still_true else "")
            identity = {quantity: given.values for quantity, given in family.off_axis().items()}
            if identity in merged:
                continue
            merged.append(identity)
        found.append(family)
    return found


def _has_no_count(M: Given | None) -> bool:
    """Whether M is given as words, such as `array`, which make a flat baseline on an axis of M."""
    return bool(M and M.values and all(isinstance(part, str) for part in M.values.parts))


def differing(curves: Iterable[dict[str, Any]]) -> set[str]:
    """The quantities that are not given alike in all these curves."""
    first, *rest = (set(curve.items()) for curve in curves)
    return {declared(name).quantity for other in rest for name, _ in first ^ other}
