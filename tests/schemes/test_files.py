"""The modules beside a file of schemes, and what a stored result knows of them."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

SWEEP = "metric: rate\nx: h\nparameters: {h: [1, 2], gamma_t_db: 100, scheme: %s}\n"
SWEEP += "monte_carlo: {samples: 200}\nfigure: {formats: tex}"


@pytest.mark.parametrize("jobs", ["1", "2"])
@pytest.mark.parametrize(
    ("module", "top", "inner"),
    [
        ("utils.py", "import utils", "pass"),
        ("utils.py", "", "import utils"),
        ("utils.py", "import importlib", "utils = importlib.import_module('ut' + 'ils')"),
        ("lib/utils.py", "from lib import utils", "pass"),
        ("utils/__init__.py", "", "import utils"),
    ],
)
@pytest.mark.processes(quick=1)
def test_each_file_has_its_own_neighbours(
    spawn, config, csv_rows, tmp_path, module, top, inner, jobs
):
    for name, snr in (("a", 1), ("b", 3)):
        (tmp_path / name / module).parent.mkdir(parents=True)
        config(f"GAIN = {snr}e-10", f"{name}/{module}")
        config(f"{top}\ndef {name}(x):\n    {inner}\n    return 0 * x + utils.GAIN", f"{name}/s.py")
    options = "--schemes=a/s.py", "--schemes=b/s.py", "--no-figures", "--jobs", jobs
    _, err = spawn("run", config(SWEEP % "[a, b]"), *options).communicate()
    assert [row["value"] for row in csv_rows("results/sweep")] == ["1", "1", "2", "2"], err


FILES = {
    "mine.py": """
import numpy as np
from utils import scale

LEVEL = 1e-9
TABLE = {}
TABLE["k"] = 1

def s(x):
    "Words."
    rare = 1 if len(x) < 10 else 2  # the trial cannot see this
    return x * LEVEL * scale(len(x)) * rare * np.loadtxt("data.txt") * (len(x) < 10 or TABLE["k"])

def unrelated(y):
    return 5 * y

if __name__ == "__main__":
    print(6)
""",
    "utils.py": "from deep import late\ndef scale(n): return late(n)\ndef spare(): return 7",
    "deep.py": "def late(n):\n    return 1 if n < 10 else 8",
    "data.txt": "9",
}


@pytest.mark.parametrize(
    ("name", "old", "new", "said"),
    [
        ("mine.py", "Words.", "Other words.", None),
        ("mine.py", "# the trial", "# a trial", None),
        ("mine.py", "x * LEVEL", "(x\n  * LEVEL)", None),
        ("mine.py", "5 * y", "4 * y", None),
        ("mine.py", "print(6)", "print(7)", None),
        ("mine.py", "import numpy", "import os\nOTHER = 3\nimport numpy", None),
        ("mine.py", "def unrelated", "def new(x, k=2): return s(x) * k\ndef unrelated", None),
        ("utils.py", "7", "8", "a module beside it"),
        ("mine.py", "else 2", "else 3", "has changed"),
        ("mine.py", '"k"] = 1', '"k"] = 2', "has changed"),
        ("mine.py", "1e-9", "2e-9", "has changed"),
        ("deep.py", "8", "9", "a module beside it"),
        ("data.txt", "9", "8", "data.txt has changed"),
    ],
)
@pytest.mark.commands(quick=3)
def test_plot_refuses_only_what_changes_the_numbers(cli, config, name, old, new, said):
    for each, text in FILES.items():
        config(text, each)
    options = config(SWEEP % "s"), "--schemes", "mine.py"
    assert cli("run", *options, "--jobs=1").status == 0
    config(FILES[name].replace(old, new), name)
    outcome = cli("plot", *options)
    assert (outcome.status, (said or "") in outcome.err) == (2 if said else 0, True), outcome.err


UNSEEN = {
    "a decorator": """
TABLE = {}
def registered(function):
    TABLE[function.__name__] = function
@registered
def late(n):
    return 1 if n < 10 else 8
