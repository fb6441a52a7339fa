"""All the files of one result."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from pinchfig.experiment.agreement import Agreement
from pinchfig.experiment.records import Result, overlay_files, table_files
from pinchfig.output import manifest, tables

Files = dict[str, Iterable[bytes]]


def computed_files(result: Result, agreements: list[Agreement], figures: dict[str, bytes]) -> Files:
    files: Files = {name: tables.dat(rows) for name, rows in table_files(result).items()}
    files[tables.CSV] = tables.data_csv(result)
    return files | drawn_files(result, figures, manifest.of_run(result, agreements))


def drawn_files(result: Result, figures: dict[str, bytes], run: Mapping[str, Any]) -> Files:
    """The files that need no computing. `run` is what the manifest says of the computed ones."""
    files: Files = {n: tables.dat(rows) for n, rows in overlay_files(result.experiment).items()}
    files |= {name: [content] for name, content in figures.items()}
    document = {**run, **manifest.of_figure(result, [*table_files(result), tables.CSV, *files])}
    text = json.dumps(document, indent=2, allow_nan=False) + "\n"
    return files | {manifest.NAME: [text.encode()]}
