"""A trip is one story, told forward in time: cases on paper, then random days replayed by hand."""

from collections import Counter, defaultdict
from dataclasses import replace
from itertools import permutations
from pathlib import Path
from random import Random

import polars as pl
import pytest

import faircoplan
from analysis.measures.causes import delay_shares
from analysis.measures.registry import DISRUPTIONS
from analysis.measures.summary import MEASURES
from analysis.measures.trip_story import service, trip_events
from analysis.text.cautions import study_cautions
from analysis.text.story import story
from faircoplan import delay_by, delay_by_place, delays, load_scenario, queue_over_time, simulate
from tests.simcore.corridor import corridor, one_a_step
from tests.simcore.day.stormy_days import stormy_keys

ROOMY = {"airspace__terminal_capacity": 99, "airspace__enroute_capacity": 99}
LOSSES = ("missed", "revoked", "displaced")
ONE_TRIP = [("A", "B", 6, "", "F")]


def measures(run, *names):
    return faircoplan.summarise(run).select(names).row(0)


def closure(vertiport, start, end, notice):
    return {"vertiports": [vertiport], "start": start, "end": end, "notice_minutes": notice}


def between_hubs(rows, **keys):
    columns = ["origin", "destination", "departure", "arrival"][: len(rows[0])]
    requests = pl.DataFrame(rows, schema=columns, orient="row")
    keys = {key.replace("__", "."): value for key, value in keys.items()}
    return simulate(load_scenario(None, {"demand.requests": requests, **keys}))


@pytest.mark.parametrize("copies", [0, 2])
@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, (1, 1, 1)),
        ({"airspace__restrictions": [closure("A", "00:30", "00:35", 5)]}, (1, 0, 0)),
        ({"airspace__restrictions": [closure("B", "00:45", "09:00", 0)]}, (0, 0, 0)),
        ({"airspace__restrictions": [closure("B", "00:45", "01:10", 0)]}, (1, 1, 1)),
        ({"disruptions__cancel_share": 1}, (0, 0, 1)),
        ({"disruptions": {"late_share": 1, "late_minutes": 5}}, (1, 0, 1)),
        (
            {
                "disruptions": {"late_share": 1, "late_minutes": 20},
                "airspace__restrictions": [{"vertiports": ["A"], "start": "00:45", "end": "02:00"}],
            },
            (1, 0, 0),
        ),
    ],
    ids=["calm", "revoked", "diverted", "rerouted", "cancelled", "late", "late and then refused"],
)
def test_first_try_is_a_first_plan_flown_to_the_end(tmp_path, keys, expected, copies):
    keys = {"operators": {"F": {"copies": copies, "lead_minutes": 20}}, **ROOMY, **keys}
    run = simulate(corridor(tmp_path, ONE_TRIP, **keys))
    assert measures(run, "share_planned", "share_first_try", "share_served_at_once") == expected


@pytest.mark.parametrize(
    ("taken", "flies", "expected"), [(6, 2, (0.5, 0.5)), (8, 0, (1, 0))], ids=["plan", "spare"]
)
def test_a_trip_is_displaced_only_from_the_plan_that_it_would_fly(tmp_path, taken, flies, expected):
    # It holds steps 6 and 8, and a flight of higher priority takes one of them.
    operators = {
        "F": {"copies": 1, "copy_spacing": 2, "lead_minutes": 20},
        "Medic": {"priority": 1},
    }
    requests = [*ONE_TRIP, ("A", "B", taken, "", "Medic")]
    run = one_a_step(tmp_path, requests, operators=operators, resubmission__max_attempts=1)
    assert run.events["event"].to_list() == ["displaced"]
    assert run.trips["flight"].to_list() == [flies, 1]
    assert measures(run, "share_first_try", "share_displaced", "max_queue") == (*expected, 0)
    assert delay_by_place(run)["name", "delay"].rows() == [("A", 2)] * (flies == 2)


def test_what_befalls_the_first_to_leave_befalls_the_trip():
    # The copy, which would have left a step later, loses the only landing at 01:00 to the trip.
    one_landing = {"vertiports": ["Hub SE"], "start": "01:00", "end": "01:30", "capacity": 1}
    run = between_hubs(
        [("Hub NW", "Hub SE", "00:30")],
        planner__alpha=1,
        operators__A__copies=1,
        airspace__restrictions=[closure("Hub SE", "00:55", "01:00", 10), one_landing],
    )
    assert run.flights["departure", "arrival"].rows() == [(6, 12), (None, None)]
    assert measures(run, "mean_tdc_total", "share_rerouted") == (1, 1)
    assert run.flown_paths.equals(run.paths.filter(flight=0))
    told = "\n".join(story(run, 1))
    assert "Plan revoked" in told and "Took off" not in told and "Landed" not in told


