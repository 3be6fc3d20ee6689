"""With aircraft types, a flight takes climb + distance ÷ speed + landing."""

import json
import math
import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from random import Random

import polars as pl
import pytest

from analysis.export.bluesky import to_bluesky
from analysis.export.flown import geographic_routes
from analysis.export.waypoints import waypoints
from faircoplan import (
    InputError,
    Retry,
    delay_by,
    load_scenario,
    plan_round,
    run_study,
    simulate,
    verify,
)

MISSIONS = Path("/work/shared/data/evtol-missions")
TAXI = {"cruise_kmh": 200, "climb_minutes": 1, "landing_minutes": 1.5, "share": 3}
DRONE = {"cruise_kmh": 70, "climb_minutes": 0.5, "landing_minutes": 0}
TWO_TYPES = {"aircraft_types": {"taxi": TAXI, "drone": DRONE}, "step_minutes": 1, "hours": 0.3}


def alone(sites, trips, types, step_minutes, **airspace):
    """Each trip, as its two ends and its type, an hour or more after the one before."""
    rows = [(*trip, 120 * number) for number, trip in enumerate(trips)]
    columns = ["origin", "destination", "aircraft_type", "departure"]
    ports = pl.DataFrame(
        [(name, *at) for name, at in sites.items()], ["name", "x", "y"], orient="row"
    )
    keys = {
        "step_minutes": step_minutes,
        "aircraft_types": types,
        "airspace": {"vertiports": ports, "xy_unit": "km", **airspace},
        "demand": {"requests": pl.DataFrame(rows, columns, orient="row"), "time_unit": "minutes"},
    }
    return simulate(load_scenario(None, keys))


def minutes_flown(run):
    return (
        (run.flights["arrival"] - run.flights["departure"]) * run.scenario["step_minutes"]
    ).to_list()


def true_minutes(kind, km):
    return (
        kind.get("climb_minutes", 0) + 60 * km / kind["cruise_kmh"] + kind.get("landing_minutes", 0)
    )


def too_coarse(run):
    return [warning for warning in run.info["warnings"] if "too coarse" in warning]


@pytest.mark.parametrize("seed", range(6))
def test_every_bearing_takes_its_true_time_to_the_nearest_step(seed):
    random, sites = Random(seed), {"O": (0.0, 0.0)}
    for degrees in range(0, 360, 26):
        km = random.uniform(9, 40)
        sites[f"At {degrees}"] = (
            km * math.cos(math.radians(degrees)),
            km * math.sin(math.radians(degrees)),
        )
    types = {
        name: {"cruise_kmh": random.uniform(*speeds), "climb_minutes": random.choice([0, 0.7, 2])}
        for name, speeds in (("slow", (50, 90)), ("fast", (100, 160)))
    }
    trips = [("O", name, kind) for name in list(sites)[1:] for kind in types]
    step, neighbours = random.choice([0.5, 0.75]), (8, 8, 4)[seed % 3]
    run = alone(sites, trips, types, step, cell_km=3, neighbours=neighbours)
    for (_, name, kind), flown in zip(trips, minutes_flown(run), strict=True):
        assert flown == pytest.approx(
            true_minutes(types[kind], math.hypot(*sites[name])), abs=step / 2
        )
    assert not too_coarse(run) and not verify(run)
    assert any("neighbours = 4" in each for each in run.info["warnings"]) == (neighbours == 4)


@pytest.mark.parametrize("half_width", [4, 9, 14])
@pytest.mark.parametrize("kmh", [57, 83, 118])
def test_a_detour_costs_its_distance(half_width, kmh):
    # A wall of cells stands across the middle of a 30 km trip. The way round is two straight lines.
    wall = [[row, 17] for row in range(20 - half_width, 21 + half_width)]
    kind = {"cruise_kmh": kmh, "climb_minutes": 1, "landing_minutes": 1}
    shape = {"cell_km": 1, "rows": 41, "cols": 35, "restrictions": [{"cells": wall}]}
    run = alone({"A": (0, 0), "B": (30, 0)}, [("A", "B", "t")], {"t": kind}, 0.5, **shape)
    true = true_minutes(kind, 2 * math.hypot(15, half_width + 1))
    assert minutes_flown(run) == [pytest.approx(true, rel=0.09)]


