"""How hard the airspace worked: its queue, and the use of each resource."""

import math

import polars as pl

from analysis.measures.delay import since
from analysis.measures.hours import departures_later_by, passengers_due, rounds_later_by
from analysis.measures.room import pad_capacities, room_taken
from analysis.measures.trip_story import waiting_changes
from analysis.tables.endings import Ending
from analysis.tables.run import RunTables, empty_table, once_per_run


@once_per_run
def queue_over_time(run: RunTables) -> pl.DataFrame:
    """For each step at which something happened: trips due, plans filed, and the queue after.

    With a fleet all three count passengers, who also queue for an aircraft. Those who fell due
    came in so many `parties`.
    """
    moves = _moves_of_trips(run)
    counts = ["requests", "filed"]
    if run.has_fleet:
        moves, counts = _moves_of_passengers(run, moves), [*counts, "parties"]
    totals = moves.group_by("step").agg(pl.col(*counts, "change").sum().cast(pl.Int64))
    queue = pl.col("change").cum_sum().alias("queue")
    return totals.sort("step").select("step", *counts[:2], queue, *counts[2:])


def _moves_of_trips(run: RunTables) -> pl.DataFrame:
    """Each `step` at which a trip's `flight` joined the queue or left it, as a `change` of ±1."""
    stood = run.flights.filter((pl.col("status") != "rejected") | (pl.col("attempts") > 0))
    admitted = run.trips.join(stood, on="original", how="semi")
    changes = waiting_changes(run).select(
        flight="trip", step="step", requests=0, filed=pl.col("change") < 0, change="change"
    )
    arrivals = admitted.select("flight", step="due", requests=1, filed=0, change=1)
    moves = pl.concat([arrivals, changes], how="vertical_relaxed")
    unfiled = moves.group_by("flight").agg(pl.col("change").sum()).filter(pl.col("change") > 0)
    leaving = admitted.join(unfiled, on="flight", how="semi")
    return pl.concat(
        [moves, leaving.select("flight", step="settled", requests=0, filed=0, change=-1)]
    )


def _moves_of_passengers(run: RunTables, of_flights: pl.DataFrame) -> pl.DataFrame:
    """A passenger waits while it has no aircraft, and while its flight has no plan."""
    people = passengers_due(run).with_columns(until=pl.min_horizontal("boarded", "settled"))
    aboard = people.select("passenger", "flight").join(of_flights, on="flight")
    unseated = people.filter(pl.col("until") > pl.col("wanted"))
    reasons = pl.concat(
        [
            aboard.select("passenger", "step", "filed", "change"),
            unseated.select("passenger", step="wanted", filed=0, change=1),
            unseated.select("passenger", step="until", filed=0, change=-1),
        ],
        how="vertical_relaxed",
    )
    is_waiting = (pl.col("change").cum_sum() > 0).cast(pl.Int64)
    by_step = reasons.group_by("passenger", "step").agg(pl.all().sum()).sort("passenger", "step")
    is_new = pl.col("passenger").is_first_distinct()
    return by_step.join(people["passenger", "party"], on="passenger", maintain_order="left").select(
        "step",
        "filed",
        requests=is_new,
        parties=pl.col("party").is_first_distinct(),
        change=(is_waiting - is_waiting.shift(fill_value=0)).over("passenger"),
    )


@once_per_run
def missed_departures(run: RunTables) -> pl.DataFrame:
    """Each trip's `flight` whose aircraft was not ready at `step`.

    It next joined a round at `back`, and asked to leave `later` by so many steps. Both are null if
    it never did.
    """
    missed = run.events.filter(event="missed").join(run.trips, on="flight", how="semi")
    missed = missed.select("flight", "step")
    attempts = run.attempts.join(run.rounds.select("round", back="step"), on="round")
    after = missed.join(attempts, on="flight").filter(pl.col("back") >= pl.col("step"))
    again = after.group_by("flight").agg(
        pl.min("back"), later=(pl.col("requested_departure") - pl.col("step")).min()
    )
    return missed.join(again, on="flight", how="left")


