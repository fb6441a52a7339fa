"""Tables as MATLAB, Octave, pandas and R save them."""

import io
import struct

import numpy as np
import pytest
from scipy.io import savemat

import pinchfig
from pinchfig.config.table_file import read_points

X, Y = [90, 95, 100, 105, 110], [4.5, 6.25, 7.9, 9.6, 11.2]
POINTS = np.column_stack([X, Y])
OCTAVE = "# name: {}\n# type: matrix\n# rows: 5\n# columns: 2\n"


def lines(pattern, start=0, order=range(5)):
    return "".join(pattern.format(i=i + start, x=X[i], y=Y[i]) + "\n" for i in order)


def rows(separator, *labels):
    return "\n".join(
        separator.join(map(str, [*labels[i : i + 1], *v])) for i, v in enumerate([X, Y])
    )


@pytest.fixture
def read(tmp_path):
    def call(content, columns=None, **options):
        path = tmp_path / ("t.csv" if isinstance(content, str) else "t.mat")
        if isinstance(content, dict):
            savemat(path, content, **options)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_points(path, columns)

    return call


@pytest.mark.parametrize(
    "text",
    [
        *(rows(separator) for separator in (" ", "   ", ",", "\t", ";")),
        rows(",", "snr", "rate"),
        "% x, then y\nFigure 5\n" + rows(" "),
        ",0,1,2,3,4\n" + rows(",", 0, 1),
        ",snr,rate\n" + lines("{i},{x},{y}"),
        ",snr,rate\n" + lines("{i},{x},{y}", order=[3, 1, 0, 4, 2]),
        "\tsnr\trate\n" + lines("{i}\t{x}\t{y}"),
        ",snr,rate\n" + lines("{i}.0,{x},{y}"),
        ",snr,rate\n(-),(dB),(bit)\n" + lines("{i},{x},{y}"),
        ",0,1\n" + lines("{i},{x},{y}"),
        ",Unnamed: 0,snr,rate\n" + lines("{i},{i},{x},{y}"),
        '"","snr","rate"\n' + lines('"{i}",{x},{y}', start=1),
        '"";"snr";"rate"\n' + lines('"{i}";{x};{y}', start=1).replace(".", ","),
        '"snr" "rate"\n' + lines('"{i}" {x} {y}', start=1),
        "# Created by Octave\n" + OCTAVE.format("a") + lines(" {x} {y}"),
        "snr,rate,note\n" + lines('{x},{y},"one, ""two"".\n# 7,8\n\n1,2"'),
        '# 5" apart\n"SNR\n(dB)",rate\n' + lines("{x},{y}") + '# 6" apart',
    ],
)
def test_each_gives_the_points(read, text):
    assert read(text).points.tolist() == POINTS.tolist()


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (",snr,rate\n" + lines("{i},{x},{y}"), (2, 3)),
        (",snr,rate\n" + lines("{i},{x},{y}"), ("snr", "rate")),
        ('"snr" "rate"\n' + lines('"{i}" {x} {y}', start=1), ("snr", "rate")),
        ("note,snr,rate\n" + lines('"a\nb",{x},{y}'), ("snr", "rate")),
    ],
)
def test_with_columns(read, text, columns):
    assert read(text, columns).points.tolist() == POINTS.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "snr,rate\n" + lines("{x},{y}") + "97,",
        "97,\n" + lines("{x},{y}"),
        lines("{x}\t{y}") + "97\t",
        lines("{x},{y}") + "97,NA",
        ",snr,rate\n" + lines("{i},{x},{y}") + "5,97,",
        "snr,rate,other\n" + lines("{x},{y},1.5") + "97,,2.5\n120,,3.5",
    ],
)
def test_a_missing_y_is_a_gap(read, text):
    np.testing.assert_array_equal(read(text).points, np.insert(POINTS, 2, [97, np.nan], axis=0))


@pytest.mark.parametrize(
    "text",
    [
        ",rate\n" + lines("{i},{y}"),
        rows(" ") + "\n1 2 3 4 5",
        "90 95 100\n4.5 6.25 7.9",
        ",snr,rate\n" + lines("{i},{x},{y}", 7),
    ],
)
def test_what_has_two_meanings_is_refused(read, text):
    with pytest.raises(pinchfig.ConfigError, match="`columns`"):
        read(text)


