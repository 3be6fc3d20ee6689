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

    By then its battery was `drained` of so many steps of flight.
    """
    ends = run.paths.group_by("flight").agg(pl.col("resource").sort_by("step").last())
    landed = ends.join(run.resources, on="resource").select("flight", landed="name")
    flown = run.flights.drop_nulls(["aircraft", "departure"]).join(landed, on="flight")
    drained = in_the_air = pl.col("arrival") - pl.col("departure")
    if run.has_fleet:
        # Lindley's recursion, solved: charge that would overfill the battery is lost.
        on_the_ground = (pl.col("departure") - pl.col("arrival").shift()).fill_null(0)
        net = (
            in_the_air.shift(fill_value=0) - FleetLimits(run).charged_in(on_the_ground)
        ).cum_sum()
        drained = (net - net.cum_min() + in_the_air).over("aircraft")
    return flown.sort("aircraft", "departure").with_columns(drained=drained)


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


def aircraft_days(run: RunTables) -> pl.DataFrame:
    """Each `aircraft`'s day as a row for each `activity`, from step `start` to step `end`.

    In the air it is `loaded` or `empty`, on that `flight`. At a `vertiport` it is `turning round`,
    then `charging` until its battery is full, which may be within a step, and then `standing`.
    The day runs from the start of demand until that has ended and the last aircraft has landed.
    """
    if not run.has_fleet:
        return pl.DataFrame(schema=_ACTIVITY)
    limits, flown = FleetLimits(run), legs(run)
    first = flown.select(pl.min_horizontal(pl.min("departure"), run.info["demand_start_step"]))
    last = flown.select(pl.max_horizontal(pl.max("arrival"), run.info["demand_end_step"]))
    came, left = pl.col("landed").fill_null(first.item()), pl.col("left").fill_null(last.item())
    ready = (pl.col("landed") + limits.turnaround).fill_null(came).clip(None, left)
    full = (came + pl.col("drained").fill_null(0) * limits.recharge).round(9).clip(ready, left)
    spans = {"turning round": (came, ready), "charging": (ready, full), "standing": (full, left)}
    stood = stays(run)
    parts = [
        stood.select("aircraft", "vertiport", activity=pl.lit(activity), start=start, end=end)
        for activity, (start, end) in spans.items()
    ]
    load = pl.when(passengers=0).then(pl.lit("empty")).otherwise(pl.lit("loaded"))
    parts.append(
        flown.select("aircraft", "flight", activity=load, start="departure", end="arrival")
    )
    every = pl.concat([pl.DataFrame(schema=_ACTIVITY), *parts], how="diagonal_relaxed")
    return every.filter(pl.col("end") > pl.col("start")).sort("aircraft", "start")


def stands(run: RunTables) -> pl.DataFrame:
    """For each vertiport, the most aircraft on the ground at once: the `stands` that it needs.

    An aircraft counts at the steps of its landing and of its take-off. `at_start` and `at_end`
    are the aircraft there when the day begins and when it is over.
    """
    stood = stays(run)
    changes = pl.concat(
        [
            stood.select("vertiport", step="landed", change=1),
            stood.drop_nulls("left").select("vertiport", step=pl.col("left") + 1, change=-1),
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
