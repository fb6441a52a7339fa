"""A user's scheme that asks for `drop`, as the designer of a system."""

import copy
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from pinchfig.errors import ConfigError
from pinchfig.model.access.noma import Noma
from pinchfig.model.arrays import Floats, Ints, chunks
from pinchfig.model.blockage import BLOCKAGE
from pinchfig.model.drops.allocation import RATE_COLUMN, SNR_COLUMN
from pinchfig.model.drops.cached import SCHEME, Results, computed_once
from pinchfig.model.drops.outcome import (
    OUTPUTS,
    SAVED,
    Design,
    Outcome,
    Output,
    Proposal,
    Readout,
    Requests,
)
from pinchfig.model.drops.system import DropSystem
from pinchfig.model.metrics import Metric
from pinchfig.model.monitor import count, monitored_apart
from pinchfig.model.users import Purpose, Users
from pinchfig.schemes.drop import Drop
from pinchfig.schemes.drop_arguments import (
    AIM,
    BLIND_BEAMS,
    ESTIMATE,
    LINKS,
    ROOM,
    SEVERAL_ESTIMATES,
    THRESHOLD,
    USES,
    DropPoint,
)
from pinchfig.schemes.entries import as_results, from_parts, parsed
from pinchfig.schemes.gain_system import SystemView
from pinchfig.schemes.measure import RF_CHAINS
from pinchfig.schemes.returned import Returned, checked_design
from pinchfig.schemes.scheme import (
    POWERS,
    RATES,
    TOO_MUCH_POWER,
    TOO_STRONG,
    SchemeCall,
    count_above,
)

_ROOM_TO_TRY = 8  # times fewer drops at once, since a scheme may try hundreds of positions in each
DRAWN_FOR, REGROUPED = "drops that drew from rng", "drops from other calls than a fresh run's"
NEW_STREAMS = (
    "draws from `rng`, and its drops were cached in other batches. So its numbers differ from "
    "those of a run without --resume, within their intervals."
)


