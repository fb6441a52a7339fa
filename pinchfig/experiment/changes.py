"""What differs between the numbers that two configs ask for, and between two sets of tables."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import asdict
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np

from pinchfig.engines import ENGINES
from pinchfig.engines.cache_key import Key
from pinchfig.engines.interface import Estimate
from pinchfig.errors import quoted
from pinchfig.experiment.agreement import disagree
from pinchfig.experiment.curve import CurveSpec
from pinchfig.experiment.records import Experiment, Result, overlay_files, table_files
from pinchfig.model.arrays import Floats, Mask
from pinchfig.model.declarations import DEFAULTS
from pinchfig.model.metrics import LAYOUT
from pinchfig.model.settings import in_units_of, own_parameters
from pinchfig.schemes.scheme import named

_FAR_FEWER = 10  # times, which makes an interval three times as wide
_Parts = Mapping[str, Mapping[str, Any]]
"""Named values in groups, such as the system's and a scheme's own, which may share names."""


def changes(old: Experiment, new: Experiment) -> list[str]:
    """Each way in which `new` asks for other numbers than `old`, in words."""
    return list(dict.fromkeys(_changed(_asked(old), _asked(new)) or _curve_changes(old, new)))


def system_changes(old: Experiment, new: Experiment) -> list[str]:
    """The `changes` that another random sample does not explain, among the tables of both."""
    found, before = _changed(_asked(old), _asked(new)), _by_name(old)
    for name, curve in _by_name(new).items():
        stored = before.get(name)
        if stored:
            found += changed_parts(_parameters(stored), _parameters(curve), curve.given)
            was, now = _sample_limit(stored, old), _sample_limit(curve, new)
            if _FAR_FEWER * was <= now and "monte_carlo" in {*curve.engines} & {*stored.engines}:
                found.append(f"samples was {was:,}, too few to compare with {now:,}")
    return list(dict.fromkeys(found))


def sampler_changes(old: Experiment, new: Experiment) -> list[str]:
    """How the simulation's settings differ, among the tables of both."""
    before, after = _by_name(old), _by_name(new)
    both = (
        (sampler_settings(before[n], old), sampler_settings(after[n], new))
        for n in after
        if n in before
    )
    return [change for each in both for change in _changed(*each)]


def _sample_limit(curve: CurveSpec, experiment: Experiment) -> int:
    simulation = experiment.simulation.with_at_most(curve.samples)
    if simulation.grows:
        return simulation.max_samples
    return simulation.samples


def curve_key(curve: CurveSpec, experiment: Experiment) -> str:
    """A digest of all that the config says about a curve's numbers."""
    sampler, details = sampler_settings(curve, experiment), _asked(experiment) | _others(curve)
    return Key("curve", curve.settings, curve.functions, sampler, details).digest


def _asked(experiment: Experiment) -> dict[str, Any]:
    target = experiment.kind.target
    return {
        "metric": experiment.kind.name,
        "x": experiment.x,
        "target": f"{target.metric.name} {target.required:.12g}" if target else None,
    }


def _curve_changes(old: Experiment, new: Experiment) -> Iterator[str]:
    before, after = _by_name(old), _by_name(new)
    yield from (f"{name} is new" for name in after if name not in before)
    yield from (f"{name} is no longer asked for" for name in before if name not in after)
    for name in (name for name in after if name in before):
        was, now = _numbers(before[name], old), _numbers(after[name], new)
        yield from changed_parts(was, now, after[name].given)


def _by_name(experiment: Experiment) -> dict[str, CurveSpec]:
    return {
        f"table {curve.table}" if curve.table else f"panel {number}": curve
        for number, curve in enumerate(experiment.curves, start=1)
    }


def _numbers(curve: CurveSpec, experiment: Experiment) -> _Parts:
    """Everything that a curve's numbers depend on."""
    return {**_parameters(curve), "others": _others(curve) | sampler_settings(curve, experiment)}


