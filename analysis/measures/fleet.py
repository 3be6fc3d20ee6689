"""What a fleet did with its day: where its aircraft stood, and who waited for them."""

import math
from dataclasses import dataclass
from typing import Self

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


@dataclass(frozen=True)
class FleetLimits:
    """The scenario's `fleet` keys in steps. A step of flight takes `recharge` to put back."""

    seats: int
    pool: int
    turnaround: int
    patience: float
    battery: float
    recharge: float

    @classmethod
    def of(cls, run: RunTables) -> Self:
        keys, step = run.scenario["fleet"], run.scenario["step_minutes"]
        patience, battery = keys["patience_minutes"], keys["battery_minutes"] or math.inf
        return cls(
            seats=keys["seats"],
            pool=math.ceil(keys["pool_minutes"] / step - 1e-9),
            turnaround=math.ceil(keys["turnaround_minutes"] / step - 1e-9),
            patience=math.inf if patience is None else math.floor(patience / step + 1e-9),
            battery=battery / step,
            recharge=keys["charge_minutes"] / battery,
        )

    def still_drained(self, drained: pl.Expr, steps_charging: pl.Expr) -> pl.Expr:
        """The steps of flight that a battery still lacks after so long on the ground."""
        if not self.recharge:
            return pl.lit(0.0)
        return (drained - steps_charging / self.recharge).clip(lower_bound=0)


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
    if run.has_fleet and (recharge := FleetLimits.of(run).recharge):
        # Lindley's recursion, solved: charge that would overfill the battery is lost.
        on_the_ground = (pl.col("departure") - pl.col("arrival").shift()).fill_null(0)
        net = (in_the_air.shift(fill_value=0) - on_the_ground / recharge).cum_sum()
        drained = (net - net.cum_min() + in_the_air).over("aircraft")
    return flown.sort("aircraft", "departure").with_columns(drained=drained)


def stays(run: RunTables) -> pl.DataFrame:
    """Each stay of an `aircraft` at a `vertiport`, from step `landed` to step `left`.

    The first of a day has no landing, and the last no leaving. It came with a `drained` battery.
    """
    starts = run.aircraft.select("aircraft", vertiport="start")
    later = legs(run).select(
        "aircraft", "departure", "drained", vertiport="landed", landed="arrival"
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
    limits, flown = FleetLimits.of(run), legs(run)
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
