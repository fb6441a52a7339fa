"""Which system a point's settings describe.

A point takes one of two *routes*, which `has_drops` alone decides. One user on one waveguide is an
`AntennaSystem`, which has formulas and quick kernels. Anything else is a `DropSystem`.
"""

import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pinchfig.model.access import ACCESS
from pinchfig.model.access.base import TextbookAccess
from pinchfig.model.access.sharing import Sharing
from pinchfig.model.antennas import ARRAY, PLACEMENTS, all_radiate, build_placement, is_searched
from pinchfig.model.antennas.array import MAX_ARRAY, DigitalArray
from pinchfig.model.antennas.base import ImpairedUser, LoneUser, Placement
from pinchfig.model.antennas.fixed import BestChoice
from pinchfig.model.blockage import BLOCKAGE
from pinchfig.model.budget import LinkBudget, watts
from pinchfig.model.channel import IMPAIRMENTS, Impairments
from pinchfig.model.declarations import ALWAYS_LISTED
from pinchfig.model.drops.allocation import (
    Allocation,
    MaximumRates,
    MinimumOutage,
    MinimumPower,
    aim_named,
)
from pinchfig.model.drops.outcome import Readout
from pinchfig.model.drops.system import DropSystem
from pinchfig.model.metrics import RATE, Metric
from pinchfig.model.one_user import CONTINUOUS, build_one_guide
from pinchfig.model.one_user.antennas import ContinuousAntenna
from pinchfig.model.one_user.base import AntennaSystem
from pinchfig.model.parameter import Settings, built, point, points, varying
from pinchfig.model.settings import changed, is_in_force
from pinchfig.schemes.designer import SchemeDesigner
from pinchfig.schemes.drop_arguments import DropPoint
from pinchfig.schemes.gain_system import GainScheme
from pinchfig.schemes.measure import measure_in
from pinchfig.schemes.scheme import (
    SchemeCall,
    antennas_in_all,
    drop_scheme_in,
    gain_scheme_in,
    scheme_in,
)

AnySystem = AntennaSystem | DropSystem

# What the quick route for one user understands. Anything else is simulated as drops.
_QUICK_PARAMETERS = {*ALWAYS_LISTED, "guide_spacing", "access", "shares", "report"}
_QUICK_PARAMETERS |= {"min_spacing", "search_step", "search_sweeps", "power_control", "percentile"}
_QUICK_PARAMETERS |= {"aim"}  # every aim but secrecy gives a lone user the maximum gain
_QUICK_PARAMETERS |= {"listeners", "listener_areas", "tdma_positions"}


def build_system(settings: Settings, metric: Metric = RATE) -> AnySystem:
    """The system that a point's settings describe, for a `metric`."""
    if not has_drops(settings, metric):
        if built(Impairments, settings) and not scheme_in(settings):
            return _impaired_user(settings)
        return _with_gain_scheme(_one_user_system(settings), settings)
    system = build_drop_system(settings, metric)
    scheme = drop_scheme_in(settings)
    if not scheme:
        return system
    call = SchemeCall.at_point(scheme, settings, system.lone_user.positions)
    return replace(
        system, designer=SchemeDesigner(system, call, DropPoint.from_settings(settings), metric)
    )


def systems_along(settings: Settings, metric: Metric) -> Iterator[AnySystem]:
    """The system of each point of a curve. All have the same draws, also an ideal one."""
    need_drops = {*IMPAIRMENTS, "radiated_fraction"}
    if aims_for_secrecy(settings, metric):
        need_drops |= {"listeners"}
    shares_draws = not need_drops.isdisjoint(varying(settings))
    for here in points(settings):
        system = build_system(here, metric)
        if shares_draws and isinstance(system, AntennaSystem) and not scheme_in(here):
            if metric.relative:
                system = _impaired_user(here)
            else:
                system = build_drop_system(here, metric)
        yield system


def _impaired_user(settings: Settings) -> ImpairedUser:
    placement = build_placement(settings)
    return ImpairedUser(placement.scene.room, placement, built(Impairments, settings))


def pde_benchmark(system: AntennaSystem, settings: Settings) -> AntennaSystem:
    """The continuous system that PDE divides by, under the fading and errors of a point."""
    if isinstance(system, ImpairedUser) or built(Impairments, settings):
        return _impaired_user({**settings, "M": CONTINUOUS, "positions": ()})
    return ContinuousAntenna(system.room)


