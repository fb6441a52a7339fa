"""From an experiment to the outline of its result: its words, its parameters and its keys."""

import math
from dataclasses import asdict, replace
from functools import cache
from typing import Any

import numpy as np

from pinchfig.engines.cache_key import Key
from pinchfig.experiment.labels import (
    axis_label,
    curve_label,
    curve_name,
    describe,
    drop_count,
    metric_label,
)
from pinchfig.experiment.specification import CurveSpec, Experiment
from pinchfig.model.declarations import ALWAYS_LISTED, DEFAULTS
from pinchfig.model.metrics import LAYOUT
from pinchfig.model.settings import own_parameters
from pinchfig.output.manifest import FORMAT_VERSION, versions_with_matplotlib
from pinchfig.output.tables import digest_tables
from pinchfig.result import SIMULATED, CurveResult, PanelText, Result
from pinchfig.schemes.scheme import Scheme, named


def outline(experiment: Experiment) -> Result:
    """The result that an experiment asks for, without its numbers."""
    kind, columns = experiment.kind, _columns(experiment)
    keys = {
        curve.table: _key(curve, experiment) for curve in experiment.curves if curve.is_compared
    }
    curves = []
    for curve in experiment.curves:
        record = {"key": _key(curve, experiment)}
        if curve.baseline:
            record["baseline"] = keys[curve.baseline]
        curves.append(
            CurveResult(
                table=curve.table,
                label=curve_label(curve, math=True),
                name=curve_name(experiment, curve),
                panel=curve.panel,
                look=curve.look,
                parameters=_parameters(curve, columns),
                x=curve.x,
                engines=curve.engines,
                simulation=_simulation(curve, experiment),
                baseline=curve.baseline,
                asks=curve.scheme.asks if curve.scheme else (),
                record=record,
            )
        )
    return Result(
        stem=experiment.stem,
        title=experiment.title,
        metric=kind.name,
        target=(kind.target.metric.name, kind.target.required) if kind.target else None,
        x=experiment.x,
        y_label=metric_label(experiment) if kind.has_axis else "",
        curves=curves,
        panels=[_panel_text(experiment, panel) for panel in range(len(experiment.panels))],
        figure=experiment.figure,
        overlays=experiment.overlays,
        record=_record(experiment),
        source=experiment.source,
    )


def _panel_text(experiment: Experiment, panel: int) -> PanelText:
    heading = describe(experiment.panels[panel], math=True)
    apart = describe(experiment.own_values(panel), math=True)
    if experiment.kind.has_axis:
        shown = replace(experiment, curves=experiment.curves_in(panel))
        remark = drop_count(experiment, panel)
        return PanelText(heading, apart, remark, axis_label(shown), metric_label(shown))
    curve = experiment.curves[panel]
    if len(experiment.panels) > 1:
        apart = curve.label or apart
    remark = "without fading or errors" if experiment.kind.leaves_out(curve.settings) else ""
    return PanelText(curve.label or heading, apart, remark)


def _columns(experiment: Experiment) -> list[str]:
    """The parameters that any curve lists, in the order of the columns of `data.csv`."""
    own = [item for scheme in experiment.schemes for item in scheme.own.items()]
    own.sort(key=lambda item: isinstance(item[1], str | bool))  # numbers keep their columns
    listed = dict.fromkeys(name for curve in experiment.curves for name in curve.listed)
    built_in = [name for name in DEFAULTS if name in listed]
    return list(dict.fromkeys([*ALWAYS_LISTED, *(name for name, _ in own), *built_in, *listed]))


def _parameters(curve: CurveSpec, columns: list[str]) -> dict[str, Any]:
    """A curve's value in each of the `columns`, as a plain Python value."""
    parameters = {name: named(curve.settings.get(name)) for name in columns}
    for name, default in own_parameters(curve.given).items():
        if isinstance(default, bool):
            parameters[name] = parameters[name] == "true"
    if parameters.get("shares", "") is None and parameters["access"] != "noma":
        parameters["shares"] = "equal"
    return parameters


def _simulation(curve: CurveSpec, experiment: Experiment) -> dict[str, Any]:
    """The simulation's settings that matter to a curve."""
    simulation = asdict(curve.simulation)
    if not (curve.simulation.grows or experiment.kind.searches):
        del simulation["max_samples"]
    if SIMULATED in curve.engines:
        return simulation
    if experiment.kind.metric is LAYOUT or (experiment.kind.maps and experiment.schemes):
        return {name: simulation[name] for name in ("seed", "same_users")}
    return {}


def _key(curve: CurveSpec, experiment: Experiment) -> str:
    """A digest of all that the config says about a curve's numbers."""
    target = experiment.kind.target
    details: dict[str, Any] = {
        "metric": experiment.kind.name,
        "x": experiment.x,
        "target": f"{target.metric.name} {target.required:.12g}" if target else None,
        "engines": ", ".join(curve.engines),
    }
    if curve.is_flat:
        details["the x of a flat baseline"] = curve.x
    simulation = _simulation(curve, experiment)
    return Key("curve", curve.settings, curve.functions, simulation, details).digest


def _record(experiment: Experiment) -> dict[str, Any]:
    """What `run.json` says of the run as a whole."""
    functions = [*experiment.schemes, *filter(None, (each.measure for each in experiment.curves))]
    record = {
        "format_version": FORMAT_VERSION,
        "versions": versions_with_matplotlib(),
        "random_numbers": _digest_of_streams(experiment.simulation.sampler),
        "config": experiment.config,
        "overrides": experiment.overrides,
        "schemes": {each.name: {"sha256": each.digest} for each in functions},
    }
    if functions:
        record["signatures"] = {each.name: _signature(each) for each in functions}
    return record


@cache
def _digest_of_streams(sampler: str) -> str:
    """A digest of random numbers, which tells whether another NumPy or SciPy draws the same."""
    draws: list[Any] = []
    for bits in (np.random.SFC64(0), np.random.PCG64(0)):
        rng = np.random.Generator(bits)
        draws += [rng.random(64), rng.standard_normal(64), rng.exponential(size=64)]
        draws += [rng.gamma(2, size=64), rng.integers(99, size=64), rng.permutation(9)]
    if sampler == "sobol":
        from scipy.stats.qmc import Sobol  # slow to import

        draws.append(Sobol(2, bits=52, rng=rng).random(8))
    return digest_tables(draws)


def _signature(function: Scheme) -> dict[str, Any]:
    """A function's arguments, and the defaults of its own parameters."""
    signature: dict[str, Any] = {"role": function.role, "asks": function.asks, "own": {}}
    for name, default in function.own.items():
        if isinstance(default, str) or math.isfinite(default):
            signature["own"][name] = default
        else:  # JSON has no such numbers
            signature.setdefault("not_finite", {})[name] = str(default)
    return signature
