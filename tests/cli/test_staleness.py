"""After any edit, `--resume` gives the numbers of a fresh run."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from faults import posix

SWEEP = "metric: %s\nx: h\nparameters: {h: [2, 3], %s}\nmonte_carlo: {samples: 32}"
MEAN = SWEEP % ("mean", "scheme: s")
RUN = "run", "sweep.yaml", "--schemes=mine.py", "--no-figures"
SCHEME = "import numpy as np\n%s\ndef s(drop):\n    return np.full(len(drop), 1.0) * %s\n"


@pytest.fixture
def resumed(cli, config, csv_rows):
    """The values that a resumed run gives."""
    config(MEAN)

    def call(*options, status=0):
        call.outcome = cli(*RUN, "--resume", "--jobs=1", *options)
        assert call.outcome.status == status, call.outcome.err
        return None if status else [float(row["value"]) for row in csv_rows("results/sweep")]

    return call


SIDE_EFFECTS = {
    "a method": "x = [0]\nbest = x.__setitem__(0, 3)",
    "within a call": "x = [0]\ndef train(v):\n    x[0] = v\n    return 1\nloss = float(train(3))",
    "a default": "x = []\ndef unused(a=x.append(3)): pass",
    "an annotation": "x = []\ndef unused(a: x.append(3)): pass",
    "a class": "x = []\nclass Unused:\n    x.append(3)",
    "a library's function": "x = np.zeros(1)\nunused = np.add(x, 3, out=x)",
    "globals": "LEVEL = 3\nx = [globals()['LEV' + 'EL']]",
    "getattr": "LEVEL = 3\nx = [getattr(lambda: 0, '__glo' + 'bals__')['LEV' + 'EL']]",
    "a frame": "import sys\nLEVEL = 3\nx = [sys._getframe().f_globals['LEV' + 'EL']]",
    "a docstring": "def f():\n    '3'\nx = [int(f.__doc__)]",
}


@pytest.mark.parametrize("way", SIDE_EFFECTS)
@pytest.mark.commands(quick=1)
def test_code_that_the_scheme_never_names_still_counts(resumed, config, way):
    for value in (3, 4):
        config(SCHEME % (SIDE_EFFECTS[way].replace("3", str(value)), "x[0]"), "mine.py")
        assert resumed() == [value, value]


def test_an_earlier_draw_from_a_shared_generator_counts(resumed, config):
    for count in (3, 4):
        top = f"rng = np.random.default_rng(0)\nother = rng.random({count})\nown = rng.random()"
        config(SCHEME % (top, "own"), "mine.py")
        assert resumed()[0] == pytest.approx(np.random.default_rng(0).random(count + 1)[-1])


def test_the_class_of_an_unpickled_model_counts(resumed, config):
    config(b"cmodels\nModel\n)R.", "model.pkl")
    top = "import pickle, pathlib\nmodel = pickle.loads(pathlib.Path('model.pkl').read_bytes())"
    for imports in ("", "import models\n"):
        config(SCHEME % (imports + top, "model.value()"), "mine.py")
        for value in (3, 44):
            config(f"class Model:\n    def value(self): return {value}", "models.py")
            assert resumed() == [value, value]


@pytest.mark.parametrize("edited", ["helper.py", "table.txt"])
@pytest.mark.parametrize("where", ["at the top", "in the call"])
@pytest.mark.parametrize("jobs", ["--jobs=1", "--jobs=2"])
@pytest.mark.processes(quick=1)
def test_a_helper_counts_for_every_file_that_imports_it(
    spawn, config, csv_rows, tmp_path, edited, where, jobs
):
    config(SWEEP % ("mean", "scheme: [s, t]"))
    (tmp_path / "far").mkdir()
    config("VALUE = 3 * float(open('far/table.txt').read())", "far/helper.py")
    config("3", "far/table.txt")
    top = "import sys\nsys.path.insert(0, 'far')" + "\nimport helper" * (where == "at the top")
    code = SCHEME % (top, "__import__('help' + 'er').VALUE")
    config(code, "mine.py"), config(code.replace("def s", "def t"), "other.py")
    for value in ("9", "123"):
        _, err = spawn(*RUN, "--schemes=other.py", "--resume", jobs).communicate()
        assert [row["value"] for row in csv_rows("results/sweep")] == [value] * 4, err
        config((tmp_path / "far" / edited).read_text().replace("3", "41"), f"far/{edited}")


@posix
@pytest.mark.parametrize("name", ["'now/level.txt'", "os.path.realpath('now/level.txt')"])
def test_a_link_that_points_elsewhere_counts(resumed, config, name):
    config(SCHEME % ("import os", f"np.loadtxt({name})"), "mine.py")
    for value in (3, 4):
        Path(f"v{value}").mkdir()
        config(str(value), f"v{value}/level.txt")
        Path("now").unlink(missing_ok=True)
        Path("now").symlink_to(f"v{value}")
        assert resumed() == [value, value]


def test_data_in_the_users_cache_folder_counts(resumed, config, monkeypatch, tmp_path):
    (tmp_path / "home/.cache").mkdir(parents=True)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home/.cache"))
    config(SCHEME % ("", f"np.loadtxt({str(tmp_path / 'home/.cache/level')!r})"), "mine.py")
    for value in (3, 4):
        config(str(value), "home/.cache/level")
        assert resumed() == [value, value]


@pytest.mark.parametrize("name", ["'level.txt'", "os.path.abspath('level.txt')"])
@pytest.mark.commands(quick=1)
def test_a_relative_name_is_looked_for_in_the_working_folder(
    cli, config, csv_rows, monkeypatch, name
):
    config(MEAN), config(SCHEME % ("import os", f"np.loadtxt({name})"), "mine.py")
    options = "../sweep.yaml", "--schemes=../mine.py", "--out=../results", "--resume", "--jobs=1"
    for value, folder in (("3", Path("a").absolute()), ("4", Path("b").absolute())):
        folder.mkdir()
        (folder / "level.txt").write_text(value)
        monkeypatch.chdir(folder)
        assert cli("run", *options, "--no-figures").status == 0
        assert csv_rows("results/sweep")[0]["value"] == value


@pytest.mark.parametrize(
    "name", ["seed", "sampler", "same_users", "max_samples", "engines", "work"]
)
@pytest.mark.commands
def test_a_keyword_may_have_the_name_of_a_setting(resumed, cli, config, name):
    config(f"def s(drop, {name}=1):\n    return 0 * drop.x[:, 0] + {name}", "mine.py")
    for values in ([3, 4], [4, 3], [5]):
        config(SWEEP % ("mean", f"scheme: s, {name}: {values}"))
        assert resumed() == np.repeat(values, 2).tolist()
    config(SWEEP % ("mean", f"scheme: s, {name}: 6"))
    assert f"{name} was 5, and is 6" in cli("plot", *RUN[1:3]).err


@pytest.mark.parametrize("jobs", ["--jobs=1", "--jobs=2"])
@pytest.mark.processes(quick=1)
def test_data_that_is_edited_during_a_run_is_not_reused(resumed, config, jobs):
    top = """import subprocess, sys
