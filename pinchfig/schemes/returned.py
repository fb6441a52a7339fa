"""What a scheme or a measure returned: its own results, or a design within the built-in limits."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pinchfig.errors import ConfigError
from pinchfig.model.access import why_no_beams
from pinchfig.model.access.noma import Noma
from pinchfig.model.arrays import Complex, Floats, Ints, Mask, squared
from pinchfig.model.drops.evaluation import OF_LISTENERS
from pinchfig.model.drops.outcome import (
    LARGEST,
    OUTPUTS,
    SAVED,
    Design,
    Outcome,
    Output,
    Readout,
    Request,
    Requests,
    Saved,
)
from pinchfig.model.drops.system import DropSystem
from pinchfig.model.metrics import Metric
from pinchfig.model.monitor import warn
from pinchfig.model.scene import Scene
from pinchfig.schemes.drop_arguments import NO_GUIDE, DropPoint, as_positions
from pinchfig.schemes.entries import BARE, IN_OUTPUTS, Entries, Entry, Form
from pinchfig.schemes.scheme import SchemeCall

DESIGN_KEYS = "positions", "weights", "beams"
_ROUNDED_ZERO, _SOLVERS_ZERO = -1e-12, -1e-3


@dataclass(frozen=True, eq=False)
class Returned:
    """The `entries` that a `call` has returned for the users at `x`, `y`, for a `metric`.

    `read` names what the call has looked at, such as the threshold or the channel conditions.
    """

    call: SchemeCall
    entries: Entries
    scene: Scene
    x: Floats
    y: Floats
    metric: Metric
    read: frozenset[str] = frozenset()

    @property
    def is_design(self) -> bool:
        """Whether the scheme returned a design, and leaves the evaluation to pinchfig."""
        if self.entries.keys() & {"rate", "power"}:
            return False
        return any(n in (*DESIGN_KEYS, OUTPUTS) or n.startswith(IN_OUTPUTS) for n in self.entries)

    @property
    def outputs(self) -> dict[str, str]:
        """The scheme's own results: the name of each one's entry, by the name that it was given."""
        return {n.removeprefix(IN_OUTPUTS): n for n in self.entries if n not in DESIGN_KEYS}

    @property
    def usable(self) -> Entries:
        """The entries that are numbers."""
        return {name: each for name, each in self.entries.items() if each.form != Form.UNUSABLE}

    def require_known_keys(self) -> None:
        unknown = [n for n in self.outputs.values() if not n.startswith(IN_OUTPUTS)]
        if self.is_design and unknown:
            moved = ", ".join(f'"{name}": ...' for name in unknown if name != OUTPUTS)
            raise self.call.error(
                f'its design has the key "{unknown[0]}", but a design has only "positions", '
                '"weights", "beams" and the dict "outputs". Further streams, such as artificial '
                'noise, are columns of "beams". For results of your own, write "outputs": '
                f"{{{moved or '...'}}}"
            )

    def outcome(self, requests: Requests) -> Outcome:
        """The requested arrays, as the scheme returned them."""
        wanted = {n: each for n, each in requests.items() if n not in (SAVED, OUTPUTS)}
        outcome = {n: self._array(n, each)[None] for n, each in wanted.items()}
        usable = {n: e.values[None] for n, e in self.usable.items()}
        if OUTPUTS in requests:
            outcome |= {IN_OUTPUTS + n: usable[e] for n, e in self.outputs.items() if e in usable}
        if SAVED in requests:
            asked = [name for name in requests if isinstance(name, str)]
            bare = next((n for n in ("rate", "power") for each in asked if n in each), "value")
            for name, values in usable.items():
                short = bare if name == BARE else name.removeprefix(IN_OUTPUTS)
                is_taken = short != name and short in (*DESIGN_KEYS, *usable)
                outcome[Saved(f"{short}_own" if is_taken else short)] = values + 0.0
        return outcome

    def _array(self, request: Request, readout: Readout) -> Floats:
        reader = f"`metric: {self.metric.name}`"
        if isinstance(request, Output):
            return self._output(request, reader)
        name = "rate" if request in ("sum_rate", "rates", "decodable_rates") else str(request)
        is_measured = self.metric.reads == "output"
        if is_measured:
            reader = f"the measure {readout.measure}"
        if request in OF_LISTENERS:
            raise self.call.error(
                f'for {reader}, return a design, as in {{"positions": at, "beams": W}}, without '
                '"rate" or "power"; or read a result of its own with `metric: mean`'
            )
        # A bare result is a rate, unless the metric itself reads a power.
        if BARE in self.entries and name != "rate" and (is_measured or name != "power"):
            raise self.call.error(f'for {reader}, return a dict with the entry "{name}"')
        if BARE in self.entries:
            name = BARE
        elif name not in self.entries:
            raise self.call.error(f'{reader} needs the entry "{name}"; {self._contents()}')
        if name == "positions":
            return np.asarray(self.positions().clip(0, self.scene.room.D_x))
        if name == "beams":
            return self.numbers(name, self.entries[name], "return the beamformers", "iufc")
        if request == "power":
            power = self._for_each_drop(name, self.entries[name], f"for {reader}")
            self.refuse(power, np.isfinite(power) & (power < 0), "return W, and not dBm")
            return np.where(np.isnan(power), np.inf, power)  # a masked drop is not served either
        if readout.report != "all":
            reader += f" with `report: {readout.report}`"
        return self._rates(name, f"for {reader}", may_be_summed=request == "sum_rate")

    def _contents(self) -> str:
        entries = (f"{n.removeprefix(IN_OUTPUTS)!r} {entry}" for n, entry in self.entries.items())
        return f"its dict has {', '.join(entries) or 'nothing'}"

    def positions(self) -> Floats:
        """The entry "positions" in m, with NaN for no antenna, in the shape of a `Design`'s."""
        shape = len(self.x), self.scene.guides
        wanted = f"return positions in m, (drops, guides, antennas) = ({shape[0]}, {shape[1]}, any)"
        values = self.numbers("positions", self.entries["positions"], wanted, "iuf")
        slots = len(self.x), self.scene.users, self.scene.guides
        if self.is_design and values.shape[:-1] == slots and values.size:
            return values.astype(float)
        positions = as_positions(values, *shape)
        if positions is None or positions.ndim > 3:
            raise self.wrong_shape("positions", wanted)
        return positions

    def _output(self, request: Output, reader: str) -> Floats:
        if request.entry and BARE in self.entries:
            raise self.call.error(f"`output: {request.entry}` needs named results; return a dict")
        chosen = [request.entry] if request.entry else list(self.outputs)
        if len(chosen) != 1 or chosen[0] not in self.outputs:
            cause = f'{reader} needs the entry "{request.entry}"'
            if not request.entry:
                cause = "`output` must choose an entry"
            if self.is_design or request.entry in DESIGN_KEYS:
                cause += ' of "outputs"'
            raise self.call.error(f"{cause}; {self._contents()}")
        name, entry, hint = chosen[0], self.entries[self.outputs[chosen[0]]], ""
        if request.iteration is not None:
            entry = self._at_iteration(entry, request.iteration)
        elif self.call.scheme.takes_drop:
            hint = ", or for a trace give `iteration`"
        return self._for_each_drop(name, entry, f"for {reader}", hint)

    def _at_iteration(self, trace: Entry, iteration: int) -> Entry:
        """One entry of each drop's row of a `trace`. A row that has ended keeps its last value."""
        if trace.form == Form.UNUSABLE or trace.values.ndim > 2 or not trace.values.size:
            raise self.call.error(
                "for `iteration`, return a trace with at least one number for each drop: an array "
                f"(drops, steps), or a list of lists, and not {trace}"
            )
        values, mask = (each.reshape(len(each), -1) for each in trace[1:])
        is_padding = (np.isnan(values) & ~mask)[:, ::-1].cumprod(axis=1)
        steps = np.minimum(iteration, (values.shape[1] - 1 - is_padding.sum(axis=1)).clip(0))
        if falls_to_zero(values, steps):
            warn(
                f"scheme {self.call.scheme}: its trace falls to 0, as if it were padded with zeros "
                "after an early stop. Pad it with NaN or its last value, or return a list of lists."
            )
        rows = np.arange(len(values))
        return Entry(Form.ARRAY, values[rows, steps], mask[rows, steps])

    def _for_each_drop(self, name: str, entry: Entry, purpose: str, hint: str = "") -> Floats:
        """One number for each drop, which is NaN where it was masked."""
        wanted = f"{purpose}, return one number for each drop, (drops,) = ({len(self.x)},){hint}"
        values = self.numbers(name, entry, wanted, "biuf").astype(float) + 0.0
        if values.ndim > 1:
            raise self.wrong_shape(name, wanted)
        fix = "return a finite number, or for an infeasible drop np.inf or a masked value"
        self.refuse(values, ~((abs(values) < LARGEST) | np.isinf(values) | entry.mask), fix)
        return np.asarray(values)

    def _rates(self, name: str, purpose: str, may_be_summed: bool) -> Floats:
        """Each user's rate.

        If it `may_be_summed`, the sum rate, which the scheme may also return itself.
        """
        drops, users = self.x.shape
        wanted = f"{purpose}, return each user's rate, (drops, users) = ({drops}, {users})"
        if may_be_summed:
            wanted += f", or one number for each drop, (drops,) = ({drops},)"
        if self.entries[name].mask.any():
            raise self.call.error(f"it returned masked rates, and no plain numbers; {wanted}")
        rates = self.numbers(name, self.entries[name], wanted, "iuf")
        if rates.shape != (drops, users) and not (may_be_summed and rates.ndim == 1):
            raise self.wrong_shape(name, wanted)
        self.call.refuse_integers(rates)
        fix = "an infeasible drop is the scheme's to count, so return a finite rate for it"
        self.refuse(rates, ~(abs(rates.astype(float)) < LARGEST), fix)
        fix = "a rate is never negative; use `metric: mean` for other quantities"
        self.refuse(rates, rates <= _SOLVERS_ZERO, fix)
        fix = "that is a solver's rounding, so clip it at 0 with np.maximum(rates, 0)"
        self.refuse(rates, rates <= _ROUNDED_ZERO, fix)
        rates = np.maximum(rates, 0.0, dtype=float)
        if may_be_summed and rates.ndim == 2:
            return np.asarray(np.einsum("dk->d", rates))
        return np.asarray(rates)

    def numbers(self, name: str, entry: Entry, wanted: str, kinds: str) -> NDArray[Any]:
        """The values of an entry, if they are of one of these NumPy `kinds`."""
        values = entry.values
        if entry.form in (Form.RAGGED, Form.UNUSABLE) and str(entry).startswith("("):
            raise self.wrong_shape(name, wanted)
        if values.dtype.kind == "c" and "c" not in kinds and name != "positions":
            values = self.call.numbers(values, wanted, if_complex=wanted)
        if values.dtype.kind not in kinds:
            what = entry if entry.form == Form.UNUSABLE else values.dtype
            subject = "it returned" if name == BARE else f"its entry {name!r} has"
            raise self.call.error(f"{subject} {what}, and no plain numbers; {wanted}")
        return values

    def wrong_shape(self, name: str, wanted: str) -> ConfigError:
        if name == BARE:
            return self.call.error(f"it returned the shape {self.entries[name]}; {wanted}")
        return self.call.error(
            f"its entry {name!r} has the wrong shape; {wanted}; {self._contents()}"
        )

    def refuse(self, values: Floats, wrong: Mask, fix: str, what: str = "{}") -> None:
        """Raise an error that names the first drop with a `wrong` value, if there is one."""
        if wrong.any():
            value, drop = values[wrong][0], np.argwhere(wrong)[0, 0]
            areas = [{"x": float(a), "y": float(b)} for a, b in np.dstack([self.x, self.y])[drop]]
            shown = what.format("NaN" if np.isnan(value) else f"{value:.6g}")
            raise self.call.error(f"it returned {shown} for the drop with areas={areas}; {fix}")


