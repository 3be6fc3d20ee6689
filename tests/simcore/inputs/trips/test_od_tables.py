import pytest

from planning.errors import InputError

LONG = "origin,destination,flights\nAlpha,Bravo,30\nAlpha,Charlie,10\nCharlie,Bravo,5\n"

SAME_DEMAND = {
    "unlabelled": "0,30,10\n0,0,0\n0,5,0\n",
    "labelled": ",Alpha,Bravo,Charlie\nAlpha,,30,10\nBravo,-,-,-\nCharlie,0,5,\n",
    "reordered and partial": "from/to;CHARLIE;bravo\ncharlie;0;5,0\nalpha;10;30\n",
    "header only": "Alpha,Bravo,Charlie\n0,30,10\n0,0,0\n0,5,0\n",
    "serial labels": ",0,1,2\n0,0,30,10\n1,0,0,0\n2,0,5,0\n",
    "title, totals": "OD\n\n,Bravo,Charlie,Total\nAlpha,30,10,40\nCharlie,5,0,5\nTotal,35,10,45",
    "split rows": LONG.replace("Alpha,Bravo,30", "Alpha,Bravo,20\nAlpha,Bravo,10"),
}


@pytest.mark.parametrize("text", SAME_DEMAND.values(), ids=SAME_DEMAND)
def test_every_form_of_a_matrix_gives_the_same_day(text, load_abc, write, draw):
    expected = draw(load_abc(od_counts=write(LONG), od_hours=1))
    assert draw(load_abc(od_counts=write(text), od_hours=1)) == expected


def test_a_column_for_each_pair_equals_a_long_table(load_abc, write, draw):
    long = "from,to,start,count\nAlpha,Bravo,0:00,9\nAlpha,Bravo,1:00,4\nBravo,Alpha,1:00,7\n"
    expected = draw(load_abc(od_counts=write(long)))
    wide = load_abc(
        od_counts=write("Alpha_Bravo,Bravo-Alpha,Alfa_Bravo,time_sec\n9,,1,0\n4,7,1,3600")
    )
    assert draw(wide) == expected
    assert "'Alfa_Bravo' names no two vertiports" in wide.warnings[0]


def test_the_diagonal_is_left_out_with_a_warning(load_abc, write):
    inputs = load_abc(od_counts=write("7,1,0\n0,2,0\n0,0,0\n"), od_hours=1)
    assert inputs.requests.expected_requests == 1
    assert "left out 9 that end at the vertiport where they start" in inputs.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1\n1,0\n", "2 × 2 with no names, but there are 3 vertiports"),
        (",Alpha,Bravo,Charly\nAlpha,0,1,1\n", "column 'Charly' is not a vertiport. Did you mean"),
        ("Bravo,Alpha,\n1,0,Alpha\n0,2,Bravo\n", "column 3 of the matrix has no name"),
        ("Alpha,Bravo,Charlie\n0,1,1\n", "3 destinations but 1 rows"),
        ("0,1,1\n1,0,-4\n1,1,0\n", "line 2: Charlie '-4' must be a number from 0"),
        ("0,0,0\n0,0,0\n0,0,0\n", "no demand between two vertiports"),
        ("from;to;n\nAlpha;Bravo;1,200\n", "could be 1.2 or 1200. Set demand.decimal"),
        ("from,to,start,n\nAlpha,Bravo,6:00,1\nAlpha,Bravo,7:00,1\n", "od_hours has no effect"),
        ("from,to,start,n\nAlpha,Bravo,6:00,1\n", "only one time"),
        ("from,to,start,end,n\nAlpha,Bravo,6:00,5:00,1\n", "line 2: its period does not end"),
    ],
)
def test_a_doubtful_table_is_refused(text, message, load_abc, write):
    with pytest.raises(InputError, match=message):
        load_abc(od_counts=write(text), od_hours=1)


def test_counts_need_to_say_how_long_they_cover(load_abc, write):
    with pytest.raises(InputError, match=r"demand\.od_hours = 24"):
        load_abc(od_counts=write(LONG))


@pytest.mark.parametrize(
    ("first", "second", "keys", "total"),
    [
        ("1,200", "2,5", {}, 3.7),
        ("1,200", "2.5", {}, 1202.5),
        ("1.200", "1.000,5", {}, 2200.5),
        ("1 200", "1e2", {}, 1300),
        ("1,200", "1", {"decimal": "."}, 1201),
    ],
)
def test_the_column_settles_its_decimal_mark(first, second, keys, total, load_abc, write):
    table = write(f"from;to;n\nAlpha;Bravo;{first}\nBravo;Alpha;{second}\n")
    inputs = load_abc(od_counts=table, od_hours=1, **keys)
    assert inputs.requests.expected_requests == pytest.approx(total)


@pytest.mark.parametrize(
    "text",
    [
        "from,to,period,n\nAlpha,Bravo,06:00-06:30,20\nAlpha,Bravo,06:30-07:00,40\n",
        "from,to,time,n\nAlpha,Bravo,6:00 to 6:30 AM,20\nAlpha,Bravo,6:30 to 7:00 AM,40\n",
        "from,to,time,flights per hour\nAlpha,Bravo,6:00,40\nAlpha,Bravo,6:30,80\n",
        "from,to,hour,minute,n\nAlpha,Bravo,6,0,20\nAlpha,Bravo,6,30,40\n",
        "from,to,06:00,06:30\nAlpha,Bravo,20,40\n",
        "route,start,n\nAlpha>Bravo,6:00,20\nAlpha>Bravo,6:30,40\n",
    ],
)
def test_every_form_of_periods_gives_the_same_day(text, load_abc, write, draw):
    expected = draw(load_abc(od_counts=write("start,Alpha-Bravo\n6:00,20\n6:30,40\n")))
    assert draw(load_abc(od_counts=write(text))) == expected


def test_a_column_for_each_origin_sends_flights_to_every_other(load_abc, write, draw):
    inputs = load_abc(od_counts=write("time,Alpha,Bravo\n6:00,90,0\n6:15,0,60\n"))
    assert (inputs.requests.expected_requests, inputs.hours) == (150, 0.5)
    flown = {(t.origin - 225, t.destination - 225, t.submitted < 75) for t in draw(inputs)}
    assert flown == {(0, 1, True), (0, 2, True), (1, 0, False), (1, 2, False)}


def test_a_stated_period_is_not_overruled(load_abc, write):
    table = write("from,to,flights per hour\nAlpha,Bravo,30\n")
    with pytest.raises(InputError, match=r"counts cover 1 h.*Remove that key.*set hours"):
        load_abc(od_counts=table, od_hours=3)
    assert load_abc(od_counts=table, hours=3).requests.expected_requests == 90
    assert load_abc(od_counts=table, profile=[1, 2]).requests.expected_requests == 60


@pytest.mark.parametrize(
    "cells", [("06:00-07:00", "07:00-09:00"), ("6-7", "7-9"), ("6-7am", "7-9am")]
)
def test_a_profile_of_ranges_ends_with_the_last(cells, load, write):
    inputs = load(profile=write("hour,weight\n{},1\n{},3\n".format(*cells)))
    assert (inputs.first_step, inputs.end_step) == (72, 108)