def test_a_trip_ends_as_the_last_flight_that_stood_for_it():
    run = between_hubs(
        [("Hub NW", "Hub SE", "00:30")],
        operators__A={"copies": 1, "copy_spacing": 2},
        resubmission__max_wait_minutes=25,
        disruptions={"late_share": 1, "late_minutes": 15},
        airspace__restrictions=[closure("Hub NW", "00:40", "02:30", 0)],
    )
    assert run.flights["reason"][0].startswith("withdrawn")
    assert run.trips["reason"].to_list() == ["gave up: waiting limit"]
    assert measures(run, "share_given_up") == (1,)


def test_a_copy_that_could_never_fly_does_not_make_its_trip_due_sooner(tmp_path):
    # The trip asks long before it is within the horizon. A shuts for good before the copy's time.
    keys = {"operators": {"F": {"copies": 1, "copy_spacing": 9, "lead_minutes": 240}}}
    keys["airspace__restrictions"] = [{"vertiports": ["A"], "start": "05:20"}]
    run = simulate(corridor(tmp_path, [("A", "B", 60, "", "F")], **keys))
    assert run.flights["status"].to_list() == ["planned", "rejected"]
    assert measures(run, "share_first_try", "max_queue") == (1, 0)


def test_what_held_up_the_original_answers_for_flying_a_copy(tmp_path):
    # A rival takes step 6, and the original gives up. The trip flies its copy two steps later.
    operators = {"rival": {}, "F": {"copies": 1, "copy_spacing": 2}}
    requests = [("A", "B", 6, "", "rival"), *ONE_TRIP]
    run = one_a_step(tmp_path, requests, operators=operators, resubmission__max_attempts=1)
    assert delay_by_place(run)["name", "delay", "flights"].rows() == [("A", 2, 1)]


def test_lateness_that_moves_a_trip_to_its_copy_is_no_resources_fault(tmp_path):
    keys = {"operators": {"F": {"copies": 1, "copy_spacing": 2, "lead_minutes": 20}}}
    keys["disruptions"] = {"late_share": 1, "late_minutes": 10}
    run = simulate(corridor(tmp_path, ONE_TRIP, **keys))
    assert delay_by_place(run)["name", "delay"].rows() == [(None, 2)]


def test_an_early_landing_overtakes_and_is_put_down_to_the_closure():
    run = between_hubs(
        [
            ("Hub SW", "Hub SE", "00:25", "01:05"),
            ("Hub NW", "Hub SE", "00:30", "01:15"),
            ("Hub NE", "Hub SE", "00:35", "01:00"),
        ],
        airspace__restrictions=[closure("Hub SE", "01:10", "02:30", 30)],
    )
    assert run.flights["requested_arrival", "arrival"].rows() == [(13, 13), (15, 11), (12, 12)]
    assert measures(run, "reversals", "overtaking") == (2, 2 + 1)
    gain = 4 * run.scenario["planner"]["alpha"]
    assert delay_by_place(run)["name", "delay"].rows() == [("Hub SE", pytest.approx(-gain))]


def flooded(seed):
    random = Random(seed)
    keys = stormy_keys(random)
    keys["planner"] |= {"method": "fcfs", "look_ahead": False}
    copies = {"copies": random.choice([0, 1, 2]), "copy_spacing": random.randint(0, 3)}
    keys["operators"]["Taxi"] |= copies
    keys["resubmission"]["max_wait_minutes"] = random.choice([None, 20])
    return keys


def replayed(run, flights):
    """Step through one trip's day: the events that took its plan, and the steps that it waited."""
    numbers = [flight["flight"] for flight in flights]
    events = run.events.filter(pl.col("flight").is_in(numbers)).rows(named=True)
    plans = run.plans.filter(pl.col("flight").is_in(numbers)).join(run.rounds, on="round")
    filings = plans.group_by("flight", "step_right").agg(pl.col("step").min()).rows()
    stood = [each for each in flights if each["attempts"] or each["status"] != "rejected"]
    end = max((each["settled"] for each in stood), default=0)
    held, befell, waited = {}, set(), []
    for step in range(min((each["due"] for each in stood), default=0), end + 1):
        lost = [each for each in events if each["step"] == step and each["event"] in LOSSES]
        kept = {f: plan for f, plan in held.items() if f not in [each["flight"] for each in lost]}
        for event in lost:
            if all(held[event["flight"]] < other for other in kept.values()):
                befell.add((step, event["event"]))
        held = kept | {f: (leaves, f) for f, when, leaves in filings if when == step}
        waited += [step] * (not held and step < end)
    return befell, waited


