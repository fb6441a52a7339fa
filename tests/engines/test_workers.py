"""Worker processes and a cluster on loopback change no byte, and end cleanly."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.metadata import requires
from pathlib import Path
from types import SimpleNamespace

import pytest

import pinchfig
from pinchfig.cli import display
from pinchfig.engines.interface import Options
from pinchfig.engines.monte_carlo.workers import Threads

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
NO_DASK = "import sys; sys.modules.update(dask=None, distributed=None)"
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
@pytest.mark.processes(quick=1)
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
@pytest.mark.processes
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
@pytest.mark.parametrize("when", ["starting", "working", "SIGTERM", "SIGHUP", "no pgrep"])
@pytest.mark.processes
def test_no_worker_is_left_behind(spawn, write, tmp_path, when):
    write("Path('busy').touch(); time.sleep(600)")
    options = {"env": os.environ | {"PATH": ""}, "prelude": NO_DASK} if when == "no pgrep" else {}
    process = spawn(*RUN, "--jobs", "2", start_new_session=True, **options)
    number = getattr(signal, when, signal.SIGINT)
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
    os.killpg(process.pid, number)
    status, err = finished(process)
    assert (status, "Traceback" in err, "leaked" in err) == (128 + number, False, False), err
    wait_until(lambda: not members(process.pid))
    assert not list(Path("/dev/shm").glob(f"sem.loky-{process.pid}-*"))


@pytest.mark.processes
def test_a_run_without_a_scheme_loads_no_workers(spawn):
    prelude = "import sys; sys.modules.update(joblib=None, dask=None, distributed=None)"
    assert finished(spawn("run", "several_active", "--no-figures", prelude=prelude))[0] == 0


@pytest.mark.cluster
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


@pytest.mark.cluster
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


def test_psutil_needs_no_extra():
    """Without it, ending a worker needs `pgrep`, which slim containers lack."""
    assert any(re.fullmatch(r"psutil>=[\d.]+", each) for each in requires("pinchfig"))


@pytest.mark.simulations
def test_a_cpu_quota_limits_the_processes(spawn, write, tmp_path):
    write("Path(f'{os.getpid()}.pid').touch()")
    process = spawn(*RUN, prelude="import joblib; joblib.cpu_count = lambda: 1")
    assert finished(process)[0] == 0
    assert [int(path.stem) for path in tmp_path.glob("*.pid")] == [process.pid]


@pytest.mark.parametrize("where", ["--jobs=1", "--jobs=2", "--cluster"])
@pytest.mark.cluster
def test_what_a_scheme_prints_goes_to_standard_error(spawn, write, cluster, where):
    write("print('last words', end=''); 1 / 0", "print('loading')")
    process = spawn(*RUN, where, *[cluster] * (where == "--cluster"))
    out, err = process.communicate(timeout=60)
    assert (out, b"loading" in err, b"last words" in err) == (b"", True, True)


@pytest.mark.processes
def test_printing_spoils_neither_json_nor_a_closed_pipe(spawn, write):
    write("print('busy' * 9999)")
    process = spawn(*RUN, "--jobs=2", stderr=subprocess.STDOUT)
    with process:
        process.stdout.close()
    assert process.returncode == 0
    write("print('busy'); os.write(1, b'solver')")
    process = spawn("design", "--rate=1", "--set=scheme=mine", "--schemes=mine.py", "--json")
    assert json.loads(process.communicate(timeout=60)[0])[0]["M"] == 1


@pytest.mark.parametrize("inner", ["pass", "from beside import shape"])
@pytest.mark.cluster
def test_state_and_neighbours_on_a_cluster(cli, cluster, spawn, config, files, tmp_path, inner):
    (tmp_path / "code").mkdir()
    config("import functools\n@functools.cache\ndef shape():\n    return 2", "code/beside.py")
    code = f"""
import time
import numpy as np
{"from beside import shape" if inner == "pass" else ""}
def mine(x, y, rng, system):
    {inner}
    np.random.seed(rng.integers(2**32))
    time.sleep(0.02)
    return system.gain(x, y) * np.random.gamma(shape(), 1, len(x))
