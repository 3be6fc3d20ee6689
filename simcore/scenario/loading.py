"""From a TOML file and overrides to a checked scenario."""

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

STUDY_TABLES = ("study", "sweep")

_Model = TypeVar("_Model", bound=BaseModel)


def load_scenario(
    path: str | PathLike[str] | None = None, overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """Read a TOML scenario file, or start from the defaults, and set dotted keys on top.

        load_scenario("day.toml", {"demand.rate": 50, "resubmission.policy": MyPolicy})

    `help(Scenario)` lists the main keys. A study file's [study] and [sweep] tables are passed over,
    which leaves its base scenario. Raises `InputError` for a key or a value that is not accepted.
    """
    keys = read_toml(Path(path)) if path is not None else {}
    base = {key: value for key, value in keys.items() if key not in STUDY_TABLES}
    return validated(Scenario, base, overrides or {}, path)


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


def with_overrides(keys: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of nested keys with dotted keys set. A number picks from a list, counting from 0."""
    result = dict(keys)
    for dotted, value in overrides.items():
        result = _with_value(result, dotted.split("."), value, dotted)
    return result


def _with_value(holder: Any, path: list[str], value: Any, dotted: str) -> Any:
    if not path:
        return value
    holder = {} if holder is None else copy.copy(holder)
    part, rest = path[0], path[1:]
    if isinstance(holder, dict):
        holder[part] = _with_value(holder.get(part), rest, value, dotted)
    elif isinstance(holder, list) and part.isdecimal() and int(part) < len(holder):
        holder[int(part)] = _with_value(holder[int(part)], rest, value, dotted)
    else:
        raise InputError(f"{dotted}: there is no {part!r} inside {holder!r}. Check the key.")
    return holder
