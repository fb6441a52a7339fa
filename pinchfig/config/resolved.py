"""The config that `run.json` keeps."""

from dataclasses import asdict
from typing import Any

from pinchfig.config.grammar import config_keys
from pinchfig.config.reading.value_types import Keys
from pinchfig.config.sweep import Family
from pinchfig.engines.interface import Simulation
from pinchfig.experiment.curve import CurveSpec, Look
from pinchfig.experiment.kinds import Kind
from pinchfig.experiment.records import FigureOptions, Overlay
from pinchfig.model.parameters import DEFAULTS


def resolved_config(
    config: Keys,
    kind: Kind,
    groups: list[Family],
    engines: tuple[str, ...],
    simulation: Simulation,
    figure: FigureOptions,
    overlays: tuple[Overlay, ...],
    curves: list[CurveSpec],
) -> dict[str, Any]:
    """A config, with its overrides and defaults written out, that gives the same tables."""

    def written(family: Family, quantities: list[str]) -> dict[str, Any]:
        given = (family.given[quantity] for quantity in quantities)
        return {g.name: g.values.as_config() for g in given if g.values}

    first = groups[0]
    shared = [
        quantity
        for quantity, given in first.given.items()
        if all(quantity not in f.own and f.given.get(quantity) == given for f in groups)
    ]
    unset = {n: v for n, v in DEFAULTS.items() if v != () and n not in shared}
    if kind.searches:
        del unset["M"]
    resolved = {name: config[name] for name in config_keys().fields if name in config}
    resolved["parameters"] = written(first, shared) | unset
    if "curves" in config:
        resolved["curves"] = [
            written(family, [quantity for quantity in family.given if quantity not in shared])
            | {key: text for key in ("label", "table") if (text := getattr(family, key))}
            | _given(family.look)
            for family in groups
        ]
    if engines:
        resolved["engines"] = engines
    resolved["monte_carlo"] = asdict(simulation)
    if any(curve.samples for curve in curves):  # the default differs from curve to curve
        del resolved["monte_carlo"]["samples"]
    if simulation.rel_error is None:
        del resolved["monte_carlo"]["rel_error"]
        if not kind.searches:
            del resolved["monte_carlo"]["max_samples"]
    resolved["figure"] = _given(figure)
    resolved.pop("overlays", None)
    if overlays:
        resolved["overlays"] = list(map(_overlay, overlays))
    return resolved


def _overlay(overlay: Overlay) -> dict[str, Any]:
    """It names the run's copy, since a path would be of one machine."""
    keys = {"file": overlay.file, "label": overlay.label, "panel": overlay.panel + 1}
    return keys | ({"against": overlay.against} if overlay.against else {}) | _given(overlay.look)


def _given(record: FigureOptions | Look) -> dict[str, Any]:
    return {name: value for name, value in asdict(record).items() if value}
