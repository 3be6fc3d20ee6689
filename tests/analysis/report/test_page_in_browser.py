"""The page in headless Chromium, against the tables it was made from."""

import os
import shutil
from contextlib import contextmanager
from itertools import groupby

import polars as pl
import pytest

import faircoplan
from analysis.report.writing import write_report
from analysis.text.places import whereabouts
from analysis.text.story import story
from tests.analysis.fleet_days import eventful_day

BROWSERS = ("chromium", "chromium-browser", "google-chrome")

# Each dot's cell, from where the browser really drew it within the grid.
DOTS = """([rows, cols]) => {
  const grid = document.getElementById("ground").getBoundingClientRect();
  return [...document.querySelectorAll("#flights circle")].map((dot) => {
    const box = dot.getBoundingClientRect();
    return [
      Number(dot.dataset.flight),
      Math.floor((rows * (box.y + box.height / 2 - grid.y)) / grid.height),
      Math.floor((cols * (box.x + box.width / 2 - grid.x)) / grid.width),
    ];
  });
}"""
ROUTES = """(kind) => [...document.querySelectorAll(`#routes .${kind}`)].map((line) => [
  Number(line.dataset.flight),
  [...line.points].map((point) => [Math.floor(point.y), Math.floor(point.x)]),
])"""
PICKED = """() => [...document.querySelector("#picked polyline").points].map(
  (point) => [Math.floor(point.y), Math.floor(point.x)],
)"""
MARKS = """() => [...document.querySelectorAll("#sky [data-event]")].map((mark) => [
  Number(mark.dataset.flight), mark.dataset.event,
])"""
# Whether a sector's restriction is announced, a sector is closed, and a vertiport is closed.
STATES = """() => ['#announced[d^="M"]', '#closed[d^="M"]', "#vertiports .closed"].map(
  (selector) => document.querySelector(selector) !== null,
)"""
# The flights that are drawn hollow, and the count beside each vertiport.
FLEET = """() => [
  [...document.querySelectorAll("#flights circle")]
    .filter((dot) => getComputedStyle(dot).fill === "rgb(255, 255, 255)")
    .map((dot) => Number(dot.dataset.flight)),
  [...document.querySelectorAll("#standing text")].map(({ firstChild, lastChild }) => [
    firstChild.textContent.match(/^At (.*): /)[1], Number(lastChild.textContent),
  ]),
]"""


@pytest.fixture(scope="module")
def browser():
    give_up = pytest.fail if "CI" in os.environ else pytest.skip
    executable = next(filter(None, map(shutil.which, BROWSERS)), None)
    if not executable:
        give_up(f"No browser to test the page in: none of {', '.join(BROWSERS)} is on PATH.")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        give_up("Playwright is missing. Install faircoplan's dev extra.")
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update"]
        yield playwright.chromium.launch(executable_path=executable, args=flags)


@contextmanager
def opened(browser, folder, width=1280):
    """The page, which must log no error and ask for nothing but itself."""
    page, faults = browser.new_page(viewport={"width": width, "height": 900}), []
    address = (folder / "report.html").as_uri()
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on(
        "request", lambda request: request.is_navigation_request() or faults.append(request.url)
    )
    page.goto(address)
    if page.locator("#replay").count():
        page.wait_for_selector("#replay.ready")
    yield page
    page.close()
    assert faults == []


def with_cells(run, visits):
    return visits.join(run.resources["resource", "row", "col"], on="resource").sort("step")


def assert_replay_matches_paths(page, run):
    shape = [run.scenario["airspace"]["rows"], run.scenario["airspace"]["cols"]]
    shown = []
    for step in each_step(page):
        shown += [(step, *dot) for dot in page.evaluate(DOTS, shape)]
    assert sorted(shown) == sorted(
        with_cells(run, run.paths)["step", "flight", "row", "col"].rows()
    )


def test_the_replay_shows_every_flight_where_the_paths_table_has_it(browser, busy_folder, busy_run):
    with opened(browser, busy_folder) as page:
        assert_replay_matches_paths(page, busy_run)


def test_play_and_pause(browser, busy_folder):
    with opened(browser, busy_folder) as page:
        page.clock.install(time=0)
        page.clock.pause_at(3600)
        page.click("#play")
        page.clock.run_for(1600)
        assert (page.input_value("#scrub"), page.inner_text("#play")) == ("3", "Pause")
        page.click("#play")
        page.clock.run_for(5000)
        assert page.input_value("#scrub") == "3"
        page.click("#play")
        page.clock.run_for(60_000)
        assert page.input_value("#scrub") == page.get_attribute("#scrub", "max")
        assert page.inner_text("#play") == "Play"


