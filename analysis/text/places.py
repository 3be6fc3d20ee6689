"""A resource as a reader can find it: by where it is, and by why it had no room."""

import math

import polars as pl

from analysis.measures.ground import FACILITIES
from analysis.measures.load import announced
from analysis.tables.run import RunTables
from analysis.text.clock import clock_time

_BEARINGS = (
    *("east", "north-east", "north", "north-west"),
    *("west", "south-west", "south", "south-east"),
)


def whereabouts(run: RunTables, resource: int) -> str:
    """A sector by its nearest vertiport, as in "6 km north of Heathrow". A vertiport by name."""
    east, north = pl.col("x_km"), pl.col("y_km")
    if not run.resources["row"].has_nulls():
        cell_km = run.scenario["airspace"]["cell_km"]
        east, north = pl.col("col") * cell_km, pl.col("row") * -cell_km
    places = run.resources.select("resource", "kind", "name", east=east, north=north)
    _, kind, name, x, y = places.filter(resource=resource).row(0)
    if kind == "vertiport":
        return str(name)
    ports = places.filter(kind="vertiport").select(
        "name", x=x - pl.col("east"), y=y - pl.col("north")
    )
    port, x, y = min(ports.rows(), key=lambda each: round(math.hypot(*each[1:]), 6))
    if (km := math.hypot(x, y)) < 0.05:
        return f"over {port}"
    bearing = _BEARINGS[round(math.atan2(y, x) / (math.pi / 4)) % 8]
    return f"{km:.{0 if km >= 1 else 1}f} km {bearing} of {port}"


def shut_or_full(run: RunTables, resource: int, kind: str | None = None) -> str:
    """Why it held flights up: "full", "shut from 08:00 until 08:45", or both.

    `kind` is that of `delay_by_place`, which tells a vertiport's pads from the vertiport.
    """
    if kind in FACILITIES:
        return "full"
    holdups = run.holdups.filter(pl.col("facility").is_null(), resource=resource).with_row_index(
        "holdup"
    )
    # A closure that nobody knew of at the round can only have taken a plan away later.
    is_known = (pl.col("known_step") <= pl.col("now")).fill_null(True)
    is_standing = (pl.col("now") < pl.col("lifted_step")).fill_null(True)
    shut = (
        holdups.join(run.rounds.select("round", now="step"), on="round")
        .join(announced(run).filter(capacity=0), on="resource")
        .filter(pl.col("step").is_between("first_step", "last_step"))
        .filter((is_known & is_standing) | pl.col("event").is_not_null())
    )
    if shut.is_empty():
        is_barred = run.resources.filter(resource=resource)["capacity"].item() == 0
        return "shut" if is_barred else "full"
    end = pl.min_horizontal(pl.col("last_step") + 1, "lifted_step")
    spells: list[tuple[int, int]] = []
    for first, until in sorted(shut.select("first_step", end).unique().rows()):
        if spells and first <= spells[-1][1]:  # Closures that overlap or touch are one spell.
            spells[-1] = spells[-1][0], max(until, spells[-1][1])
        else:
            spells.append((first, until))
    text = f"shut {len(spells)} times" if spells[1:] else "shut" + _spell(run, *spells[0])
    return text + ", and full at other times" * (shut["holdup"].n_unique() < holdups.height)


def describe_place(run: RunTables, resource: int, kind: str | None = None) -> str:
    """As in "the sector 6 km north of Heathrow (r18c10), which was shut from 08:00 until 08:45"."""
    place = run.resources.filter(resource=resource).row(0, named=True)
    state = shut_or_full(run, resource, kind)
    if place["kind"] != "vertiport":
        return f"the sector {whereabouts(run, resource)} ({place['name']}), which was {state}"
    if kind in FACILITIES:
        return f"{place['name']}, whose {kind} were {state}"
    return f"{place['name']}, which was {state}"


def _spell(run: RunTables, first: int, end: int) -> str:
    def time(step: int) -> str:
        return clock_time(step, run.scenario["step_minutes"], run.info["start"])

    return f" from {time(first)}" * (first > 0) + f" until {time(end)}" * (end <= last_step(run))


def last_step(run: RunTables) -> int:
    """`restrictions` cuts an open end to the run, so from here on an end is no time to quote."""
    latest = run.attempts.select((pl.col("requested_arrival") + pl.col("flexibility")).max())
    ends = latest.item(), run.plans.select(pl.max("step")).item(), run.info["demand_end_step"]
    return int(max(end or 0 for end in ends))
