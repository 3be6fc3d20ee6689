"""How soon the queue recovered from each restriction."""

import polars as pl

from analysis.measures.load import queue_over_time
from analysis.tables.endings import Ending
from analysis.tables.run import RunTables

_STILL_WAITING = [Ending.DAY_ENDED, Ending.NO_AIRCRAFT]


def recoveries(run: RunTables) -> pl.DataFrame:
    """For each restriction that starts and lifts in the day, how long the queue took to recover.

    `recovery_steps` counts from the step after its `last_step` until the queue is no longer than
    `queue_before`, its length before the restriction could bear on any request. It is null if
    the day ended first. With a fleet, the queue is of passengers.
    """
    queue = queue_over_time(run).select("step", "queue")
    last_window = run.attempts.select(pl.col("requested_arrival") + pl.col("flexibility")).max()
    last_passenger = run.passengers.select(pl.max("settled"))
    lifts = pl.col("last_step") < max(last_window.item() or 0, last_passenger.item() or 0)
    starts = pl.col("known_step").is_not_null() | (
        pl.col("first_step") > run.info["demand_start_step"]
    )
    # One that was known all along is felt as soon as it comes within the horizon.
    felt_from = pl.max_horizontal("known_step", pl.col("first_step") - run.info["horizon"])
    spans = run.restrictions.filter(lifts & starts).select(
        "first_step", "last_step", felt_from=felt_from
    )
    travellers = run.passengers if run.has_fleet else run.trips
    cut_off = travellers.filter(pl.col("ending").is_in(_STILL_WAITING))["settled"].sort()
    rows = []
    for first, last, felt in spans.unique().sort(spans.columns).iter_rows():
        before = _length_at(queue, felt - 1)
        later = queue.filter(pl.col("step") > last, pl.col("queue") <= before)["step"]
        recovered = last + 1 if _length_at(queue, last + 1) <= before else later[0]
        is_cut_short = len(cut_off) and recovered >= cut_off[0]
        rows.append((first, last, before, None if is_cut_short else recovered - last - 1))
    columns = ("first_step", "last_step", "queue_before", "recovery_steps")
    return pl.DataFrame(rows, schema=dict.fromkeys(columns, pl.Int64), orient="row")


def _length_at(queue: pl.DataFrame, step: int) -> int:
    so_far = queue.filter(pl.col("step") <= step)["queue"]
    return int(so_far[-1]) if len(so_far) else 0
