"""The hours that a measure covers. They are those of the departures, however far ahead trips ask.

A lead time moves a generated trip's departure later, and a scheduled trip's request earlier. So
`demand_start_step`, `demand_end_step` and a warm-up's end all give times as if nobody had a lead.
"""

import polars as pl

from analysis.tables.run import RunTables

_LAST_ROUND = pl.col("requested_departure") - 1
_FIRST_ROUND = pl.col("submitted").ceil()


def departures_later_by(run: RunTables) -> int:
    """The steps by which lead times moved the departures, on average."""
    travellers = run.passengers if run.has_fleet else run.trips
    return 0 if _is_scheduled(run) else _mean_steps(travellers, _LAST_ROUND - _FIRST_ROUND)


def rounds_later_by(run: RunTables) -> int:
    """The same for the rounds at which trips fall due. For a schedule it is 0 or less."""
    travellers = passengers_due(run) if run.has_fleet else run.trips
    with_no_lead = _LAST_ROUND if _is_scheduled(run) else _FIRST_ROUND
    return _mean_steps(travellers, pl.min_horizontal("due", _LAST_ROUND) - with_no_lead)


def passengers_due(run: RunTables) -> pl.DataFrame:
    """`passengers`, with the round at which each was `due` a plan, and when it `boarded`.

    That is the round before the departure that its load wanted, and before that which its flight
    could ask for. A flight that is booked ahead is due as soon as it is within the horizon.
    """
    flights = run.flights.select("flight", "due", boarded=_LAST_ROUND)
    wanted = _LAST_ROUND + pl.col("wait_pooling").fill_null(0)
    aboard = run.passengers.join(flights, on="flight", how="left")
    return aboard.with_columns(wanted=wanted, due=pl.min_horizontal("due", wanted))


def after_warm_up(run: RunTables, table: pl.DataFrame, from_step: int | None) -> pl.DataFrame:
    """The flights, trips or passengers that are measured. A lead time does not change who."""
    if from_step is None:
        return table
    of_aircraft = run.has_fleet and "original" in table
    if not (_is_scheduled(run) or of_aircraft):
        return table.filter(pl.col("submitted") >= from_step)
    last_round = _LAST_ROUND.min().over("original") if "original" in table else _LAST_ROUND
    with_no_lead = pl.col("submitted") + (last_round - _FIRST_ROUND)
    return table.filter(with_no_lead >= from_step + departures_later_by(run))


def _is_scheduled(run: RunTables) -> bool:
    return any(run.scenario["demand"].get(key) for key in ("requests", "model"))


def _mean_steps(table: pl.DataFrame, steps: pl.Expr) -> int:
    return round(table.select(steps.mean()).item() or 0)
