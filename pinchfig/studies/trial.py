"""A scheme's trial on a few users, which shows its mistakes before anything is computed."""

from collections import defaultdict
from typing import NamedTuple

from pinchfig.engines.metrics import Metric
from pinchfig.model.arrays import Floats
from pinchfig.model.drops.outcome import Reading
from pinchfig.model.drops.system import DropSystem
from pinchfig.model.monitor import monitored
from pinchfig.model.parameters.points import Settings, varying
from pinchfig.model.parameters.settings import built_in_values
from pinchfig.model.propagation.budget import LinkBudget
from pinchfig.model.scene.scene import Scene
from pinchfig.schemes.drop import BUILT_IN
from pinchfig.schemes.drop_system import DropScheme
from pinchfig.schemes.gain_system import GainScheme
from pinchfig.schemes.outcome import SchemeOutcome
from pinchfig.schemes.scheme import scheme_in
from pinchfig.schemes.slips import depends_on_batch, seeds_itself, too_high_rates, too_strong_gains
from pinchfig.schemes.trial import Trial, TrialCall, same_values, values_of_result
from pinchfig.systems import ends_of, system_of


class Trials:
    """The trials of some curves. Those that share a solve share its trial too."""

    def __init__(self, metric: Metric) -> None:
        self._metric = metric
        self._done: dict[str, list[tuple[TrialCall, _Tried]]] = defaultdict(list)

    def of(self, settings: Settings) -> Trial | None:
        """The trial of a curve's scheme, if it has one, at the curve's ends. Raises mistakes."""
        if not scheme_in(settings):
            return None
        ends = ends_of(settings)
        if system_of(ends[0], self._metric.name).scaled_by.issuperset(varying(settings)):
            del ends[1:]
        calls = list(map(self._call_at, ends))
        results = [
            self._tried(call, Reading.of(built_in_values(end)), thorough=call is calls[0])
            for call, end in zip(calls, ends, strict=True)
        ]
        warnings = [text for each in results for text in each.warnings]
        values = tuple(values_of_result(each.result) for each in results)
        repeats = all(each.repeats for each in results)
        built_in = any(each.uses_built_in for each in results)
        return Trial(tuple(calls), values, repeats, tuple(dict.fromkeys(warnings)), built_in)

    def _call_at(self, point: Settings) -> TrialCall:
        system = system_of(point, self._metric.name)
        caller = system.lone_user if isinstance(system, DropSystem) else system
        assert isinstance(caller, GainScheme | DropScheme)
        needed_rate = float(LinkBudget.of(point).needed_rate[0])
        return TrialCall(caller, Scene.of(built_in_values(point)), needed_rate)

    def _tried(self, call: TrialCall, reading: Reading, thorough: bool) -> "_Tried":
        for earlier, tried in self._done[call.name]:
            read_threshold = getattr(tried.result, "read_threshold", False)
            if earlier.needed_rate == call.needed_rate or not read_threshold:
                with monitored():
                    self._read(call, tried.result, reading)
                return tried
        with monitored() as monitor:
            result = call.result(*call.users())
            slips = [self._read(call, result, reading), *sorted(monitor.warnings)]
        with monitored():
            values = values_of_result(result)
            if not (repeats := same_values(call.values(*call.users()), values, 1e-12)):
                slips.append(
                    f"scheme {call.scheme} gives other values for the same users and `rng`, so no "
                    "seed repeats it. It runs in one process, and cannot be resumed. Draw its "
                    "random numbers from the argument `rng`."
                )
            elif thorough:
                slips.append(seeds_itself(call) or depends_on_batch(call, values))
        tried = _Tried(result, repeats, list(filter(None, slips)), BUILT_IN in monitor.counts)
        self._done[call.name].append((call, tried))
        return tried

    def _read(
        self, call: TrialCall, result: SchemeOutcome | Floats, reading: Reading
    ) -> str | None:
        """Read a result as the curve will. Gives a warning if it is too good to be true."""
        if not isinstance(result, SchemeOutcome):
            return too_strong_gains(call, result)
        assert isinstance(call.system, DropScheme)
        (array,) = self._metric.array_of(result, reading)
        return too_high_rates(call.system, array) if "rate" in self._metric.reads else None


class _Tried(NamedTuple):
    """The `result` of one call, whether it `repeats`, and the `warnings` about it."""

    result: SchemeOutcome | Floats
    repeats: bool
    warnings: list[str]
    uses_built_in: bool
