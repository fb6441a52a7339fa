"""From a config and its overrides to an experiment, with every mistake reported at once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from pinchfig.config import mistakes, rules
from pinchfig.config.curves import (
    Member,
    assign_panels,
    build_curves,
    check_pattern,
    expand_families,
    reserved_names,
    shared_style,
    table_names,
    with_baselines,
)
from pinchfig.config.grammar import config_keys, declarations
from pinchfig.config.mistakes import check_schemes, ignored_parameters, schemes_in
from pinchfig.config.nodes import MAX_PANELS, Node, Problems, Refused
from pinchfig.config.overlays import as_cdfs, place_overlays, read_overlays
from pinchfig.config.overrides import Overrides
from pinchfig.config.rules import with_engines
from pinchfig.config.schemes import Schemes
from pinchfig.config.settings import (
    TextCheck,
    check_panel_count,
    check_texts,
    engines_from,
    figure_from,
    resolved_config,
    simulation_from,
    with_simulations,
    with_target,
)
from pinchfig.config.sweep import Assignments, Family, assignments, families
from pinchfig.config.value_types import Keys
from pinchfig.engines import ENGINES
from pinchfig.engines.interface import Simulation
from pinchfig.errors import ConfigError
from pinchfig.experiment.runner import choose_kind
from pinchfig.experiment.specification import CurveSpec, Experiment, Kind
from pinchfig.model.declarations import FUNCTIONS, declared
from pinchfig.model.one_user import CONTINUOUS
from pinchfig.model.settings import Linked
from pinchfig.result import FigureOptions


@dataclass(frozen=True)
class _Parsed:
    """A config whose keys have been read, before its sweep is expanded.

    Attributes:
        config: Its keys, as the grammar has read them.
        overrides: What the command line or a call replaces in it.
        replaced: The parameters among those.
        kind: What it computes.
        x: The name of the swept parameter. It is empty for a drawing.
        groups: A family of curves for each entry of `curves`.
        panel_by: The parameter that has a panel for each value, if any.
        engines: The names of the engines to run.
        simulation: The keys under `monte_carlo`.
        figure: The keys under `figure`.
    """

    config: Keys
    overrides: Overrides
    replaced: Assignments
    kind: Kind
    x: str
    groups: list[Family]
    panel_by: str
    engines: tuple[str, ...]
    simulation: Simulation
    figure: FigureOptions


def interpret(
    document: Node,
    path: Path,
    overrides: Overrides | None,
    check_text: TextCheck | None,
    parents: Sequence[Path] = (),
) -> Experiment:
    """The experiment that a config describes.

    Its `path` gives it its stem, and the folder where its overlays are looked for. `parents` are
    the files that it extends, nearest first.
    """
    problems = Problems()
    if overrides is None:
        overrides = Overrides()
    parsed = _parse(document, overrides, problems)
    config, kind, x = parsed.config, parsed.kind, parsed.x
    groups = [replace(family, metric=kind.metric) for family in parsed.groups]
    parsed = replace(parsed, groups=groups)
    members, tables, panels = _expand(parsed, parents, problems)
    if check_text:
        check_texts(config, check_text, problems)
    their_points = read_overlays(config, kind, path.parent, problems)
    problems.raise_any()

    counts = _antenna_counts(config, parsed.replaced)
    is_overridden = bool(parsed.overrides)
    curves, headings = build_curves(members, tables, panels, x, parsed.panel_by, counts)
    curves = _validate(parsed, members, curves, problems)
    curves, uncompared = with_baselines(config, kind, curves, is_overridden, problems)
    files = [file for curve in curves for file in curve.files.values()]
    if kind.maps:
        files = [f"{curve.table}.dat" for curve in curves]
    reserved = reserved_names(files, config.place_of("tables"), problems)
    if kind.has_axis:
        for panel in range(len(headings)):
            fault = shared_style(curve for curve in curves if curve.panel in (panel, None))
            if fault:
                problems.add(config.place_of("curves"), f"curves: {fault}")
    problems.raise_any()

    if kind.draws_cdf(x):
        their_points = as_cdfs(config, their_points, curves)
    overlays, unplaced = place_overlays(config, their_points, curves, is_overridden)
    notes = mistakes.idle_noise(groups, kind.metric, x) + ignored_parameters(groups)
    notes += unplaced + reserved + mistakes.idle_readouts(groups, kind)
    notes += mistakes.left_out_of_drawing(curves, kind) + uncompared
    notes += mistakes.idle_rel_error(parsed.simulation, kind)
    notes += dict.fromkeys(t for c in curves for t in mistakes.unit_warnings(c.given, kind.metric))
    engines, simulation, figure = parsed.engines, parsed.simulation, parsed.figure
    if kind.target:
        engines = tuple(name for name in engines if any(name in c.engines for c in curves))
    return Experiment(
        stem=path.stem,
        title=config.get("title", ""),
        kind=kind,
        x=x,
        curves=curves,
        panels=headings,
        engines=engines,
        simulation=simulation,
        figure=figure,
        config=resolved_config(
            config, kind, groups, parsed.replaced, engines, simulation, figure, overlays, curves
        ),
        overrides=parsed.overrides.as_config(),
        notes=notes,
        overlays=overlays,
        inherited_limits=mistakes.inherited_limits(config, parents),
        source=path.absolute() if document.place.line else None,
    )


def expanded(document: Node, stem: str, schemes: Schemes, tables: list[str]) -> Experiment:
    """The curves and panels of a stored config, whose `tables` may be known.

    No rule of today refuses it, and no metric gives it today's defaults.
    """
    problems = Problems()
    parsed = _parse(document, Overrides(schemes=schemes), problems)
    problems.raise_any()
    config = parsed.config
    kind = parsed.kind
    members = expand_families(parsed.groups)
    if not kind.has_tables:
        tables = [""] * len(members)
    tables = tables or table_names(members, config.get("tables") or "", kind.name, problems)
    panels = assign_panels(members, parsed.panel_by, not kind.has_axis)
    counts = _antenna_counts(config, {})
    curves, headings = build_curves(members, tables, panels, parsed.x, parsed.panel_by, counts)
    curves = [replace(curve, engines=parsed.engines) for curve in curves]
    curves, _ = with_baselines(config, kind, curves, True, problems)
    return Experiment(
        stem, "", kind, parsed.x, curves, headings, parsed.engines, parsed.simulation, parsed.figure
    )


def _parse(document: Node, overrides: Overrides, problems: Problems) -> _Parsed:
    overrides = overrides.for_config(document, problems)
    try:
        config = config_keys(overrides.schemes).read(document, problems)
    except Refused as refusal:
        raise ConfigError(f"{document.place}: {refusal}") from None

    kind = with_target(choose_kind(config.get("metric") or ""), config, problems)
    x, axis = "", ""
    if kind.has_axis and config.get("x"):
        x, axis = config["x"], declared(config["x"]).quantity
    names = tuple(declarations(overrides.schemes))
    replaced = _replaced(config, overrides, axis, names)
    groups = families(config, replaced, axis, names)
    sampling = config.get("monte_carlo")
    return _Parsed(
        config,
        overrides,
        replaced,
        kind,
        x,
        groups,
        panel_by=_panel_parameter(config, groups, axis, problems),
        engines=engines_from(config, kind, overrides, problems) if kind.has_axis else (),
        simulation=simulation_from(sampling, problems, overrides.simulation, kind.searches),
        figure=figure_from(config, kind, groups, overrides, problems),
    )


def _expand(
    parsed: _Parsed, parents: Sequence[Path], problems: Problems
) -> tuple[list[Member], list[str], list[int | None]]:
    """Each curve's parameters, its table and its panel. There are none if the sweep is unsound."""
    config, kind, groups = parsed.config, parsed.kind, parsed.groups
    axis = parsed.x and declared(parsed.x).quantity
    mistakes.refuse_idle_axis(groups, kind.metric, axis, config.place_of("x"), problems)
    mistakes.refuse_overridden_parameters(config, groups, parents, problems)
    for family in groups:
        mistakes.refuse_idle_noise(family, kind.metric, parsed.x, problems)
        if kind.searches:
            rules.refuse_antennas(family, problems)
    has_values = not kind.has_axis or _check_axis(config, kind, groups, parsed.replaced, problems)
    entries = config.get("curves") or []
    patterns = [(config, "tables"), *((entry, "table") for entry in entries)]
    named = [
        check_pattern(k[n], groups[0], k.place_of(n), problems) for k, n in patterns if k.get(n)
    ]
    if not (
        check_schemes(groups, problems, kind.searches)
        and has_values
        and rules.within_size_limits(groups, problems)
        and _check_systems(groups, kind, problems)
        and all(named)
    ):
        return [], [], []
    members = expand_families(groups)
    panels = assign_panels(members, parsed.panel_by, not kind.has_axis)
    count = len(set(panels) - {None})
    if count > MAX_PANELS:
        cause = f"{count} panels pass the limit of {MAX_PANELS}"
        problems.add(config.place_of("panels"), f"{cause}; sweep fewer values")
    check_panel_count(config, parsed.figure, count, problems)
    tables = [""] * len(members)
    if kind.has_tables and all(entry.complete for entry in entries):
        # An unreadable metric is already reported, and must not spoil the default names too.
        tables = table_names(members, config.get("tables") or "", kind.name or "metric", problems)
    return members, tables, panels