@pytest.mark.parametrize("seed", range(3))
def test_corridors_take_the_length_of_their_lines(seed):
    random = Random(seed)
    sites = {
        name: (14.0 * at + random.uniform(0, 5), random.uniform(0, 15))
        for at, name in enumerate("ABCD")
    }
    lines = pl.DataFrame(list(pairwise(sites)), ["from", "to"], orient="row")
    trips = [("A", end, kind) for end in "BCD" for kind in ("taxi", "drone")]
    run = alone(sites, trips, TWO_TYPES["aircraft_types"], 0.5, corridors=lines, cell_km=2.5)
    for (_, end, kind), flown in zip(trips, minutes_flown(run), strict=True):
        km = sum(math.dist(*leg) for leg in pairwise(list(sites.values())[: "ABCD".index(end) + 1]))
        assert flown == pytest.approx(true_minutes(TWO_TYPES["aircraft_types"][kind], km), abs=0.26)
    assert not verify(run)


@pytest.mark.skipif(not MISSIONS.exists(), reason="needs the missions' files")
def test_one_type_flies_three_published_missions_in_their_times():
    missions = {
        n: json.loads((MISSIONS / f"Joby-S4-1500-{n}.json").read_text())["mission"]
        for n in (30, 45, 60)
    }
    in_air = {
        miles: sum(
            s for key, s in each.items() if re.fullmatch(r"(?!reserve|.*taxi|.*_p_s).*_s", key)
        )
        / 60
        for miles, each in missions.items()
    }
    assert list(map(round, in_air.values())) == [13, 19, 25]
    # The shortest mission alone sets the time to climb and land. The other two are predictions.
    kmh = 3.6 * missions[30]["cruise_h_m_p_s"]
    each_end = (in_air[30] - 60 * 30 * 1.609344 / kmh) / 2
    joby = {"cruise_kmh": kmh, "climb_minutes": each_end, "landing_minutes": each_end}
    sites = {"O": (0.0, 0.0)} | {
        f"At {n}": (n * 1.609344 * math.cos(n), n * 1.609344 * math.sin(n)) for n in missions
    }
    run = alone(sites, [("O", f"At {n}", "S4") for n in missions], {"S4": joby}, 0.5)
    assert minutes_flown(run) == pytest.approx(list(in_air.values()), abs=0.25)


def test_a_step_too_coarse_is_told_with_one_that_would_do():
    def day(step):
        return alone(
            {"A": (0, 0), "B": (40, 0)}, [("A", "B", "t")], {"t": {"cruise_kmh": 200}}, step
        )

    (warning,) = too_coarse(run := day(5))
    assert f"takes {minutes_flown(run)[0]:g} minutes in place of 12.0" in warning
    assert "step_minutes = 1 would do" in warning
    assert minutes_flown(fine := day(1)) == [12] and not too_coarse(fine)


def test_the_remedy_for_a_coarse_step_is_one_that_can_work():
    def remedy(km, **keys):
        sites = pl.DataFrame({"name": ["A", "B"], "x": [0.0, km], "y": 0.0})
        trips = pl.DataFrame({"origin": ["A"], "destination": ["B"], "departure": ["06:00"]})
        keys |= {"airspace.vertiports": sites, "airspace.xy_unit": "km", "demand.requests": trips}
        keys |= {"aircraft_types.t.cruise_kmh": 160}
        return too_coarse(simulate(load_scenario(overrides=keys)))[0].split("step_minutes = ")[-1]

    assert remedy(40) == "1.5 would do, or raise airspace.cell_km."
    assert remedy(40, **{"planner.period_minutes": 5}).startswith("1 would do")
    assert "cell_km" not in remedy(4)  # No cell makes a plan shorter than two steps.


