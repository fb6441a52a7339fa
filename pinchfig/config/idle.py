"""Parameters that would change nothing, although a config varies them or relies on them."""

from collections.abc import Sequence
from pathlib import Path

from pinchfig.config.reading.nodes import Place, Problems
from pinchfig.config.reading.value_types import Keys
from pinchfig.config.scheme_rules import schemes_in
from pinchfig.config.sweep import Family, assignments
from pinchfig.engines.metrics import POWER, Metric
from pinchfig.model.parameters.declarations import DEFAULTS, FUNCTIONS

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
    curves, entries = config.place_of("curves"), config.get("curves")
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
