"""A config with `subfigures`, which sets other configs' figures on one page."""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from pinchfig.config.curves import shared_style
from pinchfig.config.grammar import PAGE_KEYS
from pinchfig.config.nodes import (
    MAX_CURVES,
    MAX_PANELS,
    MAX_POINTS,
    Node,
    Problems,
    Refused,
    Scalar,
)
from pinchfig.config.settings import (
    NO_INSET,
    TextCheck,
    check_log_limits,
    check_panel_count,
    check_texts,
    figure_keys,
    without_limits,
)
from pinchfig.config.sources import bundled, with_suffixes
from pinchfig.config.value_types import Keys, single_number
from pinchfig.errors import ConfigError, quoted, some
from pinchfig.experiment.specification import CurveSpec, Experiment, curves_by_label, full_label
from pinchfig.model.declarations import DEFAULTS, declared
from pinchfig.model.drops.allocation import MinimumPower
from pinchfig.model.parameter import point
from pinchfig.result import (
    Composition,
    FigureOptions,
    Look,
    Partner,
    Subfigure,
    no_point_at,
    rows_at,
)
from pinchfig.schemes.systems import aims_for_secrecy, chosen_objective

Reader = Callable[[Path], Experiment | Composition]
"""A function that reads the config in a file."""


_MAX_GROUPS = 20
# What only reads a result. `aim` is compared by the objective that it stands for.
_ONLY_READ = {"measure", "output", "iteration", "report", "percentile", "gamma_thr_db", "aim"}


def composed(
    document: Node,
    path: Path,
    read: Reader,
    experiments: Mapping[str, Experiment],
    is_overridden: bool,
    check_text: TextCheck | None,
) -> Composition:
    """The page that a config describes. If parameters are overridden, its limits are dropped.

    `experiments` has each one that has been `read`, by its stem.
    """
    problems, faults = Problems(), list[str]()
    config = PAGE_KEYS.read(document, problems)
    if check_text:
        check_texts(config, check_text, problems)
    problems.raise_any()
    subfigures: list[Subfigure] = []
    for entry in config["subfigures"]:
        try:
            subfigures += _subfigures(entry, path.parent, read)
        except Refused as refusal:
            problems.add(entry.place, f"subfigures: {refusal}")
        except ConfigError as error:
            faults += str(error).split("\n")
        fault = _too_large(subfigures, experiments)
        if fault:
            problems.add(entry.place, f"subfigures: {fault}; show fewer")
            break
    fault = shared_style(_first_styled(subfigures, experiments))
    if fault:
        problems.add(config.place_of("subfigures"), f"subfigures: {fault}")
    faults = problems.lines() + faults
    if faults:
        raise ConfigError("\n".join(dict.fromkeys(faults)))

    keys = config.get("figure") or Keys(config.place)
    given = figure_keys(keys)
    figure = FigureOptions(**given)
    check_panel_count(config, figure, len(subfigures), problems)
    if is_overridden:
        figure = without_limits(figure)
    for number, each in enumerate(subfigures):
        # The page's keys come before those of the configs that it shows.
        own = figure.for_panel(number)
        chosen = {name: getattr(own, name) for name in given}
        chosen = {name: value for name, value in chosen.items() if value not in ((), None)}
        subfigures[number] = replace(each, options=replace(each.options, **chosen))
        check_log_limits(subfigures[number].options, keys, problems)
        if own.inset and (each.bars or not experiments[each.stem].x):
            problems.add(keys.place_of("inset"), NO_INSET)
    problems.raise_any()
    source = path.absolute() if document.place.line else None
    return Composition(path.stem, config.get("title", ""), figure, subfigures, source=source)


def _first_styled(
    subfigures: list[Subfigure], experiments: Mapping[str, Experiment]
) -> list[CurveSpec]:
    """The curve that gives each label its style on the page."""
    styled: dict[str, CurveSpec] = {}
    for each in subfigures:
        for curve in experiments[each.stem].curves_in(each.panel):
            if experiments[each.stem].x and curve.look != Look():
                styled.setdefault(full_label(curve), curve)
    return list(styled.values())


