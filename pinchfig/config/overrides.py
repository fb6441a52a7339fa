"""What the command line or a Python call replaces in a config."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pinchfig.config.document import parse
from pinchfig.config.grammar import IN_THE_CONFIG, SIMULATION, engine_names, override_keys
from pinchfig.config.nodes import Mapping, Node, Place, Problems, Scalar
from pinchfig.config.schemes import Schemes, read_schemes
from pinchfig.config.value_types import Keys, attempt
from pinchfig.errors import ConfigError, quoted

_IN_A_SEARCH = dict.fromkeys(
    SIMULATION.fields, "in a config with `metric: antennas`, under `monte_carlo`"
)


@dataclass(frozen=True)
class Overrides:
    """The values that replace parts of a config.

    Attributes:
        engines: The engines to run, if they are named.
        simulation: The keys of `monte_carlo` to replace.
        schemes: The functions that the config may name.
        typed: The parameters to replace, still as text.
        problems: The mistakes in the options.
        offered: Whether a function that the config already names is only supplied, and replaces
            nothing. That is so in Python, which has no `--schemes`.
        elsewhere: Where a key belongs that was typed as a parameter, but is none.
        parameters: The values that were `typed`, once `for_config` has read them.
    """

    engines: tuple[str, ...] | None = None
    simulation: dict[str, Any] = field(default_factory=dict)
    schemes: Schemes = field(default_factory=Schemes)
    typed: Node | None = None
    problems: Problems = field(default_factory=Problems)
    offered: bool = False
    elsewhere: dict[str, str] = field(default_factory=IN_THE_CONFIG.copy)
    parameters: Keys = field(default_factory=lambda: Keys(Place("")))

    def for_config(self, document: Node | None, problems: Problems) -> "Overrides":
        """The overrides with those `parameters` that can be read from what was `typed`."""
        schemes = self.schemes.for_config(*filter(None, [document, self.typed]))
        keys = override_keys(schemes, self.elsewhere).read(
            self.typed or Mapping(Place(""), []), problems
        )
        for name in [name for name, values in keys.items() if values is None]:
            del keys[name]
        return replace(self, parameters=keys, schemes=schemes)

    def __bool__(self) -> bool:
        return bool(getattr(self.typed, "pairs", None) or self.engines or self.simulation)

    def as_config(self) -> dict[str, Any]:
        parts = {
            "parameters": {name: values.as_config() for name, values in self.parameters.items()},
            "engines": self.engines,
            "monte_carlo": self.simulation,
        }
        return {name: part for name, part in parts.items() if part}


def from_options(
    sets: list[str] | None = None,
    engines: list[str] | None = None,
    scheme_files: list[Path] | None = None,
    **simulation: str | None,
) -> Overrides:
    """Read `--schemes`, and `--set`, `--engine`, `--samples` and `--seed` as a config is read."""
    schemes = read_schemes(scheme_files or [])
    problems = Problems()
    pairs = []
    for assignment in sets or []:
        place = Place(f"--set {quoted(assignment)[1:-1]}")
        name, equals, value = assignment.partition("=")
        if not equals:
            problems.add(place, "there is no `=`; write NAME=VALUE, as in --set D_x=30")
            continue
        try:
            pairs.append((Scalar(place, name), _value(value.strip(), place)))
        except ConfigError as error:
            problems.add(place, str(error).removeprefix(f"{place}: "))
    chosen, place = None, Place("--engine")
    if engines:
        chosen = attempt(
            engine_names(), Scalar(place, ",".join(engines)), problems, "engine", place
        )
    typed = [
        (Scalar(Place(f"--{name}"), name), Scalar(Place(f"--{name}"), value))
        for name, value in simulation.items()
        if value is not None
    ]
    keys = SIMULATION.read(Mapping(place, [*typed]), problems)
    # A command without these options, such as `design`, has no config either.
    options = {name: f"in an option of its own, --{name}" for name in simulation}
    elsewhere = IN_THE_CONFIG | options if options else _IN_A_SEARCH
    given = Mapping(Place("--set"), pairs)
    return Overrides(chosen, keys, schemes, given, problems, elsewhere=elsewhere)


def _value(text: str, place: Place) -> Node:
    if "{" in text or "[" in text[1:]:
        bare_list = text[0] == "{" and "},{" in text.replace(" ", "")
        return parse(f"[{text}]" if bare_list else text, place.source, numbered=False)
    # On the command line, commas make a list without brackets.
    return Scalar(place, f"[{text}]" if "," in text and not text.startswith("[") else text)
