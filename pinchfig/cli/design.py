"""`pinchfig design` and `pinchfig claims`, which answer questions and write no files."""

import json
import math
import shutil
import textwrap
from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import Any

from pinchfig.cli.display import NO, progress, say, show_table, tell
from pinchfig.config.design import Question
from pinchfig.engines.interface import Options
from pinchfig.experiment.claims import findings
from pinchfig.experiment.fewest import AntennaCount, CountTried, fewest_antennas
from pinchfig.experiment.labels import describe, reported
from pinchfig.model.declarations import NO_SCHEME
from pinchfig.model.settings import listed, with_linked_values
from pinchfig.schemes.scheme import named
from pinchfig.schemes.systems import without_scheme

_MAX_POSITIONS = 8

_Answer = tuple[dict[str, Any], AntennaCount]


def answer(question: Question, as_json: bool) -> None:
    for note in dict.fromkeys(question.notes):
        tell(f"Warning: {note}")
    with progress("design") as report:
        options = Options(progress=partial(report, "searching"))
        designs = fewest_antennas(
            question.target, question.searches, options, question.max_antennas
        )
    for warning in sorted({w for design in designs for w in design.warnings} - {*question.notes}):
        tell(f"Warning: {warning}")
    answers = list(zip(question.systems, designs, strict=True))
    if as_json:
        say(json.dumps([_record(*each) for each in answers], indent=2, default=str))
    else:
        _show(question, answers)
    if not all(design.met for design in designs):
        raise SystemExit(NO)


def _parameters(given: Mapping[str, Any]) -> dict[str, Any]:
    settings = {**listed(given), **with_linked_values(given)}
    return {
        name: named(value) for name, value in settings.items() if name not in ("M", "positions")
    }


def _record(given: Mapping[str, Any], design: AntennaCount) -> dict[str, Any]:
    """One object of the JSON document, which has null in place of NaN and of infinity."""
    parameters = _parameters(given)
    for name, value in list(parameters.items()):
        if isinstance(value, float) and not math.isfinite(value):
            del parameters[name]
    record: dict[str, Any] = {
        "M": None,
        "value": None,
        "limit": design.limit,
        "positions": [],
        "parameters": parameters,
        "status": "beyond_limit",
        "engine": "exact",
        "ci_low": None,
        "ci_high": None,
        "samples": None,
        "too_close": design.too_close,
        "infeasible": None,
    }
    count = design.count
    if count is None:
        return record
    record["status"] = "met" if design.met else "not_reached"
    record["engine"] = "monte_carlo" if count.samples else "exact"
    record["positions"] = without_scheme(count.system).positions.tolist()
    record.update(value=_finite(count.value), infeasible=count.infeasible)
    if design.met:
        record["M"] = count.M
    if count.samples and not math.isnan(count.value):
        low, high = map(_finite, count.interval)
        record.update(ci_low=low, ci_high=high, samples=count.samples)
    return record


def _finite(value: float) -> float | None:
    if math.isfinite(value):
        return value
    return None


def _show(question: Question, answers: list[_Answer]) -> None:
    first, *rest = (_parameters(given) for given, _ in answers)
    fixed = {
        name: value
        for name, value in first.items()
        if name not in question.swept
        and (name, value) not in (("scheme", NO_SCHEME), ("shares", None), ("output", None))
        and all(other.get(name) == value for other in rest)
    }
    settings = [search.settings for search in question.searches]
    whose = reported(question.target.metric, settings)
    say(f"Fewest antennas for {question.target}" + (f", as the {whose}" if whose else ""))
    say("with " + describe(fixed, math=False))
    show_table([_row(question, *each) for each in answers])
    if any(design.count and design.count.samples for _, design in answers):
        say("A simulated answer is the fewest antennas whose whole interval meets the target.")


def _row(question: Question, given: dict[str, Any], design: AntennaCount) -> dict[str, str]:
    row = {}
    for name in question.swept:
        value = given.get(name, "")
        row[name] = f"{value:.12g}" if isinstance(value, float) else str(named(value))
    found, interval = design.answer, ""
    if found and found.samples:
        interval = "{:.6g} to {:.6g}, {:,} users".format(*found.interval, found.samples)
    return row | {
        "M": str(found.M) if found else "none",
        question.target.metric.name: f"{found.value:.6g}" if found else "",
        "simulated, 95% interval": interval,
        "too close to call": ", ".join(f"M = {M}" for M in design.too_close),
        "continuous limit": "" if design.limit is None else f"{design.limit:.6g}",
        "positions (m)": _listed(found) if found else _out_of_reach(design),
    }


def _listed(count: CountTried) -> str:
    system = without_scheme(count.system)
    shown = [f"{position:.5g}" for position in system.positions]
    if system.evenly_spaced and len(shown) > _MAX_POSITIONS:
        shown[3:-1] = ["..."]
    return " ".join(shown)


def _out_of_reach(design: AntennaCount) -> str:
    if design.bound is not None:
        return f"out of reach: no antennas can give more than {design.bound:.6g}"
    best = design.count
    if best is None:
        return "out of reach: the target is beyond the continuous limit"
    text = f"not reached within --max-antennas {design.max_antennas}"
    if math.isnan(best.value) and best.infeasible:
        return f"{text}; drops are infeasible"
    text += f"; the best found is {best.value:.9g}"
    if best.samples:
        text += " (simulated, {:.6g} to {:.6g})".format(*best.interval)
    return f"{text}, at M = {best.M}"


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
            text = record[key]
            if text:
                label = f"    {key + ':':<11}"
                say(textwrap.fill(text, width, initial_indent=label, subsequent_indent=" " * 15))
        say()
    counts = Counter(record["verdict"] for record in records)
    say("; ".join(f"{verdict}: {count}" for verdict, count in counts.most_common()))
