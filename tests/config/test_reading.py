"""What people type: one meaning gives the clean result, and two give an error that helps."""

import json
import re
import tracemalloc

import jsonschema
import pytest
import yaml

from pinchfig.config.config_set import load_all
from pinchfig.config.overrides import from_options
from pinchfig.config.sources import bundled
from pinchfig.errors import ConfigError
from pinchfig.figures import undrawable

HEAD = "metric: rate\nx: n_eff\nparameters:\n  n_eff: 1\n"
CLEAN = "title: Café\nmetric: pde\nx: M\nparameters:\n  M: [1, 2]\n  alpha: 0.1\n"


@pytest.fixture
def load(tmp_path, config):
    def read(text, *sets):
        path = tmp_path / config(text)
        return load_all([str(path)], from_options(list(sets)), undrawable)[0]

    return read


def swept(experiment, name):
    return [curve.settings[name] for curve in experiment.curves]


READ_AS_MEANT = [
    ("alpha: 5e-2", "alpha", [0.05]),
    ("alpha: .05", "alpha", [0.05]),
    ("alpha: +5.E-2", "alpha", [0.05]),
    ("alpha: 0.05 1/m", "alpha", [0.05]),
    ("alpha: 0.05/m", "alpha", [0.05]),
    ("alpha: [0, 1]", "alpha", [0, 1]),
    ("alpha: [0,0.05]", "alpha", [0, 0.05]),
    ("alpha: 0:0.1:0.3", "alpha", [0, 0.1, 0.2, 0.3]),
    (
        "alpha: {from: 0.01, to: 0.07, step: 0.01}",
        "alpha",
        [0.01, 0.02, 0.03, 0.04, 0.05, 0.06, 0.07],
    ),
    ("alpha: {from: 0, to: 0.3, points: 4}", "alpha", [0, 0.1, 0.2, 0.3]),
    ("alpha: {from: 1e-3, to: 1, points: 4, spacing: log}", "alpha", [0.001, 0.01, 0.1, 1]),
    ("alpha_db_per_m: 10 dB/m", "alpha", [pytest.approx(2.302585092994)]),
    ("M: 1:10", "M", list(range(1, 11))),
    ("M: [1:3]", "M", [1, 2, 3]),
    ("M: [1:4, 8]", "M", [1, 2, 3, 4, 8]),
    ("M: [1 2 10]", "M", [1, 2, 10]),
    ("M: [1; 2; 10]", "M", [1, 2, 10]),
    ("M: [1,2,10]", "M", [1, 2, 10]),
    ("M: 1, 2", "M", [1, 2]),
    ("M: 1:3:8", "M", [1, 4, 7]),
    ("M: {from: 1, to: 1000, points: 4, spacing: log}", "M", [1, 10, 100, 1000]),
    ("M: 4.0", "M", [4]),
    ('M: "4"', "M", [4]),
    ("M: 1_000", "M", [1000]),
    ("m: [2, Continuous]", "M", [2, "continuous"]),
    ("gamma_t_db: 110:-10:90", "gamma_t_db", [110, 100, 90]),
    ("gamma_t_db: [−10 −5]", "gamma_t_db", [-10, -5]),
    ("γ_t: 90:5:100 dB", "gamma_t_db", [90, 95, 100]),
    ("gamma_t: 95dB", "gamma_t_db", [95]),
    ("P_t_mw: [1 mW, 10 mW]", "gamma_t_db", [90, 100]),
    ("p_t_dbm: –3 dBm", "gamma_t_db", [87]),
    ("noise_dbm: −80", "noise_dbm", [-80]),
    ("γ_thr: 10", "gamma_thr_db", [10]),
    ("α: 0.2", "alpha", [0.2]),
    ("𝛼: 0.2", "alpha", [0.2]),
    ("σ2: -80", "noise_dbm", [-80]),
    ("Dx: 12 m", "D_x", [12]),
    ("D_x: 30 mm", "D_x", [0.03]),
    ("antenna_error: 0.5 mm", "antenna_error", [0.0005]),
    ("antenna_error: 5e-1mm", "antenna_error", [0.0005]),
    ("antenna_error: 0:0.5:1 mm", "antenna_error", [0, 0.0005, 0.001]),
    ("antenna_error: linspace(0, 1, 3) mm", "antenna_error", [0, 0.0005, 0.001]),
    ("antenna_error: linspace(0, 1 cm, 3)", "antenna_error", [0, 0.005, 0.01]),
    ("antenna_error: {from: 0, step: 5 mm, to: 1 cm}", "antenna_error", [0, 0.005, 0.01]),
    ("user_error: [0, 2 mm, 30 CM, 1 m]", "user_error", [0, 0.002, 0.3, 1]),
    ("positions: [150 cm, 2 m]", "positions", [(1.5, 2)]),
    ("d_x: [10,20]", "D_x", [10, 20]),
    ("f_c_ghz: 60 GHz", "f_c_ghz", [60]),
    ("selection: [Best, NEAREST]", "selection", ["best", "nearest"]),
    ("placement: optimized", "placement", ["optimised"]),
    ("positions: [7 0 2.5]", "positions", [(0, 2.5, 7)]),
    ("feed: [Center, both]", "feed", ["centre", "both"]),
    ("M: [overhead, 2]", "M", ["overhead", 2]),
    ("max_active: [1:2, Any]", "max_active", [1, 2, "any"]),
    ("blockage_per_m2: 0.1 1/m^2", "blockage_per_m2", [0.1]),
    ("β_1: 0.1/m", "blockage_per_m", [0.1]),
    ("rate_thr: 1 bit/s/Hz", "gamma_thr_db", [pytest.approx(0, abs=1e-12)]),
    ("h: D_x", "h", [10]),
    ("h: [1, 0.5 * dx]", "h", [1, 5]),
    ("D_x: D_y*4", "D_x", [40]),
    ("segments: D_x / 2", "segments", [5]),
    ("segments: alpha/0.01", "segments", [5]),
    ("h: P_t_mw", "h", [1]),
    ("positions: 0:5:10", "positions", [(0, 5, 10)]),
]


