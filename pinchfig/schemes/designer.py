"""A user's scheme that asks for `drop`, as the designer of a system."""

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pinchfig.model.access import why_no_beams
from pinchfig.model.arrays import Floats, Ints, chunks
from pinchfig.model.drops.allocation import RATE_COLUMN, SNR_COLUMN
from pinchfig.model.drops.cached import SCHEME, Results, computed_once
from pinchfig.model.drops.design import Design, Proposal
from pinchfig.model.drops.metric_needs import MetricNeeds
from pinchfig.model.drops.outcome import SAVED, Outcome, Output, Readout, Requests
from pinchfig.model.drops.system import DropSystem
from pinchfig.model.monitor import count, monitored_apart, warn
from pinchfig.model.propagation.blockage import BLOCKAGE
from pinchfig.model.scene.users import Draws, Purpose, Users
from pinchfig.schemes.call import SchemeCall
from pinchfig.schemes.drop import Drop
from pinchfig.schemes.drop_point import USES, DropPoint
from pinchfig.schemes.entries import as_results, from_parts, parsed
from pinchfig.schemes.fairness import of_the_call, of_the_design
from pinchfig.schemes.returned import Returned
from pinchfig.schemes.returned_design import design_of
from pinchfig.schemes.scale import POWERS, RATES, TOO_MUCH_POWER, TOO_STRONG, count_above
from pinchfig.schemes.system_view import SystemView

