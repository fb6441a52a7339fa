"""Drawing, writing and summarising each result, in order."""

import threading
from collections.abc import Mapping
from concurrent.futures import Future
from contextlib import nullcontext
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path

from pinchfig.cli.display import progress
from pinchfig.cli.figure_process import Drawn, FigureProcess
from pinchfig.cli.streams import say
from pinchfig.cli.summary import say_replaced, say_written, summarise
from pinchfig.experiment.agreement import agreements
from pinchfig.experiment.records import Result
from pinchfig.experiment.subfigures import Composition
from pinchfig.output.bundle import composed_files, computed_files
from pinchfig.output.folder import locked, replace_files
from pinchfig.output.manifest import stored
from pinchfig.output.stored import Comparison, as_stored


@dataclass(frozen=True)
class _Waiting:
    """A result that is not yet written."""

    result: Result
    path: Path
    comparison: Comparison
    drawing: Future[Drawn | None] | None


class Writer:
    """The queue of results to write. One may wait for its figures while the next is computed."""

    def __init__(self, figures: bool, figure_process: FigureProcess | None) -> None:
        self.figures, self._figure_process = figures, figure_process
        self._waiting: list[_Waiting] = []

    def add(self, result: Result, path: Path) -> Result:
        """Queue a result. Returns it with its numbers as they are stored, and without its drops."""
        with progress(result.experiment.stem, "writing"), locked(path):
            result, comparison = as_stored(result, path)
        without_drops = replace(result, curves=[replace(f, drops={}) for f in result.curves])
        drawing = self._figure_process.submit(without_drops) if self._figure_process else None
        self._waiting.append(_Waiting(result, path, comparison, drawing))
        if len(self._waiting) > (1 if drawing else 0):
            self._write(self._waiting.pop(0))
        return without_drops

    def write_if_drawn(self) -> None:
        """Write the first waiting result if its figure is drawn, even amid a long run."""
        first = self._waiting[0].drawing if self._waiting else None
        if threading.current_thread() is threading.main_thread() and first and first.done():
            self._write(self._waiting.pop(0), watched=False)

    def close(self) -> None:
        """Write every waiting result. This also happens when a later config fails."""
        while self._waiting:
            self._write(self._waiting.pop(0))

    def _write(self, waiting: _Waiting, watched: bool = True) -> None:
        result, path = waiting.result, waiting.path
        with progress(result.experiment.stem, "writing") if watched else nullcontext():
            verdicts = agreements(result)
            import_module("rich.console")  # for the summary, while the figures are being drawn
            figures, warnings = self._drawn(waiting)
            with locked(path):
                files = computed_files(result, verdicts, figures, path)
                replaced = stored(path, "overrides")
                replace_files(path, files)
        summarise(result, verdicts, warnings)
        say_replaced(replaced, result.experiment, path)
        say_written(result, path, list(files), waiting.comparison)

    def _drawn(self, waiting: _Waiting) -> Drawn:
        if not self.figures:
            return {}, []
        if waiting.drawing and (drawn := waiting.drawing.result()):
            return drawn
        from pinchfig.figures.render import figure_files  # loads matplotlib

        return figure_files(waiting.result)


def write_page(
    page: Composition, results: Mapping[str, Result], path: Path, with_figures: bool = True
) -> None:
    """Draw and write a page of subfigures."""
    drawn: Drawn = {}, []
    with progress(page.stem, "drawing"):
        if with_figures:
            from pinchfig.figures.render import page_files  # loads matplotlib

            drawn = page_files(page, results)
        with locked(path):
            files = composed_files(page, results, drawn[0], path)
            replace_files(path, files)
    for warning in drawn[1]:
        say(f"Warning: {page.stem}: {warning}")
    say(f"Wrote {', '.join(files)} to {path}\n")
