"""Checks that several users, waveguides and their areas fit together, at every point of a curve."""

from typing import Any

import numpy as np

from pinchfig.errors import Clash
from pinchfig.model.access import ACCESS, why_no_beams
from pinchfig.model.access.base import TextbookAccess
from pinchfig.model.access.sharing import Sharing
from pinchfig.model.antennas import all_radiate, build_placement, is_searched
from pinchfig.model.budget import AXIS_PARAMETERS
from pinchfig.model.channel import Impairments
from pinchfig.model.declarations import ALWAYS_LISTED, declared
from pinchfig.model.drops.evaluation import OF_LISTENERS
from pinchfig.model.drops.outcome import Readout
from pinchfig.model.metrics import Metric
from pinchfig.model.parameter import Settings, built, point, points, varying
from pinchfig.model.room import MAX_HOTSPOTS, ListedAreas
from pinchfig.model.settings import changed
from pinchfig.schemes.measure import LISTENER_ARGUMENTS, measure_in
from pinchfig.schemes.scheme import drop_scheme_in, gain_scheme_in, scheme_in
from pinchfig.schemes.systems import (
    aims_for_secrecy,
    build_drop_system,
    counts_that_serve,
    has_drops,
    needs_an_aim,
)

_ROUNDING = 1e-6  # of the room's size, by which a typed number may pass a wall
_ONE_USER = "is only for one user anywhere on the floor, on one waveguide"


def check_drops(settings: Settings, metric: Metric, searching: bool) -> None:
    """Raise a `Clash` that names the first point at which the parameters do not fit together.

    While `searching` for the fewest antennas, it checks the first count that will be tried.
    """
    if metric.reads == "output":
        _check_what_is_read(settings)
    if Readout.from_settings(point(settings, 0)).percentile and not metric.has_percentiles:
        raise Clash("percentile", f"`{metric.name}` has none; use `metric: rate`, or remove it")
    if not (
        all_radiate(point(settings, 0))
        or has_drops(point(settings, 0), metric)
        or changed(settings, apart_from=ALWAYS_LISTED)
    ):
        return
    changing = [name for name in varying(settings) if name not in AXIS_PARAMETERS]
    checked = points(settings) if changing else [point(settings, 0)]
    for here in checked:
        if searching:
            here = {**here, "M": counts_that_serve(here).start}
        try:
            _check_areas(here)
            _check_listeners(here, metric)
            _check_radiation(here)
            _check_numbers(here, metric)
            _check_system(here, metric)
        except Clash as clash:
            named = [name for name in changing if not declared(name).default_from]
            at = ", ".join(f"{name} = {here[name]:.12g}" for name in named)
            name, cause = clash.args
            raise Clash(name, f"at {at}: {cause}" if at else cause) from None


def _check_what_is_read(settings: Settings) -> None:
    scheme, measure = scheme_in(settings), measure_in(settings)
    asked = set(measure.asks) if measure else set()
    if not np.all(settings["listeners"]):
        for name in sorted(asked & LISTENER_ARGUMENTS):
            fix = "there is no listener; give at least 1"
            raise Clash("listeners", f"the measure {measure} asks for `{name}`, and {fix}")
    if drop_scheme_in(settings):
        return
    if measure and "beams" in measure.reads:
        cause = why_no_beams(settings["access"])
        if cause:
            raise Clash("access", f"the measure {measure} asks for `beams`, but {cause}")
    if not measure:
        cause = "`metric: mean` needs one that asks for `drop`, or a `measure`, for each curve"
        raise Clash("scheme", f"{cause}; add it")
    if scheme:
        for name in sorted(asked & {"positions", "channel", "beams"}):
            cause = (
                f"the measure {measure} asks for `{name}`, and scheme {scheme} gives only a gain"
            )
            raise Clash("scheme", f'{cause}; let it ask for `drop`, and return "positions"')


