"""A second process that loads matplotlib, and draws, while the first one computes.

It only saves time: it writes no file, and whatever it fails to draw is drawn in the first.
"""

import gc
import pickle
import re
import signal
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from pinchfig.operating_system import usable_cores

if TYPE_CHECKING:
    from pinchfig.result import Result

Drawn = tuple[dict[str, bytes], list[str]]
_START = (
    "import sys; sys.path[:] = sys.argv[1:]; from pinchfig.cli.figure_process import serve; serve()"
)


class FigureProcess:
    """The main process's handle on the process that draws the figures."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-c", _START, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        self._sender = ThreadPoolExecutor(1)

    def submit(self, result: "Result") -> Future[Drawn | None]:
        return self._sender.submit(self._ask, result)

    def _ask(self, result: "Result") -> Drawn | None:
        requests, answers = self._process.stdin, self._process.stdout
        assert requests
        assert answers
        try:
            pickle.dump(result, requests)
            requests.flush()
            drawn: Drawn = pickle.load(answers)
        except Exception:
            self._process.kill()
            return None
        return drawn

    def close(self) -> None:
        self._process.kill()
        self._sender.shutdown()
        with suppress(OSError), self._process:  # closes its pipes, and waits
            pass


@contextmanager
def figure_process_for(arguments: list[str]) -> Iterator[FigureProcess | None]:
    """Start the drawing process, or yield None if it would save no time.

    This happens before the command's arguments are parsed.
    """
    started = None
    # A scheme has better use for the core.
    needless = re.search(r" (--no-figures|--schemes|--jobs[ =]1|--help|-h)\b", " ".join(arguments))
    if arguments[:1] == ["run"] and not needless and usable_cores() > 1:
        with suppress(OSError):
            started = FigureProcess()
    try:
        yield started
    finally:
        if started:
            started.close()


def serve() -> None:
    """Draw each result that arrives, until the main process closes the pipe or dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the first process decides what Ctrl-C ends
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    gc.disable()  # it would keep scanning what the imports create
    from pinchfig.figures.render import figure_files
    from pinchfig.figures.with_matplotlib import warm_up

    warm_up()
    gc.freeze()
    gc.set_threshold(100_000)
    gc.enable()
    while True:
        pickle.dump(figure_files(pickle.load(sys.stdin.buffer)), answers)
        answers.flush()
