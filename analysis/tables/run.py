"""A run's tables, apart from their files and from how they are shown."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial, wraps
from typing import Any
from weakref import WeakKeyDictionary

import polars as pl

from analysis.tables.schema import FLEET_TABLES, TABLES
from analysis.tables.trips import as_flown, one_per_trip


def empty_table(table: str) -> pl.DataFrame:
    return pl.DataFrame(schema=TABLES[table])


@dataclass(frozen=True, repr=False, eq=False)
class RunTables:
    """What measures read. Users get the subclass `Run`, which describes each table."""

    info: dict[str, Any]
    resources: pl.DataFrame
    restrictions: pl.DataFrame
    flights: pl.DataFrame
    attempts: pl.DataFrame
    rounds: pl.DataFrame
    paths: pl.DataFrame
    proposals: pl.DataFrame
    conflicts: pl.DataFrame
    path_dwell: pl.DataFrame
    offers: pl.DataFrame | None = None
    dwell: pl.DataFrame | None = None
    links: pl.DataFrame = field(default_factory=partial(empty_table, "links"))
    plans: pl.DataFrame = field(default_factory=partial(empty_table, "plans"))
    events: pl.DataFrame = field(default_factory=partial(empty_table, "events"))
    holdups: pl.DataFrame = field(default_factory=partial(empty_table, "holdups"))
    passengers: pl.DataFrame = field(default_factory=partial(empty_table, "passengers"))
    aircraft: pl.DataFrame = field(default_factory=partial(empty_table, "aircraft"))
    lifted: pl.DataFrame | None = None
    tracks: pl.DataFrame | None = None
    legs: pl.DataFrame | None = None
    ground_waits: pl.DataFrame = field(default_factory=partial(empty_table, "ground_waits"))
    charger_queue: pl.DataFrame = field(default_factory=partial(empty_table, "charger_queue"))

    @property
    def scenario(self) -> dict[str, Any]:
        """Every key, resolved."""
        scenario: dict[str, Any] = self.info["scenario"]
        return scenario

    @property
    def period(self) -> int:
        """The steps from one round to the next."""
        step_minutes: float = self.scenario["step_minutes"]
        minutes: float = self.scenario["planner"].get("period_minutes") or step_minutes
        return round(minutes / step_minutes)

    @property
    def flexibility(self) -> int:
        """ε in steps, whichever key gave it."""
        demand = self.scenario["demand"]
        step_minutes: float = self.scenario["step_minutes"]
        if (minutes := demand.get("flexibility_minutes")) is None:
            return int(demand["flexibility"])
        return math.floor(float(minutes) / step_minutes + 1e-9)

    def planner_key(self, key: str, step: float) -> Any:
        """The value that a key of [planner] had at this step. None if the run has no such key."""
        minutes = step * self.scenario["step_minutes"]
        made = (
            each for each in self.scenario.get("changes", ()) if each["minutes"] <= minutes + 1e-9
        )
        tables = [self.scenario["planner"], *(change["planner"] for change in made)]
        return next((table[key] for table in reversed(tables) if key in table), None)

    def planner_values(self, key: str) -> list[Any]:
        """Each value that a key of [planner] took in the day, in order."""
        tables = [self.scenario, *self.scenario.get("changes", ())]
        return list(dict.fromkeys(t["planner"][key] for t in tables if key in t["planner"]))

    @cached_property
    def trips(self) -> pl.DataFrame:
        """`flights` with one row for each trip, however many copies its operator requested.

        A fleet's `empty_flights` are no trips.
        """
        return one_per_trip(self.flights.lazy()).collect()

    @property
    def has_fleet(self) -> bool:
        return self.aircraft.height > 0

    @cached_property
    def empty_flights(self) -> pl.DataFrame:
        """The rows of `flights` in which a fleet's aircraft flies with no passengers."""
        return self.flights.filter(passengers=0)

    @cached_property
    def flown_paths(self) -> pl.DataFrame:
        """`paths` without the copies that kept a plan but stayed on the ground."""
        return as_flown(self.paths, self.flights)

    @property
    def tables(self) -> dict[str, pl.DataFrame]:
        """Every table that the run has, by name."""
        names = (name for name in TABLES if self.has_fleet or name not in FLEET_TABLES)
        return {name: table for name in names if (table := getattr(self, name)) is not None}


def once_per_run(
    table_of: Callable[[RunTables], pl.DataFrame],
) -> Callable[[RunTables], pl.DataFrame]:
    """For a table that many measures start from. A run never changes."""
    known = WeakKeyDictionary[RunTables, pl.DataFrame]()

    @wraps(table_of)
    def recall(run: RunTables) -> pl.DataFrame:
        if run not in known:
            known[run] = table_of(run)
        return known[run].clone()

    return recall
