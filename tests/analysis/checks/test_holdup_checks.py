"""`verify` holds each holdup to the other tables."""

from dataclasses import replace

import polars as pl
import pytest
from polars import col

from faircoplan import load_scenario, simulate, verify
from tests.analysis.checks.tampering import changed, with_row, without

OF_ROUND, OF_EVENT = col("event").is_null(), col("event").is_not_null()
HAD_ROOM, NOT_LOST = "resource that had room", "not where the plan that was lost"


def queue(method, back=False, **keys):
    """Three flights ask together to go from A to B, along a row of cells. Each holds one flight."""
    sites = pl.DataFrame({"name": ["A", "B", "C"], "row": 0, "col": [0, 5, 7]})
    trips = pl.DataFrame({"origin": ["A"] * 3, "destination": "B", "departure": "00:10"})
    if back:
        trips = pl.concat([trips, pl.DataFrame([("B", "A", "00:40")], trips.schema, orient="row")])
    airspace = {"vertiports": sites.with_columns(**keys), "rows": 1, "cols": 8}
    keys = {"airspace": airspace, "demand.requests": trips, "planner.method": method}
    run = simulate(load_scenario(None, keys), trace=True)
    assert verify(run) == []
    return run


def with_holdup(run, flight, name, step):
    resource = run.resources.filter(name=name)["resource"].item()
    round_ = run.attempts.filter(flight=flight)["round"][0]
    return with_row(run, "holdups", flight=flight, round=round_, resource=resource, step=step)


def complaints(run):
    return "\n".join(problem for problem in verify(run) if "holdup" in problem.partition(":")[0])


@pytest.mark.parametrize("method", ["fcfs", "tfmp", "coplan"])
def test_only_a_resource_that_others_fill_holds_a_flight_up(method):
    run = queue(method)
    middle = run.paths.filter(resource=3).sort("step")
    (first, soonest), *_, (last, latest) = middle["flight", "step"].rows()
    bare = without(run, "holdups", col("resource") == 3)
    assert HAD_ROOM not in complaints(with_holdup(bare, last, "r0c3", soonest))
    for step in (soonest - 1, latest):  # It is empty, and then the flight fills it itself.
        assert HAD_ROOM in complaints(with_holdup(bare, last, "r0c3", step))
    undelayed = with_holdup(run, first, "r0c3", latest)
    assert "no attempt that was delayed" in complaints(undelayed)
    assert "does not use" in complaints(with_holdup(run, last, "C", 9))
    assert "before its flight could leave" in complaints(with_holdup(run, last, "r0c3", 1))


def test_an_hourly_capacity_has_no_room_at_some_steps():
    run = queue("fcfs", capacity_per_hour=6)  # There is room at :00, :10 and so on.
    for vertiport in "AB":
        assert HAD_ROOM in complaints(with_holdup(run, 2, vertiport, 20))
        assert not complaints(with_holdup(run, 2, vertiport, 21))


def test_an_arrival_takes_no_room_from_departures():
    run = queue("fcfs", back=True, capacity=1)
    landing = run.flights.filter(origin="B")["arrival"].item()
    late = run.flights.filter(origin="A").sort("departure")["flight"][-1]
    assert HAD_ROOM in complaints(with_holdup(run, late, "A", landing))


def test_a_closure_holds_nobody_up_before_it_is_known():
    run = with_holdup(queue("fcfs"), 2, "r0c3", 30)
    closure = {"resource": 3, "first_step": 30, "last_step": 30, "capacity": 0}
    assert not complaints(with_row(run, "restrictions", **closure))
    assert HAD_ROOM in complaints(with_row(run, "restrictions", **closure, known_step=29))


def test_a_choice_that_was_offered_was_not_kept_for_others():
    run = queue("coplan")
    late = run.flights.sort("tdc_total")["flight"][-1]
    bare = without(run, "holdups", col("flight") == late)
    origin = run.resources.filter(name="A")["resource"].item()
    offered = run.offers.filter(flight=late, resource=origin)["step"]
    assert HAD_ROOM in complaints(with_holdup(bare, late, "A", offered[0]))
    withheld = without(bare, "offers", (col("flight") == late) & (col("resource") == origin))
    assert HAD_ROOM not in complaints(with_holdup(withheld, late, "A", offered[0]))


@pytest.fixture(scope="module")
def storm():
    closure = {"vertiports": ["Hub NW"], "start": "00:30", "end": "00:45", "notice_minutes": 0}
    keys = {
        "hours": 0.5,
        "demand": {"rate": 55, "flexibility": 1, "lead_minutes": 10},
        "airspace.restrictions": [closure],
        "operators": {
            "Taxi": {"share": 4, "copies": 1},
            "Medic": {"priority": 1, "lead_minutes": 0},
        },
    }
    run = simulate(load_scenario(None, keys))
    assert verify(run) == []
    return run


def moved(run, where, steps):
    return changed(run, "holdups", where, step=col("step") + steps)


BREAKAGES = [
    ("is repeated", lambda r: replace(r, holdups=pl.concat([r.holdups, r.holdups.head(1)]))),
    ("no attempt", lambda r: changed(r, "holdups", OF_ROUND, round=pl.lit(0))),
    ("no attempt", lambda r: changed(r, "holdups", OF_ROUND, flight=pl.lit(None))),
    ("no resource or step", lambda r: changed(r, "holdups", OF_ROUND, resource=pl.lit(None))),
    (HAD_ROOM, lambda r: moved(r, OF_ROUND, 40)),
    ("lost proposal", lambda r: without(r, "holdups", OF_ROUND)),
    ("an event no holdup", lambda r: without(r, "holdups", col("event").eq_missing("revoked"))),
    ("has no event", lambda r: changed(r, "holdups", OF_ROUND, event=pl.lit("revoked"))),
    ("has no event", lambda r: changed(r, "holdups", OF_EVENT, round=pl.lit(0))),
    (NOT_LOST, lambda r: moved(r, col("event") == "revoked", 1)),
    (NOT_LOST, lambda r: moved(r, col("event") == "displaced", -1)),
    (NOT_LOST, lambda r: changed(r, "restrictions", pl.lit(True), capacity=pl.lit(9))),
]


@pytest.mark.parametrize(("complaint", "break_it"), BREAKAGES, ids=[name for name, _ in BREAKAGES])
def test_each_kind_of_wrong_holdup_is_caught(storm, complaint, break_it):
    assert complaint in complaints(break_it(storm))