def _check_numbers(settings: Settings, metric: Metric) -> None:
    users = int(settings["users"])
    guides = int(settings["guides"])
    report = settings["report"]
    spacing, D_y = settings["guide_spacing"], settings["D_y"]
    least_power = metric.reads_power(settings) or settings["aim"] == "power"
    placement = build_placement(settings)
    refusal = Sharing.from_settings(settings).refusal(placement.chains, least_power)
    if refusal:
        name, cause = refusal
        if name == "access" and placement.chains != guides:
            cause += (
                f". A digital array counts as {guides} · M waveguides here, one for each antenna"
            )
        raise Clash(name, cause)
    if not isinstance(report, str) and report > users:
        raise Clash(
            "report", f"there is no user {report:g} of {users}; give 1 to {users}, or `all`"
        )
    if placement.on_guides and (guides - 1) * spacing > D_y * (1 + _ROUNDING):
        cause = f"{guides} waveguides {spacing:.9g} m apart do not fit in D_y = {D_y:.9g} m"
        raise Clash("guide_spacing", f"{cause}; give at most {D_y / (guides - 1):.9g}")


def _check_areas(settings: Settings) -> None:
    users = int(settings["users"])
    name = "hotspots" if isinstance(settings["hotspots"], ListedAreas) else "areas"
    listed = _listed(settings, name)
    if name == "hotspots" and settings["areas"] != "floor":
        raise Clash(name, "they take the place of `areas`; remove one of the two")
    if name == "hotspots" and len(listed) > MAX_HOTSPOTS:
        raise Clash(name, f"there are {len(listed)}; give at most {MAX_HOTSPOTS}")
    if name == "areas" and len(listed) not in (1, users):
        raise Clash(name, f"there are {len(listed)} for users = {users}; give one, or one each")
    _check_within_room(settings, name)


def _check_within_room(settings: Settings, name: str) -> None:
    D_x, D_y = settings["D_x"], settings["D_y"]
    for number, area in enumerate(map(dict, _listed(settings, name)), start=1):
        for axis, start, size in (("x", 0, D_x), ("y", -D_y / 2, D_y)):
            low, high = area.get(axis, (start, start))
            if low < start - _ROUNDING * size or high > start + (1 + _ROUNDING) * size:
                fix = f"keep its {axis} from {start:.9g} to {start + size:.9g} m"
                raise Clash(name, f"area {number} reaches outside the room; {fix}")


def _listed(settings: Settings, name: str) -> tuple[tuple[tuple[str, Any], ...], ...]:
    areas = settings[name]
    if isinstance(areas, ListedAreas):
        return areas.areas
    return ((),)


def _check_listeners(settings: Settings, metric: Metric) -> None:
    listeners = int(settings["listeners"])
    areas = len(_listed(settings, "listener_areas"))
    scheme = scheme_in(settings)
    is_secrecy = aims_for_secrecy(settings, metric)
    _check_within_room(settings, "listener_areas")
    if not listeners:
        return
    if areas not in (1, listeners):
        fix = "give one, or one each"
        raise Clash("listener_areas", f"there are {areas} for listeners = {listeners}; {fix}")
    cause = why_no_beams(settings["access"])
    if cause:
        raise Clash("access", f"listeners overhear the users' beamformers, but {cause}")
    if is_secrecy and metric.reads_power(settings):
        fix = 'remove it, or let a scheme return its own "power"'
        raise Clash("aim", f"`secrecy` has fixed powers, and so no minimum power; {fix}")
    if metric.reads == "output" and not scheme:
        cause = needs_an_aim(settings, True, True)
        if cause:
            raise Clash("measure", cause)
    is_read = not OF_LISTENERS.isdisjoint(metric.arrays_for(Readout.from_settings(settings)))
    if gain_scheme_in(settings) and (is_secrecy or is_read):
        cause = f"scheme {scheme} gives only a user's gain, and so nothing that a listener receives"
        raise Clash("scheme", f'{cause}; let it ask for `drop`, and return "positions"')


def _check_radiation(settings: Settings) -> None:
    if settings["radiation"] != "proportional":
        return
    if settings["radiated_fraction"] == 1:
        cause = "under `proportional` some power passes the last antenna"
        raise Clash("radiation", f"{cause}; give a `radiated_fraction` below 1, such as 0.9")
    for name, needed in (("feed", "end"), ("segments", 1), ("max_active", 1)):
        if settings[name] != needed:
            fix = f"set `{name}: {needed}`, or `radiation: equal`"
            raise Clash(name, f"`radiation: proportional` takes no other than {needed}; {fix}")


