"""What a study keeps of each day."""

import polars as pl

from analysis.measures.sample import Sample
from analysis.measures.summary import MEASURES
from analysis.saved.run import Run


def day_tables(run: Run, from_step: int | None = None) -> dict[str, pl.DataFrame]:
    """The day's measures, and its groups, flights and rounds, all without the warm-up."""
    day = Sample(run, from_step)
    tables = {
        "days": MEASURES.evaluate(day, for_study=True),
        "operators": day.by_operator,
        "aircraft_types": day.by_aircraft_type,
        "flights": day.flights,
        "rounds": day.rounds,
    }
    replication = pl.lit(run.scenario["replication"], pl.Int64)
    return {
        name: table.with_columns(replication=replication).select("replication", *table.columns)
        for name, table in tables.items()
    }
