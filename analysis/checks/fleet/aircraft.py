"""An aircraft flies one flight at a time, from where it stands, once it is ready and charged."""

import polars as pl
from polars import col

from analysis.checks import PLAN, REPLANNED, Faults, broken
from analysis.measures.fleet import FleetLimits, has_chargers, legs
from analysis.saved.run import Run
from analysis.tables.endings import Ending

_ROUNDING = 1e-6


def faults(run: Run) -> Faults:
    limits = FleetLimits(run)
    flights = _in_turn(run, limits)
    is_overtaken = col("is_overtaken")
    ready = (col("last_arrival") + limits.turnaround).fill_null(col("requested_departure"))
    rules = {
        "An aircraft is in two places at once": (col("departure") >= col("last_arrival")).fill_null(
            True
        ),
        "A flight does not leave from where its aircraft is": is_overtaken
        | (col("origin") == col("last_landed").fill_null(col("start"))),
        "An aircraft asks for a flight while it has another": is_overtaken
        | (col("due") >= col("free_from")).fill_null(True),
        "A flight cuts its aircraft's turnaround short": is_overtaken
        | (pl.min_horizontal("requested_departure", "departure") >= ready),
    }
    yield from broken(flights, rules, "flight", "aircraft")

    overtaken = flights.filter(is_overtaken, col("settled") == col("news"))["flight"]
    is_real = col("flight").is_in(overtaken.implode()) & (col("status") == "cancelled")
    rule = "A flight is cancelled for a landing that did not change"
    yield from broken(run.flights.filter(ending=Ending.LATE_LANDING), {rule: is_real}, "flight")
    mishaps = run.events.filter(col("event").is_in(["missed", "cancelled"]))
    is_excused = (col("event") == "cancelled") & (col("ending") == Ending.LATE_LANDING)
    rule = "An empty flight is late or called off"
    yield from broken(mishaps.join(run.empty_flights, on="flight"), {rule: is_excused}, "flight")
    yield from _battery_faults(run, flights.filter(~is_overtaken), limits)


def _in_turn(run: Run, limits: FleetLimits) -> pl.DataFrame:
    """Each aircraft's flights in order of asking, with the `last_` one that it had flown.

    With a turnaround shorter than the period, it may ask before it lands. The flight `is_overtaken`
    if `news` then changes that landing. It cannot fly, and was asked for from a place and time that
    never were.
    """
    asks_early = (run.period - limits.turnaround).clip(0)
    free = pl.max_horizontal(col("arrival") - asks_early, col("departure") + 1)
    end = free.fill_null(col("settled"))
    flown = legs(run).select("flight", "landed", "drained", flown="flight")
    last = col("flown", "landed", "arrival", "drained").shift().forward_fill().over("aircraft")
    flights = (
        run.flights.join(run.aircraft["aircraft", "start"], on="aircraft")
        .join(flown, on="flight", how="left")
        .sort("aircraft", "due", end, "flight")
        .with_columns(last.name.prefix("last_"), free_from=end.shift().cum_max().over("aircraft"))
    )
    changed_landings = (
        run.plans.join(run.events.filter(REPLANNED).select("flight", news="step"), on="flight")
        .filter(col("held_until").is_not_null(), col("step") >= col("news"))
        .join(run.resources["resource", "name"], on="resource")
        .select(last_flown="flight", origin="name", news="news", was_to_land="step")
    )
    overtaken = (
        flights.filter(col("departure").is_null(), asks_early > 0)
        .join(changed_landings, on=["last_flown", "origin"])
        .filter((col("news") - col("settled")).is_between(0, asks_early))
        .filter(col("due") >= col("was_to_land") - asks_early)
        .group_by("flight")
        .agg(col("news").min())
    )
    both = flights.join(overtaken, on="flight", how="left")
    return both.with_columns(is_overtaken=col("news").is_not_null())


def _battery_faults(run: Run, flights: pl.DataFrame, limits: FleetLimits) -> Faults:
    attempts = run.attempts.join(
        flights["flight", "aircraft", "aircraft_type", "origin", "last_arrival", "last_drained"],
        on="flight",
    )
    # Time in the queue for a charger is left to the rule on what was flown.
    charging = (col("requested_departure") - col("last_arrival")) * has_chargers(run, "origin")
    lacking = (col("last_drained") - limits.charged_in(charging)).clip(0).fill_null(0)
    longest = col("requested_arrival") + col("flexibility") - col("requested_departure")
    rule = "An aircraft asks for a flight that its battery might not last"
    yield from broken(attempts, {rule: lacking + longest <= limits.battery + _ROUNDING}, *PLAN)

    as_filed = attempts.sort("round").group_by("flight").agg(longest=longest.last())
    took_off = flights.drop_nulls("drained").join(as_filed, on="flight")
    lacked = col("drained") - (col("arrival") - col("departure"))
    rule = "An aircraft takes off with too little charge for its plan"
    yield from broken(
        took_off, {rule: lacked + col("longest") <= limits.battery + _ROUNDING}, "flight"
    )

    forced = run.events.filter(col("event").is_in(["diverted", "breach"]))
    unforced = flights.drop_nulls("drained").join(forced, on="flight", how="anti")
    rule = "An aircraft uses its reserve with no diversion or breach"
    yield from broken(unforced, {rule: col("drained") <= limits.battery + _ROUNDING}, "flight")