def test_a_battery_does_not_depend_on_the_bearing_and_without_types_the_run_says_so():
    sites = pl.DataFrame({"name": ["A", "E", "NE"], "x": [0.0, 40, 28.28], "y": [0.0, 0, 28.28]})
    trips = pl.DataFrame(
        {"origin": "A", "destination": ["E", "NE"], "departure": ["06:00", "08:00"]}
    )
    keys = {"airspace.vertiports": sites, "airspace.xy_unit": "km", "demand.requests": trips}
    keys |= {"airspace.cell_km": 2, "step_minutes": 1, "demand.flexibility": 0, "fleet.aircraft": 6}
    assert any("Diagonal" in each for each in simulate(load_scenario(None, keys)).info["warnings"])
    for battery, status in ((19, "rejected"), (20, "flown")):
        typed = {"aircraft_types.t.cruise_kmh": 120, "fleet.battery_minutes": battery}
        run = simulate(load_scenario(None, keys | typed))
        assert run.passengers["status"].to_list() == [status] * 2
        assert not any("Diagonal" in each for each in run.info["warnings"])


@pytest.fixture(scope="module")
def mixed():
    return simulate(load_scenario(None, TWO_TYPES | {"demand.rate": 150}))


def test_types_are_drawn_by_share_and_disturb_no_other_draw(mixed):
    plain = simulate(load_scenario(None, TWO_TYPES | {"demand.rate": 150, "aircraft_types": {}}))
    asked = ["origin", "destination", "requested_departure"]
    assert mixed.flights[asked].equals(plain.flights[asked])
    trips = dict(delay_by(mixed, "aircraft_type")["aircraft_type", "trips"].rows())
    count = mixed.flights.height
    assert trips["taxi"] == pytest.approx(0.75 * count, abs=3 * math.sqrt(count * 3 / 16))


def test_planners_and_policies_see_the_type():
    seen = {}

    class Planner:
        def plan(self, round):
            for request in round.requests:
                assert round.group(request) == request.aircraft_type
                if request.flight in seen and (plan := round.options(request).cheapest()):
                    round.file(request, plan)

    class Policy:
        def decide(self, failure):
            seen[failure.flight] = failure.aircraft_type
            return Retry()

    own = {
        "planner": {"method": Planner, "fair_between": "aircraft_types"},
        "resubmission.policy": Policy,
    }
    run = simulate(load_scenario(None, TWO_TYPES | own))
    assert seen == dict(run.flights["flight", "aircraft_type"].rows())


def test_verify_knows_the_rule(mixed):
    assert not verify(mixed)
    slower = replace(mixed, legs=mixed.legs.with_columns(pl.col("steps") + 0.1))
    assert any("faster than its legs allow" in fault for fault in verify(slower))
    faster = replace(mixed, legs=mixed.legs.with_columns(pl.col("steps") * 0.85))
    assert any("A leg is faster than its aircraft type" in fault for fault in verify(faster))
    types = mixed.scenario["aircraft_types"]
    for change, rule in (
        ({"taxi": types["taxi"] | {"climb_minutes": 4}}, "A flight is faster than its aircraft"),
        ({"cab": types["taxi"]}, "not one of the scenario's"),
    ):
        scenario = mixed.scenario | {"aircraft_types": {"drone": types["drone"]} | change}
        faults = verify(replace(mixed, info=mixed.info | {"scenario": scenario}))
        assert any(rule in fault for fault in faults)


def test_a_study_splits_its_measures_by_type(tmp_path):
    keys = TWO_TYPES | {"hours": 0.2, "demand.rate": 100, "study.replications": 2}
    study = run_study(None, keys, out=tmp_path / "study", jobs=1)
    by_hand = (
        study.scan_trips().group_by("replication", "aircraft_type").agg(pl.col("tdc_total").mean())
    )
    expected = by_hand.group_by("aircraft_type").agg(pl.col("tdc_total").mean()).collect()
    found = study.aircraft_type_summary.filter(measure="mean_tdc_total")["aircraft_type", "mean"]
    assert dict(found.rows()) == pytest.approx(dict(expected.rows()))