_ROOM_TO_TRY = 8  # times fewer drops at once, since a scheme may try hundreds of positions in each
DRAWN_FOR, REGROUPED = "drops that drew from rng", "drops from other calls than a fresh run's"
DRAWS, CHILDREN, _OWN = "rng", "children of rng", "a stream of its own"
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
    metric: MetricNeeds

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
        rng, is_in_step = self._generator(users.draws), True  # whether it drew for earlier drops
        for drops in chunks(len(users), _ROOM_TO_TRY * each_drop * max(chains, each_drop)):
            start, row, was_in_step = copy.deepcopy(rng), 0, is_in_step
            while row < len(operating_points):
                own_rng = copy.deepcopy(start) if row else rng  # every point gets the same numbers
                needed_rate = float(operating_points[row, RATE_COLUMN])
                found, used_rng = self.solved(users[drops], needed_rate, own_rng, was_in_step)
                is_in_step &= used_rng or row > 0
                end = row + 1 if self._needs_each_threshold(found) else len(operating_points)
                proposal = self.proposal(found, requests)
                if not found.is_design:
                    self._count_off_scale(proposal.own, users[drops], operating_points[row, None])
                yield proposal._replace(drops=drops, rows=slice(row, end))
                row = end

    def _generator(self, draws: Draws) -> np.random.Generator:
        """The scheme's `rng`, which is independent of every draw of the channel.

        Earlier releases gave it the stream of blockage, whose children are those of fading and
        errors. It keeps each of the two wherever the channel does not draw from it.
        """
        streams, blockage = self._streams, draws.generator()
        rng = draws.generator(Purpose.SCHEME) if streams[CHILDREN] == _OWN else blockage
        if streams[DRAWS] != _OWN:
            rng.bit_generator.state = blockage.bit_generator.state
        return rng

    @property
    def _streams(self) -> dict[str, str]:
        base = self.base
        has_others = base.room.blockage or base.impairments or base.placement.is_random
        has_others = has_others or base.scene.listeners > 0
        return {DRAWS: _OWN if base.room.blockage else "", CHILDREN: _OWN if has_others else ""}

    def _needs_each_threshold(self, found: Returned) -> bool:
        """Whether the call has read the threshold, or built-in antennas are placed for that."""
        uses_built_in = found.is_design and "positions" not in found.entries
        follows_it = self.base.aim.column == RATE_COLUMN and self.base.follows_aim
        return "threshold" in found.read or (uses_built_in and follows_it)

    def proposal(self, found: Returned, requests: Requests) -> Proposal:
        """The proposal of one call: a design to evaluate, or the scheme's own results."""
        every, scheme = slice(None), self.call.scheme
        for text in of_the_call(found, self.base):
            warn(text)
        if not found.is_design:
            self._require_impairments_applied()
            own = found.outcome(
                {"positions" if n == "channels" else n: r for n, r in requests.items()}
            )
            if "channels" not in requests:
                return Proposal(every, every, None, {}, own)
            design = Design(own["positions"][0])
            return Proposal(every, every, design, {"channels": requests["channels"]}, own)
        evaluated: Requests = {n: each for n, each in requests.items() if not isinstance(n, Output)}
        own = found.outcome({n: r for n, r in requests.items() if n == SAVED or n not in evaluated})
        ignored = [] if "room" in found.read else self._unapplied_conditions()
        if ignored and len(evaluated) < len(requests):
            warn(
                f"scheme {scheme} computes its own result without {ignored[0]}, which only its "
                f"design gets. Use a `measure`, which reads the design as it is evaluated; or let "
                f"it call drop.estimate, or ask for `{ignored[0]}`."
            )
        if not evaluated.keys() - {SAVED}:
            return Proposal(every, every, None, {}, own)
        design = design_of(found, self.base, self.point.grid.min_spacing, "power" in evaluated)
        needs_built_in_beams = "beams" in evaluated and design.beams is None
        if needs_built_in_beams and (cause := why_no_beams(self.base.allocation.sharing.name)):
            raise self.call.error(f'the measure asks for `beams`, but {cause}, or return "beams"')
        for text in of_the_design(design, found, self.base, self.point.antennas):
            warn(text)
        return Proposal(every, every, design, evaluated, own)

    def returned(self, users: Users, needed_rate: float, rng: np.random.Generator) -> Returned:
        """Call the scheme once, and return its parsed result."""
        drop = Drop._of(self.base, self.point, users, needed_rate)
        scene, x, y = self.base.scene, drop.x.copy(), drop.y.copy()
        view = SystemView(self.base.lone_user, scene.f_c_ghz)
        entries = parsed(self.call(drop=drop, x=x, y=y, rng=rng, system=view), len(users))
        found = Returned(self.call, entries, scene, x, y, self.metric, drop._conditions_read)
        if not (np.array_equal(drop.x, x) and np.array_equal(drop.y, y)):
            effect = "but its design is evaluated at the users' old positions"
            warn(
                f"scheme {self.call.scheme} changes drop.x or drop.y, "
                f"{effect if found.is_design else 'and so moves the users'}. To place the users, "
                "use `areas`. In NumPy, `at = drop.x` makes no copy; write `at = drop.x.copy()`."
            )
        return found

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
            before = state_of(own_rng)
            calls.append(self.returned(new, needed_rate, own_rng))
            used = {name for name, state in state_of(own_rng).items() if state != before[name]}
            count(DRAWN_FOR, len(rows) * bool(used))
            return as_results(calls[0].entries), calls[0].read | used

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
        read = {"threshold": repr(needed_rate), "room": repr(channel), "aim": repr(base.aim)}
        return read | self._streams | dict.fromkeys(USES, "")

    def _count_off_scale(self, outcome: Outcome, users: Users, operating_point: Floats) -> None:
        """Compare the rates with the room's bound, and the first power with the built-in one."""
        scene, C = self.base.scene, operating_point[0, SNR_COLUMN]
        antennas = scene.guides * self.base.placement.max_radiating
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

    def _require_impairments_applied(self) -> None:
        """A scheme that evaluates itself must ask for any blockage, fading and errors."""
        for name in self._unapplied_conditions():
            raise self.call.error(
                f"it would ignore {name}, since it evaluates itself. Return its design, as in "
                '{"positions": at} or {"positions": at, "beams": W} without "rate" or "power", and '
                f"pinchfig evaluates that; or let it ask for `{name}`, and apply that itself"
            )


def state_of(rng: np.random.Generator) -> dict[str, str]:
    """Texts that change whenever the generator draws, and whenever it spawns another."""
    return {DRAWS: repr(rng.bit_generator.state), CHILDREN: repr(rng.bit_generator.seed_seq)}
