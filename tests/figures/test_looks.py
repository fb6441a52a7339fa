"""Styles, legends and intervals."""

import re

import numpy as np
import pytest
from matplotlib.text import Text

import pinchfig

pytestmark = pytest.mark.filterwarnings("ignore::pinchfig.ResultWarning")

RATE = {"metric": "rate", "x": "h", "parameters": {"h": "1:5"}, "monte_carlo": {"samples": 1e5}}


def axes_of(config, **keys):
    return pinchfig.run(config | keys).figure().axes[0]


def legend_of(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()] if axes.get_legend() else []


def test_a_curve_takes_its_own_look(cli, config, files):
    text = (
        "metric: rate\nx: h\nengines: exact\nparameters: {h: 1:5}\n"
        "curves:\n  - {color: #0af, line: '--', marker: s, label: Mine}\n"
        "figure: {x_label: Up, y_label: '$R$', legend: NorthWest, formats: [svg, tex]}"
    )
    assert cli("run", config(text)).status == 0
    tex, svg = (files("results/sweep")[f"sweep.{kind}"].decode() for kind in ("tex", "svg"))
    for part in ("green,170;blue,255", "dash pattern=on 4.5bp", "mark=square*", "xlabel={Up}"):
        assert part in tex
    assert "anchor=north west" in tex
    assert "stroke-dasharray: 4.5,1.8; stroke-dashoffset: 0; stroke: #00aaff" in svg


@pytest.mark.parametrize(
    ("keys", "hint"),
    [
        ({"curves": [{"color": "gren"}]}, "did you mean green?"),
        ({"curves": [{"color": [1, 0, 0]}]}, "a hex code"),
        ({"curves": [{"line": "doted"}]}, "did you mean dotted?"),
        ({"curves": [{"marker": "sqaure"}]}, "did you mean square?"),
        ({"figure": {"legend": "nortwest"}}, "did you mean upper left?"),
        ({"figure": {"color": "red"}}, "unknown key"),
        ({"figure": {"y_label": r"$\nosuch$"}}, "y_label: its mathematics"),
    ],
)
def test_a_wrong_name_gets_the_nearest(keys, hint):
    with pytest.raises(pinchfig.ConfigError) as error:
        pinchfig.run(RATE | keys)
    assert hint in str(error.value)


@pytest.mark.parametrize(
    ("place", "right", "up"),
    [("upper left", 0, 1), ("northeast", 1, 1), ("southwest", 0, 0), ("lower right", 1, 0)],
)
def test_the_legend_goes_where_it_is_told(place, right, up):
    axes = axes_of(RATE, figure={"legend": place})
    box = axes.get_legend().get_window_extent().transformed(axes.transAxes.inverted())
    assert np.round(box.get_points().mean(axis=0)).tolist() == [right, up]


def test_a_legend_below_or_none():
    axes = axes_of(RATE, figure={"legend": "below"})
    assert axes.get_legend().get_window_extent().y1 < axes.bbox.y0
    assert axes_of(RATE, figure={"legend": "none"}).get_legend() is None


@pytest.mark.parametrize("engines", ["exact", "exact monte_carlo"])
def test_curves_differ_without_their_colours(engines):
    axes = axes_of(RATE, parameters={"h": "1:5", "M": "1:12"}, engines=engines)
    handles = axes.get_legend().legend_handles[:12]
    assert len({(str(h.get_marker()), str(h._unscaled_dash_pattern)) for h in handles}) == 12


def test_the_legend_lists_only_what_can_be_seen():
    assert legend_of(axes_of(RATE)) == ["Analytic", "Simulation"]
    lossy = {"h": "1:5", "M": 8, "D_x": 30, "alpha": 0.5, "D_y": 30}
    assert legend_of(axes_of(RATE, parameters=lossy)) == ["Analytic", "Exact", "Simulation"]
    curves = [{"label": "In"}, {"label": "Out", "gamma_t_db": 150}]
    axes = axes_of(RATE, curves=curves, engines="exact", figure={"y_limits": [0, 9]})
    assert legend_of(axes) == ["In"]


@pytest.mark.parametrize(("samples", "bands"), [(50, 1), (1e6, 0)])
def test_a_simulation_alone_gets_a_line_and_a_wide_interval(samples, bands):
    axes = axes_of(RATE, engines="monte_carlo", monte_carlo={"samples": samples})
    assert [line.get_linestyle() for line in axes.lines] == ["-", "None"]
    assert (len(axes.collections), legend_of(axes)) == (bands, ["95% interval"][:bands])


def test_a_step_stops_at_its_own_point_beside_a_gap():
    config = {"metric": "antennas", "target": {"rate": 7}, "x": "P_t_dbm"}
    (line,) = axes_of(config, parameters={"P_t_dbm": [0, 7, 10]}).lines
    assert line.get_xydata()[2:].tolist() == [[7, 2], [8.5, 2], [8.5, 1], [10, 1]]
    assert np.isnan(line.get_ydata()[:2]).all()


def test_a_figure_for_a_journal_has_no_heading_and_no_bands():
    config = {**RATE, "title": "Mine", "engines": "monte_carlo", "monte_carlo": {"samples": 50}}

    def drawn(**figure):
        found = pinchfig.run({**config, "figure": figure}, D_x=20).figure()
        texts = " ".join(each.get_text() for each in found.findobj(Text))
        return "Mine" in texts, "D_x" in texts, len(found.axes[0].collections)

    assert drawn() == (True, True, 1)
    assert drawn(heading=False, intervals=False) == (False, False, 0)


def test_a_layout_shows_users_antennas_counts_and_powers():
    given = {"users": 2, "guides": 2, "access": "zf", "placement": "aligned", "M": 5}
    given["power_control"] = "max_min"
    (axes,) = pinchfig.run({"metric": "layout"}, **given).figure().axes
    drop = pinchfig.System(**given).drop(1, seed=1)
    assert any(np.array_equal(line.get_xdata(), drop.x[0]) for line in axes.lines)
    rate = drop.rates(drop.channel())[0, 0]
    found = [re.fullmatch(rf"User \d: {rate:.3g} bit/s/Hz at (.*) dBm", t) for t in legend_of(axes)]
    powers = [each[1] for each in found[:2]]
    assert [text.get_text() for text in axes.texts] == [*["5 antennas"] * 2, "User 1", "User 2"]
    assert [len(line.get_xdata()) for line in axes.lines if line.get_marker() == "s"] == [2]
    assert sum(10 ** (float(p.replace("−", "-")) / 10) for p in powers) == pytest.approx(
        1, rel=0.02
    )
