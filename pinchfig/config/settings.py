"""A config's settings beside its sweep, and the resolved config that `run.json` keeps."""

from collections.abc import Callable, Collection
from dataclasses import asdict, replace
from itertools import chain
from typing import Any

import numpy as np

from pinchfig.config.grammar import config_keys
from pinchfig.config.nodes import Problems
from pinchfig.config.overrides import Overrides
from pinchfig.config.sweep import Assignments, Family, assignments
from pinchfig.config.value_types import Keys
from pinchfig.config.values import Span
from pinchfig.engines import ENGINES
from pinchfig.engines.interface import DEFAULT_DROPS, DEFAULT_SEARCHED_DROPS, Simulation
from pinchfig.experiment.fewest import MAX_SEARCHED_DROPS, SEARCH, Target
from pinchfig.experiment.specification import CurveSpec, Kind
from pinchfig.model.antennas import is_searched
from pinchfig.model.metrics import METRICS
from pinchfig.model.parameter import Settings
from pinchfig.model.settings import defaults_for, value_in
from pinchfig.result import FigureOptions, Inset, Look, Overlay
from pinchfig.schemes.systems import curve_has_drops

TextCheck = Callable[[str], str | None]
"""A function that says what keeps a title or label from being drawn, if anything."""

NO_INSET = "inset: only a chart of curves can have one; remove it"


def engines_from(
    config: Keys, kind: Kind, overrides: Overrides, problems: Problems
) -> tuple[str, ...]:
    usual = tuple(name for name, engine in ENGINES.items() if engine.by_default)
    engines: tuple[str, ...] = overrides.engines or config.get("engines") or usual
    if not kind.searches:
        return engines
    searching = tuple(name for name in engines if name != "analytic")
    if not searching:
        problems.add(
            config.place_of("engines"),
            "`metric: antennas` needs the `exact` or the `monte_carlo` engine; choose one",
        )
    return searching


def simulation_from(
    keys: Keys | None,
    problems: Problems,
    replaced: dict[str, Any] | None = None,
    searching: bool = False,
) -> Simulation:
    """The Monte Carlo settings. Of `samples` and `max_samples`, a default yields to the other."""
    if keys and keys.complete and "max_samples" in keys:
        place = keys.place_of("max_samples")
        if "rel_error" not in keys and not searching:
            problems.add(place, "max_samples only bounds `rel_error`; add that, or use `samples`")
        elif keys["max_samples"] < keys.get("samples", 0):
            problems.add(place, "max_samples is below `samples`; raise it")
    given = {name: v for name, v in {**(keys or {}), **(replaced or {})}.items() if v is not None}
    simulation = replace(SEARCH if searching else Simulation(), **given)
    if "samples" in given:
        return replace(simulation, max_samples=max(simulation.samples, simulation.max_samples))
    return replace(simulation, samples=min(simulation.samples, simulation.max_samples))


def default_samples(settings: Settings) -> int | None:
    """Return a curve's lower default for `samples`, if it has a search or several users."""
    if is_searched(settings):
        return DEFAULT_SEARCHED_DROPS
    if np.max(settings["users"]) > 1:
        return DEFAULT_DROPS
    return None


def with_simulations(
    curves: list[CurveSpec], kind: Kind, simulation: Simulation, given: Collection[str]
) -> list[CurveSpec]:
    """The curves with their simulations, which have lower defaults for the keys not `given`.

    All curves of drops get the smallest of their defaults, so that they have the same drops.
    """
    defaults = [default_samples(curve.settings) for curve in curves]
    samples = min(filter(None, defaults), default=None)
    of_drops = simulation if "samples" in given else simulation.with_at_most(samples)
    if kind.searches and samples == DEFAULT_SEARCHED_DROPS and "max_samples" not in given:
        of_drops = of_drops.with_at_most(None, max(MAX_SEARCHED_DROPS, of_drops.samples))
    found = []
    for curve, own_default in zip(curves, defaults, strict=True):
        has_drops = own_default or curve_has_drops(curve.settings, kind.metric)
        found.append(replace(curve, simulation=of_drops if has_drops else simulation))
    return found


def with_target(kind: Kind, config: Keys, problems: Problems) -> Kind:
    keys, place = config.get("target"), config.place_of("target")
    if kind.name and not kind.searches and "target" in config:
        problems.add(place, "target: only `metric: antennas` takes one; change the metric")
    elif kind.searches and ("target" not in config or (keys is not None and len(keys) != 1)):
        names = ", ".join(name for name, metric in METRICS.items() if metric.target_label)
        problems.add(place, f"target: give one of {names}, as in `target: {{pde: 0.95}}`")
    elif kind.searches and keys and keys.complete:
        ((name, required),) = keys.items()
        return replace(kind, metric=METRICS[name], target=Target(METRICS[name], required))
    return kind


def figure_from(
    config: Keys, kind: Kind, groups: list[Family], overrides: Overrides, problems: Problems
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
        y_scale="log" if kind.metric.log and not kind.searches else "linear",
    )
    if kind.draws_cdf(config.get("x") or ""):
        figure = FigureOptions(y_scale=figure.x_scale)  # a CDF has x on its vertical axis
    figure = replace(figure, **figure_keys(keys))
    check_log_limits(figure, keys, problems)
    if figure.inset and not kind.has_axis:
        problems.add(keys.place_of("inset"), NO_INSET)
    if figure.x_scale == "log":
        for values in (values for values in on_axis if values.ends):
            if np.min(value_in(config["x"], {values.parameter.name: np.array(values.ends)})) <= 0:
                problems.add(keys.place_of("x_scale"), "x_scale: log needs every x above 0")
    if not overrides.parameters:
        return figure
    return without_limits(figure)