def has_drops(settings: Settings, metric: Metric = RATE) -> bool:
    """Whether a point needs more than the quick route for one user on one waveguide."""
    scheme = scheme_in(settings)
    placement = PLACEMENTS[settings["placement"]]
    # A scheme draws its own impairments. PDE needs a user's gain beside the continuous system's.
    understood = _QUICK_PARAMETERS | ({*IMPAIRMENTS} if scheme or metric.relative else set())
    if metric.relative and settings["placement"] != "optimised":
        understood |= {"areas", "hotspots"}
    return bool(
        not metric.has_quick_route
        or changed(settings, apart_from=understood)
        or aims_for_secrecy(settings, metric)
        or settings["M"] == ARRAY
        or (all_radiate(settings) and (placement.is_random or not placement.on_guides))
        or isinstance(settings["shares"], tuple)
        or not issubclass(ACCESS[settings["access"]], TextbookAccess)
        or drop_scheme_in(settings)
    )


def curve_has_drops(settings: Settings, metric: Metric) -> bool:
    """Whether any point of a curve is simulated as drops."""
    return any(has_drops(each, metric) for each in extreme_points(settings))


def build_drop_system(settings: Settings, metric: Metric = RATE) -> DropSystem:
    """The system for drops, without any scheme that asks for `drop`."""
    placement = build_placement(settings)
    lone_user = _with_gain_scheme(LoneUser(placement.scene.room, placement), settings)
    sharing = Sharing.from_settings(settings)
    unit_w = watts(settings["noise_dbm"]) / placement.scene.eta
    allocation: Allocation = MaximumRates(sharing, unit_w=unit_w)
    if metric.reads == "power":
        allocation = MinimumPower(sharing, unit_w=unit_w)
    aim = _choose_aim(settings, placement, metric, allocation)
    if aim.listeners:  # an objective that avoids them has beamformers of its own
        allocation = aim
    system = DropSystem(placement, aim, allocation, lone_user, built(Impairments, settings))
    if _counts_users_in_outage(settings, metric) and (system.points_at_once or scheme_in(settings)):
        needed_rate = float(LinkBudget.from_settings(settings).needed_rate[0])
        return replace(system, aim=MinimumOutage(sharing, needed_rate))
    return system


def chosen_objective(settings: Settings, metric: Metric) -> Allocation | None:
    """What a point's antennas or beamformers are chosen for, or None if every metric gets the same.

    Every objective but secrecy gives a lone user the maximum gain.
    """
    if aims_for_secrecy(settings, metric):
        return build_drop_system(settings, metric).aim
    if settings["users"] == 1:
        return None
    system = build_drop_system(settings, metric)
    if system.points_at_once or (scheme_in(settings) and system.follows_aim):
        return system.aim
    return None


def _counts_users_in_outage(settings: Settings, metric: Metric) -> bool:
    """Whether the objective is the outage of several users whose rates may differ."""
    return bool(
        _name_of_aim(settings, metric) == "outage"
        and Readout.from_settings(settings).report in ("all", "each")
        and settings["users"] > 1
        and settings["power_control"] != "max_min"
    )


def _choose_aim(
    settings: Settings, placement: Placement, metric: Metric, allocation: Allocation
) -> Allocation:
    name = _name_of_aim(settings, metric)
    is_secrecy = aims_for_secrecy(settings, metric)
    report = Readout.from_settings(settings).report
    follows_report = placement.searches or (is_secrecy and isinstance(placement, BestChoice))
    if not (follows_report or (report == "worst" and settings["users"] > 1)):
        report = "all"
    aim = aim_named(name, allocation.sharing, report, placement.scene.listeners)
    if name == "power" or is_secrecy:
        return replace(aim, unit_w=allocation.unit_w)
    return aim


def _name_of_aim(settings: Settings, metric: Metric) -> str:
    """The given `aim`, or else the objective that suits what the figure shows."""
    if settings["aim"] != "auto":
        return str(settings["aim"])
    measured = getattr(settings["measure"], "reads", ())
    if metric.reads == "output" and "power" in measured and "rates" not in measured:
        return "power"
    return metric.aims_for


