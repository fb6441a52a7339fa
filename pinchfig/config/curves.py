"""From checked families to curves: their tables' names, x values, panels and baselines."""

import re
import sys
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pinchfig.config.nodes import MAX_COMPARED, Place, Problems, Refused, closest
from pinchfig.config.sweep import Family, differing
from pinchfig.config.value_types import Keys, word
from pinchfig.engines import ENGINES
from pinchfig.errors import quoted, some
from pinchfig.experiment.specification import CurveSpec, Kind, full_label
from pinchfig.model.declarations import DEFAULTS, declared
from pinchfig.model.parameter import spelling
from pinchfig.model.room import ListedAreas
from pinchfig.model.settings import Linked, defaults_for, value_in, with_linked_values
from pinchfig.result import Look, table_file
from pinchfig.schemes.scheme import Scheme

_FIELD = re.compile(r"\{([^{}]*)\}")
_SAFE = re.compile(r"\w[\w.+-]*")  # fit for any file system, for TeX, and for a spreadsheet
_AREA_NAME = str.maketrans({"=": "", " ": "", ":": "to", ";": "-", ".": "p"})
_LONGEST = 200
_DEVICE = re.compile(r"(con|prn|aux|nul|com[0-9¹²³]|lpt[0-9¹²³])\.", re.IGNORECASE)


@dataclass(frozen=True)
class Member:
    """One curve of a family, given by its parameters other than x."""

    family: Family
    given: dict[str, Any]

    def value(self, name: str) -> Any:
        """A parameter's value in any unit, or else the link by which it changes along x."""
        value = value_in(name, with_linked_values(self.given | self.family.along_axis))
        if not isinstance(value, np.ndarray):
            return value
        quantity = declared(name).quantity
        return next((v for n, v in self.given.items() if declared(n).quantity == quantity), "x")


def check_pattern(pattern: str, family: Family, place: Place, problems: Problems) -> bool:
    try:
        for name in (word(field, family.names) for field in _FIELD.findall(pattern)):
            if declared(name).quantity == family.axis:
                raise Refused(f"{name} changes along x within one table; take it out of the name")
        if re.search(r"[/\\:]|\.\.", pattern):
            raise Refused("it has a path in it; give a bare name, and choose the folder with --out")
        if not _SAFE.fullmatch(_FIELD.sub("0", pattern)):
            raise Refused("use letters, digits and _ . + - only, and start with a letter or digit")
    except Refused as refusal:
        problems.add(place, f"table name {quoted(pattern)}: {refusal}")
        return False
    return True


def table_names(members: list[Member], pattern: str, metric: str, problems: Problems) -> list[str]:
    """A name for each curve. Any two that would share a file are reported."""
    names = [_name(member, member.family.table or pattern, metric) for member in members]
    if pattern:
        # Entries of `curves` sweep too, if the pattern does not tell them apart.
        alike = defaultdict(list)
        for index, member in enumerate(members):
            if not member.family.table:
                alike[names[index]].append(index)
        for indices in alike.values():
            apart = differing(members[index].given for index in indices)
            for index in indices:
                names[index] = _name(members[index], pattern, metric, also=apart)

    owners: dict[str, int] = {}
    for index, (member, name) in enumerate(zip(members, names, strict=True)):
        if len(name.encode()) > _LONGEST or not _SAFE.fullmatch(name):
            problems.add(
                member.family.place,
                f"table name {quoted(name)} is too long or starts with a sign; change `tables`",
            )
        files = [table_file(name, engine).casefold() for engine in ENGINES]
        first = min(owners.setdefault(file, index) for file in files)
        if first != index:
            problems.add(
                member.family.place,
                f"two curves clash on the table name {quoted(name)} (the other is from "
                f"{members[first].family.place}); remove a repeated value, or give each a `table`",
            )
    return names


def reserved_names(files: Iterable[str], place: Place, problems: Problems) -> list[str]:
    """Warnings about files that Windows takes for its devices. On Windows they are mistakes."""
    notes = [
        f"{file} is the name of a device on Windows, and cannot be a file there; rename the table"
        for file in files
        if _DEVICE.match(file)
    ]
    if sys.platform == "win32":
        for note in notes:
            problems.add(place, note)
    return [f"{note}." for note in notes]


def _name(member: Member, pattern: str, metric: str, also: set[str] | None = None) -> str:
    family, given = member.family, member.given
    typed = {quantity: g.name for quantity, g in family.off_axis().items() if g.name in given}
    if not pattern:
        parts = [typed[q] for q in typed if q in family.swept or q in family.own]
        return "_".join([metric, *(_tag(name, given[name]) for name in parts)])
    fields = {declared(word(field, family.names)).quantity for field in _FIELD.findall(pattern)}
    appended = [typed[q] for q in typed if q in {*family.swept, *(also or ())} - fields]
    filled = _FIELD.sub(lambda m: _digits(member.value(word(m[1], family.names))), pattern)
    return "_".join([filled.removesuffix(".dat"), *(_digits(given[name]) for name in appended)])


