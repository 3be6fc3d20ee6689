"""What a study keeps of each day."""

import polars as pl

from analysis.measures.summary import delay_by, summarise
from analysis.saved.run import Run


def day_tables(run: Run, from_step: int | None = None) -> dict[str, pl.DataFrame]:
    """The day's measures, and its operators, flights and rounds, all without the warm-up."""
    flights, rounds = run.flights, run.rounds
    if from_step is not None:
        flights = flights.filter(pl.col("submitted") >= from_step)
        rounds = rounds.filter(pl.col("step") > from_step)
    measures = summarise(run, from_step=from_step)
    for more in (_solve_times(run, rounds), price_of_fairness(rounds)):
        measures = measures.hstack(more)
    tables = {
        "days": measures,
        "operators": delay_by(run, "operator", from_step=from_step),
        "flights": flights,
        "rounds": rounds,
    }
    replication = pl.lit(run.scenario["replication"], pl.Int64)
    return {
        name: table.with_columns(replication=replication).select("replication", *table.columns)
        for name, table in tables.items()
    }


def price_of_fairness(rounds: pl.DataFrame) -> pl.DataFrame:
    """What γ changed, as means over the rounds that were solved to optimality with and without."""
    compared = rounds.filter(pl.col("status") == "optimal").drop_nulls(
        ["fairness", "fairness_without_gamma"]
    )

    def change(column: str) -> pl.Expr:
        return (pl.col(column) - pl.col(f"{column}_without_gamma")).cast(pl.Float64).round(12)

    return compared.select(
        rounds_compared=pl.len().cast(pl.Int64),
        share_rounds_fairer=(change("fairness") < 0).mean(),
        fairness_without_gamma=pl.col("fairness_without_gamma").mean(),
        fairness_gained=0 - change("fairness").mean(),
        tdc_paid=change("conflict_tdc").mean(),
        length_added=change("conflict_length").mean(),
    )


def _solve_times(run: Run, rounds: pl.DataFrame) -> pl.DataFrame:
    attempts = run.attempts.join(rounds, on="round", how="semi")
    offered = attempts.filter(pl.col("outcome") != "no_offer").height
    whole_round = pl.sum_horizontal("step1_seconds", "step2_seconds", "step3_seconds")
    return rounds.select(
        step2_flight_seconds=pl.when(offered > 0).then(pl.col("step2_seconds").sum() / offered),
        slowest_round_seconds=whole_round.max(),
    )
