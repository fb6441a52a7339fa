"""All that the command prints: lines, tables, progress, and errors with their exit status."""

import codecs
import io
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from pinchfig.errors import ConfigError
from pinchfig.operating_system import UnbreakableStream

NO, BAD_INPUT = 1, 2

_IN_ASCII = {"≤": "<=", "≥": ">=", "−": "-", "α": "alpha", "γ": "gamma", "δ": "delta"}


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return _IN_ASCII.get(error.object[error.start], "?"), error.start + 1


def harden_streams(runs_user_code: bool) -> None:
    if runs_user_code and sys.stdout and sys.stderr:
        # A compiled solver or a child process writes to descriptor 1, whatever sys.stdout is.
        sys.stdout = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding)
        os.dup2(2, 1)
    codecs.register_error("pinchfig", _spell_out)
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="pinchfig")
        setattr(sys, name, UnbreakableStream(stream) if stream else io.StringIO())


def say(text: str = "") -> None:
    sys.stdout.write(text + "\n")
    sys.stdout.flush()


def tell(text: str) -> None:
    sys.stderr.write(text + "\n")
    sys.stderr.flush()


@contextmanager
def exit_on_faults() -> Iterator[None]:
    """Turn bad input, file trouble and Ctrl-C into a message and an exit status."""
    try:
        yield
    except (ConfigError, OSError, KeyboardInterrupt) as error:
        status = BAD_INPUT
        lines = [f"error: {line}" for line in str(error).splitlines()]
        if isinstance(error, OSError):
            lines = [
                f"error: {error.filename or 'a file'}: {error.strerror or error}; check the path, "
                "its permissions and the free space. Earlier results are untouched"
            ]
        elif isinstance(error, KeyboardInterrupt):
            status = getattr(error, "status", 128 + signal.SIGINT)
            lines = ["Interrupted. No results folder is left half written."]
        for line in [*lines, *getattr(error, "__notes__", ())]:
            tell(line)
        raise SystemExit(status) from None


_BAR_AFTER, _BAR_EVERY = 0.5, 0.1  # seconds; quicker work shows nothing
_FIRST_LINE_AFTER, _LINE_EVERY = 2.0, 10.0


def show_table(rows: Sequence[Mapping[str, str]]) -> None:
    """Print rows as a table, without the columns that are empty throughout."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, padding=(0, 0, 0, 2))
    header = [name for name in rows[0] if any(row[name] for row in rows)]
    for name in header:
        table.add_column(name, overflow="fold")
    for row in rows:
        table.add_row(*(Text(row[name]) for name in header))
    # A file or pipe has no width to wrap at.
    Console(width=None if sys.stdout.isatty() else 10_000, highlight=False).print(table)


class _Status:
    """The current stage of the work, its progress, and an estimate of the time left."""

    def __init__(self, subject: str, stage: str) -> None:
        self._subject, self._stage, self.done = subject, stage, 0.0
        self._since = self._last_step = time.monotonic()

    def report(self, stage: str, done: float) -> None:
        # Quick systems and slow schemes are simulated in turn, each from 0 and at its own pace.
        if stage != self._stage or not done:
            self._stage, self._since = stage, time.monotonic()
        self.done, self._last_step = done, time.monotonic()

    def __str__(self) -> str:
        done, text = self.done, f"{self._subject}: {self._stage} {self.done:.0%}"
        if not 0 < done < 1 or self._stage == "searching":  # a search may end at any moment
            return text
        left = self._since + (self._last_step - self._since) / done - time.monotonic()
        if left < 100:
            return f"{text}, about {max(left, 1):.0f} s left"
        if left < 6000:
            return f"{text}, about {left / 60:.0f} min left"
        return f"{text}, about {left / 3600:.0f} h left"


@contextmanager
def progress(subject: str, stage: str = "starting") -> Iterator[Callable[[str, float], None]]:
    """Report long work on standard error: as a bar on a terminal, and now and then in a log.

    A thread keeps the time, so that work shows even while one step of it takes long.
    """
    status, finished = _Status(subject, stage), threading.Event()
    show = _show_bar if sys.stderr.isatty() else _show_lines
    thread = threading.Thread(target=show, args=(status, finished), daemon=True)
    thread.start()
    try:
        yield status.report
    finally:
        finished.set()
        thread.join()


def _show_lines(status: _Status, finished: threading.Event) -> None:
    pause = _FIRST_LINE_AFTER
    while not finished.wait(pause):
        tell(str(status))
        pause = min(3 * pause, _LINE_EVERY)


def _show_bar(status: _Status, finished: threading.Event) -> None:
    if finished.wait(_BAR_AFTER):
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(str(status), total=1)
        while not finished.wait(_BAR_EVERY):
            # Never quite 1: Rich stops the clock of a finished task, and more stages may follow.
            bar.update(task, description=str(status), completed=min(status.done, 0.999))