@pytest.mark.parametrize(("line", "name", "expected"), READ_AS_MEANT)
def test_read_as_meant(load, line, name, expected):
    head = HEAD + "  P_t_dbm: 0\n" if name == "noise_dbm" else HEAD
    assert swept(load(f"{head}  {line}"), name) == expected
    assert swept(load(head, line.replace(": ", "=", 1).replace('"', "")), name) == expected


REFUSED = [
    ("alpha: 0,05", "decimal comma"),
    ("alpha: [0,05]", "decimal comma"),
    ("alpha: [0,1]", "decimal comma"),
    ("alpha: 0,1:0,1:0,5", "decimal comma"),
    ("alpha: {from: 0,01, to: 1}", "decimal comma"),
    ("h: [2,5; 3,5]", "decimal comma"),
    ("h: [2,5, 3,5]", "decimal comma"),
    ("h: [2,5 3]", "decimal comma"),
    ("D_x: 1,000", "thousands"),
    ("D_x: 1 200", "cannot read"),
    ("M: 010", "leading zero"),
    ("M: 1:010", "leading zero"),
    ("M: 0x10", "whole number from 1 to 10,000"),
    ("alhpa: 0.1", "did you mean alpha"),
    ("P_t: 1", "P_t_dbm or P_t_mw"),
    ("f_c_ghz: 28e9", "in GHz"),
    ("f_c_ghz: 28 MHz", "in GHz"),
    ("gamma_t_db: 1e9", "in dB"),
    ("gamma_t_db: 10 dBm", "in dB"),
    ("P_t_mw: 1 MW", "in mW"),
    ("P_t_dbm: 200", "from -50 to 250"),
    ("alpha: 0.2 dB/m", "in 1/m"),
    ("D_x: 30 ft", "in m"),
    ("D_x: 30 km", "in m"),
    ("antenna_error: [0.5, 1 mm]", "mixes units"),
    ("antenna_error: {from: 0, step: 0.5, to: 3 mm}", "mixes units"),
    ("antenna_error: 0,5 mm", "decimal comma"),
    ("antenna_error: logspace(-1, 1, 3) mm", "mixes units"),
    ("D_x: D_y / 2 mm", "D_y"),
    ("alpha: 5 mm", "in 1/m"),
    ("rician_k: 10", "rician_k_db, in dB: 10 as a ratio is `rician_k_db: 10`"),
    ("kappa: 3", "`rician_k_db: 4.771`"),
    ("K_factor: [1, 3]", "rician_k_db, in dB"),
    ("nmse_db: -20", "-20 dB is `csi_error: 0.01`"),
    ("P_t_w: 0.1", "`P_t_dbm: 20`"),
    ("f_c_hz: 28e9", "`f_c_ghz: 28`"),
    ("D_x: 10²", "cannot read"),
    ("M: 0", "from 1 to 10,000"),
    ("M: 2.5", "whole number"),
    ("M: 1:0.5:3", "whole number"),
    ("M: true", "whole number"),
    ("h: 0", "from 0.01 to 1,000"),
    ("alpha: -0.1", "from 0 to 10"),
    ("alpha: 1e-999", "from 0 to 10"),
    ("h: .nan", "from 0.01"),
    ("h: .inf", "from 0.01"),
    ("h: ", "empty"),
    ("h: []", "empty"),
    ("h: 1:0:5", "range is empty"),
    ("h: 5:1", "range is empty"),
    ("h: {from: 1, to: 5, step: -1}", "range is empty"),
    ("h: {from: 1, to: 5, step: 1, points: 3}", "remove one"),
    ("h: {from: 1}", "`to` is missing"),
    ("M: 1:1e12", "limit of 1,000,000"),
    ("M: 1:2000", "limit of 1,000"),
    ("selection: closest", "best, nearest"),
    ("positions: [1, 11]", "past the end"),
    ("positions: 0:0.01:10", "limit of 256"),
    ("D_x: [10, 10]", "clash"),
    ("segments: D_x/3", "at D_x = 10, 3.33333333333333 is not a whole number"),
    ("segments: 1001", "from 1 to 1,000"),
    ("h: 200*D_x", "2000 is outside the limits"),
    ("h: h", "circle"),
    ("h: D_x + 1", "one name and one factor"),
    ("h: D_x*D_y", "one name and one factor"),
    ("h: 2*D_x/3", "one name and one factor"),
    ("h: 1/D_x", "one name and one factor"),
    ("h: D_x/0", "factor"),
    ("h: 2*alhpa", "did you mean alpha"),
    ("M: overhed", "did you mean overhead"),
    ("rate_thr: 0", "in bit/s/Hz"),
    ("blockage_per_m: [0,1]", "decimal comma"),
]


