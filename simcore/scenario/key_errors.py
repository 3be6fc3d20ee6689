"""Wording for keys and values that a scenario or study does not accept."""

import re
from collections.abc import Iterable, Iterator, Sequence
from os import PathLike
from types import UnionType
from typing import Any, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError

from planning.errors import suggestion
from simcore.scenario.changes import Change
from simcore.scenario.keys import Scenario


def explain(
    error: ValidationError,
    model: type[BaseModel],
    path: str | PathLike[str] | None,
    *,
    overridden: Iterable[str],
) -> str:
    """One line for each key at fault."""
    lines: dict[str, str] = {}
    for fault in error.errors():
        parts, known = _walk(model, fault["loc"])
        key, value = ".".join(parts), fault["input"]
        if fault["type"] == "extra_forbidden":
            problem = f"{key} is not a key. {_nearest_key(parts, known, model)}"
        elif fault["type"] == "missing":
            problem = f"{key} is missing. Give it a value."
        elif fault["type"] == "list_type" and (number := _entry_asked_for(value)):
            problem = f"{key} is empty, so it has no entry {number} to change. Give the whole list."
        elif fault["type"] == "missing":
            problem = f"{key} is missing. Give it a value."
        else:
            is_about_a_table = isinstance(value, dict) and fault["type"] == "value_error"
            subject = key if is_about_a_table else f"{key} = {value!r}"
            problem = f"{subject}: {_remedy(fault)}" if key else _remedy(fault)
        in_override = any(f"{name}.".startswith(f"{key}.") for name in overridden)
        lines.setdefault(key, problem if in_override or path is None else f"{path}: {problem}")
    return "\n".join(lines.values())


def _entry_asked_for(value: object) -> str | None:
    """A dotted key that numbers an entry of an unset list makes a table in its place."""
    names = map(str, value) if isinstance(value, dict) else ()
    return next((name for name in names if name.isdecimal()), None)


def _remedy(fault: Any) -> str:
    is_a_word = fault["type"] == "literal_error" and isinstance(fault["input"], str)
    if is_a_word and (choices := re.findall(r"'([^']*)'", fault["ctx"]["expected"])):
        return f"not a known choice. {suggestion(fault['input'], choices)}"
    if fault["type"] in ("model_type", "dict_type"):
        return "this is a table of keys. Set one of the keys inside it."
    message: str = fault["msg"].removeprefix("Value error, ")
    return (
        message.replace("Input should be", "it must be")
        .replace("a valid ", "a ")
        .replace("a integer", "a whole number")
        + "."
    )


def _walk(model: Any, location: Sequence[str | int]) -> tuple[list[str], list[str]]:
    """The location as the user would write it, and the keys known beside its last part."""
    parts: list[str] = []
    known: list[str] = []
    for part in location:
        if get_origin(model) in (Union, UnionType):
            model = next((each for each in get_args(model) if _holds_tables(each)), model)
        if _is_table(model):
            known = list(model.model_fields)
            field = model.model_fields.get(part)
            if field and model is Change:  # Its tables have some keys of the scenario's own.
                field = Scenario.model_fields.get(str(part), field)
            model = field.annotation if field else None
        elif get_origin(model) in (list, dict):
            model = get_args(model)[-1]
        else:
            break  # What follows names a branch of a union, not a key.
        parts.append(str(part))
    return parts, known


def _nearest_key(parts: list[str], known: list[str], model: type[BaseModel]) -> str:
    word = parts[-1]
    if word in model.model_fields and word not in known:
        return f"{word!r} belongs at the top level. {suggestion(word, known)}"
    elsewhere = [key for key in _dotted_keys(model) if key.rpartition(".")[2] == word]
    return f"Did you mean {elsewhere[0]!r}?" if elsewhere else suggestion(word, known)


def _dotted_keys(model: Any) -> Iterator[str]:
    for name, field in model.model_fields.items():
        yield name
        if _is_table(field.annotation):
            yield from (f"{name}.{inner}" for inner in _dotted_keys(field.annotation))


def _holds_tables(annotation: Any) -> bool:
    return get_origin(annotation) is list and _is_table(get_args(annotation)[0])


def _is_table(annotation: Any) -> bool:
    is_class = isinstance(annotation, type) and get_origin(annotation) is None
    return is_class and issubclass(annotation, BaseModel)
