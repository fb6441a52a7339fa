"""The kinds of experiment that draw a system: schematics, regions, coverage, and one drop."""

from dataclasses import replace

import numpy as np

from pinchfig.engines.cache import DROPS
from pinchfig.engines.cache_key import keys_of_drops
from pinchfig.engines.interface import Options, Query
from pinchfig.engines.monte_carlo.users import all_drops
from pinchfig.engines.queries import queries_for
from pinchfig.experiment.specification import CurveSpec, Kind, Report, watched
from pinchfig.model.antennas import all_radiate, is_searched
from pinchfig.model.arrays import Floats
from pinchfig.model.budget import LinkBudget
from pinchfig.model.channel import IMPAIRMENTS
from pinchfig.model.declarations import DEFAULTS
from pinchfig.model.drops.allocation import RATE_COLUMN, SNR_COLUMN, operating_point_table
from pinchfig.model.drops.cached import BatchCache
from pinchfig.model.drops.outcome import Proposal, Readout, Requests
from pinchfig.model.drops.system import DropSystem
from pinchfig.model.metrics import RATE
from pinchfig.model.monitor import monitored
from pinchfig.model.one_user.antennas import FixedAntennas
from pinchfig.model.one_user.base import AntennaSystem
from pinchfig.model.parameter import Settings
from pinchfig.model.room import floor_grid
from pinchfig.model.settings import is_in_force
from pinchfig.model.users import Users
from pinchfig.result import CurveResult, Layout
from pinchfig.schemes.designer import SchemeDesigner
from pinchfig.schemes.scheme import check_scale, drop_scheme_in, gain_scheme_in, scheme_in
from pinchfig.schemes.systems import (
    aims_for_secrecy,
    build_drop_system,
    build_system,
    lone_user_system,
    scheme_designer,
)


def snr_grid(query: Query, options: Options) -> Floats:
    """Rows of x, y and the SNR in dB. Built-in systems have every link clear."""
    x, y = floor_grid(query.system.room)
    rng = np.random.default_rng(query.simulation.seed) if query.scheme else None
    with np.errstate(divide="ignore", under="ignore"):
        gain = lone_user_system(query.system).gain_in_chunks(x, y, rng, options.progress)
        return np.column_stack([x, y, 10 * (np.log10(gain) + np.log10(query.budget.C[0]))])


class Schematic(Kind):
    """A drawing of each curve's antennas."""

    def completed(self, curve: CurveSpec, found: CurveResult, options: Options) -> CurveResult:
        if curve.settings["placement"] != "optimised":
            return found
        return _with_antennas(found, *queries_for(self.metric, self._shown(curve.settings)))

    def leaves_out(self, settings: Settings) -> list[str]:
        scheme = scheme_in(settings)
        applied = scheme.asks if scheme else ()
        names = [*IMPAIRMENTS, "aim"] if aims_for_secrecy(settings) else IMPAIRMENTS
        return [name for name in names if is_in_force(settings, name) and name not in applied]

    def _shown(self, settings: Settings) -> Settings:
        return {**settings, **{name: DEFAULTS[name] for name in self.leaves_out(settings)}}

    def refusal(self, settings: Settings) -> tuple[str, str] | None:
        if drop_scheme_in(settings):
            cause = f"one that asks for `drop` gives only rates, so it has no `{self.name}`"
            return "scheme", f"{cause}; remove it, or use `metric: layout`"
        if gain_scheme_in(settings) and not self.maps:
            cause = f"a scheme gives only gains, so it has no `{self.name}`"
            return "scheme", f"{cause}; use `metric: coverage`"
        return None


class Regions(Schematic):
    """A drawing of the part of the floor that each antenna serves."""

    def refusal(self, settings: Settings) -> tuple[str, str] | None:
        refusal = super().refusal(settings)
        if refusal:
            return refusal
        if all_radiate(settings):
            cause = f"under `{settings['placement']}` all antennas radiate, so none has a region"
            return "placement", f"{cause}; use `metric: layout`"
        system = build_system(self._shown(settings))
        if not isinstance(system, AntennaSystem):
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
        self, curves: list[CurveSpec], outlines: list[CurveResult], options: Options, report: Report
    ) -> list[CurveResult]:
        results = []
        mapping = watched(options, report, "mapping", curves)
        for curve, outline, own in zip(curves, outlines, mapping, strict=True):
            shown = self._shown(curve.settings)
            (query,) = queries_for(self.metric, shown, simulation=curve.simulation)
            with monitored() as monitor:
                grid = snr_grid(query, own)
            warnings = sorted({*monitor.warnings, *check_scale(monitor.counts, query.scheme)})
            results.append(replace(_with_antennas(outline, query), warnings=warnings, grid=grid))
        return results

    def refusal(self, settings: Settings) -> tuple[str, str] | None:
        if is_searched(settings):
            cause = f"`{settings['placement']}` would need a search at each point of the map"
            return "placement", f"{cause}; use `aligned`, or `metric: layout`"
        return super().refusal(settings)


