"""A file that could mean two things is refused, and every remedy that the message offers works."""

import re
import tomllib

import pytest

from planning.errors import InputError

SITES = "name,lat,lon\nA,47.41,8.51\nB,47.55,8.70\nC,47.30,8.81\n"
ONE_FLIGHT = "from,to,time\nA,B,6:00\n"


def remedies(message):
    """Each (section, keys) that a message tells its reader to set."""
    for line, section in re.findall(r"(\w+ = [{\[].*?[}\]]) under \[(\w+)\]", message):
        yield section, tomllib.loads(line)
    value = r'(?:"[^"]*"|true|false)'
    choices = rf"[Ss]et (\w+)\.(\w+) to ({value}(?:(?: for ranges)?,? or (?:to )?{value})*)"
    for section, key, values in re.findall(choices, message):
        for each in re.findall(value, values):
            yield section, tomllib.loads(f"{key} = {each}")


@pytest.fixture
def follow(load, write):
    def follow(outcome, sites=SITES, warned=False, **demand):
        """What comes of each remedy in turn."""
        files = {key: write(text, key) for key, text in demand.items() if "\n" in str(text)}
        keys = {"airspace": {"vertiports": write(sites, "sites")}, "demand": demand | files}
        if warned:
            told = load(keys["airspace"], **keys["demand"]).warnings[0]
        else:
            with pytest.raises(InputError) as refusal:
                load(keys["airspace"], **keys["demand"])
            told = str(refusal.value)
        mended = (keys | {at: keys[at] | line} for at, line in remedies(told))
        return [outcome(load(each["airspace"], **each["demand"])) for each in mended]

    return follow


@pytest.mark.parametrize(
    ("header", "rows", "departures"),
    [
        ("Datum,time", ["2025-03-14,6:00", "2025-03-15,6:00"], [[72, 360], [72, 72]]),
        ("sim_day,time", ["0,6:00", "1,6:00"], [[72, 360], [72, 72]]),
        ("weekday,time", ["Mon,6:00", "Tue,7:00"], [[72], [72, 84]]),
        ("departure,Zeit", ["2025-03-14,6:00"], [[72], [0]]),
        ("Time (h)", ["605", "730"], [[7260, 8760], [73, 90]]),
        ("Time (h)", ["6.05", "7.30"], [[73, 88], [73, 90]]),
        ("Time (min)", ["0605"], [[121], [73]]),
        ("time", ["06:00-07:00", "06:30-11:00"], [[72, 78], [72, 126]]),
        ("hour,minuto", ["6,5"], [[73], [72]]),
        ("dayofweek,time", ["0,6:00", "1,6:00"], [[72, 360], [72, 72]]),
        ("day,time", ["31,6:00", "1,6:00"], [[360, 9000]]),
        ("date,time", ["30000,6:00"], [[72]]),
        ("hour,minute", ["6,360"], [[72]]),
        ("time,tz", ["6:00,Europe/Rome", "7:00,+01:00"], [[72, 84]]),
        ("dep_utc,arr_local", ["6:00,8:30"], [[72]]),
        ("year,mo month,day,time", ["2025,3,31,6:00", "2025,4,1,6:00"], [[72, 360], [360, 9000]]),
        ("time,period", ["6:00,morning", "6:00,evening"], [[72, 216], [72, 72]]),
        ("time,shift", ["6:00,AM", "11:00,PM"], [[72, 276], [72, 132]]),
        ("week,day,time", ["1,0,6:00", "2,0,7:00"], [[72], [72, 84]]),
        ("time,Mon,Tue", ["6:00,1,0", "7:00,0,1"], [[72], [72, 84]]),
        ("time,scenario", ["6:00,low", "7:00,high"], [[72], [72, 84]]),
        ("time,headway_secs", ["6:00,600"], [[72]]),
        ("month,day,time", ["3,31,6:00", "4,1,6:00"], None),
    ],
)
def test_times(header, rows, departures, follow, draw, load, write):
    text = "\n".join([f"from,to,{header}", *(f"A,B,{row}" for row in rows)])
    if departures:
        assert follow(lambda got: [t.departure for t in draw(got)], requests=text) == departures
        return
    with pytest.raises(InputError, match=r"no year.*set demand\.start"):
        load({"vertiports": write(SITES, "sites")}, requests=write(text))
    inputs = load({"vertiports": write(SITES, "sites")}, requests=write(text), start="2025-03-31")
    assert [trip.departure for trip in draw(inputs)] == [72, 360]


@pytest.fixture
def routes(draw):
    def routes(inputs):
        name = inputs.airspace.name
        return sorted({name(trip.origin) + name(trip.destination) for trip in draw(inputs)})

    return routes


