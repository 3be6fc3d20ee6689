"""Delay, fairness and service, computed from a run's tables."""

from typing import Any

import polars as pl

from analysis.measures.equity import gini, order_changes
from analysis.measures.load import is_overloaded, queue_over_time
from analysis.measures.resilience import resilience
from analysis.saved.run import Run

PLANNED = pl.col("status") == "planned"
_LENGTH_RATIO = pl.col("length") / pl.col("proposed_length")


def delay_cost(alpha: float, prefix: str = "requested") -> pl.Expr:
    """TDC = α(a′ − a) + (1 − α)(d′ − d), against the request in the columns with this prefix."""
    late_in = pl.col("arrival") - pl.col(f"{prefix}_arrival")
    late_out = pl.col("departure") - pl.col(f"{prefix}_departure")
    # Rounded, so that equal delays are equal floats.
    return (late_out + alpha * (late_in - late_out)).round(12)


def delays(run: Run) -> pl.DataFrame:
    """One row for each planned trip, as it was flown. In steps.

    `tdc` is the delay cost against its last request and `tdc_total` against its first. `wait` is
    how far resubmission moved its departure. Also `ground_delay`, `airborne_delay` and
    `length_ratio`. Trips that were diverted did not arrive, and are left out.
    """
    return plan_delays(run, run.trips.filter(PLANNED))


def plan_delays(run: Run, flights: pl.DataFrame) -> pl.DataFrame:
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


def as_filed(run: Run) -> pl.DataFrame:
    """Each plan that a round filed, whatever became of it, with its `tdc` and `length_ratio`."""
    filed = _filings(run).join(_extent(run.plans, "round", "flight"), on=["round", "flight"])
    return _against_last_request(run, filed).with_columns(length_ratio=_LENGTH_RATIO)


def _filings(run: Run) -> pl.DataFrame:
    return run.attempts.filter(pl.col("outcome") == "filed").select(
        "flight",
        "round",
        "conflicting",
        last_departure="requested_departure",
        last_arrival="requested_arrival",
    )


def _against_last_request(run: Run, plans: pl.DataFrame) -> pl.DataFrame:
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


def failure_causes(run: Run) -> pl.DataFrame:
    """How many attempts failed, by outcome and cause."""
    failed = run.attempts.filter(pl.col("outcome") != "filed")
    counts = failed.group_by("outcome", "cause").len("attempts")
    return counts.sort("attempts", "outcome", "cause", descending=[True, False, False])


def delay_by(run: Run, column: str, *, from_step: int | None = None) -> pl.DataFrame:
    """Trips, share flown and mean delay by `operator`, `origin`, `destination` or `priority`."""
    return (
        _since(run.trips, "submitted", from_step)
        .group_by(column)
        .agg(
            trips=pl.len().cast(pl.Int64),
            share_planned=PLANNED.mean(),
            mean_tdc_total=pl.col("tdc_total").filter(PLANNED).mean(),
            mean_length=pl.col("length").filter(PLANNED).mean(),
        )
        .sort(column)
    )