def falls_to_zero(trace: NDArray[Any], steps: Ints) -> bool:
    """Whether some row is read among final zeros that follow a value which had settled.

    A count or a residual may well come to 0, but it does not jump there.
    """
    rows = np.arange(len(trace))
    zeros = (trace == 0)[:, ::-1].cumprod(axis=1).sum(axis=1)
    last = trace.shape[1] - 1 - zeros
    value, before = (trace[rows, each.clip(0)].real + 0.0 for each in (last, last - 1))
    has_settled = (abs(value) > 2 * abs(value - before)) & (value % 1 != 0)
    return bool((has_settled & (last >= 0) & (steps > last)).any())


_SLACK = 1e-6  # relative, for a solver's rounding


def checked_design(
    found: Returned, system: DropSystem, point: DropPoint, wanted: Requests
) -> Design:
    """The design in what a scheme has returned, to be evaluated for the `wanted` arrays.

    Raises an error if the `system` cannot have it.
    """
    entries, error, placement = found.entries, found.call.error, system.placement
    positions, amplitudes, chains = None, None, placement.chains
    if "positions" in entries:
        positions = _positions(found, point.grid.min_spacing)
        chains = system.scene.guides
    elif not ("weights" in entries and placement.fixed):  # which would select fixed antennas
        cause = system.why_no_shared_antennas()
        if cause:
            raise error(cause.replace("give `at`", 'return "positions" or "weights"'))
    if "weights" in entries:
        amplitudes = _amplitudes(found, system, positions)
    sharing = system.allocation.sharing
    if positions is not None:
        positions, amplitudes = system.scene.antennas_at(positions, amplitudes).sorted()
        most = np.count_nonzero(amplitudes, axis=-1).max()
        if point.antennas and most > point.antennas:
            raise error(
                f"it has {most} antennas on a waveguide, and its curve has M = {point.antennas}; "
                "let it ask for `M`, or give its curve an M of its own"
            )
        if positions.ndim == 4 and ("beams" in entries or not sharing.access.uses_time_slots):
            raise error(
                'positions for each time slot need `access: tdma`, and take no "beams"; return '
                "one set for all users, (drops, guides, antennas)"
            )
    if "beams" in entries:
        return Design(positions, amplitudes, _beams(found, system, chains, wanted))
    refusal = sharing.refusal(chains, "power" in wanted)
    if refusal:
        raise error(f"for its pinching antennas, {refusal[1]}")
    refusal = system.allocation.refusal()
    if refusal:
        raise error(refusal[1])
    if "beams" in wanted:
        cause = why_no_beams(sharing.name)
        if cause:
            raise error(f'the measure asks for `beams`, but {cause}, or return "beams"')
    return Design(positions, amplitudes)


