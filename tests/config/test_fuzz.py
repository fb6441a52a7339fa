"""Whatever the loader is fed, it gives a valid experiment or a clear error."""

import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pinchfig.config.document import parse
from pinchfig.config.grammar import SIMULATION, config_keys
from pinchfig.config.load import interpret
from pinchfig.config.nodes import Place, from_python
from pinchfig.config.overrides import from_options
from pinchfig.config.sources import bundled
from pinchfig.errors import ConfigError, quoted
from pinchfig.model.declarations import PARAMETERS
from pinchfig.model.settings import HAS_M

CONFIG = config_keys()
SOURCES = [path.read_text() for path in bundled().values()]
KEYS = [*CONFIG.fields, *PARAMETERS, *SIMULATION.fields, "from", "to", "step", "points", "spacing"]
KEYS += ["label", "table", "pde", "x_limits", "y_limits", "x_scale", "size", "formats"]
WORDS = ["0", "1", "2", "-3", "0.5", "1e308", "1e-320", "90", "log", "continuous", "optimised", ""]
WORDS += ["antennas", "regions", "rate", "best", "1:5", "t_{M}", "t_{positions}"]
WORDS += ["D_x", "D_x/2", "3*M", "P_t_dbm", "noise_dbm", "overhead", "any", "both"]
SIGNS = [
    *":,;[]{}&*!|>'\"#%@`-_. \n\t$\\",
    ": ",
    "\n  ",
    "\n- ",
    "<<: ",
    "&a ",
    "*a",
    "---",
    "−",
    "e",
]

token = st.sampled_from(KEYS + WORDS * 2 + SIGNS * 2) | st.text(max_size=2)
noise = st.lists(token, max_size=6).map("".join)
value = st.recursive(
    st.sampled_from(WORDS + list(PARAMETERS)) | st.floats() | st.integers(-5, 300) | st.none(),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner, max_size=3)
    ),
    max_leaves=6,
)
parameters = st.dictionaries(st.sampled_from(list(PARAMETERS)), value, max_size=3)


def names_a_real_place(line, text, sets):
    """An option that was given, or a line that the text has. A dict has no lines."""
    if line.startswith("--set"):
        return any(line.startswith(f"--set {quoted(each)[1:-1]}: ") for each in sets)
    if text is None:
        return line.startswith("fuzz: ")
    found = re.match(r"fuzz:(\d+): \S", line)
    return bool(found) and 1 <= int(found[1]) <= len(re.split(r"\r\n?|\n", text))


def valid_or_refused(document, text=None, sets=()):
    try:
        overrides = from_options(list(sets))
        experiment = interpret(document(), Path("fuzz"), overrides, None)
        overrides.problems.raise_any()
    except ConfigError as error:
        for line in str(error).split("\n"):
            assert re.fullmatch(r"and \d+ more", line) or names_a_real_place(line, text, sets), line
        return True
    for curve in experiment.curves:
        for name, setting in curve.settings.items():
            if name == HAS_M:
                continue
            if (limits := PARAMETERS[name].limits) and not isinstance(setting, str | tuple):
                assert limits[0] - 1e-9 <= np.min(setting) <= np.max(setting) <= limits[1] + 1e-9
    return len(experiment.curves) > 0


@settings(max_examples=600)
@given(
    st.sampled_from(SOURCES),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 9), noise), max_size=3),
)
@pytest.mark.fuzzing
def test_mutated_configs(text, edits):
    for where, length, insert in edits:
        start = int(where * len(text))
        text = text[:start] + insert + text[start + length :]
    assert valid_or_refused(lambda: parse(text, "fuzz"), text)


@settings(max_examples=600)
@given(
    parameters,
    st.lists(parameters, max_size=2),
    st.dictionaries(st.sampled_from(list(CONFIG.fields)), value, max_size=2),
)
@pytest.mark.fuzzing
def test_generated_configs(shared, curves, keys):
    config = {"metric": "outage", "x": "gamma_t_db", "parameters": {"gamma_t": "1:3", **shared}}
    config |= ({"curves": curves} if curves else {}) | keys
    assert valid_or_refused(lambda: from_python(config, Place("fuzz")))


@settings(max_examples=600)
@given(
    st.sampled_from(SOURCES),
    st.lists(
        st.tuples(st.sampled_from(list(PARAMETERS)) | noise, st.sampled_from(WORDS) | noise),
        max_size=2,
    ),
)
@pytest.mark.fuzzing
def test_generated_overrides(text, pairs):
    assert valid_or_refused(
        lambda: parse(text, "fuzz"), text, [f"{name}={value}" for name, value in pairs]
    )


@settings(max_examples=200)
@given(st.sampled_from(SOURCES), st.integers(0, 40), st.sampled_from(["title: []", "zzz: 1"]))
@pytest.mark.fuzzing
def test_a_wrong_line_is_the_one_that_is_named(text, number, wrong):
    lines = [line for line in text.splitlines() if not line.startswith("title")]
    starts = [index for index, line in enumerate(lines) if line[:1].isalpha()]
    lines.insert(at := starts[number % len(starts)], wrong)
    with pytest.raises(ConfigError, match=rf"\Afuzz:{at + 1}: [^\n]*\Z"):
        interpret(parse("\n".join(lines), "fuzz"), Path("fuzz"), None, None)
