"""`pinchfig claims`."""

import json
import shutil
import textwrap
from collections import Counter

from pinchfig.cli.streams import say
from pinchfig.studies.claims import findings


def report_claims(as_json: bool) -> None:
    records = [
        {
            "source": finding.source,
            "statement": finding.statement,
            "verdict": finding.verdict,
            "condition": None if finding.holds else finding.condition,
            "criterion": finding.criterion,
            "evidence": finding.evidence,
        }
        for finding in findings()
    ]
    if as_json:
        say(json.dumps(records, indent=2))
        return
    width = max(40, min(shutil.get_terminal_size((100, 0)).columns, 100))
    for number, record in enumerate(records, start=1):
        head = f"{number:>2}. {record['statement']} ({record['source']})"
        say(textwrap.fill(head, width, subsequent_indent=" " * 4))
        for key in ("verdict", "condition", "criterion", "evidence"):
            if text := record[key]:
                label = f"    {key + ':':<11}"
                say(textwrap.fill(text, width, initial_indent=label, subsequent_indent=" " * 15))
        say()
    counts = Counter(record["verdict"] for record in records)
    say("; ".join(f"{verdict}: {count}" for verdict, count in counts.most_common()))
