import json
from pathlib import Path

import numpy as np
import pytest

import pinchfig
from pinchfig.config.table_file import read_points

POINTS = [[90, 4.5], [95.5, 6.25]]
FORMS = [
    "90 4.5\n95.5 6.25",
    "90\t4.5\n95.5\t6.25\n",
    "90\t\t4.5\n95.5\t6.25\n",
    "\t90\t4.5\n\t95.5\t6.25\n",
    "90 4.5\n95.5\t6.25\n",
    "   9.0000000e+01   4.5000000e+00\n   9.5500000e+01   6.2500000e+00\n",
    "   9.0000000e+01\t   4.5000000e+00\t\n   9.5500000e+01\t   6.2500000e+00\t\n",
    "90, 4.5\n95.5, 6.25",
    "90 , 4.5\n95.5 , 6.25",
    "90 4.5;\n95.5 6.25;",
    "90, 4.5;\n95.5, 6.25;",
    "Figure 5\nSNR (dB), rate; mean\n\n90, 4.5 # read by eye\n% next\n,\n95.5, 6.25 % too\n\n",
    "Figure 5\n90 4.5\n95.5 6.25",
    "28 GHz, 3 m\nSNR rate\n90 4.5\n95.5 6.25",
    "2024 results\n90,4.5\n95.5,6.25",
    "90; 4,5\n95,5; 6,25",
    "sep=;\nX;Y\n90;4,5;\n95,5;6,25;",
    "90, 4,5\n95,5, 6,25",
    "90 4,5\n95,5 6,25",
    "90\t4,5\n95,5\t6,25",
    '"90","4,5"\n"95,5","6,25"',
    '90,"4,5"\n"95,5","6,25"',
    "Theirs,\nX,Y\n90,4.5\n95.5,6.25",
    "Theirs,,Other,\nX,Y,X,Y\n90,4.5,1,2\n95.5,6.25,3,4\n,,5,6",
    "SNR,1,2\n90,4.5,1\n95.5,6.25,2\n100,,3",
    "95.5,6.25\n90,4.5\nNaN,NaN",
    ",,\n,X,Y\n,90,4.5\n,95.5,6.25",
    "90,4.5,first\n95.5,6.25,second",
]


