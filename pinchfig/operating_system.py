"""What the operating system may do to a command: signals, closed pipes, busy files, few cores."""

import errno
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType
from typing import Any, TextIO


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


_READER_HAS_GONE = errno.EPIPE, errno.EINVAL, errno.EIO  # a pipe, one on Windows, a terminal


class UnbreakableStream:
    """A stream that drops its output once the reader has gone, so `| head` costs no results."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        self._attempt(lambda: self._stream.write(text))
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[[], object]) -> None:
        try:
            action()
        except OSError as error:
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
            if error.errno not in _READER_HAS_GONE:
                raise OSError(error.errno, error.strerror, self._stream.name) from None

    def __getattr__(self, name: str) -> Any:
        if name == "buffer":  # the argument parser would write to it, and so around us
            raise AttributeError(name)
        return getattr(self._stream, name)


# SIGBREAK is Ctrl-Break on Windows. Job schedulers warn of a time limit with the last three.
_NAMES = ("SIGINT", "SIGBREAK", "SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU")
STOP_SIGNALS = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]


class Stopped(KeyboardInterrupt):
    """A signal that ends the command as Ctrl-C does, with an exit `status` of its own."""

    def __init__(self, number: int) -> None:
        self.status = 128 + number


def stop_on_signals() -> None:
    """Raise `Stopped` on the first signal that would otherwise kill the process outright."""

    def stop(number: int, _: object) -> None:
        for each in fatal:  # a closing terminal sends two
            signal.signal(each, lambda *_: None)
        raise Stopped(number)

    fatal = [number for number in STOP_SIGNALS if signal.getsignal(number) == signal.SIG_DFL]
    for number in fatal:
        signal.signal(number, stop)


@contextmanager
def stops_enforced() -> Iterator[None]:
    """Raise a signal's exception again at the end, if a bare `except:` in the block caught it."""
    raised: list[KeyboardInterrupt] = []

    def remember(number: int, frame: FrameType | None) -> None:
        try:
            before[number](number, frame)
        except KeyboardInterrupt as stop:
            raised.append(stop)
            raise

    hears_signals = threading.current_thread() is threading.main_thread()
    handlers = {number: signal.getsignal(number) for number in STOP_SIGNALS if hears_signals}
    before = {number: handler for number, handler in handlers.items() if callable(handler)}
    try:
        for number in before:
            signal.signal(number, remember)
        yield
    finally:
        for number, handler in before.items():
            if signal.getsignal(number) is remember:
                signal.signal(number, handler)
        if raised:
            raise raised[0]


@contextmanager
def interrupts_held() -> Iterator[None]:
    """Defer the stop signals until the block ends."""
    caught: list[int] = []
    before = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in STOP_SIGNALS
        if threading.current_thread() is threading.main_thread()
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])


_PATIENCE = 2.0  # seconds
_LONGEST_NAME, _LONGEST_ON_WINDOWS = 255, 259  # bytes of one name; letters of a whole path


def retry_on_permission_error(action: Callable[..., object], *arguments: Path) -> None:
    """Try again for a while, since on Windows a virus scanner or OneDrive may have a file open."""
    give_up = time.monotonic() + _PATIENCE
    while True:
        try:
            action(*arguments)
            return
        except PermissionError:
            if time.monotonic() > give_up:
                raise
            time.sleep(0.05)


def require_short_enough(paths: Iterable[Path]) -> None:
    for path in paths:
        excess = max(len(os.fsencode(name)) for name in path.parts) - _LONGEST_NAME
        if excess <= 0 and _has_short_paths():
            excess = len(str(path)) - _LONGEST_ON_WINDOWS
        if excess > 0:
            fix = "shorten the table's name or the config's, or give a shorter --out"
            cause = f"the path is {excess} letters too long for this system; {fix}"
            raise OSError(errno.ENAMETOOLONG, cause, str(path))


def _has_short_paths() -> bool:
    """Whether this is a Windows on which long paths have not been turned on."""
    if sys.platform == "win32":
        import ctypes

        are_long = getattr(ctypes.windll.ntdll, "RtlAreLongPathsEnabled", None)
        return not (are_long and are_long() & 1)
    return False


def bundle_folder() -> Path:
    """Return the bundled configs' folder: in the package for a wheel, and else beside it."""
    package = Path(__file__).parent
    if (package / "configs").is_dir():
        return package / "configs"
    return package.parent / "configs"
