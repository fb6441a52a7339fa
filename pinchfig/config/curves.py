"""From checked families to curves: their x values, their panels, and what tells them apart."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pinchfig.config.naming import Member
from pinchfig.config.sweep import Family, differing
from pinchfig.experiment.curve import CurveSpec
from pinchfig.model.parameters.declarations import DEFAULTS, declared
from pinchfig.model.parameters.settings import defaults_for, value_in


def members_of(groups: list[Family]) -> list[Member]:
    return [Member(family, given) for family in groups for given in family.combinations()]


def panels_of(members: list[Member], panel_by: str, drawing: bool) -> list[int | None]:
    """The panel of each curve, or None for every panel. A drawing shows one system to a panel."""
    if drawing:
        return list(range(len(members)))
    numbers: dict[Any, int] = {}
    values = [member.value(panel_by) if panel_by else "" for member in members]
    shared = "" if set(values) != {""} else None
    return [None if v == shared else numbers.setdefault(v, len(numbers)) for v in values]


def build_curves(
    members: list[Member],
    tables: list[str],
    panels: list[int | None],
    x: str,
    panel_by: str,
    counts: list[float],
) -> tuple[list[CurveSpec], list[Mapping[str, Any]]]:
    """The curves, and the parameters that head each panel.

    A flat baseline has a point at each of the config's `counts` M, and at any that a curve has.
    """
    on_axis = [values for member in members for values in member.family.along_axis.values()]
    by_panel = declared(panel_by).quantity if panel_by else ""
    apart = differing(member.given for member in members) - {by_panel}
    curves = []
    for member, table, panel in zip(members, tables, panels, strict=True):
        family, given = member.family, member.given | member.family.along_axis
        shown = apart & set(family.swept) if family.label else apart
        if x and not family.axis:
            values = np.unique(np.concatenate([counts, *on_axis]))
        else:
            values = np.asarray(value_in(x, given) if x else (), dtype=float)
        distinct = _named(member, shown - {family.axis})
        curves.append(
            CurveSpec(table, family.label, panel, given, distinct, values, look=family.look)
        )

    first_in = {panel: members[panels.index(panel)] for panel in panels if panel is not None}
    headings: list[Mapping[str, Any]] = [
        ({panel_by: member.value(panel_by)} if panel_by else {})
        | _named(member, _unusual(member) - apart - {by_panel} if x else apart)
        | _named(member, {"gamma_t_db"} if tables[0] and not x else set())  # a map's SNR needs it
        for member in first_in.values()
    ]
    return curves, headings


def _unusual(member: Member) -> set[str]:
    """The quantities that a reader could not guess: the power, and any that is not the default."""
    return {
        declared(name).quantity
        for name, value in member.given.items()
        if value != declared(name).default or name == "gamma_t_db"
    }


def _named(member: Member, quantities: set[str]) -> dict[str, Any]:
    """The values of these quantities as the curve gives them, or else their defaults."""
    given = {declared(name).quantity: name for name in member.given}
    if given.get("M") == "positions":
        quantities = quantities - {"placement"}  # its default, `uniform`, would be untrue
    defaults = defaults_for(member.given) | {n: v for n, v in DEFAULTS.items() if n in quantities}
    known = dict.fromkeys([*defaults, *given])
    names = [given.get(quantity, quantity) for quantity in known if quantity in quantities]
    return {name: member.given[name] if name in member.given else defaults[name] for name in names}
