"""Seeded random mixes of every feature, and other ways to write the same mix.

A new feature adds its keys to `mixed_keys`, and so meets all the others.
"""

from copy import deepcopy
from itertools import pairwise

import polars as pl

from faircoplan import load_scenario
from simcore.day.actors import PLANNERS
from simcore.scenario.section import Keys
from tests.simcore.day.stormy_days import stormy_keys


def mixed_keys(random):
    keys = stormy_keys(random)
    keys["hours"] = 0.6
    keys["demand"]["start"] = "00:00"
    keys["planner"]["counterfactual"] = random.random() < 0.3
    keys["planner"]["gamma"] = random.choice([0, 1, 5])
    keys["operators"]["Taxi"]["copies"] = random.choice([0, 1, 2])
    keys["resubmission"]["max_wait_minutes"] = random.choice([None, None, 20])
    if random.random() < 0.5:
        _use_a_schedule(keys, random)
    if random.random() < 0.3:
        _use_corridors(keys, random)
    if random.random() < 0.5:
        _use_a_fleet(keys, random)
    keys["planner"]["fair_between"] = random.choice([None, "operators", "origins", "pairs"])
    keys["planner"]["fairness"] = random.choice(["range", "worst"])
    keys["operators"]["Taxi"]["late_share"] = random.choice([None, None, 0.3])
    keys["flying"] = random.choice([{}, {"departure_error_seconds": 60, "speed_error": 0.05}])
    keys["planner"]["period_minutes"] = random.choice([None, 10, 15])
    if random.random() < 0.3:
        keys["demand"]["flexibility_minutes"] = 5 * keys["demand"].pop("flexibility") + 2
    if random.random() < 0.4:
        _use_aircraft_types(keys, random)
    if "fleet" in keys and "aircraft_types" in keys:
        mix_the_fleet(keys, random)
    keys["planner"]["buffer_minutes"] = random.choice([0, 0, 5, 10])
    if random.random() < 0.4:
        pad_minutes = random.choice([1, 2, 7.5])
        keys["airspace"] |= {"pads": random.choice([1, 2, 4]), "pad_minutes": pad_minutes}
    if "fleet" in keys and random.random() < 0.6:
        limit_the_ground(keys, random)
    return keys


def _use_a_schedule(keys, random):
    names = keys["airspace"]["vertiports"]["name"].to_list()
    rows = [(*random.sample(names, 2), _clock(random.randrange(36))) for _ in range(20)]
    schedule = pl.DataFrame(rows, ["origin", "destination", "departure"], orient="row")
    del keys["demand"]["rate"]
    keys["demand"] |= {"requests": schedule, "scale": random.choice([1, 1.5])}


def _use_corridors(keys, random):
    airspace = keys["airspace"]
    sites = airspace["vertiports"]
    names = sites["name"].to_list()
    airspace["vertiports"] = sites.drop("row", "col").with_columns(
        x=pl.Series([0, 20, 20, 0][: len(names)]), y=pl.Series([0, 0, 16, 16][: len(names)])
    )
    ring = names + names[:1] * (len(names) > 2)
    airspace |= {
        "xy_unit": "km",
        "corridors": pl.DataFrame(list(pairwise(ring)), ["from", "to"], orient="row"),
        "oneway": len(names) > 2 and random.random() < 0.3,
        "cruise_kmh": None,
    }
    for key in ("rows", "cols", "neighbours"):
        del airspace[key]
    for restriction in airspace["restrictions"]:
        if restriction.pop("cells", None):
            restriction["vertiports"] = [random.choice(names)]


def _use_a_fleet(keys, random):
    keys["operators"]["Taxi"]["copies"] = 0
    keys["operators"]["Medic"]["aircraft"] = random.choice([None, 2])
    keys["fleet"] = {
        "aircraft": random.choice([3, 8, 20]),
        "seats": random.choice([1, 3]),
        "turnaround_minutes": random.choice([0, 0, 10]),
        "battery_minutes": random.choice([None, 60, 90]),
        "patience_minutes": random.choice([None, 20, 60]),
        "dispatcher": random.choice(["on-call", "ahead"]),
    }
    if (schedule := keys["demand"].get("requests")) is not None:
        sizes = pl.Series(random.choice([1, 1, 1, 2]) for _ in range(schedule.height))
        keys["demand"]["requests"] = schedule.with_columns(party_size=sizes)


