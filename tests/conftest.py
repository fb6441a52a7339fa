import compileall
import csv
import json
import os
import subprocess
import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import pytest
from faults import NO_DASK_UNDER_WINE, UNDER_WINE
from hypothesis import HealthCheck, settings

from pinchfig.cli.app import app

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=5000,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# Tests start hundreds of processes. Where Python may not write bytecode, each would compile the
# package again, and each would start threads for BLAS that only compete with the other tests.
compileall.compile_dir(Path(__file__).parents[1] / "pinchfig", quiet=2)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


SLOW_PURPOSES = {
    "calibration": "repeats a simulation over many seeds",
    "fuzzing": "tries many random inputs",
    "tex": "compiles TeX",
    "commands": "runs the command several times",
    "simulations": "simulates many drops, or searches in them",
    "processes": "starts processes, and may signal them",
    "cluster": "starts a Dask cluster",
    "examples": "runs whole examples: the manual's, the gallery's or a release's",
}


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: left out of `make test`; follows from these marks")
    for name, purpose in SLOW_PURPOSES.items():
        config.addinivalue_line("markers", f"{name}(quick=0): {purpose}")


@pytest.hookimpl(tryfirst=True)  # before -m chooses
def pytest_collection_modifyitems(items):
    """A test that is marked with a purpose is slow, apart from its first `quick` cases."""
    cases = Counter()
    for item in items:
        for mark in filter(None, map(item.get_closest_marker, SLOW_PURPOSES)):
            cases[item.function, mark.name] += 1
            if cases[item.function, mark.name] > mark.kwargs.get("quick", 0):
                item.add_marker("slow")


@dataclass
class Outcome:
    status: int
    out: str
    err: str


def _skip_without_a_cluster(arguments):
    if UNDER_WINE and "--cluster" in arguments:
        pytest.skip(NO_DASK_UNDER_WINE)


@pytest.fixture
def root():
    return Path(__file__).parents[1]


@pytest.fixture
def one_process(monkeypatch):
    """A machine with one core, so that no worker starts."""
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0}, raising=False)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Call the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        _skip_without_a_cluster(arguments)
        with pytest.raises(SystemExit) as stop:
            app([str(argument) for argument in arguments], prog_name="pinchfig")
        return Outcome(stop.value.code, *capsys.readouterr())

    return call


@pytest.fixture
def spawn(tmp_path):
    """Start the command line as a process of its own, after the Python code in `prelude`."""

    def start(*arguments, prelude="", **options):
        _skip_without_a_cluster(arguments)
        # A background job ignores Ctrl-C and nohup ignores SIGHUP. A child inherits both.
        hearing = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
        if sys.platform != "win32":
            hearing += "; signal.signal(signal.SIGHUP, signal.SIG_DFL)"
        code = (
            f"{hearing}\n{prelude}\nimport runpy; runpy.run_module('pinchfig', run_name='__main__')"
        )
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
        return subprocess.Popen([sys.executable, "-c", code, *arguments], cwd=tmp_path, **options)

    return start


@pytest.fixture
def config(tmp_path):
    def write(text, name="sweep.yaml"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return name

    return write


@pytest.fixture
def files(tmp_path):
    return lambda folder: {path.name: path.read_bytes() for path in (tmp_path / folder).iterdir()}


@pytest.fixture
def contents(files):
    """A folder's files, apart from what `run.json` says of where its config lies."""

    def read(folder):
        found = files(folder)
        run = json.loads(found["run.json"])
        return found | {"run.json": {key: run[key] for key in run if key != "source"}}

    return read


@pytest.fixture
def csv_rows(tmp_path):
    return lambda folder: list(
        csv.DictReader((tmp_path / folder / "data.csv").read_text().splitlines())
    )


@pytest.fixture(scope="module")  # an idle cluster takes a seventh of a core
def cluster():
    """The address of a Dask scheduler on loopback, with two worker processes."""
    if UNDER_WINE:
        yield None
        return
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=2, **options) as local:
        yield local.scheduler_address


_scrambles = {}


@pytest.fixture
def shared_scrambles(monkeypatch):
    """Rooms share the scramble of each seed and batch, which takes far longer than its points."""
    from scipy.stats.qmc import Sobol

    def remembered(dimensions, bits, rng):
        stream = rng.bit_generator.seed_seq
        if (key := (dimensions, stream.entropy, stream.spawn_key[1:])) not in _scrambles:
            _scrambles[key] = Sobol(dimensions, bits=bits, rng=rng)
        return _scrambles[key].reset()

    monkeypatch.setattr("scipy.stats.qmc.Sobol", remembered)
