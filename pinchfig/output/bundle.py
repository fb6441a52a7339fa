"""All the files of one result."""

from collections.abc import Iterable

from pinchfig.experiment.agreement import Agreement
from pinchfig.experiment.records import Result, table_files
from pinchfig.output import manifest, tables


def data_files(
    result: Result, agreements: list[Agreement], figures: dict[str, bytes]
) -> dict[str, Iterable[bytes]]:
    files: dict[str, Iterable[bytes]] = {
        name: tables.dat(rows) for name, rows in table_files(result).items()
    }
    files["data.csv"] = tables.data_csv(result)
    files |= {name: [content] for name, content in figures.items()}
    files[manifest.NAME] = [manifest.manifest(result.experiment, agreements, files)]
    return files
