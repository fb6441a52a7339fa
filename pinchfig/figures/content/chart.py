"""The panel of a metric over a parameter."""

from dataclasses import dataclass, field, replace

import numpy as np

from pinchfig.engines import ENGINES
from pinchfig.experiment.curve import CurveResult
from pinchfig.experiment.records import Experiment, Overlay, Result
from pinchfig.figures.content.limits import axes_for
from pinchfig.figures.layout.page import near_plot_size
from pinchfig.figures.layout.paths import strays
from pinchfig.figures.layout.scene import GREY, Area, Axis, Layer, Line, Marks, Note, Panel, Sample
from pinchfig.figures.layout.strokes import (
    BAND_OPACITY,
    MEDIUM,
    THICK,
    THIN,
    Pen,
    Plot,
    Trace,
    sample_of,
)
from pinchfig.model.arrays import Floats
from pinchfig.output.labels import curve_label

_MOST_IN_LEGEND = 18
_MOST_ALL_MARKED = 30
_BANDS = ("95% interval", "May also be enough")
_NOTHING = np.empty(0)


@dataclass
class _Drawn:
    """A curve's layers. `seen` has the meaning of each that shows, and its sample for the key."""

    strokes: list[Line | Marks] = field(default_factory=list)
    bands: list[Area] = field(default_factory=list)
    seen: dict[str, Sample] = field(default_factory=dict)


def chart(result: Result, number: int, heading: str) -> Panel:
    """The panel with this `number`, of a metric over a parameter."""
    experiment = result.experiment
    curves = [found for found in result.curves if found.curve.panel in (number, None)]
    overlays = [overlay for overlay in experiment.overlays if overlay.panel == number]
    ours = np.concatenate([e.value for found in curves for e in found.estimates.values()])
    x = np.concatenate([*(found.curve.x for found in curves), *(o.points[:, 0] for o in overlays)])
    y = np.concatenate([ours, *(overlay.points[:, 1] for overlay in overlays)])
    size = near_plot_size(len(experiment.panels), experiment.figure.size)
    plot = Plot(*axes_for(experiment, number, x, y), size[::-1] if experiment.is_cdf else size)

    # A label keeps its style from panel to panel.
    styles = list(dict.fromkeys(_style_keys(result.curves)))
    labelled = []
    for found, key in zip(curves, _style_keys(curves), strict=True):
        pen, label = Pen.of(styles.index(key), found.curve.look), key[0]
        if label and _only_simulated(found) and not all(map(_only_simulated, curves)):
            label += " (simulated)"  # the key would otherwise give its line to another engine
        labelled.append((label, _curve(found, pen, plot, experiment)))
    theirs = [
        (overlay.label, _overlay(overlay, Pen.of(style, overlay.look), plot))
        for style, overlay in enumerate(experiment.overlays, start=len(styles))
        if overlay.panel == number
    ]
    everything = [drawn for _, drawn in labelled + theirs]
    layers: list[Layer] = [layer for each in everything for layer in (*each.bands, *each.strokes)]
    if np.isnan(ours).all() or (plot.y.log and not ours.any()):
        why_empty = "No value is defined" if ours.any() else "Every value is 0"
        why_empty = "The target is out of reach" if experiment.kind.searches else why_empty
        layers.append(Note(plot.x.middle, plot.y.middle, why_empty, backed=True))
    layers.sort(key=lambda layer: (isinstance(layer, Marks), not isinstance(layer, Area)))
    meanings = _key([drawn for _, drawn in labelled], all(map(_only_simulated, curves)))
    legend = _entries(labelled, plot) + meanings + _entries(theirs, plot)
    if not experiment.is_cdf:
        return Panel(heading, plot.x, plot.y, layers, legend)
    shares = Axis("CDF", plot.x.low / 100, plot.x.high / 100, plot.x.log)
    return Panel(heading, plot.y, shares, list(map(_in_a_cdf, layers)), legend)


def _in_a_cdf(layer: Layer) -> Layer:
    """The layer with the value along the horizontal axis, and the percentile as a share."""
    if isinstance(layer, Area):
        return replace(layer, polygons=[each[:, ::-1] / [1, 100] for each in layer.polygons])
    if isinstance(layer, Note):
        return replace(layer, x=layer.y, y=layer.x / 100)
    assert isinstance(layer, Line | Marks)
    return replace(layer, x=layer.y, y=layer.x / 100, table="")


