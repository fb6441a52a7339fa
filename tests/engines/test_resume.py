"""A stopped run goes on where it was, writes the same bytes, and reuses nothing stale."""

import errno
import os
import random
import signal
import time
from pathlib import Path

import pytest
from faults import posix

from pinchfig.version import versions

SCHEME = """
import os, time
from pathlib import Path

def slow(x, y, rng, system, shape=2.0):
    if len(x) > 7:
        with open("calls", "a") as log:
            log.write(".")
        time.sleep(float(os.environ.get("PAUSE", 0)))
        assert len(Path("calls").read_text()) != int(os.environ.get("FAIL_AT", 0))
    return system.gain(x, y) * rng.gamma(shape, 1 / shape, len(x)) * float(Path("data").read_text())
"""
FIGURE = "\nfigure: {formats: tex}"
CURVES = "metric: rate\nx: M\nparameters: {M: [1, 2]}\nmonte_carlo: {samples: 800}" + FIGURE
CURVES += "\ncurves: [{placement: optimised}, {scheme: slow}]"
CONFIGS = {
    "curves": CURVES,
    "sobol": CURVES.replace("800", "1024, sampler: sobol"),
    "rel_error": CURVES.replace("800", "400, rel_error: 0.01"),
    "antennas": "metric: antennas\nx: D_x\nparameters: {D_x: [20, 30], scheme: slow}\n"
    "target: {rate: 4}\nmonte_carlo: {samples: 400, max_samples: 1600}" + FIGURE,
}
RUN = "run", "sweep.yaml", "--schemes", "mine.py"


@pytest.fixture(autouse=True)
def scheme(config):
    config(SCHEME, "mine.py")
    config("1", "data")
    config(CURVES)


@pytest.fixture
def calls(tmp_path):
    def taken():
        """The batches that were started since the last look."""
        count = len((tmp_path / "calls").read_text()) if (tmp_path / "calls").exists() else 0
        (tmp_path / "calls").write_text("")
        return count

    return taken


@pytest.fixture
def stopped(cli, monkeypatch, calls):
    def run(batch, *options):
        with monkeypatch.context() as patched:
            patched.setenv("FAIL_AT", str(batch))
            outcome = cli(*RUN, "--jobs=1", *options)
        assert (outcome.status, calls()) == (2, batch)
        return outcome.err

    return run


