import numpy as np
import pytest

import pinchfig

ETA = (299_792_458 / 28e9 / (4 * np.pi)) ** 2
MAP = "metric: coverage\nparameters: {%s}\nfigure: {formats: tex}\n"


@pytest.mark.commands
def test_the_table_holds_the_snr_from_wall_to_wall(cli, config, files):
    assert cli("run", config(MAP % "M: 2, D_x: 20, gamma_t_db: 100")).status == 0
    x, y, snr = np.loadtxt("results/sweep/coverage.dat").T
    assert [x.min(), x.max(), y.min(), y.max()] == [0, 20, -5, 5]
    gains = [np.exp(-0.05 * at) / ((x - at) ** 2 + y**2 + 9) for at in (5, 15)]
    assert snr == pytest.approx(100 + 10 * np.log10(ETA * np.maximum(*gains)), abs=1e-9)
    assert b"{sweep_1_image.png}" in files("results/sweep")["sweep.tex"]
    assert cli("check", "sweep.yaml").status == 0
    config(MAP % "M: 2, D_x: 20, gamma_t_db: 100.001")
    assert cli("check", "sweep.yaml").status == 1


def test_the_outline_is_the_disc_that_meets_the_threshold():
    axes = pinchfig.run({"metric": "coverage"}, gamma_t_db=96).figure().axes[0]
    x, y = axes.lines[1].get_xydata()[:-1].T
    radius = np.sqrt(ETA * 10**7.6 * np.exp(-0.25) - 9)
    assert np.hypot(x - 5, y) == pytest.approx(np.full(len(x), radius), abs=1e-3)


def test_panels_share_one_scale_and_say_that_links_are_clear():
    figure = pinchfig.run({"metric": "coverage"}, gamma_t_db=[90, 120], blockage_per_m=0.1).figure()
    dim, bright, bar = figure.axes
    assert dim.images[0].get_array()[..., 1].max() < bright.images[0].get_array()[..., 1].min()
    assert bar.get_xlabel() == "SNR (dB)"
    assert sum("clear links" in text.get_text() for text in figure.texts) == 2


@pytest.mark.commands
def test_a_scheme_is_mapped_the_right_way_up(cli, config):
    config("def north(y):\n    return 1e-6 * (y > 0)\n", "mine.py")
    for command in ("run", "plot", "check"):
        assert cli(command, config(MAP % "scheme: north"), "--schemes", "mine.py").status == 0
    _, y, snr = np.loadtxt("results/sweep/coverage.dat").T
    assert np.array_equal(snr, np.where(y > 0, 30, -np.inf))
    figure = pinchfig.run({"metric": "coverage"}, scheme=lambda y: 1e-6 * 2**y).figure()
    green = figure.axes[0].images[0].get_array()[:, 0, 1]
    assert green[0] > green[-1]
