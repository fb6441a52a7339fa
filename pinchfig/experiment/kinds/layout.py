"""The picture of one drop."""

from dataclasses import replace

import numpy as np

from pinchfig.cache.key import keys_of_drops
from pinchfig.cache.store import DROPS, Cache
from pinchfig.engines.interface import Options, Simulation
from pinchfig.engines.metrics import RATE
from pinchfig.engines.monte_carlo.users import all_drops
from pinchfig.experiment.curve import CurveResult, CurveSpec, Layout
from pinchfig.experiment.kinds.base import Kind, Report
from pinchfig.model.drops.allocation import RATE_COLUMN, SNR_COLUMN, operating_points_of
from pinchfig.model.drops.cached import BatchCache
from pinchfig.model.drops.design import Proposal
from pinchfig.model.drops.outcome import Readout, Requests
from pinchfig.model.drops.system import DropSystem
from pinchfig.model.monitor import monitored
from pinchfig.model.parameters.points import Settings
from pinchfig.model.propagation.budget import LinkBudget
from pinchfig.model.scene.users import Users
from pinchfig.schemes.designer import SchemeDesigner
from pinchfig.schemes.scheme import scheme_in
from pinchfig.systems import designer_of, drop_system_of, system_of

_SHOWN: Requests = dict.fromkeys(("positions", "rates", "powers"), Readout())


class DropLayout(Kind):
    """The first drop of each curve's simulation, with its fading and errors but no blockage."""

    def compute(
        self, curves: list[CurveSpec], options: Options, report: Report
    ) -> list[CurveResult]:
        return [self._first_drop(curve, options.simulation, options.cache) for curve in curves]

    def uncomputed(
        self, curve: CurveSpec, simulation: Simulation, layout: Layout | None = None
    ) -> CurveResult:
        if not layout:
            return self._first_drop(curve, simulation, Cache())
        return CurveResult(curve, placement=drop_system_of(curve.settings).placement, layout=layout)

    def _first_drop(self, curve: CurveSpec, simulation: Simulation, cache: Cache) -> CurveResult:
        system, budget = system_of(curve.settings, self.metric), LinkBudget.of(curve.settings)
        built_in = drop_system_of(curve.settings)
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
            layout = _layout(clear, designer_of(system), users, budget, simulation.seed)
        if users.listeners is not None:
            layout = layout._replace(listeners=np.vstack([users.listeners.x, users.listeners.y]))
        cache.reused[DROPS] += batch.reused
        for key in keys.values():
            if calls := [each for each in batch.new if each.address == key.address]:
                cache.add(key, 0, calls)
        warnings = sorted(monitor.warnings)
        return CurveResult(curve, warnings=warnings, placement=built_in.placement, layout=layout)

    def refusal(self, settings: Settings) -> tuple[str, str] | None:
        if (scheme := scheme_in(settings)) and not scheme.takes_drop:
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
        proposal, shows_powers = (
            designer.proposal(found, _SHOWN),
            shows_powers or "beams" in found.entries,
        )
    ((_, outcome),) = system.evaluated(
        proposal, users, operating_points_of(budget, [SNR_COLUMN, RATE_COLUMN])
    )
    positions, rates, powers = (outcome[name][0, 0] for name in _SHOWN)
    return Layout(users.x[0], users.y[0], positions, rates, powers if shows_powers else None)
