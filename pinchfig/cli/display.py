"""Tables and progress, drawn by Rich. What users typed is never read as markup."""

import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

from pinchfig.cli.streams import tell
from pinchfig.experiment.runner import Report

_BAR_AFTER = 0.5  # seconds; quicker work shows nothing
_FIRST_LINE_AFTER, _LINE_EVERY = 2.0, 10.0


def show_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, padding=(0, 0, 0, 2))
    for name in header:
        table.add_column(name, overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    # A file or pipe has no width to wrap at.
    Console(width=None if sys.stdout.isatty() else 10_000, highlight=False).print(table)


@contextmanager
def progress(subject: str) -> Iterator[Report]:
    """Report long work on standard error: as a bar on a terminal, and now and then in a log."""
    started = time.monotonic()
    next_line = started + _FIRST_LINE_AFTER
    bar: Report | None = None

    def report(stage: str, done: float) -> None:
        nonlocal bar, next_line
        now = time.monotonic()
        if not sys.stderr.isatty():
            if now > next_line:
                tell(f"{subject}: {stage} {done:.0%}")
                next_line = now + _LINE_EVERY
        elif now > started + _BAR_AFTER:
            bar = bar or shown.enter_context(_bar())
            bar(f"{subject}: {stage}", done)

    with ExitStack() as shown:
        yield report


@contextmanager
def _bar() -> Iterator[Report]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    with Progress(
        *columns, TimeElapsedColumn(), console=Console(stderr=True), transient=True
    ) as bar:
        task = bar.add_task("", total=1)
        # Never quite 1: Rich stops the clock of a finished task, and more stages may follow.
        yield lambda stage, done: bar.update(task, description=stage, completed=min(done, 0.999))