def figure_keys(keys: Keys) -> dict[str, Any]:
    """The fields of `FigureOptions` that a config's `figure` gives."""
    given = {name: value for name, value in keys.items() if value is not None}
    inset = given.pop("inset", None)
    if inset and inset.complete:
        given["inset"] = Inset(**inset)
    return given


def without_limits(figure: FigureOptions) -> FigureOptions:
    """Remove the axes' limits and the inset, which could hide the values that `--set` gives."""
    return replace(figure, x_limits=(), y_limits=(), inset=None)


def check_log_limits(figure: FigureOptions, keys: Keys, problems: Problems) -> None:
    for axis, scale in (("x", figure.x_scale), ("y", figure.y_scale)):
        name = f"{axis}_limits"
        of_inset = getattr(figure.inset, name, None)
        for key, pairs in ((name, getattr(figure, name)), ("inset", filter(None, [of_inset]))):
            if scale == "log" and any(low <= 0 for low, _ in pairs):
                fix = f"raise it, or use `{axis}_scale: linear`"
                problems.add(
                    keys.place_of(key), f"{key}: a log axis needs a low end above 0; {fix}"
                )


def check_panel_count(config: Keys, figure: FigureOptions, count: int, problems: Problems) -> None:
    """Check that the figure's options suit this number of panels."""
    for name, limits in (("x_limits", figure.x_limits), ("y_limits", figure.y_limits)):
        if len(limits) not in (0, 1, count):
            problems.add(
                config["figure"].place_of(name),
                f"{name}: {len(limits)} pairs for {count} panels; give one pair, or one for each",
            )
    if figure.inset and figure.inset.panel > count:
        problems.add(
            config["figure"].place_of("inset"),
            f"inset: there is no panel {figure.inset.panel}; give a number from 1 to {count}",
        )


def check_texts(config: Keys, check_text: TextCheck, problems: Problems) -> None:
    """Check that every title and label can be drawn."""
    lists = (config.get(name) or [] for name in ("curves", "overlays", "subfigures"))
    for keys in filter(None, [config, config.get("figure"), *chain(*lists)]):
        for name in ("title", "label", "x_label", "y_label"):
            if keys.get(name):
                fault = check_text(keys[name])
                if fault:
                    problems.add(keys.place_of(name), f"{name}: {fault}")


def resolved_config(
    config: Keys,
    kind: Kind,
    groups: list[Family],
    replaced: Assignments,
    engines: tuple[str, ...],
    simulation: Simulation,
    figure: FigureOptions,
    overlays: tuple[Overlay, ...],
    curves: list[CurveSpec],
) -> dict[str, Any]:
    """A config, with its overrides and defaults written out, that gives the same tables."""
    # A table is named after what its entry of `curves` sets, in that order. So `parameters` gets
    # nothing that would change which quantities those are, or their order.
    base = assignments(config.get("parameters"))
    owned = {quantity for family in groups for quantity in family.own}
    swept = {quantity for family in groups for quantity in family.swept if "curves" in config}
    late = (owned | swept) - set(base)
    shared = base | {q: given for q, given in replaced.items() if q not in late}
    unset = {n: v for n, v in defaults_for({}).items() if v != () and n not in {*shared, *late}}
    if kind.searches:
        del unset["M"]
    resolved = {name: config[name] for name in config_keys().fields if name in config}
    resolved["parameters"] = _written(shared) | unset
    if "curves" in config:
        resolved["curves"] = [_entry(family, shared) for family in groups]
    if engines:
        resolved["engines"] = engines
    resolved["monte_carlo"] = _shared_simulation(simulation, curves, kind)
    resolved["figure"] = _given(figure) | ({"inset": _given(figure.inset)} if figure.inset else {})
    resolved.pop("overlays", None)
    if overlays:
        resolved["overlays"] = list(map(_overlay, overlays))
    return resolved


def _entry(family: Family, shared: Assignments) -> dict[str, Any]:
    """A family as an entry of `curves`, in a config that has the `shared` parameters."""
    own = {
        q: given for q, given in family.given.items() if q in family.own or given != shared.get(q)
    }
    texts = {"label": family.label, "table": family.table}
    return _written(own) | {key: text for key, text in texts.items() if text} | _given(family.look)


def _shared_simulation(
    simulation: Simulation, curves: list[CurveSpec], kind: Kind
) -> dict[str, Any]:
    """The keys of `monte_carlo` that are in use, apart from those that curves default otherwise."""
    keys = {}
    for name, value in asdict(simulation).items():
        is_shared = all(getattr(curve.simulation, name) == value for curve in curves)
        if is_shared and value is not None and value is not False:
            keys[name] = value
    if not (simulation.grows or kind.searches):
        del keys["max_samples"]
    return keys


def _written(parameters: Assignments) -> dict[str, Any]:
    return {given.name: given.values.as_config() for given in parameters.values() if given.values}


def _overlay(overlay: Overlay) -> dict[str, Any]:
    """Return an overlay's keys.

    They name the run's copy of the file, since a path holds on one machine only.
    """
    keys = {"file": overlay.file, "label": overlay.label, "panel": overlay.panel + 1}
    return keys | ({"against": overlay.against} if overlay.against else {}) | _given(overlay.look)


def _given(record: FigureOptions | Inset | Look) -> dict[str, Any]:
    return {
        name: value
        for name, value in asdict(record).items()
        if value is False or (value and value is not True)
    }
