"""Each trip's delay and each round's fairness, worked out from the paths and the requests."""

import polars as pl

from analysis.measures.hours import after_warm_up
from analysis.tables.run import RunTables

PLANNED = pl.col("status") == "planned"
_OF_PASSENGERS_TOO = ("operator", "origin", "destination", "priority")
_LENGTH_RATIO = pl.col("length") / pl.col("proposed_length")


def delay_cost(alpha: float, prefix: str = "requested") -> pl.Expr:
    """TDC = α(a′ − a) + (1 − α)(d′ − d), against the request in the columns with this prefix."""
    late_in = pl.col("arrival") - pl.col(f"{prefix}_arrival")
    late_out = pl.col("departure") - pl.col(f"{prefix}_departure")
    # Rounded, so that equal delays are equal floats.
    return (late_out + alpha * (late_in - late_out)).round(12)


def delays(run: RunTables) -> pl.DataFrame:
    """One row for each planned trip, as it was flown. In steps.

    `tdc` is the delay cost against its last request and `tdc_total` against its first. `wait` is
    how far resubmission moved its departure. Also `ground_delay`, `airborne_delay` and
    `length_ratio`. Trips that were diverted did not arrive, and are left out.
    """
    return plan_delays(run, run.trips.filter(PLANNED))


def plan_delays(run: RunTables, flights: pl.DataFrame) -> pl.DataFrame:
    """`delays` for any of these rows that flew, worked out from their paths and their requests."""
    asked = (
        "operator",
        "origin",
        "destination",
        "attempts",
        "requested_departure",
        "requested_arrival",
    )
    last_filing = _filings(run).sort("round").unique("flight", keep="last")
    ground = pl.col("departure") - pl.col("requested_departure")
    flown = (
        flights.select("flight", *asked)
        .join(last_filing, on="flight")
        .join(_extent(run.paths, "flight"), on="flight")
    )
    return (
        _against_last_request(run, flown)
        .with_columns(
            tdc_total=delay_cost(run.scenario["planner"]["alpha"]),
            wait=pl.col("last_departure") - pl.col("requested_departure"),
            ground_delay=ground,
            airborne_delay=pl.col("arrival") - pl.col("requested_arrival") - ground,
            length_ratio=_LENGTH_RATIO,
        )
        .drop("last_departure", "last_arrival")
        .sort("flight")
    )


def as_filed(run: RunTables) -> pl.DataFrame:
    """Each plan that a round filed, whatever became of it, with its `tdc` and `length_ratio`."""
    filed = _filings(run).join(_extent(run.plans, "round", "flight"), on=["round", "flight"])
    return _against_last_request(run, filed).with_columns(length_ratio=_LENGTH_RATIO)


def _filings(run: RunTables) -> pl.DataFrame:
    return run.attempts.filter(pl.col("outcome") == "filed").select(
        "flight",
        "round",
        "conflicting",
        last_departure="requested_departure",
        last_arrival="requested_arrival",
    )


def _against_last_request(run: RunTables, plans: pl.DataFrame) -> pl.DataFrame:
    proposed = _extent(run.proposals, "round", "flight").select(
        "round", "flight", proposed_length="length"
    )
    return plans.join(proposed, on=["round", "flight"], how="left").with_columns(
        tdc=delay_cost(run.scenario["planner"]["alpha"], "last")
    )


def _extent(visits: pl.DataFrame, *keys: str) -> pl.DataFrame:
    return (
        visits.select(*keys, "step", "resource")
        .sort(*keys, "step")
        .group_by(*keys)
        .agg(
            departure=pl.col("step").first(),
            arrival=pl.col("step").last(),
            length=(pl.col("resource").rle_id().max() + 1).cast(pl.Int64),
        )
    )


def round_fairness(planned: pl.DataFrame) -> pl.DataFrame:
    """F, and the variance of L(v)/L(u), for each round in which Step 3 filed a flight."""
    ratio = pl.col("length_ratio")
    return (
        planned.filter("conflicting")
        .sort("round", "flight")
        .group_by("round")
        .agg(fairness=ratio.max() - ratio.min(), ratio_variance=ratio.var(ddof=0))
        .sort("round")
    )


def failure_causes(run: RunTables) -> pl.DataFrame:
    """How many attempts failed, by outcome and cause."""
    failed = run.attempts.filter(pl.col("outcome") != "filed")
    counts = failed.group_by("outcome", "cause").len("attempts")
    return counts.sort("attempts", "outcome", "cause", descending=[True, False, False])


def delay_by(run: RunTables, column: str, *, from_step: int | None = None) -> pl.DataFrame:
    """Trips, share flown and mean delay by a column of `flights`.

    That is `operator`, `aircraft_type`, `origin`, `destination` or `priority`.

    With a fleet the trips are loaded flights, which say nothing of the wait for an aircraft. So
    each group also has its `share_served` and `mean_passenger_wait`, except by `aircraft_type`: a
    passenger who is left behind may have none.
    """
    groups = (
        after_warm_up(run, run.trips, from_step)
        .group_by(column)
        .agg(
            trips=pl.len().cast(pl.Int64),
            share_planned=PLANNED.mean(),
            mean_tdc_total=pl.col("tdc_total").filter(PLANNED).mean(),
            mean_length=pl.col("length").filter(PLANNED).mean(),
        )
    )
    if run.has_fleet and column in _OF_PASSENGERS_TOO:
        is_served = pl.col("status") == "flown"
        passengers = after_warm_up(run, run.passengers, from_step).group_by(column)
        service = passengers.agg(
            share_served=is_served.mean(),
            mean_passenger_wait=pl.col("wait").filter(is_served).mean(),
        )
        groups = groups.join(service, on=column, how="full", coalesce=True, nulls_equal=True)
    in_steps = pl.col("^mean_(tdc_total|passenger_wait)$")
    in_minutes = (in_steps * run.scenario["step_minutes"]).name.suffix("_minutes")
    return groups.with_columns(pl.col("trips").fill_null(0), in_minutes).sort(column)


def distances(run: RunTables, flights: pl.DataFrame) -> pl.DataFrame:
    """How far each of these flights flew, from the middle of each place to that of the next."""
    middles = run.resources.select("resource", "x_km", "y_km")
    visits = run.paths.join(flights, on="flight", how="semi").join(middles, on="resource")
    km = (pl.col("x_km").diff() ** 2 + pl.col("y_km").diff() ** 2).sqrt().sum()
    return visits.sort("flight", "step").group_by("flight", maintain_order=True).agg(km=km)


def since(table: pl.DataFrame, column: str, step: int | None) -> pl.DataFrame:
    return table if step is None else table.filter(pl.col(column) >= step)
