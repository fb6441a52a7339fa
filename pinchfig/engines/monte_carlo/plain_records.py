"""The records of a simulation as plain data, which a checkpoint can keep."""

import base64
from collections.abc import Callable, Mapping
from dataclasses import is_dataclass
from typing import Any

import numpy as np


def as_plain(value: Any) -> Any:
    """A record as JSON's types. What JSON lacks becomes a list that starts with its kind."""
    if isinstance(value, np.ndarray):
        return ["array", value.shape, base64.b64encode(value.astype("<f8").tobytes()).decode()]
    if is_dataclass(value):
        return [type(value).__name__, as_plain(vars(value))]
    if isinstance(value, dict):
        return ["dict", *([key, as_plain(each)] for key, each in value.items())]
    if isinstance(value, tuple | frozenset):
        return [type(value).__name__, *map(as_plain, value)]
    return value.item() if isinstance(value, np.generic) else value


def from_plain(plain: Any, records: Mapping[str, Callable[..., Any]]) -> Any:
    """What `as_plain` was given, whose `records` are named."""
    match plain:
        case ["array", shape, text]:
            return np.frombuffer(base64.b64decode(text), "<f8").reshape(shape).astype(float)
        case ["dict", *items]:
            return {key: from_plain(each, records) for key, each in items}
        case ["tuple" | "frozenset" as kind, *items]:
            found = tuple(from_plain(each, records) for each in items)
            return found if kind == "tuple" else frozenset(found)
        case [name, values]:
            return records[name](**from_plain(values, records))
    return plain