def test_a_conflict_shows_proposed_and_filed_routes_with_delay_and_ratio(
    browser, busy_folder, busy_run
):
    run, outcomes = busy_run, set()
    with opened(browser, busy_folder) as page:
        for index, round_ in enumerate(run.conflicts["round"].unique().sort(), 1):
            page.select_option("#round", index=index)
            seen = set()
            for conflict in range(page.locator("#conflict option").count()):
                page.select_option("#conflict", index=conflict)
                proposed, filed = (dict(page.evaluate(ROUTES, k)) for k in ("proposed", "filed"))
                rows = page.locator("#conflict-flights tr").all_inner_texts()
                for flight, row in zip(proposed, rows, strict=True):
                    outcomes.add(check_party(run, round_, flight, proposed, filed, row))
                seen |= set(proposed)
            assert seen == set(run.attempts.filter("conflicting", round=round_)["flight"])
    assert outcomes == {"filed", "deferred"}


def check_party(run, round_, flight, proposed, filed, row):
    def cells(visits):
        return [list(cell) for cell in with_cells(run, visits)["row", "col"].rows()]

    assert proposed[flight] == cells(run.proposals.filter(round=round_, flight=flight))
    outcome = run.attempts.filter(round=round_, flight=flight)["outcome"].item()
    tdc, total, ratio = row.split("\t")[-3:]
    saved = run.flights.row(by_predicate=pl.col("flight") == flight, named=True)
    assert float(total) == pytest.approx(saved["tdc_total"])
    if outcome == "filed":
        assert filed[flight] == cells(run.paths.filter(flight=flight))
        v, u = (len(list(groupby(routes[flight]))) for routes in (filed, proposed))
        assert (float(tdc), ratio.split(" = ")[0]) == (pytest.approx(saved["tdc"]), f"{v}/{u}")
    else:
        assert flight not in filed and "deferred" in row and tdc == ratio == "–"
    return outcome


def test_clicking_a_clash_chooses_its_conflict(browser, busy_folder):
    with opened(browser, busy_folder) as page:
        page.select_option("#round", index=1)
        page.select_option("#round", index=0)
        assert page.locator("#routes polyline").count() == 0
        page.locator("#clashes path").last.click(position={"x": 4, "y": 4})
        assert page.locator("#routes .proposed").count() >= 2


def test_odd_names_stay_text_and_months_of_empty_sky_are_skipped(browser, odd_folder, odd_names):
    run = faircoplan.load_run(odd_folder)
    assert run.rounds["step"].min() < 0 and run.flights["tdc"].min() == -6
    with opened(browser, odd_folder, width=360) as page:
        assert page.locator("#vertiports title").all_text_contents() == odd_names
        assert set(page.locator("td").all_text_contents()) >= {*odd_names, "<i>", "$x$"}
        page.fill("#scrub", "1")
        assert page.inner_text("#clock").startswith("2025-03-14 00:10")
        assert page.get_attribute("#closed", "d") == "M4,2 5,2 5,3 4,3z"
        assert page.is_visible("#no-conflicts")
        assert_replay_matches_paths(page, run)
        assert page.get_attribute("#closed", "d") == ""
        assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_studys_page_shows_its_pictures_and_fits_a_narrow_window(browser, paper_study):
    written = write_report(paper_study.folder)
    with opened(browser, paper_study.folder, width=360) as page:
        widths = page.evaluate("[...document.images].map((image) => image.naturalWidth)")
        assert len(widths) == len(written.figures) and min(widths) > 500
        summary = page.locator(".card", has=page.get_by_role("heading", name="Summary"))
        parts = summary.locator("tbody").all()  # A table too wide for paper goes on below.
        assert {part.locator("tr").count() for part in parts} == {2 * 4}
        assert page.evaluate("document.documentElement.scrollWidth") == 360


def each_step(page):
    for frame in range(int(page.get_attribute("#scrub", "max")) + 1):
        page.fill("#scrub", str(frame))
        yield int(page.inner_text("#clock").split(" · ")[1].removeprefix("step "))


@pytest.fixture(scope="module")
def stormy_folder(stormy_run, tmp_path_factory):
    folder = faircoplan.save_run(stormy_run, tmp_path_factory.mktemp("stormy"))
    write_report(folder)
    return folder


