"""The Python API. It checks its input as a config is checked, prints nothing and writes no file."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from pinchfig.engines import ENGINES
from pinchfig.engines.interface import Estimate, Options, joined, usable_cores
from pinchfig.errors import ConfigError
from pinchfig.experiment import rules
from pinchfig.experiment.config import interpret, load_all
from pinchfig.experiment.overrides import Overrides, read_parameters
from pinchfig.experiment.reading.grammar import SIMULATION
from pinchfig.experiment.reading.kinds import attempt, one_of
from pinchfig.experiment.reading.nodes import Place, Problems, Refused, from_python
from pinchfig.experiment.reading.numbers import within_limits
from pinchfig.experiment.records import Result
from pinchfig.experiment.runner import compute
from pinchfig.experiment.settings import simulation_from
from pinchfig.experiment.sweep import Family, assignments
from pinchfig.model.arrays import Floats
from pinchfig.model.parameters import PARAMETERS, resolve
from pinchfig.output.figures.text import undrawable
from pinchfig.studies.queries import queries_for

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Curve", "Estimate", "Run", "System", "run"]

_Value = float | str | Sequence[float] | Sequence[str] | Floats


class _MonteCarlo(TypedDict, total=False):
    samples: float
    seed: int
    sampler: str
    rel_error: float
    max_samples: float


class System:
    """One system, described by a config's parameters, each with one value.

    `outage`, `rate` and `pde` take the transmit SNR in dB as a number or an array (by default the
    system's own), an `engine`, and a config's `monte_carlo` keys. The result has the SNR's shape.

    >>> room = System(M=2, D_x=10)
    >>> room.outage([96, 98]).value.round(5)
    array([0.32071, 0.04002])
    >>> simulated = room.rate(96, engine="monte_carlo", samples=1e5)
    >>> bool(simulated.ci_low < room.rate(96).value < simulated.ci_high)
    True
    """

    def __init__(self, **parameters: _Value) -> None:
        problems, place = Problems(), Place("System")
        family = Family(
            place, assignments(read_parameters(from_python(parameters, place), problems))
        )
        rules.check_system(family, problems)
        for quantity in family.swept:
            name = family.given[quantity].name
            problems.add(place, f"{name}: a system takes one value; pinchfig.run sweeps")
        problems.raise_any()
        (self._given,) = family.combinations()

    def __repr__(self) -> str:
        return f"System({', '.join(f'{name}={value!r}' for name, value in self._given.items())})"

    def outage(
        self,
        gamma_t_db: ArrayLike | None = None,
        *,
        engine: str = "exact",
        **monte_carlo: Unpack[_MonteCarlo],
    ) -> Estimate:
        """P(γ < γ_thr) for a user anywhere on the floor."""
        return self._estimate("outage", gamma_t_db, engine, monte_carlo)

    def rate(
        self,
        gamma_t_db: ArrayLike | None = None,
        *,
        engine: str = "exact",
        **monte_carlo: Unpack[_MonteCarlo],
    ) -> Estimate:
        """E[log2(1 + γ)], bit/s/Hz."""
        return self._estimate("rate", gamma_t_db, engine, monte_carlo)

    def pde(
        self,
        gamma_t_db: ArrayLike | None = None,
        *,
        engine: str = "exact",
        **monte_carlo: Unpack[_MonteCarlo],
    ) -> Estimate:
        """The rate over that of the continuous system."""
        return self._estimate("pde", gamma_t_db, engine, monte_carlo)

    def _estimate(
        self, metric: str, gamma_t_db: ArrayLike | None, engine: str, monte_carlo: _MonteCarlo
    ) -> Estimate:
        problems, place = Problems(), Place(f"System.{metric}")
        settings = resolve(self._given)
        snr = _read_snr(
            settings["gamma_t_db"] if gamma_t_db is None else gamma_t_db, place, problems
        )
        engine = attempt(one_of(ENGINES), from_python(engine, place), problems, "engine", place)
        keys = SIMULATION.read(from_python(monte_carlo, place), problems)
        options = Options(simulation_from(keys, problems))
        if keys and engine not in (None, "monte_carlo"):
            problems.add(
                place, f'{", ".join(keys)}: only a simulation takes it; add engine="monte_carlo"'
            )
        problems.raise_any()
        queries = queries_for(metric, {**settings, "gamma_t_db": snr.ravel()})
        flat = joined(ENGINES[engine](metric, queries, options))
        return Estimate(*(column.reshape(snr.shape) for column in vars(flat).values()))


@dataclass(frozen=True)
class Curve:
    """One curve of a run: its `table` name, its `x`, and each engine's `estimates` there.

    `parameters` holds every parameter in its base unit, as an array if it changes along x.
    """

    table: str
    parameters: Mapping[str, Any]
    x: Floats
    estimates: Mapping[str, Estimate]


class Run:
    """What `run` returns: the `curves`, in the config's order, and the `figure()`."""

    def __init__(self, result: Result) -> None:
        self._result = result
        self.curves: list[Curve] = [
            Curve(found.curve.table, found.curve.settings, found.curve.x, found.estimates)
            for found in result.curves
            if found.estimates
        ]

    def figure(self) -> "Figure":
        """A new matplotlib figure, as `pinchfig run` would save it."""
        from pinchfig.output.figures.render import page_of  # loads matplotlib
        from pinchfig.output.figures.with_matplotlib import draw

        return draw(page_of(self._result))


def run(config: str | os.PathLike[str] | Mapping[str, Any], /, **parameters: _Value) -> Run:
    """Compute a config: a file, a bundled name, or its keys as a dict. Keywords act as `--set`.

    >>> (curve,) = run("fig5", D_x=30, M=[1, 2]).curves
    >>> curve.table, curve.estimates["exact"].value.round(4)
    ('Fig3_30_005', array([0.5964, 0.8024]))
    """
    problems, place = Problems(), Place("run")
    overrides = Overrides(read_parameters(from_python(parameters, place), problems))
    if isinstance(config, Mapping):
        problems.raise_any()
        experiments = [interpret(from_python(config, place), "figure", overrides, undrawable)]
    else:
        experiments = load_all([os.fspath(config)], problems, overrides, undrawable)
    if len(experiments) > 1:
        raise ConfigError(f"{config}: this names {len(experiments)} configs; run one at a time")
    return Run(compute(experiments[0], usable_cores()))


def _read_snr(gamma_t_db: ArrayLike, place: Place, problems: Problems) -> Floats:
    """Checked as one array: reading a million values one by one would take seconds."""
    try:
        snr = np.asarray(gamma_t_db)
        if snr.dtype.kind not in "iuf" or not snr.size:
            raise Refused("it takes a number in dB, or an array of them that is not empty")
        for end in (snr.min(), snr.max()):
            within_limits(round(float(end), 9), PARAMETERS["gamma_t_db"])
    except (Refused, ValueError) as refusal:
        problems.add(place, f"gamma_t_db: {refusal}")
        return np.empty(0)
    return snr.astype(float)
