"""The files of numbers: the `.dat` tables, `data.csv`, and each curve's drops for MATLAB."""

import hashlib
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pinchfig.engines import ENGINES
from pinchfig.engines.interface import Estimate
from pinchfig.engines.monte_carlo.users import max_users
from pinchfig.errors import ConfigError, some
from pinchfig.experiment.curve import CurveResult, CurveSpec
from pinchfig.experiment.records import Experiment, Result
from pinchfig.model.arrays import Floats, chunks, rounded_bytes
from pinchfig.model.declarations import ALWAYS_LISTED, DEFAULTS, PARAMETERS
from pinchfig.model.one_user.base import AntennaSystem
from pinchfig.model.parameter import varying
from pinchfig.schemes.scheme import named
from pinchfig.schemes.systems import systems_at_ends

CSV = "data.csv"

RATIO_COLUMNS = "ratio", "ratio_low", "ratio_high"
_ESTIMATE = ("x", "value", "ci_low", "ci_high", "samples")
# Programs read columns by their position, so every parameter from `feed` on comes last.
_PAPERS = ALWAYS_LISTED.index("feed")
FIXED_COLUMNS = (
    "metric",
    "engine",
    "table",
    *ALWAYS_LISTED[:_PAPERS],
    *_ESTIMATE,
    *ALWAYS_LISTED[_PAPERS:],
)


def dat(rows: Floats) -> Iterator[bytes]:
    for part in chunks(*rows.shape):
        yield _lines([_cells(column) for column in rows[part].T], " ")


def as_written(rows: Floats) -> Floats:
    """The numbers that reading its table would give."""
    return np.concatenate([np.array(part.split(), float) for part in dat(rows)]).reshape(rows.shape)


def digest_tables(tables: Iterable[Floats]) -> str:
    """A digest of the tables' numbers in order, to seven digits."""
    return hashlib.sha256(b"".join(rounded_bytes(rows, 24) for rows in tables)).hexdigest()[:32]


def data_csv(result: Result) -> Iterator[bytes]:
    """The bytes of `data.csv`.

    No cell is free text, so none needs quoting or can be a spreadsheet formula.
    """
    own = [item for scheme in result.experiment.schemes for item in scheme.own.items()]
    own.sort(key=lambda item: isinstance(item[1], str | bool))  # numbers keep their columns
    others = [name for curve in result.experiment.curves for name in curve.listed]
    others.sort(
        key=lambda name: list(DEFAULTS).index(name) if name in PARAMETERS else len(DEFAULTS)
    )
    names = list(dict.fromkeys([*FIXED_COLUMNS, *(name for name, _ in own), *others]))
    if result.experiment.kind.metric.may_be_infeasible:
        names.append("infeasible")
    if any(curve.baseline for curve in result.experiment.curves):
        names += RATIO_COLUMNS
    yield (",".join(names) + "\n").encode()
    for found in result.curves:
        for engine, estimate in found.estimates.items():
            columns = _columns(result.experiment, found, engine, estimate)
            count = len(estimate.value)
            for part in chunks(count, 4):
                rows = len(range(count)[part])
                cells = [
                    _cells(column[part])
                    if isinstance(column, np.ndarray)
                    else [_cell(column)] * rows
                    for column in (columns.get(name, "") for name in names)
                ]
                yield _lines(cells, ",")


def _columns(
    experiment: Experiment, found: CurveResult, engine: str, estimate: Estimate
) -> dict[str, Any]:
    """Each column as one value for all rows, or as an array."""
    positions = [" ".join(_cells(each)) for each in found.positions]
    columns = {
        "metric": experiment.kind.name,
        "engine": engine,
        "table": found.curve.table,
        **{name: named(found.curve.settings[name]) for name in DEFAULTS},
        **{name: named(value) for name, value in found.curve.listed.items()},
        "positions": np.array(positions, dtype=object) if len(positions) > 1 else positions[0],
        "scheme": str(found.curve.scheme or ""),
        "x": found.curve.x,
        **{name: column for name, column in vars(estimate).items() if name in _ESTIMATE},
        "infeasible": estimate.infeasible,
    }
    ratios = found.ratios.get(engine)
    if ratios is not None:
        has_interval = ENGINES[engine].simulated or (ratios[:, 1] < ratios[:, 2]).any()
        columns |= dict(zip(RATIO_COLUMNS, ratios.T[: 3 if has_interval else 1], strict=False))
    if columns.get("shares", "") is None and columns["access"] != "noma":
        columns["shares"] = "equal"
    if not ENGINES[engine].simulated:
        columns |= dict.fromkeys(("ci_low", "ci_high", "samples"), "")
    if experiment.kind.searches:
        columns["M"] = estimate.value
    return columns


def _cell(value: Any) -> str:
    if value is None or isinstance(value, tuple):
        return " ".join(map(_cell, value or ()))
    # + 0.0 turns −0 into 0
    if isinstance(value, str):
        return value
    return f"{value + 0.0:.12g}"


def _cells(column: Floats) -> list[str]:
    return [_cell(value) for value in column.tolist()]


def _lines(columns: list[list[str]], separator: str) -> bytes:
    return "".join(separator.join(row) + "\n" for row in zip(*columns, strict=True)).encode()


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
    others = [each.table for each in curves if each.table and not each.saves_drops]
    if others:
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
        size = 8 * len(curve.x) * max_users(simulation) * numbers
        if size > MAX_BYTES:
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
        if is_shared and name in ("x", "y"):
            arrays[name_there] = array[0]
        else:
            arrays[name_there] = array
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