def _style_keys(curves: list[CurveResult]) -> list[tuple[str, int]]:
    """Each curve's label, and how many before it in its panel have the same one."""
    labels = [(curve_label(found.curve, math=True), found.curve.panel) for found in curves]
    return [(label[0], labels[:index].count(label)) for index, label in enumerate(labels)]


def _only_simulated(found: CurveResult) -> bool:
    return all(ENGINES[name].simulated for name in found.estimates)


def _curve(found: CurveResult, pen: Pen, plot: Plot, experiment: Experiment) -> _Drawn:
    x, steps, drawn = found.curve.x, experiment.kind.searches, _Drawn()
    in_order = (np.diff(x) >= 0).all() or (np.diff(x) <= 0).all()
    order = np.arange(len(x)) if in_order else np.argsort(x)

    def trace(engine: str, values: Floats | None = None) -> Trace:
        y = found.estimates[engine].value if values is None else values
        return Trace(x[order], y[order], found.curve.files[engine] if in_order else "")

    simulated = next((name for name in found.estimates if ENGINES[name].simulated), None)
    computed = sorted(
        (name for name in found.estimates if name != simulated),
        key=lambda name: -_curves_with(name, experiment),
    )
    # With the same dashes, a thin line hides under the thick one wherever they agree.
    for name in computed if pen.dashes is not None else []:
        own, thick = trace(name), trace(computed[0])
        width = THICK if name == computed[0] else THIN
        drawn.strokes += (lines := plot.line(own, pen, width, steps))
        apart = width == THICK or strays(
            plot.place(own.x, own.y), plot.place(thick.x, thick.y), plot.size, THICK / 2
        )
        if apart and plot.shows(lines[0]):
            drawn.seen[name.capitalize()] = Line(_NOTHING, _NOTHING, GREY, width)
    if simulated and not computed:
        estimate = found.estimates[simulated]
        drawn.strokes += plot.line(trace(simulated), pen, MEDIUM, steps)
        ends = trace(simulated, estimate.ci_low), trace(simulated, estimate.ci_high)
        drawn.bands += plot.band(*ends, pen, steps) if experiment.figure.intervals else []
    if simulated or pen.marked:
        marks = plot.marks(trace(simulated or computed[0]), pen)
        drawn.strokes += marks
        if simulated and marks:
            drawn.seen["Simulation"] = replace(marks[0], colour=GREY)
    if drawn.bands:
        drawn.seen[_BANDS[steps]] = Area([], GREY, BAND_OPACITY * 1.5)
    return drawn


def _curves_with(engine: str, experiment: Experiment) -> int:
    """The engine that most curves have gets the thick line, so that it means the same for all."""
    return sum(engine in curve.engines for curve in experiment.curves)


def _overlay(overlay: Overlay, pen: Pen, plot: Plot) -> _Drawn:
    """Hollow markers set other people's points apart from ours, and let ours show through."""
    x, y = overlay.points.T
    shown = x > 0 if plot.x.log else np.ones(len(x), dtype=bool)
    trace = Trace(x[shown], y[shown], overlay.file if shown.all() else "")
    pen = replace(pen, hollow=True, dashes=pen.dashes if overlay.look.line else ())
    marks = plot.marks(trace, pen, every=pen.dashes is None or len(x) <= _MOST_ALL_MARKED)
    return _Drawn([*plot.line(trace, pen, MEDIUM), *marks])


def _entries(labelled: list[tuple[str, _Drawn]], plot: Plot) -> list[tuple[str, Sample]]:
    entries = [
        (label, sample_of(drawn.strokes))
        for label, drawn in labelled
        if label and any(map(plot.shows, drawn.strokes))
    ]
    count = min(len(entries), _MOST_IN_LEGEND)
    return [entries[round(i)] for i in np.linspace(0, len(entries) - 1, count)]


def _key(curves: list[_Drawn], all_simulated: bool) -> list[tuple[str, Sample]]:
    """What the kinds of line and marker mean, for those that can be seen."""
    seen = {name: sample for drawn in curves[::-1] for name, sample in drawn.seen.items()}
    order = [*(name.capitalize() for name in ENGINES), "Simulation", *_BANDS]
    key = [(name, seen[name]) for name in order if name in seen]
    if all_simulated:
        return [(name, sample) for name, sample in key if name != "Simulation"]
    marks = [m for drawn in curves if isinstance(m := drawn.seen.get("Simulation"), Marks)]
    if len({each.shape for each in marks}) > 1:
        key = [(f"{name} (markers)" if name == "Simulation" else name, each) for name, each in key]
    return [] if len(key) == 1 and isinstance(key[0][1], Line) else key
