"""A drop is solved once: a scheme's calls are counted, and bytes compared with a fresh run's."""

import errno
import json
import os
import random
import shutil
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from faults import posix

from pinchfig.engines import cache as kept_files
from pinchfig.model.search.positions import PositionSearch

CODE = """
import os
from pathlib import Path
import numpy as np

def log(drop):
    with open(%r, "a") as file:
        file.write("." * len(drop))
    assert os.path.getsize(%r) < int(os.environ.get("FAIL_AFTER", 10**9))

def mine(drop, M, shift=0.0):
    log(drop)
    step = float((Path(__file__).parent / "step.txt").read_text())
    at = (drop.x[:, :, None] + shift).clip(0, 9) + step * np.arange(M)
    history = [[x] * (1 + int(x > 5)) + [0.0] for x in drop.x[:, 0]]
    outputs = {"history": history, "far": np.ma.masked_less(drop.x[:, 0], 2)}
    return {"positions": at, "outputs": outputs}

def steered(drop):
    log(drop)
    W = np.linalg.pinv(drop.estimate(drop.x))
    return {"positions": drop.x, "beams": W / np.linalg.norm(W, axis=(1, 2), keepdims=True)}

def noisy(drop, rng):
    log(drop)
    return rng.random(len(drop))

def total(rate):
    return rate.sum(axis=1)
"""
PARAMETERS = {"P_t_dbm": [0, 10], "users": 2, "guides": 2, "access": "zf", "M": 2}
BASE = {"metric": "rate", "x": "P_t_dbm", "samples": 32, "scheme": "mine", **PARAMETERS}
TOP = "metric", "x", "curves", "baseline"


def text_of(keys):
    config = {name: keys[name] for name in TOP if name in keys}
    config["parameters"] = {n: v for n, v in keys.items() if n not in (*TOP, "samples", "seed")}
    config["monte_carlo"] = {name: keys[name] for name in ("samples", "seed") if name in keys}
    return json.dumps(config | {"figure": {"formats": "tex"}})


@pytest.fixture
def solved(cli, config, tmp_path):
    """Give a command a config, and count the drops that its scheme gets."""
    log = tmp_path / "log"
    config(CODE % (str(log), str(log)), "mine.py")
    config("0.01", "step.txt")

    def call(keys, *options, command="run", name="sweep.yaml", status=0):
        log.write_text("")
        jobs = ["--jobs=1"] * (command == "run" and not {"--jobs=2", "--cluster"} & {*options})
        config(text_of(BASE | keys), name)
        call.outcome = cli(command, name, "--schemes=mine.py", *jobs, *options)
        assert call.outcome.status == status, call.outcome.err
        return len(log.read_text())

    return call


def route_of(where, cluster):
    return [where, cluster()] if where == "--cluster" else [where]


@pytest.fixture
def lazy_cluster(request):
    return lambda: request.getfixturevalue("cluster")


