"""Lines from MATLAB."""

import pytest

import pinchfig
from pinchfig.config.config_set import load_all
from pinchfig.config.overrides import Overrides


@pytest.fixture
def load(config, tmp_path):
    return lambda text: load_all([str(tmp_path / config(text))], Overrides())[0]


@pytest.mark.parametrize(
    ("typed", "values"),
    [
        ("[100:5 : 120]", [100, 105, 110, 115, 120]),
        ("100 : 5: 110", [100, 105, 110]),
        ("[20 : -10 : -10]", [20, 10, 0, -10]),
        ("[100:5:110];", [100, 105, 110]),
        ("[100, 105];  % it's {two}: no more", [100, 105]),
        ("[100 105]% two", [100, 105]),
        ("30;", [30]),
        ("30 dB; # power", [30]),
        ("1:3 % antennas", [1, 2, 3]),
        ("1:3\t%% 3 of them", [1, 2, 3]),
        ("[1 2 ...\n    3];", [1, 2, 3]),
        ("1:2\n  % gamma_t_db: 5\n%{\n  h: [\n%}", [1, 2]),
        ("linspace(90, 110, 5)", [90, 95, 100, 105, 110]),
        ("linspace(0,1,3);", [0, 0.5, 1]),
        ("[1, linspace(-2, 2, 3), 9]", [1, -2, 0, 2, 9]),
        ("linspace(1, 100)", list(range(1, 101))),
        ("logspace(-1, 2, 4) % decades", [0.1, 1, 10, 100]),
    ],
)
def test_values(load, typed, values):
    found = load(f"metric: rate;\nx: gamma_t_db % axis\nparameters:\n  gamma_t_db: {typed}\n")
    assert found.curves[0].x.tolist() == values


def test_within_braces_options_and_python(load, cli, csv_rows):
    found = load("metric: rate\nx: h\nparameters: {h: logspace(0, 1, 2), M: [1 : 2], D_x: 30;}")
    assert (found.curves[1].x.tolist(), found.figure.x_scale) == ([1, 10], "log")
    cli("run", "sweep.yaml", "--set", "h=linspace(1, 2, 3);", "--engine=exact", "--no-figures")
    assert [row["h"] for row in csv_rows("results/sweep-custom")][:3] == ["1", "1.5", "2"]
    assert pinchfig.run("fig5", M="linspace(1,3,2)").curves[0].x.tolist() == [1, 3]


@pytest.mark.parametrize(
    "text", ["95 % of users;", "linspace(1, 2) ...", "5% more % or less", "A color, 1 :2"]
)
def test_text_stays_as_typed(load, text):
    found = load(
        f"title: {text}\nmetric: rate\nx: h\nfigure:\n  x_label: >\n    {text}\n\n    {text}\n"
        f"curves:\n  - label: {text}\n    h: 1:2 % m\n  - {{h: 3, M: 2, label: '{text}'}};\n"
    )
    assert {found.title, *(curve.label for curve in found.curves)} == {text}
    assert found.figure.x_label == f"{text} {text}"


@pytest.mark.parametrize("typed", ["95%", "95 %", "95%;", "95% % goal", "0.95 % goal", "0.95; % a"])
def test_a_percentage_stays_one(load, typed):
    found = load(f"metric: antennas\nx: h\nparameters: {{h: 1}}\ntarget:\n  pde: {typed}\n")
    assert found.kind.target.required == 0.95


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("target:\n  outage: 0.1 % of users", "a percentage or a comment"),
        ("parameters:\n  alpha: 5%", "cannot read '5%'"),
        ("parameters:\n  alpha: 5 %", "cannot read '5 %'"),
        ("parameters:\n  alpha: linspace(0,1,0,5,3)", "linspace(FROM, TO, POINTS)"),
        ("parameters:\n  M: linspace(1, 10, 5)", "not a whole number"),
        ("parameters:\n  h: logspace(0, 400, 5)", "outside the limits"),
    ],
)
def test_refusals_name_their_line(load, line, cause):
    with pytest.raises(pinchfig.ConfigError) as error:
        load(f"% first\nmetric: regions\n{line}\n")
    assert any(":4: " in each and cause in each for each in str(error.value).splitlines())


@pytest.mark.parametrize(
    "form", ["[label: %s]", "[{label: &a 'x, %s'}]", "\n- label:\n    'x, %s'"]
)
def test_a_label_stays_in_any_form_of_yaml(load, form):
    assert load("metric: regions\ncurves: " + form % "1 :2;").curves[0].label.endswith("1 :2;")


@pytest.mark.parametrize("name", ["Fixed % of 2", "Fixed;", "Fixed ...", "Fixed #2"])
def test_a_baseline_keeps_the_text_that_its_label_keeps(cli, config, csv_rows, name):
    text = "metric: rate\nx: h\nparameters: {h: 3}\nengines: exact\ncurves:\n"
    text += f"  - M: 1\n    label: Fixed\n  - M: 2\n    label: {name}\nbaseline: {name}\n"
    assert cli("run", config(text), "--no-figures").status == 0
    assert [row["M"] for row in csv_rows("results/sweep") if row["ratio"]] == ["1"]
