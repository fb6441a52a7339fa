"""A stored run, and whether its numbers still answer a config."""

import csv
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from pinchfig.config.load import interpret
from pinchfig.config.nodes import Place, from_python
from pinchfig.config.overrides import Overrides
from pinchfig.config.schemes import Schemes
from pinchfig.engines.cache_key import Provenance, adopt, differences
from pinchfig.engines.interface import impossibility
from pinchfig.errors import ConfigError
from pinchfig.experiment.changes import changes, curve_key, sampler_changes, system_changes
from pinchfig.experiment.curve import CurveResult, CurveSpec, Layout
from pinchfig.experiment.fewest import SEARCH
from pinchfig.experiment.records import Experiment, Result
from pinchfig.model.declarations import FUNCTIONS
from pinchfig.output import manifest
from pinchfig.output.labels import lacks_gains
from pinchfig.output.renamed_keywords import renamed_columns
from pinchfig.output.stored import ROUNDING, read_table
from pinchfig.output.tables import CSV, RATIO_COLUMNS
from pinchfig.schemes.designer import NEW_STREAMS
from pinchfig.version import versions

COMPUTE_AGAIN = "`pinchfig run` computes them"
_MAX_CHANGES = 8
_BEFORE_0_6 = "0.1.", "0.2.", "0.3.", "0.4.", "0.5."
_DAMAGE = ValueError, LookupError, TypeError, OSError, csv.Error


def require_stored(folder: Path) -> None:
    if not folder.is_dir():
        raise ConfigError(
            f"{folder}: there are no stored results; {COMPUTE_AGAIN}, --out names their root"
        )


