"""The tables describe the airspace and the requests that the scenario sets."""

import polars as pl
from polars import col

from analysis.checks import PLAN, Faults, broken, timed_attempts
from analysis.saved.run import Run


def faults(run: Run) -> Faults:
    yield from _sector_faults(run)
    on_time = {"A round ran between two periods": col("step") % run.period == 0}
    yield from broken(run.rounds, on_time, "round")
    first_asked = run.flights.select(
        "flight", first_departure="requested_departure", first_arrival="requested_arrival"
    )
    put_off = run.ground_waits.filter(attempts=0).group_by("flight").agg(put_off=col("end").max())
    attempts = timed_attempts(run).join(first_asked, on="flight").join(put_off, "flight", "left")
    in_view = col("requested_arrival") + col("flexibility") <= col("step") + run.info["horizon"]

    # A quota can hold a request past its departure, and by then a closure may lengthen its trip.
    moved = col("requested_departure") - col("first_departure")
    slack = col("requested_arrival") - col("first_arrival") - moved
    soonest = pl.max_horizontal("first_departure", col("step") + 1, "put_off")
    may_have_charged = (slack > 0) & (col("requested_departure") > soonest) & run.has_fleet
    as_asked = (
        ((col("requested_departure") == soonest) | may_have_charged)
        & ((slack == 0) | ((slack > 0) & (moved > 0)))
        & (col("flexibility") == run.flexibility)
    )
    is_first = col("round") == col("round").min().over("flight")
    rules = {
        "An attempt reaches beyond the horizon": in_view,
        "A flight's first attempt is not its request": ~is_first | as_asked,
    }
    yield from broken(attempts, rules, *PLAN)


def _sector_faults(run: Run) -> Faults:
    airspace = run.scenario["airspace"]
    ports = run.resources.filter(kind="vertiport")
    if run.links.height:
        both_ways = pl.concat([run.links, run.links.select(resource="next", next="resource")])
        near_ports = both_ways.filter(col("next").is_in(ports["resource"].implode())).drop("next")
    else:
        reach = 2 if airspace["neighbours"] == 8 else 1
        beside = [(r, c) for r in (-1, 0, 1) for c in (-1, 0, 1) if abs(r) + abs(c) <= reach]
        near_ports = pl.concat(ports.select(col("row") + r, col("col") + c) for r, c in beside)
    sectors = run.resources.filter(col("kind") != "vertiport").join(
        near_ports.unique().with_columns(near_port=True), on=near_ports.columns, how="left"
    )
    may_differ = airspace.get("capacities") or airspace.get("corridors")
    has_its_own = col("resource").is_in(run.info["own_capacities"] if may_differ else [])
    is_terminal = col("kind") == "terminal"
    set_capacity = (
        pl.when(is_terminal)
        .then(airspace["terminal_capacity"])
        .otherwise(airspace["enroute_capacity"])
    )
    rules = {
        "A sector is of the wrong kind": is_terminal == col("near_port").is_not_null(),
        "A sector's capacity is not the scenario's": (col("capacity") == set_capacity)
        | has_its_own,
    }
    yield from broken(sectors, rules, "resource")
    for key in ("pads", "stands", "chargers"):
        own = {name: keys[key] for name, keys in airspace.get("ground", {}).items()}
        own = {name: count for name, count in own.items() if count is not None}
        if (usual := airspace.get(key)) is not None or own:
            as_usual = col(key).is_not_null() if airspace["vertiports"] else col(key) == usual
            has_them = (
                pl.when(col("name").is_in(list(own)))
                .then(col(key) == col("name").replace_strict(own, default=0))
                .otherwise(True if usual is None else as_usual)
            )
            rule = f"A vertiport lacks the scenario's {key}"
            yield from broken(ports, {rule: has_them}, "resource")
