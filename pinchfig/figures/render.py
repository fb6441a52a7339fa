"""From a result to its figure."""

from pinchfig.experiment.records import Experiment, Result
from pinchfig.figures.chart import chart
from pinchfig.figures.page import Page, lay_out
from pinchfig.figures.regions import regions
from pinchfig.figures.schematic import schematic
from pinchfig.figures.style import missing_letters
from pinchfig.figures.with_matplotlib import draw, encode
from pinchfig.figures.with_pgfplots import picture
from pinchfig.output.labels import describe

_DRAWINGS = {"regions": regions, "schematic": schematic}


def page_of(result: Result) -> Page:
    experiment, panels = result.experiment, []
    for number, values in enumerate(experiment.panels):
        heading = describe(values, math=True)
        drawing, found = _DRAWINGS.get(experiment.metric), result.curves[number]
        if drawing:
            heading = found.curve.label or heading
        if 1 < len(experiment.panels) <= 26:
            heading = f"({chr(ord('a') + number)}) {heading}".rstrip()
        system = found.systems[0]
        panels.append(
            drawing(system, heading) if drawing and system else chart(result, number, heading)
        )
    return lay_out(experiment.title, panels, experiment.figure.size)


def figure_files(result: Result) -> dict[str, bytes]:
    experiment, page = result.experiment, page_of(result)
    figure = draw(page)
    return {
        f"{experiment.stem}.{suffix}": picture(page) if suffix == "tex" else encode(figure, suffix)
        for suffix in experiment.figure.formats
    }


def figure_warnings(experiment: Experiment) -> list[str]:
    texts = [experiment.title, *(curve.label for curve in experiment.curves)]
    if missing := " ".join(missing_letters("".join(texts))):
        return [f"the figure's fonts lack {missing}, and show boxes; use Latin or Greek letters."]
    return []