def _tag(name: str, value: Any) -> str:
    """A part of a default name, such as h1p5. It keeps the point, so 1.5 and 15 cannot clash."""
    if isinstance(value, Scheme) or value in declared(name).words:
        return str(value)
    if isinstance(value, Linked | str | ListedAreas):
        return f"{name}-{_digits(value, point='p')}"
    return name + _digits(value, point="p")


def _digits(value: Any, point: str = "") -> str:
    if isinstance(value, str | Scheme):
        return str(value)
    if isinstance(value, ListedAreas):
        return str(value).translate(_AREA_NAME)
    if value is None:
        return "default"
    if isinstance(value, Linked):
        return value.written(value.name, lambda factor: _digits(factor, "p"), "x", "by")
    if isinstance(value, tuple):
        return "-".join(_digits(position, point) for position in value)
    if value and abs(value) < 1e-15:
        return f"{value:.12g}".replace(".", point)
    plain = np.format_float_positional(value, precision=12, fractional=False, trim="-")
    return plain.replace(".", point)


def expand_families(groups: list[Family]) -> list[Member]:
    return [Member(family, given) for family in groups for given in family.combinations()]


def assign_panels(members: list[Member], panel_by: str, drawing: bool) -> list[int | None]:
    """The panel of each curve, or None for every panel. A drawing shows one system to a panel."""
    if drawing:
        return list(range(len(members)))
    values = [member.value(panel_by) if panel_by else "" for member in members]
    # A curve has "" if it lacks the parameter, which is then a scheme's own.
    shown = [each for each in dict.fromkeys(values) if each != ""] or [""]
    return [shown.index(each) if each in shown else None for each in values]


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
    headings: list[Mapping[str, Any]] = []
    for member in first_in.values():
        heading = {panel_by: member.value(panel_by)} if panel_by else {}
        if x:
            heading |= _named(member, _unusual(member) - apart - {by_panel})
        else:
            heading |= _named(member, apart)
            if tables[0]:  # a map, whose SNR needs the power
                heading |= _named(member, {"gamma_t_db"})
        headings.append(heading)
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


def with_baselines(
    config: Keys, kind: Kind, curves: list[CurveSpec], overridden: bool, problems: Problems
) -> tuple[list[CurveSpec], list[str]]:
    """Return the curves with their baselines, and a warning if options removed one."""
    name = config.get("baseline")
    if not name:
        return curves, []
    named = [each for each in curves if each.label == name]
    named = named or [each for each in curves if name in (each.table, *each.files.values())]
    if overridden and kind.has_axis and not named:
        return curves, [f"no gains are given, since this run has no curve {quoted(name)}."]
    try:
        _check(name, named, kind, curves)
        baselines = [_find_baseline(each, named) for each in curves]
    except Refused as refusal:
        problems.add(config.place_of("baseline"), f"baseline: {refusal}")
        return curves, []
    if not any(baselines):
        return curves, [f"baseline: {quoted(name)} has no other curve in its panel."]
    compared = [
        replace(curve, baseline=baseline, is_compared=bool(baseline) or curve.table in baselines)
        for curve, baseline in zip(curves, baselines, strict=True)
    ]
    return compared, []


def _check(name: str, named: list[CurveSpec], kind: Kind, curves: list[CurveSpec]) -> None:
    if not kind.has_axis:
        raise Refused("a drawing takes none; remove it")
    if not named:
        names = list(dict.fromkeys(each.label or each.table for each in curves))
        guesses = closest(name, {spelling(each): each for each in names})
        if guesses:
            fix = f"did you mean {quoted(guesses[0])}?"
        else:
            fix = f"give one of {some(names)}"
        raise Refused(f"no curve has the label or table {quoted(name)}; {fix}")
    points = sum(len(c.x) for c in curves if "monte_carlo" in c.engines)
    if points > MAX_COMPARED:
        cause = f"{points:,} simulated points pass the limit of {MAX_COMPARED:,} for a comparison"
        raise Refused(f"{cause}; sweep fewer values")


def _find_baseline(curve: CurveSpec, named: list[CurveSpec]) -> str:
    """The table of a curve's baseline in its panel, which is empty if it has none.

    Of several `named` curves, it is the one with the same swept values.
    """
    if any(curve is each for each in named):
        return ""
    found = [each for each in named if each.panel is None or curve.panel in (None, each.panel)]
    if not found:
        return ""
    apart = differing(dict(each.distinct) for each in found)
    alike = []
    for each in found:
        swept = [name for name in each.distinct if declared(name).quantity in apart]
        if all(each.distinct[name] == curve.distinct.get(name) for name in swept):
            alike.append(each)
    if len(alike) == 1:
        return alike[0].table
    if curve.panel is None:
        return ""
    tables = some([each.table for each in found])
    raise Refused(f"{curve.table} could be divided by {tables}; name one of those tables")


def shared_style(curves: Iterable[CurveSpec]) -> str | None:
    """Why one legend could not tell two of these curves apart, with the fix, if it could not."""
    labels: dict[Look, str] = {}
    for curve in curves:
        look, label = curve.look, full_label(curve)
        if look.color and look.line and labels.setdefault(look, label) != label:
            return (
                f"{quoted(labels[look])} and {quoted(label)} ask for the same colour, line and "
                "marker, so the legend could not tell them apart; change or remove one of these"
            )
    return None
