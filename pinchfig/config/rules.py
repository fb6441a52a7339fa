"""Checks on parameters that are each fine alone, made on the ends of their ranges."""

import itertools

from pinchfig.config.limits import MAX_CURVES, MAX_POINTS
from pinchfig.config.reading.nodes import Problems, Refused
from pinchfig.config.reading.numbers import within_limits
from pinchfig.config.sweep import Family
from pinchfig.model.parameters import DEFAULTS, MAX_OPTIMISED, PARAMETERS


def within_size_limits(families: list[Family], problems: Problems) -> bool:
    sizes = (
        ("curves", MAX_CURVES, sum(family.curve_count for family in families)),
        ("points", MAX_POINTS, sum(family.point_count for family in families)),
    )
    for what, limit, count in sizes:
        if count > limit:
            problems.add(
                families[0].place,
                f"the sweep has {count:,} {what}, past the limit of {limit:,}; sweep fewer values",
            )
    return all(count <= limit for _, limit, count in sizes)


def check_system(family: Family, problems: Problems) -> None:
    """The rules that hold wherever a system is described."""
    _check_power(family, problems)
    antennas = family.given.get("M")
    if not (antennas and antennas.values):
        return
    if antennas.name == "positions":
        farthest, shortest = max(antennas.values.parts[0]), min(_ends(family, "D_x"), default=None)
        if shortest is not None and farthest > shortest:
            problems.add(
                antennas.place,
                f"positions: {farthest:.15g} m is past the end of the waveguide; "
                f"keep them from 0 to D_x = {shortest:.15g} m",
            )
        if family.optimised:
            problems.add(
                antennas.place, "`positions` and `placement: optimised` clash; give M, or drop one"
            )
    elif family.optimised and max(antennas.values.ends, default=0) > MAX_OPTIMISED:
        problems.add(
            antennas.place,
            f"M: `placement: optimised` has a limit of {MAX_OPTIMISED} antennas; lower M",
        )


def refuse_antennas(family: Family, problems: Problems) -> None:
    """For a search of the fewest antennas."""
    if given := family.given.get("M"):
        problems.add(given.place, f"{given.name}: the antennas are what is searched for; remove it")


def _check_power(family: Family, problems: Problems) -> None:
    power = family.given.get("gamma_t_db")
    if not (power and (conversion := PARAMETERS[power.name].conversion)):
        return
    for level, noise in itertools.product(_ends(family, "gamma_t_db"), _ends(family, "noise_dbm")):
        try:
            within_limits(
                round(float(conversion.to_base(level, noise)), 9), PARAMETERS["gamma_t_db"]
            )
        except Refused as refusal:
            problems.add(
                power.place,
                f"{power.name}: {level:g} {PARAMETERS[power.name].unit} over a noise of {noise:g} "
                f"dBm gives gamma_t_db, where {refusal}",
            )
            return


def _ends(family: Family, quantity: str) -> list[float]:
    if (given := family.given.get(quantity)) is None:
        return [DEFAULTS[quantity]]
    return [min(given.values.ends), max(given.values.ends)] if given.values else []


def idle_noise(families: list[Family], x: str = "") -> list[str]:
    """A warning if the noise is set, yet no transmit power is there to be divided by it."""
    for family in families:
        power = family.given.get("gamma_t_db")
        in_use = {x, power.name if power else ""} & {"P_t_dbm", "P_t_mw"}
        if not in_use and set(_ends(family, "noise_dbm")) != {DEFAULTS["noise_dbm"]}:
            return ["noise_dbm changes nothing unless the power is given as P_t_dbm or P_t_mw."]
    return []
