"""A stored run, and whether its numbers still answer a config."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pinchfig.config.migration import migrate, migrate_columns
from pinchfig.engines.cache_key import Provenance, adopt, differences
from pinchfig.engines.interface import Options
from pinchfig.errors import ConfigError
from pinchfig.experiment.outline import outline
from pinchfig.experiment.specification import CurveSpec, Experiment
from pinchfig.model.declarations import FUNCTIONS
from pinchfig.output import manifest
from pinchfig.output.comparison import changes, sampler_changes, system_changes
from pinchfig.output.reading import COMPUTE_AGAIN, DAMAGE, Folder
from pinchfig.result import CurveResult, Result
from pinchfig.schemes.designer import NEW_STREAMS
from pinchfig.version import versions

_MAX_CHANGES = 8


def load_result(path: Path) -> Result:
    """The whole result in a folder of any release."""
    if not (path / manifest.NAME).is_file():
        inner = next(path.glob(f"*/{manifest.NAME}"), None)
        if inner:
            fix = f"name a config's own, such as {inner.parent}"
        else:
            fix = "`pinchfig run` writes one"
        raise ConfigError(f"{path}: this is no folder of results; {fix}")
    folder = Folder(path)
    folder.require_numbers()
    return _migrated(folder).result()


def _migrated(folder: Folder) -> Folder:
    if not manifest.is_of_this_version(folder.run):
        migrate_columns(folder)
    if "outline" not in folder.run:
        migrate(folder)
    return folder


class StoredRun:
    """The results in a `folder`, beside an `experiment` and the `outline` that it asks for."""

    def __init__(self, path: Path, experiment: Experiment) -> None:
        self.folder = Folder(path)
        self._entry = self.folder.entry
        self._computed: dict[str, Any] = self._entry("computed") or {}
        # Only a trial knows which of its results a scheme's curve reads.
        curves = [
            replace(c, entry=self._entry("computed", c.table, "entry") or c.settings["output"])
            for c in experiment.curves
        ]
        self.experiment = replace(experiment, curves=curves)
        self.outline = outline(self.experiment)
        self._curves = list(zip(curves, self.outline.curves, strict=True))

    @property
    def warnings(self) -> list[str]:
        return manifest.stored_warnings(self.folder.run)

    def result(self, with_csv: bool) -> Result:
        """Return the stored numbers, with the experiment's words and figure.

        Raises an error unless they are those that it asks for. Gains always need `data.csv`.
        """
        self._require_current()
        has_baseline = any(curve.baseline for curve in self.outline.curves)
        with_csv = with_csv or has_baseline
        if not with_csv and any("baseline" in each for each in self._computed.values()):
            raise ConfigError(
                f"{self.folder.path}: the stored results have gains, and the config has no "
                "baseline; `pinchfig run --resume` writes them without"
            )
        if with_csv and not manifest.is_of_this_version(self.folder.run):
            migrate_columns(self.folder)
        curves = []
        for curve, found in self._curves:
            if curve.baseline and not self.folder.has_ratios(found):
                raise ConfigError(
                    f"{self.folder.path}: the stored results have no gains over this baseline; "
                    "`pinchfig run --resume` computes them from the cached drops"
                )
            found = self.folder.with_tables(found, self.outline)
            if with_csv:
                found = self.folder.with_csv(found, has_ratios=bool(curve.baseline))
            curves.append(self.experiment.kind.completed(curve, found, Options()))
        record = self.folder.run | {"config": self.experiment.config}
        return replace(self.outline, curves=curves, record=record, warnings=self.warnings)

    def _require_current(self) -> None:
        path = self.folder.path
        if not path.is_dir():
            raise ConfigError(
                f"{path}: there are no stored results; {COMPUTE_AGAIN}, --out names their root"
            )
        self.folder.require_numbers()
        found = self._config_changes() + self.code_changes()
        if len(found) > _MAX_CHANGES:
            found[_MAX_CHANGES:] = ["and more"]
        if found:
            fix = COMPUTE_AGAIN
            if self._entry("overrides"):
                fix += ", or repeat the stored run's options"
            raise ConfigError(
                f"{path}: the config now asks for other numbers: {'; '.join(found)}. {fix}"
            )

    def finished(self) -> dict[int, CurveResult]:
        """The curves whose whole results this run has stored, by their number."""
        if self._other_versions():
            return {}
        tables = {manifest.entry(each, "key"): name for name, each in self._computed.items()}
        found = {}
        for number, (curve, asked) in enumerate(self._curves):
            table = tables.get(asked.record["key"])
            # No table holds the drops, and only a cached drop shows whether a scheme has changed.
            if table and curve.table and not (curve.saves_drops or curve.scheme):
                with suppress(*DAMAGE):
                    stored = self._reusable(curve, asked, table)
                    if stored:
                        found[number] = stored
        # Pairing needs the drops of both curves, which no table holds.
        compared = {n for n, (curve, _) in enumerate(self._curves) if curve.is_compared}
        if compared <= found.keys():
            return found
        return {number: each for number, each in found.items() if number not in compared}

    def _reusable(self, curve: CurveSpec, asked: CurveResult, table: str) -> CurveResult | None:
        """The curve's result from a stored `table`, if its measure and its numbers are sound."""
        computed = self._computed[table]
        provenance = computed.get("provenance", {})
        if computed.get("baseline") != asked.record.get("baseline") or _reads_outside(computed):
            return None
        if any(differences(provenance, curve.functions)):
            return None
        stored = self._whole(replace(asked, table=table), has_ratios=bool(curve.baseline))
        if manifest.digest(stored) != computed["digest"]:
            return None
        adopt(provenance, curve.functions)
        stored = replace(stored, table=curve.table)
        return self.experiment.kind.completed(curve, stored, Options())

    def _whole(self, asked: CurveResult, has_ratios: bool) -> CurveResult:
        return self.folder.with_csv(self.folder.with_tables(asked, self.outline), has_ratios)

    def why_unfinished(self) -> str:
        """Why none of the experiment's curves is `finished`."""
        curves = self.experiment.curves
        if any(curve.trial and not curve.trial.repeats for curve in curves):
            return "no seed repeats its scheme"
        if not self.folder.has_config:
            return f"{self.folder.path} holds no results"
        found = (self._other_versions() or self._config_changes()) + self.code_changes()
        if found:
            return f"the stored results differ: {found[0]}"
        if not self.experiment.kind.has_tables:
            return "it has no tables"
        if any(curve.scheme for curve in curves):
            return "the cache has no drops of its scheme"
        if any(map(_reads_outside, self._computed.values())):
            return (
                "its measure reads files outside the project, and the cache has no record of them"
            )
        if any(curve.baseline for curve in curves):
            return "stored tables cannot be paired with another baseline"
        return "the stored tables are damaged"

    def _other_versions(self) -> list[str]:
        return list(
            differences({"versions": {n: self._entry("versions", n) for n in versions()}}, ())
        )

    def _config_changes(self) -> list[str]:
        keys = {curve.entry: curve.record["key"] for curve in self.outline.curves}
        if keys == {name: manifest.entry(each, "key") for name, each in self._computed.items()}:
            return []
        return self._compared(changes)  # an earlier release has other keys

    def _compared(self, compare: Callable[[Result, Result], list[str]]) -> list[str]:
        """What `compare` finds between the stored outline and the one that is asked for."""
        try:
            return compare(self._stored_outline, self.outline)
        except ConfigError as error:
            return [f"the stored run no longer reads ({str(error).splitlines()[0]})"]

    @cached_property
    def _stored_outline(self) -> Result:
        return _migrated(Folder(self.folder.path)).outline()

    def system_changes(self) -> list[str]:
        """How the stored run's systems differ from the experiment's, if its config is known."""
        if not (self.folder.has_config and self._config_changes()):
            return []
        return self._compared(system_changes)

    def why_other_draws(self) -> str | None:
        """Why the stored run's random numbers may not be those of a fresh one, if they may not."""
        if not self.folder.has_config:
            return f"{manifest.NAME} is missing or damaged"
        if not manifest.is_of_this_version(self.folder.run):
            return f"pinchfig {self._entry('versions', 'pinchfig')} stored the results"
        if any(manifest.entry(each, "repeats") is False for each in self._computed.values()):
            return "no seed repeats its scheme"
        found = self._config_changes() and self._compared(sampler_changes)
        if found:
            return found[0]
        if self._entry("random_numbers") != self.outline.record["random_numbers"]:
            return "NumPy or SciPy now draws other random numbers"
        return None

    def was_regrouped(self, number: int) -> bool:
        """Whether the scheme of a curve draws from `rng`, and was resumed with other samples."""
        return NEW_STREAMS in str(
            self._entry("computed", self.outline.curves[number].entry, "warnings")
        )

    def code_changes(self) -> list[str]:
        """How the curves' schemes and measures, and what they read, differ from the stored ones."""
        found: list[str] = []
        for number, curve in enumerate(self.experiment.curves):
            found += differences(self._provenance(number), curve.functions)
        return list(dict.fromkeys(found))

    def has_other_code(self, number: int) -> bool:
        """Whether the scheme or measure of a curve has changed, or one of their data files."""
        record = {
            role: {name: value for name, value in own.items() if name != "packages"}
            for role, own in self._provenance(number).items()
        }
        return any(differences(record, self.experiment.curves[number].functions))

    def is_altered(self, number: int) -> bool:
        """Whether the tables of a curve do not match the digest that the run has stored of them."""
        asked = self.outline.curves[number]
        stored = self._entry("computed", asked.table, "digest")
        try:
            return bool(stored and stored != manifest.digest(self._whole(asked, has_ratios=False)))
        except DAMAGE:
            return True

    def _provenance(self, number: int) -> Provenance:
        """The record of a curve's code. Without one, any edit to its file counts as a change."""
        curve, asked = self._curves[number]
        record: Provenance | None = self._entry("computed", asked.entry, "provenance")
        if record is not None:
            return record
        return {
            each.role: {"code": ""}
            for each in curve.functions
            if self._entry("schemes", each.name, "sha256") not in (each.digest, None)
        }


def _reads_outside(computed: Any) -> bool:
    """Whether a stored curve has read a file outside the project. Only the cache knows where."""
    return any(manifest.entry(computed, "provenance", role, "outside") for role in FUNCTIONS)