def test_bluesky_flies_a_type_at_its_speed():
    sites = pl.DataFrame({"name": ["A", "B"], "lat": [51.3, 51.45], "lon": [-0.4, 0.1]})
    trips = pl.DataFrame({"origin": "A", "destination": "B", "departure": ["06:00", "08:00"]})
    trips = trips.with_columns(aircraft_type=pl.Series(["Taxi", "drone"]))
    keys = {"airspace.vertiports": sites, "airspace.cell_km": 2, "demand.requests": trips}
    run = simulate(load_scenario(None, TWO_TYPES | keys | {"step_minutes": 0.5, "hours": None}))
    for flight in geographic_routes(run):
        kind = run.scenario["aircraft_types"][flight["aircraft_type"]]
        route = waypoints(flight, 0.5, kind)
        assert route[-1].seconds == pytest.approx(30 * flight["arrival"])
        speeds = [3.6 * a.leg_to(b)[1] / (b.seconds - a.seconds) for a, b in pairwise(route[1:-1])]
        assert speeds == pytest.approx([kind["cruise_kmh"]] * len(speeds), rel=0.1)
    assert to_bluesky(run).count(">CRE ") == 2


@pytest.mark.parametrize(
    ("types", "message"),
    [
        ({"taxi": {"share": 2}}, r"aircraft_types\.taxi\.cruise_kmh is missing"),
        ({"taxi": {"cruise_kmh": 0}}, r"aircraft_types\.taxi\.cruise_kmh = 0"),
        ({"taxi": {"cruise_kmh": 9, "climb_minute": 1}}, "Did you mean 'climb_minutes'"),
        ({"taxi": {"cruise_kmh": 9, "share": 0}}, "share is 0"),
        ({"taxi": TAXI, "Taxi ": TAXI}, "a name of its own"),
        ({"taxi": {"cruise_kmh": 1}}, "steps to climb, cross one sector and land"),
    ],
)
def test_a_bad_type_gets_one_message(types, message):
    with pytest.raises(InputError, match=message) as error:
        simulate(load_scenario(None, {"aircraft_types": types, "step_minutes": 0.25}))
    assert "\n" not in str(error.value)


def test_a_trip_of_an_unknown_type_is_refused_through_every_door():
    trip = {"origin": "Hub NW", "destination": "Stop N", "departure": 5, "aircraft_type": "taxy"}

    class Model:
        def draw(self, vertiports, minutes, random):
            return [trip]

    for demand in ({"requests": pl.DataFrame([trip]), "time_unit": "minutes"}, {"model": Model}):
        with pytest.raises(Exception, match=r"not among the scenario's aircraft_types.*'taxi'"):
            simulate(load_scenario(None, TWO_TYPES | {"demand": demand}))
    with pytest.raises(InputError, match=r"not among the scenario's aircraft_types.*'taxi'"):
        plan_round([trip], load_scenario(None, TWO_TYPES))


@pytest.mark.parametrize(
    ("key", "columns", "types", "message"),
    [
        ("requests", {"departure": "06:00", "craft": "drone"}, True, 'aircraft_type = "craft"'),
        ("od_weights", {"count": 2, "aircraft_type": "drone"}, True, "give demand.requests"),
        ("requests", {"departure": "06:00", "aircraft_type": "drone"}, False, "flights are alike"),
    ],
)
def test_a_column_of_types_that_is_passed_over_is_warned_of(key, columns, types, message):
    table = pl.DataFrame([{"origin": "Hub NW", "destination": "Stop N"} | columns])
    keys = {f"demand.{key}": table} | (TWO_TYPES if types else {})
    assert any(message in each for each in simulate(load_scenario(None, keys)).info["warnings"])