def _not_ready(run: RunTables, steps: pl.DataFrame) -> pl.Series:
    """How many of the queue, at each step, have a late aircraft and have yet to ask again."""
    missed = missed_departures(run).join(run.flights["flight", "settled"], on="flight")
    if run.has_fleet:
        missed = missed.join(run.passengers.select("flight"), on="flight")
    return _under_way(missed["step"], missed["back"].fill_null(missed["settled"]), steps)


def _never_due(run: RunTables, steps: pl.DataFrame) -> pl.Series:
    """How many of the queue, at each step, will give up before their part-filled load is due."""
    fleet, types = run.scenario.get("fleet") or {}, run.scenario.get("aircraft_types") or {}
    own = [{k: v for k, v in each.items() if v is not None} for each in types.values()]
    kinds, patience = [fleet | each for each in own or [{}]], fleet.get("patience_minutes")
    if not run.has_fleet or patience is None or any(k["pool_minutes"] <= patience for k in kinds):
        return pl.zeros(steps.height, pl.Int64, eager=True)
    asked, route = "requested_departure", ["origin", "destination"]
    lost = passengers_due(run).filter(pl.col("flight").is_null(), ending=Ending.OUT_OF_PATIENCE)
    # Enough of them to fill a load would have left at once, had there been an aircraft.
    window = f"{math.floor(patience / run.scenario['step_minutes'] + 1e-9) + 1}i"
    together = lost.sort(asked).rolling(asked, period=window, group_by=route).agg(pl.len())
    few = together.filter(pl.col("len") < min(kind["seats"] for kind in kinds))
    lost = lost.join(few, on=[*route, asked], how="semi")
    return _under_way(lost["wanted"], lost["settled"], steps)


def _under_way(began: pl.Series, ended: pl.Series, steps: pl.DataFrame) -> pl.Series:
    began_by, ended_by = (
        each.sort().search_sorted(steps["step"], side="right") for each in (began, ended)
    )
    return began_by.cast(pl.Int64) - ended_by


def is_overloaded(run: RunTables) -> bool:
    """Whether the queue was still growing when the last trips fell due.

    Its mean over the last quarter of the demand must exceed its mean over the quarter before by
    more than chance explains: the square root of the requests in a quarter, which is their
    Poisson noise. It must also end no lower than that last mean, less the same noise.
    Those who only wait for a late aircraft, or for others to share with, are left out.
    """
    quarter = (run.info["demand_end_step"] - run.info["demand_start_step"]) // 4
    if quarter < 1:
        return False
    end = run.info["demand_end_step"] + rounds_later_by(run)
    steps = pl.select(step=pl.int_range(end - 2 * quarter + 1, end + 1, dtype=pl.Int64))
    history = queue_over_time(run)
    waiting = steps.join_asof(history, on="step")["queue"].fill_null(0)
    queue = (waiting - _not_ready(run, steps) - _never_due(run, steps)).clip(0).to_numpy()
    came = (
        history.filter(pl.col("step").is_between(end - quarter + 1, end)).sum().row(0, named=True)
    )
    # It is parties that come by chance, each with all its passengers.
    noise = max(1.0, came["requests"] / math.sqrt(came.get("parties", came["requests"]) or 1))
    before, last = queue[:quarter].mean(), queue[quarter:].mean()
    return bool(last - before > noise and queue[-1] >= last - noise)


def slots(run: RunTables) -> pl.DataFrame:
    """Each capacity that is counted apart: a sector, or departures, arrivals or pads."""
    columns = {
        "sector": "capacity",
        "departures": "departure_capacity",
        "arrivals": "arrival_capacity",
    }
    place = "resource", "kind", "name", "row", "col"
    each = (run.resources.select(*place, use=pl.lit(u), capacity=c) for u, c in columns.items())
    pads = pad_capacities(run).select(*place, "use", "capacity")
    return pl.concat([*each, pads]).drop_nulls("capacity")


def use_along(plan: str) -> pl.Expr:
    """Which of a resource's slots each step of a plan takes. This column tells the plans apart."""
    step = pl.col("step")
    leaving = pl.when(step == step.min().over(plan)).then(pl.lit("departures"))
    landing = leaving.when(step == step.max().over(plan)).then(pl.lit("arrivals"))
    return landing.otherwise(pl.lit("sector"))