def level(drop, h):
    if h == 3 and len(drop) == 2 and not os.path.exists('edited'):
        edit = "open('edited', 'w'); import os; open('n', 'w').write('4'); os.replace('n', 'level')"
        subprocess.run([sys.executable, '-c', edit])
    return np.loadtxt('level')"""
    code = SCHEME % (f"import os\n{top}", "level(drop, h)")
    config(code.replace("s(drop)", "s(drop, h)"), "mine.py"), config("3", "level")
    with pytest.raises(AssertionError, match="level changed during the run"):
        resumed(jobs)
    assert (resumed.outcome.status, Path("results/sweep").exists()) == (2, False)
    config("3", "level")
    assert resumed() == [3, 3]


@pytest.mark.parametrize("change", ["--samples=64", "--set=h=2,3,4", "--set=h=1,2,3"])
@pytest.mark.parametrize(("factor", "is_reused"), [(1 + 1e-8, True), (1.001, False)])
@pytest.mark.parametrize("draws", ["0", "1e-5 * rng.random((2, len(drop)))[1]"])
@pytest.mark.commands(quick=1)
def test_a_cached_drop_is_computed_again_before_new_ones_join_it(
    resumed, config, monkeypatch, change, factor, is_reused, draws
):
    """Another processor's rounding does not end the reuse, and nor does a result that is a time."""
    value = f"0 * drop.x[:, 0] + float(os.environ['FACTOR']) + {draws}"
    code = "import os, time\ndef s(drop, rng):\n"
    code += f"    return dict(v={value}, t=[time.time()] * len(drop))"
    config(code, "mine.py"), config(SWEEP % ("mean", "scheme: s, output: v"))
    monkeypatch.setenv("FACTOR", "1")
    resumed()
    monkeypatch.setenv("FACTOR", str(factor))
    values = resumed(change, "--out=results")
    assert values == pytest.approx([factor] * len(values), abs=2e-5)
    assert ("reused 64 cached drops" if is_reused else "now gives other") in resumed.outcome.out


@pytest.mark.parametrize(("factor", "is_reused"), [(1 + 1e-8, True), (1000, False)])
def test_the_sums_of_a_scheme_for_one_user_are_tested_too(
    resumed, config, monkeypatch, factor, is_reused
):
    code = "import os\ndef s(x, h):\n    assert len(x) != 2 or h < float(os.environ['STOP_AT'])\n"
    config(code + "    return 0 * x + 1e-9 * float(os.environ['FACTOR'])", "mine.py")
    config(SWEEP % ("rate", "scheme: s"))
    monkeypatch.setenv("FACTOR", "1"), monkeypatch.setenv("STOP_AT", "3")
    resumed(status=2)
    monkeypatch.setenv("FACTOR", str(factor)), monkeypatch.setenv("STOP_AT", "4")
    assert resumed() == pytest.approx([np.log2(1 + factor)] * 2)
    assert ("sweep: reused" in resumed.outcome.out) == is_reused


def test_a_stopped_run_that_contradicts_the_cache_leaves_no_mixture(
    resumed, cli, config, monkeypatch
):
    top = "import os\ncalls = []\ndef level():\n    calls.append(1)\n"
    top += "    assert len(calls) < int(os.environ['STOP'])\n    return float(os.environ['LEVEL'])"
    config(SCHEME % (top, "level()"), "mine.py")
    for level, stop in (("3", "99"), ("4", "12")):
        monkeypatch.setenv("LEVEL", level), monkeypatch.setenv("STOP", stop)
        assert cli(*RUN, "--jobs=1").status == (0 if stop == "99" else 2)
    monkeypatch.setenv("STOP", "99")
    shutil.rmtree("results/sweep")
    assert resumed() == [4, 4]


@pytest.mark.commands
def test_a_schemes_own_cache_counts_only_in_a_run_that_does_not_write_it(resumed, cli, config):
    """That run's numbers rest on the file, and it cannot see what the file was made from."""
    top = "import joblib\n@joblib.Memory('memo', verbose=0).cache\ndef level():\n    return 3"
    config(SCHEME % (top, "level()"), "mine.py")
    for runs, said in ((1, "reused 64 cached drops"), (2, "has changed, and scheme s uses it")):
        for _ in range(runs):
            assert " changed" not in cli(*RUN, "--jobs=1").out
        shutil.rmtree("memo")
        resumed()
        assert said in resumed.outcome.out