def aims_for_secrecy(settings: Settings, metric: Metric = RATE) -> bool:
    """Whether the transmitter takes account of listeners, at any point of these settings."""
    return _name_of_aim(settings, metric) == "secrecy" and bool(np.any(settings["listeners"]))


def needs_an_aim(settings: Settings, built_in_antennas: bool, built_in_beams: bool) -> str | None:
    """Why a point's measure of the listeners has no default objective, if that matters.

    It matters if `aim: secrecy` would change the built-in antennas or beamformers that are in use.
    """
    measure = measure_in(settings)
    if not (measure and measure.reads_listeners and settings["aim"] == "auto"):
        return None
    system = build_drop_system(settings)
    scene, access = system.scene, system.allocation.sharing.access
    avoids_them = isinstance(access, TextbookAccess) and access.avoids_listeners(
        scene.users + scene.listeners, system.placement.chains
    )
    if not ((built_in_antennas and system.follows_aim) or (built_in_beams and avoids_them)):
        return None
    return (
        f"the measure {measure} reads the listeners, who may be eavesdroppers or targets; give "
        "`aim: secrecy` for a transmitter that avoids them, or `aim: sum_rate` for one that "
        "ignores them"
    )


def counts_that_serve(settings: Settings) -> range:
    """The counts M that a search for the fewest may try, as far as the access rule decides.

    It decides only for a digital array, whose antennas are its RF chains.
    """
    if PLACEMENTS[settings["placement"]] is not DigitalArray:
        return range(1, sys.maxsize)
    access = Sharing.from_settings(settings).access
    users = int(settings["users"])
    guides = int(settings["guides"])
    counts = [M for M in range(1, MAX_ARRAY + 1) if not access.unmet_need(users, guides * M)] or [1]
    return range(counts[0], counts[-1] + 1)


def lone_user_system(system: AnySystem) -> AntennaSystem:
    """The system that gives the gain of a user who is alone."""
    if not isinstance(system, DropSystem):
        return system
    return system.lone_user


def without_scheme(system: AnySystem) -> AntennaSystem:
    """The system without any scheme, whose fixed antennas are those of the given system."""
    lone_user = lone_user_system(system)
    if not isinstance(lone_user, GainScheme):
        return lone_user
    return lone_user.base


def searches_a_drop(system: AnySystem) -> int:
    """How many searches, or calls of a scheme, one drop takes."""
    if isinstance(system, DropSystem) and not system.designer:
        return system.placements_a_drop
    return 1


def why_infeasible(settings: Settings) -> str:
    """The remark on infeasible drops that a search may miss the positions that serve them."""
    if not is_searched(settings) or drop_scheme_in(settings):
        return ""
    cause = "the search found no positions that serve them, though there may be some"
    if any(is_in_force(settings, name) for name in BLOCKAGE):
        cause += ", or their links are blocked"
    return f" ({cause})"


def scheme_designer(system: AnySystem) -> SchemeDesigner | None:
    """The system's scheme, if it has one that asks for `drop`."""
    return getattr(system, "designer", None)


def scheme_call(system: AnySystem) -> SchemeCall | None:
    """The call of the system's scheme, if it has one."""
    return getattr(scheme_designer(system) or lone_user_system(system), "call", None)


def systems_at_ends(settings: Settings, metric: Metric = RATE) -> list[AnySystem]:
    """The systems at a curve's extreme points.

    An engine that can compute those can compute all between.
    """
    return [build_system(each, metric) for each in extreme_points(settings)]


def extreme_points(settings: Settings) -> list[Settings]:
    """The settings of the points at which some parameter of a curve has its minimum or maximum."""
    arrays = [settings[name] for name in varying(settings)]
    ends = {int(end) for array in arrays for end in (array.argmin(), array.argmax())}
    return [point(settings, index) for index in sorted(ends or {0})]


def _one_user_system(settings: Settings) -> AntennaSystem:
    if not all_radiate(settings):
        return build_one_guide(settings)
    placement = build_placement(settings)
    return LoneUser(placement.scene.room, placement)


def _with_gain_scheme(system: AntennaSystem, settings: Settings) -> AntennaSystem:
    scheme = gain_scheme_in(settings)
    if not scheme:
        return system
    call = SchemeCall.at_point(scheme, settings, system.positions)
    return GainScheme(system.room, system, call, settings["f_c_ghz"], antennas_in_all(settings))
