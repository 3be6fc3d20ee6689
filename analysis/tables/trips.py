"""From flights to trips, which differ where a flooding operator asks for copies."""

import polars as pl

from analysis.tables.endings import Ending

_TELLS_HOW_IT_ENDED = {"ending", "settled", "attempts"}


def one_per_trip(flights: pl.LazyFrame, *day: str) -> pl.LazyFrame:
    """For each trip, the row of the flight that its story ends with.

    That is the first to take off, whatever then befalls it, or the lowest numbered of several at
    once. If none takes off, it is the last to stand for the trip. The row is moved back to the
    departure that the original asked for. `day` names the columns that tell days apart.
    Empty flights are no trips, and are left out.
    """
    trip = [*day, "original"]
    asked_later_by = pl.col("requested_departure") - pl.col("requested_departure").min().over(trip)
    due, last_to_stand = pl.col("due").min(), [pl.col("status") != "cancelled"]
    # A figure may be given only the columns that it draws.
    if _TELLS_HOW_IT_ENDED.issubset(flights.collect_schema()):
        never_stood = (pl.col("status") == "rejected") & (pl.col("attempts") == 0)
        due = pl.col("due").filter(~never_stood).min().fill_null(due)
        made_way = pl.col("ending") == Ending.WITHDRAWN
        last_to_stand += [made_way, -pl.col("settled"), never_stood]
    on_the_ground = (pl.when(pl.col("departure").is_null()).then(key) for key in last_to_stand)
    return (
        carrying_trips(flights)
        .with_columns(
            pl.col("tdc_total") + asked_later_by,
            pl.col("requested_departure") - asked_later_by,
            pl.col("requested_arrival") - asked_later_by,
            due.over(trip),
        )
        .sort(*trip, "departure", *on_the_ground, "flight", nulls_last=True)
        .unique(trip, keep="first", maintain_order=True)
    )


def as_flown(paths: pl.DataFrame, flights: pl.DataFrame) -> pl.DataFrame:
    """`paths` without the copies that kept a plan but stayed on the ground."""
    if (flights["flight"] == flights["original"]).all():
        return paths
    trips, empties = one_per_trip(flights.lazy()).collect(), flights.filter(passengers=0)
    flown = pl.concat([trips.select("flight"), empties.select("flight")])
    return paths.join(flown, on="flight", how="semi", maintain_order="left")


def carrying_trips(flights: pl.LazyFrame) -> pl.LazyFrame:
    """The flights that stand for trips, each of which ends in one way.

    An empty flight stands for none, nor does one whose passengers went back to wait for another.
    One that they all lost patience with was given up, even if that cancelled a plan.
    """
    columns = flights.collect_schema()
    if "passengers" in columns:
        flights = flights.filter(pl.col("passengers").ne_missing(0))
    if "ending" not in columns or "status" not in columns:
        return flights
    status = pl.when(ending=Ending.OUT_OF_PATIENCE).then(pl.lit("unplanned")).otherwise("status")
    stands = pl.col("ending").ne_missing(Ending.LATE_LANDING)
    return flights.filter(stands).with_columns(status=status)