@pytest.mark.parametrize("name", CONFIGS)
@pytest.mark.processes(quick=1)
def test_an_error_loses_only_its_batch(cli, config, files, calls, stopped, tmp_path, name):
    config(CONFIGS[name])
    assert cli(*RUN, "--jobs=1", "--out=whole").status == 0
    needed = calls()
    assert "--resume" in stopped(needed // 2).splitlines()[-1]
    stopped(5, "--resume")
    assert "reused" in cli(*RUN, "--jobs=1", "--resume").out
    assert calls() == needed - (needed // 2 - 1) - 4
    assert files("results/sweep") == files("whole/sweep")
    assert sorted(path.name for path in (tmp_path / "results").iterdir()) == [".kept", "sweep"]
    assert ": reused" in cli(*RUN, "--jobs=1", "--resume").out
    assert (calls(), files("results/sweep")) == (0, files("whole/sweep"))


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP", "SIGKILL"])
@pytest.mark.processes
def test_a_signal_at_a_seeded_moment(cli, config, spawn, files, calls, tmp_path, name):
    config(CONFIGS["rel_error"])
    cli(*RUN, "--jobs=1", "--out=whole")
    needed, number = calls(), getattr(signal, name)
    moment = random.Random(name).randrange(needed // 2, needed - 20)
    environment = os.environ | {"PAUSE": str(12 / needed if name == "SIGKILL" else 0.03)}
    process = spawn(*RUN, "--jobs=2", env=environment, start_new_session=True)
    while (tmp_path / "calls").stat().st_size < moment and process.poll() is None:
        time.sleep(0.01)
    os.killpg(process.pid, number)
    err, started = process.communicate(timeout=60)[1].decode(), calls()
    assert process.returncode in (128 + number, -signal.SIGKILL)
    assert name == "SIGKILL" or err.splitlines()[-1].startswith("Cached "), err
    assert cli(*RUN, "--jobs=1", "--resume").status == 0
    assert calls() < (needed if name == "SIGKILL" else needed - started + 6)
    assert files("results/sweep") == files("whole/sweep")


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("mine.py", "len(x) > 7", "len(x) > 8"),
        ("data", "1", "2"),
        ("sweep.yaml", "800", "800, seed: 2"),
        ("sweep.yaml", "800", "816"),
        ("sweep.yaml", "2]", "2], h: 4"),
        ("sweep.yaml", "2]", "2], gamma_t_db: 91"),
        ("sweep.yaml", "slow", "slow, shape: 3"),
        ("sweep.yaml", "rate", "pde"),
    ],
)
@pytest.mark.parametrize("finished", [False, True])
@pytest.mark.processes(quick=4)
def test_nothing_stale_is_reused(cli, config, calls, stopped, name, old, new, finished):
    assert cli(*RUN, "--jobs=1").status == 0 if finished else stopped(30)
    calls()
    config(Path(name).read_text().replace(old, new), name)
    assert cli(*RUN, "--jobs=1", "--resume").status == 0
    assert calls() == 32


def test_another_version_reuses_nothing(cli, calls, stopped, monkeypatch):
    cli(*RUN, "--jobs=1")
    calls()
    stopped(30)
    monkeypatch.setitem(versions(), "pinchfig", "9")
    assert "nothing was reused, since the stored" in cli(*RUN, "--jobs=1", "--resume").out
    assert calls() == 32


def test_only_new_curves_are_computed(cli, config, files, calls):
    cli(*RUN, "--jobs=1")
    config(
        CURVES.replace(
            "{scheme: slow}", "{scheme: slow, shape: 3}, {scheme: slow, label: A, table: b}"
        )
    )
    calls()
    assert (
        "reused 1 finished curve and 32 simulated batches" in cli(*RUN, "--jobs=1", "--resume").out
    )
    assert calls() == 32
    cli(*RUN, "--jobs=1", "--out=whole")
    assert files("results/sweep") == files("whole/sweep")


@pytest.mark.parametrize("name", ["rate_slow_sim.dat", "data.csv", "run.json"])
@pytest.mark.commands(quick=1)
def test_an_edited_result_is_computed_again(cli, files, name):
    cli(*RUN, "--jobs=1")
    whole, path = files("results/sweep"), Path("results/sweep", name)
    path.write_text(path.read_text().replace("8", "7"))
    assert cli(*RUN, "--jobs=1", "--resume").status == 0
    assert files("results/sweep") == whole


def test_a_plain_run_and_check_reuse_nothing_and_destroy_nothing(cli, calls, stopped):
    stopped(30)
    stopped(3)
    cli(*RUN, "--jobs=1", "--resume")
    assert calls() == 3
    assert cli("check", *RUN[1:], "--jobs=1").status == cli(*RUN, "--jobs=1").status == 0
    assert calls() == 64


def test_a_torn_or_foreign_file_costs_only_its_own_work(cli, files, calls, stopped):
    stopped(30)
    _, path = sorted(Path("results/.kept").glob("*/*"), key=os.path.getmtime)
    path.write_bytes(path.read_bytes()[:-9])
    path.with_name("0-0123456789abcdef.npz").write_bytes(b"\x80\x04pickle\n00000000 \n{}")
    path.with_name("0-fedcba9876543210.npz").mkdir()
    assert cli(*RUN, "--jobs=1", "--resume").status == 0
    assert calls() == 16
    cli(*RUN, "--jobs=1", "--out=whole")
    assert files("results/sweep") == files("whole/sweep")


def test_a_full_disk_is_a_warning(cli, monkeypatch):
    def full(action, path):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("pinchfig.engines.cache.retry_on_permission_error", full)
    outcome = cli(*RUN, "--jobs=1")
    assert (outcome.status, outcome.err.count("cannot be cached (No space")) == (0, 1)


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGUSR1"])
@pytest.mark.processes
def test_a_bare_except_cannot_swallow_a_signal(cli, config, spawn, files, name):
    code = f"""
import os, signal
def slow(x, y, system):
    try:
        if len(x) > 7 and "STOP" in os.environ and x[0] > 8:
            signal.raise_signal(signal.{name})
        return system.gain(x, y)
    except:
        return 0 * x
"""
    config(code, "mine.py")
    process = spawn(*RUN, "--jobs=1", "--no-figures", env=os.environ | {"STOP": ""})
    err = process.communicate(timeout=60)[1].decode()
    assert (process.returncode, "--resume" in err) == (128 + getattr(signal, name), True)
    assert "reused" in cli(*RUN, "--jobs=1", "--no-figures", "--resume").out
    cli(*RUN, "--jobs=1", "--no-figures", "--out=whole")
    assert files("results/sweep") == files("whole/sweep")


def test_a_run_removes_only_what_is_very_old(cli, calls, stopped):
    stopped(30, "--set=D_x=30")
    old = Path("results/.kept/0123456789abcdef0123456789abcdef/0-0123456789abcdef.npz")
    old.parent.mkdir()
    old.touch()
    os.utime(old, (0, 0))
    assert cli(*RUN, "--jobs=1", "--samples=16").status == 0
    assert not old.parent.exists()
    assert "reused 31" in cli(*RUN, "--jobs=1", "--set=D_x=30", "--resume").out
    assert calls() == 3


def test_a_longer_axis_reuses_the_sums_of_its_earlier_points(cli, config, calls, files):
    cli(*RUN, "--jobs=1")
    config(CURVES.replace("[1, 2]", "[3, 1, 2]"))
    assert calls() == 32
    assert (cli(*RUN, "--jobs=1", "--resume").status, calls()) == (0, 16)
    cli(*RUN, "--jobs=1", "--out=whole")
    assert files("results/sweep") == files("whole/sweep")


@posix
def test_results_are_on_the_disk_when_a_run_ends(cli, stopped, monkeypatch):
    stopped(30)
    synced = set()

    def fsync(descriptor):
        if Path("results/.kept").exists():
            synced.add(os.fstat(descriptor).st_ino)

    monkeypatch.setattr(os, "fsync", fsync)
    assert cli(*RUN, "--jobs=1", "--resume").status == 0
    folder = Path("results/sweep")
    assert {path.stat().st_ino for path in [folder, *folder.iterdir()]} <= synced
