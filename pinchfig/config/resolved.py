"""The config that `run.json` keeps."""

from dataclasses import asdict
from typing import Any

from pinchfig.config.grammar import config_keys
from pinchfig.config.reading.value_types import Keys
from pinchfig.config.sweep import Assignments, Family, assignments
from pinchfig.engines.interface import Simulation
from pinchfig.experiment.curve import CurveSpec, Look
from pinchfig.experiment.kinds.base import Kind
from pinchfig.experiment.records import FigureOptions, Inset, Overlay
from pinchfig.model.parameters.settings import defaults_for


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
        resolved["curves"] = [
            _written(
                {q: g for q, g in family.given.items() if q in family.own or g != shared.get(q)}
            )
            | {key: text for key in ("label", "table") if (text := getattr(family, key))}
            | _given(family.look)
            for family in groups
        ]
    if engines:
        resolved["engines"] = engines
    resolved["monte_carlo"] = asdict(simulation)
    if any(curve.samples for curve in curves):  # the default differs from curve to curve
        del resolved["monte_carlo"]["samples"]
    if not simulation.same_users:
        del resolved["monte_carlo"]["same_users"]
    if simulation.rel_error is None:
        del resolved["monte_carlo"]["rel_error"]
    if any(curve.max_samples for curve in curves) or not (simulation.grows or kind.searches):
        del resolved["monte_carlo"]["max_samples"]
    resolved["figure"] = _given(figure) | ({"inset": _given(figure.inset)} if figure.inset else {})
    resolved.pop("overlays", None)
    if overlays:
        resolved["overlays"] = list(map(_overlay, overlays))
    return resolved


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
