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
