"""Each rule of stands and chargers can fail."""

from functools import cache

import polars as pl
import pytest
from polars import col, lit

from analysis.checks.fleet import ground
from faircoplan import load_scenario, simulate
from tests.analysis.checks.tampering import changed, with_row, without

A, B = 5, 6


@cache
def day():
    """Two land at B at step 8, and take turns at its charger until 16 and 24. A third must wait."""
    trips = [("A", "B", 2), ("A", "B", 2), ("B", "A", 9), ("B", "A", 9), ("A", "B", 9)]
    schedule = pl.DataFrame(trips, ["origin", "destination", "departure"], orient="row")
    sites = {"name": ["A", "B"], "row": 0, "col": [0, 4], "aircraft": [3, 0]}
    sites |= {"stands": [None, 2], "chargers": [None, 1]}
    airspace = {"rows": 1, "cols": 5, "terminal_capacity": 9, "enroute_capacity": 9}
    requests = schedule.with_columns(arrival=col("departure") + 6)
    keys = {
        "airspace": airspace | {"vertiports": pl.DataFrame(sites)},
        "demand": {"requests": requests, "time_unit": "steps", "flexibility": 0},
        "fleet": {"aircraft": 3, "battery_minutes": 40, "charge_minutes": 80},
    }
    return simulate(load_scenario(None, keys | {"fleet.dispatcher": "on-call"}))


def at_b(**limits):
    return lambda run: changed(run, "resources", col("name") == "B", **limits)


def waits(**cells):
    return lambda run: changed(run, "ground_waits", True, **cells)


def queue(**cells):
    return lambda run: changed(run, "charger_queue", True, **cells)


def queueing(aircraft, start, end):
    row = {"aircraft": aircraft, "resource": B, "start": start, "end": end}
    return lambda run: with_row(run, "charger_queue", **row)


def topping_up(run):
    """The first keeps the charger for as long as it stays, although its flight needs little."""
    run = changed(run, "flights", col("flight") == 2, requested_arrival=col("requested_departure"))
    return changed(run, "flights", col("flight").is_in([2, 3]), due=8, settled=8)


BREAKAGES = {
    "stands or chargers that have no limit": at_b(stands=None),
    "at the wrong vertiport": waits(resource=A),
    "with no aircraft waits": lambda run: changed(run, "flights", True, aircraft=None),
    "waits for the ground overlap": waits(end=col("start")),
    "lands without a stand": at_b(stands=1),
    "More aircraft start": lambda run: changed(run, "aircraft", True, start=lit("B")),
    "takes off with no stand": lambda run: changed(run, "plans", col("flight") == 2, held_from=99),
    "More aircraft are on charge": lambda run: without(run, "charger_queue", lit(True)),
    "while a charger is free": at_b(chargers=2),
    "where it is not": queue(resource=A),
    "with a full battery": queueing(0, 900.0, 901.0),
    "while another tops up": topping_up,
}


def complaints(run):
    return [rule for rule, rows in ground.faults(run) if rows.height]


def test_the_day_is_sound_and_every_rule_has_a_breakage():
    assert complaints(day()) == []
    assert all(any(words in rule for words in BREAKAGES) for rule, _ in ground.faults(day()))


@pytest.mark.parametrize("words", BREAKAGES)
def test_each_kind_of_fault_is_caught(words):
    assert words in "\n".join(complaints(BREAKAGES[words](day())))
