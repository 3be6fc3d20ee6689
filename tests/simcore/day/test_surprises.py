"""Days that go wrong: cases worked out by hand, then random days."""

from collections import Counter
from random import Random

import polars as pl
import pytest
from polars import col
from polars.testing import assert_frame_equal

from analysis.text.run import cautions, counts
from analysis.text.story import story
from faircoplan import (
    GiveUp,
    InputError,
    Retry,
    delay_by,
    delay_by_place,
    load_scenario,
    queue_over_time,
    recoveries,
    simulate,
    summarise,
    verify,
)
from tests.simcore.corridor import corridor
from tests.simcore.day.stormy_days import stormy_keys

ROOMY = {"airspace__terminal_capacity": 99, "airspace__enroute_capacity": 99}
PLANNERS = ["fair-coplan", "tfmp", "fcfs", "central"]


def clock(step):
    return f"{int(step * 5 // 60):02}:{round(step * 5 % 60):02}"


def sudden(first, end=None, notice=0, **place):
    times = {"start": clock(first), "notice_minutes": notice} | ({"end": clock(end)} if end else {})
    return place | times


def day(folder, requests, *caps, **keys):
    run = simulate(
        corridor(folder, requests, airspace__restrictions=list(caps), **keys), trace=True
    )
    assert verify(run) == []
    return run


def events(run):
    return run.events.select("step", "flight", "event").rows()


def route(run, flight=0):
    path = run.paths.filter(flight=flight).join(run.resources, on="resource").sort("step")
    return dict(path.select("step", "name").rows())


def first_in(run, name, flight=0):
    return min(step for step, place in route(run, flight).items() if place == name)


def test_a_cancelled_trip_frees_its_room_for_the_next_round(tmp_path):
    # Both want A's one departure at step 10. The first asks at step 0 and is called off by then.
    keys = {"capacity": 1, "demand__flexibility": 0, "operators": {"Early": {"lead_minutes": 45}}}
    trips = [("A", "B", 10, "", "Early"), ("A", "B", 10, "", "Late")]
    assert day(tmp_path, trips, **keys).flights["attempts"].to_list() == [1, 2]
    run = day(tmp_path, trips, disruptions__cancel_share=1, **keys)
    (called_off, *_), _ = events(run)
    assert 0 < called_off <= 9
    assert run.flights.select("status", "attempts").rows() == [("cancelled", 1)] * 2
    assert (run.paths.height, run.plans["plan"].n_unique()) == (0, 2)
    assert summarise(run).select("share_cancelled", "share_served_at_once").row(0) == (1, 1)


def test_a_late_aircraft_misses_its_departure_and_asks_for_when_it_is_ready(tmp_path):
    run = day(tmp_path, [("A", "B", 3)], disruptions={"late_share": 1, "late_minutes": 12})
    assert events(run) == [(3, 0, "missed")]
    assert run.attempts["requested_departure"].to_list() == [3, 6]
    assert run.rounds["step"].to_list() == [2, 3]
    assert run.flights.select("tdc", "tdc_total").row(0) == (0, 3)
    assert delay_by_place(run).select("resource", "delay").rows() == [(None, 3)]


@pytest.mark.parametrize("method", PLANNERS)
def test_the_fewest_are_revoked_lowest_priority_and_latest_filed_first(tmp_path, method):
    told = []

    class Told:
        def decide(self, failure):
            told.append(
                (
                    failure.flight,
                    failure.attempt.step,
                    failure.attempt.outcome,
                    failure.attempt.cause,
                )
            )
            return GiveUp()

    # Four are filed in turn to leave at step 10, and the last has priority. Two may then leave.
    operators = {
        name: {"lead_minutes": 5 * lead} for name, lead in zip("wxyz", (6, 5, 4, 3), strict=True)
    }
    operators["z"]["priority"] = 1
    run = day(
        tmp_path,
        [("A", "B", 10, "", name) for name in "wxyz"],
        sudden(10, 11, notice=10, vertiports=["A"], capacity=2),
        operators=operators,
        planner__method=method,
        resubmission__policy=Told,
        **ROOMY,
    )
    assert told == [(1, 8, "revoked", "restricted"), (2, 8, "revoked", "restricted")]
    assert run.flights["status"].to_list() == ["planned", "unplanned", "unplanned", "planned"]