class StoredRun:
    """The results in a `folder`, as its `manifest` describes them."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.manifest = folder, manifest.stored(folder)

    def require_known_format(self) -> None:
        file = self.folder / manifest.NAME
        if self._entry(manifest.UNFINISHED):
            cause = "a run was killed while it replaced these files, so they may be mixed"
            raise ConfigError(f"{self.folder}: {cause}; {COMPUTE_AGAIN}")
        if not isinstance(self._entry("config"), dict):
            cause = "it is missing or damaged, so the numbers are unknown"
            raise ConfigError(f"{file}: {cause}; delete the folder, and {COMPUTE_AGAIN}")
        if self._entry("format_version") != manifest.FORMAT_VERSION:
            cause = "its format is not known to this pinchfig"
            raise ConfigError(f"{file}: {cause}; install a later one")

    def experiment(self, schemes: Schemes, path: Path, with_overlays: bool = True) -> Experiment:
        """The stored config as its version meant it, as if it were read from this `path`."""
        config = dict(self._entry("config"))
        if not with_overlays:
            config.pop("overlays", None)
        is_old = str(self._entry("versions", "pinchfig")).startswith(_BEFORE_0_6)
        if is_old and config.get("metric") == "antennas":  # these numbers stood for the defaults
            defaults = {("samples", SEARCH.samples), ("max_samples", SEARCH.max_samples)}
            stated = config.get("monte_carlo", {}).items()
            config["monte_carlo"] = dict(each for each in stated if each not in defaults)
        document = from_python(config, Place(str(self.folder / manifest.NAME)))
        overrides = Overrides(schemes=schemes)
        return interpret(document, path, overrides, None, is_stored=True, is_old=is_old)

    def result(self, experiment: Experiment, schemes: Schemes) -> Result:
        """Return the stored result.

        Raises an error unless it holds the numbers that the experiment asks for.
        """
        self.require_known_format()
        found = self._config_changes(experiment, schemes)
        found += self.code_changes(experiment)
        if found:
            more = ["and more"] if len(found) > _MAX_CHANGES else []
            listed = "; ".join(found[:_MAX_CHANGES] + more)
            if self._entry("overrides"):
                options = ", or repeat the stored run's options"
            else:
                options = ""
            cause = f"the config now asks for other numbers: {listed}"
            raise ConfigError(f"{self.folder}: {cause}. {COMPUTE_AGAIN}{options}")
        return self._tables(experiment)

    def _tables(self, experiment: Experiment) -> Result:
        curves = [self._with_entry(each, each.table) for each in experiment.curves]
        return Result(
            replace(experiment, curves=curves), [self._curve(c, experiment) for c in curves]
        )

    def whole_result(self, experiment: Experiment, schemes: Schemes) -> Result:
        """The stored result with all that `data.csv` has, such as the gains over its baseline."""
        result = self._whole(self.result(experiment, schemes))
        if lacks_gains(result):
            raise ConfigError(
                f"{self.folder}: the stored results have no gains over this baseline; "
                "`pinchfig run --resume` computes them from the cached drops"
            )
        return result

    @property
    def has_gains(self) -> bool:
        return any(manifest.entry(each, "baseline") for each in self._computed.values())

    def reopened(self, experiment: Experiment) -> Result:
        """The whole result for the stored config itself, whatever has become of its schemes."""
        return self._whole(self._tables(experiment))

    def _whole(self, result: Result) -> Result:
        experiment = result.experiment
        try:
            return replace(result, curves=[self._completed(f, experiment) for f in result.curves])
        except _DAMAGE:
            cause = "it is missing or damaged, or differs from the tables"
            raise ConfigError(f"{self.folder / CSV}: {cause}; {COMPUTE_AGAIN}") from None

    def finished(self, experiment: Experiment) -> dict[int, CurveResult]:
        """The curves whose whole results this run has stored, by their number."""
        found = {}
        for number, curve in enumerate([] if self._other_versions() else experiment.curves):
            table = self._tables_by_key.get(curve_key(curve, experiment))
            # No table holds the drops, and only a cached drop shows whether a scheme has changed.
            if table and curve.table and not (curve.saves_drops or curve.scheme):
                with suppress(*_DAMAGE):
                    stored = self._reusable(curve, table, experiment)
                    if stored:
                        found[number] = stored
        # Pairing needs the drops of both curves, which no table holds.
        compared = {n: curve for n, curve in enumerate(experiment.curves) if curve.is_compared}
        if all(n in found and (found[n].ratios or not c.baseline) for n, c in compared.items()):
            return found
        return {number: each for number, each in found.items() if number not in compared}

    @cached_property
    def _computed(self) -> dict[str, Any]:
        computed = self._entry("computed")
        if isinstance(computed, dict):
            return computed
        return {}

    @cached_property
    def _tables_by_key(self) -> dict[str, str]:
        return {str(manifest.entry(each, "key")): name for name, each in self._computed.items()}

    def why_unfinished(self, experiment: Experiment, schemes: Schemes) -> str:
        """Why none of the experiment's curves is `finished`."""
        if any(curve.trial and not curve.trial.repeats for curve in experiment.curves):
            return "no seed repeats its scheme"
        if not isinstance(self._entry("config"), dict):
            return f"{self.folder} holds no results"
        found = self._other_versions() or self._config_changes(experiment, schemes)
        found += self.code_changes(experiment)
        if found:
            return f"the stored results differ: {found[0]}"
        if not experiment.kind.has_tables:
            return "it has no tables"
        if any(curve.scheme for curve in experiment.curves):
            return "the cache has no drops of its scheme"
        if any(map(_reads_outside, self._computed.values())):
            return (
                "its measure reads files outside the project, and the cache has no record of them"
            )
        if any(curve.baseline for curve in experiment.curves):
            return "stored tables cannot be paired with another baseline"
        return "the stored tables are damaged"

    def _other_versions(self) -> list[str]:
        return list(
            differences({"versions": {n: self._entry("versions", n) for n in versions()}}, ())
        )

    def _reusable(self, curve: CurveSpec, table: str, experiment: Experiment) -> CurveResult | None:
        """The curve's result from a stored `table`, if its scheme and its numbers are sound."""
        computed = self._entry("computed", table)
        if "baseline" in computed and not curve.baseline:  # its warnings may be about its gains
            return None
        provenance = computed.get("provenance", {})
        if _reads_outside(computed):  # only the cache knows where those files are
            return None
        if not computed.get("repeats", True) or any(differences(provenance, curve.functions)):
            return None
        stored = self._completed(self._curve(replace(curve, table=table), experiment), experiment)
        if manifest.digest(stored) != computed["digest"]:
            return None
        adopt(provenance, curve.functions)
        return replace(stored, curve=self._with_entry(curve, table))

    def _with_entry(self, curve: CurveSpec, table: str) -> CurveSpec:
        """The curve with the name of the result that it read. Earlier releases stored none."""
        named = curve.settings["output"]
        entry = self._entry("computed", table, "entry") or named
        return replace(curve, entry=entry and str(entry))

    def system_changes(self, experiment: Experiment, schemes: Schemes) -> list[str]:
        """How the stored run's systems differ from the experiment's, if its config is known."""
        if not isinstance(self._entry("config"), dict):
            return []
        return self._compared(system_changes, experiment, schemes)

    def why_other_draws(self, experiment: Experiment, schemes: Schemes) -> str | None:
        """Why the stored run's random numbers may not be those of a fresh one, if they may not."""
        if not isinstance(self._entry("config"), dict):
            return f"{manifest.NAME} is missing or damaged"
        if not self.is_of_this_version:
            return f"pinchfig {self._entry('versions', 'pinchfig')} stored the results"
        if any(manifest.entry(each, "repeats") is False for each in self._computed.values()):
            return "no seed repeats its scheme"
        found = self._compared(sampler_changes, experiment, schemes)
        if found:
            return found[0]
        is_same = self._entry("random_numbers") == manifest.digest_of_streams(
            experiment.simulation.sampler
        )
        if is_same:
            return None
        return "NumPy or SciPy now draws other random numbers"

    def was_regrouped(self, curve: CurveSpec) -> bool:
        """Whether a curve's scheme draws from `rng`, and was resumed with other samples."""
        return NEW_STREAMS in str(self._entry("computed", curve.table, "warnings"))

    @property
    def is_of_this_version(self) -> bool:
        return bool(self._entry("versions", "pinchfig") == versions()["pinchfig"])

    def _curve(self, curve: CurveSpec, experiment: Experiment) -> CurveResult:
        tables = {}
        for name, (x, columns) in experiment.kind.table_shapes(curve).items():
            tables[name] = rows = read_table(self.folder / name)
            if rows.shape != (len(x), columns) or not np.allclose(rows[:, 0], x, 1e-9, 0):
                cause = "the table is missing, or its rows are damaged"
                raise ConfigError(f"{self.folder / name}: {cause}; {COMPUTE_AGAIN}")
        found = experiment.kind.uncomputed(curve, experiment.simulation, self._layout(curve))
        found = found.with_tables(tables)
        measured = {} if experiment.kind.searches else found.estimates
        for engine, estimate in measured.items():
            metric = experiment.kind.metric
            fault = impossibility(metric, estimate, metric.max_value)
            if fault:
                cause = f"these numbers are wrong, since {fault}"
                raise ConfigError(f"{self.folder / curve.files[engine]}: {cause}; {COMPUTE_AGAIN}")
        return found

    def _layout(self, curve: CurveSpec) -> Layout | None:
        """The drop that a picture shows, unless an earlier release stored it, or it is damaged."""
        with suppress(AttributeError, TypeError, ValueError):
            stored = self._entry("computed", manifest.name_of(curve), "layout")
            arrays: Any = {n: v and np.array(v, dtype=float) for n, v in stored.items()}
            return Layout(**arrays)
        return None

    def _completed(self, found: CurveResult, experiment: Experiment) -> CurveResult:
        """The curve with what only `data.csv` and `run.json` hold, such as its samples."""
        curve, computed = found.curve, self._computed.get(manifest.name_of(found.curve), {})
        has_gains = bool(curve.baseline) and self._is_baseline(computed, curve, experiment)
        for engine, estimate in found.estimates.items():
            rows = self._csv_rows[curve.table, engine]
            # The values are compared too, since the digest has only seven digits.
            for name in ("value", "ci_low", "ci_high", "samples"):
                column = getattr(estimate, name)
                cells = np.array(
                    [row.get(name) or v for row, v in zip(rows, column, strict=True)], float
                )
                if name == "samples":
                    column[:] = cells
                elif not np.allclose(cells, column, ROUNDING, 0, equal_nan=True):
                    raise ValueError(name)
            if experiment.kind.metric.may_be_infeasible:
                estimate.infeasible[:] = [float(row.get("infeasible", 0)) for row in rows]
            if has_gains:
                found.ratios[engine] = np.array(
                    [[row[name] or row["ratio"] for name in RATIO_COLUMNS] for row in rows], float
                )
            found.positions[:] = [np.array(row["positions"].split(), dtype=float) for row in rows]
        is_whole = "csv" in computed and has_gains == ("baseline" in computed)
        if is_whole and computed["csv"] != manifest.digest_of_csv(found):
            raise ValueError(CSV)
        found.warnings[:] = map(str, computed.get("warnings", ()))
        return found

    def _is_baseline(self, computed: Any, curve: CurveSpec, experiment: Experiment) -> bool:
        """Whether a curve's stored ratios are to the baseline that it has now."""
        key = curve_key(experiment.baseline_of(curve), experiment)
        if key not in self._tables_by_key:  # an earlier release has other keys
            key = self._entry("computed", curve.baseline, "key")
        return "baseline" in computed and computed["baseline"] == key

    @cached_property
    def _csv_rows(self) -> dict[tuple[str, str], list[dict[str, str]]]:
        """The rows of `data.csv`, by table and engine."""
        rows = defaultdict(list)
        text = (self.folder / CSV).read_text(encoding="utf-8-sig")
        if not text.endswith("\n"):
            raise ValueError("the file is cut short")
        for row in csv.DictReader(text.splitlines(), restval=""):
            rows[row["table"], row["engine"]].append(renamed_columns(row))
        return rows

    def _entry(self, *keys: str | int) -> Any:
        return manifest.entry(self.manifest, *keys)

    def _config_changes(self, experiment: Experiment, schemes: Schemes) -> list[str]:
        keys = {
            manifest.name_of(curve): curve_key(curve, experiment) for curve in experiment.curves
        }
        if keys == {name: manifest.entry(each, "key") for name, each in self._computed.items()}:
            return []
        # The stored config says what differs, and is all that an earlier release left.
        return self._compared(changes, experiment, schemes)

    def _compared(
        self,
        compare: Callable[[Experiment, Experiment], list[str]],
        experiment: Experiment,
        schemes: Schemes,
    ) -> list[str]:
        """What `compare` finds between the stored config and the experiment."""
        try:
            old = self.experiment(schemes, self.folder / manifest.NAME, with_overlays=False)
        except ConfigError as error:
            return [f"the stored config no longer reads ({str(error).splitlines()[0]})"]
        names = [self._entry("curves", number, "table") for number in range(len(old.curves))]
        if all(isinstance(name, str) for name in names) and {c.table for c in old.curves} != {
            *names
        }:
            renamed = [replace(c, table=name) for c, name in zip(old.curves, names, strict=True)]
            old = replace(old, curves=renamed)
        return compare(old, experiment)

    def code_changes(self, experiment: Experiment) -> list[str]:
        """How the curves' schemes and measures, and what they read, differ from the stored ones."""
        found = (differences(self._provenance(c), c.functions) for c in experiment.curves)
        return list(dict.fromkeys(chain.from_iterable(found)))

    def has_other_code(self, curve: CurveSpec) -> bool:
        """Whether a curve's scheme or measure has changed, or one of their data files."""
        record = {
            role: {name: value for name, value in own.items() if name != "packages"}
            for role, own in self._provenance(curve).items()
        }
        return any(differences(record, curve.functions))

    def is_altered(self, curve: CurveSpec, experiment: Experiment) -> bool:
        """Whether a curve's tables do not match the digest that the run has stored of them."""
        stored = self._entry("computed", curve.table, "digest")
        if not stored:
            return False
        try:
            found = self._completed(self._curve(curve, experiment), experiment)
        except _DAMAGE:
            return True
        return bool(manifest.digest(found) != stored)

    def _provenance(self, curve: CurveSpec) -> Provenance:
        """The record of a curve's code. Without one, any edit to its file counts as a change."""
        record = self._entry("computed", manifest.name_of(curve), "provenance")
        if isinstance(record, dict):
            return record
        return {
            each.role: {"code": ""}
            for each in curve.functions
            if self._entry("schemes", each.name, "sha256") not in (each.digest, None)
        }


def _reads_outside(computed: Any) -> bool:
    """Whether a stored curve's scheme or measure has read a file outside the project."""
    return any(manifest.entry(computed, "provenance", role, "outside") for role in FUNCTIONS)