def test_the_replay_shows_each_surprise_from_its_step_and_no_sooner(
    browser, stormy_run, stormy_folder
):
    run, first_seen, states = stormy_run, {}, {}
    in_the_air = pl.col("event").is_in(["rerouted", "diverted", "breach"])
    events = run.events.filter(~in_the_air | pl.col("flight").is_in(list(run.trips["flight"])))
    with opened(browser, stormy_folder) as page:
        for step in each_step(page):
            for mark in page.evaluate(MARKS):
                first_seen.setdefault(tuple(mark), step)
            assert page.locator("#events li").count() == events.filter(step=step).height
            states[step] = page.evaluate(STATES)
    expected = events.group_by("flight", "event").agg(pl.col("step").min())
    assert first_seen == {(flight, event): step for flight, event, step in expected.rows()}
    assert [[step for step in states if states[step][n]] for n in range(3)] == [
        [5, 6],
        [7, 8],
        list(range(6, 14)),
    ]


def test_the_replay_flies_each_trip_once_and_says_which_plans_were_not_flown(
    browser, stormy_run, stormy_folder
):
    run, seen, rows = stormy_run, set(), set()
    with opened(browser, stormy_folder) as page:
        assert page.is_visible("#copies")
        for _ in each_step(page):
            seen |= {flight for flight, *_ in page.evaluate(DOTS, [1, 1])}
        for index in range(1, page.locator("#round option").count()):
            page.select_option("#round", index=index)
            for conflict in range(page.locator("#conflict option").count()):
                page.select_option("#conflict", index=conflict)
                rows |= set(page.locator("#conflict-flights tr").all_inner_texts())
    assert seen == set(run.trips.drop_nulls("departure")["flight"]) < set(run.paths["flight"])

    def marked(words):
        return {int(row.partition(",")[0]) for row in rows if words in row}

    assert marked("a copy") == set(run.conflicts["flight"]) - set(run.trips["flight"]) != set()
    assert marked("later replanned") <= set(run.events["flight"])
    assert marked("later replanned")


def told(page):
    return page.locator("#story li").all_text_contents()


def test_by_keyboard_a_flight_gives_its_route_and_the_story_that_explain_tells(
    browser, stormy_run, stormy_folder
):
    run = stormy_run
    late = run.trips.filter(status="planned").sort(-pl.col("tdc_total"), "flight")["flight"]
    with opened(browser, stormy_folder) as page:
        page.focus("#speed")
        page.keyboard.press("Tab")
        never_flown = run.trips.filter(status="cancelled")["flight"][0]
        page.keyboard.type(str(never_flown))
        assert told(page) == story(run, never_flown)
        assert page.locator("#picked polyline").count() == 0
        page.keyboard.type("000")
        assert told(page) == [f"There is no flight {never_flown}000."]
        page.keyboard.press("Tab")
        for flight in late[:3]:
            page.keyboard.press("ArrowDown")
            assert told(page) == story(run, flight) and page.input_value("#flight") == str(flight)
            cells = with_cells(run, run.paths.filter(flight=flight))["row", "col"].rows()
            assert page.evaluate(PICKED) == list(map(list, cells))
            in_the_way = run.holdups.filter(flight=flight).join(run.resources, on="resource")
            said = {
                f"{name} ({whereabouts(run, place)}) was in its way"
                if kind != "vertiport"
                else f"{name} was in its way"
                for place, name, kind in in_the_way["resource", "name", "kind"].rows()
            }
            assert set(page.locator("#picked path title").all_text_contents()) == said
            assert page.get_attribute("#flights .chosen", "data-flight") == str(flight)
        page.keyboard.press("Escape")
        assert told(page) == [] and page.locator("#picked polyline").count() == 0