def read(tmp_path, text, columns=None):
    (tmp_path / "t.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_points(tmp_path / "t.csv", columns).points.tolist()


@pytest.mark.parametrize("text", FORMS)
def test_every_form_gives_the_same_points(tmp_path, text):
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        for end in ("\n", "\r\n", "\r"):
            assert read(tmp_path, text.replace("\n", end).encode(encoding)) == POINTS


@pytest.mark.parametrize(
    ("text", "columns", "points"),
    [
        ("90,0,4,5\n95,5,6,25", (1, 3), [[90, 4], [95, 6]]),
        ("a,b,c,d\n90,0,4,5\n95,5,6,25", None, [[90, 0], [95, 5]]),
        ("n,rate,SNR (dB)\none,4.5,90\ntwo,6.25,95.5", ("snr (db)", "rate"), POINTS),
        ("# snr low rate\n90 1 4.5\n95.5 2 6.25", ("snr", "rate"), POINTS),
        ("A\t\tB\t\n1\t2\t90\t4.5\n\t\t95.5\t6.25", (3, 4), POINTS),
        ("A,,B,\nX,Y,X,Y\n1,2,90,4.5\n,,95.5,6.25", (3, 4), POINTS),
        ("x y\n0 1\n5 0.5", None, [[0, 1], [5, 0.5]]),
        ("−1 −2.5e−1\n+.5 1E2", None, [[-1, -0.25], [0.5, 100]]),
    ],
)
def test_columns(tmp_path, text, columns, points):
    assert read(tmp_path, text, columns) == points


@pytest.mark.parametrize(
    ("text", "columns", "line", "cause"),
    [
        ("90,0,4,5\n95,5,6,25", None, 1, "decimal commas"),
        ("90,4,5\n95,5,6,25", None, 2, "decimal commas"),
        ("90,4,5\n95,5,6,25", (1, 2), 2, "has 4 cells"),
        ("90,4.5\n95,5,6.25", None, 2, "has 3 cells"),
        ("90,4.5\n92,n/a\n95.5,6.25", None, 2, "'n/a'"),
        ("90,4.5\n#N/A,5\n95.5,6.25", None, 2, "'#N/A'"),
        ("90,abc\n95.5,6.25", None, 1, "'abc'"),
        ("9O,4.5\n95.5,6.25", None, 1, "'9O'"),
        ("X,Y\nninety,4\n95.5,6.25", None, 2, "'ninety'"),
        ("90,4.5\n,6\n96,7", None, 2, "is empty"),
        ("90,4.5\n95.5,Inf", None, 2, "'Inf'"),
        ("90,4.5\n95.5,1e999", None, 2, "'1e999'"),
        ("90,4.5\n95.5,6%", None, 2, "'6%'"),
        ("90 4.5\n95.5 6.25\n\nX Y\n90 1", None, 4, "'X'"),
        ('"1,000",4.5\n"2,000",6', None, 1, "thousands"),
        ("1,000\t4\n2,000\t6", None, 1, "thousands"),
        ("90 91 92 93 94\n4.5 4.6 4.7 4.8", None, 2, "one y for each x"),
        (",snr,rate\n0,90,4.5\n3,95.5,6.25", None, 1, "number the rows"),
        ("0,1\n90,4.66\n95,6.27\n100,7.91", None, 1, "header that pandas writes"),
        ("0\t1\t2\n90\t4.66\t1\n95\t6.27\t2", (1, 3), 1, "header that pandas writes"),
        ("x,y,name\n90,4,A\n95,6,A\n90,5,B\n95,7,B", None, 4, "x starts again"),
        ("x,y,name\n90,4,A\n90,5,B\n95,6,A\n95,7,B", None, 3, "x starts again"),
        ("# A\n90 4\n95 6\n# B\n91 5\n96 7", None, 5, "x starts again"),
        ("99 8\n95 6\n90 4\n\n98 7\n94 5\n91 3", None, 5, "x starts again"),
        ("90 100 110\n4.6 7.9 11.2", None, 1, "wider than long"),
        ("M,PDE\n1,91.0%\n2,95.5%", None, 2, "the % in '91.0%'"),
        ("1;91,0 %\n2;95,5 %", None, 1, "the % in"),
        ("ans =\n\n   1.0e+03 *\n\n 0.09 0.0046\n 0.1 0.0079", None, 3, "multiply them by"),
        ("X,Y,X,Y\n1,2,3,4.5", ("X", "Y"), 1, "by number"),
        ("SNR in dB rate\n90 4.5", ("SNR", "rate"), 1, "by number"),
        ("X,Y\n90,4.5", ("X", "Z"), 1, "no column is headed 'Z'"),
        ("90,4.5", (1, 3), 1, "column 3"),
        ("", None, 0, "no row"),
        (b"PK\x03\x04\x14\x00", None, 0, "export it as CSV"),
        pytest.param("1 2\n" * 100_001, None, 100_001, "100,000 rows", id="rows"),
        pytest.param(" " * 11_000_000, None, 0, "10 MB", id="bytes"),
    ],
)
@pytest.mark.simulations(quick=5)
def test_what_could_be_misread_is_refused(tmp_path, text, columns, line, cause):
    with pytest.raises(pinchfig.ConfigError) as error:
        read(tmp_path, text, columns)
    assert f"t.csv{f':{line}' * bool(line)}: " in str(error.value)
    assert cause in str(error.value)


CONFIG = """
metric: rate
x: gamma_t_db
panels: M
engines: [exact]
parameters: {gamma_t_db: [90, 100], M: [1, 2]}
figure: {formats: tex}
overlays:
  - {file: theirs.csv, %s}
"""


@pytest.fixture
def overlaid(config, tmp_path):
    (tmp_path / "paper").mkdir()
    config("95,6.25\n90,4.5\n120,9", "paper/theirs.csv")
    return lambda keys: config(CONFIG % keys, "paper/sweep.yaml")


def test_a_run_copies_draws_and_compares(cli, config, files, overlaid):
    outcome = cli("run", overlaid("against: rate_M2, label: 50% of theirs"))
    written, ours = files("results/sweep"), pinchfig.System(M=2).rate([90, 100]).value
    assert written["overlay_1.dat"] == b"90 4.5\n95 6.25\n120 9\n"
    gap = np.abs([ours[0] - 4.5, ours.mean() - 6.25]).max()
    assert f"largest gap from rate_M2_exact.dat is {gap:.4g} at" in outcome.out
    assert "2 of 3 points" in outcome.out
    assert json.loads(written["run.json"])["overlay_gaps"]["overlay_1.dat"]["compared"] == 2
    assert b"theirs.csv" not in written["run.json"]
    first, second = written["sweep.tex"].split(b"\\begin{axis}")[1:]
    assert (b"(95,6.25)" in first, b"(95,6.25)" in second) == (False, True)
    assert cli("check", "paper/sweep.yaml").status == 0
    config("90,4.6", "paper/theirs.csv")
    assert cli("check", "paper/sweep.yaml").status == 1


def test_the_stored_config_runs_in_its_folder(cli, config, files, overlaid):
    cli("run", overlaid("against: rate_M2, color: red"))
    stored = json.loads(Path("results/sweep/run.json").read_text())["config"]
    assert cli("run", config(json.dumps(stored), "results/sweep/again.json")).status == 0
    assert files("results/again")["again.tex"] == files("results/sweep")["sweep.tex"]


@pytest.mark.parametrize(
    ("keys", "hint"),
    [
        ("against: rate_M3", "against: 'rate_M3' is not known; did you mean rate_M"),
        ("panel: 3", "from 1 to 2"),
        ("columns: [0, 1]", "numbered from 1"),
        ("columns: [1, 2, 3]", "two different columns"),
    ],
)
def test_a_wrong_entry(cli, overlaid, keys, hint):
    outcome = cli("run", overlaid(keys))
    assert (outcome.status, "sweep.yaml:9" in outcome.err, hint in outcome.err) == (2, True, True)


def test_a_curve_that_the_command_line_took_away(cli, overlaid):
    assert "is not compared" in cli("run", overlaid("against: rate_M2"), "--set", "M=3").out


@pytest.mark.parametrize("text", ["-1 -1\n-2 0", "0 0\n1e99 1e99", "1 nan\n2 1e-320", "3 0"])
@pytest.mark.parametrize("metric", ["outage", "antennas\ntarget: {rate: 1}"])
def test_points_far_off_the_axes_do_no_harm(cli, config, metric, text):
    config(text, "theirs.txt")
    sweep = f"metric: {metric}\nx: h\nparameters: {{h: logspace(0, 1, 3)}}\nengines: exact\n"
    overlay = "figure: {formats: tex}\noverlays: [{file: theirs.txt, against: t}]\ntables: t"
    assert cli("run", config(sweep + overlay)).status == 0


CDF = "metric: rate\nx: percentile\nparameters: {percentile: 1:99, gamma_t_db: %s}\n"
CDF += "monte_carlo: {samples: 1000}\noverlays: [{file: theirs.csv, against: rate}]"


def run_with_cdf(cli, config, header, order, scale, snr_db=90):
    """Run a CDF with a copy of some of its own points as the overlay."""
    text = CDF % snr_db
    cli("run", config(text.split("\noverlays")[0]), "--no-figures")
    ours = np.loadtxt("results/sweep/rate_sim.dat")[4::9, :2]
    rows = [", ".join(map(repr, row)) for row in (ours * [scale, 1])[:, order].tolist()]
    config("\n".join([header, *rows]), "theirs.csv")
    said = cli("run", config(text), "--no-figures").out
    return said, np.allclose(np.loadtxt("results/sweep/overlay_1.dat"), ours)


@pytest.mark.parametrize(
    ("header", "order", "scale", "snr_db"),
    [
        ("rate, CDF", [1, 0], 0.01, 90),
        ("rate, CDF", [1, 0], 1, 90),
        ("rate, CDF", [1, 0], 0.01, 76),
        ("percentile, rate", [0, 1], 1, 76),
        ("", [1, 0], 0.01, 90),
        ("", [1, 0], 0.01, 250),
        ("", [1, 0], 1, 90),
        ("", [0, 1], 1, 90),
        ("x, y", [0, 1], 0.01, 90),
    ],
)
def test_a_cdf_lies_on_our_curve_in_any_order_and_scale(cli, config, header, order, scale, snr_db):
    said, lies_on_ours = run_with_cdf(cli, config, header, order, scale, snr_db)
    assert (lies_on_ours, "Warning" in said) == (True, False), said


def test_a_cdf_that_fits_both_ways_needs_columns(cli, config):
    config("0.1, 0.05\n0.5, 0.4\n0.9, 0.95", "theirs.csv")
    outcome = cli("run", config(CDF % 76), "--no-figures")
    assert (outcome.status, "either column could be the probability" in outcome.err) == (2, True)
    named = (CDF % 76).replace("against", "columns: [2, 1], against")
    assert cli("run", config(named), "--no-figures").status == 0
    assert np.loadtxt("results/sweep/overlay_1.dat").tolist() == [[5, 0.1], [40, 0.5], [95, 0.9]]


def test_a_stored_copy_opens_whatever_its_points(cli, config, overlaid):
    path = overlaid("label: theirs")
    config("x y\n0 1\n95 6", "paper/theirs.csv")
    assert cli("run", path).status == 0
    assert pinchfig.load("results/sweep").figure().axes
