"""The checks of a day with a fleet, and the tables that they share."""

import polars as pl
from polars import col

from analysis.saved.run import Run


def fleet_sizes(run: Run) -> dict[str | None, int]:
    """As the scenario has them, by owner. None owns the shared fleet.

    A roster is not saved, so its owners are taken from the table of aircraft.
    """
    if run.scenario.get("fleet", {}).get("roster"):
        return dict(run.aircraft["operator"].value_counts().rows())
    typed = sum(type_counts(run).values())
    shared = {"aircraft": typed} if typed else run.scenario.get("fleet", {})
    owners = {None: shared, **run.scenario.get("operators", {})}
    return {owner: keys["aircraft"] for owner, keys in owners.items() if keys.get("aircraft")}


def type_counts(run: Run) -> dict[str, int]:
    types = run.scenario.get("aircraft_types", {}).items()
    return {name: keys["aircraft"] for name, keys in types if keys.get("aircraft") is not None}


def owner(run: Run) -> pl.Expr:
    """Whose fleet carries each row's `operator`. It is null for the shared one."""
    own = pl.Series([name for name in fleet_sizes(run) if name is not None], dtype=pl.String)
    return pl.when(col("operator").is_in(own.implode())).then("operator").alias("owner")


def needs_aircraft(run: Run) -> pl.Expr:
    """A trip has an aircraft of its own if its operator, or else its type, has no fleet."""
    has_fleet = owner(run).is_not_null() | (None in fleet_sizes(run))
    if not (type_counts(run) or run.scenario["fleet"].get("roster")):
        return has_fleet
    types = [*type_counts(run), *run.aircraft["aircraft_type"].drop_nulls().unique()]
    return has_fleet & col("aircraft_type").is_in(types).fill_null(True)


def parties(run: Run) -> pl.DataFrame:
    """Each party, with its `size` and `owner`. Its flight's columns start with `flight_`."""
    flights = run.flights.select("flight", pl.exclude("flight").name.prefix("flight_"))
    return (
        run.passengers.with_columns(owner(run), size=pl.len().over("party").cast(pl.Int64))
        .unique("party", keep="first")
        .join(flights, on="flight", how="left")
    )
