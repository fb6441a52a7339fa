"""The signals that ask a command to stop: Ctrl-C, a job scheduler's, and a closed terminal's."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager

STOP_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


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
def interrupts_held() -> Iterator[None]:
    """Put the signals off until the block ends."""
    caught: list[int] = []
    before = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in STOP_SIGNALS
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])
