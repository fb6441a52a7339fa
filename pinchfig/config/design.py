"""Reading the question that `pinchfig design` is asked."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pinchfig.config import mistakes, rules
from pinchfig.config.grammar import target_keys
from pinchfig.config.mistakes import check_schemes, ignored_parameters, refuse_idle_noise
from pinchfig.config.nodes import Place, Scalar
from pinchfig.config.overrides import from_options
from pinchfig.config.sweep import Family, assignments
from pinchfig.config.value_types import attempt, single_number
from pinchfig.engines import best_engine
from pinchfig.engines.interface import DEFAULT_SEARCHED_DROPS, Simulation
from pinchfig.engines.trials import Trials
from pinchfig.experiment.fewest import MAX_SEARCHED_DROPS, SEARCH, CountSearch, Target
from pinchfig.model.antennas import is_searched
from pinchfig.model.declarations import PARAMETERS
from pinchfig.model.metrics import METRICS, RATE
from pinchfig.model.parameter import Settings
from pinchfig.model.settings import resolve


@dataclass(frozen=True)
class Question:
    """A target for each of `systems`, which differ in the `swept` parameters."""

    target: Target
    max_antennas: int | None
    systems: list[dict[str, Any]]
    swept: list[str]
    notes: list[str]
    searches: list[CountSearch]


def read_question(
    required_values: Mapping[str, str | None],
    sets: list[str],
    max_antennas: str | None,
    scheme_files: list[Path],
) -> Question:
    overrides = from_options(sets, scheme_files=scheme_files)
    problems = overrides.problems
    overrides = overrides.for_config(None, problems)
    typed = {name: text for name, text in required_values.items() if text is not None}
    metric = METRICS[next(iter(typed), RATE.name)]
    family = Family(Place("--set"), assignments(overrides.parameters), metric=metric)
    rules.refuse_antennas(family, problems)
    refuse_idle_noise(family, metric, "", problems)
    sound = (
        check_schemes([family], problems, searching=True)
        and rules.within_size_limits([family], problems)
        and rules.check_systems(family, problems, metric, searching=True)
    )
    systems = family.combinations() if sound else []
    settings = list(map(resolve, systems))
    simulations = list(map(_simulation_for, settings))
    for each, simulation in zip(settings, simulations, strict=True):
        rules.check_percentile(each, simulation, True, family.place_of("percentile"), problems)
    targets = []
    for name, text in typed.items():
        place = Place(f"--{name.replace('_', '-')}")
        required = attempt(
            target_keys().fields[name], Scalar(place, text), problems, "target", place
        )
        targets.append(Target(METRICS[name], required))
        if sound and required is not None and len(typed) == 1:
            engines = [(each, best_engine(metric, each)) for each in settings]
            most = min(each.max_samples for each in simulations)
            rules.check_target(targets[0], engines, most, place, problems)
    if len(targets) != 1:
        problems.add(
            Place("design"),
            "give one target: --pde P, --rate R, --outage P, --power DBM, "
            "--feasibility P, --fairness J, --secrecy R or --secrecy-outage P",
        )
    largest, place = None, Place("--max-antennas")
    if max_antennas is not None:
        count = single_number(replace(PARAMETERS["M"], words=()))
        largest = attempt(count, Scalar(place, max_antennas), problems, "M", place)
    if largest:
        for given in systems:
            rules.check_system(given | {"M": largest}, metric, Family(place, {}), problems)
    problems.raise_any()
    swept = [family.given[quantity].name for quantity in family.swept]
    trials = Trials()
    searches = [
        CountSearch(each, simulation, trial=trials.run(each, metric))
        for each, simulation in zip(settings, simulations, strict=True)
    ]
    notes = mistakes.idle_noise([family], metric) + ignored_parameters([family])
    notes += [text for each in systems for text in mistakes.unit_warnings(each, metric)]
    notes += [text for search in searches if search.trial for text in search.trial.warnings]
    return Question(targets[0], largest, systems, swept, notes, searches)


def _simulation_for(settings: Settings) -> Simulation:
    if is_searched(settings):
        return SEARCH.with_at_most(DEFAULT_SEARCHED_DROPS, MAX_SEARCHED_DROPS)
    return SEARCH