def _validate(
    parsed: _Parsed, members: list[Member], curves: list[CurveSpec], problems: Problems
) -> list[CurveSpec]:
    """Give each curve its samples and its engines, and check that it can be computed."""
    config, kind = parsed.config, parsed.kind
    stated = {*(config.get("monte_carlo") or {}), *parsed.overrides.simulation}
    curves = with_simulations(curves, kind, parsed.simulation, stated)
    for member, curve in zip(members, curves, strict=True):
        place = member.family.place_of("percentile")
        rules.check_percentile(curve.settings, curve.simulation, kind.searches, place, problems)
    if not kind.has_axis:
        for member, curve in zip(members, curves, strict=True):
            blamed = kind.refusal(curve.settings)
            if blamed:
                problems.add(member.family.place_of(blamed[0]), ": ".join(blamed))
        return curves
    are_named = bool(parsed.overrides.engines or config.get("engines"))
    curves = [
        with_engines(curve, kind, parsed.engines, are_named, member.family.place, problems)
        for member, curve in zip(members, curves, strict=True)
    ]
    if kind.target:
        problems.raise_any()
        searches = [(curve.settings, ENGINES[name]) for curve in curves for name in curve.engines]
        most = min(curve.simulation.max_samples for curve in curves)
        rules.check_target(kind.target, searches, most, config.place_of("target"), problems)
    return curves


