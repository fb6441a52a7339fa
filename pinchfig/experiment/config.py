"""From a config and its overrides to an experiment, with every mistake reported at once."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from pinchfig.engines import ENGINES
from pinchfig.engines.interface import Simulation
from pinchfig.errors import ConfigError
from pinchfig.experiment import rules
from pinchfig.experiment.curves import build_curves, members_of, panels_of
from pinchfig.experiment.limits import MAX_PANELS
from pinchfig.experiment.naming import check_pattern, table_names
from pinchfig.experiment.overrides import Overrides
from pinchfig.experiment.reading.document import read_document
from pinchfig.experiment.reading.grammar import CONFIG, DRAWINGS
from pinchfig.experiment.reading.kinds import Keys
from pinchfig.experiment.reading.nodes import Node, Problems, Refused
from pinchfig.experiment.reading.values import Span
from pinchfig.experiment.records import Experiment, FigureOptions
from pinchfig.experiment.sources import find_configs
from pinchfig.experiment.sweep import Family, assignments, families
from pinchfig.model.parameters import CONTINUOUS, DEFAULTS, PARAMETERS, value_in
from pinchfig.studies.fewest import Target

TextCheck = Callable[[str], str | None]
"""Says what keeps a title or label from being drawn, if anything."""


def load_all(
    arguments: Iterable[str],
    problems: Problems,
    overrides: Overrides | None = None,
    check_text: TextCheck | None = None,
) -> list[Experiment]:
    """Every config that the arguments name; or one error, for all of them and earlier `problems`."""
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
        config = CONFIG.read(document, problems)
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
    engines = () if drawing else _engines(config, overrides, problems)
    simulation = simulation_from(config.get("monte_carlo"), problems, overrides.simulation)
    target = _target(config, problems)
    figure = _figure(config, groups, overrides, problems)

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
            tables = table_names(members, config.get("tables") or "", metric, problems)
    for keys, name in [(config, "title"), *((entry, "label") for entry in entries)]:
        if check_text and keys.get(name) and (fault := check_text(keys[name])):
            problems.add(keys.place_of(name), f"{name}: {fault}")
    problems.raise_any()

    curves, headings = build_curves(members, tables, panels, x, panel_by)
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
        config=_resolved(config, groups, engines, simulation, figure),
        overrides=overrides.as_config(),
        notes=rules.idle_noise(groups, x),
    )


def simulation_from(
    keys: Keys | None, problems: Problems, replaced: dict[str, Any] | None = None
) -> Simulation:
    """The Monte Carlo settings. Of `samples` and `max_samples`, a default yields to the other."""
    if keys and keys.complete and "max_samples" in keys:
        place = keys.place_of("max_samples")
        if "rel_error" not in keys:
            problems.add(place, "max_samples only bounds `rel_error`; add that, or use `samples`")
        elif keys["max_samples"] < keys.get("samples", 0):
            problems.add(place, "max_samples is below `samples`; raise it")
    given = {name: v for name, v in {**(keys or {}), **(replaced or {})}.items() if v is not None}
    simulation = Simulation(**given)
    if "samples" in given:
        return replace(simulation, max_samples=max(simulation.samples, simulation.max_samples))
    return replace(simulation, samples=min(simulation.samples, simulation.max_samples))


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


def _engines(config: Keys, overrides: Overrides, problems: Problems) -> tuple[str, ...]:
    engines: tuple[str, ...] = overrides.engines or config.get("engines") or tuple(ENGINES)
    if config.get("metric") != "antennas":
        return engines
    if "exact" not in engines:
        problems.add(
            config.place_of("engines"), "`metric: antennas` needs the `exact` engine; choose it"
        )
    return ("exact",)


def _target(config: Keys, problems: Problems) -> Target | None:
    metric, keys, place = config.get("metric"), config.get("target"), config.place_of("target")
    if metric and metric != "antennas" and "target" in config:
        problems.add(place, "target: only `metric: antennas` takes one; change the metric")
    elif metric == "antennas" and ("target" not in config or (keys is not None and len(keys) != 1)):
        problems.add(place, "target: give one of pde, rate and outage, as in `target: {pde: 0.95}`")
    elif keys and keys.complete:
        return Target(*next(iter(keys.items())))
    return None


def _figure(
    config: Keys, groups: list[Family], overrides: Overrides, problems: Problems
) -> FigureOptions:
    keys = config.get("figure") or Keys(config.place)
    on_axis = [g.values for family in groups if (g := family.given.get(family.axis)) and g.values]
    log_spaced = on_axis and all(
        values.parameter.name == config["x"] and isinstance(part, Span) and part.log
        for values in on_axis
        for part in values.parts
    )
    figure = FigureOptions(
        x_scale="log" if log_spaced else "linear",
        y_scale="log" if config.get("metric") == "outage" else "linear",
    )
    figure = replace(figure, **{name: value for name, value in keys.items() if value})
    axes = (("x", figure.x_scale, figure.x_limits), ("y", figure.y_scale, figure.y_limits))
    for name, scale, limits in axes:
        if scale == "log" and any(low <= 0 for low, _ in limits):
            problems.add(
                keys.place_of(f"{name}_limits"),
                f"{name}_limits: a log axis cannot reach 0; raise it, or set `{name}_scale: linear`",
            )
    if figure.x_scale == "log":
        for values in (values for values in on_axis if values.ends):
            if np.min(value_in(config["x"], {values.parameter.name: np.array(values.ends)})) <= 0:
                problems.add(keys.place_of("x_scale"), "x_scale: log needs every x above 0")
    # Limits chosen for the config's own values could hide the new ones.
    return replace(figure, x_limits=(), y_limits=()) if overrides.parameters else figure


def _resolved(
    config: Keys,
    groups: list[Family],
    engines: tuple[str, ...],
    simulation: Simulation,
    figure: FigureOptions,
) -> dict[str, Any]:
    """A config, with its overrides and defaults written out, that gives the same tables."""

    def written(family: Family, quantities: Any) -> dict[str, Any]:
        given = (family.given[quantity] for quantity in quantities)
        return {g.name: g.values.as_config() for g in given if g.values}

    first = groups[0]
    shared = [
        quantity
        for quantity, given in first.given.items()
        if all(quantity not in f.own and f.given.get(quantity) == given for f in groups)
    ]
    unset = {n: v for n, v in DEFAULTS.items() if v != () and n not in shared}
    if config["metric"] == "antennas":
        del unset["M"]
    resolved = {name: config[name] for name in CONFIG.fields if name in config}
    resolved["parameters"] = written(first, shared) | unset
    if "curves" in config:
        resolved["curves"] = [
            written(family, [quantity for quantity in family.given if quantity not in shared])
            | {key: text for key in ("label", "table") if (text := getattr(family, key))}
            for family in groups
        ]
    if engines:
        resolved["engines"] = engines
    resolved["monte_carlo"] = asdict(simulation)
    if simulation.rel_error is None:
        del resolved["monte_carlo"]["rel_error"], resolved["monte_carlo"]["max_samples"]
    resolved["figure"] = {name: value for name, value in asdict(figure).items() if value}
    return resolved
