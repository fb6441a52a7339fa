"""The drawings of a system, which need no engine."""

from dataclasses import replace

from pinchfig.engines.interface import Options, Query, Simulation
from pinchfig.experiment.coverage import grid_of, snr_grid
from pinchfig.experiment.curve import CurveResult, CurveSpec, Layout
from pinchfig.experiment.kinds.base import Kind, Report, watched
from pinchfig.model.antennas.base import Placement
from pinchfig.model.antennas.paired import PairedAntennas
from pinchfig.model.arrays import Floats
from pinchfig.model.monitor import monitored
from pinchfig.model.one_user.base import AntennaSystem
from pinchfig.model.one_user.fixed_antennas import FixedAntennas
from pinchfig.model.parameters.declarations import DEFAULTS
from pinchfig.model.parameters.points import Settings
from pinchfig.model.parameters.settings import is_in_force
from pinchfig.model.propagation.impairments import IMPAIRMENTS
from pinchfig.model.scene.room import Room
from pinchfig.queries.of_curve import queries_for
from pinchfig.schemes.scale import check_scale
from pinchfig.schemes.scheme import scheme_in
from pinchfig.systems import aims_for_secrecy, all_radiate, is_searched, placement_of, system_of


class Schematic(Kind):
    """A drawing of each curve's antennas."""

    def uncomputed(
        self, curve: CurveSpec, simulation: Simulation, layout: Layout | None = None
    ) -> CurveResult:
        (query,) = queries_for(self.metric, self._shown(curve.settings))
        return CurveResult(curve, placement=_placement(curve, query))

    def leaves_out(self, settings: Settings) -> list[str]:
        applied = scheme.asks if (scheme := scheme_in(settings)) else ()
        names = [*IMPAIRMENTS, "aim"] if aims_for_secrecy(settings) else IMPAIRMENTS
        return [name for name in names if is_in_force(settings, name) and name not in applied]

    def _shown(self, settings: Settings) -> Settings:
        return {**settings, **{name: DEFAULTS[name] for name in self.leaves_out(settings)}}

    def refusal(self, settings: Settings) -> tuple[str, str] | None:
        if (scheme := scheme_in(settings)) and scheme.takes_drop:
            cause = f"one that asks for `drop` gives only rates, so it has no `{self.name}`"
            return "scheme", f"{cause}; remove it, or use `metric: layout`"
        if scheme and not self.maps:
            cause = f"a scheme gives only gains, so it has no `{self.name}`"
            return "scheme", f"{cause}; use `metric: coverage`"
        return None


class Regions(Schematic):
    """A drawing of the part of the floor that each antenna serves."""

    def refusal(self, settings: Settings) -> tuple[str, str] | None:
        if refusal := super().refusal(settings):
            return refusal
        if all_radiate(settings):
            cause = f"under `{settings['placement']}` all antennas radiate, so none has a region"
            return "placement", f"{cause}; use `metric: layout`"
        if not isinstance(system := system_of(self._shown(settings)), AntennaSystem):
            cause = "`regions` are only for one user anywhere on the floor, on one waveguide"
            return "metric", f"{cause}; use `metric: coverage` or `schematic`"
        if system.selection == "subset":
            return "max_active", (
                "above 1, the best set changes within a wavelength, so there are no `regions` to "
                "draw; use `metric: coverage`"
            )
        return None


class CoverageMap(Schematic):
    """A map of the SNR over the floor."""

    has_tables = maps = True

    def compute(
        self, curves: list[CurveSpec], options: Options, report: Report
    ) -> list[CurveResult]:
        results = []
        for curve, own in zip(curves, watched(options, report, "mapping", curves), strict=True):
            (query,) = queries_for(self.metric, self._shown(curve.settings))
            with monitored() as monitor:
                grid = snr_grid(query, own)
            warnings = sorted({*monitor.warnings, *check_scale(monitor.counts, query.scheme)})
            placement = _placement(curve, query)
            results.append(CurveResult(curve, warnings=warnings, placement=placement, grid=grid))
        return results

    def table_shapes(self, curve: CurveSpec) -> dict[str, tuple[Floats, int]]:
        return {f"{curve.table}.dat": (grid_of(Room.of(curve.settings))[0], 3)}

    def refusal(self, settings: Settings) -> tuple[str, str] | None:
        if is_searched(system_of(settings)):
            cause = f"`{settings['placement']}` would need a search at each point of the map"
            return "placement", f"{cause}; use `aligned`, or `metric: layout`"
        return super().refusal(settings)


def _placement(curve: CurveSpec, query: Query) -> Placement:
    """The placement to draw, with the query's antennas if those were optimised."""
    placement = placement_of(curve.settings)
    if isinstance(placement, PairedAntennas) and isinstance(query.system, FixedAntennas):
        return replace(placement, one_guide=query.system)
    return placement
