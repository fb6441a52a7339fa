"""Tables of values from elsewhere, as the systems that they describe."""

import csv
import json
from pathlib import Path

from pinchfig.model.declarations import PARAMETERS


def rows(name):
    return list(csv.DictReader((Path(__file__).parent / "data" / name).read_text().splitlines()))


def system(row):
    def read(name, text):
        if name == "positions":
            return tuple(map(float, text.split()))
        if text[0].isalpha():
            return text
        return int(text) if PARAMETERS[name].whole else float(text)

    return {name: read(name, text) for name, text in row.items() if name in PARAMETERS}


def realistic_rows(kind):
    lines = (Path(__file__).parent / "data/realistic_reference.jsonl").read_text().splitlines()
    return [row for row in map(json.loads, lines) if row["kind"] == kind]