def occupancy(run: RunTables) -> pl.DataFrame:
    """The flights in each slot at each step that it is used, beside its capacity then."""
    return _counted(run, run.paths.with_columns(use=use_along("flight")))


def room_use(run: RunTables) -> pl.DataFrame:
    """The same for all the room that flights took, which includes their buffers and pads."""
    return _counted(run, room_taken(run, run.paths.with_columns(use=use_along("flight"))))


def _counted(run: RunTables, places: pl.DataFrame) -> pl.DataFrame:
    used = places.group_by("resource", "step", "use").agg(flights=pl.len().cast(pl.Int64))
    used = used.select("resource", "use", "step", "flights")
    capacities = slots(run).select("resource", "use", "capacity")
    used = used.join(capacities, on=["resource", "use"], how="left")
    return restricted(used, run).sort("resource", "use", "step")


def restricted(visits: pl.DataFrame, run: RunTables) -> pl.DataFrame:
    """The table with its `capacity` lowered to any cap or rate on that slot at that step.

    If it has a column `now`, only the caps known at that step count.
    """
    keys = ["resource", "step", *(["now"] if "now" in visits else [])]
    restrictions, is_known = run.restrictions, pl.lit(True)
    if "now" in visits:
        has_come = (pl.col("known_step") <= pl.col("now")).fill_null(True)
        restrictions = announced(run)
        is_known = has_come & (pl.col("now") < pl.col("lifted_step")).fill_null(True)
    caps = (
        visits.select(keys)
        .unique()
        .join(restrictions, on="resource")
        .filter(pl.col("step").is_between("first_step", "last_step") & is_known)
        .group_by(keys)
        .agg(cap=pl.col("capacity").min())
    )
    capped = visits.join(caps, on=keys, how="left")
    capped = capped.join(_rates(run), on=["resource", "use"], how="left")
    before, after = (((pl.col("step") + n) * pl.col("rate") - 1e-9).ceil() for n in (0, 1))
    cap = pl.when(pl.col("use") != "pads").then("cap")
    lowest = pl.min_horizontal("capacity", cap, (after - before).cast(pl.Int64))
    return capped.with_columns(capacity=lowest).drop("cap", "rate")


def announced(run: RunTables) -> pl.DataFrame:
    """Every restriction that was ever known, with the `lifted_step` of any that a change lifted."""
    lifted = empty_table("lifted") if run.lifted is None else run.lifted
    return pl.concat([run.restrictions, lifted], how="diagonal")


def _rates(run: RunTables) -> pl.DataFrame:
    """Each vertiport slot's mean capacity a step, where that is not whole."""
    columns = {"departures": "departure_rate", "arrivals": "arrival_rate"}
    each = (run.resources.select("resource", use=pl.lit(u), rate=c) for u, c in columns.items())
    return pl.concat([*each, pad_capacities(run).select("resource", "use", "rate")])


def resource_use(run: RunTables, *, from_step: int | None = None) -> pl.DataFrame:
    """For each slot, from the first departure to the last arrival, busiest first.

    `utilisation` is the share of its unrestricted capacity that was used, and `share_full` the
    share of steps at which flights filled it. `from_step` ends a warm-up, as for `summarise`.
    A flight's buffer counts as use.
    """
    first = None if from_step is None else from_step + departures_later_by(run)
    used = since(room_use(run), "step", first)
    steps = used.select(pl.col("step").max() - pl.col("step").min() + 1).item() or 1
    mean = pl.coalesce("rate", "capacity")
    totals = used.group_by("resource", "use").agg(
        flight_steps=pl.col("flights").sum(),
        share_full=(pl.col("flights") >= pl.col("capacity")).sum() / steps,
    )
    return (
        slots(run)
        .join(totals, on=["resource", "use"], how="left")
        .with_columns(pl.col("flight_steps", "share_full").fill_null(0))
        .join(_rates(run), on=["resource", "use"], how="left")
        .with_columns(utilisation=(pl.col("flight_steps") / (mean * steps)).fill_nan(None))
        .drop("rate")
        .sort("share_full", "resource", "use", descending=[True, False, False])
    )
