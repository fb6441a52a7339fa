"""From results to the panels of a page, each with its heading."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from pinchfig.experiment.drawings import Regions, Schematic
from pinchfig.experiment.kind import Kind
from pinchfig.experiment.records import Composition, Experiment, Result, Subfigure, curves_by_label
from pinchfig.figures.chart import bar_panel, chart_panel
from pinchfig.figures.floor_plans import colour_bar, colour_scale, coverage, regions
from pinchfig.figures.page import Grid, Page, lay_out
from pinchfig.figures.scene import Axis, Panel
from pinchfig.figures.schematic import drop_layout, schematic
from pinchfig.figures.series import Pen, as_cdf, build_chart, choose_pens, trade_off
from pinchfig.figures.style import styled
from pinchfig.model.antennas.base import Placement
from pinchfig.model.arrays import Floats
from pinchfig.output.labels import describe, drop_count

Results = Mapping[str, Result]
"""Results by the stems of their configs."""

_OF_A_PLACEMENT: dict[type[Kind], Callable[[Placement, str], Panel]] = {
    Regions: regions,
    Schematic: schematic,
}


@styled()
def build_page(composition: Composition, results: Results) -> Page:
    """The page of a composition, laid out."""
    subfigures, figure = composition.subfigures, composition.figure
    grid = Grid.of(len(subfigures), figure.columns, figure.size)
    pens = choose_pens(composition.experiments)
    shown = [results[each.stem] for each in composition.experiments]
    maps = [found for result in shown for found in result.curves if found.grid is not None]
    scale, panels = colour_scale(maps) if maps else None, []
    for number, subfigure in enumerate(subfigures):
        options, heading = subfigure.options, _heading(subfigure, composition)
        if subfigure.experiment.kind.has_axis:
            panel = replace(_chart(subfigure, results, pens, grid.plot_size), heading=heading)
        else:
            panel = _drawing(subfigure, results, heading, scale)
        if 1 < len(subfigures) <= 26:
            letter = f"({chr(ord('a') + number)})"
        else:
            letter = ""
        panel = replace(
            panel,
            heading=f"{letter} {panel.heading if options.heading else heading}".strip(),
            legend=[] if options.legend == "none" else panel.legend,
            legend_place=options.legend,
        )
        panels.append(panel)
    bar = colour_bar(maps, scale) if scale else None
    title = composition.title if figure.heading else ""
    return lay_out(title, panels, grid, bar, one_legend=not composition.is_own)


def _chart(
    subfigure: Subfigure, results: Results, pens: Mapping[str, list[Pen]], size: Floats
) -> Panel:
    experiment, panel, options = subfigure.experiment, subfigure.panel, subfigure.options
    chart = build_chart(results[experiment.stem], panel, pens[experiment.stem])
    if subfigure.bars:
        label = describe({experiment.x: subfigure.bars[0]}, math=True)
        return bar_panel(chart, subfigure.bars, label, options, size)
    if subfigure.against:
        partner, its_panel = subfigure.against
        other = build_chart(results[partner.stem], its_panel, pens[partner.stem])
        by_label = dict(zip(curves_by_label(partner, its_panel), other.curves, strict=True))
        matched = [by_label[label] for label in curves_by_label(experiment, panel)]
        chart = trade_off(chart, replace(other, curves=matched))
    elif experiment.is_cdf:
        chart = as_cdf(chart)
    return chart_panel(chart, options, size)


def _drawing(subfigure: Subfigure, results: Results, heading: str, scale: Axis | None) -> Panel:
    experiment, options = subfigure.experiment, subfigure.options
    found = results[experiment.stem].curves[subfigure.panel]
    assert found.placement
    if found.layout:
        panel = drop_layout(found, heading)
    elif found.grid is not None and scale:
        panel = coverage(found, heading, scale)
    else:
        panel = _OF_A_PLACEMENT[type(experiment.kind)](found.placement, heading)
    x, y = panel.x, panel.y
    return replace(
        panel,
        x=replace(x, label=x.label and (options.x_label or x.label)),
        y=replace(y, label=y.label and (options.y_label or y.label)),
    )


def _heading(subfigure: Subfigure, composition: Composition) -> str:
    """A panel's title and parameters. Under `heading: false`, only what sets it apart."""
    experiment, panel = subfigure.experiment, subfigure.panel
    in_full = subfigure.options.heading and not subfigure.title
    values = describe(experiment.panels[panel] if in_full else experiment.own_values(panel), True)
    title = subfigure.title or (experiment.title if in_full and not composition.is_own else "")
    if experiment.kind.has_axis:
        remark = drop_count(experiment, panel) if in_full else ""
    else:
        if subfigure.options.heading:
            remark = _left_out(experiment, panel)
        else:
            remark = ""
        if in_full or len(experiment.panels) > 1:
            values = experiment.curves[panel].label or values
    return "; ".join(filter(None, [title, values, remark]))


def _left_out(drawing: Experiment, panel: int) -> str:
    is_ideal = drawing.kind.leaves_out(drawing.curves[panel].settings)
    if is_ideal:
        return "without fading or errors"
    return ""
