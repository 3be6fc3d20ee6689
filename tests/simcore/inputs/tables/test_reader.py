"""However a table was saved, it reads the same, or the message says why not."""

import gzip
import unicodedata
from datetime import datetime, time

import pytest
import xlsxwriter

from planning.errors import InputError

CLEAN = "name,lat,lon,capacity\nSão João,-23.5,-46.625,4\nCafé,-23.75,-46.5,1200\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

SAVED_AS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "Windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "decimal commas": EUROPEAN.replace("1200", "1.200"),
    "separator hint": "sep=;\n" + EUROPEAN,
    "titles": "Sites, 2025, draft\nBy us, for you\n\n" + EUROPEAN,
    "empty rows": CLEAN.replace("\n", "\n,,,\n \n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "index column": "".join(f"{at or ''},{line}\n" for at, line in enumerate(CLEAN.splitlines())),
    "spaces and quotes": CLEAN.replace(",", " , ").replace("1200", '"1,200"'),
    "other headers": CLEAN.replace("name,lat,lon,", "Vertiport ID,latitude_deg,LNG (°),"),
    "compass points": CLEAN.replace("-23.5,-46.625", "23.5 S,46°37'30\"W"),
}


@pytest.fixture
def sites(load):
    def sites(path, **keys):
        inputs = load({"vertiports": path, **keys})
        airspace, positions = inputs.airspace, inputs.coordinates
        return [
            (port.name, *positions[airspace.vertiport(port.name)], port.arrival_capacity)
            for port in airspace.vertiports
        ]

    return sites


@pytest.fixture
def workbook(tmp_path):
    def workbook(**sheets):
        path = tmp_path / "book.xlsx"
        with xlsxwriter.Workbook(path, {"default_date_format": "hh:mm"}) as book:
            for name, rows in sheets.items():
                sheet = book.add_worksheet(name)
                for at, row in enumerate(rows):
                    sheet.write_row(at + 2, 1, row)
        return path

    return workbook


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_a_table_reads_the_same_however_it_was_saved(content, sites, write):
    assert sites(write(content)) == [("São João", -23.5, -46.625, 4), ("Café", -23.75, -46.5, 1200)]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp949", ["강남 고속버스터미널", "잠실 종합운동장", "김포 국제공항"]),
        ("cp1251", ["Северный речной вокзал", "Красная площадь", "Аэропорт Внуково"]),
        ("cp932", ["東京ヘリポート", "羽田空港ターミナル", "みなとみらい"]),
    ],
)
def test_a_code_page_is_detected_and_the_guess_is_shown(encoding, names, load, write):
    rows = "".join(f"{name},{at * 5},1\n" for at, name in enumerate(names))
    inputs = load({"vertiports": write(f"name,row,col\n{rows}".encode(encoding))})
    assert [port.name for port in inputs.airspace.vertiports] == names
    assert f"read as {encoding}. If {names[0]!r} looks wrong" in inputs.warnings[0]


def test_the_encoding_can_be_stated(sites, write):
    path = write(CLEAN.replace("São João", "Łódź").encode("cp1250"))
    assert sites(path, encoding="cp1250")[0][0] == "Łódź"


def test_one_workbook_can_hold_every_table(load, workbook, draw):
    path = workbook(
        notes=[["Made up"]],
        sites=[["id", "row", "col"], [1, 1, 1], [2, 9, 9]],
        flights=[["From", "To", "Departure Time"], [1, 2, time(6, 5)], [2, 1, "25:00"]],
    )
    trips = draw(load({"vertiports": path}, requests=path))
    assert [(trip.origin, trip.departure) for trip in trips] == [(225, 73), (226, 300)]


