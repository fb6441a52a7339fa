"""Reading the question that `pinchfig design` is asked."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pinchfig.config import rules
from pinchfig.config.grammar import target_keys
from pinchfig.config.overrides import from_options
from pinchfig.config.reading.nodes import Place, Problems, Scalar
from pinchfig.config.reading.value_types import attempt, single_number
from pinchfig.config.scheme_rules import check_schemes, ignored_parameters
from pinchfig.config.sweep import Family, assignments
from pinchfig.engines import best_engine
from pinchfig.engines.metrics import METRICS
from pinchfig.model.drops.system import DropSystem
from pinchfig.model.parameters import MAX_OPTIMISED, MAX_SUBSET_ANTENNAS, PARAMETERS
from pinchfig.model.serving import system_of
from pinchfig.model.settings import resolve
from pinchfig.studies.fewest import SEARCH, Search, Target
from pinchfig.studies.trial import trial_run


@dataclass(frozen=True)
class Question:
    """A target for each of `systems`, which differ in the `swept` parameters."""

    target: Target
    most: int | None
    systems: list[dict[str, Any]]
    swept: list[str]
    notes: list[str]
    searches: list[Search]


def read_question(
    levels: Mapping[str, str | None], sets: list[str], most: str | None, scheme_files: list[Path]
) -> Question:
    problems = Problems()
    overrides = from_options(problems, sets, scheme_files=scheme_files).for_config(None, problems)
    family = Family(Place("--set"), assignments(overrides.parameters))
    rules.refuse_antennas(family, problems)
    sound = (
        check_schemes([family], problems, searching=True)
        and rules.within_size_limits([family], problems)
        and rules.check_systems(family, problems)
    )
    settings = [resolve(given) for given in family.combinations()] if sound else []
    systems = list(map(system_of, settings))

    targets = []
    for metric, text in levels.items():
        if text is not None:
            place = Place(f"--{metric}")
            value_type = target_keys().fields[metric]
            level = attempt(value_type, Scalar(place, text), problems, "target", place)
            targets.append(Target(METRICS[metric], level))
            if (
                systems
                and level is not None
                and rules.check_systems(family, problems, METRICS[metric])
            ):
                engines = [(each, best_engine(METRICS[metric], each)) for each in settings]
                rules.check_target(targets[-1], engines, SEARCH, place, problems)
    if len(targets) != 1:
        problems.add(Place("design"), "give one target: --pde P, --rate R or --outage P")

    largest, place = None, Place("--max-antennas")
    if most is not None:
        count = single_number(replace(PARAMETERS["M"], words=()))
        largest = attempt(count, Scalar(place, most), problems, "M", place)
    built_in = [system.built_in for system in systems]
    limits = [
        ("optimised placement", MAX_OPTIMISED, family.optimised),
        (
            "max_active above 1",
            MAX_SUBSET_ANTENNAS,
            any(each.selection == "subset" for each in built_in),
        ),
    ]
    searched = [
        each.most_antennas for each in systems if isinstance(each, DropSystem) and not each.scheme
    ]
    limits += [
        ("unlike `selection: nearest`, `best` here", n, True) for n in filter(None, searched)
    ]
    for what, limit, applies in limits:
        if applies and largest and largest > limit:
            problems.add(place, f"{what} has a limit of {limit:,} antennas; lower it")
    problems.raise_any()
    swept = [family.given[quantity].name for quantity in family.swept]
    searches = [Search(each, trial=trial_run(each, targets[0].metric)) for each in settings]
    notes = rules.idle_noise([family]) + ignored_parameters([family])
    notes += [text for search in searches if search.trial for text in search.trial.warnings]
    return Question(targets[0], largest, family.combinations(), swept, notes, searches)
