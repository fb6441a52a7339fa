"""`<table>_drops.mat`: every drop of a curve, for MATLAB, Octave and SciPy."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pinchfig.engines.monte_carlo.users import max_users
from pinchfig.errors import ConfigError, some
from pinchfig.experiment.curve import CurveResult, CurveSpec
from pinchfig.experiment.records import Experiment
from pinchfig.model.one_user.base import AntennaSystem
from pinchfig.model.parameters.points import varying
from pinchfig.systems import systems_at_ends

MAX_BYTES = 200 * 10**6
_HEADER = b"MATLAB 5.0 MAT-file, written by pinchfig".ljust(116)  # SciPy's has the time of day


def saving_drops(experiment: Experiment) -> Experiment:
    """The experiment whose curves of drops save them, with a warning about any other curve."""
    kind = experiment.kind
    curves = [
        replace(
            curve, saves_drops=kind.has_axis and not kind.searches and _has_drops(curve, experiment)
        )
        for curve in experiment.curves
    ]
    notes = list(experiment.notes)
    if others := [each.table for each in curves if each.table and not each.saves_drops]:
        notes.append(
            f"--save-drops saves nothing of {some(others)}; only a simulation of drops has any."
        )
    return replace(experiment, curves=curves, notes=notes)


def _has_drops(curve: CurveSpec, experiment: Experiment) -> bool:
    systems = systems_at_ends(curve.settings, experiment.kind.metric)
    return "monte_carlo" in curve.engines and not all(isinstance(s, AntennaSystem) for s in systems)


def require_small_enough(experiment: Experiment) -> None:
    """Fail now, and not after the computing, if a file would be too large."""
    for curve in (each for each in experiment.curves if each.saves_drops):
        simulation = experiment.simulation.with_at_most(curve.samples)
        numbers = max(_numbers_a_drop(curve, experiment))
        if (size := 8 * len(curve.x) * max_users(simulation) * numbers) > MAX_BYTES:
            raise _too_large(curve, size, "max_samples" if simulation.grows else "samples")


def _numbers_a_drop(curve: CurveSpec, experiment: Experiment) -> Iterator[float]:
    """About how many numbers are saved for a drop at one point, at each of the curve's ends."""
    for system in systems_at_ends(curve.settings, experiment.kind.metric):
        if not isinstance(system, AntennaSystem):
            users, slots = system.scene.users, system.placements_a_drop
            positions = system.scene.guides * system.placement.max_radiating * slots
            own = curve.trial.numbers_a_drop if curve.trial else 0
            user_positions = 2 * users / (1 if _moves_users(curve) else len(curve.x))
            listeners = system.scene.listeners
            yield (
                user_positions
                + users
                + (own or positions)
                + (2 * listeners + users) * bool(listeners)
            )


def _moves_users(curve: CurveSpec) -> bool:
    return bool({"D_x", "D_y", "h", "users"} & set(varying(curve.settings)))


def _too_large(curve: CurveSpec, size: float, key: str) -> ConfigError:
    return ConfigError(
        f"--save-drops: {curve.file_of_drops} would take {size / 1e6:,.0f} MB, past the limit of "
        f"{MAX_BYTES / 1e6:.0f} MB; lower `{key}`, or give fewer values of x"
    )


def mat_file(found: CurveResult) -> Iterator[bytes]:
    """The bytes of a curve's `.mat` file.

    The users' `x` and `y` have no axis of points if they do not vary.
    """
    from scipy.io import savemat  # slow to import

    arrays, x, y = dict[str, object](), found.drops["x"], found.drops["y"]
    is_shared = (x == x[0]).all() and (y == y[0]).all()
    for name, array in found.drops.items():
        name_there = _matlab_name(name)
        while name_there in arrays:
            name_there = f"{name_there}_"
        arrays[name_there] = array[0] if is_shared and name in ("x", "y") else array
    content: Any = io.BytesIO()
    savemat(content, arrays)
    yield _HEADER
    yield content.getvalue()[len(_HEADER) :]


def _matlab_name(name: str) -> str:
    """The name of a variable in MATLAB.

    >>> _matlab_name("1st try")
    'v1st_try'
    """
    return re.sub(r"^(?![A-Za-z])", "v", re.sub(r"\W", "_", name, flags=re.ASCII))[:50]
