"""Reading a table with one row for each flight."""

import math
import re
from functools import partial

import numpy as np
from numpy.typing import NDArray

from demand.clock import DAY, HOUR, STEP_DECIMALS, Clock, Floats, Integers, Moment, Window
from demand.schedule import FLIGHT, Flights, Schedule
from planning.limits import MAX_REQUESTS, MAX_SEATS
from simcore.inputs.messages import counted
from simcore.inputs.positions.columns import END_ROLES, ENDS
from simcore.inputs.sites.layout import Layout
from simcore.inputs.tables.numbers import readings
from simcore.inputs.tables.reader import check_roles, read_table
from simcore.inputs.tables.source import Source
from simcore.inputs.tables.table import Table
from simcore.inputs.times.columns import TimeColumns, time_roles
from simcore.inputs.times.spellings import TimeKeys, is_time
from simcore.inputs.trips.aircraft_types import type_named, warn_of_unread_types
from simcore.inputs.trips.amounts import OF_A_PARTY, check_other_amounts
from simcore.inputs.trips.ends import note_moves, read_ends
from simcore.inputs.values import is_missing

REQUEST_ROLES = (
    *ENDS,
    "route",
    "operator",
    "priority",
    "passengers",
    "aircraft_type",
    *time_roles("departure", "arrival"),
    *END_ROLES,
)

# An arrival that seems earlier than its departure is next day's, if the flight is then this short.
_LONGEST_OVERNIGHT_FLIGHT = 6 * HOUR
_MOST_DRAWN = 5 * MAX_REQUESTS
_IS_TOP = re.compile(
    r"(?i)\b(\d+|lowe(?:r|st))\W+(?:is\W+)?(?:the\W+)?(?:high|top|most|first|urgent)"
    r"|high\w*\W*=\W*(\d+)"
)
_SET_BY_KEYS = {
    "demand.lead_minutes": r"^lead\b|^(booked|requested|submitted) (at|on)$|^booking (time|date)",
    "demand.flexibility_minutes": r"^flexibility",
    "resubmission.max_wait_minutes or fleet.patience_minutes": r"^patience|^max\w* wait",
}


def schedule_of(
    flights: Flights,
    clock: Clock,
    source: Source,
    keys: TimeKeys,
    start: Moment | None,
    hours: float | None,
) -> Schedule:
    times = flights["departure"]
    earliest, latest = float(times[0]), float(times[-1])
    first_hour = math.floor(round(clock.hours_in(earliest), STEP_DECIMALS - 2))
    first = min(round(clock.steps_in(first_hour), STEP_DECIMALS), earliest)
    span = first, float(math.floor(latest) + 1)
    window, demand = Window.over(clock, *span, start, hours), keys.demand
    draws = demand.scale, demand.lead_minutes, demand.resample, demand.jitter_minutes
    schedule = Schedule(flights, window, *draws, span)
    flown, told = flights[schedule.is_flown], f"from {clock.show(earliest)} to {clock.show(latest)}"
    if not len(flown):
        raise source.error(
            f"no flight departs from {window}. They run {told}. Change demand.start or hours."
        )
    source.note(f"{counted(len(flights), 'flight')} in all, with departures {told}.")
    if len(flown) < len(flights):
        source.note(f"{len(flown):,} of them depart from {window}. The others are left out.")
    if len(flights) * demand.scale <= _MOST_DRAWN:
        return schedule
    source.warn("too many flights to draw for them all, so another demand.start draws afresh.")
    return Schedule(flown, window, *draws)


def read_flights(
    source: Source, layout: Layout, keys: TimeKeys, start: Moment | None, *, for_fleet: bool
) -> tuple[Flights, Clock]:
    """The flights in order of departure, and the clock that their steps count by."""
    check_roles("demand", source.keys.columns, REQUEST_ROLES)
    table = read_table(source, REQUEST_ROLES)
    table.use(optional=["passengers"] * for_fleet)
    if len(table) > MAX_REQUESTS:
        raise table.source.error(f"has over {MAX_REQUESTS:,} rows. Pick some with demand.where.")
    ends, km = read_ends(table, layout)
    table.use(optional=["operator"])
    columns = TimeColumns(table, "departure", "arrival", keys)
    moments, past, lengths = columns.read(periods=False)
    overnight = lengths.round(3) < 0
    lengths[overnight] += DAY
    too_long = (lengths < 0) | (lengths > _LONGEST_OVERNIGHT_FLIGHT)
    table.reject(overnight & too_long, "the arrival is before the departure")
    operators = table.read("operator", str, optional=True)
    priorities, types = _priorities(table), _aircraft_types(table, layout.aircraft_types)
    sizes = table.read("passengers", table.numbers("passengers").whole(MAX_SEATS, 1), optional=True)
    origins, destinations = np.array(ends, dtype=float)
    rows = _trips(
        table, np.array(table.good_rows()), origins == destinations, snapped=km is not None
    )
    columns.check_alike(moments, rows.tolist())
    moments, past = [moments[at] for at in rows.tolist()], past[rows]
    _check_likely_slips(table, moments, past)
    if for_fleet:
        table.mind_count("passengers", OF_A_PARTY, "the size of each party")
    table.mind_keys(_SET_BY_KEYS)
    table.note_columns(counted(len(rows), "request"))
    if km is not None:
        note_moves(table, km[:, rows])

    clock = Clock.covering(list(dict.fromkeys(moments)), start, keys.step_minutes)
    flights = np.empty(len(rows), FLIGHT)
    seconds = np.array([past, past + lengths[rows]])
    flights["departure"], flights["arrival"] = clock.steps_after(moments, seconds)
    flights["origin"] = origins[rows] + layout.resource(0)
    flights["destination"] = destinations[rows] + layout.resource(0)
    flights["operator"] = np.array(operators, dtype=object)[rows]
    flights["priority"] = np.array(priorities, dtype=object)[rows]
    flights["aircraft_type"] = np.array(types, dtype=object)[rows]
    if "aircraft_type" in table.used and (untyped := [at for at in rows.tolist() if not types[at]]):
        how = "may go in any of its fleet's" if for_fleet else "gets one by share"
        table.source.warn(f"a trip with no aircraft type {how} ({table.cite(*untyped)}).")
    if "passengers" in table.used and (unsized := [at for at in rows.tolist() if not sizes[at]]):
        table.source.warn(f"a party with no size is taken as 1 passenger ({table.cite(*unsized)}).")
    flights["passengers"] = np.array([size or 1 for size in sizes])[rows]
    return flights[flights["departure"].argsort(kind="stable")], clock


