"""From results to the panels of a page, each with its heading."""

from collections.abc import Mapping
from dataclasses import replace

from pinchfig.figures.chart import bar_panel, chart_panel
from pinchfig.figures.floor_plans import colour_bar, colour_scale, coverage, regions
from pinchfig.figures.page import Grid, Page, lay_out
from pinchfig.figures.scene import Axis, Panel
from pinchfig.figures.schematic import drop_layout, schematic
from pinchfig.figures.series import Pen, as_cdf, build_chart, choose_pens, trade_off
from pinchfig.figures.style import styled
from pinchfig.model.antennas import build_placement
from pinchfig.model.arrays import Floats
from pinchfig.model.declarations import declared
from pinchfig.model.room import ListedAreas
from pinchfig.model.settings import with_defaults
from pinchfig.output.labels import number_label
from pinchfig.result import Composition, Result, Subfigure

Results = Mapping[str, Result]
"""Results by the stems of their configs."""


@styled()
def build_page(composition: Composition, results: Results) -> Page:
    """The page of a composition, laid out."""
    subfigures, figure = composition.subfigures, composition.figure
    grid = Grid.for_panels(len(subfigures), figure.columns, figure.size)
    shown = [results[stem] for stem in composition.stems]
    pens = choose_pens(shown)
    maps = [curve for result in shown for curve in result.curves if curve.is_map]
    scale, panels = colour_scale(maps) if maps else None, []
    for number, subfigure in enumerate(subfigures):
        result, options = results[subfigure.stem], subfigure.options
        heading = _heading(subfigure, result, composition.is_own)
        if result.x:
            panel = replace(_chart(subfigure, results, pens, grid.plot_size), heading=heading)
        else:
            panel = _drawing(subfigure, result, heading, scale)
        if options.heading:  # a drawing may have added remarks
            heading = panel.heading
        if 1 < len(subfigures) <= 26:
            heading = f"({chr(ord('a') + number)}) {heading}"
        if options.legend == "none":
            panel = replace(panel, legend=[])
        panels.append(replace(panel, heading=heading.strip(), legend_place=options.legend))
    bar = colour_bar(maps, scale) if scale else None
    title = composition.title if figure.heading else ""
    return lay_out(title, panels, grid, bar, one_legend=not composition.is_own)


def _chart(
    subfigure: Subfigure, results: Results, pens: Mapping[str, list[Pen]], size: Floats
) -> Panel:
    result, options = results[subfigure.stem], subfigure.options
    chart = build_chart(result, subfigure.panel, pens[result.stem])
    if subfigure.bars:
        label = number_label(result.x, subfigure.bars[0])
        return bar_panel(chart, subfigure.bars, label, options, size)
    if subfigure.against:
        stem, panel, partners = subfigure.against
        other = build_chart(results[stem], panel, pens[stem])
        chart = trade_off(chart, replace(other, curves=[other.curves[each] for each in partners]))
    elif result.is_cdf:
        chart = as_cdf(chart)
    return chart_panel(chart, options, size)


def _drawing(subfigure: Subfigure, result: Result, heading: str, scale: Axis | None) -> Panel:
    curve, options = result.curves[subfigure.panel], subfigure.options
    settings = with_defaults(curve.parameters)
    for name in ("areas", "hotspots", "listener_areas"):
        if settings[name] not in declared(name).words:
            settings[name] = ListedAreas.from_text(settings[name])
    placement = build_placement(settings)
    if result.metric == "layout":
        panel = drop_layout(curve, placement, heading)
    elif curve.is_map and scale:
        panel = coverage(curve, placement, heading, scale)
    elif result.metric == "regions":
        panel = regions(placement, heading)
    else:
        panel = schematic(placement, heading)
    x, y = panel.x, panel.y
    return replace(
        panel,
        x=replace(x, label=x.label and (options.x_label or x.label)),
        y=replace(y, label=y.label and (options.y_label or y.label)),
    )


def _heading(subfigure: Subfigure, result: Result, is_own_page: bool) -> str:
    """A panel's title and parameters. Under `heading: false`, only what sets it apart."""
    text = result.panels[subfigure.panel]
    if subfigure.options.heading and not subfigure.title:
        parts = ["" if is_own_page else result.title, text.heading, text.remark]
    elif subfigure.options.heading and not result.x:
        parts = [subfigure.title, text.apart, text.remark]
    else:
        parts = [subfigure.title, text.apart]
    return "; ".join(filter(None, parts))
