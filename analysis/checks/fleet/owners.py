"""The fleets are the scenario's, start where they should, and fly only their own operators."""

import polars as pl
from polars import col

from analysis.checks import Faults, broken
from analysis.checks.fleet import fleet_sizes, needs_aircraft, owner, parties, type_counts
from analysis.saved.run import Run


def faults(run: Run) -> Faults:
    sizes, found = fleet_sizes(run), dict(run.aircraft["operator"].value_counts().rows())
    wrong = [
        {"owner": name or "shared", "set": sizes.get(name, 0), "found": found.get(name, 0)}
        for name in sizes | found
        if sizes.get(name) != found.get(name)
    ]
    shared = run.aircraft.filter(col("operator").is_null())["aircraft_type"].to_list()
    is_rostered = bool(run.scenario.get("fleet", {}).get("roster"))
    wanted = {"roster": run.info["rostered_aircraft"]} if is_rostered else type_counts(run)
    for name, count in wanted.items():
        if (there := run.aircraft.height if is_rostered else shared.count(name)) != count:
            wrong.append({"owner": name, "set": count, "found": there})
    yield "A fleet is not of the scenario's size", pl.DataFrame(wrong)
    counted = col("passengers").is_not_null() == bool(sizes)
    rule = "A flight counts passengers with no fleet, or does not with one"
    yield from broken(run.flights, {rule: counted}, "flight")
    if not sizes:
        return

    ports = run.resources.filter(kind="vertiport")
    exists = col("start").is_in(ports["name"].implode())
    yield from broken(run.aircraft, {"An aircraft starts at no vertiport": exists}, "aircraft")
    at_start = ports.join(run.aircraft.group_by(name="start").len(), on="name")
    has_overflowed = (at_start["len"] >= at_start["stands"]).any()
    if not (is_rostered or has_overflowed):
        yield "Aircraft do not start in the right proportions", _misplaced(run, ports)

    flights = run.flights.join(
        run.aircraft.select("aircraft", owned_by="operator", its_type="aircraft_type"),
        on="aircraft",
        how="left",
    )
    has_aircraft = col("aircraft").is_not_null()
    never_asked = (col("status") == "rejected") & (col("attempts") == 0) & (col("passengers") > 0)
    rules = {
        "A flight has no aircraft": has_aircraft | never_asked | ~needs_aircraft(run),
        "An empty flight has no aircraft": has_aircraft | col("passengers").ne_missing(0),
        "A flight is not of its aircraft's type": ~has_aircraft
        | col("aircraft_type").eq_missing(col("its_type")),
        "A flight has another fleet's aircraft": ~has_aircraft
        | col("owned_by").eq_missing(owner(run))
        # The shared fleet's empty flights are the default operator's, which may own a fleet too.
        | ((col("passengers") == 0) & (col("operator") == "default") & col("owned_by").is_null()),
    }
    yield from broken(flights, rules, "flight")
    aboard = parties(run).join(flights.select("flight", "aircraft", "owned_by"), on="flight")
    is_own = ~has_aircraft | col("owned_by").eq_missing(col("owner"))
    rules = {
        "A party is aboard another fleet's aircraft": is_own,
        "A party is aboard another type than it asked for": col("aircraft_type").is_null()
        | col("aircraft_type").eq_missing(col("flight_aircraft_type")),
    }
    yield from broken(aboard, rules, "party")


def _misplaced(run: Run, ports: pl.DataFrame) -> pl.DataFrame:
    """A vertiport gets its share rounded down or up, and the largest remainders go up."""
    shares = [
        ports.select(
            start="name", owner=pl.lit(name, pl.String), share=size * weight / weight.sum()
        )
        for name, size in fleet_sizes(run).items()
        if (weight := _weights(run, ports, name)) is not None and weight.sum()
    ]
    if not shares:
        return pl.DataFrame()
    found = run.aircraft.group_by("start", owner="operator").len("found")
    counts = pl.concat(shares).join(found, on=["start", "owner"], how="left", nulls_equal=True)
    excess = col("found").fill_null(0) - col("share")
    # Otherwise moving one aircraft would bring two vertiports closer to their shares.
    is_unfair = (excess - excess.min().over("owner")) > 1 + 1e-6
    return counts.filter(is_unfair).select("start", "found", col("share").round(2))


def _weights(run: Run, ports: pl.DataFrame, name: str | None) -> pl.Series | None:
    """What each vertiport's aircraft are in proportion to, if the tables can tell."""
    demand = run.scenario["demand"]
    if weights := run.info.get("listed_aircraft"):
        return ports["name"].replace_strict(weights, default=0, return_dtype=pl.Float64)
    if not any(demand[key] for key in ("requests", "model", "od_counts", "od_weights")):
        return ports["hub"].cast(pl.Float64)
    is_whole = demand["requests"] and demand["scale"] == 1 and not demand["resample"]
    trips = parties(run)
    own = trips.filter(col("owner").eq_missing(pl.lit(name, pl.String)))
    # Operators that a schedule names divide it between fleets, and those drawn at random do not.
    if own.height < trips.height or not is_whole:
        return None
    # So do types.
    if len(run.scenario.get("aircraft_types", ())) > 1 and run.passengers["aircraft_type"].count():
        return None
    return ports["name"].replace_strict(
        dict(own["origin"].value_counts().rows()), default=0, return_dtype=pl.Float64
    )
