"""Standard streams that outlast a closed pipe and a narrow encoding, and the exit statuses."""

import codecs
import io
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from pinchfig.errors import ConfigError
from pinchfig.pipes import UnbreakableStream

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
        status, lines = BAD_INPUT, [f"error: {line}" for line in str(error).splitlines()]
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