def test_a_flight_in_the_air_holds_until_its_destination_opens(tmp_path):
    due = max(route(day(tmp_path, [("A", "B", 1)])))
    run = day(tmp_path, [("A", "B", 1)], sudden(due, due + 3, vertiports=["B"]))
    assert events(run) == [(due, 0, "rerouted")]
    assert run.flights.select("status", "arrival").row(0) == ("planned", due + 3)
    assert run.flights["tdc_total"].item() == pytest.approx(0.9)
    assert delay_by_place(run).select("name", "share").rows() == [("B", 1)]


@pytest.mark.parametrize(("endurance", "status"), [(15, "planned"), (14, "diverted")])
def test_past_its_endurance_it_diverts(tmp_path, endurance, status):
    due = max(route(day(tmp_path, [("A", "B", 1)])))
    closure = sudden(due, due + 3, vertiports=["B"])
    run = day(tmp_path, [("A", "B", 1)], closure, disruptions__endurance_minutes=endurance)
    assert run.flights["status"].item() == status
    assert list(route(run).values())[-1] == {"planned": "B", "diverted": "A"}[status]
    assert (summarise(run)["mean_tdc_total"].item() is None) == (status == "diverted")


def test_it_diverts_to_the_nearest_vertiport_that_has_room(tmp_path):
    sites = pl.DataFrame({"name": list("ABCD"), "row": [0, 0, 2, 4], "col": [0, 8, 8, 8]})
    keys = {
        "airspace": {"vertiports": sites, "rows": 5, "cols": 9},
        "demand.requests": pl.DataFrame({"from": ["A"], "to": "B", "departure": "00:05"}),
    }
    due = simulate(load_scenario(None, keys)).flights["arrival"].item()
    for closed, expected in (("B", "C"), ("BC", "D")):
        closure = sudden(due, vertiports=list(closed))
        run = simulate(load_scenario(None, keys | {"airspace.restrictions": [closure]}))
        assert run.flights["reason"].item() == f"landed at {expected}"
        assert verify(run) == []


def test_it_flies_round_a_closed_sector(tmp_path):
    middle = {"r0c2", "r1c2"}
    (filed,) = middle & {*route(day(tmp_path, [("A", "B", 1)], airspace__rows=2)).values()}
    run = day(tmp_path, [("A", "B", 1)], sudden(2, sectors=[filed]), airspace__rows=2)
    assert events(run) == [(2, 0, "rerouted")]
    assert middle & {*route(run).values()} == middle - {filed}
    assert run.flights["tdc_total"].item() == 0


def test_plans_on_the_ground_give_way_to_one_in_the_air(tmp_path):
    # B takes one arrival a step. Flight 0 holds for it until just when flight 1 would land.
    keys = {
        "airspace__capacities": [{"vertiports": ["B"], "capacity": 1}],
        "demand__lead_minutes": 20,
    }
    trips = [("A", "B", 5), ("A", "B", 8)]
    first, second = day(tmp_path, trips, **keys, **ROOMY).flights["arrival"]
    closure = sudden(first, second, notice=5 * (first - 7), vertiports=["B"])
    run = day(tmp_path, trips, closure, disruptions__endurance_minutes=60, **keys, **ROOMY)
    assert sorted(events(run)) == [(7, 0, "rerouted"), (7, 1, "revoked")]
    assert run.flights["arrival"].to_list()[0] == second < run.flights["arrival"][1]


