"""Words for an experiment's parameters, curves and axes: with `$...$` for figures, or plain."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pinchfig.experiment.specification import CurveSpec, Experiment
from pinchfig.model.access import ACCESS
from pinchfig.model.declarations import NO_SCHEME, declared
from pinchfig.model.drops.outcome import Readout
from pinchfig.model.metrics import MEAN, POWER, SECRECY, Metric
from pinchfig.model.parameter import Settings
from pinchfig.model.room import ListedAreas
from pinchfig.model.settings import Linked
from pinchfig.output.labels import number_in_math, number_label, ordinal, shown_unit
from pinchfig.result import SIMULATED
from pinchfig.schemes.scheme import named

_MAX_POSITIONS = 5
_IN_WORDS = {
    "end": "end-fed",
    "centre": "centre-fed",
    "both": "fed at both ends",
    "any": "any number active",
    "floor": "users anywhere",
    "strips": "one strip of the floor per user",
    "equal": "equal allocation",
    "full": "full power each",
    "all": "all users",
    "worst": "worst user",
    "each": "typical user",
    "max_min": "max-min power control",
    "sum_rate": "sum-rate power control",
    **{word: word.upper().replace("_", "-") for word in ACCESS if word != "direct"},
}
_OF_ONE_PARAMETER = {
    ("M", "continuous"): "continuous PAS",
    ("M", "overhead"): "antenna above the user",
    ("M", "array"): "conventional array",
    ("selection", "best"): "best antenna",
    ("selection", "nearest"): "nearest antenna",
    ("placement", "uniform"): "uniform positions",
    ("placement", "optimised"): "optimised positions",
    ("placement", "aligned"): "phase-aligned positions",
    ("placement", "searched"): "element-wise search",
    ("placement", "refined"): "refined search",
    ("placement", "spread"): "evenly spread, all active",
    ("placement", "random"): "random positions",
    ("access", "direct"): "one waveguide per user",
    ("percentile", "none"): "mean",
    ("hotspots", "none"): "no hot spots",
    ("radiation", "equal"): "equal radiation",
    ("radiation", "proportional"): "proportional radiation",
    ("power_control", "none"): "fixed powers",
    ("measure", "none"): "own result",
    ("iteration", "none"): "no iteration",
    ("aim", "auto"): "default objective",
    ("aim", "sum_rate"): "placed for the sum rate",
    ("aim", "worst_rate"): "placed for the minimum rate",
    ("aim", "power"): "placed for the minimum power",
    ("aim", "secrecy"): "placed for secrecy",
    ("tdma_positions", "per_slot"): "positions for each time slot",
    ("tdma_positions", "shared"): "shared positions",
    ("listener_areas", "floor"): "listeners anywhere",
    ("rician_k_db", "none"): "no fading",
    ("csi", "measured"): "measured CSI",
    ("csi", "geometric"): "CSI from geometry",
    ("placement", "digital_array"): "digital array",
    ("placement", "hybrid_array"): "hybrid array",
}
_PLURAL = {"areas": "areas", "hotspots": "hot spots", "listener_areas": "listener areas"}


_RANKED = {POWER: "minimum transmit power", SECRECY: "secrecy rate", MEAN: "value"}
_REPORTED = {
    "rate": {
        "all": "sum rate",
        "worst": "worst user's rate",
        "each": "a user's rate",
        "": "rate of user {:g}",
    },
    "outage": {
        "all": "fraction of users in outage",
        "each": "fraction of users in outage",
        "worst": "probability that any user is in outage",
        "": "outage of user {:g}",
    },
    "secrecy": {
        "all": "sum secrecy rate",
        "worst": "worst user's secrecy rate",
        "each": "a user's secrecy rate",
        "": "secrecy rate of user {:g}",
    },
    "secrecy_outage": {
        "all": "fraction of users in secrecy outage",
        "each": "fraction of users in secrecy outage",
        "worst": "probability that any user is in secrecy outage",
        "": "secrecy outage of user {:g}",
    },
}


def metric_label(experiment: Experiment) -> str:
    """The label of the axis of the values, with their unit."""
    metric = experiment.kind.metric
    percentile = _percentile(experiment)
    whose = reported(metric, [curve.settings for curve in experiment.curves])
    if experiment.kind.target:
        return _target_label(experiment, experiment.kind.target.required, whose, percentile)
    if metric is MEAN:
        entries = {getattr(curve.measure, "name", curve.entry) for curve in experiment.curves}
        whose = (entries.pop() or "") if len(entries) == 1 else ""
    unit = f" ({metric.unit})" if metric.unit else ""
    if percentile is None:
        if not whose:
            return metric.label
        if metric is MEAN:
            return f"Mean {whose}"
        return whose.capitalize() + unit
    what = whose or _RANKED.get(metric, metric.name)
    if percentile:
        return f"{percentile} of {what}{unit}"
    return what[0].upper() + what[1:] + unit


def _target_label(
    experiment: Experiment, required: float, whose: str, percentile: str | None
) -> str:
    metric = experiment.kind.metric
    target = metric.target_label.format(required)
    if whose:
        relation = r"\leq" if metric.lower_is_better else r"\geq"
        target = f"{whose} ${relation} {required:g}$"
    if percentile:
        target += f" ({percentile.lower()})"
    if _has_several_waveguides(experiment):
        return f"Antennas per waveguide for {target}"
    return f"Antennas for {target}"


def value_name(experiment: Experiment) -> str:
    """What a config's values are, in a word or two for the terminal, such as "median power"."""
    kind, percentile = experiment.kind, _percentile(experiment)
    if kind.searches:
        return kind.name
    if percentile is None:
        if kind.metric is POWER:
            return "mean power"
        return kind.name
    return f"{percentile.lower()} {'value' if kind.metric is MEAN else kind.name}".strip()


