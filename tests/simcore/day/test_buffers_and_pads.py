"""Days with buffers and pads that can be worked out by hand.

A | r0c1 r0c2 r0c3 | B. Steps are 5 minutes, and a flight takes one for each sector.
"""

from dataclasses import replace

import polars as pl
import pytest
from polars import col

from analysis.text.story import story
from faircoplan import (
    InputError,
    delay_by_place,
    load_scenario,
    resource_use,
    run_study,
    simulate,
    verify,
)
from planning.errors import PlanningError
from planning.sky.flights import Plan
from tests.analysis.checks.tampering import changed
from tests.sampling import sampled
from tests.simcore.corridor import corridor

METHODS = sampled(["fair-coplan", "tfmp", "fcfs", "central"])
ROOMY = {"airspace__terminal_capacity": 99, "airspace__enroute_capacity": 99}


def day(folder, requests, pads=None, **keys):
    keys = {"aircraft_types__taxi__cruise_kmh": 48, "demand__flexibility": 12} | keys
    if pads:
        sites = {"name": ["A", "B"], "row": 0, "col": [0, 4], "capacity": 99, "pads": pads}
        keys["airspace__vertiports"] = pl.DataFrame(sites)
    run = simulate(corridor(folder, requests, **{"airspace__terminal_capacity": 99} | keys))
    assert verify(run) == []
    return run


def rescripted(run, table, **keys):
    """The same tables, said to be of a scenario with other keys."""
    scenario = run.scenario | {table: run.scenario[table] | keys}
    return replace(run, info=run.info | {"scenario": scenario})


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("buffer", [0, 1, 2])
def test_flights_in_trail_pass_a_buffer_and_a_step_apart(tmp_path, method, buffer):
    keys = {"planner__method": method, "planner__buffer_minutes": 5 * buffer}
    run = day(tmp_path, [("A", "B", 1)] * 3, **keys)
    assert sorted(run.flights["arrival"]) == [5, 6 + buffer, 7 + 2 * buffer]
    assert delay_by_place(run)["name"].to_list() == ["r0c2"]
    assert resource_use(run).filter(name="r0c2")["flight_steps"].item() == 3 * (1 + buffer)


def test_the_floor_knows_of_buffers_and_pads(tmp_path):
    # The second holds in the air for 3 steps, at 0.3 each. Or it waits 2 steps for the pad.
    keys = {"planner__hindsight": True}
    buffered = day(tmp_path, [("A", "B", 1)] * 2, planner__buffer_minutes=10, **keys)
    assert buffered.info["floor_tdc_total"] == pytest.approx(0.9 / 2, rel=0.01)
    padded = day(tmp_path, [("A", "B", 1)] * 2, [1, None], airspace__pad_minutes=10, **keys)
    assert padded.info["floor_tdc_total"] == pytest.approx(2 / 2, rel=0.01)


def test_a_study_finds_a_floor_for_each_buffer(tmp_path):
    keys = {"hours": 0.15, "planner.hindsight": True, "study.replications": 2}
    sweep = {"planner.buffer_minutes": [0, 10]}
    days = run_study(overrides=keys, sweep=sweep, out=tmp_path, jobs=1).days.filter(replication=0)
    without, buffered = days.sort("planner.buffer_minutes")["floor_tdc_total"]
    assert without < buffered


def test_a_buffer_is_rounded_up_with_a_warning_and_has_a_limit(tmp_path):
    run = day(tmp_path, [("A", "B", 1)] * 2, planner__buffer_minutes=1)
    assert sorted(run.flights["arrival"]) == [5, 7]
    assert any("which makes 5 minutes" in warning for warning in run.info["warnings"])
    with pytest.raises(InputError, match="is 61 steps, over the limit"):
        day(tmp_path, [("A", "B", 1)], planner__buffer_minutes=305)


def test_a_buffer_must_end_before_a_known_closure(tmp_path):
    # It would be in r0c2 at step 3 and keep it for step 4, when it shuts. It opens again at 6.
    shut = [{"sectors": ["r0c2"], "start": "00:20", "end": "00:30"}]
    run = day(tmp_path, [("A", "B", 1)], airspace__restrictions=shut, planner__buffer_minutes=5)
    assert run.flights["arrival"].item() == 8
    # As a surprise, the closure finds only the buffer there, and nothing can be done about that.
    shut[0]["notice_minutes"] = 0
    run = day(tmp_path, [("A", "B", 1)], airspace__restrictions=shut, planner__buffer_minutes=5)
    assert (run.flights["arrival"].item(), run.events.height) == (5, 0)


def test_a_flight_that_has_landed_keeps_its_buffer_through_news(tmp_path):
    # The first is in r0c2 at step 3, lands at 5, and keeps r0c2 up to 11.
    news = [{"vertiports": ["A"], "start": "05:00", "end": "05:05", "notice_minutes": 265}]
    keys = {"airspace__restrictions": news, "planner__buffer_minutes": 40}
    run = day(tmp_path, [("A", "B", 1), ("A", "B", 7), ("A", "B", 9)], **keys)
    assert run.flights["arrival"].to_list() == [5, 14, 23]