@pytest.mark.parametrize("options", [{"format": "4"}, {}, {"do_compression": True}])
def test_matlab_files(read, options):
    vectors = {"snr": np.array(X, np.uint8), "rate": np.c_[Y], "n": 3, "note": "text"}
    for content, columns in [
        (vectors, ("snr", "rate")),
        ({"table": POINTS, "n": 3, "note": "text"}, None),
        ({"table": POINTS.T}, None),
        ({"table": POINTS[:, ::-1]}, (2, 1)),
    ]:
        assert read(content, columns, **options).points.tolist() == POINTS.tolist()


@pytest.mark.parametrize(
    ("content", "columns", "said"),
    [
        ("".join(OCTAVE.format(n) + lines(" {x} {y}") for n in "ab"), None, "t.csv:10: .*'a, b'"),
        ({"snr": X, "rate": Y}, None, r"snr \(1×5 .*columns: \[snr, rate\]"),
        ({"a": POINTS, "b": POINTS}, None, "just one table"),
        ({"snr": X, "rate": Y}, ("snr", "Rate"), "no vector 'Rate'"),
        ({"snr": X, "rate": POINTS}, ("snr", "rate"), "no vector 'rate'"),
        ({"snr": X, "rate": Y[1:]}, ("snr", "rate"), "differ in length"),
        ({"table": 1j * POINTS}, None, "complex"),
        (b"MATLAB 7.3 MAT-file\0\0", None, "save -v7"),
        (b"MATLAB 5.0 MAT-file\0\0", None, "cannot be read"),
    ],
)
def test_refusals(read, content, columns, said):
    with pytest.raises(pinchfig.ConfigError, match=said):
        read(content, columns)


def test_the_summary_says_that_rows_were_read(cli, config):
    config(rows(" "), "t.txt")
    text = "metric: rate\nx: h\nparameters: {h: 1:2}\nengines: exact\noverlays: [{file: t.txt}]"
    assert "was read as two rows" in cli("run", config(text), "--no-figures").out


def with_a_matlab_string(saved):
    """The file with what MATLAB adds for `note = "text"`: an object, and its nameless data."""

    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    def array(kind, *parts):
        return element(14, element(6, struct.pack("<II", kind, 0)) + b"".join(parts))

    def nameless(kind, data_kind, data):
        shape = element(5, struct.pack("<ii", 6, 1))
        return array(kind, shape, element(1, b""), element(data_kind, data))

    names = [element(1, word) for word in (b"note", b"MCOS", b"string")]
    return saved + array(17, *names, nameless(13, 6, bytes(24))) + nameless(9, 2, bytes(6))


@pytest.mark.parametrize("do_compression", [False, True])
def test_a_workspace_with_strings_and_structs(read, do_compression):
    file, res = io.BytesIO(), {"snr": X, "zf": {"rate": Y}, "name": "text"}
    savemat(file, {"snr": X, "rate": Y, "res": res}, do_compression=do_compression)
    workspace = with_a_matlab_string(file.getvalue())
    for columns in [("snr", "rate"), ("res.snr", "res.zf.rate")]:
        assert read(workspace, columns).points.tolist() == POINTS.tolist()
    with pytest.raises(pinchfig.ConfigError, match=r"no vector 'res\.rate'.*res\.zf\.rate"):
        read(workspace, ("res.snr", "res.rate"))


def test_an_imaginary_part_is_judged_against_the_real_one(read):
    with pytest.raises(pinchfig.ConfigError, match="complex"):
        read({"table": (POINTS * (1e-8 + 1e-8j)).astype(np.complex64)})
    assert read({"table": POINTS * (1e9 + 1e-8j)}).points[0, 0] == 9e10


@pytest.mark.parametrize(
    "content", [rows(" ") + "\n1 2 3 4 5", {"table": np.array([X, Y, X[::-1]])}]
)
def test_a_wide_table_is_read_only_by_the_columns_that_are_named(read, content):
    with pytest.raises(pinchfig.ConfigError, match="wider than long"):
        read(content)
    assert [90, 95] in read(content, (1, 2)).points.tolist()


SIONNA = "EbNo [dB] |  BER | BLER | status\n" + "-" * 40 + "\n"


@pytest.mark.parametrize(
    "text",
    [
        SIONNA + lines("  {x} | 1.5e-01 | {y} | reached max iter, at 10"),
        "| snr | other | rate |\n|:--|---|--:|\n" + lines("| {x} | 1 | {y} |"),
        lines("{x}|1|{y}"),
    ],
)
def test_cells_between_bars(read, text):
    assert read(text, (1, 3)).points.tolist() == POINTS.tolist()