def factor(n, h): return TABLE["late"](n)""",
    "import_module": "import importlib\n"
    "def factor(n, h): return 1 if n < 10 else importlib.import_module('ne' + 'ar').VALUE",
    "sys.path": "import sys\nsys.path.insert(0, 'elsewhere')\nimport far\n"
    "def factor(n, h): return 1 if n < 10 else far.VALUE",
    "a data file": "def factor(n, h): return np.loadtxt(f'places_{h:g}.txt')",
}


@pytest.mark.parametrize(
    ("way", "name", "jobs"),
    [
        ("a decorator", "mine.py", "--jobs=1"),
        ("sys.path", "elsewhere/far.py", "--jobs=1"),
        ("import_module", "near.py", "--jobs=2"),  # only a worker reads these two
        ("a data file", "places_2.txt", "--jobs=2"),
    ],
)
@pytest.mark.processes
def test_a_change_that_the_trial_misses_is_noticed(
    spawn, config, csv_rows, tmp_path, way, name, jobs
):
    (tmp_path / "elsewhere").mkdir()
    for each in ("near.py", "elsewhere/far.py"):
        config("VALUE = 8", each)
    for h in (1, 2, 3):
        config("8", f"places_{h}.txt")
    scheme = "def s(x, h):\n    return 0 * x + 1e-10 * factor(len(x), h)"
    config(f"import numpy as np\n{UNSEEN[way]}\n{scheme}", "mine.py")
    options = config(SWEEP.replace("[1, 2]", "1:3") % "s"), "--schemes=mine.py"

    def command(*arguments):
        process = spawn(*arguments, *options)
        return process.communicate(timeout=60)[1].decode(), process.returncode

    assert command("run", jobs, "--no-figures")[1] == 0
    config((tmp_path / name).read_text().replace("8", "15"), name)
    err, status = command("plot")
    assert (status, "has changed" in err) == (2, True), err
    assert command("run", "--jobs=1", "--no-figures", "--resume")[1] == 0
    assert float(csv_rows("results/sweep")[1]["value"]) == pytest.approx(4, abs=0.1)


READERS = {
    "memmap": "return float(np.memmap('data.bin', dtype=float)[0])",
    "r+": "with open('data.bin', 'r+b') as file: return np.frombuffer(file.read())[0]",
    "thread": "with ThreadPoolExecutor() as p: return p.submit(np.fromfile, 'data.bin').result()",
}


@pytest.mark.parametrize("way", READERS)
def test_an_edited_data_file_is_noticed_however_it_is_read(cli, config, csv_rows, way):
    code = "import numpy as np\nfrom concurrent.futures import ThreadPoolExecutor\n"
    code += f"def read():\n    {READERS[way]}\n"
    code += "def s(x):\n    return 0 * x + 1e-10 * (1 if len(x) == 7 else read())"
    run = "run", config(SWEEP % "s"), "--schemes", config(code, "mine.py"), "--jobs=1", "--resume"
    for snr, rate in ((3.0, "2"), (7.0, "3")):
        config(np.array(snr).tobytes(), "data.bin")
        assert cli(*run).status == 0
        assert csv_rows("results/sweep")[0]["value"] == rate


def test_a_file_that_the_scheme_updates_does_not_count(cli, config):
    code = "def s(x):\n    with open('count', 'r+') as file:\n"
    code += "        file.write(file.read()[-1])\n    return 1e-9 * x"
    config("1", "count")
    os.utime("count", (0, 0))
    options = config(SWEEP % "s"), "--schemes", config(code, "mine.py")
    assert cli("run", *options, "--jobs=1").status == cli("plot", *options).status == 0


def test_the_digest_of_code_is_the_same_in_every_python(cli, config):
    code = """
OPTIONS = {"mode": "a'b"}
def s(x, *rest, **more):
    name = f"{OPTIONS['mode']!r:>{len(rest)}} and {x[0]:.2f}" f'{"γ"}'
    return (lambda: 1e-9)() * x[:, ][()] * bool(name)
"""
    cli("run", config(SWEEP % "s"), "--schemes", config(code, "mine.py"), "--jobs=1")
    stored = json.loads(Path("results/sweep/run.json").read_bytes())["computed"]["rate"]
    assert stored["provenance"]["scheme"]["code"][:16] == "b1e1a1529c03381c"


@pytest.mark.parametrize("where", ["on import", "in a call"])
@pytest.mark.processes
def test_a_librarys_cache_is_not_the_schemes_data(spawn, config, tmp_path, where):
    """The cache lies where no list of folders could know it, and is read as the library loads."""
    top, inner = ("import matplotlib.pyplot", "pass")[:: 1 if where == "on import" else -1]
    config(f"{top}\ndef s(x):\n    {inner}\n    return 1e-9 * x", "mine.py")
    prelude = f"import matplotlib as m; m.get_cachedir = lambda: {str(tmp_path)!r}"
    for _ in range(2):  # the first run writes the cache
        run = "run", config(SWEEP % "s"), "--schemes=mine.py", "--jobs=1", "--no-figures"
        process = spawn(*run, prelude=prelude)
        assert (process.communicate(timeout=90)[1], process.returncode)[1] == 0
    assert list(tmp_path.glob("fontlist*"))
    assert b"fontlist" not in (tmp_path / "results/sweep/run.json").read_bytes()


def test_a_file_on_another_drive_is_known_by_its_name(cli, config, monkeypatch, tmp_path):
    def no_way(*_):
        raise ValueError("path is on mount 'C:', start on mount 'D:'")

    monkeypatch.setattr("os.path.relpath", no_way)
    config("import numpy as np\ndef s(x):\n    return x * np.loadtxt('data.txt')", "mine.py")
    config("1e-9", "data.txt")
    options = config(SWEEP % "s"), "--schemes=mine.py"
    assert cli("run", *options, "--jobs=1").status == cli("plot", *options).status == 0
    config("2e-9", "data.txt")
    assert "data.txt has changed" in cli("plot", *options).err
