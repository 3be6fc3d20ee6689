import math
from collections import Counter

import pytest
from scipy import stats

from planning.errors import InputError


@pytest.fixture
def flights(load_abc, write):
    """Loads flights from Alpha to Bravo. Each row gives the cells under `header`."""

    def flights(*rows, header="departure", **keys):
        lines = [f"origin,destination,{header}", *(f"Alpha,Bravo,{row}" for row in rows)]
        return load_abc(requests=write("\n".join(lines)), **keys)

    return flights


@pytest.fixture
def departures(flights, draw):
    return lambda *rows, **keys: [trip.departure for trip in draw(flights(*rows, **keys))]


def test_a_flight_gets_the_first_step_at_or_after_its_time(flights, draw):
    trips = draw(flights("06:05:01", "24:00:00", "00:00", "6:05"))
    assert [trip.departure for trip in trips] == [0, 73, 74, 288]
    assert [math.ceil(trip.submitted) for trip in trips] == [-1, 72, 73, 287]


@pytest.mark.parametrize("step_seconds", [6, 18, 42, 420])
def test_float_error_never_moves_a_flight_to_the_next_step(step_seconds, flights, draw):
    hours = [repr(step * step_seconds / 3600) for step in range(500)]
    inputs = flights(*hours, time_unit="hours", step_minutes=step_seconds / 60, lead_minutes=7)
    lead = math.ceil(420 / step_seconds)
    steps = [(trip.departure, math.ceil(trip.submitted)) for trip in draw(inputs)]
    assert steps == [(step, step - 1 - lead) for step in range(500)]


@pytest.mark.parametrize(
    ("cell", "keys"),
    [
        ("21900", {"time_unit": "seconds"}),
        ("365", {"header": "Departure (min)"}),
        ("73", {"header": "departure_step"}),
        ("0605", {"time_unit": "hhmm"}),
        ("0.253472223", {"time_unit": "spreadsheet"}),
        ("45730.253472223", {"time_unit": "spreadsheet"}),
        ("0605 hrs", {}),
        ("6:05,false", {"header": "time,is_pm"}),
        ("1741932300", {"time_unit": "unix"}),
        ("21900,06:05:00", {"header": "pushback_time,pushback_datetime"}),
    ],
)
def test_numbers_with_a_unit(cell, keys, departures):
    assert departures(cell, **keys) == [73]


def test_step_zero_is_the_first_flights_midnight(flights, departures):
    rows = ("13/03/2025 00:05", "12/03/2025 23:55")
    assert departures(*rows) == [287, 289]
    assert flights(*rows).start == "2025-03-12T00:00:00"
    assert departures("1/2/2025 0:00", "1/3/2025 0:00", day_first=False) == [0, 288]


def test_dates_or_day_numbers_may_have_their_own_column(departures):
    assert departures("2025-03-15,1:00", "2025-03-14,2:00", header="date,time") == [24, 300]
    assert departures("1,1:00", "0,2:00", header="day,time") == [24, 300]


def test_zones_give_elapsed_time_across_a_clock_change(flights, departures):
    rows = ("2025-03-09T01:55-08:00", "2025-03-09T03:00-07:00")
    assert departures(*rows) == [23, 24]
    assert flights(*rows).start == "2025-03-09T00:00:00-08:00"


def test_arrivals_and_operators_are_optional_in_each_row(flights, draw):
    trips = draw(flights("6:00,6:31,Blue", "7:00,,", "23:50,0:20,Red", header="etd,eta,airline"))
    assert [(t.arrival, t.operator) for t in trips] == [(79, "Blue"), (None, None), (292, "Red")]


def test_a_window_keeps_the_clock(flights, departures):
    rows = ("05:59", "06:00", "06:59", "07:00")
    assert departures(*rows, start="06:00", hours=1) == [72, 84]
    assert departures(*rows, hours=1) == [72]
    assert "2 of them depart from 06:00 to 07:00" in flights(*rows, start="6:00", hours=1).notes[-1]


def test_a_dated_start_picks_a_day_from_years(departures):
    assert departures("2019-01-01 1:00", "2025-03-14 2:00", start="2025-03-14", hours=24) == [24]


@pytest.mark.parametrize("step_minutes", [5, 7, 0.3])
def test_the_resolved_hours_hold_the_whole_file(step_minutes, flights, draw):
    whole = flights("06:10", "24:00:00", step_minutes=step_minutes)
    again = flights("06:10", "24:00:00", step_minutes=step_minutes, hours=whole.hours)
    assert len(draw(whole)) == 2
    assert draw(again) == draw(whole)