def _amplitudes(found: Returned, system: DropSystem, positions: Floats | None) -> Complex:
    if positions is None:
        cause = system.why_no_weights()
        if cause:
            raise found.call.error(cause)
    shape: tuple[int, ...] = len(found.x), system.scene.guides, system.placement.selectable
    if positions is not None:
        shape = positions.shape
    wanted = (
        f"return the antennas' amplitudes, (drops, guides, antennas) = {shape}, or move the entry "
        'under "outputs" if it is something else'
    )
    weights = found.numbers("weights", found.entries["weights"], wanted, "biufc")
    if weights.shape != shape:
        raise found.wrong_shape("weights", wanted)
    is_missing = False if positions is None else np.isnan(positions)
    weights = np.where(found.entries["weights"].mask | is_missing, 0j, weights)
    with np.errstate(over="ignore"):
        power = squared(weights).sum(axis=-1)
    is_array = positions is None and not system.placement.on_guides
    most = 1 if is_array else system.scene.radiation.fraction
    limit = f"radiated_fraction = {most:g}" if most < 1 else "1"
    fix = f"scale each waveguide's weights so that their squares add up to at most {limit}"
    is_too_much = ~(power <= most * (1 + _SLACK))
    found.refuse(power, is_too_much, fix, "weights that radiate {} times the power")
    return np.asarray(weights)


