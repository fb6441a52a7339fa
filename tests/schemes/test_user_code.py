"""What counts as a change to a scheme, wherever its packages lie and however it is written."""

import ast
import os
import subprocess
import sys

import numpy as np
import pytest

from pinchfig.engines import cache as cache_files
from pinchfig.schemes import syntax

SWEEP = "metric: rate\nx: h\nparameters: {h: [3], scheme: s}\nmonte_carlo: {samples: 32}\n"
RUN = "run", "sweep.yaml", "--schemes=mine.py", "--jobs=1", "--no-figures"
BODIES = {
    "drop": "def s(drop):\n    return drop.x * 0 + level()",
    "design": "def s(drop):\n    return {'positions': drop.x * 0 + level()}",
    "gains": "def s(x):\n    return x * 0 + 1e-9 * level()",
}


@pytest.mark.parametrize("body", BODIES)
@pytest.mark.parametrize("level", ["float(os.environ['LEVEL'])", "len(glob.glob('*.model'))"])
def test_a_resumed_run_that_needs_no_new_drop_notices_a_change(
    cli, config, files, monkeypatch, level, body
):
    config(f"import glob, os\ndef level():\n    return {level}\n{BODIES[body]}", "mine.py")
    config(SWEEP), config("", "1.model"), monkeypatch.setenv("LEVEL", "1")
    assert cli(*RUN).status == 0
    before = files("results/sweep")
    assert ": reused" in cli(*RUN, "--resume").out
    config("", "2.model"), monkeypatch.setenv("LEVEL", "2")
    assert cli(*RUN, "--resume").status == cli(*RUN, "--out=fresh").status == 0
    assert files("results/sweep") == files("fresh/sweep") != before


def test_no_flipped_bit_of_a_cached_file_gives_other_numbers(tmp_path):
    path, numbers = tmp_path / "cache/key/0.npz", np.arange(2000.0)
    cache_files.write(path, [numbers])
    whole, header = path.read_bytes(), path.read_bytes().rindex(b"\x93NUMPY")
    for bit in range(1024):
        damaged = bytearray(whole)
        damaged[header + bit // 8] ^= 1 << bit % 8
        path.write_bytes(damaged)
        assert cache_files.read(path) is None


def test_a_new_field_of_a_later_python_changes_no_digest(monkeypatch):
    (function,) = syntax.parse_statements(b"def s(x):\n    import math\n    return 0")
    before = syntax.digest_of_code([function])
    monkeypatch.setattr(ast.Import, "_fields", ("names", "is_lazy"))
    function.body[0].is_lazy = 0
    assert syntax.digest_of_code([function]) == before
    function.body[0].is_lazy = 1
    assert syntax.digest_of_code([function]) != before


@pytest.mark.filterwarnings("always")
def test_a_long_sum_and_tex_in_a_docstring(cli, config, recwarn):
    terms = " + ".join(["x"] * 400)
    config(f'def s(x):\n    """The SNR is \\gamma."""\n    return 1e-12 * ({terms})', "mine.py")
    config(SWEEP)
    assert cli(*RUN).status == 0
    assert len(recwarn) == 1  # Python's own


@pytest.mark.processes
def test_a_package_on_pythonpath_counts_by_its_distribution(config, files, tmp_path):
    for name, version, held in (("learning", "1.5", "learn/__init__.py"), ("learn", "0.0", "")):
        about = tmp_path / f"site/{name}-{version}.dist-info"
        about.mkdir(parents=True)
        (about / "METADATA").write_text(f"Name: {name}\nVersion: {version}\n")
        (about / "RECORD").write_text(f"{held or about.name + '/METADATA'},,\n")
    (tmp_path / "site/learn").mkdir()
    config("LEVEL = 1e-9", "site/learn/__init__.py"), config(SWEEP)
    config("import learn\ndef s(x):\n    return x * learn.LEVEL", "mine.py")
    paths = os.pathsep.join([str(tmp_path / "site"), os.environ.get("PYTHONPATH", "")])
    environment = os.environ | {"PYTHONPATH": paths}
    command = sys.executable, "-m", "pinchfig", *RUN
    subprocess.run(command, cwd=tmp_path, env=environment, check=True)
    stored = files("results/sweep")["run.json"]
    assert (b'"learn": "1.5"' in stored, b"__init__" in stored) == (True, False)