@pytest.mark.parametrize(("line", "cause"), REFUSED)
def test_refused_with_place_and_cause(load, line, cause):
    with pytest.raises(ConfigError, match=rf"sweep\.yaml:[35]: .*{re.escape(cause)}"):
        load(f"{HEAD}  {line}")
    with pytest.raises(ConfigError, match=re.escape(cause)):
        load(HEAD, line.replace(": ", "=", 1))


BOMB = "a: &a0 [1, 1]\n" + "".join(
    f"b{i}: &a{i + 1} [{', '.join([f'*a{i}'] * 9)}]\n" for i in range(12)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "  h: 2,5", r":5: .*decimal comma.*2\.5.*\[2, 5\]"),
        (HEAD + "  h: 1\n  h: 2", "line 5.*line 6"),
        (HEAD + "  alpha: 1\n  α: 2", "line 5.*line 6"),
        (HEAD + "  alpha: 1\n  alpha_db_per_m: 2", "line 5.*line 6"),
        (HEAD + "  M: 1\n  positions: [2]", "line 5.*line 6"),
        (HEAD + "metric: pde", "line 1.*line 5"),
        (HEAD + "alpha: 0.1", ":5: .*under `parameters`"),
        (HEAD + "  samples: 10", ":5: .*under `monte_carlo`"),
        (HEAD + "\th: 1", ":5: a tab"),
        (HEAD + "  h: [1, 2\n  M: 3", ":5: not valid YAML"),
        (HEAD + "  h: !!python/object:os.system 1", ":5: the tag"),
        (HEAD + "  h: &a [*a]", ":5: "),
        (HEAD + "  positions: [[1], [2]]", ":5: .*cannot hold lists"),
        (HEAD + "  M: 65\n  placement: optimised", ":5: .*limit of 64"),
        (HEAD + "  D_x: D_y\n  D_y: 2*D_x", ":5: .*circle"),
        (HEAD + "  M: overhead\n  h: M", ":6: .*no number"),
        (HEAD + "  rate_thr: 1\n  gamma_thr_db: 2", "line 5.*line 6"),
        (HEAD + "  D_x: D_y/2\n  positions: [6]", ":6: .*past the end"),
        (HEAD + "  max_active: 2\n  M: 1025", ":5: .*1,024"),
        (HEAD + "  max_active: any\n  selection: nearest", ":5: .*cannot apply"),
        (HEAD + "  max_active: 2\nengines: [analytic, exact]", "use the engine monte_carlo"),
        ("metric: regions\nparameters: {max_active: 2}", ":2: .*no `regions`"),
        ("metric: rate\nx: D_x\nparameters: {D_x: 4:6, segments: D_x/2}", "at D_x = 5, 2.5 is not"),
        ("metric: rate\nx: D_x\nparameters: {D_x: D_y}", "no place on an axis"),
        (HEAD + "---\n" + HEAD, ":5: a second document"),
        (HEAD + 'title: "$\\alpha$"', ":5: .*single quotes"),
        (HEAD + 'title: "$\\gamma$"', ":5: .*single quotes"),
        (HEAD + "title: $\\nosuch$", ":5: .*cannot be drawn"),
        (HEAD + "curves: [{label: '$x^$'}]", ":5: .*cannot be drawn"),
        (HEAD + "curves: [{M: 1, table: a}, {M: 2, table: A}]", "clash"),
        (HEAD + "curves: [{M: 1, table: a}, {M: 2, table: a_exact}]", "clash"),
        (HEAD + "  h: [1.5, 15]\ntables: t_{h}", "clash.*t_15"),
        (HEAD + "tables: ../up", ":5: .*path"),
        (HEAD + "tables: a\\b", ":5: .*path"),
        (HEAD + "tables: =SUM", ":5: .*letters"),
        (HEAD + "tables: t_{heigth}", ":5: .*not known"),
        (HEAD + "tables: t_{n_eff}", ":5: .*along x"),
        (HEAD + "panels: D_x", ":5: .*not swept"),
        (HEAD + "target: {pde: 0.9}", ":5: .*metric: antennas"),
        (HEAD + "monte_carlo: {samples: 1e12}", ":5: .*limits.*1e11"),
        (HEAD + "monte_carlo: {samples: 100.000}", ":5: .*thousands"),
        (HEAD + "monte_carlo: {max_samples: 1e7}", ":5: .*rel_error"),
        (HEAD + "figure: {y_scale: log, y_limits: [0, 1]}", ":5: .*above 0"),
        (HEAD + "figure: {y_limits: [1, 0]}", ":5: .*low end"),
        (HEAD + "  h: 1:1000\n  M: 1:2", "limit of 1,000"),
        ("metric: rate\nx: h\nparameters: {h: 1:0.001:999, M: 1:2}", "limit of 1,000,000"),
        ("metric: rate\nx: h", ":2: .*no values"),
        ("metric: rate", "`x` is missing"),
        ("metric: rate\nx: M\nparameters: {M: [1, continuous]}", "no place on an axis"),
        ("metric: antennas\nx: h\nparameters: {h: 1}", "give one of outage, rate, pde"),
        ("just words", "key: value"),
        ("", "empty"),
        ("# only a comment\n", "empty"),
        (b"\x00\x01\x02\xff", "control character|encoding"),
        pytest.param(BOMB, "aliases.*limit of 1 MB", id="alias bomb"),
        pytest.param("a: " + "[" * 100_000, "limit of 20", id="deep nesting"),
        pytest.param("#" * 2_000_000, "limit of 1 MB", id="large file"),
    ],
)
def test_refused_configs(load, text, message):
    with pytest.raises(ConfigError, match=message):
        load(text)


