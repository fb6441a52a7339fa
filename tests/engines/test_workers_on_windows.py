"""Windows has no signals as POSIX has, and yet a key stops a run with its workers."""

import subprocess

import pytest
from faults import windows

pytestmark = [windows, pytest.mark.processes(quick=1)]

SCHEME = """
import os, time
from pathlib import Path

def mine(x):
    if len(x) > 7:
        Path(f"{os.getpid()}.pid").touch()
        time.sleep(600)
    return 1e-9 * x
"""
# A console's keys reach all its processes, so the run gets a console of its own to press them in.
PRESS = """
import ctypes, glob, sys, threading, time
ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
started = []
sys.addaudithook(lambda event, _: event == "_winapi.CreateProcess" and started.append(1))
def press():
    while not (%s):
        time.sleep(0.01)
    time.sleep(0.3)
    if not ctypes.windll.kernel32.GenerateConsoleCtrlEvent(%d, 0):  # Wine has no Ctrl-Break
        signal.raise_signal(signal.SIGBREAK)
threading.Thread(target=press, daemon=True).start()
"""


@pytest.fixture
def start(spawn, config):
    config("metric: rate\nx: h\nparameters: {h: 3, scheme: mine}\nmonte_carlo: {samples: 160}")
    run = "run", "sweep.yaml", "--schemes", config(SCHEME, "mine.py"), "--jobs=2"
    return lambda **options: spawn(*run, **options)


@pytest.mark.parametrize("when", ["len(started) > 1", "len(glob.glob('*.pid')) > 1"])
@pytest.mark.parametrize(("key", "status"), [(0, 130), (1, 149)], ids=["Ctrl-C", "Ctrl-Break"])
def test_a_key_gives_the_usual_message(start, when, key, status):
    process = start(prelude=PRESS % (when, key), creationflags=subprocess.CREATE_NO_WINDOW)
    try:
        err = process.communicate(timeout=60)[1].decode()
    finally:
        process.kill()
    said = process.returncode, "Interrupted" in err, "Traceback" in err
    assert said == (status, True, False), err