@pytest.mark.parametrize(
    ("sites", "demand", "flown"),
    [
        (SITES.replace("name", "zone"), {"requests": ONE_FLIGHT}, [["AB"]]),
        ("name,zone,row,col\nX,B,1,1\nY,A,9,9\n", {"requests": ONE_FLIGHT}, [["YX"]]),
        (
            "name,id,code,row,col\nX,A,B,1,1\nY,B,A,9,9\n",
            {"requests": ONE_FLIGHT},
            [["XY"], ["YX"]],
        ),
        (
            "name,id,TAZ,row,col\nA,1,2,1,1\nB,2,1,9,9\n",
            {"requests": "from,to,time\n1,2,6:00\n"},
            [["AB"], ["BA"]],
        ),
        (
            "id,name,row,col\n1,A,1,1\n2,B,1,9\n3,C,9,1\n4,C,9,9\n",
            {"requests": ONE_FLIGHT},
            [["12"], ["AB"]],
        ),
        (SITES, {"od_counts": "To,A,B\nA,0,30\nB,0,0\n", "od_hours": 1}, [["AB"], ["BA"]]),
        (SITES, {"od_counts": ",From\n,A,B\nA,0,30\nB,0,0\n", "od_hours": 1}, [["AB"], ["BA"]]),
        (SITES, {"od_counts": ",A,B,rank\nA,0,30,1\nB,0,0,2\n", "od_hours": 1}, [["AB"]]),
        (SITES, {"od_counts": "from,to,Trips (000s)\nA,B,30\n", "od_hours": 1}, [["AB"]]),
        (
            "name,taz,row,col\nA,2,1,1\nB,1,9,9\n",
            {"od_counts": ",1,2\n1,0,30\n2,0,0\n", "od_hours": 1},
            [["BA"], ["AB"]],
        ),
    ],
)
def test_ends(sites, demand, flown, follow, routes):
    assert follow(routes, sites, **demand) == flown


@pytest.mark.parametrize(
    ("header", "rows", "totals"),
    [
        ("year,trips", ["2030,10", "2035,20"], [10, 30]),
        ("mode,trips", ["air,10", "car,20", "Total,30"], [30]),
        ("mode,06:00,07:00", ["air,10,1", "car,20,1", "Total,30,2"], [32]),
        ("trips,expansion_factor", ["10,15"], [10]),
    ],
)
def test_rows_that_must_not_be_added_up(header, rows, totals, follow):
    table = "\n".join([f"from,to,{header}", *(f"A,B,{row}" for row in rows)])
    hours = {} if ":" in header else {"od_hours": 1}
    said = follow(lambda got: " ".join(got.notes), od_counts=table, **hours)
    assert [int(re.search(r"add up to (\d+)", notes)[1]) for notes in said] == totals


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        ("mode,hour,trips\nair,6,1\ncar,6,2\nair,7,1", "differ in 'mode' are added up"),
        ("hour,trips\n8,1\n17,1", "taken to last 540 minutes"),
    ],
)
def test_a_doubtful_sum_is_warned_of(table, warning, load_abc, write):
    text = "from,to," + table.replace("\n", "\nAlpha,Bravo,")
    [said] = load_abc(od_counts=write(text)).warnings
    assert warning in said


@pytest.mark.parametrize("header", ["hour ending", "Hour (period ending)"])
def test_a_time_may_end_its_period(header, load_abc, write):
    got = load_abc(od_counts=write(f"from,to,{header},n\nAlpha,Bravo,7:00,5\nAlpha,Bravo,8:00,9"))
    assert (got.first_step, got.end_step) == (72, 96)


@pytest.mark.parametrize(
    "table",
    [
        "Attraction/Production,A,B\nA,0,30\nB,0,0\n",
        ",,Origin,\n,,A,B\nDestination,A,0,30\n,B,0,0\n",
    ],
)
def test_other_ways_to_say_that_rows_are_destinations(table, load, write, routes):
    got = load({"vertiports": write(SITES, "sites")}, od_counts=write(table), od_hours=1)
    assert routes(got) == ["BA"]


def test_am_or_pm_beside_a_24_hour_clock_is_only_a_label(load_abc, write, draw):
    rows = ("12:15,AM", "11:40,PM", "17:30,PM")
    file = write("\nAlpha,Bravo,".join(["from,to,time,team", *rows]))
    assert [trip.departure for trip in draw(load_abc(requests=file))] == [140, 147, 210]


