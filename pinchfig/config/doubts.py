"""Warnings about a config that can run, but likely does not say what its author meant."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pinchfig.config.idle import OF_METRIC_MEAN, generation, ignores_noise, unread_parameters
from pinchfig.config.reading.value_types import Keys
from pinchfig.config.sweep import Family
from pinchfig.engines.metrics import FEASIBILITY, Metric
from pinchfig.experiment.curve import CurveSpec
from pinchfig.experiment.kinds.base import Kind
from pinchfig.model.parameters.declarations import (
    PARAMETERS,
)
from pinchfig.model.parameters.points import Settings
from pinchfig.model.parameters.settings import (
    resolve,
    with_linked_values,
)
from pinchfig.model.propagation.budget import LinkBudget, in_dbm, wavelength

_WEAKEST_SNR = 0.01
_MOST_LIKE_WATTS = 0.1  # as a power in dBm


def idle_noise(families: list[Family], metric: Metric, x: str = "") -> list[str]:
    """Warn if the config sets the noise power beside the transmit SNR, which includes it."""
    if any(ignores_noise(each, metric, x) for each in families):
        return ["noise_dbm changes nothing unless the power is given as P_t_dbm or P_t_mw."]
    return []


def _weak_signal(given: Mapping[str, Any], settings: Settings, metric: Metric) -> str | None:
    """A warning if a transmit SNR is so low at every point that it is likely meant in dBm."""
    if "gamma_t_db" not in given or not ("rate" in metric.reads or metric is FEASIBILITY):
        return None
    antennas = settings["guides"] * (1 if isinstance(settings["M"], str) else settings["M"])
    if np.max(LinkBudget.of(settings).C * antennas / settings["h"] ** 2) >= _WEAKEST_SNR:
        return None
    return (
        "gamma_t_db is so low that no user reaches an SNR of −20 dB. It is the transmit power over "
        "the noise, and usually near 100; for a power in dBm, give P_t_dbm in its place."
    )


def likely_slips(given: Mapping[str, Any], metric: Metric) -> list[str]:
    """Warnings about one curve's values that are allowed, but were likely meant otherwise."""
    settings = resolve(given)
    found = [
        _weak_signal(given, settings, metric),
        _fractions(settings),
        *_watts(with_linked_values(given)),
        *_vast_errors(settings),
        _without_listeners(given),
    ]
    return list(filter(None, found))


def _without_listeners(given: Mapping[str, Any]) -> str | None:
    """A warning if the listeners have areas, and their number was forgotten."""
    names = given.keys() & PARAMETERS.keys()
    if "listener_areas" in names and "listeners" not in names:
        return "listener_areas changes nothing, since there is no listener; give `listeners: 1`."
    return None


def _fractions(settings: Settings) -> str | None:
    """Warn if the percentiles look like fractions from 0 to 1, and not like a lower tail."""
    asked = settings["percentile"]
    if isinstance(asked, str) or not 0.5 <= (asked := np.unique(asked))[-1] <= 1:
        return None
    if asked[-1] == 1 and (len(asked) < 4 or np.ptp(np.diff(asked)) > 1e-9):
        return None
    return (
        f"percentile is in per cent, so {asked[-1]:g} is far down the lower tail; for the fraction "
        f"{asked[-1]:g}, multiply by 100, as in 50 for the median and 1:99 for a CDF."
    )


def _watts(given: Mapping[str, Any]) -> Iterator[str]:
    for name in ("noise_dbm", "P_t_dbm"):
        values = np.ravel(given.get(name, 0))
        if values.min() > 0 and values.max() <= _MOST_LIKE_WATTS:
            yield (
                f"{name} is in dBm, so {values[0]:g} is about 1 mW; for {values[0]:g} W, give "
                f"{in_dbm(values[:1])[0]:.4g}."
            )


def _vast_errors(values: Settings) -> Iterator[str]:
    """Warnings about an error that is far beyond its scale at every point at which it is not 0."""
    scales = {
        "antenna_error": (4 * wavelength(values["f_c_ghz"]), "m", "many wavelengths", "mm", 1e-3),
        "user_error": (
            np.minimum(values["D_x"], values["D_y"]) / 2,
            "m",
            "much of the room",
            "cm",
            1e-2,
        ),
        "csi_error": (0.999, "a fraction", "as large as the channel itself", "per cent", 1e-2),
    }
    for name, (scale, unit, size, meant, factor) in scales.items():
        errors = np.ravel(values[name])
        if errors.any() and (minimum := errors[errors > 0].min()) > np.max(scale):
            yield (
                f"{name} is {'in ' * (unit == 'm')}{unit}, so {minimum:g} is {size}; "
                f"for {minimum:g} {meant}, give {minimum * factor:g}."
            )


def left_out_of_drawing(curves: list[CurveSpec], kind: Kind) -> list[str]:
    names = dict.fromkeys(name for curve in curves for name in kind.leaves_out(curve.settings))
    return [
        f"`metric: {kind.name}` shows an ideal channel, and leaves out {', '.join(names)}; "
        "`metric: layout` shows a drop as it truly is."
    ] * bool(names)


def idle_readouts(families: list[Family], kind: Kind) -> list[str]:
    """Warnings about parameters that the metric does not read."""
    given = {name for family in families for name in family.given}
    swept = {name for family in families for name in family.swept}
    return [
        f"{cause}."
        for name, cause in unread_parameters(families, kind.metric).items()
        if name in (given if name in OF_METRIC_MEAN else swept)
    ]


def inherited_limits(config: Keys, parents: Sequence[Path]) -> tuple[str, ...]:
    """The keys among `x_limits` and `y_limits` that come from one of the `parents`."""
    places = config["figure"].places if "figure" in config else {}
    return tuple(n for n in places if n.endswith("_limits") and generation(places[n], parents))
