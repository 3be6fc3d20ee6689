"""The checks of a day with a fleet, and the tables that they share."""

import polars as pl
from polars import col

from analysis.saved.run import Run


def fleet_sizes(run: Run) -> dict[str | None, int]:
    """As the scenario has them, by owner. None owns the shared fleet."""
    owners = {None: run.scenario.get("fleet", {}), **run.scenario.get("operators", {})}
    return {owner: keys["aircraft"] for owner, keys in owners.items() if keys.get("aircraft")}


def owner(run: Run) -> pl.Expr:
    """Whose fleet carries each row's `operator`. It is null for the shared one."""
    own = pl.Series([name for name in fleet_sizes(run) if name is not None], dtype=pl.String)
    return pl.when(col("operator").is_in(own.implode())).then("operator").alias("owner")


def needs_aircraft(run: Run) -> pl.Expr:
    """With no shared fleet, an operator without its own has an aircraft for every trip."""
    return owner(run).is_not_null() | (None in fleet_sizes(run))


def parties(run: Run) -> pl.DataFrame:
    """Each party, with its `size` and `owner`. Its flight's columns start with `flight_`."""
    flights = run.flights.select("flight", pl.exclude("flight").name.prefix("flight_"))
    return (
        run.passengers.with_columns(owner(run), size=pl.len().over("party").cast(pl.Int64))
        .unique("party", keep="first")
        .join(flights, on="flight", how="left")
    )
