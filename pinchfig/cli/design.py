"""`pinchfig design`."""

import json
from collections.abc import Mapping
from typing import Any

from pinchfig.cli.display import progress, show_table
from pinchfig.cli.streams import NO, say, tell
from pinchfig.config.design import read_question
from pinchfig.model.fixed import Fixed
from pinchfig.model.parameters import resolve
from pinchfig.output.labels import describe
from pinchfig.studies.fewest import Design, Target, fewest_antennas

_MOST_POSITIONS = 8


def answer(
    levels: Mapping[str, str | None], sets: list[str], most: str | None, as_json: bool
) -> None:
    question = read_question(levels, sets, most)
    for note in question.notes:
        tell(f"Warning: {note}")
    designs: list[Design] = []
    with progress("design") as report:
        for given in question.systems:
            designs.append(
                fewest_antennas(
                    question.target,
                    resolve(given),
                    question.most,
                    lambda done: report("searching", (len(designs) + done) / len(question.systems)),
                )
            )
    answers = list(zip(question.systems, designs, strict=True))
    if as_json:
        say(json.dumps([_record(given, design) for given, design in answers], indent=2))
    else:
        _show(question.target, question.swept, answers)
    if not all(design.met for design in designs):
        raise SystemExit(NO)


def _parameters(given: Mapping[str, Any]) -> dict[str, Any]:
    settings = {**resolve(given), **given}
    return {name: value for name, value in settings.items() if name not in ("M", "positions")}


def _record(given: Mapping[str, Any], design: Design) -> dict[str, Any]:
    return {
        "M": design.tried if design.met else None,
        "value": design.value,
        "limit": design.limit,
        "positions": design.positions,
        "parameters": _parameters(given),
        "status": "met" if design.met else "not_reached" if design.system else "beyond_limit",
    }


def _show(target: Target, swept: list[str], answers: list[tuple[dict[str, Any], Design]]) -> None:
    first, *rest = (_parameters(given) for given, _ in answers)
    fixed = {
        name: value
        for name, value in first.items()
        if name not in swept and all(other[name] == value for other in rest)
    }
    say(f"Fewest antennas for {target}")
    say("with " + describe(fixed, math=False))
    rows = [
        [
            *(
                f"{given[name]:.12g}" if isinstance(given[name], float) else given[name]
                for name in swept
            ),
            str(design.tried) if design.met else "none",
            f"{design.value:.6g}" if design.met else "",
            f"{design.limit:.6g}",
            _positions(design) if design.met else _out_of_reach(design),
        ]
        for given, design in answers
    ]
    show_table([*swept, "M", target.metric.name, "continuous limit", "positions (m)"], rows)


def _positions(design: Design) -> str:
    shown = [f"{position:.5g}" for position in design.positions]
    evenly_spaced = isinstance(design.system, Fixed) and isinstance(design.system.antennas, int)
    if evenly_spaced and len(shown) > _MOST_POSITIONS:
        shown[3:-1] = ["..."]
    return " ".join(shown)


def _out_of_reach(design: Design) -> str:
    if design.system is None:
        return "out of reach: the target is beyond the continuous limit"
    return (
        f"not reached within --max-antennas {design.tried}; "
        f"the best found is {design.value:.9g}, at M = {len(design.positions)}"
    )