"""
    run = "run", config(SWEEP), "--schemes", config(code, "code/mine.py"), "--no-figures"
    assert cli(*run, "--jobs=1", "--out=one").status == 0
    assert finished(spawn(*run, "--cluster", cluster))[0] == 0
    assert files("results/sweep") == files("one/sweep")


@pytest.mark.cluster
def test_a_worker_with_another_pinchfig_is_refused(cluster, spawn, write):
    write()
    prelude = "import pinchfig.version; pinchfig.version.__version__ = '9.9'"
    status, err = finished(spawn(*RUN, "--cluster", cluster, prelude=prelude))
    assert status == 2
    assert re.search(rf"a worker has pinchfig {pinchfig.__version__} .*, and this is 9\.9", err)


@posix
@pytest.mark.cluster
def test_a_scheduler_that_is_lost(spawn, write, tmp_path):
    code = """
import time
from distributed import LocalCluster
local = LocalCluster(n_workers=1, processes=False, protocol="tcp", host="127.0.0.1",
    dashboard_address=None,
    scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"})
print(local.scheduler_address, flush=True)
time.sleep(100)
"""
    write(f"Path({str(tmp_path / 'busy')!r}).touch(); time.sleep(50)")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", code], text=True, **pipes) as scheduler:
        try:
            process = spawn(*RUN, "--cluster", scheduler.stdout.readline().strip())
            wait_until((tmp_path / "busy").exists)
            scheduler.kill()
            status, err = finished(process)
        finally:
            scheduler.kill()
    assert (status, "--cluster" in err, "Traceback" in err) == (2, True, False), err


def test_batches_of_different_points_run_at_once(monkeypatch):
    """Each waits until 32 are under way, which takes two points' worth."""
    together = threading.Barrier(32, timeout=20)

    class Many(Threads):
        def __init__(self):
            self._pool, self._stopped, self.capacity = ThreadPoolExecutor(32), False, 32

    def waits(x, M):
        if len(x) > 7:
            together.wait()
        return 1e-9 * x * M

    monkeypatch.setattr("pinchfig.runs.Options", partial(Options, cluster=Many()))
    config = {"metric": "rate", "x": "M", "monte_carlo": {"samples": 1600}}
    (curve,) = pinchfig.run(config, M=[1, 2, 3, 4], scheme=waits).curves
    assert curve.estimates["monte_carlo"].samples.tolist() == [1600] * 4


def test_progress_moves_with_a_schemes_batches_and_tells_the_time_left(monkeypatch):
    clock, shown = [0.0], []
    monkeypatch.setattr(display, "time", SimpleNamespace(monotonic=lambda: clock[0]))
    status = display._Status("sweep", "starting")

    def slow(x, M):
        clock[0] += 2 * (len(x) > 7)
        return 1e-9 * x

    def progress(done):
        status.report("monte_carlo", done)
        shown.append(str(status))

    monkeypatch.setattr("pinchfig.system.Options", partial(Options, jobs=1, progress=progress))
    pinchfig.System(scheme=slow).rate(samples=1600)
    assert "sweep: monte_carlo 25%, about 24 s left" in shown
    assert len(set(shown)) == 17


@posix
@pytest.mark.processes
def test_a_progress_bar_leaves_standard_output_alone(spawn, write):
    """The bar starts while a scheme runs, and so while its prints go to standard error."""
    import pty

    write("time.sleep(0.1)")
    ours, terminal = pty.openpty()
    question = "design", "--rate=1", "--set=scheme=mine", "--schemes=mine.py", "--json"
    options = {"prelude": "import joblib; joblib.cpu_count = lambda: 1", "stderr": terminal}
    out, _ = spawn(*question, env=os.environ | {"TERM": "xterm"}, **options).communicate(timeout=60)
    drawn = os.read(ours, 9999)
    os.close(ours)
    os.close(terminal)
    assert (json.loads(out)[0]["M"], b"searching" in drawn) == (1, True)


@pytest.mark.parametrize("where", ["--jobs=1", "--jobs=2", "--cluster"])
@pytest.mark.processes
def test_an_outage_of_several_users_is_an_outage(cli, config, csv_rows, cluster, where):
    text = "metric: outage\nx: h\ncurves: [{}, {scheme: same}]\n"
    text += "parameters: {h: 3, users: 3, guides: 3, access: zf, M: overhead, rate_thr: 3}"
    code = config("def same(drop):\n    return drop.rates(drop.channel())", "mine.py")
    options = [where, cluster] if where == "--cluster" else [where]
    assert cli("run", config(text), "--schemes", code, "--no-figures", *options).status == 0
    built_in, own = (float(row["value"]) for row in csv_rows("results/sweep"))
    assert built_in == own == pytest.approx(0.35, abs=0.01)


@pytest.mark.processes
def test_a_cvxpy_variable_of_the_file_keeps_apart_from_a_workers_own(spawn, config, csv_rows):
    """CVXPY numbers its variables in each process, so a pickled one can meet its number again."""
    code = """
import cvxpy as cp
import numpy as np
p = cp.Variable(2)
def mine(drop):
    t = cp.Variable()
    best = cp.Problem(cp.Maximize(t), [t <= 3 * p[0], t <= p[1], cp.sum(p) <= 4]).solve()
    return np.full(len(drop), round(best, 5))
"""
    config(code, "mine.py")
    config("metric: mean\nx: h\nparameters: {h: 3, scheme: mine}\nmonte_carlo: {samples: 32}")
    assert finished(spawn(*RUN, "--jobs=2"))[0] == 0
    assert csv_rows("results/sweep")[0]["value"] == "3"


@pytest.mark.processes
def test_a_scheme_that_differs_in_a_worker_runs_in_one_process(cli, config, csv_rows):
    code = f"import os\ndef mine(x):\n    return 0 * x + 1e-9 + (os.getpid() != {os.getpid()})"
    config(code, "mine.py")
    config("metric: rate\nx: h\nparameters: {h: 3, scheme: mine}\nmonte_carlo: {samples: 99}")
    assert "gives other values in a worker than here, so it ran in one" in cli(*RUN, "--jobs=2").out
    assert csv_rows("results/sweep")[0]["value"] == "1"


@pytest.mark.cluster
def test_a_cluster_whose_data_file_differs_is_refused(cli, cluster, config, tmp_path):
    code = f"""
import os
import numpy as np
def mine(x):
    own = "here.txt" if os.getpid() == {os.getpid()} else "there.txt"
    return x * np.loadtxt({str(tmp_path)!r} + "/" + own)
"""
    for text, name in ((code, "mine.py"), ("1e-9", "here.txt"), ("2e-9", "there.txt")):
        config(text, name)
    config("metric: rate\nx: h\nparameters: {h: 3, scheme: mine}\nmonte_carlo: {samples: 99}")
    outcome = cli(*RUN, "--cluster", cluster)
    assert (outcome.status, "other values in a worker" in outcome.err) == (2, True)


@pytest.mark.processes
def test_a_pool_that_is_stopped_just_after_a_call_prints_no_traceback():
    code = """
import time
from joblib.externals.loky.process_executor import _ExecutorManagerThread as Manager
from pinchfig.engines.monte_carlo.processes import Processes
wait = Manager.wait_result_broken_or_wakeup
Manager.wait_result_broken_or_wakeup = lambda self: (wait(self), time.sleep(0.2))[0]
workers = Processes(2)
workers._pool.submit(abs, 1).result()
workers._running.add(future := workers._pool.submit(time.sleep, 60))
workers.stop(KeyboardInterrupt())
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=50)
    assert (done.returncode, b"Traceback" in done.stderr) == (0, False)


@pytest.mark.processes
def test_a_worker_has_every_thread_limit_that_joblib_sets(cli, write, monkeypatch):
    monkeypatch.setenv("VECLIB_MAXIMUM_THREADS", "8")
    names = "VECLIB_MAXIMUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"
    write(f"assert all(os.environ[name] == '1' for name in {names})")
    outcome = cli(*RUN, "--jobs=2")
    assert outcome.status == 0, outcome.err