def _check_system(settings: Settings, metric: Metric) -> None:
    access, uses_time_slots = settings["access"], ACCESS[settings["access"]].uses_time_slots
    has_fixed_antennas = not (isinstance(settings["M"], str) or all_radiate(settings))
    if not uses_time_slots and settings["max_active"] != 1 and has_fixed_antennas:
        raise Clash("max_active", f"above 1 it needs `access: tdma`, not `{access}`; set it to 1")
    if all_radiate(settings) and not drop_scheme_in(settings):
        _check_placement(settings, metric)
    _check_impairments(settings, metric)
    if not has_drops(settings, metric):
        return
    if metric.for_each_drop and settings["report"] != "all":
        cause = f"`metric: {metric.name}` has one number for each drop, and no users"
        raise Clash("report", f"{cause}; remove it")
    if settings["placement"] == "optimised" and not (metric.relative and settings["users"] > 1):
        raise Clash(
            "placement",
            f"`optimised` {_ONE_USER}, and for rate or outage; use `uniform` or `positions`",
        )
    if metric.relative and aims_for_secrecy(settings, metric):
        raise Clash("aim", f"`{metric.name}` has no benchmark for `secrecy`; use `metric: secrecy`")
    if metric.relative and settings["radiated_fraction"] != 1:
        fix = "use `metric: rate`, with `M: continuous` as the `baseline`"
        raise Clash("radiated_fraction", f"`{metric.name}` takes only 1; {fix}")
    if metric.relative:
        cause = (
            f"`{metric.name}` has no benchmark here, as it is only for one user on one waveguide"
        )
        raise Clash("users", f"{cause}; use `rate`")
    is_shared = uses_time_slots and settings["users"] > 1 and settings["tdma_positions"] == "shared"
    if drop_scheme_in(settings):
        return
    if is_shared:
        _check_can_share(settings)
    scheme = gain_scheme_in(settings)
    if not scheme:
        _check_placement(settings, metric)
    elif is_shared and is_searched(settings):
        cause = f"scheme {scheme} gives the gain of a user alone, but `shared` antennas serve all"
        raise Clash("tdma_positions", f"{cause}; remove it, or let the scheme ask for `drop`")
    elif build_placement(settings).is_random:
        cause = f"scheme {scheme} gives the gain of a user alone, but `random` draws for a drop"
        raise Clash("placement", f"{cause}; let it ask for `drop`")
    elif not uses_time_slots:
        cause = f"scheme {scheme} gives one user's gain, which serves only `tdma`"
        raise Clash("access", f"{cause}; for `{access}`, let it ask for `drop`")


def _check_can_share(settings: Settings) -> None:
    placement = build_placement(settings)
    if placement.follows_users and placement.serves_each_slot:
        raise Clash(
            "tdma_positions",
            "`shared` needs a search, and these antennas are chosen for each time slot; give it "
            "only to curves with `placement: searched` or `refined`",
        )


def _check_impairments(settings: Settings, metric: Metric) -> None:
    impairments = built(Impairments, settings)
    access = settings["access"]
    if impairments and settings["placement"] == "optimised" and not isinstance(settings["M"], str):
        cause = f"`optimised` knows only an ideal channel, and so no {impairments.in_force[0]}"
        raise Clash("placement", f"{cause}; use `uniform` or `positions`")
    if impairments.knows_the_channel:
        return
    if impairments.csi_error:
        name, fix = ("csi_error", "set it to 0")
    else:
        name, fix = ("csi", "use `measured`")
    if metric.reads_power(settings):
        reader = f"`metric: {metric.name}`" if metric.reads == "power" else "a measure of `power`"
        raise Clash(name, f"{reader} needs the true channel to be known; {fix}")
    if not issubclass(ACCESS[access], TextbookAccess):
        raise Clash(name, f"`{access}` has no beamformers to make for an estimate; {fix}")


def _check_placement(settings: Settings, metric: Metric) -> None:
    refusal = build_drop_system(settings, metric).refusal()
    if refusal:
        raise Clash(*refusal)