def _subfigures(entry: Keys, folder: Path, read: Reader) -> list[Subfigure]:
    """A subfigure for each panel of the config that an entry names."""
    shown = read(_file(entry, "config", folder))
    found = (shown if isinstance(shown, Composition) else shown.page).subfigures
    if "against" in entry and "bars" in entry:
        raise Refused("an entry takes `against` or `bars`, and not both; give each its own entry")
    if "against" in entry:
        other = _with_curves(read(_file(entry, "against", folder)))
        found = _against(_with_curves(shown), other)
    elif "bars" in entry:
        found = _bars(_with_curves(shown), entry["bars"])
    return [replace(each, title=entry.get("title") or each.title) for each in found]


def _file(entry: Keys, key: str, folder: Path) -> Path:
    """The config that a key names. It is looked for beside the file that has this key."""
    name, place = entry[key].strip(), entry.place_of(key)
    if place.line:
        folder = Path(place.source).parent
    path = folder / name.replace("\\", "/")  # a config must read the same on Windows and elsewhere
    try:
        found = [path] if path.is_file() else with_suffixes(path)
    except OSError as error:
        raise Refused(f"{path}: {error.strerror}") from None
    if len(found) > 1:
        raise Refused(f"{name} could be {found[0].name} or {found[1].name}; add the suffix")
    if found:
        return found[0]
    if name in bundled():
        return bundled()[name]
    raise Refused(f"{path}: no such file; name one from this config's own folder, or a bundled one")


def _with_curves(config: Experiment | Composition) -> Experiment:
    if isinstance(config, Composition) or not config.kind.has_axis:
        raise Refused(
            f"{config.stem} has no curves for `against` or `bars`; name a config with `x`"
        )
    return config


def _bars(experiment: Experiment, typed: list[Scalar]) -> list[Subfigure]:
    try:
        xs = tuple(single_number(declared(experiment.x)).read(each, Problems()) for each in typed)
    except Refused as refusal:
        raise Refused(f"bars: {refusal}") from None
    if len(xs) > _MAX_GROUPS:
        raise Refused(f"bars: {len(xs):,} groups pass the limit of {_MAX_GROUPS}; give fewer")
    for curve, x in itertools.product(experiment.curves, xs):
        if not len(rows_at(curve.x, x)):
            name = f"{quoted(curve.label or curve.table)} of {experiment.stem}"
            raise Refused(f"bars: {name} {no_point_at(experiment.x, x, curve.x)}")
    found, x_label = [], experiment.figure_along_x.x_label
    for panel in range(len(experiment.panels)):
        options = replace(_value_axis_options(experiment, panel), x_label=x_label)
        found.append(Subfigure(experiment.stem, panel, options, bars=xs))
    return found


def _against(experiment: Experiment, other: Experiment) -> list[Subfigure]:
    if other.x != experiment.x:
        cause = f"{experiment.stem} has `x: {experiment.x}` and {other.stem} has `x: {other.x}`"
        raise Refused(f"against: {cause}; give both the same")
    ours, theirs = (
        [each.own_values(n) for n in range(len(each.panels))] for each in (experiment, other)
    )
    if len(ours) != len(theirs) or any(values not in theirs for values in ours):
        cause = f"{experiment.stem} and {other.stem} have different panels"
        raise Refused(f"against: {cause}; give both the same `panels`, with the same values")
    found = []
    for panel, partner in enumerate(map(theirs.index, ours)):
        _require_matching(experiment, panel, other, partner)
        horizontal = _value_axis_options(other, partner)
        options = replace(
            _value_axis_options(experiment, panel),
            x_limits=horizontal.y_limits,
            x_scale=horizontal.y_scale,
            x_label=horizontal.y_label,
        )
        labels = list(curves_by_label(other, partner))
        order = [labels.index(label) for label in curves_by_label(experiment, panel)]
        against = Partner(other.stem, partner, order)
        found.append(Subfigure(experiment.stem, panel, options, against=against))
    return found