def _aircraft_types(table: Table, known: tuple[str, ...]) -> list[str | None]:
    table.use(optional=["aircraft_type"] * bool(known))
    for header in () if known else table.candidates("aircraft_type"):
        table.source.warn(
            f"column {header!r} is not used, so all flights are alike. To tell them apart, give "
            "each of its values an [aircraft_types.NAME] table."
        )
    warn_of_unread_types(table, known, is_schedule=True)
    return table.read("aircraft_type", partial(type_named, known), optional=True)


def _priorities(table: Table) -> list[float | None]:
    """A column that gives no sure order is passed over, with a warning."""
    headers = table.candidates("priority")
    if doubt := next(filter(None, (_doubt_of_priority(table, each) for each in headers)), None):
        table.source.warn(
            f"{doubt}, so it gives no flight priority. For that, give one column of numbers, "
            "where higher goes first."
        )
        return [None] * len(table)
    table.use(optional=["priority"])
    return table.read("priority", table.numbers("priority").any, optional=True)


def _doubt_of_priority(table: Table, header: str) -> str | None:
    keys, texts = table.source.keys, [at for at in table.distinct(header) if not is_missing(at)]
    numbers = list(map(readings, texts))
    # Under these keys, a stray word among numbers is a bad row.
    is_meant = ("priority" in keys.columns or keys.skip_bad_rows) and table.holds(header, readings)
    if not (all(numbers) or is_meant):
        return f"column {header!r} has words, such as {texts[numbers.index({})]!r}"
    if not table.agree([table.candidates("priority")[0], header]):
        return f"column {header!r} has a rival"
    highest = max((number for each in numbers for number in each.values()), default=0)
    stated = list(map("".join, _IS_TOP.findall(header)))
    if stated and all(not top.isdigit() or int(top) < highest for top in stated):
        return f"column {header!r} puts low numbers first"
    return None


def _trips(table: Table, rows: Integers, circular: NDArray[np.bool_], *, snapped: bool) -> Integers:
    """Without journeys too short to fly. One that names a vertiport twice may be a slip."""
    if not (loops := rows[circular[rows]].tolist()):
        return rows
    told = f"{counted(len(loops), 'trip')} with both ends at one vertiport ({table.cite(*loops)})"
    if not (snapped or table.source.keys.skip_bad_rows):
        table.source.warn(
            f"{told} will be rejected. To leave such trips out, set demand.skip_bad_rows = true."
        )
        return rows
    if len(loops) == len(rows):
        raise table.source.error(f"has only {told}. Check its two ends and the vertiports.")
    table.source.warn(f"left out {told}.")
    return rows[~circular[rows]]


def _check_likely_slips(table: Table, moments: list[Moment], past: Floats) -> None:
    for header in table.candidates("count"):
        table.source.warn(
            f"each row is one flight, whatever column {header!r} says. If that column counts "
            "flights, give the file as demand.od_counts."
        )
    check_other_amounts(table, has_counts=False)
    table.warn_of_status("cancel", "flight")
    if past.any() or not all(moment.day and not moment.seconds for moment in set(moments)):
        return
    dates = table.used["departure"]
    for header in table.unused:
        if table.holds(header, lambda text: (moment := is_time(text)) and not moment.day):
            line = table.source.columns_line(date=dates, departure=header)
            raise table.bad_column(header, f"has times, and {dates!r} has only dates. Add {line}.")
    table.source.warn(
        "every departure is at midnight. If the times are in another column, add "
        f"{table.source.columns_line(date=dates, departure='…')}."
    )