@pytest.mark.parametrize(
    "demand",
    [
        {"od_counts": "Trips to work,,,\n,,A,B\n,A,0,30\n,B,0,0\n", "od_hours": 1},
        {"od_counts": "from,to,hour (week ending 9 May),n\nA,B,0:00,9\nA,B,1:00,9\n"},
        {"requests": "from,to,time,dep_ap,priority (1 = urgent)\nA,B,0:30,EGLL,1\n"},
        {
            "od_counts": "from,to,year,n\nA,B,2030,30\nX,B,2030,1\nY,B,2040,1\n",
            "od_hours": 1,
            "skip_bad_rows": True,
        },
    ],
)
def test_what_only_looks_as_if_it_bears_changes_nothing(demand, load, write, routes):
    files = {key: write(text) for key, text in demand.items() if isinstance(text, str)}
    got = load({"vertiports": write(SITES, "sites")}, **demand | files)
    assert (routes(got), got.first_step) == (["AB"], 0)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("priority (1=highest)", ["1", "2"]),
        ("priority", ["P1", "P2"]),
        ("priority,priority_class", ["1,2", "2,1"]),
        ("flight_minutes", ["25", "40"]),
        ("minutes", ["25", "75"]),
        ("tag", ["vip", "cargo"]),
        ("day_part", ["early", "late"]),
        ("last_inspection_date", ["2024-01-03", "2024-05-06"]),
        ("label", ["morning", "afternoon"]),
        ("frequency", ["118.1", "121.35"]),
        ("price_multiplier", ["1.5", "2"]),
        ("date,trip_date", ["2025-03-14,2025-01-01", "2025-03-14,2025-01-02"]),
    ],
)
def test_a_schedule_with_a_column_about_something_else_is_flown(
    header, cells, load_abc, write, draw
):
    rows = map("Alpha,Bravo,{},{}".format, ("6:00", "12:00"), cells)
    inputs = load_abc(requests=write("\n".join([f"from,to,time,{header}", *rows])))
    assert [(trip.departure, trip.priority) for trip in draw(inputs)] == [(72, None), (144, None)]
    [warning] = inputs.warnings
    assert repr(header.split(",")[-1]) in warning


def test_a_stray_word_among_priorities_may_be_skipped(load_abc, write, draw):
    rows = "\nAlpha,Bravo,".join(["from,to,time,priority", "6:00,1", "7:00,?", "8:00,2"])
    inputs = load_abc(requests=write(rows), skip_bad_rows=True)
    assert [trip.priority for trip in draw(inputs)] == [1, 2]


def test_the_end_of_a_season_is_not_the_day_of_arrival(load_abc, write, draw):
    text = "from,to,date,dep,arr,end_date\nAlpha,Bravo,2025-03-14,6:00,7:00,2025-10-25"
    assert [trip.arrival for trip in draw(load_abc(requests=write(text)))] == [84]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("trips,headway", ["10,5", "20,15"]),
        ("trips,use_case", ["10,commute", "20,tour"]),
        ("trips,time_of_day", ["10,early", "20,late"]),
        ("trips,date", ["10,2025-03-14", "20,2025-03-15"]),
        ("trips,period", ["10,06:00-07:00", "20,07:00-08:00"]),
        ("trips,trips per day", ["10,1", "20,2"]),
        ("trips (per pair)", ["10", "20"]),
        ("trips (00:00-24:00)", ["10", "20"]),
    ],
)
def test_counts_with_their_hours_given_are_added_up(header, cells, load_abc, write):
    text = "\nAlpha,Bravo,".join([f"from,to,{header}", *cells])
    inputs = load_abc(od_counts=write(text), od_hours=24)
    assert inputs.requests.expected_requests == pytest.approx(30)
    assert bool(inputs.warnings) == ("," in header)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("region,capacity (per time step)", ["N,4", "S,4"]),
        ("capacity,gps_lat", ["4,47.1", "4,47.2"]),
        ("capacity,hourly capacity", ["4,30", "4,30"]),
        ("capacity,capacity_per_hour", ["4,48", "4,48"]),
    ],
)
def test_sites_with_a_column_about_something_else_are_read(header, cells, load, write):
    text = "lon,lat,{}\n8.5,47.4,{}\n8.8,47.5,{}".format(header, *cells)
    inputs = load({"vertiports": write(text)})
    assert list(inputs.coordinates.values())[-2:] == [(47.4, 8.5), (47.5, 8.8)]
    assert [port.arrival_capacity for port in inputs.airspace.vertiports] == [4, 4]


FROM_1 = "name,row,col\n1,1,1\n2,1,9\n3,9,5\n"


