"""Every passenger is accounted for, ends as their flight did, and waited as long as is said."""

import math

import polars as pl
from polars import col

from analysis.checks import Faults, broken
from analysis.checks.fleet import needs_aircraft, parties
from analysis.measures.fleet import FleetLimits, has_chargers
from analysis.saved.run import Run
from analysis.tables.endings import GIVEN_UP, Ending

_PARTS = ("wait_pooling", "wait_aircraft", "wait_ground", "wait_airspace")
_AS_THE_FLIGHT = {"planned": "flown", "unplanned": "stranded"}


def faults(run: Run) -> Faults:
    counts = pl.DataFrame({"passengers": [run.info["passengers"]], "rows": [run.passengers.height]})
    yield "Passengers are missing, or extra", counts.filter(col("passengers") != col("rows"))
    fates = run.passengers.drop("passenger").unique()
    is_whole = col("party").is_unique() & col("party").is_not_null()
    yield "A party does not stay together", fates.filter(~is_whole).select("party").unique()

    limits, everyone = FleetLimits(run), parties(run)
    yield from _ending_faults(run, everyone, limits)
    yield from _rejection_faults(run, everyone, limits)
    yield from _wait_faults(run, everyone)


def _ending_faults(run: Run, everyone: pl.DataFrame, limits: FleetLimits) -> Faults:
    status, reason, settled = col("status"), col("reason"), col("settled")
    ending = col("ending")
    as_the_flight = (
        pl.when(col("flight_ending").is_in(GIVEN_UP))
        .then(pl.lit("gave_up"))
        .otherwise(col("flight_status").replace(_AS_THE_FLIGHT))
    )
    is_impatient = ending.eq_missing(Ending.OUT_OF_PATIENCE)
    deadline = col("requested_departure") + limits.patience
    drain = math.floor(run.scenario["drain_hours"] * 60 / run.scenario["step_minutes"] + 1e-9)
    rules = {
        "A party's status and its flight disagree": pl.when(col("flight").is_not_null())
        .then((status == as_the_flight) & ending.eq_missing(col("flight_ending")))
        .otherwise(pl.when(is_impatient).then(status == "gave_up").otherwise(status == "stranded")),
        "A party was left without a reason": (status == "flown") | (reason.str.len_chars() > 0),
        "A party is not settled when its flight left or ended": col("flight").is_null()
        | (settled == pl.coalesce("flight_departure", "flight_settled")),
        "A party waits beyond its patience": settled <= deadline,
        "A party gives up before its patience has run out": ~is_impatient | (settled >= deadline),
        "A party is stranded before the day has ended": (status != "stranded")
        | (settled > run.info["demand_end_step"] + drain),
    }
    yield from broken(everyone, rules, "party")


def _rejection_faults(run: Run, everyone: pl.DataFrame, limits: FleetLimits) -> Faults:
    seats = run.aircraft.select("aircraft_type", owner="operator", seats=limits.seats).unique()
    able = (
        everyone.join(seats, on="owner", nulls_equal=True, suffix="_there")
        .filter((col("aircraft_type") == col("aircraft_type_there")).fill_null(True))
        .filter(col("size") <= col("seats"))
    )
    has_seats = col("party").is_in(able["party"].implode())
    is_too_large = needs_aircraft(run) & ~has_seats
    rule = "A party is not rejected, although no aircraft could seat it"
    yield from broken(everyone, {rule: ~is_too_large | (col("status") == "rejected")}, "party")

    longest = col("requested_arrival") + run.flexibility - col("requested_departure")
    # The request that a flight makes after its first is recorded only if a round takes it.
    asked_again = (col("attempts") > 0) | (col("settled") > col("due"))
    was_put_off = col("flight").is_in(run.ground_waits["flight"].implode())
    may_fall_short = asked_again | was_put_off | ~has_chargers(run, "origin")
    standless = run.resources.filter(stands=0)["name"].implode()
    ends = pl.struct("origin", "destination")
    joined = run.flights.filter(col("attempts") > 0).select(ends.implode()).to_series()
    seatable = everyone.filter(has_seats)["flight"].drop_nulls().implode()
    is_real = {
        Ending.PARTY_TOO_LARGE: needs_aircraft(run) & ~col("flight").is_in(seatable),
        Ending.NO_SUCH_TYPE: needs_aircraft(run) & ~col("flight").is_in(seatable),
        Ending.OUT_OF_RANGE: needs_aircraft(run)
        & ((longest > limits.battery) | (may_fall_short & limits.battery.is_finite())),
        Ending.NO_STAND: pl.any_horizontal(col("origin", "destination").is_in(standless)),
        Ending.SAME_ENDS: col("origin") == col("destination"),
        Ending.NO_ROUTE: ~ends.is_in(joined),
        Ending.CUT_OFF: pl.lit(run.restrictions.height > 0 or run.lifted is not None),
        Ending.TOO_LONG: pl.lit(True),
    }
    holds = pl.any_horizontal((col("ending") == why) & fact for why, fact in is_real.items())
    rule = "A flight is rejected for a reason that does not hold"
    yield from broken(run.flights.filter(status="rejected"), {rule: holds}, "flight", "reason")


