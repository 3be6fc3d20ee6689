"""A capacity means the same to the planners, however it is written."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from faircoplan import FirstComeFirstServed, load_scenario, simulate, verify
from tests.simcore.day.test_planners import planner


def two_sites(**capacity):
    return pl.DataFrame({"name": ["A", "B"], "row": 3, "col": [2, 7]} | capacity)


def shuttle(minutes):
    return pl.DataFrame({"origin": "A", "destination": "B", "departure": minutes})


def test_look_ahead_takes_load_over_an_hourly_capacity():
    # B is asked for every landing that it has: one a step, or one in four steps. Only its load
    # differs from 1, by how the few bookings fade, so the prices are of one size.
    def highest_price(every, **capacity):
        prices = []

        def plan(round):
            steps, port = range(round.step, round.step + 18), round.airspace.vertiport("B")
            prices.extend(round.price(port, step, arriving=True) for step in steps)
            FirstComeFirstServed().plan(round)

        keys = {
            "airspace": {"vertiports": two_sites(**capacity), "enroute_capacity": 9},
            "demand.requests": shuttle([f"{m // 60}:{m % 60:02}" for m in range(10, 400, every)]),
            "planner": {"method": planner(plan), "look_ahead": True},
        }
        simulate(load_scenario(None, keys))
        return max(prices)

    per_step = highest_price(5, capacity=[50, 1])
    assert per_step > 0.3
    assert 0.5 < highest_price(20, capacity_per_hour=[600, 3]) / per_step < 3


@pytest.mark.parametrize("method", ["fair-coplan", "tfmp"])
def test_a_restriction_for_the_whole_day_is_a_capacity(method):
    lowered = [
        {"vertiports": ["Hub NW", "Hub SE"], "capacity": 2},
        {"cells": [[5, 8], [6, 8], [6, 9]], "capacity": 1},
        {"cells": [[7, 7], [7, 8]], "capacity": 0},
    ]
    closure = {"cells": [[6, 7], [8, 7]], "start": "00:20", "end": "00:40", "notice_minutes": 0}

    def day(capacities, restrictions):
        keys = {
            "hours": 0.5,
            "demand.rate": 30,
            "planner": {"method": method, "look_ahead": True},
            "airspace": {"capacities": capacities, "restrictions": [*restrictions, closure]},
        }
        return simulate(load_scenario(None, keys))

    given, restricted = day(lowered, []), day([], lowered)
    assert given.events.height and given.flights["tdc_total"].sum() > 0
    for name in ("flights", "attempts", "paths", "events", "holdups"):
        assert_frame_equal(getattr(given, name), getattr(restricted, name))


def test_waiting_for_an_hourly_capacity_is_no_closure():
    # A may send off one flight an hour, on the hour. What shuts in three days has no bearing.
    far_off = {"cells": [[0, 0]], "start": "72:00", "end": "73:00"}
    for restrictions in ([], [far_off]):
        sites = two_sites(capacity_per_hour=[1, 600])
        keys = {"airspace": {"vertiports": sites, "restrictions": restrictions}}
        run = simulate(load_scenario(None, keys | {"demand.requests": shuttle(["0:10"])}))
        assert verify(run) == []
        assert run.flights["departure"].to_list() == [12]
        assert {*run.attempts["cause"].drop_nulls()} == {"origin_full"}