@pytest.mark.parametrize(
    "table",
    [
        ",0,1,2\n0,0,0,30\n1,0,0,0\n2,0,30,0",
        ",name,lat,lon,0,1,2\n0,1,47,8,0,0,30\n1,2,47,9,0,0,0\n2,3,48,8,0,30,0",
        "name,0,1,2\n1,0,0,30\n2,0,0,0\n3,0,30,0",
        "origin,0,1,2,Total\n0,0,0,30,30\n1,0,0,0,0\n2,0,30,0,30\nTotal,0,30,30,60",
        "index,name,1,2,3\n0,1,0,0,30\n1,2,0,0,0\n2,3,0,30,0",
    ],
)
def test_a_matrix_that_counts_from_0_follows_the_sites_order(table, load, write, routes):
    got = load({"vertiports": write(FROM_1, "sites")}, od_counts=write(table), od_hours=1)
    assert routes(got) == ["13", "32"]


@pytest.mark.parametrize(
    "demand",
    [
        {"requests": "from,to,time\n0,2,6:00\n1,2,7:00", "skip_bad_rows": True},
        {"requests": "route,time\n0-1,6:00\n1-2,7:00\n2-1,7:00"},
        {"od_counts": "from,to,n\n0,1,5\n1,0,5", "od_hours": 1},
        {"od_counts": "hour,0_1,1_2\n6,5,5\n7,5,5"},
        {"od_counts": ",1,2,3\n0,0,0,30\n1,0,0,0\n2,0,30,0", "od_hours": 1},
        {"od_counts": ",0,1\n0,0,30", "od_hours": 1},
    ],
)
def test_other_labels_from_0_are_refused_with_no_advice_to_skip(demand, load, write):
    files = {key: write(text) for key, text in demand.items() if isinstance(text, str)}
    with pytest.raises(InputError, match="seem to count from 0") as refusal:
        load({"vertiports": write(FROM_1, "sites")}, **demand | files)
    assert "skip" not in str(refusal.value)


def test_a_column_that_counts_from_0_is_offered(follow, routes):
    sites = "n,name,row,col\n0,1,1,1\n1,2,1,9\n2,3,9,5\n"
    assert follow(routes, sites, requests="from,to,time\n0,2,6:00\n") == [["13"]]


def test_a_short_year_may_come_first(load_abc, write):
    file = write("from,to,date,time\nAlpha,Bravo,25/03/14,6:00\nAlpha,Bravo,25/03/15,6:00")
    with pytest.raises(InputError, match="may have the year first"):
        load_abc(requests=file)


def test_counts_with_times_under_another_header(follow):
    table = "from,to,Zeit,n\nA,B,6:00,1\nA,B,7:00,2\n"
    found = follow(lambda got: got.first_step, warned=True, od_weights=table)
    assert found == [72, 0]


@pytest.mark.parametrize(
    ("sites", "first"),
    [
        ('name,coords\nA,"(48.1, 11.4)"\nB,"(48.3, 11.7)"\n', [(48.1, 11.4), (11.4, 48.1)]),
        ("lat (DD.MMSS),lon\n40.3,7\n40.5,7\n", [(40.3, 7)]),
        ("q,lat,lon\nW,40.6,74.2\nW,40.9,73.8\n", [(40.6, -74.2), (40.6, 74.2)]),
    ],
)
def test_positions(sites, first, follow):
    assert follow(lambda got: got.coordinates[got.airspace.sector_count], sites) == first


@pytest.mark.parametrize(
    ("header", "cells", "capacities"),
    [
        ("Max movements per hour", "24", [2, 12]),
        ("capacity (per shift)", "9", [9]),
        ("capacity,capacity_per_hour", "7,36", [3]),
        ("ground_access_capacity,flight_access_capacity", "500,6", [500, 12]),
    ],
)
def test_capacities(header, cells, capacities, follow):
    sites = f"row,col,{header}\n1,1,{cells}\n9,9,{cells}\n"
    found = follow(
        lambda got: got.airspace.vertiports[0].arrival_capacity, sites, "shift" not in header
    )
    assert found == capacities


@pytest.mark.parametrize("status", [("status", "Cancelled", "flown"), ("cancelled", "1", "0")])
def test_a_status_that_is_warned_of_can_be_left_out(load_abc, write, draw, status):
    path = write("from,to,time,{}\nAlpha,Bravo,6:00,{}\nAlpha,Bravo,7:00,{}\n".format(*status))
    [(_, keys)] = remedies(load_abc(requests=path).warnings[0])
    assert [trip.departure for trip in draw(load_abc(requests=path, **keys))] == [84]