def _percentile(experiment: Experiment) -> str | None:
    """The percentile that all curves show, in words; empty if they differ, and None for means."""
    found = {
        Readout.from_settings({**c.settings, "report": "all"}).percentile for c in experiment.curves
    }
    if found == {()}:
        return None
    if len(found) > 1 or len(first := found.pop()) > 1 or experiment.is_cdf:
        return ""
    return ordinal(first[0]).capitalize()


def reported(metric: Metric, curves: list[Settings]) -> str:
    """Whose rate or outage the curves show, if they have several users and agree on that."""
    several = [each for each in curves if np.max(each["users"]) > 1]
    reports = {each for found in several for each in np.ravel(found["report"]).tolist()}
    if len(reports) != 1 or not (texts := _REPORTED.get(metric.name)):
        return ""
    (report,) = reports
    return texts.get(report, texts[""]).format(report)


def axis_label(experiment: Experiment) -> str:
    """The label of the axis of the swept parameter."""
    name, metric = experiment.x, experiment.kind.metric
    parameter = declared(name)
    if not parameter.symbol:
        if name != "iteration":
            return name
        return name.capitalize()
    is_target = name == "gamma_thr_db" and metric.reads == "power"  # nobody is in outage then
    meaning = "SINR target" if is_target else parameter.meaning
    if name == "M" and _has_several_waveguides(experiment):
        meaning = "antennas per waveguide"
    label = f"{meaning[0].upper()}{meaning[1:]} ${parameter.symbol}$"
    if parameter.unit:
        label += f" ({shown_unit(name)[0]})".replace("²", "$^2$")
    return label


def _has_several_waveguides(experiment: Experiment) -> bool:
    return any(np.max(curve.settings["guides"]) > 1 for curve in experiment.curves)


def drop_count(experiment: Experiment, panel: int) -> str:
    """How many drops a panel's simulated curves have, in words. It is empty if there are none."""
    simulation = experiment.simulation
    curves = experiment.curves_in(panel)
    simulated = [c for c in curves if SIMULATED in c.engines]
    counts = sorted({curve.simulation.samples for curve in simulated})
    if not counts or experiment.kind.searches:
        return ""
    low, high = _count(counts[0]), _count(counts[-1])
    if any("users" in curve.listed for curve in simulated):
        word = "drops"
    else:
        word = "realizations"  # as the paper says of its one user
    if simulation.grows or simulation.sampler == "sobol":  # whose count is rounded up
        return f"at least {low} {word}"
    if low == high:
        return f"{low} {word}"
    return f"{low} to {high} {word}"


