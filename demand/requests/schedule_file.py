"""Reading a table with one row for each flight."""

import math
from dataclasses import replace
from typing import NamedTuple

from demand.clock import STEP_DECIMALS, Clock, Window
from demand.places.layout import Layout
from demand.places.positions import END_ROLES
from demand.remarks import counted
from demand.requests.schedule import Schedule, ScheduledFlight
from demand.requests.trip_ends import TripEnds
from demand.tables.reader import read_table
from demand.tables.rows import Row
from demand.tables.source import Source
from demand.tables.table import Table
from demand.tables.time_columns import TimeColumns, TimeKeys, use_time_column
from demand.times import DAY, HOUR, Moment, comparable_zones
from demand.values import BadValue
from planning.limits import MAX_REQUESTS

REQUEST_ROLES = ("origin", "destination", "departure", "arrival", "date", "operator", *END_ROLES)

# An arrival that seems earlier than its departure is next day's, if the flight is then this short.
_LONGEST_OVERNIGHT_FLIGHT = 6 * HOUR


class _Request(NamedTuple):
    line: int
    origin: int
    destination: int
    departure: Moment
    arrival: Moment | None
    operator: str | None


def read_schedule(
    source: Source, layout: Layout, keys: TimeKeys, start: Moment | None, hours: float | None
) -> Schedule:
    requests = _read_requests(read_table(source, REQUEST_ROLES), layout, keys)
    clock = Clock.covering([request.departure for request in requests], start, keys.step_minutes)
    flights = sorted((_in_steps(each, clock) for each in requests), key=lambda f: f.departure)
    first_hour = math.floor(round(clock.hours_in(flights[0].departure), STEP_DECIMALS - 2))
    first = min(round(clock.steps_in(first_hour), STEP_DECIMALS), flights[0].departure)
    window = Window.over(clock, first, math.floor(flights[-1].departure) + 1, start, hours)
    inside = [flight for flight in flights if window.begin <= flight.departure < window.end]
    if not inside:
        raise source.error(
            f"no flight departs from {window}. They run from {clock.show(flights[0].departure)} "
            f"to {clock.show(flights[-1].departure)}. Change demand.start or hours."
        )
    if len(inside) < len(flights):
        source.note(f"{len(inside):,} of them depart from {window}. The others are left out.")
    return Schedule(inside, keys.demand, window)


def _read_requests(table: Table, layout: Layout, keys: TimeKeys) -> list[_Request]:
    if len(table) > MAX_REQUESTS:
        raise table.source.error(f"has over {MAX_REQUESTS:,} rows. Pick some with demand.where.")
    ends = TripEnds(table, layout)
    use_time_column(table, "departure", keys.step_minutes)
    if table.has("arrival"):
        use_time_column(table, "arrival", keys.step_minutes)
    table.use(optional=["date", "operator"])
    times = TimeColumns(table, ["departure", "arrival"], keys)

    def read(row: Row) -> _Request:
        departure = times.read(row, "departure")
        arrival = (
            _after(departure, times.read(row, "arrival")) if row.cells.get("arrival") else None
        )
        return _Request(
            row.line, *ends.read(row), departure, arrival, row.optional("operator", str)
        )

    requests = table.parse(read)
    times.check_alike((request.line, request.departure) for request in requests)
    table.note_columns(counted(len(requests), "request"))
    ends.remark()
    _warn_of_likely_slips(table, requests)
    return requests


def _after(departure: Moment, arrival: Moment) -> Moment:
    """The arrival, in the departure's day and zone."""
    if arrival.day and not departure.day:
        raise BadValue("the arrival has a date, but the departure has none")
    if not comparable_zones(arrival.zone, departure.zone):
        raise BadValue("the arrival's time zone is not written like the departure's")
    seconds = arrival.since(departure.day, departure.zone)
    if seconds < departure.seconds:
        seconds += DAY
        if not 0 <= seconds - departure.seconds <= _LONGEST_OVERNIGHT_FLIGHT:
            raise BadValue("the arrival is before the departure")
    return replace(departure, seconds=seconds)


def _in_steps(request: _Request, clock: Clock) -> ScheduledFlight:
    arrival = clock.steps(request.arrival) if request.arrival else None
    departure = clock.steps(request.departure)
    return ScheduledFlight(
        departure, request.origin, request.destination, arrival, request.operator
    )


def _warn_of_likely_slips(table: Table, requests: list[_Request]) -> None:
    for header in table.candidates("count"):
        table.source.warn(
            f"each row is one flight, whatever column {header!r} says. If that column counts "
            "flights, give the file as demand.od_counts."
        )
    if all(request.departure.day and not request.departure.seconds for request in requests):
        table.source.warn(
            "every departure is at midnight. If the times are in another column, add "
            f"{table.source.columns_line(date=table.used['departure'], departure='…')}."
        )
