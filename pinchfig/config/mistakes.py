"""What a config likely does not mean: unusable schemes, idle parameters and slips of a unit."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pinchfig.config.nodes import Place, Problems
from pinchfig.config.sweep import Family, assignments
from pinchfig.config.value_types import Keys
from pinchfig.engines.interface import Simulation
from pinchfig.experiment.specification import CurveSpec, Kind
from pinchfig.model.budget import LinkBudget, in_dbm, wavelength
from pinchfig.model.declarations import DEFAULTS, FUNCTIONS, PARAMETERS
from pinchfig.model.metrics import FEASIBILITY, POWER, Metric
from pinchfig.model.parameter import Settings
from pinchfig.model.settings import resolve, with_linked_values
from pinchfig.schemes.scheme import Scheme


def schemes_in(families: Iterable[Family], *keys: str) -> list[Scheme]:
    """The functions under `scheme`, or under these other `keys`."""
    given = [f.given[key] for f in families for key in keys or ["scheme"] if key in f.given]
    parts = [part for each in given for part in each.parts]
    return list(dict.fromkeys(part for part in parts if isinstance(part, Scheme)))


def check_schemes(families: list[Family], problems: Problems, searching: bool = False) -> bool:
    """Check that the schemes can be used, and return whether they can.

    `searching` says that the config searches for the minimum number of antennas.
    """
    faults = []
    for family in families:
        for scheme in schemes_in([family]):
            place = family.place_of("scheme")
            if scheme.role != "scheme":
                fix = "give another function"
                faults.append((place, f"scheme: {scheme} is also the measure; {fix}"))
            elif scheme.fault:
                faults.append((place, str(scheme.error(scheme.fault))))
            elif searching and not scheme.sees("M"):
                fix = "let it ask for `system`, `M` or `positions`"
                faults.append((place, f"scheme {scheme}: no M changes it; {fix}"))
        faults += [(family.place_of("measure"), fault) for fault in _faults_of_measures(family)]
        for name, given in family.given.items():
            takers = schemes_in([family] if name in family.own else families, *FUNCTIONS)
            is_known = name in PARAMETERS or any(name in each.own for each in takers)
            if family.readable and not is_known:
                fix = "add the `scheme` that has it, or remove it"
                faults.append((given.place, f"{name}: no scheme here has this parameter; {fix}"))
    for fault in faults:
        problems.add(*fault)
    return not faults


def _faults_of_measures(family: Family) -> Iterator[str]:
    for measure in schemes_in([family], "measure"):
        if measure.fault:
            yield str(measure.error(measure.fault))
        for scheme in schemes_in([family]):
            for name, default in measure.own.items():
                if scheme.own.get(name, default) != default and name not in family.given:
                    cause = f"scheme {scheme} and measure {measure} have different defaults for it"
                    yield f"{name}: {cause}; rename one, or give it a value"


def ignored_parameters(families: list[Family]) -> list[str]:
    """Warn of each scheme that cannot see a parameter which its curves vary."""
    notes = []
    for family in families:
        varied = [q for q in family.given if q in {*family.swept, *family.own, family.axis}]
        for scheme in schemes_in([family]):
            ignored = [
                family.given[q].name for q in varied if q in PARAMETERS and not scheme.sees(q)
            ]
            if ignored:
                notes.append(
                    f"scheme {scheme} asks neither for `system` nor for {', '.join(ignored)}, "
                    "so its gains ignore that."
                )
    return list(dict.fromkeys(notes))


OF_METRIC_MEAN = "output", "measure", "iteration"
_POWERS = {"P_t_dbm", "P_t_mw"}
_SHOW_THE_NOISE = {"noise_dbm", "drop", "power", "listener_power", *_POWERS}  # as arguments


def ignores_noise(family: Family, metric: Metric, x: str = "") -> bool:
    """Whether some curves set the noise power, but have no transmit power to divide by it."""
    noise, power = family.given.get("noise_dbm"), family.given.get("gamma_t_db")
    if not (noise and noise.values) or noise.values.parts == (DEFAULTS["noise_dbm"],):
        return False
    if metric is POWER or x in _POWERS or (power and power.name in _POWERS):
        return False
    asked = {name for function in schemes_in([family], *FUNCTIONS) for name in function.asks}
    return not asked & _SHOW_THE_NOISE


def unread_parameters(families: list[Family], metric: Metric) -> dict[str, str]:
    """The quantities that no curve of this metric reads, each with the reason."""
    given = {name for family in families for name in family.given}
    unread = {}
    if metric.reads != "output":
        for name in OF_METRIC_MEAN:
            unread[name] = f"{name} changes nothing here, since only `metric: mean` reads it"
    # A scheme may read anything, and an `aim` may be a rate.
    if metric.reads == "power" and not (schemes_in(families) or "aim" in given):
        cause = f"`metric: {metric.name}` chooses the powers itself"
        unread["power_control"] = f"{cause}, so power_control changes nothing"
        if metric is POWER:
            unread["gamma_t_db"] = f"{cause}, so the transmit power changes nothing"
    return {name: cause for name, cause in unread.items() if name in given}


def refuse_idle_noise(family: Family, metric: Metric, x: str, problems: Problems) -> None:
    """Refuse a noise power that is on the axis in vain, or that was meant to set the SNR."""
    if ignores_noise(family, metric, x) and (x == "noise_dbm" or "gamma_t_db" not in family.given):
        problems.add(
            family.place_of("noise_dbm"),
            "noise_dbm: it changes nothing without a transmit power; give P_t_dbm or P_t_mw",
        )


def refuse_idle_axis(
    families: list[Family], metric: Metric, axis: str, place: Place, problems: Problems
) -> None:
    """Refuse an x along which every curve would be flat."""
    cause = unread_parameters(families, metric).get(axis)
    if cause:
        problems.add(place, f"x: {cause}; choose another x")


def refuse_overridden_parameters(
    config: Keys, families: list[Family], parents: Sequence[Path], problems: Problems
) -> None:
    """Refuse a parameter that a config sets, where every curve that it inherits has its own."""
    curves = config.place_of("curves")
    entries = config.get("curves")
    if not entries or any(family.axis != families[0].axis for family in families):
        return  # a flat baseline takes its x from `parameters`
    for quantity, given in assignments(config.get("parameters")).items():
        is_newer = generation(given.place, parents) < generation(curves, parents)
        if is_newer and all(quantity in assignments(entry) for entry in entries):
            problems.add(
                given.place,
                f"{given.name}: it changes nothing, since every curve that is inherited from "
                f"{Path(curves.source).name} sets its own; give this config its own `curves`",
            )


def generation(place: Place, parents: Sequence[Path]) -> int:
    """Return 0 for a line of the config, 1 for a line of the file it extends, and so on."""
    return next((n for n, path in enumerate(parents, 1) if str(path) == place.source), 0)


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
    antennas = settings["guides"]
    if not isinstance(settings["M"], str):
        antennas = antennas * settings["M"]
    if np.max(LinkBudget.from_settings(settings).C * antennas / settings["h"] ** 2) >= _WEAKEST_SNR:
        return None
    return (
        "gamma_t_db is so low that no user reaches an SNR of −20 dB. It is the transmit power over "
        "the noise, and usually near 100; for a power in dBm, give P_t_dbm in its place."
    )


def unit_warnings(given: Mapping[str, Any], metric: Metric) -> list[str]:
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
    if isinstance(settings["percentile"], str):
        return None
    asked = np.unique(settings["percentile"])
    if not 0.5 <= asked[-1] <= 1:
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
    four_wavelengths = 4 * wavelength(values["f_c_ghz"])
    half_the_room = np.minimum(values["D_x"], values["D_y"]) / 2
    for name, scale, unit, size, meant, factor in (
        ("antenna_error", four_wavelengths, "in m", "many wavelengths", "mm", 1e-3),
        ("user_error", half_the_room, "in m", "much of the room", "cm", 1e-2),
        ("csi_error", 0.999, "a fraction", "as large as the channel itself", "per cent", 1e-2),
    ):
        errors = np.ravel(values[name])
        minimum = errors[errors > 0].min() if errors.any() else 0
        if minimum > np.max(scale):
            yield (
                f"{name} is {unit}, so {minimum:g} is {size}; "
                f"for {minimum:g} {meant}, give {minimum * factor:g}."
            )


def left_out_of_drawing(curves: list[CurveSpec], kind: Kind) -> list[str]:
    names = dict.fromkeys(name for curve in curves for name in kind.leaves_out(curve.settings))
    if not names:
        return []
    return [
        f"`metric: {kind.name}` shows an ideal channel, and leaves out {', '.join(names)}; "
        "`metric: layout` shows a drop as it truly is."
    ]


def idle_readouts(families: list[Family], kind: Kind) -> list[str]:
    """Warnings about parameters that the metric does not read."""
    given = {name for family in families for name in family.given}
    swept = {name for family in families for name in family.swept}
    return [
        f"{cause}."
        for name, cause in unread_parameters(families, kind.metric).items()
        if name in (given if name in OF_METRIC_MEAN else swept)
    ]


def idle_rel_error(simulation: Simulation, kind: Kind) -> list[str]:
    """A warning if a search for the minimum number of antennas is given a `rel_error`."""
    if not (kind.searches and simulation.grows):
        return []
    return [
        "rel_error changes nothing here: a simulated count gets drops until it clearly meets or "
        "misses the target, up to `max_samples`."
    ]


def inherited_limits(config: Keys, parents: Sequence[Path]) -> tuple[str, ...]:
    """The keys among `x_limits` and `y_limits` that come from one of the `parents`."""
    if "figure" not in config:
        return ()
    places = config["figure"].places
    return tuple(n for n in places if n.endswith("_limits") and generation(places[n], parents))