@pytest.mark.parametrize("seed", range(12))
def test_every_figure_follows_from_the_trips_stories(seed):
    run = simulate(load_scenario(None, flooded(seed)))
    day = faircoplan.summarise(run).row(0, named=True)
    trips = run.trips.rows_by_key("original", named=True, unique=True, include_key=True)
    first_try = dict(service(run)["flight", "first_try"].rows())
    losses, queue = defaultdict(set), Counter()
    for step, event, flight in trip_events(run).filter(pl.col("event").is_in(LOSSES)).rows():
        losses[flight].add((step, event))
    for original, flights in run.flights.rows_by_key("original", named=True).items():
        trip, (befell, waited) = trips[original], replayed(run, flights)
        left = sorted((f["departure"], f["flight"]) for f in flights if f["departure"] is not None)
        if left:
            assert trip["flight"] == left[0][1]
        else:
            assert trip["settled"] == max(flight["settled"] for flight in flights)
            assert not trip["reason"].startswith("withdrawn")
        assert losses[trip["flight"]] == befell
        if first_try[trip["flight"]]:
            assert (trip["status"], trip["attempts"], befell, waited) == ("planned", 1, set(), [])
        elif len(flights) == 1:
            assert trip["status"] != "planned" or befell or waited
        queue.update(waited)

    lengths = queue_over_time(run)
    assert lengths["queue"].to_list() == [queue[step] for step in lengths["step"]]
    counted = day["planned"] + day["unplanned"] + day["rejected"]
    others = day["requests"] * (day["share_cancelled"] + day["share_diverted"])
    assert counted + others == pytest.approx(day["requests"])
    assert day["share_first_try"] <= min(day["share_planned"], day["share_served_at_once"])

    flown = delays(run)
    by_cause = dict(delay_shares(run).group_by("flight").agg(pl.col("delay").sum()).rows())
    by_trip = [by_cause.get(flight, 0) for flight in flown["flight"]]
    assert by_trip == pytest.approx(flown["tdc_total"].to_list())
    operators = delay_by(run, "operator")
    planned = operators["trips"] * operators["share_planned"]
    assert (planned * operators["mean_tdc_total"]).sum() == pytest.approx(sum(by_trip))

    landings = permutations(flown["destination", "requested_arrival", "arrival"].rows(), 2)
    gaps = [a[2] - b[2] for a, b in landings if a[0] == b[0] and a[1] < b[1] and a[2] > b[2]]
    assert (day["reversals"], day["overtaking"]) == (len(gaps), sum(gaps))


@pytest.mark.filterwarnings("ignore:Each trip counts once")
def test_a_studys_pooled_trips_are_those_of_its_days(tmp_path):
    keys = {
        "hours": 0.5,
        "planner": {"method": "fcfs", "solver": "highs"},
        "operators.A": {"copies": 2, "lead_minutes": 15},
        "resubmission.max_wait_minutes": 15,
        "disruptions": {"late_share": 0.3, "cancel_share": 0.1, "closures_per_hour": 8},
    }
    study = faircoplan.run_study(None, keys | {"study.replications": 2}, out=tmp_path, jobs=1)
    days = [simulate(load_scenario(None, keys | {"replication": n})).trips for n in (0, 1)]
    assert study.scan_trips().select(days[0].columns).collect().equals(pl.concat(days))
    assert not any("hindsight" in caution for caution in study_cautions(study))


def test_a_study_saved_under_the_earlier_rule_says_so_if_that_could_matter():
    def says_so(study):
        return any("hindsight" in caution for caution in study_cautions(study))

    study = faircoplan.load_study(Path(__file__).parents[2] / "formats" / "study-2")
    disruptions = [measure.name for measure in MEASURES if measure.topic == DISRUPTIONS]
    calm = study.days.drop(disruptions).with_columns(copies=0)
    assert not says_so(replace(study, days=calm))
    assert says_so(replace(study, days=calm.with_columns(copies=1)))
    assert says_so(replace(study, days=calm.with_columns(share_displaced=0.1)))
