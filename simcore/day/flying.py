"""Flying the day's plans with error. It comes after all planning, and changes no plan."""

from collections.abc import Mapping

import numpy as np
import polars as pl
import scipy  # It imports `scipy.special` only on first use.

from analysis.tables.schema import TABLES
from analysis.tables.tracks import LEAST_PACE, planned_stays
from simcore.day.problem import Problem
from simcore.scenario.streams import Source


def fly(problem: Problem, flown_paths: pl.DataFrame, trips: Mapping[int, int]) -> pl.DataFrame:
    """The `tracks` table. `trips` has the number for which each flight's errors are drawn."""
    settings, step_seconds = problem.scenario.flying, 60 * problem.scenario.step_minutes
    flights = flown_paths["flight"].unique()
    shares = [problem.streams.shares(Source.FLYING, trips[flight], 2) for flight in flights]
    # Half of the shares' grain keeps a share of 0 from becoming an endless error.
    late, slow = scipy.special.ndtri(np.reshape(shares, (-1, 2)) + 2.0**-49).T
    errors = flights.to_frame().with_columns(
        late=late * (settings.departure_error_seconds or 0) / step_seconds,
        slow=np.maximum(slow * (settings.speed_error or 0), LEAST_PACE - 1),
    )
    planned, first = pl.col("enter", "leave"), pl.col("enter").min().over("flight")
    return (
        planned_stays(flown_paths)
        .join(errors, on="flight", maintain_order="left")
        .with_columns(planned + pl.col("late") + (planned - first) * pl.col("slow"))
        .select(*TABLES["tracks"])
    )
