"""Whether a study's days belong together.

Days of other keys, files or code are refused. What shows only once days have run brings a warning.
"""

import hashlib
import os
from collections import Counter
from collections.abc import Container, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

from analysis.text.estimates import value_text
from planning.milp.solver import engine_of
from simcore.day.provenance import DECISIVE_PACKAGES
from simcore.day.simulation import Simulation
from simcore.paths import HOME
from simcore.plugins.watch import changed_files
from simcore.scenario.loading import lies_within
from simcore.study.controls import surplus_of_trips

Json: TypeAlias = Mapping[str, Any]

_WARNINGS_KEPT = 10
_DECISIVE_SOURCE = (
    *("planning", "demand", "analysis/measures", "analysis/studies"),
    *("simcore/scenario", "simcore/inputs", "simcore/behaviour", "simcore/day"),
    "simcore/uncertainty",
)


def day_notes(
    day: Simulation, warnings: list[str], asked: str, packed: Container[str]
) -> dict[str, Any]:
    """For day.json. `files` are those that plug-ins opened, as the bundle's are among the keys."""
    return {
        "solver": day.solver.description,
        "solver_asked_for": asked,
        "source": _source_checksum(),
        "files": {
            file: found
            for file, found in day.watch.files.items()
            if not (found and found in packed)
        },
        "warnings": warnings,
        "luck": surplus_of_trips(day.problem, day.demand.trip_count),
    }


def differences(folder: Path, saved: Json, days: Sequence[Json], new: Json) -> list[str]:
    """Why the `saved` study.json, if there is one, and its days' notes are not of the `new`."""
    read = _files_read(days)
    with suppress(KeyError, ValueError):  # A study that was copied has its data beside it.
        places = {file: os.path.relpath(file, saved["folder"]) for file, _ in read}
        read |= {(str((folder / places[file]).resolve()), then) for file, then in read}
    changed = [f"{file} has changed" for file in changed_files(read)]
    return changed + (_key_differences(saved, new) if saved else [])


def solvers_used(days: Sequence[Json]) -> list[str]:
    return sorted({engine_of(day["solver"]) for day in days})


def warnings_of(days: Sequence[Json], solvers_asked_for: int) -> list[str]:
    counts = Counter(warning for day in days for warning in day["warnings"])
    found = [f"On {count:,} of the days: {text}" for text, count in counts.most_common()]
    if (more := len(found) - _WARNINGS_KEPT) > 0:
        found[_WARNINGS_KEPT:] = [f"{more:,} more warnings are in the days' day.json."]
    if len(solvers_used(days)) > solvers_asked_for:
        found.append("Days ran on different solvers, which break ties differently.")
    for file, contents in sorted(Counter(file for file, _ in _files_read(days)).items()):
        if contents > 1:
            found.append(
                f"{file}, which a plug-in reads, changed from one day to another. "
                "Run the study in a new folder."
            )
        elif not Path(file).is_file():
            found.append(f"{file}, which a plug-in read, is not here to be checked for changes.")
    if stale := sum(day["source"] != _source_checksum() for day in days):
        found.append(
            f"{stale:,} of {len(days):,} days were simulated by other faircoplan source code than "
            "this. If the change affects results, run the study in a new folder."
        )
    return found


def _files_read(days: Sequence[Json]) -> set[tuple[str, str]]:
    """Each file with each checksum that a day found. One that any day wrote is no input."""
    seen = {pair for day in days for pair in day.get("files", {}).items()}
    return {(file, found) for file, found in seen if (file, None) not in seen}


def _key_differences(saved: Json, new: Json) -> list[str]:
    """More replications, sweep values or swept keys are no difference."""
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


def _fixed(info: Json) -> dict[str, Any]:
    return {
        **info["fixed"],
        "study.warm_up_minutes": info["study"]["warm_up_minutes"],
        **{f"the version of {name}": info["versions"][name] for name in DECISIVE_PACKAGES},
    }


def _name(point: Json) -> frozenset[tuple[str, str]]:
    return frozenset((key, value_text(value)) for key, value in point["values"].items())


def _changes(saved: Json, new: Json) -> Iterator[str]:
    for key in {**saved, **new}:
        if saved.get(key) != new.get(key):
            there, here = (_shown(keys.get(key)) for keys in (saved, new))
            yield f"{key} is {there} there and {here} here"


def _shown(value: object) -> str:
    return "unset" if value is None else value_text(value)


@cache
def _source_checksum() -> str:
    """A checkout keeps its version number while its planner is edited."""
    digest = hashlib.sha256()
    for folder in _DECISIVE_SOURCE:
        for file in sorted((HOME / folder).rglob("*.py")):
            digest.update(file.read_text("utf-8").encode())
    return digest.hexdigest()
