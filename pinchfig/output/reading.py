"""Reading a folder of results, from `run.json`, `data.csv` and the tables. It needs no config."""

import csv
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from pinchfig.errors import ConfigError, some
from pinchfig.model.declarations import ALWAYS_LISTED, DEFAULTS, declared
from pinchfig.model.room import Room, floor_grid
from pinchfig.model.settings import with_defaults
from pinchfig.output import manifest
from pinchfig.output.comparison import ROUNDING
from pinchfig.output.tables import CSV, RATIO_COLUMNS, RESULT_COLUMNS, from_cell, read_table
from pinchfig.result import (
    SIMULATED,
    CurveResult,
    FigureOptions,
    Inset,
    Layout,
    Look,
    Overlay,
    PanelText,
    Result,
    impossibility,
)

COMPUTE_AGAIN = "`pinchfig run` computes them"
DAMAGE = ValueError, LookupError, TypeError, AttributeError, OSError, csv.Error
"""The errors that reading a damaged file may raise."""

Row = dict[str, str]


class Folder:
    """The results at a `path`, as the manifest `run` describes them."""

    def __init__(self, path: Path) -> None:
        self.path, self.run = path, manifest.stored(path)

    def entry(self, *keys: str | int) -> Any:
        return manifest.entry(self.run, *keys)

    @property
    def has_config(self) -> bool:
        return self.entry("config") is not None

    def require_numbers(self) -> None:
        """Raise an error unless the folder has the results of one config, in a known format."""
        file = self.path / manifest.NAME
        if self.entry(manifest.UNFINISHED):
            cause = "a run was killed while it replaced these files, so they may be mixed"
            raise ConfigError(f"{self.path}: {cause}; {COMPUTE_AGAIN}")
        if isinstance(self.entry("subfigures"), list):
            fix = f"load the folders of its configs, {some(list(map(str, self.run['subfigures'])))}"
            raise ConfigError(f"{self.path}: a page of subfigures has no numbers of its own; {fix}")
        version = self.entry("format_version")
        if version not in (None, manifest.FORMAT_VERSION):
            cause = "its format is not known to this pinchfig"
            raise ConfigError(f"{file}: {cause}; install a later one")
        if not (version and self.has_config):
            cause = "it is missing or damaged, so the numbers are unknown"
            raise ConfigError(f"{file}: {cause}; delete the folder, and {COMPUTE_AGAIN}")

    @cached_property
    def rows(self) -> dict[str, dict[str, list[Row]]]:
        """The rows of `data.csv`, by table and then by engine."""
        rows: dict[str, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
        try:
            text = (self.path / CSV).read_text(encoding="utf-8-sig")
            for row in csv.DictReader(text.splitlines(), restval=""):
                rows[row["table"]][row["engine"]].append(row)
        except DAMAGE:
            raise self._damaged_csv() from None
        if not text.endswith("\n"):  # it is cut short
            raise self._damaged_csv()
        return rows

    def _damaged_csv(self) -> ConfigError:
        cause = "it is missing or damaged, or differs from the tables"
        return ConfigError(f"{self.path / CSV}: {cause}; {COMPUTE_AGAIN}")

    def outline(self) -> Result:
        """The stored result without its numbers and overlays."""
        try:
            return self._outline(self.run["config"], self.run["outline"])
        except ConfigError:
            raise
        except DAMAGE:
            cause = "what it says of the curves is damaged"
            raise ConfigError(f"{self.path / manifest.NAME}: {cause}; {COMPUTE_AGAIN}") from None

    def _outline(self, config: Mapping[str, Any], outline: Mapping[str, Any]) -> Result:
        figure = {name: _as_tuples(value) for name, value in config["figure"].items()}
        if "inset" in figure:
            figure["inset"] = Inset(**{n: _as_tuples(v) for n, v in figure["inset"].items()})
        return Result(
            stem=_bare_name(outline["stem"]),
            title=config.get("title", ""),
            metric=config["metric"],
            target=next(iter(config.get("target", {}).items()), None),
            x=outline["x"],
            y_label=outline["y_label"],
            curves=[self._curve(dict(each), outline["x"]) for each in outline["curves"]],
            panels=[PanelText(**each) for each in outline["panels"]],
            figure=FigureOptions(**figure),
            overlays=(),
            record=self.run,
            warnings=manifest.stored_warnings(self.run),
        )

    def _curve(self, entries: dict[str, Any], x_name: str) -> CurveResult:
        entries |= {"table": _bare_name(entries["table"]), "look": Look(**entries["look"])}
        if not x_name:
            parameters = {n: from_cell(n, cell) for n, cell in entries.pop("parameters").items()}
            return CurveResult(**entries, parameters=parameters, x=np.empty(0), engines=())
        by_engine = self.rows[entries["table"]]
        try:
            rows = next(iter(by_engine.values()), [])
            parameters = read_parameters(rows, declared(x_name).quantity)
            x = np.array([row["x"] for row in rows], dtype=float)
        except DAMAGE:
            raise self._damaged_csv() from None
        return CurveResult(**entries, parameters=parameters, x=x, engines=tuple(by_engine))

    def result(self) -> Result:
        """The whole stored result."""
        outline = self.outline()
        curves = [self.with_tables(curve, outline) for curve in outline.curves]
        curves = [self.with_csv(curve, self.has_ratios(curve)) for curve in curves]
        overlays = tuple(map(self._overlay, self.entry("config", "overlays") or ()))
        return replace(outline, curves=curves, overlays=overlays)

    def _overlay(self, keys: dict[str, Any]) -> Overlay:
        with suppress(*DAMAGE):
            points = read_table(self.path / _bare_name(keys["file"]))
            look = Look(*(keys.get(name, "") for name in ("color", "line", "marker")))
            if points.shape[1] == 2:
                panel, against = keys["panel"] - 1, keys.get("against", "")
                return Overlay(keys["file"], keys["label"], points, panel, against, look)
        cause = f"the copy of an overlay, {manifest.entry(keys, 'file')}, is missing or damaged"
        raise ConfigError(f"{self.path}: {cause}; `pinchfig plot` writes it again")

    def with_tables(self, curve: CurveResult, outline: Result) -> CurveResult:
        """A curve of an `outline`, with the numbers of its tables or the drop of its layout."""
        if curve.is_map:
            x = floor_grid(Room.from_settings(with_defaults(curve.parameters)))[0]
            widths = [3]
        else:
            x = curve.x
            widths = [4 if engine == SIMULATED else 2 for engine in curve.engines]
        tables = {name: read_table(self.path / name) for name in curve.files}
        for (name, rows), width in zip(tables.items(), widths, strict=True):
            if rows.shape != (len(x), width) or not np.allclose(rows[:, 0], x, ROUNDING, 0):
                cause = "the table is missing, or its rows are damaged"
                raise ConfigError(f"{self.path / name}: {cause}; {COMPUTE_AGAIN}")
        curve = replace(curve.with_tables(tables), layout=self._layout(curve))
        for name, estimate in zip(curve.files, curve.estimates.values(), strict=False):
            fault = impossibility(outline.measured, estimate, outline.measured.max_value)
            if fault and not outline.target:
                cause = f"these numbers are wrong, since {fault}"
                raise ConfigError(f"{self.path / name}: {cause}; {COMPUTE_AGAIN}")
        return curve

    def _layout(self, curve: CurveResult) -> Layout | None:
        with suppress(*DAMAGE):
            stored = self.entry("computed", curve.entry, "layout")
            arrays: Any = {n: v and np.array(v, dtype=float) for n, v in stored.items()}
            return Layout(**arrays)
        return None

    def has_ratios(self, curve: CurveResult) -> bool:
        """Whether the folder has a curve's ratios to the baseline that it has now."""
        key = self.entry("computed", curve.table, "baseline")
        return bool(key and key == self.entry("computed", curve.baseline, "key"))

    def with_csv(self, curve: CurveResult, has_ratios: bool) -> CurveResult:
        """A curve that has its tables, with what only `data.csv` and `run.json` hold."""
        computed = self.entry("computed", curve.entry) or {}
        try:
            curve = replace(curve, warnings=computed.get("warnings", []))
            for engine in curve.engines:
                curve = _with_rows(curve, engine, self.rows[curve.table][engine], has_ratios)
        except DAMAGE:
            raise self._damaged_csv() from None
        is_whole = "csv" in computed and has_ratios == ("baseline" in computed)
        if is_whole and computed["csv"] != manifest.digest_of_csv(curve):
            raise self._damaged_csv()
        return curve


def read_parameters(rows: list[Row], swept: str) -> dict[str, Any]:
    """The parameters of one curve's `rows`. Those that vary, and the `swept` one, are arrays."""
    parameters = {name: DEFAULTS[name] for name in ALWAYS_LISTED}
    for name in rows[0]:
        if name not in RESULT_COLUMNS:
            cells = [row[name] for row in rows]
            parameters[name] = first = from_cell(name, cells[0])
            if isinstance(first, int | float) and (name == swept or len(set(cells)) > 1):
                parameters[name] = np.array(cells, dtype=float)
    if parameters["placement"] == "optimised":  # whose positions are a result
        parameters["positions"] = ()
    return parameters


def _with_rows(curve: CurveResult, engine: str, rows: list[Row], has_ratios: bool) -> CurveResult:
    """Add one engine's samples, infeasible fractions, positions and ratios."""
    estimate = curve.estimates[engine]
    # The values are compared too, since a table's digest has only seven digits.
    for name in ("value", "ci_low", "ci_high"):
        column = getattr(estimate, name)
        cells = np.array([row[name] or v for row, v in zip(rows, column, strict=True)], float)
        if not np.allclose(cells, column, ROUNDING, 0, equal_nan=True):
            raise ValueError(name)
    estimate = replace(
        estimate,
        samples=np.array([row["samples"] or 0 for row in rows], float),
        infeasible=np.array([row.get("infeasible", 0) for row in rows], float),
    )
    ratios = dict(curve.ratios)
    if has_ratios:
        ends = [[row[name] or row["ratio"] for name in RATIO_COLUMNS] for row in rows]
        ratios[engine] = np.array(ends, float)
    positions = [np.array(row["positions"].split(), dtype=float) for row in rows]
    estimates = {**curve.estimates, engine: estimate}
    return replace(curve, estimates=estimates, ratios=ratios, positions=positions)


def _as_tuples(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_as_tuples, value))
    return value


def _bare_name(name: str) -> str:
    """A stored name for a file, which must not lead out of the folder."""
    if Path(name).name != name:
        raise ValueError(name)
    return name
