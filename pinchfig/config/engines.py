"""Giving each curve the engines that can answer it."""

from dataclasses import replace

from pinchfig.config.reading.nodes import Place, Problems
from pinchfig.engines import ENGINES
from pinchfig.engines.metrics import Metric
from pinchfig.experiment.records import CurveSpec
from pinchfig.model.settings import Settings


def with_engines(
    curve: CurveSpec, metric: Metric, chosen: tuple[str, ...], place: Place, problems: Problems
) -> CurveSpec:
    reasons = refusals(metric, curve.settings)
    left_out = {name: reasons[name] for name in chosen if name in reasons}
    if len(left_out) == len(chosen):
        problems.add(place, f"{curve.table}: {no_engine(left_out, set(reasons))}")
    able = tuple(name for name in chosen if name not in reasons)
    return replace(curve, engines=able, left_out=left_out)


def with_search_engine(
    curve: CurveSpec, metric: Metric, chosen: tuple[str, ...], place: Place, problems: Problems
) -> CurveSpec:
    """For `metric: antennas`, which takes one: `exact` where it can, or else the simulation."""
    curve = with_engines(curve, metric, chosen, place, problems)
    return replace(curve, engines=curve.engines[:1])


def refusals(metric: Metric, settings: Settings) -> dict[str, str]:
    """Each engine that cannot answer, with its reason."""
    return {name: why for name, each in ENGINES.items() if (why := each.refusal(metric, settings))}


def no_engine(reasons: dict[str, str], unable: set[str]) -> str:
    causes = "; ".join(f"{name} cannot answer this, since {why}" for name, why in reasons.items())
    able = " or ".join(name for name in ENGINES if name not in unable)
    return f"{causes}; use the engine {able}"
