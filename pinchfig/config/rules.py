"""Checks on combinations of parameters, and the engines that can answer each curve."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pinchfig.config.drop_rules import check_drops
from pinchfig.config.nodes import MAX_CURVES, MAX_POINTS, MAX_SAMPLES, Place, Problems, Refused
from pinchfig.config.numbers import within_limits
from pinchfig.config.sweep import Family
from pinchfig.engines import ENGINES
from pinchfig.engines.interface import Engine, Simulation
from pinchfig.engines.optimised import cannot_optimise
from pinchfig.errors import Clash, quoted
from pinchfig.experiment.fewest import Target
from pinchfig.experiment.specification import CurveSpec, Kind
from pinchfig.model.access import ACCESS
from pinchfig.model.antennas import all_radiate
from pinchfig.model.blockage import BLOCKAGE
from pinchfig.model.channel import IMPAIRMENTS
from pinchfig.model.declarations import MAX_OPTIMISED, declared
from pinchfig.model.metrics import FEASIBILITY, RATE, Metric
from pinchfig.model.one_user import MAX_SUBSET_ANTENNAS
from pinchfig.model.parameter import Settings, is_same
from pinchfig.model.settings import Linked, is_in_force, resolve, value_in, with_linked_values
from pinchfig.result import SIMULATED
from pinchfig.schemes.scheme import gain_scheme_in
from pinchfig.schemes.systems import systems_at_ends

_MIN_BEYOND = 2  # values beyond a percentile; its interval has both ends from about 4 on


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


def check_systems(
    family: Family, problems: Problems, metric: Metric = RATE, searching: bool = False
) -> bool:
    """Check the rules that every system must meet, at every point. Returns whether they hold."""
    return family.readable and all(
        check_system(given | family.along_axis, metric, family, problems, searching)
        for given in family.combinations()
    )


def check_system(
    given: dict[str, Any],
    metric: Metric,
    family: Family,
    problems: Problems,
    searching: bool = False,
) -> bool:
    """Check the parameters of one curve of a `family`. Returns whether they fit together."""
    try:
        with np.errstate(all="ignore"):  # a link's value is converted before it can be refused
            _check(given, metric, searching)
    except Clash as clash:
        name, cause = clash.args
        # Curves share a measure, so the line alone may not say which of them it cannot read.
        if "measure" in given and family.label:
            cause = f"in the curve {quoted(family.label)}, {cause}"
        problems.add(family.place_of(name), f"{name}: {cause}")
        return False
    return True


def _check(given: dict[str, Any], metric: Metric, searching: bool) -> None:
    numbers = with_linked_values(given)
    for name, link in given.items():
        if isinstance(link, Linked):
            source = value_in(link.name, numbers)
            found = _first_refused(name, numbers[name])
            if found:
                at = np.broadcast_to(source, np.shape(numbers[name])).flat[found[0]]
                raise Clash(name, f"it is {link}, and at {link.name} = {at:.12g}, {found[1]}")
    settings = resolve(numbers)
    for name in {"P_t_dbm", "P_t_mw"} & set(given):
        found = _first_refused("gamma_t_db", np.round(settings["gamma_t_db"], 9))
        if found:
            both = np.broadcast_arrays(numbers[name], settings["noise_dbm"])
            level, noise = (each.flat[found[0]] for each in both)
            power = f"{level:g} {declared(name).unit} over a noise of {noise:g} dBm"
            raise Clash(name, f"{power} gives gamma_t_db, where {found[1]}")
    # Whether one that asks for `drop` evaluates itself shows only in its trial.
    scheme = gain_scheme_in(settings)
    if scheme:
        for name in (*BLOCKAGE, *IMPAIRMENTS):
            if name not in scheme.asks and is_in_force(settings, name):
                raise Clash(
                    name,
                    f"scheme {scheme} would ignore it, since `system.gain` has every link clear, "
                    f"and no fading or errors; let the scheme ask for `{name}` and apply it, or "
                    'ask for `drop` and return its design, as in {"positions": at}',
                )
    if metric.is_outage and "rate_thr" not in given:
        _check_snr_threshold(settings, metric)
    check_drops(settings, metric, searching)
    if not isinstance(settings["M"], str):
        _check_antennas(settings, metric)


def _check_snr_threshold(settings: Settings, metric: Metric) -> None:
    """Refuse an outage for which a threshold on the SNR has no one meaning."""
    if metric.aims_for == "secrecy":
        cause = "a secrecy rate has no SNR to compare with a threshold"
    elif np.max(settings["users"]) > 1 and ACCESS[settings["access"]].uses_time_slots:
        cause = "under `tdma` it could be the SNR in one time slot, or a rate over all of them"
    else:
        return
    raise Clash("gamma_thr_db", f"{cause}; give the threshold as `rate_thr`, in bit/s/Hz")


def check_percentile(
    settings: Settings, simulation: Simulation, searching: bool, place: Place, problems: Problems
) -> None:
    """Refuse a percentile so far out that it would merely be the most extreme value drawn."""
    if isinstance(settings["percentile"], str):
        return
    key = "max_samples" if simulation.grows or searching else "samples"
    values_a_drop = settings["users"] if is_same(settings["report"], "each") else 1
    asked, values_a_drop = map(np.ravel, np.broadcast_arrays(settings["percentile"], values_a_drop))
    beyond_a_drop = np.minimum(asked, 100 - asked) / 100 * values_a_drop
    rarest = beyond_a_drop.argmin()
    samples = getattr(simulation, key)
    is_median = asked[rarest] == 50
    if round(samples * beyond_a_drop[rarest], 6) < _MIN_BEYOND and not is_median:
        enough = math.ceil(round(2 * _MIN_BEYOND / beyond_a_drop[rarest], 3))
        problems.add(
            place,
            f"percentile: {samples:,} samples cannot show the percentile {asked[rarest]:g}, since "
            f"hardly any lies beyond it; give at least {enough:,} `{key}`",
        )


def _check_antennas(settings: Settings, metric: Metric) -> None:
    M = np.max(settings["M"])
    optimised = settings["placement"] == "optimised"
    positions = settings["positions"]
    if positions:
        shortest = np.min(settings["D_x"])
        if max(positions) > shortest:
            raise Clash(
                "positions",
                f"{max(positions):.15g} m is past the end of the waveguide; "
                f"keep them from 0 to D_x = {shortest:.15g} m",
            )
        placement = settings["placement"]
        if placement != "uniform":
            raise Clash(
                "positions", f"they clash with `placement: {placement}`; give M, or drop one"
            )
    if all_radiate(settings):
        return
    if optimised and M > MAX_OPTIMISED:
        raise Clash("M", f"`placement: optimised` has a limit of {MAX_OPTIMISED} antennas; lower M")
    several = settings["max_active"] != 1
    if np.any(several & (np.asarray(settings["M"]) > MAX_SUBSET_ANTENNAS)):
        raise Clash(
            "max_active", f"above 1, it has a limit of {MAX_SUBSET_ANTENNAS:,} antennas; lower M"
        )
    if np.any(several) and settings["selection"] != "best":
        raise Clash(
            "max_active",
            f"above 1 the best set radiates, so `selection: {settings['selection']}` cannot apply; "
            "drop one",
        )
    if optimised:
        reason = cannot_optimise(metric, settings)
        if reason:
            raise Clash(
                "placement", f"`optimised` cannot apply: {reason}; use `uniform` or `positions`"
            )


def _first_refused(name: str, values: Any) -> tuple[int, Refused] | None:
    """The first of the values that the parameter does not take, and why."""
    parameter = declared(name)
    flat = np.ravel(values).astype(float)
    wrong = ~parameter.allows(flat) | (parameter.whole & (flat % 1 != 0))
    try:
        within_limits(float(flat[wrong.argmax()]), parameter)
    except Refused as refusal:
        return int(wrong.argmax()), refusal
    return None


def refuse_antennas(family: Family, problems: Problems) -> None:
    """Refuse a given M or positions, in a search for the minimum number of antennas."""
    given = family.given.get("M")
    if given:
        problems.add(given.place, f"{given.name}: the antennas are what is searched for; remove it")
    for given in family.given.values():
        if any(isinstance(part, Linked) and part.name == "M" for part in given.parts):
            problems.add(
                given.place, f"{given.name}: it follows M, which is searched for; give a number"
            )


def check_target(
    target: Target,
    searches: list[tuple[Settings, Engine]],
    max_samples: int,
    place: Place,
    problems: Problems,
) -> None:
    """Refuse a target that is surely a mistake, such as 95 for 95%, or cannot be simulated."""
    systems = [
        system for settings, _ in searches for system in systems_at_ends(settings, target.metric)
    ]
    most = max(target.metric.ceiling(system) for system in systems)
    if target.required > most:
        problems.add(
            place,
            f"target: {target.required:g} is outside the limits; it takes a number from 0 to "
            f"{most:g}, and more only with blockage, several active antennas or a scheme",
        )
    simulated = any(engine.name == SIMULATED for _, engine in searches)
    failures = target.required if target.metric.is_outage else 1.0
    if target.metric is FEASIBILITY:
        failures = 1 - target.required
    if simulated and failures < 4 / max_samples and failures < 1:
        fix = f"{'raise' if target.metric.lower_is_better else 'lower'} the target"
        if failures * MAX_SAMPLES >= 4:
            enough = math.ceil(round(4 / failures, 3))
            fix = f"{enough:,} could; set `max_samples` under `metric: antennas`, or {fix}"
        problems.add(
            place,
            f"target: this system is simulated, and {max_samples:,} users cannot show "
            f"{'an outage' if target.metric.is_outage else 'a feasibility'} of "
            f"{target.required:g}; {fix}",
        )


def with_engines(
    curve: CurveSpec,
    kind: Kind,
    chosen: tuple[str, ...],
    are_named: bool,
    place: Place,
    problems: Problems,
) -> CurveSpec:
    """Return the curve with those of the `chosen` engines that can compute it.

    The curve lists the other engines if the user named them (`are_named`), or might expect a
    formula.
    """
    reasons = refusals(kind.metric, curve.settings)
    left_out = {name: reasons[name] for name in chosen if name in reasons}
    if len(left_out) == len(chosen):
        problems.add(place, f"{curve.table}: {no_engine(left_out, set(reasons))}")
    able = tuple(name for name in chosen if name not in reasons)
    is_lone = np.max(curve.settings["users"]) == np.max(curve.settings["guides"]) == 1
    if not (are_named or (is_lone and kind.metric.has_quick_route and not curve.scheme)):
        left_out = {}
    # A search takes one engine: `exact` where it can, or else the simulation.
    return replace(curve, engines=able[:1] if kind.searches else able, left_out=left_out)


def refusals(metric: Metric, settings: Settings) -> dict[str, str]:
    """Each engine that cannot answer, with its reason."""
    return {name: why for name, each in ENGINES.items() if (why := each.refusal(metric, settings))}


def no_engine(reasons: dict[str, str], unable: set[str]) -> str:
    causes = "; ".join(f"{name} cannot answer this, since {why}" for name, why in reasons.items())
    able = " or ".join(name for name in ENGINES if name not in unable)
    return f"{causes}; use the engine {able}"
