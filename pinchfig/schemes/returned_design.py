"""The design that a scheme returned, held to the same limits as the built-in systems."""

import numpy as np

from pinchfig.errors import ConfigError
from pinchfig.model.access import why_no_beams
from pinchfig.model.access.noma import Noma
from pinchfig.model.arrays import Complex, Floats, squared
from pinchfig.model.drops.design import Design
from pinchfig.model.drops.outcome import LARGEST, OUTPUTS, SAVED, Requests
from pinchfig.model.drops.system import DropSystem
from pinchfig.model.monitor import warn
from pinchfig.schemes.drop_arguments import NO_GUIDE
from pinchfig.schemes.drop_point import DropPoint
from pinchfig.schemes.entries import OF_AN_ARRAY
from pinchfig.schemes.returned import Returned

_SLACK = 1e-6  # relative, for a solver's rounding


def design_of(found: Returned, system: DropSystem, point: DropPoint, wanted: Requests) -> Design:
    """The design in what a scheme has returned, to be evaluated for the `wanted` arrays.

    Raises an error if the `system` cannot have it.
    """
    entries, error, placement = found.entries, found.call.error, system.placement
    positions = _positions(found, point.grid.min_spacing) if "positions" in entries else None
    selects = "weights" in entries and placement.fixed
    if positions is None and not selects and (cause := system.why_no_shared_antennas()):
        raise error(cause.replace("give `at`", 'return "positions" or "weights"'))
    chains = placement.chains if positions is None else system.scene.guides
    amplitudes = _amplitudes(found, system, positions) if "weights" in entries else None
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
    if refusal := sharing.refusal(chains, "power" in wanted):
        raise error(f"for its pinching antennas, {refusal[1]}")
    if refusal := system.allocation.refusal():
        raise error(refusal[1])
    if "beams" in wanted and (cause := why_no_beams(sharing.name)):
        raise error(f'the measure asks for `beams`, but {cause}, or return "beams"')
    return Design(positions, amplitudes)


def _amplitudes(found: Returned, system: DropSystem, positions: Floats | None) -> Complex:
    if positions is None and (cause := system.why_no_weights()):
        raise found.call.error(cause)
    shape: tuple[int, ...] = len(found.x), system.scene.guides, system.placement.selectable
    shape = shape if positions is None else positions.shape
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
    if found.entries["positions"].form == OF_AN_ARRAY:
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
