"""Checks that several users, guides and their areas fit together, at every point of a curve."""

from pinchfig.config.reading.nodes import Clash
from pinchfig.engines.metrics import MEAN, Metric
from pinchfig.model.drops.access import cannot_share
from pinchfig.model.parameters.declarations import ARRAY, POWER_PARAMETERS
from pinchfig.model.parameters.settings import (
    Settings,
    drop_settings,
    point,
    points,
    uses_drops,
    varying,
)
from pinchfig.model.scene.areas import ListedAreas
from pinchfig.schemes.scheme import Scheme
from pinchfig.systems import drop_system_of, has_drops

_ROUNDING = 1e-6  # of the room's size, by which a typed number may pass a wall
_ONE_USER = "is only for one user anywhere on the floor, on one guide"


def check_drops(settings: Settings, metric: Metric) -> None:
    """Raises a `Clash` that names the first point at which something cannot be."""
    if metric is MEAN and not getattr(settings["scheme"], "takes_drop", False):
        raise Clash(
            "scheme", "`metric: mean` needs one that asks for `drop`, for each curve; add it"
        )
    if not uses_drops(settings):
        return
    changing = [name for name in varying(settings) if name not in POWER_PARAMETERS]
    for here in points(settings) if changing else [point(settings, 0)]:
        try:
            _check_numbers(here)
            _check_system(here, metric)
        except Clash as clash:
            at = ", ".join(
                f"{name} = {here[name]:.12g}" for name in changing if name != "guide_spacing"
            )
            raise Clash(clash.args[0], f"at {at}: " * bool(at) + clash.args[1]) from None


def _check_numbers(settings: Settings) -> None:
    users, guides, spacing, areas, access, shares, report = drop_settings(settings).values()
    users, guides, D_x, D_y = int(users), int(guides), settings["D_x"], settings["D_y"]
    if reason := cannot_share(access, users, guides, shares):
        raise Clash("shares" if "`full`" in reason else "access", reason)
    if isinstance(shares, tuple) and len(shares) != users:
        raise Clash("shares", f"there are {len(shares)} for users = {users}; give one for each")
    if not isinstance(report, str) and report > users:
        raise Clash(
            "report", f"there is no user {report:g} of {users}; give 1 to {users}, or `all`"
        )
    if settings["M"] != ARRAY and (guides - 1) * spacing > D_y * (1 + _ROUNDING):
        cause = f"{guides} guides {spacing:.9g} m apart do not fit in D_y = {D_y:.9g} m"
        raise Clash("guide_spacing", f"{cause}; give at most {D_y / (guides - 1):.9g}")
    listed = areas.areas if isinstance(areas, ListedAreas) else ((),)
    if len(listed) not in (1, users):
        raise Clash("areas", f"there are {len(listed)} for users = {users}; give one, or one each")
    for number, area in enumerate(listed, start=1):
        for axis, (low, high) in area:
            start, size = (0, D_x) if axis == "x" else (-D_y / 2, D_y)
            if low < start - _ROUNDING * size or high > start + (1 + _ROUNDING) * size:
                fix = f"keep its {axis} from {start:.9g} to {start + size:.9g} m"
                raise Clash("areas", f"area {number} reaches outside the room; {fix}")


def _check_system(settings: Settings, metric: Metric) -> None:
    access, scheme, M = drop_settings(settings)["access"], settings["scheme"], settings["M"]
    if access != "tdma" and settings["max_active"] != 1 and not isinstance(M, str):
        raise Clash("max_active", f"above 1 it needs `access: tdma`, not `{access}`; set it to 1")
    if not has_drops(settings):
        return
    if metric is MEAN and drop_settings(settings)["report"] != "all":
        raise Clash(
            "report", "`metric: mean` has one number for each drop, and no users; remove it"
        )
    if metric.relative:
        raise Clash(
            "users", f"`{metric.name}` has no benchmark here, as it {_ONE_USER}; use `rate`"
        )
    if settings["placement"] == "optimised":
        raise Clash("placement", f"`optimised` {_ONE_USER}; use `uniform` or `positions`")
    if not isinstance(scheme, Scheme):
        if reason := drop_system_of(settings).cannot_search():
            raise Clash("M", reason)
    elif access != "tdma" and not scheme.takes_drop:
        cause = f"scheme {scheme} gives one user's gain, which serves only `tdma`"
        raise Clash("access", f"{cause}; for `{access}`, let it ask for `drop`")