CHANGES = {
    "more samples": ({"samples": 320}, 2 * 288),
    "a value added": ({"P_t_dbm": [0, 5, 10]}, 32),
    "a value removed": ({"P_t_dbm": [10]}, 0),
    "a value replaced": ({"P_t_dbm": [10, 20]}, 32),
    "another axis": ({"x": "M", "M": [1, 2], "P_t_dbm": 10}, 32),
    "a label": ({"curves": [{"label": "Mine"}]}, 0),
    "metric": ({"metric": "outage", "rate_thr": 3}, 0),
    "the least power": ({"metric": "power", "x": "rate_thr", "rate_thr": [1, 2], "P_t_dbm": 0}, 0),
    "report": ({"report": "worst"}, 0),
    "percentile": ({"percentile": 50}, 0),
    "output": ({"metric": "mean", "output": "far"}, 0),
    "iteration": ({"metric": "mean", "output": "history", "iteration": [0, 1, 2]}, 0),
    "baseline": ({"curves": [{}, {"scheme": "none", "label": "B"}], "baseline": "B"}, 0),
    "measure": ({"metric": "mean", "measure": "total"}, 0),
    "blockage": ({"blockage_per_m": 0.05}, 0),
    "fading": ({"rician_k_db": 5, "antenna_error": 0.001}, 0),
    "the estimate": ({"csi": "geometric", "csi_error": 0.1}, 0),
    "the reported places": ({"user_error": 0.1}, 64),
    "the room": ({"h": 4}, 64),
    "the seed": ({"seed": 2}, 64),
    "its own parameter": ({"shift": 0.5}, 64 + 2),  # and the trial of that value
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("where", ["--jobs=1", "--jobs=2", "--cluster"])
@pytest.mark.processes(quick=len(CHANGES))
def test_only_what_is_new_is_solved(solved, files, lazy_cluster, change, where):
    keys, new = CHANGES[change]
    route, workers = route_of(where, lazy_cluster), 2 * (where != "--jobs=1")
    assert 64 < solved({}, *route) <= 64 + 16 + workers
    again = solved(keys, "--resume", *route, name="other.yaml")
    # Each worker repeats one drop, which this process has solved first.
    # Before cached drops are used, one of those is computed again.
    repeated = {"more samples": 2, "a value added": 1, "a value replaced": 1, "another axis": 1}
    expected = new + repeated.get(change, 0) if new else 1
    assert expected <= again <= expected + (workers + 1) * bool(new and workers)
    solved(keys, "--out=fresh", name="other.yaml")
    assert files("results/other") == files("fresh/other")


@pytest.mark.parametrize(
    "change", [name for name in CHANGES if name not in ("output", "iteration")]
)
@pytest.mark.examples
def test_the_built_in_search_is_kept_too(solved, files, monkeypatch, change):
    searched, places = [], PositionSearch.antenna_positions
    monkeypatch.setattr(
        PositionSearch,
        "antenna_positions",
        lambda *all: searched.append(len(all[2])) or places(*all),
    )
    search = {"scheme": "none", "placement": "searched", "search_step": 1, "aim": "sum_rate"}
    keys, new = CHANGES["a label" if change == "its own parameter" else change]
    solved(search)
    assert sum(searched) == 64
    solved(search | keys, "--resume", name="other.yaml")
    assert sum(searched) == 64 + new
    solved(search | keys, "--out=fresh", name="other.yaml")
    assert files("results/other") == files("fresh/other")


@pytest.mark.commands
def test_a_design_that_reads_the_estimate_is_solved_again_in_another_room(solved):
    keys = {"scheme": "steered", "M": 1}
    solved(keys)
    for room in ({"rician_k_db": 5}, {"blockage_per_m": 0.01}):
        assert solved(keys | room, "--resume") == 64
        assert "another threshold, objective or channel" in solved.outcome.out
    assert solved(keys | {"report": "worst"}, "--resume") == 1


@pytest.mark.commands
def test_the_configs_of_one_command_share_and_a_plain_run_starts_afresh(solved, config):
    config(text_of(BASE | {"report": "worst", "samples": 64}), "second.yaml")
    layout = {n: v for n, v in BASE.items() if n != "x"} | {"metric": "layout", "P_t_dbm": 10}
    config(text_of(layout), "third.yaml")
    for _ in range(2):
        assert 128 < solved({}, "second.yaml", "third.yaml") <= 128 + 16
        assert "second: reused 64 cached drops.\n" in solved.outcome.out
        assert "third: reused 1 cached drop.\n" in solved.outcome.out


@pytest.mark.commands
def test_a_trial_has_16_drops_however_many_curves_there_are(solved):
    keys = {"shift": [0, 0.1, 0.2, 0.3], "D_x": [10, 20], "samples": 16}
    assert 16 * 16 < solved(keys) <= 16 * 16 + 16
    for users, guides in ((2, 3), (3, 4), (1, 1)):
        keys = {"scheme": "noisy", "users": users, "guides": guides, "h": [2, 3, 4]}
        assert 6 * 32 < solved(keys) <= 6 * 32 + 16


@pytest.mark.commands
def test_plot_and_table_call_no_scheme(solved, cli, config, tmp_path):
    solved({"metric": "mean", "output": "far"})
    shutil.rmtree("results/.kept")
    keys = {"metric": "mean", "output": "far", "curves": [{"color": "red", "table": "mean"}]}
    assert [solved(keys, command=name) for name in ("plot", "table")] == [0, 0]
    assert b"Mean far" in Path("results/sweep/sweep.tex").read_bytes()
    options = config("metric: layout\nparameters: {scheme: mine}"), "--schemes=mine.py"
    assert cli("run", *options).status == 0
    drawn, _ = Path("results/sweep/sweep.png").read_bytes(), (tmp_path / "log").write_text("")
    assert cli("plot", *options).status == 0
    assert ((tmp_path / "log").read_text(), Path("results/sweep/sweep.png").read_bytes()) == (
        "",
        drawn,
    )


@pytest.mark.parametrize(
    ("name", "old", "new", "said"),
    [
        ("mine.py", "clip(0, 9)", "clip(0, 8)", "scheme mine has changed"),
        ("step.txt", "0.01", "0.02", "step.txt has changed, and scheme mine uses it"),
        ("mine.py", "rate.sum", "rate.min", None),
        ("mine.py", "rng.random", "rng.normal", None),
    ],
)
@pytest.mark.commands
def test_code_and_data_count_where_the_scheme_reaches_them(solved, config, name, old, new, said):
    solved({})
    config(Path(name).read_text().replace(old, new), name)
    again = solved({"metric": "mean", "measure": "total"}, "--resume")
    assert (again > 64, again == 1) == (bool(said), not said)
    assert (said or "reused 64 cached drops") in solved.outcome.out


def test_the_reason_has_the_names_that_were_typed(solved):
    solved({"P_t_dbm": [10]})
    solved({"P_t_dbm": [20]}, "--resume")
    assert "cached drops differ: P_t_dbm was 10, and is 20." in solved.outcome.out


@pytest.mark.commands
def test_another_version_of_an_imported_package_is_a_change(solved, config, monkeypatch, tmp_path):
    about = tmp_path / "site/my_solver-1.dist-info/METADATA"
    about.parent.mkdir(parents=True)
    monkeypatch.syspath_prepend(tmp_path / "site")
    monkeypatch.setitem(sys.modules, "my_solver", random)
    config(
        Path("mine.py").read_text().replace("    step =", "    import my_solver\n    step ="),
        "mine.py",
    )
    about.write_text("Name: my_solver\nVersion: 1")
    solved({})
    assert solved({"report": "worst"}, "--resume") == 1
    shutil.rmtree(about.parent)
    assert solved({"report": "worst"}, command="plot") == 0
    about.parent.mkdir()
    about.write_text("Name: my_solver\nVersion: 2")
    solved({"report": "worst"}, command="plot", status=2)
    assert "the package my_solver has changed" in solved.outcome.err
    assert solved({"report": "worst"}, "--resume") > 64


def test_a_file_that_compiled_code_opens_counts_if_the_code_names_it(solved, config):
    config(
        Path("mine.py").read_text().replace("    step =", "    'a' or 'net.h5'\n    step ="),
        "mine.py",
    )
    config("1", "net.h5")
    solved({})
    config("2", "net.h5")
    assert solved({}, "--resume") > 64


@pytest.mark.commands
def test_new_drops_of_a_scheme_with_rng_get_streams_of_their_own(solved, csv_rows):
    keys = {"scheme": "noisy", "metric": "mean", "P_t_dbm": [0]}
    solved(keys)
    fresh = csv_rows("results/sweep")
    assert solved(keys | {"samples": 96}, "--resume") == 64 + 1
    assert "from those of a run without --resume" in solved.outcome.out
    assert solved(keys | {"samples": 160}, "--resume", "--save-drops") == 64 + 1
    from scipy.io import loadmat

    assert len(np.unique(loadmat("results/sweep/mean_drops.mat")["value"])) == 160
    solved(keys | {"samples": 160}, "--jobs=1", command="check")
    assert "must agree statistically" in solved.outcome.out
    assert (solved(keys, "--resume"), csv_rows("results/sweep")) == (1, fresh)


@pytest.mark.commands
def test_a_scheme_with_rng_gets_its_earlier_numbers_back(solved, config, csv_rows):
    code = Path("mine.py").read_text().replace("random(len(drop))", "random((2, len(drop)))[1]")
    config(code, "mine.py")
    keys = {"scheme": "noisy", "metric": "mean"}
    solved(keys | {"samples": 96})
    fresh = csv_rows("results/sweep")
    solved(keys)
    assert (solved(keys | {"samples": 96}, "--resume"), csv_rows("results/sweep")) == (1 + 2, fresh)


TOP_LEVEL = """
import helper
_rng = np.random.default_rng(0)
spare = _rng.random(3)
AT = _rng.random() + helper.offset()
"""
EDITS = [
    ("mine.py", "clip(0, 9)", "clip(0, 8)"),
    ("mine.py", "rate.sum", "rate.min"),
    ("mine.py", "random(3)", "random(4)"),
    ("helper.py", "0.25", "0.5"),
]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.fuzzing(quick=2)
def test_any_edits_stops_and_resumes_end_in_the_bytes_of_a_fresh_run(
    solved, cli, config, files, monkeypatch, seed
):
    rng, keys = random.Random(seed), {}
    config(Path("mine.py").read_text().replace("+ shift)", "+ shift + AT)") + TOP_LEVEL, "mine.py")
    config("def offset():\n    return 0.25", "helper.py")
    for _ in range(10):
        step = rng.choice(
            ["edit", "edit", "edit", "code", "code", "data", "damage", "stop", "stop"]
        )
        kept = sorted(Path("results/.kept").glob("*/*"))
        if step == "edit":
            keys = rng.choice(list(CHANGES.values()))[0] | {"samples": rng.choice([20, 32, 70])}
        elif step == "data":
            config(rng.choice(["0.01", "0.02"]), "step.txt")
        elif step == "code":
            name, one, other = rng.choice(EDITS)
            text = Path(name).read_text()
            config(text.replace(one, other) if one in text else text.replace(other, one), name)
        elif step == "damage" and kept:
            path = rng.choice(kept)
            path.write_bytes(path.read_bytes()[: rng.randrange(400)])
        with monkeypatch.context() as patched:
            patched.setenv("FAIL_AFTER", str(rng.randrange(40) if step == "stop" else 10**9))
            Path("log").write_text("")
            options = "--schemes=mine.py", "--jobs=1", *["--resume"] * (rng.random() < 0.8)
            cli("run", config(text_of(BASE | keys)), *options)
    solved(keys, "--resume")
    solved(keys, "--out=fresh")
    assert files("results/sweep") == files("fresh/sweep")


@pytest.mark.parametrize(
    "damage", ["cut", "empty", "a pickle", "another batch's", "a folder", "bits"]
)
@pytest.mark.commands
def test_a_damaged_file_costs_only_its_own_drops(solved, files, damage):
    solved({"report": "worst"}, "--out=fresh")
    solved({})
    path, other = (min(Path("results/.kept").glob(f"*/{batch}-*")) for batch in (3, 4))
    whole = path.read_bytes()
    at = whole.index(b"NUMPY") + 125  # within the first array
    contents = {"cut": whole[:-30], "empty": b"", "a pickle": b"\x80\x04K\x01."}
    contents |= {"another batch's": other.read_bytes(), "bits": whole[:at] + b"?" + whole[at + 1 :]}
    path.unlink()
    path.write_bytes(contents[damage]) if damage in contents else path.mkdir()
    # A cached drop is computed again, at the first point and at the damaged one. One more is
    # computed if sums must stand in for the file.
    assert solved({"report": "worst"}, "--resume") - 2 - (damage == "a folder") in (1, 2)
    assert files("results/sweep") == files("fresh/sweep")


def test_a_full_disk_is_one_warning_and_leaves_no_part_of_a_file(solved, files, monkeypatch):
    def full(action, path):
        raise OSError(errno.ENOSPC, "No space left on device")

    solved({}, "--out=fresh")
    monkeypatch.setattr(kept_files, "retry_on_permission_error", full)
    solved({})
    assert solved.outcome.err.count("finished work cannot be cached (No space") == 1
    assert files("results/sweep") == files("fresh/sweep")
    assert not list(Path("results/.kept").glob("*/*"))


def test_use_renews_the_cache(solved):
    solved({})
    for path in Path("results/.kept").glob("*/*"):
        os.utime(path, (0, time.time() - 45 * 86_400))
    assert solved({}, "--resume") == solved({"report": "worst"}, "--resume") == 1


@posix
def test_only_its_own_files_are_deleted(solved, tmp_path):
    names = "thesis/draft.tex", "runs/1-0123456789abcdef.npz", f"{'a' * 32}/output.pkl", "notes"
    for path in (
        tmp_path / "scratch" / name for name in (*names, f"{'b' * 32}/0-0123456789abcdef.npz")
    ):
        path.parent.mkdir(exist_ok=True, parents=True)
        path.touch()
        os.utime(path, (0, 0)), os.utime(path.parent, (0, 0))
    Path("results").mkdir()
    Path("results/.kept").symlink_to(tmp_path / "scratch")
    solved({})
    assert all((tmp_path / "scratch" / name).exists() for name in names)
    assert not (tmp_path / "scratch" / ("b" * 32)).exists()


def test_the_seconds_of_a_drop_leave_out_the_warm_up(solved, config, monkeypatch):
    """The scheme moves a clock of the test's own, by 2 s at first and then by 2 ms a drop."""
    monkeypatch.setattr("pinchfig.model.drops.cached.time", clock := SimpleNamespace(now=0))
    clock.perf_counter = lambda: clock.now
    code = "from pinchfig.model.drops import cached\nwarm = []\ndef mine(drop):\n"
    code += "    cached.time.now += 0.002 * len(drop) + 2 * (not warm)\n    warm.append(1)\n"
    config(code + "    return {'positions': drop.x}", "mine.py")
    solved({})
    solved({"P_t_dbm": [20]}, "--resume")
    solved({"P_t_dbm": [20]}, command="table")
    assert solved.outcome.out.split()[-1] == "0.002"


@pytest.mark.commands
def test_old_work_goes_and_the_rest_stays_within_the_limit(solved, monkeypatch):
    def size():
        return sum(path.stat().st_size for path in Path("results/.kept").glob("*/*"))

    solved({})
    for path in Path("results/.kept").glob("*/*"):
        os.utime(path, (0, time.time() - 31 * 86_400))
    assert solved({"P_t_dbm": [10], "report": "worst"}, "--resume") == 1
    assert solved({"report": "worst"}, "--resume", name="other.yaml") == 32 + 1
    monkeypatch.setattr(kept_files, "MAX_BYTES", limit := 1.2 * size())
    solved({"h": 4})
    assert size() <= limit
    assert solved({"h": 4, "report": "worst"}, "--resume") == 1


@pytest.mark.processes
def test_runs_at_once_and_a_kill_leave_a_sound_store(solved, spawn, config, files, tmp_path):
    solved({"samples": 640}, "--out=fresh")
    config(
        Path("mine.py")
        .read_text()
        .replace("    assert", "    __import__('time').sleep(0.05)\n    assert"),
        "mine.py",
    )
    (tmp_path / "log").write_text("")
    runs = []
    for number, samples in enumerate((320, 640, 640)):
        name = config(text_of(BASE | {"samples": samples}), f"run{number}.yaml")
        runs.append(spawn("run", name, "--schemes=mine.py", "--resume", "--jobs=1"))
    while len(list(Path("results/.kept").glob("*/*-*"))) < 12 and runs[2].poll() is None:
        time.sleep(0.01)
    runs[2].kill()
    assert [b"Traceback" in each.communicate(timeout=90)[1] for each in runs] == [False] * 3
    assert [each.returncode for each in runs[:2]] == [0, 0]
    assert solved({"samples": 640}, "--resume") == 1
    assert files("results/sweep")["data.csv"] == files("fresh/sweep")["data.csv"]