@pytest.mark.parametrize("text", [BOMB, HEAD + "  h: 1:0.001:999\n  D_x: 1:0.01:9999"])
def test_limits_are_refused_before_anything_is_expanded(load, text):
    tracemalloc.start()
    with pytest.raises(ConfigError, match="limit"):
        load(text)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3e6


def test_all_mistakes_are_reported_together(cli, config):
    text = "metric: pdf\nx: M\nparameters:\n  M: [0, 2]\n  alhpa: 1\n  h: 0\n"
    text += "tables: a/b\ntitle: $\\no$"
    outcome = cli("run", config(text), config("metric: rate", "b.yaml"), "--set", "D_y=0")
    assert outcome.status == 2
    places = re.findall(r"error: (\S+)", outcome.err)
    assert places == ["--set", *(f"sweep.yaml:{line}:" for line in (1, 4, 5, 6, 7, 8)), "b.yaml:1:"]


@pytest.mark.parametrize(
    "variant",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        b"\xfe\xff" + CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-32"),
        CLEAN.replace("\n", "\r\n").encode("cp1252"),
        CLEAN.encode("cp1252") + "# 波导损耗".encode("gbk"),
        CLEAN.replace("\n", "\r"),
        json.dumps(yaml.safe_load(CLEAN.replace("alpha", "𝛼"))),
        CLEAN.replace(" ", "\u00a0"),
        CLEAN.replace(": ", ":\t").replace("\n", "\t\n"),
        f"---\n{CLEAN}...\n",
        CLEAN.replace("pde", "PDE").replace("x: M", "X: m"),
        CLEAN.replace("  alpha: 0.1", "  <<: [&a {α: 0.1, M: 7}, {alpha: 3}]"),
        json.dumps(yaml.safe_load(CLEAN), indent="\t"),
        json.dumps(yaml.safe_load(CLEAN), separators=(",", ":")),
    ],
    ids=range(15),
)
def test_the_same_config_however_it_is_saved(load, variant):
    assert load(variant).config == load(CLEAN).config