def test_a_follower_holds_too_so_that_nobody_need_breach(tmp_path):
    keys = {"airspace__terminal_capacity": 1, "disruptions__endurance_minutes": 60}
    trips = [("A", "B", 1), ("A", "B", 2)]
    due = max(route(day(tmp_path, trips, **keys)))
    run = day(tmp_path, trips, sudden(due, due + 3, vertiports=["B"]), **keys)
    assert [event for *_, event in events(run)] == ["rerouted"] * 2


def test_with_no_legal_way_it_breaches_as_little_as_it_can(tmp_path):
    crossing = first_in(day(tmp_path, [("A", "B", 1)]), "r0c2")
    # Every sector shuts for good. Straight on is the shortest way out.
    run = day(tmp_path, [("A", "B", 1)], sudden(crossing + 1, sectors=["r0c*"]))
    breaches = run.events.filter(event="breach")["step"].to_list()
    assert breaches == list(range(crossing + 1, run.flights["arrival"].item()))
    assert 1 <= len(breaches) <= 2
    without = run.events.filter(col("event") != "breach")
    assert "capacity is exceeded" in "".join(
        verify(type(run)(run.info, **run.tables | {"events": without}))
    )


def test_a_landing_past_its_endurance_stays_a_breach_after_more_news(tmp_path):
    # It waits for a wall to lift, with nowhere to divert. Then the gap that it chose stays shut.
    keys = {"airspace__rows": 2, "disruptions__endurance_minutes": 0}
    caps = sudden(2, 7, sectors=["r0c2", "r1c2", "r0c3", "r1c3"]), sudden(2, vertiports=["A"])
    first = day(tmp_path, [("A", "B", 1)], *caps, **keys)
    again = sudden(6, sectors=[route(first)[7]])
    run = day(tmp_path, [("A", "B", 1)], *caps, again, **keys)
    landing = run.flights["arrival"].item()
    assert events(run) == [(2, 0, "rerouted"), (6, 0, "rerouted"), (landing, 0, "breach")]
    assert "landed at B past its endurance" in story(run, 0)[-3]


@pytest.mark.parametrize("horizon", [12, 40])
def test_nobody_waits_in_the_air_past_their_reserve(tmp_path, horizon):
    due = day(tmp_path, [("A", "B", 1)]).flights["arrival"].item()
    keys = {"planner__horizon": horizon, "disruptions__endurance_minutes": 10}
    last = due + 2 + (due - 1)
    in_time = day(tmp_path, [("A", "B", 1)], sudden(3, last, vertiports=["A", "B"]), **keys)
    assert (in_time.flights["arrival"].item(), events(in_time)) == (last, [(3, 0, "diverted")])
    too_late = day(tmp_path, [("A", "B", 1)], sudden(3, last + 1, vertiports=["A", "B"]), **keys)
    assert events(too_late) == [(3, 0, "rerouted"), (due, 0, "breach")]
    stricter = in_time.info | {"scenario": in_time.scenario | {"disruptions": {}}}
    assert "outlasted its reserve" in "".join(verify(type(in_time)(stricter, **in_time.tables)))


@pytest.mark.parametrize("policy", ["next-period", "first-free"])
def test_a_revoked_flight_joins_the_next_round_ahead_of_new_requests(tmp_path, policy):
    trips, shut = [("A", "B", 3), ("A", "B", 4)], sudden(3, 4, vertiports=["A"])
    run = day(tmp_path, trips, shut, capacity=1, resubmission__policy=policy, **ROOMY)
    assert (events(run), run.flights["departure"].to_list()) == ([(3, 0, "revoked")], [4, 5])


def test_a_trip_is_late_even_if_it_then_flies_its_copy(tmp_path):
    keys = {"operators": {"F": {"copies": 1, "copy_spacing": 2}}, "demand__lead_minutes": 20}
    keys["disruptions"] = {"late_share": 1, "late_minutes": 10}
    run = day(tmp_path, [("A", "B", 6, "", "F")], **keys)
    assert (events(run), run.trips["flight"].item()) == ([(6, 0, "missed")], 1)
    assert summarise(run)["share_missed"].item() == 1


