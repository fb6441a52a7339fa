"""Imports flow one way, and never in a circle."""

import ast
import graphlib
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "pinchfig"
LAYERS = ["errors", "version", "operating_system", "model", "result", "output", "figures"]
LAYERS += ["schemes", "engines", "experiment", "config", "system", "runs", "cli", "", "__main__"]


def name_of(path):
    return (
        ".".join(path.relative_to(PACKAGE).with_suffix("").parts)
        .removesuffix("__init__")
        .strip(".")
    )


MODULES = {name_of(path): path for path in PACKAGE.rglob("*.py")}


def imports(path):
    """Also those within functions."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            assert not any(alias.name.startswith("pinchfig") for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("pinchfig"):
            source = node.module.removeprefix("pinchfig").strip(".")
            for alias in node.names:
                inner = f"{source}.{alias.name}".strip(".")
                yield inner if inner in MODULES else source


GRAPH = {name: set(imports(path)) for name, path in MODULES.items()}


def used_by(folder):
    return {used for name in GRAPH if name.startswith(folder) for used in GRAPH[name]}


@pytest.mark.parametrize("name", GRAPH)
def test_imports_flow_one_way(name):
    below = LAYERS[: LAYERS.index(name.split(".")[0]) + 1]
    assert {used.split(".")[0] for used in GRAPH[name]} <= set(below)


def test_there_is_no_circle():
    assert set(graphlib.TopologicalSorter(GRAPH).static_order()) == set(MODULES)


def test_the_simulation_uses_no_integral_or_region():
    used = {name for name in used_by("engines.monte_carlo") if "monte_carlo" not in name}
    shared = {
        "engines.interface",
        "engines.cache",
        "engines.cache_key",
        "engines.trials",
    }
    assert {name for name in used if name.startswith("engines")} <= shared
    assert "model.regions" not in used | used_by("model") | used_by("schemes")


def test_studies_do_not_reach_into_the_engines():
    used = used_by("experiment.claims") | used_by("experiment.fewest")
    inner = "engines.analytic.", "engines.exact.", "engines.monte_carlo.", "engines.integrals"
    assert not [name for name in used if name.startswith(inner)]
