"""Why a folder's study is not the one that is about to write to it."""

from collections.abc import Iterator, Mapping
from typing import Any

from analysis.text.estimates import value_text
from simcore.study.design.sweep import lies_within
from simcore.study.identity import DECISIVE_PACKAGES


def differences(saved: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """Compare two study.json. More replications, sweep values or swept keys are no difference."""
    # Another release has other keys too, and listing them would bury the reason.
    if (old := saved["versions"]["faircoplan"]) != (now := new["versions"]["faircoplan"]):
        return [f"it was begun with faircoplan {old}, and {now} may break ties differently"]
    if dropped := [key for key in saved["sweep"] if key not in new["sweep"]]:
        return [f"{key} is swept there and not here" for key in dropped]
    still_fixed = {
        key: value
        for key, value in _fixed(saved).items()
        if not any(lies_within(key, swept) for swept in new["sweep"])
    }
    found = list(_changes(still_fixed, _fixed(new)))
    # A swept file may have been edited since, under the same name.
    saved_points = {_name(point): point["keys"] for point in saved["points"]}
    for point in new["points"]:
        found += _changes(saved_points.get(_name(point), point["keys"]), point["keys"])
    return list(dict.fromkeys(found))


def _fixed(info: Mapping[str, Any]) -> dict[str, Any]:
    return {
        **info["fixed"],
        "study.warm_up_minutes": info["study"]["warm_up_minutes"],
        **{f"the version of {name}": info["versions"][name] for name in DECISIVE_PACKAGES},
    }


def _name(point: Mapping[str, Any]) -> frozenset[tuple[str, str]]:
    return frozenset((key, value_text(value)) for key, value in point["values"].items())


def _changes(saved: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[str]:
    for key in {**saved, **new}:
        if saved.get(key) != new.get(key):
            there, here = (_shown(keys.get(key)) for keys in (saved, new))
            yield f"{key} is {there} there and {here} here"


def _shown(value: object) -> str:
    return "unset" if value is None else value_text(value)