@pytest.mark.parametrize(
    ("rows", "keys", "message"),
    [
        (["300"], {}, "bare numbers such as 300, with no unit"),
        (["6:00", "7:00", "300"], {}, "line 4: departure '300' is not a time"),
        (["3/4/2025 6:00"], {"skip_bad_rows": True}, "day or the month first"),
        (["13/4/2025 6:00", "4/13/2025 6:00"], {}, "has the day first, but"),
        (["2025-03-14 6:00", "7:00"], {}, "line 2 has a date.*line 3 has no date"),
        (["6:00Z", "7:00"], {}, "line 3 has no date and no zone"),
        (["6:00 PST", "7:00 PDT"], {}, "use offsets"),
        (["9:00,8:00"], {"header": "departure,arrival"}, "line 2: the arrival is before"),
        (["6:00,6:10"], {"header": "etd,takeoff"}, r'add columns = \{ departure = "etd" \}'),
        (["300,0:06"], {"header": "dep,pushback"}, "could be column 'dep' or 'pushback'"),
        (["2025-03-14 6:00", "2052-03-14 6:00"], {}, "2052-03-14 06:05, past the limit"),
        (["6:00"], {"start": "8:00", "hours": 1}, "no flight departs from 08:00 to 09:00"),
        (["6:00"], {"start": "8:00"}, "none is left after demand.start"),
        (["6:00"], {"start": "soon"}, "demand.start: 'soon' is not a time"),
        (["6:00"], {"columns": {"departur": "x"}}, "Did you mean 'departure'"),
        (["6:00"], {"columns": {"off": "departure"}}, 'write departure = "off"'),
        (["6:00"], {"columns": {"departure": "depature"}}, "has no column 'depature'"),
    ],
)
def test_doubtful_times_are_refused(rows, keys, message, flights):
    with pytest.raises(InputError, match=message):
        flights(*rows, **keys)


def test_likely_slips_are_pointed_out(flights):
    assert "each row is one flight" in flights("6:00,4", header="time,trips").warnings[0]
    assert "every departure is at midnight" in flights("2025-03-14").warnings[0]


def test_a_flight_to_its_own_origin_is_passed_on_unless_bad_rows_are_skipped(load_abc, write, draw):
    path = write("from,to,time\nALPHA,alpha,6:00\nAlpha,Bravo,7:00")
    inputs = load_abc(requests=path)
    assert [trip.origin == trip.destination for trip in draw(inputs)] == [True, False]
    assert "set demand.skip_bad_rows = true" in inputs.warnings[0]
    assert [trip.departure for trip in draw(load_abc(requests=path, skip_bad_rows=True))] == [84]


def test_a_trip_whose_ends_snap_to_one_vertiport_is_left_out(load, write, draw):
    ports = write("lat,lon\n60.2,10\n60,10.3\n", "ports.csv")
    trips = write("o_lat,o_lon,d_lat,d_lon,time\n60.2,10,60.21,10,6:00\n60.2,10,60,10.3,7:00\n")
    inputs = load({"vertiports": ports}, requests=trips)
    assert [trip.departure for trip in draw(inputs)] == [84]
    assert "left out 1 trip with both ends at one vertiport (line 2)" in inputs.warnings[0]


def test_the_notes_tell_how_a_schedule_was_read(flights):
    notes = flights("2025-03-14,6:05", "2025-03-15,6:10", header="pickup_date,pickup_time").notes
    assert "departure from 'pickup_time', date from 'pickup_date'" in notes[-2]
    assert (
        "2 flights in all, with departures from 2025-03-14 06:05 to 2025-03-15 06:10" in notes[-1]
    )


def test_one_offset_throughout_is_no_range_and_offsets_may_have_a_column(departures):
    assert departures("06:00-07:00", "06:30-07:00") == [72, 78]
    assert departures("6:00,+01:00", "6:00,-01:00", header="time,utc_offset") == [72, 96]


def test_scaling_keeps_the_day_and_adds_to_it(departures):
    rows, keys = [str(step) for step in range(2000)], {"time_unit": "steps"}
    less, more = (Counter(departures(*rows, scale=scale, **keys)) for scale in (1.2, 1.5))
    assert len(more) == 2000
    assert set(more.values()) == {1, 2}
    assert less <= more
    assert stats.binomtest(more.total() - 2000, 2000, 0.5).pvalue > 0.001


def test_resampling_flies_each_flight_a_poisson_number_of_times(departures):
    copies = Counter(
        departures(*map(str, range(2000)), time_unit="steps", resample=True, scale=1.5)
    )
    observed = Counter(min(copies[step], 4) for step in range(2000))
    chances = [*stats.poisson(1.5).pmf(range(4)), stats.poisson(1.5).sf(3)]
    test = stats.chisquare([observed[n] for n in range(5)], [2000 * each for each in chances])
    assert test.pvalue > 0.001


def test_jitter_is_uniform_stays_in_the_window_and_keeps_the_duration(flights, draw):
    keys = {"scale": 1000, "jitter_minutes": 20, "start": "6:00", "hours": 2}
    trips = draw(flights("6:10,6:40", header="departure,arrival", **keys))
    times = [trip.submitted + 1 for trip in trips]
    assert times == sorted(times)
    assert stats.kstest(times, stats.uniform(72, 6).cdf).pvalue > 0.001
    assert {trip.arrival - trip.departure for trip in trips} == {6}


def test_trips_by_coordinates_use_the_nearest_vertiports(load, write, draw):
    # At 60°N a degree east is half as far as a degree north: East is nearer, though not in degrees.
    ports = write("name,lat,lon\nNorth,60.2,10\nEast,60,10.3\n", "ports.csv")
    trips = write("pickup_lat,pickup_lng,dropoff_lat,dropoff_lng,time\n60,10,60.5,10,6:00\n")
    inputs = load({"vertiports": ports}, requests=trips)
    [trip] = draw(inputs)
    assert list(map(inputs.airspace.name, (trip.origin, trip.destination))) == ["East", "North"]
    assert "33.4 km at most" in inputs.notes[-2]
    assert "1 of its trips' ends lie over 20 km" in inputs.warnings[-1]
