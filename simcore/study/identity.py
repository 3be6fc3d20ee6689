"""What decides a simulation's results, in a form that can be compared between runs."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from simcore.plugins.loading import describe, plugin_file, plugin_modules, plugins_of
from simcore.scenario.keys import PlannerSettings, Scenario
from simcore.scenario.section import Keys
from simcore.study.workers.bundle import Parcel
from simcore.study.workers.pickling import object_checksum, object_modules

# Random streams and solvers' tie-breaks can change with these.
DECISIVE_PACKAGES = ("faircoplan", "numpy", "scipy")


def simplest_equivalent(scenario: Scenario) -> Scenario:
    """The same simulation, with the keys that its planner ignores set one way."""
    planner = scenario.planner
    ignored: dict[str, Any] = {"parameters": {}} if planner.is_built_in else {}
    if planner.is_built_in and not planner.effective_gamma:
        ignored |= {"gamma": 0.0, "counterfactual": False}
        if planner.method in ("fair-coplan", "coplan"):
            ignored["method"] = "coplan"
        else:
            ignored["offers"] = PlannerSettings().offers
        if planner.method == "tfmp":
            ignored["look_ahead"] = False
    return with_planner_keys(scenario, **ignored)


def with_planner_keys(scenario: Scenario, **keys: object) -> Scenario:
    return scenario.model_copy(update={"planner": scenario.planner.model_copy(update=keys)})


def comparable_keys(scenario: Scenario, parcel: Parcel) -> dict[str, Any]:
    """Dotted keys, in which files and code stand as their checksums and not as their paths."""
    plugin_keys = plugins_of(scenario)
    return {
        key: code_name(value, parcel) if key in plugin_keys else _comparable(value, parcel)
        for key, value in leaves(scenario)
        if key != "replication"
    }


def fingerprint(keys: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(keys, sort_keys=True).encode()).hexdigest()[:16]


def leaves(value: object, key: str = "") -> Iterator[tuple[str, object]]:
    """Every value in a scenario, with its dotted key."""
    inner: Any
    if isinstance(value, Keys):
        inner = value
    elif isinstance(value, dict):
        inner = value.items()
    elif isinstance(value, list) and not _is_plain(value):
        inner = enumerate(value)
    else:
        yield key, value
        return
    for name, each in inner:
        yield from leaves(each, f"{key}.{name}" if key else name)


def _is_plain(value: object) -> bool:
    if isinstance(value, list):
        return all(map(_is_plain, value))
    return isinstance(value, str | int | float | None)


def _comparable(value: object, parcel: Parcel) -> object:
    if isinstance(value, Path) and value.is_file():
        return f"a file with checksum {parcel.add_file(value)[:16]}"
    return value if _is_plain(value) else code_name(value, parcel)


def code_name(plugin: object, parcel: Parcel) -> str:
    """A plug-in's name with the checksum of all its code, which is packed on the way."""
    name, checksums = describe(plugin), []
    if file := plugin_file(plugin):
        name, checksums = name.rpartition(":")[2], parcel.add_code(file.parent, [file])
    elif not isinstance(plugin, str):
        checksums = [object_checksum(plugin)]
    for module in plugin_modules(plugin) if isinstance(plugin, str) else object_modules(plugin):
        checksums += parcel.add_code(module.root, module.files)
        if not (file and file.parent == module.root):
            parcel.modules[module.name] = module.root
    return f"{name} with checksum {fingerprint({'code': checksums})}" if checksums else name
