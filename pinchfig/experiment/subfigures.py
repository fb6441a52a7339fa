"""A figure as a list of panels, which may come from the results of several experiments."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from pinchfig.experiment.curve import CurveSpec
from pinchfig.experiment.records import Experiment, FigureOptions
from pinchfig.schemes.scheme import named


@dataclass(frozen=True)
class Subfigure:
    """The `panel` of an experiment with this number from 0, and the `options` of that one panel.

    It is drawn `against` a panel of another experiment, or as `bars` at one x, or else as it is.
    """

    experiment: Experiment
    panel: int
    options: FigureOptions
    title: str = ""
    against: tuple[Experiment, int] | None = None
    bars: float | None = None


@dataclass(frozen=True)
class Composition:
    """What one page shows. It `is_own` if it is the figure of one experiment's own config.

    `source` is the file of the page's config, if it has one.
    """

    stem: str
    title: str
    figure: FigureOptions
    subfigures: list[Subfigure]
    is_own: bool = False
    source: Path | None = None

    @classmethod
    def of(cls, experiment: Experiment) -> Self:
        """The figure of a config that has a `metric`."""
        figure, panels = experiment.figure, range(len(experiment.panels))
        subfigures = [Subfigure(experiment, panel, figure.for_panel(panel)) for panel in panels]
        return cls(experiment.stem, experiment.title, figure, subfigures, is_own=True)

    @property
    def experiments(self) -> list[Experiment]:
        """The experiments whose results the page needs, each once."""
        shown = [each.experiment for each in self.subfigures]
        shown += [each.against[0] for each in self.subfigures if each.against]
        return list({each.stem: each for each in shown}.values())


def curves_by_label(experiment: Experiment, panel: int) -> dict[str, CurveSpec]:
    """A panel's curves in their order, by a text that holds all that the legend says of each."""
    found, seen = {}, Counter[str]()
    for curve in experiment.curves_in(panel):
        values = (f"{name}={_text(value)}" for name, value in curve.distinct.items())
        label = ", ".join(filter(None, [curve.label, *values]))
        seen[label] += 1
        found[label if seen[label] == 1 else f"{label} ({seen[label]})"] = curve
    return found


def _text(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(named(value))
