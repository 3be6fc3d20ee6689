"""What each day notes beside its tables, and what those notes say about the whole study."""

import hashlib
from collections import Counter
from collections.abc import Container, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from planning.milp.solver import engine_of
from simcore.day.setup import Day

_WARNINGS_KEPT = 10
_DECISIVE_SOURCE = (
    *("planning", "demand", "analysis/measures", "analysis/studies"),
    *("simcore/scenario", "simcore/behaviour", "simcore/day"),
)


def day_remarks(
    day: Day, warnings: list[str], asked: str, packed: Container[str]
) -> dict[str, Any]:
    """`files` are those that plug-ins opened for themselves. The parcel's are among the keys."""
    return {
        "solver": day.solver.description,
        "solver_asked_for": asked,
        "source": source_checksum(),
        "files": {
            file: found
            for file, found in day.watch.files.items()
            if not (found and found in packed)
        },
        "warnings": warnings,
    }


def files_read(days: Sequence[Mapping[str, Any]]) -> set[tuple[str, str]]:
    """Each file with each checksum that a day found. One that any day wrote is no input."""
    seen = {pair for day in days for pair in day.get("files", {}).items()}
    return {(file, found) for file, found in seen if (file, None) not in seen}


def solvers_used(days: Sequence[Mapping[str, Any]]) -> list[str]:
    return sorted({engine_of(day["solver"]) for day in days})


def warnings_of(days: Sequence[Mapping[str, Any]], solvers_asked_for: int) -> list[str]:
    counts = Counter(warning for day in days for warning in day["warnings"])
    found = [f"On {count:,} of the days: {text}" for text, count in counts.most_common()]
    if (more := len(found) - _WARNINGS_KEPT) > 0:
        found[_WARNINGS_KEPT:] = [f"{more:,} more warnings are in the days' day.json."]
    if len(solvers_used(days)) > solvers_asked_for:
        found.append("Days ran on different solvers, which break ties differently.")
    for file, contents in sorted(Counter(file for file, _ in files_read(days)).items()):
        if contents > 1:
            found.append(
                f"{file}, which a plug-in reads, changed from one day to another. "
                "Run the study in a new folder."
            )
        elif not Path(file).is_file():
            found.append(f"{file}, which a plug-in read, is not here to be checked for changes.")
    if stale := sum(day["source"] != source_checksum() for day in days):
        found.append(
            f"{stale:,} of {len(days):,} days were simulated by other faircoplan source code than "
            "this. If the change affects results, run the study in a new folder."
        )
    return found


@cache
def source_checksum() -> str:
    """A checkout keeps its version number while its planner is edited."""
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    for folder in _DECISIVE_SOURCE:
        for file in sorted((root / folder).rglob("*.py")):
            digest.update(file.read_text("utf-8").encode())
    return digest.hexdigest()
