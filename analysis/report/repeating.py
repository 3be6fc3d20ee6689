"""What a reader needs to repeat the work: its keys as a file, and the files that they name."""

import re
from collections.abc import Iterable, Mapping
from itertools import takewhile
from typing import Any

import tomlkit

# A longer line would be folded on paper, and could not be copied back.
_LONGEST_LINE = 100
_DEEPEST = 3


def relative_names(files: Iterable[str]) -> dict[str, str]:
    """Each file from the folder that holds them all, so that no name tells of the sender's disk.

    Files that lay far apart keep only their own folder, with a number if two are called alike.
    """
    paths = {file: _parts(file) for file in files}
    levels = zip(*(path[:-1] for path in paths.values()), strict=False)
    shared = len(list(takewhile(lambda level: len(set(level)) == 1, levels)))
    if shared > 1 and all(len(path) - shared <= _DEEPEST for path in paths.values()):
        return {file: "/".join(path[shared:]) for file, path in paths.items()}
    folders: dict[tuple[str, ...], str] = {}
    for folder in dict.fromkeys(path[:-1] for path in paths.values()):
        name = "".join(folder[1:][-1:]) or "files"
        folders[folder] = f"{name}-{len(folders) + 1}" if name in folders.values() else name
    return {file: f"{folders[path[:-1]]}/{path[-1]}" for file, path in paths.items()}


def keys_as_toml(keys: Mapping[str, Any], names: Mapping[str, str]) -> str:
    document = tomlkit.item(_renamed(_without_unset(keys), names))
    _fold_long_lists(document)
    return tomlkit.dumps(document)


def _parts(path: str) -> tuple[str, ...]:
    """The results may come from another system than this one."""
    return tuple(path.split("/") if path.startswith("/") else re.split(r"[/\\]", path))


def _renamed(value: Any, names: Mapping[str, str]) -> Any:
    if isinstance(value, dict):
        return {key: _renamed(inner, names) for key, inner in value.items()}
    if isinstance(value, list):
        return [_renamed(inner, names) for inner in value]
    if not isinstance(value, str) or not names:
        return value
    file, colon, inside = value.rpartition(":") if ".py:" in value else (value, "", "")
    # A swept file is saved as it was written, from the study file's folder.
    end = tuple(part for part in _parts(file) if part not in (".", "..", "~"))
    found = [name for path, name in names.items() if end and _parts(path)[-len(end) :] == end]
    return found[0] + colon + inside if len(found) == 1 else value


def _fold_long_lists(table: Any) -> None:
    for key, inner in table.items() if isinstance(table, dict) else enumerate(table):
        if isinstance(inner, tomlkit.items.Array):
            inner.multiline(len(f"{key} = {inner.as_string()}") > _LONGEST_LINE)
        elif isinstance(inner, dict | list):
            _fold_long_lists(inner)


def _without_unset(value: Any) -> Any:
    """TOML has no null. A key that is left out is unset, and so is an empty table of keys."""
    if isinstance(value, dict):
        return {
            key: _spelled_out(inner) if key == "changes" else _without_unset(inner)
            for key, inner in value.items()
            if inner not in (None, {}) and (key, inner) != ("changes", [])
        }
    if isinstance(value, list):
        return [_without_unset(inner) for inner in value]
    return value


def _spelled_out(value: Any) -> Any:
    """In a change, a key that is left out stays as it was. So unsetting one must be said."""
    if isinstance(value, dict):
        return {key: _spelled_out(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [_spelled_out(inner) for inner in value]
    return "none" if value is None else value
