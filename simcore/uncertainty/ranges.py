"""The numbers that a key takes, read from the same declarations that check its value."""

import inspect
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeAlias

from pydantic import PydanticUserError, TypeAdapter

from simcore.plugins.loading import load, plugins_of
from simcore.scenario.keys import Scenario

_JsonSchema: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Range:
    whole: bool = False
    low: float = -math.inf
    high: float = math.inf

    def nearest(self, number: float) -> float:
        inside = float(min(max(number, self.low), self.high))
        return math.floor(inside + 0.5) if self.whole else inside

    def __str__(self) -> str:
        low, high = (f"{end:,.10g}" for end in (self.low, self.high))
        if math.isinf(self.high):
            return f"{low} or more"
        return f"{high} or less" if math.isinf(self.low) else f"{low} to {high}"


def range_of(key: str, scenario: Scenario | None = None) -> Range | None:
    """None if the key takes no range of numbers. One that nothing declares may take any.

    A plug-in declares its `parameters` by annotating them, and `scenario` says which plug-in it is.
    """
    schema = _key_schema(key) or (scenario and _parameter_schema(key, scenario))
    if not schema:
        return Range()
    forms = {form.get("type"): form for form in _forms(schema) if "enum" not in form}
    if not (form := forms.get("number") or forms.get("integer")):
        return None
    whole = form["type"] == "integer"
    low = form.get("minimum", form.get("exclusiveMinimum", -math.inf) + whole)
    high = form.get("maximum", form.get("exclusiveMaximum", math.inf) - whole)
    return Range(whole, low, high)


@cache
def _scenario_schema() -> _JsonSchema:
    return Scenario.model_json_schema()


def _key_schema(key: str) -> _JsonSchema | None:
    schema = _scenario_schema()
    for part in key.split("."):
        inner = (
            form.get("properties", {}).get(part)
            or form.get("additionalProperties")
            or (part.isdecimal() and form.get("items"))
            for form in _forms(schema)
        )
        if not (schema := next((each for each in inner if isinstance(each, dict)), {})):
            return None
    return schema


def _forms(schema: _JsonSchema) -> Iterator[_JsonSchema]:
    """Each kind of value that is allowed, such as a number or a list of two."""
    if "$ref" in schema:
        yield _scenario_schema()["$defs"].get(schema["$ref"].rpartition("/")[2], {})
    elif "anyOf" in schema:
        for form in schema["anyOf"]:
            yield from _forms(form)
    else:
        yield schema


def _parameter_schema(key: str, scenario: Scenario) -> _JsonSchema | None:
    # Imported late, so that loading a plain scenario stays quick.
    from simcore.behaviour.dispatchers import DISPATCHERS
    from simcore.behaviour.operators import OBJECTIVES
    from simcore.behaviour.policies import POLICIES

    built_in = POLICIES | OBJECTIVES | DISPATCHERS
    table, _, name = key.rpartition(".parameters.")
    for plugin_key, plugin in plugins_of(scenario).items():
        has_code = not isinstance(plugin, str) or ":" in plugin or plugin in built_in
        if has_code and plugin_key.rpartition(".")[0] == table:
            found = load(plugin, built_in=built_in, key=plugin_key)
            # A parameter that is missing is reported when the plug-in is started.
            with suppress(KeyError, NameError, TypeError, ValueError, PydanticUserError):
                if field := getattr(found, "__pydantic_fields__", {}).get(name):
                    return TypeAdapter(field.rebuild_annotation()).json_schema()
                parameter = inspect.signature(found, eval_str=True).parameters[name]
                if parameter.annotation is not parameter.empty:
                    return TypeAdapter(parameter.annotation).json_schema()
    return None