def _count(number: int) -> str:
    """A number of drops, with a power of ten if it is large and round."""
    if number >= 1e5 and float(f"{number:.0e}") == number:
        return f"${number_in_math(number, 1)}$"
    return f"{number:,}"


def describe(values: Mapping[str, Any], math: bool) -> str:
    """Parameters and their values, in words.

    >>> describe({"D_x": 30.0, "selection": "best"}, math=True)
    '$D_x = 30$ m, best antenna'
    """
    return ", ".join(_setting(name, value, math) for name, value in values.items())


def curve_label(curve: CurveSpec, math: bool) -> str:
    # A count of areas might not tell two curves apart, so a label has them in full.
    settings = (
        _areas(name, value, math) if isinstance(value, ListedAreas) else _setting(name, value, math)
        for name, value in curve.distinct.items()
    )
    return ", ".join(filter(None, [curve.label, *settings]))


def curve_name(experiment: Experiment, curve: CurveSpec) -> str:
    """A curve's plain label, after the values that set its panel apart."""
    if curve.panel is None:
        return curve_label(curve, math=False)
    parts = describe(experiment.own_values(curve.panel), math=False), curve_label(curve, math=False)
    return ", ".join(filter(None, parts))


def _setting(name: str, value: Any, math: bool) -> str:
    if value is None:
        return f"default {name}"
    if isinstance(value, ListedAreas):
        count = len(value.areas)
        if count > 1:
            return f"{count} {_PLURAL[name]}"
        return _areas(name, value, math)
    value = named(value)
    if isinstance(value, tuple):
        shown = ", ".join(f"{position:.6g}" for position in value[:_MAX_POSITIONS])
        if len(value) > _MAX_POSITIONS:
            shown += ", ..."
        if name == "positions":
            return f"at {shown} m"
        return f"{name} {shown}"
    if isinstance(value, Linked):
        if not (math and declared(name).symbol and declared(value.name).symbol):
            return f"{name}{' = ' if math else '='}{value}"
        linked = value.written(declared(value.name).symbol, number_in_math, " ", "/")
        return f"${declared(name).symbol} = {linked}$"
    if isinstance(value, str):
        if math and (name in ("output", "measure") or (name, value) in _OF_ONE_PARAMETER):
            return _OF_ONE_PARAMETER.get((name, value), value)
        if name != "scheme" and value not in declared(name).words:
            return f"{name}{' = ' if math else '='}{value}"
        if name not in ("scheme", "M", "selection", "placement"):
            if math:
                return _IN_WORDS.get(value, value)
            return f"{name}={value}"
        if (name, value) == ("scheme", NO_SCHEME):
            return "built-in"
        return value
    if not math:
        return f"{name}={value:.12g}"
    return number_label(name, value)


def _areas(name: str, listed: ListedAreas, math: bool) -> str:
    if not math:
        return f"{name}={listed}"
    who = {"areas": "users", "hotspots": "hot spots", "listener_areas": "listeners"}[name]
    return f"{who} {'; '.join(_area(dict(each)) for each in listed.areas)}"


def _area(area: Mapping[str, Any]) -> str:
    """An area of the floor in words, for a figure.

    >>> _area({"x": (30, 30), "y": (0, 0)})
    'at $(30, 0)$ m'
    """
    ranges = {name: area[name] for name in "xy" if name in area}
    ends = {name: [number_in_math(end) for end in own] for name, own in ranges.items()}
    parts = [
        f"${name} = {low}$ m" if low == high else rf"${low} \leq {name} \leq {high}$ m"
        for name, (low, high) in ends.items()
    ]
    if len(ends) == 2 and all(low == high for low, high in ends.values()):
        parts = [f"$({ends['x'][0]}, {ends['y'][0]})$ m"]
    where = " and ".join(parts)
    if "sigma" in area:
        return rf"around {where or 'the centre'}, $\sigma = {number_in_math(area['sigma'])}$ m"
    if not where:
        return "anywhere"
    return f"at {where}"
