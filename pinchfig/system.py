"""`pinchfig.System`: the metrics of one system, from Python."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from pinchfig.config import mistakes, rules
from pinchfig.config.grammar import SIMULATION
from pinchfig.config.mistakes import check_schemes, refuse_idle_noise
from pinchfig.config.nodes import MAX_SEED, Place, Problems, Refused, from_python
from pinchfig.config.numbers import within_limits
from pinchfig.config.overrides import Overrides
from pinchfig.config.rules import no_engine, refusals
from pinchfig.config.schemes import Schemes
from pinchfig.config.settings import default_samples, simulation_from
from pinchfig.config.sweep import Family, assignments
from pinchfig.config.value_types import attempt, one_of, single_number
from pinchfig.engines import ENGINES, best_engine
from pinchfig.engines.interface import Options, Simulation, combined, joined
from pinchfig.engines.monte_carlo.users import all_drops
from pinchfig.engines.queries import queries_for
from pinchfig.engines.trials import Trials
from pinchfig.errors import ConfigError, ResultWarning
from pinchfig.experiment.warnings import missing_values
from pinchfig.model.arrays import Floats, Mask
from pinchfig.model.budget import LinkBudget
from pinchfig.model.declarations import NO_SCHEME, PARAMETERS, declared
from pinchfig.model.metrics import (
    FAIRNESS,
    FEASIBILITY,
    MEAN,
    OUTAGE,
    PDE,
    POWER,
    RATE,
    SECRECY,
    SECRECY_OUTAGE,
    Metric,
)
from pinchfig.model.parameter import Parameter
from pinchfig.model.settings import resolve
from pinchfig.result import SIMULATED, Estimate
from pinchfig.schemes.drop import Drop
from pinchfig.schemes.drop_arguments import DropPoint
from pinchfig.schemes.gain_system import SystemView
from pinchfig.schemes.scheme import drop_scheme_in
from pinchfig.schemes.systems import aims_for_secrecy, build_drop_system, lone_user_system

_Function = Callable[..., ArrayLike]
Value = float | str | _Function | Sequence[Any] | Mapping[str, Any] | Floats


class _MonteCarlo(TypedDict, total=False):
    """The keys of a config's `monte_carlo`, as keywords."""

    samples: float
    seed: int
    sampler: str
    rel_error: float
    max_samples: float
    same_users: bool


