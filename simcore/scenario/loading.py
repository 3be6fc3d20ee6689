"""Reading TOML, setting dotted keys on top, and checking the result."""

import codecs
import copy
import re
import tomllib
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from planning.errors import InputError
from simcore.paths import FileText
from simcore.scenario.key_errors import explain
from simcore.scenario.keys import Scenario
from simcore.scenario.section import Keys

STUDY_TABLES = ("study", "sweep", "uncertain")

_Model = TypeVar("_Model", bound=BaseModel)


def validated(
    model: type[_Model],
    keys: Mapping[str, Any],
    overrides: Mapping[str, Any],
    path: str | PathLike[str] | None,
) -> _Model:
    """Check keys and overrides against a model. A message names the file if the fault is there."""
    try:
        return model.model_validate(with_overrides(keys, overrides))
    except ValidationError as error:
        raise InputError(explain(error, model, path, overridden=overrides)) from None


def with_keys(scenario: Scenario, overrides: Mapping[str, Any]) -> Scenario:
    """The scenario with these dotted keys set, and checked again."""
    return validated(Scenario, keys_set_in(scenario), overrides, None)


def keys_set_in(table: Keys) -> dict[str, Any]:
    return {name: getattr(table, name) for name in table.model_fields_set}


def read_toml(path: Path) -> dict[str, Any]:
    """The file's keys, with each text remembering the folder that paths in it start from."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give the path of a TOML file.") from None
    is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if is_utf16 else "utf-8-sig")
        keys = tomllib.loads(re.sub(r"\r+\n?", "\n", text))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Put text in quotes, and write paths with /."
        ) from None
    located: dict[str, Any] = _located(keys, path.resolve().parent)
    return located


def _located(value: Any, folder: Path) -> Any:
    if isinstance(value, dict):
        return {key: _located(inner, folder) for key, inner in value.items()}
    if isinstance(value, list):
        return [_located(inner, folder) for inner in value]
    if isinstance(value, str):
        value = FileText(value)
        value.folder = folder
    return value


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """`--set` arguments as overrides. A value that is not TOML is text."""
    overrides = {}
    for assignment in assignments:
        key, equals, value = (part.strip() for part in assignment.partition("="))
        if not (key and equals):
            raise InputError(f"--set {assignment}: write KEY=VALUE, as in --set demand.rate=50.")
        try:
            overrides[key] = tomllib.loads(f"value = {value}")["value"]
        except tomllib.TOMLDecodeError:
            overrides[key] = value
    return overrides


def lies_within(key: str, table: str) -> bool:
    return f"{key}.".startswith(f"{table}.")


def under(table: str, overrides: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in overrides.items() if lies_within(key, table)}


def outermost_first(overrides: Mapping[str, Any]) -> dict[str, Any]:
    """So that a table is set before the keys inside it."""
    return dict(sorted(overrides.items(), key=lambda pair: pair[0].count(".")))


def value_of(keys: Any, dotted: str) -> Any:
    """What nested keys, or a scenario, have for a dotted key. None if they have nothing."""
    for part in dotted.split("."):
        inner = enumerate(keys) if isinstance(keys, list) else dict(keys or {}).items()
        keys = next((value for name, value in inner if str(name) == part), None)
    return keys


def with_overrides(keys: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of nested keys with dotted keys set. A number picks from a list, counting from 0."""
    result = dict(keys)
    for dotted, value in overrides.items():
        result = _with_value(result, dotted.split("."), value, dotted)
    return result


def _with_value(holder: Any, path: list[str], value: Any, dotted: str) -> Any:
    if not path:
        return value
    holder = keys_set_in(holder) if isinstance(holder, Keys) else holder
    holder = {} if holder is None else copy.copy(holder)
    part, rest = path[0], path[1:]
    if isinstance(holder, dict):
        holder[part] = _with_value(holder.get(part), rest, value, dotted)
    elif isinstance(holder, list) and part.isdecimal() and int(part) < len(holder):
        holder[int(part)] = _with_value(holder[int(part)], rest, value, dotted)
    else:
        raise InputError(f"{dotted}: there is no {part!r} inside {holder!r}. Check the key.")
    return holder
