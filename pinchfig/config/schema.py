"""The config's JSON Schema, for editors."""

from typing import Any

from pinchfig.config.grammar import PAGE_KEYS, config_keys
from pinchfig.model.parameters.declarations import FUNCTIONS


def json_schema() -> dict[str, Any]:
    """Return the JSON Schema of a config.

    It allows unknown parameters only in a config that names a function or extends another.
    """
    schema = config_keys().schema
    keys = schema["properties"]
    built_in_only = {name: {"enum": keys[name]["enum"]} for name in ("x", "panels")}
    for name, strict in built_in_only.items():
        del keys[name]["enum"]
        keys[name]["anyOf"] = [strict, {"type": "string"}]

    def opened(section: dict[str, Any]) -> Any:
        del section["additionalProperties"]
        return {"propertyNames": {"enum": list(section["properties"])}}

    built_in_only["parameters"] = opened(keys["parameters"])
    built_in_only["curves"] = {"items": opened(keys["curves"]["items"])}
    has_one = {"anyOf": [{"required": [name]} for name in FUNCTIONS]}
    homes = {"parameters": has_one, "curves": {"contains": has_one}}
    with_function = [{"required": [k], "properties": {k: home}} for k, home in homes.items()]
    schema["anyOf"] = [{"required": [name]} for name in ("metric", "subfigures", "extends")]
    del schema["required"]
    keys["subfigures"] = PAGE_KEYS.schema["properties"]["subfigures"]
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "pinchfig config",
        **schema,
        "if": {"anyOf": [{"required": ["extends"]}, *with_function]},
        "else": {"properties": built_in_only},
    }
