import re

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.font_manager import FontProperties, findfont, findSystemFonts
from matplotlib.ft2font import FT2Font
from matplotlib.path import Path
from oracles import Room
from rooms import AWKWARD

import pinchfig
from pinchfig.figures.floor_plans import outlines
from pinchfig.model.settings import resolve
from pinchfig.schemes.systems import build_system

pytestmark = pytest.mark.filterwarnings("ignore::pinchfig.ResultWarning")

CHARTS = ["fig3", "fig4", "fig5", "fig5_100db", "fig6", "fig6_100db", "first_sweep", "conventional"]
CROWDED = {
    "metric": "rate",
    "x": "h",
    "engines": "exact",
    "parameters": {"h": "1:9", "γ_t": "60:2:110"},
}


def drawn(config):
    figure = pinchfig.run(config).figure()
    FigureCanvasAgg(figure).draw()
    return figure


@pytest.mark.parametrize("config", [*CHARTS, CROWDED])
@pytest.mark.examples(quick=2)
def test_legends_cover_no_data_and_nothing_is_cut_off(config):
    figure = drawn(config)
    assert figure.get_figwidth() <= 3.5
    extent = figure.get_tightbbox()
    assert figure.bbox_inches.contains(*extent.p0)
    assert figure.bbox_inches.contains(*extent.p1)
    (box,) = [axes.get_legend().get_window_extent() for axes in figure.axes if axes.get_legend()]
    for axes in figure.axes:
        for line in axes.lines:
            if box.overlaps(axes.bbox):
                assert not axes.transData.transform_path(line.get_path()).intersects_bbox(
                    box, filled=False
                )
            if axes.get_yscale() == "linear":
                low, high = axes.get_ylim()
                assert low <= min(line.get_ydata()) <= max(line.get_ydata()) <= high


def test_zeros_run_off_a_log_axis_and_get_no_marker():
    for axes in drawn("fig3").axes:
        lines = [line for line in axes.lines if line.get_marker() != "^"]
        triangles = [line for line in axes.lines if line.get_marker() == "^"]
        assert [line.get_color() for line in triangles] == ["#FF0000", "#000000", "#0000FF"]
        assert all(0 < line.get_ydata()[-1] < 1e-5 for line in lines)
        assert all(10 <= len(line.get_ydata()) <= 14 for line in triangles)
        assert all(min(line.get_ydata()) >= 1e-5 for line in triangles)


@pytest.mark.parametrize(
    ("keys", "notice"),
    [
        ({"metric": "outage"}, "Every value is 0"),
        ({"metric": "antennas", "target": {"rate": 99}}, "The target is out of reach"),
    ],
)
def test_an_empty_plot_says_why(keys, notice):
    (axes,) = drawn(keys | {"x": "h", "parameters": {"h": [1, 2], "gamma_t_db": 200}}).axes
    assert axes.texts[0].get_text().startswith(notice)


def test_antennas_that_stand_close_share_a_label():
    (axes,) = drawn({"metric": "regions", "parameters": {"positions": [0, 0.1, 0.2, 7]}}).axes
    assert [text.get_text() for text in axes.texts if text.xy[1] == 0] == ["1–3", "4"]


@pytest.mark.commands
def test_letters_that_no_font_has_are_named(cli, config):
    outcome = cli("run", config("title: Café α \U000f1234 Да\nmetric: schematic"))
    assert "fonts lack \U000f1234, and" in outcome.out
    assert (
        "has \U000f1234 Д а, which plain pdfLaTeX cannot set; compile it with XeLaTeX"
        in outcome.out
    )


@pytest.mark.skipif(
    not any(
        FT2Font(path).get_char_index(ord("率")) for path in findSystemFonts() if "Emoji" not in path
    ),
    reason="needs a Chinese font",
)
@pytest.mark.parametrize("title", ["遍历速率", "遍历速率 $R$"])
def test_the_machines_fonts_draw_what_ours_lack(cli, config, title):
    assert "boxes" not in cli("run", config(f"title: {title}\nmetric: schematic")).out
    (caption,) = drawn({"title": title, "metric": "schematic"}).texts
    fonts = [FT2Font(findfont(FontProperties(family=[name]))) for name in caption.get_fontfamily()]
    assert any(font.get_char_index(ord("率")) for font in fonts[: 1 if "$" in title else None])


def test_no_type_3_fonts(cli, files):
    cli("run", "fig2")
    pdf = files("results/fig2")["fig2.pdf"]
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf


@pytest.mark.parametrize("selection", ["best", "nearest"])
@pytest.mark.parametrize("feed", [{}, {"feed": "both"}, {"segments": 3}])
@pytest.mark.parametrize("name", AWKWARD)
def test_drawn_regions_are_the_true_ones(name, feed, selection):
    system = AWKWARD[name] | {"selection": selection} | feed
    room = Room(**system)
    users = np.random.default_rng(0).uniform([0, -room.b], [room.D, room.b], (5000, 2))
    shown = np.zeros(len(users), dtype=int)
    for k, polygon in outlines(build_system(resolve(system))):
        for half in np.split(polygon, np.flatnonzero(np.isnan(polygon[:, 0]))):
            shown[Path(half[~np.isnan(half[:, 0])]).contains_points(users)] = k
    assert np.mean(room.x[shown] != room.x[room.server(users[:, 0], users[:, 1:])]) < 0.002


def test_the_threshold_of_a_power_is_a_target():
    for metric, name in (("power", "SINR target"), ("outage", "Outage threshold")):
        config = {"metric": metric, "x": "gamma_thr_db", "monte_carlo": {"samples": 99}}
        (axes,) = pinchfig.run(config, gamma_thr_db=[5, 9]).figure().axes
        assert axes.get_xlabel().startswith(name)


@pytest.mark.simulations
def test_bands_are_pale_in_eps(tmp_path):
    config = {"metric": "rate", "x": "h", "monte_carlo": {"samples": 20}}
    figure = pinchfig.run(config, h=[2, 3], users=2).figure()
    (band,) = figure.axes[0].collections
    ((*colour, alpha),) = before = band.get_facecolor().copy()
    figure.savefig(tmp_path / "x.eps")
    drawn = re.findall(r"([\d.]+) ([\d.]+) ([\d.]+) setrgbcolor", (tmp_path / "x.eps").read_text())
    pale = alpha * np.array(colour) + 1 - alpha
    assert abs(np.array(drawn, dtype=float) - pale).max(axis=1).min() < 0.002
    assert np.array_equal(band.get_facecolor(), before)