def test_a_schedules_trips_keep_their_mishaps_at_any_lead_or_scale(tmp_path):
    def cancelled(**keys):
        trips = [("A", "B", step) for step in range(10, 40)]
        run = day(tmp_path, trips, disruptions__cancel_share=0.4, **keys, **ROOMY)
        return set(run.flights.filter(status="cancelled")["requested_departure"])

    assert set() < cancelled() == cancelled(demand__lead_minutes=[5, 40])
    assert cancelled(demand__scale=0.5) < cancelled() < cancelled(demand__scale=2)


def test_a_closure_that_is_over_before_any_step_knows_of_it_is_warned_of(tmp_path):
    [warning] = day(tmp_path, [("A", "B", 3)], sudden(2.2, 2.8, vertiports=["A"])).info["warnings"]
    assert "holds for the next step instead" in warning


def test_there_is_no_floor_if_a_place_closes_for_good_on_a_trip(tmp_path):
    def floor(**times):
        run = day(tmp_path, [("A", "B", 1)], {"vertiports": ["B"]} | times, planner__hindsight=True)
        return run.info["floor_tdc_total"], "no floor" in "".join(run.info["warnings"])

    assert floor(start="00:15") == (None, True)
    assert floor(start="20:00") == (0, False)
    assert floor(start="00:15", end="01:00")[0] > 0


def test_a_diversion_that_lands_early_is_no_gain(tmp_path):
    run = day(tmp_path, [("A", "B", 1, 20)], sudden(3, vertiports=["B"]))
    assert (run.flights["status"].item(), cautions(run)) == ("diverted", [])


def test_a_trip_that_is_diverted_cannot_fly_its_copy_instead(tmp_path):
    keys = {"operators": {"F": {"copies": 1, "copy_spacing": 3}}}
    keys["disruptions__endurance_minutes"] = 0
    trips = [("A", "B", 1, "", "F")]
    due, later = day(tmp_path, trips, **keys).flights["arrival"]
    # A copy that stays on the ground cannot be diverted, so it only loses its plan.
    for closed, statuses, share, filed in (
        (due, ["diverted", "planned"], 1, 1),
        (later, ["planned", "unplanned"], 0, 0),
    ):
        run = day(tmp_path, trips, sudden(closed, closed + 1, vertiports=["B"]), **keys)
        assert run.flights["status"].to_list() == statuses
        assert summarise(run)["share_diverted"].item() == share
        assert dict(counts(run))["Copies left out"] == f"1 ({filed} filed, but not flown)"


def test_a_closure_in_mid_step_holds_from_the_next(tmp_path):
    run = day(tmp_path, [("A", "B", 2)], sudden(2.4, 2.8, vertiports=["A"]))
    assert run.restrictions.select("first_step", "last_step", "known_step").rows() == [(3, 3, 3)]
    assert events(run) == []


def test_an_arrival_time_allows_only_for_what_is_known(tmp_path):
    trips, wall = [("A", "B", 1), ("A", "B", 30)], [[0, 2], [1, 2], [2, 2]]
    calm = day(tmp_path, trips, airspace__rows=4).flights["requested_arrival"]
    run = day(tmp_path, trips, sudden(20, cells=wall), airspace__rows=4)
    assert run.flights["requested_arrival"][0] == calm[0]
    assert run.flights["requested_arrival"][1] > calm[1]
    assert run.flights["tdc_total"].to_list() == [0, 0]


MEDIC = {"Taxi": {"lead_minutes": 30}, "Medic": {"priority": 1}}