def _use_aircraft_types(keys, random):
    keys["airspace"]["cruise_kmh"] = None
    keys["aircraft_types"] = {
        "Cab": {"cruise_kmh": random.choice([41, 48, 60]), "climb_minutes": 2, "share": 2},
        "Drone": {"cruise_kmh": random.choice([29, 35]), "landing_minutes": random.choice([0, 4])},
    }
    if random.random() < 0.3:
        keys["planner"]["fair_between"] = "aircraft_types"


def mix_the_fleet(keys, random):
    cab, drone = keys["aircraft_types"].values()
    cab |= {"seats": random.choice([2, 4]), "battery_minutes": random.choice([None, 70])}
    drone |= {"turnaround_minutes": random.choice([0, 5]), "pool_minutes": random.choice([0, 15])}
    if random.random() < 0.6:
        cab["aircraft"], drone["aircraft"] = keys["fleet"].pop("aircraft"), random.choice([None, 4])
    if (schedule := keys["demand"].get("requests")) is not None:
        named = [random.choice([None, None, "Cab", "Drone"]) for _ in range(schedule.height)]
        keys["demand"]["requests"] = schedule.with_columns(aircraft_type=pl.Series(named))


def limit_the_ground(keys, random):
    """Often with no more stands than it takes to park the fleet."""
    tables = keys["fleet"], *keys["operators"].values(), *keys.get("aircraft_types", {}).values()
    aircraft = sum(table.get("aircraft") or 0 for table in tables)
    fewest = -(-aircraft // keys["airspace"]["vertiports"].height)
    keys["airspace"]["stands"] = random.choice([None, fewest, fewest, fewest + 1])
    keys["airspace"]["chargers"] = random.choice([None, 1, 1, 2])


def with_a_roster(keys, aircraft):
    """The same aircraft, as a run's table of them has it."""
    keys = deepcopy(keys)
    types = keys.get("aircraft_types", {})
    for table in (keys["fleet"], *keys["operators"].values(), *types.values()):
        table["aircraft"] = None
    columns = ["start", "operator", *["aircraft_type"] * bool(types)]
    keys["fleet"]["roster"] = aircraft.select(columns).rename({"start": "vertiport"})
    return keys


def without_a_fleet(keys):
    keys = deepcopy(keys)
    keys.pop("fleet", None)
    keys["airspace"] |= {"stands": None, "chargers": None}
    for table in keys.get("aircraft_types", {}).values():
        for key in ("aircraft", "seats", "pool_minutes", "turnaround_minutes", "battery_minutes"):
            table.pop(key, None)
    keys["operators"] = {
        name: operator | {"aircraft": None, "copies": 0}
        for name, operator in keys["operators"].items()
    }
    if (schedule := keys["demand"].get("requests")) is not None:
        keys["demand"]["requests"] = schedule.drop("party_size", strict=False)
    return keys


def renamed(keys, names):
    keys = deepcopy(keys)
    tables = [
        (keys["airspace"], "vertiports"),
        (keys["airspace"], "corridors"),
        (keys["demand"], "requests"),
    ]
    for section, key in tables:
        if key in section:
            section[key] = section[key].with_columns(pl.col(pl.String).replace(names))
    for restriction in keys["airspace"]["restrictions"]:
        restriction["vertiports"] = [names[name] for name in restriction.get("vertiports", [])]
    return keys


def shifted(keys, hours):
    def later(time):
        return _clock(60 * (int(time[:2]) + hours) + int(time[3:]))

    keys = deepcopy(keys)
    for table in (keys["demand"], *keys["airspace"]["restrictions"]):
        table |= {key: later(table[key]) for key in ("start", "end") if key in table}
    if (schedule := keys["demand"].get("requests")) is not None:
        departures = pl.Series(map(later, schedule["departure"]))
        keys["demand"]["requests"] = schedule.with_columns(departure=departures)
    return keys


def with_hourly_capacity(keys):
    keys = deepcopy(keys)
    sites = keys["airspace"]["vertiports"]
    hourly = sites.with_columns(capacity_per_hour=12 * pl.col("capacity")).drop("capacity")
    keys["airspace"]["vertiports"] = hourly
    return keys


def with_keys_in_minutes(keys):
    keys = deepcopy(keys)
    airspace, demand = keys["airspace"], keys["demand"]
    airspace["hub_capacity_per_hour"] = 12 * airspace["vertiports"]["capacity"][0]
    airspace["vertiports"] = airspace["vertiports"].drop("capacity")
    if "flexibility" in demand:
        demand["flexibility_minutes"] = 5 * demand.pop("flexibility")
    keys["planner"]["period_minutes"] = keys["planner"]["period_minutes"] or 5
    return keys


def in_slow_motion(keys):
    """Every time is twice as long, the step too, and every speed and rate is halved."""

    def slowed(name, value, default=None):
        if isinstance(default, Keys):  # Times that are left at their defaults must grow too.
            inner = {key: slowed(key, (value or {}).get(key), each) for key, each in default}
            return {key: each for key, each in inner.items() if each is not None}
        if isinstance(value, dict):
            return {key: slowed(key, each, default.get(key)) for key, each in value.items()}
        if name in ("restrictions", "capacities") and value:
            return [slowed(name, *pair) for pair in zip(value, default, strict=True)]
        if name in ("start", "end", "departure") and value:
            return _clock(2 * (60 * int(value[:2]) + int(value[3:])))
        if name.endswith(("_minutes", "_seconds", "hours")) and default:
            return [2 * each for each in default] if isinstance(default, list) else 2 * default
        return value / 2 if name.endswith(("_kmh", "_per_hour", "rate")) and value else value

    keys = slowed("", keys, load_scenario(None, keys))
    if (schedule := keys["demand"].get("requests")) is not None:
        departures = pl.Series(slowed("departure", each) for each in schedule["departure"])
        keys["demand"]["requests"] = schedule.with_columns(departure=departures)
    if keys["fleet"].get("dispatcher") == "ahead":
        keys["fleet"]["parameters"] = {"memory_minutes": 120}
    return keys


def with_capacity_as_a_key(keys):
    keys = deepcopy(keys)
    sites = keys["airspace"]["vertiports"]
    keys["airspace"]["vertiports"] = sites.drop("capacity")
    keys["airspace"]["capacities"] = [
        {"vertiports": [name], "capacity": capacity}
        for name, capacity in sites.select("name", "capacity").rows()
    ]
    return keys


def with_keys_drawn(keys):
    """A choice that can only come out one way, for a number, a frame and whole tables."""
    keys = deepcopy(keys)
    certain = {
        "hours": keys.pop("hours"),
        "airspace.vertiports": keys["airspace"].pop("vertiports"),
        "planner.gamma": keys["planner"].pop("gamma"),
        "operators": keys.pop("operators"),
    }
    keys["uncertain"] = {key: {"choice": [value]} for key, value in certain.items()}
    return keys


def with_planner_wrapped(keys):
    keys = deepcopy(keys)
    settings = keys["planner"]
    inner = PLANNERS[settings["method"]]

    class Wrapper:
        def __init__(self):
            self.inner = inner()

        def plan(self, round):
            self.inner.plan(round.only(round.requests))

    # Only fair-coplan heeds the scenario's gamma, and a user's planner is handed it as it is.
    settings["gamma"] *= settings["method"] == "fair-coplan"
    settings["method"] = Wrapper
    return keys


def _clock(minutes):
    return f"{minutes // 60:02}:{minutes % 60:02}"