def sampler_settings(curve: CurveSpec, experiment: Experiment) -> dict[str, Any]:
    """The simulation's settings that matter to a curve."""
    simulation = asdict(experiment.simulation.with_at_most(curve.samples, curve.max_samples))
    if not (experiment.simulation.grows or experiment.kind.searches):
        del simulation["max_samples"]
    if any(ENGINES[engine].simulated for engine in curve.engines):
        return simulation
    drawn = experiment.kind.metric is LAYOUT or (experiment.kind.maps and experiment.schemes)
    if not drawn:
        return {}
    return {name: simulation[name] for name in ("seed", "same_users")}


def _others(curve: CurveSpec) -> dict[str, Any]:
    if curve.is_flat:
        flat = {"the x of a flat baseline": curve.x}
    else:
        flat = {}
    return {**flat, "engines": ", ".join(curve.engines)}


def _parameters(curve: CurveSpec) -> _Parts:
    own = {name: curve.parameters[name] for name in own_parameters(curve.given)}
    return {"system": {name: named(curve.settings[name]) for name in DEFAULTS}, "own": own}


def changed_parts(old: _Parts, new: _Parts, typed: Collection[str]) -> list[str]:
    """Each value that differs, in words, and in the unit of the name that was `typed`."""
    found = []
    for was, now in ((old[name], new[name]) for name in new):
        in_base_units = _changed(was, now)
        if in_base_units:
            found += _changed(in_units_of(typed, was), in_units_of(typed, now)) or in_base_units
    return found


def _changed(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    found = []
    for name in (name for name in new if name in old and not _same(old[name], new[name])):
        was, now = _shown(old[name]), _shown(new[name])
        found.append(
            f"{name} has other values" if was == now else f"{name} was {was}, and is {now}"
        )
    return found


def _same(old: Any, new: Any) -> bool:
    if any(isinstance(each, str | None) for each in (old, new)) or type(old) is type(new) in (
        int,
        bool,
    ):
        return bool(np.ndim(old) == np.ndim(new) == 0 and old == new)
    return np.shape(old) == np.shape(new) and np.allclose(old, new, rtol=1e-13, atol=0)


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str | int | None):
        if value in (None, ""):
            return "not given"
        return str(value)
    values = np.ravel(value)
    if len(values) > 4:
        return f"{len(values):,} values from {values[0]:.12g} to {values[-1]:.12g}"
    return ", ".join(f"{each:.12g}" for each in values) or "not given"


TOLERANCE = 1e-8
_WIDTH_RATIO = 10  # probability alone does not change an interval's width this much
_MAX_SHOWN = 10


class Allowance(Enum):
    """How far a simulated value may lie from the stored one."""

    ROUNDING = "to a relative 1e-8"
    PROCESSOR = "within a twentieth of their interval's width"
    CHANCE = "statistically"


def differences(
    result: Result, folder: Path, like_widths: bool, allowances: Mapping[str, Allowance]
) -> list[str]:
    """Every way in which the tables in `folder` differ from `result`, each as a line to print.

    With `like_widths`, a stored interval must also be about as wide as the fresh one.
    `allowances` has that of each curve, by its table.
    """
    tables = table_files(result) | overlay_files(result.experiment)
    curves = result.experiment.curves
    points = sum(len(curve.x) for curve in curves)
    by_file = {file: allowances[curve.table] for curve in curves for file in curve.files.values()}
    found = [
        f"{path}: an extra table, which the config does not write"
        for path in sorted(folder.glob("*.dat"))
        if path.name not in tables and not path.name.startswith(".")
    ]
    for name, fresh in tables.items():
        path = folder / name
        if not path.is_file():
            found.append(f"{path}: the table is missing")
            continue
        lines = path.read_text(encoding="utf-8-sig", errors="replace").rstrip().splitlines()
        allowance = by_file.get(name, Allowance.ROUNDING)
        own = list(_row_differences(lines, fresh, points, like_widths, allowance))
        found += first_few(path, own)
    return found


