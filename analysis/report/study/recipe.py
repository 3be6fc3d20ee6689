"""A study file that repeats a saved study."""

import copy
import tomllib
from typing import Any

from analysis.saved.study import Study

# The saved scenario has these filled in for one sweep point. Other points may need other values.
_RESOLVED = ("hours", "airspace.rows", "airspace.cols", "airspace.overflight", "planner.gamma")


def study_keys(study: Study) -> dict[str, Any]:
    info = study.info
    keys: dict[str, Any] = copy.deepcopy(info["scenario"])
    for key in _RESOLVED:
        table, _, name = key.rpartition(".")
        (keys[table] if table else keys)[name] = info["fixed"].get(key)
    keys["replication"] = None
    baseline = info["study"]["baseline"]
    own = info.get("own_measures", {})
    keys["study"] = info["study"] | {
        "measures": [own.get(name, name) for name in info["study"]["measures"]],
        "baseline": {key: _value(study, key, label) for key, label in baseline.items()},
    }
    keys["sweep"] = {
        key: [_value(study, key, label) for label in labels]
        for key, labels in info["sweep"].items()
    }
    keys["uncertain"] = info.get("uncertain")
    for key in study.uncertain:
        _unset(keys, key)
    return keys


def _unset(keys: Any, dotted: str) -> None:
    """The saved scenario has a typical value for an uncertain key. A list's entries must stay."""
    *tables, name = dotted.split(".")
    for table in tables:
        keys = keys[int(table)] if isinstance(keys, list) else keys.get(table) or {}
    if isinstance(keys, dict):
        keys[name] = None


def _value(study: Study, key: str, label: Any) -> Any:
    """A swept list or table is saved as a label, which is its text in TOML."""
    point = next(point for point in study.info["points"] if point["values"][key] == label)
    if not isinstance(label, str) or isinstance(point["keys"].get(key), str):
        return label
    try:
        return tomllib.loads(f"value = {label}")["value"]
    except tomllib.TOMLDecodeError:
        return label
