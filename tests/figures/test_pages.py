"""Columns, shared legends, insets, confidence intervals and labels."""

import re

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.text import Text

import pinchfig

RATE = {"metric": "rate", "x": "h", "engines": "exact", "parameters": {"h": "1:5", "M": [1, 4]}}
THREE = RATE | {"panels": "D_x", "parameters": RATE["parameters"] | {"D_x": [10, 20, 30]}}
DROPS = {"metric": "rate", "x": "h", "monte_carlo": {"samples": 24}}


def drawn(config, figure=None, **parameters):
    found = pinchfig.run(config | {"figure": figure or {}}, **parameters).figure()
    FigureCanvasAgg(found).draw()
    return found


def is_whole(figure):
    extent = figure.get_tightbbox()
    return all(figure.bbox_inches.padded(0.005).contains(*p) for p in (extent.p0, extent.p1))


def texts_of(figure):
    return [each.get_text() for each in figure.findobj(Text) if each.get_text()]


def legends_of(figure):
    return [axes.get_legend() for axes in figure.axes if axes.get_legend()]


@pytest.mark.parametrize("columns", [{}, {"columns": 3}])
def test_three_panels_stand_in_a_row_of_the_size_asked_for(columns):
    figure = drawn(THREE, {"size": [7.16, 2.4]} | columns)
    assert figure.get_size_inches() == pytest.approx([7.16, 2.4])
    assert len({(round(axes.bbox.y0), round(axes.bbox.y1)) for axes in figure.axes}) == 1
    (legend,) = legends_of(figure)
    assert legend.get_window_extent().y1 < figure.axes[0].xaxis.label.get_window_extent().y0
    assert is_whole(figure)


def test_columns_fill_rows_from_the_left():
    a, b, c = (axes.bbox for axes in drawn(THREE, {"columns": 2}).axes)
    assert (a.y0, a.x0) == pytest.approx((b.y0, c.x0))
    assert (a.x1 < b.x0, c.y1 < a.y0) == (True, True)


@pytest.mark.parametrize("size", [[3.5, 2], [2, 2.5], [7, 2]])
def test_a_long_label_stays_whole(size):
    label = "The probability that any user is in outage, $P_o$"
    figure = drawn(RATE, {"size": size, "y_label": label, "x_label": label})
    assert figure.get_size_inches() == pytest.approx(size)
    assert figure.axes[0].get_ylabel().split() == label.split()
    assert is_whole(figure)


def test_a_size_that_cannot_be_is_explained():
    with pytest.warns(pinchfig.ResultWarning, match=r"do not fit into 3.5 by 2 in; raise `size`"):
        assert is_whole(drawn(THREE, {"size": [3.5, 2], "columns": 1}))


def test_panels_with_other_curves_keep_their_own_legends():
    curves = [{"label": "A", "D_x": 10}, {"label": "B", "D_x": 20}]
    figure = drawn({**RATE, "parameters": {"h": "1:5"}, "panels": "D_x", "curves": curves})
    assert [[t.get_text() for t in e.get_texts()] for e in legends_of(figure)] == [["A"], ["B"]]


def test_without_a_heading_each_panel_keeps_what_sets_it_apart():
    headings = [each.get_text() for each in drawn(THREE, {"heading": False}, alpha=0.1).texts]
    assert headings == [
        f"({a}) $D_x = {length}$ m" for a, length in zip("abc", (10, 20, 30), strict=True)
    ]
    plans = {"metric": "regions", "curves": [{"label": "Few"}, {"label": "Many", "M": 5}]}
    assert [t.get_text() for t in drawn(plans, {"heading": False}).texts] == ["(a) Few", "(b) Many"]


@pytest.mark.simulations
def test_each_panel_names_its_measure():
    def total(rate):
        return rate.sum(axis=1)

    def worst(rate):
        return rate.min(axis=1)

    config = DROPS | {"metric": "mean", "panels": "measure"}
    figure = drawn(config, h=[2, 3], users=2, measure=[total, worst])
    assert [axes.get_ylabel() for axes in figure.axes] == ["Mean total", "Mean worst"]


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_an_inset_magnifies_its_part_and_covers_nothing(scale):
    figure = drawn(THREE, {"inset": {"x_limits": [2, 3], "panel": 2}, "y_scale": scale})
    assert [len(axes.child_axes) for axes in figure.axes] == [0, 1, 0]
    axes = figure.axes[1]
    (inset,) = axes.child_axes
    values = [pinchfig.System(h=h, M=M, D_x=20).rate().value for h in (2, 3) for M in (1, 4)]
    (low, high), spread = inset.get_ylim(), max(values) - min(values)
    assert inset.get_xlim() == (2, 3)
    assert min(values) - spread / 4 < low < min(values) < max(values) < high
    room = inset.get_tightbbox()
    for line in (each for each in axes.lines if len(each.get_xdata()) == 5 and each.get_lw() > 1):
        assert not axes.transData.transform_path(line.get_path()).intersects_bbox(room, False)
    corners = inset.bbox.corners()
    joins = [
        axes.transData.transform_path(e.get_path()) for e in axes.lines if len(e.get_xdata()) == 2
    ]
    assert len(joins) == 2
    for join in joins:  # it reaches a corner, or stops on its way there before a tick label
        along, towards = join.vertices[1] - join.vertices[0], corners - join.vertices[0]
        assert abs(np.angle((towards @ [1, 1j]) / (along @ [1, 1j]))).min() < 1e-6
        for label in inset.get_xticklabels() + inset.get_yticklabels():
            assert not join.intersects_bbox(label.get_window_extent(), filled=False)


