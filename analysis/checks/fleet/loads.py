"""Those who share a flight belong together, fit in it, and pool for as long as they should."""

import polars as pl
from polars import col

from analysis.checks import Faults, broken
from analysis.checks.fleet import parties
from analysis.measures.fleet import FleetLimits
from analysis.saved.run import Run
from analysis.tables.endings import Ending

_ENDS = ("origin", "destination")
_QUEUE = (*_ENDS, "priority", "owner", "aircraft_type")


def faults(run: Run) -> Faults:
    limits, everyone = FleetLimits(run, "flight_aircraft_type"), parties(run)
    counts = everyone.group_by("flight").agg(aboard=col("size").sum(), parties=pl.len())
    flights = run.flights.join(counts, on="flight", how="left").with_columns(
        col("aboard", "parties").fill_null(0)
    )
    # The passengers of a flight that lost its aircraft went back to wait for another.
    still_aboard = pl.when(ending=Ending.LATE_LANDING).then(0).otherwise("passengers")
    rules = {
        "A flight's count of passengers is wrong": col("aboard") == still_aboard,
        "A flight has more passengers than seats": col("aircraft").is_null()
        | (col("passengers") <= FleetLimits(run).seats),
        "Parties share a flight with no aircraft": col("aircraft").is_not_null()
        | (col("parties") <= 1),
        "A flight is given up with nobody aboard to lose patience": (col("parties") > 0)
        | col("ending").ne_missing(Ending.OUT_OF_PATIENCE),
    }
    yield from broken(flights, rules, "flight")

    aboard = _with_loads(everyone, limits)
    leaves = pl.min_horizontal("flight_requested_departure", "flight_departure")
    pooled = (col("load_due") - col("requested_departure")).clip(lower_bound=0)
    rules = {
        "A party's flight has other ends or another priority": pl.all_horizontal(
            col(key) == col(f"flight_{key}") for key in (*_ENDS, "priority")
        ),
        "A flight's operator is not its first party's": col("may_have_shrunk")
        | (col("flight_operator") == col("operator").first().over("flight")),
        "A flight is asked for before a party aboard has asked": col("flight_submitted")
        >= col("submitted"),
        "A party leaves sooner than it asked to": leaves >= col("requested_departure"),
        "A load leaves before it is full or due": col("may_have_shrunk")
        | (leaves >= col("load_due")),
        "A party pools for longer than pool_minutes": col("wait_pooling") <= limits.pool,
        "A party's wait for pooling does not end when its load is due": pl.when("may_have_shrunk")
        .then(col("wait_pooling") <= pooled)
        .otherwise(col("wait_pooling") == pooled),
    }
    yield from broken(aboard, rules, "party", "flight")
    yield "A load leaves behind a party that it had room for", _left_behind(run, aboard, limits)


def _with_loads(everyone: pl.DataFrame, limits: FleetLimits) -> pl.DataFrame:
    """The parties with a flight, in their queues' order. Each has its load's `room` and due step.

    Whoever gives up on a flight that goes on leaves no trace in it. So a load `may_have_shrunk`
    if someone with its ends gave up while its flight was open, and was then due sooner.
    """
    gave_up = everyone.filter(col("flight").is_null(), status="gave_up")
    first, last = (col("requested_departure").min(), col("requested_departure").max())
    room = limits.seats.first() - col("size").sum()
    pool = limits.pool.first()
    due = (
        pl.when(col("flight_aircraft").is_null())
        .then(first)
        .when(room == 0)
        .then(pl.min_horizontal(first + pool, last))
        .otherwise(first + pool)
    )
    gave_up_aboard = (col("last_gave_up") >= col("flight_submitted")).fill_null(False)
    return (
        everyone.drop_nulls("flight")
        .with_columns(room=room.over("flight"), load_due=due.over("flight"))
        .sort("settled")
        .join_asof(
            gave_up.select(*_ENDS, "settled", last_gave_up="settled").sort("settled"),
            on="settled",
            by=_ENDS,
            check_sortedness=False,
        )
        .with_columns(may_have_shrunk=gave_up_aboard & (col("room") > 0))
        .sort("requested_departure", "party")
    )


def _left_behind(run: Run, aboard: pl.DataFrame, limits: FleetLimits) -> pl.DataFrame:
    """The next party in the queue, if it fitted, had asked in time, and boarded only later."""
    # With room left, a load boards no sooner than a period before it is due.
    boards_from = pl.max_horizontal(
        "flight_submitted",
        pl.when(col("room") > 0, ~col("may_have_shrunk")).then("load_due") - run.period,
    )
    # A party that was put off one flight may have been aboard it when the other left.
    put_off = run.flights.filter(ending=Ending.LATE_LANDING)
    rows = (
        aboard.drop_nulls("flight_aircraft")
        .join(put_off, on=_ENDS, how="anti", maintain_order="left")
        .with_columns(boards_from=boards_from, first_size=col("size").first().over("flight"))
    )

    def behind(column: str) -> pl.Expr:
        return col(column).shift(-1).over(_QUEUE)

    is_left_behind = (
        ~col("may_have_shrunk")
        & (behind("flight") != col("flight"))
        # A party smaller than this load's first may have had a seat in an earlier load.
        & behind("size").is_between("first_size", "room")
        & (behind("requested_departure") <= col("load_due"))
        & (behind("submitted") <= col("boards_from"))
        & (behind("boards_from") >= col("flight_due"))
    )
    return rows.with_columns(party=behind("party")).filter(is_left_behind)["flight", "party"]