def test_two_likely_sheets_need_a_choice(load_abc, workbook):
    header = ["from", "to", "time"]
    path = workbook(
        Friday=[header, ["Alpha", "Bravo", datetime(2025, 3, 14, 6)]],
        Saturday=[header, ["Alpha", "Bravo", "never"]],
    )
    with pytest.raises(InputError, match=r'Add sheet = "Friday" under \[demand\]'):
        load_abc(requests=path)
    assert load_abc(requests=path, sheet="friday").start == "2025-03-14T00:00:00"
    with pytest.raises(InputError, match="row 4: time 'never' is not a time"):
        load_abc(requests=path, sheet="Saturday")


BAD_ROWS = """Schedule

origin,destination,departure,note
Alpha,Bravo,6:00,"two
lines"
Alpha,Brav,6:00
Alpha,Bravo,
Alpha,Brav,7:00
Alpha,Bravo,6:00,late, again
"""


def test_bad_rows_are_listed_together_by_line(load_abc, write):
    with pytest.raises(InputError) as caught:
        load_abc(requests=write(BAD_ROWS))
    assert str(caught.value).splitlines()[1:] == [
        "  lines 6, 8: destination 'Brav' is not a vertiport. Did you mean 'Bravo'?",
        "  line 7: departure is empty",
        "  line 9: has more cells than the header. Quote text that holds a comma",
        "Mend them, or set demand.skip_bad_rows = true.",
    ]


def test_skipped_rows_are_counted(load_abc, write, draw):
    inputs = load_abc(requests=write(BAD_ROWS), skip_bad_rows=True)
    assert (len(draw(inputs)), inputs.skipped_rows) == (1, 4)
    assert "skipped 4 bad rows" in inputs.warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("name,lat,lon\n", "has a header but no rows"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "is an image"),
        (b"name,lat,lon\nA\x00,1,2", "not text"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:30], "cannot be unpacked"),
        (b"PAR1 cut short", "damaged Parquet"),
        (b"PK\x03\x04 cut short", "cannot be opened as a workbook"),
        (CLEAN.encode() + b"\xff,1,1,1\n", "line 4 is not valid utf-8"),
        ('lat,lon,name\n1,1,"A\n1,1.1,B\n1,1.2,C\n', "a quote on line 2 is not closed"),
        ("name,lat,lat,lon\nA,1,2,1\nB,1,2,2\n", "lat could be column 'lat' or 'lat \\(2\\)'"),
        ("name,breite,länge\nA,1,1\n", "no column for positions.*'breite', 'länge'"),
    ],
)
def test_an_unreadable_file_gets_a_message(content, message, sites, write):
    with pytest.raises(InputError, match=f"table.csv: .*{message}"):
        sites(write(content))


def test_a_missing_file_is_named(sites, tmp_path):
    with pytest.raises(InputError, match=r"nowhere\.csv: cannot be read"):
        sites(tmp_path / "nowhere.csv")


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ({"Kind": "PAD"}, "AC"),
        ({"kind": "!= closed"}, "ACD"),
        ({"floor": ["SFC", "< 900"]}, "AB"),
        ({"floor": ">= 500", "kind": ["!= closed", "!= x"]}, "CD"),
        ({"floor": [500, 900.0]}, "BC"),
    ],
)
def test_where_picks_rows(where, kept, sites, write):
    rows = "A,1,1,pad,SFC\nB,1,1.1,closed,500\nC,1,1.2,pad,900\nD,1,1.3,,1500\n"
    found = sites(write(f"name,lat,lon,kind,floor\n{rows}"), where=where)
    assert "".join(name for name, *_ in found) == kept


def test_where_that_leaves_nothing_shows_the_values(sites, write):
    with pytest.raises(InputError, match=r"no name is 'Rio'\. Its values are São João, Café"):
        sites(write(CLEAN), where={"name": "Rio"})


def test_a_guessed_encoding_is_shown_with_the_error_that_it_may_explain(load_abc, write):
    with pytest.raises(InputError, match=r"(?s)is not a vertiport.*read as cp1252"):
        load_abc(requests=write("from,to,time\nAlpha,Plzeň,6:00\n".encode("cp1250")))