@dataclass(frozen=True, eq=False)
class SchemeDesigner:
    """A scheme that gets the drops of the built-in system `base` at one `point`, for a `metric`."""

    base: DropSystem
    call: SchemeCall
    point: DropPoint
    metric: Metric

    @property
    def scaled_by(self) -> frozenset[str]:
        return self.call.scaled_by - {"gamma_t_db", "noise_dbm"}

    def proposals(
        self, users: Users, operating_points: Floats, requests: Requests
    ) -> Iterator[Proposal]:
        """Yield the scheme's proposals.

        One call serves every operating point, unless the scheme reads the threshold.
        """
        each_drop, chains = self.base.scene.users, self.base.placement.chains
        rng, is_in_step = users.draws.generator(Purpose.SCHEME), True
        for drops in chunks(len(users), _ROOM_TO_TRY * each_drop * max(chains, each_drop)):
            start, row, was_in_step = copy.deepcopy(rng), 0, is_in_step
            while row < len(operating_points):
                own_rng = copy.deepcopy(start) if row else rng  # every point gets the same numbers
                needed_rate = float(operating_points[row, RATE_COLUMN])
                found, used_rng = self.solved(users[drops], needed_rate, own_rng, was_in_step)
                is_in_step &= used_rng or row > 0
                if self._needs_each_threshold(found):
                    end = row + 1
                else:
                    end = len(operating_points)
                proposal = self.proposal(found, requests)
                if not found.is_design:
                    self._count_off_scale(proposal.own, users[drops], operating_points[row, None])
                yield proposal._replace(drops=drops, rows=slice(row, end))
                row = end

    def _needs_each_threshold(self, found: Returned) -> bool:
        """Whether the call has read the threshold, or built-in antennas are placed for that."""
        uses_built_in = found.is_design and "positions" not in found.entries
        follows_it = self.base.aim.column == RATE_COLUMN and self.base.follows_aim
        return THRESHOLD in found.read or (uses_built_in and follows_it)

    def proposal(self, found: Returned, requests: Requests) -> Proposal:
        """The proposal of one call: a design to evaluate, or the scheme's own results."""
        found.require_known_keys()
        self._require_physical_estimates(found)
        if found.is_design:
            design, evaluated, own = self._propose_design(found, requests)
        else:
            design, evaluated, own = self._propose_own_results(found, requests)
        if "positions" in found.entries:
            own[RF_CHAINS] = np.array([self.base.scene.guides])
        return Proposal(slice(None), slice(None), design, evaluated, own)

    def _propose_design(
        self, found: Returned, requests: Requests
    ) -> tuple[Design | None, Requests, Outcome]:
        evaluated: Requests = {n: each for n, each in requests.items() if not isinstance(n, Output)}
        own = {n: r for n, r in requests.items() if n in (SAVED, OUTPUTS) or n not in evaluated}
        unseen = [] if ESTIMATE in found.read else self._unapplied_conditions()
        if LINKS in found.read:
            unseen = [name for name in unseen if name == "csi_error"]
        if unseen and len(evaluated) < len(requests):
            raise self.call.error(
                f"it computes its own result without {unseen[0]}, which only its design gets; use "
                "a `measure`, which reads the design as it is evaluated, or let it call "
                f"drop.estimate, or ask for `{unseen[0]}`"
            )
        if not evaluated.keys() - {SAVED, OUTPUTS}:
            return None, {}, found.outcome(own)
        design = checked_design(found, self.base, self.point, evaluated)
        has_links = LINKS in found.read and not self.base.impairments.csi_error
        is_blind = BLIND_BEAMS in found.read and not (has_links and design.positions is None)
        if is_blind and self.base.estimate_differs:
            raise self.call.error(
                'its "beams" do not come from the channel estimate, which the baselines use; make '
                "them from drop.estimate(at), at the design's positions. If the scheme knows only "
                "the geometry, give its curve `csi: geometric` and `csi_error: 0`"
            )
        return design, evaluated, found.outcome(own)

    def _propose_own_results(
        self, found: Returned, requests: Requests
    ) -> tuple[Design | None, Requests, Outcome]:
        unapplied = self._unapplied_conditions()
        if unapplied:
            name = unapplied[0]
            raise self.call.error(
                f"it would ignore {name}, since it evaluates itself. Return its design, as in "
                '{"positions": at} or {"positions": at, "beams": W} without "rate" or "power", and '
                f"pinchfig evaluates that; or let it ask for `{name}`, and apply that itself"
            )
        is_noma = isinstance(self.base.allocation.sharing.access, Noma)
        if "decodable_rates" in requests and is_noma and self.base.scene.users > 1:
            raise self.call.error(
                "under `noma` a user must also decode the weaker users' messages, which its rates "
                'do not show; return "positions" without "rate", or give its curve `access: tdma`'
            )
        own = found.outcome({"positions" if n == "channels" else n: r for n, r in requests.items()})
        if "channels" not in requests:
            return None, {}, own
        return Design(own["positions"][0]), {"channels": requests["channels"]}, own

    def _require_physical_estimates(self, found: Returned) -> None:
        impairments = self.base.impairments
        is_random = impairments.fades or impairments.antenna_error or self.base.room.blockage
        if SEVERAL_ESTIMATES in found.read and is_random and impairments.csi == "measured":
            raise self.call.error(
                "it calls drop.estimate at several positions for one drop, but a moving antenna "
                "keeps its fading, blockage and position error wherever it goes; choose positions "
                "by drop.channel, or fixed antennas by drop.links()"
            )

    def returned(self, users: Users, needed_rate: float, rng: np.random.Generator) -> Returned:
        """Call the scheme once, and return its parsed result."""
        drop = Drop._from_users(self.base, self.point, users, needed_rate)
        scene, x, y = self.base.scene, drop.x.copy(), drop.y.copy()
        view = SystemView(self.base.lone_user, scene.f_c_ghz)
        entries = parsed(self.call(drop=drop, x=x, y=y, rng=rng, system=view), len(users))
        found = Returned(self.call, entries, scene, x, y, self.metric)
        if "beams" in entries and not _has_estimate(drop, found):
            drop._usage.note(BLIND_BEAMS)
        return replace(found, read=frozenset(drop._usage.names))

    def solved(
        self, users: Users, needed_rate: float, rng: np.random.Generator, is_in_step: bool = True
    ) -> tuple[Returned, bool]:
        """Return the scheme's results, cached where possible, and whether it got `rng`.

        It gets a stream of its own unless `rng` `is_in_step` and it has had none of the drops.
        Otherwise they would get the random numbers that earlier drops had.
        """
        calls: list[Returned] = []

        def solve(rows: Ints) -> tuple[Results, frozenset[str]]:
            new, own_rng = users[rows], rng
            if len(rows) < len(users) or not is_in_step:
                seed = copy.deepcopy(rng).integers(2**63)
                own_rng = np.random.default_rng([seed, new.draws.numbers[0]])
                count(REGROUPED, len(rows))
            before = generator_state(own_rng)
            calls.append(self.returned(new, needed_rate, own_rng))
            if generator_state(own_rng) != before:
                count(DRAWN_FOR, len(rows))
            return as_results(calls[0].entries), calls[0].read

        parts = computed_once(SCHEME, self.conditions(needed_rate), users.draws.numbers, solve)
        count(REGROUPED, sum(len(part.rows) for part in parts if part.size != len(users)))
        if calls and len(parts) == 1:
            return calls[0], is_in_step
        reported = self.base.impairments.reported(users, self.base.room)
        read = frozenset(name for part in parts for name in part.read)
        positions = self.base.scene, reported.x, reported.y
        return Returned(self.call, from_parts(parts), *positions, self.metric, read), False

    def conditions(self, needed_rate: float) -> dict[str, str]:
        """What a call may read beside its key, in words."""
        base = self.base
        channel = base.impairments, base.room.blockage
        read = {THRESHOLD: repr(needed_rate), ROOM: repr(channel), AIM: repr(base.aim)}
        return read | dict.fromkeys(USES, "")

    def _count_off_scale(self, outcome: Outcome, users: Users, operating_point: Floats) -> None:
        """Compare the rates with the room's bound, and the first power with the built-in one."""
        scene, C = self.base.scene, operating_point[0, SNR_COLUMN]
        antennas = max(self.point.antennas_in_all, scene.users)
        bound = math.log2(1 + TOO_STRONG * C * antennas / scene.room.h**2)
        for name in outcome.keys() & {"rates", "decodable_rates", "sum_rate"}:
            count_above(RATES, outcome[name], bound * (scene.users if name == "sum_rate" else 1))
        if self.metric.reads == "power" and not (users.draws.numbers[0] or self.base.refusal()):
            clear = replace(self.base, is_clear=True)
            with monitored_apart(), np.errstate(all="ignore"):
                ((*_, built_in),) = clear.outcomes(users[:1], operating_point, {"power": Readout()})
                ratio = outcome["power"][0, :1] / built_in["power"][0]
            count_above(POWERS, ratio[np.isfinite(ratio)], TOO_MUCH_POWER)

    def _unapplied_conditions(self) -> list[str]:
        """The parameters of blockage, fading and errors that are in force, and not asked for."""
        blockage = [name for name in BLOCKAGE if getattr(self.base.room, name)]
        in_force = [*blockage, *self.base.impairments.in_force]
        return [name for name in in_force if name not in self.call.scheme.asks]


def _has_estimate(drop: Drop, found: Returned) -> bool:
    """Whether the scheme has asked for the estimate of its design's antennas."""
    with suppress(ConfigError):  # `checked_design` reports it
        positions = None
        if "positions" in found.entries:
            positions = found.positions().clip(0, found.scene.room.D_x)
        return drop._has_estimate(positions, "weights" in found.entries)
    return False


def generator_state(rng: np.random.Generator) -> str:
    """A text that changes whenever the generator draws, and whenever it spawns another."""
    return repr((rng.bit_generator.state, rng.bit_generator.seed_seq))
