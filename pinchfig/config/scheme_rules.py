"""Checks on how a config uses its schemes and their parameters."""

from collections.abc import Iterable, Iterator

from pinchfig.config.reading.nodes import Problems
from pinchfig.config.sweep import Family
from pinchfig.model.parameters.declarations import FUNCTIONS, PARAMETERS
from pinchfig.schemes.scheme import Scheme


def schemes_in(families: Iterable[Family], *keys: str) -> list[Scheme]:
    """The functions under `scheme`, or under these other `keys`."""
    given = [f.given[key].values for f in families for key in keys or ["scheme"] if key in f.given]
    parts = [part for values in given if values for part in values.parts]
    return list(dict.fromkeys(part for part in parts if isinstance(part, Scheme)))


def check_schemes(families: list[Family], problems: Problems, searching: bool = False) -> bool:
    """Check that the schemes can be used, and return whether they can.

    `searching` says that the config searches for the minimum number of antennas.
    """
    faults = []
    for family in families:
        for scheme in schemes_in([family]):
            place = family.place_of("scheme")
            if scheme.role != "scheme":
                faults.append(
                    (place, f"scheme: {scheme} is also the measure; give another function")
                )
            elif scheme.fault:
                faults.append((place, str(scheme.error(scheme.fault))))
            elif searching and not scheme.sees("M"):
                fix = "let it ask for `system`, `M` or `positions`"
                faults.append((place, f"scheme {scheme}: no M changes it; {fix}"))
        faults += [(family.place_of("measure"), fault) for fault in _faults_of_measures(family)]
        for name, given in family.given.items():
            takers = schemes_in([family] if name in family.own else families, *FUNCTIONS)
            if (
                family.readable
                and name not in PARAMETERS
                and not any(name in s.own for s in takers)
            ):
                fix = "add the `scheme` that has it, or remove it"
                faults.append((given.place, f"{name}: no scheme here has this parameter; {fix}"))
    for fault in faults:
        problems.add(*fault)
    return not faults


def _faults_of_measures(family: Family) -> Iterator[str]:
    for measure in schemes_in([family], "measure"):
        if measure.fault:
            yield str(measure.error(measure.fault))
        for scheme in schemes_in([family]):
            yield from (
                f"{name}: scheme {scheme} and measure {measure} have different defaults for it; "
                "rename one, or give it a value"
                for name, default in measure.own.items()
                if scheme.own.get(name, default) != default and name not in family.given
            )


def ignored_parameters(families: list[Family]) -> list[str]:
    """Warn of each scheme that cannot see a parameter which its curves vary."""
    notes = []
    for family in families:
        varied = [q for q in family.given if q in {*family.swept, *family.own, family.axis}]
        for scheme in schemes_in([family]):
            ignored = [
                family.given[q].name for q in varied if q in PARAMETERS and not scheme.sees(q)
            ]
            if ignored:
                notes.append(
                    f"scheme {scheme} asks neither for `system` nor for {', '.join(ignored)}, "
                    "so its gains ignore that."
                )
    return list(dict.fromkeys(notes))
