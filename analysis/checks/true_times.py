"""Flights with an aircraft type keep to their legs, and those legs to the type's speed."""

import polars as pl
from polars import col

from analysis.checks import PLAN, Faults, broken, filed_plans
from analysis.saved.run import Run
from analysis.tables.legs import stays

# The least that a move on a grid may count for, by the number of neighbours.
_LEAST_SHARE = {8: 0.9, 4: 0.65}
_SHARE_OUT = 0.1


def faults(run: Run) -> Faults:
    types = run.scenario.get("aircraft_types", {})
    is_known = col("aircraft_type").is_in(list(types)) if types else col("aircraft_type").is_null()
    rule = "A flight's aircraft type is not one of the scenario's"
    yield from broken(run.flights, {rule: is_known}, "flight")
    if not types or run.legs is None:
        return
    for what, visits, plan in (
        ("plan", filed_plans(run), PLAN),
        ("proposal", run.proposals, PLAN),
        ("flown plan", run.paths, ("flight",)),
    ):
        rules = {f"A {what} is faster than its legs allow": col("stayed") >= col("least")}
        yield from broken(stays(visits, run.legs, *plan), rules, "flight", "resource", "step")

    minutes, airspace = run.scenario["step_minutes"], run.scenario["airspace"]
    performances = pl.DataFrame(
        {
            "aircraft_type": name,
            "per_km": 60 / each["cruise_kmh"] / minutes,
            "fixed": (each["climb_minutes"] + each["landing_minutes"]) / minutes,
        }
        for name, each in types.items()
    )
    flights = run.flights.join(performances, on="aircraft_type")
    if not run.links.height:
        sectors = run.resources.filter(col("kind") != "vertiport")
        legs = _with_km(run.legs, sectors, "resource", "resource", "next")
        least = _LEAST_SHARE[airspace["neighbours"]] * col("km") * col("per_km")
        rules = {"A leg is faster than its aircraft type": col("steps") >= least}
        yield from broken(legs.join(flights, on="flight"), rules, "flight", "resource", "next")

    ports = run.resources.filter(kind="vertiport")
    flown = _with_km(flights.filter(status="planned"), ports, "name", "origin", "destination")
    # A grid saves the centres of its vertiports' cells, and each may lie in a corner.
    off_centre = (
        2**0.5 * airspace["cell_km"] * bool(airspace["vertiports"] and not run.links.height)
    )
    true = col("fixed") + (col("km") - off_centre).clip(0) * col("per_km")
    least = true - pl.max_horizontal(1, _SHARE_OUT * true) - 1e-9
    rules = {
        "A flight is faster than its aircraft type": col("arrival") - col("departure") >= least
    }
    yield from broken(flown, rules, "flight")


def _with_km(
    table: pl.DataFrame, places: pl.DataFrame, key: str, start: str, end: str
) -> pl.DataFrame:
    """The rows whose two ends are among these places, with the straight line between them."""
    for side in (start, end):
        position = places.select(col(key).alias(side), col("x_km", "y_km").name.prefix(side))
        table = table.join(position, on=side)
    east, north = (col(f"{end}{axis}") - col(f"{start}{axis}") for axis in ("x_km", "y_km"))
    return table.with_columns(km=(east**2 + north**2).sqrt())
