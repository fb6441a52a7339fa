"""The deterministic engines against brute force and mpmath, over the whole allowed range."""

import math

import mpmath as mp
import numpy as np
import pytest
from oracles import Room
from rooms import AWKWARD, continuous, partly_covered, random_system, value

from pinchfig.engines.analytic import paper

ENGINES = ["analytic", "exact"]


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=1e-290)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("seed", range(30))
@pytest.mark.fuzzing(quick=6)
def test_random_rooms(seed, engine):
    system, rectangles = random_system(seed, antenna_limit=5), engine == "analytic"
    assert value("rate", engine, system) == close(Room(**system).rate(rectangles))
    system = partly_covered(system, seed)
    assert value("outage", engine, system) == close(Room(**system).outage())


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.fuzzing(quick=2)
def test_awkward_rooms(name, engine):
    system, rectangles = AWKWARD[name], engine == "analytic"
    assert value("rate", engine, system) == close(Room(**system).rate(rectangles))
    assert value("outage", engine, system) == close(Room(**system).outage())


@pytest.mark.parametrize("seed", range(30))
def test_continuous_system(seed):
    system = continuous(random_system(seed))
    assert value("rate", "exact", system) == close(Room(**system).continuous_rate())
    system = partly_covered(system, seed)
    assert value("outage", "exact", system) == close(Room(**system).continuous_outage())


@pytest.mark.parametrize("metric", ["outage", "rate"])
@pytest.mark.parametrize(("D_x", "alpha"), [(30, 0.05), (100, 0.15), (20, 0.25)])
def test_ten_thousand_antennas_are_nearly_continuous(metric, D_x, alpha):
    system = {"D_x": D_x, "alpha": alpha, "gamma_t_db": 101}
    dense = value(metric, "exact", system, M=10_000)
    assert dense == close(value(metric, "exact", system, M="continuous"), rel=1e-3)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("M", [1, 3])
@pytest.mark.parametrize("shortfall", [1e-3, 1e-5, 2e-6])
def test_deep_tail(engine, M, shortfall):
    # The far corner is the last place to be covered.
    K = math.exp(0.05 * (10 - 5 / M)) * ((5 / M) ** 2 + 34)
    snr_db = 90 + 10 * math.log10(K * (1 - shortfall) / float(Room().K))
    system = {"M": M, "gamma_t_db": snr_db}
    expected = Room(**system).outage()
    assert 0 < expected < 10 * shortfall**2
    # Rounding γ_t to a float already moves the answer by 1e-15 / shortfall.
    assert value("outage", engine, system) == close(expected, rel=1e-9 + 2e-15 / shortfall)


@pytest.mark.parametrize("engine", ENGINES)
def test_narrow_strips_at_high_snr(engine):
    # Without loss, every strip is alike.
    system = {"D_x": 0.01, "alpha": 0, "gamma_t_db": 250}
    expected = Room(**system | {"D_x": 1e-6}).rate()
    assert value("rate", engine, system, M=10_000) == close(expected)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("metric", ["outage", "rate", "pde"])
def test_a_long_axis_equals_its_points(engine, metric):
    snr_db = np.linspace(-50, 250, 1201)
    system = {"M": 4, "D_x": 40, "alpha": 0.12}
    singly = [value(metric, engine, system, gamma_t_db=point) for point in snr_db[::37]]
    assert value(metric, engine, system, gamma_t_db=snr_db)[::37] == close(singly, rel=1e-10)


def test_the_analytic_outage_is_true_near_the_bottom_of_the_plot():
    found = value("outage", "analytic", {"M": 10, "P_t_mw": 7.48})
    assert found == close(Room(M=10, gamma_t_db=90 + 10 * math.log10(7.48)).outage())
    assert found == pytest.approx(1.6385e-4, rel=1e-4)


@pytest.mark.parametrize(
    ("Delta", "A"),
    [(3, -1), (3, 4), (3, 16), (8, 36), (4, 30), (3, 40)],
    ids=["no disc", "inside", "past the end", "past the side", "past both", "covered"],
)
def test_each_case_of_table_one(Delta, A):
    def covered(t):
        return min(5, mp.sqrt(max(A - t * t, 0)))

    kinks = sorted({0, Delta, *(min(Delta, math.sqrt(max(A - y2, 0))) for y2 in (0, 25))})
    expected = float(1 - mp.quad(covered, kinks) / (5 * Delta))
    assert paper.P_l(np.array(float(Delta)), np.array(float(A)), 10) == pytest.approx(
        expected, abs=1e-14
    )


@pytest.mark.parametrize(
    ("Delta", "C_0", "D_y", "h"), [(5, 700, 10, 3), (0.4, 5e4, 7, 1), (30, 9, 2, 4)]
)
def test_proposition_two(Delta, C_0, D_y, h):
    integral = mp.quad(
        lambda e, y: mp.log(1 + C_0 / (e * e + y * y + h * h), 2), [0, Delta], [0, D_y / 2]
    )
    expected = float(integral / (Delta * D_y / 2))
    assert paper.C_l(np.array(float(Delta)), np.array(float(C_0)), D_y, h) == close(expected, 1e-11)


@pytest.mark.parametrize(("metric", "formula"), [("outage", "P_l"), ("rate", "C_l")])
def test_analytic_uses_the_printed_formulas_on_the_papers_settings(monkeypatch, metric, formula):
    system = {"M": 10, "D_x": 30, "gamma_t_db": 98}
    before, printed = value(metric, "analytic", system), getattr(paper, formula)
    monkeypatch.setattr(paper, formula, lambda *arguments: printed(*arguments) / 2)
    assert value(metric, "analytic", system) == close(before / 2)
