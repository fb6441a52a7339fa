"""The manual's tables of parameters, placements and combinations say what the code does."""

import re
from itertools import combinations, product
from pathlib import Path

import pytest
import yaml

import pinchfig
from pinchfig.config.config_set import ConfigSet
from pinchfig.config.nodes import Place, from_python
from pinchfig.config.overrides import Overrides
from pinchfig.config.schemes import Schemes
from pinchfig.model.access import ACCESS
from pinchfig.model.antennas import PLACEMENTS
from pinchfig.model.declarations import PARAMETERS

ROOT = Path(__file__).parents[1]


def rows_under(heading):
    """The cells of the tables of a section."""
    section = (ROOT / "docs/configs.md").read_text("utf-8").split(f"\n## {heading}\n")[1]
    tables = re.findall(r"(?:^\|.*\n)+", section.split("\n## ")[0], re.M)
    lines = [line for table in tables for line in table.splitlines()[2:]]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]


def written(number):
    return f"{int(number):,}" if number == int(number) else f"{number:g}"


@pytest.mark.parametrize("name", PARAMETERS)
def test_a_parameters_unit_default_and_limits(name):
    parameter = PARAMETERS[name]
    ((_, _, unit, default, allowed),) = [r for r in rows_under("Parameters") if r[0] == f"`{name}`"]
    assert unit == parameter.unit
    if isinstance(parameter.default, str):
        assert default == f"`{parameter.default}`"
    elif parameter.default not in (None, ()):
        assert default == written(parameter.default)
    assert set(re.findall(r"`([a-z_]+)`", allowed)) == set(parameter.words)
    if parameter.limits and not parameter.conversion and name != "positions":
        form = "between {} and {}" if parameter.open_limits else "{} to {}"
        limits = form.format(*map(written, parameter.limits))
        assert re.search(rf"(?<![\d.-]){limits}(?!,?\d)", allowed)


def gains(x, y, system):
    return system.gain(x, y)


def design(drop):
    return {"positions": drop.x}


def is_refused(*settings, **parameters):
    """Whether a config with these settings is refused, once what they depend on is added."""
    given = (
        {"M": 2, "h": 3, "rate_thr": 1} | yaml.safe_load(f"{{{', '.join(settings)}}}") | parameters
    )
    metric = given.pop("metric", "rate")
    if "secrecy" in metric or "aim" in given:
        given["listeners"] = 1
    if "radiation" in given:
        given["radiated_fraction"] = 0.9
    if given.get("access") in ("direct", "zf"):
        given["users"] = given["guides"] = max(given.get("users", 1), given.get("guides", 1))
    if "scheme" in given:
        given["scheme"] = {"gains": gains, "design": design}[given["scheme"]]
    schemes, keys = Schemes(), {"metric": metric, "x": "h", "parameters": given}
    document = from_python(keys, Place("test"), schemes.name_of)
    try:
        ConfigSet(Overrides(schemes=schemes)).add(document, Path("test"), [])
    except pinchfig.ConfigError:
        return True
    return False


def test_the_placements_and_their_limits():
    rows = {row[0].strip("`"): row[3] for row in rows_under("Placements")}
    assert set(rows) == {f"placement: {name}" for name in PLACEMENTS} | {
        f"M: {word}" for word in PARAMETERS["M"].words
    }
    for setting, limit in ((setting, limit) for setting, limit in rows.items() if limit):
        M = int(limit.removesuffix(" / G").replace(",", ""))
        assert [is_refused(setting, M=count, D_x=100) for count in (M, M + 1)] == [False, True], (
            setting
        )


@pytest.mark.examples
def test_exactly_the_listed_pairs_are_refused():
    listed = {
        frozenset(pair)
        for row in rows_under("What works with what")
        for pair in product(*(re.findall("`(.*?)`", cell) for cell in row[:2]))
    }
    settings = set().union(*listed)
    settings |= {f"placement: {name}" for name in PLACEMENTS} | {f"access: {n}" for n in ACCESS}
    settings |= {"M: overhead", "M: continuous", "metric: rate"}
    assert not [each for each in settings if is_refused(each)]
    pairs = [p for p in combinations(sorted(settings), 2) if len({s.split(":")[0] for s in p}) == 2]
    wrong = [pair for pair in pairs if is_refused(*pair) != (frozenset(pair) in listed)]
    assert not wrong, wrong


def test_the_citation_has_this_version():
    assert (
        yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"]
        == pinchfig.__version__
    )
    assert f"version {pinchfig.__version__}}}" in (ROOT / "docs/references.md").read_text("utf-8")


def test_the_reference_has_every_public_name():
    page = (ROOT / "docs/api.md").read_text("utf-8")
    assert sorted(re.findall(r":: pinchfig\.(\w+)", page)) == sorted(pinchfig.__all__)