def _with_antennas(found: CurveResult, query: Query) -> CurveResult:
    """The drawing with the query's antennas among its parameters, if those were optimised."""
    if found.parameters["placement"] != "optimised" or not isinstance(query.system, FixedAntennas):
        return found
    positions = tuple(query.system.positions.tolist())
    return replace(found, parameters={**found.parameters, "positions": positions})


_SHOWN: Requests = dict.fromkeys(("positions", "rates", "powers"), Readout())


class DropLayout(Kind):
    """The first drop of each curve's simulation, with its fading and errors but no blockage."""

    def completed(self, curve: CurveSpec, found: CurveResult, options: Options) -> CurveResult:
        if found.layout:
            return found
        simulation, cache = curve.simulation, options.cache
        system = build_system(curve.settings, self.metric)
        budget = LinkBudget.from_settings(curve.settings)
        built_in = build_drop_system(curve.settings)
        first = replace(simulation, samples=1, sampler="random")
        users = all_drops(first, built_in)
        trial = curve.trial
        differs_alone = bool(trial and "rng" in trial.call.scheme.asks)
        keys = keys_of_drops(system, curve.settings, vars(first), whole_batches=differs_alone)
        keys = keys if not trial or trial.repeats else {}
        # A scheme may have changed in a way that only computing its drop again would show.
        usable = [key for key in keys.values() if not (key.functions and cache.has_earlier(key))]
        batch = BatchCache(1, (call for key in usable for call in cache.find(key)))
        addresses = {kind: key.address for kind, key in keys.items()}
        with monitored() as monitor, np.errstate(under="ignore"), batch.in_use(addresses):
            clear = replace(built_in, is_clear=True)
            layout = _layout(clear, scheme_designer(system), users, budget, simulation.seed)
        if users.listeners is not None:
            layout = layout._replace(listeners=np.vstack([users.listeners.x, users.listeners.y]))
        cache.reused[DROPS] += batch.reused
        for key in keys.values():
            calls = [each for each in batch.new if each.address == key.address]
            if calls:
                cache.add(key, 0, calls)
        return replace(found, warnings=sorted(monitor.warnings), layout=layout)

    def refusal(self, settings: Settings) -> tuple[str, str] | None:
        if gain_scheme_in(settings):
            fix = 'let it ask for `drop`, and return "positions"'
            return "scheme", f"one that gives only gains has no `layout`; {fix}"
        return None


def _layout(
    system: DropSystem, designer: SchemeDesigner | None, users: Users, budget: LinkBudget, seed: int
) -> Layout:
    """Return one drop's layout.

    A scheme's positions are evaluated as a design, unless it returns each user's rate.
    """
    proposal = Proposal(slice(None), slice(None), None, _SHOWN, {})
    shows_powers = system.allocation.sharing.power_control != "none"
    if designer:
        found, _ = designer.solved(users, float(budget.needed_rate[0]), np.random.default_rng(seed))
        if not found.is_design:
            proposal = designer.proposal(found, {"positions": Readout()})
            if "rate" in found.entries and found.entries["rate"].values.shape == users.x.shape:
                rates = replace(found, metric=RATE).outcome({"rates": Readout()})["rates"]
                return Layout(
                    users.x[0], users.y[0], proposal.own["positions"][0, 0], rates[0, 0], None
                )
            found = replace(found, entries={"positions": found.entries["positions"]})
        proposal = designer.proposal(found, _SHOWN)
        shows_powers |= "beams" in found.entries
    ((_, outcome),) = system.evaluated(
        proposal, users, operating_point_table(budget, [SNR_COLUMN, RATE_COLUMN])
    )
    positions, rates, powers = (outcome[name][0, 0] for name in _SHOWN)
    return Layout(users.x[0], users.y[0], positions, rates, powers if shows_powers else None)