def _check_systems(groups: list[Family], kind: Kind, problems: Problems) -> bool:
    """Check every family, so that all their mistakes are reported. Returns whether all pass."""
    passed = [rules.check_systems(each, problems, kind.metric, kind.searches) for each in groups]
    return all(passed)


def _replaced(config: Keys, overrides: Overrides, axis: str, names: tuple[str, ...]) -> Assignments:
    """The parameters that the overrides replace. A function that is only offered replaces none."""
    replaced = assignments(overrides.parameters)
    if overrides.offered:
        for key in FUNCTIONS:
            offer = schemes_in([Family(config.place, replaced)], key)
            if offer and set(offer) <= set(schemes_in(families(config, {}, axis, names), key)):
                del replaced[key]
    return replaced


def _check_axis(
    config: Keys, kind: Kind, groups: list[Family], replaced: Assignments, problems: Problems
) -> bool:
    """Check that every curve has numbers along x. Returns whether they all do."""
    if "x" not in config and config.get("metric"):
        problems.add(config.place, "`x` is missing; name the axis, as in `x: gamma_t_db`")
    x = config.get("x")
    if not x:
        return False
    place, faults = config.place_of("x"), []
    if x == "M" and kind.searches:
        problems.add(place, "x: M is the answer of `metric: antennas`; choose another parameter")
        return False
    if not (any(family.axis for family in groups) or _antenna_counts(config, replaced)):
        faults.append((place, "x: M has no values; add `M: FROM:STEP:TO` under `parameters`"))
    for family in (each for each in groups if each.axis):
        given = family.given.get(family.axis)
        if given is None:
            # A section that could not be read may well hold the values.
            if None in [config[name] for name in ("parameters", "curves") if name in config]:
                return False
            faults.append(
                (place, f"x: {x} has no values; add `{x}: FROM:STEP:TO` under `parameters`")
            )
        elif given.name == "positions":
            faults.append((given.place, "positions fixes M, which is on the x axis; change one"))
        else:
            words = [part for part in given.parts if isinstance(part, str | Linked)]
            if words:
                faults.append((given.place, f"{given.name}: {_not_on_axis(words[0], x)}"))
    for fault in faults:
        problems.add(*fault)
    return not faults


def _not_on_axis(word: str | Linked, x: str) -> str:
    fix = "`metric: pde` compares with it" if word == CONTINUOUS else "give numbers"
    if x == "M" and isinstance(word, str):
        fix += f", or for a flat baseline give `{{M: {word}}}` an entry of `curves`"
    return f"`{word}` has no place on an axis of {x}; {fix}"


def _antenna_counts(config: Keys, replaced: Assignments) -> list[float]:
    """The counts M that the config gives all its curves."""
    given = (assignments(config.get("parameters")) | replaced).get("M")
    if not (given and given.values and given.name == "M"):
        return []
    return [each for each in given.values.expand() if isinstance(each, int | float)]


def _panel_parameter(config: Keys, groups: list[Family], axis: str, problems: Problems) -> str:
    name = config.get("panels")
    if not name:
        return ""
    quantity = declared(name).quantity
    place = config.place_of("panels")
    if quantity == axis:
        problems.add(place, f"panels: {name} is on the x axis; choose another swept parameter")
    elif not any(quantity in family.given for family in groups):
        problems.add(place, f"panels: {name} is not swept; give it a list under `parameters`")
    return str(name)