@pytest.mark.parametrize("method", PLANNERS)
@pytest.mark.parametrize(("priority", "slack", "displaced"), [(1, 0, [1]), (0, 0, []), (1, 1, [])])
def test_priority_displaces_the_latest_filed_but_only_if_it_must(
    tmp_path, method, priority, slack, displaced
):
    operators = MEDIC | {"Medic": {"priority": priority}, "First": {"lead_minutes": 35}}
    trips = [("A", "B", 10, "", name) for name in ("First", "Taxi", "Medic")]
    keys = {"operators": operators, "demand__flexibility": slack, "planner__method": method}
    run = day(tmp_path, trips, capacity=2, **keys, **ROOMY)
    assert run.events.select("flight", "event", "by").rows() == [
        (f, "displaced", 2) for f in displaced
    ]
    assert run.flights["departure"][2] == (10 if displaced else 11)


def test_it_displaces_two_where_no_one_would_do(tmp_path):
    # One holds A's departure and is slow. Another leaves earlier and takes the landing at B.
    due = day(tmp_path, [("A", "B", 10)] * 3, **ROOMY).flights["requested_arrival"][2]
    trips = [
        ("A", "B", 9, due, "Early"),
        ("A", "B", 10, due + 5, "Taxi"),
        ("A", "B", 10, due, "Medic"),
    ]
    keys = {
        "operators": {
            "Early": {"lead_minutes": 35},
            "Taxi": {"lead_minutes": 30},
            "Medic": {"priority": 1, "lead_minutes": 10},
        },
        "airspace__capacities": [{"vertiports": ["B"], "capacity": 1}],
    }
    run = day(tmp_path, trips, capacity=1, demand__flexibility=0, **keys, **ROOMY)
    assert sorted(events(run)) == [(7, 0, "displaced"), (7, 1, "displaced")]
    assert run.flights["tdc_total"][2] == 0


def test_nobody_is_displaced_without_end(tmp_path):
    class Ahead:
        def decide(self, failure):
            return Retry(departure=failure.attempt.step + 4 if failure.operator == "Taxi" else None)

    trips = [("A", "B", 8, "", "Taxi"), *(("A", "B", step, "", "Medic") for step in range(8, 60))]
    keys = {"operators": MEDIC, "demand__flexibility": 0, "resubmission__policy": Ahead}
    run = day(tmp_path, trips, capacity=1, **keys, **ROOMY)
    assert [event for *_, event in events(run)] == ["displaced"] * 3
    assert run.flights["departure"][0] < 30


def test_a_schedule_gives_priority_and_words_give_none():
    def priorities(*values):
        table = pl.DataFrame(
            {"from": "Hub NW", "to": "Hub SE", "time": "06:00", "priority": values}
        )
        run = simulate(load_scenario(None, {"demand.requests": table, "operators.A.priority": 5}))
        return delay_by(run, "priority")["priority"].to_list(), len(run.info["warnings"])

    assert priorities(2, None, -1) == ([-1, 2, 5], 0)
    assert priorities("high", "low") == ([5], 1)


def test_the_queue_counts_revoked_flights_again_and_recovers(tmp_path):
    # One a step is filed to leave at steps 10 to 13. At 10, A shuts for four steps, and all four
    # ask again. They are filed one a round from step 13, so the queue is empty after step 16.
    trips = [("A", "B", step) for step in range(10, 14)]
    keys = {"capacity": 1, "demand__flexibility": 0, "demand__lead_minutes": 25, **ROOMY}
    run = day(tmp_path, trips, sudden(10, 14, vertiports=["A"]), **keys)
    queue = dict(queue_over_time(run).select("step", "queue").rows())
    assert [queue[step] for step in (7, 10, 13, 14, 15, 16)] == [0, 4, 3, 2, 1, 0]
    assert recoveries(run).rows() == [(10, 13, 0, 2)]
    assert summarise(run).select("share_revoked", "recovery_steps").row(0) == (1, 2)


