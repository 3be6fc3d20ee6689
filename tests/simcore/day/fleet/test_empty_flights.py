"""An empty flight must get someone away sooner, and is dropped once it would not."""

import polars as pl
import pytest

from faircoplan import InputError, load_scenario, simulate, summarise, verify
from tests.simcore.day.fleet.staying import Stay

BOTH = pytest.mark.parametrize("dispatcher", ["on-call", "ahead"])


def day(ports, trips, restrictions=(), keys=None, **fleet):
    """A vertiport is its row, column and aircraft, and a trip its two ends and its time."""
    rows = [(name, *place) for name, place in ports.items()]
    sites = pl.DataFrame(rows, ["name", "row", "col", "aircraft"], orient="row")
    overrides = {
        "airspace": {"vertiports": sites, "restrictions": list(restrictions)},
        "demand.requests": pl.DataFrame(
            trips, ["origin", "destination", "departure"], orient="row"
        ),
        "fleet": {"aircraft": sites["aircraft"].sum(), **fleet},
    }
    run = simulate(load_scenario(overrides=overrides | (keys or {})))
    assert verify(run) == []
    return run


@BOTH
@pytest.mark.parametrize("charge_minutes", [90, 180])
def test_two_drained_aircraft_charge_where_they_stand(dispatcher, charge_minutes):
    ports = {"A": (0, 0, 0), "B": (0, 2, 0), "Far": (9, 1, 2)}
    trips = [("Far", port, "06:00") for port in "AB"] + [(port, "Far", "07:00") for port in "AB"]
    keys = {"battery_minutes": 80, "turnaround_minutes": 5, "charge_minutes": charge_minutes}
    run, staying = (day(ports, trips, dispatcher=each, **keys) for each in (dispatcher, Stay))
    assert run.empty_flights.is_empty()
    assert run.passengers["wait"].to_list() == staying.passengers["wait"].to_list()


CORNERS = {"A": (0, 0, 2), "B": (0, 3, 0), "Shut": (3, 1, 0)}
CALLS = [("Shut", "A", "06:05"), ("Shut", "A", "06:10"), ("A", "B", "07:30"), ("A", "B", "08:00")]


@BOTH
@pytest.mark.parametrize("patience", [30, None])
def test_no_aircraft_queues_for_a_vertiport_that_is_known_to_be_shut(dispatcher, patience):
    closure = {"vertiports": ["Shut"], "start": "06:00", "end": "10:00"}
    run = day(CORNERS, CALLS, [closure], dispatcher=dispatcher, patience_minutes=patience)
    assert run.passengers.filter(origin="A")["wait"].to_list() == [0, 0]
    fetches = run.empty_flights.filter(destination="Shut")
    if patience:
        assert fetches.is_empty()
    else:  # Both land within a few steps of its opening at step 120.
        assert fetches["arrival"].is_between(120, 124).to_list() == [True, True]


@BOTH
def test_an_empty_flight_that_a_sudden_closure_makes_useless_is_recalled(dispatcher):
    closure = {"vertiports": ["Shut"], "start": "06:05", "end": "10:00", "notice_minutes": 0}
    run = day(CORNERS, CALLS, [closure], dispatcher=dispatcher, patience_minutes=60)
    assert run.empty_flights.filter(destination="Shut")["ending"].to_list() == ["recalled"]
    assert run.passengers.filter(origin="A")["wait"].to_list() == [0, 0]


@BOTH
def test_no_aircraft_is_fetched_for_someone_who_will_have_given_up(dispatcher):
    run = day(CORNERS, CALLS[:1], dispatcher=dispatcher, patience_minutes=10)
    assert run.empty_flights.is_empty()


def test_none_is_fetched_for_someone_to_whom_a_loaded_aircraft_is_on_its_way():
    run = day(CORNERS, [("A", "B", "06:00"), ("B", "A", "06:00")], dispatcher="on-call")
    assert run.empty_flights.is_empty()


LINE = {"A": (0, 0, 1), "B": (0, 5, 0), "C": (0, 10, 0)}


@BOTH
def test_an_aircraft_comes_by_way_of_a_middle_stop(dispatcher):
    run = day(LINE, [("C", "B", "06:00")], dispatcher=dispatcher, battery_minutes=55)
    assert run.flights.sort("departure")["destination"].to_list() == ["B", "C", "B"]
    assert run.passengers["status"].to_list() == ["flown"]


