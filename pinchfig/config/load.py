"""From a config and its overrides to an experiment, with every mistake reported at once."""

from collections.abc import Callable, Iterable

from pinchfig.config import rules
from pinchfig.config.curves import build_curves, members_of, panels_of
from pinchfig.config.engines import with_engines
from pinchfig.config.grammar import DRAWINGS, config_keys
from pinchfig.config.limits import MAX_PANELS
from pinchfig.config.naming import check_pattern, table_names
from pinchfig.config.overrides import Overrides
from pinchfig.config.reading.document import read_document
from pinchfig.config.reading.kinds import Keys
from pinchfig.config.reading.nodes import Node, Problems, Refused
from pinchfig.config.resolved import resolved_config
from pinchfig.config.settings import engines_from, figure_from, simulation_from, target_from
from pinchfig.config.sources import find_configs
from pinchfig.config.sweep import Family, assignments, families
from pinchfig.engines.metrics import METRICS
from pinchfig.errors import ConfigError
from pinchfig.experiment.records import Experiment, FigureOptions
from pinchfig.model.parameters import CONTINUOUS, PARAMETERS

TextCheck = Callable[[str], str | None]
"""Says what keeps a title or label from being drawn, if anything."""


def load_all(
    arguments: Iterable[str],
    problems: Problems,
    overrides: Overrides | None = None,
    check_text: TextCheck | None = None,
) -> list[Experiment]:
    """Every config that the arguments name; or one error for them all and earlier `problems`."""
    experiments, faults = [], problems.lines()
    for path in find_configs(arguments):
        try:
            experiments.append(interpret(read_document(path), path.stem, overrides, check_text))
        except ConfigError as error:
            faults.append(str(error))
    if faults:
        raise ConfigError("\n".join(dict.fromkeys(faults)))
    return experiments


def interpret(
    document: Node, stem: str, overrides: Overrides | None, check_text: TextCheck | None
) -> Experiment:
    overrides, problems = overrides or Overrides(), Problems()
    try:
        config = config_keys().read(document, problems)
    except Refused as refusal:
        raise ConfigError(f"{document.place}: {refusal}") from None

    metric = config.get("metric") or ""
    drawing = metric in DRAWINGS
    x = "" if drawing else config.get("x") or ""
    axis = PARAMETERS[x].quantity if x else ""
    groups = families(config, assignments(overrides.parameters), axis)
    for family in groups:
        rules.check_system(family, problems)
        if metric == "antennas":
            rules.refuse_antennas(family, problems)
    if metric and not drawing:
        _check_axis(config, groups, problems)
    panel_by = _panel_parameter(config, groups, axis, problems)
    engines = () if drawing else engines_from(config, overrides, problems)
    simulation = simulation_from(config.get("monte_carlo"), problems, overrides.simulation)
    target = target_from(config, problems)
    figure = figure_from(config, groups, overrides, problems)

    entries = config.get("curves") or []
    patterns = [(config, "tables"), *((entry, "table") for entry in entries)]
    named = [check_pattern(k[n], axis, k.place_of(n), problems) for k, n in patterns if k.get(n)]
    members, tables, panels = [], [], []
    expandable = (x or drawing) and all(named) and all(family.readable for family in groups)
    if (x or drawing) and rules.within_size_limits(groups, problems) and expandable:
        members = members_of(groups)
        panels = panels_of(members, panel_by, drawing)
        _check_panel_count(config, figure, len(set(panels)), problems)
        if drawing:
            tables = [""] * len(members)
        elif all(entry.complete for entry in entries):
            # An unreadable metric is already reported, and must not spoil the default names too.
            tables = table_names(members, config.get("tables") or "", metric or "metric", problems)
    for keys, name in [(config, "title"), *((entry, "label") for entry in entries)]:
        if check_text and keys.get(name) and (fault := check_text(keys[name])):
            problems.add(keys.place_of(name), f"{name}: {fault}")
    problems.raise_any()

    curves, headings = build_curves(members, tables, panels, x, panel_by)
    if metric in METRICS:
        curves = [
            with_engines(curve, METRICS[metric], engines, member.family.place, problems)
            for curve, member in zip(curves, members, strict=True)
        ]
        problems.raise_any()
    return Experiment(
        stem=stem,
        title=config.get("title", ""),
        metric=metric,
        x=x,
        curves=curves,
        panels=headings,
        engines=engines,
        simulation=simulation,
        target=target,
        figure=figure,
        config=resolved_config(config, groups, engines, simulation, figure),
        overrides=overrides.as_config(),
        notes=rules.idle_noise(groups, x),
    )


def _check_axis(config: Keys, groups: list[Family], problems: Problems) -> None:
    if "x" not in config:
        problems.add(config.place, "`x` is missing; name the axis, as in `x: gamma_t_db`")
    if not (x := config.get("x")):
        return
    place = config.place_of("x")
    if x == "M" and config["metric"] == "antennas":
        problems.add(place, "x: M is the answer of `metric: antennas`; choose another parameter")
        return
    # A section that could not be read may well hold the values.
    sections = [config[name] for name in ("parameters", "curves") if name in config]
    for family in groups:
        given = family.given.get(family.axis)
        if given is None and None not in sections:
            problems.add(place, f"x: {x} has no values; add `{x}: FROM:STEP:TO` under `parameters`")
        elif given and given.name == "positions":
            problems.add(given.place, "positions fixes M, which is on the x axis; change one")
        elif given and given.values and CONTINUOUS in given.values.parts:
            problems.add(
                given.place,
                "M: `continuous` has no place on an axis of M; `metric: pde` compares with it",
            )


def _panel_parameter(config: Keys, groups: list[Family], axis: str, problems: Problems) -> str:
    if not (name := config.get("panels")):
        return ""
    quantity, place = PARAMETERS[name].quantity, config.place_of("panels")
    if quantity == axis:
        problems.add(place, f"panels: {name} is on the x axis; choose another swept parameter")
    elif not any(quantity in family.given for family in groups):
        problems.add(place, f"panels: {name} is not swept; give it a list under `parameters`")
    return str(name)


def _check_panel_count(config: Keys, figure: FigureOptions, count: int, problems: Problems) -> None:
    if count > MAX_PANELS:
        problems.add(
            config.place_of("panels"),
            f"{count} panels pass the limit of {MAX_PANELS}; sweep fewer values",
        )
    for name, limits in (("x_limits", figure.x_limits), ("y_limits", figure.y_limits)):
        if len(limits) not in (0, 1, count):
            problems.add(
                config["figure"].place_of(name),
                f"{name}: {len(limits)} pairs for {count} panels; give one pair, or one for each",
            )