def first_few(path: Path, rows: list[str]) -> list[str]:
    """The lines to print about the `rows` of a file that differ."""
    if len(rows) > _MAX_SHOWN:
        more = [f"and {len(rows) - _MAX_SHOWN} more rows"]
    else:
        more = []
    return [f"{path}: {line}" for line in rows[:_MAX_SHOWN] + more]


def agree_closely(stored: Floats, fresh: Floats) -> Mask:
    """Whether each row of a value and its interval's ends is within a twentieth of the width.

    Another processor's rounding may move a search in a few drops, and stays within that.
    """
    with np.errstate(invalid="ignore"):
        reach = abs(fresh[:, 1:] - fresh[:, :1])
        # An interval with one end counts as twice as wide as it reaches to that end.
        reach = np.where(np.isfinite(reach), reach, reach[:, ::-1])
        is_near = abs(stored - fresh) <= reach.sum(axis=1, keepdims=True) / 20
    return np.asarray((is_near | _close(stored, fresh)).all(axis=1))


def _row_differences(
    lines: list[str], fresh: Floats, points: int, like_widths: bool, allowance: Allowance
) -> Iterator[str]:
    def computed(row: int) -> str:
        return " ".join(f"{value:.12g}" for value in fresh[row])

    if len(lines) != len(fresh):
        yield f"{len(lines)} rows are stored, but {len(fresh)} computed"
    shared = min(len(lines), len(fresh))
    stored = np.full((shared, fresh.shape[1]), np.inf)
    for row, line in enumerate(lines[:shared]):
        try:
            stored[row] = np.array(line.split(), dtype=float).reshape(fresh.shape[1])
        except ValueError:
            continue  # stays infinite, and so differs
    with np.errstate(all="ignore"):
        same = _close(stored, fresh[:shared])
        if fresh.shape[1] == 4 and allowance is not Allowance.ROUNDING:
            same[:, 1:] = _same_simulation(stored, fresh[:shared], points, like_widths)[:, None]
            if allowance is Allowance.PROCESSOR:
                same[:, 1] &= agree_closely(stored[:, 1:], fresh[:shared, 1:])
    for row in np.flatnonzero(~same.all(axis=1)).tolist():
        yield f"row {row + 1}: stored {quoted(lines[row], 100)}, computed '{computed(row)}'"
    for row in range(shared, len(fresh)):
        yield f"row {row + 1}: missing, computed '{computed(row)}'"
    for row in range(shared, len(lines)):
        yield f"row {row + 1}: extra, stored {quoted(lines[row], 100)}"


def _close(stored: Floats, fresh: Floats) -> Mask:
    """Where the computed value is NaN, as for a target out of reach, that is a value too."""
    return np.isclose(stored, fresh, rtol=TOLERANCE, atol=1e-300, equal_nan=True)


def _same_simulation(stored: Floats, fresh: Floats, points: int, like_widths: bool) -> Mask:
    old, new = (Estimate(t[:, 1], t[:, 2], t[:, 3], np.zeros(len(t))) for t in (stored, fresh))
    sound = np.isfinite(old.value) & (old.ci_low <= old.value) & (old.value <= old.ci_high)
    if like_widths:
        # A widened interval would hide a changed estimate.
        slack = TOLERANCE * abs(new.value)
        sound &= old.ci_high - old.ci_low <= _WIDTH_RATIO * (new.ci_high - new.ci_low) + slack
    # Only a percentile or a mean of few drops has an interval without an end.
    sound &= (np.isfinite(stored[:, 2:]) | np.isinf(fresh[:, 2:])).all(axis=1)
    neither_has_one = np.isnan(stored[:, 1:]).all(axis=1) & np.isnan(new.value)
    return neither_has_one | (sound & (~disagree(old, new, points) | _close(old.value, new.value)))
