"""A `run.json` with an entry of the wrong type gives a message or a result, and no traceback."""

import copy
import json
import shutil
from contextlib import suppress
from pathlib import Path

import pytest

import pinchfig

CONFIG = """
metric: rate
x: h
parameters: {h: [2, 3]}
monte_carlo: {samples: 64}
curves: [{label: a}, {scheme: mine}]
baseline: a
overlays: [{file: theirs.csv}]
figure: {formats: tex}
"""
SCHEME = """
from pathlib import Path
def mine(x, y, system, k=1.0):
    return system.gain(x, y) * k * float(Path("w.txt").read_text())
"""
ARGUMENTS = "sweep.yaml", "--schemes=mine.py"
FOLDER = Path("results/sweep")


@pytest.fixture
def manifest(cli, config):
    config(CONFIG)
    config(SCHEME, "mine.py")
    config("1", "w.txt")
    config("x,y\n2,4\n3,5", "theirs.csv")
    assert cli("run", *ARGUMENTS, "--jobs=1").status == 0
    shutil.copytree(FOLDER, "sound")
    return json.loads((FOLDER / "run.json").read_text())


def damaged(value):
    """A copy of the value for each of its entries, in which that entry has another type."""
    yield [[]] if isinstance(value, int | float) else 3
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value))[-1:]:
            for entry in damaged(value[key]):
                whole = copy.copy(value)
                whole[key] = entry
                yield whole


@pytest.mark.fuzzing
@pytest.mark.parametrize(
    "command", ["plot", "table", "check --jobs=1", "run --jobs=1 --resume --no-figures"]
)
def test_every_entry(cli, manifest, command):
    statuses = set()
    for each in damaged(manifest):
        shutil.copytree("sound", FOLDER, dirs_exist_ok=True)
        (FOLDER / "run.json").write_text(json.dumps(each))
        with suppress(pinchfig.ConfigError):
            pinchfig.load(FOLDER)
        statuses.add(cli(*command.split(), *ARGUMENTS).status)
    assert {0} < statuses <= {0, 1, 2}


def test_a_run_mends_it(cli, files, manifest):
    (FOLDER / "run.json").write_text(json.dumps(manifest | {"warnings": 3}))
    assert "run.json: it is missing or damaged" in cli("plot", *ARGUMENTS).err
    assert cli("run", *ARGUMENTS, "--jobs=1", "--resume").status == 0
    assert files(FOLDER) == files("sound")


def test_a_later_format_is_not_called_damaged(manifest):
    (FOLDER / "run.json").write_text(json.dumps(manifest | {"format_version": 2, "computed": []}))
    with pytest.raises(pinchfig.ConfigError, match="install a later one"):
        pinchfig.load(FOLDER)
