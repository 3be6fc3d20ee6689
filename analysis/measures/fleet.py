"""What a fleet did with its day: where its aircraft stood, and who waited for them."""

import math

import polars as pl

from analysis.tables.run import RunTables
from analysis.tables.schema import Schema

_ACTIVITY: Schema = {
    "aircraft": pl.Int64,
    "activity": pl.String,
    "start": pl.Float64,
    "end": pl.Float64,
    "flight": pl.Int64,
    "vertiport": pl.String,
}
_AMPLE = 2.0**20


class FleetLimits:
    """The scenario's `fleet` keys in steps. A step of flight takes `recharge` to put back.

    All but `patience` are expressions, which give each row the value for its `aircraft_type`.
    """

    def __init__(self, run: RunTables, aircraft_type: str = "aircraft_type") -> None:
        self._scenario, self._type = run.scenario, pl.col(aircraft_type)
        step, patience = run.scenario["step_minutes"], run.scenario["fleet"]["patience_minutes"]
        self.patience = math.inf if patience is None else math.floor(patience / step + 1e-9)
        self.seats = self._key("seats").cast(pl.Int64)
        self.pool = (self._key("pool_minutes") / step - 1e-9).ceil().cast(pl.Int64)
        self.turnaround = (self._key("turnaround_minutes") / step - 1e-9).ceil().cast(pl.Int64)
        self.battery = self._key("battery_minutes") / step
        self.recharge = self._key("charge_minutes") / self._key("battery_minutes")

    def _key(self, key: str) -> pl.Expr:
        shared, types = self._scenario["fleet"][key], self._scenario.get("aircraft_types", {})
        own = {name: float(keys[key]) for name, keys in types.items() if keys.get(key) is not None}
        default = math.inf if shared is None else float(shared)
        return self._type.replace_strict(own, default=default, return_dtype=pl.Float64)

    def charged_in(self, steps: pl.Expr) -> pl.Expr:
        """The steps of flight that so long on the ground puts back, or more than any could use."""
        return pl.when(self.recharge > 0).then(steps / self.recharge).otherwise(_AMPLE)


def fleet_columns(run: RunTables) -> list[str]:
    """The columns of `flights` that are worth showing only with a fleet."""
    return ["aircraft", "passengers"] if run.has_fleet else []


def legs(run: RunTables) -> pl.DataFrame:
    """The fleets' flights that took off, each aircraft's in order, and where each `landed`.

    By then its battery was `drained` of so many steps of flight. Before it left, its aircraft had
    `queued` for a charger for so many.
    """
    ends = run.paths.group_by("flight").agg(pl.col("resource").sort_by("step").last())
    landed = ends.join(run.resources, on="resource").select("flight", landed="name")
    flown = run.flights.drop_nulls(["aircraft", "departure"]).join(landed, on="flight")
    drained = in_the_air = pl.col("arrival") - pl.col("departure")
    if run.has_fleet:
        # Lindley's recursion, solved: charge that would overfill the battery is lost.
        on_the_ground = (pl.col("departure") - pl.col("arrival").shift()).fill_null(0)
        plugged_in = (on_the_ground - pl.col("queued")) * has_chargers(run, "origin")
        net = (in_the_air.shift(fill_value=0) - FleetLimits(run).charged_in(plugged_in)).cum_sum()
        drained = (net - net.cum_min() + in_the_air).over("aircraft")
    flown = _with_time_queued(run, flown)
    return flown.sort("aircraft", "departure").with_columns(drained=drained)


def has_chargers(run: RunTables, vertiport: str) -> pl.Expr:
    return ~pl.col(vertiport).is_in(run.resources.filter(chargers=0)["name"].implode())


def _with_time_queued(run: RunTables, flown: pl.DataFrame) -> pl.DataFrame:
    """Add the steps that each flight's aircraft had `queued` for a charger since its last one."""
    leaves = flown.select("aircraft", "flight", end=pl.col("departure").cast(pl.Float64)).sort(
        "end"
    )
    spells = run.charger_queue.sort("end").join_asof(
        leaves, on="end", by="aircraft", strategy="forward", check_sortedness=False
    )
    queued = spells.group_by("flight").agg(queued=(pl.col("end") - pl.col("start")).sum())
    return flown.join(queued, on="flight", how="left").with_columns(pl.col("queued").fill_null(0))


def stays(run: RunTables) -> pl.DataFrame:
    """Each stay of an `aircraft` at a `vertiport`, from step `landed` to step `left`.

    The first of a day has no landing, and the last no leaving. It came with a `drained` battery.
    """
    starts = run.aircraft.select("aircraft", "aircraft_type", vertiport="start")
    later = legs(run).select(
        "aircraft", "aircraft_type", "departure", "drained", vertiport="landed", landed="arrival"
    )
    return (
        pl.concat([starts, later], how="diagonal")
        .sort("aircraft", "landed")
        .with_columns(left=pl.col("departure").shift(-1).over("aircraft"))
        .drop("departure")
    )


