"""The tables that figures are given: what to say of a wrong one, and which rows are trips."""

import inspect
import re
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar, get_args

import polars as pl

from analysis.measures.registry import MINUTES, STEPS
from analysis.saved.migrations import with_endings
from analysis.tables.study import STEP
from analysis.tables.trips import carrying_trips, one_per_trip

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_TRIP_COLUMNS = {
    *("flight", "original", "status", "tdc_total", "due", "departure"),
    *("requested_departure", "requested_arrival"),
}


def checks_tables(plot: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Answer a wrong table with the example in the function's docstring."""
    signature = inspect.signature(plot)

    def advice() -> str:
        paragraphs = (inspect.getdoc(plot) or "").split("\n\n")
        return "".join(f" Call it as in {example.strip()}" for example in paragraphs[1:2])

    @wraps(plot)
    def checked(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        for name, value in signature.bind(*args, **kwargs).arguments.items():
            kind = signature.parameters[name].annotation
            if pl.DataFrame in (kind, *get_args(kind)) and not isinstance(value, kind):
                given = f"{type(value).__module__.partition('.')[0]} " * hasattr(value, "columns")
                raise TypeError(
                    f"{plot.__name__} takes a Polars DataFrame as `{name}`, "
                    f"not a {given}{type(value).__name__}.{advice()}"
                )
        try:
            return plot(*args, **kwargs)
        except pl.exceptions.ColumnNotFoundError as error:
            column = re.search(r'"[^"]*"|$', str(error))
            raise ValueError(
                f"{plot.__name__} needs a column {column and column[0]} that its table lacks."
                f"{advice()}"
            ) from None

    return checked


def in_one_unit(flights: pl.LazyFrame, column: str) -> tuple[pl.LazyFrame, str]:
    """The flights and that delay's unit, which is minutes if their step was swept or drawn."""
    if STEP not in flights.collect_schema():
        return flights, STEPS
    return flights.with_columns(pl.col(column) * pl.col(STEP)), MINUTES


def trips_of(flights: pl.LazyFrame) -> pl.LazyFrame:
    """One row for each trip, with no delay unless it reached its destination."""
    flights, columns = carrying_trips(flights), flights.collect_schema().names()
    day = [key for key in ("point", "replication") if key in columns]
    if _TRIP_COLUMNS.issubset(columns):
        has_copies = (pl.col("flight") != pl.col("original")).any()
        # Runs stacked with nothing to tell them apart reuse their flights' numbers.
        are_told_apart = pl.struct(*day, "flight").is_unique().all()
        tests = (flights.select(test) for test in (has_copies, are_told_apart))
        if all(test.collect(engine="streaming").item() for test in tests):
            if "ending" not in columns and "reason" in columns:  # An earlier format's own file.
                flights = with_endings(flights)
            flights = one_per_trip(flights, *day)
    if "status" not in columns:
        return flights
    delays = (column for column in ("tdc", "tdc_total") if column in columns)
    return flights.with_columns(pl.when(status="planned").then(delay) for delay in delays)