def summarise(run: Run, *, from_step: int | None = None) -> pl.DataFrame:
    """The day's measures in one row, such as `share_first_try` and `mean_tdc_total`.

    A trip counts once, and its operator's `copies` not at all. Delays are in steps and cover
    planned trips only, so read them beside `share_planned`. What came before `from_step` is left
    out as a warm-up. docs/results.md defines every measure.
    """
    trips = _since(run.trips, "submitted", from_step)
    rounds = _since(run.rounds, "step", None if from_step is None else from_step + 1)
    planned = plan_delays(run, trips.filter(PLANNED))
    # F belongs to a round, which weighs every plan that it files, a copy's too.
    fairness = round_fairness(as_filed(run)).join(
        rounds, on="round", how="semi", maintain_order="left"
    )
    attempts = run.attempts.join(rounds, on="round", how="semi")
    queue = _since(queue_over_time(run), "step", from_step)
    first_try = pl.col("original").is_in(_filed_at_first_try(run, trips).implode())
    gave_up = pl.col("reason").str.starts_with("gave up").fill_null(False)

    row: dict[str, Any] = {}
    for part in (
        trips.select(
            requests=pl.len(),
            planned=PLANNED.sum(),
            unplanned=(pl.col("status") == "unplanned").sum(),
            rejected=(pl.col("status") == "rejected").sum(),
            share_planned=PLANNED.mean(),
            share_first_try=first_try.mean(),
            share_given_up=gave_up.mean(),
            mean_attempts=pl.col("attempts").mean(),
        ),
        planned.select(
            mean_tdc=pl.col("tdc").mean(),
            mean_tdc_total=pl.col("tdc_total").mean(),
            mean_wait=pl.col("wait").mean(),
            p95_wait=quantile("wait", 0.95),
            max_wait=pl.col("wait").max(),
            mean_length=pl.col("length").mean(),
        ),
        fairness.select(
            mean_fairness=pl.col("fairness").mean(),
            mean_ratio_variance=pl.col("ratio_variance").mean(),
        ),
        order_changes(planned).select(pl.col("reversals", "overtaking").sum()),
        attempts.select(
            conflicting=pl.col("conflicting").sum(),
            deferred=(pl.col("outcome") == "deferred").sum(),
        ),
        queue.select(max_queue=pl.col("queue").max().fill_null(0)),
        rounds.select(
            pl.col("step1_seconds", "step2_seconds", "step3_seconds").mean(),
            rounds=pl.len(),
            rounds_at_limit=(pl.col("status") == "limit").sum(),
        ),
    ):
        row |= part.with_columns(pl.col(pl.UInt32).cast(pl.Int64)).to_dict()
    for name, column in (("gini_operators", "operator"), ("gini_vertiports", "origin")):
        means = delay_by(run, column, from_step=from_step)["mean_tdc_total"]
        row[name] = pl.Series([gini(means)], dtype=pl.Float64)
    row["overloaded"] = [is_overloaded(run)]
    row["copies"] = [_since(run.flights, "submitted", from_step).height - trips.height]
    row["mean_distance_km"] = _distances(run, planned).select(pl.col("km").mean())["km"]
    by_origin = delay_by(run, "origin", from_step=from_step)
    row["worst_origin_tdc_total"] = by_origin.select(pl.col("mean_tdc_total").max()).to_series()
    # The floor is for the whole day, so it says nothing of a part.
    floor = None if from_step is not None else run.info.get("floor_tdc_total")
    for name, value in (("floor_tdc_total", floor), ("cpu_seconds", run.info.get("cpu_seconds"))):
        row[name] = pl.Series([value], dtype=pl.Float64)
    return pl.DataFrame(row).hstack(resilience(run, trips, from_step))


def _filed_at_first_try(run: Run, trips: pl.DataFrame) -> pl.Series:
    """The trips filed in the first round that could take them, whatever befell them after."""
    first = run.attempts.sort("round").unique("flight", keep="first").filter(outcome="filed")
    when = first.join(run.rounds.select("round", "step"), on="round").select("flight", "step")
    return trips.join(when, on="flight").filter(pl.col("step") == pl.col("due"))["original"]


def _distances(run: Run, flights: pl.DataFrame) -> pl.DataFrame:
    """How far each of these flights flew, from the middle of each place to that of the next."""
    middles = run.resources.select("resource", "x_km", "y_km")
    visits = run.paths.join(flights, on="flight", how="semi").join(middles, on="resource")
    km = (pl.col("x_km").diff() ** 2 + pl.col("y_km").diff() ** 2).sqrt().sum()
    return visits.sort("flight", "step").group_by("flight", maintain_order=True).agg(km=km)


def quantile(column: str, share: float) -> pl.Expr:
    """The least value that at least this share of the values do not exceed."""
    return pl.col(column).quantile(share, "equiprobable")


def _since(table: pl.DataFrame, column: str, step: int | None) -> pl.DataFrame:
    return table if step is None else table.filter(pl.col(column) >= step)