@pytest.mark.parametrize("shut", ["C", "D"])
def test_years_in_which_nothing_can_change_are_skipped(shut):
    """Nobody can reach C. The flight from A either flies, or sits out the closure of D."""
    calls = []

    class Counting(Stay):
        def dispatch(self, fleet):
            calls.append(fleet.step)
            super().dispatch(fleet)

    ports = {"A": (0, 0, 1), "D": (0, 2, 0), "C": (14, 14, 0), "E": (14, 12, 0)}
    closure = {"vertiports": [shut], "start": "2025-03-14 06:00", "end": "2029-01-01 00:00"}
    trips, keys = [("A", "D", "06:00"), ("E", "C", "06:00")], {"demand.start": "2025-03-14 06:00"}
    run = day(ports, trips, [closure], keys, dispatcher=Counting, battery_minutes=50)
    assert run.passengers["status"].to_list() == ["flown", "stranded"]
    assert len(calls) < 4 * 288
    assert any("left at E, which no aircraft could reach" in w for w in run.info["warnings"])


def test_with_ample_aircraft_and_light_demand_ahead_seldom_flies_empty():
    ports = {f"P{at}": (3 * (at // 5), 3 * (at % 5), 6) for at in range(25)}
    rows = [(name, *place, True) for name, place in ports.items()]
    sites = pl.DataFrame(rows, ["name", "row", "col", "aircraft", "hub"], orient="row")
    keys = {"airspace.vertiports": sites, "demand.rate": 0.7, "fleet.aircraft": 150}
    run = simulate(load_scenario(overrides=keys | {"planner.method": "fcfs"}))
    assert summarise(run)["share_empty"].item() < 0.1


@pytest.mark.parametrize(
    ("pool", "patience", "is_warned"), [(6, 9, True), (5, 9, False), (5, 0, True)]
)
def test_pooling_is_held_to_patience_in_whole_steps(pool, patience, is_warned):
    run = day(CORNERS, CALLS[2:], seats=4, pool_minutes=pool, patience_minutes=patience)
    assert any("pool_minutes is longer" in each for each in run.info["warnings"]) == is_warned
    assert (run.passengers["status"] == "gave_up").all() == is_warned


class Crowds:
    def draw(self, vertiports, minutes, random):
        return [{"origin": "A", "destination": "B", "departure": 5, "passengers": 1000}] * 3000


@pytest.mark.parametrize(
    "demand",
    [
        {"requests": pl.DataFrame(Crowds().draw(0, 0, 0)[:3]), "scale": 1000, "time_unit": "steps"},
        {"model": Crowds},
    ],
)
def test_the_limit_counts_passengers(demand):
    sites = pl.DataFrame({"name": ["A", "B"], "row": 0, "col": [0, 4], "aircraft": 1})
    keys = {"airspace.vertiports": sites, "demand": demand, "fleet.aircraft": 2}
    with pytest.raises(InputError, match="about 3,000,000 passengers"):
        simulate(load_scenario(overrides=keys))


class OneBusyVertiport:
    def draw(self, vertiports, minutes, random):
        at = int(random.integers(3))
        return [{"origin": vertiports[at], "destination": vertiports[at - 1], "departure": 5}] * 3


def test_aircraft_do_not_start_where_a_model_will_draw_its_passengers():
    sites = pl.DataFrame({"name": list("ABC"), "row": [0, 0, 3], "col": [0, 3, 1]})
    keys = {"airspace.vertiports": sites, "demand.model": OneBusyVertiport, "fleet.aircraft": 3}
    run = simulate(load_scenario(overrides=keys | {"hours": 1}))
    assert run.aircraft["start"].to_list() == ["A", "B", "C"]


def test_an_operators_aircraft_start_by_its_schedule_and_not_by_the_days_draw():
    sites = pl.DataFrame({"name": ["A", "B"], "row": 0, "col": [0, 4]})
    rows = [("A", "B", "06:00", "Red"), ("B", "A", "06:00", "Red"), ("A", "B", "06:00", "Blue")]
    trips = pl.DataFrame(rows, ["origin", "destination", "departure", "operator"], orient="row")
    keys = {
        "airspace.vertiports": sites,
        "demand": {"requests": trips, "scale": 0.5},
        "operators": {"Blue": {"aircraft": 2}, "Red": {"aircraft": 2}},
    }
    for replication in range(4):
        run = simulate(load_scenario(overrides=keys | {"replication": replication}))
        assert run.aircraft["start"].to_list() == ["A", "A", "A", "B"]