def test_a_queue_that_only_the_end_of_the_day_empties_has_not_recovered(tmp_path):
    trips = [("A", "B", step) for step in range(10, 14)]
    keys = {"capacity": 1, "demand__flexibility": 0, "demand__lead_minutes": 25, **ROOMY}
    caps = sudden(10, 14, vertiports=["A"]), sudden(6, 7, vertiports=["B"])
    run = day(tmp_path, trips, *caps, hours=1.1, drain_hours=0.1, **keys)
    assert "unplanned" in run.flights["status"]
    assert recoveries(run).rows() == [(6, 6, 0, 0), (10, 13, 0, None)]
    assert summarise(run)["recovery_steps"].item() is None


def test_mishaps_belong_to_the_trip_and_come_at_their_rates():
    keys = {"hours": 20, "demand.rate": 10, "planner.method": "fcfs"}
    keys["disruptions"] = {"cancel_share": 0.2, "late_share": 0.3, "closures_per_hour": 2}
    one, other = (
        simulate(load_scenario(None, keys | more))
        for more in ({}, {"resubmission.policy": "backoff", "demand.flexibility": 1})
    )
    assert one.flights.filter(status="cancelled")["flight"].equals(
        other.flights.filter(status="cancelled")["flight"]
    )
    assert_frame_equal(one.restrictions, other.restrictions)
    # Each is within three standard deviations. A trip that is cancelled is never missed.
    found = summarise(one).row(0, named=True)
    assert found["share_cancelled"] == pytest.approx(0.2, abs=0.043)
    assert found["share_missed"] == pytest.approx(0.3 * 0.8, abs=0.046)
    assert one.restrictions.height == pytest.approx(40, abs=19)
    assert set(one.restrictions["last_step"] - one.restrictions["first_step"] + 1) == {3, 4, 5, 6}


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"airspace.restrictions": [{"cells": [[0, 0]], "notice_minutes": 0}]}, "Give start too"),
        ({"disruptions.late_minutes": [20, 5]}, "runs backwards"),
        ({"disruptions.closure_minutes": 0}, "closure_minutes is 0"),
        ({"disruptions.cancel_share": 0.1, "planner.hindsight": True}, "does not hold"),
    ],
)
def test_keys_that_make_no_sense_are_refused(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        load_scenario(None, keys)


@pytest.mark.wide
def test_random_stormy_days():
    seen = Counter()
    for seed in range(50):
        keys = stormy_keys(Random(seed))
        run = simulate(load_scenario(None, keys), trace=True)
        assert verify(run) == [], seed
        seen.update(run.events["event"])

        load = run.paths.join(run.resources.filter(col("kind") != "vertiport"), on="resource")
        breaches = set(run.events.filter(event="breach").select("resource", "step").rows())
        for (resource, step, most), flights in Counter(
            load.select("resource", "step", "capacity").rows()
        ).items():
            caps = run.restrictions.filter(
                pl.lit(step).is_between("first_step", "last_step"), resource=resource
            )
            assert flights <= min([most, *caps["capacity"]]) or (resource, step) in breaches, seed
        planned = run.trips.filter(status="planned")["tdc_total"].sum()
        assert delay_by_place(run)["delay"].sum() == pytest.approx(planned), seed

        # Without its last restriction, the day is the same until that one became known.
        *others, last = keys["airspace"]["restrictions"]
        known = int(last["start"][3:]) // 5 - last["notice_minutes"] // 5
        calm = simulate(load_scenario(None, keys | {"airspace.restrictions": others}))
        for table in ("flown_paths", "events"):
            before = (
                getattr(each, table).filter(col("step") < known).sort(pl.all())
                for each in (run, calm)
            )
            assert_frame_equal(*before)
        rounds = (
            each.attempts.join(each.rounds.filter(col("step") < known), on="round", how="semi")
            for each in (run, calm)
        )
        assert_frame_equal(*rounds)
    kinds = ("cancelled", "missed", "revoked", "displaced", "rerouted", "diverted", "breach")
    assert all(seen[kind] for kind in kinds), seen