@pytest.mark.parametrize("title", ["Atenuação, 5 µm² ± 1°", "Größe – «déjà»", "Määrä “½”"])
def test_windows_1252_titles(load, title):
    assert load(f"{HEAD}title: {title}".encode("cp1252")).title == title


@pytest.mark.parametrize("title", ["γ_t σ² ≤ ∑√ α→β", "−5", "中断概率", "µm ±"])
def test_utf_8_is_never_taken_for_windows_1252(load, title):
    assert load(f"{HEAD}title: {title}".encode()).title == title


def test_a_file_in_no_known_encoding_is_refused(load):
    with pytest.raises(ConfigError, match="save the file as UTF-8"):
        load(f"{HEAD}title: 導波路の、損失".encode("cp932"))


def test_one_mistake_gets_one_message(load):
    with pytest.raises(ConfigError, match=r"\A[^\n]*did you mean rate[^\n]*\Z"):
        load(HEAD.replace("rate", "rat"))


@pytest.mark.parametrize("title", ["no", "2026-01-05", "1:10", "010", "95% & up_1 #2 [bold]"])
def test_a_title_is_text(load, title):
    assert load(f"{HEAD}title: {title}").title == title
    assert load(f"{HEAD}title: '{title}'  # a comment").title == title


@pytest.mark.parametrize("samples", ["1e6", "1.0e6", "1_000_000", "1000000"])
def test_samples(load, samples):
    assert load(f"{HEAD}monte_carlo: {{samples: {samples}}}").simulation.samples == 10**6


@pytest.mark.parametrize(
    "engines", ["[Monte Carlo, Exact]", "[exact monte-carlo]", "exact, monte_carlo"]
)
def test_engine_names(load, engines):
    assert load(f"{HEAD}engines: {engines}").engines == ("exact", "monte_carlo")


def test_a_link_follows_at_every_point_and_adds_no_curve(load):
    text = "metric: rate\nx: D_x\nparameters: {D_x: [2, 4], h: D_y/2, D_y: D_x, M: [1, 2]}"
    first, _ = load(text).curves
    assert (first.settings["D_y"].tolist(), first.settings["h"].tolist()) == ([2, 4], [1, 2])
    assert load(text, "D_x=6").curves[0].settings["h"].tolist() == [3]
    stored = load(text).config
    assert load(json.dumps(stored)).config == stored