def on_charge(run: RunTables) -> pl.DataFrame:
    """Each spell from `start` to `end` that an aircraft had a charger, with its row of `stays`.

    That is all its time on the ground until it is full, but for what it spent in `charger_queue`.
    """
    landed, stay = pl.col("landed").cast(pl.Float64), ("aircraft", "landed")
    stood = stays(run).drop_nulls("landed").filter(has_chargers(run, "vertiport"))
    queued = run.charger_queue.sort("start").join_asof(
        stood.select(*stay, start=landed).sort("start"),
        on="start",
        by="aircraft",
        check_sortedness=False,
    )
    plugged_in = pl.concat(
        [stood.select(*stay, start=landed, end=landed), queued.select(*stay, "start", "end")]
    )
    lost = (pl.col("end") - pl.col("start")).sum().over(stay)
    full = landed + pl.col("drained") * FleetLimits(run).recharge + lost
    unplugged = pl.col("start").shift(-1).over(stay).fill_null(pl.min_horizontal(full, "left"))
    return (
        plugged_in.join(stood, on=stay)
        .sort(*stay, "start", "end")
        .with_columns(start=pl.col("end").round(9), end=unplugged.round(9))
        .filter(pl.col("end") > pl.col("start") + 1e-7)
    )


def aircraft_days(run: RunTables) -> pl.DataFrame:
    """Each `aircraft`'s day as a row for each `activity`, from step `start` to step `end`.

    In the air it is `loaded` or `empty`, on that `flight`. At a `vertiport` it is `charging`, or
    `queueing` for a charger, until its battery is full, which may be within a step. Its turnaround
    goes on meanwhile, and it is `turning round` for whatever is left of that, and then `standing`.
    The day runs from the start of demand until that has ended and the last aircraft has landed.
    """
    if not run.has_fleet:
        return pl.DataFrame(schema=_ACTIVITY)
    limits, flown = FleetLimits(run), legs(run)
    first = flown.select(pl.min_horizontal(pl.min("departure"), run.info["demand_start_step"]))
    last = flown.select(pl.max_horizontal(pl.max("arrival"), run.info["demand_end_step"]))
    came, left = pl.col("landed").fill_null(first.item()), pl.col("left").fill_null(last.item())
    names = run.resources.select("resource", vertiport="name")
    at_chargers = {
        "charging": on_charge(run),
        "queueing": run.charger_queue.join(names, on="resource"),
    }
    until = pl.col("end").round(9).clip(None, last.item())
    busy = pl.concat(
        spells.select(
            "aircraft", "vertiport", pl.col("start").round(9), until, activity=pl.lit(name)
        )
        for name, spells in at_chargers.items()
    )
    stood = stays(run).with_columns(start=came.cast(pl.Float64)).sort("start", "landed")
    done = busy.sort("start").join_asof(
        stood["aircraft", "start", "landed"], on="start", by="aircraft", check_sortedness=False
    )
    done = done.group_by("aircraft", "landed").agg(full=pl.col("end").max())
    stood = stood.join(done, on=["aircraft", "landed"], how="left")
    full = pl.col("full").fill_null(came)
    ready = (pl.col("landed") + limits.turnaround).fill_null(came).clip(None, left)
    spans = {"turning round": (full, ready), "standing": (pl.max_horizontal(full, ready), left)}
    parts = [
        stood.select("aircraft", "vertiport", activity=pl.lit(activity), start=start, end=end)
        for activity, (start, end) in spans.items()
    ]
    load = pl.when(passengers=0).then(pl.lit("empty")).otherwise(pl.lit("loaded"))
    parts.append(
        flown.select("aircraft", "flight", activity=load, start="departure", end="arrival")
    )
    every = pl.concat([pl.DataFrame(schema=_ACTIVITY), busy, *parts], how="diagonal_relaxed")
    return every.filter(pl.col("end") > pl.col("start")).sort("aircraft", "start")


def stands(run: RunTables, from_step: int | None = None) -> pl.DataFrame:
    """For each vertiport, the most aircraft on the ground at once: the `stands` that it needs.

    An aircraft counts from the step of its landing up to, but not at, that of its take-off.
    `at_start` and `at_end` are the aircraft there when the day begins and when it is over. Given
    `from_step`, the day begins then.
    """
    stood = stays(run)
    if from_step is not None:
        later = pl.when(pl.col("landed") > from_step).then("landed")
        stood = stood.filter((pl.col("left") > from_step).fill_null(True)).with_columns(later)
    changes = pl.concat(
        [
            stood.select("vertiport", step="landed", change=1),
            stood.drop_nulls("left").select("vertiport", step="left", change=-1),
        ]
    )
    by_step = changes.group_by("vertiport", "step").agg(pl.col("change").sum()).sort("step")
    on_the_ground = pl.col("change").cum_sum()
    counts = by_step.group_by("vertiport").agg(
        stands=on_the_ground.max(),
        at_start=pl.col("change").filter(pl.col("step").is_null()).sum(),
        at_end=on_the_ground.last(),
    )
    ports = run.resources.filter(kind="vertiport").select(vertiport="name")
    listed = ports.join(counts, on="vertiport", how="left", maintain_order="left")
    return listed.with_columns(pl.exclude("vertiport").fill_null(0).cast(pl.Int64))


def share_boarded_at_once(passengers: pl.DataFrame, trips: pl.DataFrame) -> object:
    """Of these passengers, those whose flight was asked for when due, and was `served_at_once`."""
    flights = trips.select("flight", "served_at_once", asked="requested_departure")
    when_due = pl.col("asked") == pl.col("requested_departure") + pl.col("wait_pooling")
    is_served = when_due & pl.col("served_at_once") & (pl.col("status") != "gave_up")
    aboard = passengers.join(flights, on="flight", how="left")
    return aboard.select(is_served.fill_null(False).mean()).item()