def _wait_faults(run: Run, everyone: pl.DataFrame) -> Faults:
    has_left = col("flight_departure").is_not_null()
    has_none = pl.all_horizontal(col("wait", *_PARTS[1:]).is_null())
    yield from broken(
        everyone, {"A party that never left has a wait": has_left | has_none}, "party"
    )

    def grounded(since: pl.Expr) -> pl.Expr:
        steps = pl.min_horizontal("end", "flight_departure") - pl.max_horizontal("start", since)
        return steps.clip(0).sum()

    on_the_ground = (
        everyone.join(run.ground_waits, on="flight")
        .group_by("party")
        .agg(
            theirs=grounded(col("requested_departure") + col("wait_pooling")),
            its=grounded(col("flight_requested_departure")),
        )
    )
    everyone = everyone.join(on_the_ground, on="party", how="left")
    everyone = everyone.join(_grounded_while_closed(run, everyone), on="party", how="left")
    closed = col("closed").fill_null(0)
    held = col("flight_departure") - col("flight_requested_departure") - col("its").fill_null(0)
    held += closed
    was_late = col("flight").is_in(run.events.filter(event="missed")["flight"].implode())
    recharge = FleetLimits(run, "flight_aircraft_type").recharge
    # A longer request than the first may have had to wait for more charge.
    may_have_charged = (col("flight_settled") > col("flight_due")) | col("its").is_not_null()
    may_have_charged &= recharge > 0
    rules = {
        "A party's wait is not the time until take-off": col("wait")
        == col("flight_departure") - col("requested_departure"),
        "A party's wait is not the sum of its parts": pl.all_horizontal(col(_PARTS) >= 0)
        & (pl.sum_horizontal(_PARTS) == col("wait")),
        "A party's wait for the ground is not its flight's": col("wait_ground")
        == col("theirs").fill_null(0) - closed,
        "A party's wait for airspace is not the time that its flight was held": pl.when(was_late)
        .then(col("wait_airspace") < held)
        .when(may_have_charged)
        .then(col("wait_airspace") <= held)
        .otherwise(col("wait_airspace") == held),
    }
    yield from broken(everyone.filter(has_left), rules, "party")


def _grounded_while_closed(run: Run, everyone: pl.DataFrame) -> pl.DataFrame:
    """The steps of each party's waits for the ground in which its origin was `closed` anyway."""
    closures = run.restrictions.filter(capacity=0).join(
        run.resources.select("resource", origin="name"), on="resource"
    )
    due = col("requested_departure") + col("wait_pooling")
    first = pl.max_horizontal("start", due, "first_step", "known_step")
    end = pl.min_horizontal("end", "flight_departure", col("last_step") + 1)
    return (
        everyone.join(run.ground_waits, on="flight")
        .join(closures, on="origin")
        .filter(first < end)
        .select("party", step=pl.int_ranges(first, end))
        .explode("step")
        .group_by("party")
        .agg(closed=col("step").n_unique().cast(pl.Int64))
    )
