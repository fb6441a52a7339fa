"""A page of other configs' figures, with trade-offs and bars."""

import json
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import yaml

import pinchfig
from pinchfig.config import config_set

SHARED = """x: P_t_dbm
parameters: {P_t_dbm: [0, 10, 20], users: 2}
monte_carlo: {samples: 64}
"""
FILES = {
    "rate": SHARED + "metric: rate\ncurves: [{label: One, color: green}, {label: Four, M: 4}]",
    "fair": SHARED + "metric: fairness\ncurves: [{label: Four, M: 4}, {label: One, color: red}]",
    "page": """subfigures:
  - rate.yaml
  - {config: rate.yaml, against: fair.yaml}
  - {config: fair.yaml, bars: 10 dBm, title: At 10 dBm}
figure: {columns: 3, size: [7.16, 2.4]}
""",
}


@pytest.fixture(autouse=True)
def _files(config, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for stem, text in FILES.items():
        config(text, f"{stem}.yaml")


def estimates_of(stem):
    return {c.label: c.estimates["monte_carlo"] for c in pinchfig.run(f"{stem}.yaml").curves}


def test_the_page_shows_each_configs_numbers():
    rate, fair = estimates_of("rate"), estimates_of("fair")
    figure = pinchfig.run("page.yaml").figure()
    plain, trade_off, bars = figure.axes
    assert figure.get_size_inches() == pytest.approx([7.16, 2.4])
    assert (trade_off.get_xlabel(), trade_off.get_ylabel()) == (
        bars.get_ylabel(),
        plain.get_ylabel(),
    )
    for label, colour in (("One", "#008000"), ("Four", "#000000")):
        lines = [e for e in trade_off.lines if (e.get_color(), e.get_lw()) == (colour, 0.7)]
        expected = np.column_stack([fair[label].value, rate[label].value])
        assert lines[0].get_xydata() == pytest.approx(expected)
        (bar,) = [e for e in bars.lines if (e.get_color(), e.get_lw()) == (colour, 0.7)]
        assert bar.get_ydata().tolist() == [0, *[fair[label].value[1]] * 2, 0]
    (legend,) = filter(None, (axes.get_legend() for axes in figure.axes))
    assert [each.get_text() for each in legend.get_texts()] == ["One", "Four", "95% interval"]
    assert "(c) At 10 dBm" in [each.get_text() for each in figure.texts]


def test_bars_have_their_confidence_intervals():
    rate = estimates_of("rate")
    (axes,) = pinchfig.run({"subfigures": [{"config": "rate.yaml", "bars": 20}]}).figure().axes
    (caps,) = [line for line in axes.lines if line.get_marker() == "_"]
    ends = [getattr(each, end)[2] for end in ("ci_low", "ci_high") for each in rate.values()]
    assert caps.get_ydata() == pytest.approx(ends)


def test_a_trade_off_pairs_the_points_of_equal_x_in_any_order(config):
    config("metric: rate\nx: h\nparameters: {h: [1, 2, 3]}", "a.yaml")
    config("metric: pde\nx: h\nparameters: {h: [3, 2, 1]}", "b.yaml")
    (axes,) = (
        pinchfig.run({"subfigures": [{"config": "a.yaml", "against": "b.yaml"}]}).figure().axes
    )
    systems = [pinchfig.System(h=h) for h in (1, 2, 3)]
    expected = np.array([[each.pde().value, each.rate().value] for each in systems])
    assert axes.lines[0].get_xydata() == pytest.approx(expected)


def test_drawings_keep_their_own_legends(config):
    config("metric: layout\nparameters: {users: 2, gamma_t_db: [90, 100]}", "drops.yaml")
    figure = pinchfig.run({"subfigures": ["rate.yaml", "fair.yaml", "drops.yaml"]}).figure()
    legends = [axes.get_legend() for axes in figure.axes]
    firsts = [each.get_texts()[0].get_text() for each in legends if each]
    assert [text.split(":")[0] for text in firsts] == ["One", "User 1", "User 1"]
    assert len(set(firsts)) == 3


@pytest.mark.commands
def test_run_plot_and_check(cli, config, files):
    outcome = cli("run", "page.yaml", "rate.yaml")
    assert (outcome.status, outcome.out.count("Wrote")) == (0, 3), outcome.err
    page = files("results/page")
    assert set(page) == {"page.pdf", "page.png", "page.tex", "run.json"}
    assert cli("plot", "page.yaml").status == 0
    assert files("results/page") == page
    assert cli("check", "page.yaml").out.count("ok, 2 tables match") == 2
    with pytest.raises(pinchfig.ConfigError, match="load the folders of its configs, rate"):
        pinchfig.load("results/page")
    for stem in ("rate", "fair"):  # a trade-off needs the same system in both
        config(FILES[stem].replace("users: 2", "users: 3"), f"{stem}.yaml")
    assert (cli("check", "page.yaml").status, cli("plot", "page.yaml").status) == (1, 2)
    assert cli("run", "page.yaml", "--no-figures").status == 0
    assert set(files("results/page")) == {"run.json"}


@pytest.mark.commands
def test_options_reach_every_config(cli):
    assert cli("run", "page.yaml", "--set", "h=5").status == 0
    assert pinchfig.load("results/fair-custom").curves[0].parameters["h"] == 5
    assert Path("results/page-custom/page.pdf").is_file()


@pytest.mark.simulations
def test_the_pages_keys_come_before_those_of_its_configs(tmp_path):
    figure = {"y_limits": [[0, 50], [0, 2]], "legend": "none", "heading": False}
    run = pinchfig.run({"subfigures": ["rate.yaml", "fair.yaml"], "figure": figure})
    drawn = run.figure()
    assert [(e.get_ylim(), e.get_legend()) for e in drawn.axes] == [((0, 50), None), ((0, 2), None)]
    assert [each.get_text() for each in drawn.texts] == ["(a)", "(b)"]
    assert {each.style["color"] for each in run.curves if each.label == "One"} == {"#008000"}
    run.save(tmp_path / "saved")
    assert (tmp_path / "saved/figure.tex").is_file()


@pytest.mark.parametrize(
    ("entry", "other", "message"),
    [
        ("missing.yaml", "", "bad.yaml:2: subfigures: missing.yaml: no such file"),
        (
            "other.yaml",
            "subfigures: [bad.yaml]",
            "circle (bad.yaml shows other.yaml shows bad.yaml)",
        ),
        ("other.yaml", "metric: rat", "other.yaml:1: metric"),
        ("{config: rate.yaml, bars: 5}", "", "no point at P_t_dbm = 5; the nearest are at 0"),
        ("{config: rate.yaml, bars: 0, against: fair.yaml}", "", "not both"),
        ("{config: fig1, bars: 0}", "", "fig1 has no curves"),
        ("{config: rate.yaml, against: fig5}", "", "fig5 has `x: M`"),
        ("{confg: rate.yaml}", "", "did you mean config?"),
        ("rate.yaml\nmetric: rate", "", "metric belongs in the configs that `subfigures` names"),
        ("rate.yaml\nfigure: {y_scale: log, y_limits: [0, 1]}", "", "a log axis needs"),
        ("\n- ".join(["fig6"] * 19), "", "38 panels, past the limit of 36"),
        *(
            ("{config: rate.yaml, against: other.yaml}", FILES["fair"].replace(*change), message)
            for change, message in [
                (("label: One", "label: Two"), "other has no curve 'One'"),
                (("10, 20", "10, 30"), "other values of P_t_dbm"),
                (("users: 2}", "users: [2, 3]}\npanels: users"), "different panels"),
            ]
        ),
    ],
)
def test_a_mistake_is_named_before_any_computing(cli, config, entry, other, message):
    config(other, "other.yaml")
    outcome = cli("run", config(f"subfigures:\n- {entry}", "bad.yaml"))
    assert (outcome.status, Path("results").exists()) == (2, False)
    assert message in " ".join(outcome.err.split())


def test_the_schema_knows_pages(cli):
    validator = jsonschema.Draft202012Validator(json.loads(cli("schema").out))
    page = yaml.safe_load(FILES["page"])
    assert (validator.is_valid(page), validator.is_valid({"title": "Mine"})) == (True, False)
    page["subfigures"][1]["agains"] = "fair.yaml"
    assert len(list(validator.iter_errors(page))) == 1


ONE_POINT = "metric: rate\nx: h\nparameters: {h: %d}\nengines: exact\ntables: mine"


@pytest.mark.parametrize("argument", ["fig5", "page.yaml"])
@pytest.mark.parametrize("file", ["fig5.yaml", "fig5.yml"])
def test_a_users_file_comes_before_the_bundled_config_of_its_name(cli, config, file, argument):
    config(ONE_POINT % 2, file)
    config("subfigures: [fig5]", "page.yaml")
    for _ in range(2):  # the second time, a folder has that name too
        assert cli("run", argument, "--no-figures", "--out=.").status == 0
        assert [path.name for path in Path("fig5").glob("*.dat")] == ["mine_exact.dat"]


def test_an_inherited_subfigure_lies_beside_the_page_that_names_it(cli, config, csv_rows):
    for height, folder in ((2, "paper"), (5, "talk")):
        Path(folder).mkdir()
        config(ONE_POINT % height, f"{folder}/a.yaml")
        config(ONE_POINT % height, f"{folder}/b.yaml")
    config("subfigures: [a.yaml, {config: a.yaml, against: b.yaml}]", "paper/page.yaml")
    config("extends: ../paper/page.yaml", "talk/wide.yaml")
    assert cli("run", "talk/wide.yaml", "--no-figures").status == 0
    assert [csv_rows(f"results/{stem}")[0]["h"] for stem in "ab"] == ["2", "2"]


@pytest.mark.parametrize("last", [ONE_POINT % 2, "metric: nonsense"])
def test_pages_that_multiply_are_refused_after_one_reading_of_each(cli, config, monkeypatch, last):
    for depth in range(18):
        config(f"subfigures: [{', '.join([f'p{depth + 1}.yaml'] * 3)}]", f"p{depth}.yaml")
    config(last, "p18.yaml")
    read, sound = [], config_set.read_document

    def counted(path):
        read.append(path)
        assert len(read) <= 19
        return sound(path)

    monkeypatch.setattr(config_set, "read_document", counted)
    outcome = cli("run", "p0.yaml")
    assert (outcome.status, outcome.err.count("\n")) == (2, 1), outcome.err


STYLED = "metric: rate\nx: h\nparameters: {h: 1:2}\nengines: exact\ncurves: [%s]"
RED = "{label: B, M: 2, color: red, line: solid}"


def test_an_automatic_style_avoids_those_that_are_asked_for(config):
    config(STYLED % "{label: A}", "a.yaml")
    config(STYLED % RED, "b.yaml")
    config(STYLED % f"{{label: A}}, {RED}", "both.yaml")
    for source in ({"subfigures": ["a.yaml", "b.yaml"]}, "both.yaml"):
        automatic, asked = (curve.style for curve in pinchfig.run(source).curves)
        assert (asked["color"].upper(), asked["linestyle"]) == ("#FF0000", "-")
        assert automatic["color"].upper() != "#FF0000"
        assert automatic["linestyle"] != "-"


def test_two_labels_cannot_ask_for_one_style(config):
    other = RED.replace("B, M: 2", "A")
    config(STYLED % other, "a.yaml")
    config(STYLED % RED, "b.yaml")
    config(STYLED % f"{other}, {RED}", "both.yaml")
    for source in ({"subfigures": ["a.yaml", "b.yaml"]}, "both.yaml"):
        with pytest.raises(pinchfig.ConfigError, match="'A' and 'B' ask for the same"):
            pinchfig.run(source)


PAIR = "metric: %s\nx: P_t_dbm\nparameters: {P_t_dbm: [0, 10], %s}\nmonte_carlo: {%s}\n"
ZF = "users: 2, guides: 2, M: 3, access: zf, rate_thr: 1"


@pytest.mark.parametrize(
    ("first", "second", "named"),
    [
        (("rate", "D_x: 10", ""), ("pde", "D_x: 40", ""), "D_x"),
        (("rate", "D_x: 10", ""), ("outage", "D_x: 10, alpha: 0.1", ""), "alpha"),
        (("rate", "listeners: 1", ""), ("secrecy", "listeners: 1", ""), "aim"),
        (("rate", ZF, ""), ("fairness", ZF, ""), "aim"),
        (("rate", ZF, ""), ("rate", ZF + ", report: worst", ""), "aim"),
        (("outage", ZF, ""), ("outage", ZF + "0", ""), "aim"),
        (("power", ZF, ""), ("feasibility", ZF + "0", ""), "the threshold"),
        (("rate", "M: 2", "seed: 2"), ("outage", "M: 2", "seed: 3"), "seed"),
        (("rate", "M: 2", "samples: 64"), ("outage", "M: 2", "samples: 32"), "samples"),
        (("rate", "M: 2", ""), ("outage", "M: 2, rate_thr: 3", ""), None),
        (("rate", ZF + ", aim: worst_rate", ""), ("fairness", ZF, ""), None),
        (("rate", "listeners: 1, aim: secrecy", ""), ("secrecy", "M: 1", ""), None),
        (("rate", "users: 2, report: 1", ""), ("rate", "users: 2, report: 2", ""), None),
    ],
)
def test_a_trade_off_pairs_one_system_with_itself(cli, config, first, second, named):
    for stem, (metric, parameters, sampling) in zip("ab", (first, second), strict=True):
        text = PAIR % (metric, parameters, sampling or "samples: 64")
        if "power" in first:
            text = text.replace("P_t_dbm", "h").replace("[0, 10]", "[2, 3]")
        config(text, f"{stem}.yaml")
    outcome = cli("run", config("subfigures: [{config: a.yaml, against: b.yaml}]"), "--no-figures")
    if named:
        assert f"a and b differ in {named}," in " ".join(outcome.err.split())
    assert outcome.status == (2 if named else 0), outcome.err


def bars_of(config, text, bars):
    config(text, "a.yaml")
    run = pinchfig.run({"subfigures": [{"config": "a.yaml", "bars": bars}]})
    (axes,) = run.figure().axes
    outlines = [e.get_xydata() for e in axes.lines if (len(e.get_xdata()), e.get_lw()) == (4, 0.7)]
    return run.curves, axes, outlines


def test_a_group_of_bars_stands_at_each_x(config):
    curves, axes, outlines = bars_of(config, FILES["rate"] + "\nfigure: {x_label: Power}", [0, 20])
    values = [c.estimates["monte_carlo"].value[row] for row in (0, 2) for c in curves]
    assert [each[1, 1] for each in outlines] == pytest.approx(values)
    assert [round(each[:, 0].mean()) for each in outlines] == [1, 1, 2, 2]
    assert [each.get_text() for each in axes.get_xticklabels()] == ["0", "20"]
    assert axes.get_xlabel() == "Power"
    assert {line.get_marker() for line in axes.lines} <= {"None", "_"}
    assert all(fill.get_zorder() > axes.yaxis.get_zorder() for fill in axes.collections)


def test_bars_in_dbm_stand_on_the_axis(config):
    text = "metric: power\nx: h\nparameters: {h: 2:3, M: [1, 4], rate_thr: 1}\n"
    _, axes, outlines = bars_of(config, text + "monte_carlo: {samples: 200}", 3)
    assert len(outlines) == 2
    assert all(each[0, 1] == axes.get_ylim()[0] < each[1, 1] < 0 for each in outlines)


def test_a_simulated_zero_shows_its_upper_bound(config):
    text = "metric: outage\nx: h\nparameters: {h: 2:3, gamma_t_db: [90, 120]}\n"
    _, axes, _ = bars_of(config, text + "engines: monte_carlo\nmonte_carlo: {samples: 100}", 3)
    (bound,) = [line.get_ydata() for line in axes.lines if line.get_marker() == "v"]
    assert bound == pytest.approx([0.037], abs=1e-3)
    assert axes.get_ylim()[0] < bound[0]


def test_a_layout_shows_its_hot_spots():
    parameters = {"users": 2, "hotspots": [{"x": [1, 3], "y": [0, 2]}]}
    (axes,) = pinchfig.run({"metric": "layout", "parameters": parameters}).figure().axes
    corners = [[1, 0], [3, 0], [3, 2], [1, 2]]
    assert corners in [line.get_xydata()[:4].tolist() for line in axes.lines]