@pytest.mark.parametrize(
    ("inset", "warning"),
    [
        ({"x_limits": [8, 9]}, "shows no curve"),
        ({"x_limits": [4, 5], "corner": "northwest"}, "covers data"),
    ],
)
def test_an_inset_that_fails_says_so(inset, warning):
    with pytest.warns(pinchfig.ResultWarning, match=warning):
        drawn(RATE, {"inset": inset})


@pytest.mark.parametrize(
    ("keys", "figure", "message"),
    [
        ({}, {"inset": {"y_limits": [1, 2]}}, "`x_limits` is missing"),
        ({}, {"inset": {"x_limits": [2, 1]}}, "the low end must come first"),
        ({}, {"inset": {"x_limits": [1, 2], "panel": 2}}, "there is no panel 2"),
        ({}, {"inset": {"x_limits": [0, 2]}, "x_scale": "log"}, "inset: a log axis"),
        ({"metric": "regions"}, {"inset": {"x_limits": [1, 2]}}, "only a chart"),
        ({}, {"columns": 0}, "columns"),
    ],
)
def test_a_wrong_inset_is_refused(keys, figure, message):
    with pytest.raises(pinchfig.ConfigError, match=message):
        drawn(RATE | keys, figure)


def test_an_inset_is_stored_with_its_run(cli, config):
    text = "metric: rate\nx: h\nengines: exact\nparameters: {h: 1:5}\n"
    assert cli("run", config(text + "figure: {columns: 2, inset: {x_limits: [1, 2]}}")).status == 0
    assert pinchfig.load("results/sweep").figure().axes[0].child_axes[0].get_xlim() == (1, 2)


def test_the_axis_shows_whole_bands():
    run = pinchfig.run(DROPS, h=[3, 3.01], users=2)
    estimate, (low, high) = run.curves[0].estimates["monte_carlo"], run.figure().axes[0].get_ylim()
    assert low <= estimate.ci_low.min() < estimate.ci_high.max() <= high


@pytest.mark.parametrize(("percentile", "bands"), [(9, 0), (50, 1), (91, 0)])
def test_an_interval_without_an_end_has_no_band(percentile, bands):
    figure = drawn(DROPS, h=[2, 3], users=2, percentile=percentile)
    assert len(figure.axes[0].collections) == len(legends_of(figure)) == bands


def test_one_point_has_an_error_bar():
    run = pinchfig.run(DROPS, h=3, users=2)
    estimate, (axes,) = run.curves[0].estimates["monte_carlo"], run.figure().axes
    (caps,) = [line for line in axes.lines if line.get_marker() == "_"]
    assert caps.get_ydata() == pytest.approx([*estimate.ci_low, *estimate.ci_high])
    assert not axes.collections


def test_the_key_has_the_colours_of_the_bands_and_the_heading_the_drops():
    figure = drawn(DROPS, h=[2, 3], users=2, M=[1, 2])
    (axes,) = figure.axes
    patches = axes.get_legend().findobj(lambda each: hasattr(each, "get_xy"))
    assert {p.get_facecolor() for p in patches} == {
        tuple(c.get_facecolor()[0]) for c in axes.collections
    }
    assert figure.texts[0].get_text().endswith("; 24 drops")


@pytest.mark.parametrize(("label", "last"), [({}, "3"), ({"x_label": "Error (m)"}, "0.003")])
def test_a_position_error_is_in_mm_unless_the_user_names_the_unit(label, last):
    config = DROPS | {"x": "antenna_error"}
    (axes,) = drawn(config, label, antenna_error=[0, 0.003], M="overhead").axes
    assert axes.get_xticklabels()[-1].get_text() == last
    assert axes.get_xlabel().endswith("(m)" if label else "(mm)")


@pytest.mark.parametrize(("guides", "label"), [(1, "Number of antennas"), (2, "per waveguide")])
def test_m_is_per_waveguide(guides, label):
    assert label in drawn(DROPS | {"x": "M"}, M=[1, 2], guides=guides).axes[0].get_xlabel()


def test_labels_have_the_fields_words():
    curves = [{"M": "overhead", "areas": "strips"}, {"areas": [{"x": 3, "y": 0}]}]
    text = " ".join(texts_of(drawn(DROPS | {"curves": curves}, h=[2, 3], users=2)))
    assert not re.search("overhead|strips|x=", text)
    assert "users at $(3, 0)$ m" in text


@pytest.mark.simulations
def test_a_hollow_patch_stays_hollow_in_eps(tmp_path):
    figure = drawn(RATE)
    figure.savefig(tmp_path / "plain.eps")
    patch = figure.axes[0].add_patch(Circle((3, 5), 1, facecolor="none", ec="red", alpha=0.5))
    figure.savefig(tmp_path / "ring.eps")
    plain, ring = ((tmp_path / f"{name}.eps").read_text() for name in ("plain", "ring"))
    assert (ring.count("\nfill\n"), patch.get_facecolor()[3]) == (plain.count("\nfill\n"), 0)


def test_a_curves_label_and_style_match_its_figure():
    curves = [{"label": "5 $ of $x$", "color": "green", "marker": "s"}, {"M": 2}, {"users": 2}]
    run = pinchfig.run(DROPS | {"curves": curves, "engines": "exact monte_carlo"}, h="1:5")
    legend, axes = run.figure().axes[0].get_legend(), Figure().add_subplot()
    for curve, text, ours in zip(
        run.curves, legend.get_texts(), legend.legend_handles, strict=False
    ):
        (line,) = axes.plot(curve.x, curve.x, label=curve.label, **curve.style)
        assert line.get_label() == text.get_text()
        for name in ("color", "marker", "markersize", "linewidth", "markeredgewidth"):
            assert getattr(line, f"get_{name}")() == getattr(ours, f"get_{name}")()
        assert (line._dash_pattern[1] or []) == pytest.approx(ours._dash_pattern[1] or [])
