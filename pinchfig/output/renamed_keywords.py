"""The migration of a stored run in which a function's own keyword has a built-in name.

Up to version 0.5.0, a scheme could have a parameter of its own such as `users`. It becomes
`own_users` when the run is opened.
"""

import re
from collections.abc import Mapping
from typing import Any

from pinchfig.config.value_types import PARAMETER_SPELLINGS
from pinchfig.model.parameter import spelling
from pinchfig.output.tables import RATIO_COLUMNS
from pinchfig.schemes.measure import Measure
from pinchfig.schemes.scheme import Scheme

_COLUMNS = {"infeasible": "infeasible drops"}
_COLUMNS |= {name: f"{name} to the baseline" for name in RATIO_COLUMNS}
"""The name that a column of `data.csv` had if a keyword had taken its own."""


def renamed_columns(row: dict[str, str]) -> dict[str, str]:
    return row | {name: row[earlier] for name, earlier in _COLUMNS.items() if earlier in row}


def new_names(signatures: Mapping[str, Any]) -> dict[str, str]:
    """The new name of each own keyword that has a built-in one."""
    names = {}
    for signature in signatures.values():
        kind = Measure if signature.get("role") == Measure.role else Scheme
        for keyword in [*signature["own"], *signature.get("not_finite", ())]:
            if spelling(keyword) in PARAMETER_SPELLINGS or keyword in (*kind.supplied, *_COLUMNS):
                names[keyword] = f"own_{keyword}"
    return names


def renamed_signature(signature: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    renamed = dict(signature)
    own_names: dict[str, str] = {}
    for key in signature.keys() & {"own", "not_finite"}:
        renamed[key] = {names.get(n, n): default for n, default in signature[key].items()}
        own_names |= {n: names[n] for n in signature[key] if n in names}
    renamed["asks"] = [own_names.get(n, n) for n in signature["asks"]]
    return renamed


def renamed_config(config: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    """The config, or a part of it, with the new `names` in keys, links and patterns."""
    renamed = {}
    for key, value in config.items():
        if key == "parameters":
            value = renamed_config(value, names)
        elif key == "curves":
            value = [renamed_config(entry, names) for entry in value]
        elif key in ("tables", "table"):
            value = _in_text(value, names, r"(?<=\{)\w+(?=\})")
        elif key not in ("title", "label", "metric", "scheme", "measure", "output", "engines"):
            value = _in_text(value, names, r"(?:^|(?<=\*))\w+(?=$|/)")
        renamed[names.get(key, key)] = value
    labels = [e.get(key) for e in config.get("curves", ()) for key in ("label", "table")]
    if names and config.get("baseline") not in (None, *labels):  # a name that pinchfig made
        renamed["baseline"] = _in_text(config["baseline"], names, f"(?<=[_ ])({'|'.join(names)})")
    return renamed


def _in_text(value: Any, names: Mapping[str, str], pattern: str) -> Any:
    if isinstance(value, list):
        return [_in_text(each, names, pattern) for each in value]
    if isinstance(value, str):
        return re.sub(pattern, lambda match: names.get(match[0], match[0]), value)
    return value