def test_closures_are_jumped_to_and_a_diverted_flight_says_where_it_came_down(
    browser, stormy_run, stormy_folder
):
    run = stormy_run
    flight = run.trips.filter(ending="landed_elsewhere").row(0, named=True)
    landed = run.paths.filter(flight=flight["flight"]).join(run.resources, on="resource")
    with opened(browser, stormy_folder) as page:
        assert page.locator("#closure option").all_text_contents()[1:] == [
            "Closed from 00:30 until 01:10: Hub NW",
            "Closed from 00:35 until 00:45: 1 sector, 11 km south-east of Hub NW",
        ]
        for time, states in (("00:30", [True, False, True]), ("00:35", [False, True, True])):
            page.press("#closure", "ArrowDown")
            assert page.inner_text("#clock").startswith(time) and page.evaluate(STATES) == states
        next(step for step in each_step(page) if step == flight["arrival"] - 1)
        dot = page.locator(f'#flights [data-flight="{flight["flight"]}"]')
        came_down = landed.sort("step")["name"][-1]
        assert dot.text_content().endswith(f"→ {came_down}, diverted from {flight['destination']}")
        dot.click()
        assert told(page) == story(run, flight["flight"])
        # The default grid has 15 cells of 4 km.
        widths = [
            page.evaluate(f"document.querySelector('{each}').getBBox().width")
            for each in ("#scale path", "#ground")
        ]
        assert page.text_content("#scale") == "10 km" and widths == pytest.approx([2.5, 15])


@pytest.mark.wide
def test_the_replay_marks_displacements_and_breaches(browser, tmp_path):
    keys = {
        "hours": 0.4,
        "planner.solver": "highs",
        "demand": {"rate": 80, "flexibility": 0},
        "operators": {"Taxi": {"lead_minutes": 10}, "Medic": {"priority": 1, "lead_minutes": 0}},
        "airspace.restrictions": [
            {"sectors": ["r*"], "start": "00:40", "end": "00:45", "notice_minutes": 0}
        ],
    }
    run = faircoplan.simulate(faircoplan.load_scenario(overrides=keys))
    write_report(faircoplan.save_run(run, tmp_path))
    with opened(browser, tmp_path) as page:
        seen = {(step, *mark) for step in each_step(page) for mark in page.evaluate(MARKS)}
    for kind in ("displaced", "breach"):
        befell = set(run.events.filter(event=kind).select("step", "flight", "event").rows())
        assert befell and befell <= seen
        assert {mark[1] for mark in seen if mark[2] == kind} == {flight for _, flight, _ in befell}


@pytest.mark.wide
def test_on_a_corridor_each_direction_keeps_to_its_track(browser, corridor_run, tmp_path):
    run, seen = corridor_run, 0
    write_report(faircoplan.save_run(run, tmp_path))
    visits = run.paths.join(run.resources, on="resource").join(run.flights, on="flight")
    with opened(browser, tmp_path) as page:
        for step in each_step(page):
            halves = {flight: half for flight, half, _ in page.evaluate(DOTS, [2, 1])}
            here = visits.filter(step=step)
            assert set(halves) == set(here["flight"])
            for flight, origin in here.filter(kind="enroute")["flight", "origin"].rows():
                assert halves[flight] == (origin == "West")
                seen += 1
    assert seen > 20


@pytest.mark.wide
def test_the_replay_of_a_fleet_shows_empty_flights_and_aircraft_on_the_ground(browser, tmp_path):
    run, hollow = eventful_day(), set()
    days = faircoplan.aircraft_days(run)
    write_report(faircoplan.save_run(run, tmp_path))
    with opened(browser, tmp_path) as page:
        assert_replay_matches_paths(page, run)
        for step in each_step(page):
            dots, counts = page.evaluate(FLEET)
            hollow.update(dots)
            now = days.filter(pl.col("start") <= step, step < pl.col("end"))
            aloft, standing = now["flight"].count(), sum(count for _, count in counts)
            said = f"38 aircraft: {aloft} in the air, {standing} on the ground"
            assert page.inner_text("#clock").endswith(said) and aloft + standing == 38
            if now.height:  # The last landing ends the day.
                assert dict(counts) == dict(now["vertiport"].drop_nulls().value_counts().rows())
        assert hollow == set(run.empty_flights.drop_nulls("departure")["flight"])

        last = run.flights.drop_nulls("arrival").sort("arrival").row(-1, named=True)
        page.press("#scrub", "ArrowLeft")
        page.fill("#followed", str(last["aircraft"]))
        named = f"Flight {last['flight']}, aircraft {last['aircraft']}, "
        assert page.inner_text("#whereabouts").startswith(named)
        page.fill("#scrub", "0")
        page.fill("#followed", "37")
        start = run.aircraft["start"][37]
        assert page.inner_text("#whereabouts") == f"Aircraft 37 is on the ground at {start}."
        page.fill("#followed", "38")
        assert page.inner_text("#whereabouts") == "The aircraft are numbered 0 to 37."
        text = page.inner_text("main")
        assert (
            "Stands needed" in text and "Each aircraft's day" in text and "copies did" not in text
        )
