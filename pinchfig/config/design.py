"""Reading the question that `pinchfig design` is asked."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from pinchfig.config import rules
from pinchfig.config.grammar import target_keys
from pinchfig.config.overrides import from_options
from pinchfig.config.reading.kinds import attempt, single_number
from pinchfig.config.reading.nodes import Place, Problems, Scalar
from pinchfig.config.sweep import Family, assignments
from pinchfig.engines.metrics import METRICS
from pinchfig.model.parameters import MAX_OPTIMISED, PARAMETERS
from pinchfig.studies.fewest import Target


@dataclass(frozen=True)
class Question:
    """A target for each of `systems`, which differ in the `swept` parameters."""

    target: Target
    most: int | None
    systems: list[dict[str, Any]]
    swept: list[str]
    notes: list[str]


def read_question(levels: Mapping[str, str | None], sets: list[str], most: str | None) -> Question:
    problems = Problems()
    family = Family(Place("--set"), assignments(from_options(problems, sets).parameters))
    rules.refuse_antennas(family, problems)
    rules.check_system(family, problems)
    rules.within_size_limits([family], problems)

    targets = []
    for metric, text in levels.items():
        if text is not None:
            place = Place(f"--{metric}")
            level = attempt(
                target_keys().fields[metric], Scalar(place, text), problems, "target", place
            )
            targets.append(Target(METRICS[metric], level))
    if len(targets) != 1:
        problems.add(Place("design"), "give one target: --pde P, --rate R or --outage P")

    largest, place = None, Place("--max-antennas")
    if most is not None:
        count = single_number(replace(PARAMETERS["M"], words=()))
        largest = attempt(count, Scalar(place, most), problems, "M", place)
    if largest and largest > MAX_OPTIMISED and family.optimised:
        problems.add(
            place, f"optimised placement has a limit of {MAX_OPTIMISED} antennas; lower it"
        )
    problems.raise_any()
    swept = [family.given[quantity].name for quantity in family.swept]
    return Question(targets[0], largest, family.combinations(), swept, rules.idle_noise([family]))