def _require_matching(experiment: Experiment, panel: int, other: Experiment, partner: int) -> None:
    ours, theirs = curves_by_label(experiment, panel), curves_by_label(other, partner)
    for stem, own, others in ((other.stem, ours, theirs), (experiment.stem, theirs, ours)):
        missing = [quoted(label) for label in own if label not in others]
        if missing:
            cause = f"{stem} has no curve {some(missing)}"
            raise Refused(f"against: {cause}; give both configs the same curves and labels")
    for label, curve in ours.items():
        x, other_x = np.sort(curve.x), np.sort(theirs[label].x)
        if x.shape != other_x.shape or not np.allclose(x, other_x, rtol=1e-11, atol=0):
            name = f"the curve {quoted(label)}" if label else "the curve"
            cause = f"has other values of {other.x} in {other.stem} than in {experiment.stem}"
            raise Refused(f"against: {name} {cause}; give both the same")
        names = _differences(experiment, curve, other, theirs[label])
        if names:
            fix = "give both the same"
            if "aim" in names:
                fix += ", since `aim: auto` follows the metric, `report` and the threshold"
            raise Refused(
                f"against: {experiment.stem} and {other.stem} differ in {', '.join(names)}, so no "
                f"system would reach the points; {fix}"
            )


def _differences(
    experiment: Experiment, curve: CurveSpec, other: Experiment, partner: CurveSpec
) -> list[str]:
    """The keys that give two curves of the same x different systems or drops."""
    if experiment.kind.target != other.kind.target:
        return ["target"]
    ours, theirs = (point(each.settings, int(each.x.argmin())) for each in (curve, partner))
    names = []
    for name in dict.fromkeys([*DEFAULTS, *getattr(curve.scheme, "own", ())]):
        if name not in _ONLY_READ and not _is_equal(ours.get(name), theirs.get(name)):
            names.append(name)
    metric, other_metric = experiment.kind.metric, other.kind.metric
    if aims_for_secrecy(ours, metric) != aims_for_secrecy(theirs, other_metric):
        names.insert(0, "aim")
    elif not names:
        objective = chosen_objective(ours, metric)
        if objective != chosen_objective(theirs, other_metric):
            names.append("aim")
        # The antennas for the minimum power, or a scheme's, may follow the threshold.
        asked = {declared(name).quantity for name in getattr(curve.scheme, "asks", ())}
        follows_threshold = isinstance(objective, MinimumPower) or "gamma_thr_db" in asked
        if follows_threshold and not _is_equal(ours["gamma_thr_db"], theirs["gamma_thr_db"]):
            names.append("the threshold")
    if "monte_carlo" in curve.engines and "monte_carlo" in partner.engines:
        own, others = asdict(curve.simulation), asdict(partner.simulation)
        names += [name for name in own if own[name] != others[name]]
    return names


def _is_equal(ours: object, theirs: object) -> bool:
    """Whether two settings are the same, up to the rounding of a change of unit."""
    if isinstance(ours, float) and isinstance(theirs, float):
        return math.isclose(ours, theirs, rel_tol=1e-11)
    return ours == theirs


def _value_axis_options(experiment: Experiment, panel: int) -> FigureOptions:
    """A panel's options with its values on the vertical axis, and none for the horizontal one."""
    options = experiment.figure_along_x.for_panel(panel)
    return replace(options, x_limits=(), x_scale="linear", x_label="", inset=None)


def _too_large(subfigures: list[Subfigure], experiments: Mapping[str, Experiment]) -> str | None:
    panels: list[Subfigure | Partner] = [
        *subfigures,
        *(each.against for each in subfigures if each.against),
    ]
    curves = [curve for each in panels for curve in experiments[each.stem].curves_in(each.panel)]
    sizes = (
        ("panels", len(subfigures), MAX_PANELS),
        ("curves", len(curves), MAX_CURVES),
        ("points", sum(len(curve.x) for curve in curves), MAX_POINTS),
    )
    for what, count, limit in sizes:
        if count > limit:
            return f"the page has {count:,} {what}, past the limit of {limit:,}"
    return None