class System:
    """One pinching-antenna system, whose metrics can be computed at any transmit SNR.

    Args:
        **parameters: A config's parameters, each with one value, in the config's units. A `scheme`
            or a `measure` is given as the function itself.

    Raises:
        ConfigError: If a parameter is unknown or outside its limits, or if parameters clash.

    Example:
        >>> room = System(M=2, D_x=10)
        >>> room.outage([96, 98]).value.round(5)
        array([0.32071, 0.04002])
        >>> simulated = room.rate(96, engine="monte_carlo", samples=1e5)
        >>> bool(simulated.ci_low < room.rate(96).value < simulated.ci_high)
        True
    """

    def __init__(self, **parameters: Value) -> None:
        problems = Problems()
        place = Place("System")
        schemes = Schemes()
        node = from_python(parameters, place, schemes.name_of)
        elsewhere = dict.fromkeys(SIMULATION.fields, "in the call, as in rate(samples=1e4)")
        typed = Overrides(schemes=schemes, typed=node, elsewhere=elsewhere).for_config(
            None, problems
        )
        family = Family(place, assignments(typed.parameters), metric=RATE)
        if check_schemes([family], problems) and not family.swept:
            rules.check_systems(family, problems)
        for quantity in family.swept:
            name = family.given[quantity].name
            problems.add(place, f"{name}: a system takes one value; pinchfig.run sweeps")
        problems.raise_any()
        (self._given,) = family.combinations()
        self._family = family

    def __repr__(self) -> str:
        return f"System({', '.join(f'{name}={value!r}' for name, value in self._given.items())})"

    def outage(
        self,
        gamma_t_db: ArrayLike | None = None,
        *,
        engine: str | None = None,
        **monte_carlo: Unpack[_MonteCarlo],
    ) -> Estimate:
        """Compute the outage probability P(γ < γ_thr).

        With several users, `report` says whose outage it is.

        Args:
            gamma_t_db: The transmit SNR γ_t in dB, as a number or an array. By default the system's
                own.
            engine: `analytic`, `exact` or `monte_carlo`. By default `exact` if it can compute the
                system.
            **monte_carlo: The keys of a config's `monte_carlo`, such as `samples` and `seed`.

        Returns:
            An `Estimate` of a probability, whose arrays have the shape of `gamma_t_db`.
        """
        return self._estimate(OUTAGE, gamma_t_db, engine, monte_carlo)

    def rate(
        self,
        gamma_t_db: ArrayLike | None = None,
        *,
        engine: str | None = None,
        **monte_carlo: Unpack[_MonteCarlo],
    ) -> Estimate:
        """Compute the ergodic rate E[log₂(1 + γ)].

        With several users, it is the rate that `report` names, by default the sum rate.

        Args:
            gamma_t_db: The transmit SNR γ_t in dB, as a number or an array. By default the system's
                own.
            engine: `analytic`, `exact` or `monte_carlo`. By default `exact` if it can compute the
                system.
            **monte_carlo: The keys of a config's `monte_carlo`, such as `samples` and `seed`.

        Returns:
            An `Estimate` of the rate in bit/s/Hz, whose arrays have the shape of `gamma_t_db`.
        """
        return self._estimate(RATE, gamma_t_db, engine, monte_carlo)

    def pde(
        self,
        gamma_t_db: ArrayLike | None = None,
        *,
        engine: str | None = None,
        **monte_carlo: Unpack[_MonteCarlo],
    ) -> Estimate:
        """Compute the pinching discretisation efficiency (PDE).

        The PDE is the ergodic rate divided by that of the continuous system, whose one antenna
        moves to the best position for each user (arXiv 2512.18761).

        Args:
            gamma_t_db: The transmit SNR γ_t in dB, as a number or an array. By default the system's
                own.
            engine: `analytic`, `exact` or `monte_carlo`. By default `exact` if it can compute the
                system.
            **monte_carlo: The keys of a config's `monte_carlo`, such as `samples` and `seed`.

        Returns:
            An `Estimate` of a ratio, whose arrays have the shape of `gamma_t_db`.
        """
        return self._estimate(PDE, gamma_t_db, engine, monte_carlo)

    def power(self, **monte_carlo: Unpack[_MonteCarlo]) -> Estimate:
        """Simulate the minimum transmit power at which every user has the rate `rate_thr`.

        It is the median over the drops. With `percentile="none"` it is their mean in W, which is
        NaN if any drop is infeasible.

        Args:
            **monte_carlo: The keys of a config's `monte_carlo`, such as `samples` and `seed`.

        Returns:
            An `Estimate` of the power in dBm, whose arrays have no axes.
        """
        return self._estimate(POWER, None, None, monte_carlo)

    def feasibility(
        self, gamma_t_db: ArrayLike | None = None, **monte_carlo: Unpack[_MonteCarlo]
    ) -> Estimate:
        """Simulate the probability that the transmit power can give every user `rate_thr`.

        Args:
            gamma_t_db: The transmit SNR γ_t in dB, as a number or an array. By default the system's
                own.
            **monte_carlo: The keys of a config's `monte_carlo`, such as `samples` and `seed`.

        Returns:
            An `Estimate` of a probability, whose arrays have the shape of `gamma_t_db`.
        """
        return self._estimate(FEASIBILITY, gamma_t_db, None, monte_carlo)

    def fairness(
        self, gamma_t_db: ArrayLike | None = None, **monte_carlo: Unpack[_MonteCarlo]
    ) -> Estimate:
        """Simulate the mean of Jain's fairness index of the users' rates, (Σ R)² / (K Σ R²).

        Args:
            gamma_t_db: The transmit SNR γ_t in dB, as a number or an array. By default the system's
                own.
            **monte_carlo: The keys of a config's `monte_carlo`, such as `samples` and `seed`.

        Returns:
            An `Estimate` of an index from 1/K to 1, whose arrays have the shape of `gamma_t_db`.
        """
        return self._estimate(FAIRNESS, gamma_t_db, None, monte_carlo)

    def secrecy(
        self, gamma_t_db: ArrayLike | None = None, **monte_carlo: Unpack[_MonteCarlo]
    ) -> Estimate:
        """Simulate the secrecy rate against the strongest of the `listeners`.

        It is the secrecy rate that `report` names, by default the sum over the users.

        Args:
            gamma_t_db: The transmit SNR γ_t in dB, as a number or an array. By default the system's
                own.
            **monte_carlo: The keys of a config's `monte_carlo`, such as `samples` and `seed`.

        Returns:
            An `Estimate` of the rate in bit/s/Hz, whose arrays have the shape of `gamma_t_db`.
        """
        return self._estimate(SECRECY, gamma_t_db, None, monte_carlo)

    def secrecy_outage(
        self, gamma_t_db: ArrayLike | None = None, **monte_carlo: Unpack[_MonteCarlo]
    ) -> Estimate:
        """Simulate the probability that a user's secrecy rate is below `rate_thr`.

        Args:
            gamma_t_db: The transmit SNR γ_t in dB, as a number or an array. By default the system's
                own.
            **monte_carlo: The keys of a config's `monte_carlo`, such as `samples` and `seed`.

        Returns:
            An `Estimate` of a probability, whose arrays have the shape of `gamma_t_db`.
        """
        return self._estimate(SECRECY_OUTAGE, gamma_t_db, None, monte_carlo)

    def mean(
        self, gamma_t_db: ArrayLike | None = None, **monte_carlo: Unpack[_MonteCarlo]
    ) -> Estimate:
        """Simulate the mean of the number that the scheme or the measure gives for each drop.

        Args:
            gamma_t_db: The transmit SNR γ_t in dB, as a number or an array. By default the system's
                own.
            **monte_carlo: The keys of a config's `monte_carlo`, such as `samples` and `seed`.

        Returns:
            An `Estimate` of that number, whose arrays have the shape of `gamma_t_db`.
        """
        return self._estimate(MEAN, gamma_t_db, None, monte_carlo)

    def drop(self, count: int, seed: int | None = None) -> Drop:
        """Draw drops as a scheme gets them, to try it or to train a model.

        Args:
            count: The number of drops.
            seed: With a seed, the drops are those of the simulation that has it and
                `samples=count`. Without one, no simulation has any of them.

        Returns:
            A `Drop` of the length `count`.

        Example:
            >>> drop = System(users=2, guides=2, M="overhead", access="zf").drop(5)
            >>> drop.rates(drop.channel()).shape
            (5, 2)
        """
        problems, place = Problems(), Place("System.drop")
        reader = single_number(Parameter("count", "drops", limits=(1, 10**7), whole=True))
        count = attempt(reader, from_python(count, place), problems, "count", place)
        keys = SIMULATION.read(from_python({} if seed is None else {"seed": seed}, place), problems)
        problems.raise_any()
        settings = {**resolve(self._given), "scheme": NO_SCHEME}
        system = build_drop_system(settings)
        point = DropPoint.from_settings(settings)
        users = all_drops(Simulation(count, keys.get("seed", MAX_SEED + 1)), system)
        return Drop._from_users(
            system, point, users, float(LinkBudget.from_settings(settings).needed_rate[0])
        )

    def gain(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Compute the channel power gain of single users, with every link clear.

        Args:
            x: The users' x in m. They may lie outside the room.
            y: The users' y in m, which broadcasts against `x`.

        Returns:
            The linear gains, which include η, in the broadcast shape. The SNR is γ_t times the
                gain.

        Example:
            >>> print(f"{System(h=2, alpha=0).gain(5, 0):.4e}")
            1.8149e-07
        """
        return self._view.gain(x, y)

    def active(self, x: ArrayLike, y: ArrayLike) -> Mask:
        """Find which fixed antennas radiate for single users, with every link clear.

        Args:
            x: The users' x in m. They may lie outside the room.
            y: The users' y in m, which broadcasts against `x`.

        Returns:
            Booleans in the broadcast shape, with a further last axis of the length M.

        Example:
            >>> System(M=2).active([1, 9], 0).tolist()
            [[True, False], [False, True]]
        """
        return self._view.active(x, y)

    @cached_property
    def _view(self) -> SystemView:
        settings = resolve(self._given)
        scheme = drop_scheme_in(settings)
        if scheme:
            raise scheme.error("it asks for `drop`, and so gives rates, and no gain")
        if build_drop_system(settings).placement.is_random:
            raise ConfigError("System.gain: `random` antennas differ by drop; use System.drop")
        if aims_for_secrecy(settings):
            raise ConfigError(
                "System.gain: under `aim: secrecy` it depends on the listeners; use System.drop"
            )
        system = queries_for(RATE, settings)[0].system
        return SystemView(lone_user_system(system), settings["f_c_ghz"])

    def _estimate(
        self,
        metric: Metric,
        gamma_t_db: ArrayLike | None,
        engine: str | None,
        monte_carlo: _MonteCarlo,
    ) -> Estimate:
        problems, place = Problems(), Place(f"System.{metric.name}")
        given = self._given | metric.defaults(self._given)
        settings = resolve(given)
        snr = _read_snr(
            settings["gamma_t_db"] if gamma_t_db is None else gamma_t_db, place, problems
        )
        typed = from_python(best_engine(metric, settings).name if engine is None else engine, place)
        chosen = ENGINES.get(attempt(one_of(ENGINES), typed, problems, "engine", place))
        keys = SIMULATION.read(from_python(monte_carlo, place), problems)
        simulation = simulation_from(keys, problems)
        if chosen:
            unable = refusals(metric, settings)
            if chosen.name in unable:
                problems.add(place, no_engine({chosen.name: unable[chosen.name]}, set(unable)))
        if keys and chosen and chosen.name != SIMULATED:
            problems.add(
                place, f'{", ".join(keys)}: only a simulation takes it; add engine="monte_carlo"'
            )
        problems.raise_any()
        assert chosen
        if gamma_t_db is None:
            refuse_idle_noise(self._family, metric, "", problems)
        else:  # other parameters may follow it
            given = {n: v for n, v in given.items() if declared(n).quantity != "gamma_t_db"}
            given["gamma_t_db"] = snr.ravel()
        rules.check_system(given, metric, Family(place, {}), problems)
        problems.raise_any()
        settings = resolve(given)
        if "samples" not in keys:
            simulation = simulation.with_at_most(default_samples(settings))
        rules.check_percentile(settings, simulation, False, place, problems)
        problems.raise_any()
        trial = Trials().run(settings, metric)
        notes = [*mistakes.idle_noise([self._family], metric), *(trial.warnings if trial else ())]
        notes += mistakes.unit_warnings(given, metric)
        queries = queries_for(metric, settings, simulation=simulation, trial=trial)
        answers = chosen.answer(metric, queries, Options())
        flat = joined([each.estimate for each in answers])
        notes += [text for each in answers for text in each.warnings]
        notes += missing_values(metric, flat, settings)
        missed = np.count_nonzero(~simulation.is_tight(flat, metric))
        if missed:
            notes.append(
                f"{missed} of {snr.size} points did not reach rel_error; raise max_samples."
            )
        issue_warnings(notes, depth=4)
        return combined(lambda array: array.reshape(snr.shape), flat)


def issue_warnings(texts: Iterable[str], depth: int = 3) -> None:
    for text in dict.fromkeys(texts):
        warnings.warn(text, ResultWarning, stacklevel=depth)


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
