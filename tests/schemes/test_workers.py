"""Worker processes and a cluster on loopback change no byte, and end cleanly."""

import os
import re
import signal
import socket
import sys
import time
from pathlib import Path

import pytest

posix = pytest.mark.skipif(sys.platform != "linux", reason="needs signals and /proc")

SWEEP = """
metric: pde
x: gamma_t_db
parameters: {gamma_t_db: [95, 100], M: 3}
curves: [{}, {max_active: 2}, {scheme: mine}]
monte_carlo: {samples: 2000}
"""
SCHEME = """
import os, time
from dataclasses import dataclass
from pathlib import Path

@dataclass
class Fading:
    shape: float

def mine(x, y, rng, system):
    if len(x) > 7:
        %s
    return system.gain(x, y) * rng.gamma(Fading(2).shape, 1, len(x))
"""
RUN = "run", "sweep.yaml", "--schemes", "mine.py", "--no-figures"


@pytest.fixture
def write(config):
    config(SWEEP)
    return lambda step="pass", more="": config(SCHEME % step + more, "mine.py")


@pytest.fixture
def reference(cli, write, files):
    write()
    assert cli(*RUN, "--jobs", 1, "--out", "one").status == 0
    return files("one/sweep")["data.csv"]


def finished(process):
    _, err = process.communicate(timeout=60)
    return process.returncode, err.decode()


@pytest.mark.parametrize("more", ["", "import threading\nFading.lock = threading.Lock()"])
def test_workers_change_no_byte(spawn, write, files, reference, tmp_path, more):
    write("Path(f'{os.getpid()}.pid').touch(); time.sleep(0.1)", more)
    process = spawn(*RUN, "--jobs", "2")
    assert finished(process)[0] == 0
    assert files("results/sweep")["data.csv"] == reference
    assert {int(path.stem) for path in tmp_path.glob("*.pid")} - {process.pid}


@pytest.mark.parametrize(
    ("step", "said"),
    [("1 / 0", "mine.py:12: scheme mine: Zero"), ("os._exit(3)", "worker process died")],
)
def test_a_mistake_in_a_worker_is_plain(spawn, write, step, said):
    write(step)
    status, err = finished(spawn(*RUN, "--jobs", "2"))
    assert status == 2
    assert said in err
    assert "Traceback" not in err


def members(session):
    found = []
    for pid in filter(str.isdigit, os.listdir("/proc")):  # noqa: PTH208
        try:
            with open(f"/proc/{pid}/stat") as stat:  # noqa: PTH123
                state, _, _, own = stat.read().rpartition(")")[2].split()[:4]
        except OSError:
            continue
        found += [pid] * (int(own) == session and state != "Z")
    return found


def wait_until(condition):
    for _ in range(600):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("it never happened")


@posix
@pytest.mark.parametrize("when", ["starting", "working", "killed"])
def test_no_worker_is_left_behind(spawn, write, tmp_path, when):
    write("Path('busy').touch(); time.sleep(600)")
    process = spawn(*RUN, "--jobs", "2", start_new_session=True)
    wait_until(
        lambda: (
            len(members(process.pid)) > 3 if when == "starting" else (tmp_path / "busy").exists()
        )
    )
    for pid in members(process.pid) if when == "working" else []:
        # They are born deaf to it, or one that is still starting would print a traceback.
        blocked = re.search(r"SigBlk:\s*(\w+)", Path(f"/proc/{pid}/status").read_text())[1]
        assert (
            b"popen_loky" not in Path(f"/proc/{pid}/cmdline").read_bytes() or int(blocked, 16) & 2
        )
    if when == "killed":
        process.kill()
    else:
        os.killpg(process.pid, signal.SIGINT)
    status, err = finished(process)
    assert when == "killed" or (status == 130 and "Traceback" not in err), err
    wait_until(lambda: not members(process.pid))


def test_a_run_without_a_scheme_loads_no_workers(spawn):
    prelude = "import sys; sys.modules.update(joblib=None, dask=None, distributed=None)"
    assert finished(spawn("run", "several_active", "--no-figures", prelude=prelude))[0] == 0


@pytest.fixture(scope="module")
def cluster():
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as local:
        yield local.scheduler_address


def test_a_cluster_changes_no_byte_when_a_worker_dies(
    cluster, spawn, write, config, files, reference, tmp_path
):
    fuse = tmp_path / "fuse"
    fuse.touch()
    config(
        f"import os\ndef blow():\n    try:\n        os.remove({str(fuse)!r})\n"
        "    except OSError:\n        return\n    os._exit(1)\n",
        "beside.py",
    )
    write("blow()", "from beside import blow")
    assert finished(spawn(*RUN, "--cluster", cluster))[0] == 0
    assert not fuse.exists()
    assert files("results/sweep")["data.csv"] == reference
    assert finished(spawn("check", *RUN[1:4], "--cluster", cluster))[0] == 0

    write("1 / 0")
    status, err = finished(spawn(*RUN, "--cluster", cluster))
    assert (status, "mine.py:12" in err, "Traceback" in err) == (2, True, False)


def test_a_scheduler_that_is_not_there(spawn, write):
    write()
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        status, err = finished(spawn(*RUN, "--cluster", address))
    assert status == 2
    assert err.startswith(f"error: --cluster {address}: no Dask scheduler answers")
    assert "Traceback" not in err


def test_without_dask_the_extra_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "pinchfig[cluster]" in cli("run", "fig5", "--cluster", "tcp://127.0.0.1:1").err
