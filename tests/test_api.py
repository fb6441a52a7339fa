import io

import matplotlib as mpl
import numpy as np
import pytest
import yaml

import pinchfig


@pytest.mark.parametrize("shape", [(), (3,), (2, 3)])
@pytest.mark.parametrize("engine", ["analytic", "exact", "Monte Carlo"])
def test_results_have_the_shape_of_the_snr(engine, shape):
    found = pinchfig.System(D_x=30).rate(np.full(shape, 98), engine=engine)
    assert found.value.shape == found.ci_low.shape == shape
    assert found.value == pytest.approx(5.08997093772, rel=1e-3)


def test_a_system_takes_a_configs_parameters():
    system = pinchfig.System(positions=np.array([0, 2.5, 11, 30]), Dx="30 m", P_t_dbm=10)
    assert system.outage().value == pytest.approx(0.432810345563)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pinchfig.System(M=0), "from 1 to 10,000"),
        (lambda: pinchfig.System(M=True), "whole number"),
        (lambda: pinchfig.System(M=[1, 2]), "one value"),
        (lambda: pinchfig.System(alhpa=1), "did you mean alpha"),
        (lambda: pinchfig.System(alpha=1, alpha_db_per_m=1), "twice"),
        (lambda: pinchfig.System(positions=[11]), "past the end"),
        (lambda: pinchfig.System().rate([90, np.nan]), "in dB"),
        (lambda: pinchfig.System().rate([1e9]), "in dB"),
        (lambda: pinchfig.System().rate([]), "not empty"),
        (lambda: pinchfig.System().rate("ninety"), "in dB"),
        (lambda: pinchfig.System().rate(engine="fast"), "choices"),
        (lambda: pinchfig.System().rate(samples=10), "monte_carlo"),
        (lambda: pinchfig.run("fig5", h=0), "from 0.01"),
        (lambda: pinchfig.run({"metric": "rate"}), "`x` is missing"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(pinchfig.ConfigError, match=message):
        call()


def test_a_run_is_silent_and_leaves_no_trace(tmp_path, monkeypatch, capfd):
    def global_state():
        random = np.random.get_state()[1].tolist()  # noqa: NPY002
        return dict.copy(mpl.rcParams), np.geterr(), random, yaml.safe_load("[1:10, 1e6, no]")

    monkeypatch.chdir(tmp_path)
    before, pdf = global_state(), io.BytesIO()
    with pytest.warns(pinchfig.ResultWarning, match="poor fit"):
        run = pinchfig.run("fig5", D_x=30, alpha=0.2)
    run.figure().savefig(pdf, format="pdf")
    assert b"/Type3" not in pdf.getvalue()
    assert global_state() == before
    assert capfd.readouterr() == ("", "")
    assert not list(tmp_path.iterdir())


def test_the_public_names():
    assert pinchfig.__all__ == [
        "ConfigError",
        "Curve",
        "Drop",
        "Estimate",
        "ResultWarning",
        "Run",
        "System",
        "load",
        "run",
    ]
    assert all(hasattr(pinchfig, name) for name in pinchfig.__all__)


@pytest.mark.parametrize("name", ["conventional", "coverage"])
@pytest.mark.examples(quick=1)
def test_save_writes_what_the_command_does(cli, files, name):
    pinchfig.run(name).save("saved")
    assert cli("run", name, "--jobs=1").status == 0
    assert files("saved") == files(f"results/{name}")


def test_advice_about_a_misplaced_key_holds_where_it_is_given(cli):
    def said(call, *arguments, **keywords):
        with pytest.raises(pinchfig.ConfigError) as caught:
            call(*arguments, **keywords)
        return str(caught.value)

    assert "in the config, under `monte_carlo`" in said(pinchfig.run, "fig5", samples=10)
    assert "in the call" in said(pinchfig.System, samples=10)
    assert "--seed" in cli("run", "fig5", "--set=seed=2").err
    assert "in the config, under" in cli("run", "fig5", "--set=sampler=sobol").err
    assert "`metric: antennas`" in cli("design", "--pde=0.9", "--set=samples=9").err
    advice = said(pinchfig.run, {"metric": "regions", "figure": {"font_size": 8}})
    assert ("did you mean" in advice, "the keys here are" in advice) == (False, True)


def test_drops_to_train_on_are_in_no_simulation():
    system = pinchfig.System(users=2)
    training = system.drop(50_000).x
    assert np.array_equal(training, system.drop(50_000).x)
    assert np.isin(system.drop(200, seed=1).x, system.drop(50_000, seed=1).x).all()
    for seed in (0, 1, 2**64 - 1):
        assert not np.isin(system.drop(200, seed=seed).x, training).any()
    with pytest.raises(pinchfig.ConfigError, match="seed"):
        system.rate(samples=8, seed=2**64)


def test_an_infinite_default_is_stored_as_it_is(tmp_path, one_process):
    def capped(x, y, system, most=np.inf, least=-np.inf):
        return system.gain(x, y).clip(least, most)

    config = {"metric": "rate", "x": "h", "monte_carlo": {"samples": 16}}
    config["figure"] = {"formats": "tex"}
    pinchfig.run(config, h=3, scheme=capped).save(tmp_path / "capped")
    (curve,) = pinchfig.load(tmp_path / "capped").curves
    assert (curve.parameters["most"], curve.parameters["least"]) == (np.inf, -np.inf)