def test_each_curve_gets_the_engines_that_can_answer_it(load):
    text = "metric: rate\nx: M\nparameters: {M: [2, 65]}\n"
    text += "curves: [{h: 2}, {feed: both}, {blockage_per_m: 1}, {max_active: 1, h: 3}]"
    assert [len(curve.engines) for curve in load(text).curves] == [3, 2, 1, 3]


def test_x_may_name_another_unit(load):
    (curve,) = load(
        "metric: rate\nx: gamma_t_db\nparameters: {P_t_mw: [1, 10], noise_dbm: -80}"
    ).curves
    assert curve.x.tolist() == [80, 90]
    (curve,) = load("metric: rate\nx: P_t_dbm\nparameters: {gamma_t_db: [90, 100]}").curves
    assert curve.x.tolist() == [0, 10]


def test_set_replaces_a_quantity_in_any_unit_and_in_every_curve(load):
    text = (
        HEAD + "  P_t_mw: 5\ncurves: [{positions: [1], label: one, table: a}, {M: 2, P_t_dbm: 3}]"
    )
    assert swept(load(text, "gamma_t_db=70"), "gamma_t_db") == [70, 70]
    first, _ = load(text, "M=3").curves
    assert (first.settings["M"], first.settings["positions"], first.label) == (3, (), "")
    assert len(load(text, "M=3", "gamma_t_db=70").curves) == 1


@pytest.mark.parametrize(
    ("text", "tables"),
    [
        ("  alpha: [0.05, 0.1]\ntables: T_{D_x}_{α}", ["T_10_005", "T_10_01"]),
        ("  M: [2, continuous]\ntables: T", ["T_2", "T_continuous"]),
        ("tables: T\ncurves: [{M: 1}, {M: 2}]", ["T_1", "T_2"]),
        ("  h: [1.5, 15]", ["rate_h1p5", "rate_h15"]),
    ],
)
def test_table_names(load, text, tables):
    assert [curve.table for curve in load(HEAD + text).curves] == tables


def test_a_noise_that_changes_nothing_is_pointed_out(load):
    assert "noise_dbm" in load(HEAD + "  noise_dbm: -80\n  gamma_t_db: 90").notes[0]
    assert not load(HEAD + "  noise_dbm: -80\n  P_t_dbm: 0").notes


def test_the_schema_takes_every_bundled_config_and_no_typo(cli):
    validator = jsonschema.Draft202012Validator(json.loads(cli("schema").out))
    validator.check_schema(validator.schema)
    for path in bundled().values():
        validator.validate(yaml.load(path.read_text(), yaml.BaseLoader))
    assert validator.is_valid(yaml.safe_load(CLEAN))
    assert not validator.is_valid(yaml.safe_load(CLEAN.replace("alpha", "alhpa")))
    assert not validator.is_valid(yaml.safe_load(CLEAN.replace("0.1", "11")))


@pytest.mark.parametrize("more", ["", ", h: guide_spacing", ", h: min_spacing"])
@pytest.mark.parametrize("name", ["guides", "f_c_ghz"])
def test_a_link_that_gives_0_is_refused_where_a_default_divides_by_it(cli, config, name, more):
    outcome = cli("run", config(f"metric: rate\nx: M\nparameters: {{M: 1, {name}: P_t_dbm{more}}}"))
    assert (outcome.status, f"{name}: it is P_t_dbm, and at P_t_dbm = 0" in outcome.err) == (
        2,
        True,
    )


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("metric: rate\nx: noise_dbm\nparameters: {noise_dbm: [-90, -80]}", "give P_t_dbm"),
        (
            "metric: rate\nx: noise_dbm\nparameters: {noise_dbm: [-90, -80], γ_t: 90}",
            "give P_t_dbm",
        ),
        ("metric: rate\nx: h\nparameters: {h: 3, noise_dbm: -80}", "give P_t_dbm"),
        ("metric: power\nx: P_t_dbm\nparameters: {P_t_dbm: [0, 10]}", "choose another x"),
        ("metric: rate\nx: iteration\nparameters: {iteration: [0, 1]}", "choose another x"),
    ],
)
def test_a_parameter_that_would_give_a_flat_curve_is_refused(cli, config, text, said):
    outcome = cli("run", config(text))
    assert (outcome.status, said in outcome.err) == (2, True), outcome
