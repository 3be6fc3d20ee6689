"""Dispatchers: ours against theory and against days with no fleet, and the guard around users'."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from faircoplan import InputError, load_scenario, simulate, summarise


class NeverEmpty:
    def dispatch(self, fleet):
        for aircraft in fleet.aircraft:
            load = next(fleet.loads(aircraft.vertiport), None)
            if aircraft.is_free and load and fleet.earliest(aircraft, load) == fleet.step + 1:
                fleet.board(aircraft, load)


def day(**keys):
    return simulate(load_scenario(overrides=keys))


@pytest.mark.wide
def test_a_fleet_that_never_flies_empty_is_a_closed_queueing_network():
    """Passengers who find no aircraft leave, so each vertiport serves its aircraft at its rate.

    Mean value analysis gives the throughput of that network, whose flights are a pure delay.
    """
    rates, size = {"A": 0.1, "B": 0.2}, 3
    sites = pl.DataFrame({"name": list(rates), "row": 0, "col": [0, 4]})
    flights = [12 * 1000 * rate for rate in rates.values()]
    counts = pl.DataFrame({"origin": ["A", "B"], "destination": ["B", "A"], "count": flights})
    run = day(
        airspace={"vertiports": sites, "rows": 1, "cols": 5, "enroute_capacity": 9},
        demand={"od_counts": counts, "od_hours": 1000, "flexibility": 0},
        planner={"method": "fcfs"},
        fleet={"aircraft": size, "patience_minutes": 0, "dispatcher": NeverEmpty},
    )
    # Each way takes 5 steps on average and a turnaround of 2. An aircraft serves whoever asked
    # during the step before it is ready, which takes half a step off.
    away, standing = 2 * (5 + 2 - 0.5), dict.fromkeys(rates, 0.0)
    for aircraft in range(1, size + 1):
        stay = {port: (1 + standing[port]) / rate for port, rate in rates.items()}
        throughput = aircraft / (away + sum(stay.values()))
        standing = {port: throughput * stay[port] for port in rates}
    served = run.passengers.group_by("origin").agg((pl.col("status") == "flown").mean())
    expected = {port: throughput / rate for port, rate in rates.items()}
    assert dict(served.rows()) == pytest.approx(expected, abs=0.03)


def test_ahead_has_aircraft_waiting_where_on_call_must_fetch_them():
    def wait(dispatcher):
        run = day(
            seed=5, hours=3, demand={"rate": 9}, fleet={"aircraft": 65, "dispatcher": dispatcher}
        )
        return summarise(run)["mean_passenger_wait"].item()

    assert wait("ahead") < min(1, wait("on-call") / 2)


def test_ahead_does_not_empty_a_vertiport_on_the_word_of_one_passenger(shuttle):
    run = simulate(shuttle([("A", "B", 1), ("B", "A", 3)], (1, 2), fleet__dispatcher="ahead"))
    assert run.passengers["wait"].to_list() == [0, 0]


@pytest.mark.parametrize("names", ["ABC", "CBA"])
def test_of_two_aircraft_as_near_the_names_of_their_vertiports_choose_neither(names):
    sites = pl.DataFrame({"name": list(names), "row": 0, "col": [0, 4, 8], "aircraft": [1, 0, 1]})
    trip = pl.DataFrame({"origin": ["B"], "destination": "A", "departure": "00:10"})
    run = day(
        airspace={"vertiports": sites},
        demand={"requests": trip},
        fleet={"aircraft": 2, "dispatcher": "on-call"},
    )
    assert run.trips["aircraft"].to_list() == [0]


@pytest.mark.parametrize("dispatcher", ["ahead", "on-call"])
def test_no_dispatcher_acts_on_what_has_not_been_asked_yet(shuttle, dispatcher):
    past = [("A", "B", step) for step in range(1, 30, 3)]
    futures = [[], [("B", "A", 31)] * 9, [("A", "B", 31)] * 9]
    runs = (
        simulate(shuttle(past + future, (2, 4), hours=4, fleet__dispatcher=dispatcher))
        for future in futures
    )
    first, *others = (
        run.flights.filter(pl.col("submitted") < 30).select("origin", "submitted", "passengers")
        for run in runs
    )
    assert (first["passengers"] == 0).any()
    for other in others:
        assert_frame_equal(first, other, check_row_order=False)


def twice(fleet):
    for port in "BB":
        fleet.send(fleet.aircraft[0], port)


def both_take_one_load(fleet):
    load = next(fleet.loads())
    for aircraft in fleet.aircraft[:2]:
        fleet.board(aircraft, load)


@pytest.mark.parametrize(
    ("orders", "message"),
    [
        (twice, "aircraft 0 has a flight already"),
        (both_take_one_load, "no longer waits"),
        (lambda fleet: fleet.board(fleet.aircraft[2], next(fleet.loads())), "is at B, and the"),
        (lambda fleet: fleet.send(fleet.aircraft[0], "A"), "cannot fly from A to A"),
        (lambda fleet: fleet.send(fleet.aircraft[0], "C"), "No vertiport is named 'C'"),
        (lambda fleet: fleet.send(0, "B"), "is not one of fleet.aircraft"),
        (lambda fleet: [], "dispatch returned a value"),
    ],
)
def test_a_bad_order_is_blamed_on_the_dispatcher(shuttle, orders, message):
    class Mine:
        def dispatch(self, fleet):
            return orders(fleet)

    with pytest.raises(InputError, match=f"fleet.dispatcher.*failed at step 0.*{message}"):
        simulate(shuttle([("A", "B", 1)], (2, 1), fleet__dispatcher=Mine))
