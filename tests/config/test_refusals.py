"""Keys that are each readable, but do not fit together: the error has their line and the fix."""

import pytest

RATE = "metric: rate\nx: h\nparameters: {h: [2, 3]}\n"
COUNT = "metric: antennas\ntarget: {pde: 0.9}\n"
SCHEMES = """
def gains(x, y, system):
    return system.gain(x, y)

def heard(listener_power):
    return listener_power.sum(axis=(1, 2))
"""


def rate_with(parameters):
    return RATE.replace("]}", f"], {parameters}}}")


REFUSED = [
    (RATE + "baseline: rat", 4, "did you mean 'rate'?"),
    (RATE + "baseline: zzz", 4, "give one of rate"),
    (RATE + "overlays: [{file: lost.csv}]", 4, "name a file, from the config's own folder"),
    (RATE + "overlays: [{file: theirs.csv, panel: 3}]", 4, "give a number from 1 to 1"),
    (RATE + "tables: overlay_1\noverlays: [{file: theirs.csv}]", 5, "rename that table"),
    (RATE + "---\n" + RATE, 4, "keep one config to a file"),
    (RATE + "figure: {y_limits: [[1, 2], [2, 3]]}", 4, "give one pair, or one for each"),
    (RATE + "panels: h", 4, "h is on the x axis"),
    (RATE + "panels: D_x", 4, "D_x is not swept"),
    (rate_with("areas: [{x: [3, 1]}]"), 3, "the low end must come first"),
    (rate_with("areas: [{x: 1, y: 0, sigma: [1, 2]}]"), 3, "it takes one number"),
    (rate_with("areas: [floor, {x: 1}]"), 3, "put each list of areas in [ ]"),
    (rate_with("D_x: {from: 1, to: 3, step: 1, points: 3}"), 3, "`step` or `points`"),
    (rate_with("D_x: {from: 1, to: 3, spacing: log}"), 3, "needs `points`"),
    (
        rate_with("users: 2, placement: searched, scheme: gains, tdma_positions: shared"),
        3,
        "let the scheme ask for `drop`",
    ),
    ("metric: rate\nx: M\nparameters: {h: 3}", 2, "M has no values"),
    ("metric: rate\nx: M\nparameters: {positions: [1, 2]}", 3, "positions fixes M"),
    ("metric: rate\nx: alpha\nparameters: {alpha: 0:1}\nfigure: {x_scale: log}", 4, "above 0"),
    ("metric: mean\nx: h\nparameters: {h: 3, measure: heard}", 3, "there is no listener"),
    (COUNT + "x: M", 3, "M is the answer"),
    (COUNT + "x: h\nparameters: {h: 3}\nengines: analytic", 5, "`exact` or the `monte_carlo`"),
    ("metric: regions\nbaseline: a", 2, "a drawing takes none"),
    ("metric: regions\noverlays: [{file: theirs.csv}]", 2, "a drawing takes none"),
    ("subfigures: [{config: fig1, bars: 3}]", 1, "name a config with `x`"),
    ("subfigures: [{config: fig5, bars: many}]", 1, "cannot read 'many'"),
    ("subfigures: [{config: fig5, bars: {a: 1}}]", 1, "a list such as [0, 10, 20]"),
    ("subfigures: [fig1]\nfigure: {inset: {x_limits: [1, 2]}}", 2, "only a chart of curves"),
]


@pytest.mark.parametrize(("text", "line", "said"), REFUSED, ids=range(len(REFUSED)))
def test_it_is_refused_before_anything_is_written(cli, config, tmp_path, text, line, said):
    config("x,y\n2,4\n3,5", "theirs.csv")
    outcome = cli("run", config(text), "--schemes", config(SCHEMES, "mine.py"))
    assert outcome.status == 2
    assert outcome.err.startswith(f"error: sweep.yaml:{line}: ")
    assert said in outcome.err
    assert not (tmp_path / "results").exists()