def _positions(found: Returned, min_spacing: float) -> Floats:
    if found.entries["positions"].form == Form.OF_AN_ARRAY:
        raise found.call.error(NO_GUIDE)
    positions, length = found.positions(), found.scene.room.D_x
    is_empty = np.isnan(positions).all(axis=-1, keepdims=True) & np.isnan(positions)
    found.refuse(positions, is_empty, "give each waveguide a position")
    beyond = np.maximum(-positions, positions - length)
    gaps = np.diff(np.sort(positions).clip(0, length))
    try:
        fix = f"keep the positions from 0 to D_x = {length:g} m"
        found.refuse(beyond, beyond > _SLACK * length, fix, "a position {} m off the waveguide")
        fix = f"keep them min_spacing = {min_spacing:.6g} m apart"
        found.refuse(gaps, gaps < min_spacing * (1 - _SLACK), fix, "two antennas {} m apart")
    except ConfigError:
        if found.metric.reads != "positions" or "beams" in found.entries:
            raise
        # A picture of such positions helps to find the fault.
        warn(f"scheme {found.call.scheme} breaks a limit on the positions: {fix}.")
    return np.asarray(positions.clip(0, length))


def _beams(found: Returned, system: DropSystem, chains: int, wanted: Requests) -> Complex:
    users, sharing, error = found.scene.users, system.allocation.sharing, found.call.error
    if users > 1 and (isinstance(sharing.access, Noma) or sharing.given_shares == "full"):
        setting = "shares: full" if sharing.given_shares == "full" else f"access: {sharing.name}"
        raise error(
            f'"beams" make a linear downlink with one total power, which `{setting}` is not; '
            'return only "positions", or give its curve `access: mrt` and `shares: equal`'
        )
    shape = f"(drops, guides, streams) = ({len(found.x)}, {chains}, {users} or more)"
    fix = f"return the beamformers, {shape}"
    beams = found.numbers("beams", found.entries["beams"], fix, "iufc").astype(complex)
    if beams.shape[:-1] != (len(found.x), chains) or beams.shape[-1] < users:
        raise found.wrong_shape("beams", fix)
    if "power" in wanted and beams.shape[-1] > users:
        raise error(
            f'the minimum power has no part for further streams; return {users} "beams", one for '
            'each user, or a "power" of its own'
        )
    with np.errstate(over="ignore"):
        power = squared(beams).sum(axis=(1, 2))
    are_directions = not wanted.keys() - {"power", "positions", "channels", SAVED, OUTPUTS}
    most = LARGEST if are_directions and "power" in wanted else 1 + _SLACK
    fix = "scale each drop's beamformers so that their squares add up to at most 1"
    found.refuse(power, ~(power <= most), fix, "beamformers with {} times the transmit power")
    return np.asarray(beams)
