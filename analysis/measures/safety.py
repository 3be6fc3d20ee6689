"""How near flights came to each other: the sectors that they crowded, and plans that meet."""

import polars as pl

from analysis.measures.load import restricted
from analysis.tables.run import RunTables, empty_table, once_per_run

# In steps. Anything shorter is the rounding of a handover that was on time.
_INSTANT = 1e-9


@once_per_run
def crowding(run: RunTables) -> pl.DataFrame:
    """The run's `tracks`, with two more columns in steps. It is empty if no error was set.

    crowded   how much of the stay the sector held more than its capacity, restrictions included
    gap       how long the place that the flight took had been free, or null if nobody had used
              it. Below 0, it was still taken. A sector has a place for each unit of its usual
              capacity, and its places are taken in the order that they fall free.
    """
    stays = empty_table("tracks") if run.tracks is None else run.tracks
    so_far = _time_crowded_so_far(stays, run)
    for end in ("enter", "leave"):
        until = so_far.select("resource", pl.col("time").alias(end), **{f"by_{end}": "crowded"})
        stays = stays.join(until, on=["resource", end], maintain_order="left")
    stays = stays.with_columns(crowded=pl.col("by_leave") - pl.col("by_enter"))
    return _with_gaps(stays.drop("by_enter", "by_leave"), run)


def _time_crowded_so_far(stays: pl.DataFrame, run: RunTables) -> pl.DataFrame:
    """For each sector, at each `time` when its flights or its capacity may change."""
    changes = [
        stays.select("resource", time="enter", change=1),
        stays.select("resource", time="leave", change=-1),
        run.restrictions.select("resource", time="first_step", change=0),
        run.restrictions.select("resource", time=pl.col("last_step") + 1, change=0),
    ]
    moments = (
        pl.concat(changes, how="vertical_relaxed")
        .group_by("resource", "time")
        .agg(pl.col("change").sum())
        .with_columns(step=pl.col("time").floor().cast(pl.Int64))
    )
    # Whoever enters a sector leaves it, so the count is back at 0 before the next sector's rows.
    is_over, lasts = pl.col("change").cum_sum() > pl.col("capacity"), -pl.col("time").diff(-1)
    spell = pl.when(is_over & (lasts > _INSTANT)).then(lasts).otherwise(0)
    return (
        _in_sectors(moments, run)
        .sort("resource", "time")
        .select("resource", "time", crowded=spell.cum_sum().shift(fill_value=0))
    )


def _with_gaps(stays: pl.DataFrame, run: RunTables) -> pl.DataFrame:
    def turn(end: str) -> pl.Expr:
        return pl.col(end).rank("ordinal").over("resource").cast(pl.Int64)

    freed = stays.select("resource", turn=turn("leave"), freed="leave")
    return (
        stays.join(run.resources["resource", "capacity"], on="resource", maintain_order="left")
        .with_columns(turn=turn("enter") - pl.col("capacity"))
        .join(freed, on=["resource", "turn"], how="left", maintain_order="left")
        .select(*stays.columns, gap=pl.col("enter") - pl.col("freed"))
    )


@once_per_run
def meetings(run: RunTables) -> pl.DataFrame:
    """Each time that a `flight` and an `other` pass one point between sectors of capacity 1.

    They leave those sectors after `step`, and either trade them `head_on` or cross diagonals.
    """
    here = pl.col("resource", "row", "col")
    goes_on = (pl.col("flight").diff(-1) == 0) & (pl.col("step").diff(-1) == -1)
    # A cell's corner is the middle of both diagonals. Corridors cross only inside a sector.
    ends = pl.col("resource"), pl.col("resource_next")
    middle = {
        "north": pl.coalesce(pl.col("row") + pl.col("row_next"), pl.min_horizontal(ends)),
        "east": pl.coalesce(pl.col("col") + pl.col("col_next"), pl.max_horizontal(ends)),
    }
    moves = (
        _in_sectors(run.flown_paths, run)
        .lazy()
        .filter(pl.col("capacity") <= 1)
        .sort("flight", "step")
        .with_columns(here.shift(-1).name.suffix("_next"))
        .filter(goes_on, ends[0] != ends[1])
        .select("flight", "step", *ends, **middle)
        .collect()
    )
    others = moves.select("step", *middle, other="flight", start="resource")
    return (
        moves.join(others, on=["step", *middle])
        # Two that make the same move have breached a capacity, and do not meet.
        .filter(pl.col("flight") < pl.col("other"), pl.col("start") != ends[0])
        .select("flight", "other", "step", head_on=pl.col("start") == ends[1])
    )


def _in_sectors(visits: pl.DataFrame, run: RunTables) -> pl.DataFrame:
    """The visits that are to sectors, with each one's cell and its `capacity` at that step."""
    sectors = run.resources["resource", "row", "col", "capacity"].drop_nulls("capacity")
    visits = visits.join(sectors, on="resource")
    if run.restrictions.is_empty():
        return visits
    return restricted(visits.with_columns(use=pl.lit("sector")), run)