def test_a_planner_of_ones_own_sees_the_buffer_and_is_held_to_it(tmp_path):
    seen = []

    class Tailgater:
        def plan(self, round):
            first, second = round.requests
            round.file(first, plan := round.options(first).cheapest())
            seen.extend(round.room(plan.resources[2], step) for step in range(1, 7))
            round.file(second, Plan(plan.departure + 1, plan.resources))

    keys = {"planner__method": Tailgater, "planner__buffer_minutes": 5}
    with pytest.raises((PlanningError, InputError), match="exceeds the capacity of r0c2 at step 4"):
        day(tmp_path, [("A", "B", 1)] * 2, **keys)
    # It takes steps 3 and 4, and another flight at step 2 would still keep the sector at 3.
    assert seen == [1, 0, 0, 0, 1, 1]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("pads", "minutes", "departures"),
    [
        (1, 2.5, [2, 2, 3, 3, 4, 4]),
        (1, 2, [2, 2, 2, 3, 3, 4]),
        (2, 10, [2, 2, 4, 4, 6, 6]),
        (1, 7.5, [2, 3, 5, 6, 8, 9]),
    ],
)
def test_a_queue_leaves_as_fast_as_the_pads_allow(tmp_path, method, pads, minutes, departures):
    keys = ROOMY | {"planner__method": method, "airspace__pad_minutes": minutes}
    run = day(tmp_path, [("A", "B", 2)] * 6, [pads, None], **keys)
    assert sorted(run.flights["departure"]) == departures
    assert delay_by_place(run)["name", "kind", "share"].rows() == [("A", "pads", 1)]
    assert resource_use(run).select("name", "use").row(0) == ("A", "pads")


def test_take_offs_and_landings_share_the_pads(tmp_path):
    keys = ROOMY | {"airspace__pad_minutes": 10}
    run = day(tmp_path, [("A", "B", 1), ("B", "A", 6)], [None, 1], **keys)
    assert run.flights["departure", "arrival"].rows() == [(1, 5), (7, 11)]
    assert "B's pads were full at 00:30, held by flight 0." in "\n".join(story(run, 1))


def test_priority_takes_a_pad_from_a_filed_plan(tmp_path):
    operators = {"Taxi": {"lead_minutes": 20}, "Medic": {"priority": 1}}
    keys = ROOMY | {"airspace__pad_minutes": 10, "demand__flexibility": 0, "operators": operators}
    run = day(tmp_path, [("A", "B", 7, "", "Taxi"), ("A", "B", 6, "", "Medic")], [1, None], **keys)
    assert dict(run.flights["operator", "departure"].rows()) == {"Medic": 6, "Taxi": 8}
    assert "which took a pad at A." in "\n".join(story(run, run.events["flight"].item()))


def test_explain_tells_a_buffer_from_a_flight(tmp_path):
    run = day(tmp_path, [("A", "B", 1), ("A", "B", 2)], planner__buffer_minutes=5)
    told = "r0c2 (8 km east of A) was full at 00:20, kept as a buffer by flight 0."
    assert told in "\n".join(story(run, 1))


def test_verify_finds_a_short_buffer_and_overused_pads(tmp_path):
    run = day(tmp_path, [("A", "B", 1)] * 3, planner__buffer_minutes=5)
    found = "\n".join(verify(rescripted(run, "planner", buffer_minutes=10)))
    assert "A sector has no room for a flight and its buffer" in found
    keys = ROOMY | {"planner__method": "fcfs", "airspace__pad_minutes": 5}
    run = day(tmp_path, [("A", "B", 1)] * 4, [2, None], **keys)
    for wrong in (
        rescripted(run, "airspace", pad_minutes=10),
        changed(run, "resources", col("name") == "A", pads=1),
    ):
        assert "A vertiport's pads are overused" in "\n".join(verify(wrong))
    found = verify(changed(run, "resources", col("name") == "A", pads=3))
    assert "A holdup is at a resource that had room for it" in "\n".join(found)
    found = verify(changed(rescripted(run, "airspace", pads=2), "resources", col("hub"), pads=None))
    assert "A vertiport lacks the scenario's pads" in "\n".join(found)


@pytest.mark.parametrize(
    ("header", "cells", "pads", "warning"),
    [
        ("pads", ["2", ""], [2, 7], None),
        ("Number of pads", ["2", "n/a"], [2, 7], None),
        ("pads", ["2", "roof"], [7, 7], "holds 'roof', which is no count"),
        ("pads", ["1.5", "-1"], [7, 7], "holds '1.5', which is no count"),
        ("pads,pad_count", ["1,2", "3,4"], [7, 7], "differ"),
        ("FATOs", ["1", "2"], [7, 7], "seems to hold the number of pads"),
        ("pads", ["0", ""], [0, 7], "Nothing can take off or land at 'A'"),
    ],
)
def test_no_column_of_pads_gets_a_file_refused(tmp_path, header, cells, pads, warning):
    file = tmp_path / "sites.csv"
    file.write_text(f"name,row,col,{header},stands\nA,0,0,{cells[0]},4\nB,0,4,{cells[1]},5\n")
    keys = {"airspace.vertiports": file, "airspace.pads": 7, "airspace.chargers": 3, "hours": 0.1}
    run = simulate(load_scenario(None, keys))
    ports = run.resources.filter(kind="vertiport")
    assert ports["pads", "stands", "chargers"].rows() == [(pads[0], 4, 3), (pads[1], 5, 3)]
    told = [each for each in run.info["warnings"] if "pads" in each]
    assert [warning in each for each in told] == [True] * bool(warning)
