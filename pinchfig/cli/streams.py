"""Standard streams that outlast a closed pipe and a narrow encoding, and the exit statuses."""

import codecs
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from pinchfig.errors import ConfigError

NO, BAD_INPUT, INTERRUPTED = 1, 2, 130

_IN_ASCII = {"≤": "<=", "≥": ">=", "−": "-", "α": "alpha", "γ": "gamma", "δ": "delta"}


class _Unbreakable:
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
            if not isinstance(error, BrokenPipeError):
                raise OSError(error.errno, error.strerror, self._stream.name) from None

    def __getattr__(self, name: str) -> Any:
        if name == "buffer":  # the argument parser would write to it, and so around us
            raise AttributeError(name)
        return getattr(self._stream, name)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return _IN_ASCII.get(error.object[error.start], "?"), error.start + 1


def harden_streams() -> None:
    codecs.register_error("pinchfig", _spell_out)
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="pinchfig")
        setattr(sys, name, _Unbreakable(stream) if stream else io.StringIO())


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
    except ConfigError as error:
        for line in str(error).splitlines():
            tell(f"error: {line}")
        raise SystemExit(BAD_INPUT) from None
    except OSError as error:
        tell(
            f"error: {error.filename or 'a file'}: {error.strerror or error}; check the path, its "
            "permissions and the free space. Earlier results are untouched"
        )
        raise SystemExit(BAD_INPUT) from None
    except KeyboardInterrupt:
        tell("Interrupted. No results folder is left half written.")
        raise SystemExit(INTERRUPTED) from None
